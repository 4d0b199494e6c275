//! No expression crashes or hangs.

use std::thread;

use super::*;
use crate::syntax::MAX_NESTING;

fn on_a_default_stack(test: impl FnOnce() + Send + 'static) {
    thread::Builder::new().stack_size(2 << 20).spawn(test).unwrap().join().unwrap();
}

#[test]
fn the_deepest_expressions_fit_the_stack() {
    on_a_default_stack(|| {
        let xml = format!("{}{}", "<a>".repeat(200), "</a>".repeat(200));
        let forms = [("a[", "]"), ("boolean(", ")"), ("count(a) + ", ""), ("a/", ""), ("a ! ", ""), ("map{1:", "}?1")];
        let binders =
            [("for $x in a return ", ""), ("if (b) then 0 else ", ""), ("function($x) {", "}(a)"), ("(a, ", ")")];
        for (open, close) in forms.into_iter().chain(binders) {
            let nest = |depth| format!("exists({}1{})", open.repeat(depth), close.repeat(depth));
            let fits = |depth: &usize| crate::syntax::parse(&nest(*depth), Default::default()).is_ok();
            let depth = (1..MAX_NESTING).rev().find(fits).unwrap();
            let expected = if open.starts_with("function") { "XPDY0002" } else { "true" };
            assert_eq!(Query::new(&nest(depth)).on(&xml), expected, "{open}");
        }
    });
}

#[test]
fn long_lists_are_flat() {
    on_a_default_stack(|| {
        let list = |term: &str, separator: &str| {
            (0..3000).map(|n| term.replace('#', &n.to_string())).collect::<Vec<_>>().join(separator)
        };
        check(
            "<r n='2999'><a2999/></r>",
            &[
                (&list("/r/@n = #", " or "), "true"),
                (&list("/r/@n >= #", " and "), "true"),
                (&format!("count(({}))", list("/r", ",")), "3000"),
                (&list("//a#", "|"), "a2999"),
                (&format!("string-length({})", list("name(*)", "||")), "3000"),
            ],
        );
    });
}

#[test]
fn sinks_that_nest_deeper_than_the_expression_get_more_stack() {
    on_a_default_stack(|| {
        let balanced = (0..11).fold("*/..".to_owned(), |half, _| format!("({half}) ! ({half})"));
        check("<r/>", &[(&format!("count({balanced})"), "1")]);
    });
}

#[test]
fn recursion_may_be_deep_but_not_endless() {
    on_a_default_stack(|| {
        check(
            "<r/>",
            &[
                (
                    "let $f := function($f, $n) { if ($n = 0) then 0 else 1 + $f($f, $n - 1) } return $f($f, 2000)",
                    "2000",
                ),
                ("let $f := function($f) { $f($f) or $f($f) } return $f($f)", "XPDY0130"),
                ("let $f := function($f) { for-each($f, $f) } return $f($f)", "XPDY0130"),
                ("fold-left(1 to 100000, true#0, function($f, $n) { function() { $f() } })()", "XPDY0130"),
            ],
        );
    });
}

#[test]
fn a_huge_range_costs_nothing_until_it_is_gone_through() {
    check(
        "<r n='77777777777'/>",
        &[
            (
                "let $all := 1 to 1000000000000 return (count($all), $all[last()], $all[current()/r/@n + 0], /r/@n = $all)",
                "1000000000000 1000000000000 77777777777 true",
            ),
            ("(1 to 1000000000000)[. mod 7 = 0][2], some $n in 1 to 1000000000000 satisfies $n = 3", "14 true"),
            (
                "(1 to 1000000000000) = 0.5, (1 to 1000000000000) > 5e11, 5e11 = reverse(1 to 1000000000000)",
                "false true true",
            ),
            ("count((1 to 1000000000000) ! 1)", "XPDY0130"),
            ("array { 1 to 1000000000000 }", "XPDY0130"),
            ("reverse((1 to 1000000000000, /r))", "XPDY0130"),
        ],
    );
}

#[test]
fn values_stay_within_the_memory_limit() {
    let run = |text: &str| {
        Query::with(text, Options::default(), false, Environment { max_memory: 100_000, ..Environment::default() })
            .on("<r/>")
    };
    assert_eq!(run("reverse(for $n in 1 to 10000 return $n * 2)"), "XPDY0130");
    assert_eq!(run("fold-left(1 to 60, 'ab', function($text, $n) { $text || $text })"), "XPDY0130");
    assert_eq!(run("fold-left(1 to 60, 1, function($items, $n) { $items, $items })"), "XPDY0130");
    for tree in
        ["parse-xml('<a>' || . || '</a>')", "json-to-xml(string())", "analyze-string(string(), '1')", "map{.: 1}"]
    {
        assert_eq!(run(&format!("count(reverse((1 to 500) ! {tree}))")), "XPDY0130", "{tree}");
        assert_eq!(run(&format!("sum((1 to 500) ! count(reverse(({tree}, 1))))")), "1000", "{tree}");
    }
    assert_eq!(run("sum(for $n in 1 to 10000 return $n * 2), count((1 to 10000)[. > 1])"), "100010000 9999");
}
