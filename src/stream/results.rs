//! Hands each expression's results to the sink, segment after segment.

use std::ops::ControlFlow::{self, Break, Continue};

use super::state::{Bench, Cargo, Pipe, wrapped_nodes_are_complete};
use super::{Part, Sink};
use crate::compile::SlotId;
use crate::model::{Error, Item, NodeKind, NodeRef, Result};
use crate::plan::{ResultUse, Results, Segment, Streaming};

/// How far one expression has come.
#[derive(Clone, Copy, Debug, Default)]
struct Cursor {
    segment: usize,
    is_admitted: bool,
    /// The segment's results in this pass, and how many of them an earlier pass has delivered.
    taken: u64,
    delivered: u64,
}

/// The result that is going out in parts. Others wait for it.
#[derive(Clone, Copy, Debug)]
struct Passing {
    slot: SlotId,
    /// How much of its content in the tree has been sent.
    sent: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Outlet {
    cursors: Vec<Cursor>,
    unfinished: usize,
    usage: ResultUse,
    max_result: usize,
    passing: Option<Passing>,
}

impl Outlet {
    pub fn new(plan: &Streaming, usage: ResultUse, max_result: usize) -> Self {
        let cursors = vec![Cursor::default(); plan.rules.len()];
        let unfinished = plan.rules.iter().filter(|segments| !segments.is_empty()).count();
        Self { cursors, unfinished, usage, max_result, passing: None }
    }

    pub fn is_finished(&self) -> bool {
        self.unfinished == 0
    }

    /// The scans of results that are still to come, each with whether its turn has come.
    pub fn streams<'a>(&'a self, plan: &'a Streaming) -> impl Iterator<Item = (SlotId, bool)> + 'a {
        self.cursors.iter().zip(&plan.rules).flat_map(|(cursor, segments)| {
            segments[cursor.segment..].iter().enumerate().filter_map(|(ahead, segment)| match segment.results {
                Results::Stream(slot) => Some((slot, ahead == 0 && cursor.is_admitted)),
                Results::Value(_) => None,
            })
        })
    }

