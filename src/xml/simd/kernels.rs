//! The passes, written once for every back end.

use super::{BLOCK, Tally};

/// A set of ASCII bytes, in both forms that back ends need.
pub(super) struct Class {
    pub ranges: &'static [(u8, u8)],
    /// Bit `h` of entry `l` is set if the byte with the nibbles `h` and `l` is in the set.
    pub by_low_nibble: [u8; 16],
}

/// Selects the bit of [`Class::by_low_nibble`] for each high nibble.
pub(super) const BY_HIGH_NIBBLE: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];

impl Class {
    pub const fn of(ranges: &'static [(u8, u8)]) -> Self {
        let mut by_low_nibble = [0; 16];
        let mut range = 0;
        while range < ranges.len() {
            let (mut byte, last) = ranges[range];
            while byte <= last {
                by_low_nibble[(byte & 15) as usize] |= BY_HIGH_NIBBLE[(byte >> 4) as usize];
                byte += 1;
            }
            range += 1;
        }
        Self { ranges, by_low_nibble }
    }
}

const MARKS: Class = Class::of(&[(0, 8), (11, 12), (14, 31), (b'"', b'"'), (b'\'', b'\''), (b'<', b'<'), (b'>', b'>')]);
const NAME: Class = Class::of(&[(b'-', b'.'), (b'0', b'9'), (b'A', b'Z'), (b'_', b'_'), (b'a', b'z')]);

/// A vector of bytes.
///
/// # Safety
///
/// Only [`load`](Self::load) is unsafe: holding a vector proves that the processor has the instructions.
pub(super) trait Lanes: Copy {
    /// A divisor of [`BLOCK`].
    const WIDTH: usize;

    /// One truth value for each lane.
    type Mask: Mask;

    /// Reads the first `WIDTH` bytes.
    ///
    /// # Safety
    ///
    /// The processor must have this back end's instructions.
    unsafe fn load(bytes: &[u8]) -> Self;

    fn equals(self, byte: u8) -> Self::Mask;

    fn is_in(self, class: &Class) -> Self::Mask;

    fn is_not_ascii(self) -> Self::Mask;

    /// Writes `base` plus the position of each set bit. It may scribble on the rest of `out`.
    #[inline(always)]
    fn spread(self, mut bits: u64, base: u16, out: &mut [u16; BLOCK]) {
        // Whole groups, so that the loop's exit is easy to predict.
        for group in out.as_chunks_mut::<4>().0 {
            for slot in group {
                *slot = base + bits.trailing_zeros() as u16;
                bits &= bits.wrapping_sub(1);
            }
            if bits == 0 {
                break;
            }
        }
    }
}

pub(super) trait Mask: Copy {
    fn and(self, other: Self) -> Self;

    fn or(self, other: Self) -> Self;

    /// The first lane is the lowest bit.
    fn bits(self) -> u64;
}

impl Mask for u64 {
    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self & other
    }

    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        self
    }
}

/// A block and the five bytes after it, which complete a reference that starts in its last byte.
type Block = [u8; BLOCK + 5];

/// Indexes a block for each entry of `name_stops`, and returns the number of marks.
///
/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
pub(super) unsafe fn index<V: Lanes>(bytes: &[u8], marks: &mut [u16], name_stops: &mut [[u8; 8]]) -> usize {
    let mut count = 0;
    for (number, name_slot) in name_stops.iter_mut().enumerate() {
        let base = number * BLOCK;
        let block: &Block = bytes[base..].first_chunk().expect("slack follows a strip");
        let (mut marked, mut names, mut ampersands) = (0, 0, 0);
        for lane in (0..BLOCK).step_by(V::WIDTH) {
            // SAFETY: our caller's promise.
            let vector = unsafe { V::load(&block[lane..]) };
            marked |= vector.is_in(&MARKS).or(vector.equals(0xEF)).bits() << lane;
            names |= vector.is_in(&NAME).bits() << lane;
            ampersands |= vector.equals(b'&').bits() << lane;
        }
        if ampersands != 0 {
            // SAFETY: our caller's promise.
            marked |= ampersands & !unsafe { harmless_references::<V>(block) };
        }
        *name_slot = u64::to_le_bytes(!names);
        let out = marks[count..].first_chunk_mut().expect("there is room for a mark at every byte");
        // SAFETY: our caller's promise.
        unsafe { V::load(block) }.spread(marked, base as u16, out);
        count += marked.count_ones() as usize;
    }
    count
}

