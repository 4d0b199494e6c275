//! Lexical forms, casts and arithmetic.

use proptest::prelude::*;
use rust_decimal::Decimal;

use super::{kind, outcome, seeded, try_value, value};
use crate::model::ArithmeticOp::{Add, Divide, IntegerDivide, Modulo, Multiply, Subtract};
use crate::model::{Atomic, AtomicType, DateTime, Duration, number};

#[test]
fn text_is_read_and_written_in_canonical_form() {
    for (typed, expected) in [
        ("integer  +007\n", "7"),
        ("integer 1_000", "FORG0001"),
        ("integer 99999999999999999999999999999999999999", "99999999999999999999999999999999999999"),
        ("integer 999999999999999999999999999999999999999", "FOCA0003"),
        ("byte 128", "FORG0001"),
        ("unsignedLong -0", "0"),
        ("decimal -0.0", "0"),
        ("decimal 1.", "1"),
        ("decimal .", "FORG0001"),
        ("decimal 1e3", "FORG0001"),
        ("decimal 0.66666666666666666666666666666666", "0.6666666666666666666666666667"),
        ("decimal 100000000000000000000000000000", "FOCA0001"),
        ("double 1000000", "1.0E6"),
        ("double 0.000001", "0.000001"),
        ("double -1.5e-7", "-1.5E-7"),
        ("double -0", "-0"),
        ("double +INF", "INF"),
        ("double inf", "FORG0001"),
        ("double -NaN", "FORG0001"),
        ("float 16777217", "1.6777216E7"),
        ("boolean 1", "true"),
        ("boolean True", "FORG0001"),
        ("token  a \t b ", "a b"),
        ("language en_US", "FORG0001"),
        ("Name :a", ":a"),
        ("NCName a:b", "FORG0001"),
        ("duration P14MT90M0.50S", "P1Y2MT1H30M0.5S"),
        ("duration P1DT", "FORG0001"),
        ("duration -PT0S", "PT0S"),
        ("yearMonthDuration P0Y", "P0M"),
        ("dayTimeDuration P1M", "FORG0001"),
        ("dayTimeDuration P999999999999999999999999999999999999999999D", "FODT0002"),
        ("dateTime 1999-12-31T24:00:00+00:00", "2000-01-01T00:00:00Z"),
        ("dateTime 2024-01-01T00:00:00.1200-14:00", "2024-01-01T00:00:00.12-14:00"),
        ("dateTime 2024-01-01T00:00:00+14:01", "FORG0001"),
        ("dateTimeStamp 2024-01-01T00:00:00", "FORG0001"),
        ("date 1900-02-29", "FORG0001"),
        ("date -0044-03-15", "-0044-03-15"),
        ("date 99999999999-01-01", "FODT0001"),
        ("time 24:00:00", "00:00:00"),
        ("gMonthDay --02-29", "--02-29"),
        ("gDay ---31Z", "---31Z"),
        ("gYear 2024-05:00", "2024-05:00"),
        ("hexBinary 0aFf", "0AFF"),
        ("base64Binary aG k=", "aGk="),
        ("base64Binary aGl=", "FORG0001"),
        ("base64Binary aGk=aGk=", "FORG0001"),
    ] {
        assert_eq!(outcome(try_value(typed)), expected, "{typed}");
    }
}

#[test]
fn results_print_doubles_without_needless_exponents() {
    for (double, expected) in [(1_200_000.5, "1200000.5"), (1e20, "100000000000000000000"), (1e21, "1.0E21")] {
        assert_eq!(Atomic::Double(double).plain().to_string(), expected);
    }
}

#[test]
fn casts_between_types() {
    for (source, target, expected) in [
        ("double -2.9", "integer", "-2"),
        ("double NaN", "integer", "FOCA0002"),
        ("double 1e39", "integer", "FOCA0003"),
        ("double 1e29", "decimal", "FOCA0001"),
        ("decimal 300.5", "unsignedByte", "FORG0001"),
        ("boolean true", "float", "1"),
        ("double NaN", "boolean", "false"),
        ("duration P1Y2DT3H", "dayTimeDuration", "P2DT3H"),
        ("dateTime 2024-02-29T10:00:00Z", "gMonthDay", "--02-29Z"),
        ("date 2024-02-29", "time", "XPTY0004"),
        ("hexBinary 6869", "base64Binary", "aGk="),
        ("anyURI 1", "integer", "XPTY0004"),
        ("integer 1", "NCName", "FORG0001"),
    ] {
        assert_eq!(outcome(value(source).cast(kind(target))), expected, "{source} as {target}");
    }
}

