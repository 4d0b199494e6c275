//! The careful reader: one token at a time, from a window or from an entity's text.

use std::ops::ControlFlow;

use super::seek::{Goal, Seeker, name_of_token};
use super::state::Phase;
use super::{Scanner, Stretch};
use crate::xml::chars::push_escaped;
use crate::xml::lines::Lines;
use crate::xml::problem::Problem;
use crate::xml::sink::Sink;
use crate::xml::{FaultKind, Interest, Place, Remedy};

/// Why reading cannot simply go on.
pub(super) enum Halt {
    Wait(Seeker),
    Switch,
    Stop,
    Fence,
    Problem(Box<Problem>),
}

impl From<Box<Problem>> for Halt {
    fn from(problem: Box<Problem>) -> Self {
        Self::Problem(problem)
    }
}

pub(super) type Step<T = ()> = Result<T, Halt>;

/// The input's text that is being scanned, and what its entity expansions share.
pub(super) struct Window<'w> {
    pub text: &'w str,
    pub base: u64,
    pub lines: Lines<'w>,
    /// The outermost entity reference, while it is being expanded.
    pub reference: Option<std::ops::Range<usize>>,
    /// The entities being expanded, outermost first.
    pub entities: Vec<Box<str>>,
    /// Of the next node inside that reference.
    pub rank: u32,
    /// Bytes expanded since the last batch ended.
    pub expanded: usize,
    /// How much of `text` the handler has been given as source.
    pub shown: usize,
}

impl<'w> Window<'w> {
    pub fn new(text: &'w str, base: u64, lines: Lines<'w>) -> Self {
        Self { text, base, lines, reference: None, entities: Vec::new(), rank: 0, expanded: 0, shown: 0 }
    }
}

pub(super) struct Pass<'a, 'w> {
    pub scanner: &'a mut Scanner,
    pub sink: &'a mut dyn Sink,
    pub window: &'a mut Window<'w>,
    /// The window's text or a first part of it, or an entity's text.
    pub text: &'a str,
    /// The start of the next token. It moves only once the token is known to be good, or repaired.
    pub pos: usize,
    /// Nothing follows `text`.
    pub last: bool,
    /// The depth at which `text` starts, if it is an entity's: its end tags cannot close more.
    pub floor: usize,
}

impl<'a, 'w> Pass<'a, 'w> {
    pub fn new(scanner: &'a mut Scanner, sink: &'a mut dyn Sink, window: &'a mut Window<'w>, last: bool) -> Self {
        Self { scanner, sink, text: window.text, window, pos: 0, last, floor: 0 }
    }

    pub fn read_window(&mut self) -> Step {
        while self.pos < self.text.len() {
            if let Some(name) = self.scanner.record.clone() {
                self.read_records(&name)?;
                continue;
            }
            let is_rootless_log = self.scanner.allows_more_documents() && self.top_level_is_settled();
            self.sprint(if is_rootless_log { usize::MAX } else { 0 });
            if self.pos < self.text.len() {
                self.step()?;
            }
        }
        if self.last { self.end_input() } else { Ok(()) }
    }

    /// Whether one more top-level element would change nothing about the document.
    pub fn top_level_is_settled(&self) -> bool {
        self.scanner.document.phase == Phase::Body && self.scanner.banner.is_none()
    }

    /// Lets the fast loop read what it can. It may start top-level elements before `top_level_end`.
    pub fn sprint(&mut self, top_level_end: usize) {
        if !self.scanner.in_cdata {
            let Window { text, base, .. } = *self.window;
            let stretch = Stretch { window: text, base, start: self.pos, end: self.text.len(), top_level_end };
            self.pos = self.sink.sprint(self.scanner, stretch);
        }
    }

    /// `content ::= CharData? ((element | Reference | CDSect | PI | Comment) CharData?)*`
    pub fn step(&mut self) -> Step {
        if self.scanner.in_cdata {
            return self.cdata();
        }
        match self.rest() {
            [b'<', b'/', ..] => self.end_tag(),
            [b'<', b'?', ..] => self.instruction(),
            [b'<', b'!', ..] => self.exclamation(),
            [b'<'] => self.cut(Goal::Anything),
            [b'<', ..] => self.start_tag(),
            _ if self.is_outside_content() => self.top_level_text(),
            [b'&', ..] => self.reference(),
            _ => self.character_data(),
        }
    }

