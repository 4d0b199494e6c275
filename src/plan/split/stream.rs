//! Recognises a sequence that can be made item by item: patterns, then stages.

use super::Splitter;
use super::pattern::{Origin, Pattern};
use super::residual::Use;
use super::steps::{is_manageable, require, settled};
use crate::compile::{Binding, Expr, Kind, Span};
use crate::functions::Idiom;
use crate::model::Axis;
use crate::plan::algebra::shape::{
    is_atomics, is_closed, is_grounded, is_new_tree, is_plain, reads_focus, stays_on, substitute,
};
use crate::plan::algebra::{build, position};
use crate::plan::slots::{End, Pipeline, Scan, Stage};

/// A stream whose pieces have not been rewritten yet.
pub(super) struct Draft {
    pub patterns: Vec<Pattern>,
    pub stages: Vec<DraftStage>,
    pub items: Items,
}

pub(super) enum DraftStage {
    Filter(Expr),
    Pick(Expr),
    Map(Expr),
    Step(Expr),
    Distinct,
    Keys,
}

/// What a stream's items are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Items {
    /// Nodes of the input, in document order.
    Ordered,
    /// The nodes of a new tree for each earlier item.
    NewTrees,
    /// Nodes and atomic values in any order.
    Plain,
    /// They hold no nodes.
    Grounded,
    /// Maps, arrays or functions that may hold nodes. These cannot wait in a queue, which tracks bare nodes only.
    Wrapping,
}

impl Draft {
    pub fn of(patterns: Vec<Pattern>) -> Self {
        Self { patterns, stages: Vec::new(), items: Items::Ordered }
    }

    fn into_patterns(self) -> Option<Vec<Pattern>> {
        self.stages.is_empty().then(|| settled(&self.patterns))
    }

    /// The body of the last stage, if more can be done to each item's results right there.
    fn open_body(&mut self) -> Option<&mut Expr> {
        if let Some(DraftStage::Map(body)) = self.stages.last_mut() { Some(body) } else { None }
    }

    fn then(mut self, stage: DraftStage, items: Items) -> Option<Self> {
        let can_wait = self.items != Items::Wrapping;
        self.stages.push(stage);
        can_wait.then_some(Self { items, ..self })
    }

    /// `self ! body`
    pub fn mapped(mut self, body: &Expr) -> Option<Self> {
        let items = match () {
            () if is_grounded(body, &[]) || self.items == Items::Grounded && keeps_grounded(body) => Items::Grounded,
            () if body.ty.may_be_function() => Items::Wrapping,
            () => Items::Plain,
        };
        if let Some(earlier) = self.open_body().filter(|_| !body.reads().counts()) {
            *earlier = build::map(earlier.clone(), body.clone());
            return Some(Self { items, ..self });
        }
        self.then(DraftStage::Map(body.clone()), items)
    }
}

/// Whether an expression on a context item that holds no nodes cannot get any from elsewhere.
fn keeps_grounded(body: &Expr) -> bool {
    match &body.kind {
        Kind::ContextItem => true,
        Kind::Lookup(base, _) | Kind::Filter(base, _) => keeps_grounded(base),
        _ => false,
    }
}

