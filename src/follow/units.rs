//! Finds a few pieces of markup in bytes that have not been decoded.

use std::ops::Range;

use memchr::memmem;

use crate::xml::{ByteOrder, Encoding, Reader};

/// How many characters at the end of some bytes are looked at.
const REACH: usize = 256;

const DECLARATION: &[u8] = b"<?xml ";

/// How the bytes that a reader is to get next spell ASCII.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    width: usize,
    /// Where in a code unit the ASCII byte is.
    low: usize,
    /// Where the first whole unit starts.
    first: usize,
}

/// How a file starts that has no prolog.
pub(crate) struct Content {
    /// The length of the text before the first tag, unless that is all white space.
    pub text: usize,
    /// The name in the first tag, if that is a start tag.
    pub element: Option<Vec<u8>>,
}

/// Only ASCII is the same in every encoding, so only that is compared.
pub(crate) fn is_same_name(one: &[u8], other: &[u8]) -> bool {
    one.iter().filter(|byte| byte.is_ascii()).eq(other.iter().filter(|byte| byte.is_ascii()))
}

/// The name that `text` starts with.
fn name_in(text: &[u8]) -> &[u8] {
    text.split(|byte| byte.is_ascii_whitespace() || b"/<>".contains(byte)).next().unwrap_or_default()
}

/// Whether the declaration at `at` stands between the end tag of one document and the same start tag of the next.
fn is_between_twins(bytes: &[u8], at: usize) -> bool {
    let (before, after) = (&bytes[at.saturating_sub(REACH)..at], &bytes[at..bytes.len().min(at + REACH)]);
    let Some(tag) = memchr::memchr(b'>', after).and_then(|end| after[end + 1..].trim_ascii_start().strip_prefix(b"<"))
    else {
        return false;
    };
    let closed = before.trim_ascii_end().strip_suffix(b">").and_then(|before| before.strip_suffix(name_in(tag)));
    name_in(tag).len() < tag.len() && closed.is_some_and(|before| before.ends_with(b"</"))
}

impl Units {
    pub fn of(reader: &Reader, next: &[u8]) -> Self {
        let (encoding, first) = reader.units_of(next);
        let is_big = matches!(encoding, Encoding::Utf16(ByteOrder::Big) | Encoding::Utf32(ByteOrder::Big));
        Self { width: encoding.width(), low: if is_big { encoding.width() - 1 } else { 0 }, first }
    }

    /// For bytes that start with a whole unit.
    pub fn aligned(self) -> Self {
        Self { first: 0, ..self }
    }

    /// The start of the unit whose ASCII byte is at `offset`.
    pub fn unit_start(self, offset: u64) -> u64 {
        offset.saturating_sub(self.low as u64)
    }

    fn encode(self, ascii: &[u8]) -> Vec<u8> {
        let mut encoded = vec![0; ascii.len() * self.width];
        encoded.iter_mut().skip(self.low).step_by(self.width).zip(ascii).for_each(|(unit, byte)| *unit = *byte);
        encoded
    }

    /// Where the XML declarations start that may interrupt a document. A writer may have died in the middle of a unit
    /// before one.
    pub fn restarts(self, bytes: &[u8]) -> impl Iterator<Item = usize> {
        let (finder, mut from) = (memmem::Finder::new(&self.encode(DECLARATION)).into_owned(), 0);
        let next = move || finder.find(&bytes[from..]).map(|at| from + at).inspect(|at| from = at + 1);
        // A log of many small documents would otherwise be fed one at a time.
        std::iter::from_fn(next).filter(|at| !is_between_twins(bytes, *at))
    }

    /// Where a declaration may start that the bytes end in the middle of.
    pub fn cut_declaration(self, bytes: &[u8]) -> Option<usize> {
        let declaration = self.encode(DECLARATION);
        (bytes.len().saturating_sub(declaration.len() - 1)..bytes.len())
            .find(|at| declaration.starts_with(&bytes[*at..]))
    }