/// The bytes that are followed by the rest of a common reference: the escapes that writers put all through text.
///
/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
unsafe fn harmless_references<V: Lanes>(block: &Block) -> u64 {
    let mut bits = 0;
    for lane in (0..BLOCK).step_by(V::WIDTH) {
        let next = &block[lane + 1..];
        // SAFETY: our caller's promise.
        let (a, b, c, d, e) = unsafe {
            (V::load(next), V::load(&next[1..]), V::load(&next[2..]), V::load(&next[3..]), V::load(&next[4..]))
        };
        let angle = a.equals(b'l').or(a.equals(b'g')).and(b.equals(b't')).and(c.equals(b';'));
        let amp = a.equals(b'a').and(b.equals(b'm')).and(c.equals(b'p'));
        let line_feed = a.equals(b'#').and(b.equals(b'x')).and(c.equals(b'A'));
        let quot = a.equals(b'q').and(b.equals(b'u')).and(c.equals(b'o')).and(d.equals(b't')).and(e.equals(b';'));
        bits |= angle.or(amp.or(line_feed).and(d.equals(b';'))).or(quot).bits() << lane;
    }
    bits
}

/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
pub(super) unsafe fn tally<V: Lanes>(bytes: &[u8]) -> Tally {
    let Some(first) = bytes.first_chunk::<BLOCK>() else { return tally_bytes(bytes, false) };
    // Aligned loads are twice as fast, and most inputs have no carriage return to think about.
    let (head, body) = bytes.split_at(bytes.as_ptr().align_offset(BLOCK).min(BLOCK));
    let (blocks, tail) = body.as_chunks::<BLOCK>();
    // SAFETY: our caller's promise.
    let first = unsafe { V::load(first) };
    let (mut feeds, mut returns, mut high) = (0, first.equals(b'\r'), first.is_not_ascii());
    for block in blocks {
        let mut bits = 0;
        for lane in (0..BLOCK).step_by(V::WIDTH) {
            // SAFETY: our caller's promise.
            let vector = unsafe { V::load(&block[lane..]) };
            bits |= vector.equals(b'\n').bits() << lane;
            (returns, high) = (returns.or(vector.equals(b'\r')), high.or(vector.is_not_ascii()));
        }
        feeds += bits.count_ones() as usize;
    }
    if returns.bits() != 0 || head.contains(&b'\r') {
        // SAFETY: our caller's promise.
        return unsafe { tally_with_returns::<V>(bytes) };
    }
    let (head, tail) = (tally_bytes(head, false), tally_bytes(tail, false));
    Tally {
        line_ends: head.line_ends + feeds + tail.line_ends,
        is_ascii: head.is_ascii && high.bits() == 0 && tail.is_ascii,
    }
}

/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
unsafe fn tally_with_returns<V: Lanes>(bytes: &[u8]) -> Tally {
    let (blocks, tail) = bytes.as_chunks::<BLOCK>();
    let (mut line_ends, mut high, mut after_return) = (0, 0, 0);
    for block in blocks {
        let (mut feeds, mut returns) = (0, 0);
        for lane in (0..BLOCK).step_by(V::WIDTH) {
            // SAFETY: our caller's promise.
            let vector = unsafe { V::load(&block[lane..]) };
            feeds |= vector.equals(b'\n').bits() << lane;
            returns |= vector.equals(b'\r').bits() << lane;
            high |= vector.is_not_ascii().bits();
        }
        line_ends += (returns | feeds & !(returns << 1 | after_return)).count_ones() as usize;
        after_return = returns >> (BLOCK - 1);
    }
    let tail = tally_bytes(tail, after_return != 0);
    Tally { line_ends: line_ends + tail.line_ends, is_ascii: high == 0 && tail.is_ascii }
}

fn tally_bytes(bytes: &[u8], mut after_return: bool) -> Tally {
    let mut line_ends = 0;
    for &byte in bytes {
        line_ends += usize::from(byte == b'\r' || byte == b'\n' && !after_return);
        after_return = byte == b'\r';
    }
    Tally { line_ends, is_ascii: bytes.is_ascii() }
}
