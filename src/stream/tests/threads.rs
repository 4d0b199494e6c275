//! The number of threads changes nothing but the time.

use fastrand::Rng;

use super::generate::Generator;
use super::harness::{self, PIPE, Reads, TINY};
use crate::plan::{PlanOptions, ResultUse};
use crate::stream::{Report, RunOptions, Sizes};

/// Records, with all that can mislead a guess at where they start.
fn log(random: &mut Generator) -> Vec<u8> {
    let (open, close) =
        random.pick(&[("", ""), ("<c x='1'>", "</c>"), ("<?xml version='1.0'?><c><b><a/></b><b>", "</b></c>")]);
    let mut text = String::from(open);
    // Without a name of their own, records are seldom told from their parts.
    let (before, after) = random.pick(&[("", ""), ("<r>", "</r>"), ("<r xmlns:q='urn:q'>", "</r>")]);
    for _ in 0..random.0.u32(100..250) {
        match random.0.u32(..120) {
            0 => text += "<!-- <a x='1'>1</a> <b/> <a> <r> -->",
            1 => text += "<b><![CDATA[<a>2</a>\n<a><b><r>]]></b>",
            2 => text += "<?a <a><b><r> ?>",
            3 if !open.is_empty() => {
                text += &format!(
                    "{close}<c xmlns:p='urn:{}'>{}",
                    random.0.u32(1..3),
                    if close.len() > 4 { "<b>" } else { "" }
                )
            }
            4 => text += "<r><a/><r><b/></r><r/></r>",
            _ => {
                text += before;
                random.element(1, &mut text);
                text += after;
            }
        }
        text += random.pick(&["\n", "\r\n", "", " "]);
    }
    let mut bytes = (text + close).into_bytes();
    if random.chance(20) {
        let at = random.0.usize(..bytes.len());
        bytes[at] = random.pick(b"<&\xFF>z");
    }
    bytes
}

#[test]
fn results_and_messages_are_the_same_on_any_number_of_threads() {
    let cases = std::env::var("XSIFT_THREAD_CASES").map_or(150, |cases| cases.parse().unwrap());
    let (mut bytes, mut parallel_bytes) = (0, 0);
    for seed in 0..cases {
        let mut random = Generator(Rng::with_seed(seed));
        let everyday = [
            "//a[@x = 1]",
            "sum(//@x)",
            "count(//a[b])",
            "//b[. > 1]/@y",
            "sum(//a)",
            "//text()",
            "//*:a/namespace-uri()",
            "//b/parse-xml('<x/>')/x",
            "for $b in //b return //c[@x = $b/@y]",
        ];
        let expression = if random.chance(40) { random.pick(&everyday).into() } else { random.expression() };
        let results = random.pick(&[ResultUse::Markup, ResultUse::Text, ResultUse::Count]);
        let (lines, rereadable, skip_errors) = (random.chance(30), random.chance(30), random.chance(10));
        let plan = harness::plan(&[&expression], PlanOptions { results, lines, rereadable, skip_errors, ..PIPE });
        let log = log(&mut random);
        let sizes = Sizes { block: random.0.usize(64..700), read: random.0.usize(50..400), result: 1 << 20, ..TINY };
        let mut options = RunOptions { sizes, to_the_end: true, ..RunOptions::default() };
        options.read.recover = random.chance(15);
        let expected = harness::run(&plan, &options, Reads::whole(&log));
        for (threads, source) in
            [(2, Reads::whole(&log).in_file()), (8, Reads::whole(&log)), (2, Reads::new(&log, &[90, 7, 300]))]
        {
            let found = harness::run(&plan, &RunOptions { threads, ..options.clone() }, source);
            let case = format!("seed {seed}, {threads} threads: {expression} on {}", String::from_utf8_lossy(&log));
            assert_eq!((&found.results, &found.error), (&expected.results, &expected.error), "{case}");
            let [mut found_messages, mut messages] = [found.messages, expected.messages.clone()];
            found_messages.sort();
            messages.sort();
            assert_eq!(found_messages, messages, "{case}");
            (bytes, parallel_bytes) = (bytes + found.report.bytes, parallel_bytes + found.report.parallel_bytes);
        }
    }
    assert!(parallel_bytes * 5 > bytes, "only {parallel_bytes} of {bytes} bytes were read by other threads");
}

#[test]
fn results_may_come_in_a_flood_after_blocks_have_grown() {
    let records = |name: &str| (0..4000).map(|n| format!("<r><{name}>{n}</{name}></r>\n")).collect::<String>();
    let log = format!("<c>{}</c>", ["a", "b", "a", "b"].map(records).concat());
    let sizes = Sizes { block: 1000, read: 250, result: 1 << 20, ..TINY };
    let (plan, options) = (harness::plan(&["/c/r/b"], PIPE), RunOptions { sizes, ..RunOptions::default() });
    let expected = harness::run(&plan, &options, Reads::whole(log.as_bytes()));
    let found = harness::run(&plan, &RunOptions { threads: 2, ..options }, Reads::whole(log.as_bytes()).in_file());
    assert_eq!((found.results, found.error), (expected.results, None));
    let Report { bytes, parallel_bytes, .. } = found.report;
    // The blocks that were given up are a few of at most 8,000 bytes.
    assert!((bytes / 2..bytes - 8000).contains(&parallel_bytes), "{parallel_bytes} of {bytes}");
}