    fn exclamation(&mut self) -> Step {
        let rest = self.rest();
        let openers: [&[u8]; 3] = [b"<!--", b"<![CDATA[", b"<!DOCTYPE"];
        match openers.iter().position(|opener| rest.starts_with(opener)) {
            Some(0) => self.comment(),
            Some(1) if self.is_outside_content() => {
                self.not_markup(Problem::malformed(self.pos..self.pos + 9, "a CDATA section outside every element"))
            }
            Some(1) => self.cdata(),
            Some(_) => self.doctype(),
            None if openers.iter().any(|opener| opener.starts_with(rest)) => self.cut(Goal::Anything),
            None => {
                let cause = "'<!' starts no comment, CDATA section or DOCTYPE";
                self.not_markup(Problem::malformed(self.pos..self.pos + 2, cause))
            }
        }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.pos..]
    }

    pub fn depth(&self) -> usize {
        self.scanner.elements.depth()
    }

    pub fn is_outside_content(&self) -> bool {
        self.depth() == 0 && !self.scanner.options.fragment
    }

    pub fn in_entity(&self) -> bool {
        self.window.reference.is_some()
    }

    pub fn interest(&self) -> Interest {
        self.scanner.elements.current().interest
    }

    pub fn offset(&self, at: usize) -> u64 {
        self.window.base + self.window.reference.as_ref().map_or(at, |reference| reference.start) as u64
    }

    pub fn text_end_offset(&self, end: usize) -> u64 {
        self.window.base + self.window.reference.as_ref().map_or(end, |reference| reference.end) as u64
    }

    /// Takes a place for a node at `at`. Ranks are used up whether or not the node is reported.
    pub fn place(&mut self, at: usize) -> Place {
        let rank = if self.in_entity() { self.window.rank } else { 0 };
        self.window.rank = rank.saturating_add(1);
        Place { offset: self.offset(at), rank }
    }

    /// Reports `value` as text, which the source up to `end` stands for.
    pub fn emit(&mut self, value: &str, end: usize) {
        let place = self.place(self.pos);
        if self.interest().contains(Interest::TEXT) && !value.is_empty() {
            self.sink.on_text(value, place, self.text_end_offset(end));
        }
        self.pos = end;
    }

    /// Reports `value` as text, and puts it in the markup in place of the source up to `end`.
    pub fn emit_instead(&mut self, value: &str, end: usize) {
        if self.scanner.markup.depth > 0 {
            // Neither side of the splice may complete a `]]>`.
            let mut escaped = String::new();
            push_escaped(value.strip_suffix(']').unwrap_or(value), None, &mut escaped);
            if value.ends_with(']') {
                escaped.push_str("&#93;");
            } else if value.is_empty() && self.follows_bracket() {
                escaped.push_str("<![CDATA[]]>");
            }
            self.splice(self.pos, end, &escaped);
        }
        self.emit(value, end);
    }

    fn follows_bracket(&self) -> bool {
        let in_window = self.window.reference.as_ref().map_or(self.pos, |reference| reference.start);
        let before = if in_window > 0 { &self.window.text[..in_window] } else { &self.scanner.trail };
        before.ends_with(']')
    }

    /// Puts `markup` in place of the source in `start..end`.
    pub fn splice(&mut self, start: usize, end: usize, markup: &str) {
        self.scanner.markup.flush(self.text, start, self.sink);
        if self.scanner.markup.depth > 0 && !markup.is_empty() {
            self.scanner.markup.send(markup, self.sink);
        }
        self.scanner.markup.skip_to(end);
    }

    /// So that text ends alike for a reader that stops here and for one that is only told that a tag comes next.
    pub fn announce_tag(&mut self) {
        let is_tag = matches!(self.rest(), [b'<', next, ..] if !matches!(next, b'!' | b'?'));
        if is_tag && !self.scanner.in_cdata && !self.scanner.options.recover {
            self.sink.on_tag_follows();
        }
    }

    pub fn end_batch(&mut self) -> Step {
        self.scanner.markup.flush(self.text, self.pos, self.sink);
        self.window.expanded = 0;
        let read = self.window.reference.as_ref().map_or(self.pos, |reference| reference.end);
        if read > self.window.shown {
            self.sink.on_source(&self.window.text[self.window.shown..read]);
            self.window.shown = read;
        }
        match self.sink.on_batch_end(&mut self.window.lines) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Halt::Stop),
        }
    }

    /// Asks for more text, of which what has been seen from `from` on is not enough.
    pub fn wait<T>(&self, goal: Goal, from: usize) -> Step<T> {
        Err(Halt::Wait(Seeker { goal, from }))
    }

    /// The text ends inside the token that starts with the `<` at `pos`.
    pub fn cut(&mut self, goal: Goal) -> Step {
        if !self.last {
            return self.wait(goal, self.pos + 1);
        }
        let (start, end) = (self.pos, self.text.len());
        let problem = self.truncated(start..end, &format!("inside {}", name_of_token(&self.text[start..])));
        // With more markup in it, this was no token cut short but a stray opening.
        if self.scanner.options.recover && self.rest()[1..].contains(&b'<') {
            self.spend_on_rereading(end - start)?;
            return self.not_markup(problem);
        }
        self.repair(problem, "dropped")?;
        self.emit_instead("", end);
        Ok(())
    }

    pub fn truncated(&self, span: std::ops::Range<usize>, place: &str) -> Box<Problem> {
        if self.in_entity() {
            return Problem::malformed(span, format!("the text ends {place}"));
        }
        Problem::new(FaultKind::Truncated, span, format!("the input ends {place}"), Some(Remedy::RecoverOrFollow))
    }

    /// The `<` at `pos` starts nothing well-formed.
    pub fn not_markup(&mut self, problem: Box<Problem>) -> Step {
        self.repair(problem, if self.is_outside_content() { "the '<' is skipped" } else { "the '<' is read as text" })?;
        self.emit_instead("<", self.pos + 1);
        Ok(())
    }

    /// Keeps the work of going back after damage in proportion to the input.
    pub fn spend_on_rereading(&mut self, bytes: usize) -> Step {
        let (offset, span) = (self.offset(self.pos + bytes), self.pos..self.pos);
        Ok(self.scanner.document.budget.spend(bytes, offset, span, "reading damaged input again")?)
    }
}
