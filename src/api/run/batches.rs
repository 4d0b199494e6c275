//! Runs many small files in parallel, in order.
//!
//! Workers run ahead and record what the engine says; the caller's thread replays each recording as if it were reading
//! the file then. A recording that grows too large is thrown away and the file is read in its turn, so running ahead
//! can cost time, never memory or correctness.

use std::collections::VecDeque;
use std::iter::Peekable;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use super::source::EntrySource;
use super::{Documents, Engine, Next, reads_twice};
use crate::api::Error;
use crate::input::{Entry, OpenOptions};
use crate::model::{Item, NodeRef, Tree};
use crate::stream::{self, Dynamic, Part, Report, RunError, Sink};
use crate::xml::{self, LineColumn, WarningKind};

/// A larger file is worth cutting into blocks for the threads instead.
const SMALL_FILE: u64 = 1 << 20;

/// A small file that unpacks to more than this was not small after all.
const MAX_UNPACKED: u64 = 16 * SMALL_FILE;

/// A batch ends at either of these, so that a worker is not woken for every tiny file.
const BATCH_BYTES: u64 = 256 << 10;
const BATCH_FILES: usize = 32;

/// What the recordings of one batch may hold.
const BUDGET: usize = 4 << 20;

type Recorded = Vec<(Entry, Option<Recording>)>;
type Job = (Vec<Entry>, Sender<Recorded>);

/// Takes what comes next, with its recording if it has one. Returns true to end the run.
type Each<'a> = dyn FnMut(Next, Option<Recording>) -> Result<bool, Error> + 'a;

enum Waiting {
    Plain(Next),
    Batch(Receiver<Recorded>),
}

pub(super) fn in_order(
    engine: &Engine,
    documents: Documents,
    threads: usize,
    each: &mut Each<'_>,
) -> Result<(), Error> {
    let mut documents = documents.peekable();
    // A lone document starts no thread here.
    while threads == 1 || !matches!(documents.peek(), Some(Next::Several)) {
        let Some(next) = documents.next() else { return Ok(()) };
        if each(next, None)? {
            return Ok(());
        }
    }
    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let (jobs, queue) = unbounded::<Job>();
        for _ in 0..threads {
            let (queue, is_over) = (queue.clone(), &is_over);
            scope.spawn(move || queue.iter().for_each(|(batch, reply)| _ = reply.send(record(engine, batch, is_over))));
        }
        drop(queue);
        let outcome = deal(&mut documents, &jobs, 2 * threads, each);
        is_over.store(true, Ordering::Relaxed);
        outcome
    })
}

fn deal(
    documents: &mut Peekable<Documents>,
    jobs: &Sender<Job>,
    ahead: usize,
    each: &mut Each<'_>,
) -> Result<(), Error> {
    let mut waiting = VecDeque::new();
    loop {
        while waiting.len() < ahead && documents.peek().is_some() {
            let batch = small_files(documents);
            if batch.is_empty() {
                waiting.extend(documents.next().map(Waiting::Plain));
            } else {
                let (reply, promise) = bounded(1);
                _ = jobs.send((batch, reply));
                waiting.push_back(Waiting::Batch(promise));
            }
        }
        let steps = match waiting.pop_front() {
            None => return Ok(()),
            Some(Waiting::Plain(next)) => vec![(next, None)],
            // Only a worker's panic breaks a promise, and the scope passes that on.
            Some(Waiting::Batch(promise)) => match promise.recv() {
                Ok(batch) => batch.into_iter().map(|(entry, recording)| (Next::Document(entry), recording)).collect(),
                Err(_) => return Ok(()),
            },
        };
        for (next, recording) in steps {
            if each(next, recording)? {
                return Ok(());
            }
        }
    }
}

fn small_files(documents: &mut Peekable<Documents>) -> Vec<Entry> {
    let is_small =
        |next: &Next| matches!(next, Next::Document(entry) if entry.size().is_some_and(|size| size <= SMALL_FILE));
    let (mut batch, mut bytes) = (Vec::new(), 0);
    while bytes < BATCH_BYTES
        && batch.len() < BATCH_FILES
        && let Some(Next::Document(entry)) = documents.next_if(is_small)
    {
        bytes += entry.size().unwrap_or(0);
        batch.push(entry);
    }
    batch
}

