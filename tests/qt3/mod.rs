//! Runs W3C's QT3 suite in standard mode. docs/conformance.md says how.
//!
//! It needs the crate's internals, so `lib.rs` mounts it as a unit test.

mod assertions;
mod catalog;
mod dom;
mod setting;
mod streamed;

use std::collections::BTreeMap;
use std::env;
use std::panic::{self, AssertUnwindSafe};
use std::path::PathBuf;

use catalog::Case;
use setting::{Setting, Way};

/// One case a line: its name, a tab, and why it fails.
const KNOWN_FAILURES: &str = include_str!("known-failures.tsv");

#[test]
#[ignore = "needs W3C's suite in the folder that XSIFT_QT3 names"]
fn conformance() {
    let folder = PathBuf::from(env::var_os("XSIFT_QT3").expect("XSIFT_QT3 names the folder that holds catalog.xml"));
    let only = env::var("XSIFT_QT3_ONLY").unwrap_or_default();
    let known: BTreeMap<&str, &str> =
        KNOWN_FAILURES.lines().map(|line| line.split_once('\t').expect("a known failure has a reason")).collect();

    let (mut passed, mut failed, mut inapplicable, mut surprises) = (0, 0, 0, 0);
    catalog::each_case(&folder, &only.split(',').collect::<Vec<_>>(), &mut |case| {
        if !case.applies() {
            return inapplicable += 1;
        }
        let verdict = panic::catch_unwind(AssertUnwindSafe(|| run(case))).unwrap_or_else(|_| Err("panicked".into()));
        *(if verdict.is_ok() { &mut passed } else { &mut failed }) += 1;
        match (verdict, known.contains_key(case.name())) {
            (Ok(()), true) => println!("PASSES {}: remove it from known-failures.tsv", case.name()),
            (Err(why), false) => {
                println!("FAILS {} {}: {} ==> {}", case.set, case.name(), brief(&case.text()), brief(&why))
            }
            _ => return,
        }
        surprises += 1;
    });
    let share = 100.0 * f64::from(passed) / f64::from(passed + failed);
    println!("QT3: {passed} pass ({share:.2}%), {failed} fail, {inapplicable} do not apply");
    assert!(passed + failed > 0, "no case was selected");
    assert_eq!(surprises, 0, "the failures differ from known-failures.tsv");
}

/// A case passes only if it does in every way that it can be run.
fn run(case: &Case<'_>) -> Result<(), String> {
    let setting = Setting::new(case).map_err(|error| format!("its environment: {error}"))?;
    let (text, expected) = (case.text(), case.expected());
    setting.ways().iter().try_for_each(|way| {
        let verdict = assertions::check(expected, &setting.evaluate(&text, *way), &setting, case);
        verdict.map_err(|why| if *way == Way::Tree { why } else { format!("{way:?}: {why}") })
    })
}

fn brief(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ").chars().take(400).collect()
}
