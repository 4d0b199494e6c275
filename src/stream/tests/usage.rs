//! Each row of the function table claims how it uses its arguments, and the engine drops what no claim covers.
//! A claim that says too little shows as a streamed answer that differs from the whole tree's.

use super::harness::{PIPE, Reads, TINY, WHOLE, plan, run};
use crate::functions::samples::{arities, call_with};
use crate::functions::{self, FunctionDef, Usage};
use crate::model::ItemType;
use crate::plan::{Class, PlanOptions, Strategy};
use crate::stream::RunOptions;

/// The records differ in whatever a function could read: text, attributes, children, namespaces and position.
/// Around them stand nodes that no expression below selects.
const DOCUMENT: &str = r#"<!DOCTYPE r [<!NOTATION n SYSTEM "n"><!ENTITY en SYSTEM "u" NDATA n>]>
<r xml:lang="en" xml:base="http://example.com/" xmlns:en="urn:1" xmlns:j="http://www.w3.org/2005/xpath-functions">
  <g/><!-- c --><e k="0"/>
  <g xml:base="a/" xml:id="en"><e/><x/>
    <e k="1"><v>1</v><w>1</w></e>
    <e k="5"><v><x a="1"/></v><v><x a="2"/></v></e>
    <e k="2" xml:lang="de"><w>2</w><v a="b"><x>2</x></v></e>
  </g>
  <g xml:lang="fr" xmlns:en="urn:2">
    <e k="3"><v/><w><!-- c --></w></e>
    <e k="4"><v>e<?p?><x a="b"/>n</v><j:array xmlns="urn:3"><j:string escaped="true">b</j:string><j:null/></j:array></e>
  </g>
</r>"#;

/// Reads what a printed result does not show: the surroundings of a node, and the namespace of a name.
const DETAILS: &str = "!(.[. instance of node()]/(../@k, */@a), namespace-uri-from-QName(.[. instance of xs:QName]))";

/// Ways to hand a function nodes from a record.
fn arguments(ty: &ItemType) -> &'static [&'static str] {
    match ty {
        ItemType::Atomic(_) => &["v"],
        ItemType::Node(_) => &["v", "*[last()]", "@k", "*", "ancestor::document-node()"],
        ItemType::Any => &["v", "v[last()]", "w", "*", "[v]", "map{1: v}"],
        ItemType::Map(_) => &["map{1: v}"],
        ItemType::Array(_) => &["[v]", "array{*}"],
        ItemType::Function(None) => &["[v]", "string#1"],
        ItemType::Function(Some(ty)) if ty.parameters.len() == 1 => &["string#1", "has-children#1"],
        ItemType::Function(Some(_)) => &["deep-equal#2"],
    }
}

/// The calls that give a row nodes: one for each argument of each form, or the call that reads only the focus.
fn calls(row: &FunctionDef) -> Vec<String> {
    let mut calls = Vec::new();
    for arity in arities(row) {
        if row.reads_focus() || row.implicit_argument(arity).is_some() {
            calls.push(call_with(row, arity, arity, "", "v[1]"));
        }
        for index in (0..arity).filter(|index| row.usage(*index) != Usage::Anywhere) {
            let arguments = arguments(&row.signature().parameter(index).ty.item);
            calls.extend(arguments.iter().map(|argument| call_with(row, arity, index, argument, "v[1]")));
        }
    }
    calls
}

/// Whether the expression streamed and gave results. Errors drop only their own record.
fn compare(expression: &str, faults: &mut Vec<String>) -> bool {
    let plans = [PIPE, WHOLE].map(|options| plan(&[expression], PlanOptions { skip_errors: true, ..options }));
    let options = RunOptions { sizes: TINY, uri: Some("urn:input".into()), ..RunOptions::default() };
    let whole = run(&plans[1], &options, Reads::whole(DOCUMENT));
    let streamed = run(&plans[0], &options, Reads::new(DOCUMENT, &[40]));
    if (&streamed.results, &streamed.error) != (&whole.results, &whole.error) {
        faults.push(format!("{expression}\n  whole: {whole:?}\n  streamed: {streamed:?}"));
    }
    // A document node that is printed is held, whatever function handed it on.
    let prints_document = |result: &String| result.starts_with("document-node@");
    let streams = plans[0].class() != Class::Document
        || matches!(plans[0].strategy, Strategy::Stream(_)) && whole.results[0].iter().any(prints_document);
    streams && !whole.results[0].is_empty()
}

#[test]
fn every_claim_gives_the_whole_trees_answer() {
    let (mut faults, mut untested) = (Vec::new(), Vec::new());
    // Their results tell of the clock or of the plan.
    let varies = ["fn:random-number-generator", "saxon:get-controller"];
    for row in functions::all().filter(|row| !varies.contains(&row.name())) {
        let mut is_tested = false;
        for call in calls(row) {
            for rest in ["", DETAILS] {
                is_tested |= compare(&format!("/r/g/e[v] ! {call}{rest}"), &mut faults);
            }
        }
        let parameters = row.signature().parameters.iter().enumerate();
        let mut claims = parameters.filter(|(_, parameter)| !matches!(parameter.ty.item, ItemType::Atomic(_)));
        if !is_tested && claims.any(|(index, _)| row.usage(index) != Usage::Anywhere) {
            untested.push(row.name());
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    // One always fails, and the other may read no files here.
    assert_eq!(untested, ["fn:error", "fn:document"], "these never streamed to a result");
}

#[test]
fn a_partial_application_claims_what_its_function_does() {
    let mut faults = Vec::new();
    for call in
        ["filter(*, contains(?, '2'))", "concat('<', ?, '>')(v[1])", "for-each(v, serialize(?, ())), lang('fr', ?)(.)"]
    {
        assert!(compare(&format!("/r/g/e[v] ! ({call})"), &mut faults), "{call}");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_function_that_is_handed_itself_is_not_followed_for_ever() {
    for action in ["for-each#2", "for-each(?, ?)"] {
        assert_eq!(plan(&[&format!("for-each((//a, {action}), {action})")], PIPE).class(), Class::Document);
    }
}
