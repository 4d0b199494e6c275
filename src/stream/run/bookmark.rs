//! Leaves a run between two records, and takes it up again in a new one.
//!
//! A [`Bookmark`] holds meaning and no part of the plan: the source of the prolog and of the open start tags, and the
//! totals. A new run reads that source with its results thrown away, and then takes over the totals. Whether that
//! rebuilds all that the engine holds is not argued but tried, each time a bookmark is made.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use super::{EndOfInput, Run, Work};
use crate::eval::Environment;
use crate::plan::Plan;
use crate::stream::drive::Driven;
use crate::stream::engine::Engine;
use crate::stream::{Discard, RunError, RunOptions, Sink, Stretch, Total, threads};
use crate::xml::{Encoding, LineColumn, Reader};

#[derive(Clone, Debug)]
pub(crate) struct Bookmark {
    /// That of the bytes which follow. `None` if they start a document.
    pub encoding: Option<Encoding>,
    pub at: LineColumn,
    pub prolog: String,
    /// Outermost first.
    pub open: Vec<OpenTag>,
    /// Each with the number of its scan in [`Plan::scan_spans`].
    pub totals: Vec<(usize, Total)>,
}

#[derive(Clone, Debug)]
pub(crate) struct OpenTag {
    pub text: String,
    pub at: LineColumn,
}

impl Bookmark {
    pub const START: Self =
        Self { encoding: None, at: LineColumn::START, prolog: String::new(), open: Vec::new(), totals: Vec::new() };
}

impl Run {
    /// A run that stands at the bookmark, and can make others.
    pub fn resume(
        plan: &Arc<Plan>,
        environment: &Arc<Environment>,
        options: &RunOptions,
        bookmark: &Bookmark,
    ) -> Result<Self, RunError> {
        let mut run = Self::new(plan, environment, options);
        run.engine().into_iter().for_each(|engine| engine.open_tags = Some(Vec::new()));
        if bookmark.encoding.is_some() {
            run.reader.jump(Some(Encoding::Utf8), LineColumn::START);
            if options.read.record.is_none() {
                _ = run.feed(bookmark.prolog.as_bytes(), &mut Discard)?;
            }
            for tag in &bookmark.open {
                run.reader.jump(None, tag.at);
                _ = run.feed(tag.text.as_bytes(), &mut Discard)?;
            }
            run.reader.pass_prolog();
        }
        run.reader.jump(bookmark.encoding, bookmark.at);
        // With no totals, nothing can have been delivered, so what needs no input is still to come.
        if bookmark.encoding.is_some() || !bookmark.totals.is_empty() {
            _ = run.catch_up(&mut Discard)?;
            run.engine().map_or(Ok(()), |engine| engine.restore(&bookmark.totals, &mut Discard))?;
        }
        Ok(run)
    }

    /// `None` if a new run could not take over here.
    pub fn bookmark(&mut self, sink: &mut dyn Sink) -> Option<Bookmark> {
        let (encoding, at, depth) = (self.reader.encoding(), self.reader.position().1, self.reader.depth());
        let (Work::Stream(engine), false) = (&mut self.work, self.is_stopped) else { return None };
        if engine.is_waiting() || self.reader.context().is_none() {
            return None;
        }
        let (prolog, open) = (self.reader.prolog()?, Some(engine.open_tags()).filter(|open| open.len() == depth)?);
        let state = engine.resting_state(sink)?;
        let bookmark = Bookmark { encoding, at, prolog, open, totals: engine.totals(true) };
        let mut twin = Self::resume(&self.plan, &self.environment, &self.options, &bookmark).ok()?;
        let is_alike = twin.reader.depth() == depth && twin.engine()?.resting_state(&mut Discard)? == state;
        is_alike.then_some(bookmark)
    }

    /// The start of another document at `at`, into which the totals carry on. What waits is given up.
    pub fn next_document(&self, at: LineColumn) -> Bookmark {
        let Work::Stream(engine) = &self.work else { return Bookmark { at, ..Bookmark::START } };
        Bookmark { at, totals: engine.totals(false), ..Bookmark::START }
    }

    /// The start of another record of this document. What is open is given up, except a root.
    pub fn next_record(&self, has_root: bool) -> Bookmark {
        let Work::Stream(engine) = &self.work else { return Bookmark::START };
        Bookmark {
            encoding: self.reader.encoding(),
            at: self.reader.end_position(),
            prolog: self.reader.prolog().unwrap_or_default(),
            open: engine.open_tags().into_iter().take(has_root.into()).collect(),
            totals: engine.totals(true),
        }
    }

    /// Lets the reader repair or skip what it holds as at an end, while the totals stay open.
    pub fn end_bytes(&mut self, sink: &mut dyn Sink) -> Driven {
        if self.take(EndOfInput, sink)?.is_break() { Ok(ControlFlow::Break(())) } else { self.catch_up(sink) }
    }

    /// Feeds as much of it as its watch admits, on several threads.
    pub fn feed_stretch(&mut self, stretch: Stretch<'_>, sink: &mut dyn Sink) -> Driven {
        self.report.bytes += std::mem::take(&mut self.fed);
        threads::read_stretch(self, stretch, sink)
    }

    /// Whether a node or an item waits for more input.
    pub fn is_waiting(&self) -> bool {
        matches!(&self.work, Work::Stream(engine) if engine.is_waiting())
    }

    /// While it skims, what passes counts for no aggregate. Call it after each feed.
    pub fn skim(&mut self, yes: bool) {
        self.engine().into_iter().for_each(|engine| engine.skim(yes));
    }

    /// Gives `sink` the values that the expressions would have if no more input came.
    pub fn show_running_values(&mut self, sink: &mut dyn Sink) -> Driven {
        if self.catch_up(sink)?.is_break() {
            return Ok(ControlFlow::Break(()));
        }
        Ok(self.engine().map_or(Ok(Continue(())), |engine| engine.show_running_values(sink))?)
    }

    pub fn reader(&self) -> &Reader {
        &self.reader
    }

    pub fn peak_bytes(&self) -> usize {
        if let Work::Stream(engine) = &self.work { engine.peak_bytes } else { 0 }
    }

    fn engine(&mut self) -> Option<&mut Engine> {
        if let Work::Stream(engine) = &mut self.work { Some(engine) } else { None }
    }
}
