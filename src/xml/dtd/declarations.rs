//! The four kinds of markup declaration.

use super::source::{DtdReader, Parsed};
use super::{Entity, Location, Replacement, Rules, ValueReader, collapse_spaces};
use crate::xml::budget::Budget;
use crate::xml::chars::{Reference, find_stop, push_lines, reference};
use crate::xml::misc::check_characters;
use crate::xml::problem::Problem;
use crate::xml::{FaultKind, UnparsedEntity};

/// The attribute types that make a difference without validation.
#[derive(Clone, Copy, PartialEq, Eq)]
enum AttributeType {
    Text,
    Id,
    IdReferences,
    OtherTokens,
}

impl DtdReader<'_> {
    /// `markupdecl`, after its `<!`.
    pub fn markup_declaration(&mut self) -> Parsed {
        let readers = [
            ("ELEMENT", Self::element as fn(&mut Self) -> Parsed),
            ("ATTLIST", Self::attribute_list),
            ("ENTITY", Self::entity),
            ("NOTATION", Self::notation),
        ];
        let Some((_, read)) = readers.into_iter().find(|(keyword, _)| self.eat(keyword)) else {
            return Err(self.expected("ELEMENT, ATTLIST, ENTITY or NOTATION"));
        };
        self.required_space()?;
        read(self)?;
        self.space()?;
        self.expect(">")
    }

    /// Declarations after an entity that was not read might have been overridden by it, so they do not count.
    fn is_binding(&self) -> bool {
        !self.dtd.is_incomplete || self.setting.rules.standalone
    }

    /// `elementdecl ::= '<!ELEMENT' S Name S ('EMPTY' | 'ANY' | Mixed | children) S? '>'`
    fn element(&mut self) -> Parsed {
        self.qualified_name()?;
        self.required_space()?;
        if self.eat("EMPTY") || self.eat("ANY") {
            return Ok(());
        }
        self.expect("(")?;
        self.space()?;
        if self.eat("#PCDATA") { self.mixed_content() } else { self.element_content() }
    }

    /// `Mixed ::= '(' S? '#PCDATA' (S? '|' S? Name)* S? ')*' | '(' S? '#PCDATA' S? ')'`
    fn mixed_content(&mut self) -> Parsed {
        let mut has_names = false;
        loop {
            self.space()?;
            if self.eat(")*") || !has_names && self.eat(")") {
                return Ok(());
            }
            self.expect("|")?;
            self.space()?;
            self.qualified_name()?;
            has_names = true;
        }
    }

    /// `children ::= (choice | seq) ('?' | '*' | '+')?`, after its `(`. Groups nest to any depth without recursion.
    fn element_content(&mut self) -> Parsed {
        // For each open group, the separator that it uses.
        let mut groups: Vec<Option<u8>> = vec![None];
        loop {
            self.space()?;
            if self.eat("(") {
                groups.push(None);
                continue;
            }
            self.qualified_name()?;
            loop {
                let _ = self.eat("?") || self.eat("*") || self.eat("+");
                let Some(separator) = groups.last_mut() else { return Ok(()) };
                self.space()?;
                match self.rest().bytes().next() {
                    Some(b')') => groups.pop(),
                    Some(next @ (b',' | b'|')) if *separator.get_or_insert(next) == next => break,
                    _ => return Err(self.expected("')' or the group's separator")),
                };
                self.source.pos += 1;
            }
            self.source.pos += 1;
        }
    }

    /// `AttlistDecl ::= '<!ATTLIST' S Name (S Name S AttType S DefaultDecl)* S? '>'`
    fn attribute_list(&mut self) -> Parsed {
        let element = self.qualified_name()?;
        while self.space()? && !self.rest().starts_with('>') {
            let name = self.qualified_name()?;
            self.required_space()?;
            let kind = self.attribute_type()?;
            self.required_space()?;
            let default = self.default_value(kind)?;
            if self.is_binding() && self.declared_attributes.insert((element.clone(), name.clone())) {
                self.hold(2 * (element.len() + name.len()) + default.as_ref().map_or(0, String::len))?;
                self.declare_attribute(&element, name, kind, default);
            }
        }
        Ok(())
    }

    fn declare_attribute(&mut self, element: &str, name: Box<str>, kind: AttributeType, default: Option<String>) {
        match kind {
            AttributeType::Id => self.facts.ids.push((element.to_owned(), name.to_string())),
            AttributeType::IdReferences => self.facts.idrefs.push((element.to_owned(), name.to_string())),
            AttributeType::Text if default.is_none() => return,
            _ => {}
        }
        let list = self.dtd.attribute_lists.entry(element.into()).or_default();
        if kind != AttributeType::Text {
            list.tokenized.insert(name.clone());
        }
        if let Some(value) = default {
            list.default_bytes += name.len() + value.len() + r#" ="""#.len();
            list.defaults.push((name, value.into()));
            self.dtd.can_amplify |= !Budget::is_covered(list.default_bytes, element.len() + "</>".len());
        }
    }

    /// `AttType ::= StringType | TokenizedType | NotationType | Enumeration`
    fn attribute_type(&mut self) -> Parsed<AttributeType> {
        if self.rest().starts_with('(') {
            return self.choices(Self::token);
        }
        Ok(match &*self.token()? {
            "CDATA" => AttributeType::Text,
            "ID" => AttributeType::Id,
            "IDREF" | "IDREFS" => AttributeType::IdReferences,
            "ENTITY" | "ENTITIES" | "NMTOKEN" | "NMTOKENS" => AttributeType::OtherTokens,
            "NOTATION" => {
                self.required_space()?;
                self.choices(Self::simple_name)?
            }
            _ => return Err(self.malformed("an unknown attribute type in the DTD")),
        })
    }

    /// `'(' S? choice (S? '|' S? choice)* S? ')'`
    fn choices(&mut self, choice: fn(&mut Self) -> Parsed<Box<str>>) -> Parsed<AttributeType> {
        self.expect("(")?;
        loop {
            self.space()?;
            choice(self)?;
            self.space()?;
            if self.eat(")") {
                return Ok(AttributeType::OtherTokens);
            }
            self.expect("|")?;
        }
    }

    /// `DefaultDecl ::= '#REQUIRED' | '#IMPLIED' | (('#FIXED' S)? AttValue)`
    fn default_value(&mut self, kind: AttributeType) -> Parsed<Option<String>> {
        if self.eat("#REQUIRED") || self.eat("#IMPLIED") {
            return Ok(None);
        }
        if self.eat("#FIXED") {
            self.required_space()?;
        }
        let span = self.quoted()?;
        let (in_doctype, room, setting) = (self.outer.is_empty(), self.room(), self.setting);
        let rules = Rules { recover: false, standalone: setting.rules.standalone && in_doctype, ..setting.rules };
        let mut reader =
            ValueReader::new(Some(&self.dtd), rules, self.budget, setting.offset, room, setting.options.max_memory);
        let mut value = String::new();
        match reader.read(&self.source.text[..span.end], span.start, in_doctype, &mut value) {
            Err(problem) if problem.kind != FaultKind::Entity || self.is_binding() => return Err(problem),
            _ => {}
        }
        if kind != AttributeType::Text {
            collapse_spaces(&mut value, 0);
        }
        Ok(Some(value))
    }

    /// `GEDecl ::= '<!ENTITY' S Name S (EntityValue | ExternalID (S 'NDATA' S Name)?) S? '>'`
    ///
    /// `PEDecl ::= '<!ENTITY' S '%' S Name S (EntityValue | ExternalID) S? '>'`
    fn entity(&mut self) -> Parsed {
        let (is_declared_outside, base) = (self.floor > 0, self.source.base.clone());
        let is_parameter = self.eat("%");
        if is_parameter {
            self.required_space()?;
        }
        let name = self.simple_name()?;
        self.required_space()?;
        let (replacement, public_id) = if self.is_at_quote() {
            (Replacement::Internal(self.entity_value()?.into()), None)
        } else {
            let (location, public_id) = self.external_id()?;
            (Replacement::External(Location { base, ..location }), public_id)
        };
        let is_unparsed =
            matches!(replacement, Replacement::External(_)) && !is_parameter && self.space()? && self.eat("NDATA");
        if is_unparsed {
            self.required_space()?;
            self.simple_name()?;
        }

        let is_new =
            if is_parameter { !self.parameters.contains_key(&name) } else { !self.dtd.entities.contains_key(&name) };
        if !is_new || !self.is_binding() {
            return Ok(());
        }
        let (length, can_amplify) = match &replacement {
            Replacement::Internal(text) => (text.len(), can_amplify(&name, text)),
            Replacement::External(location) => (location.system_id.len(), !is_unparsed),
        };
        self.hold(name.len() + length)?;
        if is_parameter {
            self.parameters.insert(name, replacement);
            return Ok(());
        }
        if let (true, Replacement::External(location)) = (is_unparsed, &replacement) {
            let (name, system_id) = (name.to_string(), location.system_id.to_string());
            self.facts.unparsed_entities.push(UnparsedEntity { name, system_id, public_id });
        }
        self.dtd.can_amplify |= can_amplify;
        self.dtd
            .entities
            .insert(name, Entity { replacement: (!is_unparsed).then_some(replacement), is_declared_outside });
        Ok(())
    }

    /// `EntityValue ::= '"' ([^%&"] | PEReference | Reference)* '"'`, or the same with `'`.
    fn entity_value(&mut self) -> Parsed<String> {
        let (span, depth) = (self.quoted()?, self.outer.len());
        self.source.pos = span.start;
        let mut value = String::new();
        loop {
            let (text, start) = (self.source.text.clone(), self.source.pos);
            let text = if self.outer.len() == depth { &text[..span.end] } else { &text };
            let stop = find_stop(text, start, *b"%&").unwrap_or(text.len());
            self.check_room(value.len() + (stop - start))?;
            // Only the DOCTYPE still has its line ends as written.
            if self.outer.is_empty() {
                push_lines(&text[start..stop], &mut value)
            } else {
                value.push_str(&text[start..stop])
            }
            self.source.pos = stop;
            match text.as_bytes().get(stop) {
                None if self.outer.len() == depth => break,
                None => self.leave(),
                Some(b'%') => drop(self.reference_in_declaration()?),
                Some(b'&') => self.source.pos = push_reference(text, stop, &mut value)?,
                Some(_) => return Err(Problem::illegal_character(text, stop)),
            }
        }
        self.source.pos = span.end + 1;
        Ok(value)
    }

    /// `NotationDecl ::= '<!NOTATION' S Name S (ExternalID | 'PUBLIC' S PubidLiteral) S? '>'`
    fn notation(&mut self) -> Parsed {
        self.simple_name()?;
        self.required_space()?;
        if !self.eat("PUBLIC") {
            return self.external_id().map(drop);
        }
        self.public_id()?;
        if self.space()? && self.is_at_quote() {
            self.system_id()?;
        }
        Ok(())
    }

    /// `ExternalID ::= 'SYSTEM' S SystemLiteral | 'PUBLIC' S PubidLiteral S SystemLiteral`
    pub fn external_id(&mut self) -> Parsed<(Location, Option<String>)> {
        let public_id = match () {
            () if self.eat("SYSTEM") => None,
            () if self.eat("PUBLIC") => Some(self.public_id()?),
            () => return Err(self.expected("SYSTEM or PUBLIC")),
        };
        self.required_space()?;
        Ok((self.system_id()?, public_id))
    }

    fn system_id(&mut self) -> Parsed<Location> {
        let span = self.quoted()?;
        check_characters(&self.source.text, span.clone())?;
        Ok(Location { system_id: self.source.text[span].into(), base: self.source.base.clone() })
    }

    /// `S PubidLiteral`, where `PubidChar ::= #x20 | #xD | #xA | [a-zA-Z0-9] | [-'()+,./:=?;!*#@$_%]`
    fn public_id(&mut self) -> Parsed<String> {
        self.required_space()?;
        let span = self.quoted()?;
        let id = &self.source.text[span.clone()];
        match id.find(|c: char| !c.is_ascii_alphanumeric() && !" \r\n-'()+,./:=?;!*#@$_%".contains(c)) {
            Some(at) => {
                Err(Problem::expected("a character of a public identifier", &self.source.text, span.start + at))
            }
            None => Ok(id.split_ascii_whitespace().collect::<Vec<_>>().join(" ")),
        }
    }
}

/// In an entity's value a character reference is expanded at once, and an entity reference only when it is used.
fn push_reference(text: &str, at: usize, value: &mut String) -> Parsed<usize> {
    let (found, end) = reference(text, at);
    match found {
        Reference::Char(c) if text[at..].starts_with("&#") => value.push(c),
        Reference::Char(_) | Reference::Entity(_) => value.push_str(&text[at..end]),
        Reference::Illegal(code) => return Err(Problem::illegal_reference(at..end, code)),
        Reference::Broken | Reference::Cut => return Err(Problem::bare_ampersand(at..end)),
    }
    Ok(end)
}

/// Whether an entity is long, or has others or elements (which may have defaults) in it.
fn can_amplify(name: &str, text: &str) -> bool {
    let is_entity = |(at, _)| matches!(reference(text, at).0, Reference::Entity(_));
    !Budget::is_covered(text.len(), name.len() + "&;".len())
        || text.contains('<')
        || text.match_indices('&').any(is_entity)
}
