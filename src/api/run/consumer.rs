//! The two ends of a run: copies for a closure, and text for a writer.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::api::query::Wants;
use crate::api::{self, Error, Format, Position, Query, Value};
use crate::input::Entry;
use crate::model::{Atomic, Item, NodeRef};
use crate::output::{Form, Fragments, Label, Writer};
use crate::plan::ResultUse;
use crate::xml::LineColumn;

/// Where a result comes from.
#[derive(Clone, Copy)]
pub(in crate::api) struct Origin<'a> {
    pub rule: usize,
    pub entry: &'a Entry,
    pub at: Option<LineColumn>,
}

/// What a consumer wants after a result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::api) enum Appetite {
    More,
    /// It has the answer for this input.
    NextInput,
    /// It has the answer for the whole run.
    Nothing,
    /// It has gone away, so not even a strict run reads on.
    Abort,
}

pub(in crate::api) trait Consumer {
    fn item(&mut self, origin: Origin<'_>, item: &Item) -> Result<Appetite, Error>;

    /// A piece of a large node. Only a consumer that wants text or markup gets any.
    fn part(&mut self, _origin: Origin<'_>, _node: NodeRef<'_>, _text: &str, _is_last: bool) -> Result<(), Error> {
        Ok(())
    }

    /// Takes so many nodes at once, if all it does is count them.
    fn count(&mut self, _rule: usize, _count: u64) -> bool {
        false
    }

    /// If all it does is count: the current input's results so far, for each rule.
    fn counts(&mut self) -> Option<&mut Vec<u64>> {
        None
    }

    /// The files that it appends to in place.
    fn appended_files(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    /// Whether it asks only if there is a result, so that a lone `false` is none.
    fn is_test(&self) -> bool {
        false
    }

    /// Whether it needs more of a result than that it exists.
    fn shows_results(&self) -> bool {
        true
    }

    /// Whether what follows is about one input of several, and not about the run as a whole.
    fn set_several_inputs(&mut self, _yes: bool) {}

    /// `is_whole`: the input's results have all been given.
    fn end_input(&mut self, _entry: &Entry, _is_whole: bool) -> Result<(), Error> {
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }

    /// Called every so often while an input is read.
    fn tick(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

/// Gives a closure copies of the results.
pub(in crate::api) struct Copier<'a> {
    columns: &'a [Arc<str>],
    fragments: Fragments,
    sink: &'a mut dyn FnMut(api::Item) -> ControlFlow<()>,
    /// `Break` means that the item has gone nowhere, so that no checkpoint may count it.
    pub is_channel: bool,
}

impl<'a> Copier<'a> {
    pub fn new(query: &'a Query, sink: &'a mut dyn FnMut(api::Item) -> ControlFlow<()>) -> Self {
        Self { columns: &query.assembly().column_names, fragments: Fragments::default(), sink, is_channel: false }
    }

    pub fn wants(query: &Query) -> Wants {
        Wants { results: ResultUse::Subtree, lines: !query.options.no_positions }
    }
}

impl Consumer for Copier<'_> {
    fn item(&mut self, Origin { rule, entry, at }: Origin<'_>, item: &Item) -> Result<Appetite, Error> {
        let value = match item {
            Item::Array(cells) if !self.columns.is_empty() => {
                let cells = cells.iter().map(|cell| Value::from_seq(cell, &mut self.fragments));
                Value::Map(self.columns.iter().cloned().zip(cells).collect())
            }
            _ => Value::from_item(item, &mut self.fragments),
        };
        let (input, position) = Position::within(entry, at);
        let flow = (self.sink)(api::Item { value, rule, input: Arc::clone(input), position });
        if flow.is_break() && self.is_channel {
            return Err(Error::write(std::io::ErrorKind::BrokenPipe.into()));
        }
        Ok(if flow.is_continue() { Appetite::More } else { Appetite::Abort })
    }
}

/// Rare results of a long run wait in the buffer for no longer than this.
pub(super) const LONGEST_WAIT: Duration = Duration::from_millis(100);

pub(in crate::api) struct Printing<'w> {
    writer: Writer<'w>,
    format: Format,
    form: Form,
    /// The current input's results, for each rule.
    counts: Vec<u64>,
    /// The parts so far of a cell, which cannot be quoted until it is whole.
    cell: String,
    max_memory: usize,
    flushed: Instant,
}

impl<'w> Printing<'w> {
    pub fn new(writer: Writer<'w>, format: Format, form: Form, query: &Query) -> Self {
        let (counts, max_memory) = (vec![0; query.assembly().rules.len()], query.options.read.max_memory);
        Self { writer, format, form, counts, cell: String::new(), max_memory, flushed: Instant::now() }
    }

