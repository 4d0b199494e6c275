//! An indexed strip, read without bounds checks: with them the fast loop takes half as long again.
//!
//! Its callers keep two rules, which debug builds and so all tests and fuzzing assert:
//! - a position is a mark, a suspect or the end of a run of name characters, or at most a short reference past one
//!   of those, so [`SLACK`] leaves room for the longest look ahead;
//! - a slice starts and ends at a character boundary: next to an ASCII delimiter, or where the window was cut.

#![allow(unsafe_code, reason = "bounds checks are a third of the fast loop's time")]

use super::suspects;
use crate::xml::Place;
use crate::xml::simd::{BLOCK, Index, Kernels, SLACK, find_coded, same_start};

/// A window from the start of its indexed strip. Positions count from there.
#[derive(Clone, Copy)]
pub(super) struct Strip<'a> {
    pub text: &'a str,
    pub kernels: Kernels,
    name_stops: &'a [u8],
    pub suspects: &'a [u64],
    /// The input's offset of position 0.
    base: u64,
}

impl<'a> Strip<'a> {
    pub fn new(window: &'a str, index: &'a Index, base: u64, kernels: Kernels) -> Self {
        assert!(index.end + SLACK <= window.len(), "the index belongs to another window");
        let (text, base) = (&window[index.start..], base + index.start as u64);
        Self { text, kernels, name_stops: index.name_stops(), suspects: index.suspects(), base }
    }

    /// Of the strip itself.
    pub fn length(self) -> usize {
        BLOCK * self.suspects.len()
    }

    #[inline(always)]
    pub fn vector<const N: usize>(self, at: usize) -> &'a [u8; N] {
        debug_assert!(at + N <= self.text.len());
        // SAFETY: the first rule, and no `N` is over 64.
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

    /// How many ASCII name characters follow from `start`, but no more than 56.
    #[inline(always)]
    pub fn name_run(self, start: usize) -> usize {
        debug_assert!(start / 8 + 8 <= self.name_stops.len());
        // SAFETY: the first rule, and sixteen bytes follow the strip's bits.
        let word = u64::from_le_bytes(unsafe { *self.name_stops.as_ptr().add(start / 8).cast() });
        (word >> (start % 8) | 1 << 56).trailing_zeros() as usize
    }

    /// Whether the `length` bytes at `name`, and a `>`, follow the `</` at `open`.
    #[inline(always)]
    pub fn closes(&self, name: usize, length: usize, open: usize) -> bool {
        if same_start::<16>(self.vector(name), self.vector(open + 2), length) {
            self.byte(open + 2 + length) == b'>'
        } else {
            length > 16 && self.closes_long_name(name, length, open)
        }
    }

    /// Out of line, so that it does not cost the usual path its registers.
    #[cold]
    #[inline(never)]
    fn closes_long_name(&self, name: usize, length: usize, open: usize) -> bool {
        let bytes = self.text.as_bytes();
        bytes.get(open + 2 + length) == Some(&b'>')
            && (same_start::<32>(self.vector(name), self.vector(open + 2), length)
                || bytes[name..][..length] == bytes[open + 2..][..length])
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

    /// Appends the value of the checked text or attribute value in `start..end`.
    #[inline(always)]
    pub fn decode<const IN_VALUE: bool>(&self, start: usize, end: usize, out: &mut String) {
        self.kernels.run(
            #[inline(always)]
            || self.decode_blocks::<IN_VALUE>(start, end, out),
        );
    }

    /// What lies between two suspects of a block is copied as a whole block, and the excess is then overwritten.
    #[inline(always)]
    fn decode_blocks<const IN_VALUE: bool>(self, mut from: usize, end: usize, out: &mut String) {
        // No value is longer than its source.
        out.reserve(end - from + BLOCK + size_of::<char>());
        // SAFETY: the string grows only once, at the end, by whole characters.
        let out = unsafe { out.as_mut_vec() };
        let (room, mut length) = (out.spare_capacity_mut(), 0);
        let mut write = |at: usize, bytes: &[u8]| {
            debug_assert!(at + bytes.len() <= room.len());
            // SAFETY: `at` is no more than what has been read, and no write is longer than the room reserved past that.
            unsafe { room.as_mut_ptr().add(at).cast::<u8>().copy_from_nonoverlapping(bytes.as_ptr(), bytes.len()) }
        };
        // The only control characters left in a value are white space, which becomes a space.
        let literal = |at: usize| {
            let mut block = *self.vector::<BLOCK>(at);
            block.iter_mut().filter(|_| IN_VALUE).for_each(|byte| *byte = b' '.max(*byte));
            block
        };
        while from < end {
            let stop = end.min((from / BLOCK + 1) * BLOCK);
            let base = from;
            let mut bits = self.suspects[from / BLOCK] >> (from % BLOCK) & u64::MAX >> (BLOCK - (stop - from));
            while bits != 0 {
                let at = base + bits.trailing_zeros() as usize;
                write(length, &literal(from));
                length += at - from;
                let (bytes, count, spelled) = suspects::meaning::<IN_VALUE>(self, at);
                write(length, &bytes);
                (from, length, bits) = (at + spelled, length + count, bits & (bits - 1));
            }
            write(length, &literal(from));
            let rest = stop.saturating_sub(from);
            (from, length) = (from + rest, length + rest);
        }
        // SAFETY: that many bytes were written: the text in order, with whole characters for references.
        unsafe { out.set_len(out.len() + length) }
    }
}
