//! Counts the nodes on either side of a node, those that have been dropped from the tree included.
//!
//! What dropped nodes counted for is left in the gaps that they stood in. One sweep over the tree then gives every
//! node its count, so positions, `last()` and the existence of far siblings need no nodes kept and no scans.

use std::ops::{Add, AddAssign, Sub};
use std::sync::Arc;

use foldhash::HashMap;

use super::{Bench, Cargo};
use crate::compile::SlotId;
use crate::model::{Axis, Error, NodeId, NodeKey, NodeRef, Renumbering, Result, Tree};
use crate::plan::Slot;

/// Some nodes that passed the tally's test, by the verdict of its filter.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Weight {
    counted: u64,
    undecided: u32,
    /// It wraps, and the difference of two weights is right all the same.
    failed: u32,
}

const NONE: Weight = Weight { counted: 0, undecided: 0, failed: 0 };

impl Add for Weight {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let (counted, undecided) = (self.counted + other.counted, self.undecided + other.undecided);
        Self { counted, undecided, failed: self.failed.wrapping_add(other.failed) }
    }
}

impl Sub for Weight {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        let (counted, undecided) = (self.counted - other.counted, self.undecided - other.undecided);
        Self { counted, undecided, failed: self.failed.wrapping_sub(other.failed) }
    }
}

impl AddAssign for Weight {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

/// What a node of the tree stands for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Share {
    own: Weight,
    /// The dropped nodes before its first child, and those between it and its next sibling.
    first_gap: Weight,
    next_gap: Weight,
}

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    before: Weight,
    /// The node itself; along `preceding` and `following`, with all that is inside it.
    whole: Weight,
    /// What would be before another child of it.
    children: Weight,
}

#[derive(Clone, Debug)]
pub(in crate::stream) struct Counter {
    slot: SlotId,
    siblings: bool,
    shares: Vec<Share>,
    sums: Vec<Sums>,
    pub undecided: Vec<NodeId>,
    /// The first error of the filter, which stands for all.
    failure: Option<Error>,
    /// What large nodes had counted at their ends, so that a later pass knows how many are still to come.
    totals: Arc<HashMap<NodeKey, u64>>,
}

impl Counter {
    pub fn new(slot: SlotId, siblings: bool) -> Self {
        let (shares, sums, undecided, failure, totals) = Default::default();
        Self { slot, siblings, shares, sums, undecided, failure, totals }
    }

    pub fn for_next_pass(&self) -> Self {
        Self { totals: self.totals.clone(), ..Self::new(self.slot, self.siblings) }
    }

    /// Decides what can be decided, and brings the sums up to date.
    pub fn advance(&mut self, bench: &mut Bench<'_, '_>) {
        let Slot::Tally(tally) = bench.plan.slot(self.slot) else { return };
        let earlier = self.shares.len() as NodeId;
        self.shares.resize(bench.tree.len() as usize, Share::default());
        self.undecided.retain(|node| {
            let verdict = tally.filter.map_or(Ok(true), |filter| bench.test(filter, &Cargo::Node(*node)));
            let own = &mut self.shares[*node as usize].own;
            *own = match verdict {
                Ok(passes) => Weight { counted: passes.into(), ..NONE },
                Err(error) if error.is_pending() => Weight { undecided: 1, ..NONE },
                Err(error) => {
                    self.failure.get_or_insert(error);
                    Weight { failed: 1, ..NONE }
                }
            };
            own.undecided > 0
        });
        self.sum(bench.tree);
        if bench.known.has_put_off {
            self.note_totals(bench, if self.siblings { earlier } else { 1 });
        }
    }

    /// All that is counted among a node's children, or in the whole document.
    fn total(&self, scope: NodeId) -> Weight {
        let sums = self.sums[scope as usize];
        if self.siblings { sums.children } else { sums.whole }
    }

    fn note_totals(&mut self, bench: &Bench<'_, '_>, end: NodeId) {
        for scope in (0..end).map(|id| bench.tree.node(id)) {
            if let Weight { counted, undecided: 0, failed: 0 } = self.total(scope.id())
                && !scope.is_open()
                && bench.is_for_journal(scope)
            {
                Arc::make_mut(&mut self.totals).insert(scope.key(), counted);
            }
        }
    }

