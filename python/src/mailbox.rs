//! What passes between a run's thread and Python's.
//!
//! A channel would wake the reader for every result, or hold a rare result back until a chunk was full. Here results
//! pile up and are taken all at once: when there are many, or when the reader has waited for a moment.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use arrow_array::RecordBatch;
use xsift::{Error, Split, Value, Warning};

/// The bytes at which the reader is woken, and at which the run waits for it.
const WORTH_TAKING: usize = 128 << 10;
const CAPACITY: usize = 1 << 20;

/// How long the reader waits for more results before it makes do with one, and then before it looks for signals.
const PATIENCE: Duration = Duration::from_millis(2);
const IDLE: Duration = Duration::from_millis(50);

pub enum Event {
    Value(Value),
    Batch(RecordBatch),
    Split(Split),
    Warning(Warning),
    /// Up to so many bytes of the file object, from an offset or from where it stands.
    Read(Option<u64>, usize),
    Failure(Error),
}

#[derive(Default)]
pub struct Mailbox {
    state: Mutex<State>,
    filled: Condvar,
    emptied: Condvar,
}

#[derive(Default)]
struct State {
    events: Vec<Event>,
    /// Roughly what they hold.
    bytes: usize,
    /// The reader waits, and is woken once there are so many bytes.
    wanted: Option<usize>,
    /// Whether the reader's latest take had a value, and how often it has dealt with such a take.
    holds_value: bool,
    returns: u64,
    reply: Option<Vec<u8>>,
    is_finished: bool,
    /// The reader has gone.
    is_closed: bool,
}

impl State {
    fn acknowledge(&mut self) {
        self.returns += u64::from(std::mem::take(&mut self.holds_value));
    }
}

/// The reader has gone.
pub struct Closed;

impl From<Closed> for io::Error {
    fn from(_: Closed) -> Self {
        io::ErrorKind::BrokenPipe.into()
    }
}

impl Mailbox {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait_for(&self, is_ready: impl Fn(&State) -> bool) -> Result<MutexGuard<'_, State>, Closed> {
        let state = self.emptied.wait_while(self.lock(), |state| !state.is_closed && !is_ready(state));
        Some(state.unwrap_or_else(PoisonError::into_inner)).filter(|state| !state.is_closed).ok_or(Closed)
    }

    /// Waits while the mailbox is full.
    pub fn post(&self, event: Event, bytes: usize) -> Result<(), Closed> {
        let mut state = self.wait_for(|state| state.bytes < CAPACITY)?;
        state.events.push(event);
        state.bytes += size_of::<Event>() + bytes;
        let bytes = state.bytes;
        if state.wanted.take_if(|wanted| bytes >= *wanted).is_some() {
            self.filled.notify_one();
        }
        Ok(())
    }

    /// Posts a result, and waits until the reader has come back for more, or gone. It fails if the reader's caller may
    /// never have got it.
    pub fn hand_over(&self, event: Event) -> Result<ControlFlow<()>, Closed> {
        let returns = self.lock().returns;
        self.post(event, WORTH_TAKING)?;
        _ = self.wait_for(|state| state.returns > returns).map(drop);
        let state = self.lock();
        match state.returns > returns {
            false => Err(Closed),
            true if state.is_closed => Ok(Break(())),
            true => Ok(Continue(())),
        }
    }

    pub fn read(&self, offset: Option<u64>, size: usize) -> Result<Vec<u8>, Closed> {
        self.post(Event::Read(offset, size), WORTH_TAKING)?;
        self.wait_for(|state| state.reply.is_some())?.reply.take().ok_or(Closed)
    }

    pub fn reply(&self, bytes: Vec<u8>) {
        self.lock().reply = Some(bytes);
        self.emptied.notify_all();
    }

    /// All that there is after a short wait, which may be nothing. None once the run has ended and all is taken.
    pub fn take(&self) -> Option<Vec<Event>> {
        let mut state = self.lock();
        state.acknowledge();
        for (wanted, timeout) in [(WORTH_TAKING, PATIENCE), (1, IDLE)] {
            let is_short = |state: &mut State| state.bytes < wanted && !state.is_finished;
            if is_short(&mut state) {
                state.wanted = Some(wanted);
                self.emptied.notify_all();
                state =
                    self.filled.wait_timeout_while(state, timeout, is_short).unwrap_or_else(PoisonError::into_inner).0;
            }
        }
        (state.wanted, state.bytes) = (None, 0);
        state.holds_value = state.events.iter().any(|event| matches!(event, Event::Value(_)));
        self.emptied.notify_all();
        Some(std::mem::take(&mut state.events)).filter(|events| !events.is_empty() || !state.is_finished)
    }

    pub fn finish(&self) {
        self.lock().is_finished = true;
        self.filled.notify_all();
    }

    /// `is_delivered`: the reader has passed on all that it took.
    pub fn close(&self, is_delivered: bool) {
        let mut state = self.lock();
        if is_delivered {
            state.acknowledge();
        }
        state.is_closed = true;
        self.emptied.notify_all();
    }
}
