//! An entry as the engine's source, and the count of how much has been read.

use std::fs::File;
use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::api::options::OnProgress;
use crate::api::{Input, Options};
use crate::input::{Entry, OpenOptions, Opened};
use crate::stream::Source;

pub(super) struct EntrySource<'a> {
    entry: &'a Entry,
    options: OpenOptions,
    opened: Opened,
}

impl<'a> EntrySource<'a> {
    pub fn open(entry: &'a Entry, options: OpenOptions) -> io::Result<Self> {
        Ok(Self { opened: entry.open(&options)?, entry, options })
    }

    /// Whether the engine may read the file for itself.
    pub fn is_positioned(&self) -> bool {
        self.opened.file.is_some()
    }
}

impl Read for EntrySource<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.opened.bytes.read(buffer)
    }
}

impl Source for EntrySource<'_> {
    fn is_ready(&mut self) -> bool {
        self.opened.bytes.is_ready()
    }

    fn rewind(&mut self) -> io::Result<()> {
        self.options.again = true;
        self.entry.open(&self.options).map(|opened| self.opened = opened)
    }

    fn file(&self) -> Option<&File> {
        self.opened.file.as_deref()
    }
}

/// Reports progress in bytes as they are stored, since only those have a total that is known beforehand.
pub(in crate::api) struct Meter {
    receive: Option<Arc<OnProgress>>,
    total: Option<u64>,
    /// Of the documents before the current one.
    settled: u64,
    current: Arc<AtomicU64>,
    is_positioned: bool,
}

impl Meter {
    pub fn new(inputs: &[Input], options: &Options) -> Self {
        let receive = options.on_progress.clone();
        let total = receive.as_ref().filter(|_| !inputs.is_empty()).and_then(|_| inputs.iter().map(Input::size).sum());
        Self { receive, total, settled: 0, current: Arc::default(), is_positioned: false }
    }

    pub fn watching(&self, options: &OpenOptions) -> OpenOptions {
        OpenOptions { stored_bytes: Arc::clone(&self.current), ..options.clone() }
    }

    /// `again` is the size of a document that will be read twice.
    pub(super) fn expect(&mut self, again: Option<u64>, is_positioned: bool) {
        self.total = self.total.map(|total| total + again.unwrap_or(0));
        self.is_positioned = is_positioned;
    }

    /// `matched` is the engine's own count, which is the only one where it reads the file for itself.
    pub fn report(&self, matched: u64) {
        if let Some(receive) = &self.receive {
            let done = self.settled + if self.is_positioned { matched } else { self.current.load(Ordering::Relaxed) };
            receive(done, self.total.map(|total| total.max(done)));
        }
    }

    pub(super) fn settle(&mut self, size: Option<u64>) {
        self.settled += std::mem::take(&mut self.current).load(Ordering::Relaxed).max(size.unwrap_or(0));
        self.is_positioned = false;
        self.report(0);
    }
}