#[test]
fn arithmetic() {
    for (left, op, right, expected) in [
        ("decimal 0.1", Add, "decimal 0.2", "0.3"),
        ("integer 1", Divide, "integer 8", "0.125"),
        ("integer -7", Modulo, "integer 2", "-1"),
        ("integer 1", Modulo, "integer 0", "FOAR0001"),
        ("double 1", Divide, "integer 0", "INF"),
        ("double INF", IntegerDivide, "integer 2", "FOAR0002"),
        ("decimal 29999999999999999999999999999", IntegerDivide, "decimal 30000000000000000000000000000", "0"),
        ("integer 100000000000000000000", Multiply, "integer 100000000000000000000", "FOAR0002"),
        ("untypedAtomic 1.5", Multiply, "integer 2", "3"),
        ("float 0.1", Add, "decimal 0.2", "0.3"),
        ("string 1", Add, "integer 1", "XPTY0004"),
        ("date 2024-01-31", Add, "yearMonthDuration P1M", "2024-02-29"),
        ("date 0001-01-01", Subtract, "dayTimeDuration PT1S", "0000-12-31"),
        ("time 23:00:00", Add, "dayTimeDuration P400DT2H", "01:00:00"),
        ("dateTime 2024-03-01T00:00:00Z", Subtract, "dateTime 2024-02-28T00:00:00+01:00", "P2DT1H"),
        ("date 2024-01-01", Add, "duration P1D", "XPTY0004"),
        ("yearMonthDuration P2Y11M", Multiply, "double 2.3", "P6Y9M"),
        ("dayTimeDuration PT2H10M", Multiply, "double 2.1", "PT4H33M"),
        ("dayTimeDuration PT1S", Divide, "integer 0", "FODT0002"),
        ("dayTimeDuration PT1H", Divide, "dayTimeDuration PT24M", "2.5"),
    ] {
        assert_eq!(outcome(op.apply(&value(left), &value(right), 0)), expected, "{left} {} {right}", op.symbol());
    }
}

#[test]
fn type_errors_name_the_operator_and_the_values() {
    let error = Add.apply(&value("string a"), &value("integer 1"), 0).unwrap_err().to_string();
    assert!(error.contains("`+` expects numbers") && error.contains("xs:string \"a\" and xs:integer 1"), "{error}");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn doubles_read_back_from_both_forms(bits: u64) {
        let double = Atomic::Double(f64::from_bits(bits));
        for text in [double.to_string(), double.plain().to_string()] {
            let read = number::parse_double(&text).unwrap();
            prop_assert!(read.to_bits() == bits || double.is_nan() && read.is_nan());
        }
    }

    #[test]
    fn short_numbers_read_as_the_standard_library_reads_them(text in "[0-9]{0,9}\\.?[0-9]{0,9}\\.?") {
        prop_assert_eq!(number::parse_double(&text), text.parse().ok());
    }

    #[test]
    fn decimals_round_to_the_nearest_double(mantissa in -(1_i128 << 60)..1 << 60, shift in 0..50, scale in 0..=28_u32) {
        let decimal = Decimal::from_i128_with_scale(mantissa >> shift, scale);
        prop_assert_eq!(number::decimal_to_double(decimal), decimal.to_string().parse::<f64>().unwrap());
    }

    #[test]
    fn instants_survive_the_calendar_and_its_text(seconds in -(1_i128 << 40)..1 << 40, zone in -840..=840_i16) {
        let instant = seconds * Duration::SECOND + seconds.rem_euclid(1000);
        let moment = DateTime::from_instant(instant, zone).unwrap();
        prop_assert!(moment.is_valid());
        prop_assert_eq!(moment.instant(0), instant);
        let text = Atomic::DateTime(moment, AtomicType::DateTime).to_text();
        let read = Atomic::parse(&text, AtomicType::DateTime);
        prop_assert!(matches!(read, Ok(Atomic::DateTime(read, _)) if read == moment));
    }

    #[test]
    fn whatever_parses_has_a_canonical_form(text in "[-+]?P?[-0-9:.TZYMDHSeé ]{0,12}") {
        for name in ["decimal", "double", "duration", "date", "time", "gYear", "gMonthDay", "hexBinary", "base64Binary"] {
            if let Ok(value) = try_value(&format!("{name} {text}")) {
                prop_assert_eq!(outcome(try_value(&format!("{name} {value}"))), value.to_string());
            }
        }
    }
}
