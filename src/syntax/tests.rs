use super::*;

const FULL: Dialect = Dialect { level: Level::V3_1, prolog: true };

/// The tree's shape in prefix form, with leaves as they were written.
fn shape(text: &str) -> String {
    fn show(expr: &Expr<'_>, text: &str) -> String {
        let (head, children): (String, Vec<&Expr<'_>>) = match &*expr.kind {
            ExprKind::List(op, operands) => (format!("{op:?}"), operands.iter().collect()),
            ExprKind::Binary(op, left, right) => (format!("{op:?}"), vec![left, right]),
            ExprKind::Path(steps) => ("Path".into(), steps.iter().collect()),
            ExprKind::Filter { base, predicate } => ("Filter".into(), vec![base, predicate]),
            ExprKind::Sign { negative, operand } => (if *negative { "-" } else { "+" }.into(), vec![operand]),
            ExprKind::Bind { binder, binding, body } => (format!("{binder:?}"), vec![&binding.value, body]),
            ExprKind::Call { name, arguments } => (name.to_string(), arguments.iter().flatten().collect()),
            ExprKind::InstanceOf(operand, _) => ("InstanceOf".into(), vec![operand]),
            ExprKind::Lookup { base, key } => ("Lookup".into(), [base].into_iter().chain(key).collect()),
            ExprKind::Map(entries) => ("map".into(), entries.iter().flat_map(|(key, value)| [key, value]).collect()),
            ExprKind::String(value) => return format!("<{value}>"),
            _ => return text[expr.span.clone()].to_owned(),
        };
        format!("({head} {})", children.iter().map(|child| show(child, text)).collect::<Vec<_>>().join(" "))
    }
    show(&parse(text, FULL).unwrap().body, text)
}

fn fault(text: &str) -> (&str, String) {
    let error = parse(text, FULL).unwrap_err();
    assert_eq!(error.code, "XPST0003", "{text}");
    (&text[error.span], error.help.unwrap_or_default())
}

#[test]
fn a_word_is_an_operator_only_after_an_operand() {
    assert_eq!(shape("div div div"), "(Divide div div)");
    assert_eq!(shape("* * *"), "(Multiply * *)");
    assert_eq!(shape("for/let"), "(Path for let)");
    assert_eq!(shape("if or else"), "(Or if else)");
    assert_eq!(shape("a-b -c"), "(Subtract a-b c)");
    assert_eq!(shape("for $for in in return return"), "(For in return)");
    assert_eq!(shape("declare"), "declare");
}

#[test]
fn operators_bind_as_the_grammar_says() {
    assert_eq!(shape("1 - 2 - 3 * 4"), "(Subtract (Subtract 1 2) (Multiply 3 4))");
    assert_eq!(shape("a or b and c = d || e or f"), "(Or a (And b (General(Eq) c (Concat d e))) f)");
    assert_eq!(shape("a | b except c | d"), "(Union a (Except b c) d)");
    assert_eq!(shape("- - -a!b => f(1)"), "(f (- (Map a b)) 1)");
    assert_eq!(shape("4 instance of item() + - 5"), "(Subtract (InstanceOf 4) 5)");
    assert_eq!(shape("some $a in 1, $b in 2 satisfies 3, 4"), "(Comma (Some 1 (Some 2 3)) 4)");
}

#[test]
fn paths_spell_out_their_slashes() {
    assert_eq!(shape("//a[1]/@b"), "(Path // // a[1] @b)");
    assert_eq!(shape("(a)[1]"), "(Filter (a) 1)");
    assert_eq!(shape("/ = /"), "(General(Eq) / /)");
    assert_eq!(fault("/ * 5").0, "5");
}

#[test]
fn literals_and_comments() {
    assert_eq!(shape(r#"'it''s', "(:""", (: a (: b :) :) .5e-3"#), r#"(Comma <it's> <(:"> .5e-3)"#);
    assert_eq!(fault("10div 3").0, "10div");
    assert_eq!(fault("1 (: (: :)").0, "(:");
    assert_eq!(fault("a = 'b").0, "'b");
}

#[test]
fn a_colon_joins_names_where_it_can() {
    assert_eq!(shape("map{a:b:c}"), "(map a:b c)");
    assert_eq!(shape("map{$m?a:b, *:c:*}"), "(map (Lookup $m <a>) b *:c *)");
    assert_eq!(fault("map{a:b}").0, "}");
}

#[test]
fn faults_point_at_their_place_and_suggest_a_mend() {
    for (text, place, mend) in [
        ("//order[", "[", "`]`"),
        ("f(a, b", "(", "`)`"),
        ("a[@b == 1]", "=", "single"),
        ("a && b", "&", "`and`"),
        ("a[b AND c]", "AND", "lower case"),
        ("1 < a < 3", "<", "and"),
        ("if (a) then b", "", "else ()"),
        ("a/", "", "slash"),
        ("decendant::a", "decendant", "descendant"),
        ("1 + if (a) then 1 else 2", "if", "parentheses"),
        ("for $a in b where c return d", "where", "predicate"),
        ("a = “b”", "“", "plain quotes"),
    ] {
        let (found, help) = fault(text);
        assert!(found == place && help.contains(mend), "{text}: {found:?}, {help:?}");
    }
}

#[test]
fn older_levels_refuse_later_syntax() {
    let accepts = |text, level| parse(text, Dialect { level, prolog: false }).is_ok();
    for text in ["a || b", "a ! b", "let $a := 1 return $a", "f#1", "$f(1)", "f(?)", "Q{u}a", "function() { 1 }"] {
        assert!(!accepts(text, Level::V2_0) && accepts(text, Level::V3_0), "{text}");
    }
    for text in ["map {}", "[1]", "array {}", "$a?b", "a => f()", ". instance of map(*)"] {
        assert!(!accepts(text, Level::V3_0) && accepts(text, Level::V3_1), "{text}");
    }
}

#[test]
fn the_prolog_is_an_extension() {
    let text = "declare namespace p = 'u'; declare default element namespace 'v'; declare variable $v := 1; $v";
    assert_eq!(parse(text, FULL).unwrap().prolog.len(), 3);
    assert!(parse(text, Dialect::default()).is_err());
}

#[test]
fn types_nest() {
    let is_type = |text| parse(&format!(". instance of {text}"), FULL).is_ok();
    assert!(is_type("function(map(xs:string, array(element(a, xs:untyped?)+)), (item())?) as node()*"));
    assert!(!is_type("document-node(text())"));
}

#[test]
fn depth_is_limited_and_length_is_not() {
    for (open, close) in [("(", ")"), ("a[", "]"), ("f(", ")"), ("1+", ""), ("a/", ""), ("", "[1]"), ("map{1:", "}")] {
        let nest = |depth| format!("{}a{}", open.repeat(depth), close.repeat(depth));
        assert!(parse(&nest(MAX_NESTING - 1), FULL).is_ok(), "{open}");
        assert_eq!(parse(&nest(10_000), FULL).unwrap_err().code, "XPDY0130", "{open}");
    }
    assert!(parse(&format!(". instance of {}", "array(".repeat(10_000)), FULL).is_err());
    for separator in [" or ", " and ", ",", "|", "||"] {
        assert!(parse(&["a"; 10_000].join(separator), FULL).is_ok());
    }
}
