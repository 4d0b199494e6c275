//! A list of checked tags, which the [walk](super::walk) writes and the [player](super::play) reads.

use super::Stop;
use super::plain::{AttributeSpan, NameSpan};
use super::strip::Strip;
use super::suspects::{Harmless, MAX_REFERENCE};
use super::walk::Walk;
use crate::xml::chars::boundary_before;
use crate::xml::simd::{Index, STRIP};

pub(super) const MAX_TOKENS: usize = 1024;

/// An attribute takes at least five bytes, so a strip cannot have as many.
pub(super) const MAX_SPANS: usize = STRIP / 4;

/// A tag with more attributes is left to the careful reader, which finds duplicates in linear time.
pub(super) const MAX_ATTRIBUTES: usize = u8::MAX as usize;

/// How deep elements nest on one tape.
pub(super) const MAX_NESTING: usize = 64;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Kind {
    /// A whole element with at most text in it, as most are.
    #[default]
    Leaf,
    Start,
    End,
}

/// Positions are in the strip. An end tag has only its `open`, `end`, `extent`, `kind` and `class`.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub(super) struct Token {
    /// Of the `<`.
    pub open: u16,
    pub name_length: u16,
    /// Just past the token's last `>`.
    pub end: u16,
    /// Where a leaf's text starts.
    pub text: u16,
    pub first_span: u16,
    /// How many of the next tokens belong to the element, with the flags below. With neither flag set, it is known
    /// to be good and can be passed over in one step.
    pub extent: u16,
    pub spans: u8,
    /// The length of the prefix with its colon.
    pub prefix: u8,
    pub kind: Kind,
    /// Of the local name, for a [`Sieve`](crate::xml::Sieve).
    pub class: u8,
}

impl Token {
    /// The element goes on past the tape, or holds a tag that needs binding.
    pub const UNSURE: u16 = 1 << 14;
    /// The tag has a prefix or an `xmlns` that the namespaces must be asked about.
    pub const NEEDS_BINDING: u16 = 1 << 15;

    #[inline(always)]
    pub fn name(&self) -> NameSpan {
        let start = usize::from(self.open) + 1;
        NameSpan { start, local: start + usize::from(self.prefix), end: start + usize::from(self.name_length) }
    }
}

/// The tokens of a run of good content. All that lies between them is good text.
#[derive(Default)]
pub(super) struct Tape {
    walk: Option<Box<Walk>>,
    count: usize,
    start: usize,
    /// Where the good text after the last token ends.
    pub end: usize,
    pub stop: Stop,
    /// It outlasts a new start inside it.
    harmless: Option<Harmless>,
}

impl Tape {
    pub fn clear(&mut self) {
        (self.count, self.start, self.end, self.harmless) = (0, 0, 0, None);
    }

    #[inline(always)]
    pub fn tokens(&self) -> &[Token] {
        self.walk.as_ref().map_or(&[], |walk| &walk.tokens[..self.count])
    }

    #[inline(always)]
    pub fn spans(&self) -> &[AttributeSpan] {
        self.walk.as_ref().map_or(&[], |walk| &walk.spans)
    }

    #[inline]
    pub fn has_rare_references(&self) -> bool {
        self.harmless.as_ref().is_none_or(|harmless| harmless.has_rare_references)
    }

    /// The next token for a reader at `pos`, if that is on the tape and not inside a token.
    pub fn seek(&self, pos: usize) -> Option<usize> {
        if !(self.start..self.end).contains(&pos) {
            return None;
        }
        let next = self.tokens().partition_point(|token| usize::from(token.end) <= pos);
        self.tokens().get(next).is_none_or(|token| pos <= token.open.into()).then_some(next)
    }

    /// Starts afresh at `start`.
    pub fn record(&mut self, strip: Strip, index: &Index, start: usize, strict: bool) {
        let walk = self.walk.get_or_insert_with(Walk::new);
        self.harmless.take_if(|harmless| !(harmless.span.start..=harmless.span.end).contains(&start));
        let limit = self.harmless.get_or_insert_with(|| Harmless::starting_at(start, strip, index)).span.end;
        let marks = index.marks();
        let [first, last] = [start, limit].map(|at| marks.partition_point(|&mark| usize::from(mark) < at));
        let (count, end, mut stop) = walk.run(&strip, &marks[first..last], strict);
        if stop == Stop::StripEnds && limit < strip.length() {
            stop = Stop::Unusual;
        }
        let text_start = walk.tokens[..count].last().map_or(start, |last| last.end.into());
        let end = match end {
            Some(end) if strip.byte(end) == b'<' => end,
            _ => safe_cut(strip.text, text_start, end.unwrap_or(limit)),
        };
        (self.count, self.start, self.end, self.stop) = (count, start, end, stop);
    }
}

/// The last place in `start..=end` that is not inside a character, a reference, a line end or a `]]>`.
fn safe_cut(text: &str, start: usize, end: usize) -> usize {
    let bytes = text.as_bytes();
    let end = boundary_before(text, end).max(start);
    let last_delimiter =
        (end.saturating_sub(MAX_REFERENCE).max(start)..end).rfind(|&at| matches!(bytes[at], b'&' | b';'));
    match (last_delimiter, &bytes[start..end]) {
        (Some(at), _) if bytes[at] == b'&' => at,
        (_, [.., b']', b']']) => end - 2,
        (_, [.., b']' | b'\r']) => end - 1,
        _ => end,
    }
}
