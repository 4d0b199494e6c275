//! Cuts bzip2 data at its markers.
//!
//! ```text
//! stream ::= "BZh" level block* END_MARKER checksum padding-to-a-byte
//! block  ::= BLOCK_MARKER checksum bits
//! ```

use std::collections::VecDeque;
use std::io::{self, BufRead, ErrorKind};
use std::ops::Range;

use memchr::memmem::Finder;

const MARKER_BITS: usize = 48;
const HEADER: &[u8; 4] = b"BZh9";

/// A block has at most 900,000 symbols of at most 20 bits, and its tables.
const MAX_PIECE: usize = 3 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u64)]
pub(super) enum Marker {
    Block = 0x3141_5926_5359,
    End = 0x1772_4538_5090,
}

/// From one marker up to the next.
pub(super) struct Piece {
    pub marker: Marker,
    /// Whether the input's end, and not a marker, ended it.
    pub is_last: bool,
    bytes: Vec<u8>,
    /// Its part of `bytes`: all but the edges of the first and last.
    bits: Range<usize>,
}

/// Up to 56 bits from bit `start`, or None if `bytes` ends before they do.
fn read_bits(bytes: &[u8], start: usize, count: usize) -> Option<u64> {
    let covering = bytes.get(start / 8..(start + count).div_ceil(8))?;
    let value = covering.iter().fold(0, |value, byte| value << 8 | u64::from(*byte));
    Some(value >> (covering.len() * 8 - start % 8 - count) & ((1 << count) - 1))
}

impl Piece {
    /// The 32 bits after the marker.
    pub fn checksum(&self) -> io::Result<u32> {
        let bits = read_bits(&self.bytes, self.bits.start + MARKER_BITS, 32);
        bits.map(|bits| bits as u32).ok_or_else(|| ErrorKind::UnexpectedEof.into())
    }

    /// For an end marker: whether the header of another stream follows, and not just padding.
    pub fn starts_a_stream(&self) -> io::Result<bool> {
        match self.bytes.get((self.bits.start + MARKER_BITS + 32).div_ceil(8)..).unwrap_or_default() {
            [b'B', b'Z', b'h', b'1'..=b'9'] => Ok(true),
            [b'B'] | [b'B', b'Z'] | [b'B', b'Z', b'h', ..] if self.is_last => Err(ErrorKind::UnexpectedEof.into()),
            rest if rest.iter().all(|byte| *byte == 0) => Ok(false),
            _ => Err(io::Error::other("other data follows its end")),
        }
    }

    pub fn join(&mut self, next: &Self) {
        self.bytes.truncate(self.bits.end / 8);
        self.bytes.extend(&next.bytes);
        self.bits.end += next.bits.len();
        self.is_last = next.is_last;
    }

    /// A block as a stream of one block, whose checksum is then the block's.
    pub fn as_stream(&self) -> Option<Vec<u8>> {
        let checksum = self.checksum().ok().filter(|_| self.marker == Marker::Block)?;
        let (whole, spare) = (self.bits.len() / 8, self.bits.len() % 8);
        let mut stream = Vec::with_capacity(whole + 16);
        stream.extend(HEADER);
        let next_bytes = self.bytes[1..].iter().chain(&[0]);
        let shifted = |(byte, next): (&u8, &u8)| (u16::from_be_bytes([*byte, *next]) >> (8 - self.bits.start)) as u8;
        stream.extend(self.bytes.iter().zip(next_bytes).take(whole).map(shifted));
        let last_bits = read_bits(&self.bytes, self.bits.end - spare, spare)?;
        let tail = (u128::from(last_bits) << MARKER_BITS | Marker::End as u128) << 32 | u128::from(checksum);
        let tail_bits = spare + MARKER_BITS + 32;
        stream.extend(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8)]);
        Some(stream)
    }
}

pub(super) struct Pieces<R> {
    /// None after the end or an error.
    source: Option<R>,
    window: Vec<u8>,
    /// The markers in the window that start a piece not yet given out, by their first bit.
    markers: VecDeque<(usize, Marker)>,
    /// For each marker at each bit of a byte, the five bytes after that one, which it fills completely.
    finders: Vec<(Marker, usize, Finder<'static>)>,
    has_begun: bool,
}

impl<R: BufRead> Pieces<R> {
    pub fn new(source: R) -> Self {
        let finder = |marker: Marker, shift: usize| {
            (marker, shift, Finder::new(&((marker as u64) << (16 - shift)).to_be_bytes()[1..6]).into_owned())
        };
        let finders = (0..8).flat_map(|shift| [finder(Marker::Block, shift), finder(Marker::End, shift)]).collect();
        Self { source: Some(source), window: Vec::new(), markers: VecDeque::new(), finders, has_begun: false }
    }

    /// Reads once, and notes the markers that this completes.
    fn fill(&mut self, mut source: R) -> io::Result<()> {
        let spent = self.markers.front().filter(|_| self.has_begun).map_or(0, |(bit, _)| bit / 8);
        self.window.drain(..spent);
        self.markers.iter_mut().for_each(|(bit, _)| *bit -= spent * 8);
        let old = self.window.len();
        if old > MAX_PIECE {
            return Err(io::Error::other("a block has no end"));
        }
        self.window.extend(source.fill_buf()?);
        source.consume(self.window.len() - old);
        self.source = (self.window.len() > old).then_some(source);

        let from = old.saturating_sub(MARKER_BITS / 8).min(self.window.len());
        let mut found = Vec::new();
        for (marker, shift, finder) in &self.finders {
            let starts = finder.find_iter(self.window.get(from + 1..).unwrap_or_default());
            let is_new = |bit: &usize| bit + MARKER_BITS > old * 8;
            let is_whole = |bit: &usize| read_bits(&self.window, *bit, MARKER_BITS) == Some(*marker as u64);
            found.extend(
                starts.map(|at| (from + at) * 8 + shift).filter(is_new).filter(is_whole).map(|bit| (bit, *marker)),
            );
        }
        found.sort_unstable();
        self.markers.extend(found);
        Ok(())
    }

    fn cut(&mut self) -> io::Result<Option<Piece>> {
        while self.markers.len() < 2
            && let Some(source) = self.source.take()
        {
            self.fill(source)?;
        }
        let first = self.markers.pop_front();
        if !std::mem::replace(&mut self.has_begun, true) {
            let expected = HEADER.len() * 8;
            if first.map_or(self.window.len() * 8 >= expected + MARKER_BITS, |(bit, _)| bit != expected) {
                return Err(io::Error::other("its header is damaged"));
            }
        }
        Ok(first.map(|(start, marker)| {
            let end = self.markers.front().map_or(self.window.len() * 8, |(bit, _)| *bit);
            let bytes = self.window[start / 8..end.div_ceil(8)].to_vec();
            Piece { marker, is_last: self.markers.is_empty(), bytes, bits: start % 8..start % 8 + end - start }
        }))
    }
}

impl<R: BufRead> Iterator for Pieces<R> {
    type Item = io::Result<Piece>;

    fn next(&mut self) -> Option<Self::Item> {
        self.cut().inspect_err(|_| (self.source, self.markers) = (None, VecDeque::new())).transpose()
    }
}
