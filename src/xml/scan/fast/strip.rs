//! An indexed strip, read without bounds checks: with them the fast loop takes half as long again.
//!
//! Its callers keep two rules, which debug builds and so all tests and fuzzing assert:
//! - a position is a mark, or the end of a run of name characters, or at most two bytes past one of those, so it is
//!   at most two bytes past the strip and [`SLACK`] leaves room for the longest look ahead;
//! - a slice starts and ends at a character boundary: next to an ASCII delimiter, or where the window was cut.

#![allow(unsafe_code, reason = "bounds checks are a third of the fast loop's time")]

use super::plain::NameSpan;
use crate::xml::Place;
use crate::xml::chars::{Reference, reference};
use crate::xml::simd::{Index, SLACK, find_coded, same_start};

/// A window from the start of its indexed strip. Positions count from there.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    pub text: &'a str,
    name_stops: &'a [u8],
    /// The input's offset of position 0.
    base: u64,
}

impl<'a> Strip<'a> {
    pub fn new(window: &'a str, index: &'a Index, base: u64) -> Self {
        assert!(index.end + SLACK <= window.len(), "the index belongs to another window");
        Self { text: &window[index.start..], name_stops: index.name_stops(), base: base + index.start as u64 }
    }

    /// Of the strip itself.
    pub fn length(self) -> usize {
        8 * (self.name_stops.len() - 16)
    }

    #[inline(always)]
    pub fn vector<const N: usize>(self, at: usize) -> &'a [u8; N] {
        debug_assert!(at + N <= self.text.len());
        // SAFETY: the first rule, and no `N` is over 32.
        unsafe { &*self.text.as_ptr().add(at).cast() }
    }

    #[inline(always)]
    pub fn byte(self, at: usize) -> u8 {
        self.vector::<1>(at)[0]
    }

    #[inline(always)]
    pub fn slice(self, start: usize, end: usize) -> &'a str {
        debug_assert!(self.text.get(start..end).is_some());
        // SAFETY: both rules.
        unsafe { self.text.get_unchecked(start..end) }
    }

    #[inline(always)]
    pub fn place(self, at: usize) -> Place {
        Place { offset: self.base + at as u64, rank: 0 }
    }

    /// Where the ASCII name characters from `start` end, or a place among them if there are more than 56.
    #[inline(always)]
    pub fn name_run_end(self, start: usize) -> usize {
        debug_assert!(start / 8 + 8 <= self.name_stops.len());
        // SAFETY: the first rule, and sixteen bytes follow the strip's bits.
        let word = u64::from_le_bytes(unsafe { *self.name_stops.as_ptr().add(start / 8).cast() });
        start + (word >> (start % 8) | 1 << 56).trailing_zeros() as usize
    }

    /// Whether `name` is all that stands between the `</` at `open` and the `>` at `close`.
    #[inline(always)]
    pub fn is_end_tag_for(self, name: NameSpan, open: usize, close: usize) -> bool {
        let length = name.end - name.start;
        close == open + 2 + length
            && (same_start::<16>(self.vector(name.start), self.vector(open + 2), length)
                || length > 16 && is_same_text(self.slice(name.start, name.end), self.slice(open + 2, close)))
    }

    /// The checked text or attribute value in `start..end`, if each of its bytes stands for itself.
    #[inline(always)]
    pub fn verbatim<const IN_VALUE: bool>(self, start: usize, end: usize) -> Option<&'a str> {
        let mut at = start;
        while at < end {
            let plain = find_coded::<IN_VALUE>(self.vector(at));
            at += plain;
            if plain < 16 {
                break;
            }
        }
        (at >= end).then(|| self.slice(start, end))
    }

    /// Appends the value of the checked text or attribute value in `at..end`.
    pub fn decode<const IN_VALUE: bool>(self, mut at: usize, end: usize, out: &mut String) {
        // No value is longer than its source.
        out.reserve(end - at + 16);
        // SAFETY: the string grows only once, at the end, by whole characters.
        let out = unsafe { out.as_mut_vec() };
        let (spare, mut length) = (out.spare_capacity_mut(), 0);
        while at < end {
            let chunk = self.vector::<16>(at);
            spare[length..length + 16].copy_from_slice(&chunk.map(std::mem::MaybeUninit::new));
            let plain = find_coded::<IN_VALUE>(chunk);
            if plain == 16 && at + 16 <= end {
                (at, length) = (at + 16, length + 16);
            } else if at + plain >= end {
                (at, length) = (end, length + (end - at));
            } else {
                let (bytes, count, written) = self.coded::<IN_VALUE>(at + plain);
                spare[length + plain..][..4].copy_from_slice(&bytes.map(std::mem::MaybeUninit::new));
                (at, length) = (at + plain + written, length + plain + count);
            }
        }
        // SAFETY: that many bytes were written: pieces of the text, cut at ASCII bytes, and whole characters.
        unsafe { out.set_len(out.len() + length) }
    }

    /// What the reference or white space at `at` stands for: UTF-8 bytes, their number, and its own length.
    #[inline(always)]
    fn coded<const IN_VALUE: bool>(self, at: usize) -> ([u8; 4], usize, usize) {
        let white_space = if IN_VALUE { b' ' } else { b'\n' };
        let (byte, written) = match *self.vector(at) {
            [b'&', b'#', b'x', b'A', b';'] => (b'\n', 5),
            [b'&', b'#', ..] => return self.character_reference(at),
            [b'&', first, second, ..] => PREDEFINED[usize::from(first.wrapping_add(second) & 15)],
            [b'\r', b'\n', ..] => (white_space, 2),
            _ => (white_space, 1),
        };
        ([byte, 0, 0, 0], 1, written.into())
    }

    fn character_reference(self, at: usize) -> ([u8; 4], usize, usize) {
        let (Reference::Char(c), end) = reference(self.text, at) else { unreachable!("the fast loop checked it") };
        let mut bytes = [0; 4];
        c.encode_utf8(&mut bytes);
        (bytes, c.len_utf8(), end - at)
    }
}

/// The character and the length of each predefined entity's reference, by the sum of its first two letters.
/// A table, since the order in which they come cannot be predicted.
const PREDEFINED: [(u8, u8); 16] = {
    let names: [(&[u8], u8); 5] = [(b"lt", b'<'), (b"gt", b'>'), (b"amp", b'&'), (b"quot", b'"'), (b"apos", b'\'')];
    let mut table = [(b'&', 1); 16];
    let mut index = 0;
    while index < names.len() {
        let (name, byte) = names[index];
        table[((name[0] + name[1]) & 15) as usize] = (byte, name.len() as u8 + 2);
        index += 1;
    }
    table
};

/// Out of line, so that its call does not cost the usual path its registers.
#[cold]
#[inline(never)]
fn is_same_text(a: &str, b: &str) -> bool {
    a == b
}
