//! Streaming gives the whole tree's answer.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::generate::Generator;
use super::harness::{self, PIPE, Reads, TINY};
use crate::plan::{Class, PlanOptions, ResultUse, Strategy};
use crate::stream::{RunOptions, Sizes};
use crate::xml::{Backend, ReadOptions};

/// `XSIFT_SEEDS=FIRST..END` runs other cases.
pub fn seeds() -> std::ops::Range<u64> {
    let Ok(range) = std::env::var("XSIFT_SEEDS") else { return 0..2500 };
    let (first, end) = range.split_once("..").expect("FIRST..END");
    first.parse().unwrap()..end.parse().unwrap()
}

#[derive(Debug, Default)]
struct Coverage {
    cases: u64,
    classes: BTreeMap<Class, u64>,
    streamed: u64,
    with_results: u64,
    with_errors: u64,
    read_twice: u64,
    passed_through: u64,
}

#[test]
fn random_expressions_stream_to_the_whole_trees_answer() {
    let mut coverage = Coverage::default();
    let mismatches: Vec<String> = seeds().filter_map(|seed| check(seed, &mut coverage).err()).take(100).collect();
    let shortest = mismatches.iter().min_by_key(|mismatch| mismatch.len());
    assert!(shortest.is_none(), "{} mismatches, the shortest:\n{}", mismatches.len(), shortest.unwrap());
    println!("{coverage:?}");
    let percent = |count: u64| count * 100 / coverage.cases;
    assert!(percent(coverage.streamed) >= 90, "{coverage:?}");
    assert!(coverage.classes.len() == 5 && coverage.classes.values().all(|count| percent(*count) >= 3), "{coverage:?}");
    assert!(percent(coverage.classes[&Class::Document]) <= 50, "{coverage:?}");
    assert!(percent(coverage.with_results) >= 45 && percent(coverage.with_errors) <= 3, "{coverage:?}");
    assert!(percent(coverage.read_twice) >= 3 && percent(coverage.passed_through) >= 3, "{coverage:?}");
}

#[test]
fn many_rules_that_share_a_look_up_each_give_their_own_answer() {
    let values = ["1", "01", "1.0", " 2 ", "-0", "12", "120", "é1", "x", "3e0", ""];
    let document: String = values.iter().map(|value| format!("<e k='{value}'/><e/>")).collect();
    let tests =
        ["@k = '#'", "@k = #", "starts-with(@k, '#')", "@k = ('#', 'x')", "@k = # or @k = 'é1'", "@k and @k = #e0"];
    let rules: Vec<String> = (0..40)
        .flat_map(|number| tests.map(|test| format!("//e[{}]", test.replace('#', &number.to_string()))))
        .collect();
    let rules: Vec<&str> = rules.iter().map(String::as_str).collect();
    let run = |document: &str, stream, skip_errors| {
        let plan = harness::plan(&rules, PlanOptions { stream, skip_errors, ..PIPE });
        harness::run(&plan, &RunOptions::default(), Reads::new(document, &[16]))
    };
    assert_eq!(run(&document, true, true).results, run(&document, false, true).results);
    assert!(run(&document, true, false).error.unwrap().contains("FORG0001"));
    let numbers = &document[..document.find("<e k='é1'").unwrap()];
    let (streamed, whole) = (run(numbers, true, false), run(numbers, false, false));
    assert_eq!((&streamed.results, &streamed.error), (&whole.results, &None));
    assert_eq!(streamed.results[tests.len() + 1].len(), 3);
}

#[test]
fn a_part_is_found_in_an_attribute_however_it_is_spelled() {
    let rules = ["//e[contains(@k, 'a <b')]", "//e[contains(@k, 'lt')]", "//e[contains(@k, '<')]"];
    for (value, counts) in
        [("a &lt;b", [1, 0, 1]), ("a\n&lt;b", [1, 0, 1]), ("&#97; &#60;&#98;", [1, 0, 1]), ("&#108;t", [0, 1, 0])]
    {
        let document = format!("<r><e k='{value}'/></r>{:200}", "");
        let mut found =
            harness::run(&harness::plan(&rules, PIPE), &RunOptions::default(), Reads::whole(&document)).results;
        found.resize(rules.len(), Vec::new());
        assert_eq!(found.iter().map(Vec::len).collect::<Vec<_>>(), counts, "{value}");
    }
}

fn check(seed: u64, coverage: &mut Coverage) -> Result<(), String> {
    let mut random = Generator(Rng::with_seed(seed));
    let rules: Vec<String> = (0..random.pick(&[1, 1, 1, 1, 1, 3])).map(|_| random.expression()).collect();
    let rules: Vec<&str> = rules.iter().map(String::as_str).collect();
    let document = random.document();
    let results =
        random.pick(&[ResultUse::Markup, ResultUse::Markup, ResultUse::Text, ResultUse::Count, ResultUse::Subtree]);
    let options = PlanOptions { results, lines: random.chance(20), rereadable: random.chance(50), ..PIPE };
    let whole = harness::plan(&rules, PlanOptions { stream: false, ..options });
    let expected = harness::run(&whole, &RunOptions::default(), Reads::whole(&document));

    let plan = harness::plan(&rules, options);
    let lengths: Vec<usize> = (0..7).map(|_| random.0.usize(1..60)).collect();
    let relaxed = Sizes { slack: random.0.usize(..600), waiting: random.0.usize(..2000), ..TINY };
    let (mut has_error, mut passes, mut parts) = (expected.error.is_some(), 0, 0);
    for (lengths, sizes) in [(&[1][..], TINY), (&lengths, TINY), (&lengths, relaxed), (&[usize::MAX], Sizes::default())]
    {
        // The scanner leaves the end of a read to its careful path.
        let padded = format!("{document}{:1$}", "", if lengths.len() == 1 && lengths[0] > 1 { 200 } else { 0 });
        let read = ReadOptions { backend: Some(random.pick(&Backend::available())), ..ReadOptions::default() };
        let found =
            harness::run(&plan, &RunOptions { read, sizes, ..RunOptions::default() }, Reads::new(&padded, lengths));
        // Plans may differ in which errors they meet, and in nothing else.
        let agrees = match (&expected.error, &found.error) {
            (_, Some(error)) if error.contains("internal error") => false,
            (None, None) => found.results == expected.results,
            _ => found
                .results
                .iter()
                .zip(&expected.results)
                .all(|(one, other)| one.iter().zip(other).rev().skip(1).all(|(a, b)| a == b)),
        };
        if !agrees {
            return Err(format!(
                "seed {seed}: {rules:?} {options:?}\non {document}\nin reads of {lengths:?}, {sizes:?}\n\
                 expected {:?} {:?}\n   found {:?} {:?}",
                expected.results, expected.error, found.results, found.error
            ));
        }
        (has_error, passes, parts) =
            (has_error || found.error.is_some(), found.report.passes.max(passes), parts + found.parts);
    }
    coverage.cases += 1;
    *coverage.classes.entry(plan.class()).or_default() += 1;
    coverage.streamed += u64::from(matches!(plan.strategy, Strategy::Stream(_)));
    coverage.with_results += u64::from(expected.results.iter().any(|results| !results.is_empty()));
    coverage.with_errors += u64::from(has_error);
    coverage.read_twice += u64::from(passes > 1);
    coverage.passed_through += u64::from(parts > 0);
    Ok(())
}
