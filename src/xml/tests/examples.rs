//! What given inputs mean: accepted, refused and repaired.

use std::ops::ControlFlow;

use super::laws;
use super::recorder::{Event, Recorder, Transcript, read, read_in_chunks};
use crate::xml::*;

fn options(flags: &str) -> ReadOptions {
    ReadOptions {
        strict: flags.contains("strict"),
        recover: flags.contains("recover"),
        record: flags.contains("record").then(|| "r".to_owned()),
        skip_damaged: flags.contains("skip"),
        external: flags.contains("external"),
        ..ReadOptions::default()
    }
}

/// Reads `input` in every way, alone and with enough after it for the fast loop to reach it.
fn checked(input: impl AsRef<[u8]>, flags: &str) -> Transcript {
    for input in [input.as_ref(), &[input.as_ref(), &[b' '; 128]].concat()] {
        laws::chunking_is_invisible(input, &options(flags), 0);
        laws::markup_parses_alone(input, &options(flags));
    }
    read(input.as_ref(), &options(flags))
}

/// The markup of the top-level elements.
fn printed(transcript: &Transcript) -> String {
    assert_eq!(transcript.fault, None);
    let is_outermost =
        |start: usize| !transcript.markup.iter().any(|(_, outer)| outer.start < start && start < outer.end);
    transcript
        .markup
        .iter()
        .filter(|(_, events)| is_outermost(events.start))
        .map(|(markup, _)| markup.as_str())
        .collect()
}

#[test]
fn departures_are_accepted_unless_strict() {
    for (input, expected) in [
        ("<a/><b/>", "<a/><b/>"),
        ("\n<?xml version='1.0'?><a/>", "<a/>"),
        ("<a/>\0\0\u{FEFF}<?xml version='1.0'?><!DOCTYPE b><b/>", "<a/><b/>"),
        ("tool 3 & co\n<a/>", "<a/>"),
        ("<p:a q:b='1'/>", "<p:a q:b='1'/>"),
        ("<a b='&eacute;'>&nbsp;&LT;</a>", "<a b='é'>\u{A0}&lt;</a>"),
        ("<?xml version='1.0' encoding='UTF-16'?><a>é</a>", "<a>é</a>"),
        ("\u{FEFF}<?xml version='1.0' encoding='latin1'?><a>é</a>", "<a>é</a>"),
        (" ", ""),
    ] {
        assert_eq!(printed(&checked(input, "")), expected);
        assert_eq!(checked(input, "strict").fault.unwrap().remedy, Some(Remedy::DropStrict), "{input}");
    }
}

#[test]
fn damage_is_refused_at_its_place_or_repaired() {
    let cases: &[(&[u8], &str, &str)] = &[
        (b"<a>\r\nx & y</a>", "2:3: a bare '&'", "<a>\nx &amp; y</a>"),
        (b"<a>\xC3\xA9 < 2</a>", "1:7: expected a name", "<a>é &lt; 2</a>"),
        (b"<a>\x01</a>", "1:4: the character U+0001", "<a>\u{FFFD}</a>"),
        (b"<a b='\xEF\xBF\xBF'/>", "1:7: the character U+FFFF", "<a b='\u{FFFD}'/>"),
        (b"<a>caf\xE9</a>", "1:7: the byte 0xE9 is not valid UTF-8", "<a>caf\u{FFFD}</a>"),
        (b"<a>&#xD83D;&#xDE80;&#0;</a>", "1:4: a reference to U+D83D", "<a>\u{1F680}\u{FFFD}</a>"),
        (b"<a>&what;</a>", "1:4: the entity &what; is not declared", "<a>&amp;what;</a>"),
        (b"<a>]]></a>", "1:4: ']]>' is not allowed", "<a>]]&gt;</a>"),
        (b"<a>]]</b>></a>", "1:6: the end tag </b> does not match the open <a>", "<a>]]<![CDATA[]]>></a>"),
        (b"<a><b><c></a>", "1:10: the end tag </a>", "<a><b><c></c></b></a>"),
        (b"<a><b>x", "1:8: the input ends with <a><b> still open", "<a><b>x</b></a>"),
        (b"<a><b c='", "1:4: the input ends inside a tag", "<a></a>"),
        (b"<a><![CDATA[x", "1:14: the input ends inside a CDATA", "<a><![CDATA[x]]></a>"),
        (b"<a><?xml version='1.0'?><b/>", "1:4: a new XML declaration", "<a></a><b/>"),
        (b"<a b='1<2'/>", "1:8: the value of b has a '<'", "<a b='1&lt;2'/>"),
        (b"<a b='1' b='2'/>", "1:10: the attribute b is given twice", "<a b='1'/>"),
        (
            b"<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>",
            "1:35: the attribute q:b",
            "<a xmlns:p='u' xmlns:q='u' p:b=''/>",
        ),
        (b"<a xmlns:p=''/>", "1:4: a prefix cannot", "<a/>"),
        (b"<a><!-- - -- --></a>", "1:11: '--' is not allowed", "<a><!-- - - - --></a>"),
        (b"<!DOCTYPE a [ <!oops> ]><a/>", "1:17: expected ELEMENT", "<a/>"),
        (b"<!DOCTYPE a SYSTEM 'a.dtd>\n<a/>", "1:1: the input ends inside a DOCTYPE", "<a/>"),
        (
            b"<!DOCTYPE a [<!ENTITY e '<b>'>]><a>&e;</a>",
            "1:36: the text ends with <b> still open, in",
            "<a><b></b></a>",
        ),
        (b"<!DOCTYPE a [<!ENTITY e 'x&e;'>]><a>&e;</a>", "1:37: the entity e refers to itself", "<a>x&amp;e;</a>"),
    ];
    for &(input, fault, repaired) in cases {
        let found = checked(input, "").fault.unwrap().to_string();
        assert!(found.starts_with(fault), "{found}");
        assert_eq!(printed(&checked(input, "recover")), repaired);
        laws::recovery_is_total(input);
    }
}

