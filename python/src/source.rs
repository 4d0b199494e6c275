//! What a run reads.

use std::io::{self, BufRead, Cursor, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use xsift::Input;

use crate::mailbox::Mailbox;

/// Reads double from one size to the other while they follow each other, since each may be a request to a server.
const FIRST_READ: usize = 128 << 10;
const LARGEST_READ: usize = 4 << 20;

#[derive(FromPyObject)]
pub enum Source {
    Bytes(PyBackedBytes),
    /// A file object's name, whether it may wait for a writer, and its length if it is to be read at offsets.
    Object(String, bool, Option<u64>),
    Paths(Vec<PathBuf>),
}

impl Source {
    pub fn into_inputs(self, mailbox: &Arc<Mailbox>) -> Vec<Input> {
        match self {
            Self::Bytes(bytes) => vec![Input::bytes("(bytes)", bytes)],
            Self::Object(name, true, _) => vec![Input::reader(&name, Remote::new(mailbox, None))],
            Self::Object(name, false, length) => vec![Input::seekable(&name, Remote::new(mailbox, length))],
            Self::Paths(paths) => paths.into_iter().map(Input::path).collect(),
        }
    }

    pub fn into_one_input(self, mailbox: &Arc<Mailbox>) -> PyResult<Input> {
        let [input] = self.into_inputs(mailbox).try_into().map_err(|_| PyTypeError::new_err("splits need one file"))?;
        Ok(input)
    }
}

/// A Python file object, which the caller's thread reads on request.
struct Remote {
    mailbox: Arc<Mailbox>,
    /// Without one, it is read on from where it stands, and that counts as its start.
    length: Option<u64>,
    /// The latest reply, and the offset of its start.
    buffer: Cursor<Vec<u8>>,
    start: u64,
}

impl Remote {
    fn new(mailbox: &Arc<Mailbox>, length: Option<u64>) -> Self {
        Self { mailbox: Arc::clone(mailbox), length, buffer: Cursor::default(), start: 0 }
    }
}

impl Read for Remote {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.buffer.fill_buf()?.is_empty() {
            let size = (2 * self.buffer.get_ref().len()).clamp(FIRST_READ, LARGEST_READ);
            self.start += self.buffer.position();
            self.buffer = Cursor::new(self.mailbox.read(self.length.map(|_| self.start), size)?);
        }
        self.buffer.read(out)
    }
}

impl Seek for Remote {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(step) => self.length.and_then(|length| length.checked_add_signed(step)),
            SeekFrom::Current(step) => (self.start + self.buffer.position()).checked_add_signed(step),
        };
        let offset = offset.ok_or(io::ErrorKind::NotSeekable)?;
        match offset.checked_sub(self.start).filter(|within| *within <= self.buffer.get_ref().len() as u64) {
            Some(within) => self.buffer.set_position(within),
            None => (self.buffer, self.start) = (Cursor::default(), offset),
        }
        Ok(offset)
    }
}
