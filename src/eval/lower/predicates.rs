//! Predicates, and the positions that they confine an item to.

use std::ops::Range;

use super::Lowerer;
use crate::compile::{Expr, Kind, Reads};
use crate::eval::filters::{EVERY_INDEX, as_limit, narrow};
use crate::eval::op::{Action, Counts, Loop, Op, Predicate, Shape};
use crate::functions::{FunctionDef, Idiom};
use crate::model::CompareOp;

impl Counts {
    fn of(reads: &Reads) -> Self {
        match reads {
            Reads { size: true, .. } => Self::Size,
            Reads { position: true, .. } => Self::Position,
            _ => Self::Nothing,
        }
    }
}

impl Op {
    pub(super) fn sliced(mut self, indexes: Range<usize>) -> Self {
        let single = indexes.len() <= 1;
        if let Action::Route(hops) = &mut self.action
            && let [only] = &mut hops[..]
            && !only.is_counted()
        {
            only.indexes = indexes;
            return Self { shape: self.shape.at_most_one_if(single), ..self };
        }
        let op = self.within(|items| Action::Slice(items, indexes));
        Self { shape: op.shape.at_most_one_if(single), ..op }
    }
}

impl Shape {
    fn at_most_one_if(self, single: bool) -> Self {
        if single { Self { single, ordered: self.nodes, peers: true, ..self } } else { self }
    }
}

impl Lowerer<'_> {
    pub(super) fn focus_loop(&mut self, items: Op, body: &Expr) -> Box<Loop> {
        let counts = Counts::of(&body.reads());
        Box::new(Loop { items, body: self.in_loop(&[], true, |this| this.lower(body)), counts })
    }

    /// `items[predicate]`
    pub(super) fn filter(&mut self, mut items: Op, predicate: &Expr) -> Op {
        if let Some(indexes) = literal_indexes(predicate) {
            return items.sliced(indexes);
        }
        let predicate = self.predicate(predicate);
        if let (Action::Route(hops), Counts::Nothing) = (&mut items.action, predicate.counts)
            && let Some(last) = hops.last_mut().filter(|last| !last.is_counted())
        {
            last.conditions.push(predicate.condition);
            return items;
        }
        items.within(|items| Action::Filter(items, Box::new(predicate)))
    }

    pub(super) fn predicate(&mut self, predicate: &Expr) -> Predicate {
        let may_be_number = predicate.ty.may_be_number();
        let counts = match Counts::of(&predicate.reads()) {
            Counts::Nothing if may_be_number => Counts::Position,
            counts => counts,
        };
        self.in_loop(&[], true, |this| {
            let limits = terms(predicate).into_iter().flatten();
            let limits = limits.filter_map(|(op, limit)| this.copy(|this| Some((op, this.lower(limit))))).collect();
            Predicate { condition: this.lower(predicate), may_be_number, counts, limits }
        })
    }
}

/// For each condition that the predicate requires, its form as `position() OP limit`, if it has one.
fn terms(predicate: &Expr) -> Vec<Option<(CompareOp, &Expr)>> {
    match &predicate.kind {
        Kind::And(operands) => operands.iter().map(comparison_of_position).collect(),
        _ if predicate.ty.may_be_number() && is_limit(predicate) => vec![Some((CompareOp::Eq, predicate))],
        _ => vec![comparison_of_position(predicate)],
    }
}

fn comparison_of_position(condition: &Expr) -> Option<(CompareOp, &Expr)> {
    let (Kind::GeneralCompare(op, left, right) | Kind::ValueCompare(op, left, right)) = &condition.kind else {
        return None;
    };
    match (&left.kind, &right.kind) {
        _ if *op == CompareOp::Ne => None,
        (Kind::Position, _) if is_limit(right) => Some((*op, right)),
        (_, Kind::Position) if is_limit(left) => Some((op.flipped(), left)),
        _ => None,
    }
}

/// Whether it is the same for all the items of a sequence.
fn is_limit(expr: &Expr) -> bool {
    let reads = expr.reads();
    !(reads.item || reads.root || reads.position || reads.impure)
}

fn literal_limit(expr: &Expr) -> Option<f64> {
    if let Kind::Literal(value) = &expr.kind { as_limit(value) } else { None }
}

/// The indexes that a predicate selects, if it does nothing but compare the position with literals.
fn literal_indexes(predicate: &Expr) -> Option<Range<usize>> {
    if let Kind::GeneralCompare(CompareOp::Eq, left, right) = &predicate.kind
        && let (Kind::Position, Kind::Literal(range)) = (&left.kind, &right.kind)
        && range.as_slice().is_none()
    {
        let [first, last] = [0, range.len() - 1].map(|index| as_limit(&range.slice(index..index + 1)));
        let from = narrow(EVERY_INDEX, CompareOp::Ge, first?.min(last?));
        return Some(narrow(from, CompareOp::Le, first?.max(last?)));
    }
    terms(predicate)
        .into_iter()
        .try_fold(EVERY_INDEX, |indexes, term| Some(narrow(indexes, term?.0, literal_limit(term?.1)?)))
}

/// The indexes of its first argument that a call selects, if it does nothing else and they are known.
pub(super) fn slice_of_call(def: &FunctionDef, arguments: &[Expr]) -> Option<Range<usize>> {
    let whole = |index: usize| literal_limit(&arguments[index]).filter(|number| number.fract() == 0.0);
    let from = |start| narrow(EVERY_INDEX, CompareOp::Ge, start);
    match (def.idiom()?, arguments.len()) {
        (Idiom::Head, 1) => Some(0..1),
        (Idiom::Tail, 1) => Some(1..usize::MAX),
        (Idiom::Subsequence, 2) => Some(from(whole(1)?)),
        (Idiom::Subsequence, 3) => Some(narrow(from(whole(1)?), CompareOp::Lt, whole(1)? + whole(2)?)),
        _ => None,
    }
}