#[test]
fn an_excerpt_leads_up_to_the_fault() {
    assert_eq!(&*checked(b"<a>\n<b>d\xE9but</b></a>", "").fault.unwrap().excerpt, "<b>d\\xE9");
    assert_eq!(&*checked("<a><b c='1' d=2/></a>", "").fault.unwrap().excerpt, "<b c='1' d=2");
}

#[test]
fn text_with_no_element_is_not_xml() {
    for input in ["{\"a\": 1}", "if a < b", "<!-- only -->"] {
        let found = checked(input, "");
        assert_eq!((found.fault.unwrap().kind, found.warnings), (FaultKind::NotXml, vec![]));
    }
    assert_eq!(checked("", "").warnings[0].kind, WarningKind::Empty);
    assert_eq!(checked("one<a/>two<b/>", "").warnings.len(), 1);
}

#[test]
fn the_dtd_shapes_attributes_and_ends_with_its_document() {
    let input = "<!DOCTYPE a [<!ATTLIST a t NMTOKENS #IMPLIED d CDATA '\"' xmlns CDATA 'u'>]><a t=' x  y '/>\
                 <?xml version='1.0'?><a/>";
    let found = checked(input, "");
    assert_eq!(printed(&found), "<a t='x y' d=\"&quot;\" xmlns=\"u\"/><a/>");
    assert!(matches!(&found.events[0], Event::Start { uri, .. } if uri == "u"));
}

#[test]
fn each_document_has_its_own_encoding() {
    let declared =
        |label: &str, body: &[u8]| [format!("<?xml version='1.0' encoding='{label}'?>").as_bytes(), body].concat();
    let input = [
        declared("ISO-8859-1", b"<a>\xE9\x80</a>"),
        declared("cp1252", b"<a>\x80</a>"),
        declared("cp932", b"<a>\x93\xFA\x95\x5C</a>"),
        "\u{FEFF}<a>é</a>\n".into(),
        "\u{FEFF}<a>上</a>".encode_utf16().flat_map(u16::to_le_bytes).collect(),
        declared("cp949", b"<a>\xC7\xD1</a>"),
        "<?xml version='1.0'?><a>é</a>".into(),
    ];
    let found = checked(input.concat(), "");
    assert_eq!(printed(&found), "<a>é\u{80}</a><a>€</a><a>日表</a><a>é</a><a>上</a><a>한</a><a>é</a>");
    assert_eq!(found.warnings, []);
    assert_eq!(checked(declared("klingon", b"<a/>"), "").fault.unwrap().kind, FaultKind::Encoding);
}

