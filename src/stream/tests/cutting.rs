//! Cutting nodes out of the source leaves what deleting them from the whole tree would.

use std::collections::BTreeSet;

use fastrand::Rng;

use super::equivalence::seeds;
use super::generate::Generator;
use super::harness::{self, FILE, PIPE, Reads, TINY, Transcript, WHOLE};
use crate::model::{NodeKind, NodeRef, Origin, WholeTree};
use crate::plan::{PlanOptions, ResultUse};
use crate::stream::{RunOptions, Sizes};
use crate::xml::{self, ReadOptions};

fn cut(rule: &str, options: PlanOptions, sizes: Sizes, source: Reads<'_>) -> Transcript {
    let plan = harness::plan(&[rule], PlanOptions { results: ResultUse::Remainder, ..options });
    harness::run(&plan, &RunOptions { sizes, ..RunOptions::default() }, source)
}

fn remainder(transcript: &Transcript) -> &str {
    transcript.results[0].first().map_or("", |result| result.split_once(' ').unwrap().1)
}

/// The nodes of a document, but for those that start at the `dropped` offsets. Neighbouring texts are joined.
fn content(document: &str, dropped: &BTreeSet<u64>) -> String {
    fn describe(node: NodeRef<'_>, dropped: &BTreeSet<u64>, out: &mut String) {
        let name = node.name().map_or("", |name| name.written());
        match node.kind() {
            _ if dropped.contains(&node.place().offset) => {}
            NodeKind::Element => {
                *out += &format!("<{name}>");
                node.attributes().chain(node.children()).for_each(|inner| describe(inner, dropped, out));
                *out += "</>";
            }
            NodeKind::Text => *out += node.string_so_far(),
            kind => *out += &format!("<{} {name}={}/>", kind.keyword(), node.string_so_far()),
        }
    }
    let (mut tree, mut out) = (WholeTree::new(Origin::default(), false, usize::MAX), String::new());
    // With one more element, since all others may be gone.
    xml::parse_str(&format!("{document}<end/>"), &ReadOptions::default(), &mut tree).expect(document);
    tree.finish().root().children().for_each(|node| describe(node, dropped, &mut out));
    out
}

/// Gives the generator's texts what is awkward to cut, and to join.
fn roughen(document: &str, random: &mut Generator) -> String {
    let awkward = ["]", "]]", " >", "&gt;", "\r", "\n", "<![CDATA[]]>", "<![CDATA[<\r\n]]]>", "&e;", "&none;", "é"];
    let mut rough = String::from("<!DOCTYPE a [<!ENTITY e '1]'><!ENTITY none ''>]>");
    for piece in document.split_inclusive('>') {
        let is_text = piece.starts_with(|c: char| c.is_ascii_digit()) && random.chance(40);
        rough += &match is_text {
            true => format!("{}{}{}", random.pick(&[">", "\n", "", ""]), random.pick(&awkward), &piece[1..]),
            false => piece.replace(" y=", random.pick(&[" y=", "\r\n\t y = "])),
        };
    }
    rough
}

