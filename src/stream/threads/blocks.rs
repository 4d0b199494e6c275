//! One thread's share of the input, and where its bytes come from.

use std::fs::File;
use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use crate::input::read_at;

#[derive(Clone)]
pub(super) struct Block {
    pub offset: u64,
    pub length: usize,
    pub bytes: Bytes,
    /// Whether a record seems to start where it ends.
    pub ends_at_cut: bool,
    /// It is longer than usual, on the [expectation](super::pace) that it has few results.
    pub is_enlarged: bool,
}

/// A file's blocks are read by whoever scans them, into that processor's cache.
#[derive(Clone)]
pub(super) enum Bytes {
    InFile(Arc<File>),
    Held(Arc<Vec<u8>>),
    Fetched(Arc<Fetch>),
}

/// Bytes of a file that are read by the first thread to want them.
pub(super) struct Fetch {
    file: Arc<File>,
    room: Mutex<Vec<u8>>,
    /// None if that failed, so that the error is met again in its turn.
    bytes: OnceLock<Option<Vec<u8>>>,
}

impl Bytes {
    /// `room` is a buffer to read them into.
    pub fn fetched(file: Arc<File>, room: Vec<u8>) -> Self {
        Self::Fetched(Arc::new(Fetch { file, room: Mutex::new(room), bytes: OnceLock::new() }))
    }

    /// Their buffer, if no other thread has it.
    pub fn into_room(self) -> Option<Vec<u8>> {
        match self {
            Self::InFile(_) => None,
            Self::Held(bytes) => Arc::into_inner(bytes),
            Self::Fetched(fetch) => Arc::into_inner(fetch)?.bytes.into_inner()?,
        }
    }
}

impl Block {
    pub fn end(&self) -> u64 {
        self.offset + self.length as u64
    }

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
        let shrank = || io::Error::new(io::ErrorKind::UnexpectedEof, "the file shrank while it was being read");
        if length == buffer.len() { Ok(()) } else { Err(shrank()) }
    }

    /// Hands over its bytes in pieces no longer than `buffer`.
    pub fn read<E: From<io::Error>>(
        &self,
        buffer: &mut [u8],
        mut each: impl FnMut(&[u8]) -> Result<ControlFlow<()>, E>,
    ) -> Result<ControlFlow<()>, E> {
        let mut skip = 0;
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

    pub fn to_vec(&self) -> io::Result<Vec<u8>> {
        if let Some(bytes) = self.fetch() {
            return Ok(bytes[..self.length].into());
        }
        let mut bytes = vec![0; self.length];
        self.read_from_file(0, &mut bytes).map(|()| bytes)
    }
}
