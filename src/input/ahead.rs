//! Reads on a thread of its own, a few chunks ahead of the matching.

use std::io::{self, Read};
use std::{mem, thread};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Bytes, Pending, READ_SIZE, is_spent, read_some};

const CHUNKS_AHEAD: usize = 8;

/// Dropping it does not wait for the thread, which may be stuck on a silent pipe; it ends after its next read.
pub(super) struct Ahead {
    chunk: Pending,
    /// An empty chunk is the end.
    full: Receiver<io::Result<Vec<u8>>>,
    spare: Sender<Vec<u8>>,
    ended: bool,
    /// Whether the reader can wait for a writer.
    stalls: bool,
}

impl Ahead {
    pub fn new(mut reader: Box<dyn Read + Send>, stalls: bool) -> io::Result<Self> {
        let (filled, full) = bounded(CHUNKS_AHEAD);
        let (spare, spares) = bounded::<Vec<u8>>(CHUNKS_AHEAD);
        thread::Builder::new().name("xsift-read".into()).spawn(move || {
            loop {
                let mut chunk = spares.try_recv().unwrap_or_default();
                chunk.resize(READ_SIZE, 0);
                let count = read_some(&mut reader, &mut chunk);
                let is_last = !matches!(count, Ok(1..));
                let chunk = count.map(|count| {
                    chunk.truncate(count);
                    chunk
                });
                if filled.send(chunk).is_err() || is_last {
                    break;
                }
            }
        })?;
        Ok(Self { chunk: Pending::default(), full, spare, ended: false, stalls })
    }
}

impl Read for Ahead {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.ended && is_spent(&mut self.chunk) {
            let next = self.full.recv().map_err(|_| io::Error::other("the reading thread has stopped"))??;
            self.ended = next.is_empty();
            let spent = mem::replace(&mut self.chunk, Pending::new(next));
            _ = self.spare.try_send(spent.into_inner());
        }
        self.chunk.read(buffer)
    }
}

impl Bytes for Ahead {
    fn is_ready(&mut self) -> bool {
        !self.stalls || self.ended || !is_spent(&mut self.chunk) || !self.full.is_empty()
    }
}
