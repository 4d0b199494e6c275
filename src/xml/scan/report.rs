//! Problems become faults and warnings. Their words never depend on chunking, or on where a reader was resumed.

use std::fmt::Write;

use super::Scanner;
use super::pass::{Pass, Step};
use crate::xml::chars::{boundary_before, brief};
use crate::xml::decode::{STAND_IN, hex};
use crate::xml::problem::Problem;
use crate::xml::{Fault, FaultKind, Locator, Remedy, Warning, WarningKind};

/// How many bytes an excerpt shows on either side of the fault.
const REACH: usize = 40;

impl Scanner {
    /// Keeps what an excerpt may need of text that has been read.
    pub(super) fn remember(&mut self, read: &str) {
        let kept = |text: &str| boundary_before(text, text.len().saturating_sub(REACH));
        self.trail.push_str(&read[kept(read)..]);
        self.trail.drain(..kept(&self.trail));
        self.bad_bytes.forget_before(self.position.offset.saturating_sub(self.trail.len() as u64));
    }
}

impl Pass<'_, '_> {
    /// Under recovery, reports `problem` and what is done about it. Otherwise stops with it.
    pub fn repair(&mut self, problem: Box<Problem>, action: &str) -> Step {
        if !self.scanner.options.recover || !problem.is_damage() {
            return Err(problem.into());
        }
        self.report_repair(problem, action);
        Ok(())
    }

    pub fn report_repair(&mut self, mut problem: Box<Problem>, action: &str) {
        self.place_in_window(&mut problem);
        self.name_bad_bytes(&mut problem);
        self.warn(problem.span.start, WarningKind::Repair, format!("{}: {action}", problem.cause));
    }

    pub fn warn(&mut self, at: usize, kind: WarningKind, message: String) {
        let offset = self.offset(at);
        self.sink.on_warning(Warning { offset, at: self.window.lines.locate(offset), kind, message });
    }

    /// Moves a problem in an entity's text to the reference in the input.
    pub fn place_in_window(&self, problem: &mut Problem) {
        if let (Some(reference), Some(name)) = (&self.window.reference, self.window.entities.last()) {
            problem.span = reference.clone();
            if problem.kind != FaultKind::Limit {
                write!(problem.cause, ", in the entity &{};", brief(name)).ok();
            }
        }
    }

    /// Undecodable bytes explain a problem better than the stand-in that the scanner stumbled on.
    pub fn name_bad_bytes(&self, problem: &mut Problem) {
        let span = &self.window.text.as_bytes()[problem.span.clone()];
        if problem.kind == FaultKind::Malformed
            && span.last() == Some(&(STAND_IN as u8))
            && let Some(bytes) = self.scanner.bad_bytes.at(self.window.base + problem.span.end as u64 - 1)
        {
            let (noun, verb) = if bytes.len() == 1 { ("byte", "is") } else { ("bytes", "are") };
            let encoding = self.scanner.document.encoding.name();
            problem.cause = format!("the {noun} {} {verb} not valid {encoding}", hex(bytes));
            problem.span.start = problem.span.end - 1;
            (problem.kind, problem.remedy) = (FaultKind::Encoding, Some(Remedy::Encoding));
        }
    }

    pub fn fault(&mut self, mut problem: Box<Problem>) -> Fault {
        self.name_bad_bytes(&mut problem);
        let is_in_plain_text = self.scanner.banner.is_some() && !self.scanner.document.has_element;
        if is_in_plain_text && problem.kind != FaultKind::NotXml && problem.is_damage() {
            problem.cause = format!("not XML: the input starts with plain text, and then: {}", problem.cause);
            (problem.kind, problem.remedy) = (FaultKind::NotXml, Some(Remedy::Record));
        }
        let offset = self.offset(problem.span.start);
        let (at, excerpt) = (self.window.lines.locate(offset), self.excerpt(&problem).into());
        Fault { offset, at, kind: problem.kind, cause: problem.cause, excerpt, remedy: problem.remedy }
    }

    /// Looks back no further than the last `<` before the token, which is as far as a resumed reader can see.
    fn excerpt(&self, problem: &Problem) -> String {
        let (text, at) = (self.window.text, problem.span.start);
        let from = boundary_before(text, at.saturating_sub(REACH));
        let end = boundary_before(text, problem.span.end.min(at + REACH));
        let near = format!("{}{}", if from == 0 { &self.scanner.trail } else { "" }, &text[from..end]);
        // `near` ends at `end` in the window, so this is where a position in the window is in it.
        let in_near = |position: usize| (near.len() + position.min(end)).saturating_sub(end);
        let is_line_end = |byte: &u8| matches!(byte, b'\n' | b'\r');
        let bytes = near.as_bytes();
        let token = in_near(self.pos.min(at));
        let opening = bytes[..near.len().min(token + 1)].iter().rposition(|&byte| byte == b'<').unwrap_or(0);
        let line = bytes[..in_near(at)].iter().rposition(is_line_end).map_or(0, |line_end| line_end + 1);
        let start = boundary_before(&near, in_near(at).saturating_sub(REACH)).max(opening).max(line);
        let mut excerpt = String::new();
        for (index, c) in near[start..].char_indices().take_while(|&(_, c)| c != '\n' && c != '\r') {
            let offset = (self.window.base + end as u64).saturating_sub((near.len() - start - index) as u64);
            match self.scanner.bad_bytes.at(offset) {
                Some(bytes) => excerpt.extend(bytes.iter().map(|byte| format!("\\x{byte:02X}"))),
                None if c == '\t' => excerpt.push(' '),
                None if c.is_control() => excerpt.push_str(&format!("\\x{:02X}", u32::from(c))),
                None => excerpt.push(c),
            }
        }
        excerpt
    }
}
