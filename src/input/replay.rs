//! Makes sure that a second pass over a file sees the bytes that the first saw.
//!
//! Sizes and times cannot tell a log that grew from one that was rewritten, so each block is hashed. The first pass
//! to read a block records it, and a later one releases the block only if it is the same. A short block is where the
//! file ended, and later passes end there too, however the file has grown.
//!
//! A run that did not expect to read twice has not paid for hashes. Its second pass fails unless the file's size and
//! times are still those of the first.

use std::fs::File;
use std::hash::BuildHasher;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

use foldhash::quality::RandomState;

use super::codec::refusal;
use super::{Pending, is_spent};

const BLOCK: usize = 256 << 10;

/// The length and hash of each block that has been read: 16 bytes for 256 KiB.
#[derive(Default)]
pub(super) struct Ledger {
    hasher: RandomState,
    blocks: Mutex<Vec<(usize, u64)>>,
    stamp: Mutex<Option<Stamp>>,
}

/// A file's size, and when it was last written and when made.
type Stamp = (u64, Option<SystemTime>, Option<SystemTime>);

fn stamp(file: &File) -> io::Result<Stamp> {
    file.metadata().map(|metadata| (metadata.len(), metadata.modified().ok(), metadata.created().ok()))
}

fn changed() -> io::Error {
    refusal("the file changed between the two passes that this expression needs")
}

impl Ledger {
    /// For a first pass that keeps no hashes.
    pub fn stamp(&self, file: &File) -> io::Result<()> {
        *self.stamp.lock().unwrap_or_else(PoisonError::into_inner) = Some(stamp(file)?);
        Ok(())
    }
}

/// A later pass after a first that was [stamped](Ledger::stamp).
pub(super) struct Unchanged<R> {
    reader: R,
    file: Arc<File>,
    expected: Option<Stamp>,
}

impl<R> Unchanged<R> {
    pub fn new(reader: R, file: Arc<File>, ledger: &Ledger) -> Self {
        Self { reader, file, expected: *ledger.stamp.lock().unwrap_or_else(PoisonError::into_inner) }
    }
}

impl<R: Read> Read for Unchanged<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.reader.read(buffer)?;
        if Some(stamp(&self.file)?) == self.expected { Ok(count) } else { Err(changed()) }
    }
}

/// One pass.
pub(super) struct Replay<R> {
    file: R,
    ledger: Arc<Ledger>,
    block: Pending,
    blocks_read: usize,
}

impl<R: Read> Replay<R> {
    pub fn new(file: R, ledger: &Arc<Ledger>) -> Self {
        Self { file, ledger: Arc::clone(ledger), block: Pending::default(), blocks_read: 0 }
    }

    fn read_block(&mut self) -> io::Result<()> {
        let mut block = std::mem::take(&mut self.block).into_inner();
        block.clear();
        block.reserve_exact(BLOCK);
        (&mut self.file).take(BLOCK as u64).read_to_end(&mut block)?;
        let mut blocks = self.ledger.blocks.lock().unwrap_or_else(PoisonError::into_inner);
        let recorded = blocks.get(self.blocks_read).copied();
        block.truncate(recorded.map_or(BLOCK, |(length, _)| length));
        let found = (block.len(), self.ledger.hasher.hash_one(&block));
        match recorded {
            None => blocks.push(found),
            Some(recorded) if recorded == found => {}
            Some(_) => return Err(changed()),
        }
        self.block = Pending::new(block);
        self.blocks_read += 1;
        Ok(())
    }
}

impl<R: Read> Read for Replay<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if is_spent(&mut self.block) && (self.blocks_read == 0 || self.block.get_ref().len() == BLOCK) {
            self.read_block()?;
        }
        self.block.read(buffer)
    }
}
