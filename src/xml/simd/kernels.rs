//! The passes, written once for every back end.

use super::escapes::LOOK_AHEAD;
use super::{BLOCK, Lists, Tally};

/// A set of bytes, in each form that a back end needs.
pub(super) struct Class {
    /// Its ASCII bytes.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub ranges: &'static [(u8, u8)],
    /// Bit `h` of entry `l` is set if the ASCII byte with the nibbles `h` and `l` is in the set.
    pub by_low_nibble: [u8; 16],
    /// If no two members share a low nibble: a byte is in the set if it equals the entry for its own.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    pub one_by_low_nibble: Option<[u8; 16]>,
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
        let (mut one_by_low_nibble, mut is_one_each) = ([0; 16], true);
        (by_low_bits[0], one_by_low_nibble[0]) = (1, 1);
        let mut range = 0;
        while range < ranges.len() {
            let (mut byte, last) = ranges[range];
            while byte <= last {
                is_one_each &= by_low_nibble[(byte & 15) as usize] == 0;
                one_by_low_nibble[(byte & 15) as usize] = byte;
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
        let one_by_low_nibble = if is_one_each { Some(one_by_low_nibble) } else { None };
        Self { ranges, by_low_nibble, one_by_low_nibble, high, by_low_bits }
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

    /// Whether [`spread`](Self::spread) costs less than passing over the blocks that have no marks.
    const SPREADS_AT_ONCE: bool = false;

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

    /// Writes `base`, a block's start, plus the position of each set bit. It may scribble on the rest of `out`.
    #[inline(always)]
    fn spread(self, bits: u64, base: u16, out: &mut [u16; BLOCK]) {
        // A byte at a time by table, since a loop over the bits would end unpredictably.
        let mut room = out.as_mut_ptr();
        for number in 0..8 {
            let byte = (bits >> (8 * number)) as u8;
            // SAFETY: each byte before this one took at most eight of the places.
            unsafe {
                room.cast::<[u16; 8]>().write(POSITIONS[usize::from(byte)].map(|at| (base + at) ^ (8 * number)));
                room = room.add(byte.count_ones() as usize);
            }
        }
    }

    /// Suspects of a block that are surely harmless. A back end need not find any.
    #[inline(always)]
    fn harmless(self, _block: &[u8; BLOCK + LOOK_AHEAD]) -> u64 {
        0
    }
}

/// For each byte, the positions of its set bits.
static POSITIONS: [[u16; 8]; 256] = {
    let (mut table, mut cell) = ([[0; 8]; 256], 0_usize);
    while cell < 256 * 8 {
        let (byte, bit) = (cell / 8, cell % 8);
        if byte >> bit & 1 == 1 {
            table[byte][(byte & ((1 << bit) - 1)).count_ones() as usize] = bit as u16;
        }
        cell += 1;
    }
    table
};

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

/// Indexes the first `blocks` of `bytes`, which has a look ahead after them.
///
/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
pub(super) unsafe fn index<V: Lanes>(bytes: &[u8], blocks: usize, lists: &mut Lists) {
    // SAFETY: our caller's promise.
    let (proof, mut mark_count) = (unsafe { V::load(&[0; BLOCK]) }, 0);
    let mut spread = |bits: u64, start: u16| {
        // SAFETY: no more marks than bytes have come, so a block's worth of room is left.
        proof.spread(bits, start, unsafe { &mut *lists.marks.as_mut_ptr().add(mark_count).cast() });
        mark_count += bits.count_ones() as usize;
    };
    let (mut marked_blocks, mut suspect_blocks) = (0, 0);
    for (number, block) in bytes.as_chunks::<BLOCK>().0[..blocks].iter().take(lists.suspects.len()).enumerate() {
        let (mut marked, mut names, mut suspects, start) = (0, 0, 0, (number * BLOCK) as u16);
        for lane in (0..BLOCK).step_by(V::WIDTH) {
            // SAFETY: our caller's promise.
            let vector = unsafe { V::load(&block[lane..]) };
            marked |= vector.is_in(&MARKS).bits() << lane;
            names |= vector.is_in(&NAME).bits() << lane;
            suspects |= vector.is_in(&SUSPECTS).bits() << lane;
        }
        (lists.name_stops[number], lists.suspects[number]) = (u64::to_le_bytes(!names), suspects);
        lists.doubts.note(&mut suspect_blocks, start, suspects);
        if V::SPREADS_AT_ONCE { spread(marked, start) } else { lists.marked.note(&mut marked_blocks, start, marked) }
    }
    for (start, bits) in (0..marked_blocks).map(|entry| lists.marked.get(entry)) {
        spread(bits, start);
    }
    let mut doubt_count = 0;
    for entry in 0..suspect_blocks {
        let (start, suspects) = lists.doubts.get(entry);
        let block = bytes[start.into()..].first_chunk().expect("a look ahead follows the blocks");
        let doubts = suspects & !proof.harmless(block);
        // Here a branch is better: it is seldom taken, and the next entry's load need not wait for the store.
        if doubts != 0 {
            std::hint::cold_path();
            lists.doubts.note(&mut doubt_count, start, doubts);
        }
    }
    (lists.mark_count, lists.doubt_count) = (mark_count, doubt_count);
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
