//! Reads off a plan's demands what it holds, and why.
//!
//! Sizes are unknown before the input is read, so one assumption stands in for them: the document node and the
//! top-level elements may be as large as the input, and an element that a path names below them is a record.

use super::explain::{Class, Reason};
use super::needs::{Demand, DemandId, Needs, PositionId, Reach};
use super::slots::{End, PieceId, Pipeline, Results, Segment, Slot, Stage};
use crate::compile::{Expr, Kind, SlotId, Span};
use crate::model::{Axis, NameTest, NodeKind, NodeTest};

/// Where a demand's nodes lie.
#[derive(Clone, Copy, PartialEq)]
enum Zone {
    /// At least so many levels inside a node that is held anyway.
    Inside(u32),
    /// The node that a route reaches. `sifted`: a filter has passed it.
    Anchor {
        sifted: bool,
    },
    Above,
}

/// How large the nodes at a demand's positions may be.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Bulk {
    /// They have no content.
    Leaf,
    Record,
    /// A top-level element that the path singles out.
    Top,
    /// The document node, or any element at all.
    Whole,
}

pub(super) struct Classifier<'a> {
    needs: &'a Needs,
    pieces: &'a [Expr],
    slots: &'a mut [Slot],
    pub reasons: Vec<Reason>,
    /// By slot: the demand of a memo that the nodes after its own settle.
    pub late_memos: Vec<Option<DemandId>>,
    /// The slots that have been looked at.
    seen: Vec<bool>,
    /// The memo, with its demand, that holds the verdict on the nodes being looked at.
    memo: Option<(SlotId, DemandId)>,
}

impl<'a> Classifier<'a> {
    pub fn new(needs: &'a Needs, pieces: &'a [Expr], slots: &'a mut [Slot]) -> Self {
        let (late_memos, seen) = (vec![None; slots.len()], vec![false; slots.len()]);
        Self { needs, pieces, slots, reasons: Vec::new(), late_memos, seen, memo: None }
    }

    pub fn rule(&mut self, segments: &[Segment]) {
        // For each segment, the pass at whose end it is finished, if it takes that long.
        let mut finished: Vec<Option<u32>> = Vec::new();
        for segment in segments {
            let gate =
                segment.gate.and_then(|gate| self.await_globals(gate, matches!(segment.results, Results::Stream(_))));
            let earlier = segment.after.iter().fold(gate, |latest, earlier| latest.max(finished[*earlier]));
            let own = match segment.results {
                Results::Value(piece) => self.await_globals(piece, false),
                Results::Stream(slot) => {
                    self.scan(slot);
                    let is_early = self.is_early(slot);
                    let Slot::Scan(scan) = &mut self.slots[slot.0 as usize] else { return };
                    if let Some(pass) = earlier.filter(|_| !is_early) {
                        (scan.pass, scan.waits_long) = (scan.pass.max(pass + 1), true);
                        let text = "these results wait for what comes before them in the expression";
                        let mend = "-e runs several expressions side by side";
                        self.reasons.push(Reason::new(Class::TwoPass, &scan.pipeline.span, text).mended(mend));
                    }
                    (!is_early).then_some(scan.pass)
                }
            };
            finished.push(earlier.max(own));
        }
    }

    /// What is read from the document node without a scan.
    pub fn document(&mut self) {
        self.demand(DemandId::DOCUMENT, Zone::Above);
        if let Some(span) = &self.needs.printed_document {
            let reason = Reason::new(Class::Document, span, "the document node is held until it is whole");
            self.reasons.push(reason.mended("`/*` passes through as it is read"));
        }
    }

