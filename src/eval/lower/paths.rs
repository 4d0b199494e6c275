//! Steps and paths, and what is known of the order of their nodes.

use super::Lowerer;
use crate::compile::{Expr, Kind, Reads, Step};
use crate::eval::op::{Action, Invariant, Loop, Merge, Op, Shape};
use crate::eval::routes::Hop;
use crate::model::{Axis, NodeKind, NodeTest};

impl Shape {
    /// Of the nodes on an axis, nearest first.
    fn of_axis(axis: Axis, test: &NodeTest) -> Self {
        use Axis::{Attribute, Child, FollowingSibling, Itself, Namespace, Parent, PrecedingSibling};
        let single = matches!(axis, Itself | Parent);
        let may_be_start = matches!(axis, Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf);
        let may_be_in_tag = test.admits(NodeKind::Attribute) || test.admits(NodeKind::Namespace);
        Self {
            nodes: true,
            single,
            ordered: single || !axis.is_reverse(),
            peers: single || matches!(axis, Child | Attribute | Namespace | FollowingSibling | PrecedingSibling),
            inside: axis.is_downward(),
            own: matches!(axis, Itself | Attribute | Namespace),
            content: !(matches!(axis, Attribute | Namespace) || may_be_start && may_be_in_tag),
            disjoint: matches!(axis, Child | Attribute | Namespace | Itself),
            repeats: false,
        }
    }

    /// Whether `right`'s nodes for each of these in turn are in document order.
    fn keeps_order_of(self, right: Self) -> bool {
        right.ordered
            && (self.single || self.ordered && right.inside && (self.peers || right.own && right.peers && self.content))
    }

    /// Of `self/right`.
    fn then(self, right: Self) -> Self {
        Self {
            nodes: right.nodes,
            single: self.single && right.single,
            ordered: right.nodes,
            peers: right.peers && (self.single || self.peers && right.inside),
            inside: self.inside && right.inside,
            own: self.own && right.own,
            content: right.content,
            disjoint: self.disjoint && right.disjoint,
            repeats: right.repeats || !(self.single || self.ordered && (right.disjoint || self.peers && right.inside)),
        }
    }
}

impl Op {
    fn in_document_order(self) -> Self {
        if self.shape.ordered {
            return self;
        }
        let op = self.within(Action::Reversed);
        Self { shape: Shape { ordered: true, ..op.shape }, ..op }
    }
}

impl Lowerer<'_> {
    pub(super) fn step(&mut self, step: &Step, expr: &Expr) -> Op {
        if let Some(joined) = self.joined_step(None, step, expr) {
            return joined;
        }
        let hop = Hop::new(step.axis, vec![step.test.clone()]);
        let shape = Shape::of_axis(step.axis, &step.test);
        let mut nodes = Op { action: Action::Route(vec![hop]), span: expr.span.clone(), shape };

        // `a[$i]` in a loop would count the children again for each `$i`.
        let is_indexed = |first: &Expr| first.ty.may_be_number() && !first.reads().variables.is_empty();
        if step.axis == Axis::Child
            && step.predicates.first().is_some_and(is_indexed)
            && let Some(invariant) = Invariant::new(Reads { item: true, ..Reads::default() })
        {
            nodes = nodes.within(|nodes| Action::Cached(invariant, nodes));
        }
        let mut op = step.predicates.iter().fold(nodes, |nodes, predicate| self.filter(nodes, predicate));
        if !expr.ty.may_be_many() {
            op.shape = Shape { single: true, ordered: true, peers: true, ..op.shape };
        }
        op.in_document_order()
    }

    pub(super) fn path(&mut self, left: &Expr, right: &Expr, expr: &Expr) -> Op {
        if let Kind::Step(step) = &right.kind {
            if let Some(joined) = self.joined_step(Some(left), step, expr) {
                return joined;
            }
            if let Some(shorter) = as_descendant_step(left, step, right) {
                return self.translate(&Expr { span: expr.span.clone(), ..shorter });
            }
        }
        let items = self.lower(left);
        let mut path = self.focus_loop(items, right);
        let (outer, inner) = (path.items.shape, path.body.shape);
        let merge = if !right.ty.may_be_node() || outer.keeps_order_of(inner) {
            Merge::Concatenate
        } else if descends(&path) {
            Merge::Outermost
        } else {
            Merge::Sort
        };
        if let (Merge::Sort, Action::Reversed(_)) = (merge, &path.body.action)
            && let Action::Reversed(nearest_first) = path.body.action
        {
            path.body = *nearest_first;
        }
        let action = match (merge, &mut path.items.action, &mut path.body.action) {
            (Merge::Concatenate, Action::Route(first), Action::Route(rest)) => {
                Action::Route(first.drain(..).chain(rest.drain(..)).collect())
            }
            _ => Action::Path(path, merge),
        };
        Op { action, span: expr.span.clone(), shape: outer.then(inner) }
    }

    pub(super) fn union(&mut self, operands: &[Expr], expr: &Expr) -> Op {
        let span = expr.span.clone();
        let steps: Option<Vec<&Step>> = operands.iter().map(plain_step).collect();
        // `a | b` is one walk over the children.
        if let Some([first, rest @ ..]) = steps.as_deref()
            && rest.iter().all(|step| step.axis == first.axis)
        {
            let hop = Hop::new(first.axis, [first].into_iter().chain(rest).map(|step| step.test.clone()).collect());
            let shape = Shape::of_axis(first.axis, &NodeTest::Any);
            return Op { action: Action::Route(vec![hop]), span, shape }.in_document_order();
        }
        let operands = self.all(operands);
        let inside = operands.iter().all(|operand| operand.shape.inside);
        let shape = Shape { nodes: true, ordered: true, inside, repeats: true, ..Shape::default() };
        Op { action: Action::Union(operands), span, shape }
    }
}

fn plain_step(expr: &Expr) -> Option<&Step> {
    if let Kind::Step(step) = &expr.kind { Some(step).filter(|step| step.predicates.is_empty()) } else { None }
}

/// `a//b` as `a/descendant::b`, which it is unless a predicate counts siblings.
fn as_descendant_step(left: &Expr, step: &Step, right: &Expr) -> Option<Expr> {
    let (start, slashes) = match &left.kind {
        Kind::Path(start, slashes) => (Some(start), &**slashes),
        _ => (None, left),
    };
    plain_step(slashes).filter(|slashes| slashes.axis == Axis::DescendantOrSelf && slashes.test == NodeTest::Any)?;
    if step.axis != Axis::Child || step.predicates.iter().any(Expr::is_positional) {
        return None;
    }
    let descendant = Expr::new(Kind::Step(Step { axis: Axis::Descendant, ..step.clone() }), right.span.clone());
    Some(match start {
        Some(start) => Expr::new(Kind::Path(start.clone(), Box::new(descendant)), right.span.clone()),
        None => descendant,
    })
}

/// Whether what the body finds from a node includes all that it finds from the nodes inside that one.
fn descends(Loop { items, body, .. }: &Loop) -> bool {
    let Action::Route(hops) = &body.action else { return false };
    let includes_inner = |axis| axis == Axis::Descendant || axis == Axis::DescendantOrSelf && items.shape.content;
    items.shape.ordered && matches!(&hops[..], [only] if includes_inner(only.axis) && !only.is_counted())
}
