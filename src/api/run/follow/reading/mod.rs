//! One followed input as a series of documents, with its totals carried from each to the next.

mod seams;

use std::ops::ControlFlow::Continue;
use std::sync::Arc;

use super::Shared;
use super::gate::{Gate, Ledger};
use crate::api::run::Tally;
use crate::api::{Diagnostic, Error, Warning, WarningKind};
use crate::follow::Units;
use crate::input::Entry;
use crate::stream::{Bookmark, Report, Run, RunError, RunOptions, Sink, Stretch};
use crate::xml::LineColumn;

type Driven = Result<std::ops::ControlFlow<()>, RunError>;

pub(super) struct Reading {
    pub entry: Arc<Entry>,
    options: RunOptions,
    run: Run,
    tally: Tally,
    /// For a consumer that only counts, this input's results so far.
    counts: Vec<u64>,
    pub ledger: Ledger,
    /// The offset of the next byte.
    pub offset: u64,
    /// The bytes before these offsets give no warnings, and no results.
    pub warned: u64,
    pub ignore_before: u64,
    /// Before this offset, the file may have the rest of a record whose start it lacks.
    pub seam_end: u64,
    /// Where a new run could start.
    pub bookmark: Bookmark,
    pub bookmark_offset: u64,
    /// No more of it is wanted.
    pub is_done: bool,
    report: Report,
}

impl Reading {
    pub fn new(entry: Arc<Entry>, shared: &mut Shared<'_>) -> Result<Self, Error> {
        let engine = &shared.session.engine;
        let (assembly, settings) = (engine.query.assembly(), &engine.query.options);
        let mut options = RunOptions { to_the_end: false, ..engine.run_options(&entry, settings.thread_count()) };
        options.sizes.result = usize::MAX;
        let run = Run::resume(&shared.plan, &engine.environment, &options, &Bookmark::START);
        let has_keys = assembly.stage.unique && assembly.column_names.is_empty();
        Ok(Self {
            run: run.map_err(|error| engine.error(error, &entry))?,
            entry,
            options,
            tally: Tally::endless(),
            counts: vec![0; assembly.rules.len()],
            ledger: Ledger::new(assembly.rules.len(), has_keys, settings.max_count.is_some()),
            offset: 0,
            warned: 0,
            ignore_before: 0,
            seam_end: 0,
            bookmark: Bookmark::START,
            bookmark_offset: 0,
            is_done: settings.max_count == Some(0),
            report: Report::default(),
        })
    }

    pub fn report(&self) -> Report {
        Report { peak_bytes: self.report.peak_bytes.max(self.run.peak_bytes()), ..self.report.clone() }
    }

    pub fn units(&self, next: &[u8]) -> Units {
        Units::of(self.run.reader(), next)
    }

    /// How many of `bytes` can be fed now. The rest may be the start of a declaration, or too few to show an encoding.
    pub fn whole_part(&self, bytes: &[u8]) -> usize {
        let length = self.units(bytes).before_unfinished_tag(bytes);
        if self.run.reader().encoding().is_none() && length < 4 { 0 } else { length }
    }

    fn drive(
        &mut self,
        shared: &mut Shared<'_>,
        work: impl FnOnce(&mut Run, &mut dyn Sink) -> Driven,
    ) -> Result<(), Error> {
        if self.is_done {
            return Ok(());
        }
        let Self { run, ledger, counts, .. } = self;
        shared.consumer.counts().into_iter().for_each(|theirs| std::mem::swap(theirs, counts));
        let flow = shared
            .session
            .relay(&self.entry, &mut self.tally, shared.consumer, |sink| work(run, &mut Gate { ledger, sink }));
        shared.consumer.counts().into_iter().for_each(|theirs| std::mem::swap(theirs, counts));
        self.is_done = flow?.is_break();
        Ok(())
    }

    pub fn catch_up(&mut self, shared: &mut Shared<'_>) -> Result<(), Error> {
        self.drive(shared, |run, sink| run.catch_up(sink))
    }

    fn push(&mut self, mut bytes: &[u8], shared: &mut Shared<'_>) -> Result<(), Error> {
        while !bytes.is_empty() && !self.is_done {
            let borders = [self.warned, self.ignore_before].into_iter().filter(|border| *border > self.offset);
            let length = borders.map(|border| border - self.offset).fold(bytes.len() as u64, u64::min);
            self.set_mode(shared)?;
            let (now, later) = bytes.split_at(length as usize);
            self.drive(shared, |run, sink| run.feed(now, sink))?;
            self.advance(length);
            bytes = later;
        }
        self.set_mode(shared)
    }

    /// Whether the next bytes can go to [`feed_stretch`](Self::feed_stretch).
    pub fn may_use_threads(&self) -> bool {
        self.options.threads > 1
            && self.offset >= self.warned.max(self.ignore_before).max(self.seam_end)
            && self.run.reader().is_splittable()
    }

