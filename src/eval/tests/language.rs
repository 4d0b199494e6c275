//! What each kind of expression means.

use super::*;

const NESTED: &str =
    "<r><a id='1'><b id='1'>5</b><a id='2'><b id='2'>7</b></a><b id='3'>x</b></a><c id='1' n='2'/></r>";

#[test]
fn paths_give_each_node_once_in_document_order() {
    check(
        NESTED,
        &[
            ("//a/b", "b1 b2 b3"),
            ("//a//b", "b1 b2 b3"),
            ("//b/..", "a1 a2"),
            ("//b[1]", "b1 b2"),
            ("(//b)[last()]", "b3"),
            ("//b[@id = 2]/ancestor::*", "r a1 a2"),
            ("//b[@id = 2]/ancestor::*[1]", "a2"),
            ("//b[@id = 2]/(ancestor::*)[1]", "r"),
            ("//b/following::*", "a2 b2 b3 c1"),
            ("//b/preceding::*", "b1 a2 b2"),
            ("//*/preceding-sibling::*[last()]", "a1 b1"),
            ("//c | //b[2] | //a", "a1 a2 b3 c1"),
            ("//a/(b | a)", "b1 a2 b2 b3"),
            ("//b except //a/a/b, //* intersect (//c, //a/a)", "b1 b3 a2 c1"),
            ("(//c, //a)/@id/string()", "1 2 1"),
            ("(//c, //a)/position()", "1 2 3"),
            ("(//c, //a, //c) ! name()", "c a a c"),
        ],
    );
}

#[test]
fn names_that_look_alike_are_told_apart() {
    // `Aa` and `BB` have one mark, and the others differ at or past the end of a name's spelling.
    let [short, long] = [14, 15].map(|length| "n".repeat(length));
    let tags = ["Aa", "BB", "p:Aa"].map(String::from).into_iter();
    let tags: Vec<_> =
        tags.chain([&short, &long].into_iter().flat_map(|n| [format!("{n}Aa"), format!("{n}x")])).collect();
    let records: String = tags.iter().enumerate().map(|(n, tag)| format!("<{tag} {tag}='{n}'/>")).collect();
    let xml = format!("<r xmlns:p='u' Aa='r'>{records}<{long}BB/></r>");
    for (n, tag) in tags.iter().enumerate() {
        check(&xml, &[(&format!("/r ! ({tag}/@{tag}/string(), count({tag}), count(*/@{tag}))"), &format!("{n} 1 1"))]);
    }
    check(&xml, &[("/r ! (count(*:Aa), count(Q{u}Aa/@Q{u}Aa), count(@Aa), count(@BB))", "2 1 1 0")]);
}

#[test]
fn a_number_in_a_predicate_is_a_position() {
    check(
        NESTED,
        &[
            ("(10 to 20)[3], (10 to 20)[2.0], (10 to 20)[2.5], (10 to 20)[0], (10 to 20)[number('x')]", "12 11"),
            ("(10 to 20)[position() > 8.5][position() != 2]", "18 20"),
            ("(10 to 20)[position() = 2 to 3], (10 to 20)[position() >= last() - 1]", "11 12 19 20"),
            ("(3, 2, 1)[.], (1 to 6)[. mod 2 = 0 and position() < 5]", "2 2 4"),
            ("(1, 2)[1.00000000000000000001], (1, 2)[position() < 1.00000000000000000001]", "1"),
            ("for $i in (2, 1) return /r/*[$i]", "c1 a1"),
            ("(//b)[/r/c/@n], (//b)[number(/r/c/@n)]", "b1 b2 b3 b2"),
            ("subsequence(//b, 2), subsequence(//b, 0, 2), tail(//a), head(//a)", "b2 b3 b1 a2 a1"),
        ],
    );
}

