//! Files, pipes, directories and archives, as streams of bytes.
//!
//! A [`Walk`] turns paths into [`Entry`] values, one for each document. Opening an entry looks at its first bytes
//! and stacks the decoders that they call for. An entry that is a file can be opened again for a second pass.

mod ahead;
#[cfg(feature = "bzip2")]
mod bzip2;
mod codec;
mod concat;
mod entry;
mod filter;
mod format;
mod pipe;
mod replay;
#[cfg(test)]
mod tests;
mod walk;
#[cfg(feature = "zip")]
mod zip;

use std::fs::File;
use std::io::{self, BufRead, Read, Seek};

pub(crate) use entry::{Entry, OpenOptions, Opened};
pub(crate) use filter::Filter;
pub(crate) use walk::Walk;

/// What is asked of a file or a decoder at a time: large enough to hide the call, small enough to stay in cache.
pub(crate) const READ_SIZE: usize = 128 << 10;

/// A stream that knows when it would have to wait for a writer.
pub(crate) trait Bytes: Read + Send {
    /// False if `read` might wait for somebody else. Waiting for a disk or a decoder does not count.
    fn is_ready(&mut self) -> bool;
}

/// Stored bytes, which can be read at any position and never wait for a writer.
pub(crate) trait Seekable: Read + Seek + Send {}

impl<T: Read + Seek + Send> Seekable for T {}

/// A reader whose readiness never changes.
struct Steady<R> {
    reader: R,
    ready: bool,
}

impl<R: Read> Read for Steady<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.reader.read(buffer)
    }
}

impl<R: Read + Send> Bytes for Steady<R> {
    fn is_ready(&mut self) -> bool {
        self.ready
    }
}

/// The name of the compressed or archived format that starts with `head`, if one does.
pub(crate) fn packing(head: &[u8]) -> Option<&'static str> {
    format::Format::of(head).map(format::Format::name)
}

/// One read, tried again if a signal interrupts it.
pub(crate) fn read_some(reader: &mut (impl Read + ?Sized), buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match reader.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Bytes that wait to be read.
type Pending = io::Cursor<Vec<u8>>;

fn is_spent(pending: &mut Pending) -> bool {
    pending.fill_buf().is_ok_and(<[u8]>::is_empty)
}

/// Fills as much of `buffer` as the file has from `offset` on, and returns that part.
pub(crate) fn read_at<'b>(file: &File, offset: u64, buffer: &'b mut [u8]) -> io::Result<&'b [u8]> {
    let mut filled = 0;
    while filled < buffer.len() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, &mut buffer[filled..], offset + filled as u64);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, &mut buffer[filled..], offset + filled as u64);
        match read {
            Ok(0) => break,
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(&buffer[..filled])
}
