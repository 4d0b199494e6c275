//! Random expressions on random trees: the evaluator agrees with the reference, on every prefix that settles it.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::reference::Reference;
use super::*;

/// In a form, `N` stands for nodes, `S` a step, `P` a predicate, `B` a condition, `I` an integer, `K` attributes,
/// `A` an axis, `T` a node test and `O` an operator. The first three forms of each are the smallest.
fn forms(symbol: char) -> &'static [&'static str] {
    match symbol {
        'N' => &[
            "S",
            "//T",
            "$v",
            "S/S",
            "S/S/S",
            "S//S",
            "//S",
            "/r/S",
            ".//S",
            "N/S",
            "N/S",
            "$v/S",
            "$all",
            "(N)[P]",
            "(N | N)",
            "(N, N)",
            "(N)/(N)",
            "((N) ! (N))",
            "(N except N)",
            "(N intersect N)",
            "(T | T)",
            "head(N)",
            "tail(N)",
            "subsequence(N, 2, 2)",
            "reverse(N)",
            "(if (B) then N else N)",
            "(for $v in N return N)",
            "(let $all := N return N)",
            "(for $i in (1, 2, 1, 3) return N)",
            "(for $v in //* return //T[K = $v/(K)][P])",
            "(for $v in N return if ($v/(K) = $i) then N else ())",
        ],
        'S' => &["T", "A::T", "..", "T[P]", "A::T[P]", "A::T[P][P]", "@k", "A::T", "T"],
        'P' => {
            &["1", "2", "last()", "B", "B", "B", "I", "position() O I", "position() O I and B", "K = $i", "K = $v/(K)"]
        }
        'B' => &[
            "T",
            "@k",
            "@k O 2",
            "N",
            "not(N)",
            "K O K",
            "K O I",
            "I O I",
            "(B and B)",
            "(B or B)",
            "K = (1, 3)",
            "exists(N)",
            "(some $v in N satisfies B)",
            "(every $v in N satisfies B)",
            "(some $v in //* satisfies $v/(K) = K)",
            "K = //@k",
        ],
        'I' => &["1", "2", "$i", "count(N)", "last() - 1", "position()", "I + 1"],
        'K' => &["@k", "*/@k", "@*", "(N)/@k"],
        'A' => &[
            "child",
            "descendant",
            "descendant-or-self",
            "self",
            "parent",
            "ancestor",
            "ancestor-or-self",
            "following",
            "preceding",
            "following-sibling",
            "preceding-sibling",
        ],
        'T' => &["a", "b", "*", "node()", "*", "text()"],
        'O' => &["=", "!=", "<", "<=", ">", ">="],
        _ => &[],
    }
}

fn expand(form: &str, depth: usize, rng: &mut TestRng) -> String {
    let expand_one = |symbol: char| match forms(symbol) {
        [] => symbol.to_string(),
        all => {
            let choices = if depth == 0 && !"ATO".contains(symbol) { 3 } else { all.len() };
            expand(all[rng.random_range(0..choices)], depth.saturating_sub(1), rng)
        }
    };
    form.chars().map(expand_one).collect()
}

fn content(depth: usize, rng: &mut TestRng) -> String {
    let children = if depth == 0 { 0 } else { rng.random_range(depth / 2..=3) };
    let child = |_| match ["a", "b", "a", "b", ""][rng.random_range(0..5)] {
        "" => "t".to_owned(),
        name => {
            let key = ["", " k='1'", " k='2'", " k='3' j='1'"][rng.random_range(0..4)];
            format!("<{name}{key}>{}</{name}>", content(depth - 1, rng))
        }
    };
    (0..children).map(child).collect()
}

fn identities(value: &Seq) -> Vec<String> {
    value.iter().map(|item| item.as_node().map_or_else(|| item.describe(), |node| format!("{node:?}"))).collect()
}

#[test]
fn the_evaluator_agrees_with_the_reference() {
    let cases = std::env::var("XSIFT_CASES").map_or(1500, |cases| cases.parse().unwrap());
    let rng = &mut TestRng::from_seed(RngAlgorithm::XorShift, &[7; 16]);
    let (mut with_items, mut settled_early) = (0, 0);
    for _ in 0..cases {
        let xml = format!("<r>{}</r>", content(3, rng));
        let body =
            ["N", "//*/(N)", "/r[1]/*[1]/(N)", "//*[B]", "(//*)[2]/boolean(B)", "(N)[1]"][rng.random_range(0..6)];
        let text = expand(&format!("for $v in (//*)[2], $i in (1, 2) return let $all := //a return {body}"), 3, rng);
        let (mut query, input) = (Query::new(&text), Input::new(&xml));
        let reference =
            Reference { machine: &query.machine, focus: (input.tree.root().into(), 1, 1), variables: Vec::new() };
        let expected = identities(&reference.value(&query.expr));
        with_items += usize::from(!expected.is_empty());

        let mut was_settled = false;
        for (tag, _) in xml.match_indices('<').step_by(4) {
            match query.value(&Input::new(&xml[..tag])) {
                Ok(value) => {
                    assert_eq!(identities(&value), expected, "{text}\non {}\nof {xml}", &xml[..tag]);
                    was_settled = true;
                }
                Err(error) => assert!(error.is_pending() && !was_settled, "{text}\non {}\n{error}", &xml[..tag]),
            }
            query.machine.forget_unfinished();
        }
        settled_early += usize::from(was_settled);
        assert_eq!(identities(&query.value(&input).unwrap()), expected, "{text}\non {xml}");
    }
    assert!(
        with_items > cases / 3 && settled_early > cases / 5,
        "{with_items} with items, {settled_early} settled early"
    );
}