#[test]
fn variables_and_functions() {
    check(
        NESTED,
        &[
            ("for $a in 1 to 2, $b in $a to 2 return $a || $b", "11 12 22"),
            ("for $a in //a return (for $a in $a/b return $a, $a)", "b1 b3 a1 b2 a2"),
            ("let $unused := error() return 1", "1"),
            ("every $b in //b satisfies $b/@id, some $b in //b satisfies $b/@n", "true false"),
            ("let $add := function($a) { function($b) { $a + $b } } return (1 to 3) ! $add(.)(10)", "11 12 13"),
            (
                "let $f := function($f, $n) { if ($n = 0) then 1 else $n * $f($f, $n - 1) } return $f($f, 20)",
                "2432902008176640000",
            ),
            ("substring(?, 2, ?)('abcd', 2), (//c ! name#0)(), xs:integer#1('07'), 'a' => upper-case()", "bc c 7 A"),
            ("function($n as xs:double) as xs:double { $n }(//c/@n) instance of xs:double", "true"),
            (
                "map { 'a': 1, 2: //c }?(2, 'a', 'none'), [1, (2, 3)]?*, array { //b/@id }(2), [[7]] ! ?1?1",
                "c1 1 1 2 3 2 7",
            ),
            ("//b[@id = current()/r/c/@n]", "b2"),
            ("declare variable $n := //c/@n; declare variable $m := $n + 1; //b[@id = $m]", "b3"),
            ("'a b' cast as xs:NMTOKENS, //b ! (. castable as xs:integer)", "a b true true false"),
        ],
    );
}

#[test]
fn text_is_searched_where_it_lies() {
    check(
        NESTED,
        &[
            ("//a[contains(., '7x')], //*[starts-with(., '7')], //*[ends-with(b[last()], 'x')]", "a1 a2 b2 a1"),
            ("//c[contains(b, '')], //c[contains(b, 'x')], //c ! contains(name(), 'c')", "c1 true"),
            ("//a[contains(b, '5')]", "XPTY0004"),
            ("//c/concat(@n, b, upper-case(name()), string-length(@id))", "2C1"),
        ],
    );
}

#[test]
fn errors_have_their_codes() {
    check(
        NESTED,
        &[
            ("(1, 2)/a", "XPTY0019"),
            ("1[a]", "XPTY0020"),
            ("//a/(b, 1)", "XPTY0018"),
            ("//a | 1", "XPTY0004"),
            ("//b + 1", "XPTY0004"),
            ("//a is //c", "XPTY0004"),
            ("if (//b/string()) then 1 else 2", "FORG0006"),
            ("function() { . }()", "XPDY0002"),
            ("map { 1: 1, 1.0: 2 }", "XQDY0137"),
            ("//c treat as attribute()", "XPDY0050"),
            ("function($n as xs:string) { 1 }(2)", "XPTY0004"),
            ("if (//c) then 1 else 1 div 0", "1"),
        ],
    );
}

#[test]
fn an_error_names_the_smallest_expression_and_the_node_at_fault() {
    let input = Input::new(NESTED);
    let b3 = Query::new("//b[@id = 3]").value(&input).unwrap().single().unwrap().as_node().unwrap().place();
    for (text, part) in [
        ("count(//a[b[last()] > 1])", "b[last()] > 1"),
        ("/r/a/(1 + b[2])", "b[2]"),
        ("/r/a/xs:integer(b[2]) + 1", "xs:integer(b[2])"),
        ("/r/a/abs(b[2])", "abs(b[2])"),
        ("//b[@id idiv (3 - @id) = 9]", "@id idiv (3 - @id)"),
    ] {
        let error = Query::new(text).value(&input).unwrap_err();
        let failure = error.failure().unwrap();
        assert_eq!((&text[failure.span.clone().unwrap()], failure.place), (part, Some(b3)), "{text}");
    }
}

