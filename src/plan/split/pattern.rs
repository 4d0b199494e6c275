//! Paths that only go down, and the test of whether a node is at the end of one.

use crate::compile::{Expr, Kind, SlotId, Span, VarId};
use crate::functions::Idiom;
use crate::model::{Axis, CompareOp, NameTest, NodeKind, NodeTest};
use crate::plan::algebra::build;
use crate::plan::algebra::shape::call_of;

/// The nodes that lie, link by link, below an origin: the document node, or the context node of an aggregate.
#[derive(Clone, Debug)]
pub(super) struct Pattern {
    /// The first link is the origin.
    pub links: Vec<Link>,
    /// The pattern ends in `//`, which the next link takes up.
    pub trailing_depth: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Link {
    /// The node's parent may be any descendant of the previous link's node, as well as that node.
    pub deep: bool,
    /// Only a test for attributes matches attributes.
    pub test: NodeTest,
    /// Each depends on the node alone, so they can be checked in any order and from any direction.
    pub conditions: Vec<Expr>,
    /// See [`Leg::quota`](crate::plan::slots::Leg::quota).
    pub quota: Option<(SlotId, u64)>,
}

/// Where a pattern starts.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Document,
    /// The node that the variable is bound to. Only nodes inside it are tested.
    Node(VarId),
}

impl Link {
    pub fn new(deep: bool, test: NodeTest) -> Self {
        Self { deep, test, conditions: Vec::new(), quota: None }
    }

    pub fn is_attribute(&self) -> bool {
        matches!(self.test, NodeTest::Kind(NodeKind::Attribute, _))
    }

    pub fn may_have_children(&self) -> bool {
        self.test.admits(NodeKind::Element) || self.test.admits(NodeKind::Document)
    }

    /// Adds a condition, term by term. One on the name of a wildcard becomes the test, which the automaton can use.
    pub fn require(&mut self, condition: Expr) {
        match (condition.kind, &self.test) {
            (Kind::And(terms), _) => terms.into_iter().for_each(|term| self.require(build::boolean(term))),
            (kind, NodeTest::Kind(wildcard @ (NodeKind::Element | NodeKind::Attribute), NameTest::Any))
                if let Some(name) = name_condition(&kind) =>
            {
                self.test = NodeTest::Kind(*wildcard, name);
            }
            (kind, _) => self.conditions.push(Expr { kind, ..condition }),
        }
    }

    /// Keeps only the nodes that also pass `test`. None if no node can.
    pub fn narrowed(mut self, test: &NodeTest, span: &Span) -> Option<Self> {
        let attributes = matches!(test, NodeTest::Kind(NodeKind::Attribute, _));
        if !self.test.overlaps(test) || attributes && !self.is_attribute() {
            return None;
        }
        match (&self.test, test) {
            (_, NodeTest::Any | NodeTest::Kind(_, NameTest::Any)) if self.test != NodeTest::Any => {}
            (NodeTest::Any | NodeTest::Kind(_, NameTest::Any), _) => self.test = test.clone(),
            (own, other) if own == other => {}
            _ => self.conditions.insert(0, build::step(Axis::Itself, test.clone(), Vec::new(), span)),
        }
        Some(self)
    }

    /// A step to such nodes along `axis`.
    pub fn as_step(&self, axis: Axis, span: &Span) -> Expr {
        build::step(axis, self.test.clone(), self.conditions.clone(), span)
    }
}

/// `local-name() = 'a'` or `name() = 'p:a'`
fn name_condition(condition: &Kind) -> Option<NameTest> {
    let (Kind::GeneralCompare(CompareOp::Eq, left, right) | Kind::ValueCompare(CompareOp::Eq, left, right)) = condition
    else {
        return None;
    };
    [(left, right), (right, left)].into_iter().find_map(|(call, name)| {
        let Kind::Literal(name) = &name.kind else { return None };
        let name: Box<str> = name.single()?.as_atomic()?.as_text()?.as_str().into();
        let is_of_self = |idiom| matches!(call_of(call, idiom), Some([Expr { kind: Kind::ContextItem, .. }]));
        if is_of_self(Idiom::LocalName) {
            (!name.contains(':')).then_some(NameTest::Local(name))
        } else {
            is_of_self(Idiom::Name).then_some(NameTest::Written(name))
        }
    })
}

