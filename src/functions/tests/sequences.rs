use std::sync::{Arc, Mutex};

use crate::functions::testing::{check, check_in};
use crate::functions::{Environment, Statics};

#[test]
fn selecting_and_rearranging() {
    check(&[
        ("subsequence(1 to 5, 1.5, 2), subsequence(1 to 3, -1, 3), subsequence(1 to 3, 0e0 div 0)", "2|3|1"),
        ("subsequence(1 to 3, -1e0 div 0, 1e0 div 0), subsequence(1 to 3, 3, 1e300)", "3"),
        ("insert-before((1, 2), 0, 'a'), insert-before((1, 2), 9, 'b')", "a|1|2|1|2|b"),
        ("remove((1, 2, 3), 2), remove((1, 2), 0), remove((1, 2), 3)", "1|3|1|2|1|2"),
        ("head((1, 2)), tail((1, 2)), tail(1), reverse((1, 2)), unordered(3)", "1|2|2|1|3"),
        ("distinct-values((1, 1.0, 1e0, '1', xs:untypedAtomic('1'), 0e0 div 0, 0e0 div 0))", "1|1|NaN"),
        ("index-of((1, 'a', 1e0), 1), index-of(0e0 div 0, 0e0 div 0)", "1|3"),
        ("zero-or-one((1, 2))", "FORG0003"),
        ("one-or-more(())", "FORG0004"),
        ("exactly-one(())", "FORG0005"),
        ("boolean((1, 2))", "FORG0006"),
    ]);
}

#[test]
fn a_huge_range_is_lazy_or_a_quick_error() {
    check(&[
        ("count(tail(1 to 1000000000000)), head(reverse(1 to 1000000000000))", "999999999999|1000000000000"),
        ("sum(1 to 1000000000000)", "XPDY0130"),
        ("sort(1 to 1000000000000)", "XPDY0130"),
        ("deep-equal([1 to 1000000000000], [1 to 1000000000000])", "XPDY0130"),
        ("serialize(map{1: 1 to 1000000000000}, map{'method': 'adaptive'})", "XPDY0130"),
        ("data(array:join((1 to 100) ! [1 to 50000000]))", "XPDY0130"),
        ("array:flatten(fold-left(1 to 100, [], function($a, $b) { [$a, $a] }))", "XPDY0130"),
        ("fold-left(1 to 100000, [], function($a, $b) { [$a] })", "XPDY0130"),
    ]);
}

#[test]
fn deep_equality() {
    let equal = |a: &str, b: &str| format!("deep-equal(parse-xml('{a}'), parse-xml('{b}'))");
    check(&[
        ("deep-equal((1, [2, map{3: 0e0 div 0}]), (1.0, [2, map{3e0: xs:float('NaN')}]))", "true"),
        ("deep-equal(1, '1'), deep-equal([1, 2], [(1, 2)]), deep-equal(map{1: ()}, map{2: ()})", "false|false|false"),
        ("deep-equal(abs#1, abs#1)", "FOTY0015"),
        (
            "let $deep := fold-left(1 to 390, 1, function($a, $b) { map{1: $a} }) return deep-equal($deep, $deep)",
            "true",
        ),
        (&equal(r#"<p:a xmlns:p="u" x="1" y="2"><!--c-->t</p:a>"#, r#"<a xmlns="u" y="2" x="1">t</a>"#), "true"),
        (&equal("<a><b/><c/></a>", "<a><b><c/></b></a>"), "false"),
        (&equal(r#"<a x="1"/>"#, r#"<a x="2"/>"#), "false"),
    ]);
}

#[test]
fn higher_order_functions() {
    check(&[
        ("for-each((1, 2), ['a', 'b']), filter(1 to 4, function($n) { $n mod 2 = 0 })", "a|b|2|4"),
        ("filter(1, function($n) { $n })", "XPTY0004"),
        ("for-each(1, concat#2)", "XPTY0004"),
        ("fold-left(1 to 3, '', concat#2), fold-right(1 to 3, '.', concat#2)", "123|123."),
        ("for-each-pair(1 to 3, ('a', 'b'), concat#2), apply(concat#2, [1, 2])", "1a|2b|12"),
        ("apply(concat#2, [1])", "FOAP0001"),
        ("sort((3, 0e0 div 0, 1)), sort((-2, 1, 2, -1), (), abs#1)", "NaN|1|3|1|-1|-2|2"),
        ("sort(([2], [1, 3], [], [1])) ! string-join(.)", "|1|13|2"),
        ("sort((1, 'a'))", "XPTY0004"),
        ("function-lookup(xs:QName('fn:abs'), 1) ! (function-name(.), function-arity(.), .(-1))", "fn:abs|1|1"),
        ("function-lookup(xs:QName('fn:abs'), -1)", ""),
    ]);
}

#[test]
fn errors_and_traces() {
    let lines = Arc::new(Mutex::new(Vec::new()));
    let written = Arc::clone(&lines);
    let tracer = Arc::new(move |line: &str| written.lock().unwrap().push(line.to_owned()));
    let environment = Arc::new(Environment { tracer: Some(tracer), ..Environment::default() });
    let cases = [
        ("error()", "FOER0000"),
        ("error(QName('http://www.w3.org/2005/xqt-errors', 'MINE'), 'why')", "MINE"),
        ("trace((1, 'a'), 'pair'), trace(())", "1|a"),
    ];
    check_in(&Statics::default(), &environment, &cases);
    assert_eq!(*lines.lock().unwrap(), ["pair: xs:integer 1, xs:string \"a\"", "()"]);
}
