//! The events of the fast loop: spans of a checked strip, decoded only if the handler asks.

use super::play::Player;
use super::strip::Strip;
use super::tape::Token;
use crate::xml::{Attribute, Chars, Namespace, Place, RawName, StartTag};

/// Where a `QName` is in a strip.
#[derive(Clone, Copy, Default)]
pub(super) struct NameSpan {
    pub start: usize,
    /// Where the local part starts.
    pub local: usize,
    pub end: usize,
}

impl NameSpan {
    #[inline(always)]
    pub fn text(self, strip: Strip<'_>) -> &str {
        strip.slice(self.start, self.end)
    }

    /// Empty if there is none.
    #[inline(always)]
    pub fn prefix(self, strip: Strip<'_>) -> &str {
        if self.local == self.start { "" } else { strip.slice(self.start, self.local - 1) }
    }

    #[inline(always)]
    fn raw(self, strip: Strip<'_>) -> RawName<'_> {
        const MASKS: [u64; 9] = [0, !0 >> 56, !0 >> 48, !0 >> 40, !0 >> 32, !0 >> 24, !0 >> 16, !0 >> 8, !0];
        let text = self.text(strip);
        RawName { text, head: u64::from_le_bytes(*strip.vector(self.start)) & MASKS[text.len().min(8)] }
    }
}

/// An attribute written `name="value"`, with no space around the `=`.
#[derive(Clone, Copy, Default)]
pub(super) struct AttributeSpan {
    pub start: u16,
    /// The length of the prefix with its colon.
    pub prefix: u16,
    pub equals: u16,
    pub closing_quote: u16,
}

impl AttributeSpan {
    #[inline(always)]
    pub fn name(self) -> NameSpan {
        let start = usize::from(self.start);
        NameSpan { start, local: start + usize::from(self.prefix), end: self.equals.into() }
    }

    /// The value, if it needs no decoding.
    #[inline(always)]
    pub fn verbatim(self, strip: Strip<'_>) -> Option<&str> {
        strip.verbatim::<true>(usize::from(self.equals) + 2, self.closing_quote.into())
    }
}

pub(super) struct PlainTag<'a> {
    /// Its namespaces have this tag's declarations, which are the latest `declarations`.
    pub player: &'a Player<'a>,
    pub token: &'a Token,
    /// In place of those on the tape, among which there are declarations.
    pub attributes: Option<&'a [AttributeSpan]>,
    pub declarations: usize,
}

impl StartTag for PlainTag<'_> {
    #[inline(always)]
    fn name(&self) -> RawName<'_> {
        self.token.name().raw(self.player.strip)
    }

    #[inline]
    fn namespace(&self) -> &Namespace {
        self.player.namespaces.of_prefix(self.token.name().prefix(self.player.strip))
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.player.strip.place(self.token.open.into())
    }

    #[inline(always)]
    fn attributes(&self) -> impl Iterator<Item = impl Attribute> {
        let spans = self.attributes.unwrap_or_else(|| self.player.attributes(self.token));
        spans.iter().map(|span| PlainAttribute { player: self.player, span })
    }

    #[inline(always)]
    fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.player.namespaces.latest(self.declarations)
    }
}

struct PlainAttribute<'a> {
    player: &'a Player<'a>,
    span: &'a AttributeSpan,
}

impl Chars for PlainAttribute<'_> {
    #[inline]
    fn verbatim(&self) -> Option<&str> {
        self.span.verbatim(self.player.strip)
    }

    #[inline]
    fn append_to(&self, out: &mut String) {
        self.player.strip.decode::<true>(usize::from(self.span.equals) + 2, self.span.closing_quote.into(), out);
    }
}

impl Attribute for PlainAttribute<'_> {
    #[inline(always)]
    fn name(&self) -> RawName<'_> {
        self.span.name().raw(self.player.strip)
    }

    #[inline]
    fn namespace(&self) -> &Namespace {
        self.player.namespaces.of_attribute_prefix(self.span.name().prefix(self.player.strip))
    }

    #[inline]
    fn spelling(&self) -> Option<&str> {
        let source = self.player.strip.slice(usize::from(self.span.equals) + 2, self.span.closing_quote.into());
        (!self.player.tape.has_rare_references()).then_some(source)
    }

    #[inline(always)]
    fn place(&self) -> Place {
        self.player.strip.place(self.span.start.into())
    }

    #[inline(always)]
    fn end_offset(&self) -> u64 {
        self.player.strip.place(usize::from(self.span.closing_quote) + 1).offset
    }
}

/// Text whose references all stand for one character.
pub(super) struct PlainText<'a> {
    pub strip: &'a Strip<'a>,
    pub start: usize,
    pub end: usize,
}

impl Chars for PlainText<'_> {
    #[inline]
    fn verbatim(&self) -> Option<&str> {
        self.strip.verbatim::<false>(self.start, self.end)
    }

    #[inline]
    fn append_to(&self, out: &mut String) {
        self.strip.decode::<false>(self.start, self.end, out);
    }
}
