//! Finds the nodes that can still be read, by following demands from what waits and from what is open.
//!
//! Where a demand is for a slot's value, the value is worked out now if it can be, so that what it reads can go.

use std::cmp::Reverse;

use foldhash::HashSet;

use super::knowledge::Fact;
use super::{Bench, Pipe};
use crate::compile::SlotId;
use crate::model::{Axis, Keep, NodeId, NodeKind, NodeRef, Renumbering};
use crate::plan::{DemandId, Pipeline, PositionId, Reach, Slot, Window};

/// Demands can visit a node many times. Past this many visits a node, little would be freed, and marking gives up.
const MAX_VISITS: usize = 64;
const MIN_BUDGET: usize = 1 << 16;

pub(in crate::stream) struct Marker<'m, 'a, 'l> {
    bench: &'m mut Bench<'a, 'l>,
    renumbering: &'m mut Renumbering,
    /// For each demand, the node that it was last applied to. Neighbours share their ancestors.
    latest: &'m mut Vec<NodeId>,
    /// The unsettled facts that are still needed.
    reached: HashSet<(SlotId, NodeId)>,
    budget: usize,
}

impl<'m, 'a, 'l> Marker<'m, 'a, 'l> {
    pub fn new(bench: &'m mut Bench<'a, 'l>, renumbering: &'m mut Renumbering, latest: &'m mut Vec<NodeId>) -> Self {
        let demands = bench.plan.needs.demand_count();
        renumbering.reset(bench.tree);
        latest.clear();
        latest.resize(demands, NodeId::MAX);
        let budget = MIN_BUDGET + (bench.tree.len() as usize + demands) * MAX_VISITS;
        Self { bench, renumbering, latest, reached: HashSet::default(), budget }
    }

    /// Chooses the survivors and renumbers all that the bench knows. False if marking gave up, and nothing changed.
    pub fn finish(mut self) -> bool {
        let (plan, tree) = (self.bench.plan, self.bench.tree);
        for &slot in &plan.active {
            let (Slot::Tally(tally), Some(counter)) = (plan.slot(slot), &self.bench.known.counters[slot.0 as usize])
            else {
                continue;
            };
            counter.undecided.clone().into_iter().for_each(|node| self.hold(tally.demand.as_slice(), node));
        }
        if self.bench.known.has_put_off {
            self.keep_watching();
        }
        if self.budget == 0 {
            self.bench.known.unsettled.sort_unstable();
            return false;
        }
        self.renumbering.choose(tree);
        let known = &mut *self.bench.known;
        known.renumber(self.renumbering, |key| self.reached.contains(key));
        known.counters.iter_mut().flatten().for_each(|counter| counter.renumber(tree, self.renumbering));
        true
    }

    /// Keeps the large nodes that have ended and whose verdicts are still to come, for the journal.
    fn keep_watching(&mut self) {
        for (slot, id) in self.bench.known.unsettled.clone() {
            let node = self.bench.tree.node(id);
            if let Some(demand) = self.bench.plan.late_memo(slot)
                && !node.is_open()
                && self.bench.is_for_journal(node)
            {
                self.renumbering.marks[id as usize] |= Keep::NODE;
                self.follow(demand, node);
            }
        }
    }

    /// `sent`: the first result has been passed on as far as it goes, so its content need not be kept for it.
    pub fn pipe(&mut self, pipe: &Pipe, pipeline: &Pipeline, sent: bool) {
        let last = pipe.memories.len();
        for (index, queue) in pipe.queues.iter().enumerate().filter(|(_, queue)| queue.nodes() > 0) {
            for entry in queue.iter().skip(usize::from(sent && index == last)) {
                let demands = &pipeline.demands[index + usize::from(entry.has_passed)];
                entry.node().into_iter().for_each(|node| self.hold(demands, node));
            }
        }
        for (index, memory) in pipe.memories.iter().enumerate() {
            memory.sorting.iter().for_each(|Reverse(node)| self.hold(&pipeline.demands[index + 1], *node));
        }
    }

    fn hold(&mut self, demands: &[DemandId], node: NodeId) {
        self.renumbering.marks[node as usize] |= Keep::NODE;
        demands.iter().for_each(|demand| self.apply(*demand, self.bench.tree.node(node)));
    }

