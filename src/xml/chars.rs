//! The smallest productions of XML: characters, names and references.

use std::borrow::Cow;

/// `S ::= (#x20 | #x9 | #xD | #xA)+`
#[inline]
pub(super) fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | b'\n')
}

/// As `==`, but with no call for a text as short as most names and keys. The call is slowest of all for empty ones.
#[inline(always)]
pub(crate) fn is_same_text(one: &str, other: &str) -> bool {
    #[inline(always)]
    fn ends_agree<const N: usize>(one: &[u8], other: &[u8]) -> bool {
        (one.first_chunk::<N>() == other.first_chunk()) & (one.last_chunk::<N>() == other.last_chunk())
    }
    let (one, other) = (one.as_bytes(), other.as_bytes());
    one.len() == other.len()
        && match one.len() {
            0..2 => ends_agree::<1>(one, other),
            2..4 => ends_agree::<2>(one, other),
            4..8 => ends_agree::<4>(one, other),
            8..=16 => ends_agree::<8>(one, other),
            _ => one == other,
        }
}

/// Where the white space at `from` ends.
pub(super) fn space_end(text: &str, from: usize) -> usize {
    from + text.as_bytes()[from..].iter().take_while(|&&byte| is_space(byte)).count()
}

/// `Char ::= #x9 | #xA | #xD | [#x20-#xD7FF] | [#xE000-#xFFFD] | [#x10000-#x10FFFF]`
fn is_legal(c: char) -> bool {
    matches!(c, '\t' | '\n' | '\r' | ' '..='\u{FFFD}' | '\u{10000}'..)
}

/// Whether the character that starts at `at` is not a `Char`.
#[inline]
pub(super) fn is_illegal_at(bytes: &[u8], at: usize) -> bool {
    match bytes[at] {
        0xEF => matches!(bytes[at + 1..], [0xBF, 0xBE | 0xBF, ..]),
        byte => byte < b' ' && !is_space(byte),
    }
}

/// The first byte that is one of `stops` or starts an illegal character.
#[inline]
pub(super) fn find_stop<const N: usize>(text: &str, from: usize, stops: [u8; N]) -> Option<usize> {
    let bytes = text.as_bytes();
    let is_suspect = |byte: u8| {
        let is_control = (byte < b' ') & (byte != b'\n') & (byte != b'\t') & (byte != b'\r');
        stops.iter().fold(is_control | (byte == 0xEF), |found, &stop| found | (byte == stop))
    };
    let mut at = from;
    while at < bytes.len() {
        // No early exit from a chunk, so that it becomes a few vector instructions.
        let is_clean = |chunk: &[u8; 16]| !chunk.iter().fold(false, |found, &byte| found | is_suspect(byte));
        at += 16 * bytes[at..].as_chunks().0.iter().take_while(|chunk| is_clean(chunk)).count();
        let end = bytes.len().min(at + 16);
        if let Some(found) = (at..end).find(|&at| stops.contains(&bytes[at]) || is_illegal_at(bytes, at)) {
            return Some(found);
        }
        at = end;
    }
    None
}

pub(super) fn find_illegal(text: &str, from: usize) -> Option<usize> {
    find_stop(text, from, [])
}

/// Where the character at `at` ends, or `at` at the end of `text`.
pub(super) fn char_end(text: &str, at: usize) -> usize {
    at + text[at..].chars().next().map_or(0, char::len_utf8)
}

/// The nearest character boundary at or before `at`.
pub(super) fn boundary_before(text: &str, at: usize) -> usize {
    (0..=at.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0)
}

/// `NameStartChar`
pub(super) fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | ':' | '_' | '\u{C0}'..='\u{D6}' | '\u{D8}'..='\u{F6}' | '\u{F8}'..='\u{2FF}'
        | '\u{370}'..='\u{37D}' | '\u{37F}'..='\u{1FFF}' | '\u{200C}'..='\u{200D}' | '\u{2070}'..='\u{218F}'
        | '\u{2C00}'..='\u{2FEF}' | '\u{3001}'..='\u{D7FF}' | '\u{F900}'..='\u{FDCF}' | '\u{FDF0}'..='\u{FFFD}'
        | '\u{10000}'..='\u{EFFFF}')
}

/// `NameChar`
fn is_name_char(c: char) -> bool {
    is_name_start(c) || matches!(c, '-' | '.' | '0'..='9' | '\u{B7}' | '\u{300}'..='\u{36F}' | '\u{203F}'..='\u{2040}')
}

/// Where the `Nmtoken` at `from` ends: at `from` if there is none.
pub(super) fn token_end(text: &str, from: usize) -> usize {
    text[from..].find(|c| !is_name_char(c)).map_or(text.len(), |length| from + length)
}