#[test]
fn random_selections_leave_the_rest_of_the_tree() {
    let (mut cases, mut with_cuts, mut in_one_pass, mut in_more) = (0, 0, 0, 0);
    for seed in seeds().step_by(3) {
        let mut random = Generator(Rng::with_seed(seed));
        let depth = random.0.u32(..3);
        let (rule, document) = (random.stream(depth), random.document());
        let document = roughen(&document, &mut random);
        let selecting = harness::plan(&[&format!("({rule})/.")], WHOLE);
        let selected = harness::run(&selecting, &RunOptions::default(), Reads::whole(&document));
        let reference = cut(&rule, WHOLE, Sizes::default(), Reads::whole(&document));
        if selected.error.is_some() {
            continue;
        }
        let offset = |node: &String| node.split(['@', ' ']).nth(1).unwrap().parse().unwrap();
        let dropped: BTreeSet<u64> = selected.results[0].iter().map(offset).collect();
        let context = format!("seed {seed}: {rule} on {document:?}");
        assert_eq!(reference.error, None, "{context}");
        match dropped.first() {
            None => assert_eq!(remainder(&reference), document, "{context}"),
            Some(0) => assert_eq!(remainder(&reference), "", "{context}"),
            _ => assert_eq!(content(remainder(&reference), &[].into()), content(&document, &dropped), "{context}"),
        }

        let lengths: Vec<usize> = (0..7).map(|_| random.0.usize(1..200)).collect();
        let relaxed = Sizes { slack: random.0.usize(..600), waiting: random.0.usize(..400), ..TINY };
        let twice = PlanOptions { rereadable: true, ..WHOLE };
        let ways = [(PIPE, TINY, &[1][..]), (FILE, TINY, &lengths), (FILE, relaxed, &lengths), (twice, TINY, &lengths)];
        for (options, sizes, lengths) in ways {
            let found = cut(&rule, options, sizes, Reads::new(&document, lengths));
            let context = format!("{context}\nin reads of {lengths:?}, {options:?}, {sizes:?}: {:?}", found.error);
            match &found.error {
                // Plans may differ in which errors they meet.
                Some(error) => assert!(error.contains("FORG0001") || error.contains("XPTY0004"), "{context}"),
                None => assert_eq!(remainder(&found), remainder(&reference), "{context}"),
            }
            *(if found.report.passes > 1 { &mut in_more } else { &mut in_one_pass }) += 1;
        }
        (cases, with_cuts) = (cases + 1, with_cuts + u32::from(!dropped.is_empty()));
    }
    assert!(with_cuts * 4 > cases && in_one_pass > cases && in_more > cases, "{cases} {with_cuts} {in_more}");
}

#[test]
fn no_more_is_held_for_ten_times_the_input() {
    let sizes = Sizes { read: 4096, waiting: 16 << 10, ..Sizes::default() };
    let record = |n: usize| format!("<e n='{}'><secret>x</secret><level>{}</level></e>\n", n % 7, n % 3);
    let cases = [
        ("//e[level = 1]/secret | //@n", PIPE, 1),
        ("/log | //level", PIPE, 1),
        ("/log/e[last()]", PIPE, 1),
        ("(//e)[2]", PIPE, 1),
        ("//none", PIPE, 1),
        ("//e[@n > avg(//@n)]", FILE, 2),
        ("(//e)[1] | (//level)[1]", FILE, 2),
    ];
    for (rule, options, passes) in cases {
        let peak = |count| {
            let document = format!("<log>{}</log>", (0..count).map(record).collect::<String>());
            let found = cut(rule, options, sizes, Reads::whole(&document));
            assert!(found.error.is_none() && found.report.passes <= passes, "{rule}: {:?}", found.error);
            found.report.peak_bytes
        };
        let (small, large) = (peak(500), peak(5000));
        assert!(large < small + 2 * sizes.waiting, "{rule}: {small} and then {large}");
    }
}

#[test]
fn what_has_no_source_of_its_own_is_refused() {
    let prolog = "<!DOCTYPE a [<!ENTITY m 'p<b c=\"1\"/><!--c-->q'><!ENTITY b '<d/>'><!ATTLIST a z CDATA '1'>]>\n";
    let document = format!("{prolog}<a>x&m;y<k>&m;</k>v&b;w</a>");
    let refused = ["//b", "//@c", "//comment()", "/a/text()[1]", "/a/text()[2]"].map(|rule| (rule, "2:5: "));
    for lengths in [1, usize::MAX] {
        let cut = |rule| cut(rule, PIPE, TINY, Reads::new(&document, &[lengths]));
        for (rule, at) in refused.into_iter().chain([("//@z", "2:3: "), ("//d", "2:20: ")]) {
            assert!(
                cut(rule).error.is_some_and(|error| error.starts_with(at) && error.contains("cannot drop")),
                "{rule}"
            );
        }
        assert_eq!(
            remainder(&cut("//k | //k//node() | /a/text()[position() > 2]")),
            format!("{prolog}<a>x&m;y&b;</a>")
        );
    }
}
