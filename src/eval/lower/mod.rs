//! The analysed form to operations.

mod calls;
mod invariants;
mod joins;
mod paths;
mod predicates;

use std::sync::Arc;

use super::op::{Action, Comparison, Fixed, Lambda, Op, Shape};
use super::table::Table;
use crate::compile::{Binding, Expr, InlineFunction, Kind, StaticType, with_stack};
use crate::model::{Atomic, Comparand, CompareOp, FunctionType, Rules};
use invariants::Rates;

pub(super) fn lower(expr: &Expr, rules: &Rules) -> Op {
    Lowerer { rules, rates: Rates::new(), copies: 0 }.lower(expr)
}

struct Lowerer<'a> {
    rules: &'a Rules,
    rates: Rates,
    /// How many of the enclosing expressions are being lowered a second time, as a limit or a key.
    copies: usize,
}

impl Op {
    /// The operation for `expr`, of which only the type is known.
    fn new(action: Action, expr: &Expr) -> Self {
        let (nodes, single) = (expr.ty.is_nodes(), !expr.ty.may_be_many());
        let shape = Shape { nodes, single, ordered: single && nodes, peers: single, ..Shape::default() };
        Self { action, span: expr.span.clone(), shape }
    }

    /// An operation on some of this one's items, in their order.
    fn within(self, action: impl FnOnce(Box<Self>) -> Action) -> Self {
        let (span, shape) = (self.span.clone(), self.shape);
        Self { action: action(Box::new(self)), span, shape }
    }

    fn negated(self) -> Self {
        let (span, shape) = (self.span.clone(), Shape { single: true, ..Shape::default() });
        Self { action: Action::Not(Box::new(self)), span, shape }
    }
}

