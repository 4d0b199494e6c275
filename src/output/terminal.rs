//! Colours, and control characters made harmless.

use std::fmt::Write;

use super::tokens::{Token, attributes, tokens};

pub(super) const INPUT_NAME: &str = "\x1b[35m";
pub(super) const LINE_NUMBER: &str = "\x1b[32m";
pub(super) const RULE_NAME: &str = "\x1b[33m";
const NAME: &str = "\x1b[34m";
const ATTRIBUTE: &str = "\x1b[36m";
const STRING: &str = "\x1b[32m";
const FAINT: &str = "\x1b[2m";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    Plain,
    Xml,
    Json,
}

pub(super) fn paint(color: &str, text: &str, out: &mut String) {
    out.extend([color, text, "\x1b[0m"]);
}

/// Appends `text` with each control character but tab and newline spelled out, so that no document drives a terminal.
pub(super) fn defuse(text: &str, syntax: Syntax, out: &mut String) {
    for c in text.chars() {
        let code = u32::from(c);
        _ = match syntax {
            _ if !c.is_control() || matches!(c, '\t' | '\n') => out.write_char(c),
            Syntax::Plain => write!(out, "\\u{{{code:x}}}"),
            Syntax::Xml => write!(out, "&#x{code:X};"),
            Syntax::Json => write!(out, "\\u{code:04X}"),
        };
    }
}

pub(super) fn highlight(text: &str, syntax: Syntax, out: &mut String) {
    match syntax {
        Syntax::Plain => out.push_str(text),
        Syntax::Json => highlight_json(text, out),
        Syntax::Xml => tokens(text).for_each(|(token, text)| match token {
            Token::Text => out.push_str(text),
            Token::Aside => paint(FAINT, text, out),
            Token::Start | Token::Empty | Token::End => highlight_tag(text, out),
        }),
    }
}

fn highlight_tag(tag: &str, out: &mut String) {
    let Some(mut done) = tag.find([' ', '\t', '\n']) else { return paint(NAME, tag, out) };
    paint(NAME, &tag[..done], out);
    for (lead, value) in attributes(&tag[done..]) {
        paint(ATTRIBUTE, lead, out);
        paint(STRING, value, out);
        done += lead.len() + value.len();
    }
    paint(NAME, &tag[done..], out);
}

fn highlight_json(mut json: &str, out: &mut String) {
    while let Some(start) = json.find('"') {
        let mut end = start + 1;
        while let Some(byte) = json.as_bytes().get(end).filter(|byte| **byte != b'"') {
            end += if *byte == b'\\' { 2 } else { 1 };
        }
        let Some((string, rest)) = json[start..].split_at_checked(end + 1 - start) else { break };
        out.push_str(&json[..start]);
        paint(if rest.starts_with(':') { NAME } else { STRING }, string, out);
        json = rest;
    }
    out.push_str(json);
}