#[test]
fn nothing_outside_is_opened_unless_asked() {
    let refer = |place: &str| format!("<!DOCTYPE a [<!ENTITY e SYSTEM '{place}'>]><a>&e;</a>");
    assert_eq!(checked(refer("no-such-file"), "").fault.unwrap().remedy, Some(Remedy::External));
    assert_eq!(checked(refer("no-such-file"), "external").fault.unwrap().kind, FaultKind::Io);
    for remote in ["http://example.invalid/e", "file://example.invalid/e", "//example.invalid/e"] {
        assert!(checked(refer(remote), "external").fault.unwrap().cause.contains("network is never used"));
    }
    assert_eq!(printed(&checked("<!DOCTYPE a SYSTEM 'no-such-file'><a/>", "")), "<a/>");
}

#[test]
fn records_are_found_among_other_bytes() {
    let input = b"\xFF < & <rx> <r>1<!-- <r> </r> --></r> <?xml version='1.0'?><r/>";
    assert_eq!(printed(&checked(input, "record")), "<r>1<!-- <r> </r> --></r><r/>");
}

#[test]
fn a_byte_order_mark_in_binary_junk_changes_no_encoding() {
    let wide: Vec<u8> = "\u{FEFF}12:00 <r>3</r>".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let input = [b"<r>1</r>\xFF\xFE\x07\x91 \xFE\xFF\0\0\0\0<r>2</r>", &wide[..]].concat();
    assert_eq!(printed(&checked(input, "record")), "<r>1</r><r>2</r><r>3</r>");
}

#[test]
fn a_damaged_record_is_skipped_whole_with_its_bytes() {
    let damaged: [&[u8]; 5] = [b"<r>\xE9</r>", b"<r><m>cut", b"<r a='cu", b"<r><![CDATA[cut", b"<r><!-- cut"];
    for bytes in damaged {
        let input = [b"<r>1</r>", bytes, b"<r><![CDATA[2]]></r>"].concat();
        let found = checked(&input, "record skip");
        assert_eq!(printed(&found), "<r>1</r><r><![CDATA[2]]></r>");
        assert_eq!(found.warnings.len(), 1);
        assert_eq!(found.warnings[0].kind, WarningKind::SkippedRecord { bytes: bytes.to_vec() });
        assert_eq!(checked(&input, "record").fault.unwrap().remedy, Some(Remedy::SkipErrors));
    }
}

#[test]
fn an_event_comes_with_its_last_byte() {
    for (flags, tokens) in [
        ("", &["<a b='>'>", "x", "<!-->-->", "&amp;", "<?p >?>", "<![CDATA[y", "]]><b/>", "</a >"][..]),
        ("record", &["junk <r><b/></r>", "<r a='>'/>", "<r></r\n>"]),
    ] {
        let (mut reader, mut recorder) = (Reader::new(&options(flags)), Recorder::default());
        for token in tokens {
            let before = recorder.transcript.events.len();
            for byte in token.as_bytes().chunks(1) {
                assert_eq!(recorder.transcript.events.len(), before, "inside {token}");
                assert_eq!(reader.feed(byte, &mut recorder), Ok(ControlFlow::Continue(())));
            }
            assert!(recorder.transcript.events.len() > before, "after {token}");
        }
    }
}

#[test]
fn a_fragment_has_text_at_the_top_level() {
    let mut recorder = Recorder::default();
    assert_eq!(parse_fragment("<?xml encoding='latin1'?>é<a/> <![CDATA[<]]>", &mut recorder), Ok(()));
    let events = recorder.transcript.events;
    assert_eq!((&events[0], &events[3]), (&Event::Text("é".into()), &Event::Text(" <".into())));
    for bad in ["<a>", "<!DOCTYPE a><a/>", "<p:a/>", "<?xml version='1.0'?>"] {
        assert!(parse_fragment(bad, &mut Recorder::default()).is_err(), "{bad}");
    }
}

#[test]
fn a_declaration_counts_though_a_broken_tag_seems_to_quote_it() {
    let options = options("recover");
    for broken in ["<a|'>", "<a|\">", "<a b|c='>", "<!DOCTYPE | '>", "<!DOCTYPE a [<!| \">"] {
        let input = [broken.as_bytes(), b"<a/><?xml version='1.0' encoding='Shift_JIS'?><a>\x93\xFA</a>"].concat();
        (0..8).for_each(|whim| laws::chunking_is_invisible(&input, &options, whim));
    }
    let input = b"<a|\"><a/><?xml version='1.0' encoding='Shift_JIS'?><a>\x93\xFA</a>";
    assert!(read_in_chunks(input, &options, 0, &[1]).events.contains(&Event::Text("\u{65E5}".into())));
}
