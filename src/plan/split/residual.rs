//! Replaces, inside a piece, each path from the document node by the value of a scan.

use super::Splitter;
use super::aggregate::{Aggregate, Consumer, as_some};
use super::stream::{DraftStage, Items};
use crate::compile::{Expr, Kind, Step};
use crate::functions::{Idiom, Usage};
use crate::model::{ArithmeticOp, Axis, ItemType};
use crate::plan::algebra::shape::{is_closed, is_plain};
use crate::plan::algebra::{build, position};
use crate::plan::slots::Slot;

/// What the expression around a value makes of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    Value,
    /// Its effective boolean value.
    Condition,
    /// It is atomized.
    Atoms,
    /// It is atomized, and nothing after the second item matters.
    Atom,
    /// It is atomized, and neither order nor repeats matter.
    Keys,
}

impl Splitter<'_> {
    /// An expression with the same meaning in this use, which leaves to slots all that they can do.
    pub(super) fn rewrite(&mut self, expr: Expr, usage: Use) -> Expr {
        if matches!(expr.kind, Kind::Kept(..) | Kind::Global(_) | Kind::Literal(_) | Kind::Document) {
            return expr;
        }
        let inputs = expr.reads();
        if let (Kind::Every(binding), true) = (&expr.kind, inputs.is_of_item_alone()) {
            return self.rewrite(Expr { span: expr.span.clone(), ..as_some(binding) }, usage);
        }
        let replacement = match () {
            () if inputs.is_invariant() && inputs.document => self.global(&expr, usage),
            () if inputs.is_of_item_alone() && inputs.focus() => self.local(&expr, usage),
            () if inputs.document => hoist_predicates(&expr).map(|filter| self.rewrite(filter, usage)),
            () => None,
        };
        replacement.unwrap_or_else(|| self.rewrite_operands(expr, usage))
    }

    fn global(&mut self, expr: &Expr, usage: Use) -> Option<Expr> {
        let aggregate = self.aggregate(expr, usage);
        if let Some(distributed) = distribute(&aggregate) {
            return Some(self.rewrite(distributed, usage));
        }
        let mut draft = self.stream(&aggregate.items)?;
        match aggregate.consumer {
            Consumer::Count | Consumer::Exists => {}
            _ if draft.items == Items::Wrapping => return None,
            Consumer::Collect(Use::Keys) => draft.stages.push(DraftStage::Keys),
            Consumer::Fold(..) | Consumer::Collect(_) => {}
        }
        let slot = self.shared_slot(format!("scan {aggregate:?}"), |this| {
            let end = this.end(&aggregate.consumer);
            Slot::Scan(this.scan(draft, end, &expr.span))
        });
        let ty = aggregate.consumer.apply(aggregate.items, &expr.span).ty;
        Some(Expr::typed(Kind::Global(slot), expr.span.clone(), ty))
    }

    pub(super) fn rewrite_operands(&mut self, mut expr: Expr, usage: Use) -> Expr {
        if let Kind::Step(step) = &mut expr.kind {
            self.rewrite_predicates(step);
            return expr;
        }
        let usages: Vec<Use> = (0..expr.operands().len()).map(|index| self.use_of(&expr, index, usage)).collect();
        for ((operand, _), usage) in expr.operands_mut().into_iter().zip(usages) {
            let original = std::mem::replace(operand, build::nothing(&operand.span));
            *operand = self.rewrite(original, usage);
        }
        // Atomizing may have moved into an operand whose items this one hands on.
        if matches!(expr.kind, Kind::Sequence(_) | Kind::If(_)) { Expr::new(expr.kind, expr.span) } else { expr }
    }

    /// The engine remembers the verdicts on ancestors, which many nodes ask for, and those that decide which nodes
    /// fill a window, so that it can drop the others.
    fn rewrite_predicates(&mut self, step: &mut Step) {
        let is_upward = matches!(step.axis, Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf);
        let leading = step.predicates.iter().take_while(|predicate| is_plain(predicate)).count();
        let window = step.predicates.get(leading).and_then(position::upper_bound).filter(|_| !is_upward);
        let mut predicates = std::mem::take(&mut step.predicates);
        if window.is_some()
            && let Some(condition) = build::all(predicates.drain(..leading).collect())
        {
            step.predicates.push(self.always_remembered(condition));
        }
        for predicate in predicates {
            step.predicates.push(match () {
                () if is_upward && is_plain(&predicate) => self.remembered(predicate),
                () if predicate.ty.may_be_number() => self.rewrite(predicate, Use::Value),
                () => self.rewrite(predicate, Use::Condition),
            });
        }
    }

    fn use_of(&self, parent: &Expr, index: usize, usage: Use) -> Use {
        let passed_on = match usage {
            Use::Atom => Use::Atoms,
            Use::Condition => Use::Value,
            usage => usage,
        };
        match &parent.kind {
            Kind::And(_) | Kind::Or(_) => Use::Condition,
            Kind::If(_) if index == 0 => Use::Condition,
            Kind::Some(_) | Kind::Every(_) if index == 1 => Use::Condition,
            Kind::Filter(_, predicate) if index == 1 && !predicate.ty.may_be_number() => Use::Condition,
            Kind::If(_) | Kind::Sequence(_) => passed_on,
            Kind::GeneralCompare(_, left, right) => {
                let is_special = self.rules.compatible && (left.ty.may_be_boolean() || right.ty.may_be_boolean());
                if is_special { Use::Value } else { Use::Keys }
            }
            Kind::ValueCompare(..) | Kind::Arithmetic(..) | Kind::Sign(..) | Kind::Range(..) => Use::Atom,
            Kind::Cast(..) | Kind::Castable(..) => Use::Atom,
            Kind::MapConstructor(_) if index.is_multiple_of(2) => Use::Atom,
            Kind::Call(function, _) => {
                let parameter = &function.signature().parameter(index).ty;
                let is_atomized =
                    matches!(parameter.item, ItemType::Atomic(_)) && function.usage(index) == Usage::Atomizes;
                match function.idiom() {
                    Some(Idiom::Not | Idiom::Boolean) => Use::Condition,
                    _ if is_atomized && parameter.occurrence.allows_many() => Use::Atoms,
                    _ if is_atomized => Use::Atom,
                    _ => Use::Value,
                }
            }
            _ => Use::Value,
        }
    }
}

