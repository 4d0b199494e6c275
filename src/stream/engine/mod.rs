//! One pass of a plan over an input, with no I/O.

mod events;
mod export;
mod fork;
mod frontier;
mod passes;
mod splits;
mod sweep;
mod totals;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

pub(super) use events::Feeding;
pub(super) use export::Export;
use foldhash::HashSet;

use super::automaton::Automaton;
use super::projector::Projector;
use super::results::Outlet;
use super::state::{Knowledge, Pipe};
use super::{OpenTag, RunOptions, Sink, Sizes};
use crate::eval::{Environment, Machine};
use crate::model::{Error, NodeId, Origin, QName, Renumbering};
use crate::plan::{Plan, Slot, Streaming};
use crate::xml::{Locator, Place};

/// Waiting items are tried again after every batch while the tree has fewer nodes than this. A try may look at the
/// whole tree, so beyond that they are tried when it has grown by a quarter, which keeps the total work linear.
const SMALL_TREE: NodeId = 1 << 15;

/// A sweep visits every scan, so for each so many of them one more batch is read first, unless the input stalls.
const SCANS_PER_BATCH: usize = 100;

pub(super) struct Engine {
    query: Arc<Plan>,
    plan: Arc<Streaming>,
    environment: Arc<Environment>,
    origin: Origin,
    sizes: Sizes,
    max_memory: usize,
    to_the_end: bool,
    recovers: bool,

    projector: Projector,
    machine: Machine,
    known: Knowledge,
    /// By slot: the scans that are under way in this pass.
    pipes: Vec<Option<Pipe>>,
    outlet: Outlet,
    /// What a [fork](Self::fork) has found, in place of results.
    exports: Option<Export>,
    /// For a run that makes bookmarks: the start tags of the open elements.
    pub open_tags: Option<Vec<(Place, Option<OpenTag>)>>,

    pass: u32,
    /// Whether an earlier pass has met damage, so that this is the last.
    is_after_fault: bool,
    /// The skipped errors that the user has heard of, while they may come again.
    reported: HashSet<(Option<Place>, Option<usize>)>,
    /// Why the engine has stopped the reader.
    stop: Option<Result<(), Error>>,

    /// Whether events have come since the last sweep, and the tree's size after it.
    is_behind: bool,
    swept_nodes: NodeId,
    unswept_batches: usize,
    /// What was held after the last compaction, and in the parts that it must visit.
    compacted_bytes: usize,
    pub peak_bytes: usize,
    renumbering: Renumbering,
    latest_marked: Vec<NodeId>,
}

/// Whether a sweep compacts the tree.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Compaction {
    IfDue,
    Now,
    Never,
}

impl Engine {
    pub fn new(query: &Arc<Plan>, plan: &Arc<Streaming>, environment: &Arc<Environment>, options: &RunOptions) -> Self {
        let locals = query.name_tests.iter().filter_map(|(test, _)| test.local().map(Into::into)).collect();
        let origin = Origin::input(options.uri.clone());
        let sizes = options.sizes;
        let mut engine = Self {
            query: query.clone(),
            plan: plan.clone(),
            environment: environment.clone(),
            origin: origin.clone(),
            sizes,
            max_memory: options.read.max_memory.min(environment.max_memory),
            to_the_end: options.to_the_end,
            recovers: options.read.recover,
            projector: Projector::new(plan.clone(), Automaton::new(plan.clone(), locals), origin),
            machine: Machine::new(plan.program.clone(), environment.clone()),
            known: Knowledge::new(plan, query.options.rereadable.then_some(sizes.waiting as u64 / 8)),
            pipes: Vec::new(),
            outlet: Outlet::new(plan, query.options.results, sizes.result),
            exports: None,
            open_tags: None,
            pass: 0,
            is_after_fault: false,
            reported: HashSet::default(),
            stop: None,
            is_behind: true,
            swept_nodes: 0,
            unswept_batches: 0,
            compacted_bytes: 0,
            peak_bytes: 0,
            renumbering: Renumbering::default(),
            latest_marked: Vec::new(),
        };
        engine.open_pipes();
        engine
    }

