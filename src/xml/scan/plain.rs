//! The events of the fast loop: spans of a checked strip, decoded only if the handler asks.

use crate::xml::chars::{Reference, reference};
use crate::xml::namespaces::Namespaces;
use crate::xml::simd::Index;
use crate::xml::{Attribute, Chars, Namespace, Place, RawName, StartTag};

/// A window from the start of its indexed strip. Positions count from there.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    pub window: &'a str,
    pub origin: usize,
    pub text: &'a str,
    name_bits: &'a [u8],
    base: u64,
}

impl<'a> Strip<'a> {
    pub fn new(window: &'a str, index: &'a Index, base: u64) -> Self {
        let origin = index.start;
        Self { window, origin, text: &window[origin..], name_bits: index.name_bits(), base: base + origin as u64 }
    }

    #[inline(always)]
    pub fn byte(self, at: usize) -> u8 {
        self.text.as_bytes()[at]
    }

    #[inline(always)]
    pub fn bytes(self, start: usize, end: usize) -> &'a [u8] {
        &self.text.as_bytes()[start..end]
    }

    #[inline(always)]
    pub fn slice(self, start: usize, end: usize) -> &'a str {
        &self.text[start..end]
    }

    #[inline(always)]
    pub fn vector<const N: usize>(self, at: usize) -> &'a [u8; N] {
        self.text.as_bytes()[at..].first_chunk().expect("slack follows a strip")
    }

    #[inline(always)]
    pub fn place(self, at: usize) -> Place {
        Place { offset: self.base + at as u64, rank: 0 }
    }

    /// Where the ASCII name characters from `start` end, or a place among them if there are more than 56.
    #[inline(always)]
    pub fn name_run_end(self, start: usize) -> usize {
        let word = u64::from_le_bytes(*self.name_bits[start / 8..].first_chunk().expect("padding follows the bits"));
        start + (!(word >> (start % 8)) | 1 << 56).trailing_zeros() as usize
    }

    /// A number under 64 that equal names share.
    #[inline(always)]
    pub fn fingerprint(self, start: usize, end: usize) -> usize {
        (usize::from(self.byte(start)) + 3 * usize::from(self.byte(end - 1)) + 8 * (end - start)) % 64
    }

    #[inline(always)]
    pub fn starts_with_xmln(self, at: usize) -> bool {
        self.vector(at) == b"xmln"
    }

    /// `name` starts at `start`.
    #[inline(always)]
    fn raw_name(self, start: usize, name: &'a str) -> RawName<'a> {
        let unused_bits = 8 * 8usize.saturating_sub(name.len());
        RawName { text: name, head: u64::from_le_bytes(*self.vector(start)) & u64::MAX >> unused_bits }
    }
}

/// An attribute written `name="value"`, with no space around the `=`.
#[derive(Clone, Copy, Default)]
pub(super) struct AttributeSpan {
    start: u16,
    local: u16,
    equals: u16,
    closing_quote: u16,
}

impl AttributeSpan {
    #[inline(always)]
    pub fn new(start: usize, local: usize, equals: usize, closing_quote: usize) -> Self {
        Self { start: start as u16, local: local as u16, equals: equals as u16, closing_quote: closing_quote as u16 }
    }

    #[inline(always)]
    pub fn name(self, strip: Strip<'_>) -> &str {
        strip.slice(self.start.into(), self.equals.into())
    }

    #[inline(always)]
    pub fn local_name(self, strip: Strip<'_>) -> &[u8] {
        strip.bytes(self.local.into(), self.equals.into())
    }

    #[inline(always)]
    fn source(self, strip: Strip<'_>) -> &str {
        strip.slice(usize::from(self.equals) + 2, self.closing_quote.into())
    }

    /// The value, if it needs no decoding.
    #[inline(always)]
    pub fn plain_value(self, strip: Strip<'_>) -> Option<&str> {
        Some(self.source(strip)).filter(|source| find_coded::<true>(source.as_bytes()).is_none())
    }
}

pub(super) struct PlainTag<'a> {
    pub strip: Strip<'a>,
    pub open: usize,
    pub name: &'a str,
    /// Where the local part of the name starts.
    pub local: usize,
    pub attributes: &'a [AttributeSpan],
    /// With this tag's declarations, which are the latest `declarations`.
    pub namespaces: &'a Namespaces,
    pub declarations: usize,
}

impl StartTag for PlainTag<'_> {
    #[inline(always)]
    fn name(&self) -> RawName<'_> {
        self.strip.raw_name(self.open + 1, self.name)
    }

    #[inline]
    fn namespace(&self) -> &Namespace {
        self.namespaces.of_prefix(&self.name[..(self.local - self.open - 1).saturating_sub(1)])
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.strip.place(self.open)
    }

    #[inline(always)]
    fn attributes(&self) -> impl Iterator<Item = impl Attribute> {
        self.attributes.iter().map(|&span| PlainAttribute { tag: self, span })
    }

    #[inline(always)]
    fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.namespaces.latest(self.declarations)
    }
}

struct PlainAttribute<'a> {
    tag: &'a PlainTag<'a>,
    span: AttributeSpan,
}

impl Chars for PlainAttribute<'_> {
    #[inline]
    fn verbatim(&self) -> Option<&str> {
        self.span.plain_value(self.tag.strip)
    }

    #[inline]
    fn append_to(&self, out: &mut String) {
        decode::<true>(self.span.source(self.tag.strip), out);
    }
}

impl Attribute for PlainAttribute<'_> {
    #[inline(always)]
    fn name(&self) -> RawName<'_> {
        self.tag.strip.raw_name(self.span.start.into(), self.span.name(self.tag.strip))
    }

    #[inline]
    fn namespace(&self) -> &Namespace {
        self.tag.namespaces.of_attribute(if self.span.local == self.span.start {
            ""
        } else {
            self.span.name(self.tag.strip)
        })
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.tag.strip.place(self.span.start.into())
    }

    #[inline(always)]
    fn end_offset(&self) -> u64 {
        self.tag.strip.place(usize::from(self.span.closing_quote) + 1).offset
    }
}

/// Text whose references all stand for one character.
pub(super) struct PlainText<'a>(pub &'a str);

impl Chars for PlainText<'_> {
    #[inline]
    fn verbatim(&self) -> Option<&str> {
        find_coded::<false>(self.0.as_bytes()).is_none().then_some(self.0)
    }

    #[inline]
    fn append_to(&self, out: &mut String) {
        decode::<false>(self.0, out);
    }
}

/// The first byte that does not stand for itself, in text or `IN_VALUE`.
#[inline]
fn find_coded<const IN_VALUE: bool>(bytes: &[u8]) -> Option<usize> {
    if IN_VALUE {
        bytes.iter().position(|&byte| byte == b'&' || byte < b' ')
    } else {
        memchr::memchr2(b'&', b'\r', bytes)
    }
}

fn decode<const IN_VALUE: bool>(mut source: &str, out: &mut String) {
    while let Some(at) = find_coded::<IN_VALUE>(source.as_bytes()) {
        out.push_str(&source[..at]);
        let white_space = if IN_VALUE { ' ' } else { '\n' };
        let (c, end) = match source.as_bytes()[at..] {
            [b'&', ..] => match reference(source, at) {
                (Reference::Char(c), end) => (c, end),
                _ => unreachable!("the fast loop takes no other reference"),
            },
            [b'\r', b'\n', ..] => (white_space, at + 2),
            _ => (white_space, at + 1),
        };
        out.push(c);
        source = &source[end..];
    }
    out.push_str(source);
}
