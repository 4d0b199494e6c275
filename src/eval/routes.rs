//! Axis steps as nested loops over borrowed nodes: the hot path of the evaluator.

use std::ops::ControlFlow::Continue;
use std::ops::Range;

use smallvec::SmallVec;

use super::filters::EVERY_INDEX;
use super::flow::{Doubt, Flow, MORE, Need};
use super::frame::{Focus, Frame, ItemRef};
use super::machine::Eval;
use super::op::{Action, Op};
use crate::model::{Axis, Descent, Item, NameTest, NodeRef, NodeTest, QName, Result, Seq, Sought};
use crate::xml::is_same_text;

type Nodes<'n> = SmallVec<[NodeRef<'n>; 4]>;

/// An axis step.
pub(super) struct Hop {
    pub axis: Axis,
    /// Several for a union such as `a | b`.
    tests: Vec<NodeTest>,
    /// The [mark](QName::mark) of the one local name that can pass.
    mark: Option<u32>,
    /// If it leads to the child elements or the attributes with that name.
    sought: Option<Sought>,
    /// The predicates that come first and do not count.
    pub conditions: Vec<Op>,
    /// Which of the nodes that pass them are selected, nearest first.
    pub indexes: Range<usize>,
}

impl Hop {
    pub fn new(axis: Axis, tests: Vec<NodeTest>) -> Self {
        let mark = if let [NodeTest::Kind(_, name)] = &tests[..] { name.local().map(QName::mark_of) } else { None };
        let sought = match (axis, &tests[..]) {
            (Axis::Child | Axis::Attribute, [NodeTest::Kind(kind, name)]) if *kind == axis.principal_kind() => {
                Sought::new(*kind, name)
            }
            _ => None,
        };
        Self { axis, tests, mark, sought, conditions: Vec::new(), indexes: EVERY_INDEX }
    }

    #[inline]
    pub fn is_counted(&self) -> bool {
        self.indexes != EVERY_INDEX
    }

    /// The next of `nodes` that passes the node test.
    #[inline(always)]
    fn next<'n>(&self, nodes: &mut impl Iterator<Item = NodeRef<'n>>) -> Option<NodeRef<'n>> {
        loop {
            // This inner loop makes no call, so it keeps the arena in registers.
            let node = loop {
                let node = nodes.next()?;
                if self.mark.is_none_or(|mark| node.name().is_some_and(|name| name.mark() == mark)) {
                    break node;
                }
            };
            let passes = match &self.tests[..] {
                [NodeTest::Any] => true,
                [NodeTest::Kind(kind, NameTest::Written(written))] => {
                    node.kind() == *kind && node.name().is_some_and(|name| is_same_text(name.written(), written))
                }
                tests => tests.iter().any(|test| test.matches(node)),
            };
            if passes {
                return Some(node);
            }
        }
    }
}

/// One run along a route. It is generic so that the test of each node found costs no call.
struct Walker<'w, S> {
    eval: &'w Eval<'w>,
    frame: &'w Frame<'w>,
    need: Need,
    sink: S,
}

