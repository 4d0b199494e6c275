//! Copies of the engine that read later stretches of the input on other threads.
//!
//! Between two records the engine is often *at rest*: nothing waits, and it holds only the open elements and what
//! is kept for them. If reading a stretch from that state ends in the same state, all that the stretch did is the
//! items that came out of its pipes, and the main engine can take those in place of reading it.

use std::ops::ControlFlow::{self, Continue};

use super::{Compaction, Engine};
use crate::compile::SlotId;
use crate::eval::Machine;
use crate::functions::Usage;
use crate::model::{NodeRef, QName, Result};
use crate::plan::{End, Pipeline, ResultUse, Slot, Stage};
use crate::stream::Sink;
use crate::stream::state::{Bench, Cargo, Entry, Pipe, Queue, stateless_stages};
use crate::xml::{LineColumn, Locator};

/// A fork copies what is held, so an engine that holds more is not forked.
const MAX_RESTING_BYTES: usize = 256 << 10;

/// The items that a stretch of the input gave, by scan.
#[derive(Default)]
pub(in crate::stream) struct Export {
    items: Vec<(SlotId, Vec<Entry>)>,
    witnessed: Vec<QName>,
    /// Of the items, and of the snapshots that they may keep alive.
    held_bytes: usize,
}

impl Export {
    /// Takes the items that are complete. An error stops the fork, since only the main engine can place it.
    pub(super) fn take_from(
        &mut self,
        pipes: &mut [Option<Pipe>],
        bench: &Bench<'_, '_>,
        usage: ResultUse,
    ) -> Result<ControlFlow<()>> {
        let mut pinned_bytes = 0;
        for &slot in &bench.plan.active {
            let (Slot::Scan(scan), Some(pipe)) = (bench.plan.slot(slot), &mut pipes[slot.0 as usize]) else { continue };
            let (queue, pipeline) = (pipe.outlet(), &scan.pipeline);
            if queue.is_empty() {
                continue;
            }
            let is_counted = is_only_counted(pipeline, queue, usage);
            if !is_counted {
                (self.held_bytes, pinned_bytes) = (self.held_bytes + queue.heap_size(), bench.tree.heap_size());
            }
            let mut entries: Vec<Entry> = Vec::with_capacity(if is_counted { 1 } else { queue.len() });
            while let Some(mut entry) = queue.pop() {
                match (&entry.cargo, entries.last_mut().map(|last| &mut last.cargo)) {
                    (Cargo::Failure(error), _) => return Err(error.clone()),
                    (Cargo::Node(_) | Cargo::Item(_), Some(Cargo::Many(count))) if is_counted => *count += 1,
                    (Cargo::Node(_) | Cargo::Item(_), _) if is_counted => {
                        entries.push(Entry::new(Cargo::Many(1), None))
                    }
                    (Cargo::Node(id), _) if bench.tree.node(*id).is_open() => {
                        queue.put_back(entry);
                        break;
                    }
                    (Cargo::Node(id), _) => {
                        entry.cargo = Cargo::Item(bench.tree.node(*id).into());
                        entries.push(entry);
                    }
                    _ => entries.push(entry),
                }
            }
            self.items.push((slot, entries));
        }
        self.held_bytes += pinned_bytes;
        Ok(Continue(()))
    }

    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    /// `place` turns a position in the stretch, which starts at `offset`, into one in the input.
    pub fn rebase(&mut self, offset: u64, place: impl Fn(LineColumn) -> LineColumn) {
        for entry in self.items.iter_mut().flat_map(|(_, entries)| entries).filter(|entry| entry.at.is_some()) {
            let node = if let Cargo::Item(item) = &entry.cargo { item.as_node() } else { None };
            // Open ancestors and the nodes of an earlier pass were placed by the main engine.
            let is_placed = |node: NodeRef<'_>| {
                node.tree().origin().is_input() && (node.tree().is_finished() || node.place().offset < offset)
            };
            if !node.is_some_and(is_placed) {
                entry.at = entry.at.map(&place);
            }
        }
    }
}

/// Whether nothing but their number matters of the items in a front's last queue.
fn is_only_counted(pipeline: &Pipeline, queue: &Queue, usage: ResultUse) -> bool {
    let are_bare_nodes = queue.nodes() == queue.len() && queue.front().is_some_and(|first| first.at.is_none());
    stateless_stages(pipeline) == pipeline.stages.len()
        && match pipeline.end {
            End::Count | End::Exists => true,
            End::Output => usage == ResultUse::Count && are_bare_nodes,
            End::Fold(..) | End::Collect { .. } => false,
        }
}

