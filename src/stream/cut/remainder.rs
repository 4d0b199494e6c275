//! Hands what is left of the source to the sink, as the parts of one result.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use crate::model::{Origin, Tree, TreeBuilder};
use crate::stream::{Part, Sink};

/// The sink copies each part, so much that has waited goes to it in pieces.
const LARGEST_PART: usize = 128 << 10;

pub(super) struct Remainder {
    /// Stands for the input, whose parts these are.
    document: Arc<Tree>,
    has_begun: bool,
    /// The last two bytes written.
    tail: [u8; 2],
    /// Whether the text on the two sides of a cut may still join into `]]>`, or into one line end.
    is_at_seam: bool,
}

impl Default for Remainder {
    fn default() -> Self {
        let document = TreeBuilder::document(Origin::default()).finish();
        Self { document, has_begun: false, tail: [0; 2], is_at_seam: false }
    }
}

impl Remainder {
    pub fn note_cut(&mut self) {
        self.is_at_seam = matches!(self.tail[1], b']' | b'\r');
    }

    pub fn write(&mut self, mut text: &str, sink: &mut dyn Sink) -> ControlFlow<()> {
        while self.is_at_seam && !text.is_empty() {
            let mended = match (self.tail, text.as_bytes()[0]) {
                ([b']', b']'], b'>') => Some("&gt;"),
                ([_, b'\r'], b'\n') => Some("\n\n"),
                ([_, b']'], b']') => Some("]"),
                _ => None,
            };
            self.is_at_seam = mended == Some("]");
            if let Some(mended) = mended {
                self.send(mended, sink)?;
                text = &text[1..];
            }
        }
        while !text.is_empty() {
            let length = (LARGEST_PART..text.len()).find(|at| text.is_char_boundary(*at)).unwrap_or(text.len());
            self.send(&text[..length], sink)?;
            text = &text[length..];
        }
        Continue(())
    }

    fn send(&mut self, text: &str, sink: &mut dyn Sink) -> ControlFlow<()> {
        self.tail = match *text.as_bytes() {
            [.., before, last] => [before, last],
            [last] => [self.tail[1], last],
            [] => self.tail,
        };
        let part = if std::mem::replace(&mut self.has_begun, true) { Part::Middle } else { Part::First };
        sink.part(0, self.document.root(), text, part, None)
    }

    pub fn finish(&mut self, sink: &mut dyn Sink) -> ControlFlow<()> {
        self.send("", sink)?;
        sink.part(0, self.document.root(), "", Part::Last, None)
    }
}
