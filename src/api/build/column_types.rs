//! The type of a column, from its expression alone.
//!
//! A static type does not tell an array from a map, nor what an array holds, so that is read off the expression.

use crate::compile::{Expr, Kind};
use crate::model::{Item, ItemType, Seq};
use crate::output::ColumnType;

/// Without `cells`, a row is one item of any of the `rules`.
pub(super) fn of_row(cells: &[Expr], rules: &[Expr]) -> Vec<ColumnType> {
    let types = if cells.is_empty() { vec![any_of(rules.iter().map(item))] } else { cells.iter().map(cell).collect() };
    types.into_iter().map(|ty| ty.unwrap_or(ColumnType::Text)).collect()
}

/// Here and below, None is for what is always empty, and so goes with any type.
fn any_of(types: impl Iterator<Item = Option<ColumnType>>) -> Option<ColumnType> {
    types.flatten().reduce(ColumnType::or)
}

fn list(member: Option<ColumnType>) -> Option<ColumnType> {
    Some(ColumnType::List(Box::new(member.unwrap_or(ColumnType::Text))))
}

/// Several items are joined, so they are text.
fn cell(expr: &Expr) -> Option<ColumnType> {
    if expr.ty.may_be_many() { Some(ColumnType::Text) } else { item(expr) }
}

fn item(expr: &Expr) -> Option<ColumnType> {
    if !expr.ty.may_be_function() {
        let has_items = expr.ty.may_be_node() || expr.ty.may_be_atomic();
        return has_items.then(|| expr.ty.atomic_type().map_or(ColumnType::Text, ColumnType::of));
    }
    match &expr.kind {
        Kind::SquareArray(members) => list(any_of(members.iter().map(cell))),
        Kind::CurlyArray(members) => list(item(members)),
        Kind::Literal(items) => any_of(items.iter().map(|item| constant(&item.into()))),
        Kind::Sequence(parts) => any_of(parts.iter().map(item)),
        Kind::If(parts) => match [&parts[1], &parts[2]].map(item) {
            [list @ Some(ColumnType::List(_)), _] if is_empty_array(&parts[2]) => list,
            [_, list @ Some(ColumnType::List(_))] if is_empty_array(&parts[1]) => list,
            branches => any_of(branches.into_iter()),
        },
        Kind::Path(_, last) | Kind::Map(_, last) | Kind::Filter(last, _) => item(last),
        Kind::Let(binding) | Kind::For(binding) => item(&binding.body),
        Kind::Call(function, _) if matches!(function.signature().result.item, ItemType::Array(_)) => list(None),
        Kind::Treat(_, ty) => match &ty.item {
            ItemType::Array(member) => list(member.as_ref().and_then(|member| match member.item {
                ItemType::Atomic(ty) if !member.occurrence.allows_many() => Some(ColumnType::of(ty)),
                _ => None,
            })),
            _ => Some(ColumnType::Text),
        },
        _ => Some(ColumnType::Text),
    }
}

fn is_empty_array(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::SquareArray(members) => members.is_empty(),
        Kind::Literal(items) => matches!(items.single(), Some(Item::Array(array)) if array.len() == 0),
        _ => false,
    }
}

/// Nested arrays below the second level are text, so that no value can make this recurse deeply.
fn constant(value: &Seq) -> Option<ColumnType> {
    fn within(value: &Seq, levels: u8) -> Option<ColumnType> {
        match value.single() {
            _ if value.is_empty() => None,
            Some(Item::Atomic(value)) => Some(ColumnType::of(value.type_of())),
            Some(Item::Array(array)) if levels > 0 => list(any_of(array.iter().map(|each| within(each, levels - 1)))),
            _ => Some(ColumnType::Text),
        }
    }
    within(value, 2)
}
