//! Stretches of one file that separate processes can read, with the results of one run between them.
//!
//! An engine's state cannot be sent anywhere, but the bytes that led to it can be named. So a [`Split`] has a *head*:
//! ranges of the file, such as the prolog and the open ancestors' start tags, which its task replays with the results
//! thrown away. A range may be left out of a head only if the engine was at rest in the same state at both its ends.
//!
//! The next split's head ends at a point, the *anchor*, which this split's task passes too. The task remembers its
//! state there, and checks that it ends in the same. The first split starts where the file does, so by induction
//! every split started in the true state, or some task has failed. That holds however the [cuts](plan) were chosen.

mod guess;
mod plan;
mod survey;
mod task;
mod token;

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow::Continue;

pub(crate) use plan::plan_splits;
pub(crate) use task::{SplitError, run_split};

use super::engine::Engine;
use super::run::Work;
use super::{Discard, Run, RunError, Sink};
use crate::xml::{Context, LineColumn};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Split {
    /// The file's, when it was planned.
    pub length: u64,
    head: Vec<Stretch>,
    pub body: Stretch,
    /// None for the last split.
    anchor: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Stretch {
    pub start: u64,
    pub end: u64,
    /// Of its start, unless the bytes before have not been read.
    at: Option<LineColumn>,
}

impl Split {
    pub fn whole(length: u64) -> Self {
        let body = Stretch { start: 0, end: length, at: Some(LineColumn::START) };
        Self { length, head: Vec::new(), body, anchor: None }
    }

    pub fn is_whole(&self) -> bool {
        self.body.start == 0 && self.anchor.is_none()
    }
}

/// The reader's and the engine's, at rest before a start tag.
struct State {
    context: Context,
    engine: Engine,
}

impl Run {
    /// Delivers all that is certain, given that a start tag comes next at `offset`.
    /// Returns the reader's context and the engine, unless either is in the middle of something.
    fn rest_at(&mut self, offset: u64, sink: &mut dyn Sink) -> Result<Option<(Context, &mut Engine)>, RunError> {
        let is_there = self.reader.is_splittable() && self.reader.position().0 == offset;
        let (Some(context), Work::Stream(engine)) = (self.reader.context().filter(|_| is_there), &mut self.work) else {
            return Ok(None);
        };
        let flow = engine.rest(sink);
        Ok(match (self.conclude(flow)?, &mut self.work) {
            (Continue(()), Work::Stream(engine)) if engine.has_settled() => Some((context, engine)),
            _ => None,
        })
    }
}

impl State {
    fn new(context: Context, engine: &Engine) -> Option<Self> {
        engine.fork().map(|engine| Self { context, engine })
    }

    fn is(&self, context: &Context, engine: &Engine) -> bool {
        self.context == *context && engine.rests_like(&self.engine)
    }
}

/// Appends `length` bytes from `offset`, which the file is known to have.
fn read_at(file: &mut (impl Read + Seek), offset: u64, length: u64, buffer: &mut Vec<u8>) -> io::Result<()> {
    file.seek(SeekFrom::Start(offset))?;
    let start = buffer.len();
    buffer.resize(start + length as usize, 0);
    file.read_exact(&mut buffer[start..])
}