    fn sum(&mut self, tree: &Arc<Tree>) {
        let Self { shares, sums, siblings, .. } = self;
        sums.clear();
        sums.extend(shares.iter().map(|share| Sums { whole: share.own, ..Sums::default() }));
        for id in (0..tree.len()).rev().take_while(|_| !*siblings) {
            let share = shares[id as usize];
            sums[id as usize].whole += share.first_gap;
            if let Some(parent) = tree.node(id).parent() {
                let inside = sums[id as usize].whole + share.next_gap;
                sums[parent.id() as usize].whole += inside;
            }
        }
        for (id, share) in shares.iter().enumerate() {
            let (node, whole) = (tree.node(id as NodeId), sums[id].whole);
            let before = match node.parent().map(|parent| &mut sums[parent.id() as usize]) {
                Some(parent) if node.is_in_tag() => parent.before,
                Some(parent) => {
                    let before = parent.children;
                    parent.children += whole + share.next_gap;
                    before
                }
                None => NONE,
            };
            sums[id] = Sums { before, whole, children: share.first_gap + if *siblings { NONE } else { before } };
        }
    }

    /// How many are counted before or after a node, up to a cap.
    pub(super) fn count(&self, node: NodeRef<'_>, after: bool, cap: Option<u64>) -> Result<u64> {
        let Some(parent) = node.parent().filter(|_| !(self.siblings && node.is_in_tag())) else { return Ok(0) };
        let sums = self.sums.get(node.id() as usize).ok_or(Error::PENDING)?;
        let scope = if self.siblings { parent } else { node.tree().root() };
        let passed = || {
            let ancestors = parent.lineage().take_while(|_| !self.siblings);
            ancestors.fold(sums.before + sums.whole, |sum, ancestor| sum + self.shares[ancestor.id() as usize].own)
        };
        let (weight, axis) = match (after, self.siblings) {
            (false, _) => (sums.before, Axis::Preceding),
            (true, true) => (self.total(scope.id()) - passed(), Axis::FollowingSibling),
            (true, false) => (self.total(scope.id()) - passed(), Axis::Following),
        };
        if let Some(cap) = cap.filter(|cap| weight.counted >= *cap) {
            return Ok(cap);
        }
        if after
            && let Some(total) = self.totals.get(&scope.key())
            && let Weight { counted, undecided: 0, .. } = passed()
            && (self.siblings || !node.is_open())
        {
            // It saturates only if the file has changed, which fails the run.
            return Ok(total.saturating_sub(counted).min(cap.unwrap_or(u64::MAX)));
        }
        node.settled(axis)?;
        match &self.failure {
            _ if weight.undecided > 0 => Err(Error::PENDING),
            Some(failure) if weight.failed > 0 => Err(failure.clone()),
            _ => Ok(weight.counted),
        }
    }

    /// For a tally of siblings: how many are surely counted among a node's children, and before it.
    pub fn counted(&self, node: NodeId) -> (u64, u64) {
        self.sums.get(node as usize).map_or((0, 0), |sums| (sums.children.counted, sums.before.counted))
    }

    /// Moves the weight of dropped nodes into gaps. `tree` still has them.
    pub(super) fn renumber(&mut self, tree: &Arc<Tree>, renumbering: &Renumbering) {
        let mut shares: Vec<Share> = renumbering.survivors().iter().map(|old| self.shares[*old as usize]).collect();
        for (parent, &old) in renumbering.survivors().iter().enumerate() {
            let mut previous = None;
            for child in tree.node(old).children().map(NodeRef::id) {
                if renumbering.survives(child) {
                    previous = Some(renumbering.new_id(child) as usize);
                    continue;
                }
                let dropped = self.sums[child as usize].whole + self.shares[child as usize].next_gap;
                match previous {
                    Some(previous) => shares[previous].next_gap += dropped,
                    None => shares[parent].first_gap += dropped,
                }
            }
        }
        self.shares.clear();
        self.shares.append(&mut shares);
        self.undecided.iter_mut().for_each(|node| *node = renumbering.new_id(*node));
    }

    pub fn counts_like(&self, other: &Self) -> bool {
        self.shares == other.shares
    }

    /// Equal texts mean equal counts.
    pub fn describe(&self, out: &mut String) {
        out.push_str(&format!("{:?};", self.shares));
    }

    pub fn heap_size(&self) -> usize {
        size_of_val(&*self.shares) + size_of_val(&*self.sums) + self.totals.len() * size_of::<(NodeKey, u64)>()
    }
}
