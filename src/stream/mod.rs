//! Runs a plan on an input.
//!
//! Events go through an [automaton](automaton) into a [projection](projector) of the tree. After each batch of them
//! the [engine](engine) lets the evaluator work on the nodes that [wait](state), hands on the [results](results)
//! that are certain, and drops every node that can no longer be read. None of that does I/O: [`Run`] is fed bytes,
//! and [`run`] is a driver that adds reading, further passes and [threads](threads).

mod automaton;
mod buffer;
mod cut;
mod drive;
mod engine;
mod hints;
mod projector;
mod results;
mod run;
mod splits;
mod state;
#[cfg(test)]
mod tests;
mod threads;
mod whole;

use std::fs::File;
use std::io::{self, Read};
use std::ops::ControlFlow;
use std::sync::Arc;

pub(crate) use drive::{run, run_events};
pub(crate) use hints::NearMiss;
pub(crate) use run::{Bookmark, OpenTag, Run};
pub(crate) use splits::{Split, SplitError, plan_splits, run_split};
pub(crate) use state::Total;
pub(crate) use threads::{Stretch, Watch};
pub(crate) use whole::run_without_input;

use crate::model::{Error, Item, NodeRef};
use crate::xml::{Fault, LineColumn, ReadOptions, Warning};

/// Receives results. `Break` ends the run.
pub(crate) trait Sink {
    /// A node keeps its whole batch alive, and may have lost its surroundings: copy what is to be kept.
    /// `at` is where it starts, or the node that it was made from, if the plan was asked for lines.
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()>;

    /// So many nodes, for a plan whose results are only counted.
    fn count(&mut self, rule: usize, count: u64) -> ControlFlow<()> {
        (0..count).try_for_each(|_| self.item(rule, &true.into(), None))
    }

    /// The next piece of a node that is too large to hold: its markup or its text, as the plan was asked for.
    /// No other result comes between the pieces of one node.
    fn part(
        &mut self,
        rule: usize,
        node: NodeRef<'_>,
        text: &str,
        part: Part,
        at: Option<LineColumn>,
    ) -> ControlFlow<()>;

    fn warning(&mut self, warning: Warning);

    /// An error dropped an item, and the run goes on.
    fn skipped(&mut self, error: Dynamic);

    /// The input has stalled.
    fn flush(&mut self) -> ControlFlow<()>;

    /// This pass has read so many bytes. Called about once a batch.
    fn progress(&mut self, _bytes: u64) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

/// For what the user has had before, or gets from another split.
struct Discard;

impl Sink for Discard {
    fn item(&mut self, _: usize, _: &Item, _: Option<LineColumn>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn part(&mut self, _: usize, _: NodeRef<'_>, _: &str, _: Part, _: Option<LineColumn>) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    fn warning(&mut self, _: Warning) {}

    fn skipped(&mut self, _: Dynamic) {}

    fn flush(&mut self) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    First,
    Middle,
    Last,
}

/// An error of the expression, and where in the input it arose.
#[derive(Clone, Debug)]
pub(crate) struct Dynamic {
    pub error: Error,
    pub at: Option<LineColumn>,
}

impl From<Error> for Dynamic {
    fn from(error: Error) -> Self {
        Self { at: error.failure().and_then(|failure| failure.at), error }
    }
}

#[derive(Debug)]
pub(crate) enum RunError {
    Input(Fault),
    Dynamic(Dynamic),
    Io(io::Error),
}

impl From<Fault> for RunError {
    fn from(fault: Fault) -> Self {
        Self::Input(fault)
    }
}

impl From<Error> for RunError {
    fn from(error: Error) -> Self {
        Self::Dynamic(error.into())
    }
}

impl From<io::Error> for RunError {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Report {
    /// Read in all passes.
    pub bytes: u64,
    pub passes: u32,
    /// The most that the engine held, by its own count.
    pub peak_bytes: usize,
    /// How many of the bytes were taken from other threads.
    pub parallel_bytes: u64,
    pub near_misses: Vec<NearMiss>,
}

/// An input that the driver reads.
pub(crate) trait Source: Read + Send {
    /// False if a read would block.
    fn is_ready(&mut self) -> bool;

    /// Starts again from the beginning. This or a later read fails if the content has changed.
    fn rewind(&mut self) -> io::Result<()>;

    /// A plain file that is the whole input, for threads to read at offsets of their own.
    fn file(&self) -> Option<&File>;
}

#[derive(Clone, Debug, Default)]
pub(crate) struct RunOptions {
    pub read: ReadOptions,
    pub threads: usize,
    pub uri: Option<Arc<str>>,
    /// Reads on after the answer is certain, to check the rest.
    pub to_the_end: bool,
    pub sizes: Sizes,
}

/// The sizes at which the engine changes its ways. No result depends on them; tests make them tiny.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sizes {
    /// One read. It and what is built from it should stay in the processor's cache.
    pub read: usize,
    /// The tree is compacted when it has doubled and grown by this much.
    pub slack: usize,
    /// A result larger than this passes through in parts.
    pub result: usize,
    /// A plan that expects to wait leaves the waiting to a later pass once it holds this much.
    pub waiting: usize,
    /// One thread's usual share of the input.
    pub block: usize,
}

impl Default for Sizes {
    fn default() -> Self {
        Self { read: 128 << 10, slack: 8 << 10, result: 8 << 20, waiting: 1 << 20, block: 512 << 10 }
    }
}
