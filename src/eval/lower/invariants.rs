//! Finds the expressions that are evaluated more often than what they read can change.
//!
//! This only decides what is worth caching. The cache itself checks that a value is still good.

use std::mem;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;

use super::Lowerer;
use crate::compile::{Expr, Kind, Reads, VarId};
use crate::eval::op::{Action, Anchor, Invariant, Op};
use crate::model::Axis;

/// How often something changes: 0 for never, and more for each loop further in.
pub(super) type Rate = usize;

/// A piece of code is run for each record, with a new focus and new values for its free variables.
const EACH_RUN: Rate = 1;

pub(super) struct Rates {
    /// Of the innermost loop.
    depth: Rate,
    /// Of the evaluations of the expression at hand. Inside a cached one it is below `depth`.
    current: Rate,
    focus: Rate,
    variables: HashMap<VarId, Rate>,
}

impl Rates {
    pub fn new() -> Self {
        Self { depth: EACH_RUN, current: EACH_RUN, focus: EACH_RUN, variables: HashMap::default() }
    }

    /// A root counts as constant: most loops stay in one tree.
    pub fn of(&self, reads: &Reads) -> Rate {
        let variables = reads.variables.iter().map(|variable| *self.variables.get(variable).unwrap_or(&EACH_RUN));
        let focus = (reads.item || reads.counts()).then_some(self.focus);
        variables.chain(focus).chain(reads.impure.then_some(self.depth)).max().unwrap_or(0)
    }

    /// A `let` variable changes only as its value does.
    pub fn bind_to(&mut self, variable: VarId, value: &Reads) {
        self.variables.insert(variable, self.of(value));
    }
}

impl Invariant {
    /// `None` if such a value cannot be cached.
    pub(super) fn new(reads: Reads) -> Option<Self> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let anchor = match reads {
            _ if reads.impure || reads.counts() => return None,
            Reads { item: true, .. } => Anchor::Item,
            Reads { root: true, .. } => Anchor::Root,
            _ => Anchor::Nothing,
        };
        Some(Self { id: NEXT.fetch_add(1, Ordering::Relaxed), variables: reads.variables, anchor })
    }
}

impl Lowerer<'_> {
    /// Lowers the body of a loop that binds `variables`, and the focus too if it `sets_focus`.
    pub(super) fn in_loop<T>(&mut self, variables: &[VarId], sets_focus: bool, body: impl FnOnce(&mut Self) -> T) -> T {
        let Rates { depth, current, focus, .. } = self.rates;
        let inner = depth + 1;
        self.rates.variables.extend(variables.iter().map(|variable| (*variable, inner)));
        (self.rates.depth, self.rates.current, self.rates.focus) =
            (inner, inner, if sets_focus { inner } else { focus });
        let lowered = body(self);
        (self.rates.depth, self.rates.current, self.rates.focus) = (depth, current, focus);
        lowered
    }

    pub(super) fn cache_if_invariant(&mut self, expr: &Expr, translate: fn(&mut Self, &Expr) -> Op) -> Op {
        if is_cheap(expr) {
            return translate(self, expr);
        }
        let reads = expr.reads();
        let rate = self.rates.of(&reads);
        let Some(invariant) = Invariant::new(reads).filter(|_| rate < self.rates.current) else {
            return translate(self, expr);
        };
        let outer = mem::replace(&mut self.rates.current, rate);
        let op = translate(self, expr);
        self.rates.current = outer;
        op.within(|op| Action::Cached(invariant, op))
    }

    /// For an operand of a comparison that may have many values, and seems to keep them from one time to the next.
    pub(super) fn invariant_list(&self, operand: &Expr) -> Option<Invariant> {
        let reads = operand.reads();
        // A parameter or a free variable may well be the same table in every call.
        let is_steady = self.rates.of(&reads) < self.rates.current || matches!(operand.kind, Kind::Variable(_));
        Invariant::new(reads).filter(|_| is_steady && operand.ty.may_be_many())
    }
}

/// Whether evaluating it takes no longer than finding it in the cache.
fn is_cheap(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Literal(_) | Kind::Variable(_) | Kind::ContextItem | Kind::Position | Kind::Last => true,
        Kind::Root | Kind::Document | Kind::Global(_) => true,
        Kind::Step(step) => {
            step.predicates.is_empty() && matches!(step.axis, Axis::Attribute | Axis::Parent | Axis::Itself)
        }
        Kind::Path(left, right) => !left.ty.may_be_many() && is_cheap(left) && is_cheap(right),
        _ => false,
    }
}
