//! The second event source: xml-rs, which shares no code with the scanner.
//!
//! It tells lines and columns but no offsets, so offsets here only count events. Markup is written afresh.

use std::cell::RefCell;
use std::io::{self, BufReader, Read};
use std::ops::ControlFlow;

use ::xml::common::{Position, TextPosition};
use ::xml::name::OwnedName;
use ::xml::reader::{Error, ErrorKind, EventReader, ParserConfig, XmlEvent};

use super::chars::push_escaped;
use super::elements::Elements;
use super::namespaces::Namespaces;
use super::problem::Problem;
use super::sink::Sink;
use super::tag::{Attributes, Tag};
use super::{Fault, FaultKind, Handler, Interest, LineColumn, Locator, Place, ReadOptions, Remedy};

/// A batch ends after this many events at the latest.
const BATCH: usize = 4096;

/// Drives `handler` from a reader that the caller has set up.
///
/// Its source may stall at any time, so a batch ends after each top-level element and each child of one.
pub(crate) fn read_events<R: Read>(
    events: EventReader<R>,
    options: &ReadOptions,
    handler: &mut impl Handler,
) -> Result<ControlFlow<()>, Fault> {
    drive(events, &RefCell::new(Adapter::new(options, 1, handler)))
}

/// Reads a whole input with xml-rs. A batch ends before each read from `input`, so results never wait on it.
pub(crate) fn read_xml_rs(
    input: &mut dyn Read,
    options: &ReadOptions,
    handler: &mut impl Handler,
) -> Result<ControlFlow<()>, Fault> {
    let config = ParserConfig::new()
        .ignore_comments(false)
        .coalesce_characters(false)
        .allow_multiple_root_elements(!options.strict)
        .max_attributes(options.max_memory / 128)
        .max_attribute_length(options.max_memory)
        .max_data_length(options.max_memory);
    let adapter = RefCell::new(Adapter::new(options, 0, handler));
    drive(config.create_reader(BufReader::with_capacity(64 << 10, Watched { input, adapter: &adapter })), &adapter)
}

fn drive<R: Read>(mut events: EventReader<R>, adapter: &RefCell<Adapter>) -> Result<ControlFlow<()>, Fault> {
    loop {
        let event = events.next();
        let mut adapter = adapter.borrow_mut();
        let result = match event {
            _ if adapter.is_stopped => Ok(true),
            Ok(XmlEvent::EndDocument) => Ok(true),
            Ok(event) => adapter.raise(event, line_column(events.position())).map(|()| false),
            Err(error) => Err(adapter.fault(&error)),
        };
        if result != Ok(false) {
            return if adapter.end_batch().is_break() {
                Ok(ControlFlow::Break(()))
            } else {
                result.map(|_| ControlFlow::Continue(()))
            };
        }
        if adapter.is_stopped {
            return Ok(ControlFlow::Break(()));
        }
    }
}

/// Ends a batch before each read.
struct Watched<'a, 'h> {
    input: &'a mut dyn Read,
    adapter: &'a RefCell<Adapter<'h>>,
}

impl Read for Watched<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.adapter.borrow_mut().end_batch().is_break() { Ok(0) } else { self.input.read(buffer) }
    }
}

/// The place of each offset in the current batch.
#[derive(Default)]
struct Places {
    first: u64,
    places: Vec<LineColumn>,
}

impl Places {
    fn next_offset(&self) -> u64 {
        self.first + self.places.len() as u64
    }

    fn add(&mut self, at: LineColumn) -> Place {
        self.places.push(at);
        Place { offset: self.next_offset() - 1, rank: 0 }
    }
}

impl Locator for Places {
    fn locate(&mut self, offset: u64) -> LineColumn {
        let found = self.places.get(offset.saturating_sub(self.first) as usize);
        found.or(self.places.last()).copied().unwrap_or(LineColumn::START)
    }
}

struct Adapter<'h> {
    sink: &'h mut dyn Sink,
    max_depth: usize,
    /// A batch ends with each element that leaves at most this many open.
    batch_depth: Option<usize>,
    elements: Elements,
    namespaces: Namespaces,
    attributes: Attributes,
    places: Places,
    /// How many open elements asked for markup.
    markup_depth: usize,
    markup: String,
    /// The last start tag in the markup lacks its `>`, in case the element is empty.
    is_tag_open: bool,
    is_stopped: bool,
}

impl<'h> Adapter<'h> {
    fn new(options: &ReadOptions, batch_depth: usize, sink: &'h mut dyn Sink) -> Self {
        Self {
            sink,
            max_depth: options.max_depth,
            batch_depth: (batch_depth > 0).then_some(batch_depth),
            elements: Elements::new(Interest::ELEMENTS | Interest::TOP_LEVEL),
            namespaces: Namespaces::default(),
            attributes: Attributes::default(),
            places: Places::default(),
            markup_depth: 0,
            markup: String::new(),
            is_tag_open: false,
            is_stopped: false,
        }
    }

