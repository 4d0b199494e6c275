//! A start tag whose values are already decoded: the general form, which any tag can take.

use std::ops::Range;

use super::chars::{push_escaped, split_name};
use super::namespaces::Namespaces;
use super::{Attribute, Chars, Namespace, Place, RawName, StartTag};

#[derive(Clone, Debug)]
pub(super) enum Span {
    Source(Range<usize>),
    /// In [`Attributes::made`].
    Made(Range<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Attribute,
    Declaration,
    /// Removed by a repair.
    Dropped,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub name: Span,
    pub value: Span,
    /// Between the quotes in the source. Empty, at the tag's end, if the source does not have the attribute.
    pub written: Range<usize>,
    /// The source would not give this value without the DTD or a repair.
    pub needs_respelling: bool,
    pub role: Role,
    pub place: Place,
    pub end_offset: u64,
}

/// The attributes of one tag, in memory that is used again for the next.
#[derive(Debug, Default)]
pub(super) struct Attributes {
    pub entries: Vec<Entry>,
    /// The names and values that the source does not spell.
    pub made: String,
}

impl Attributes {
    pub fn clear(&mut self) {
        self.entries.clear();
        self.made.clear();
        self.entries.shrink_to(1 << 10);
        self.made.shrink_to(1 << 20);
    }

    pub fn get<'a>(&'a self, span: &Span, source: &'a str) -> &'a str {
        match span {
            Span::Source(range) => &source[range.clone()],
            Span::Made(range) => &self.made[range.clone()],
        }
    }

    /// Adds an attribute that the source does not have, as if it stood at `at`.
    pub fn add(&mut self, name: &str, value: &str, at: usize, place: Place) {
        let mut make = |text: &str| {
            self.made.push_str(text);
            Span::Made(self.made.len() - text.len()..self.made.len())
        };
        let (name, value) = (make(name), make(value));
        let (role, end_offset) = (Role::Attribute, place.offset);
        self.entries.push(Entry { name, value, written: at..at, needs_respelling: true, role, place, end_offset });
    }

    /// The tag at `span`, written so that it parses alone, unless the source already does.
    pub fn respell(&self, source: &str, span: Range<usize>) -> Option<String> {
        let (mut out, mut copied) = (String::new(), span.start);
        for entry in self.entries.iter().filter(|entry| entry.needs_respelling || entry.role == Role::Dropped) {
            let value = self.get(&entry.value, source);
            match (&entry.name, entry.role) {
                (Span::Made(_), Role::Dropped) => {}
                (Span::Made(name), _) => {
                    out.extend([&source[copied..entry.written.start], " ", &self.made[name.clone()], "=\""]);
                    push_escaped(value, Some('"'), &mut out);
                    out.push('"');
                    copied = entry.written.end;
                }
                (Span::Source(name), Role::Dropped) => {
                    out.push_str(source[copied..name.start].trim_ascii_end());
                    copied = entry.written.end + 1;
                }
                (Span::Source(_), _) => {
                    out.push_str(&source[copied..entry.written.start]);
                    push_escaped(value, source[entry.written.end..].chars().next(), &mut out);
                    copied = entry.written.end;
                }
            }
        }
        (copied > span.start).then(|| out + &source[copied..span.end])
    }
}

pub(super) struct Tag<'a> {
    pub source: &'a str,
    pub name: &'a str,
    pub place: Place,
    pub attributes: &'a Attributes,
    /// With this tag's declarations, which are the latest `declarations`.
    pub namespaces: &'a Namespaces,
    pub declarations: usize,
}

impl StartTag for Tag<'_> {
    fn name(&self) -> RawName<'_> {
        RawName::new(self.name)
    }

    fn namespace(&self) -> &Namespace {
        self.namespaces.of_prefix(split_name(self.name).0)
    }

    fn place(&self) -> Place {
        self.place
    }

    fn attributes(&self) -> impl Iterator<Item = impl Attribute> {
        let entries = self.attributes.entries.iter();
        entries.filter(|entry| entry.role == Role::Attribute).map(|entry| Decoded { tag: self, entry })
    }

    fn declarations(&self) -> impl Iterator<Item = (&str, &str)> {
        self.namespaces.latest(self.declarations)
    }
}

struct Decoded<'a> {
    tag: &'a Tag<'a>,
    entry: &'a Entry,
}

impl Decoded<'_> {
    fn get(&self, span: &Span) -> &str {
        self.tag.attributes.get(span, self.tag.source)
    }
}

impl Chars for Decoded<'_> {
    fn verbatim(&self) -> Option<&str> {
        Some(self.get(&self.entry.value))
    }

    fn append_to(&self, out: &mut String) {
        out.push_str(self.get(&self.entry.value));
    }
}

impl Attribute for Decoded<'_> {
    fn name(&self) -> RawName<'_> {
        RawName::new(self.get(&self.entry.name))
    }

    fn namespace(&self) -> &Namespace {
        self.tag.namespaces.of_attribute_prefix(split_name(self.get(&self.entry.name)).0)
    }

    fn place(&self) -> Place {
        self.entry.place
    }

    fn end_offset(&self) -> u64 {
        self.entry.end_offset
    }
}
