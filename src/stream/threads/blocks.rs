//! Cuts an input into blocks that end where a record seems to start.

use std::fs::File;
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::cuts::Cuts;
use crate::input::read_at;
use crate::stream::drive::read_some;
use crate::stream::{Sizes, Source};

/// How far to look for a cut at first. Each further look goes this many times as far.
const FIRST_LOOK: usize = 2 << 10;
const LOOK_GROWTH: usize = 8;

#[derive(Clone)]
pub(super) struct Block {
    pub offset: u64,
    pub length: usize,
    bytes: Bytes,
    /// Whether a record seems to start where it ends.
    pub ends_at_cut: bool,
}

/// A file's blocks are read by whoever scans them, into that processor's cache.
#[derive(Clone)]
enum Bytes {
    InFile(Arc<File>),
    Held(Arc<Vec<u8>>),
    Fetched(Arc<Fetch>),
}

/// Bytes of a file that are read by the first thread to want them.
struct Fetch {
    file: Arc<File>,
    room: Mutex<Vec<u8>>,
    /// None if that failed, so that the error is met again in its turn.
    bytes: OnceLock<Option<Vec<u8>>>,
}

impl Block {
    /// Its bytes, if they are in memory or meant to be.
    pub fn fetch(&self) -> Option<&[u8]> {
        let fetch = match &self.bytes {
            Bytes::InFile(_) => return None,
            Bytes::Held(bytes) => return Some(bytes),
            Bytes::Fetched(fetch) => fetch,
        };
        let read = || {
            let mut bytes = std::mem::take(&mut *fetch.room.lock().unwrap_or_else(PoisonError::into_inner));
            bytes.resize(self.length, 0);
            read_at(&fetch.file, self.offset, &mut bytes).is_ok_and(|read| read.len() == self.length).then_some(bytes)
        };
        fetch.bytes.get_or_init(read).as_deref()
    }

    fn read_from_file(&self, skip: usize, buffer: &mut [u8]) -> io::Result<()> {
        let length = match &self.bytes {
            Bytes::InFile(file) => read_at(file, self.offset + skip as u64, buffer)?.len(),
            Bytes::Fetched(fetch) => read_at(&fetch.file, self.offset + skip as u64, buffer)?.len(),
            Bytes::Held(_) => 0,
        };
        if length == buffer.len() { Ok(()) } else { Err(io::Error::other("the file shrank while it was being read")) }
    }

    /// Hands over its bytes from `skip` on, in pieces no longer than `buffer`.
    pub fn read<E: From<io::Error>>(
        &self,
        mut skip: usize,
        buffer: &mut [u8],
        mut each: impl FnMut(&[u8]) -> Result<ControlFlow<()>, E>,
    ) -> Result<ControlFlow<()>, E> {
        while skip < self.length {
            let length = buffer.len().min(self.length - skip);
            let piece = match self.fetch() {
                Some(bytes) => &bytes[skip..skip + length],
                None => self.read_from_file(skip, &mut buffer[..length]).map(|()| &buffer[..length])?,
            };
            if each(piece)?.is_break() {
                return Ok(Break(()));
            }
            skip += length;
        }
        Ok(Continue(()))
    }

    /// Its last bytes, or all of them.
    pub fn tail(&self, length: usize) -> io::Result<Vec<u8>> {
        let mut tail = Vec::new();
        let length = length.min(self.length);
        _ = self.read(self.length - length, &mut vec![0; length], |piece| {
            tail.extend_from_slice(piece);
            io::Result::Ok(Continue(()))
        })?;
        Ok(tail)
    }
}

