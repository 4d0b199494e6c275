use super::DecimalFormat;
use super::number::{Number, NumberPicture};
use crate::functions::testing::check;

#[test]
fn formats_integers() {
    check(&[
        ("format-integer(-1234567, '#,##0'), format-integer(5, '000')", "-1,234,567|005"),
        ("format-integer(1234567, '#,##,##0'), format-integer(42, '٠')", "12,34,567|٤٢"),
        ("(1, 26, 27, 703) ! format-integer(., 'A')", "A|Z|AA|AAA"),
        ("(1994, 0) ! format-integer(., 'i')", "mcmxciv|0"),
        ("format-integer(2001021, 'Ww')", "Two Million One Thousand and Twenty-One"),
        ("(12, 40, 103) ! format-integer(., 'w;o')", "twelfth|fortieth|one hundred and third"),
        ("(1, 12, 22, 113) ! format-integer(., '1;o')", "1st|12th|22nd|113th"),
        ("format-integer(3, '①'), format-integer(3, '?')", "③|3"),
        ("format-integer(1, '0#')", "FODF1310"),
        ("format-integer(1, '1;x')", "FODF1310"),
    ]);
}

#[test]
fn formats_numbers() {
    check(&[
        ("format-number(1234567.895, '#,##0.00'), format-number(-5, '0;(0)')", "1,234,567.90|(5)"),
        ("(0.5, 1.5, 2.5, 2.51, 99.5, 0.04) ! format-number(., '0')", "0|2|2|3|100|0"),
        ("format-number(0.00123, '0.0##'), format-number(0.256, '0.#%')", "0.001|25.6%"),
        ("format-number(12345, '0.00e00'), format-number(0.002e0, '#.#e0')", "1.23e04|0.2e-2"),
        ("format-number(1e21, '0'), format-number(xs:float(0.1), '0.##########')", "1000000000000000000000|0.1"),
        ("format-number((), '0'), format-number(-1 div 0e0, '0 m')", "NaN|-Infinity m"),
        ("format-number(1, '0.#0')", "FODF1310"),
        ("format-number(1, '0', 'none')", "FODF1280"),
    ]);
}

#[test]
fn a_decimal_format_changes_the_picture_and_the_result() {
    let mut format = DecimalFormat::default();
    for (property, value) in [("decimal-separator", ","), ("grouping-separator", "."), ("minus-sign", "−")] {
        format.set(property, value).unwrap();
    }
    assert_eq!(NumberPicture::parse("#.##0,0", &format).unwrap().format(Number::Exact(-123_456, 2)), "−1.234,6");
    assert!(format.set("zero-digit", "1").is_err());
}

#[test]
fn formats_dates() {
    for (picture, expected) in [
        ("[Y]-[M01]-[D01] [H01]:[m]:[s].[f]", "2021-01-03 15:04:05.067"),
        ("[FNn], [D1o] [MNn,*-3] [Y01] [[x]]", "Sunday, 3rd Jan 21 [x]"),
        ("[h] [PN] [Dwo] [YI] [EN]", "3 PM third MMXXI AD"),
        ("[d] [W] [w] [F1]", "3 53 5 7"),
        ("[f01] [f,5] [Y,6] [MN,9]!", "06 06700 002021 JANUARY  !"),
        ("[Z] [Z0] [Z0000] [z] [ZZ]", "-05:00 -5 -0500 GMT-05:00 R"),
        ("[Q]", "FOFD1340"),
        ("[Y", "FOFD1340"),
        ("[Y,99999999999]", "FOFD1340"),
    ] {
        check(&[(&format!("format-dateTime(xs:dateTime('2021-01-03T15:04:05.067-05:00'), '{picture}')"), expected)]);
    }
    check(&[
        ("format-date(xs:date('2021-01-03'), '[H]')", "FOFD1350"),
        ("format-date(xs:date('2021-01-03'), '[MNn]', 'de', 'AH', ())", "[Calendar: AD][Language: en]January"),
    ]);
}

#[test]
#[cfg(feature = "time-zones")]
fn formats_the_time_in_a_place() {
    check(&[("format-dateTime(xs:dateTime('2021-07-03T12:00:00Z'), '[H] [ZN]', (), (), 'Europe/Paris')", "14 CEST")]);
}

#[test]
fn parses_ietf_dates() {
    check(&[
        ("parse-ietf-date('Wed, 06 Jun 1994 07:29:35.5 +0530')", "1994-06-06T07:29:35.5+05:30"),
        ("parse-ietf-date('Sunday, 06-Nov-94 08:49 pst')", "1994-11-06T08:49:00-08:00"),
        ("parse-ietf-date('Dec 31 24:00:00 2020')", "2021-01-01T00:00:00Z"),
        ("parse-ietf-date('30 Feb 2020 10:00')", "FORG0010"),
    ]);
}
