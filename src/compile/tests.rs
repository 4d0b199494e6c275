use super::*;
use crate::model::{AtomicType, Axis, NameTest, NodeTest};

fn compile_with(text: &str, options: Options) -> Result<Expr> {
    Compiler::new(options).compile(text, StaticType::NODE)
}

fn compile(text: &str) -> Expr {
    compile_with(text, Options::default()).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn standard() -> Options {
    Options { statics: Statics { standard: true, ..Statics::default() }, ..Options::default() }
}

fn name_test(text: &str, options: Options) -> NameTest {
    match compile_with(text, options).unwrap().kind {
        Kind::Step(Step { test: NodeTest::Kind(_, name), .. }) => name,
        other => panic!("{text} is {other:?}"),
    }
}

fn expanded(uri: &str, local: &str) -> NameTest {
    NameTest::Expanded { uri: uri.into(), local: local.into() }
}

#[test]
fn names_match_as_written_unless_the_user_binds_them() {
    let plain = |text| name_test(text, Options::default());
    assert_eq!(plain("a"), NameTest::Written("a".into()));
    assert_eq!(plain("xs:a"), NameTest::Written("xs:a".into()));
    assert_eq!(plain("p:*"), NameTest::Prefix("p".into()));
    assert_eq!(plain("Q{ u }a"), expanded("u", "a"));
    assert_eq!(plain("declare namespace p = 'u'; @p:a"), expanded("u", "a"));

    let namespaces = vec![("p".into(), "u".into()), (String::new(), "d".into())];
    let bound = |text| name_test(text, Options { namespaces: namespaces.clone(), ..Options::default() });
    assert_eq!(bound("a"), expanded("d", "a"));
    assert_eq!(bound("@a"), NameTest::Written("a".into()));
    assert_eq!(bound("p:*"), NameTest::Uri("u".into()));
    assert_eq!(bound("element(q:a)"), NameTest::Written("q:a".into()));
}

#[test]
fn standard_mode_and_ignoring_namespaces() {
    assert_eq!(name_test("a", standard()), expanded("", "a"));
    assert_eq!(name_test("xs:a", standard()), expanded(crate::model::ns::XS, "a"));
    for (text, code) in [("p:a", "XPST0081"), ("saxon:path()", "XPST0081"), ("current()", "XPST0017")] {
        assert!(compile_with(text, standard()).unwrap_err().has_code(code), "{text}");
        compile(text);
    }
    let ignoring = |text| name_test(text, Options { ignore_namespaces: true, ..Options::default() });
    assert_eq!([ignoring("p:a"), ignoring("Q{u}*")], [NameTest::Local("a".into()), NameTest::Any]);
}

#[test]
fn static_errors_underline_the_name_and_suggest_another() {
    for (text, code, place, help) in [
        ("//a[contians(b, 'c')]", "XPST0017", "contians", "`contains`"),
        ("lowercase(.)", "XPST0017", "lowercase", "`lower-case`"),
        ("sqrt(2)", "XPST0017", "sqrt", "`math:sqrt`"),
        ("date(@d)", "XPST0017", "date", "`xs:date`"),
        ("length(.)", "XPST0017", "length", "`string-length`"),
        ("count(a, b)", "XPST0017", "count", "fn:count($"),
        ("let $total := a return $totl", "XPST0008", "$totl", "`$total`"),
        ("(for $a in b return $a), $a", "XPST0008", "$a", "--var a="),
        ("a cast as xs:interger", "XPST0051", "xs:interger", "`xs:integer`"),
        ("a instance of string", "XPST0051", "string", "`xs:string`"),
        ("a cast as xs:NOTATION", "XPST0080", "xs:NOTATION", ""),
        ("p:f()", "XPST0081", "p:f", "-N p="),
        ("function($a, $a) { 1 }", "XQST0039", "$a", ""),
        ("declare namespace p = 'a'; declare namespace p = 'b'; 1", "XQST0033", "declare namespace p = 'b'", ""),
    ] {
        let error = compile_with(text, Options::default()).unwrap_err();
        let failure = error.failure().unwrap();
        assert_eq!((failure.code.local(), &text[failure.span.clone().unwrap()]), (code, place), "{text}");
        assert!(failure.help.as_deref().unwrap_or("").contains(help), "{text}: {:?}", failure.help);
    }
}

#[test]
fn constants_are_folded_and_their_errors_wait() {
    let literal =
        |text| match compile_with(text, Options { variables: vec![("n".into(), 4.into())], ..Options::default() }) {
            Ok(Expr { kind: Kind::Literal(value), .. }) => {
                Some(value.atomics().map(|each| each.to_string()).collect::<String>())
            }
            other => other.map(|_| None).unwrap(),
        };
    assert_eq!(literal("1 + 2 * -$n, 'a' || upper-case('b'), xs:date('2024-01-01')").unwrap(), "-7aB2024-01-01");
    assert_eq!(literal("let $x := 2 return if ($x > 1 or a) then 1 to $x else a").unwrap(), "12");
    for unfolded in ["1 div 0", "xs:date('x')", "current-date()", "trace(1)", "doc('a')", "sum(1 to 1000000000)"] {
        assert_eq!(literal(unfolded), None, "{unfolded}");
    }
}

#[test]
fn the_normal_form() {
    let Kind::Path(left, right) = compile("./a/(b/c)").kind else { panic!() };
    assert!(
        matches!((&left.kind, &right.kind), (Kind::Path(first, _), Kind::Step(_)) if matches!(first.kind, Kind::Step(_)))
    );
    assert!(
        matches!(compile("..[1]").kind, Kind::Step(Step { axis: Axis::Parent, predicates, .. }) if predicates.len() == 1)
    );
    assert!(matches!(compile("(a)[1]").kind, Kind::Filter(..)));
    assert!(
        matches!(compile("name()").kind, Kind::Call(_, arguments) if matches!(arguments[0].kind, Kind::ContextItem))
    );
    assert!(matches!(
        compile("a => xs:int()").kind,
        Kind::Cast(_, CastTarget { ty: AtomicType::Int, optional: true, .. })
    ));
    assert!(
        matches!(compile("a[current()]").kind, Kind::Let(binding) if matches!(binding.value.kind, Kind::ContextItem))
    );
}

#[test]
fn types_are_inferred() {
    use AtomicType::{Boolean, Decimal, Double, Integer, Numeric};
    for (text, ty, may_be_empty, may_be_many) in [
        ("count(a)", Some(Integer), false, false),
        ("count(a) div 2", Some(Decimal), false, false),
        ("@a * 2", Some(Double), true, false),
        ("max(a/@n)", Some(Double), true, false),
        ("sum(a)", Some(Numeric), false, false),
        ("for $a in a return $a = 1", Some(Boolean), true, true),
        ("(a ! xs:integer(.))[last()] + 1", Some(Integer), true, false),
        ("if (a) then 1 else 1.5", Some(Decimal), false, false),
        ("a[1]/@b", None, true, false),
        ("a[@n]", None, true, true),
    ] {
        let found = compile(text).ty;
        assert_eq!(
            (found.atomic_type(), found.may_be_empty(), found.may_be_many()),
            (ty, may_be_empty, may_be_many),
            "{text}"
        );
    }
}

#[test]
fn what_an_expression_reads() {
    assert_eq!(compile("a[last()]/(/)").reads(), Reads { item: true, ..Reads::default() });
    assert_eq!(
        compile("for $a in /a return ($a, last())").reads(),
        Reads { root: true, size: true, ..Reads::default() }
    );
    assert!(compile("function() { trace(.) }").reads() == Reads { impure: true, ..Reads::default() });
    assert!(
        compile("@n + 1").is_positional()
            && compile("position() = 1").is_positional()
            && !compile("a[1]").is_positional()
    );
}

#[test]
fn texts_share_their_variables_numbering_but_not_their_prologs() {
    let mut compiler = Compiler::new(Options::default());
    let mut bound = |text| match compiler.compile(text, StaticType::NODE).unwrap().kind {
        Kind::For(binding) => binding.variable,
        other => panic!("{other:?}"),
    };
    assert_ne!(bound("declare namespace p = 'u'; for $p:a in namespace::* return 1"), bound("for $a in a return 1"));
    assert!(compiler.compile("for $p:a in a return 1", StaticType::NODE).unwrap_err().has_code("XPST0081"));
    assert!(compiler.finish().statics.namespace_nodes);
}
