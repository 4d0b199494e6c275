//! The bytes of a strip that may be illegal or stand for something else. They are checked apart from the tags,
//! since their meaning is the same in text and in values, and no other part of a good tag has any.

use std::ops::Range;

use super::strip::Strip;
use crate::xml::chars::{Reference, boundary_before, is_illegal_at, reference};
use crate::xml::simd::{Escape, Index};

/// The longest reference that is checked here: `&#x0010FFFF;`.
pub(super) const MAX_REFERENCE: usize = 12;

/// A stretch of the strip that ends at the next suspect that the careful reader must see, or with the strip.
pub(super) struct Harmless {
    pub span: Range<usize>,
    /// Whether it has a reference that is not an [`Escape`].
    pub has_rare_references: bool,
}

impl Harmless {
    pub fn starting_at(start: usize, strip: Strip, index: &Index) -> Self {
        let mut has_rare_references = false;
        for at in index.doubts(start) {
            if Escape::at_start_of(strip.vector(at)).is_none() && strip.byte(at) != b'\r' {
                if !is_harmless(strip.text, at) {
                    return Self { span: start..at, has_rare_references };
                }
                has_rare_references |= strip.byte(at) == b'&';
            }
        }
        Self { span: start..strip.length(), has_rare_references }
    }
}

/// Whether a legal character, or a short reference to one, starts at `at`.
#[cold]
#[inline(never)]
fn is_harmless(text: &str, at: usize) -> bool {
    match text.as_bytes()[at] {
        b'&' => matches!(reference(&text[..boundary_before(text, at + MAX_REFERENCE)], at).0, Reference::Char(_)),
        _ => !is_illegal_at(text.as_bytes(), at),
    }
}

/// What a harmless suspect stands for: bytes of UTF-8, their number, and its own length.
#[inline(always)]
pub(super) fn meaning<const IN_VALUE: bool>(strip: Strip, at: usize) -> ([u8; 4], usize, usize) {
    let line_end = if IN_VALUE { b' ' } else { b'\n' };
    let (byte, length) = match (Escape::at_start_of(strip.vector(at)), *strip.vector(at)) {
        (Some(escape), _) => (escape.meaning, escape.length),
        (None, [b'&', _]) => return character_reference(strip.text, at),
        (None, [b'\r', next]) => (line_end, 1 + u8::from(next == b'\n')),
        (None, [itself, _]) => (itself, 1),
    };
    ([byte, 0, 0, 0], 1, length.into())
}

#[cold]
#[inline(never)]
fn character_reference(text: &str, at: usize) -> ([u8; 4], usize, usize) {
    let (Reference::Char(c), end) = reference(text, at) else { unreachable!("it was found harmless") };
    let mut bytes = [0; 4];
    c.encode_utf8(&mut bytes);
    (bytes, c.len_utf8(), end - at)
}
