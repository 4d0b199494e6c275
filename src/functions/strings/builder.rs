//! Results that are put together piece by piece.

use std::fmt;

use arrayvec::ArrayString;

use crate::functions::Context;
use crate::model::{Item, Result, Seq, SeqBuilder, Text};

/// The bytes that a [`TextBuilder`] holds without an allocation.
pub(super) const SHORT: usize = 128;

/// A string that stays on the stack while it is short, as most are.
#[derive(Default)]
pub(crate) struct TextBuilder {
    short: ArrayString<SHORT>,
    /// Takes over once it is not empty.
    long: String,
}

impl TextBuilder {
    #[inline]
    pub fn len(&self) -> usize {
        self.short.len().max(self.long.len())
    }

    #[inline]
    pub fn push_str(&mut self, piece: &str) {
        if !self.long.is_empty() {
            self.long.push_str(piece);
        } else if self.short.try_push_str(piece).is_err() {
            self.long = [&self.short, piece].concat();
        }
    }

    /// For a result that may be far longer than the arguments.
    #[inline]
    pub fn push_checked(&mut self, piece: &str, context: &dyn Context) -> Result<()> {
        let length = self.len() + piece.len();
        if length > self.short.capacity() {
            context.reserve(length)?;
        }
        self.push_str(piece);
        Ok(())
    }

    #[inline]
    pub fn push(&mut self, c: char) {
        if !self.long.is_empty() || self.short.try_push(c).is_err() {
            self.push_str(c.encode_utf8(&mut [0; 4]));
        }
    }

    #[inline]
    pub fn finish(self) -> Text {
        if self.long.is_empty() { self.short.as_str().into() } else { self.long.into() }
    }
}

impl fmt::Write for TextBuilder {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.push_str(piece);
        Ok(())
    }
}

impl FromIterator<char> for TextBuilder {
    fn from_iter<I: IntoIterator<Item = char>>(chars: I) -> Self {
        let mut builder = Self::default();
        chars.into_iter().for_each(|c| builder.push(c));
        builder
    }
}

/// A sequence of parts of a string, which can take many times the string's own memory.
pub(crate) fn collect(items: &mut dyn Iterator<Item = Result<Item>>, context: &dyn Context) -> Result<Seq> {
    const CHECK_EVERY: usize = 1024;
    let mut parts = SeqBuilder::default();
    for item in items {
        parts.push(item?);
        if parts.len().is_multiple_of(CHECK_EVERY) {
            context.reserve(parts.len() * size_of::<Item>())?;
        }
    }
    Ok(parts.finish())
}

/// `part`, which lies inside `whole`, without a copy if it is long.
#[inline]
pub(crate) fn part_of(whole: &Text, part: &str) -> Text {
    let start = part.as_ptr().addr() - whole.as_ptr().addr();
    whole.slice(start..start + part.len())
}
