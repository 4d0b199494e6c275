//! Constructors for the expressions that rewrites introduce. Each takes its span from an operand where it can.

use crate::compile::{Binding, Expr, Kind, Span, Step, VarId};
use crate::functions;
use crate::model::{ArithmeticOp, Atomic, Axis, CompareOp, Item, NodeTest, Seq, ns};

pub fn literal(value: impl Into<Item>, span: &Span) -> Expr {
    Expr::new(Kind::Literal(Seq::from(value.into())), span.clone())
}

pub fn integer(value: impl Into<i128>, span: &Span) -> Expr {
    literal(Atomic::integer(value.into()), span)
}

pub fn nothing(span: &Span) -> Expr {
    Expr::new(Kind::Literal(Seq::EMPTY), span.clone())
}

/// `.`, as one of the items of `sequence`.
pub fn item_of(sequence: &Expr) -> Expr {
    Expr::typed(Kind::ContextItem, sequence.span.clone(), sequence.ty.item())
}

/// `.`, as a node.
pub fn context_node(span: &Span) -> Expr {
    item_of(&step(Axis::Itself, NodeTest::Any, Vec::new(), span))
}

/// `$variable`, as a node.
pub fn node_variable(variable: VarId, span: &Span) -> Expr {
    Expr { kind: Kind::Variable(variable), ..context_node(span) }
}

pub fn position(span: &Span) -> Expr {
    Expr::new(Kind::Position, span.clone())
}

pub fn step(axis: Axis, test: NodeTest, predicates: Vec<Expr>, span: &Span) -> Expr {
    Expr::new(Kind::Step(Step { axis, test, predicates }), span.clone())
}

pub fn path(left: Expr, right: Expr) -> Expr {
    binary(Kind::Path, left, right)
}

/// The steps joined by `/`, or `.` if there are none.
pub fn steps(steps: impl IntoIterator<Item = Step>, span: &Span) -> Expr {
    let steps = steps.into_iter().map(|step| Expr::new(Kind::Step(step), span.clone()));
    steps.reduce(path).unwrap_or_else(|| context_node(span))
}

/// The nodes of all the parts, once each and in document order.
pub fn union(mut parts: Vec<Expr>) -> Expr {
    while let Some(index) = parts.iter().position(|part| matches!(part.kind, Kind::Sequence(_))) {
        if let Kind::Sequence(inner) = parts.swap_remove(index).kind {
            parts.extend(inner);
        }
    }
    let span = parts.first().map_or(0..0, |first| first.span.clone());
    match <[Expr; 1]>::try_from(parts) {
        Ok([only]) => path(only, context_node(&span)),
        Err(parts) => Expr::new(Kind::Union(parts), span),
    }
}

pub fn map(left: Expr, right: Expr) -> Expr {
    binary(Kind::Map, left, right)
}

pub fn filter(base: Expr, predicate: Expr) -> Expr {
    binary(Kind::Filter, base, predicate)
}

pub fn compare(op: CompareOp, left: Expr, right: Expr) -> Expr {
    binary(|left, right| Kind::GeneralCompare(op, left, right), left, right)
}

pub fn is(left: Expr, right: Expr) -> Expr {
    binary(|left, right| Kind::NodeCompare(CompareOp::Eq, left, right), left, right)
}

pub fn add(left: Expr, right: Expr) -> Expr {
    binary(|left, right| Kind::Arithmetic(ArithmeticOp::Add, left, right), left, right)
}

fn binary(kind: impl FnOnce(Box<Expr>, Box<Expr>) -> Kind, left: Expr, right: Expr) -> Expr {
    let span = left.span.start.min(right.span.start)..left.span.end.max(right.span.end);
    Expr::new(kind(Box::new(left), Box::new(right)), span)
}

/// `position() <= limit`
pub fn first(limit: u64, span: &Span) -> Expr {
    compare(CompareOp::Le, position(span), integer(limit, span))
}

pub fn choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    let span = condition.span.clone();
    Expr::new(Kind::If(Box::new([condition, then, otherwise])), span)
}

pub fn bind(kind: fn(Binding) -> Kind, variable: VarId, value: Expr, body: Expr) -> Expr {
    let span = body.span.clone();
    Expr::new(kind(Binding { variable, value: Box::new(value), body: Box::new(body) }), span)
}

/// None if there are no conditions. A lone condition is not made a boolean.
pub fn all(conditions: Vec<Expr>) -> Option<Expr> {
    connect(Kind::And, conditions)
}

pub fn any(conditions: Vec<Expr>) -> Option<Expr> {
    connect(Kind::Or, conditions)
}

fn connect(kind: fn(Vec<Expr>) -> Kind, mut terms: Vec<Expr>) -> Option<Expr> {
    let span = terms.first()?.span.clone();
    if terms.len() == 1 { terms.pop() } else { Some(Expr::new(kind(terms), span)) }
}

/// A standard function of one argument.
pub fn call(name: &str, argument: Expr) -> Expr {
    let function = functions::lookup(ns::FN, name, 1).expect("rewrites call standard functions only");
    let span = argument.span.clone();
    Expr::new(Kind::Call(function, vec![argument]), span)
}

pub fn exists(sequence: Expr) -> Expr {
    call("exists", sequence)
}

pub fn not(condition: Expr) -> Expr {
    call("not", condition)
}

/// A condition in a form that can stand as a predicate, where a number would be a position.
pub fn boolean(condition: Expr) -> Expr {
    if condition.ty.may_be_number() { call("boolean", condition) } else { condition }
}