fn record(engine: &Engine, batch: Vec<Entry>, is_over: &AtomicBool) -> Recorded {
    let mut recorder = Recorder { events: Vec::new(), bytes: 0, last_tree: None, is_over };
    let mut run = |entry: &Entry| {
        let plan = engine.plan(true).ok().filter(|_| recorder.flow().is_continue())?;
        let open = OpenOptions { threads: 1, twice: reads_twice(&plan), ..OpenOptions::default() };
        let mut source = EntrySource::open(entry, open).ok()?;
        let outcome =
            stream::run(&plan, &engine.environment, &engine.run_options(entry, 1), &mut source, &mut recorder);
        let recording = Recording { events: std::mem::take(&mut recorder.events), outcome };
        recorder.flow().is_continue().then_some(recording)
    };
    batch.into_iter().map(|entry| (run(&entry), entry)).map(|(recording, entry)| (entry, recording)).collect()
}

pub(super) struct Recording {
    events: Vec<Event>,
    outcome: Result<Report, RunError>,
}

enum Event {
    Item(usize, Item, Option<LineColumn>),
    Count(usize, u64),
    Warning(Box<xml::Warning>),
    Skipped(Box<Dynamic>),
}

impl Recording {
    /// Whatever follows the point where `sink` stops is never seen, errors included.
    pub fn replay(self, sink: &mut dyn Sink) -> Result<Report, RunError> {
        let flow = self.events.into_iter().try_for_each(|event| {
            match event {
                Event::Item(rule, item, at) => sink.item(rule, &item, at)?,
                Event::Count(rule, count) => sink.count(rule, count)?,
                Event::Warning(warning) => sink.warning(*warning),
                Event::Skipped(error) => sink.skipped(*error),
            }
            ControlFlow::Continue(())
        });
        if flow.is_break() { Ok(self.outcome.unwrap_or_default()) } else { self.outcome }
    }
}

struct Recorder<'a> {
    events: Vec<Event>,
    /// Held by all the recordings of the batch.
    bytes: usize,
    /// The tree that the latest node keeps alive. It has been counted.
    last_tree: Option<usize>,
    is_over: &'a AtomicBool,
}

impl Recorder<'_> {
    fn push(&mut self, event: Event, bytes: usize) {
        self.bytes = self.bytes.saturating_add(size_of::<Event>() + bytes);
        if self.bytes <= BUDGET {
            self.events.push(event);
        }
    }

    fn flow(&self) -> ControlFlow<()> {
        if self.bytes > BUDGET || self.is_over.load(Ordering::Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn newly_held(&mut self, tree: &Arc<Tree>) -> usize {
        let address = Arc::as_ptr(tree).addr();
        if self.last_tree.replace(address) == Some(address) { 0 } else { tree.heap_size() }
    }
}

impl Sink for Recorder<'_> {
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()> {
        let bytes = item.as_node().map_or_else(|| item.heap_size(), |node| self.newly_held(node.tree()));
        self.push(Event::Item(rule, item.detach(), at), bytes);
        self.flow()
    }

    fn count(&mut self, rule: usize, count: u64) -> ControlFlow<()> {
        self.push(Event::Count(rule, count), 0);
        self.flow()
    }

    fn part(&mut self, _: usize, _: NodeRef<'_>, _: &str, _: Part, _: Option<LineColumn>) -> ControlFlow<()> {
        self.bytes = usize::MAX;
        self.flow()
    }

    fn warning(&mut self, warning: xml::Warning) {
        let record = if let WarningKind::SkippedRecord { bytes } = &warning.kind { bytes.len() } else { 0 };
        let bytes = size_of::<xml::Warning>() + warning.message.len() + record;
        self.push(Event::Warning(Box::new(warning)), bytes);
    }

    fn skipped(&mut self, error: Dynamic) {
        /// A message and its places, roughly.
        const FAILURE: usize = 400;
        self.push(Event::Skipped(Box::new(error)), FAILURE);
    }

    fn flush(&mut self) -> ControlFlow<()> {
        self.flow()
    }

    fn progress(&mut self, bytes: u64) -> ControlFlow<()> {
        if bytes > MAX_UNPACKED {
            self.bytes = usize::MAX;
        }
        self.flow()
    }
}