impl Pattern {
    pub fn document() -> Self {
        Self::origin(NodeTest::any(NodeKind::Document))
    }

    pub fn origin(test: NodeTest) -> Self {
        Self { links: vec![Link::new(false, test)], trailing_depth: false }
    }

    /// `//test`, for nodes that are children.
    pub fn anywhere(test: NodeTest) -> Option<Self> {
        Self::document().below(Link::new(true, test))
    }

    pub fn last(&self) -> &Link {
        &self.links[self.links.len() - 1]
    }

    pub fn last_mut(&mut self) -> &mut Link {
        let last = self.links.len() - 1;
        &mut self.links[last]
    }

    /// With one more link. None if that can match nothing.
    pub fn below(mut self, mut link: Link) -> Option<Self> {
        link.deep |= std::mem::take(&mut self.trailing_depth);
        let parent = self.last();
        let possible = match &link.test {
            NodeTest::Never | NodeTest::Document(_) | NodeTest::Kind(NodeKind::Document | NodeKind::Namespace, _) => {
                false
            }
            _ if link.is_attribute() && !link.deep => parent.test.admits(NodeKind::Element),
            _ => parent.may_have_children(),
        };
        if self.links.len() > 1 && parent.test == NodeTest::Any {
            self.last_mut().test = NodeTest::any(NodeKind::Element);
        }
        self.links.push(link);
        possible.then_some(self)
    }

    pub fn narrowed(mut self, test: &NodeTest, span: &Span) -> Option<Self> {
        let last = self.links.pop()?.narrowed(test, span)?;
        self.links.push(last);
        Some(self)
    }

    /// The same nodes, as patterns that do not end in `//`.
    pub fn settled(mut self) -> impl Iterator<Item = Self> {
        let inside = self.trailing_depth.then(|| self.clone().below(Link::new(true, NodeTest::Any))).flatten();
        self.trailing_depth = false;
        [self].into_iter().chain(inside)
    }

    /// Whether no node that it matches lies inside another.
    pub fn is_flat(&self) -> bool {
        !self.trailing_depth && self.links.iter().all(|link| !link.deep)
    }

    /// The last link, with conditions that make a node which passes it a match of the whole pattern.
    ///
    /// A node's place is checked before its own conditions, so that these meet only nodes they were written for.
    pub fn as_link(&self, origin: Origin, span: &Span) -> Link {
        let mut links = self.links.iter();
        let mut upper = links.next().cloned().unwrap_or_else(|| Link::new(false, NodeTest::Never));
        let mut is_implied = upper.conditions.is_empty();
        if let Origin::Node(variable) = origin {
            upper.conditions.insert(0, build::is(build::context_node(span), build::node_variable(variable, span)));
            is_implied &= upper.test == NodeTest::Any && self.links.len() == 2;
        }
        for link in links {
            let axis = if link.deep { Axis::Ancestor } else { Axis::Parent };
            let place = (!(link.deep && is_implied)).then(|| upper.as_step(axis, span));
            upper =
                Link { conditions: place.into_iter().chain(link.conditions.iter().cloned()).collect(), ..link.clone() };
            is_implied = false;
        }
        upper
    }

    /// A condition that the context node is a match.
    pub fn as_condition(&self, origin: Origin, span: &Span) -> Expr {
        let mut last = self.as_link(origin, span);
        if last.test == NodeTest::Any && self.links.len() > 1 {
            let no_child = [NodeKind::Attribute, NodeKind::Namespace, NodeKind::Document];
            let no_child =
                no_child.map(|kind| build::not(build::step(Axis::Itself, NodeTest::any(kind), Vec::new(), span)));
            last.conditions.splice(..0, no_child);
        }
        last.as_step(Axis::Itself, span)
    }
}