    /// The segments that are still to come, each with its rule.
    pub fn segments_ahead<'a>(&'a self, plan: &'a Streaming) -> impl Iterator<Item = (usize, &'a Segment)> + 'a {
        let rules = self.cursors.iter().zip(&plan.rules).enumerate();
        rules.flat_map(|(rule, (cursor, segments))| segments[cursor.segment..].iter().map(move |one| (rule, one)))
    }

    /// Scans start again, and what they have delivered is not delivered twice.
    pub fn restart(&mut self) {
        for cursor in &mut self.cursors {
            cursor.delivered = cursor.delivered.max(std::mem::take(&mut cursor.taken));
        }
    }

    /// The scan whose first result is passing through.
    pub fn passing(&self) -> Option<SlotId> {
        self.passing.map(|passing| passing.slot)
    }

    /// The bytes in the tree that have passed through.
    pub fn sent(&self) -> usize {
        self.passing.map_or(0, |passing| passing.sent)
    }

    /// After compaction, when all that is left of the passing node has been sent.
    pub fn catch_up(&mut self, node: NodeRef<'_>) {
        let sent = self.content(node).map_or(0, str::len);
        self.passing.iter_mut().for_each(|passing| passing.sent = sent);
    }

    pub fn emit(
        &mut self,
        pipes: &mut [Option<Pipe>],
        bench: &mut Bench<'_, '_>,
        sink: &mut dyn Sink,
    ) -> Result<ControlFlow<()>> {
        let mut was_passing = true;
        while std::mem::take(&mut was_passing) {
            let passing = self.passing();
            for rule in 0..self.cursors.len() {
                match self.emit_rule(rule, pipes, bench, sink) {
                    Err(error) if error.is_pending() => {}
                    Ok(Continue(())) => {}
                    stop => return stop,
                }
            }
            // Earlier rules may have been waiting for it.
            was_passing = passing.is_some() && passing != self.passing();
        }
        Ok(Continue(()))
    }

    #[inline]
    fn emit_rule(
        &mut self,
        rule: usize,
        pipes: &mut [Option<Pipe>],
        bench: &mut Bench<'_, '_>,
        sink: &mut dyn Sink,
    ) -> Result<ControlFlow<()>> {
        let (segments, document) = (&bench.plan.rules[rule], bench.tree.root());
        // A branch that is ruled out stops gathering results before its turn comes.
        for segment in segments.iter().skip(self.cursors[rule].segment + 1) {
            if let (Some(gate), Results::Stream(slot)) = (segment.gate, segment.results) {
                let is_ruled_out = |_: &mut Pipe| {
                    matches!(bench.evaluate(gate, document).and_then(|gate| gate.effective_boolean()), Ok(false))
                };
                pipes[slot.0 as usize].take_if(is_ruled_out);
            }
        }
        while let Some(segment) = segments.get(self.cursors[rule].segment) {
            let stream = if let Results::Stream(slot) = segment.results { Some(slot) } else { None };
            if self.passing.is_some() && self.passing() != stream {
                return Err(Error::PENDING);
            }
            let is_admitted = match segment.gate.filter(|_| !self.cursors[rule].is_admitted) {
                Some(gate) => bench.evaluate(gate, document)?.effective_boolean()?,
                None => true,
            };
            self.cursors[rule].is_admitted = is_admitted;
            let flow = match segment.results {
                _ if !is_admitted => Continue(()),
                Results::Stream(slot) => {
                    let pipe = pipes[slot.0 as usize].as_mut().ok_or(Error::PENDING)?;
                    self.emit_stream(rule, slot, pipe, bench, sink)?
                }
                Results::Value(piece) => {
                    let items = bench.evaluate(piece, document)?;
                    items.as_slice().into_iter().flatten().try_for_each(|item| is_ready(item, self.usage))?;
                    items
                        .iter()
                        .try_for_each(|item| sink.item(rule, &item, item.as_node().and_then(NodeRef::line_column)))
                }
            };
            if flow.is_break() {
                return Ok(flow);
            }
            stream.into_iter().for_each(|slot| pipes[slot.0 as usize] = None);
            let next = self.cursors[rule].segment + 1;
            self.cursors[rule] = Cursor { segment: next, ..Cursor::default() };
            self.unfinished -= usize::from(next == segments.len());
        }
        Ok(Continue(()))
    }

    /// Pending until the scan is done.
    #[inline]
    fn emit_stream(
        &mut self,
        rule: usize,
        slot: SlotId,
        pipe: &mut Pipe,
        bench: &Bench<'_, '_>,
        sink: &mut dyn Sink,
    ) -> Result<ControlFlow<()>> {
        let queue = pipe.outlet();
        while let Some(entry) = queue.front() {
            let Cursor { taken, delivered, .. } = self.cursors[rule];
            let count = if let Cargo::Many(count) = entry.cargo { count } else { 1 };
            let flow = match &entry.cargo {
                Cargo::Failure(error) => return Err(error.clone()),
                _ if taken + count <= delivered => Continue(()),
                Cargo::Many(_) => sink.count(rule, taken + count - delivered.max(taken)),
                Cargo::Item(item) => sink.item(rule, item, entry.at),
                Cargo::Node(id) => {
                    let node = bench.tree.node(*id);
                    if self.passing.is_some() || node.is_open() && self.usage.reads_content() {
                        if self.pass_through(rule, slot, node, sink).is_break() {
                            return Ok(Break(()));
                        }
                        node.complete().map(|()| Continue(()))?
                    } else {
                        sink.item(rule, &node.into(), node.line_column())
                    }
                }
            };
            queue.pop();
            self.cursors[rule].taken += count;
            if flow.is_break() {
                return Ok(flow);
            }
        }
        if pipe.is_drained() { Ok(Continue(())) } else { Err(Error::PENDING) }
    }

    fn pass_through(&mut self, rule: usize, slot: SlotId, node: NodeRef<'_>, sink: &mut dyn Sink) -> ControlFlow<()> {
        let Some(content) = self.content(node) else { return Continue(()) };
        let part = match self.passing {
            None if content.len() <= self.max_result => return Continue(()),
            None => Part::First,
            Some(_) if node.is_open() => Part::Middle,
            Some(_) => Part::Last,
        };
        let unsent = &content[self.sent()..];
        self.passing = (part != Part::Last).then_some(Passing { slot, sent: content.len() });
        sink.part(rule, node, unsent, part, node.line_column())
    }

    /// What is printed of a node that may pass through, as far as it has been read.
    fn content<'t>(&self, node: NodeRef<'t>) -> Option<&'t str> {
        match (self.usage, node.kind()) {
            (ResultUse::Markup | ResultUse::InContext, NodeKind::Element) => node.markup(),
            (ResultUse::Markup, NodeKind::Text) | (ResultUse::Text, _) => Some(node.string_so_far()),
            _ => None,
        }
    }
}

/// Pending until all that the sink may read of an item is there.
pub(super) fn is_ready(item: &Item, usage: ResultUse) -> Result<()> {
    match item.as_node() {
        _ if !usage.reads_content() => Ok(()),
        Some(node) => node.complete(),
        None => wrapped_nodes_are_complete(item),
    }
}