    /// Keeps what nodes that have not come yet may read of an open node.
    pub fn open(&mut self, node: NodeRef<'_>, positions: &[PositionId]) {
        let (needs, tree) = (&self.bench.plan.needs, self.bench.tree);
        for &id in positions.iter().flat_map(|position| &needs.nfa.get(*position).standing) {
            let last = tree.node(tree.len() - 1);
            match &needs.demand(id).reach {
                Reach::Step { axis: Axis::PrecedingSibling, window, .. } => {
                    let child = node.children().last();
                    self.walk(
                        id,
                        child.into_iter().flat_map(|child| [child].into_iter().chain(child.preceding_siblings())),
                        *window,
                        true,
                    );
                }
                Reach::Step { axis: Axis::Preceding, window, .. } => {
                    let all = (1..=last.id()).rev().map(|id| tree.node(id)).filter(|node| !node.is_in_tag());
                    self.walk(id, all, *window, true);
                }
                Reach::Step { test, .. } if !test.matches(node) => {}
                Reach::Kept(_) => self.follow(id, node),
                _ => self.apply(id, node),
            }
        }
    }

    /// `node` is one of the demand's.
    fn apply(&mut self, id: DemandId, node: NodeRef<'_>) {
        if self.budget == 0 || std::mem::replace(&mut self.latest[id.0 as usize], node.id()) == node.id() {
            return;
        }
        self.budget -= 1;
        let demand = self.bench.plan.needs.demand(id);
        // Only an element has markup. Any other node is printed from its value.
        let is_plain = demand.keep.contains(Keep::MARKUP) && node.kind() == NodeKind::Text;
        self.renumbering.marks[node.id() as usize] |= if is_plain { Keep::VALUE } else { demand.keep };
        for next in &demand.next {
            stacker::maybe_grow(256 << 10, 4 << 20, || self.follow(*next, node));
        }
    }

    /// `from` is a node of the demand above.
    fn follow(&mut self, id: DemandId, from: NodeRef<'_>) {
        match &self.bench.plan.needs.demand(id).reach {
            Reach::Kept(slot) if self.takes_over(*slot, from) => {}
            Reach::Start | Reach::Same | Reach::Kept(_) => self.apply(id, from),
            Reach::Step { axis, window, .. } => self.walk(id, from.axis(*axis), *window, false),
        }
    }

    /// `from_future`: the walk starts at a node yet to come, for which an open node may be an ancestor and not count.
    fn walk<'t>(
        &mut self,
        id: DemandId,
        nodes: impl Iterator<Item = NodeRef<'t>>,
        window: Option<Window>,
        from_future: bool,
    ) {
        let Reach::Step { test, .. } = &self.bench.plan.needs.demand(id).reach else { return };
        let mut room = window.map_or(u64::MAX, |window| window.size);
        for node in nodes {
            if room == 0 || self.budget == 0 {
                return;
            }
            self.budget -= 1;
            if !test.matches(node) {
                continue;
            }
            let verdict =
                window.and_then(|window| window.condition).map_or(Some(true), |slot| self.verdict(slot, node));
            if verdict != Some(false) {
                self.apply(id, node);
            }
            room -= u64::from(verdict == Some(true) && !(from_future && node.is_open()));
        }
    }

    fn verdict(&mut self, slot: SlotId, node: NodeRef<'_>) -> Option<bool> {
        self.takes_over(slot, node);
        match self.bench.known.facts.get(&(slot, node.id()))? {
            Fact::Settled(value) => value.as_ref().ok()?.effective_boolean().ok(),
            _ => None,
        }
    }

    /// Whether the engine answers for the slot's value from now on, so that the evaluator will not read for it.
    fn takes_over(&mut self, slot: SlotId, node: NodeRef<'_>) -> bool {
        let (plan, key) = (self.bench.plan, (slot, node.id()));
        let (whole, running) = match plan.slot(slot) {
            Slot::Memo(piece) => (*piece, None),
            Slot::Running(running) => (running.whole, Some(running)),
            _ => return true,
        };
        if matches!(self.bench.known.facts.get(&key), None | Some(Fact::Watched)) {
            let journal = &self.bench.known.journal;
            let earlier = (!journal.is_empty()).then(|| journal.get(&(slot, node.key())).cloned()).flatten();
            let value = match (earlier, running) {
                (Some(value), _) => value,
                (None, Some(running)) if node.is_open() => {
                    self.bench.run(slot, node, Box::new(Pipe::new(&running.pipeline)))
                }
                (None, _) => self.bench.evaluate(whole, node),
            };
            if !self.bench.settle(slot, node, value) && running.is_none() && node.is_open() {
                self.bench.known.record(slot, node.id(), Fact::Watched);
            }
        }
        match (self.bench.known.facts.get_mut(&key), running) {
            (Some(Fact::Settled(_)), _) => true,
            (Some(Fact::Running(stored)), Some(running)) => {
                if let Some(pipe) = self.reached.insert(key).then(|| stored.take()).flatten() {
                    self.renumbering.marks[node.id() as usize] |= Keep::NODE;
                    self.pipe(&pipe, &running.pipeline, false);
                    self.bench.known.record(slot, node.id(), Fact::Running(Some(pipe)));
                }
                true
            }
            (fact, _) => {
                self.reached.extend(fact.map(|_| key));
                false
            }
        }
    }
}
