use crate::functions::testing::check;

const DOCUMENT: &str = r#"<!DOCTYPE r [<!ATTLIST a key ID #IMPLIED to IDREFS #IMPLIED>]>
<r xml:lang="en-GB" xml:base="http://example.com/d/" xmlns:p="urn:p"><a key="one" to="two one"/>x<a
 xml:id="two" xml:base="e/f"><p:b p:k="v" xmlns="urn:d">y</p:b></a><?pi data?><!--c--></r>"#;

/// Checks expressions that have the document as their context.
#[track_caller]
pub(super) fn check_on_document(cases: &[(&str, &str)]) {
    for (expression, expected) in cases {
        check(&[(&format!("parse-xml('{DOCUMENT}') ! ({expression})"), expected)]);
    }
}

#[test]
fn accessors() {
    check_on_document(&[
        ("//*:b ! (name(), local-name(), namespace-uri(), node-name(), string(), nilled())", "p:b|b|urn:p|p:b|y|false"),
        ("name(), node-name(), nilled(), name(//processing-instruction())", "|pi"),
        ("data(//comment()) instance of xs:string, data(//@key) instance of xs:untypedAtomic", "true|true"),
        ("//*:b ! (lang('EN'), lang('en-gb'), lang('e'), base-uri())", "true|true|false|http://example.com/d/e/f"),
        ("//a/has-children(), has-children(())", "false|true|false"),
        ("path(), path(//@*:k), path(/r/text())", "/|/Q{}r[1]/Q{}a[2]/Q{urn:p}b[1]/@Q{urn:p}k|/Q{}r[1]/text()[1]"),
        ("path(//processing-instruction())", "/Q{}r[1]/processing-instruction(pi)[1]"),
        ("let $all := . | //node() | //@* return count($all) - count(distinct-values($all/generate-id()))", "0"),
        ("string(map{})", "FOTY0014"),
        ("data(map{})", "FOTY0013"),
    ]);
}

#[test]
fn from_nodes_to_nodes() {
    check_on_document(&[
        ("root(//@key) is .", "true"),
        ("innermost(reverse(//* | //@key))/name(), outermost((//*:b, //a, //a))/name()", "key|p:b|a|a"),
        ("id('two one none')/(@key, @xml:id), element-with-id('one')/@key", "one|two|one"),
        ("idref('two')/name(), idref('two one')", "to"),
    ]);
}

#[test]
fn names_and_namespaces() {
    check_on_document(&[
        ("QName('u', 'p:a') ! (prefix-from-QName(.), local-name-from-QName(.), namespace-uri-from-QName(.))", "p|a|u"),
        ("QName('', 'p:a')", "FOCA0002"),
        ("for $name in ('p:x', 'x') return namespace-uri-from-QName(resolve-QName($name, //*:b))", "urn:p|urn:d"),
        ("resolve-QName('q:x', /r)", "FONS0004"),
        (
            "in-scope-prefixes(//*:b), namespace-uri-for-prefix((), //*:b), namespace-uri-for-prefix('', /r)",
            "xml|p||urn:d",
        ),
    ]);
}
