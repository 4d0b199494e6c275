//! Standard input, a FIFO or a reader. A thread waits for each, so that none holds up the other inputs.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender, TryRecvError};

use super::{Reading, Shared};
use crate::api::Error;
use crate::input::{Entry, OpenOptions, READ_SIZE, read_some};

const READS_AHEAD: usize = 4;

pub(super) struct Pipe {
    reads: Receiver<io::Result<Vec<u8>>>,
    /// Bytes that cannot be fed until more have come.
    waiting: Vec<u8>,
}

impl Pipe {
    /// `fifo` is the path of one that is to outlast its writers. The thread ends at its first read after the run.
    pub fn open(entry: &Arc<Entry>, fifo: Option<PathBuf>, bell: Sender<()>) -> Result<Self, Error> {
        let (sender, reads) = crossbeam_channel::bounded(READS_AHEAD);
        let read = Arc::clone(entry);
        let thread = std::thread::Builder::new().spawn(move || {
            // A FIFO never ends while it has a writer, so be one. The pipe of `<(command)` has no name, and does end.
            let named = fifo.and_then(|path| path.canonicalize().ok()).filter(|path| is_fifo(path));
            let _writer = named.map(|path| File::options().read(true).write(true).open(path));
            if let Err(error) = pump(&read, &sender, &bell) {
                _ = sender.send(Err(error));
            }
            drop(sender);
            _ = bell.try_send(());
        });
        thread.map(|_| Self { reads, waiting: Vec::new() }).map_err(|cause| Error::read(&entry.name, cause))
    }

    /// Returns whether anything has changed.
    pub fn step(&mut self, reading: &mut Reading, shared: &mut Shared<'_>) -> Result<bool, Error> {
        match self.reads.try_recv() {
            Ok(read) => {
                self.waiting.extend(read.map_err(|cause| Error::read(&reading.entry.name, cause))?);
                let whole = reading.whole_part(&self.waiting);
                reading.feed(&self.waiting[..whole], shared)?;
                self.waiting.drain(..whole);
            }
            Err(TryRecvError::Empty) => return Ok(false),
            Err(TryRecvError::Disconnected) => {
                reading.feed(&self.waiting, shared).and_then(|()| reading.end(shared))?
            }
        }
        Ok(true)
    }
}

fn pump(entry: &Entry, sender: &Sender<io::Result<Vec<u8>>>, bell: &Sender<()>) -> io::Result<()> {
    let (mut bytes, mut buffer) = (entry.open(&OpenOptions::default())?.bytes, vec![0; READ_SIZE]);
    loop {
        let length = read_some(&mut bytes, &mut buffer)?;
        if length == 0 || sender.send(Ok(buffer[..length].into())).is_err() {
            return Ok(());
        }
        _ = bell.try_send(());
    }
}

#[cfg(unix)]
fn is_fifo(path: &Path) -> bool {
    path.metadata().is_ok_and(|found| std::os::unix::fs::FileTypeExt::is_fifo(&found.file_type()))
}

#[cfg(not(unix))]
fn is_fifo(_: &Path) -> bool {
    false
}
