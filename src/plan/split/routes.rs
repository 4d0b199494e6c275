//! Divides patterns between the automaton and a filter.

use super::pattern::{Link, Origin, Pattern};
use super::{Guard, Splitter};
use crate::compile::{Expr, Span, Step};
use crate::model::{Axis, NodeKind, NodeTest};
use crate::plan::algebra::build;
use crate::plan::slots::{Leg, Route};

impl Splitter<'_> {
    /// Routes that reach at least the patterns' nodes, and the condition that a node they reach is one of those.
    pub(super) fn routes(&mut self, patterns: &[Pattern], span: &Span) -> (Vec<Route>, Option<Expr>) {
        let links = || patterns.iter().flat_map(|pattern| &pattern.links);
        let is_exact = links().all(|link| {
            let decides = |guard: Guard| !(self.skip_errors && guard.can_fail());
            link.conditions.iter().all(|condition| self.guard_of(link, condition).is_some_and(decides))
        });
        let routes = patterns.iter().map(|pattern| self.route(pattern, is_exact, |_| true)).collect();
        let filter = match patterns {
            _ if is_exact => None,
            [only] if let Some(filter) = self.filter_at_fixed_heights(only, span) => Some(filter),
            _ => build::any(patterns.iter().map(|pattern| pattern.as_condition(Origin::Document, span)).collect()),
        };
        (routes, filter)
    }

    fn guard_of(&self, link: &Link, condition: &Expr) -> Option<Guard> {
        matches!(link.test, NodeTest::Kind(NodeKind::Element, _)).then(|| Guard::of(condition, self.rules))?
    }

    pub(super) fn route(&mut self, pattern: &Pattern, is_exact: bool, is_usable: fn(&Guard) -> bool) -> Route {
        let legs = pattern.links[1..].iter().map(|link| {
            let guards = link.conditions.iter().filter_map(|condition| self.guard_of(link, condition));
            let guard = self.parts.guards.add(guards.filter(is_usable).collect());
            Leg { deep: link.deep, test: link.test.clone(), guard, quota: link.quota }
        });
        Route { legs: legs.collect(), is_exact }
    }

    /// The conditions that guards leave open, if each is on the ancestor a fixed number of levels up. Nothing that
    /// the automaton has checked need then be checked again.
    fn filter_at_fixed_heights(&self, pattern: &Pattern, span: &Span) -> Option<Expr> {
        let mut terms = Vec::new();
        for (index, link) in pattern.links.iter().enumerate() {
            if link.deep && !terms.is_empty() {
                return None;
            }
            // A guard that fails lets the node through, for the evaluator to meet the error if it matters.
            let is_open = |condition: &&Expr| self.guard_of(link, condition).is_none_or(|guard| guard.can_fail());
            let Some(open) = build::all(link.conditions.iter().filter(is_open).cloned().collect()) else { continue };
            let height = pattern.links.len() - 1 - index;
            let mut up = vec![Step { axis: Axis::Parent, test: NodeTest::Any, predicates: Vec::new() }; height];
            terms.push(match up.last_mut() {
                Some(top) => {
                    top.predicates.push(open);
                    build::steps(up, span)
                }
                None => open,
            });
        }
        build::all(terms)
    }
}
