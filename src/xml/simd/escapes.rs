//! The references that writers put all through text, and how a vector recognises them.

use super::BLOCK;
use super::kernels::{Lanes, Mask};

/// The length of the longest, less its `&`.
pub(super) const LOOK_AHEAD: usize = 5;

#[derive(Clone, Copy)]
pub(in crate::xml) struct Escape {
    /// Its bytes, and which bytes of a word those are.
    spelling: u64,
    mask: u64,
    pub meaning: u8,
    pub length: u8,
}

/// By the two bytes after the `&`. A table, since the order in which they come cannot be predicted.
const ESCAPES: [Escape; 16] = {
    let known: [(&[u8], u8); 6] =
        [(b"&lt;", b'<'), (b"&gt;", b'>'), (b"&amp;", b'&'), (b"&quot;", b'"'), (b"&apos;", b'\''), (b"&#xA;", b'\n')];
    // An empty entry matches nothing, since its own bytes would select another.
    let mut table = [Escape { spelling: 0, mask: u64::MAX, meaning: 0, length: 0 }; 16];
    table[0].spelling = 1 << 8;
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

/// For each distance from the `&`, that byte of every entry. It is zero past the entry's end.
const COLUMNS: [[u8; 16]; LOOK_AHEAD + 1] = {
    let (mut columns, mut cell) = ([[0; 16]; LOOK_AHEAD + 1], 0);
    while cell < 16 * columns.len() {
        columns[cell / 16][cell % 16] = ESCAPES[cell % 16].spelling.to_le_bytes()[cell / 16];
        cell += 1;
    }
    columns
};

impl Escape {
    #[inline(always)]
    pub fn at_start_of(word: &[u8; 8]) -> Option<&'static Self> {
        let escape = &ESCAPES[usize::from((word[1] ^ word[2]) & 15)];
        (u64::from_le_bytes(*word) & escape.mask == escape.spelling).then_some(escape)
    }
}

/// A vector that can look bytes up in a table.
pub(super) trait Shuffle: Lanes {
    /// The entry for each lane's low nibble. A lane beyond ASCII may get zero instead.
    fn look_up(self, table: &[u8; 16]) -> Self;

    fn xor(self, other: Self) -> Self;

    fn least(self, other: Self) -> Self;
}

/// Where an [`Escape`] or a carriage return starts in a block.
///
/// # Safety
///
/// The processor must have `V`'s instructions.
#[inline(always)]
pub(super) unsafe fn find<V: Shuffle>(block: &[u8; BLOCK + LOOK_AHEAD]) -> u64 {
    let mut found = 0;
    for lane in (0..BLOCK).step_by(V::WIDTH) {
        // SAFETY: our caller's promise.
        let ahead = |distance: usize| unsafe { V::load(&block[lane + distance..]) };
        let key = ahead(1).xor(ahead(2));
        let mut differences = ahead(1).xor(key.look_up(&COLUMNS[1]));
        for (distance, column) in COLUMNS.iter().enumerate().skip(2) {
            let expected = key.look_up(column);
            let difference = ahead(distance).xor(expected);
            // Past an escape's end zero is expected, and then any byte will do.
            differences =
                differences.join(if distance < "&lt;".len() { difference } else { difference.least(expected) });
        }
        let is_escape = differences.join(ahead(0).xor(ahead(0).look_up(&[b'&'; 16]))).equals(0);
        found |= is_escape.or(ahead(0).equals(b'\r')).bits() << lane;
    }
    found
}
