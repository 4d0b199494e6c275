//! Finds where an expression's result depends on the prefixes that a document happens to use.

use super::Diagnostic;
use super::texts::Texts;
use crate::compile::{Expr, FocusOf, Kind, with_stack};
use crate::functions::Idiom;
use crate::model::{NameTest, NodeKind, NodeTest};

pub(super) fn notes(expr: &Expr, texts: &Texts) -> Vec<Diagnostic> {
    let mut notes = Vec::new();
    visit(expr, None, texts, &mut notes);
    notes
}

/// `focus` is the kind of the context item, if that is known.
fn visit(expr: &Expr, focus: Option<NodeKind>, texts: &Texts, notes: &mut Vec<Diagnostic>) {
    if let Some(prefix) = unbound_prefix(expr) {
        let message = format!("the prefix `{prefix}` is not bound, so this matches only where a document writes it so");
        notes.push(texts.about(&expr.span, message).with_help(format!("-N {prefix}=URI matches it under any prefix")));
    }
    let compared = match &expr.kind {
        Kind::GeneralCompare(_, left, right) | Kind::ValueCompare(_, left, right) => Some((&**left, &**right)),
        Kind::Call(def, both) if matches!(def.idiom(), Some(Idiom::StringTest(_))) => Some((&both[0], &both[1])),
        _ => None,
    };
    if compared.is_some_and(|(one, other)| is_fragile(one, other, focus) || is_fragile(other, one, focus)) {
        let note = texts.about(&expr.span, "name() includes the prefix that the document happens to write");
        notes.push(note.with_help("compare local-name(), or node-name() with a QName"));
    }
    let mut items = kind_of(expr, focus);
    for (operand, focus_of) in expr.operands() {
        let own_focus = match focus_of {
            FocusOf::Parent => focus,
            FocusOf::EachItem => items,
            FocusOf::Nothing => None,
        };
        with_stack(|| visit(operand, own_focus, texts, notes));
        if focus_of == FocusOf::Parent {
            items = kind_of(operand, focus);
        }
    }
}

fn unbound_prefix(expr: &Expr) -> Option<&str> {
    let Kind::Step(step) = &expr.kind else { return None };
    match &step.test {
        NodeTest::Kind(_, NameTest::Written(name)) => name.split_once(':').map(|(prefix, _)| prefix),
        NodeTest::Kind(_, NameTest::Prefix(prefix)) => Some(prefix),
        _ => None,
    }
}

/// Whether `name` is a call of `name()` that a change of prefix could make differ from `other`.
fn is_fragile(name: &Expr, other: &Expr, focus: Option<NodeKind>) -> bool {
    match &name.kind {
        Kind::Path(left, right) | Kind::Map(left, right) => is_fragile(right, other, kind_of(left, focus)),
        Kind::Call(def, arguments) if def.idiom() == Some(Idiom::Name) => {
            let all_literals = |test: fn(&str) -> bool| match &other.kind {
                Kind::Literal(values) => values.iter().all(|value| value.string_value().is_ok_and(|text| test(&text))),
                _ => false,
            };
            match arguments.first().and_then(|node| kind_of(node, focus)) {
                None | Some(NodeKind::Element) => !all_literals(|name| name.starts_with("xml:")),
                Some(NodeKind::Attribute) => !all_literals(|name| name.starts_with("xml:") || !name.contains(':')),
                Some(_) => false,
            }
        }
        _ => false,
    }
}

fn kind_of(expr: &Expr, focus: Option<NodeKind>) -> Option<NodeKind> {
    match &expr.kind {
        Kind::ContextItem => focus,
        Kind::Step(step) => {
            if let NodeTest::Kind(kind, _) = step.test {
                Some(kind)
            } else {
                None
            }
        }
        Kind::Path(left, right) | Kind::Map(left, right) if matches!(right.kind, Kind::ContextItem) => {
            kind_of(left, focus)
        }
        Kind::Path(_, right) | Kind::Map(_, right) => kind_of(right, None),
        Kind::Filter(base, _) => kind_of(base, focus),
        _ => None,
    }
}
