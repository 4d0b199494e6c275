//! The demands of slots and of results.

use super::flow::{Analysis, Flow, Traced};
use super::{Accept, DemandId, PositionId, Reach};
use crate::compile::{Expr, SlotId, Span};
use crate::model::{Axis, Keep, NodeKind, NodeTest};
use crate::plan::ResultUse;
use crate::plan::slots::{End, Pipeline, Results, Route, Segment, Slot, Stage};

impl<'a> Analysis<'a> {
    /// `anonymous`: results are only counted, so which node each is does not matter.
    pub fn segment(&mut self, segment: &Segment, results: ResultUse, anonymous: bool) -> Traced {
        let value = |this: &mut Self, piece: crate::plan::PieceId| {
            let span = &this.pieces[piece.0 as usize].span;
            let document = Flow::of(this.needs.fork(DemandId::DOCUMENT, Reach::Same, span));
            Ok((this.piece(piece, &document)?, span.clone()))
        };
        segment.gate.map(|gate| value(self, gate)).transpose()?;
        let (items, span) = match segment.results {
            Results::Stream(slot) => (self.start_scan(slot, anonymous)?, 0..0),
            Results::Value(piece) => value(self, piece)?,
        };
        let first_new = self.needs.demand_count();
        self.print(&items, results, &span);
        for id in first_new..self.needs.demand_count() {
            self.needs.demand_mut(DemandId(id as u32)).is_for_output = true;
        }
        Ok(())
    }

    fn print(&mut self, items: &Flow<'a>, results: ResultUse, span: &Span) {
        match results {
            ResultUse::Count => return,
            ResultUse::Remainder => return self.keep(items, Keep::NODE),
            ResultUse::Text => return self.keep(items, Keep::VALUE),
            ResultUse::Markup => {}
            ResultUse::InContext => {
                let ancestors = self.along(items, Axis::Ancestor, &NodeTest::Any, span);
                self.tags(&ancestors, span);
            }
            ResultUse::Subtree => self.subtree(items, span),
        }
        self.keep(items, Keep::MARKUP);
        let admits = |this: &Self, kind| {
            let mut positions = items.nodes.iter().flat_map(|node| &this.needs.demand(*node).positions);
            positions.any(|position| this.needs.nfa.get(*position).admits(kind))
        };
        self.needs.namespaces |= admits(self, NodeKind::Element);
        let mut demands = items.nodes.iter().map(|node| self.needs.demand(*node));
        if let Some(document) = demands.find(|demand| demand.positions == [PositionId::DOCUMENT]) {
            self.needs.printed_document = Some(document.span.clone());
        }
        if admits(self, NodeKind::Document) {
            let document = self.along(items, Axis::Itself, &NodeTest::any(NodeKind::Document), span);
            let children = self.along(&document, Axis::Child, &NodeTest::Any, span);
            self.keep(&children, Keep::MARKUP);
        }
    }

