//! A run that is fed its bytes, and the iterator that feeds one from a reader.

use std::collections::VecDeque;
use std::fmt;
use std::io::Read;
use std::iter::FusedIterator;
use std::ops::ControlFlow;

use super::run::{Copier, Session, Tally};
use super::{Error, Item, Query, Summary};
use crate::input::{self, Entry};
use crate::stream::{Report, Run};

/// A run over one document that arrives in pieces of any size. It does no I/O and never waits, so it suits async
/// code and message queues.
///
/// ```
/// use std::ops::ControlFlow;
///
/// let mut ids = Vec::new();
/// let mut keep = |item: xsift::Item| ControlFlow::Continue(ids.push(item.to_string()));
/// let mut feeder = xsift::Query::new("//event/@id")?.feeder();
/// for piece in ["<event id='1'/><eve", "nt id='2'/>"] {
///     if feeder.feed(piece.as_bytes(), &mut keep)?.is_break() {
///         break;
///     }
/// }
/// feeder.finish(&mut keep)?;
/// assert_eq!(ids, ["1", "2"]);
/// # Ok::<(), xsift::Error>(())
/// ```
pub struct Feeder {
    query: Query,
    session: Session,
    entry: Entry,
    tally: Tally,
    state: State,
}

enum State {
    New,
    Reading(Box<Run>),
    Failed,
}

impl Feeder {
    pub(super) fn new(query: &Query) -> Self {
        let (session, entry) = (Session::new(query, Copier::wants(query)), Entry::unnamed());
        Self { query: query.clone(), session, entry, tally: Tally::default(), state: State::New }
    }

    /// Takes the run out, so that an error leaves the feeder failed.
    fn take_run(&mut self) -> Result<Box<Run>, Error> {
        match std::mem::replace(&mut self.state, State::Failed) {
            State::New => self.session.start_run(&self.entry).map(Box::new),
            State::Reading(run) => Ok(run),
            State::Failed => Err(Error::usage("this run has already failed")),
        }
    }

    /// Gives `sink` the results that these bytes make certain.
    ///
    /// `Break` means that no more bytes are wanted, because the answer is complete or `sink` said so; call
    /// [`finish`](Self::finish) all the same. After an error, the run is over.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        mut sink: impl FnMut(Item) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>, Error> {
        let mut run = self.take_run()?;
        let consumer = &mut Copier::new(&self.query, &mut sink);
        let flow = self.session.relay(&self.entry, &mut self.tally, consumer, |relay| run.feed(bytes, relay))?;
        self.state = State::Reading(run);
        Ok(flow)
    }

    /// Ends the document, and gives `sink` the results that waited for that.
    pub fn finish(mut self, mut sink: impl FnMut(Item) -> ControlFlow<()>) -> Result<Summary, Error> {
        let run = self.take_run()?;
        let consumer = &mut Copier::new(&self.query, &mut sink);
        let report: Report = self.session.relay(&self.entry, &mut self.tally, consumer, |relay| run.finish(relay))?;
        self.session.count_input(report);
        self.session.finish(consumer)
    }
}

impl fmt::Debug for Feeder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feeder").field("query", &self.query).finish_non_exhaustive()
    }
}

/// The iterator of [`Query::select`]. An error is its last item.
///
/// It queues the results of one read at a time. Where an expression gives very many at once, such as all of them at
/// the end, [`Query::run`] and [`Query::spawn`] hold less.
#[derive(Debug)]
pub struct Items<R> {
    reader: R,
    /// None once the run is over.
    feeder: Option<Box<Feeder>>,
    buffer: Box<[u8]>,
    ready: VecDeque<Result<Item, Error>>,
}

impl<R: Read> Items<R> {
    pub(super) fn new(feeder: Feeder, reader: R) -> Self {
        Self { reader, feeder: Some(Box::new(feeder)), buffer: vec![0; 64 << 10].into(), ready: VecDeque::new() }
    }

    fn advance(&mut self, mut feeder: Box<Feeder>) -> Result<(), Error> {
        let count = input::read_some(&mut self.reader, &mut self.buffer);
        let count = count.map_err(|error| Error::read(&feeder.entry.name, error))?;
        let mut queue = |item| {
            self.ready.push_back(Ok(item));
            ControlFlow::Continue(())
        };
        if count > 0 && feeder.feed(&self.buffer[..count], &mut queue)?.is_continue() {
            self.feeder = Some(feeder);
            return Ok(());
        }
        feeder.finish(queue).map(drop)
    }
}

impl<R: Read> Iterator for Items<R> {
    type Item = Result<Item, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.ready.is_empty() {
            let feeder = self.feeder.take()?;
            if let Err(error) = self.advance(feeder) {
                self.ready.push_back(Err(error));
            }
        }
        self.ready.pop_front()
    }
}

impl<R: Read> FusedIterator for Items<R> {}
