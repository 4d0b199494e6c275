//! Items as JSON. Values from the document stay strings, and typed numbers and booleans stay typed.

use std::borrow::Cow;

use foldhash::fast::RandomState;
use indexmap::IndexMap;

use super::table::write_joined;
use crate::model::json::{JsonWriter, write_string};
use crate::model::{Atomic, Item, NodeKind, NodeRef, Seq, lexical, markup};

pub(super) struct Json<'a> {
    writer: JsonWriter<'a>,
    /// The child elements that are arrays even when alone. None: every node is just its string value.
    arrays: Option<&'a [String]>,
}

/// What remains to be written of an element. Documents nest too deeply to recurse on them.
enum Task<'n> {
    Element(NodeRef<'n>),
    Key(&'n str),
    Text(Cow<'n, str>),
    Open(char),
    Close(char),
}

impl<'a> Json<'a> {
    pub fn new(out: &'a mut String, pretty: bool, arrays: Option<&'a [String]>) -> Self {
        Self { writer: JsonWriter::new(out, pretty), arrays }
    }

    /// One line, with nodes as their string values.
    pub fn flat(out: &'a mut String) -> Self {
        Self::new(out, false, None)
    }

    pub fn open(&mut self) {
        self.writer.open('{');
    }

    pub fn close(&mut self) {
        self.writer.close('}');
    }

    pub fn key(&mut self, key: &str) -> &mut Self {
        self.string(key);
        self.writer.colon();
        self
    }

    pub fn string(&mut self, text: &str) {
        write_string(text, self.writer.value());
    }

    pub fn item(&mut self, item: &Item) {
        match item {
            Item::Atomic(value) => self.atomic(value),
            Item::Node(node) => match (node.get().kind(), self.arrays) {
                (NodeKind::Element | NodeKind::Document, Some(arrays)) => self.element(node.get(), arrays),
                _ => self.string(node.get().string_so_far()),
            },
            Item::Array(array) => {
                self.writer.open('[');
                array.iter().for_each(|member| self.sequence(member));
                self.writer.close(']');
            }
            Item::Map(map) => {
                self.open();
                map.iter().for_each(|(key, value)| self.key(&key.to_text()).sequence(value));
                self.close();
            }
            Item::Function(function) => self.string(&format!("{function:?}")),
        }
    }

    /// No item is null, and several are an array.
    pub fn sequence(&mut self, items: &Seq) {
        match items.single() {
            Some(item) => self.item(item),
            None if items.is_empty() => self.writer.literal("null"),
            None => {
                self.writer.open('[');
                items.iter().for_each(|item| self.item(&item));
                self.writer.close(']');
            }
        }
    }

    /// As [`sequence`](Self::sequence), but several items are joined, so that a column is never a list by accident.
    pub fn cell(&mut self, items: &Seq, separator: &str) {
        if items.len() < 2 {
            return self.sequence(items);
        }
        let mut joined = String::new();
        write_joined(items, separator, &mut joined);
        self.string(&joined);
    }

    fn atomic(&mut self, value: &Atomic) {
        // JSON has no NaN and no infinity, so they are strings.
        if matches!(value, Atomic::Boolean(_)) || value.as_double().is_some_and(f64::is_finite) {
            self.writer.literal(value.plain());
        } else {
            self.string(value.as_text().map_or_else(|| Cow::Owned(value.to_text()), Cow::Borrowed).as_str());
        }
    }

    fn element(&mut self, top: NodeRef<'_>, arrays: &[String]) {
        let mut tasks = vec![Task::Element(top)];
        while let Some(task) = tasks.pop() {
            match task {
                Task::Element(element) => {
                    let done = tasks.len();
                    self.begin(element, arrays, &mut tasks);
                    tasks[done..].reverse();
                }
                Task::Key(key) => _ = self.key(key),
                Task::Text(text) => self.string(&text),
                Task::Open(bracket) => self.writer.open(bracket),
                Task::Close(bracket) => self.writer.close(bracket),
            }
        }
    }

    /// Writes what it can at once, and appends the rest to `tasks` in order.
    fn begin<'n>(&mut self, element: NodeRef<'n>, arrays: &[String], tasks: &mut Vec<Task<'n>>) {
        let of_kind = |kind| element.children().filter(move |child| child.kind() == kind);
        let mut children: IndexMap<&str, Vec<NodeRef<'_>>, RandomState> = IndexMap::default();
        of_kind(NodeKind::Element).for_each(|child| children.entry(markup::name(child)).or_default().push(child));
        if children.is_empty() && element.attributes().next().is_none() {
            return self.string(element.string_so_far());
        }
        self.open();
        for attribute in element.attributes() {
            self.key(&["@", markup::name(attribute)].concat()).string(attribute.string_so_far());
        }
        let text: Cow<'_, str> = if children.is_empty() {
            element.string_so_far().into()
        } else if of_kind(NodeKind::Text).all(|text| lexical::trim(text.string_so_far()).is_empty()) {
            "".into()
        } else {
            of_kind(NodeKind::Text).map(NodeRef::string_so_far).collect()
        };
        for (name, twins) in children {
            let is_array = twins.len() > 1 || arrays.iter().any(|array| array == name);
            tasks.push(Task::Key(name));
            tasks.extend(is_array.then_some(Task::Open('[')));
            tasks.extend(twins.into_iter().map(Task::Element));
            tasks.extend(is_array.then_some(Task::Close(']')));
        }
        if !text.is_empty() {
            tasks.extend([Task::Key("#text"), Task::Text(text)]);
        }
        tasks.push(Task::Close('}'));
    }
}
