//! Recognises a search for `key = probe` through items that stay the same while the probe changes.
//!
//! The loop and its condition stay as they are. Only the items are replaced, by the candidates from a hash table.

use super::Lowerer;
use super::invariants::Rate;
use crate::compile::{Binding, Expr, Kind, Reads, Step, VarId};
use crate::eval::op::{Action, Invariant, Join, Op};
use crate::model::{Axis, CompareOp};

/// An equality that every item of the result satisfies.
struct Equality<'e> {
    key: &'e Expr,
    probe: &'e Expr,
    by_value: bool,
    /// What the key reads besides the item.
    key_reads: Reads,
    probe_reads: Reads,
}

/// The condition without which the body of a `for` gives nothing.
pub(super) fn guard(body: &Expr) -> Option<&Expr> {
    let Kind::If(parts) = &body.kind else { return None };
    matches!(&parts[2].kind, Kind::Literal(otherwise) if otherwise.is_empty()).then_some(&parts[0])
}

impl Lowerer<'_> {
    pub(super) fn items_to_filter(&mut self, items: &Expr, predicate: &Expr) -> Op {
        let equalities = if predicate.is_positional() { Vec::new() } else { self.equalities(predicate, None) };
        self.candidates(items, None, &equalities).unwrap_or_else(|| self.lower(items))
    }

    pub(super) fn items_to_bind(&mut self, binding: &Binding, condition: Option<&Expr>) -> Op {
        let equalities =
            condition.map(|condition| self.equalities(condition, Some(binding.variable))).unwrap_or_default();
        self.candidates(&binding.value, Some(binding.variable), &equalities)
            .unwrap_or_else(|| self.lower(&binding.value))
    }

    /// `left/step[key = probe]` as `(left/step)[key = probe]`, where that makes a join.
    pub(super) fn joined_step(&mut self, left: Option<&Expr>, step: &Step, expr: &Expr) -> Option<Op> {
        let (at, equalities) = step.predicates.iter().enumerate().find_map(|(index, predicate)| {
            Some((index, self.equalities(predicate, None))).filter(|(_, found)| !found.is_empty())
        })?;
        let probe_rate = equalities.iter().map(|equality| self.rates.of(&equality.probe_reads)).max()?;
        let is_steady = |predicate: &&Expr| self.outer_rate(predicate) < probe_rate;
        let (steady, rest) = step.predicates.split_at(step.predicates[..at].iter().take_while(is_steady).count());
        let (plain, counting) = rest.split_at(rest.iter().position(Expr::is_positional).unwrap_or(rest.len()));
        if steady.len() + plain.len() <= at || !counting.is_empty() && step.axis != Axis::Child {
            return None;
        }

        let bare = Step { axis: step.axis, test: step.test.clone(), predicates: steady.to_vec() };
        let mut items = Expr::new(Kind::Step(bare), expr.span.clone());
        if let Some(left) = left {
            items = Expr::new(Kind::Path(Box::new(left.clone()), Box::new(items)), expr.span.clone());
        }
        let candidates = self.candidates(&items, None, &equalities)?;
        let matches = plain.iter().fold(candidates, |items, predicate| self.filter(items, predicate));
        if counting.is_empty() {
            return Some(matches);
        }
        let predicates = counting.iter().map(|predicate| self.predicate(predicate)).collect();
        Some(matches.within(|nodes| Action::FilterSiblings(nodes, predicates)))
    }

    /// How often a predicate changes, apart from its own focus.
    fn outer_rate(&self, predicate: &Expr) -> Rate {
        let Reads { variables, impure, .. } = predicate.reads();
        self.rates.of(&Reads { variables, impure, ..Reads::default() })
    }

    /// The equalities in a condition of which one side reads the item, which is `variable` or else the focus, and
    /// the other does not, but may vary.
    fn equalities<'e>(&self, condition: &'e Expr, variable: Option<VarId>) -> Vec<Equality<'e>> {
        let (left, right, by_value) = match &condition.kind {
            Kind::And(operands) => return operands.iter().flat_map(|each| self.equalities(each, variable)).collect(),
            Kind::GeneralCompare(CompareOp::Eq, left, right) if !self.compares_whole(left, right) => {
                (left, right, false)
            }
            Kind::ValueCompare(CompareOp::Eq, left, right) => (left, right, true),
            _ => return Vec::new(),
        };
        let oriented = |key: &'e Expr, probe: &'e Expr| {
            let (mut key_reads, probe_reads) = (key.reads(), probe.reads());
            match variable {
                Some(variable)
                    if key_reads.variables.contains(&variable) && !probe_reads.variables.contains(&variable) =>
                {
                    key_reads.variables.retain(|other| *other != variable);
                }
                None if key_reads.item && !probe_reads.focus() => (key_reads.item, key_reads.root) = (false, false),
                _ => return None,
            }
            let may_vary = self.rates.of(&probe_reads) > 0 && !probe_reads.impure;
            may_vary.then_some(Equality { key, probe, by_value, key_reads, probe_reads })
        };
        oriented(left, right).or_else(|| oriented(right, left)).into_iter().collect()
    }

    fn candidates(&mut self, items: &Expr, variable: Option<VarId>, equalities: &[Equality<'_>]) -> Option<Op> {
        let (equality, invariant) = equalities.iter().find_map(|each| Some((each, self.table_for(items, each)?)))?;
        let (key, probe) = self.copy(|this| {
            let key = this.in_loop(variable.as_slice(), variable.is_none(), |this| this.lower(equality.key));
            Some((key, this.lower(equality.probe)))
        })?;
        let by_value = equality.by_value;
        Some(self.lower(items).within(|items| {
            Action::Candidates(Box::new(Join { invariant, items: *items, variable, key, probe, by_value }))
        }))
    }

    /// Names the table of `items` by their keys, if it seems to outlast the probe.
    fn table_for(&self, items: &Expr, Equality { key_reads, probe_reads, .. }: &Equality<'_>) -> Option<Invariant> {
        let mut reads = items.reads();
        reads.merge(key_reads);
        let (rate, probe_rate) = (self.rates.of(&reads), self.rates.of(probe_reads));
        // Of two parameters or free variables, one may well be the same table in every call.
        let may_outlast =
            !reads.item && probe_reads.variables.iter().any(|variable| !reads.variables.contains(variable));
        let outlasts = rate < probe_rate || rate == probe_rate && may_outlast;
        Invariant::new(reads).filter(|_| outlasts && items.ty.may_be_many())
    }
}
