//! The DOCTYPE and its two subsets: what stands between declarations.

use std::sync::Arc;

use super::source::{DtdReader, Parsed, Source};
use super::{Dtd, Library, Location, Setting};
use crate::xml::budget::Budget;
use crate::xml::misc::{check_characters, comment_problem, instruction};
use crate::xml::problem::Problem;

pub(super) fn read(doctype: &str, setting: Setting, budget: &mut Budget, library: &mut Library) -> Parsed<Dtd> {
    let base = setting.options.base.as_deref().map(Arc::from);
    let mut reader = DtdReader {
        setting,
        budget,
        library,
        dtd: Dtd::default(),
        facts: Default::default(),
        parameters: Default::default(),
        declared_attributes: Default::default(),
        source: Source { text: doctype.into(), pos: 0, base, is_file: false, is_external: false },
        outer: Vec::new(),
        open: Vec::new(),
        floor: 0,
    };
    reader.read_all().map_err(|problem| reader.placed(problem))?;
    Ok(Dtd { source: doctype.to_owned(), facts: Arc::new(reader.facts), ..reader.dtd })
}

impl DtdReader<'_> {
    fn read_all(&mut self) -> Parsed {
        self.hold(self.source.text.len())?;
        let location = if self.eat("<!DOCTYPE") { self.doctype()? } else { None };
        let options = self.setting.options;
        self.dtd.has_indirection |= location.is_some();
        let named = location.as_ref().filter(|_| options.external).and_then(Location::path);
        match options.dtd.as_ref().or(named.as_ref()) {
            Some(path) => {
                self.enter_file("".into(), path)?;
                self.whole_source()
            }
            None => {
                self.dtd.is_incomplete |= location.is_some();
                Ok(())
            }
        }
    }

    /// `doctypedecl ::= '<!DOCTYPE' S Name (S ExternalID)? S? ('[' intSubset ']' S?)? '>'`
    fn doctype(&mut self) -> Parsed<Option<Location>> {
        self.required_space()?;
        self.qualified_name()?;
        let mut location = None;
        if self.plain_space() && !self.rest().starts_with(['[', '>']) {
            location = Some(self.external_id()?.0);
            self.plain_space();
        }
        self.dtd.has_indirection = location.is_some();
        if self.eat("[") {
            self.declarations()?;
            if !self.eat("]") {
                return Err(self.expected("a declaration or ']'"));
            }
            self.plain_space();
        }
        self.expect(">")?;
        Ok(location)
    }

    /// Reads the source that was just entered, which must hold whole declarations, and leaves it.
    fn whole_source(&mut self) -> Parsed {
        let floor = std::mem::replace(&mut self.floor, self.outer.len());
        self.declarations()?;
        if !self.rest().is_empty() {
            return Err(self.expected("a declaration"));
        }
        self.floor = floor;
        self.leave();
        Ok(())
    }

    /// `extSubsetDecl ::= (markupdecl | conditionalSect | DeclSep)*`
    fn declarations(&mut self) -> Parsed {
        let mut open_sections = 0usize;
        loop {
            self.plain_space();
            if self.rest().is_empty() && self.outer.len() > self.floor {
                self.leave();
            } else if self.rest().starts_with('%') {
                if self.parameter_reference()? {
                    self.whole_source()?;
                }
            } else if self.rest().starts_with("<!--") {
                self.comment()?;
            } else if self.rest().starts_with("<?") {
                self.instruction()?;
            } else if !self.outer.is_empty() && self.eat("<![") {
                open_sections += usize::from(self.conditional_section()?);
            } else if open_sections > 0 && self.eat("]]>") {
                open_sections -= 1;
            } else if self.eat("<!") {
                self.markup_declaration()?;
            } else {
                return if open_sections == 0 { Ok(()) } else { Err(self.expected("a declaration or ']]>'")) };
            }
        }
    }

    fn comment(&mut self) -> Parsed {
        let start = self.source.pos + "<!--".len();
        let end = self.find(start, "-->")?;
        comment_problem(&self.source.text, start, end).map_or(Ok(()), Err)?;
        self.source.pos = end + "-->".len();
        Ok(())
    }

    fn instruction(&mut self) -> Parsed {
        let end = self.find(self.source.pos + "<?".len(), "?>")?;
        check_characters(&self.source.text, instruction(&self.source.text, self.source.pos, end)?.1)?;
        self.source.pos = end + "?>".len();
        Ok(())
    }

    fn find(&self, from: usize, closing: &str) -> Parsed<usize> {
        let missing = || {
            Problem::malformed(self.source.pos..self.source.text.len(), format!("'{closing}' is missing in the DTD"))
        };
        self.source.text[from..].find(closing).map(|at| from + at).ok_or_else(missing)
    }

    /// `includeSect ::= '<![' S? 'INCLUDE' S? '[' extSubsetDecl ']]>'`
    ///
    /// `ignoreSect ::= '<![' S? 'IGNORE' S? '[' ignoreSectContents* ']]>'`
    ///
    /// Returns whether the section is included, and so is still open.
    fn conditional_section(&mut self) -> Parsed<bool> {
        self.space()?;
        let is_included = self.eat("INCLUDE");
        // The keyword may be in an entity that was not read, and then nothing more is declared anyway.
        if !is_included && !self.eat("IGNORE") && !self.dtd.is_incomplete {
            return Err(self.expected("INCLUDE or IGNORE"));
        }
        self.space()?;
        self.expect("[")?;
        let mut depth = usize::from(!is_included);
        while depth > 0 {
            if self.rest().is_empty() && self.outer.len() > self.floor {
                self.leave();
                continue;
            }
            let (start, end) = (self.source.pos, self.find(self.source.pos, "]]>")?);
            check_characters(&self.source.text, start..end)?;
            depth = depth + self.source.text[start..end].matches("<![").count() - 1;
            self.source.pos = end + "]]>".len();
        }
        Ok(is_included)
    }
}
