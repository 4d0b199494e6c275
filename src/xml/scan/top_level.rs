//! What stands outside every element: declarations, DOCTYPEs, banners, and the seams between documents.

use std::ops::Range;
use std::sync::Arc;

use super::content::supplying;
use super::pass::{Halt, Pass, Step};
use super::seek::{Doctype, Goal};
use super::state::Phase;
use crate::xml::chars::{char_end, is_name_start, is_space};
use crate::xml::dtd::{Dtd, Setting};
use crate::xml::misc::Declaration;
use crate::xml::problem::Problem;
use crate::xml::{Encoding, FaultKind, LineColumn, Locator, Remedy, Warning, WarningKind};

pub(super) const BYTE_ORDER_MARK: &str = "\u{FEFF}";

impl Pass<'_, '_> {
    pub fn top_level_text(&mut self) -> Step {
        let (start, strict) = (self.pos, self.scanner.options.strict);
        let blanks = self.rest().iter().take_while(|&&byte| is_space(byte) || byte == 0 && !strict).count();
        if blanks > 0 {
            self.scanner.document.phase = self.scanner.document.phase.max(Phase::Blank);
            self.pos += blanks;
        } else if self.text[start..].starts_with(BYTE_ORDER_MARK) && (self.offset(start) == 0 || !strict) {
            self.byte_order_mark();
        } else if strict {
            let span = start..char_end(self.text, start);
            return Err(Problem::departure(span, "text outside the root element").into());
        } else {
            if !std::mem::replace(&mut self.scanner.document.has_banner, true) {
                self.scanner.banner = Some((self.offset(start), self.window.lines.locate(self.offset(start))));
                if self.scanner.document.has_element {
                    self.warn_of_banner();
                }
            }
            let after = char_end(self.text, start);
            self.pos =
                memchr::memchr2(b'<', 0xEF, &self.text.as_bytes()[after..]).map_or(self.text.len(), |at| after + at);
        }
        Ok(())
    }

    pub fn byte_order_mark(&mut self) {
        let document = &mut self.scanner.document;
        document.after_byte_order_mark = true;
        document.phase = document.phase.min(Phase::Prolog);
        self.pos += BYTE_ORDER_MARK.len();
    }

    fn warn_of_banner(&mut self) {
        if let Some((offset, at)) = self.scanner.banner.take() {
            let message = "skipped text that is outside every element".to_owned();
            self.sink.on_warning(Warning { offset, at, kind: WarningKind::Banner, message });
        }
    }

    pub fn begin_top_level_element(&mut self, span: Range<usize>) -> Step {
        if self.scanner.options.strict && self.scanner.document.has_element {
            return Err(Problem::departure(span, "a second root element").into());
        }
        if self.scanner.document.dtd.is_none() && self.scanner.options.dtd.is_some() {
            let dtd = self.load_dtd(self.pos..self.pos)?;
            self.adopt(dtd);
        }
        self.warn_of_banner();
        let document = &mut self.scanner.document;
        (document.phase, document.has_element, document.after_byte_order_mark) = (Phase::Body, true, false);
        Ok(())
    }

    /// The XML declaration at `pos`, which ends at `end`.
    pub fn declaration(&mut self, end: usize) -> Step {
        let (start, fragment) = (self.pos, self.scanner.options.fragment);
        if self.depth() > 0 {
            let cause = format!("a new XML declaration with {} still open", self.open_path());
            self.repair(Problem::malformed(start..end, cause), &supplying(self.depth()))?;
            self.supply_end_tags(self.depth());
            return Ok(());
        }
        let is_first = if fragment { self.offset(start) == 0 } else { self.scanner.document.phase == Phase::Start };
        if !is_first && !self.scanner.allows_more_documents() {
            return Err(Problem::departure(start..end, "an XML declaration that is not at the very start").into());
        }
        let declaration = match Declaration::parse(&self.text[..end], start, fragment) {
            Ok(declaration) => declaration,
            Err(problem) => {
                self.repair(problem, "the XML declaration is skipped")?;
                // The `?>` that was found may belong to a later declaration or instruction.
                self.spend_on_rereading(end - start)?;
                self.pos = memchr::memchr(b'<', &self.text.as_bytes()[start + 1..end]).map_or(end, |at| start + 1 + at);
                return Ok(());
            }
        };
        let encoding = self.declared_encoding(declaration.encoding, start..end)?;
        if let Some(label) = declaration.encoding.filter(|_| encoding != Encoding::Utf8) {
            let offset = self.offset(label.as_ptr().addr() - self.text.as_ptr().addr());
            self.sink.on_stale_label(offset..offset + label.len() as u64);
        }
        let document = &mut self.scanner.document;
        (document.phase, document.after_byte_order_mark) = (Phase::Prolog, false);
        (document.standalone, document.dtd, document.doctype) = (declaration.standalone, None, None);
        self.pos = end;
        if std::mem::replace(&mut document.encoding, encoding) == encoding { Ok(()) } else { Err(Halt::Switch) }
    }