    /// The pass at whose end the scans that a piece refers to are done, if any takes that long.
    /// `holds_up`: items queue while the piece waits.
    fn await_globals(&mut self, piece: PieceId, holds_up: bool) -> Option<u32> {
        let mut globals = Vec::new();
        self.find_globals(&self.pieces[piece.0 as usize], &mut globals);
        let mut latest = None;
        for (slot, span) in globals {
            self.scan(slot);
            let is_early = self.is_early(slot);
            let Slot::Scan(scan) = &self.slots[slot.0 as usize] else { continue };
            let Pipeline { end, stages, .. } = &scan.pipeline;
            let is_distinct = stages.iter().any(|stage| matches!(stage, Stage::Distinct | Stage::Keys));
            let gathers = matches!(end, End::Collect { limit: None }) && !is_early;
            let is_in_tags =
                scan.routes.iter().all(|route| route.legs.iter().all(|leg| !leg.deep) && route.legs.len() <= 2);
            let reason = match () {
                () if holds_up && is_early && is_in_tags && stages.len() <= 2 => {
                    Reason::new(Class::Forward, &span, "is kept")
                }
                () if holds_up && is_early => Reason::new(Class::Window, &span, "results wait until this has passed"),
                () if holds_up => {
                    let reason = Reason::new(Class::TwoPass, &span, "this is not settled until the input ends");
                    let is_rooted = scan.routes.iter().all(|route| route.legs.first().is_some_and(|leg| !leg.deep));
                    let mend = "an input may have many top-level elements: `ancestor::a/@b` and `/a[1]/b[1]` are \
                                settled at once, where `/a/@b` and `/a/b` are not";
                    if is_rooted && matches!(end, End::Collect { .. }) { reason.mended(mend) } else { reason }
                }
                () if gathers && !is_distinct => Reason::new(Class::Document, &span, "all of these are needed at once"),
                () => Reason::new(Class::Forward, &span, "is worked out as the input passes"),
            };
            self.reasons.extend((reason.class > Class::Forward).then_some(reason));
            if gathers && holds_up && !is_distinct {
                self.reasons.push(Reason::new(Class::Forward, &span, "what is read of all of these is held"));
            }
            latest = latest.max((!is_early).then_some(scan.pass));
        }
        latest
    }

    fn refers_to_scans(&self, piece: PieceId) -> bool {
        let mut globals = Vec::new();
        self.find_globals(&self.pieces[piece.0 as usize], &mut globals);
        !globals.is_empty()
    }

    fn find_globals(&self, expr: &Expr, found: &mut Vec<(SlotId, Span)>) {
        if let Kind::Global(slot) = expr.kind {
            found.push((slot, expr.span.clone()));
        }
        expr.operands().into_iter().for_each(|(operand, _)| self.find_globals(operand, found));
    }

    /// Whether a scan is expected to be done long before the input ends.
    fn is_early(&self, slot: SlotId) -> bool {
        let Slot::Scan(scan) = &self.slots[slot.0 as usize] else { return false };
        let is_bounded = scan.routes.iter().flat_map(|route| &route.legs).all(|leg| {
            !leg.deep && (leg.quota.is_some() || matches!(leg.test, NodeTest::Kind(NodeKind::Attribute, _)))
        });
        let has_limit = scan.pipeline.stages.iter().any(|stage| matches!(stage, Stage::Pick { limit: Some(_), .. }));
        (is_bounded && scan.routes.iter().all(|route| !route.legs.is_empty()) || has_limit) && !scan.waits_long
    }

    fn scan(&mut self, slot: SlotId) {
        let index = slot.0 as usize;
        let (Slot::Scan(scan), false) = (&self.slots[index], std::mem::replace(&mut self.seen[index], true)) else {
            return;
        };
        let pipeline = scan.pipeline.clone();
        let mut globals = None;
        for stage in &pipeline.stages {
            match stage {
                Stage::Filter(piece) | Stage::Map { body: piece, .. } | Stage::Step { body: piece, .. } => {
                    globals = globals.max(self.await_globals(*piece, true));
                }
                Stage::Pick { predicate, lookahead, .. } => {
                    globals = globals.max(self.await_globals(*predicate, true));
                    let span = &self.pieces[predicate.0 as usize].span;
                    let text = format!("the latest {} wait, since they may be the last", lookahead);
                    self.reasons.extend((*lookahead > 0).then(|| Reason::new(Class::Window, span, text)));
                }
                Stage::Distinct | Stage::Keys => {
                    self.reasons.push(Reason::new(Class::Forward, &pipeline.span, "each distinct value is held"));
                }
            }
        }
        if let End::Fold(_, rest) = &pipeline.end {
            globals = rest.iter().fold(globals, |latest, piece| latest.max(self.await_globals(*piece, true)));
        }
        let known = self.reasons.len();
        self.queues(&pipeline);
        let waits_for_ends = self.reasons[known..].iter().any(|reason| reason.class == Class::TwoPass);
        if let Slot::Scan(scan) = &mut self.slots[index] {
            let may_wait = self.reasons.len() > known;
            scan.pass = globals.map_or(0, |pass| pass + 1) + u32::from(may_wait);
            scan.waits_long = globals.is_some() || waits_for_ends;
        }
    }