/// Where the `Name` at `from` ends: at `from` if there is none.
pub(super) fn name_end(text: &str, from: usize) -> usize {
    if text[from..].starts_with(is_name_start) { token_end(text, from) } else { from }
}

/// The prefix, or nothing, and the local part.
#[inline]
pub(super) fn split_name(name: &str) -> (&str, &str) {
    match name.bytes().position(|byte| byte == b':') {
        Some(colon) => (&name[..colon], &name[colon + 1..]),
        None => ("", name),
    }
}

/// Whether a `Name` is also a `QName ::= (NCName ':')? NCName`.
pub(super) fn is_qualified(name: &str) -> bool {
    let local = split_name(name).1;
    !name.starts_with(':') && local.starts_with(is_name_start) && !local.contains(':')
}

/// What stands at an `&`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reference<'a> {
    /// A character reference, or one of the five predefined entities.
    Char(char),
    /// A character reference to something that is not a `Char`.
    Illegal(u32),
    Entity(&'a str),
    /// Not a reference. It ends with the character that shows this.
    Broken,
    /// The text ends too early to tell.
    Cut,
}

/// `Reference ::= '&' Name ';' | '&#' [0-9]+ ';' | '&#x' [0-9a-fA-F]+ ';'`, and where it ends.
pub(super) fn reference(text: &str, at: usize) -> (Reference<'_>, usize) {
    let bytes = text.as_bytes();
    let (start, radix) = match bytes[at + 1..] {
        [b'#', b'x', ..] => (at + 3, Some(16)),
        [b'#', ..] => (at + 2, Some(10)),
        _ => (at + 1, None),
    };
    let (mut end, mut code) = (start, 0u32);
    match radix {
        Some(radix) => {
            while let Some(digit) = bytes.get(end).and_then(|&byte| char::from(byte).to_digit(radix)) {
                code = code.saturating_mul(radix).saturating_add(digit);
                end += 1;
            }
        }
        None => end = name_end(text, start),
    }
    let found = match bytes.get(end) {
        None => Reference::Cut,
        Some(&next) if next != b';' || end == start => Reference::Broken,
        _ if radix.is_some() => {
            char::from_u32(code).filter(|&c| is_legal(c)).map_or(Reference::Illegal(code), Reference::Char)
        }
        _ => match &text[start..end] {
            "lt" => Reference::Char('<'),
            "gt" => Reference::Char('>'),
            "amp" => Reference::Char('&'),
            "quot" => Reference::Char('"'),
            "apos" => Reference::Char('\''),
            name => Reference::Entity(name),
        },
    };
    (found, char_end(text, end))
}

/// The character that a reference to `high` stands for if the other half of a surrogate pair follows at `at`.
pub(super) fn join_surrogates(high: u32, text: &str, at: usize) -> Option<(char, usize)> {
    if !text[at..].starts_with('&') {
        return None;
    }
    let (Reference::Illegal(low), end) = reference(text, at) else { return None };
    let units = [u16::try_from(high).ok()?, u16::try_from(low).ok()?];
    char::decode_utf16(units).next()?.ok().filter(|&c| c >= '\u{10000}').map(|c| (c, end))
}

/// Appends `text` with `\n` for each line end.
pub(super) fn push_lines(mut text: &str, out: &mut String) {
    while let Some(at) = memchr::memchr(b'\r', text.as_bytes()) {
        out.push_str(&text[..at]);
        text = &text[at + 1..];
        if !text.starts_with('\n') {
            out.push('\n');
        }
    }
    out.push_str(text);
}

/// `text` with `\n` for each line end.
pub(super) fn with_line_feeds(text: &str) -> Cow<'_, str> {
    if !text.contains('\r') {
        return Cow::Borrowed(text);
    }
    let mut out = String::with_capacity(text.len());
    push_lines(text, &mut out);
    Cow::Owned(out)
}

/// Appends the source that reads back as `value`: in text, or in an attribute between `quote`s.
pub(super) fn push_escaped(value: &str, quote: Option<char>, out: &mut String) {
    for c in value.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '&' => out.push_str("&amp;"),
            '\r' => out.push_str("&#13;"),
            '>' if quote.is_none() => out.push_str("&gt;"),
            '\n' if quote.is_some() => out.push_str("&#10;"),
            '\t' if quote.is_some() => out.push_str("&#9;"),
            '"' if quote == Some(c) => out.push_str("&quot;"),
            '\'' if quote == Some(c) => out.push_str("&apos;"),
            _ => out.push(c),
        }
    }
}

/// A name or value short enough for a message.
pub(super) fn brief(text: &str) -> Cow<'_, str> {
    match text.char_indices().nth(80) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}