    /// The encoding of what follows a declaration.
    fn declared_encoding(&mut self, label: Option<&str>, span: Range<usize>) -> Step<Encoding> {
        let (current, after_mark) = (self.scanner.document.encoding, self.scanner.document.after_byte_order_mark);
        if self.scanner.options.encoding.is_some() {
            return Ok(current);
        }
        let Some(label) = label else { return Ok(if current.width() == 1 { Encoding::Utf8 } else { current }) };
        let problem = |cause, remedy| Problem::new(FaultKind::Encoding, span, cause, Some(remedy));
        match Encoding::for_label(label) {
            None => {
                let action = format!("read as {}", current.name());
                self.repair(problem(format!("the declared encoding {label} is unknown"), Remedy::Encoding), &action)?;
                Ok(current)
            }
            Some(declared) if self.scanner.options.strict && current.contradicts(declared, after_mark) => {
                let cause = format!("the declared encoding is {label}, but the input is in {}", current.name());
                Err(problem(cause, Remedy::DropStrict).into())
            }
            Some(declared) if current.width() > 1 || current.contradicts(declared, after_mark) => Ok(current),
            Some(declared) => Ok(declared),
        }
    }

    pub fn doctype(&mut self) -> Step {
        let (start, mut end) = (self.pos, self.pos + 1);
        let opening = start..start + "<!DOCTYPE".len();
        let is_misplaced = !self.is_outside_content();
        if is_misplaced && !self.scanner.options.recover {
            return Err(Problem::malformed(opening, "a DOCTYPE inside an element").into());
        }
        if self.scanner.options.strict && self.scanner.document.phase >= Phase::AfterDoctype {
            return Err(Problem::departure(opening, "a DOCTYPE after the root element or another DOCTYPE").into());
        }
        let is_delimited = Doctype::default().find_end(self.text.as_bytes(), &mut end);
        if !is_delimited {
            if !self.last {
                return self.cut(Goal::DoctypeEnd(Doctype::default()));
            }
            end = self.text.len();
        }
        let loaded = if is_misplaced {
            Err(Problem::malformed(opening, "a DOCTYPE inside an element"))
        } else {
            self.load_dtd(start..end)
        };
        match loaded {
            Ok(dtd) => {
                self.adopt(dtd);
                self.scanner.document.doctype = Some(self.text[start..end].into());
                self.scanner.document.phase = Phase::AfterDoctype;
                self.pos = end;
            }
            Err(mut problem) => {
                if !is_delimited && problem.span.end == end {
                    problem = self.truncated(start..end, "inside a DOCTYPE");
                }
                let resume = if is_delimited && self.text[..end].ends_with('>') { end } else { self.next_tag(end) };
                self.repair(problem, "the DOCTYPE is skipped")?;
                self.spend_on_rereading(end - start)?;
                self.emit_instead("", resume);
            }
        }
        Ok(())
    }

    /// The first thing after `pos` that looks like a start tag, or `end`.
    fn next_tag(&self, end: usize) -> usize {
        let angles = memchr::memchr_iter(b'<', &self.text.as_bytes()[self.pos..end]);
        angles.map(|at| self.pos + at).find(|at| self.text[at + 1..end].starts_with(is_name_start)).unwrap_or(end)
    }

    /// The DTD of the DOCTYPE in `span`, which is empty if the document has none.
    fn load_dtd(&mut self, span: Range<usize>) -> Result<Arc<Dtd>, Box<Problem>> {
        let (rules, offset, room) = (self.rules(), self.offset(span.end), self.scanner.room());
        let scanner = &mut *self.scanner;
        let setting = Setting { options: &scanner.options, rules, offset, room };
        let loaded = scanner.library.dtd(&self.text[span.clone()], setting, &mut scanner.document.budget);
        loaded.map_err(|mut problem| {
            problem.span = span.start + problem.span.start..span.start + problem.span.end;
            problem
        })
    }

    fn adopt(&mut self, dtd: Arc<Dtd>) {
        self.sink.on_doctype(&dtd.facts);
        self.scanner.document.dtd = Some(dtd);
    }

    pub fn end_input(&mut self) -> Step {
        self.end_text()?;
        let (options, document) = (&self.scanner.options, &self.scanner.document);
        if document.has_element || options.fragment {
            return Ok(());
        }
        let is_blank = document.phase <= Phase::Blank && !document.has_banner;
        let message = match &options.record {
            Some(name) if self.offset(self.pos) > 0 => format!("the input has no <{name}> record"),
            _ if is_blank && options.strict => {
                return Err(Problem::departure(self.pos..self.pos, "the input is empty").into());
            }
            _ if is_blank => "the input is empty".to_owned(),
            _ => {
                let cause = "not XML: the input has no element";
                return Err(Problem::new(FaultKind::NotXml, self.pos..self.pos, cause, None).into());
            }
        };
        self.sink.on_warning(Warning { offset: 0, at: LineColumn::START, kind: WarningKind::Empty, message });
        Ok(())
    }
}
