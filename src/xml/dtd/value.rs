//! Attribute values, in tags and in defaults: references are expanded and white space is normalised.

use std::ops::Range;

use super::{Dtd, Replacement, Resolved, Rules, check_nesting};
use crate::xml::FaultKind;
use crate::xml::budget::Budget;
use crate::xml::chars::{Reference, brief, char_end, find_stop, join_surrogates, reference};
use crate::xml::problem::Problem;

/// What a repair takes until it has been reported.
const REPAIR_BYTES: usize = 192;

pub(in crate::xml) struct ValueReader<'a> {
    dtd: Option<&'a Dtd>,
    rules: Rules,
    budget: &'a mut Budget,
    offset: u64,
    /// What is left of the memory `limit`.
    room: usize,
    limit: usize,
    /// The entities being expanded, and the reference to the outermost.
    open: Vec<Box<str>>,
    reference: Range<usize>,
    /// What was repaired, and how.
    pub repairs: Vec<(Box<Problem>, &'static str)>,
    /// The source alone would not give the same value.
    pub needs_respelling: bool,
}

impl<'a> ValueReader<'a> {
    pub fn new(
        dtd: Option<&'a Dtd>,
        rules: Rules,
        budget: &'a mut Budget,
        offset: u64,
        room: usize,
        limit: usize,
    ) -> Self {
        let (open, repairs) = (Vec::new(), Vec::new());
        Self { dtd, rules, budget, offset, room, limit, open, reference: 0..0, repairs, needs_respelling: false }
    }

    /// `AttValue ::= '"' ([^<&"] | Reference)* '"' | "'" ([^<&'] | Reference)* "'"`
    ///
    /// Appends the value that is written from `at` to the end of `text`, whose line ends may be `raw` still.
    pub fn read(&mut self, text: &str, mut at: usize, raw: bool, out: &mut String) -> Result<(), Box<Problem>> {
        loop {
            let stop = find_stop(text, at, *b"&<\t\n\r").unwrap_or(text.len());
            if out.len() + (stop - at) + self.repairs.len() * REPAIR_BYTES > self.room {
                return Err(self.placed(Problem::out_of_memory(at, "an attribute's value", self.limit)));
            }
            out.push_str(&text[at..stop]);
            let c;
            (c, at) = match text.as_bytes()[stop..] {
                [] => return Ok(()),
                [b'&', ..] => {
                    at = self.reference(text, stop, out)?;
                    continue;
                }
                [b'\r', b'\n', ..] if raw => (' ', stop + 2),
                [space @ (b'\r' | b'\n' | b'\t'), ..] => {
                    self.needs_respelling |= space == b'\r' && !raw;
                    (' ', stop + 1)
                }
                [b'<', ..] => {
                    self.repair(Problem::malformed(stop..stop + 1, "an attribute's value has a '<'"), "kept as text")?;
                    ('<', stop + 1)
                }
                _ => {
                    self.repair(Problem::illegal_character(text, stop), "replaced by U+FFFD")?;
                    ('\u{FFFD}', char_end(text, stop))
                }
            };
            out.push(c);
        }
    }

    /// Returns where the reference at `at` ends.
    fn reference(&mut self, text: &str, at: usize, out: &mut String) -> Result<usize, Box<Problem>> {
        let (c, end) = match reference(text, at) {
            (Reference::Char(c), end) => (c, end),
            (Reference::Illegal(code), end) => {
                let joined = join_surrogates(code, text, end);
                let action =
                    if joined.is_some() { "joined with the other half of its pair" } else { "replaced by U+FFFD" };
                self.repair(Problem::illegal_reference(at..end, code), action)?;
                joined.unwrap_or(('\u{FFFD}', end))
            }
            (Reference::Broken | Reference::Cut, end) => {
                self.repair(Problem::bare_ampersand(at..end), "kept as text")?;
                ('&', at + 1)
            }
            (Reference::Entity(name), end) => {
                self.needs_respelling = true;
                match self.replacement(name, at..end) {
                    Ok(Resolved::Text(text)) => out.push_str(text),
                    Ok(Resolved::Omitted(problem)) => self.repairs.push((self.placed(problem), "left out")),
                    Ok(Resolved::Declared(Replacement::Internal(inner))) => self.expand(name, inner, at..end, out)?,
                    Ok(Resolved::Declared(Replacement::External(_))) => {
                        let cause = format!("an attribute's value refers to the external entity &{};", brief(name));
                        self.repair(Problem::malformed(at..end, cause), "kept as text")?;
                        out.push_str(&text[at..end]);
                    }
                    Err(problem) => {
                        self.repair(problem, "kept as text")?;
                        out.push_str(&text[at..end]);
                    }
                }
                return Ok(end);
            }
        };
        out.push(c);
        Ok(end)
    }

    fn replacement(&self, name: &str, span: Range<usize>) -> Result<Resolved<'a>, Box<Problem>> {
        check_nesting(&self.open, name, span.clone())?;
        Dtd::resolve(self.dtd, name, span, self.rules)
    }

    fn expand(&mut self, name: &str, text: &str, span: Range<usize>, out: &mut String) -> Result<(), Box<Problem>> {
        if self.open.is_empty() {
            self.reference = span;
        }
        if self.dtd.is_some_and(|dtd| dtd.can_amplify) {
            self.budget.spend(text.len(), self.offset, self.reference.clone(), "entity expansion")?;
        }
        self.open.push(name.into());
        self.read(text, 0, false, out)?;
        self.open.pop();
        Ok(())
    }

    fn repair(&mut self, problem: Box<Problem>, action: &'static str) -> Result<(), Box<Problem>> {
        let problem = self.placed(problem);
        if !self.rules.recover || !problem.is_damage() {
            return Err(problem);
        }
        self.needs_respelling = true;
        self.repairs.push((problem, action));
        Ok(())
    }

    /// Moves a problem in an entity's text to the reference in the value.
    fn placed(&self, mut problem: Box<Problem>) -> Box<Problem> {
        if let Some(name) = self.open.last() {
            problem.span = self.reference.clone();
            if problem.kind != FaultKind::Limit {
                problem.cause += &format!(", in the entity &{};", brief(name));
            }
        }
        problem
    }
}

/// Trims the value that starts at `start` and leaves one space between its tokens. Returns whether that changed it.
pub(in crate::xml) fn collapse_spaces(text: &mut String, start: usize) -> bool {
    let value = &text[start..];
    if !value.starts_with(' ') && !value.ends_with(' ') && !value.contains("  ") {
        return false;
    }
    let value = text.split_off(start);
    for token in value.split(' ').filter(|token| !token.is_empty()) {
        text.extend([if text.len() > start { " " } else { "" }, token]);
    }
    true
}
