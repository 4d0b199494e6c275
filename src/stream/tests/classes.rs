//! The class that the analyzer gives, and when results come.

use std::sync::Arc;

use super::harness::{self, FILE, PIPE, Reads, Transcript};
use crate::plan::Class::{self, Document, Forward, Subtree, TwoPass, Window};
use crate::plan::PlanOptions;
use crate::stream::{Run, RunOptions};

#[test]
fn expressions_get_their_class() {
    let cases: &[(Class, &[&str])] = &[
        (
            Forward,
            &[
                "//event[@level = 'ERROR']",
                "/a/b[3]/@id",
                "count(//item[ancestor::eu])",
                "//*[local-name() = 'x']/text()",
                "//e[format-dateTime(@t, '[Y]') = '2024']",
                "//line/concat(../@id, ancestor::shop/@region, /shop[1]/@region)",
                "count(//a) div count(//b)",
                "sum(//line/@amount)",
                "//a/path()",
                "//a/saxon:line-number()",
                "//a/@id | //b/@id",
                "//row/count(preceding-sibling::row)",
                "distinct-values(//a/@k) => sort()",
            ],
        ),
        (
            Subtree,
            &[
                "//order[sum(line/@amount) > 100]/id",
                "//order[matches(note, 'x', 'i')]",
                "//keyword/ancestor::listitem/text",
                "for $o in //order return $o/id || $o/buyer",
                "//order/line[. > avg(../line)]",
                "//a/parse-xml(.)/b",
                "//*[. = 'x']",
            ],
        ),
        (
            Window,
            &[
                "/log/event[last()]",
                "(//event)[position() > last() - 3]",
                "/log/event[@bad]/following-sibling::event[1]",
                "/log/event[host = preceding-sibling::event[1]/host]",
                "/log/event/concat(../header[1]/id, @n)",
                "/feed[title = 'x']/entry",
                "//item[following::item]",
                "/*//a/preceding-sibling::*[1]",
            ],
        ),
        (
            TwoPass,
            &[
                "//item[price > avg(//price)]",
                "/log/event/concat(../header/id, @n)",
                "//a[@id = //b/@ref]",
                "for $a in //a return //b[@ref = $a/@id]/@n",
                "//*[text() = 'x']",
                "//a, //b",
                "//a/preceding-sibling::*[1]",
                "//*[last()]",
                "/log/event/count(following-sibling::event)",
                "/log/event[host = ../event[last()]/host]",
            ],
        ),
        (
            Document,
            &[
                "/",
                "//*/name(following-sibling::*[1])",
                "reverse(//a)",
                "id('x')",
                "//a[contains(.., 'x')]",
                "/log/e[@n = preceding-sibling::e/@n]",
            ],
        ),
    ];
    for (class, expressions) in cases {
        for expression in *expressions {
            let plan = harness::plan(&[expression], FILE);
            assert_eq!(plan.class(), *class, "{expression}: {:#?}", plan.explanation());
            let on_pipe = if *class == TwoPass { Document } else { *class };
            assert_eq!(harness::plan(&[expression], PIPE).class(), on_pipe, "{expression} on a pipe");
        }
    }
}

#[test]
fn the_costliest_part_is_named() {
    let expression = "//line[. > avg(//line)]/@sku";
    let plan = harness::plan(&[expression], PIPE);
    assert_eq!(&expression[plan.costliest().unwrap().span.clone()], "avg(//line)");
}

/// Feeds the input a byte at a time. `^` marks where a result must come, and `$` where reading must stop.
#[test]
fn results_come_with_the_byte_that_decides_them() {
    for (expression, input) in [
        ("//e/@n", "<l><e n='1'>^x</e><e n='2'/>^"),
        ("//e[@n = 2]", "<l><e n='1'/><e n='2'>x</e>^"),
        ("//e[v = 1]/@n", "<l><e n='1'><v>2</v><v>1</v>^<v>"),
        ("//e[not(v)]/@n", "<l><e n='1'><w/></e>^<e n='2'><v/></e>"),
        ("/l[h = 1]/e/@n", "<l><e n='1'/><h>1</h>^<e n='2'/>^"),
        ("/l/e[following-sibling::e]/@n", "<l><e n='1'/><e n='2'>^</e>"),
        ("/l/e[last()]/@n", "<l><e n='1'/><e n='2'/></l>^"),
        ("exists(//e[@n = 2])", "<l><e n='1'/><e n='2'>^$"),
        ("(//e)[2]/@n", "<l><e n='1'/><e n='2'>^$"),
        ("/l[1]/e[position() < 3]/@n", "<l><e n='1'/>^<e n='2'>^$"),
        ("string(/l[1]/h[1])", "<l><h>x</h>^$"),
        ("every $n in //@n satisfies $n < 2", "<l><e n='1'/><e n='2'>^$"),
    ] {
        let mut run = Run::new(&harness::plan(&[expression], PIPE), &Arc::default(), &RunOptions::default());
        let (mut transcript, mut marked) = (Transcript::default(), String::new());
        for byte in input.bytes().filter(|byte| !b"^$".contains(byte)) {
            let flow = run.feed(&[byte], &mut transcript).unwrap();
            marked.push(byte.into());
            marked.extend(transcript.results.drain(..).flatten().map(|_| '^'));
            marked.extend(flow.is_break().then_some('$'));
        }
        assert_eq!(marked, input, "{expression}");
    }
}

#[test]
fn an_error_comes_after_the_results_before_it_and_names_its_place() {
    let input = "<l>\n<e n='7'><v>7</v></e>\n<e n='x'><v>x</v></e><e n='9'><v>9</v></e></l>";
    for (expression, place) in [("//e[@n > 5]/v/string()", "3:4"), ("//e[v > 5]/string(@n)", "3:10")] {
        let found = harness::run(&harness::plan(&[expression], PIPE), &RunOptions::default(), Reads::new(input, &[5]));
        assert_eq!(found.results, [["7"]], "{expression}");
        assert!(found.error.as_ref().unwrap().starts_with(&format!("{place}: FORG0001")), "{:?}", found.error);

        let skipping = harness::plan(&[expression], PlanOptions { skip_errors: true, ..PIPE });
        let found = harness::run(&skipping, &RunOptions::default(), Reads::new(input, &[5]));
        assert_eq!((found.results, found.error), (vec![vec!["7".into(), "9".into()]], None), "{expression}");
        assert_eq!(found.messages.len(), 1, "{:?}", found.messages);
    }
}

#[test]
fn a_guard_raises_no_error_for_a_node_that_an_earlier_predicate_rules_out() {
    let input = "<l><e><kind>text</kind><v n='x'/></e><e><kind>number</kind><v n='7'/></e></l>";
    let plan = harness::plan(&["//e[kind = 'number']/v[@n > 5]/string(@n)"], PIPE);
    let found = harness::run(&plan, &RunOptions::default(), Reads::new(input, &[3]));
    assert_eq!((found.results, found.error), (vec![vec!["7".into()]], None));
}
