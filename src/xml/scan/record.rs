//! Records among other bytes, and records that are damaged.
//!
//! A record is held until it is whole and read twice: first by a handler that wants nothing, which proves it good,
//! and then by the real one. So a damaged record raises no events.

use std::sync::Arc;

use memchr::memmem::{self, Finder};

use super::pass::{Halt, Pass, Step};
use super::seek::{Goal, Seeker};
use super::state::Phase;
use super::top_level::BYTE_ORDER_MARK;
use crate::xml::chars::is_space;
use crate::xml::decode::STAND_IN;
use crate::xml::misc::starts_declaration;
use crate::xml::problem::Problem;
use crate::xml::sink::Deaf;
use crate::xml::{Remedy, WarningKind};

/// A record may quote its own start tag in comments, CDATA and instructions this often. More is taken for a
/// section that a crash left open, which would otherwise hold back every later record.
const MAX_QUOTED_STARTS: usize = 16;

/// A declaration is honoured at the start of the input, if it ends within this many bytes.
const MAX_DECLARATION: usize = 256;

#[derive(Debug)]
pub(in crate::xml) struct RecordName {
    name: String,
    start: Finder<'static>,
    end: Finder<'static>,
}

impl RecordName {
    pub(super) fn new(name: &str) -> Self {
        let finder = |opening: &str| Finder::new(&format!("{opening}{name}")).into_owned();
        Self { name: name.to_owned(), start: finder("<"), end: finder("</") }
    }

    fn find(finder: &Finder, bytes: &[u8], from: usize) -> Option<usize> {
        let ends_name = |byte: &u8| is_space(*byte) || matches!(byte, b'>' | b'/');
        let mut found = finder.find_iter(&bytes[from..]).map(|at| from + at);
        found.find(|at| bytes.get(at + finder.needle().len()).is_some_and(ends_name))
    }

    fn next_start(&self, bytes: &[u8], from: usize) -> Option<usize> {
        Self::find(&self.start, bytes, from)
    }

    fn next_end(&self, bytes: &[u8], from: usize) -> Option<usize> {
        Self::find(&self.end, bytes, from)
    }

    /// Whether the name of a start or end tag ends at `from` or later, leaving aside the tag that starts `bytes`.
    pub(super) fn has_tag_ending_after(&self, bytes: &[u8], from: usize) -> bool {
        [&self.start, &self.end]
            .into_iter()
            .any(|finder| Self::find(finder, bytes, from.saturating_sub(finder.needle().len()).max(1)).is_some())
    }

    /// Where `bytes` end in what could become a start or end tag.
    fn cut_tag(&self, bytes: &[u8]) -> Option<usize> {
        let is_cut = |tail: &[u8]| self.start.needle().starts_with(tail) || self.end.needle().starts_with(tail);
        (bytes.len().saturating_sub(self.end.needle().len())..bytes.len()).find(|&at| is_cut(&bytes[at..]))
    }
}

impl Pass<'_, '_> {
    pub fn read_records(&mut self, name: &Arc<RecordName>) -> Step {
        if self.scanner.document.phase == Phase::Start {
            return self.leading_declaration();
        }
        let bytes = self.text.as_bytes();
        let mut next = name.next_start(bytes, self.pos);
        loop {
            while let Some(end) = name.next_end(&bytes[..next.unwrap_or(bytes.len())], self.pos) {
                let message = format!("skipped the end of a <{}> record that has no start", name.name);
                self.warn(end, WarningKind::Banner, message);
                self.pos = end + 1;
            }
            let Some(start) = next else { break };
            self.pos = start;
            next = name.next_start(bytes, start + 1);
            self.record(name, next)?;
            if next.is_some_and(|next| next < self.pos) {
                next = name.next_start(bytes, self.pos);
            }
        }
        let cut = name.cut_tag(self.rest()).filter(|_| !self.last);
        self.pos = cut.map_or(bytes.len(), |cut| self.pos + cut);
        if cut.is_some() { self.wait(Goal::Anything, self.pos) } else { Ok(()) }
    }

    /// Reads as far as it takes to learn the input's encoding.
    fn leading_declaration(&mut self) -> Step {
        if self.text[self.pos..].starts_with(BYTE_ORDER_MARK) {
            self.byte_order_mark();
            return Ok(());
        }
        let head = &self.rest()[..self.rest().len().min(MAX_DECLARATION)];
        let is_declaration = starts_declaration(head);
        match memmem::find(head, b"?>") {
            Some(end) if is_declaration => self.declaration(self.pos + end + 2)?,
            _ if self.last || head.len() == MAX_DECLARATION => {}
            _ if is_declaration || b"<?xml".starts_with(head) => return self.wait(Goal::Anything, self.pos),
            _ => {}
        }
        self.scanner.document.phase = Phase::Prolog;
        Ok(())
    }

