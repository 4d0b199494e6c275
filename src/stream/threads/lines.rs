//! Lines and columns in a block, which a worker counts from the block's start.

use super::blocks::Block;
use crate::xml::{LineColumn, Locator};

/// `within` a block that begins at `start`.
pub(super) fn rebase(start: LineColumn, within: LineColumn) -> LineColumn {
    let column = if within.line == 1 { start.column + within.column - 1 } else { within.column };
    LineColumn { line: start.line + within.line - 1, column }
}

/// Places an error in an imported block, by reading the block again.
pub(super) struct BlockLines<'a> {
    pub block: &'a Block,
    pub offset: u64,
    pub start: LineColumn,
}

impl Locator for BlockLines<'_> {
    fn locate(&mut self, offset: u64) -> LineColumn {
        let bytes = self.block.to_vec().unwrap_or_default();
        let before = &bytes[..bytes.len().min(offset.saturating_sub(self.offset) as usize)];
        let (mut at, mut previous) = (self.start, b'<');
        for &byte in before {
            match byte {
                b'\n' if previous == b'\r' => {}
                b'\n' | b'\r' => at = LineColumn { line: at.line + 1, column: 1 },
                0x80..0xC0 => {}
                _ => at.column += 1,
            }
            previous = byte;
        }
        at
    }
}