    fn queues(&mut self, pipeline: &Pipeline) {
        for demand in pipeline.demands.first().into_iter().flatten() {
            self.demand(*demand, Zone::Anchor { sifted: false });
        }
    }

    fn demand(&mut self, id: DemandId, zone: Zone) {
        let demand = self.needs.demand(id);
        if let Some(span) = &demand.read_at {
            self.content(demand, zone, span, "the text of this is buffered");
        } else if let Some(span) = &demand.begun_at
            && !matches!(zone, Zone::Inside(_))
            && self.bulk(demand) > Bulk::Leaf
        {
            self.reasons.push(Reason::new(
                Class::Subtree,
                span,
                "an element's text is buffered until it differs from this",
            ));
        }
        let mut zone = zone;
        for next_id in &demand.next {
            let next = self.needs.demand(*next_id);
            match &next.reach {
                _ if next.is_for_output || next.positions.is_empty() => {}
                Reach::Start | Reach::Same => self.demand(*next_id, zone),
                Reach::Kept(slot) => {
                    self.kept(*slot, *next_id, zone);
                    // A position is only an operand of the condition that it stands in.
                    let is_operand = self.memo.is_some() && matches!(self.slots[slot.0 as usize], Slot::Count { .. });
                    if matches!(zone, Zone::Anchor { .. }) && !is_operand {
                        zone = Zone::Anchor { sifted: true };
                    }
                }
                Reach::Step { axis, window, .. } => {
                    let onward = self.step(demand, zone, *axis, window.is_some(), next);
                    self.under_memo(self.memo.filter(|_| *axis == Axis::Itself), *next_id, onward);
                }
            }
        }
    }

    fn under_memo(&mut self, memo: Option<(SlotId, DemandId)>, id: DemandId, zone: Zone) {
        let outer = std::mem::replace(&mut self.memo, memo);
        self.demand(id, zone);
        self.memo = outer;
    }

    fn step(&mut self, from: &Demand, zone: Zone, axis: Axis, is_windowed: bool, to: &Demand) -> Zone {
        let span = &to.span;
        match (axis, zone) {
            (Axis::Itself, _) => zone,
            (Axis::Attribute | Axis::Namespace | Axis::Child | Axis::Descendant, Zone::Inside(level)) => {
                Zone::Inside(level + 1)
            }
            (Axis::DescendantOrSelf, Zone::Inside(_)) => zone,
            (Axis::Attribute | Axis::Namespace, _) => zone,
            (Axis::Child | Axis::Descendant | Axis::DescendantOrSelf, _) => {
                if is_windowed && zone == Zone::Above && self.bulk(from) > Bulk::Record {
                    self.reasons.push(Reason::new(Class::Window, span, "results wait until this has passed"));
                } else {
                    self.content(from, zone, span, "this is buffered");
                }
                Zone::Inside(u32::from(axis != Axis::DescendantOrSelf))
            }
            (Axis::Parent, Zone::Inside(level @ 1..)) => Zone::Inside(level - 1),
            (Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf, _) => Zone::Above,
            (Axis::FollowingSibling | Axis::PrecedingSibling, Zone::Inside(1..)) => zone,
            _ if is_windowed => {
                if !axis.is_reverse() {
                    self.looks_past_end(from, zone, span);
                }
                self.reasons.push(Reason::new(Class::Window, span, "so many neighbours are held"));
                Zone::Inside(0)
            }
            _ => {
                let is_siblings = matches!(axis, Axis::FollowingSibling | Axis::PrecedingSibling);
                let class = if is_siblings && self.has_small_parents(from) { Class::Subtree } else { Class::Document };
                let mend = "a position such as [1] makes it a window";
                self.reasons.push(Reason::new(class, span, "all of these are held").mended(mend));
                Zone::Inside(0)
            }
        }
    }

    /// What follows the demand's nodes is read, so all that is inside one waits for its end too.
    fn looks_past_end(&mut self, demand: &Demand, zone: Zone, span: &Span) {
        if let Some((slot, reads)) = self.memo {
            self.late_memos[slot.0 as usize] = Some(reads);
        }
        if let (Zone::Above, Bulk::Top | Bulk::Whole) | (Zone::Anchor { sifted: false }, Bulk::Whole) =
            (zone, self.bulk(demand))
        {
            let class = if self.memo.is_some() { Class::TwoPass } else { Class::Document };
            let reason = Reason::new(class, span, "this is not settled until after an outermost element");
            self.reasons.push(reason.mended("name the element, or leave out the outermost with `/*//`"));
        }
    }

