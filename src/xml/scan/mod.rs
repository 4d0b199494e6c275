//! Text to events.
//!
//! The scanner is given one window of text at a time and reads it at two speeds. The fast loop (`fast`) walks the
//! vector index and knows only what fills real files: tags, text and character references that are all well-formed.
//! At anything else it stops before the token, having changed nothing, and a [`Pass`] reads that one token with the
//! whole grammar, the DTD and the repairs. So faults come from one place, and clean input pays nothing for them.
//!
//! A token that the window cuts is left unread, with a [`Seeker`] that tells when it is worth another try.

mod content;
mod entity;
mod fast;

mod markup;
mod pass;

mod record;
mod report;
mod seek;
mod start_tag;
mod state;

mod top_level;

use std::sync::Arc;

pub(super) use fast::Stretch;
pub(super) use seek::Seeker;
pub(crate) use state::Context;

use self::fast::Survey;
use self::markup::Markup;
use self::pass::{Halt, Pass, Window};
use self::record::RecordName;
use self::state::Document;
use super::decode::BadBytes;
use super::dtd::Library;
use super::elements::Elements;
use super::lines::{Lines, Position};
use super::namespaces::Namespaces;
use super::problem::Problem;
use super::simd::Kernels;
use super::sink::Sink;
use super::tag::Attributes;
use super::{Encoding, Fault, Interest, LineColumn, Locator, ReadOptions};

pub(super) struct Scanner {
    options: ReadOptions,
    record: Option<Arc<RecordName>>,
    kernels: Kernels,

    document: Document,
    elements: Elements,
    namespaces: Namespaces,
    in_cdata: bool,
    /// Skipped text, whose warning waits for an element to show that the input is XML at all.
    banner: Option<(u64, LineColumn)>,
    markup: Markup,
    library: Library,

    /// Where the next window starts.
    position: Position,
    /// The last characters before it, for excerpts.
    trail: String,
    pub bad_bytes: BadBytes,

    survey: Survey,
    attributes: Attributes,
}

/// Why a scan returned.
pub(super) enum Outcome {
    /// The whole window is read.
    Done,
    /// The rest of the window is the start of a token. The seeker counts from that start.
    Wait(Seeker),
    /// The rest of the input is in another encoding.
    Switch,
    /// The handler has had enough.
    Stop,
    /// The rest of the window starts with an end tag that is fenced off.
    Fence,
}

impl Scanner {
    pub fn new(options: &ReadOptions) -> Self {
        let top_level = Interest::TOP_LEVEL | if options.fragment { Interest::CONTENT } else { Interest::ELEMENTS };
        Self {
            options: options.clone(),
            record: options.record.as_deref().map(|name| Arc::new(RecordName::new(name))),
            kernels: Kernels::select(options.backend),
            document: Document::default(),
            elements: Elements::new(top_level),
            namespaces: Namespaces::default(),
            in_cdata: false,
            banner: None,
            markup: Markup::default(),
            library: Library::default(),
            position: Position::START,
            trail: String::new(),
            bad_bytes: BadBytes::default(),
            survey: Survey::default(),
            attributes: Attributes::default(),
        }
    }

    /// Reads as much of `text` as is whole, or all of it if it is the `last`, and returns how much that was.
    pub fn scan(&mut self, text: &str, last: bool, sink: &mut dyn Sink) -> Result<(usize, Outcome), Fault> {
        self.survey.clear();
        self.markup.skip_to(0);
        let mut window = self.window(text);
        let mut pass = Pass::new(self, sink, &mut window, last);
        let halt = pass.read_window();
        let read = pass.pos;
        let mut outcome = match halt {
            Ok(()) => Ok(Outcome::Done),
            Err(Halt::Wait(seeker)) => Ok(Outcome::Wait(seeker.rebased(read))),
            Err(Halt::Switch) => Ok(Outcome::Switch),
            Err(Halt::Fence) => Ok(Outcome::Fence),
            Err(Halt::Stop) => return Ok((read, Outcome::Stop)),
            Err(Halt::Problem(problem)) => Err(pass.fault(problem)),
        };
        pass.announce_tag();
        if (read > 0 || last || outcome.is_err()) && pass.end_batch().is_err() {
            // The handler had its answer before any fault.
            outcome = Ok(Outcome::Stop);
        }
        if read > 0 {
            let offset = self.position.offset + read as u64;
            let after_return = text[..read].ends_with('\r');
            self.position = Position { offset, at: window.lines.locate(offset), after_return };
            self.remember(&text[..read]);
        }
        outcome.map(|outcome| (read, outcome))
    }

    /// Checks that `token`, which starts at the scanner's position and is not whole yet, may be held.
    pub fn check_room(&mut self, token: &str, sink: &mut dyn Sink) -> Result<(), Fault> {
        if token.len() + self.held_bytes() <= self.options.max_memory {
            return Ok(());
        }
        let what = if self.record.is_some() { "an unfinished record" } else { seek::name_of_token(token) };
        let mut problem = Problem::out_of_memory(0, what, self.options.max_memory);
        problem.span.end = token.len();
        let mut window = self.window(token);
        Err(Pass::new(self, sink, &mut window, false).fault(problem))
    }

    fn window<'w>(&self, text: &'w str) -> Window<'w> {
        Window::new(text, self.position.offset, Lines::new(self.kernels, text, self.position))
    }

    pub fn take_buffers(&mut self, spent: Self) {
        self.survey = spent.survey;
    }

    pub fn position(&self) -> Position {
        self.position
    }

    pub fn encoding(&self) -> Encoding {
        self.document.encoding
    }

    pub fn set_encoding(&mut self, encoding: Encoding) {
        self.document.encoding = encoding;
    }

    pub fn options(&self) -> &ReadOptions {
        &self.options
    }

    pub fn elements(&self) -> &Elements {
        &self.elements
    }

    pub fn fence_current(&mut self) {
        self.elements.fence_current();
    }

    pub fn held_bytes(&self) -> usize {
        let dtd = self.document.dtd.as_ref().map_or(0, |dtd| dtd.held_bytes);
        dtd + self.library.held_bytes()
            + self.elements.held_bytes()
            + self.namespaces.held_bytes()
            + self.bad_bytes.held_bytes()
    }

    /// What is left of the memory limit.
    fn room(&self) -> usize {
        self.options.max_memory.saturating_sub(self.held_bytes())
    }
}