    /// The first whole end tag, and its name.
    pub fn first_end_tag(self, bytes: &[u8]) -> Option<(Range<usize>, Vec<u8>)> {
        let is_aligned = |at: &usize| at % self.width == self.first;
        let start = memmem::find_iter(bytes, &self.encode(b"</")).find(is_aligned)?;
        let (_, text) = self.aligned().narrow(&bytes[start..bytes.len().min(start + REACH * self.width)], REACH);
        let length = (memchr::memchr(b'>', &text)? + 1) * self.width;
        Some((start..start + length, name_in(&text[2..]).into()))
    }

    /// `None` if `head`, a file's first bytes, starts a document or is in another encoding.
    pub fn content(self, head: &[u8]) -> Option<Content> {
        let marks: [&[u8]; 3] = [b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF"];
        let (_, text) = self.narrow(head, head.len());
        let (before, tag) = text.split_at(memchr::memchr(b'<', &text).unwrap_or(text.len()));
        let is_foreign = tag.get(1) == Some(&0) || self.width > 1 && !head.contains(&0);
        if is_foreign
            || marks.iter().any(|mark| head.starts_with(mark))
            || matches!(tag, [_, b'?', ..] | [_, b'!', b'D' | b'-', ..])
        {
            return None;
        }
        let element = tag.get(1..).map(name_in).filter(|name| !name.is_empty()).map(Vec::from);
        Some(Content { text: if before.trim_ascii().is_empty() { 0 } else { before.len() * self.width }, element })
    }

    /// Whether an element of that name ends in `bytes`, with no prolog of a new document after it.
    pub fn has_record(self, bytes: &[u8], name: &str) -> bool {
        let ((_, text), tag) = (self.narrow(bytes, bytes.len()), format!("</{name}>"));
        let goes_on =
            |at: usize| matches!(text[at + tag.len()..].trim_ascii_start(), [b'<', next, ..] if !b"?!".contains(next));
        memmem::find_iter(&text, &tag).any(goes_on)
    }

    /// The last `reach` whole units as one byte each, and the offset of the first of them.
    fn narrow(self, bytes: &[u8], reach: usize) -> (usize, Vec<u8>) {
        let start =
            self.first + (bytes.len().saturating_sub(self.first) / self.width).saturating_sub(reach) * self.width;
        let is_ascii = |unit: &[u8]| unit.iter().enumerate().all(|(at, byte)| at == self.low || *byte == 0);
        let units = bytes.get(start..).unwrap_or_default().chunks_exact(self.width);
        (start, units.map(|unit| if is_ascii(unit) { unit[self.low] } else { 0xFF }).collect())
    }

    /// Where the bytes end in what may become an end tag or a declaration, or else their length.
    pub fn before_unfinished_tag(self, bytes: &[u8]) -> usize {
        let (start, text) = self.narrow(bytes, REACH);
        let whole = start + text.len() * self.width;
        match text.iter().rposition(|byte| matches!(byte, b'<' | b'>')).map(|at| (at, &text[at..])) {
            Some((at, [b'<'] | [b'<', b'/' | b'?', ..])) => start + at * self.width,
            _ => whole.min(bytes.len()),
        }
    }

    /// The starts of the end tags that the bytes end with, white space aside.
    pub fn final_end_tags(self, bytes: &[u8]) -> Vec<usize> {
        let (start, text) = self.narrow(bytes, REACH);
        let (mut starts, mut rest) = (Vec::new(), &text[..]);
        while let Some(inside) = rest.trim_ascii_end().strip_suffix(b">")
            && let Some(at) = inside.iter().rposition(|byte| matches!(byte, b'<' | b'>'))
            && inside[at..].starts_with(b"</")
        {
            starts.insert(0, start + at * self.width);
            rest = &rest[..at];
        }
        starts
    }

    /// The start of the tag that `offset` lies in or follows.
    pub fn tag_around(self, bytes: &[u8], offset: usize) -> usize {
        let (start, text) = self.narrow(&bytes[..bytes.len().min(offset + self.width)], REACH);
        text.iter().rposition(|byte| *byte == b'<').map_or(0, |at| start + at * self.width)
    }

    /// The offsets just past each `>` among the last `reach` characters.
    pub fn tag_ends(self, bytes: &[u8], reach: usize) -> Vec<usize> {
        let (start, text) = self.narrow(bytes, reach);
        memchr::memchr_iter(b'>', &text).map(|at| start + (at + 1) * self.width).collect()
    }
}
