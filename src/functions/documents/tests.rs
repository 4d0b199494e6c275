use std::fs;
use std::sync::Arc;

use tempfile::TempDir;

use crate::functions::testing::{check, check_in};
use crate::functions::{Environment, Statics};
use crate::model::uri;

fn folder() -> TempDir {
    let folder = TempDir::new().unwrap();
    fs::create_dir_all(folder.path().join("set/sub")).unwrap();
    let files: [(&str, &[u8]); 11] = [
        ("a b.xml", b"<a ref='set/1.xml'/>"),
        ("bad.xml", b"<a>"),
        ("list.xml", b"<collection><doc href='set/2.xml'/> <doc href='set/1.xml'/></collection>"),
        ("set/1.xml", b"<n ref='2.xml'>1</n>"),
        ("set/2.xml", b"<n>2</n>"),
        ("set/.hidden", b""),
        ("set/sub/3.xml", b"<n>3</n>"),
        ("lines.txt", b"a\r\nb\r\rc\n"),
        ("latin.txt", b"\xE9"),
        ("wide.txt", b"\xFF\xFE\xE9\x00"),
        ("data.json", b"\xEF\xBB\xBF{\"k\": [7]}"),
    ];
    files.iter().for_each(|(name, bytes)| fs::write(folder.path().join(name), bytes).unwrap());
    folder
}

fn check_files(set_up: fn(&mut Environment), cases: &[(&str, &str)]) {
    let folder = folder();
    let statics = Statics { base_uri: Some(uri::from_path(folder.path()).into()), ..Statics::default() };
    let mut environment = Environment::default();
    set_up(&mut environment);
    check_in(&statics, &Arc::new(environment), cases);
}

#[test]
fn sees_nothing_until_allowed() {
    check_files(
        |_| {},
        &[
            ("doc('set/1.xml')", "FODC0002"),
            ("collection('set')", "FODC0002"),
            ("json-doc('data.json')", "FOUT1170"),
            ("doc-available('set/1.xml'), unparsed-text-available('lines.txt')", "false|false"),
            ("count((environment-variable('PATH'), available-environment-variables()))", "0"),
            ("parse-xml('<!DOCTYPE a [<!ENTITY e SYSTEM \"lines.txt\">]><a>&e;</a>')", "FODC0006"),
        ],
    );
    let sees_the_path = "exists(environment-variable('PATH')), available-environment-variables() = 'PATH'";
    check_files(|environment| environment.resources.environment = true, &[(sees_the_path, "true|true")]);
}

#[test]
fn loads_each_document_once() {
    check_files(
        |environment| environment.resources.files = true,
        &[
            ("doc('a b.xml') is doc('./set/../a%20b.xml')", "true"),
            (
                "doc('set/1.xml') ! (ends-with(document-uri(.), '/set/1.xml'), saxon:system-id() = document-uri())",
                "true|true",
            ),
            ("let $d := doc('a b.xml') return saxon:discard-document($d) is doc('a b.xml')", "false"),
            ("document(doc('set/1.xml')/n/@ref), document(('2.xml', '2.xml'), doc('set/1.xml'))", "2|2"),
            ("('bad.xml', 'none.xml', 'set', 'urn:x') ! doc-available(.)", "false|false|false|false"),
            ("doc('bad.xml')", "FODC0002"),
            ("doc(':')", "FODC0005"),
        ],
    );
}

#[test]
fn lists_directories_and_catalogues() {
    check_files(
        |environment| environment.resources.files = true,
        &[
            ("collection('set')", "1|2"),
            ("collection('set?recurse=yes;select=(2|3).*')", "2|3"),
            ("collection('list.xml')", "2|1"),
            ("uri-collection('set/')[1] = document-uri(doc('set/1.xml'))", "true"),
            ("collection('set/1.xml')", "FODC0004"),
            ("collection()", "FODC0002"),
        ],
    );
}

#[test]
fn reads_text() {
    check_files(
        |environment| environment.resources.files = true,
        &[
            ("unparsed-text-lines('lines.txt')", "a|b||c"),
            ("unparsed-text('latin.txt', 'ISO-8859-1'), unparsed-text('wide.txt')", "é|é"),
            ("unparsed-text('latin.txt')", "FOUT1190"),
            ("unparsed-text('lines.txt#a')", "FOUT1170"),
            ("json-doc('data.json')?k?1", "7"),
        ],
    );
}

#[test]
fn what_is_loaded_counts_against_the_memory_limit() {
    check_files(
        |environment| (environment.resources.files, environment.max_memory) = (true, 6),
        &[("doc-available('set/1.xml')", "XPDY0130"), ("unparsed-text-available('lines.txt')", "XPDY0130")],
    );
}

#[test]
fn parses_strings() {
    check(&[
        ("parse-xml('<a>x</a>')/a, count(parse-xml-fragment('x<a/>y')/node())", "x|3"),
        ("parse-xml('<a/><b/>')", "FODC0006"),
        ("transform(map {})", "FOXT0001"),
        ("load-xquery-module('urn:m')", "FOQM0006"),
    ]);
}
