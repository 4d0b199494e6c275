//! Loops that set the focus: predicates, and the common part of `/` and `!`.

use std::ops::Range;

use super::flow::{ENOUGH, Flow, MORE, Need, Sink, visit_seq};
use super::frame::{Focus, Frame, ItemRef};
use super::machine::Eval;
use super::op::{Action, Counts, Loop, Op, Predicate};
use super::sequences::Source;
use crate::model::{Atomic, CompareOp, Item, Result, Seq};

pub(super) const EVERY_INDEX: Range<usize> = 0..usize::MAX;

/// Narrows indexes, which count from 0, towards those whose position stands in the relation `op` to `limit`.
pub(super) fn narrow(indexes: Range<usize>, op: CompareOp, limit: f64) -> Range<usize> {
    // The casts saturate, and NaN is never equal, less or greater.
    let (below, up_to) = ((limit.ceil() - 1.0) as usize, limit.floor() as usize);
    let allowed = match op {
        CompareOp::Ne => EVERY_INDEX,
        _ if limit.is_nan() => 0..0,
        CompareOp::Eq => below..up_to,
        CompareOp::Lt => 0..below,
        CompareOp::Le => 0..up_to,
        CompareOp::Gt => up_to..usize::MAX,
        CompareOp::Ge => below..usize::MAX,
    };
    indexes.start.max(allowed.start)..indexes.end.min(allowed.end)
}

/// The value as a double, if it is a number and the double compares with every position just as it does.
pub(super) fn as_limit(value: &Seq) -> Option<f64> {
    let (limit, precision) = match value.single()?.as_atomic()? {
        Atomic::Integer(value, _) => (*value as f64, f64::MANTISSA_DIGITS),
        Atomic::Double(value) => (*value, f64::MANTISSA_DIGITS),
        Atomic::Float(value) => (f64::from(*value), f32::MANTISSA_DIGITS),
        // Rounding may move a decimal onto a position, but never past one.
        number @ Atomic::Decimal(value) => {
            (number.as_double().filter(|limit| value.is_integer() || limit.fract() != 0.0)?, f64::MANTISSA_DIGITS)
        }
        _ => return None,
    };
    (limit.is_nan() || limit.abs() < (1_u64 << precision) as f64).then_some(limit)
}

impl Counts {
    /// Items have positions only if they come in order.
    fn need(self, outer: Need) -> Need {
        if self == Self::Nothing { outer } else { Need::Order }
    }
}

impl Eval<'_> {
    pub(super) fn each_focus(
        &self,
        Loop { items, counts, .. }: &Loop,
        frame: &Frame<'_>,
        need: Need,
        body: &mut dyn FnMut(&Frame<'_>) -> Flow,
    ) -> Flow {
        if *counts == Counts::Nothing {
            return self.each(items, frame, need, &mut |item| body(&frame.with_focus(Focus::of(item))));
        }
        let (source, size) = self.measure(items, *counts, frame, Need::Order)?;
        self.window(&source, EVERY_INDEX, frame, Need::Order, &mut |item, position| {
            body(&frame.with_focus(Focus::of(item).at(position, size)))
        })
    }

    /// The items, and how many they are if that is needed.
    fn measure<'o>(
        &self,
        items: &'o Op,
        counts: Counts,
        frame: &Frame<'_>,
        need: Need,
    ) -> Result<(Source<'o>, Option<usize>)> {
        Ok(match &items.action {
            _ if counts != Counts::Size => (self.source(items, frame, need)?, None),
            // Walking twice is cheaper than storing.
            Action::Route(hops) if hops.iter().all(|hop| hop.conditions.is_empty()) => {
                (Source::Lazy(items), Some(self.count(items, frame)?))
            }
            _ => {
                let value = self.value(items, frame)?;
                let size = value.len();
                (Source::Stored(value), Some(size))
            }
        })
    }

    /// Hands over the items at `indexes` with their positions, and makes none after them.
    pub(super) fn window(
        &self,
        source: &Source<'_>,
        indexes: Range<usize>,
        frame: &Frame<'_>,
        need: Need,
        sink: &mut dyn FnMut(ItemRef<'_>, usize) -> Flow,
    ) -> Flow {
        let items = match source {
            _ if indexes.is_empty() => return MORE,
            Source::Lazy(items) => items,
            Source::Stored(value) => {
                let mut position = indexes.start;
                return visit_seq(&value.slice(indexes), need, &mut |item| {
                    position += 1;
                    sink(item, position)
                });
            }
        };
        let (mut position, mut is_through) = (0, false);
        let flow = self.stream(items, frame, need, &mut |item| {
            position += 1;
            if position > indexes.start && sink(item, position)?.is_break() {
                return ENOUGH;
            }
            is_through = position == indexes.end;
            if is_through { ENOUGH } else { MORE }
        });
        if is_through { MORE } else { flow }
    }

    pub(super) fn filter(
        &self,
        items: &Op,
        predicate: &Predicate,
        frame: &Frame<'_>,
        need: Need,
        sink: &mut Sink<'_>,
    ) -> Flow {
        let need = predicate.counts.need(need);
        let (source, size) = self.measure(items, predicate.counts, frame, need)?;
        self.sift(&source, size, predicate, frame, need, sink)
    }

    fn sift(
        &self,
        source: &Source<'_>,
        size: Option<usize>,
        predicate: &Predicate,
        frame: &Frame<'_>,
        need: Need,
        sink: &mut Sink<'_>,
    ) -> Flow {
        self.window(source, self.indexes(predicate, size, frame)?, frame, need, &mut |item, position| {
            let frame = frame.with_focus(Focus::of(item).at(position, size));
            match self.holds(&predicate.condition, predicate.may_be_number, &frame) {
                Ok(true) => sink(item),
                Ok(false) => MORE,
                Err(error) => self.skip(error).and(MORE),
            }
        })
    }

    /// Where the items that pass can stand. A limit that is no plain number is left to the predicate itself.
    fn indexes(&self, predicate: &Predicate, size: Option<usize>, frame: &Frame<'_>) -> Result<Range<usize>> {
        predicate.limits.iter().try_fold(EVERY_INDEX, |indexes, (op, limit)| {
            let any_item = Item::from(false);
            match self.value(limit, &frame.with_focus(Focus::item(&any_item).at(1, size))) {
                Ok(value) => Ok(as_limit(&value).map_or(indexes.clone(), |limit| narrow(indexes, *op, limit))),
                Err(error) if error.is_fatal() => Err(error),
                Err(_) => Ok(indexes),
            }
        })
    }

    pub(super) fn filter_siblings(&self, nodes: &Op, predicates: &[Predicate], frame: &Frame<'_>) -> Result<Seq> {
        let parent = |item: &Item| item.as_node().and_then(|node| node.parent()).map(|parent| parent.key());
        let mut nodes: Vec<Item> = self.value(nodes, frame)?.into_iter().collect();
        nodes.sort_by_key(parent);
        let mut kept = Vec::new();
        for siblings in nodes.chunk_by(|one, other| parent(one) == parent(other)) {
            let mut left = siblings.to_vec();
            for predicate in predicates {
                let (size, source) = (Some(left.len()), Source::Stored(std::mem::take(&mut left).into()));
                _ = self.sift(&source, size, predicate, frame, Need::Order, &mut |item| {
                    left.push(item.to_item());
                    MORE
                })?;
            }
            kept.append(&mut left);
        }
        kept.sort_by(|one, other| one.as_node().cmp(&other.as_node()));
        Ok(kept.into())
    }
}
