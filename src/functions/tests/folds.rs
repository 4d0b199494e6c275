//! What the stream engine and checkpoints rely on in a fold.

use std::sync::Arc;

use crate::eval::{Focus, Machine, NoInput, Program};
use crate::functions::testing::evaluate;
use crate::functions::{Statics, all, lookup};
use crate::model::{Seq, ns};

/// A function, its further arguments, and its value and saved state after `3, 1, 2`.
/// Checkpoint files hold these states, so they must never change.
const CASES: [(&str, &[&str], &str, &str); 9] = [
    ("count", &[], "3", "3"),
    ("exists", &[], "true", "1"),
    ("empty", &[], "false", "1"),
    ("sum", &[], "6", "3 6"),
    ("avg", &[], "2", "3 6"),
    ("min", &[], "1", "1"),
    ("max", &[], "3", "3"),
    ("string-join", &["'-'"], "3-1-2", "3-1-2"),
    ("fold-left", &["'>'", "concat#2"], ">312", ">312"),
];

fn value_of(expression: &str) -> Seq {
    evaluate(expression, &Statics::default(), &Arc::default()).unwrap()
}

fn shown(value: &Seq) -> String {
    value.atomics().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_fold_resumes_from_its_state_and_survives_a_bad_item() {
    let machine = Machine::new(Arc::new(Program::new(Statics::default(), false)), Arc::default());
    let context = &mut machine.context(Focus::ABSENT, &NoInput);
    let half_bad = value_of("[9, abs#1]").get(0).unwrap();
    for (name, rest, expected, state) in CASES {
        let rest: Vec<Seq> = rest.iter().copied().map(value_of).collect();
        let maker = lookup(ns::FN, name, 1 + rest.len()).unwrap().fold().unwrap();
        let mut fold = maker.start(&rest, context).unwrap();
        for item in [3, 1, 2] {
            let saved = fold.state();
            fold = maker.start(&rest, context).unwrap();
            fold.restore(saved).unwrap();
            if !matches!(name, "count" | "exists" | "empty") {
                assert!(fold.push(half_bad.clone(), context).is_err(), "{name}");
            }
            _ = fold.push(item.into(), context).unwrap();
        }
        assert_eq!([shown(&fold.value().unwrap()), shown(&fold.state())], [expected, state], "{name}");
    }
}

#[test]
fn every_fold_has_a_case() {
    for row in all().filter(|row| row.fold().is_some()) {
        assert!(CASES.iter().any(|case| case.0 == row.qname().local()), "{row:?}");
    }
}
