//! Items to bytes.
//!
//! A [`Writer`] lays each result out at the end of a channel's buffer, and the channel writes the buffer when it is
//! large or when told to. Nothing is allocated for a result in the plain forms.

mod ancestors;
mod append;
mod channel;
#[cfg(feature = "arrow")]
mod columnar;
mod excerpt;
mod file;
mod json;
mod pretty;
mod table;
mod terminal;
#[cfg(test)]
mod tests;
mod tokens;
mod writer;
mod xml;

use std::fmt::Write;

pub(crate) use append::unappendable;
pub(crate) use channel::Destination;
#[cfg(feature = "arrow")]
pub(crate) use columnar::{ColumnType, Container, RowError, Shape, Tables};
pub(crate) use writer::{Label, Writer};
pub(crate) use xml::Fragments;

use self::terminal::Syntax;
use crate::model::{Atomic, Item, Seq, markup};

/// The form of one result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Form {
    /// Markup for the nodes that have any, and plain values for the rest.
    #[default]
    Xml,
    Text,
    Json,
    Csv,
    Tsv,
    /// Nodes inside the tags of their ancestors.
    InContext,
    /// The parts of a copy of the input, as they are.
    Remainder,
}

impl Form {
    /// Whether the output is one document for each input, and not a line for each result.
    pub fn is_excerpt(self) -> bool {
        matches!(self, Self::InContext | Self::Remainder)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    pub form: Form,
    pub input_names: bool,
    pub line_numbers: bool,
    pub terminator: char,
    pub header: bool,
    /// Between the items of one cell.
    pub separator: String,
    /// Leave cells as they are even if a spreadsheet would run them.
    pub exact_cells: bool,
    /// The child elements that are arrays in JSON even when alone.
    pub arrays: Vec<String>,
    /// The root element around all results.
    pub wrapper: Option<String>,
    pub pretty: bool,
    pub color: bool,
    /// A person is watching: show each result at once, and make control characters visible.
    pub terminal: bool,
}

impl Default for Layout {
    fn default() -> Self {
        Self {
            form: Form::default(),
            input_names: false,
            line_numbers: false,
            terminator: '\n',
            header: true,
            separator: "|".into(),
            exact_cells: false,
            arrays: Vec::new(),
            wrapper: None,
            pretty: false,
            color: false,
            terminal: false,
        }
    }
}

impl Layout {
    /// Rewrites `out` from `start` for a wrapper or a terminal.
    fn refine(&self, start: usize, mut syntax: Syntax, color: bool, out: &mut String) {
        if self.wrapper.is_some() && syntax != Syntax::Xml {
            markup::escape_text(&out.split_off(start), out);
            syntax = Syntax::Xml;
        }
        if self.terminal {
            terminal::defuse(&out.split_off(start), syntax, out);
        }
        if color {
            terminal::highlight(&out.split_off(start), syntax, out);
        }
    }
}

/// Appends the string value of a node or an atomic value. Maps and arrays have none, and are JSON.
#[inline]
fn write_plain(item: &Item, out: &mut String) {
    match item {
        Item::Node(node) => out.push_str(node.get().string_so_far()),
        Item::Atomic(value) => write_atomic(value, out),
        Item::Map(_) | Item::Array(_) => json::Json::flat(out).item(item),
        Item::Function(function) => _ = write!(out, "{function:?}"),
    }
}

#[inline]
fn write_atomic(value: &Atomic, out: &mut String) {
    match value.as_text() {
        Some(text) => out.push_str(text),
        None => _ = write!(out, "{}", value.plain()),
    }
}

/// One line, with nodes as their string values.
pub(crate) fn to_json(items: &Seq) -> String {
    let mut out = String::new();
    json::Json::flat(&mut out).sequence(items);
    out
}
