//! What the command line's tests cannot reach: terminals, and the corners of indenting.

use super::terminal::{Syntax, defuse, highlight};
use super::{Destination, Label, Layout, Writer, pretty};

fn indented(markup: &str) -> String {
    let mut out = String::new();
    pretty::indent(markup, &mut out);
    out
}

#[test]
fn indenting_touches_only_space_between_tags() {
    assert_eq!(indented("<a> <b x='>'/><!--<c>--><c>1</c></a>"), "<a>\n  <b x='>'/>\n  <!--<c>-->\n  <c>1</c>\n</a>");
    assert_eq!(indented("<a><p><i><b/></i> x</p><q> </q></a>"), "<a>\n  <p><i><b/></i> x</p>\n  <q> </q>\n</a>");
    for fixed in ["<a xml:space = 'preserve'> <b/></a>", "<a><![CDATA[ ]]><b/></a>", "<a>&#32;<b/></a>", "x<a><b/></a>"]
    {
        assert_eq!(indented(fixed), fixed);
    }
}

#[test]
fn colour_adds_nothing_but_colour() {
    let codes = regex::Regex::new("\x1b\\[\\d+m").unwrap();
    let samples = [(Syntax::Xml, "<a b='\"' c=\"é>\" ><?p '?>t</a >"), (Syntax::Json, r#"{"a\\":["\"é",1],"":null}"#)];
    for (syntax, text) in samples {
        let mut out = String::new();
        highlight(text, syntax, &mut out);
        assert!(out.len() > text.len());
        assert_eq!(codes.replace_all(&out, ""), text);
    }
}

#[test]
fn control_characters_keep_their_meaning_in_each_syntax() {
    for (syntax, expected) in [(Syntax::Xml, "a&#x9B;\n"), (Syntax::Json, "a\\u009B\n"), (Syntax::Plain, "a\\u{9b}\n")]
    {
        let mut out = String::new();
        defuse("a\u{9b}\n", syntax, &mut out);
        assert_eq!(out, expected);
    }
}

#[test]
fn neither_a_value_nor_a_file_name_drives_a_terminal() {
    let mut out = Vec::new();
    let layout = Layout { terminal: true, input_names: true, ..Layout::default() };
    let mut writer =
        Writer::new(layout, Destination::Writer(Box::new(&mut out)), None, vec!["1".into()], vec![]).unwrap();
    writer.item(Label { rule: 0, input: "\x1b[2J.xml", line: None }, &"\x1b]0;x\x07".into()).unwrap();
    writer.finish(true).unwrap();
    assert_eq!(String::from_utf8(out).unwrap(), "\\u{1b}[2J.xml:\\u{1b}]0;x\\u{7}\n");
}
