//! Start tags in full: any name, entities in values, the DTD's defaults, namespaces and repairs.
//!
//! A tag is first only delimited, which has no effects and so can be done again when more of it has arrived.

use std::hash::Hash;
use std::ops::Range;

use foldhash::HashSet;

use super::pass::{Pass, Step};
use super::seek::Goal;
use crate::xml::chars::{brief, find_stop, is_qualified, name_end, space_end, split_name};
use crate::xml::dtd::{AttributeList, Rules, ValueReader, collapse_spaces};
use crate::xml::namespaces::{broken_rule, declared_prefix};
use crate::xml::problem::Problem;
use crate::xml::tag::{Attributes, Entry, Role, Span, Tag};
use crate::xml::{Interest, Place};

/// What an attribute takes while its tag is read, with its share of the sets that find duplicates.
const ATTRIBUTE_BYTES: usize = size_of::<Entry>() + 64;

/// The parts of a tag that is whole.
struct Shape {
    name: Range<usize>,
    /// Where the last attribute, or the name, ends.
    attributes_end: usize,
    end: usize,
    is_empty: bool,
}

impl Pass<'_, '_> {
    pub fn start_tag(&mut self) -> Step {
        let mut attributes = std::mem::take(&mut self.scanner.attributes);
        let result = match self.delimit(&mut attributes) {
            Ok(Some(shape)) => self.open_element(&shape, &mut attributes),
            Ok(None) => self.cut(Goal::TagEnd { quote: None, values_may_hold_angles: self.scanner.options.recover }),
            Err(problem) => self.not_markup(problem),
        };
        attributes.clear();
        self.scanner.attributes = attributes;
        result
    }

