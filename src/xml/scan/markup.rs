//! The source text of the elements that asked for it.

use crate::xml::chars::push_lines;
use crate::xml::sink::Sink;

#[derive(Debug, Default)]
pub(super) struct Markup {
    /// How many open elements asked.
    pub depth: usize,
    /// The handler has the text being read up to here.
    sent: usize,
    normalised: String,
}

impl Markup {
    /// Brings the handler up to date with `text[..end]`.
    pub fn flush(&mut self, text: &str, end: usize, sink: &mut dyn Sink) {
        if self.depth > 0 && end > self.sent {
            self.send(&text[self.sent..end], sink);
        }
        self.sent = end;
    }

    /// Sends `piece` as if it were the source.
    pub fn send(&mut self, piece: &str, sink: &mut dyn Sink) {
        if memchr::memchr(b'\r', piece.as_bytes()).is_none() {
            return sink.on_markup(piece);
        }
        push_lines(piece, &mut self.normalised);
        sink.on_markup(&self.normalised);
        self.normalised.clear();
        self.normalised.shrink_to(1 << 20);
    }

    /// Leaves out the source before `end`.
    pub fn skip_to(&mut self, end: usize) {
        self.sent = end;
    }

    /// The element that starts at `start` has asked.
    pub fn open(&mut self, text: &str, start: usize, sink: &mut dyn Sink) {
        self.flush(text, start, sink);
        self.depth += 1;
        sink.on_markup_starts();
    }

    /// An element that asked ends at `end`.
    pub fn close(&mut self, text: &str, end: usize, sink: &mut dyn Sink) {
        self.flush(text, end, sink);
        self.depth -= 1;
    }
}
