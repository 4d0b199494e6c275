//! The bytes of a strip that may be illegal or stand for something else. They are checked apart from the tags,
//! since their meaning is the same in text and in values, and no other part of a good tag has any.

use std::ops::Range;

use super::strip::Strip;
use crate::xml::chars::{Reference, boundary_before, is_illegal_at, reference};
use crate::xml::simd::{BLOCK, LISTED};

/// The longest reference that is checked here: `&#x0010FFFF;`.
pub(super) const MAX_REFERENCE: usize = 12;

/// A reference that writers put all through text.
#[derive(Clone, Copy)]
struct Escape {
    /// Its bytes, and which bytes of a word those are.
    spelling: u64,
    mask: u64,
    meaning: u8,
    length: u8,
}

/// By the two bytes after the `&`. A table, since the order in which they come cannot be predicted.
const ESCAPES: [Escape; 16] = {
    let known: [(&[u8], u8); 6] =
        [(b"&lt;", b'<'), (b"&gt;", b'>'), (b"&amp;", b'&'), (b"&quot;", b'"'), (b"&apos;", b'\''), (b"&#xA;", b'\n')];
    let mut table = [Escape { spelling: 1, mask: 0, meaning: 0, length: 0 }; 16];
    let mut index = 0;
    while index < known.len() {
        let (text, meaning) = known[index];
        let mut word = [0; 8];
        word.split_at_mut(text.len()).0.copy_from_slice(text);
        let (spelling, mask) = (u64::from_le_bytes(word), (1 << (8 * text.len())) - 1);
        table[((text[1] ^ text[2]) & 15) as usize] = Escape { spelling, mask, meaning, length: text.len() as u8 };
        index += 1;
    }
    table
};

#[inline(always)]
fn escape(strip: Strip, at: usize) -> Option<&'static Escape> {
    let word = strip.vector::<8>(at);
    let escape = &ESCAPES[usize::from((word[1] ^ word[2]) & 15)];
    (u64::from_le_bytes(*word) & escape.mask == escape.spelling).then_some(escape)
}

/// A stretch of the strip that ends at the next suspect that the careful reader must see, or with the strip.
pub(super) struct Harmless {
    pub span: Range<usize>,
    /// Whether it has a reference that is not among the [`ESCAPES`].
    pub has_rare_references: bool,
}

impl Harmless {
    pub fn starting_at(start: usize, strip: Strip) -> Self {
        let (mut listed, mut block, mut has_rare_references) = ([0; LISTED], start / BLOCK, false);
        while block < strip.suspects.len() {
            let (blocks, count) = strip.kernels.list(&strip.suspects[block..], (block * BLOCK) as u16, &mut listed);
            for at in listed[..count].iter().map(|&at| usize::from(at)) {
                if escape(strip, at).is_none() && strip.byte(at) != b'\r' && at >= start {
                    if !is_harmless(strip.text, at) {
                        return Self { span: start..at, has_rare_references };
                    }
                    has_rare_references |= strip.byte(at) == b'&';
                }
            }
            block += blocks;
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
    let (byte, length) = match (escape(strip, at), *strip.vector(at)) {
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
