//! Lines and columns, counted only when asked for and when a window is let go.

use super::simd::Kernels;
use super::{LineColumn, Locator};

/// A position between two windows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Position {
    pub offset: u64,
    pub at: LineColumn,
    /// A line feed here would complete a line end that is already counted.
    pub after_return: bool,
}

impl Position {
    pub const START: Self = Self { offset: 0, at: LineColumn::START, after_return: false };
}

/// Locates offsets in one window, moving from the last one that it located.
pub(super) struct Lines<'w> {
    kernels: Kernels,
    bytes: &'w [u8],
    start: Position,
    cursor: usize,
    at: LineColumn,
}

impl<'w> Lines<'w> {
    pub fn new(kernels: Kernels, window: &'w str, mut start: Position) -> Self {
        let mut bytes = window.as_bytes();
        // Neither an input's byte-order mark nor the second half of a line end takes up a column.
        let unseen = match bytes {
            [0xEF, 0xBB, 0xBF, ..] if start.offset == 0 => 3,
            [b'\n', ..] if start.after_return => 1,
            _ => 0,
        };
        bytes = &bytes[unseen..];
        start.offset += unseen as u64;
        Self { kernels, bytes, start, cursor: 0, at: start.at }
    }

    /// The line ends that start in `from..to`, and whether the stretch is ASCII.
    fn tally(&self, from: usize, to: usize) -> (u64, bool) {
        let tally = self.kernels.tally(&self.bytes[from..to]);
        let starts_inside_one = from > 0 && self.bytes[from - 1..to].starts_with(b"\r\n");
        ((tally.line_ends - usize::from(starts_inside_one)) as u64, tally.is_ascii)
    }

    /// The column at `to`, given the one at `from`.
    fn column(&self, from: usize, column: u64, to: usize, is_ascii: bool) -> u64 {
        let (from, column) = match memchr::memrchr2(b'\n', b'\r', &self.bytes[from..to]) {
            Some(line_end) => (from + line_end + 1, 1),
            None => (from, column),
        };
        column + if is_ascii { (to - from) as u64 } else { count_chars(&self.bytes[from..to]) }
    }
}

impl Locator for Lines<'_> {
    fn text_from(&self, offset: u64) -> Option<&[u8]> {
        self.bytes.get(usize::try_from(offset.checked_sub(self.start.offset)?).ok()?..)
    }

    fn locate(&mut self, offset: u64) -> LineColumn {
        let target = offset.saturating_sub(self.start.offset).min(self.bytes.len() as u64) as usize;
        if target >= self.cursor {
            let (line_ends, is_ascii) = self.tally(self.cursor, target);
            self.at.line += line_ends;
            self.at.column = self.column(self.cursor, self.at.column, target, is_ascii);
        } else if memchr::memchr2(b'\n', b'\r', &self.bytes[target..self.cursor]).is_none() {
            self.at.column -= count_chars(&self.bytes[target..self.cursor]);
        } else {
            self.at.line -= self.tally(target, self.cursor).0;
            self.at.column = self.column(0, self.start.at.column, target, false);
        }
        self.cursor = target;
        self.at
    }
}

fn count_chars(bytes: &[u8]) -> u64 {
    // Sums of one byte each are what the compiler turns into vector instructions.
    let starts = |chunk: &[u8]| chunk.iter().fold(0u8, |sum, &byte| sum + u8::from(byte as i8 >= -0x40));
    bytes.chunks(192).map(|chunk| u64::from(starts(chunk))).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_order_of_offsets_gives_the_same_places() {
        let text = "\u{FEFF}aé\r\nb\rc\n\n日本\r\r\nz".repeat(3);
        let offsets: Vec<usize> = text.char_indices().map(|(at, _)| at).skip(1).collect();
        let expected = |at: usize| {
            let before = text[3..at].replace("\r\n", "\n").replace('\r', "\n");
            let column = before.chars().rev().take_while(|&c| c != '\n').count() as u64 + 1;
            LineColumn { line: before.matches('\n').count() as u64 + 1, column }
        };
        let mut lines = Lines::new(Kernels::select(None), &text, Position::START);
        for &first in &offsets {
            for &second in &offsets {
                assert_eq!(lines.locate(first as u64), expected(first));
                assert_eq!(lines.locate(second as u64), expected(second));
            }
        }
    }
}
