//! Cuts an input into blocks that end where a record seems to start.

use std::fs::File;
use std::io;
use std::ops::ControlFlow::Continue;
use std::ops::Range;
use std::sync::Arc;

use super::BLOCKS_PER_THREAD;
use super::blocks::{Block, Bytes};
use super::cuts::Cuts;
use super::pace::Pace;
use crate::input::read_at;
use crate::stream::drive::{Driven, read_some};
use crate::stream::{RunOptions, Sizes, Source};

/// How far to look for a cut at first. Each further look goes twice as far.
const FIRST_LOOK: usize = 4 << 10;

/// So much is searched again, for a tag that the last look ended in.
const OVERLAP: usize = 128;

enum Supply<'a> {
    Stream(&'a mut dyn Source),
    /// Up to this offset.
    File(Arc<File>, u64),
}

pub(super) struct Dealer<'a> {
    supply: Supply<'a>,
    pub cuts: Cuts,
    pub pace: Pace,
    sizes: Sizes,
    /// Where a file is expected to end.
    expected_end: u64,
    /// Where the next block starts, and whether that is a cut.
    offset: u64,
    pub is_at_cut: bool,
    /// A stream's bytes from `offset` on, or those of a file that are being searched.
    buffer: Vec<u8>,
    filled: usize,
    /// How a stream ended. An error waits for the bytes before it to be dealt.
    end: Option<io::Result<()>>,
    spare: Vec<Vec<u8>>,
}

impl<'a> Dealer<'a> {
    pub fn of_source(source: &'a mut dyn Source, options: &RunOptions) -> Self {
        match source.file().and_then(|file| file.try_clone().ok()) {
            Some(file) => Self::of_range(file, 0..u64::MAX, options),
            None => Self::new(Supply::Stream(source), 0..0, options),
        }
    }

    pub fn of_range(file: File, range: Range<u64>, options: &RunOptions) -> Self {
        let expected = range.start..file.metadata().map_or(0, |found| found.len().min(range.end));
        Self::new(Supply::File(Arc::new(file), range.end), expected, options)
    }

    fn new(supply: Supply<'a>, Range { start: offset, end: expected_end }: Range<u64>, options: &RunOptions) -> Self {
        let (sizes, pace) = (options.sizes, Pace::new(options.sizes, options.threads * BLOCKS_PER_THREAD));
        let (cuts, buffer, spare) = Default::default();
        Self { supply, cuts, pace, sizes, expected_end, offset, is_at_cut: false, buffer, filled: 0, end: None, spare }
    }

    fn file(&self) -> Option<&Arc<File>> {
        if let Supply::File(file, _) = &self.supply { Some(file) } else { None }
    }

    /// What a file is expected to have left.
    fn rest(&self) -> u64 {
        self.expected_end.saturating_sub(self.offset)
    }

    /// Whether enough is known to come for several threads.
    pub fn is_long(&self) -> bool {
        self.rest() >= self.sizes.block as u64
    }

    pub fn can_go_back(&self) -> bool {
        self.file().is_some()
    }

    /// Deals a file again from `offset` on.
    pub fn go_back(&mut self, offset: u64) {
        debug_assert!(self.can_go_back());
        (self.offset, self.is_at_cut, self.end) = (offset, false, None);
    }

    /// Whether all has been dealt. A stream that failed says so here.
    pub fn is_exhausted(&mut self) -> io::Result<bool> {
        match self.end.take_if(|_| self.filled == 0) {
            Some(end) => end.map(|()| true),
            None => Ok(false),
        }
    }

    /// The next block, unless it would have to wait for more input. `cuts`: it should end at a cut.
    pub fn deal(&mut self, cuts: bool) -> Option<Block> {
        // To get back in step, the first cut will do.
        let least = match () {
            // The other threads wait for a file's first block.
            () if self.offset == 0 && self.is_long() => self.sizes.block / 16,
            () if !cuts || self.cuts.is_empty() => self.sizes.block.min(self.sizes.read * 2),
            () if !self.is_at_cut => 1,
            () if self.file().is_some() => self.pace.length(self.rest()),
            // A stream's bytes wait in memory too.
            () => self.pace.length(u64::MAX).min(self.sizes.block / 2),
        };
        let block = self.deal_at_least(least, cuts)?;
        Some(Block { is_enlarged: least > self.sizes.block, ..block })
    }

