//! Lays out results: their prefixes, their form and their ends.

use std::fmt::Write;
use std::io;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::sync::Arc;

use indexmap::IndexSet;

use super::channel::{Channel, Destination, Frame, fill, mentions};
use super::excerpt::Excerpt;
use super::file::Draft;
use super::json::Json;
use super::table::Row;
use super::terminal::{self, Syntax};
use super::{Form, Fragments, Layout, pretty, write_plain};
use crate::model::{Array, Item, NodeRef, Seq, lexical};

/// Where a result comes from.
#[derive(Clone, Copy)]
pub(crate) struct Label<'a> {
    pub rule: usize,
    pub input: &'a str,
    pub line: Option<u64>,
}

pub(crate) struct Writer<'w> {
    style: Style,
    channels: Vec<Channel<'w>>,
    /// The channel of each rule.
    routes: Vec<usize>,
    /// The rule whose result is being written in parts.
    unfinished: Option<usize>,
    excerpt: Excerpt,
}

/// All that decides the text of a result.
struct Style {
    layout: Layout,
    rules: Vec<Arc<str>>,
    shows_rule: bool,
    columns: Vec<Arc<str>>,
    fragments: Fragments,
    guarded_cells: u64,
}

pub(super) fn invalid(message: impl Into<String>) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, message.into())
}

/// Whether each rule's name has files of its own.
pub(super) fn is_routed(destination: &Destination<'_>) -> bool {
    destination.pattern().is_some_and(|pattern| mentions(pattern, "{name}"))
}

/// Returns the channel of each rule, and the channels.
pub(super) fn open_channels<'w>(
    destination: Destination<'w>,
    split: Option<NonZeroU64>,
    frame: Frame,
    rules: &[Arc<str>],
) -> io::Result<(Vec<usize>, Vec<Channel<'w>>)> {
    if split.is_some() && !destination.pattern().is_some_and(|pattern| mentions(pattern, "{n}")) {
        return Err(invalid("split output needs a file name with {n} in it, for the number of the part"));
    }
    match destination.pattern() {
        Some(pattern) if is_routed(&destination) => {
            let mut names = IndexSet::new();
            let routes = rules.iter().map(|name| names.insert_full(&**name).0).collect();
            let open = |name| Channel::new(destination.at(fill(pattern, "{name}", name)), split, frame.clone());
            Ok((routes, names.into_iter().map(open).collect::<io::Result<_>>()?))
        }
        _ => Ok((vec![0; rules.len()], vec![Channel::new(destination, split, frame)?])),
    }
}

impl<'w> Writer<'w> {
    /// If there are `columns`, each item is an array that starts with their cells.
    pub fn new(
        layout: Layout,
        destination: Destination<'w>,
        split: Option<NonZeroU64>,
        rules: Vec<Arc<str>>,
        columns: Vec<Arc<str>>,
    ) -> io::Result<Self> {
        if layout.form.is_excerpt() && is_routed(&destination) || layout.form == Form::Remainder && split.is_some() {
            return Err(invalid("this output is one document, so it cannot be divided in that way"));
        }
        let shows_rule = rules.len() > 1 && !is_routed(&destination) && layout.wrapper.is_none();
        let style = Style { layout, rules, shows_rule, columns, fragments: Fragments::default(), guarded_cells: 0 };
        let (routes, channels) = open_channels(destination, split, style.frame()?, &style.rules)?;
        Ok(Self { style, channels, routes, unfinished: None, excerpt: Excerpt::default() })
    }

    #[inline]
    pub fn item(&mut self, label: Label<'_>, item: &Item) -> io::Result<()> {
        let channel = &mut self.channels[self.routes[label.rule]];
        match item.as_node().filter(|_| self.style.layout.form.is_excerpt()) {
            Some(node) => self.excerpt.node(node, &self.style.layout, channel)?,
            None => self.style.write(label, item, channel.next_result()?),
        }
        self.end_result(label.rule)
    }

    /// A piece of a node too large to hold, as markup or as text according to the form.
    pub fn part(&mut self, label: Label<'_>, node: NodeRef<'_>, text: &str, is_last: bool) -> io::Result<()> {
        let is_first = self.unfinished.replace(label.rule).is_none();
        let channel = &mut self.channels[self.routes[label.rule]];
        if self.style.layout.form.is_excerpt() {
            self.excerpt.part(is_first.then_some(node), text, &self.style.layout, channel)?;
        } else {
            let out = if is_first { channel.next_result()? } else { channel.buffer() };
            self.style.write_part(is_first.then_some(label), node, text, out);
        }
        if is_last { self.end_parts() } else { channel.write_if_full() }
    }

