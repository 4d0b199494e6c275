//! Copies of the engine that read later stretches of the input on other threads.
//!
//! Between two records the engine is often *at rest*: nothing waits, and it holds only the open elements and what
//! is kept for them. If reading a stretch from that state ends in the same state, all that the stretch did is the
//! items that came out of its pipes, and the main engine can take those in place of reading it.

use std::ops::ControlFlow;

use super::{Compaction, Engine, Export};
use crate::compile::SlotId;
use crate::eval::Machine;
use crate::functions::Usage;
use crate::plan::{End, Pipeline, Slot, Stage};
use crate::stream::Sink;
use crate::stream::state::{Pipe, stateless_stages};
use crate::xml::Locator;

/// A fork copies what is held, so an engine that holds more is not forked.
const MAX_RESTING_BYTES: usize = 256 << 10;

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

    /// Settles all that can be settled, given that what looks like a tag comes next.
    pub fn rest(&mut self, sink: &mut dyn Sink) -> ControlFlow<()> {
        // A repair may read a damaged tag as more of the text before it.
        if !self.recovers {
            self.projector.reach_tag();
        }
        self.sweep(None, Compaction::Now, sink)
    }

    fn is_at_rest(&self) -> bool {
        self.stop.is_none()
            && !self.projector.is_in_text()
            && self.scans().all(|(scan, pipe)| pipe.is_front_empty(&scan.pipeline))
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
        let mut export = self.exports.replace(Export::default()).unwrap_or_default();
        export.witnessed = self.witnessed().to_vec();
        export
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
