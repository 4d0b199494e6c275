//! The automaton: a tree of the downward paths at which something is wanted. Paths share their prefixes.

use foldhash::HashMap;

use super::DemandId;
use crate::compile::SlotId;
use crate::model::{Axis, Keep, NodeKind, NodeTest};
use crate::plan::split::GuardId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PositionId(pub u32);

impl PositionId {
    pub const DOCUMENT: Self = Self(0);
}

/// The nodes that one path reaches.
#[derive(Debug)]
pub(crate) struct Position {
    pub parent: PositionId,
    /// A node's parent may be any descendant of a node at `parent`, as well as that node.
    pub deep: bool,
    /// [`NodeTest::Any`] stands for the kinds that can be children.
    pub test: NodeTest,
    pub guard: Option<GuardId>,
    pub next: Vec<PositionId>,
    pub keep: Keep,
    pub accepts: Vec<Accept>,
    /// Demands that nodes yet to come may make of a node here, for as long as it is open.
    pub standing: Vec<DemandId>,
    /// The scans that fail if the guard does.
    pub fails: Vec<SlotId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Accept {
    /// The node joins the slot's queue.
    Queue(SlotId),
    /// The slot only counts it.
    Tick(SlotId),
}

#[derive(Debug)]
pub(crate) struct Nfa {
    positions: Vec<Position>,
    index: HashMap<(PositionId, bool, NodeTest, Option<GuardId>), PositionId>,
}

impl Position {
    fn new(parent: PositionId, deep: bool, test: NodeTest, guard: Option<GuardId>) -> Self {
        let (next, keep, accepts, standing, fails) = Default::default();
        Self { parent, deep, test, guard, next, keep, accepts, standing, fails }
    }

    pub fn is_in_tag(&self) -> bool {
        matches!(self.test, NodeTest::Kind(NodeKind::Attribute | NodeKind::Namespace, _))
    }

    pub fn admits(&self, kind: NodeKind) -> bool {
        let is_child = !matches!(kind, NodeKind::Document | NodeKind::Attribute | NodeKind::Namespace);
        self.test.admits(kind) && (is_child || self.test != NodeTest::Any)
    }
}

impl Default for Nfa {
    fn default() -> Self {
        let document = Position::new(PositionId::DOCUMENT, false, NodeTest::any(NodeKind::Document), None);
        Self { positions: vec![document], index: HashMap::default() }
    }
}

impl Nfa {
    #[inline]
    pub fn get(&self, id: PositionId) -> &Position {
        &self.positions[id.0 as usize]
    }

    pub(super) fn get_mut(&mut self, id: PositionId) -> &mut Position {
        &mut self.positions[id.0 as usize]
    }

    pub fn positions(&self) -> &[Position] {
        &self.positions
    }

    /// None if no node can stand there.
    pub(super) fn below(
        &mut self,
        parent: PositionId,
        deep: bool,
        test: &NodeTest,
        guard: Option<GuardId>,
    ) -> Option<PositionId> {
        let above = self.get(parent);
        let is_possible = (above.admits(NodeKind::Element) || parent == PositionId::DOCUMENT)
            && !matches!(test, NodeTest::Never | NodeTest::Document(_) | NodeTest::Kind(NodeKind::Document, _));
        is_possible.then(|| {
            *self.index.entry((parent, deep, test.clone(), guard)).or_insert_with(|| {
                let id = PositionId(self.positions.len() as u32);
                self.positions.push(Position::new(parent, deep, test.clone(), guard));
                self.positions[parent.0 as usize].next.push(id);
                id
            })
        })
    }

    /// Adds to `found` where the nodes of a step from `from` can stand. `guard` applies to steps that can skip nodes.
    pub(super) fn step(
        &mut self,
        from: PositionId,
        axis: Axis,
        test: &NodeTest,
        guard: Option<GuardId>,
        found: &mut Vec<PositionId>,
    ) {
        let here = self.get(from);
        let (parent, deep, is_in_tag) = (here.parent, here.deep, here.is_in_tag());
        let is_document = from == PositionId::DOCUMENT;
        let for_children = !matches!(test, NodeTest::Kind(NodeKind::Attribute | NodeKind::Namespace, _));
        if matches!(axis, Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf) && here.test.overlaps(test) {
            found.push(from);
        }
        match axis {
            Axis::Child | Axis::Descendant | Axis::DescendantOrSelf if for_children => {
                found.extend(self.below(from, axis != Axis::Child, test, guard));
            }
            Axis::Attribute | Axis::Namespace if test.admits(axis.principal_kind()) => {
                let named = axis == Axis::Attribute && *test != NodeTest::Any;
                let test = if named { test.clone() } else { NodeTest::any(axis.principal_kind()) };
                found.extend(self.below(from, false, &test, None));
            }
            Axis::FollowingSibling | Axis::PrecedingSibling if for_children && !is_in_tag && !is_document => {
                found.extend(self.below(parent, deep, test, guard));
            }
            Axis::Following | Axis::Preceding if for_children && !is_document => {
                found.extend(self.below(PositionId::DOCUMENT, true, test, guard));
            }
            Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf if !is_document => {
                if deep && test.admits(NodeKind::Element) {
                    let element = NodeTest::any(NodeKind::Element);
                    found.extend(self.below(parent, true, if *test == NodeTest::Any { &element } else { test }, None));
                }
                let onward = if axis == Axis::Parent { Axis::Itself } else { Axis::AncestorOrSelf };
                self.step(parent, onward, test, None, found);
            }
            _ => {}
        }
    }
}
