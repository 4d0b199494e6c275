//! What a plan holds, by the engine's own count, does not grow with the input.

use std::fmt::Write;

use super::harness::{self, FILE, PIPE, Reads, WHOLE};
use crate::plan::{PlanOptions, ResultUse};
use crate::stream::{RunOptions, Sizes};
use crate::xml::ReadOptions;

const SIZES: Sizes = Sizes { read: 1024, slack: 1024, result: 4096, waiting: 8192, block: 4096 };

fn log(records: usize) -> String {
    let mut log = String::from("<log v='1'><head><id>h</id></head>");
    for number in 0..records {
        let (host, level) = (number % 7, number % 5);
        write!(log, "<e n='{number}' level='{level}'><host>{host}</host><m><k>w</k>{level}</m><name{number}/></e>")
            .unwrap();
    }
    log + "<foot><id>f</id></foot></log>"
}

fn assert_flat(expression: &str, options: PlanOptions, passes: u32) {
    assert_flat_with(SIZES, expression, options, passes);
    if passes > 1 {
        // What a later pass needs must outlive a compaction, wherever one falls.
        assert_flat_with(Sizes { slack: 0, ..SIZES }, expression, options, passes);
    }
}

fn assert_flat_with(sizes: Sizes, expression: &str, options: PlanOptions, passes: u32) {
    let run_options = RunOptions { sizes, ..RunOptions::default() };
    let peaks = [1500, 15_000].map(|records| {
        let log = log(records);
        let found = harness::run(&harness::plan(&[expression], options), &run_options, Reads::whole(&log));
        assert_eq!((&found.error, found.report.passes), (&None, passes), "{expression}");
        if records == 1500 {
            let whole = harness::plan(&[expression], PlanOptions { results: options.results, ..WHOLE });
            assert_eq!(found.results, harness::run(&whole, &run_options, Reads::whole(&log)).results, "{expression}");
            assert!(!found.results[0].is_empty(), "{expression}");
        }
        found.report.peak_bytes
    });
    assert!(peaks[0] > 0 && peaks[1] <= peaks[0] * 5 / 4 + 2048, "{expression} holds {peaks:?}");
}

#[test]
fn one_pass_plans_are_flat() {
    for expression in [
        "//e[@level = 3]/@n",
        "/log/e[host = 2 and m/k]/m",
        "count(//k) * 100 idiv count(//e[m = 'w1'])",
        "//k/ancestor::e[1]/@n",
        "/log/e[position() > last() - 3]/host",
        "(//e)[position() mod 100 = 0]/host",
        "/log/e[@level = 2]/following-sibling::e[2]/@n",
        "/log/e[host != preceding-sibling::e[@level = 1][1]/host]/@n",
        "/log/*/m[preceding::m[20] and following::m[20]]",
        "/log/e/concat(../head[1]/id, count(preceding-sibling::e))",
        "/log[head/id = 'h']/e/@n",
        "/log/count(e[host = 1]), sum(/log/e/@level)",
        "/log[count(.//k) > 5]/foot",
        "let $e := //e[host = 1] return map { 'n': count($e), 'max': max($e/@n) }",
        "fold-left(//host, 0, function($sum, $host) { $sum + $host })",
        "for $e in //e return $e/host || $e//k",
        "distinct-values(//host) => sort()",
        "//e/@n except //e[m = 'w1']/@n",
        "if (/log[1]/@v = 1) then //host else //k",
        "//*[. = 'w1']/k",
        "/*//m/preceding-sibling::*[1]",
        "/log",
    ] {
        assert_flat(expression, PIPE, 1);
    }
    assert_flat("/log", PlanOptions { results: ResultUse::Text, ..PIPE }, 1);
}

/// Large enough that it would stall the suite if each open element looked at every node below it.
#[test]
fn many_open_elements_do_not_multiply_the_work() {
    let document = format!("{}{}{}", "<a>".repeat(3000), "<a><c/></a>".repeat(30_000), "</a>".repeat(3000));
    for (expression, count) in [("count(//a[c])", "30000"), ("count(//a[.//c])", "33000")] {
        let found = harness::run(&harness::plan(&[expression], PIPE), &RunOptions::default(), Reads::whole(&document));
        assert_eq!(found.results, [[count]]);
    }
}

#[test]
fn two_pass_plans_are_flat() {
    for expression in [
        "//e[@n > avg(//e/@n)]/host",
        "/log/e/concat(../foot/id, @n)",
        "/log/e/concat(/log/foot/id, @n)",
        "//e[@level = //e[@n mod 2 = 0]/host]/@n",
        "//*[text() = '3']/../@n | //*[id = 'f']",
        "/log[foot]/e/host",
        "/log/e[host = ../e[last()]/host]/@n",
        "(//e)[last() idiv 2]",
        "/log/e[last() idiv 2]",
        "count(//k), //host",
        "//m/preceding-sibling::*[1]",
        "//*[following-sibling::m]",
        "//*[last()]/name()",
        "/log/e/count(following-sibling::e[host = 1])",
        "//k/count(following::host)",
        "/log/e[not(following-sibling::head)]",
        "/log[last()]/e/host",
        "/log[not(following::e)]/e/host",
    ] {
        assert_flat(expression, FILE, 2);
    }
}

#[test]
fn a_verdict_that_comes_long_after_a_large_element_is_known_to_the_second_pass() {
    let options = RunOptions { sizes: SIZES, ..RunOptions::default() };
    let plan = harness::plan(&["/all/log[following-sibling::end]/e/host"], FILE);
    let peaks = [2000, 20_000].map(|records| {
        let input = format!("<all>{0}<other>{0}</other>{0}<end/>{0}</all>", log(records));
        let found = harness::run(&plan, &options, Reads::whole(&input));
        assert_eq!((found.results[0].len(), found.report.passes), (2 * records, 2));
        found.report.peak_bytes
    });
    assert!(peaks[1] <= peaks[0] * 5 / 4, "{peaks:?}");
}

#[test]
fn results_that_were_put_off_still_come_before_a_fault() {
    let log = log(500).replace("</log>", "<e><host>9</host></e><e");
    let run = |expression: &str, options| {
        let sizes = RunOptions { sizes: SIZES, ..RunOptions::default() };
        let found = harness::run(&harness::plan(&[expression], options), &sizes, Reads::whole(&log));
        (found.results[0].len(), found.error.is_some())
    };
    for (expression, results) in [("/log[foot]/e/host", 501), ("/log[nothing]/e/host", 0), ("//e[@n > avg(//@n)]", 0)] {
        assert_eq!([run(expression, FILE), run(expression, PIPE)], [(results, true); 2], "{expression}");
    }
}

#[test]
fn a_plan_that_outgrows_its_limit_blames_the_part_that_holds() {
    let options =
        RunOptions { read: ReadOptions { max_memory: 200_000, ..ReadOptions::default() }, ..RunOptions::default() };
    let found =
        harness::run(&harness::plan(&["//e[@n > avg(//e/@n)]"], PIPE), &options, Reads::new(&log(15_000), &[4096]));
    let error = found.error.unwrap();
    assert!(error.contains("XPDY0130") && error.contains("not settled until the input ends"), "{error}");
}