    /// The record at `pos`. `next` is the next thing that looks like the start of one.
    fn record(&mut self, name: &Arc<RecordName>, next: Option<usize>) -> Step {
        let (text, pos, last) = (self.text, self.pos, self.last);
        let (document, shown) = (self.scanner.document.clone(), self.window.shown);
        let mut trial = Pass { scanner: self.scanner, sink: &mut Deaf, window: self.window, text, pos, last, floor: 0 };
        let verdict = trial.record_body(name, next);
        let reached = trial.pos;
        trial.supply_end_tags(trial.depth());
        let budget = std::mem::replace(&mut self.scanner.document, document).budget;
        (self.scanner.in_cdata, self.window.shown) = (false, shown);
        self.scanner.markup.skip_to(pos);
        match verdict {
            Ok(()) => self.record_body(name, next),
            // Only the record's own tags can end it.
            Err(Halt::Wait(_)) if reached == pos || text.as_bytes()[reached..].starts_with(name.end.needle()) => {
                self.wait(Goal::TagEnd { quote: None, values_may_hold_angles: false }, reached + 1)
            }
            Err(Halt::Wait(_)) => self.wait(Goal::RecordTag(name.clone()), text.len()),
            Err(Halt::Problem(mut problem)) if problem.is_damage() => {
                self.name_bad_bytes(&mut problem);
                if !self.scanner.options.skip_damaged {
                    problem.remedy = Some(Remedy::SkipErrors);
                    return Err(problem.into());
                }
                self.skip_record(name, next, &problem)?;
                self.scanner.document.budget = budget;
                Ok(())
            }
            Err(halt) => Err(halt),
        }
    }

    /// Reads one record, looking no further than the next start tag unless that turns out to be quoted.
    fn record_body(&mut self, name: &RecordName, mut next: Option<usize>) -> Step {
        let (text, last, start) = (self.text, self.last, self.pos);
        let unclosed = || {
            let cause = format!("a <{}> record is not closed before the next one starts", name.name);
            Problem::malformed(start..start + name.start.needle().len(), cause)
        };
        // What may be the start of the next record is kept out of sight, as it would be if it were whole.
        let cut = name.cut_tag(text.as_bytes()).filter(|&cut| !last && !text[cut..].starts_with("</"));
        let certain = cut.unwrap_or(text.len());
        let mut quoted = arrayvec::ArrayVec::<_, MAX_QUOTED_STARTS>::new();
        let result = loop {
            (self.text, self.last) = (&text[..next.unwrap_or(certain)], last && next.is_none());
            let result = self.read_element(start);
            let (Err(Halt::Wait(_)), Some(at)) = (&result, next) else { break result };
            match self.open_section() {
                Some(section) if quoted.try_push((at, section)).is_ok() => {
                    next = name.next_start(text.as_bytes(), at + 1)
                }
                None if self.scanner.options.recover => {
                    self.last = true;
                    break self.read_element(start);
                }
                _ => break Err(unclosed().into()),
            }
        };
        (self.text, self.last) = (text, last);
        // A section that a crash left open is closed by the next record's own, whose opening then lies inside it.
        let swallows_record = |&(at, (opening, closing)): &(usize, (&str, &str))| {
            text[at..self.pos.max(at)].split_once(closing).is_some_and(|(inside, _)| inside.contains(opening))
        };
        if result.is_ok() && quoted.iter().any(swallows_record) { Err(unclosed().into()) } else { result }
    }

    /// Reads on until the element that starts at `start` has ended.
    fn read_element(&mut self, start: usize) -> Step {
        let is_open = |pass: &Self| pass.pos == start || pass.depth() > 0;
        while is_open(self) {
            if self.pos == self.text.len() {
                return if self.last { self.end_text() } else { self.wait(Goal::Anything, self.pos) };
            }
            self.sprint(if self.top_level_is_settled() { start + 1 } else { 0 });
            if is_open(self) && self.pos < self.text.len() {
                self.step()?;
            }
        }
        Ok(())
    }

    /// The delimiters of the section that the text ends in, if a tag in it would be no tag.
    fn open_section(&self) -> Option<(&'static str, &'static str)> {
        let sections = [("<![CDATA[", "]]>"), ("<!--", "-->"), ("<?", "?>")];
        if self.scanner.in_cdata {
            return Some(sections[0]);
        }
        sections.into_iter().find(|(opening, _)| self.rest().starts_with(opening.as_bytes()))
    }

    /// Skips the record at `pos`: through its end tag, or else up to the next record.
    fn skip_record(&mut self, name: &Arc<RecordName>, next: Option<usize>, problem: &Problem) -> Step {
        let (start, bytes) = (self.pos, &self.text.as_bytes()[..next.unwrap_or(self.text.len())]);
        let name_end = name.next_end(bytes, start).map(|at| at + name.end.needle().len());
        let end = match name_end {
            Some(at) => at + usize::from(bytes[at] == b'>'),
            None if next.is_some() || self.last => bytes.len(),
            None => return Err(Halt::Wait(Seeker { goal: Goal::RecordTag(name.clone()), from: bytes.len() })),
        };
        let mut source = Vec::with_capacity(end - start);
        for (at, byte) in (start..end).zip(&bytes[start..end]) {
            let is_stand_in = *byte == STAND_IN as u8;
            let original = is_stand_in.then(|| self.scanner.bad_bytes.at(self.offset(at))).flatten();
            source.extend(original.unwrap_or(std::slice::from_ref(byte)));
        }
        let at = if problem.span.start < end { problem.span.start } else { start };
        let message = format!("skipped a damaged <{}> record: {}", name.name, problem.cause);
        self.warn(at, WarningKind::SkippedRecord { bytes: source }, message);
        self.pos = end;
        Ok(())
    }
}