impl<'n, S: FnMut(NodeRef<'n>) -> Flow> Walker<'_, S> {
    fn walk(&mut self, hops: &[Hop], start: NodeRef<'n>) -> Flow {
        match start.descent().filter(|_| hops.iter().all(|hop| hop.sought.is_some() && !hop.is_counted())) {
            Some(descent) => self.descend(hops, descent),
            None => self.nest(hops, start),
        }
    }

    #[inline(always)]
    fn passes(&self, hop: &Hop, node: NodeRef<'_>) -> Result<bool> {
        if hop.conditions.is_empty() { Ok(true) } else { self.eval.passes(hop, node, self.frame) }
    }

    /// The commonest route, `a/b[c]/@d` in a record that is all there, as one loop.
    #[inline(always)]
    fn descend(&mut self, hops: &[Hop], mut descent: Descent<'n>) -> Flow {
        let (mut doubt, mut level) = (Doubt::default(), 0);
        while let Some(hop @ Hop { sought: Some(sought), .. }) = hops.get(level) {
            let Some(node) = descent.find(sought) else {
                if level == 0 {
                    break;
                }
                descent.leave();
                level -= 1;
                continue;
            };
            let flow = match self.passes(hop, node) {
                Ok(false) => continue,
                Ok(true) if level + 1 < hops.len() => {
                    descent.enter(node);
                    level += 1;
                    continue;
                }
                Ok(true) => (self.sink)(node),
                Err(error) => Err(error),
            };
            if let Some(end) = doubt.weigh(flow, self.need) {
                return end;
            }
        }
        doubt.settle().map(Continue)
    }

    #[inline(never)]
    fn nest(&mut self, hops: &[Hop], start: NodeRef<'n>) -> Flow {
        let Some((hop, rest)) = hops.split_first() else { return MORE };
        // With the axis a constant, each of the commonest gets a loop of its own.
        match hop.axis {
            Axis::Child => self.along(Axis::Child, start.axis(Axis::Child), hop, rest, start),
            Axis::Attribute => self.along(Axis::Attribute, start.axis(Axis::Attribute), hop, rest, start),
            Axis::Parent => self.along(Axis::Parent, start.parent().into_iter(), hop, rest, start),
            axis => self.along(axis, start.axis(axis), hop, rest, start),
        }
    }

    #[inline(always)]
    fn along(
        &mut self,
        axis: Axis,
        mut nodes: impl Iterator<Item = NodeRef<'n>>,
        hop: &Hop,
        rest: &[Hop],
        start: NodeRef<'n>,
    ) -> Flow {
        let (mut doubt, mut passed) = (Doubt::default(), 0);
        while passed < hop.indexes.end {
            let Some(node) = hop.next(&mut nodes) else {
                start.settled(axis)?;
                break;
            };
            let flow = match self.passes(hop, node) {
                Ok(false) => continue,
                Ok(true) => {
                    passed += 1;
                    match rest {
                        _ if passed <= hop.indexes.start => continue,
                        [] => (self.sink)(node),
                        _ => self.walk(rest, node),
                    }
                }
                // The positions of all later nodes are in doubt too.
                Err(error) if hop.is_counted() => return doubt.note(error).and(doubt.settle()).map(Continue),
                Err(error) => Err(error),
            };
            if let Some(end) = doubt.weigh(flow, self.need) {
                return end;
            }
        }
        doubt.settle().map(Continue)
    }
}

impl Eval<'_> {
    #[inline]
    pub(super) fn route<'n>(
        &self,
        op: &Op,
        hops: &[Hop],
        frame: &Frame<'n>,
        need: Need,
        sink: impl FnMut(NodeRef<'n>) -> Flow,
    ) -> Flow {
        let start = frame.focus.context_node().map_err(|error| frame.blame(error, op))?;
        Walker { eval: self, frame, need, sink }.walk(hops, start)
    }

    fn passes(&self, hop: &Hop, node: NodeRef<'_>, frame: &Frame<'_>) -> Result<bool> {
        let frame = frame.with_focus(Focus::node(node));
        for condition in &hop.conditions {
            if !self.test(condition, &frame).or_else(|error| self.skip(error).map(|()| false))? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Adds an operation's nodes to `nodes` and says so, if they can be borrowed from the focus.
    #[inline]
    fn borrow<'n>(&self, op: &Op, frame: &Frame<'n>, nodes: &mut Nodes<'n>) -> Result<bool> {
        match (&op.action, frame.focus.item) {
            (Action::ContextItem, Some(ItemRef::Node(node))) => nodes.push(node),
            (Action::Route(hops), _) => self.gather(op, hops, frame, nodes)?,
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn gather<'n>(&self, op: &Op, hops: &[Hop], frame: &Frame<'n>, nodes: &mut Nodes<'n>) -> Result<()> {
        let keep = |node| {
            nodes.push(node);
            MORE
        };
        self.route(op, hops, frame, Need::Order, keep).map(drop)
    }

    /// Gives `one` an operation's value if that is a single borrowed node, and `other` any other.
    #[inline]
    pub(super) fn with_node<T>(
        &self,
        op: &Op,
        frame: &Frame<'_>,
        one: impl FnOnce(NodeRef<'_>) -> Result<T>,
        other: impl FnOnce(Seq) -> Result<T>,
    ) -> Result<T> {
        let mut nodes = Nodes::new();
        match (self.borrow(op, frame, &mut nodes)?, &nodes[..]) {
            (true, [node]) => one(*node),
            (true, _) => other(self.own(&nodes)?),
            (false, _) => other(self.value(op, frame)?),
        }
    }

    fn own(&self, nodes: &[NodeRef<'_>]) -> Result<Seq> {
        self.reserve(nodes.len() * size_of::<Item>())?;
        Ok(nodes.iter().copied().map(Item::from).collect::<Vec<_>>().into())
    }
}
