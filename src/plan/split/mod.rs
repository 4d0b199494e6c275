//! Splits an expression into routes for the automaton, pipelines, and pieces for the evaluator.
//!
//! A path from the document node becomes [patterns](pattern) that only go down; a step on any other axis is
//! [turned round](reverse) into a condition. What start tags decide becomes [guards](guard). The other conditions
//! are checked from the matched node upwards, as the first stage of its [pipeline](stream). Inside every piece,
//! [aggregates](residual) over paths are replaced by slots that the engine keeps up to date.

mod aggregate;
mod guard;
mod local;
mod pattern;
mod residual;
mod reverse;
mod routes;
mod steps;
mod stream;

use foldhash::HashMap;

pub(crate) use guard::{Clue, Guard, GuardId, Guards, ValueTest};
use residual::Use;

use super::algebra::build;
use super::algebra::normalize::Variables;
use super::slots::{End, PieceId, Results, Segment, Slot};
use crate::compile::{Expr, Kind, SlotId};
use crate::model::Rules;

/// The parts of all the expressions of a plan. Some may turn out to be unused.
#[derive(Debug, Default)]
pub(super) struct Parts {
    pub slots: Vec<Slot>,
    pub pieces: Vec<Expr>,
    pub guards: Guards,
}

pub(super) struct Splitter<'a> {
    parts: Parts,
    variables: Variables,
    rules: &'a Rules,
    skip_errors: bool,
    /// Rewrites copy sub-expressions. Copies, told by their debug form, share one slot.
    shared_slots: HashMap<String, SlotId>,
    /// How many running aggregates lie around the expression in hand.
    running_depth: usize,
}

impl<'a> Splitter<'a> {
    pub fn new(variables: Variables, rules: &'a Rules, skip_errors: bool) -> Self {
        let shared_slots = HashMap::default();
        Self { parts: Parts::default(), variables, rules, skip_errors, shared_slots, running_depth: 0 }
    }

    pub fn finish(self) -> Parts {
        self.parts
    }

    /// The segments whose results, one after another, are those of a normalized expression.
    pub fn segments(&mut self, expr: &Expr) -> Vec<Segment> {
        let mut segments = Vec::new();
        self.add_segments(expr, &[], Vec::new(), &mut segments);
        segments
    }

    /// Returns the segments that may be the last to give results.
    fn add_segments(
        &mut self,
        expr: &Expr,
        conditions: &[Expr],
        after: Vec<usize>,
        segments: &mut Vec<Segment>,
    ) -> Vec<usize> {
        let reads_input = expr.reads().document;
        match &expr.kind {
            Kind::Sequence(parts) if reads_input => {
                parts.iter().fold(after, |after, part| self.add_segments(part, conditions, after, segments))
            }
            Kind::If(parts) if reads_input => {
                let [condition, then, otherwise] = &**parts;
                let condition = self.rewrite(condition.clone(), Use::Condition);
                let then = self.add_segments(
                    then,
                    &[conditions, std::slice::from_ref(&condition)].concat(),
                    after.clone(),
                    segments,
                );
                [then, self.add_segments(otherwise, &[conditions, &[build::not(condition)]].concat(), after, segments)]
                    .concat()
            }
            _ => {
                let results = match self.stream(expr) {
                    Some(draft) => {
                        let scan = self.scan(draft, End::Output, &expr.span);
                        Results::Stream(self.add_slot(Slot::Scan(scan)))
                    }
                    None => Results::Value(self.piece(expr.clone(), Use::Value)),
                };
                // Nested, because an inner condition may fail where an outer one is false.
                let no = build::literal(false, &expr.span);
                let gate = conditions
                    .iter()
                    .cloned()
                    .rev()
                    .reduce(|inner, outer| build::choose(outer, build::call("boolean", inner), no.clone()));
                segments.push(Segment { gate: gate.map(|gate| self.add_piece(gate)), results, after });
                vec![segments.len() - 1]
            }
        }
    }

    fn piece(&mut self, expr: Expr, usage: Use) -> PieceId {
        let rewritten = self.rewrite(expr, usage);
        self.add_piece(rewritten)
    }

    fn add_piece(&mut self, rewritten: Expr) -> PieceId {
        self.parts.pieces.push(rewritten);
        PieceId(self.parts.pieces.len() as u32 - 1)
    }

    fn add_slot(&mut self, slot: Slot) -> SlotId {
        self.parts.slots.push(slot);
        SlotId(self.parts.slots.len() as u32 - 1)
    }

    /// The slot that `make` gives, which runs only for the first of equal keys.
    fn shared_slot(&mut self, key: String, make: impl FnOnce(&mut Self) -> Slot) -> SlotId {
        if let Some(slot) = self.shared_slots.get(&key) {
            return *slot;
        }
        let slot = make(self);
        let slot = self.add_slot(slot);
        self.shared_slots.insert(key, slot);
        slot
    }
}
