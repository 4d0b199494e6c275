//! Random documents, and random damage to them.

use proptest::prelude::*;
use proptest::sample::{Index, select};

const NAMES: &[&str] = &[
    "a",
    "b",
    "item",
    "p:a",
    "q:b",
    "xy.z-1",
    "_",
    "é",
    "p:名前",
    "exactly_thirty_two_bytes_long_ab",
    "a_name_that_is_longer_than_one_vector_1",
    "a_name_that_is_longer_than_one_vector_2",
    "a_name_so_long_that_one_word_of_the_bitmap_does_not_reach_its_end",
];

const ATTRIBUTES: &[&str] =
    &["id", "a", "p:a", "q:c", "xml:lang", "xmlnx", "é", "LastEditorUserId", "LastEditorUsedId", "b"];

/// Good both in text and in attribute values.
const PIECES: &[&str] = &[
    "x",
    "some words ",
    " ",
    "é",
    "日本",
    "\u{1F680}",
    "\u{FF0C}",
    "&amp;",
    "&lt;",
    "&gt;",
    "&quot;",
    "&apos;",
    "&#65;",
    "&#xA;",
    "&#13;",
    "&#x1F680;",
    "&#x000000000041;",
    " >",
    "]",
    "]] ",
    "/",
    "=",
    "--",
    "?",
    "a run that is long enough to carry a token across a block of the index, or two",
];

const LINE_ENDS: &[&str] = &["\n", "\r\n", "\r", "\t"];

const ENTITIES: &[&str] = &["&word;", "&nested;", "&empty;", "&nbsp;"];

pub const DOCTYPE: &str = r#"<!DOCTYPE root [ <!-- it's ]> --> <?pi "?>
<!ENTITY % declare '<!ENTITY word "w&#233;]">'> %declare;
<!ENTITY nested "(&word;&#13;>&amp;)"> <!ENTITY empty "">
<!ENTITY element "<b id='&word;'>&nested;<![CDATA[<&#13;]]></b><!--c-->">
<!ATTLIST item id ID #IMPLIED b CDATA "&word;'" xmlns:q CDATA "urn:q"> ]>"#;

const DAMAGE: &[&[u8]] = &[
    b"<",
    b">",
    b"&",
    b"\"",
    b"'",
    b"]]>",
    b"\x01",
    b"\0",
    b"\xE9",
    b"\xEF\xBF\xBE",
    b"\xEF\xBB\xBF",
    b"</a>",
    b"<a>",
    b"<!--",
    b"-->",
    b"--",
    b"<?",
    b"?>",
    b"<![CDATA[",
    b"&#0;",
    b"&#xD83D;",
    b"&#xD83D;&#xDE80;",
    b"&unknown;",
    b" id='1'",
    b" xmlns:p=''",
    b":",
    b"=",
    b"/",
    b"\r",
    b"<?xml version='1.0'?>",
    b"<?xml version='1.0' encoding='latin1'?>",
    b"<!DOCTYPE a [",
    b"<!DOCTYPE a>",
    b"<item ",
    b"</item>",
    b"\xFF\xFE",
];

/// What a document may have beyond what xml-rs reads as the standard says.
#[derive(Clone, Copy)]
pub struct Features {
    pub line_ends: bool,
    pub dtd: bool,
}

fn characters(features: Features) -> impl Strategy<Value = String> {
    let mut pieces = PIECES.to_vec();
    pieces.extend(if features.line_ends { LINE_ENDS } else { &[] });
    pieces.extend(if features.dtd { ENTITIES } else { &[] });
    prop::collection::vec(select(pieces), 0..5).prop_map(|pieces| pieces.concat())
}

fn attributes(features: Features) -> impl Strategy<Value = String> {
    let layouts = select(vec![(" ", "=\"", "\""), (" ", "='", "'"), ("\n  ", "=\"'", "\""), ("\t", " = '", "\"'")]);
    let list = (prop::sample::subsequence(ATTRIBUTES, 0..4), prop::collection::vec((layouts, characters(features)), 4));
    let declaration =
        select(vec!["", "", "", " xmlns='urn:d'", " xmlns=''", " xmlns:p='urn:other'", " xmlns:r='u&amp;v'"]);
    (list, declaration, select(vec!["", "", " "])).prop_map(|((names, values), declaration, space)| {
        let written = names
            .iter()
            .zip(values)
            .map(|(name, ((lead, open, close), value))| format!("{lead}{name}{open}{value}{close}"));
        written.collect::<String>() + declaration + space
    })
}

pub fn content(features: Features) -> impl Strategy<Value = String> {
    let mut others =
        vec!["<!-- <a> - & -->", "<!---->", "<?pi <b> ? ?>", "<?pi?>", "<![CDATA[<a>&]]]>", "<![CDATA[]]>", "\"'"];
    others.extend(features.dtd.then_some("&element;"));
    others.extend(features.line_ends.then_some("<![CDATA[\r\n\r]]><!--\r\n-->"));
    let leaf = prop_oneof![4 => characters(features), 1 => select(others).prop_map(String::from)];
    let node = leaf.prop_recursive(5, 40, 5, move |inner| {
        (select(NAMES), attributes(features), prop::collection::vec(inner, 0..5), select(vec!["", "", " "])).prop_map(
            |(name, attributes, children, space)| match children.is_empty() {
                true => format!("<{name}{attributes}/>"),
                false => format!("<{name}{attributes}>{}</{name}{space}>", children.concat()),
            },
        )
    });
    prop::collection::vec(node, 1..6).prop_map(|nodes| nodes.concat())
}

/// One well-formed document, with enough after it that all of it can be indexed.
pub fn document(features: Features) -> impl Strategy<Value = String> {
    (select(vec!["", "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n", "<!--first-->"]), content(features)).prop_map(
        move |(prolog, content)| {
            let doctype = if features.dtd { DOCTYPE } else { "" };
            format!("{prolog}{doctype}<root xmlns:p='urn:p' xmlns:q='urn:q'>{content}</root>{:112}", "")
        },
    )
}

/// Documents in a row, good or with a few insertions, deletions and cuts.
pub fn any_input() -> impl Strategy<Value = Vec<u8>> {
    let one = any::<bool>().prop_flat_map(|dtd| document(Features { line_ends: true, dtd }));
    let edits = prop::collection::vec((any::<Index>(), select(DAMAGE), 0..12u8), 0..4);
    (prop::collection::vec(one, 1..3), edits).prop_map(|(documents, edits)| {
        let mut input = documents.concat().into_bytes();
        for (place, damage, kind) in edits {
            let at = place.index(input.len() + 1);
            match kind {
                0 => input.truncate(at),
                1 | 2 => drop(input.drain(at..input.len().min(at + 1))),
                _ => drop(input.splice(at..at, damage.iter().copied())),
            }
        }
        input
    })
}