pub(super) struct Dealer<'a> {
    pub source: &'a mut dyn Source,
    file: Option<Arc<File>>,
    pub cuts: Cuts,
    sizes: Sizes,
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
    pub fn new(source: &'a mut dyn Source, sizes: Sizes) -> Self {
        let file = source.file().and_then(|file| file.try_clone().ok()).map(Arc::new);
        let (cuts, buffer, spare) = Default::default();
        Self { source, file, cuts, sizes, offset: 0, is_at_cut: false, buffer, filled: 0, end: None, spare }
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
            () if !cuts || self.cuts.is_empty() => self.sizes.block.min(self.sizes.read * 2),
            () if !self.is_at_cut => 1,
            () if self.file.is_some() => self.sizes.block,
            () => self.sizes.block / 2,
        };
        let mut look = FIRST_LOOK.min(self.sizes.block);
        loop {
            let (length, seen) = self.look(least, look);
            let window = &self.buffer[seen];
            if let Some(cut) = self.cuts.find(window).filter(|_| cuts) {
                return self.take(least + cut, true);
            }
            // A shorter stretch may lie inside one large record, whose parts would be taken for records.
            if cuts && window.len() >= self.sizes.block / 4 {
                self.cuts.learn(window);
                if let Some(cut) = self.cuts.find(window) {
                    return self.take(least + cut, true);
                }
            }
            if length < least + look {
                return if self.file.is_some() || self.end.is_some() { self.take(length, false) } else { None };
            }
            if !cuts || self.cuts.is_empty() || look >= self.sizes.block {
                return self.take(length, false);
            }
            look *= LOOK_GROWTH;
        }
    }

    /// The next block of a file, with no regard to cuts, for another thread to [fetch](Block::fetch).
    pub fn deal_for_fetching(&mut self) -> Option<Block> {
        let file = self.file.clone()?;
        let block = self.deal(false)?;
        let fetch = Fetch { file, room: Mutex::new(self.spare.pop().unwrap_or_default()), bytes: OnceLock::new() };
        Some(Block { bytes: Bytes::Fetched(Arc::new(fetch)), ..block })
    }

    /// What a stream has delivered so far.
    pub fn deal_rest(&mut self) -> Option<Block> {
        self.take(self.filled, false)
    }

    /// Waits for a stream's next bytes.
    pub fn wait(&mut self) {
        if self.file.is_none() && self.end.is_none() {
            self.read_more(self.filled + self.sizes.read);
        }
    }

    /// Gets the `length` bytes that follow the next `skip`. Returns how many of both there are, and where in the
    /// buffer the former lie.
    fn look(&mut self, skip: usize, length: usize) -> (usize, std::ops::Range<usize>) {
        let Some(file) = &self.file else {
            while self.filled < skip + length && self.end.is_none() && self.source.is_ready() {
                self.read_more(skip + length);
            }
            let end = self.filled.min(skip + length);
            return (end, skip.min(end)..end);
        };
        self.buffer.resize(self.buffer.len().max(length), 0);
        let found =
            read_at(file, self.offset + skip as u64, &mut self.buffer[..length]).and_then(|read| match read.len() {
                0 => Ok((file.metadata()?.len().saturating_sub(self.offset).min(skip as u64) as usize, 0..0)),
                read => Ok((skip + read, 0..read)),
            });
        found.unwrap_or_else(|error| {
            self.end = Some(Err(error));
            (0, 0..0)
        })
    }

    fn read_more(&mut self, up_to: usize) {
        self.buffer.resize(self.buffer.len().max(up_to), 0);
        match read_some(self.source, &mut self.buffer[self.filled..up_to]) {
            Ok(0) => self.end = Some(Ok(())),
            Ok(length) => self.filled += length,
            Err(error) => self.end = Some(Err(error)),
        }
    }

    fn take(&mut self, length: usize, ends_at_cut: bool) -> Option<Block> {
        let bytes = match &self.file {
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
        let block = Block { offset: self.offset, length, bytes, ends_at_cut };
        (self.offset, self.is_at_cut) = (self.offset + length as u64, ends_at_cut);
        Some(block)
    }

    /// Takes back a block's buffer.
    pub fn recycle(&mut self, block: Block) {
        self.spare.extend(match block.bytes {
            Bytes::InFile(_) => None,
            Bytes::Held(bytes) => Arc::into_inner(bytes),
            Bytes::Fetched(fetch) => Arc::into_inner(fetch).and_then(|fetch| fetch.bytes.into_inner()?),
        });
    }
}