#[test]
fn a_skipped_error_drops_the_innermost_item() {
    for (text, expected) in [
        ("//b[. > 1]", "b1 b2"),
        ("(//b)[. > 1][last()]", "b2"),
        ("//a[count(b[. > 1]) = 1]", "a1 a2"),
        ("//b/(@id + 0, . + 0)", "1 5 2 7"),
        ("//b ! xs:integer(.)", "5 7"),
    ] {
        let input = Input::new(NESTED);
        let value = Query::with(text, Options::default(), true, Environment::default()).value(&input);
        assert_eq!((show(&value).as_str(), input.skipped.borrow().len()), (expected, 1), "{text}");
    }
    let query = |text| Query::with(text, Options::default(), true, Environment::default()).on(NESTED);
    assert_eq!(query("sum(//b)"), "FORG0001");
    assert_eq!(query("//b[function($f) { $f($f) }(function($f) { $f($f) })]"), "XPDY0130");
}

#[test]
fn xpath_1_compatibility() {
    for (text, expected) in [
        ("//b + 1, //none + 1, '2' * true(), -'x'", "6 NaN 2 NaN"),
        ("(1 + 1) instance of xs:double, 1 div 0", "true INF"),
        ("//b[. > 6], '10' > '9', //none = false(), //b = true()", "b2 true true true"),
        ("string-length(//b), concat(//b, 1), 1 to //b/@id", "1 51 1"),
        ("xs:date('2024-03-01') - xs:date('2024-02-01')", "P29D"),
    ] {
        let mut options = Options::default();
        options.statics.rules.compatible = true;
        assert_eq!(Query::with(text, options, false, Environment::default()).on(NESTED), expected, "{text}");
    }
}

#[test]
fn hashing_keeps_the_meaning_of_equality() {
    let rows: String = ["1", "01", "1.0", " 1 ", "-0", "2", "9007199254740992", "9007199254740993", "NaN", "1e0"]
        .iter()
        .zip(0..)
        .map(|(key, id)| format!("<e id='{id}' k='{key}' d='2024-01-01T0{id}:00:00+01:00'/>"))
        .collect();
    // The first probe is always answered by a scan, so each asks twice.
    let twice = |probe: &str, body: &str| format!("(for $p in ({probe}, {probe}) return string-join({body}, ','))[2]");
    for (probe, body, expected) in [
        ("'1'", "//e[@k = $p]/@id", "0"),
        ("1", "//e[@k = $p]/@id", "0,1,2,3,9"),
        ("0e0", "//e[@k = $p]/@id", "4"),
        ("xs:float(2)", "//e[@k = $p]/@id", "5"),
        ("9007199254740993", "//e[@k = $p]/@id", "7"),
        ("number('x')", "//e[@k = $p]/@id", ""),
        ("//e[2]/@k", "//e[@k = $p]/@id", "1"),
        ("//e[2]/@k", "//e[number(@k) = $p]/@id", "0,1,2,3,9"),
        ("//e[2]/@k", "//e[@k eq $p]/@id", "1"),
        ("xs:dateTime('2024-01-01T02:00:00Z')", "//e[@d = $p]/@id", "3"),
        ("[2, '01']", "//e[@k = $p]/@id", "1,5"),
        ("1", "//e[@k = $p][last()]/@id", "9"),
        ("1", "for $e in //e return if ($e/@k = $p and $e/@id > 1) then $e/@id else ()", "2,3,9"),
        ("2", "(some $e in //e satisfies $e/@k = $p + 1, some $e in //e satisfies $e/@k = $p)", "false,true"),
        ("0", "($p = //e/@k, string($p) = //e/@k)", "true,false"),
    ] {
        assert_eq!(Query::new(&twice(probe, body)).on(&format!("<r>{rows}</r>")), expected, "{probe} {body}");
    }
    check(
        &format!("<r>{rows}</r>"),
        &[
            ("for $p in ('1', '2', 3) return //e[@k eq $p]", "XPTY0004"),
            ("for $p in ('1', '2', 3) return //e[@d = $p]", "FORG0001"),
            ("//e[@k = (2, 3, 4, 5, 6, 7, 8, 9, 0)]", "e4 e5"),
        ],
    );
}
