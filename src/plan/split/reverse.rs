//! Turns a step that does not go down into a condition on the nodes that it selects.
//!
//! `a/following-sibling::b` is `b[preceding-sibling::a]`, and `a/..` is whatever has an `a`. Results then come from
//! the automaton like any others: once each, in document order.

use std::ops::RangeInclusive;

use super::Splitter;
use super::pattern::{Link, Origin, Pattern};
use super::steps::{narrowed, require};
use crate::compile::{Expr, Kind, Span, Step};
use crate::model::{Axis, CompareOp, NodeKind, NodeTest};
use crate::plan::algebra::shape::is_plain;
use crate::plan::algebra::{build, position};

/// `ancestor::*[n]` is written out as parent steps up to here.
const MAX_PARENTS: u64 = 8;

impl Splitter<'_> {
    /// `from` start at the document node, and do not end in `//`.
    pub(super) fn turn_round(&mut self, from: &[Pattern], step: &Step, span: &Span) -> Option<Vec<Pattern>> {
        let leading = step.predicates.iter().take_while(|predicate| is_plain(predicate)).count();
        let (before, rest) = step.predicates.split_at(leading);
        let (pick, after) = rest.split_first().map_or((None, rest), |(pick, after)| (Some(pick), after));
        if !after.iter().all(is_plain) || matches!(step.test, NodeTest::Kind(NodeKind::Namespace, _)) {
            return None;
        }
        let range = pick.map_or(Some(1..=u64::MAX), position::exact_range);
        let all = range == Some(1..=u64::MAX);
        let target = Link { conditions: before.to_vec(), ..Link::new(true, step.test.clone()) };
        let each = |turn: &dyn Fn(&Pattern) -> Vec<Pattern>| from.iter().flat_map(turn).collect::<Vec<_>>();
        let patterns = match (step.axis, range) {
            (Axis::Parent, Some(range)) if range.contains(&1) => each(&|pattern| parents(pattern, &step.test, span)),
            (Axis::Ancestor, Some(range))
                if range.start() == range.end()
                    && *range.end() <= MAX_PARENTS
                    && before.is_empty()
                    && [NodeTest::Any, NodeTest::any(NodeKind::Element)].contains(&step.test) =>
            {
                let up = |below: Vec<Pattern>, _| below.iter().flat_map(|one| parents(one, &step.test, span)).collect();
                (0..*range.end()).fold(from.to_vec(), up)
            }
            (Axis::Ancestor, _) if all => each(&|pattern| ancestors(pattern, &step.test, None, span)),
            (Axis::AncestorOrSelf, _) if all => {
                let above = each(&|pattern| ancestors(pattern, &step.test, None, span));
                narrowed(from, &step.test, span).chain(above).collect()
            }
            (Axis::Ancestor, _) => {
                let variable = self.variables.fresh();
                let mut reaches = step.clone();
                reaches.predicates.truncate(leading + 1);
                reaches.predicates.push(build::is(build::context_node(span), build::node_variable(variable, span)));
                let reaches = Expr::new(Kind::Step(reaches), span.clone());
                each(&|pattern| ancestors(pattern, &step.test, Some((variable, &reaches)), span))
            }
            (Axis::FollowingSibling | Axis::PrecedingSibling, Some(range)) => {
                each(&|pattern| siblings(pattern, step.axis, &target, &range, span).into_iter().collect())
            }
            (Axis::Following | Axis::Preceding, _) if all && from.iter().all(|one| !one.last().is_attribute()) => {
                let back = if step.axis == Axis::Following { Axis::Preceding } else { Axis::Following };
                let sources = from.iter().map(|one| one.as_link(Origin::Document, span).as_step(back, span));
                let patterns = Pattern::anywhere(step.test.clone()).filter(|one| !one.last().is_attribute());
                build::any(sources.collect()).map_or(Vec::new(), |any| require(patterns.into_iter().collect(), &any))
            }
            _ => return None,
        };
        Some(before.iter().chain(after).fold(patterns, require))
    }
}

