//! Comments, processing instructions and XML declarations, as both content and DTDs have them.

use std::ops::Range;

use super::chars::{brief, find_illegal, find_stop, is_space, name_end, space_end};
use super::problem::Problem;

/// `Comment ::= '<!--' ((Char - '-') | ('-' (Char - '-')))* '-->'`
///
/// The first broken rule from `from` on, in a comment whose `-->` is at `end`.
pub(super) fn comment_problem(text: &str, mut from: usize, end: usize) -> Option<Box<Problem>> {
    loop {
        let at = find_stop(&text[..end], from, [b'-'])?;
        match text.as_bytes()[at..] {
            [b'-', b'-', ..] => return Some(Problem::malformed(at..at + 2, "'--' is not allowed inside a comment")),
            [b'-', ..] => from = at + 1,
            _ => return Some(Problem::illegal_character(text, at)),
        }
    }
}

/// `PI ::= '<?' PITarget (S (Char* - (Char* '?>' Char*)))? '?>'`
///
/// The target and the data of the instruction at `start`, whose `?>` is at `end`. The data is not yet checked.
pub(super) fn instruction(text: &str, start: usize, end: usize) -> Result<(&str, Range<usize>), Box<Problem>> {
    let target_end = name_end(text, start + 2);
    let target = &text[start + 2..target_end];
    if target.is_empty() {
        Err(Problem::expected("a name after '<?'", text, target_end))
    } else if target.eq_ignore_ascii_case("xml") || target.contains(':') {
        Err(Problem::malformed(start..target_end, format!("'{}' cannot name a processing instruction", brief(target))))
    } else if target_end < end && !is_space(text.as_bytes()[target_end]) {
        Err(Problem::expected("white space or '?>'", text, target_end))
    } else {
        Ok((target, space_end(text, target_end)..end))
    }
}

pub(super) fn check_characters(text: &str, span: Range<usize>) -> Result<(), Box<Problem>> {
    find_illegal(&text[..span.end], span.start).map_or(Ok(()), |at| Err(Problem::illegal_character(text, at)))
}

/// Whether an XML or text declaration starts `text`.
pub(super) fn starts_declaration(text: &[u8]) -> bool {
    matches!(text, [b'<', b'?', b'x', b'm', b'l', next, ..] if is_space(*next) || *next == b'?')
}

#[derive(Debug, Default)]
pub(super) struct Declaration<'a> {
    pub version: Option<&'a str>,
    pub encoding: Option<&'a str>,
    pub standalone: bool,
}

impl<'a> Declaration<'a> {
    /// `XMLDecl ::= '<?xml' VersionInfo EncodingDecl? SDDecl? S? '?>'`
    ///
    /// `TextDecl ::= '<?xml' VersionInfo? EncodingDecl S? '?>'`, which starts an entity.
    pub fn parse(text: &'a str, start: usize, starts_entity: bool) -> Result<Self, Box<Problem>> {
        let is_version = |value: &str| {
            value.strip_prefix("1.").is_some_and(|minor| !minor.is_empty() && minor.bytes().all(|b| b.is_ascii_digit()))
        };
        let is_label = |value: &str| {
            value.starts_with(|c: char| c.is_ascii_alphabetic())
                && value.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte))
        };
        let mut at = start + "<?xml".len();
        let version = setting(text, &mut at, "version", !starts_entity, is_version)?;
        let encoding = setting(text, &mut at, "encoding", starts_entity, is_label)?;
        let standalone = !starts_entity
            && setting(text, &mut at, "standalone", false, |value| matches!(value, "yes" | "no"))? == Some("yes");
        at = space_end(text, at);
        if !text[at..].starts_with("?>") {
            return Err(Problem::expected("'?>' to end the XML declaration", text, at));
        }
        Ok(Self { version, encoding, standalone })
    }
}

/// `S name Eq ('"' value '"' | "'" value "'")`
fn setting<'a>(
    text: &'a str,
    at: &mut usize,
    name: &str,
    is_required: bool,
    is_valid: fn(&str) -> bool,
) -> Result<Option<&'a str>, Box<Problem>> {
    let start = space_end(text, *at);
    if start == *at || !text[start..].starts_with(name) {
        return if is_required {
            Err(Problem::expected(&format!("'{name}' in the XML declaration"), text, start))
        } else {
            Ok(None)
        };
    }
    let equals = space_end(text, start + name.len());
    if !text[equals..].starts_with('=') {
        return Err(Problem::expected("'='", text, equals));
    }
    let open = space_end(text, equals + 1);
    let quote = text[open..].chars().next().filter(|c| matches!(c, '"' | '\''));
    let Some((value, _)) = quote.and_then(|quote| text[open + 1..].split_once(quote)) else {
        return Err(Problem::expected("a value in quotes", text, open));
    };
    *at = open + value.len() + 2;
    if !is_valid(value) {
        return Err(Problem::malformed(open..*at, format!("{:?} is not a valid value of '{name}'", brief(value))));
    }
    Ok(Some(value))
}
