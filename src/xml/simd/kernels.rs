//! The passes, written once for every back end.

use super::{BLOCK, LISTED, Lists, Tally};

/// A set of bytes, in each form that a back end needs.
pub(super) struct Class {
    /// Its ASCII bytes.
    pub ranges: &'static [(u8, u8)],
    /// Bit `h` of entry `l` is set if the ASCII byte with the nibbles `h` and `l` is in the set.
    pub by_low_nibble: [u8; 16],
    /// The one byte beyond ASCII that it may have.
    pub high: Option<u8>,
    /// A byte is in the set if it equals the entry for its low seven bits.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub by_low_bits: [u8; 128],
}

/// Selects the bit of [`Class::by_low_nibble`] for each high nibble.
pub(super) const BY_HIGH_NIBBLE: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];

impl Class {
    pub const fn of(ranges: &'static [(u8, u8)], high: Option<u8>) -> Self {
        let (mut by_low_nibble, mut by_low_bits) = ([0; 16], [0; 128]);
        by_low_bits[0] = 1;
        let mut range = 0;
        while range < ranges.len() {
            let (mut byte, last) = ranges[range];
            while byte <= last {
                by_low_nibble[(byte & 15) as usize] |= BY_HIGH_NIBBLE[(byte >> 4) as usize];
                by_low_bits[byte as usize] = byte;
                byte += 1;
            }
            range += 1;
        }
        if let Some(byte) = high {
            assert!(by_low_bits[byte as usize - 128] == 0, "two members share their low bits");
            by_low_bits[byte as usize - 128] = byte;
        }
        Self { ranges, by_low_nibble, high, by_low_bits }
    }
}

const MARKS: Class = Class::of(&[(b'"', b'"'), (b'\'', b'\''), (b'<', b'<'), (b'>', b'>')], None);
const NAME: Class = Class::of(&[(b'-', b'.'), (b'0', b'9'), (b'A', b'Z'), (b'_', b'_'), (b'a', b'z')], None);
const SUSPECTS: Class = Class::of(&[(0, 8), (11, 31), (b'&', b'&')], Some(0xEF));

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

    fn is_in_ranges(self, class: &Class) -> Self::Mask;

    #[inline(always)]
    fn is_in(self, class: &Class) -> Self::Mask {
        let ascii = self.is_in_ranges(class);
        if let Some(byte) = class.high { ascii.or(self.equals(byte)) } else { ascii }
    }

    fn is_not_ascii(self) -> Self::Mask;

    /// Each lane has the bits of both.
    fn join(self, other: Self) -> Self;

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
    fn or(self, other: Self) -> Self;

    /// The first lane is the lowest bit.
    fn bits(self) -> u64;
}

impl Mask for u64 {
    #[inline(always)]
    fn or(self, other: Self) -> Self {
        self | other
    }

    #[inline(always)]
    fn bits(self) -> u64 {
        self
    }
}

/// Indexes whole blocks, and returns the number of marks.
///
/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
pub(super) unsafe fn index<V: Lanes>(blocks: &[[u8; BLOCK]], lists: &mut Lists) -> usize {
    let mut count = 0;
    for (number, block) in blocks.iter().take(lists.suspects.len()).enumerate() {
        let (mut marked, mut names, mut suspects) = (0, 0, 0);
        for lane in (0..BLOCK).step_by(V::WIDTH) {
            // SAFETY: our caller's promise.
            let vector = unsafe { V::load(&block[lane..]) };
            marked |= vector.is_in(&MARKS).bits() << lane;
            names |= vector.is_in(&NAME).bits() << lane;
            suspects |= vector.is_in(&SUSPECTS).bits() << lane;
        }
        (lists.name_stops[number], lists.suspects[number]) = (u64::to_le_bytes(!names), suspects);
        // SAFETY: our caller's promise; and no more marks than bytes have come, so a block's worth of room is left.
        unsafe {
            V::load(block).spread(marked, (number * BLOCK) as u16, &mut *lists.marks.as_mut_ptr().add(count).cast())
        };
        count += marked.count_ones() as usize;
    }
    count
}

/// Lists the set bits of as many words as there is room for. Returns the numbers of words and of bits.
///
/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
pub(super) unsafe fn list<V: Lanes>(words: &[u64], base: u16, out: &mut [u16; LISTED]) -> (usize, usize) {
    /// Words are taken in groups, since a test of each would often be mispredicted.
    const GROUP: usize = 4;
    // SAFETY: our caller's promise.
    let (vector, mut count) = (unsafe { V::load(&[0; BLOCK]) }, 0);
    for first in (0..words.len()).step_by(GROUP) {
        let group = words[first..].first_chunk().copied().unwrap_or_else(|| {
            std::array::from_fn::<_, GROUP, _>(|index| words.get(first + index).copied().unwrap_or(0))
        });
        if group == [0; GROUP] {
            continue;
        } else if count > LISTED - GROUP * BLOCK {
            return (first, count);
        }
        for (index, word) in group.into_iter().enumerate() {
            let room = out[count..].first_chunk_mut().expect("there is room for a whole group");
            vector.spread(word, base + ((first + index) * BLOCK) as u16, room);
            count += word.count_ones() as usize;
        }
    }
    (words.len(), count)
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
    let (mut feeds, mut returns, mut all) = (0, first.equals(b'\r'), first);
    for block in blocks {
        let mut bits = 0;
        for lane in (0..BLOCK).step_by(V::WIDTH) {
            // SAFETY: our caller's promise.
            let vector = unsafe { V::load(&block[lane..]) };
            bits |= vector.equals(b'\n').bits() << lane;
            (returns, all) = (returns.or(vector.equals(b'\r')), all.join(vector));
        }
        feeds += bits.count_ones() as usize;
    }
    let high = all.is_not_ascii();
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