impl Engine {
    /// Whether it is worth coming to [rest](Self::rest).
    pub fn may_fork(&self) -> bool {
        let needs = &self.plan.needs;
        let mut turns = vec![true; self.plan.slots.len()];
        self.outlet.streams(&self.plan).for_each(|(slot, has_turn)| turns[slot.0 as usize] = has_turn);
        let can_split = |slot: &SlotId| match (self.plan.slot(*slot), &self.pipes[slot.0 as usize]) {
            (Slot::Scan(scan), Some(pipe)) => {
                !pipe.is_done() && self.can_take_exports(&scan.pipeline, turns[slot.0 as usize])
            }
            _ => true,
        };
        !(needs.lines || needs.ordinals || self.plan.has_effects)
            && self.compacted_bytes <= MAX_RESTING_BYTES
            && self.outlet.passing().is_none()
            && self.plan.active.iter().all(can_split)
    }

    /// Nodes from a fork lie in its snapshots, without their surroundings. They must be used up at once.
    fn can_take_exports(&self, pipeline: &Pipeline, has_turn: bool) -> bool {
        let rest = &pipeline.stages[stateless_stages(pipeline)..];
        let is_grounded = match rest.first() {
            Some(Stage::Distinct | Stage::Keys) => true,
            _ => pipeline.is_grounded && rest.iter().all(|stage| matches!(stage, Stage::Pick { .. })),
        };
        is_grounded && (has_turn || !self.query.options.rereadable)
            || rest.is_empty()
                && match &pipeline.end {
                    End::Count | End::Exists => true,
                    End::Output => has_turn,
                    End::Fold(function, _) => function.usage(0) == Usage::Atomizes && !self.query.options.lines,
                    End::Collect { .. } => false,
                }
    }

    /// Settles all that can be settled, given that a start tag comes next.
    pub fn rest(&mut self, sink: &mut dyn Sink) -> ControlFlow<()> {
        self.projector.reach_tag();
        self.sweep(None, Compaction::Now, sink)
    }

    fn is_at_rest(&self) -> bool {
        self.stop.is_none() && self.scans().all(|(scan, pipe)| pipe.is_front_empty(&scan.pipeline))
    }

    /// A copy that exports its items, if the engine is at rest.
    pub fn fork(&self) -> Option<Self> {
        let front = |(slot, pipe): (&Slot, &Option<Pipe>)| match (slot, pipe) {
            (Slot::Scan(scan), Some(pipe)) if !pipe.is_closed => Some(Pipe::front_of(&scan.pipeline)),
            _ => None,
        };
        Some(Self {
            known: self.known.fork().filter(|_| self.is_at_rest())?,
            query: self.query.clone(),
            plan: self.plan.clone(),
            environment: self.environment.clone(),
            origin: self.origin.clone(),
            projector: self.projector.clone(),
            machine: Machine::new(self.plan.program.clone(), self.environment.clone()),
            pipes: self.plan.slots.iter().zip(&self.pipes).map(front).collect(),
            outlet: self.outlet.clone(),
            exports: Some(Export::default()),
            open_tags: None,
            // So that every warning reaches the fork's sink.
            pass: 0,
            reported: Default::default(),
            stop: None,
            renumbering: Default::default(),
            latest_marked: Vec::new(),
            ..*self
        })
    }

    /// Whether it is at rest in the state that `base` was forked in.
    pub fn rests_like(&self, base: &Self) -> bool {
        let is_live = |pipe: &Option<Pipe>| pipe.as_ref().is_some_and(|pipe| !pipe.is_closed);
        self.is_at_rest()
            && (self.exports.is_none() || self.pipes.iter().flatten().all(Pipe::is_empty))
            && self.projector.builder.has_same_nodes(&base.projector.builder)
            && self.known.is_like(&base.known)
            && self.pipes.iter().map(is_live).eq(base.pipes.iter().map(is_live))
    }

    /// The events will come from another reader.
    pub fn change_reader(&mut self) {
        self.projector.forget_namespace_ids();
    }

    pub fn exported_bytes(&self) -> usize {
        self.exports.as_ref().map_or(0, Export::held_bytes)
    }

    pub fn take_export(&mut self) -> Export {
        let export = self.exports.replace(Export::default()).unwrap_or_default();
        Export { witnessed: self.witnessed().to_vec(), ..export }
    }

    /// Takes a fork's items as if it had read their stretch itself. `lines` can place what lies in that stretch.
    pub fn import(&mut self, export: Export, lines: &mut dyn Locator, sink: &mut dyn Sink) -> ControlFlow<()> {
        for (slot, entries) in export.items {
            if let (Slot::Scan(scan), Some(pipe)) = (self.plan.slot(slot), &mut self.pipes[slot.0 as usize]) {
                pipe.push_from_front(&scan.pipeline, entries.into_iter());
            }
        }
        export.witnessed.iter().for_each(|name| self.projector.automaton.witness(name.written(), name.uri()));
        self.sweep(Some(lines), Compaction::IfDue, sink)
    }
}
