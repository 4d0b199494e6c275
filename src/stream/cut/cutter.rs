//! Divides the source into what is written and what is cut out.

use std::ops::ControlFlow::{self, Break, Continue};

use super::extents::End;
use super::overhear::{Heard, Selected, Selection};
use super::remainder::Remainder;
use crate::model::{Error, NodeKind};
use crate::stream::drive::Driven;
use crate::stream::{Dynamic, RunError, Sink};
use crate::xml::Place;

#[derive(Default)]
pub(super) struct Cutter {
    pub heard: Heard,
    pub selection: Selection,
    remainder: Remainder,
    /// All before this offset has been written or cut out, in this pass or an earlier one.
    done: u64,
    /// How far the latest cut reaches. A selected node before there has gone with its ancestor.
    cut_end: u64,
    /// The node whose end has not been reached.
    cutting: Option<Selected>,
    has_let_go: bool,
}

impl Cutter {
    /// Deals with the source before `frontier`, and with the selected nodes that have been read.
    pub fn write(&mut self, frontier: u64, sink: &mut dyn Sink) -> Driven {
        let flow = if self.has_let_go { Continue(()) } else { self.advance(frontier, sink)? };
        self.heard.forget_before(if self.has_let_go { u64::MAX } else { self.done });
        Ok(flow)
    }

    fn advance(&mut self, frontier: u64, sink: &mut dyn Sink) -> Driven {
        let read = self.heard.end();
        loop {
            if let Some(node) = self.cutting {
                self.cut(node)?;
            }
            let nodes = &mut self.selection.nodes;
            while nodes.front().is_some_and(|next| next.offset < self.cut_end) {
                nodes.pop_front();
            }
            let next = match nodes.front().copied() {
                _ if self.cutting.is_some() => return Ok(Continue(())),
                Some(next) if next.offset < read => next,
                Some(_) => return Ok(self.copy(read, sink)),
                None => return Ok(self.copy(frontier.min(read), sink)),
            };
            nodes.pop_front();
            if self.copy(self.start_of(next), sink).is_break() {
                return Ok(Break(()));
            }
            self.heard.extents.watch(Place { offset: next.offset, rank: next.rank });
            self.cutting = Some(next);
        }
    }

    /// An attribute takes the space before it along.
    fn start_of(&self, node: Selected) -> u64 {
        match node.kind {
            NodeKind::Attribute if node.offset > self.done => {
                self.done + self.heard.text(self.done..node.offset).trim_ascii_end().len() as u64
            }
            _ => node.offset,
        }
    }

    /// Passes over as much of `node` as has been read.
    fn cut(&mut self, node: Selected) -> Result<(), RunError> {
        let end = if node.kind == NodeKind::Document { End::At(u64::MAX) } else { self.heard.extents.watched_end() };
        self.cut_end = match end {
            End::Unseen => self.heard.end(),
            End::AtLeast(end) | End::At(end) => end,
            End::Sourceless => return Err(RunError::Dynamic(self.refusal(node))),
        };
        self.done = self.cut_end;
        if matches!(end, End::At(_)) {
            self.cutting = None;
            self.remainder.note_cut();
        }
        Ok(())
    }

    fn refusal(&self, node: Selected) -> Dynamic {
        let message = match node.kind {
            NodeKind::Attribute => "cannot drop an attribute that an entity or a default in the DTD supplies",
            _ => "cannot drop a part of what an entity reference stands for",
        };
        let help = "`xsift '/node()' FILE` writes a copy with entities and defaults spelled out; drop it from that";
        Dynamic {
            error: Error::new("FOER0000", message).with_help(help),
            at: self.heard.extents.blame_for(node.offset),
        }
    }

    fn copy(&mut self, end: u64, sink: &mut dyn Sink) -> ControlFlow<()> {
        while self.done < end {
            let labels = &self.heard.stale_labels;
            let label = labels.get(labels.partition_point(|label| label.start < self.done));
            let label = label.filter(|label| label.start < end).cloned();
            let plain_end = label.as_ref().map_or(end, |label| label.start);
            self.remainder.write(self.heard.text(self.done..plain_end), sink)?;
            self.done = label.map_or(end, |label| label.end);
            if self.done > plain_end {
                self.remainder.write("UTF-8", sink)?;
            }
        }
        Continue(())
    }

    /// Leaves the rest of the writing to a later pass, unless a node is being cut out.
    pub fn let_go(&mut self) {
        if self.cutting.is_none() {
            self.has_let_go = true;
            self.heard.forget_before(u64::MAX);
            self.heard.shrink();
        }
    }

    pub fn has_let_go(&self) -> bool {
        self.has_let_go
    }

    /// The input starts again.
    pub fn rewind(&mut self) {
        (self.heard, self.has_let_go) = (Heard::default(), false);
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> ControlFlow<()> {
        self.remainder.finish(sink)
    }
}
