//! The engine as the reader's handler.

use std::ops::ControlFlow;
use std::sync::Arc;

use super::Engine;
use crate::stream::Sink;
use crate::xml::{Chars, DtdFacts, Handler, Interest, Locator, Place, Sieve, StartTag, Warning};

pub(in crate::stream) struct Feeding<'a> {
    pub engine: &'a mut Engine,
    pub sink: &'a mut dyn Sink,
}

impl Handler for Feeding<'_> {
    #[inline(always)]
    fn start(&mut self, tag: &impl StartTag) -> Interest {
        self.engine.projector.start(tag)
    }

    #[inline(always)]
    fn sieve(&self) -> &Sieve {
        self.engine.projector.sieve()
    }

    #[inline(always)]
    fn end(&mut self, _offset: u64) {
        self.engine.projector.end();
    }

    #[inline]
    fn text(&mut self, text: &impl Chars, place: Place, _end_offset: u64) {
        self.engine.projector.text(text, place);
    }

    fn tag_follows(&mut self) {
        self.engine.is_behind |= self.engine.projector.is_in_text();
        self.engine.projector.reach_tag();
    }

    fn comment(&mut self, text: &str, place: Place, _end_offset: u64) {
        self.engine.projector.comment(text, place);
    }

    fn processing_instruction(&mut self, target: &str, data: &str, place: Place, _end_offset: u64) {
        self.engine.projector.instruction(target, data, place);
    }

    #[inline]
    fn markup(&mut self, text: &str) {
        self.engine.projector.builder.add_markup(text);
    }

    #[inline]
    fn markup_starts(&mut self) {
        self.engine.projector.builder.start_markup();
    }

    fn doctype(&mut self, facts: &Arc<DtdFacts>) {
        self.engine.projector.builder.add_dtd(facts);
    }

    fn warning(&mut self, warning: Warning) {
        if self.engine.pass == 0 {
            self.sink.warning(warning);
        }
    }

    fn batch_ends(&mut self, lines: &mut dyn Locator) -> ControlFlow<()> {
        self.engine.end_batch(lines, self.sink)
    }
}
