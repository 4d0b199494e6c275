//! What can be read of a node, and of the nodes reached from it.

use super::{Nfa, PositionId};
use crate::compile::{SlotId, Span};
use crate::model::{Axis, Keep, NodeTest};
use crate::plan::split::GuardId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DemandId(pub u32);

impl DemandId {
    /// What is read from the document node without a scan.
    pub const DOCUMENT: Self = Self(0);
}

#[derive(Debug)]
pub(crate) struct Demand {
    /// How its nodes are found from those of the demand above.
    pub reach: Reach,
    pub keep: Keep,
    pub next: Vec<DemandId>,
    pub positions: Vec<PositionId>,
    pub span: Span,
    /// Where the expression itself reads the string value, as against printing it.
    pub read_at: Option<Span>,
    /// Where it reads no more than the start of that.
    pub begun_at: Option<Span>,
    /// It exists only so that results can be printed.
    pub is_for_output: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Reach {
    /// There is no demand above.
    Start,
    /// The same node, further down a pipeline.
    Same,
    Step {
        axis: Axis,
        test: NodeTest,
        window: Option<Window>,
    },
    /// The same node, unless the slot's value for it is known or being worked out as the content passes.
    Kept(SlotId),
}

/// Only the first nodes along the axis can be selected.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Window {
    pub size: u64,
    /// Nodes count only if this is true for them.
    pub condition: Option<SlotId>,
}

#[derive(Debug)]
pub(crate) struct Needs {
    pub nfa: Nfa,
    demands: Vec<Demand>,
    /// Whether namespace declarations are read, lines and columns, and positions among like siblings.
    pub namespaces: bool,
    pub lines: bool,
    pub ordinals: bool,
    /// Where the document node is given as a result to print. Unlike an element, it cannot pass through as XML.
    pub printed_document: Option<Span>,
}

impl Default for Needs {
    fn default() -> Self {
        let mut needs = Self {
            nfa: Nfa::default(),
            demands: Vec::new(),
            namespaces: false,
            lines: false,
            ordinals: false,
            printed_document: None,
        };
        let document = needs.add(None, Reach::Start, vec![PositionId::DOCUMENT], &(0..0));
        needs.stand(document, &[PositionId::DOCUMENT]);
        needs
    }
}

impl Needs {
    #[inline]
    pub fn demand(&self, id: DemandId) -> &Demand {
        &self.demands[id.0 as usize]
    }

    pub(super) fn demand_mut(&mut self, id: DemandId) -> &mut Demand {
        &mut self.demands[id.0 as usize]
    }

    pub fn demand_count(&self) -> usize {
        self.demands.len()
    }

    /// For each slot, whether its value is asked of all the ancestors of a node.
    pub(in crate::plan) fn asked_often(&self, slots: usize) -> Vec<bool> {
        let mut often = vec![false; slots];
        let is_ancestors =
            |demand: &&Demand| matches!(demand.reach, Reach::Step { axis: Axis::Ancestor | Axis::AncestorOrSelf, .. });
        for next in self.demands.iter().filter(is_ancestors).flat_map(|demand| &demand.next) {
            if let Reach::Kept(slot) = self.demand(*next).reach {
                often[slot.0 as usize] = true;
            }
        }
        often
    }

    pub(super) fn add(
        &mut self,
        above: Option<DemandId>,
        reach: Reach,
        mut positions: Vec<PositionId>,
        span: &Span,
    ) -> DemandId {
        positions.sort_unstable();
        positions.dedup();
        let id = DemandId(self.demands.len() as u32);
        let (keep, next, read_at, begun_at, is_for_output) = Default::default();
        self.demands.push(Demand {
            reach,
            keep,
            next,
            positions,
            span: span.clone(),
            read_at,
            begun_at,
            is_for_output,
        });
        above.into_iter().for_each(|above| self.demand_mut(above).next.push(id));
        id
    }

    /// Another demand on the same nodes.
    pub(super) fn fork(&mut self, above: DemandId, reach: Reach, span: &Span) -> DemandId {
        let (positions, is_kept) = (self.demand(above).positions.clone(), matches!(reach, Reach::Kept(_)));
        let id = self.add(Some(above), reach, positions.clone(), span);
        if is_kept {
            self.stand(id, &positions);
        }
        id
    }

    /// The demand of a step. One that looks back also stands for the nodes that have not come yet.
    pub(super) fn step(
        &mut self,
        above: DemandId,
        (axis, test, window): (Axis, &NodeTest, Option<Window>),
        guard: Option<GuardId>,
        span: &Span,
    ) -> DemandId {
        let positions = self.positions_of_step(above, axis, test, guard);
        let holders = match axis {
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf => positions.clone(),
            Axis::PrecedingSibling => self.positions_of_step(above, Axis::Parent, &NodeTest::Any, None),
            Axis::Preceding => vec![PositionId::DOCUMENT],
            _ => Vec::new(),
        };
        let id = self.add(Some(above), Reach::Step { axis, test: test.clone(), window }, positions, span);
        self.stand(id, &holders);
        self.namespaces |= axis == Axis::Namespace;
        id
    }

    pub(super) fn positions_of_step(
        &mut self,
        from: DemandId,
        axis: Axis,
        test: &NodeTest,
        guard: Option<GuardId>,
    ) -> Vec<PositionId> {
        let mut found = Vec::new();
        for position in &self.demands[from.0 as usize].positions {
            self.nfa.step(*position, axis, test, guard, &mut found);
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    fn stand(&mut self, demand: DemandId, holders: &[PositionId]) {
        holders.iter().for_each(|holder| self.nfa.get_mut(*holder).standing.push(demand));
    }

    pub(super) fn keep(&mut self, id: DemandId, keep: Keep) {
        let demand = &mut self.demands[id.0 as usize];
        demand.keep |= keep;
        demand.positions.iter().for_each(|position| self.nfa.get_mut(*position).keep |= keep);
    }
}
