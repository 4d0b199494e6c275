//! Brings an expression into the form in which its paths from the document node stand out.
//!
//! - Whatever provably starts at the input's document node starts with [`Kind::Document`].
//! - A `let` whose value is the same everywhere is replaced by that value.
//! - Functions that are filters or loops in disguise are written as such.

use super::shape::{height, is_atomics, size, substitute};
use super::{build, position};
use crate::compile::{Binding, Expr, FocusOf, Kind, VarId};
use crate::functions::Idiom;
use crate::model::CompareOp;

/// Inlining may add this many sub-expressions, so that `let`s which use each other twice cannot double without end.
const MAX_GROWTH: usize = 5_000;

/// Later passes recurse this deep at most.
const MAX_HEIGHT: usize = 200;

/// Hands out variables that the compiler has not used.
#[derive(Debug)]
pub struct Variables(pub u32);

impl Variables {
    pub fn fresh(&mut self) -> VarId {
        self.0 += 1;
        VarId(self.0 - 1)
    }
}

/// What is known of a value or a context item.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Known {
    /// It is the input's document node.
    Document,
    /// It is nodes of the input.
    Input,
    Nothing,
}

struct Normalizer<'a> {
    variables: &'a mut Variables,
    /// Those that are bound to nodes of the input.
    of_input: Vec<VarId>,
    growth: usize,
}

/// `expr` has the document node as its context item.
pub fn normalize(expr: &mut Expr, variables: &mut Variables) {
    Normalizer { variables, of_input: Vec::new(), growth: 0 }.visit(expr, Known::Document);
}

