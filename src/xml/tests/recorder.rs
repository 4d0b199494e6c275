//! A handler that writes down all that it hears, in a form that does not depend on chunking.

use std::ops::ControlFlow;
use std::sync::Arc;

use crate::xml::*;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Event {
    /// Attributes are name, namespace and value.
    Start {
        name: String,
        uri: String,
        attributes: Vec<[String; 3]>,
        declarations: Vec<[String; 2]>,
    },
    End,
    Text(String),
    Comment(String),
    Instruction(String, String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Transcript {
    pub events: Vec<Event>,
    /// Of every node and every end, with the line and column.
    pub places: Vec<(Place, LineColumn)>,
    /// The source of each element that asked for it, with the range of its events.
    pub markup: Vec<(String, std::ops::Range<usize>)>,
    pub warnings: Vec<Warning>,
    pub source: String,
    pub fault: Option<Fault>,
}

#[derive(Default)]
pub struct Recorder {
    pub transcript: Transcript,
    /// Zero wants everything. Any other value picks an interest for each element by its offset.
    pub whim: u64,
    pub batches: usize,
    /// How many places have their line and column.
    located: usize,
    markup: String,
    /// For each open element that asked for markup: where that starts, and its first event.
    open: Vec<Option<(usize, usize)>>,
}

impl Recorder {
    pub fn with_whim(whim: u64) -> Self {
        Self { whim, ..Self::default() }
    }

    pub fn conclude(mut self, result: Result<ControlFlow<()>, Fault>) -> Transcript {
        assert_eq!(self.located, self.transcript.places.len(), "events were raised and no batch ended");
        self.transcript.fault = result.err();
        if self.transcript.fault.is_some() {
            // How much was read before a fault depends on the chunks.
            self.transcript.source.clear();
        }
        self.transcript
    }

    fn note(&mut self, place: Place) {
        if let Some((earlier, _)) = self.transcript.places.last() {
            assert!(earlier.offset <= place.offset, "{place:?} comes after {earlier:?}");
        }
        self.transcript.places.push((place, LineColumn::default()));
    }
}

fn value(chars: &impl Chars) -> String {
    let mut value = String::new();
    chars.append_to(&mut value);
    assert!(chars.verbatim().is_none_or(|verbatim| verbatim == value));
    value
}

fn name(raw: RawName) -> String {
    assert_eq!(raw.head, RawName::new(raw.text).head);
    raw.text.to_owned()
}

impl Handler for Recorder {
    fn start(&mut self, tag: &impl StartTag) -> Interest {
        self.note(tag.place());
        let mut attributes = Vec::new();
        for attribute in tag.attributes() {
            assert!(attribute.place() > tag.place() && attribute.end_offset() >= attribute.place().offset);
            self.note(attribute.place());
            let is_escaped = |c: char| "<>&'\" \t\n\r".contains(c);
            let spells = |source: &str| value(&attribute).split(is_escaped).all(|run| source.contains(run));
            assert!(attribute.spelling().is_none_or(spells));
            attributes.push([name(attribute.name()), attribute.namespace().uri.to_string(), value(&attribute)]);
        }
        let declarations = tag.declarations().map(|(prefix, uri)| [prefix.to_owned(), uri.to_owned()]).collect();
        let (name, uri) = (name(tag.name()), tag.namespace().uri.to_string());
        self.transcript.events.push(Event::Start { name, uri, attributes, declarations });
        self.open.push(None);
        let dice = (tag.place().offset + 1).wrapping_mul(self.whim).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 61;
        match dice {
            0..=2 => Interest::CONTENT | Interest::MARKUP,
            3 | 4 => Interest::CONTENT,
            5 => Interest::ELEMENTS,
            6 => Interest::MARKUP,
            _ => Interest::NONE,
        }
    }

    fn end(&mut self, offset: u64) {
        self.note(Place { offset, rank: 0 });
        self.transcript.events.push(Event::End);
        if let Some((start, first)) = self.open.pop().expect("an element is open") {
            self.transcript.markup.push((self.markup[start..].to_owned(), first..self.transcript.events.len()));
        }
    }

    fn text(&mut self, text: &impl Chars, place: Place, end_offset: u64) {
        let piece = value(text);
        assert!(!piece.is_empty() && end_offset > place.offset);
        if let Some(Event::Text(text)) = self.transcript.events.last_mut() {
            return text.push_str(&piece);
        }
        self.note(place);
        self.transcript.events.push(Event::Text(piece));
    }

    fn comment(&mut self, text: &str, place: Place, _: u64) {
        self.note(place);
        self.transcript.events.push(Event::Comment(text.to_owned()));
    }

    fn processing_instruction(&mut self, target: &str, data: &str, place: Place, _: u64) {
        self.note(place);
        self.transcript.events.push(Event::Instruction(target.to_owned(), data.to_owned()));
    }

    fn markup(&mut self, text: &str) {
        assert!(self.open.iter().any(Option::is_some), "nobody asked for {text:?}");
        self.markup.push_str(text);
    }

    fn source(&mut self, text: &str) {
        self.transcript.source.push_str(text);
    }

    fn markup_starts(&mut self) {
        *self.open.last_mut().expect("an element is open") =
            Some((self.markup.len(), self.transcript.events.len() - 1));
    }

    fn doctype(&mut self, _: &Arc<DtdFacts>) {}

    fn warning(&mut self, warning: Warning) {
        self.transcript.warnings.push(warning);
    }

    fn batch_ends(&mut self, lines: &mut dyn Locator) -> ControlFlow<()> {
        for (place, at) in &mut self.transcript.places[self.located..] {
            *at = lines.locate(place.offset);
        }
        self.located = self.transcript.places.len();
        self.batches += 1;
        ControlFlow::Continue(())
    }
}

/// Reads `input` in chunks of the given sizes, taken round and round.
pub fn read_in_chunks(mut input: &[u8], options: &ReadOptions, whim: u64, sizes: &[usize]) -> Transcript {
    let (mut reader, mut recorder) = (Reader::new(options), Recorder::with_whim(whim));
    for &size in sizes.iter().cycle() {
        let chunk;
        (chunk, input) = input.split_at(size.min(input.len()));
        if reader.feed(chunk, &mut recorder).is_err() || input.is_empty() {
            break;
        }
    }
    let result = reader.finish(&mut recorder);
    recorder.conclude(result)
}

pub fn read(input: &[u8], options: &ReadOptions) -> Transcript {
    read_in_chunks(input, options, 0, &[usize::MAX])
}
