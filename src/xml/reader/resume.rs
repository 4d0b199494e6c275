//! What it takes to leave an input that is still growing, and to come back to it with a new reader.

use super::Reader;
use crate::xml::{Encoding, LineColumn};

impl Reader {
    /// A declaration and a DOCTYPE that mean what the current document's did. `None` until the prolog is over.
    pub fn prolog(&self) -> Option<String> {
        self.scanner.prolog()
    }

    /// Takes the bytes that follow to be in `encoding`, and to stand at `at`. Without an encoding, they start a
    /// document. The reader must be between two tokens.
    pub fn jump(&mut self, encoding: Option<Encoding>, at: LineColumn) {
        encoding.into_iter().for_each(|encoding| self.switch_to(encoding));
        self.scanner.move_to(at);
    }

    /// What follows comes after the start of the first element.
    pub fn pass_prolog(&mut self) {
        self.scanner.pass_prolog();
    }

    /// `None` until the first bytes have shown it.
    pub fn encoding(&self) -> Option<Encoding> {
        self.decoder.as_ref().map(|_| self.scanner.encoding())
    }

    /// The encoding of `next`, the bytes that it would be fed now, and how many of them complete a code unit.
    pub fn units_of(&self, next: &[u8]) -> (Encoding, usize) {
        let Some(decoder) = &self.decoder else { return (Encoding::detect(next, self.scanner.options().encoding), 0) };
        let width = decoder.encoding().width();
        (decoder.encoding(), (width - (decoder.partial_length() + self.head.len()) % width) % width)
    }

    /// Whether it holds the start of a token, or of a record that is read whole.
    pub fn is_inside_token(&self) -> bool {
        self.scanner.is_in_cdata() || !self.carry.trim().is_empty() || self.head.contains(&b'<')
    }

    /// Whether it is in a section where a tag would be no tag.
    pub fn is_quoting(&self) -> bool {
        let is_instruction = self.carry.len() > 2 && self.carry.starts_with("<?") && !self.carry.starts_with("<?x");
        let sections = ["<![CDATA[", "<!--", "<!DOCTYPE"];
        self.scanner.is_in_cdata() || is_instruction || sections.iter().any(|opening| self.carry.starts_with(opening))
    }

    /// Where the next byte stands.
    pub fn end_position(&self) -> LineColumn {
        self.carry.chars().fold(self.position().1, |LineColumn { line, column }, c| match c {
            '\n' => LineColumn { line: line + 1, column: 1 },
            _ => LineColumn { line, column: column + 1 },
        })
    }
}
