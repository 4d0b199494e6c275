//! What the engine holds between batches besides the tree: waiting items, counters and remembered values.

mod bench;
mod ends;
mod knowledge;
mod mark;
mod pipe;
mod queue;
mod stages;
mod tally;
mod totals;

pub(super) use bench::Bench;
pub(super) use knowledge::Knowledge;
pub(super) use mark::Marker;
pub(super) use pipe::{Pipe, stateless_stages};
pub(super) use queue::{Cargo, Entry, Queue};
pub(super) use stages::wrapped_nodes_are_complete;
pub(super) use tally::Counter;
pub(crate) use totals::Total;