    /// `STag ::= '<' Name (S Attribute)* S? '>'`, `EmptyElemTag ::= '<' Name (S Attribute)* S? '/>'`
    ///
    /// `None` if the text ends first.
    fn delimit(&self, attributes: &mut Attributes) -> Result<Option<Shape>, Box<Problem>> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        let Some(name) = self.qualified_name(self.pos + 1, "a name after '<' (in text it is written &lt;)")? else {
            return Ok(None);
        };
        if text[name.clone()].starts_with("xmlns:") {
            return Err(Problem::malformed(name, "an element cannot have the prefix xmlns"));
        }
        let most = self.scanner.room() / ATTRIBUTE_BYTES;
        let mut attributes_end = name.end;
        loop {
            let at = space_end(text, attributes_end);
            match bytes[at..] {
                [] | [b'/'] => return Ok(None),
                [b'>', ..] => return Ok(Some(Shape { name, attributes_end, end: at + 1, is_empty: false })),
                [b'/', b'>', ..] => return Ok(Some(Shape { name, attributes_end, end: at + 2, is_empty: true })),
                [b'/', ..] => return Err(Problem::expected("'>' after '/'", text, at + 1)),
                _ if at == attributes_end => return Err(Problem::expected("white space, '>' or '/>'", text, at)),
                _ if attributes.entries.len() >= most => {
                    return Err(Problem::out_of_memory(
                        self.pos,
                        "a tag's attributes",
                        self.scanner.options.max_memory,
                    ));
                }
                _ => {}
            }
            let Some(entry) = self.attribute(at)? else { return Ok(None) };
            attributes_end = entry.written.end + 1;
            attributes.entries.push(entry);
        }
    }

    /// `Attribute ::= Name S? '=' S? AttValue`
    fn attribute(&self, start: usize) -> Result<Option<Entry>, Box<Problem>> {
        let (text, bytes) = (self.text, self.text.as_bytes());
        let Some(name) = self.qualified_name(start, "an attribute, '>' or '/>'")? else { return Ok(None) };
        let equals = space_end(text, name.end);
        let open = match bytes.get(equals) {
            None => return Ok(None),
            Some(b'=') => space_end(text, equals + 1),
            Some(_) => return Err(Problem::expected(&format!("'=' after {}", brief(&text[name])), text, equals)),
        };
        let length = match bytes[open..] {
            [] => None,
            [quote @ (b'"' | b'\''), ref value @ ..] if self.scanner.options.recover => memchr::memchr(quote, value),
            [quote @ (b'"' | b'\''), ref value @ ..] => memchr::memchr2(quote, b'<', value),
            _ => return Err(Problem::expected("a value in quotes", text, open)),
        };
        let Some(close) = length.map(|length| open + 1 + length) else { return Ok(None) };
        if bytes[close] == b'<' {
            let cause = format!("the value of {} has a '<' or lacks its closing quote", brief(&text[name]));
            return Err(Problem::malformed(close..close + 1, cause));
        }
        Ok(Some(Entry {
            name: Span::Source(name),
            value: Span::Source(open + 1..close),
            written: open + 1..close,
            needs_respelling: false,
            role: Role::Attribute,
            place: Place::default(),
            end_offset: self.offset(close + 1),
        }))
    }

    fn qualified_name(&self, start: usize, expected: &str) -> Result<Option<Range<usize>>, Box<Problem>> {
        let end = name_end(self.text, start);
        match &self.text[start..end] {
            _ if end == self.text.len() => Ok(None),
            "" => Err(Problem::expected(expected, self.text, start)),
            name if is_qualified(name) => Ok(Some(start..end)),
            name => Err(Problem::malformed(start..end, format!("the name {} has a misplaced ':'", brief(name)))),
        }
    }

    fn open_element(&mut self, shape: &Shape, attributes: &mut Attributes) -> Step {
        let (text, start) = (self.text, self.pos);
        let (name, opening) = (&text[shape.name.clone()], start..shape.name.end);
        let options = &self.scanner.options;
        if self.depth() >= options.max_depth {
            return Err(Problem::too_deep(opening, options.max_depth).into());
        }
        if self.scanner.room() < name.len() {
            return Err(Problem::out_of_memory(start, "the open elements", options.max_memory).into());
        }
        if self.is_outside_content() {
            self.begin_top_level_element(opening.clone())?;
        }
        let place = self.place(start);
        let dtd = self.scanner.document.dtd.clone();
        let declared = dtd.as_ref().and_then(|dtd| dtd.attribute_lists.get(name));
        self.decode_values(declared, attributes)?;
        let names = attributes.entries.iter().map(|entry| Some(attributes.get(&entry.name, text)));
        self.drop_attributes(repeats(names), attributes, "is given twice")?;
        if let Some(declared) = declared {
            self.add_defaults(declared, shape, attributes)?;
        }
        let declarations = self.bind(attributes)?;
        if let Err(halt) = self.check_prefixes(name, opening, attributes) {
            self.scanner.namespaces.undeclare(declarations);
            return Err(halt);
        }

        let mut interest = Interest::NONE;
        if self.interest().contains(Interest::ELEMENTS) {
            let namespaces = &self.scanner.namespaces;
            interest = self.sink.on_start(&Tag { source: text, name, place, attributes, namespaces, declarations });
        }
        if interest.contains(Interest::MARKUP) {
            self.scanner.markup.open(text, start, self.sink);
        }
        if self.scanner.markup.depth > 0
            && let Some(respelled) = attributes.respell(text, start..shape.end)
        {
            self.splice(start, shape.end, &respelled);
        }
        self.scanner.elements.push(name, declarations, interest);
        self.pos = shape.end;
        if shape.is_empty {
            self.close_element();
        }
        Ok(())
    }

    pub fn rules(&self) -> Rules {
        let (options, document) = (&self.scanner.options, &self.scanner.document);
        Rules { strict: options.strict, standalone: document.standalone, recover: options.recover }
    }

    fn decode_values(&mut self, declared: Option<&AttributeList>, attributes: &mut Attributes) -> Step {
        let Attributes { entries, made } = attributes;
        for entry in entries {
            let Span::Source(name) = entry.name.clone() else { continue };
            entry.place = self.place(name.start);
            let is_tokens = declared.is_some_and(|list| list.tokenized.contains(&self.text[name]));
            let source = &self.text[..entry.written.end];
            if !is_tokens && find_stop(source, entry.written.start, *b"&<\t\n\r").is_none() {
                continue;
            }
            let (rules, offset, start) = (self.rules(), self.offset(self.pos), made.len());
            let room = self.scanner.room().saturating_sub(entry.written.end - self.pos);
            let (limit, in_entity) = (self.scanner.options.max_memory, self.in_entity());
            let document = &mut self.scanner.document;
            let mut reader =
                ValueReader::new(document.dtd.as_deref(), rules, &mut document.budget, offset, room, limit);
            let result = reader.read(source, entry.written.start, !in_entity, made);
            entry.needs_respelling = reader.needs_respelling;
            for (problem, action) in reader.repairs {
                self.report_repair(problem, action);
            }
            result?;
            entry.needs_respelling |= is_tokens && collapse_spaces(made, start);
            entry.value = Span::Made(start..made.len());
        }
        Ok(())
    }

    fn add_defaults(&mut self, declared: &AttributeList, shape: &Shape, attributes: &mut Attributes) -> Step {
        if declared.defaults.is_empty() {
            return Ok(());
        }
        let (offset, document) = (self.offset(self.pos), &mut self.scanner.document);
        if document.dtd.as_ref().is_some_and(|dtd| dtd.can_amplify) {
            document.budget.spend(declared.default_bytes, offset, shape.name.clone(), "adding default attributes")?;
        }
        let written: HashSet<&str> =
            attributes.entries.iter().map(|entry| attributes.get(&entry.name, self.text)).collect();
        let missing: Vec<_> = declared.defaults.iter().filter(|(name, _)| !written.contains(&**name)).collect();
        for (rank, (name, value)) in (1..).zip(missing) {
            let place = self.place(shape.end - 1);
            attributes.add(
                name,
                value,
                shape.attributes_end,
                if self.in_entity() { place } else { Place { rank, ..place } },
            );
        }
        Ok(())
    }

    /// Brings the tag's namespace declarations into scope, and returns how many there are.
    fn bind(&mut self, attributes: &mut Attributes) -> Step<usize> {
        for index in 0..attributes.entries.len() {
            let entry = &attributes.entries[index];
            let (Role::Attribute, Some(prefix)) = (entry.role, declared_prefix(attributes.get(&entry.name, self.text)))
            else {
                continue;
            };
            let rule = broken_rule(prefix, attributes.get(&entry.value, self.text));
            if let Some(rule) = rule {
                self.repair(Problem::malformed(span_of(entry), rule), "the declaration is dropped")?;
            }
            attributes.entries[index].role = if rule.is_some() { Role::Dropped } else { Role::Declaration };
        }
        let mut count = 0;
        for entry in attributes.entries.iter().filter(|entry| entry.role == Role::Declaration) {
            let prefix = declared_prefix(attributes.get(&entry.name, self.text)).unwrap_or_default();
            self.scanner.namespaces.declare(prefix, attributes.get(&entry.value, self.text));
            count += 1;
        }
        Ok(count)
    }

    fn check_prefixes(&mut self, name: &str, opening: Range<usize>, attributes: &mut Attributes) -> Step {
        let namespaces = &self.scanner.namespaces;
        let names = attributes
            .entries
            .iter()
            .map(|entry| (entry.role == Role::Attribute).then(|| attributes.get(&entry.name, self.text)));
        if self.scanner.options.strict {
            let mut prefixes = [name].into_iter().chain(names.clone().flatten()).map(|name| split_name(name).0);
            if let Some(prefix) = prefixes.find(|prefix| namespaces.lookup(prefix).is_none()) {
                return Err(Problem::departure(opening, format!("the prefix {} is not declared", brief(prefix))).into());
            }
        }
        let expanded = names.map(|name| {
            let (prefix, local) = split_name(name?);
            Some((&*namespaces.lookup(prefix).filter(|_| !prefix.is_empty())?.uri, local))
        });
        self.drop_attributes(repeats(expanded), attributes, "has the same namespace and local name as another")
    }

    fn drop_attributes(&mut self, indexes: Vec<usize>, attributes: &mut Attributes, reason: &str) -> Step {
        for index in indexes {
            let entry = &attributes.entries[index];
            let cause = format!("the attribute {} {reason}", brief(attributes.get(&entry.name, self.text)));
            self.repair(Problem::malformed(span_of(entry), cause), "the first is kept")?;
            attributes.entries[index].role = Role::Dropped;
        }
        Ok(())
    }
}

fn span_of(entry: &Entry) -> Range<usize> {
    match &entry.name {
        Span::Source(name) => name.start..entry.written.end + 1,
        Span::Made(_) => entry.written.clone(),
    }
}

/// The indexes of the keys that equal an earlier one.
fn repeats<K: Eq + Hash>(keys: impl Iterator<Item = Option<K>>) -> Vec<usize> {
    let (mut few, mut many) = (arrayvec::ArrayVec::<K, 8>::new(), HashSet::default());
    let mut is_repeat =
        |key: K| few.contains(&key) || few.try_push(key).is_err_and(|full| !many.insert(full.element()));
    keys.enumerate().filter_map(|(index, key)| is_repeat(key?).then_some(index)).collect()
}
