//! Finds a few pieces of markup in bytes that have not been decoded.

use memchr::memmem;

use crate::xml::{ByteOrder, Encoding, Reader};

/// How many characters at the end of some bytes are looked at.
const REACH: usize = 256;

/// How the bytes that a reader is to get next spell ASCII.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    width: usize,
    /// Where in a code unit the ASCII byte is.
    low: usize,
    /// Where the first whole unit starts.
    first: usize,
}

impl Units {
    pub fn of(reader: &Reader, next: &[u8]) -> Self {
        let (encoding, first) = reader.units_of(next);
        let is_big = matches!(encoding, Encoding::Utf16(ByteOrder::Big) | Encoding::Utf32(ByteOrder::Big));
        Self { width: encoding.width(), low: if is_big { encoding.width() - 1 } else { 0 }, first }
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

    /// Where the first XML declaration starts. A writer may have died in the middle of a unit before it.
    pub fn declaration(self, bytes: &[u8]) -> Option<usize> {
        memmem::find(bytes, &self.encode(b"<?xml "))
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
