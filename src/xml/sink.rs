//! A handler behind a pointer, so that only the fast loop is compiled once for each type of handler.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use super::scan::{Scanner, Stretch};
use super::tag::Tag;
use super::{Chars, DtdFacts, Handler, Interest, Locator, Place, StartTag, Warning};

/// Text that needs no decoding.
pub(super) struct Literal<'a>(pub &'a str);

impl Chars for Literal<'_> {
    fn verbatim(&self) -> Option<&str> {
        Some(self.0)
    }

    fn append_to(&self, out: &mut String) {
        out.push_str(self.0);
    }
}

/// [`Handler`] without generics.
pub(super) trait Sink {
    /// Runs the fast loop, and returns where it stopped.
    fn sprint(&mut self, scanner: &mut Scanner, stretch: Stretch) -> usize;
    fn on_start(&mut self, tag: &Tag) -> Interest;
    fn on_end(&mut self, offset: u64);
    fn on_text(&mut self, text: &str, place: Place, end_offset: u64);
    fn on_tag_follows(&mut self);
    fn on_cdata_end(&mut self, end_offset: u64);
    fn on_source(&mut self, text: &str);
    fn on_stale_label(&mut self, offsets: Range<u64>);
    fn on_comment(&mut self, text: &str, place: Place, end_offset: u64);
    fn on_instruction(&mut self, target: &str, data: &str, place: Place, end_offset: u64);
    fn on_markup(&mut self, text: &str);
    fn on_markup_starts(&mut self);
    fn on_doctype(&mut self, facts: &Arc<DtdFacts>);
    fn on_warning(&mut self, warning: Warning);
    fn on_batch_end(&mut self, lines: &mut dyn Locator) -> ControlFlow<()>;
}

impl<H: Handler> Sink for H {
    fn sprint(&mut self, scanner: &mut Scanner, stretch: Stretch) -> usize {
        scanner.sprint(stretch, self)
    }

    fn on_start(&mut self, tag: &Tag) -> Interest {
        self.start(tag)
    }

    fn on_end(&mut self, offset: u64) {
        self.end(offset);
    }

    fn on_text(&mut self, text: &str, place: Place, end_offset: u64) {
        self.text(&Literal(text), place, end_offset);
    }

    fn on_tag_follows(&mut self) {
        self.tag_follows();
    }

    fn on_cdata_end(&mut self, end_offset: u64) {
        self.cdata_ends(end_offset);
    }

    fn on_source(&mut self, text: &str) {
        self.source(text);
    }

    fn on_stale_label(&mut self, offsets: Range<u64>) {
        self.stale_label(offsets);
    }

    fn on_comment(&mut self, text: &str, place: Place, end_offset: u64) {
        self.comment(text, place, end_offset);
    }

    fn on_instruction(&mut self, target: &str, data: &str, place: Place, end_offset: u64) {
        self.processing_instruction(target, data, place, end_offset);
    }

    fn on_markup(&mut self, text: &str) {
        self.markup(text);
    }

    fn on_markup_starts(&mut self) {
        self.markup_starts();
    }

    fn on_doctype(&mut self, facts: &Arc<DtdFacts>) {
        self.doctype(facts);
    }

    fn on_warning(&mut self, warning: Warning) {
        self.warning(warning);
    }

    fn on_batch_end(&mut self, lines: &mut dyn Locator) -> ControlFlow<()> {
        self.batch_ends(lines)
    }
}

/// Wants nothing, so that reading only checks.
pub(crate) struct Deaf;

impl Handler for Deaf {
    fn start(&mut self, _: &impl StartTag) -> Interest {
        Interest::NONE
    }

    fn end(&mut self, _: u64) {}

    fn text(&mut self, _: &impl Chars, _: Place, _: u64) {}

    fn comment(&mut self, _: &str, _: Place, _: u64) {}

    fn processing_instruction(&mut self, _: &str, _: &str, _: Place, _: u64) {}

    fn markup(&mut self, _: &str) {}

    fn markup_starts(&mut self) {}

    fn doctype(&mut self, _: &Arc<DtdFacts>) {}

    fn warning(&mut self, _: Warning) {}

    fn batch_ends(&mut self, _: &mut dyn Locator) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}
