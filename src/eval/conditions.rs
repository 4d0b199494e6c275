//! Asks an operation for its effective boolean value.

use super::flow::{ENOUGH, MORE, Need, any, stop_if};
use super::frame::{Binding, Frame};
use super::machine::Eval;
use super::op::{Action, Op};
use crate::model::{Atomic, CompareOp, Item, Result, Seq, not_a_condition};

impl Eval<'_> {
    pub(super) fn test(&self, op: &Op, frame: &Frame<'_>) -> Result<bool> {
        let truth = self.deeper(|| match &op.action {
            Action::Compare(comparison) => self.compare(comparison, frame),
            Action::CompareValues(op, operands) => {
                self.compare_values(*op, operands, frame).map(|truth| truth == Some(true))
            }
            Action::Search(search) => self.search_text(search, frame),
            Action::Or(operands) => any(operands, |operand| self.test(operand, frame)),
            Action::And(operands) => any(operands, |operand| Ok(!self.test(operand, frame)?)).map(|found| !found),
            Action::Not(operand) => self.test(operand, frame).map(|truth| !truth),
            Action::Exists(items) => self.exists(items, frame),
            Action::Some(variable, parts) => {
                let flow = self.each(&parts[0], frame, Need::Witness, &mut |item| {
                    frame.with(Binding::Item(*variable, item), |frame| self.test(&parts[1], frame)).map(stop_if)
                });
                flow.map(|flow| flow.is_break())
            }
            Action::If(parts) => self.test(self.branch(parts, frame)?, frame),
            Action::Let(variable, parts) => frame.with_lazy(*variable, &parts[0], |frame| self.test(&parts[1], frame)),
            Action::KeptTruth(slot, inner) => {
                self.kept(*slot, frame, || self.test(inner, frame).map(Seq::from))?.effective_boolean()
            }
            _ if op.shape.nodes => self.exists(op, frame),
            _ if !op.shape.single && op.is_made_lazily() => self.test_first_items(op, frame),
            _ => self.value(op, frame)?.effective_boolean(),
        });
        truth.map_err(|error| frame.blame(error, op))
    }

    #[inline]
    fn exists(&self, items: &Op, frame: &Frame<'_>) -> Result<bool> {
        let flow = match &items.action {
            Action::Route(hops) => self.route(items, hops, frame, Need::Witness, |_| ENOUGH),
            _ => self.each(items, frame, Need::Witness, &mut |_| ENOUGH),
        };
        flow.map(|flow| flow.is_break())
    }

    /// The first item decides if it is a node. If not, it must be the only one.
    fn test_first_items(&self, op: &Op, frame: &Frame<'_>) -> Result<bool> {
        let mut first: Option<Item> = None;
        let flow = self.each(op, frame, Need::Order, &mut |item| match &first {
            Some(first) => {
                Err(frame.blame(not_a_condition(&format!("a sequence that starts with {}", first.describe())), op))
            }
            None if item.node().is_some() => ENOUGH,
            None => {
                first = Some(item.to_item());
                MORE
            }
        })?;
        first.map_or(Ok(flow.is_break()), |only| only.effective_boolean())
    }

    /// Whether the focus passes a predicate.
    #[inline]
    pub(super) fn holds(&self, predicate: &Op, may_be_number: bool, frame: &Frame<'_>) -> Result<bool> {
        if may_be_number { self.holds_at_position(predicate, frame) } else { self.test(predicate, frame) }
    }

    fn holds_at_position(&self, predicate: &Op, frame: &Frame<'_>) -> Result<bool> {
        let value = self.value(predicate, frame)?;
        let truth = match value.single().and_then(Item::as_atomic).filter(|value| value.is_numeric()) {
            Some(number) => {
                frame.focus.position().and_then(|at| CompareOp::Eq.value(number, &Atomic::from(at), self.rules()))
            }
            None => value.effective_boolean(),
        };
        truth.map_err(|error| frame.blame(error, predicate))
    }

    /// The branch of an `if` that its condition selects.
    #[inline]
    pub(super) fn branch<'o>(&self, [condition, then, otherwise]: &'o [Op; 3], frame: &Frame<'_>) -> Result<&'o Op> {
        Ok(if self.test(condition, frame)? { then } else { otherwise })
    }
}
