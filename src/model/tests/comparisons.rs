//! Comparisons, keys and distinct values.

use std::hash::BuildHasher;

use proptest::prelude::*;

use super::{outcome, seeded, value};
use crate::model::CompareOp::{Eq, Ge, Gt, Le, Lt, Ne};
use crate::model::{Atomic, Collation, Comparand, DistinctSet, Key, Relation, Rules};

#[test]
fn value_comparisons() {
    let rules = Rules { zone: 60, ..Rules::default() };
    for (left, op, right, expected) in [
        ("integer 99999999999999999999999999999999", Gt, "decimal 1.5", "true"),
        ("decimal 0.1", Eq, "float 0.1", "true"),
        ("double 0.1", Eq, "float 0.1", "false"),
        ("double NaN", Ne, "double NaN", "true"),
        ("double NaN", Le, "integer 1", "false"),
        ("untypedAtomic 1", Eq, "integer 1", "XPTY0004"),
        ("anyURI a", Lt, "token b", "true"),
        ("time 12:00:00", Eq, "time 11:00:00Z", "true"),
        ("yearMonthDuration P0M", Eq, "dayTimeDuration PT0S", "true"),
        ("duration P1D", Lt, "duration P2D", "XPTY0004"),
        ("gYear 2023", Lt, "gYear 2024", "XPTY0004"),
        ("hexBinary 00", Eq, "base64Binary AA==", "XPTY0004"),
    ] {
        assert_eq!(outcome(op.value(&value(left), &value(right), &rules)), expected, "{left} {op:?} {right}");
    }
}

#[test]
fn text_is_compared_by_the_rules_in_force() {
    let modes = [(false, false), (true, false), (false, true)];
    for (text, op, right, standard_exact_compatible) in [
        ("9007199254740992", Eq, "integer 9007199254740993", ["true", "false", "true"]),
        (" -9007199254740993 ", Lt, "integer -9007199254740992", ["false", "true", "false"]),
        ("0.100000000000000000000000000000001", Gt, "decimal 0.1", ["false", "true", "false"]),
        ("+010.50", Eq, "decimal 10.5", ["true"; 3]),
        ("-0.0", Eq, "integer 0", ["true"; 3]),
        ("1e1", Ge, "integer 10", ["true"; 3]),
        ("n/a", Gt, "integer 5", ["FORG0001", "FORG0001", "false"]),
        ("n/a", Ne, "integer 5", ["FORG0001", "FORG0001", "true"]),
        ("10", Lt, "string 9", ["true", "true", "false"]),
        ("1.0", Eq, "untypedAtomic 1", ["false"; 3]),
        ("2024-01-01", Eq, "date 2024-01-01Z", ["true"; 3]),
        ("PT90M", Gt, "dayTimeDuration PT1H", ["true", "true", "false"]),
    ] {
        for ((exact, compatible), expected) in modes.into_iter().zip(standard_exact_compatible) {
            let (rules, right) = (Rules { exact, compatible, ..Rules::default() }, value(right));
            let case = format!("{text} {op:?} {right} under {rules:?}");
            assert_eq!(outcome(Comparand::new(op, &right, &rules).test(text)), expected, "{case}");
            let swapped = op.flipped().general(&right, &Atomic::Untyped(text.into()), &rules);
            assert_eq!(outcome(swapped), expected, "{case}");
        }
    }
}

#[test]
fn map_keys_compare_exactly() {
    let hasher = foldhash::fast::RandomState::default();
    for (left, right, is_same) in [
        ("integer 1", "double 1", true),
        ("decimal 1.000", "byte 1", true),
        ("decimal 0.375", "float 0.375", true),
        ("decimal 0.1", "double 0.1", false),
        ("integer 9007199254740993", "double 9007199254740993", false),
        ("double NaN", "float NaN", true),
        ("double -0", "integer 0", true),
        ("untypedAtomic a", "anyURI a", true),
        ("string 1", "integer 1", false),
        ("time 12:00:00+01:00", "time 11:00:00Z", true),
        ("time 12:00:00", "time 12:00:00Z", false),
    ] {
        let (a, b) = (Key(value(left)), Key(value(right)));
        assert_eq!([a == b, b == a], [is_same; 2], "{left} and {right}");
        assert!(!is_same || hasher.hash_one(&a) == hasher.hash_one(&b), "{left} and {right}");
    }
}

fn any_value() -> impl Strategy<Value = Atomic> {
    let digits = prop::sample::select(vec!["0", "-0", "0.1", "0.5", "16777216", "16777217", "9007199254740993"]);
    let number = (prop::sample::select(vec!["decimal", "double", "float", "string"]), digits);
    let others = ["double NaN", "float NaN", "string a", "untypedAtomic A", "time 01:00:00", "time 00:00:00Z"];
    prop_oneof![
        number.prop_map(|(name, digits)| value(&format!("{name} {digits}"))),
        prop::sample::select(others.to_vec()).prop_map(value),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_distinct_set_agrees_with_comparing_every_pair(values in prop::collection::vec(any_value(), 0..20)) {
        let same = |a: &Atomic, b: &Atomic| {
            Relation::between(a, b, &Collation::HtmlAscii, 60).is_equal() || a.is_nan() && b.is_nan()
        };
        let (mut set, mut kept) = (DistinctSet::new(Collation::HtmlAscii, 60), Vec::new());
        for value in &values {
            let (index, is_new) = set.insert(value);
            prop_assert_eq!(is_new, !kept.iter().any(|old| same(old, value)));
            if is_new {
                kept.push(value.clone());
            }
            prop_assert!(same(&kept[index], value));
        }
    }
}
