//! What the cutter learns from a run: the source and the extents from its events, and the selection from its results.

use std::collections::VecDeque;
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::sync::Arc;

use super::extents::Extents;
use crate::model::{Error, Item, NodeKind, NodeRef};
use crate::stream::run::Events;
use crate::stream::{Dynamic, Part, RunError, Sink};
use crate::xml::{
    Attribute, Chars, DtdFacts, Fault, Handler, Interest, LineColumn, Locator, Place, Reader, StartTag, Warning,
};

/// The stretch of the current pass that has been read and not yet dealt with.
#[derive(Default)]
pub(super) struct Heard {
    text: String,
    /// The offset of `text`.
    start: u64,
    /// How much of `text` has been dealt with.
    spent: usize,
    pub extents: Extents,
    /// Where XML declarations name an encoding that the text is no longer in.
    pub stale_labels: VecDeque<Range<u64>>,
}

impl Heard {
    pub fn end(&self) -> u64 {
        self.start + self.text.len() as u64
    }

    pub fn text(&self, range: Range<u64>) -> &str {
        &self.text[(range.start - self.start) as usize..(range.end - self.start) as usize]
    }

    pub fn forget_before(&mut self, offset: u64) {
        self.extents.forget_before(offset);
        self.stale_labels.drain(..self.stale_labels.partition_point(|label| label.start < offset));
        self.spent = (offset.clamp(self.start, self.end()) - self.start) as usize;
        // Moving the rest no more often than this keeps the work linear.
        if self.spent >= self.text.len() / 2 {
            self.text.drain(..self.spent);
            self.start += std::mem::take(&mut self.spent) as u64;
        }
    }

    pub fn shrink(&mut self) {
        self.text.shrink_to_fit();
        self.extents.shrink();
    }

    pub fn heap_size(&self) -> usize {
        self.text.len() - self.spent + self.extents.heap_size()
    }
}

/// Events that go to `heard` as well as to their handler. `interest` is added to the handler's own.
pub(super) struct Overheard<'a, E> {
    pub events: E,
    pub heard: &'a mut Heard,
    pub interest: Interest,
}

impl<E: Events> Events for Overheard<'_, E> {
    fn raise(self, reader: &mut Reader, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        self.events.raise(reader, &mut Tap { handler, heard: self.heard, interest: self.interest })
    }
}

struct Tap<'a, H> {
    handler: &'a mut H,
    heard: &'a mut Heard,
    interest: Interest,
}

impl<H: Handler> Handler for Tap<'_, H> {
    fn start(&mut self, tag: &impl StartTag) -> Interest {
        let extents = &mut self.heard.extents;
        extents.start_element(tag.place());
        tag.attributes().for_each(|attribute| extents.add_leaf(attribute.place(), attribute.end_offset()));
        self.handler.start(tag) | self.interest
    }

    fn end(&mut self, offset: u64) {
        self.heard.extents.end_element(offset);
        self.handler.end(offset);
    }

    fn text(&mut self, text: &impl Chars, place: Place, end_offset: u64) {
        self.heard.extents.add_text(place, end_offset);
        self.handler.text(text, place, end_offset);
    }

    fn cdata_ends(&mut self, end_offset: u64) {
        self.heard.extents.lengthen_text(end_offset);
    }

    fn source(&mut self, text: &str) {
        self.heard.text.push_str(text);
    }

    fn stale_label(&mut self, offsets: Range<u64>) {
        self.heard.stale_labels.push_back(offsets);
    }

    fn comment(&mut self, text: &str, place: Place, end_offset: u64) {
        self.heard.extents.add_leaf(place, end_offset);
        self.handler.comment(text, place, end_offset);
    }

    fn processing_instruction(&mut self, target: &str, data: &str, place: Place, end_offset: u64) {
        self.heard.extents.add_leaf(place, end_offset);
        self.handler.processing_instruction(target, data, place, end_offset);
    }

    fn markup(&mut self, text: &str) {
        self.handler.markup(text);
    }

    fn markup_starts(&mut self) {
        self.handler.markup_starts();
    }

    fn doctype(&mut self, facts: &Arc<DtdFacts>) {
        self.handler.doctype(facts);
    }

    fn warning(&mut self, warning: Warning) {
        self.handler.warning(warning);
    }

    fn batch_ends(&mut self, lines: &mut dyn Locator) -> ControlFlow<()> {
        self.heard.extents.locate(lines);
        self.handler.batch_ends(lines)
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Selected {
    pub offset: u64,
    pub rank: u32,
    pub kind: NodeKind,
}

/// The nodes that are yet to be cut out, in document order.
#[derive(Default)]
pub(super) struct Selection {
    pub nodes: VecDeque<Selected>,
    last_offset: Option<u64>,
    refusal: Option<Dynamic>,
}

impl Selection {
    pub fn is_untouched(&self) -> bool {
        self.last_offset.is_none()
    }

    /// Fails if a result was nothing that could be cut out.
    pub fn check(&mut self) -> Result<(), RunError> {
        self.refusal.take().map_or(Ok(()), |refusal| Err(RunError::Dynamic(refusal)))
    }

    pub fn heap_size(&self) -> usize {
        self.nodes.len() * size_of::<Selected>()
    }

    fn add(&mut self, item: &Item) -> Result<(), Error> {
        let Some(node) = item.as_node().filter(|node| node.tree().origin().id == 0) else {
            return Err(Error::new("XPTY0004", format!("cannot drop {}: it is no node of the input", item.describe())));
        };
        if node.kind() == NodeKind::Namespace {
            return Err(Error::new("XPTY0004", "cannot drop a namespace node: names may depend on it").on_node(node));
        }
        // Nodes that share an offset share their fate too.
        let Place { offset, rank } = node.place();
        if self.last_offset.replace(offset) != Some(offset) {
            self.nodes.push_back(Selected { offset, rank, kind: node.kind() });
        }
        Ok(())
    }
}

/// Takes the run's results, and passes on whatever else it says.
pub(super) struct Selecting<'a> {
    pub selection: &'a mut Selection,
    pub sink: &'a mut dyn Sink,
}

impl Sink for Selecting<'_> {
    fn item(&mut self, _: usize, item: &Item, _: Option<LineColumn>) -> ControlFlow<()> {
        let Err(refusal) = self.selection.add(item) else { return Continue(()) };
        self.selection.refusal = Some(refusal.into());
        Break(())
    }

    /// Nothing is read of the results, so none is too large to come whole.
    fn part(&mut self, _: usize, _: NodeRef<'_>, _: &str, _: Part, _: Option<LineColumn>) -> ControlFlow<()> {
        Continue(())
    }

    fn warning(&mut self, warning: Warning) {
        self.sink.warning(warning);
    }

    fn skipped(&mut self, error: Dynamic) {
        self.sink.skipped(error);
    }

    fn flush(&mut self) -> ControlFlow<()> {
        self.sink.flush()
    }
}
