//! What stands in the way of a plan when the input never ends, or is read a stretch at a time.

use super::needs::{Demand, DemandId, PositionId, Reach};
use super::{Class, End, Plan, Reason, Scan, Slot, Stage, Strategy, Streaming};
use crate::compile::{SlotId, Span};
use crate::model::{Axis, NameTest, NodeKind, NodeTest};

const LAST: &str = "which of these are the last is known only at the end";

impl Scan {
    /// Whether it reads only so many nodes at the start of a document, as `/log[1]/@host` does.
    pub fn reads_only_the_head(&self) -> bool {
        self.routes.iter().all(|route| {
            let is_attribute = |test: &NodeTest| matches!(test, NodeTest::Kind(NodeKind::Attribute, _));
            !route.legs.is_empty()
                && route.legs.iter().all(|leg| !leg.deep && (leg.quota.is_some() || is_attribute(&leg.test)))
        })
    }

    /// Whether it can have all its items before the input ends.
    pub fn can_finish(&self) -> bool {
        self.reads_only_the_head()
            || matches!(self.pipeline.end, End::Exists | End::Collect { limit: Some(_) })
            || self.pipeline.stages.iter().any(|stage| matches!(stage, Stage::Pick { limit: Some(_), .. }))
    }
}

impl Streaming {
    /// The scans that are in use, in order.
    pub fn scans(&self) -> impl Iterator<Item = (SlotId, &Scan)> {
        self.active.iter().filter_map(|slot| match self.slot(*slot) {
            Slot::Scan(scan) => Some((*slot, scan)),
            _ => None,
        })
    }

    fn demands(&self) -> impl Iterator<Item = &Demand> {
        (0..self.needs.demand_count()).map(|id| self.needs.demand(DemandId(id as u32)))
    }

    /// Whether the neighbours that a demand holds or counts all lie in one record. As for the classes, an element
    /// that the path names below the top level, or with `//`, is taken for a record.
    fn stays_in_a_record(&self, demand: &Demand) -> bool {
        let is_sideways = match &demand.reach {
            Reach::Step { axis, .. } => !matches!(axis, Axis::Following | Axis::Preceding),
            Reach::Kept(slot) => match self.slot(*slot) {
                Slot::Count { tally, .. } => matches!(self.slot(*tally), Slot::Tally(tally) if tally.siblings),
                _ => false,
            },
            Reach::Start | Reach::Same => return true,
        };
        let has_small_parent = |id: &PositionId| {
            let node = self.needs.nfa.get(*id);
            let parent = self.needs.nfa.get(node.parent);
            let is_named = matches!(&parent.test, NodeTest::Kind(_, name) if *name != NameTest::Any);
            node.parent != PositionId::DOCUMENT && (parent.parent != PositionId::DOCUMENT || parent.deep && is_named)
        };
        is_sideways && demand.positions.iter().all(has_small_parent)
    }
}

impl Plan {
    fn scans(&self) -> impl Iterator<Item = &Scan> {
        let streaming = if let Strategy::Stream(streaming) = &self.strategy { Some(streaming) } else { None };
        streaming.into_iter().flat_map(|streaming| streaming.scans()).map(|(_, scan)| scan)
    }

    /// The part of the expression that each scan stands for, in order.
    pub fn scan_spans(&self) -> impl Iterator<Item = &Span> {
        self.scans().map(|scan| &scan.pipeline.span)
    }

    /// Why it would hold more and more of an endless input, or wait for its end with no value to show meanwhile.
    pub fn needs_an_end(&self) -> Option<Reason> {
        if self.class() == Class::Document {
            let whole = || Reason::new(Class::Document, &(0..0), "the whole tree is built");
            return Some(self.costliest().cloned().unwrap_or_else(whole));
        }
        let is_document =
            |scan: &&Scan| scan.pipeline.stages.is_empty() && scan.routes.iter().any(|route| route.legs.is_empty());
        if let Some(scan) = self.scans().filter(|scan| matches!(scan.pipeline.end, End::Output)).find(is_document) {
            return Some(Reason::new(Class::Document, &scan.pipeline.span, "the document is whole only at the end"));
        }
        let looks_ahead = |stage: &Stage| matches!(stage, Stage::Pick { lookahead: 1.., .. });
        let scan =
            self.scans().find(|scan| !scan.reads_only_the_head() && scan.pipeline.stages.iter().any(looks_ahead))?;
        Some(Reason::new(Class::Window, &scan.pipeline.span, LAST))
    }

    /// The places that count what follows a record, as `last()` does.
    pub fn counts_later_records(&self) -> impl Iterator<Item = Reason> {
        let streaming = if let Strategy::Stream(streaming) = &self.strategy { Some(streaming) } else { None };
        streaming.into_iter().flat_map(|streaming| {
            let counts_later = |demand: &&Demand| {
                matches!(demand.reach, Reach::Kept(slot) if matches!(streaming.slot(slot), Slot::Count { after: true, .. }))
            };
            let demands = streaming.demands().filter(counts_later).filter(|demand| !streaming.stays_in_a_record(demand));
            demands.map(|demand| Reason::new(Class::Window, &demand.span, LAST).mended("name a record around them, as in `//order/line[last()]`"))
        })
    }

    /// An aggregate whose value is final only when the input ends.
    pub fn endless_aggregate(&self) -> Option<&Span> {
        let is_endless = |scan: &&Scan| !matches!(scan.pipeline.end, End::Output) && !scan.can_finish();
        self.scans().find(is_endless).map(|scan| &scan.pipeline.span)
    }

    /// Why it holds a record's neighbours, which a checkpoint has no place for. A header is simply read again.
    pub fn holds_between_records(&self) -> Option<&Reason> {
        let Strategy::Stream(streaming) = &self.strategy else { return self.costliest() };
        let looks_sideways = |demand: &&Demand| match &demand.reach {
            Reach::Step { axis, .. } => {
                matches!(axis, Axis::Following | Axis::Preceding | Axis::FollowingSibling | Axis::PrecedingSibling)
            }
            Reach::Kept(slot) => matches!(streaming.slot(*slot), Slot::Count { .. }),
            Reach::Start | Reach::Same => false,
        };
        let holds_neighbours = |reason: &Reason| {
            let mut meant = streaming.demands().filter(|demand| demand.span == reason.span).filter(looks_sideways);
            meant.any(|demand| !streaming.stays_in_a_record(demand))
        };
        self.reasons.iter().find(|reason| reason.class >= Class::Window && holds_neighbours(reason))
    }
}