/// The axis from a parent to the nodes of a link.
fn down_to(link: &Link) -> Axis {
    if link.is_attribute() { Axis::Attribute } else { Axis::Child }
}

fn parents(pattern: &Pattern, test: &NodeTest, span: &Span) -> Vec<Pattern> {
    let mut upper = pattern.clone();
    let Some(child) = upper.links.pop().filter(|_| !upper.links.is_empty()) else { return Vec::new() };
    let deeper = child.deep.then(|| upper.clone().below(Link::new(true, NodeTest::any(NodeKind::Element))));
    let candidates: Vec<Pattern> = [upper].into_iter().chain(deeper.flatten()).collect();
    require(narrowed(&candidates, test, span).collect(), &child.as_step(down_to(&child), span))
}

/// `reaches`, if given, must hold for the source with the variable bound to the ancestor.
fn ancestors(
    pattern: &Pattern,
    test: &NodeTest,
    reaches: Option<(crate::compile::VarId, &Expr)>,
    span: &Span,
) -> Vec<Pattern> {
    let mut source = pattern.as_link(Origin::Document, span);
    source.conditions.extend(reaches.map(|(_, reaches)| reaches.clone()));
    let mut inside = if source.is_attribute() {
        let elements = build::step(Axis::DescendantOrSelf, NodeTest::Any, Vec::new(), span);
        build::path(elements, source.as_step(Axis::Attribute, span))
    } else {
        source.as_step(Axis::Descendant, span)
    };
    if let Some((variable, _)) = reaches {
        inside = build::bind(Kind::Let, variable, build::context_node(span), build::exists(inside));
    }
    let candidates: Vec<Pattern> =
        [Pattern::document()].into_iter().chain(Pattern::anywhere(NodeTest::any(NodeKind::Element))).collect();
    require(narrowed(&candidates, test, span).collect(), &inside)
}

/// The siblings that pass `target`'s test and stand at one of the positions in `range` along `axis`.
fn siblings(pattern: &Pattern, axis: Axis, target: &Link, range: &RangeInclusive<u64>, span: &Span) -> Option<Pattern> {
    let mut upper = pattern.clone();
    let source = upper.links.pop().filter(|source| !upper.links.is_empty() && !source.is_attribute())?;
    if target.is_attribute() || range.is_empty() {
        return None;
    }
    let back = if axis == Axis::FollowingSibling { Axis::PrecedingSibling } else { Axis::FollowingSibling };
    let targets_back = |positions: Expr| {
        let mut link = target.clone();
        link.conditions.push(positions);
        link.as_step(back, span)
    };
    let first = *range.start();
    let condition = if *range.end() == u64::MAX {
        // Some source lies beyond the first `first - 1` targets on the way back.
        let sources = source.as_step(back, span);
        if first == 1 { sources } else { build::path(targets_back(build::integer(first - 1, span)), sources) }
    } else {
        // A target is the first after a source if, on the way back, a source comes no later than another target.
        let [is_source, is_target] = [&source, target].map(|link| link.as_step(Axis::Itself, span));
        let either = Expr::new(Kind::Or(vec![is_target, is_source.clone()]), span.clone());
        let test = match (&source.test, &target.test) {
            (one, other) if one == other => one.clone(),
            (NodeTest::Kind(one, _), NodeTest::Kind(other, _)) if one == other => NodeTest::any(*one),
            _ => NodeTest::Any,
        };
        let is_first = build::step(back, test, vec![either, build::integer(1, span), is_source], span);
        // And it is the n-th if the target n - 1 places back is the first.
        let from = build::compare(CompareOp::Ge, build::position(span), build::integer(first - 1, span));
        let earlier = Expr::new(Kind::And(vec![from, build::first(range.end() - 1, span)]), span.clone());
        let later = (*range.end() > 1).then(|| build::path(targets_back(earlier), is_first.clone()));
        build::any((first == 1).then_some(is_first).into_iter().chain(later).collect())?
    };
    upper.below(Link { conditions: vec![condition], ..Link::new(source.deep, target.test.clone()) })
}
