//! The DTD's tokens, read from a stack of texts: the DOCTYPE, the external subset and parameter entities.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::{Dtd, Library, Replacement, Setting, check_nesting};
use crate::xml::DtdFacts;
use crate::xml::budget::Budget;
use crate::xml::chars::{brief, is_qualified, name_end, space_end, token_end};
use crate::xml::problem::Problem;

pub(super) type Parsed<T = ()> = Result<T, Box<Problem>>;

/// Roughly what a declaration takes beside its text.
const DECLARATION_BYTES: usize = 160;

pub(super) struct Source {
    pub text: Arc<str>,
    pub pos: usize,
    /// The file that relative system identifiers start from.
    pub base: Option<Arc<Path>>,
    /// `text` is that file's own.
    pub is_file: bool,
    /// In a file or an entity that one refers to, where references may stand inside declarations.
    pub is_external: bool,
}

pub(super) struct DtdReader<'a> {
    pub setting: Setting<'a>,
    pub budget: &'a mut Budget,
    pub library: &'a mut Library,
    pub dtd: Dtd,
    pub facts: DtdFacts,
    pub parameters: HashMap<Box<str>, Replacement>,
    /// Element and attribute names. The first declaration of a pair binds.
    pub declared_attributes: HashSet<(Box<str>, Box<str>)>,
    pub source: Source,
    /// The sources that `source` interrupts, the DOCTYPE first.
    pub outer: Vec<Source>,
    /// The name that opened each source after the DOCTYPE.
    pub open: Vec<Box<str>>,
    /// A declaration cannot run on past the end of the source at this depth.
    pub floor: usize,
}

