//! Reads start tags and nothing else, to find where the engine may be at rest.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use foldhash::HashMap;

use crate::xml::{Chars, DtdFacts, Handler, Interest, Locator, Place, StartTag, Warning};

const MAX_NAMES: usize = 4096;

#[derive(Clone, Copy)]
pub(super) struct Tag {
    pub offset: u64,
    /// How many elements are open before it.
    pub depth: usize,
}

#[derive(Default)]
pub(super) struct Survey {
    depth: usize,
    /// Of the tags since this was last taken, the latest of the outermost.
    pub outermost: Option<Tag>,
    /// A probe starts inside elements. This is where the innermost of them ended.
    pub left_at: Option<u64>,
    /// If they are wanted: the names of elements, each with a bit for each depth that it was seen at.
    pub names: Option<HashMap<Box<[u8]>, u64>>,
}

pub(super) fn depth_bit(depth: usize) -> u64 {
    1 << depth.min(63)
}

impl Handler for Survey {
    fn start(&mut self, tag: &impl StartTag) -> Interest {
        if self.outermost.is_none_or(|best| self.depth <= best.depth) {
            self.outermost = Some(Tag { offset: tag.place().offset, depth: self.depth });
        }
        if let Some(names) = &mut self.names {
            let name = tag.name().text.as_bytes();
            if let Some(depths) = names.get_mut(name) {
                *depths |= depth_bit(self.depth);
            } else if names.len() < MAX_NAMES {
                names.insert(name.into(), depth_bit(self.depth));
            }
        }
        self.depth += 1;
        Interest::ELEMENTS
    }

    fn end(&mut self, offset: u64) {
        if self.depth == 0 {
            self.left_at.get_or_insert(offset);
        }
        self.depth = self.depth.saturating_sub(1);
    }

    fn text(&mut self, _: &impl Chars, _: Place, _: u64) {}

    fn comment(&mut self, _: &str, _: Place, _: u64) {}

    fn processing_instruction(&mut self, _: &str, _: &str, _: Place, _: u64) {}

    fn markup(&mut self, _: &str) {}

    fn markup_starts(&mut self) {}

    fn doctype(&mut self, _: &Arc<DtdFacts>) {}

    fn warning(&mut self, _: Warning) {}

    fn batch_ends(&mut self, _: &mut dyn Locator) -> ControlFlow<()> {
        Continue(())
    }
}