    fn raise(&mut self, event: XmlEvent, at: LineColumn) -> Result<(), Fault> {
        let (place, interest) = (self.places.add(at), self.elements.current().interest);
        let wants_misc = interest.intersects(Interest::TEXT | Interest::TOP_LEVEL);
        let mut ends_batch = self.places.places.len() >= BATCH;
        match event {
            XmlEvent::StartElement { .. } if self.elements.depth() >= self.max_depth => {
                let Problem { kind, cause, remedy, .. } = *Problem::too_deep(0..0, self.max_depth);
                return Err(Fault { offset: place.offset, at, kind, cause, excerpt: "".into(), remedy });
            }
            XmlEvent::StartElement { name, attributes, namespace } => {
                self.attributes.clear();
                for attribute in &attributes {
                    self.attributes.add(&written(&attribute.name), &attribute.value, 0, self.places.add(at));
                }
                // xml-rs gives every binding in scope, so the declarations are those that differ from ours.
                let is_new =
                    |&(prefix, uri): &(&str, &str)| prefix != "xmlns" && *self.namespaces.of_prefix(prefix).uri != *uri;
                let declared: Vec<_> = namespace.iter().filter(is_new).collect();
                declared.iter().for_each(|(prefix, uri)| self.namespaces.declare(prefix, uri));
                self.start(&written(&name), place, declared.len());
            }
            XmlEvent::EndElement { .. } if self.elements.depth() > 0 => {
                self.end();
                ends_batch |= self.batch_depth.is_some_and(|depth| self.elements.depth() <= depth);
            }
            XmlEvent::Characters(text) | XmlEvent::Whitespace(text) | XmlEvent::CData(text) if !text.is_empty() => {
                if interest.contains(Interest::TEXT) {
                    self.sink.on_text(&text, place, place.offset + 1);
                }
                if self.write(&[]) {
                    push_escaped(&text, None, &mut self.markup);
                }
            }
            XmlEvent::Comment(text) => {
                if wants_misc {
                    self.sink.on_comment(&text, place, place.offset + 1);
                }
                self.write(&["<!--", &text, "-->"]);
            }
            XmlEvent::ProcessingInstruction { name, data } => {
                let data = data.as_deref().unwrap_or_default().trim_ascii_start();
                if wants_misc {
                    self.sink.on_instruction(&name, data, place, place.offset + 1);
                }
                self.write(&["<?", &name, if data.is_empty() { "" } else { " " }, data, "?>"]);
            }
            _ => {}
        }
        if ends_batch {
            self.is_stopped = self.end_batch().is_break();
        }
        Ok(())
    }

    fn start(&mut self, name: &str, place: Place, declarations: usize) {
        let mut interest = Interest::NONE;
        if self.elements.current().interest.contains(Interest::ELEMENTS) {
            let (attributes, namespaces) = (&self.attributes, &self.namespaces);
            interest = self.sink.on_start(&Tag { source: "", name, place, attributes, namespaces, declarations });
        }
        self.elements.push(name, declarations, interest);
        if interest.contains(Interest::MARKUP) {
            self.write(&[]);
            self.flush_markup();
            self.markup_depth += 1;
            self.sink.on_markup_starts();
        }
        if self.write(&["<", name]) {
            let declared = self.namespaces.latest(declarations);
            let declared =
                declared.map(|(prefix, uri)| (if prefix.is_empty() { " xmlns" } else { " xmlns:" }, prefix, uri));
            let get = |span| self.attributes.get(span, "");
            let attributes = self.attributes.entries.iter().map(|entry| (" ", get(&entry.name), get(&entry.value)));
            for (lead, name, value) in declared.chain(attributes) {
                self.markup.extend([lead, name, "=\""]);
                push_escaped(value, Some('"'), &mut self.markup);
                self.markup.push('"');
            }
            self.is_tag_open = true;
        }
    }

    fn end(&mut self) {
        if std::mem::take(&mut self.is_tag_open) {
            self.markup.push_str("/>");
        } else if self.markup_depth > 0 {
            self.markup.extend(["</", self.elements.current_name(), ">"]);
        }
        let (declarations, interest) = self.elements.pop();
        self.namespaces.undeclare(declarations);
        if interest.contains(Interest::MARKUP) {
            self.flush_markup();
            self.markup_depth -= 1;
        }
        if self.elements.current().interest.contains(Interest::ELEMENTS) {
            self.sink.on_end(self.places.next_offset());
        }
    }

    /// Adds content to the markup, and returns whether anybody wants it.
    fn write(&mut self, parts: &[&str]) -> bool {
        if self.markup_depth > 0 {
            self.markup.push_str(if std::mem::take(&mut self.is_tag_open) { ">" } else { "" });
            self.markup.extend(parts.iter().copied());
        }
        self.markup_depth > 0
    }

    fn flush_markup(&mut self) {
        if !self.markup.is_empty() {
            self.sink.on_markup(&self.markup);
            self.markup.clear();
        }
    }

    fn end_batch(&mut self) -> ControlFlow<()> {
        if !self.is_stopped && !self.places.places.is_empty() {
            self.flush_markup();
            self.is_stopped = self.sink.on_batch_end(&mut self.places).is_break();
            self.places.first = self.places.next_offset();
            self.places.places.clear();
        }
        if self.is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn fault(&self, error: &Error) -> Fault {
        let (kind, cause) = match error.kind() {
            ErrorKind::Io(error) => (FaultKind::Io, error.to_string()),
            ErrorKind::Utf8(error) => (FaultKind::Encoding, error.to_string()),
            ErrorKind::UnexpectedEof => (FaultKind::Truncated, "the input ends too early".to_owned()),
            ErrorKind::Syntax(cause) => (FaultKind::Malformed, cause.replace(char::is_control, " ")),
            _ => (FaultKind::Malformed, error.to_string()),
        };
        let (offset, at) = (self.places.next_offset(), line_column(error.position()));
        Fault {
            offset,
            at,
            kind,
            cause,
            excerpt: "".into(),
            remedy: (kind != FaultKind::Io).then_some(Remedy::Scanner),
        }
    }
}

fn written(name: &OwnedName) -> String {
    name.prefix.as_ref().map_or_else(|| name.local_name.clone(), |prefix| format!("{prefix}:{}", name.local_name))
}

fn line_column(position: TextPosition) -> LineColumn {
    LineColumn { line: position.row + 1, column: position.column + 1 }
}