impl Lowerer<'_> {
    fn lower(&mut self, expr: &Expr) -> Op {
        with_stack(|| self.cache_if_invariant(expr, Self::translate))
    }

    fn boxed(&mut self, expr: &Expr) -> Box<Op> {
        Box::new(self.lower(expr))
    }

    fn pair(&mut self, left: &Expr, right: &Expr) -> Box<[Op; 2]> {
        Box::new([self.lower(left), self.lower(right)])
    }

    fn all(&mut self, operands: &[Expr]) -> Vec<Op> {
        operands.iter().map(|operand| self.lower(operand)).collect()
    }

    /// Runs `lower` on expressions that are also lowered elsewhere, unless that could take exponential time.
    fn copy<T>(&mut self, lower: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.copies += 1;
        let copy = if self.copies <= 2 { lower(self) } else { None };
        self.copies -= 1;
        copy
    }

    fn translate(&mut self, expr: &Expr) -> Op {
        let action = match &expr.kind {
            Kind::Literal(value) => Action::Literal(value.clone()),
            Kind::Sequence(parts) => Action::Sequence(self.all(parts)),
            Kind::Variable(variable) => Action::Variable(*variable),
            Kind::ContextItem => {
                let op = Op::new(Action::ContextItem, expr);
                return Op { shape: Shape { inside: true, own: true, ..op.shape }, ..op };
            }
            Kind::Position => Action::Position,
            Kind::Last => Action::Last,
            Kind::Root => Action::Root,
            Kind::Document => Action::Document,
            Kind::Global(slot) => Action::Global(*slot),
            Kind::Kept(slot, inner) if inner.ty == StaticType::BOOLEAN => Action::KeptTruth(*slot, self.boxed(inner)),
            Kind::Kept(slot, inner) => Action::Kept(*slot, self.boxed(inner)),

            Kind::Step(step) => return self.step(step, expr),
            Kind::Path(left, right) => return self.path(left, right, expr),
            Kind::Map(left, right) => {
                let items = self.lower(left);
                Action::Map(self.focus_loop(items, right))
            }
            Kind::Filter(base, predicate) => {
                let items = self.items_to_filter(base, predicate);
                return Op { span: expr.span.clone(), ..self.filter(items, predicate) };
            }
            Kind::Union(operands) => return self.union(operands, expr),
            Kind::Intersect(left, right) | Kind::Except(left, right) => {
                let op =
                    Op::new(Action::Intersect(matches!(expr.kind, Kind::Intersect(..)), self.pair(left, right)), expr);
                return Op { shape: Shape { ordered: true, ..op.shape }, ..op };
            }

            Kind::And(operands) => Action::And(self.all(operands)),
            Kind::Or(operands) => Action::Or(self.all(operands)),
            Kind::If(parts) => Action::If(Box::new(parts.each_ref().map(|part| self.lower(part)))),
            Kind::Let(Binding { variable, value, body }) => {
                self.rates.bind_to(*variable, &value.reads());
                Action::Let(*variable, self.pair(value, body))
            }
            Kind::For(binding) => {
                Action::For(binding.variable, self.variable_loop(binding, joins::guard(&binding.body)))
            }
            Kind::Some(binding) => Action::Some(binding.variable, self.variable_loop(binding, Some(&binding.body))),
            Kind::Every(binding) => {
                let [items, body] = *self.variable_loop(binding, None);
                return Op::new(Action::Some(binding.variable, Box::new([items, body.negated()])), expr).negated();
            }

            Kind::GeneralCompare(op, left, right) => self.comparison(*op, left, right),
            Kind::ValueCompare(op, left, right) => Action::CompareValues(*op, self.pair(left, right)),
            Kind::NodeCompare(op, left, right) => Action::CompareNodes(*op, self.pair(left, right)),
            Kind::Arithmetic(op, left, right) => Action::Arithmetic(*op, self.pair(left, right)),
            Kind::Sign(negative, operand) => Action::Sign(*negative, self.boxed(operand)),
            Kind::Range(first, last) => Action::Range(self.pair(first, last)),
            Kind::InstanceOf(operand, ty) => Action::InstanceOf(self.boxed(operand), ty.clone()),
            Kind::Treat(operand, ty) => Action::Treat(self.boxed(operand), ty.clone()),
            Kind::Cast(operand, target) => Action::Cast(self.boxed(operand), target.clone()),
            Kind::Castable(operand, target) => Action::Castable(self.boxed(operand), target.clone()),

            Kind::Call(def, arguments) => return self.call(def, arguments, expr),
            Kind::FunctionRef(def, arity) => Action::FunctionRef(def, *arity),
            Kind::ConstructorRef(name, target) => Action::ConstructorRef(name.clone(), target.clone()),
            Kind::InlineFunction(function) => Action::InlineFunction(self.lambda(function, expr)),
            Kind::Apply(function, arguments) => {
                let arguments = arguments.iter().map(|argument| argument.as_ref().map(|argument| self.lower(argument)));
                let arguments = arguments.collect();
                Action::Apply(self.boxed(function), arguments)
            }
            Kind::MapConstructor(entries) => {
                Action::MapConstructor(entries.iter().map(|(key, value)| *self.pair(key, value)).collect())
            }
            Kind::SquareArray(members) => Action::SquareArray(self.all(members)),
            Kind::CurlyArray(members) => Action::CurlyArray(self.boxed(members)),
            Kind::Lookup(base, keys) => Action::Lookup(self.boxed(base), keys.as_ref().map(|keys| self.boxed(keys))),
        };
        Op::new(action, expr)
    }

    /// `condition` holds for each item that adds to the result.
    fn variable_loop(&mut self, binding: &Binding, condition: Option<&Expr>) -> Box<[Op; 2]> {
        let items = self.items_to_bind(binding, condition);
        Box::new([items, self.in_loop(&[binding.variable], false, |this| this.lower(&binding.body))])
    }

    fn lambda(&mut self, function: &InlineFunction, expr: &Expr) -> Arc<Lambda> {
        let (parameters, types): (Vec<_>, _) = function.parameters.iter().map(|(id, ty)| (*id, (**ty).clone())).unzip();
        let signature = Arc::new(FunctionType { parameters: types, result: (*function.result).clone() });
        let body = self.in_loop(&parameters, true, |this| this.lower(&function.body));
        Arc::new(Lambda { parameters, captured: expr.reads().variables, signature, body })
    }

    fn comparison(&mut self, op: CompareOp, left: &Expr, right: &Expr) -> Action {
        if self.compares_whole(left, right) {
            return Action::CompareWhole(op, self.pair(left, right));
        }
        let (op, probe, fixed) = if self.cost_to_fix(left) < self.cost_to_fix(right) {
            (op.flipped(), right, left)
        } else {
            (op, left, right)
        };
        let fixed = match literal_values(fixed) {
            Some(values) if values.len() == 1 => Fixed::One(Comparand::new(op, &values[0], self.rules)),
            Some(values) => Fixed::Literal(Table::of_values(values)),
            None => match self.invariant_list(fixed) {
                Some(invariant) => Fixed::Invariant(invariant, self.lower(fixed)),
                None => Fixed::Varying(self.lower(fixed)),
            },
        };
        Action::Compare(Box::new(Comparison { op, probe: self.lower(probe), fixed }))
    }

    /// XPath 1.0 compares a boolean with the truth of the other operand, not with its items.
    fn compares_whole(&self, left: &Expr, right: &Expr) -> bool {
        self.rules.compatible && (left.ty.may_be_boolean() || right.ty.may_be_boolean())
    }

    /// How unfit an operand is to be the side of a comparison that is stored.
    fn cost_to_fix(&self, operand: &Expr) -> u8 {
        match &operand.kind {
            Kind::Range(..) => 0,
            Kind::Literal(value) if value.as_slice().is_none() => 0,
            Kind::Literal(_) => 1,
            _ if self.invariant_list(operand).is_some() => 2,
            _ if !operand.ty.may_be_many() => 3,
            _ => 4,
        }
    }
}

/// The items of a literal that is neither a range nor holds anything but atomic values.
fn literal_values(expr: &Expr) -> Option<Vec<Atomic>> {
    let Kind::Literal(value) = &expr.kind else { return None };
    value.as_slice()?.iter().map(|item| item.as_atomic().cloned()).collect()
}