impl Normalizer<'_> {
    fn visit(&mut self, expr: &mut Expr, focus: Known) -> Known {
        let span = expr.span.clone();
        let document = || Expr::new(Kind::Document, span.clone());
        match (&mut expr.kind, focus) {
            (Kind::ContextItem, Known::Document) | (Kind::Root, Known::Document | Known::Input) => *expr = document(),
            (Kind::Position | Kind::Last, Known::Document) => *expr = build::integer(1, &span),
            (Kind::Step(_), Known::Document) => *expr = build::path(document(), expr.clone()),
            (Kind::Let(_), _) => return self.visit_let(expr, focus),
            _ => {}
        }
        self.spell_out(expr);
        let known = self.visit_operands(expr, focus);
        if let Kind::Map(left, right) | Kind::Path(left, right) = &expr.kind
            && matches!(left.kind, Kind::Document)
            && (is_atomics(right) || matches!(expr.kind, Kind::Map(..)))
            && let mut inner = (**right).clone()
            && let known = self.visit(&mut inner, Known::Document)
            && !inner.reads().focus()
        {
            *expr = inner;
            return known;
        }
        known
    }

    fn visit_operands(&mut self, expr: &mut Expr, focus: Known) -> Known {
        let variable = match &expr.kind {
            Kind::For(binding) | Kind::Some(binding) | Kind::Every(binding) => Some(binding.variable),
            _ => None,
        };
        // For a step, its predicates' items; otherwise the previous operand's.
        let mut each = focus.max(Known::Input);
        let is_step = matches!(expr.kind, Kind::Step(_));
        let mut operands = Vec::new();
        for (operand, sees) in expr.operands_mut() {
            let inner = match sees {
                FocusOf::Parent => focus,
                FocusOf::EachItem => each,
                FocusOf::Nothing => Known::Nothing,
            };
            let known = self.visit(operand, inner).max(Known::Input);
            if operands.is_empty() && known == Known::Input {
                self.of_input.extend(variable);
            }
            each = if is_step { each } else { known };
            operands.push(known);
        }
        match &expr.kind {
            Kind::Document => Known::Document,
            Kind::ContextItem | Kind::Step(_) => focus,
            Kind::Variable(variable) if self.of_input.contains(variable) => Known::Input,
            Kind::Path(..) | Kind::Map(..) | Kind::For(_) => operands[1],
            Kind::Filter(..) | Kind::Except(..) | Kind::Intersect(..) => operands[0],
            Kind::Union(_) | Kind::Sequence(_) => operands.into_iter().max().unwrap_or(Known::Input),
            Kind::If(_) => operands[1].max(operands[2]),
            _ => Known::Nothing,
        }
    }

    fn visit_let(&mut self, expr: &mut Expr, focus: Known) -> Known {
        let Kind::Let(Binding { variable, value, body }) = &mut expr.kind else { return Known::Nothing };
        let known = self.visit(value, focus);
        let inputs = value.reads();
        if inputs.is_invariant() && !inputs.impure && height(value) + height(body) <= MAX_HEIGHT {
            let is_use = |part: &Expr| matches!(part.kind, Kind::Variable(used) if used == *variable);
            let (mut growth, added) = (self.growth, size(value) - 1);
            substitute(body, &mut |part, _| {
                growth += if is_use(part) { added } else { 0 };
                None
            });
            if growth <= MAX_GROWTH {
                self.growth = growth;
                substitute(body, &mut |part, _| is_use(part).then(|| self.copy(value)));
                *expr = (**body).clone();
                return self.visit(expr, focus);
            }
        }
        if known <= Known::Input {
            self.of_input.push(*variable);
        }
        self.visit(body, focus).max(Known::Input)
    }

    /// A copy with variables of its own, since one copy may be evaluated in the middle of another.
    fn copy(&mut self, original: &Expr) -> Expr {
        let mut copy = original.clone();
        self.rename(&mut copy, &mut Vec::new());
        copy
    }

    fn rename(&mut self, expr: &mut Expr, renamed: &mut Vec<(VarId, VarId)>) {
        let mut bind = |variable: &mut VarId| {
            let fresh = self.variables.fresh();
            renamed.push((std::mem::replace(variable, fresh), fresh));
        };
        match &mut expr.kind {
            Kind::For(binding) | Kind::Let(binding) | Kind::Some(binding) | Kind::Every(binding) => {
                bind(&mut binding.variable);
            }
            Kind::InlineFunction(function) => function.parameters.iter_mut().for_each(|(variable, _)| bind(variable)),
            Kind::Variable(variable) => {
                *variable = renamed.iter().rfind(|(old, _)| old == variable).map_or(*variable, |(_, new)| *new);
            }
            _ => {}
        }
        for (operand, _) in expr.operands_mut() {
            self.rename(operand, renamed);
        }
    }

    /// Rewrites a call whose meaning the language can say without it.
    fn spell_out(&mut self, expr: &mut Expr) {
        let Kind::Call(function, arguments) = &expr.kind else { return };
        let span = &expr.span;
        let from = |first| build::compare(CompareOp::Ge, build::position(span), build::integer(first, span));
        let rewritten = match (function.idiom(), &arguments[..]) {
            (Some(Idiom::Empty), [items]) => build::not(build::exists(items.clone())),
            (Some(Idiom::Head), [items]) => build::filter(items.clone(), build::integer(1, span)),
            (Some(Idiom::Tail), [items]) => build::filter(items.clone(), from(2)),
            (Some(Idiom::Subsequence), [items, bounds @ ..]) => {
                let bounds: Option<Vec<i128>> = bounds.iter().map(position::whole_number).collect();
                let condition = match bounds.as_deref() {
                    Some(&[first]) => from(first),
                    Some(&[first, length]) => {
                        let last = build::first((first + length - 1).max(0) as u64, span);
                        Expr::new(Kind::And(vec![from(first), last]), span.clone())
                    }
                    _ => return,
                };
                build::filter(items.clone(), condition)
            }
            // One item at a time through the function itself, which keeps all its conversions and errors.
            (Some(Idiom::Filter | Idiom::ForEach), [items, action]) if items.ty.may_be_many() && is_literal(action) => {
                let variable = self.variables.fresh();
                let item = Expr::typed(Kind::Variable(variable), items.span.clone(), items.ty.item());
                let call = Kind::Call(function, vec![item, action.clone()]);
                let ty = match &action.kind {
                    _ if function.idiom() == Some(Idiom::Filter) => items.ty.many(),

                    Kind::InlineFunction(action) if action.result.is_any() => action.body.ty.many(),
                    _ => expr.ty.clone(),
                };
                build::bind(Kind::For, variable, items.clone(), Expr::typed(call, span.clone(), ty))
            }
            _ => return,
        };
        *expr = Expr { span: span.clone(), ..rewritten };
    }
}

fn is_literal(function: &Expr) -> bool {
    matches!(function.kind, Kind::InlineFunction(_) | Kind::FunctionRef(..) | Kind::Literal(_))
}