    fn end_parts(&mut self) -> io::Result<()> {
        let Some(rule) = self.unfinished.take() else { return Ok(()) };
        self.excerpt.end_parts(&self.style.layout, &mut self.channels[0]);
        self.end_result(rule)
    }

    /// Ends even a result that a fault has cut short, so that the next has a line of its own.
    pub fn end_input(&mut self) -> io::Result<()> {
        self.end_parts()?;
        if self.style.layout.form == Form::InContext {
            self.excerpt.close(&self.style.layout, &mut self.channels[0]);
        }
        Ok(())
    }

    /// An input's name alone.
    pub fn input_name(&mut self, name: &str) -> io::Result<()> {
        self.style.write_tag(terminal::INPUT_NAME, name, self.channels[0].next_result()?);
        self.end_result(0)
    }

    /// Whether results start with the input's name from now on.
    pub fn show_input_names(&mut self, yes: bool) {
        self.style.layout.input_names = yes;
    }

    #[inline]
    fn end_result(&mut self, rule: usize) -> io::Result<()> {
        let channel = &mut self.channels[self.routes[rule]];
        if !self.style.layout.form.is_excerpt() {
            channel.buffer().push(self.style.layout.terminator);
        }
        if self.style.layout.terminal { channel.flush() } else { channel.write_if_full() }
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.channels.iter_mut().try_for_each(Channel::flush)
    }

    pub fn appended_files(&self) -> Vec<PathBuf> {
        self.channels.iter().filter_map(|channel| channel.appended.clone()).collect()
    }

    /// How many cells were kept from running as formulas.
    pub fn guarded_cells(&self) -> u64 {
        self.style.guarded_cells
    }

    /// Files take their places only after a sound run, and only once all of them are written.
    pub fn finish(self, is_sound: bool) -> io::Result<()> {
        let drafts: io::Result<Vec<_>> = self.channels.into_iter().map(|channel| channel.finish(is_sound)).collect();
        drafts?.into_iter().flatten().try_for_each(Draft::publish)
    }
}

impl Style {
    fn frame(&self) -> io::Result<Frame> {
        let Layout { form, input_names, line_numbers, terminator, .. } = self.layout;
        let mut frame = Frame::default();
        if let Some(name) = &self.layout.wrapper {
            if !lexical::is_ncname(name) {
                return Err(invalid(format!("`{name}` cannot name the wrapping element: use a name with no prefix")));
            }
            if !matches!(form, Form::Xml | Form::Text | Form::InContext)
                || input_names
                || line_numbers
                || terminator != '\n'
            {
                return Err(invalid("only XML or text without prefixes can be wrapped in an element"));
            }
            frame = Frame { head: format!("<{name}>\n"), tail: format!("</{name}>\n") };
        } else if matches!(form, Form::Csv | Form::Tsv) && self.layout.header && !self.columns.is_empty() {
            let mut row = Row::new(&mut frame.head, &self.layout);
            let leading = [("file", input_names), ("line", line_numbers), ("rule", self.shows_rule)];
            leading.iter().filter(|(_, is_shown)| *is_shown).for_each(|(name, _)| row.text(name));
            self.columns.iter().for_each(|name| row.text(name));
            frame.head.push(terminator);
        }
        Ok(frame)
    }

    #[inline]
    fn write(&mut self, label: Label<'_>, item: &Item, out: &mut String) {
        if matches!(self.layout.form, Form::Xml | Form::Text) {
            self.write_prefixes(label, out);
        }
        let start = out.len();
        let syntax = match self.layout.form {
            Form::Xml | Form::Text | Form::InContext | Form::Remainder => self.write_line(item, out),
            Form::Json => self.write_json(label, item, out),
            Form::Csv | Form::Tsv => self.write_row(label, item, out),
        };
        if self.layout.color || self.layout.terminal || self.layout.wrapper.is_some() {
            self.layout.refine(start, syntax, self.layout.color, out);
        }
    }

