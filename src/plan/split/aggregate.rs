//! Sees an expression as something that consumes a sequence item by item.

use super::Splitter;
use super::residual::Use;
use super::stream::{as_map_body, atomized};
use crate::compile::{Binding, Expr, Kind, Span};
use crate::functions::{FunctionDef, Idiom};
use crate::model::{CompareOp, ItemType};
use crate::plan::algebra::build;
use crate::plan::algebra::shape::{is_atomics, is_grounded};
use crate::plan::slots::End;

#[derive(Debug)]
pub(super) struct Aggregate {
    pub items: Expr,
    pub consumer: Consumer,
}

#[derive(Clone, Debug)]
pub(super) enum Consumer {
    Count,
    Exists,
    /// With the arguments after the first.
    Fold(&'static FunctionDef, Vec<Expr>),
    /// The items themselves, for this use.
    Collect(Use),
}

impl Consumer {
    /// The aggregate of other items.
    pub fn apply(&self, items: Expr, span: &Span) -> Expr {
        match self {
            Self::Count => build::call("count", items),
            Self::Exists => build::exists(items),
            Self::Fold(function, rest) => {
                Expr::new(Kind::Call(function, [items].into_iter().chain(rest.iter().cloned()).collect()), span.clone())
            }
            Self::Collect(_) => items,
        }
    }
}

impl Splitter<'_> {
    /// An aggregate with the same meaning as `expr` has in this use.
    pub(super) fn aggregate(&self, expr: &Expr, usage: Use) -> Aggregate {
        let (items, consumer) = match &expr.kind {
            Kind::Call(function, arguments) if let Some(consumer) = consumer_of(function, arguments) => {
                (arguments[0].clone(), consumer)
            }
            Kind::GeneralCompare(op, left, right) if let Some(witnesses) = self.witnesses(*op, left, right) => {
                (witnesses, Consumer::Exists)
            }
            Kind::Some(binding)
                if !self.skip_errors
                    && let Some(condition) = as_map_body(binding) =>
            {
                (build::filter((*binding.value).clone(), build::boolean(condition)), Consumer::Exists)
            }
            _ if usage == Use::Condition && expr.ty.is_nodes() => (expr.clone(), Consumer::Exists),
            _ if matches!(usage, Use::Atoms | Use::Atom | Use::Keys) && !is_atomics(expr) => {
                (build::map(expr.clone(), atomized(expr)), Consumer::Collect(usage))
            }
            _ => (expr.clone(), Consumer::Collect(usage)),
        };
        Aggregate { items, consumer }
    }

    /// The items of one operand that make the comparison true, if the other operand is the same for them all.
    fn witnesses(&self, op: CompareOp, left: &Expr, right: &Expr) -> Option<Expr> {
        // A new predicate would change which item an error drops.
        if self.skip_errors || self.rules.compatible && (left.ty.may_be_boolean() || right.ty.may_be_boolean()) {
            return None;
        }
        let is_fixed = |operand: &Expr, items: &Expr| {
            let (operand, items) = (operand.reads(), items.reads());
            operand.is_invariant() && !operand.impure && (items.focus() || !operand.document)
        };
        let span = left.span.start..right.span.end;
        let (items, condition) = if is_fixed(right, left) {
            (left, build::compare(op, build::item_of(left), right.clone()))
        } else if is_fixed(left, right) {
            (right, build::compare(op, left.clone(), build::item_of(right)))
        } else {
            return None;
        };
        Some(build::filter(items.clone(), Expr { span, ..condition }))
    }

    pub(super) fn end(&mut self, consumer: &Consumer) -> End {
        match consumer {
            Consumer::Count => End::Count,
            Consumer::Exists => End::Exists,
            Consumer::Fold(function, rest) => {
                End::Fold(function, rest.iter().map(|argument| self.piece(argument.clone(), Use::Value)).collect())
            }
            // A second item is all it takes to tell that there are too many.
            Consumer::Collect(usage) => End::Collect { limit: (*usage == Use::Atom).then_some(2) },
        }
    }
}

fn consumer_of(function: &'static FunctionDef, arguments: &[Expr]) -> Option<Consumer> {
    let (_, rest) = arguments.split_first()?;
    match function.idiom() {
        Some(Idiom::Count) => return Some(Consumer::Count),
        Some(Idiom::Exists) => return Some(Consumer::Exists),
        Some(Idiom::FoldLeft) if !keeps_no_nodes(rest) => return None,
        _ => {}
    }
    let is_fixed = rest.iter().all(|argument| argument.reads().is_invariant());
    (function.fold().is_some() && is_fixed).then(|| Consumer::Fold(function, rest.to_vec()))
}

/// Whether the state of a `fold-left` with this start and function never holds a node.
fn keeps_no_nodes(arguments: &[Expr]) -> bool {
    let [start, function] = arguments else { return false };
    let is_atomic = |item: &ItemType| matches!(item, ItemType::Atomic(_));
    is_grounded(start, &[])
        && !function.reads().document
        && match &function.kind {
            Kind::InlineFunction(function) => {
                let state: Vec<_> = function.parameters.iter().take(1).map(|(state, _)| *state).collect();
                is_atomic(&function.result.item) || is_grounded(&function.body, &state)
            }
            Kind::FunctionRef(function, _) => is_atomic(&function.signature().result.item),
            _ => false,
        }
}

/// `every` as `not(some ... satisfies not(...))`.
pub(super) fn as_some(every: &Binding) -> Expr {
    let fails = build::not((*every.body).clone());
    build::not(build::bind(Kind::Some, every.variable, (*every.value).clone(), fails))
}