impl DtdReader<'_> {
    pub fn rest(&self) -> &str {
        &self.source.text[self.source.pos..]
    }

    pub fn here(&self) -> Range<usize> {
        self.source.pos..self.source.pos
    }

    pub fn eat(&mut self, token: &str) -> bool {
        let is_there = self.rest().starts_with(token);
        self.source.pos += if is_there { token.len() } else { 0 };
        is_there
    }

    pub fn expect(&mut self, token: &str) -> Parsed {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("'{token}'"))) }
    }

    pub fn expected(&self, what: &str) -> Box<Problem> {
        Problem::expected(&format!("{what} in the DTD"), &self.source.text, self.source.pos)
    }

    pub fn malformed(&self, cause: impl Into<String>) -> Box<Problem> {
        Problem::malformed(self.here(), cause)
    }

    /// Skips white space within the current source, and returns whether there was any.
    pub fn plain_space(&mut self) -> bool {
        let end = space_end(&self.source.text, self.source.pos);
        std::mem::replace(&mut self.source.pos, end) < end
    }

    /// Skips white space inside a declaration, where both ends of a parameter entity count as some.
    pub fn space(&mut self) -> Parsed<bool> {
        let mut found = false;
        loop {
            found |= self.plain_space();
            if self.rest().is_empty() && self.outer.len() > self.floor {
                self.leave();
            } else if self.rest().starts_with('%') && name_end(self.rest(), 1) > 1 {
                self.reference_in_declaration()?;
            } else {
                return Ok(found);
            }
            found = true;
        }
    }

    pub fn required_space(&mut self) -> Parsed {
        if self.space()? { Ok(()) } else { Err(self.expected("white space")) }
    }

    fn take(&mut self, end: usize, what: &str) -> Parsed<Box<str>> {
        let start = std::mem::replace(&mut self.source.pos, end);
        if start == end { Err(self.expected(what)) } else { Ok(self.source.text[start..end].into()) }
    }

    /// `Nmtoken`
    pub fn token(&mut self) -> Parsed<Box<str>> {
        self.take(token_end(&self.source.text, self.source.pos), "a name")
    }

    /// The name of an element or attribute.
    pub fn qualified_name(&mut self) -> Parsed<Box<str>> {
        let name = self.take(name_end(&self.source.text, self.source.pos), "a name")?;
        if is_qualified(&name) {
            Ok(name)
        } else {
            Err(self.malformed(format!("the name {} has a misplaced ':'", brief(&name))))
        }
    }

    /// The name of an entity or notation.
    pub fn simple_name(&mut self) -> Parsed<Box<str>> {
        let name = self.take(name_end(&self.source.text, self.source.pos), "a name")?;
        if name.contains(':') {
            Err(self.malformed(format!("the name {} cannot have a ':'", brief(&name))))
        } else {
            Ok(name)
        }
    }

    pub fn is_at_quote(&self) -> bool {
        self.rest().starts_with(['"', '\''])
    }

    /// Where the text between two quotes is in the current source.
    pub fn quoted(&mut self) -> Parsed<Range<usize>> {
        if !self.is_at_quote() {
            return Err(self.expected("a quote"));
        }
        let (start, bytes) = (self.source.pos + 1, self.rest().as_bytes());
        let Some(length) = memchr::memchr(bytes[0], &bytes[1..]) else {
            return Err(Problem::malformed(start - 1..self.source.text.len(), "a quote in the DTD is never closed"));
        };
        self.source.pos = start + length + 1;
        Ok(start..start + length)
    }

    pub fn reference_in_declaration(&mut self) -> Parsed<bool> {
        if !self.source.is_external {
            return Err(self.malformed("in the internal subset, a parameter entity cannot stand inside a declaration"));
        }
        self.parameter_reference()
    }

    /// `PEReference ::= '%' Name ';'`
    ///
    /// Goes on in the entity's text, and returns whether there is one to read.
    pub fn parameter_reference(&mut self) -> Parsed<bool> {
        self.expect("%")?;
        let name = self.simple_name()?;
        self.expect(";")?;
        check_nesting(&self.open, &name, self.here())?;
        self.dtd.has_indirection = true;
        match self.parameters.get(&name) {
            Some(Replacement::Internal(text)) => {
                let (base, is_external) = (self.source.base.clone(), self.source.is_external);
                self.enter(name, Source { text: text.clone(), pos: 0, base, is_file: false, is_external })?;
                return Ok(true);
            }
            Some(Replacement::External(location)) => {
                if let Some(path) = location.path().filter(|_| self.setting.options.external) {
                    self.enter_file(name, &path)?;
                    return Ok(true);
                }
            }
            None if self.setting.rules.standalone => {
                return Err(self.malformed(format!("the parameter entity %{}; is not declared", brief(&name))));
            }
            None => {}
        }
        self.dtd.is_incomplete = true;
        Ok(false)
    }

    pub fn enter_file(&mut self, name: Box<str>, path: &Path) -> Parsed {
        let text = self.library.file(path, self.room(), self.setting.options.max_memory, self.here())?;
        self.enter(name, Source { text, pos: 0, base: Some(path.into()), is_file: true, is_external: true })
    }

    fn enter(&mut self, name: Box<str>, source: Source) -> Parsed {
        // Files count as input. One that the user chose is no amplification, however many documents use it.
        if !name.is_empty() {
            let (input, span) = (self.setting.offset + self.library.held_bytes() as u64, self.here());
            self.budget.spend(source.text.len(), input, span, "entity expansion")?;
        }
        self.open.push(name);
        self.outer.push(std::mem::replace(&mut self.source, source));
        Ok(())
    }

    pub fn leave(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.source = outer;
            self.open.pop();
        }
    }

    pub fn room(&self) -> usize {
        self.setting.room.saturating_sub(self.dtd.held_bytes)
    }

    /// Accounts for a declaration with `bytes` of text.
    pub fn hold(&mut self, bytes: usize) -> Parsed {
        self.check_room(bytes + DECLARATION_BYTES)?;
        self.dtd.held_bytes += bytes + DECLARATION_BYTES;
        Ok(())
    }

    pub fn check_room(&self, bytes: usize) -> Parsed {
        if bytes > self.room() {
            return Err(Problem::out_of_memory(self.source.pos, "the DTD", self.setting.options.max_memory));
        }
        Ok(())
    }

    /// Moves a problem in the current source to the DOCTYPE, and says in words where it was.
    pub fn placed(&self, mut problem: Box<Problem>) -> Box<Problem> {
        let Some(doctype) = self.outer.first() else { return problem };
        let sources = self.outer.iter().map(|source| (source, source.pos)).chain([(&self.source, problem.span.start)]);
        let place = match sources.rev().find(|(source, _)| source.is_file) {
            Some((Source { text, base: Some(path), .. }, pos)) => {
                format!("{}:{}", path.display(), memchr::memchr_iter(b'\n', &text.as_bytes()[..pos]).count() + 1)
            }
            _ => format!("the entity %{};", brief(self.open.last().map_or("", |name| name))),
        };
        problem.cause += &format!(", in {place}");
        problem.span = doctype.pos..doctype.pos;
        problem
    }
}
