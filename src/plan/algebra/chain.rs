//! A relative path as a flat list of steps.

use super::build;
use super::shape::is_atomics;
use crate::compile::{Expr, Kind, Span, Step};
use crate::model::{Axis, NodeTest};

/// `step/step/... ! tail`, from the context node.
#[derive(Clone, Debug, Default)]
pub struct Chain {
    pub steps: Vec<Step>,
    /// Gives atomic values for each node, wherever the node stands among the others.
    pub tail: Option<Expr>,
}

impl Chain {
    pub fn of(expr: &Expr) -> Option<Self> {
        match &expr.kind {
            Kind::ContextItem => Some(Self::default()),
            Kind::Step(step) => Some(Self { steps: vec![step.clone()], tail: None }),
            Kind::Filter(base, predicate) if !predicate.is_positional() => {
                let mut chain = Self::of(base).filter(|chain| chain.tail.is_none())?;
                chain.require((**predicate).clone());
                Some(chain)
            }
            Kind::Path(left, right) | Kind::Map(left, right) if is_atomics(right) && !right.reads().counts() => {
                let chain = Self::of(left).filter(|chain| chain.tail.is_none())?;
                Some(Self { tail: Some((**right).clone()), ..chain })
            }
            Kind::Path(left, right) => {
                let [mut left, right] = [Self::of(left)?, Self::of(right)?];
                left.steps.extend(right.steps);
                (left.tail.is_none() && right.tail.is_none()).then_some(left)
            }
            _ => None,
        }
    }

    /// Keeps only the nodes that meet a condition.
    pub fn require(&mut self, condition: Expr) {
        match self.steps.last_mut() {
            Some(last) => last.predicates.push(condition),
            None => self.steps.push(Step { axis: Axis::Itself, test: NodeTest::Any, predicates: vec![condition] }),
        }
    }

    /// Leaves the first `count` steps here, and returns the rest.
    pub fn split_off(&mut self, count: usize) -> Self {
        Self { steps: self.steps.split_off(count), tail: self.tail.take() }
    }

    pub fn to_expr(&self, span: &Span) -> Expr {
        let nodes = build::steps(self.steps.iter().cloned(), span);
        match &self.tail {
            Some(tail) => build::map(nodes, tail.clone()),
            None => nodes,
        }
    }

    pub fn is_downward(&self) -> bool {
        self.steps.iter().all(|step| step.axis.is_downward())
    }

    /// Whether a step leaves the start tags of the context node and its ancestors.
    pub fn leaves_tags(&self) -> bool {
        let on_tags =
            [Axis::Itself, Axis::Attribute, Axis::Namespace, Axis::Parent, Axis::Ancestor, Axis::AncestorOrSelf];
        self.steps.iter().any(|step| !on_tags.contains(&step.axis))
    }
}