    /// The value of a scan.
    pub(super) fn scan(&mut self, slot: SlotId) -> Traced<Flow<'a>> {
        self.scans.get(&slot).cloned().map_or_else(|| self.start_scan(slot, false), Ok)
    }

    fn start_scan(&mut self, slot: SlotId, anonymous: bool) -> Traced<Flow<'a>> {
        let Slot::Scan(mut scan) = self.slots[slot.0 as usize].clone() else { return Ok(Flow::default()) };
        let pipeline = &mut scan.pipeline;
        let ticks = pipeline.stages.is_empty() && (anonymous || matches!(pipeline.end, End::Count | End::Exists));
        let ends = self.follow(&[PositionId::DOCUMENT], &scan.routes, Some(slot));
        let accept = if ticks { Accept::Tick(slot) } else { Accept::Queue(slot) };
        let nodes = self.accept(ends, accept, &pipeline.span);
        let value = self.pipeline(pipeline, nodes)?;
        self.slots[slot.0 as usize] = Slot::Scan(scan);
        self.scans.insert(slot, value.clone());
        Ok(value)
    }

    /// Where the routes end.
    fn follow(&mut self, origins: &[PositionId], routes: &[Route], scan: Option<SlotId>) -> Vec<PositionId> {
        let nfa = &mut self.needs.nfa;
        let mut follow = |origin: PositionId, route: &Route| {
            route.legs.iter().try_fold(origin, |above, leg| {
                let position = nfa.below(above, leg.deep, &leg.test, leg.guard)?;
                nfa.get_mut(position).fails.extend(scan.filter(|_| route.is_exact && leg.guard.is_some()));
                Some(position)
            })
        };
        let pairs = origins.iter().flat_map(|origin| routes.iter().map(move |route| (*origin, route)));
        pairs.filter_map(|(origin, route)| follow(origin, route)).collect()
    }

    fn accept(&mut self, positions: Vec<PositionId>, accept: Accept, span: &Span) -> DemandId {
        positions.iter().for_each(|position| self.needs.nfa.get_mut(*position).accepts.push(accept));
        let nodes = self.needs.add(None, Reach::Start, positions, span);
        if matches!(accept, Accept::Queue(_)) {
            self.needs.keep(nodes, Keep::NODE);
        }
        nodes
    }

    /// Demands have the same shape wherever a pipeline runs, so it records those of its first use.
    fn pipeline(&mut self, pipeline: &mut Pipeline, nodes: DemandId) -> Traced<Flow<'a>> {
        let span = pipeline.span.clone();
        let mut items = Flow::of(nodes);
        let mut demands = Vec::new();
        let mut queue = |this: &mut Self, items: &mut Flow<'a>| {
            items.nodes.iter_mut().for_each(|node| *node = this.needs.fork(*node, Reach::Same, &span));
            demands.push(items.nodes.clone());
        };
        for stage in &pipeline.stages {
            queue(self, &mut items);
            match stage {
                Stage::Filter(predicate) | Stage::Pick { predicate, .. } => _ = self.piece(*predicate, &items)?,
                Stage::Map { body, .. } | Stage::Step { body, .. } => items = self.piece(*body, &items)?,
                Stage::Distinct | Stage::Keys => {}
            }
        }
        queue(self, &mut items);
        if pipeline.demands.is_empty() {
            pipeline.demands = demands;
        }
        match &pipeline.end {
            End::Output | End::Collect { .. } => Ok(items),
            End::Count | End::Exists => Ok(Flow::default()),
            End::Fold(function, rest) => {
                let rest = rest.iter().map(|argument| self.piece(*argument, &Flow::default()));
                let arguments: Traced<Vec<_>> = [Ok(items)].into_iter().chain(rest).collect();
                self.call(function, &arguments?, &span).map(|value| Flow { nodes: Vec::new(), ..value })
            }
        }
    }

    pub(super) fn kept(&mut self, slot: SlotId, whole: &'a Expr, focus: &Flow<'a>) -> Traced {
        let span = &whole.span;
        for node in &focus.nodes {
            let kept = self.needs.fork(*node, Reach::Kept(slot), span);
            match self.slots[slot.0 as usize].clone() {
                Slot::Count { tally, .. } => self.tally(tally, kept, span)?,
                Slot::Running(mut running) => {
                    self.visit(whole, &Flow::of(kept))?;
                    let origins = self.needs.demand(kept).positions.clone();
                    let ends = self.follow(&origins, &running.routes, None);
                    let nodes = self.needs.add(None, Reach::Start, ends, span);
                    self.needs.keep(nodes, Keep::NODE);
                    self.pipeline(&mut running.pipeline, nodes)?;
                    self.slots[slot.0 as usize] = Slot::Running(running);
                }
                _ => _ = self.visit(whole, &Flow::of(kept))?,
            }
        }
        Ok(())
    }

    /// The nodes that a tally must see in order to answer for those of `asker`.
    fn tally(&mut self, slot: SlotId, asker: DemandId, span: &Span) -> Traced {
        let Slot::Tally(mut tally) = self.slots[slot.0 as usize].clone() else { return Ok(()) };
        let axis = if tally.siblings { Axis::FollowingSibling } else { Axis::Following };
        let positions = self.needs.positions_of_step(asker, axis, &tally.test, None);
        if !self.tallied.insert((slot, positions.clone())) {
            return Ok(());
        }
        let members = self.accept(positions, Accept::Queue(slot), span);
        tally.filter.map(|filter| self.piece(filter, &Flow::of(members))).transpose()?;
        tally.demand.get_or_insert(members);
        self.slots[slot.0 as usize] = Slot::Tally(tally);
        Ok(())
    }
}
