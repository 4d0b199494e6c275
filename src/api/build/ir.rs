//! Shorthands for the expressions that are built here and not parsed.

use std::mem;

use crate::compile::{Binding, Expr, Kind, Span, StaticType, VarId};
use crate::functions;
use crate::model::{Seq, ns};

pub(super) fn literal(value: impl Into<Seq>, span: &Span) -> Expr {
    Expr::new(Kind::Literal(value.into()), span.clone())
}

pub(super) fn context_item(of: &StaticType, span: &Span) -> Expr {
    Expr::typed(Kind::ContextItem, span.clone(), of.item())
}

pub(super) fn call(name: &str, arguments: Vec<Expr>, span: &Span) -> Expr {
    let def = functions::lookup(ns::FN, name, arguments.len()).expect("only standard functions are called");
    Expr::new(Kind::Call(def, arguments), span.clone())
}

/// For `Kind::Path`, `Kind::Map` and `Kind::Filter`. It has the span of `left`.
pub(super) fn join(kind: fn(Box<Expr>, Box<Expr>) -> Kind, left: Expr, right: Expr) -> Expr {
    let span = left.span.clone();
    Expr::new(kind(Box::new(left), Box::new(right)), span)
}

pub(super) fn bind(variable: VarId, value: Expr, body: Expr) -> Expr {
    let span = body.span.clone();
    Expr::new(Kind::Let(Binding { variable, value: Box::new(value), body: Box::new(body) }), span)
}

pub(super) fn take(expr: &mut Expr) -> Expr {
    mem::replace(expr, literal(Seq::EMPTY, &(0..0)))
}

/// The same value with its nodes as their text, inside constructed arrays and maps too, so that the plan holds no more
/// of a node than that.
pub(super) fn without_nodes(mut expr: Expr) -> Expr {
    if !expr.ty.may_be_function() {
        let span = expr.span.clone();
        return if expr.ty.may_be_node() { call("data", vec![expr], &span) } else { expr };
    }
    let members: Vec<&mut Expr> = match &mut expr.kind {
        Kind::Sequence(members) | Kind::SquareArray(members) => members.iter_mut().collect(),
        Kind::MapConstructor(entries) => entries.iter_mut().map(|(_, value)| value).collect(),
        Kind::If(parts) => parts[1..].iter_mut().collect(),
        Kind::CurlyArray(last) | Kind::Map(_, last) => vec![last],
        Kind::Let(binding) | Kind::For(binding) => vec![&mut binding.body],
        _ => return expr,
    };
    members.into_iter().for_each(|member| *member = without_nodes(take(member)));
    Expr::new(expr.kind, expr.span)
}