    /// Something inside the demand's nodes is read.
    fn content(&mut self, demand: &Demand, zone: Zone, span: &Span, text: &str) {
        let reason = match (zone, self.bulk(demand)) {
            (Zone::Inside(_), _) | (_, Bulk::Leaf) => return,
            (_, Bulk::Record) | (Zone::Anchor { .. }, Bulk::Top) => Reason::new(Class::Subtree, span, text),
            (Zone::Anchor { sifted: true }, _) => Reason::new(Class::Subtree, span, text),
            _ => Reason::new(Class::Document, span, format!("{text}, for an element that may span the whole input"))
                .mended("name the element, or a position such as [1] among its children"),
        };
        self.reasons.push(reason);
    }

    fn kept(&mut self, slot: SlotId, id: DemandId, zone: Zone) {
        let demand = self.needs.demand(id);
        let span = &demand.span;
        let is_new = !std::mem::replace(&mut self.seen[slot.0 as usize], true);
        match self.slots[slot.0 as usize].clone() {
            Slot::Running(running) if !matches!(zone, Zone::Inside(_)) => {
                let reason = match (zone, self.bulk(demand), &running.pipeline.end) {
                    (_, Bulk::Leaf, _) => return,
                    (_, Bulk::Record, _) | (Zone::Anchor { .. }, Bulk::Top, _) => {
                        Reason::new(Class::Subtree, span, "this is read from each record")
                    }
                    (_, Bulk::Top, End::Exists) => Reason::new(Class::Window, span, "results wait until this is found"),
                    _ => Reason::new(Class::TwoPass, span, "this is not settled until an outermost element ends")
                        .mended("name the element, or a position such as [1] among its children"),
                };
                self.reasons.push(reason);
                self.demand(id, Zone::Inside(0));
            }
            Slot::Count { tally, after, cap } => {
                let Slot::Tally(counted) = self.slots[tally.0 as usize].clone() else { return };
                let is_inside = counted.siblings && matches!(zone, Zone::Inside(1..));
                let is_near = counted.siblings && self.has_small_parents(demand);
                let reason = match (after, cap) {
                    _ if is_inside => None,
                    (false, None) => None,
                    (false, Some(_)) => Some(Reason::new(Class::Window, span, "earlier nodes are counted, not held")),
                    (true, Some(_)) => {
                        Some(Reason::new(Class::Window, span, "results wait until enough have followed"))
                    }
                    (true, None) if is_near => {
                        Some(Reason::new(Class::Subtree, span, "results wait for their parent's end"))
                    }
                    (true, None) => {
                        let is_late = counted.filter.is_some_and(|filter| self.refers_to_scans(filter));
                        let class = if is_late { Class::Document } else { Class::TwoPass };
                        Some(Reason::new(class, span, "results wait until all have followed"))
                    }
                };
                self.reasons.extend(reason);
                if after && !is_inside {
                    self.looks_past_end(demand, zone, span);
                }
                if let Some(members) = counted.demand.filter(|_| is_new) {
                    self.under_memo(None, members, if is_inside { zone } else { Zone::Anchor { sifted: false } });
                }
            }
            Slot::Memo(piece) => {
                // One that waits for a scan would hold what it reads of every large node until the input ends.
                self.under_memo((!self.refers_to_scans(piece)).then_some((slot, id)), id, zone);
            }
            _ => self.demand(id, zone),
        }
    }

    fn bulk(&self, demand: &Demand) -> Bulk {
        let largest = |one: Bulk, other: Bulk| if other > one { other } else { one };
        demand.positions.iter().map(|position| self.bulk_at(*position)).fold(Bulk::Leaf, largest)
    }

    fn bulk_at(&self, id: PositionId) -> Bulk {
        let position = self.needs.nfa.get(id);
        let is_named = matches!(&position.test, NodeTest::Kind(_, name) if *name != NameTest::Any);
        match () {
            () if id == PositionId::DOCUMENT => Bulk::Whole,
            () if !position.admits(NodeKind::Element) => Bulk::Leaf,
            () if position.parent != PositionId::DOCUMENT => Bulk::Record,
            () if !position.deep => Bulk::Top,
            () if is_named || position.guard.is_some() => Bulk::Record,
            () => Bulk::Whole,
        }
    }

    fn has_small_parents(&self, demand: &Demand) -> bool {
        demand.positions.iter().all(|position| self.bulk_at(self.needs.nfa.get(*position).parent) <= Bulk::Record)
    }
}