    fn deal_at_least(&mut self, least: usize, cuts: bool) -> Option<Block> {
        let (mut looked, mut look) = (0, FIRST_LOOK.min(self.sizes.block));
        loop {
            let (length, seen) = self.look(least, looked..look);
            let window = &self.buffer[seen];
            let searched = looked.min(window.len()).saturating_sub(OVERLAP);
            if let Some(cut) = self.cuts.find(&window[searched..]).filter(|_| cuts) {
                return self.take(least + searched + cut, true);
            }
            // A shorter stretch may lie inside one large record, whose parts would be taken for records.
            let sample = if self.cuts.is_wary { self.sizes.block * 2 } else { self.sizes.block / 4 };
            if cuts && window.len() >= sample {
                self.cuts.learn(window);
                if let Some(cut) = self.cuts.find(window) {
                    return self.take(least + cut, true);
                }
            }
            if length < least + look {
                return if self.file().is_some() || self.end.is_some() { self.take(length, false) } else { None };
            }
            if !cuts || self.cuts.is_empty() || look > self.sizes.block {
                return self.take(length, false);
            }
            (looked, look) = (look, 2 * look);
        }
    }

    /// The next block of a file, with no regard to cuts, for another thread to [fetch](Block::fetch).
    pub fn deal_for_fetching(&mut self) -> Option<Block> {
        let file = self.file()?.clone();
        let block = self.deal(false)?;
        Some(Block { bytes: Bytes::fetched(file, self.spare.pop().unwrap_or_default()), ..block })
    }

    /// What a stream has delivered so far.
    pub fn deal_rest(&mut self) -> Option<Block> {
        self.take(self.filled, false)
    }

    /// Waits for a stream's next bytes, unless `before` breaks.
    pub fn wait(&mut self, before: impl FnOnce(&mut dyn Source) -> Driven) -> Driven {
        let Supply::Stream(source) = &mut self.supply else { return Ok(Continue(())) };
        let flow = before(*source)?;
        if flow.is_continue() && self.end.is_none() {
            self.read_more(self.filled + self.sizes.read);
        }
        Ok(flow)
    }

    /// Gets the `length` bytes that follow the next `skip`, of which the first `had` were got last time. Returns how
    /// many of `skip` and `length` there are, and where in the buffer the latter lie.
    fn look(&mut self, skip: usize, Range { start: had, end: length }: Range<usize>) -> (usize, Range<usize>) {
        let Supply::File(file, limit) = &self.supply else {
            while self.filled < skip + length && self.end.is_none() && self.is_ready() {
                self.read_more(skip + length);
            }
            let end = self.filled.min(skip + length);
            return (end, skip.min(end)..end);
        };
        let start = (self.offset + skip as u64).min(*limit);
        let length = (limit - start).min(length as u64) as usize;
        self.buffer.resize(self.buffer.len().max(length), 0);
        let found =
            read_at(file, start + had as u64, &mut self.buffer[had..length]).and_then(|read| match had + read.len() {
                0 => Ok((file.metadata()?.len().min(start).saturating_sub(self.offset) as usize, 0..0)),
                read => Ok((skip + read, 0..read)),
            });
        found.unwrap_or_else(|error| {
            self.end = Some(Err(error));
            (0, 0..0)
        })
    }

    fn is_ready(&mut self) -> bool {
        if let Supply::Stream(source) = &mut self.supply { source.is_ready() } else { true }
    }

    fn read_more(&mut self, up_to: usize) {
        let Supply::Stream(source) = &mut self.supply else { return };
        self.buffer.resize(self.buffer.len().max(up_to), 0);
        match read_some(*source, &mut self.buffer[self.filled..up_to]) {
            Ok(0) => self.end = Some(Ok(())),
            Ok(length) => self.filled += length,
            Err(error) => self.end = Some(Err(error)),
        }
    }

    fn take(&mut self, length: usize, ends_at_cut: bool) -> Option<Block> {
        let bytes = match self.file() {
            Some(_) if length == 0 => {
                self.end.get_or_insert(Ok(()));
                return None;
            }
            Some(file) => Bytes::InFile(file.clone()),
            None if length == 0 => return None,
            None => {
                let mut next = self.spare.pop().unwrap_or_default();
                self.filled -= length;
                next.resize(next.len().max(self.filled), 0);
                next[..self.filled].copy_from_slice(&self.buffer[length..length + self.filled]);
                Bytes::Held(Arc::new(std::mem::replace(&mut self.buffer, next)))
            }
        };
        let block = Block { offset: self.offset, length, bytes, ends_at_cut, is_enlarged: false };
        (self.offset, self.is_at_cut) = (self.offset + length as u64, ends_at_cut);
        Some(block)
    }

    /// Takes back a block's buffer.
    pub fn recycle(&mut self, block: Block) {
        self.spare.extend(block.bytes.into_room());
    }
}