    /// The reader is about to let go of the bytes that the latest events came from.
    fn end_batch(&mut self, lines: &mut dyn Locator, sink: &mut dyn Sink) -> ControlFlow<()> {
        self.is_behind = true;
        self.projector.build_open_elements();
        self.copy_open_tags(lines);
        self.projector.inbox.locate_failures(lines);
        if self.plan.needs.lines || self.query.options.lines {
            self.projector.builder.locate(|offset| lines.locate(offset));
        }
        let nodes = self.projector.builder.len();
        // Nobody waits for a fork's items before the end of its block.
        let is_awaited = self.exports.is_none() && (nodes < SMALL_TREE || nodes - nodes / 5 > self.swept_nodes);
        self.unswept_batches += 1;
        let is_worth_it = !self.is_saving_up() || self.compactable_bytes() > self.max_memory / 2;
        let is_due = is_worth_it && (is_awaited || self.is_compaction_due());
        let flow = if is_due { self.sweep(Some(lines), Compaction::IfDue, sink) } else { Continue(()) };
        // A fork leaves any block with an error in it to the main engine.
        if self.exports.is_none() {
            self.projector.builder.locate(|offset| lines.locate(offset));
        }
        flow
    }

    /// Whether it is behind because it has so many scans.
    pub fn is_saving_up(&self) -> bool {
        (1..=self.plan.active.len() / SCANS_PER_BATCH).contains(&self.unswept_batches)
    }

    /// Whether [`catch_up`](Self::catch_up) has anything to do.
    pub fn is_behind(&self) -> bool {
        self.is_behind
    }

    /// Delivers all that the input so far makes certain.
    pub fn catch_up(&mut self, sink: &mut dyn Sink) -> ControlFlow<()> {
        if self.is_behind { self.sweep(None, Compaction::IfDue, sink) } else { self.flow() }
    }

    /// The input has ended.
    pub fn finish(&mut self, sink: &mut dyn Sink) {
        self.projector.end_document();
        _ = self.sweep(None, Compaction::Never, sink);
    }

    fn flow(&self) -> ControlFlow<()> {
        if self.stop.is_some() { Break(()) } else { Continue(()) }
    }

    /// The error that stopped the engine, if one did.
    pub fn outcome(&self) -> Result<(), Error> {
        self.stop.clone().unwrap_or(Ok(()))
    }

    /// The names seen that have a local name which the expression tests for.
    pub fn witnessed(&self) -> &[QName] {
        &self.projector.automaton.witnessed
    }

    fn scans(&self) -> impl Iterator<Item = (&crate::plan::Scan, &Pipe)> {
        self.plan.active.iter().filter_map(|slot| match (self.plan.slot(*slot), &self.pipes[slot.0 as usize]) {
            (Slot::Scan(scan), Some(pipe)) => Some((scan, pipe)),
            _ => None,
        })
    }

    /// The bytes that compaction has to go through.
    fn compactable_bytes(&self) -> usize {
        self.projector.builder.heap_size()
    }

    fn is_compaction_due(&self) -> bool {
        let bytes = self.compactable_bytes();
        bytes >= self.compacted_bytes * 2 + self.sizes.slack
            || self.sizes.slack == 0
            || self.outlet.sent() > bytes / 2
            || self.projector.automaton.is_overgrown()
            || bytes > self.max_memory
    }

    pub fn held_bytes(&self) -> usize {
        self.projector.builder.heap_size()
            + self.pipes.iter().flatten().map(Pipe::heap_size).sum::<usize>()
            + self.known.heap_size()
            + self.machine.heap_size()
    }

    /// Stops the run if more is held than is allowed, even with all dropped that can be.
    fn check_memory(&mut self, is_compacted: bool, sink: &mut dyn Sink) {
        let held = self.held_bytes();
        self.peak_bytes = self.peak_bytes.max(held);
        // Within a sixteenth of the limit, compaction would run after every batch and free next to nothing.
        let is_over = if is_compacted { held > self.max_memory - self.max_memory / 16 } else { held > self.max_memory };
        if !is_over && !self.projector.builder.is_full() || self.stop.is_some() {
            return;
        }
        if is_compacted {
            self.stop = Some(Err(super::whole::out_of_memory(&self.query, self.max_memory)));
        } else {
            _ = self.sweep(None, Compaction::Now, sink);
        }
    }
}