    /// Its watch must stop short of any restart, and knows how far to [advance](Self::advance).
    pub fn feed_stretch(&mut self, stretch: Stretch<'_>, shared: &mut Shared<'_>) -> Result<(), Error> {
        self.set_mode(shared)?;
        self.drive(shared, |run, sink| run.feed_stretch(stretch, sink))
    }

    pub fn advance(&mut self, length: u64) {
        self.offset += length;
        self.report.bytes += length;
        // What a run that stopped has left unread must still have its warnings.
        if !self.is_done {
            self.warned = self.warned.max(self.offset);
        }
    }

    /// Starts or ends skimming and silence, as the offset demands.
    pub fn set_mode(&mut self, shared: &mut Shared<'_>) -> Result<(), Error> {
        let skims = self.offset < self.ignore_before;
        if self.ledger.is_skimming && !skims {
            self.catch_up(shared)?;
        }
        if self.ledger.is_skimming || skims {
            self.run.skim(skims);
        }
        (self.ledger.is_skimming, self.ledger.is_quiet) = (skims, self.offset < self.warned);
        Ok(())
    }

    /// Whether so many end tags would close all that is open.
    pub fn is_closed_by(&self, end_tags: usize) -> bool {
        let reader = self.run.reader();
        !reader.is_inside_token() && (self.options.read.record.is_some() || reader.depth() == end_tags)
    }

    /// Whether it stands between two tokens, inside at most so many elements.
    pub fn is_within(&self, depth: usize) -> bool {
        !self.run.reader().is_inside_token() && self.run.reader().depth() <= depth
    }

    /// Whether an end tag could decide a result.
    pub fn is_waiting(&mut self, shared: &mut Shared<'_>) -> Result<bool, Error> {
        self.catch_up(shared).map(|()| self.run.is_waiting())
    }

    /// Moves the bookmark here if a new run could start here, and returns whether it did.
    pub fn try_bookmark(&mut self, shared: &mut Shared<'_>) -> Result<bool, Error> {
        let mut bookmark = None;
        self.drive(shared, |run, sink| {
            bookmark = run.bookmark(sink);
            run.catch_up(sink)
        })?;
        let Some(bookmark) = bookmark else { return Ok(false) };
        (self.bookmark, self.bookmark_offset) = (bookmark, self.offset);
        self.ledger.seen.fill(0);
        Ok(true)
    }

    /// Goes to the bookmark, after which `delivered` results are not wanted.
    pub fn go_to_bookmark(&mut self, delivered: &[u64], shared: &mut Shared<'_>) -> Result<(), Error> {
        let engine = &shared.session.engine;
        self.report = self.report();
        let run = Run::resume(&shared.plan, &engine.environment, &self.options, &self.bookmark);
        self.run = run.map_err(|error| engine.error(error, &self.entry))?;
        self.offset = self.bookmark_offset;
        self.ledger.start_over(delivered);
        // It may have had its whole answer before the bookmark.
        self.catch_up(shared)
    }

    /// What is said of a place is said once. What is said of the file is always new.
    pub fn tell(&self, kind: WarningKind, message: String, at: Option<LineColumn>, shared: &Shared<'_>) {
        if at.is_none() || !self.ledger.is_quiet {
            let diagnostic = Diagnostic::new(message).within(&self.entry, at);
            shared.session.engine.query.options.warn(Warning::new(kind, diagnostic));
        }
    }

    /// No more bytes can come. A root that was never closed is no fault in a log.
    pub fn end(&mut self, shared: &mut Shared<'_>) -> Result<(), Error> {
        if self.run.reader().depth() > 0 && !self.is_cut(true, shared)? {
            self.drive(shared, |run, sink| run.show_running_values(sink))?;
        } else {
            let spare = Run::new(&shared.plan, &shared.session.engine.environment, &self.options);
            self.report = self.report();
            self.drive(shared, |run, sink| std::mem::replace(run, spare).finish(sink).map(|_| Continue(())))?;
        }
        self.is_done = true;
        Ok(())
    }

    /// They are no results of the input's, so they go past the ledger.
    pub fn show_running_values(&mut self, shared: &mut Shared<'_>) -> Result<(), Error> {
        self.catch_up(shared)?;
        let mut counts = self.counts.clone();
        shared.consumer.counts().into_iter().for_each(|theirs| std::mem::swap(theirs, &mut counts));
        if !self.is_done && !self.ledger.is_skimming {
            let run = &mut self.run;
            let flow = shared
                .session
                .relay(&self.entry, &mut self.tally, shared.consumer, |sink| run.show_running_values(sink));
            self.is_done = flow?.is_break();
        }
        shared.consumer.end_input(&self.entry, shared.session.groups.is_none())
    }
}
