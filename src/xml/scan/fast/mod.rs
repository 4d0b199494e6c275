//! The fast loop, in three stages over a strip of the window that stays in the nearest cache.
//!
//! 1. A vector pass (`simd`) marks the bytes that delimit tokens, and the `suspects` that could spoil one.
//! 2. A `walk` along the marks checks the tags, lists them on a `tape`, and pairs those that match. It calls no
//!    handler, so its state fits in registers.
//! 3. The tape is played to the handler (`play`). A subtree that it declines or sieves out is passed in one step.
//!
//! Each stage stops before a token that is not plainly good, and says nothing about why.

mod plain;
mod play;
mod strip;
mod suspects;
mod tape;
mod walk;

use self::play::{Checks, Player};
use self::strip::Strip;
use self::tape::Tape;
use super::Scanner;
use crate::xml::Handler;
use crate::xml::simd::Index;

/// The part of a window to read.
#[derive(Clone, Copy)]
pub(in crate::xml) struct Stretch<'a> {
    pub window: &'a str,
    pub base: u64,
    pub start: usize,
    /// The end of the window, or a `<` in it.
    pub end: usize,
    /// A top-level element is read only if it starts before here.
    pub top_level_end: usize,
}

/// What the first two stages know of the current window. It outlasts a token that the careful reader takes.
#[derive(Default)]
pub(super) struct Survey {
    index: Index,
    tape: Tape,
}

impl Survey {
    pub fn clear(&mut self) {
        self.index.clear();
        self.tape.clear();
    }
}

/// Why a tape ends.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stop {
    /// The next token is for the careful reader.
    #[default]
    Unusual,
    /// The next token goes on past the strip.
    StripEnds,
    TapeFull,
}

impl Scanner {
    /// Reads the usual tokens from the start of `stretch`, and returns where they end.
    pub fn sprint<H: Handler>(&mut self, stretch: Stretch, handler: &mut H) -> usize {
        let Stretch { window, mut start, end, .. } = stretch;
        let Survey { index, tape } = &mut self.survey;
        let mut is_indexed = (index.start..index.end).contains(&start);
        loop {
            if !is_indexed {
                if Index::strip_for(window.as_bytes(), start).end <= start {
                    return start;
                }
                index.build(self.kernels, window.as_bytes(), start);
                tape.clear();
            }
            let (origin, strip) = (index.start, Strip::new(window, index, stretch.base, self.kernels));
            let first = tape.seek(start - origin).unwrap_or_else(|| {
                tape.record(strip, index, start - origin, self.options.strict);
                0
            });
            let dtd = self.document.dtd.as_deref().filter(|dtd| !dtd.attribute_lists.is_empty());
            let mut player = Player {
                strip,
                tape,
                spans: tape.spans(),
                window,
                origin,
                end: end - origin,
                top_level_end: stretch.top_level_end.saturating_sub(origin),
                max_depth: self.options.max_depth,
                checks: Checks { strict: self.options.strict, dtd, max_memory: self.options.max_memory },
                elements: &mut self.elements,
                namespaces: &mut self.namespaces,
                markup: &mut self.markup,
            };
            let (reached, stop) = player.play(start - origin, first, handler);
            let has_moved = origin + reached > start;
            start = origin + reached;
            is_indexed = match stop {
                Stop::TapeFull if has_moved => start < index.end,
                Stop::StripEnds if start < end && Index::strip_for(window.as_bytes(), start).end > index.end => false,
                _ => return start,
            };
        }
    }
}
