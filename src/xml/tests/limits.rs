//! Large and hostile inputs. Those below the limits are big enough that quadratic time would stall the suite.

use super::recorder::{Recorder, read, read_in_chunks};
use crate::xml::*;

fn check(input: &str, options: &ReadOptions, chunk: usize) -> Result<usize, Fault> {
    let (mut reader, mut most_held) = (Reader::new(options), 0);
    for chunk in input.as_bytes().chunks(chunk) {
        let _ = reader.feed(chunk, &mut Deaf)?;
        most_held = reader.held_bytes().max(most_held);
    }
    reader.finish(&mut Deaf).map(|_| most_held)
}

fn laughs(sigil: char, reference: &str) -> String {
    let kind = if sigil == '&' { "" } else { "% " };
    let level = |n| format!("<!ENTITY {kind}e{n} '{}'>", format!("{reference}e{};", n - 1).repeat(10));
    format!("<!DOCTYPE a [<!ENTITY {kind}e0 '{:2000}'>{}", "", (1..10).map(level).collect::<String>())
}

#[test]
fn wide_tags_are_read() {
    let attributes: String = (0..30_000).map(|n| format!(" xmlns:p{n}='u{n}' p{n}:a='>'")).collect();
    assert!(check(&format!("<a{attributes}/>"), &ReadOptions::default(), 100).is_ok());
    let fault = check(&format!("<a{attributes} p7:a=''/>"), &ReadOptions::default(), 100).unwrap_err();
    assert!(fault.cause.contains("p7:a is given twice"));
}

#[test]
fn long_tokens_are_not_read_again_for_each_chunk() {
    let filler = "> ".repeat(1 << 19);
    for token in ["<a b='_'/>", "<!--_--><a/>", "<?p _?><a/>", "<!DOCTYPE a [<!ENTITY e '_'>]><a/>"] {
        assert!(check(&token.replace('_', &filler), &ReadOptions::default(), 50).is_ok());
    }
}

#[test]
fn text_of_any_length_is_not_held() {
    for template in ["<a>_</a>", "<a><![CDATA[_]]></a>", "_<a/>"] {
        let most_held = check(&template.replace('_', &"text ]] ".repeat(1 << 16)), &ReadOptions::default(), 999);
        assert!(most_held.unwrap() < 1000);
    }
}

#[test]
fn depth_and_memory_limits_name_their_flags() {
    let nested = |depth| "<a>".repeat(depth) + &"</a>".repeat(depth);
    assert!(check(&nested(10_000), &ReadOptions::default(), 1 << 16).is_ok());
    assert_eq!(check(&nested(10_001), &ReadOptions::default(), 1 << 16).unwrap_err().remedy, Some(Remedy::MaxDepth));
    let small = ReadOptions { max_memory: 100_000, max_depth: usize::MAX, recover: true, ..ReadOptions::default() };
    let declarations: String = (0..5000).map(|n| format!("<a xmlns='{n}'>")).collect();
    for input in [
        format!("<a b='{}'/>", " ".repeat(200_000)),
        format!("<!--{}--><a/>", " ".repeat(200_000)),
        nested(10_000),
        declarations,
    ] {
        assert_eq!(check(&input, &small, 4096).unwrap_err().remedy, Some(Remedy::MaxMemory));
    }
}

#[test]
fn amplification_is_refused_everywhere() {
    let options = ReadOptions { recover: true, ..ReadOptions::default() };
    let defaults =
        format!("<!DOCTYPE a [<!ATTLIST b c CDATA '{}'>]><a>{}</a>", " ".repeat(100_000), "<b/>".repeat(1000));
    let bombs =
        [laughs('&', "&") + "]><a>&e9;</a>", laughs('&', "&") + "]><a b='&e9;'/>", laughs('%', "&#37;") + "%e9;]><a/>"];
    for input in bombs.into_iter().chain([defaults]) {
        let fault = check(&input, &options, 1 << 16).unwrap_err();
        assert!(fault.kind == FaultKind::Limit && fault.cause.contains("amplification"), "{fault}");
    }
}

#[test]
fn a_chain_of_entities_cannot_overflow_the_stack() {
    let chain: String = (0..1000).map(|n| format!("<!ENTITY e{n} '&e{};'>", n + 1)).collect();
    let found = read(format!("<!DOCTYPE a [{chain}]><a>&e0;</a>").as_bytes(), &ReadOptions::default());
    assert_eq!(found.fault.unwrap().kind, FaultKind::Limit);
}

#[test]
fn small_entities_are_never_counted() {
    let input = format!("<!DOCTYPE a [<!ENTITY e '{:200}'>]><a>{}", "", "&e;".repeat(100_000));
    let mut reader = Reader::new(&ReadOptions::default());
    assert!(reader.feed(input.as_bytes(), &mut Deaf).is_ok() && reader.is_splittable());
}

#[test]
fn batches_end_inside_long_feeds_and_expansions() {
    for input in [format!("<a>{}</a>", " ".repeat(1_100_000)), laughs('&', "&") + "]><a>&e3;</a>"] {
        let mut recorder = Recorder::default();
        assert_eq!(parse_str(&input, &ReadOptions::default(), &mut recorder), Ok(()));
        assert!((5..40).contains(&recorder.batches), "{}", recorder.batches);
    }
}

#[test]
fn recovery_does_not_search_to_the_end_again_and_again() {
    let options = ReadOptions { recover: true, ..ReadOptions::default() };
    let found = read_in_chunks(format!("<a>{}", "<?p ".repeat(200_000)).as_bytes(), &options, 0, &[1 << 16]);
    assert_eq!(found.fault.unwrap().kind, FaultKind::Limit);
}
