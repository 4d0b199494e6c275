//! The distinct paths of some inputs, with their counts.

use std::hash::BuildHasher;
use std::ops::ControlFlow;
use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use indexmap::map::raw_entry_v1::{RawEntryApiV1, RawEntryMut};

use super::run::{Documents, Meter, Next};
use super::{Diagnostic, Error, ErrorKind, Input, Options, Summary, Warning};
use crate::input::{self, Entry, OpenOptions};
use crate::xml::{self, Attribute, Chars, DtdFacts, Handler, Interest, Locator, Place, ReadOptions, Reader, StartTag};

/// Gives `each` every distinct element and attribute path of the inputs with its count, in order of first appearance.
///
/// Names are as the documents write them. An input that fails adds nothing. Memory grows with the distinct paths only.
///
/// ```
/// use std::ops::ControlFlow;
/// use xsift::{Input, Options};
///
/// let mut lines = Vec::new();
/// xsift::outline([Input::bytes("list", "<a><b n='1'/><b/></a>")], &Options::new(), |path, count| {
///     lines.push(format!("{count} {path}"));
///     ControlFlow::Continue(())
/// })?;
/// assert_eq!(lines, ["1 /a", "2 /a/b", "1 /a/b/@n"]);
/// # Ok::<(), xsift::Error>(())
/// ```
pub fn outline(
    inputs: impl IntoIterator<Item = Input>,
    options: &Options,
    mut each: impl FnMut(&str, u64) -> ControlFlow<()>,
) -> Result<Summary, Error> {
    let inputs: Vec<Input> = inputs.into_iter().collect();
    let mut meter = Meter::new(&inputs, options);
    let mut summary = Summary::default();
    let mut paths = Paths::default();
    let open = OpenOptions { threads: options.thread_count(), ..OpenOptions::default() };
    for next in Documents::new(inputs, options.filter.clone()) {
        let outcome = match next {
            Next::Document(entry) => {
                let mut counter = Counter { paths: &mut paths, open: Vec::new(), entry: &entry, options };
                counter.read(&open, &mut meter, &mut summary.bytes)
            }
            Next::Split(..) => Err(Error::usage("an outline needs a whole file, not a split")),
            Next::Failure(error) => Err(error),
            Next::Warning(warning) => {
                options.warn(warning);
                continue;
            }
            Next::Nothing | Next::Several => continue,
        };
        paths.settle(outcome.is_ok());
        summary.inputs += 1;
        summary.failures += u64::from(outcome.is_err());
        outcome.or_else(|error| options.fail(error))?;
    }
    summary.peak_memory = paths.bytes;
    _ = paths.steps.values().enumerate().filter(|(_, count)| count.settled > 0).try_for_each(|(index, count)| {
        summary.results += 1;
        each(&paths.spell(index), count.settled)
    });
    Ok(summary)
}

/// The last step of a path.
struct Step {
    parent: Option<usize>,
    is_attribute: bool,
    name: Box<str>,
}

#[derive(Default)]
struct Count {
    /// In the inputs that were read without a fault.
    settled: u64,
    current: u64,
}

#[derive(Default)]
struct Paths {
    steps: IndexMap<Step, Count, RandomState>,
    /// Those that the current input has.
    seen: Vec<usize>,
    bytes: usize,
}

impl Paths {
    fn count(&mut self, parent: Option<usize>, is_attribute: bool, name: &str) -> usize {
        let hash = self.steps.hasher().hash_one((parent, is_attribute, name));
        let is_it = |step: &Step| (step.parent, step.is_attribute, &*step.name) == (parent, is_attribute, name);
        let entry = self.steps.raw_entry_mut_v1().from_hash(hash, is_it);
        let index = entry.index();
        let count = match entry {
            RawEntryMut::Occupied(entry) => entry.into_mut(),
            RawEntryMut::Vacant(entry) => {
                // Tables double as they grow.
                self.bytes += 2 * size_of::<(Step, Count, [usize; 3])>() + name.len();
                entry.insert_hashed_nocheck(hash, Step { parent, is_attribute, name: name.into() }, Count::default()).1
            }
        };
        if count.current == 0 {
            self.seen.push(index);
        }
        count.current += 1;
        index
    }

    fn settle(&mut self, is_sound: bool) {
        for index in self.seen.drain(..) {
            let count = &mut self.steps[index];
            count.settled += std::mem::take(&mut count.current) * u64::from(is_sound);
        }
    }

    fn spell(&self, index: usize) -> String {
        let step = |index: usize| self.steps.get_index(index).map(|(step, _)| step);
        let lineage: Vec<&Step> = std::iter::successors(step(index), |child| step(child.parent?)).collect();
        lineage.iter().rev().flat_map(|step| [if step.is_attribute { "/@" } else { "/" }, &step.name]).collect()
    }
}

struct Counter<'a> {
    paths: &'a mut Paths,
    open: Vec<usize>,
    entry: &'a Entry,
    options: &'a Options,
}

impl Counter<'_> {
    fn read(&mut self, open: &OpenOptions, meter: &mut Meter, bytes: &mut u64) -> Result<(), Error> {
        let entry = self.entry;
        let unreadable = |error| Error::read(&entry.name, error);
        let fault = |fault| Error::fault(fault, entry);
        let options = ReadOptions { base: entry.path().map(Into::into), ..self.options.read.clone() };
        let mut source = entry.open(&meter.watching(open)).map_err(unreadable)?.bytes;
        let flow = if options.parser == xml::Parser::XmlRs {
            xml::read_xml_rs(&mut source, &options, self).map_err(fault)?
        } else {
            let (mut reader, mut buffer) = (Reader::new(&options), vec![0; input::READ_SIZE]);
            loop {
                let count = input::read_some(&mut source, &mut buffer).map_err(unreadable)?;
                *bytes += count as u64;
                meter.report(0);
                let flow = if count == 0 { reader.finish(self) } else { reader.feed(&buffer[..count], self) };
                let flow = flow.map_err(fault)?;
                if count == 0 || flow.is_break() {
                    break flow;
                }
            }
        };
        if flow.is_break() {
            let message = format!("{} distinct paths pass the memory limit", self.paths.steps.len());
            let diagnostic = Diagnostic::new(message).with_help(xml::Remedy::MaxMemory.advice());
            return Err(Error::new(ErrorKind::Limit, diagnostic.within(entry, None)));
        }
        Ok(())
    }
}

impl Handler for Counter<'_> {
    fn start(&mut self, tag: &impl StartTag) -> Interest {
        let element = self.paths.count(self.open.last().copied(), false, tag.name().text);
        tag.attributes().for_each(|attribute| _ = self.paths.count(Some(element), true, attribute.name().text));
        self.open.push(element);
        Interest::ELEMENTS
    }

    fn end(&mut self, _offset: u64) {
        self.open.pop();
    }

    fn text(&mut self, _text: &impl Chars, _place: Place, _end_offset: u64) {}

    fn comment(&mut self, _text: &str, _place: Place, _end_offset: u64) {}

    fn processing_instruction(&mut self, _target: &str, _data: &str, _place: Place, _end_offset: u64) {}

    fn markup(&mut self, _text: &str) {}

    fn markup_starts(&mut self) {}

    fn doctype(&mut self, _facts: &Arc<DtdFacts>) {}

    fn warning(&mut self, warning: xml::Warning) {
        self.options.warn(Warning::from_reader(warning, self.entry));
    }

    fn batch_ends(&mut self, _lines: &mut dyn Locator) -> ControlFlow<()> {
        if self.paths.bytes > self.options.read.max_memory { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
