//! One round of evaluation on a snapshot of the tree, and the compaction that may follow it.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::Arc;

use super::{Compaction, Engine};
use crate::compile::SlotId;
use crate::model::{Error, NodeKind, NodeRef, NodeTest, Tree};
use crate::plan::{End, Leg, Slot};
use crate::stream::Sink;
use crate::stream::projector::Arrival;
use crate::stream::state::{Bench, Cargo, Entry, Knowledge, Marker, Pipe};
use crate::xml::Locator;

impl Engine {
    pub(super) fn sweep(
        &mut self,
        lines: Option<&mut (dyn Locator + '_)>,
        compaction: Compaction,
        sink: &mut dyn Sink,
    ) -> ControlFlow<()> {
        if self.stop.is_some() {
            return self.flow();
        }
        let held = self.held_bytes();
        self.peak_bytes = self.peak_bytes.max(held);
        let compacts = match compaction {
            Compaction::IfDue => self.is_compaction_due() || held > self.max_memory,
            other => other == Compaction::Now,
        };
        let tree = self.projector.builder.lend();
        self.deliver_inbox(&tree);
        let mut skipped = Vec::new();
        let is_marked = self.evaluate(&tree, lines, compacts, &mut skipped, sink);
        self.report(skipped, sink);
        if tree.is_finished() {
            self.end_pass(&tree);
            return self.flow();
        }
        self.release_snapshot();
        if is_marked {
            self.compact(tree);
        } else {
            self.projector.builder.take_back(tree);
        }
        if compacts {
            self.compacted_bytes = self.compactable_bytes();
            self.put_off_waiting_scans();
        }
        (self.is_behind, self.swept_nodes, self.unswept_batches) = (false, self.projector.builder.len(), 0);
        if compaction != Compaction::Never {
            self.check_memory(compacts, sink);
        }
        self.flow()
    }

    fn deliver_inbox(&mut self, tree: &Arc<Tree>) {
        let inbox = &mut self.projector.inbox;
        for (slot, arrival) in inbox.arrivals.drain(..) {
            match (arrival, &mut self.pipes[slot.0 as usize], &mut self.known.counters[slot.0 as usize]) {
                (Arrival::Node(node), Some(pipe), _) => {
                    pipe.push(Entry::new(Cargo::Node(node), tree.node(node).line_column()));
                }
                (Arrival::Node(node), _, Some(counter)) => counter.undecided.push(node),
                (Arrival::Failure(failure), Some(pipe), _) => {
                    let (ticks, error) = *failure;
                    pipe.push_many(ticks);
                    pipe.push(Entry::new(Cargo::Failure(error), None));
                }
                _ => {}
            }
        }
        for (ticks, pipe) in inbox.ticks.iter_mut().zip(&mut self.pipes).filter(|(ticks, _)| **ticks > 0) {
            let ticks = std::mem::take(ticks);
            pipe.iter_mut().for_each(|pipe| pipe.push_many(ticks));
        }
    }

    /// Returns whether the survivors of a compaction have been chosen.
    fn evaluate(
        &mut self,
        tree: &Arc<Tree>,
        lines: Option<&mut (dyn Locator + '_)>,
        compacts: bool,
        skipped: &mut Vec<Error>,
        sink: &mut dyn Sink,
    ) -> bool {
        let Self { plan, machine, known, pipes, outlet, projector, .. } = self;
        let last = tree.node(tree.len() - 1);
        known.reached = known.reached.max(last.place().offset);
        let (skip_errors, attempted) = (self.query.options.skip_errors, RefCell::default());
        let mut bench = Bench { plan, tree, machine, known, lines, skip_errors, skipped, attempted };
        advance(pipes, &mut bench);
        let emitted = match &mut self.exports {
            Some(exports) => exports.take_from(pipes, &bench, self.query.options.results, &mut self.renumbering),
            None => outlet.emit(pipes, &mut bench, sink),
        };
        let is_answered = outlet.is_finished() && !self.to_the_end;
        match emitted {
            Ok(flow) if flow.is_continue() && !is_answered => {}
            stop => self.stop = Some(stop.map(drop).map_err(|error| bench.locate(error))),
        }
        if !compacts || self.stop.is_some() || tree.is_finished() {
            return false;
        }
        let mut marker = Marker::new(&mut bench, &mut self.renumbering, &mut self.latest_marked);
        // Once all is answered, the rest of the input is only checked.
        if !outlet.is_finished() {
            let open = last.lineage().skip_while(|node| !node.is_open());
            let has_open_text = last.is_open() && last.kind() == NodeKind::Text;
            open.zip(projector.open_positions(has_open_text))
                .for_each(|(node, positions)| marker.open(node, positions));
        }
        for &slot in &plan.active {
            if let (Slot::Scan(scan), Some(pipe)) = (plan.slot(slot), &pipes[slot.0 as usize]) {
                marker.pipe(pipe, &scan.pipeline, outlet.passing() == Some(slot));
            }
        }
        marker.finish()
    }

    /// An error can be met by several pieces, and in several passes. The user hears of it once.
    fn report(&mut self, mut skipped: Vec<Error>, sink: &mut dyn Sink) {
        let key = |error: &Error| error.failure().map(|one| (one.place, one.span.as_ref().map(|span| span.start)));
        skipped.sort_by_key(|error| key(error).map(|(place, _)| place));
        for error in skipped {
            if key(&error).is_some_and(|key| key.0.is_none() || self.reported.insert(key)) {
                sink.skipped(error.into());
            }
        }
        if !self.reported.is_empty() && self.pass == 0 && !self.may_put_off() {
            self.reported.clear();
        }
    }

    /// Lets go of all that refers to the snapshot.
    fn release_snapshot(&mut self) {
        for &slot in &self.plan.active {
            let Some(pipe) = self.pipes[slot.0 as usize].as_mut().filter(|pipe| !pipe.is_empty()) else { continue };
            pipe.detach();
            if pipe.is_done() {
                self.known.globals[slot.0 as usize] = Err(Error::PENDING);
            }
        }
        self.known.forget_notes();
        self.machine.forget_unfinished();
    }

    fn compact(&mut self, tree: Arc<Tree>) {
        self.projector.builder.take_back_compacted(tree, &self.renumbering);
        self.pipes
            .iter_mut()
            .flatten()
            .filter(|pipe| !pipe.is_empty())
            .for_each(|pipe| pipe.renumber(&self.renumbering));
        let passing =
            self.outlet.passing().and_then(|slot| self.pipes[slot.0 as usize].as_mut()?.outlet().front()?.node());
        if let Some(node) = passing {
            let tree = self.projector.builder.lend();
            self.outlet.catch_up(tree.node(node));
            self.projector.builder.take_back(tree);
        }
        if self.projector.automaton.is_overgrown() {
            self.projector.shrink_automaton();
        }
    }
}

/// Brings every slot up to date, each after those that it refers to.
fn advance(pipes: &mut [Option<Pipe>], bench: &mut Bench<'_, '_>) {
    let (plan, tree) = (bench.plan, bench.tree);
    let mut next_fact = 0;
    for &slot in &plan.active {
        let index = slot.0 as usize;
        bench.advance_facts(&mut next_fact, slot);
        if let Some(mut counter) = bench.known.counters[index].take() {
            counter.advance(bench);
            bench.known.counters[index] = Some(counter);
        }
        let (Slot::Scan(scan), Some(pipe)) = (plan.slot(slot), &mut pipes[index]) else { continue };
        pipe.is_closed |= !scan.routes.iter().any(|route| can_go_on(&route.legs, tree.root(), bench.known));
        if pipe.is_empty() && !pipe.is_closed {
            continue;
        }
        pipe.advance(&scan.pipeline, bench);
        if pipe.is_done() && !matches!(scan.pipeline.end, End::Output) {
            let value = pipe.value(tree);
            // A value with nodes of the growing tree is made anew for each snapshot.
            if pipe.nodes() == 0 {
                bench.known.globals[index] = value.map(|value| value.detach());
                pipes[index] = None;
            } else {
                bench.known.globals[index] = value;
            }
        }
    }
    bench.advance_facts(&mut next_fact, SlotId(u32::MAX));
}

/// Whether the legs may still reach a new node below `node`.
#[inline]
fn can_go_on(legs: &[Leg], node: NodeRef<'_>, known: &Knowledge) -> bool {
    let Some((leg, rest)) = legs.split_first().filter(|_| node.is_open()) else { return false };
    let quota = leg.quota.and_then(|(tally, quota)| Some((known.counters[tally.0 as usize].as_deref()?, quota)));
    match quota {
        _ if leg.deep => true,
        None => !matches!(leg.test, NodeTest::Kind(NodeKind::Attribute, _)),
        Some((counter, quota)) if counter.counted(node.id()).0 < quota => true,
        Some((counter, quota)) => {
            let last = node.tree().node(node.tree().len() - 1);
            let child = last.lineage().find(|child| child.parent().is_some_and(|parent| parent.id() == node.id()));
            child.is_some_and(|child| {
                leg.test.matches(child) && counter.counted(child.id()).1 < quota && can_go_on(rest, child, known)
            })
        }
    }
}
