//! Asks an operation for its items one by one.

use super::cache::Fill;
use super::flow::{Flow, MORE, Need, Sink, visit, visit_seq};
use super::frame::{Binding, Frame, Held, ItemRef};
use super::machine::Eval;
use super::op::{Action, Merge, Op};
use super::paths::require_node;
use crate::model::{Result, Seq};

/// Where an operation's items come from.
pub(super) enum Source<'o> {
    /// They exist, so their number is known and any can be reached at once.
    Stored(Seq),
    /// They are made as they are needed, by [`Eval::stream`].
    Lazy(&'o Op),
}

impl Eval<'_> {
    pub(super) fn each(&self, op: &Op, frame: &Frame<'_>, need: Need, sink: &mut Sink<'_>) -> Flow {
        let blame = |error| frame.blame(error, op);
        match &op.action {
            Action::ContextItem => sink(frame.focus.context_item().map_err(blame)?),
            Action::Root => sink(ItemRef::Node(frame.focus.document().map_err(blame)?)),
            Action::Variable(variable) => match self.variable(*variable, frame).map_err(blame)? {
                Held::Item(item) => sink(item),
                Held::Seq(value) => visit_seq(value, need, sink),
            },
            _ => self.drain(&self.source(op, frame, need)?, frame, need, sink),
        }
    }

    #[inline]
    pub(super) fn drain(&self, source: &Source<'_>, frame: &Frame<'_>, need: Need, sink: &mut Sink<'_>) -> Flow {
        match source {
            Source::Stored(value) => visit_seq(value, need, sink),
            Source::Lazy(op) => self.stream(op, frame, need, sink),
        }
    }

    /// Stores the items only if that is no more work than making them one by one.
    pub(super) fn source<'o>(&self, op: &'o Op, frame: &Frame<'_>, need: Need) -> Result<Source<'o>> {
        let or_else =
            |known: Option<Seq>, op| known.map_or_else(|| self.source(op, frame, need), |v| Ok(Source::Stored(v)));
        match &op.action {
            Action::Cached(invariant, inner) => {
                or_else(self.cached_value(invariant, inner, frame, Fill::OnReuse)?, inner)
            }
            Action::Candidates(join) => or_else(self.candidates(join, frame)?, &join.items),
            Action::If(parts) => self.source(self.branch(parts, frame)?, frame, need),
            Action::Reversed(nodes) if need == Need::Witness => self.source(nodes, frame, need),
            Action::Slice(items, indexes) if !items.is_made_lazily() => {
                self.value(items, frame).map(|items| Source::Stored(items.slice(indexes.clone())))
            }
            Action::Path(_, Merge::Sort) | Action::Union(_) if need == Need::Witness && op.shape.nodes => {
                Ok(Source::Lazy(op))
            }
            _ if op.is_made_lazily() => Ok(Source::Lazy(op)),
            _ => self.value(op, frame).map(Source::Stored),
        }
    }

    /// Runs an operation that [`source`](Self::source) found to be lazy.
    pub(super) fn stream(&self, op: &Op, frame: &Frame<'_>, need: Need, sink: &mut Sink<'_>) -> Flow {
        self.deeper(|| match &op.action {
            Action::Route(hops) => self.route(op, hops, frame, need, |node| sink(ItemRef::Node(node))),
            Action::Path(path, merge) => self.path(path, *merge, frame, need, sink),
            Action::Map(map) => {
                self.each_focus(map, frame, need, &mut |frame| self.each_or_skip(&map.body, frame, need, sink))
            }
            Action::Filter(items, predicate) => self.filter(items, predicate, frame, need, sink),
            Action::Slice(items, indexes) => {
                let source = self.source(items, frame, Need::Order)?;
                self.window(&source, indexes.clone(), frame, Need::Order, &mut |item, _| sink(item))
            }
            Action::Sequence(parts) => visit(parts, need, |part| self.each(part, frame, need, sink)),
            Action::Union(operands) => visit(operands, need, |operand| {
                self.each(operand, frame, need, &mut |item| require_node(item, operand, frame).and_then(|_| sink(item)))
            }),
            Action::For(variable, parts) => self.each(&parts[0], frame, need, &mut |item| {
                frame.with(Binding::Item(*variable, item), |frame| self.each(&parts[1], frame, need, sink))
            }),
            Action::Let(variable, parts) => {
                frame.with_lazy(*variable, &parts[0], |frame| self.each(&parts[1], frame, need, sink))
            }
            _ => visit_seq(&self.value(op, frame)?, need, sink),
        })
    }

    /// The right operand of `/` or `!` for one item. If errors are skipped, it gives all of its items or none.
    #[inline]
    pub(super) fn each_or_skip(&self, op: &Op, frame: &Frame<'_>, need: Need, sink: &mut Sink<'_>) -> Flow {
        let cannot_fail = || matches!((&op.action, frame.focus.item), (Action::Route(_), Some(ItemRef::Node(_))));
        if !self.skips_errors() || cannot_fail() {
            return self.each(op, frame, need, sink);
        }
        match self.value(op, frame) {
            Ok(value) => visit_seq(&value, need, sink),
            Err(error) => self.skip(error).and(MORE),
        }
    }

    pub(super) fn count(&self, items: &Op, frame: &Frame<'_>) -> Result<usize> {
        match self.source(items, frame, Need::Order)? {
            Source::Stored(value) => Ok(value.len()),
            Source::Lazy(items) => {
                let mut count = 0;
                _ = self.stream(items, frame, Need::Order, &mut |_| {
                    count += 1;
                    MORE
                })?;
                Ok(count)
            }
        }
    }
}

impl Op {
    /// Whether its first items, in order, may cost less than all of them.
    pub(super) fn is_made_lazily(&self) -> bool {
        match &self.action {
            Action::Path(_, merge) => *merge != Merge::Sort,
            Action::Route(_) | Action::Map(_) | Action::Filter(..) | Action::Sequence(_) | Action::Candidates(_) => {
                true
            }
            Action::For(..) | Action::Let(..) | Action::If(_) => true,
            Action::Slice(inner, _) | Action::Cached(_, inner) => inner.is_made_lazily(),
            _ => false,
        }
    }
}