/// Checks that two threads give what one does. Returns the error, or else how many bytes no worker read.
fn on_two_threads(expression: &str, text: &str) -> Result<u64, String> {
    let sizes = Sizes { block: 4000, read: 1000, result: 1 << 20, ..TINY };
    let plan = harness::plan(&[expression], PlanOptions { lines: true, ..PIPE });
    let [one, two] = [1, 2].map(|threads| {
        let options = RunOptions { threads, sizes, ..RunOptions::default() };
        harness::run(&plan, &options, Reads::whole(text.as_bytes()).in_file())
    });
    assert!(!one.results.is_empty());
    assert_eq!((&two.results, &two.error), (&one.results, &one.error), "{expression}");
    two.error.map_or(Ok(two.report.bytes - two.report.parallel_bytes), Err)
}

fn section(name: &str, record: &str, records: usize) -> String {
    let records: String = (0..records).map(|n| format!("\n<{record}><v>{n}</v></{record}>é")).collect();
    format!("<{name}>{records}</{name}>")
}

#[test]
fn a_block_counts_up_to_the_end_of_its_section() {
    let sections = (0..20).map(|n| section(&format!("s{n}"), ["a", "b"][n / 3 % 2], 1000 + 37 * n));
    let text = format!("<c>{}</c>", sections.collect::<String>());
    for expression in ["//a[v mod 100 = 7]", "count(/c/*/b/v)", "/c/s4/b/v/text()", "/c/*/text()[. = 'é']"] {
        let sequential = on_two_threads(expression, &text).unwrap();
        assert!(sequential < 8000, "{expression}: {sequential} bytes");
    }
}

#[test]
fn workers_read_on_through_sections_that_are_alike() {
    let text = format!("<c><h>1</h><skipped>{}</skipped></c>", section("s", "a", 150).repeat(100));
    let sequential = on_two_threads("/c/h", &text).unwrap();
    assert!(sequential < 8000, "{sequential} bytes");
}

#[test]
fn large_records_are_told_from_their_parts() {
    for parts in [40, 80, 160, 240] {
        let text = format!("<c>{}</c>", format!("<d><h>1</h>{}</d>", section("s", "a", parts)).repeat(40_000 / parts));
        let sequential = on_two_threads("/c/d[s/a/v = 30]/h", &text).unwrap();
        assert!(sequential < text.len() as u64 / 10, "{parts} parts: {sequential} of {} bytes", text.len());
    }
}

#[test]
fn a_damaged_end_of_a_section_is_reported_as_on_one_thread() {
    for ending in ["</t>", "</s", "</>", "</s x>"] {
        let text = section("s", "a", 2000).replace("</s>", ending);
        assert!(on_two_threads("//a[v = 1999]", &text).is_err_and(|error| error.contains("2001:")), "{ending}");
    }
}

#[test]
fn text_before_a_damaged_tag_is_the_same_wherever_a_block_ends() {
    let sizes = Sizes { block: 200, read: 100, result: 1 << 20, ..TINY };
    for damage in ["<r x>", "<r x='1' x='2'/>", "<r <", "</t>", "</>", "</ s"] {
        for (expression, recover) in ["/s/text()", "count(/s/text())"].into_iter().flat_map(|e| [(e, false), (e, true)])
        {
            let plan = harness::plan(&[expression], PIPE);
            for before in 100..130 {
                let text = format!("<s>{}{damage}after{}</s>", "<r>1</r>text".repeat(before), "<r/>".repeat(50));
                let [one, two] = [1, 2].map(|threads| {
                    let mut options = RunOptions { threads, sizes, ..RunOptions::default() };
                    options.read.recover = recover;
                    let found = harness::run(&plan, &options, Reads::whole(text.as_bytes()).in_file());
                    (found.results, found.error, found.messages)
                });
                assert_eq!(two, one, "{expression} with {damage} after {before} records, recover: {recover}");
            }
        }
    }
}

#[test]
fn a_few_results_among_many_nodes_are_whole() {
    let record =
        |n| format!("<r n='{n}' xmlns:q='urn:{}'><a>{n}</a>\n<b q:x='1'>t{n}<q:c>u</q:c><!--v--></b></r>", n % 3);
    let log = format!("<c xmlns:p='urn:p'>{}</c>", (0..2000).map(record).collect::<String>());
    let options =
        RunOptions { sizes: Sizes { block: 8000, read: 4000, result: 1 << 20, ..TINY }, ..RunOptions::default() };
    for steps in ["b", "descendant-or-self::*", "b/@*", "b/text()", "b/comment()"] {
        for results in [ResultUse::Markup, ResultUse::Text] {
            let expression = format!("/c/r[a mod 97 = 0]/{steps}");
            let plan = harness::plan(&[&expression], PlanOptions { results, lines: true, ..PIPE });
            let [one, two] = [1, 2].map(|threads| {
                harness::run(&plan, &RunOptions { threads, ..options.clone() }, Reads::whole(log.as_bytes()).in_file())
            });
            assert_eq!((two.results, two.error), (one.results, None), "{expression}");
            assert!(two.report.parallel_bytes > two.report.bytes / 2, "{expression}");
        }
    }
}
