//! Extends patterns by the steps of a path.

use super::Splitter;
use super::pattern::{Link, Pattern};
use crate::compile::{Expr, Kind, Span, Step};
use crate::model::{Axis, NodeKind, NodeTest};
use crate::plan::algebra::position::OneSided;
use crate::plan::algebra::shape::{height, is_any_depth, is_closed, is_plain, reads_focus, size, substitute};
use crate::plan::algebra::{build, position};

/// Unions multiply patterns, and each rewrite copies conditions. Past these sizes the evaluator takes the rest.
const MAX_PATTERNS: usize = 256;
const MAX_LINKS: usize = 48;
const MAX_CONDITION_SIZE: usize = 20_000;
const MAX_CONDITION_HEIGHT: usize = 200;

/// Each positional predicate on a step repeats all those before it.
const MAX_POSITIONAL: usize = 3;

impl Splitter<'_> {
    /// The patterns for `from/expr`, if there are any.
    pub(super) fn extend(&mut self, from: &[Pattern], expr: &Expr) -> Option<Vec<Pattern>> {
        let patterns = match &expr.kind {
            Kind::ContextItem => from.to_vec(),
            Kind::Step(step) => self.step(from, step, &expr.span)?,
            Kind::Path(left, right) => {
                let left = self.extend(from, left)?;
                self.extend(&left, right)?
            }
            Kind::Filter(base, predicate) if is_plain(predicate) => require(self.extend(from, base)?, predicate),
            Kind::Union(branches) | Kind::Sequence(branches) => {
                let branches: Option<Vec<_>> = branches.iter().map(|branch| self.extend(from, branch)).collect();
                branches?.concat()
            }
            _ => return None,
        };
        is_manageable(&patterns).then_some(patterns)
    }

    fn step(&mut self, from: &[Pattern], step: &Step, span: &Span) -> Option<Vec<Pattern>> {
        if matches!(step.test, NodeTest::Document(_)) || !step.predicates.iter().all(is_closed) {
            return None;
        }
        let below = |link: Link| from.iter().filter_map(move |pattern| pattern.clone().below(link.clone()));
        let plain = step.predicates.iter().all(is_plain);
        let is_for_attributes = matches!(step.test, NodeTest::Kind(NodeKind::Attribute, _));
        let patterns = match step.axis {
            _ if is_any_depth(step) => {
                from.iter().map(|pattern| Pattern { trailing_depth: true, ..pattern.clone() }).collect()
            }
            Axis::Child | Axis::Descendant if is_for_attributes => Vec::new(),
            Axis::Child => return Some(below(self.child_link(step, span)?).collect()),
            Axis::Descendant if plain => below(Link::new(true, step.test.clone())).collect(),
            Axis::Attribute if plain => {
                let link = Link::new(false, NodeTest::any(NodeKind::Attribute)).narrowed(&step.test, span);
                link.into_iter().flat_map(below).collect()
            }
            Axis::Itself if plain => narrowed(from, &step.test, span).collect(),
            Axis::DescendantOrSelf if plain => {
                let inside = below(Link::new(true, step.test.clone())).filter(|_| !is_for_attributes);
                narrowed(from, &step.test, span).chain(inside).collect()
            }
            axis if axis.is_downward() => return None,
            _ => return self.turn_round(&settled(from), step, span),
        };
        Some(step.predicates.iter().fold(patterns, require))
    }

    /// A position among siblings is a count of the siblings before, which is a condition on the node alone.
    fn child_link(&mut self, step: &Step, span: &Span) -> Option<Link> {
        if step.predicates.iter().filter(|predicate| predicate.is_positional()).count() > MAX_POSITIONAL {
            return None;
        }
        let mut link = Link::new(false, step.test.clone());
        for predicate in &step.predicates {
            if !predicate.is_positional() {
                link.require(predicate.clone());
                continue;
            }
            let condition = by_siblings(position::as_condition(predicate)?, &link, span)?;
            if let (None, Some(bound)) = (link.quota, position::upper_bound(predicate)) {
                link.quota = Some((self.tally(true, &link.test, &link.conditions), bound));
            }
            link.require(condition);
        }
        Some(link)
    }
}

/// A condition on the position among the nodes of `link`, as one on the numbers of such siblings.
fn by_siblings(mut condition: Expr, link: &Link, span: &Span) -> Option<Expr> {
    let count = |nodes| build::call("count", nodes);
    let before = count(link.as_step(Axis::PrecedingSibling, span));
    let after = position::lookahead(&condition).map(|lookahead| {
        let mut next = link.clone();
        next.conditions.push(build::first(lookahead, span));
        count(next.as_step(Axis::FollowingSibling, span))
    });
    // The usual predicates need no arithmetic for each node. Earlier siblings are left out only if none can fail.
    match (position::one_sided(&condition), &after) {
        (Some(OneSided { after: false, op, bound }), _) => {
            return Some(build::compare(op, before, build::integer(bound, span)));
        }
        (Some(OneSided { op, bound, .. }), Some(after)) if link.conditions.is_empty() => {
            return Some(build::compare(op, after.clone(), build::integer(bound, span)));
        }
        _ => {}
    }
    let position = build::add(before, build::integer(1, span));
    let size = match after {
        Some(after) => build::add(position.clone(), after),
        None => {
            let parent = build::step(Axis::Parent, NodeTest::Any, Vec::new(), span);
            count(build::path(parent, link.as_step(Axis::Child, span)))
        }
    };
    let mut is_hidden = false;
    substitute(&mut condition, &mut |part, own_focus| {
        is_hidden |= own_focus && reads_focus(part);
        match part.kind {
            Kind::Position if own_focus => Some(position.clone()),
            Kind::Last if own_focus => Some(size.clone()),
            _ => None,
        }
    });
    (!is_hidden && !condition.reads().counts()).then_some(condition)
}

pub(super) fn settled(patterns: &[Pattern]) -> Vec<Pattern> {
    patterns.iter().cloned().flat_map(Pattern::settled).collect()
}

pub(super) fn narrowed(patterns: &[Pattern], test: &NodeTest, span: &Span) -> impl Iterator<Item = Pattern> {
    settled(patterns).into_iter().filter_map(move |pattern| pattern.narrowed(test, span))
}

/// Keeps only the nodes that meet a plain predicate.
pub(super) fn require(patterns: Vec<Pattern>, predicate: &Expr) -> Vec<Pattern> {
    let mut patterns = settled(&patterns);
    patterns.iter_mut().for_each(|pattern| pattern.last_mut().require(predicate.clone()));
    patterns
}

pub(super) fn is_manageable(patterns: &[Pattern]) -> bool {
    let conditions = patterns.iter().flat_map(|pattern| &pattern.links).flat_map(|link| &link.conditions);
    patterns.len() <= MAX_PATTERNS
        && patterns.iter().all(|pattern| pattern.links.len() <= MAX_LINKS)
        && conditions.clone().map(size).sum::<usize>() <= MAX_CONDITION_SIZE
        && conditions.map(height).all(|height| height <= MAX_CONDITION_HEIGHT)
}