impl Splitter<'_> {
    /// The stream of an expression that starts at the document node, if it is one.
    pub(super) fn stream(&mut self, expr: &Expr) -> Option<Draft> {
        let draft = match &expr.kind {
            Kind::Document => Draft::of(vec![Pattern::document()]),
            Kind::Path(left, right) if is_closed(right) => {
                let draft = self.stream(left)?;
                self.path(draft, left, right)?
            }
            Kind::Map(left, right) if is_closed(right) => {
                let draft = self.stream(left)?;
                self.map(draft, left, right)?
            }
            Kind::For(binding) => {
                let draft = self.stream(&binding.value)?;
                self.map(draft, &binding.value, &as_map_body(binding)?)?
            }
            Kind::Filter(base, predicate) if is_closed(predicate) => {
                let draft = self.stream(base)?;
                filter(draft, base, predicate)?
            }
            Kind::Union(branches) => {
                let branches: Option<Vec<_>> = branches.iter().map(|one| self.stream(one)?.into_patterns()).collect();
                Draft::of(branches?.concat())
            }
            Kind::Except(left, right) | Kind::Intersect(left, right) => {
                let (left, right) = (self.stream(left)?.into_patterns()?, self.stream(right)?.into_patterns()?);
                let tests = right.iter().map(|pattern| pattern.as_condition(Origin::Document, &expr.span));
                let is_in = build::any(tests.collect()).unwrap_or_else(|| build::literal(false, &expr.span));
                Draft::of(require(left, &if matches!(expr.kind, Kind::Except(..)) { build::not(is_in) } else { is_in }))
            }
            Kind::Call(function, arguments) => match (function.idiom()?, &arguments[..]) {
                (Idiom::Data, [items]) => self.stream(items)?.mapped(&atomized(items))?,
                (Idiom::DistinctValues, [items]) => {
                    self.stream(items)?.mapped(&atomized(items))?.then(DraftStage::Distinct, Items::Grounded)?
                }
                _ => return None,
            },
            _ => return None,
        };
        is_manageable(&draft.patterns).then_some(draft)
    }

    fn path(&mut self, mut draft: Draft, left: &Expr, right: &Expr) -> Option<Draft> {
        if draft.stages.is_empty()
            && let Some(patterns) = self.extend(&draft.patterns, right)
        {
            return Some(Draft::of(patterns));
        }
        let counts = right.reads().counts();
        let checked =
            || if left.ty.is_nodes() { right.clone() } else { build::path(build::item_of(left), right.clone()) };
        if !right.ty.may_be_node() && (left.ty.is_nodes() || !counts) {
            return draft.mapped(&sized(&checked(), left)?);
        }
        match draft.items {
            Items::Ordered if is_new_tree(right) => draft.then(DraftStage::Map(sized(right, left)?), Items::NewTrees),
            Items::Ordered if !right.ty.may_be_function() && stays_on(right, |axis| !axis.is_reverse()) => {
                let items = if right.ty.is_nodes() { Items::Ordered } else { Items::Plain };
                draft.then(DraftStage::Step(sized(right, left)?), items)
            }
            Items::NewTrees if !counts && right.ty.is_nodes() && stays_on(right, |_| true) => {
                let body = draft.open_body()?;
                *body = build::path(body.clone(), right.clone());
                Some(draft)
            }
            _ => None,
        }
    }

    fn map(&mut self, draft: Draft, left: &Expr, right: &Expr) -> Option<Draft> {
        // `!` is `/` where the results come in document order anyway.
        let is_path = matches!(right.kind, Kind::Step(_) | Kind::Path(..) | Kind::Union(_) | Kind::ContextItem);
        let is_apart = match &draft.patterns[..] {
            [only] if only.is_flat() => stays_on(right, Axis::is_downward),
            _ => stays_on(right, |axis| matches!(axis, Axis::Itself | Axis::Attribute)) && !has_attributes(&draft),
        };
        if draft.stages.is_empty()
            && is_path
            && is_apart
            && let Some(patterns) = self.extend(&draft.patterns, right)
        {
            return Some(Draft::of(patterns));
        }
        draft.mapped(&sized(right, left)?)
    }

    /// Rewrites the pieces of a stream from the document node.
    pub(super) fn scan(&mut self, draft: Draft, end: End, span: &Span) -> Scan {
        let (routes, filter) = self.routes(&settled(&draft.patterns), span);
        Scan { routes, pipeline: self.pipeline(filter, draft, end, span), pass: 0, waits_long: false }
    }

    pub(super) fn pipeline(&mut self, filter: Option<Expr>, draft: Draft, end: End, span: &Span) -> Pipeline {
        let stages = filter.map(DraftStage::Filter).into_iter().chain(draft.stages);
        let stages = stages.map(|stage| self.stage(stage)).collect();
        Pipeline { stages, end, demands: Vec::new(), is_grounded: draft.items == Items::Grounded, span: span.clone() }
    }

    fn stage(&mut self, stage: DraftStage) -> Stage {
        match stage {
            DraftStage::Filter(condition) => {
                let condition = self.remembered(condition);
                Stage::Filter(self.add_piece(condition))
            }
            DraftStage::Pick(predicate) => {
                let lookahead = position::as_condition(&predicate).as_ref().and_then(position::lookahead).unwrap_or(0);
                let limit = position::upper_bound(&predicate);
                Stage::Pick { predicate: self.piece(predicate, Use::Value), lookahead, limit }
            }
            DraftStage::Map(body) => {
                Stage::Map { reads_position: body.reads().position, body: self.piece(body, Use::Value) }
            }
            DraftStage::Step(body) => {
                Stage::Step { reads_position: body.reads().position, body: self.piece(body, Use::Value) }
            }
            DraftStage::Distinct => Stage::Distinct,
            DraftStage::Keys => Stage::Keys,
        }
    }
}

fn has_attributes(draft: &Draft) -> bool {
    draft.patterns.iter().any(|pattern| pattern.last().is_attribute())
}

fn filter(mut draft: Draft, base: &Expr, predicate: &Expr) -> Option<Draft> {
    let items = draft.items;
    if !is_plain(predicate) {
        let looks_ahead = position::as_condition(predicate).as_ref().and_then(position::lookahead).is_some();
        let predicate = if looks_ahead { predicate.clone() } else { sized(predicate, base)? };
        return draft.then(DraftStage::Pick(predicate), items);
    }
    if draft.stages.is_empty() {
        return Some(Draft::of(require(draft.patterns, predicate)));
    }
    if let Some(body) = draft.open_body() {
        *body = build::filter(body.clone(), predicate.clone());
        return Some(draft);
    }
    draft.then(DraftStage::Filter(predicate.clone()), items)
}

/// `data(.)`, for each of `items`.
pub(super) fn atomized(items: &Expr) -> Expr {
    if is_atomics(items) { build::item_of(items) } else { build::call("data", build::item_of(items)) }
}

/// `expr` with `last()` written as `count(items)`, which is a stream of its own.
fn sized(expr: &Expr, items: &Expr) -> Option<Expr> {
    let (mut expr, mut is_hidden) = (expr.clone(), false);
    substitute(&mut expr, &mut |part, own_focus| {
        is_hidden |= own_focus && reads_focus(part);
        (own_focus && matches!(part.kind, Kind::Last)).then(|| build::call("count", items.clone()))
    });
    (!is_hidden).then_some(expr)
}

/// The body of a `for`, to be evaluated with the item as its context.
pub(super) fn as_map_body(binding: &Binding) -> Option<Expr> {
    let inputs = binding.body.reads();
    if inputs.focus() || inputs.variables.iter().any(|variable| *variable != binding.variable) {
        return None;
    }
    let item = build::item_of(&binding.value);
    let mut body = (*binding.body).clone();
    substitute(&mut body, &mut |part, own_focus| {
        let is_item = own_focus && matches!(part.kind, Kind::Variable(variable) if variable == binding.variable);
        is_item.then(|| Expr { span: part.span.clone(), ..item.clone() })
    });
    Some(if is_closed(&body) { body } else { build::bind(Kind::Let, binding.variable, item, body) })
}
