use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::Regex;
use crate::functions::testing::check;

fn matches(text: &str, pattern: &str, flags: &str) -> bool {
    Regex::new(pattern, flags).unwrap().is_match(text).unwrap()
}

#[test]
fn classes_are_those_of_xml_schema() {
    for (pattern, inside, outside) in [
        ("[a-z-[aeiou]]", "b", "e"),
        ("[^a-z-[1]]", "2", "1"),
        ("[a-c-[b-[b]]]", "b", "d"),
        ("[+-]", "-", ","),
        ("[a&&b]", "&", "c"),
        (r"\i", ":", "1"),
        (r"\c", "1", " "),
        (r"\w", "$", "_"),
        (r"\d", "٣", "x"),
        (r"\s", "\r", "\u{A0}"),
        (r"\p{IsGreek}", "α", "a"),
        (r"\P{IsBasicLatin}", "é", "e"),
        (r"\p{Zl}", "\u{2028}", " "),
        (".", "a", "\r"),
    ] {
        assert!(matches(inside, pattern, "") && !matches(outside, pattern, ""), "{pattern}");
    }
}

#[test]
fn flags_change_what_they_should() {
    assert!(matches("\n", ".", "s"));
    assert!(matches("a b", r"a [ ] b", "x") && !matches("a b", "a b", "x"));
    assert!(matches("A.", "a.", "qi") && !matches("ab", "a.", "q"));
    assert!(matches("K", "[a-z]", "i") && !matches("k", r"\p{Lu}", "i") && !matches("q", "[^Q]", "i"));
}

#[test]
fn no_line_starts_after_the_last_newline() {
    assert!(matches("a\nb\n", "^b$", "m") && !matches("a\nb\n", "^b$", ""));
    assert!(matches("a\n\n", "^$", "m") && !matches("a\n", "^$", "m"));
    assert!(!matches("a\n", r"a\n^", "m") && matches("a\n", r"^a\n", "m"));
}

#[test]
fn back_references_match_what_the_group_did() {
    assert!(matches("abab", r"^(ab)\1$", "") && !matches("abac", r"^(a.)\1$", ""));
    assert!(matches("aA", r"(a)\1", "i"));
    assert!(matches("b", r"^(a)?b\1$", ""));
    assert!(matches("aa1", r"(a)\11", ""));
    assert!(matches("aa", r"^*(?:)+()*(a)\2{1,2}$?", ""));
}

#[test]
fn refuses_other_dialects() {
    for pattern in [r"\b", "(?i)a", "(?=a)", "a**", "a{2,1}", "a{,1}", "[]", "[b-a]", "(", ")", r"(a\1)", r"\p{Greek}"]
    {
        assert!(Regex::new(pattern, "").unwrap_err().has_code("FORX0002"), "{pattern}");
    }
    assert!(Regex::new("a", "g").unwrap_err().has_code("FORX0001"));
}

#[test]
fn costly_patterns_end_in_an_answer_or_a_limit() {
    let text = "a".repeat(60);
    assert!(!matches(&text, "^(a+)+b", ""));
    assert!(!matches(&text, "a{2000000000}", ""));
    assert!(Regex::new(r"^(a|aa)+\1b", "").unwrap().is_match(&(text + "cb")).unwrap_err().is_fatal());
    for opener in ["(", "[a-"] {
        assert!(Regex::new(&opener.repeat(100_000), "").unwrap_err().is_fatal());
    }
}

#[test]
fn replaces() {
    check(&[
        (r"replace('2024-05', '(\d+)-(\d+)', '$2/$1 \$\\ $0')", r"05/2024 $\ 2024-05"),
        ("replace('ab', '(a)|(b)', '[$2$3$10]')", "[a0][b0]"),
        ("replace('a.b', '.', '$', 'q'), replace('ab', 'x', 'y')", "a$b|ab"),
        ("('a', 'b') ! replace('ab', ., '-')", "-b|a-"),
        ("replace('a', 'x*', '')", "FORX0003"),
        ("replace('a', 'x', '$')", "FORX0004"),
    ]);
}

#[test]
fn tokenizes() {
    check(&[
        ("tokenize(',a,,b,', ',')", "|a||b|"),
        ("tokenize(' a  b '), count(tokenize('', ','))", "a|b|0"),
        ("tokenize('aé', '')", "a|é"),
        ("tokenize('a', 'x?')", "FORX0003"),
    ]);
}

#[test]
fn analyzes() {
    check(&[(
        "analyze-string('-ab!', '((a)(x)?)b') => serialize()",
        "<analyze-string-result xmlns=\"http://www.w3.org/2005/xpath-functions\"><non-match>-</non-match>\
         <match><group nr=\"1\"><group nr=\"2\">a</group></group>b</match><non-match>!</non-match>\
         </analyze-string-result>",
    )]);
}

fn any_pattern() -> impl Strategy<Value = String> {
    let atom = prop::sample::select(&["a", "B", ".", "^", "$", r"\n", "[^a]", "[a-[a]]", r"\s", "()", "(?:)"][..]);
    atom.prop_map(String::from).prop_recursive(3, 10, 2, |inner| {
        let quantifier = prop::sample::select(&["?", "*", "+", "*?", "{2}", "{0}", "{1,2}?"][..]);
        prop_oneof![
            (inner.clone(), inner.clone()).prop_map(|(left, right)| left + &right),
            (inner.clone(), inner.clone()).prop_map(|(left, right)| format!("({left}|{right})")),
            (inner, quantifier).prop_map(|(atom, quantifier)| format!("(?:{atom}){quantifier}")),
        ]
    })
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    /// A reference to an empty group changes nothing but the engine.
    #[test]
    fn both_engines_agree(pattern in any_pattern(), flags in "s?m?i?", text in "[ab\n]{0,5}") {
        prop_assert_eq!(matches(&text, &pattern, &flags), matches(&text, &format!(r"(){pattern}\1"), &flags));
    }
}