    pub fn into_writer(self) -> Writer<'w> {
        self.writer
    }
}

#[inline]
pub(super) fn label(Origin { rule, entry, at }: Origin<'_>) -> Label<'_> {
    let (input, position) = Position::within(entry, at);
    Label { rule, input, line: position.map(|position| position.line) }
}

impl Consumer for Printing<'_> {
    fn item(&mut self, origin: Origin<'_>, item: &Item) -> Result<Appetite, Error> {
        match self.format {
            Format::Count => self.counts[origin.rule] += 1,
            Format::Quiet => return Ok(Appetite::Nothing),
            Format::InputNames => {
                return self.writer.input_name(&origin.entry.name).map(|()| Appetite::NextInput).map_err(Error::write);
            }
            _ => self.writer.item(label(origin), item).map_err(Error::write)?,
        }
        Ok(Appetite::More)
    }

    fn part(&mut self, origin: Origin<'_>, node: NodeRef<'_>, text: &str, is_last: bool) -> Result<(), Error> {
        if !matches!(self.form, Form::Csv | Form::Tsv) {
            return self.writer.part(label(origin), node, text, is_last).map_err(Error::write);
        }
        self.cell.push_str(text);
        if 2 * self.cell.len() > self.max_memory {
            return Err(super::over_limit("one cell", origin));
        }
        if is_last {
            let cell = Atomic::string(std::mem::take(&mut self.cell));
            self.writer.item(label(origin), &cell.into()).map_err(Error::write)?;
        }
        Ok(())
    }

    fn count(&mut self, rule: usize, count: u64) -> bool {
        self.counts[rule] += count;
        self.format == Format::Count
    }

    fn counts(&mut self) -> Option<&mut Vec<u64>> {
        (self.format == Format::Count).then_some(&mut self.counts)
    }

    fn appended_files(&self) -> Vec<PathBuf> {
        self.writer.appended_files()
    }

    fn is_test(&self) -> bool {
        matches!(self.format, Format::Quiet | Format::InputNames)
    }

    fn shows_results(&self) -> bool {
        self.format.shows_results()
    }

    fn set_several_inputs(&mut self, yes: bool) {
        if self.format == Format::Count {
            self.writer.show_input_names(yes);
        }
    }

    fn end_input(&mut self, entry: &Entry, is_whole: bool) -> Result<(), Error> {
        self.cell = String::new();
        self.writer.end_input().map_err(Error::write)?;
        if self.format == Format::Count {
            for (rule, count) in self.counts.iter_mut().map(std::mem::take).enumerate().filter(|_| is_whole) {
                self.writer.item(label(Origin { rule, entry, at: None }), &count.into()).map_err(Error::write)?;
            }
        }
        self.tick()
    }

    fn flush(&mut self) -> Result<(), Error> {
        self.flushed = Instant::now();
        self.writer.flush().map_err(Error::write)
    }

    fn tick(&mut self) -> Result<(), Error> {
        if self.flushed.elapsed() > LONGEST_WAIT { self.flush() } else { Ok(()) }
    }
}