    fn write_part(&mut self, label: Option<Label<'_>>, node: NodeRef<'_>, text: &str, out: &mut String) {
        if let Some(label) = label {
            self.write_prefixes(label, out);
        }
        let start = out.len();
        let is_markup = self.layout.form == Form::Xml && Fragments::is_markup(node.kind());
        if is_markup && label.is_some() {
            self.fragments.write_start(node, text, out);
        } else {
            out.push_str(text);
        }
        // A part may begin inside a tag, so it cannot be coloured.
        self.layout.refine(start, if is_markup { Syntax::Xml } else { Syntax::Plain }, false, out);
    }

    #[inline]
    fn write_prefixes(&self, label: Label<'_>, out: &mut String) {
        if self.layout.input_names {
            self.write_tag(terminal::INPUT_NAME, label.input, out);
            out.push(':');
        }
        if self.layout.line_numbers {
            let mut digits = arrayvec::ArrayString::<20>::new();
            label.line.inspect(|line| _ = write!(digits, "{line}"));
            self.write_tag(terminal::LINE_NUMBER, &digits, out);
            out.push(':');
        }
        if self.shows_rule {
            self.write_tag(terminal::RULE_NAME, &self.rules[label.rule], out);
            out.push('\t');
        }
    }

    fn write_tag(&self, color: &str, text: &str, out: &mut String) {
        let start = out.len();
        out.push_str(text);
        self.layout.refine(start, Syntax::Plain, false, out);
        if self.layout.color {
            terminal::paint(color, &out.split_off(start), out);
        }
    }

    fn as_row<'i>(&self, item: &'i Item) -> Option<&'i Array> {
        if let Item::Array(cells) = item { Some(cells).filter(|_| !self.columns.is_empty()) } else { None }
    }

    #[inline]
    fn write_line(&mut self, item: &Item, out: &mut String) -> Syntax {
        if let Some(cells) = self.as_row(item) {
            let mut row = Row::new(out, &self.layout);
            cells.iter().take(self.columns.len()).for_each(|cell| row.items(cell));
            return Syntax::Plain;
        }
        let is_xml = self.layout.form == Form::Xml;
        match item {
            Item::Node(node) if is_xml && Fragments::is_markup(node.get().kind()) => {
                let start = out.len();
                self.fragments.write(node.get(), out);
                if self.layout.pretty {
                    pretty::indent(&out.split_off(start), out);
                }
                Syntax::Xml
            }
            Item::Map(_) | Item::Array(_) => {
                Json::new(out, self.layout.pretty, is_xml.then_some(&self.layout.arrays)).item(item);
                Syntax::Json
            }
            _ => {
                write_plain(item, out);
                Syntax::Plain
            }
        }
    }

    fn write_json(&self, label: Label<'_>, item: &Item, out: &mut String) -> Syntax {
        let layout = &self.layout;
        let mut json = Json::new(out, layout.pretty, self.columns.is_empty().then_some(&layout.arrays));
        let is_labelled = layout.input_names || layout.line_numbers || self.shows_rule;
        if is_labelled {
            json.open();
            if layout.input_names {
                json.key("file").string(label.input);
            }
            if layout.line_numbers {
                json.key("line").sequence(&Seq::optional(label.line));
            }
            if self.shows_rule {
                json.key("rule").string(&self.rules[label.rule]);
            }
            json.key("value");
        }
        if let Some(cells) = self.as_row(item) {
            json.open();
            self.columns.iter().zip(cells.iter()).for_each(|(name, cell)| json.key(name).cell(cell, &layout.separator));
            json.close();
        } else {
            json.item(item);
        }
        if is_labelled {
            json.close();
        }
        Syntax::Json
    }

    /// Without columns, an array is a row and any other item a row of one cell.
    #[inline]
    fn write_row(&mut self, label: Label<'_>, item: &Item, out: &mut String) -> Syntax {
        let mut row = Row::new(out, &self.layout);
        if self.layout.input_names {
            row.text(label.input);
        }
        if self.layout.line_numbers {
            row.items(&Seq::optional(label.line));
        }
        if self.shows_rule {
            row.text(&self.rules[label.rule]);
        }
        match item {
            Item::Array(cells) => {
                let width = if self.columns.is_empty() { cells.len() } else { self.columns.len() };
                cells.iter().take(width).for_each(|cell| row.items(cell));
            }
            _ => row.cell(|out| write_plain(item, out)),
        }
        self.guarded_cells += row.finish();
        Syntax::Plain
    }
}