/// Counts and existence go into the branches of a sequence or a choice, each of which may stream.
fn distribute(aggregate: &Aggregate) -> Option<Expr> {
    let Aggregate { items, consumer: consumer @ (Consumer::Count | Consumer::Exists) } = aggregate else { return None };
    let span = &items.span;
    let apply = |part: &Expr| consumer.apply(part.clone(), span);
    match (&items.kind, consumer) {
        (Kind::If(parts), _) => Some(build::choose(parts[0].clone(), apply(&parts[1]), apply(&parts[2]))),
        (Kind::Sequence(parts), Consumer::Exists) => build::any(parts.iter().map(apply).collect()),
        (Kind::Sequence(parts), _) if parts.len() <= 16 => parts.iter().map(apply).reduce(|sum, count| {
            Expr::new(Kind::Arithmetic(ArithmeticOp::Add, Box::new(sum), Box::new(count)), span.clone())
        }),
        _ => None,
    }
}

/// `//a[@k = $v]` as `(//a)[@k = $v]`, so that the `a`s are gathered once and can be looked up.
fn hoist_predicates(expr: &Expr) -> Option<Expr> {
    let Kind::Path(left, right) = &expr.kind else { return None };
    let Kind::Step(step) = &right.kind else { return None };
    let (closed, open) = step.predicates.split_at(step.predicates.iter().position(|one| !is_closed(one))?);
    if !left.reads().is_invariant() || !left.ty.is_nodes() || open.iter().any(Expr::is_positional) {
        return None;
    }
    let gathered =
        build::path((**left).clone(), build::step(step.axis, step.test.clone(), closed.to_vec(), &right.span));
    Some(open.iter().cloned().fold(gathered, build::filter))
}
