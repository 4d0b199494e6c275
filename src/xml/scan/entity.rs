//! References in content. An entity's text is read by a pass of its own, with the same handler.

use std::ops::Range;

use super::content::REPLACED;
use super::pass::{Halt, Pass, Step};
use super::seek::Goal;
use crate::xml::chars::{Reference, join_surrogates, reference};
use crate::xml::dtd::{Dtd, Replacement, Resolved, check_nesting};
use crate::xml::problem::Problem;

/// A batch ends after this much expansion, so that the handler can let go of what it has gathered.
const BATCH: usize = 128 << 10;

impl Pass<'_, '_> {
    pub fn reference(&mut self) -> Step {
        let start = self.pos;
        match reference(self.text, start) {
            (Reference::Char(c), end) => self.emit(c.encode_utf8(&mut [0; 4]), end),
            (Reference::Entity(name), end) => return self.entity(name, start..end),
            (Reference::Illegal(code), end) => return self.illegal_reference(code, end),
            (Reference::Cut, _) if !self.last => return self.wait(Goal::ReferenceEnd, start + 1),
            (found, end) => {
                let problem = match found {
                    Reference::Cut => self.truncated(start..end, "inside a reference"),
                    _ => Problem::bare_ampersand(start..end),
                };
                self.repair(problem, "kept as text")?;
                self.emit_instead("&", start + 1);
            }
        }
        Ok(())
    }

    fn illegal_reference(&mut self, code: u32, end: usize) -> Step {
        if self.scanner.options.recover && !self.last && (0xD800..0xDC00).contains(&code) {
            match self.text.as_bytes().get(end) {
                None => return self.wait(Goal::Anything, end),
                Some(b'&') if reference(self.text, end).0 == Reference::Cut => {
                    return self.wait(Goal::ReferenceEnd, end + 1);
                }
                Some(_) => {}
            }
        }
        let joined = join_surrogates(code, self.text, end);
        let action = if joined.is_some() { "joined with the other half of its pair" } else { REPLACED };
        self.repair(Problem::illegal_reference(self.pos..end, code), action)?;
        let (c, end) = joined.unwrap_or(('\u{FFFD}', end));
        self.emit_instead(c.encode_utf8(&mut [0; 4]), end);
        Ok(())
    }

    fn entity(&mut self, name: &str, span: Range<usize>) -> Step {
        let dtd = self.scanner.document.dtd.clone();
        let text = match Dtd::resolve(dtd.as_deref(), name, span.clone(), self.rules()) {
            Ok(Resolved::Text(text)) => {
                self.emit_instead(text, span.end);
                return Ok(());
            }
            Ok(Resolved::Omitted(problem)) => {
                self.report_repair(problem, "left out");
                self.emit_instead("", span.end);
                return Ok(());
            }
            Ok(Resolved::Declared(replacement)) => {
                check_nesting(&self.window.entities, name, span.clone()).and_then(|()| match replacement {
                    Replacement::Internal(text) => Ok(text.clone()),
                    Replacement::External(location) => {
                        let room = self.scanner.room();
                        self.scanner.library.entity(name, location, &self.scanner.options, room, span.clone())
                    }
                })
            }
            Err(problem) => Err(problem),
        };
        match text {
            Ok(text) => {
                if dtd.is_some_and(|dtd| dtd.can_amplify) {
                    // Files count as input, so that a short document can include long ones.
                    let input = self.offset(span.start) + self.scanner.library.held_bytes() as u64;
                    self.scanner.document.budget.spend(text.len(), input, span.clone(), "entity expansion")?;
                }
                self.expand(name, &text, span)
            }
            Err(problem) => {
                self.repair(problem, "kept as text")?;
                self.emit_instead(&self.text[span.clone()], span.end);
                Ok(())
            }
        }
    }

    fn expand(&mut self, name: &str, text: &str, span: Range<usize>) -> Step {
        if text.is_empty() {
            self.emit_instead("", span.end);
            return Ok(());
        }
        self.splice(span.start, 0, "");
        let is_outermost = !self.in_entity();
        if is_outermost {
            (self.window.reference, self.window.rank) = (Some(span.clone()), 0);
        }
        self.window.entities.push(name.into());
        let floor = self.depth();
        let mut inner =
            Pass { scanner: self.scanner, sink: self.sink, window: self.window, text, pos: 0, last: true, floor };
        let mut result = inner.read_entity();
        inner.splice(inner.pos, span.end, "");
        if is_outermost {
            // The stack of entities is left as it stands after a problem, to name the innermost.
            if let Err(Halt::Problem(problem)) = &mut result {
                self.place_in_window(problem);
            }
            self.window.reference = None;
            self.window.entities.clear();
        } else if result.is_ok() {
            self.window.entities.pop();
        }
        match result {
            Ok(()) => self.pos = span.end,
            Err(_) => self.scanner.markup.skip_to(self.pos),
        }
        result
    }

    fn read_entity(&mut self) -> Step {
        while self.pos < self.text.len() {
            let start = self.pos;
            self.step()?;
            self.window.expanded += self.pos - start;
            if self.window.expanded >= BATCH {
                self.end_batch()?;
            }
        }
        self.end_text()
    }
}
