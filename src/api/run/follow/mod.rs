//! A run over inputs that grow, and are read side by side on one thread.
//!
//! ```text
//! Log, Pipe ─► Reading ─► stream engine ─► Gate ─► Relay ─► Consumer
//! ```
//!
//! A [`Log`] decides which bytes of which file come next, a [`Reading`] turns them into results, and its gate keeps
//! back those that an earlier run has delivered. Between two reads everything is consistent, and that is when the
//! [`Keeper`] saves it.

mod gate;
mod keeper;
mod log;
mod pipe;
mod reading;
mod refusals;
mod saved;

use std::path::Path;
use std::sync::Arc;
use std::time::Instant;

use self::keeper::Keeper;
use self::log::Log;
use self::pipe::Pipe;
use self::reading::Reading;
use super::consumer::Consumer;
use super::{Session, Tally};
use crate::api::input::Origin;
use crate::api::{Error, ErrorKind, Follow, Input};
use crate::follow::Waker;
use crate::input::{Entry, READ_SIZE};
use crate::plan::Plan;
use crate::stream::Report;

/// What all the inputs of a follow share.
struct Shared<'a> {
    session: &'a mut Session,
    consumer: &'a mut dyn Consumer,
    plan: Arc<Plan>,
    follow: &'a Follow,
}

enum Source {
    Log(Box<Log>),
    Pipe(Pipe),
}

struct Followed {
    source: Source,
    reading: Reading,
    has_failed: bool,
}

impl Followed {
    fn is_live(&self) -> bool {
        !self.has_failed && !self.reading.is_done
    }

    /// Returns whether anything has changed.
    fn step(&mut self, buffer: &mut [u8], shared: &mut Shared<'_>) -> Result<bool, Error> {
        let has_changed = match &mut self.source {
            Source::Log(log) => log.step(&mut self.reading, buffer, shared)?,
            Source::Pipe(pipe) => pipe.step(&mut self.reading, shared)?,
        };
        if !has_changed {
            self.reading.catch_up(shared)?;
        }
        Ok(has_changed)
    }
}

impl Session {
    pub(super) fn follow(
        &mut self,
        inputs: Vec<Input>,
        follow: &Follow,
        consumer: &mut dyn Consumer,
    ) -> Result<(), Error> {
        let plan = self.plan(false)?;
        let mut shared = Shared { session: self, consumer, plan, follow };
        refusals::check_query(&mut shared)?;
        inputs.iter().try_for_each(|input| refusals::check_input(input, &shared))?;
        let mut keeper = follow.checkpoint.as_deref().map(|path| Keeper::open(path, &mut shared)).transpose()?;
        shared.consumer.set_several_inputs(inputs.len() > 1 && shared.session.groups.is_none());

        // Watching starts first, so that no write falls between the first look and the first wait.
        let files: Vec<&Path> = inputs.iter().filter_map(log_path).collect();
        let waker = Waker::new(if follow.waits { &files } else { &[] });
        let mut saved = keeper.as_mut().map(|keeper| keeper.claim(&files)).transpose()?.unwrap_or_default().into_iter();
        let mut followed = Vec::new();
        for input in inputs {
            let saved = log_path(&input).and_then(|_| saved.next().flatten());
            followed.push(open(input, saved, &waker, &mut shared)?);
        }
        let mut follower = Follower { shared, inputs: followed, keeper, waker };
        follower.start()?;
        let outcome = follower.run();
        follower.finish(outcome)
    }
}

/// The path of an input that is a plain file, or may become one.
fn log_path(input: &Input) -> Option<&Path> {
    let Origin::Path(path) = &input.0 else { return None };
    path.metadata().map_or(true, |found| found.is_file()).then_some(path)
}

fn open(
    input: Input,
    saved: Option<crate::follow::format::Input>,
    waker: &Waker,
    shared: &mut Shared<'_>,
) -> Result<Followed, Error> {
    let is_log = log_path(&input).is_some();
    let (entry, path) = match input.0 {
        Origin::Path(path) => (Entry::followed(&path, is_log), Some(path)),
        Origin::Stream(entry) => (entry, None),
        Origin::Concat(_) | Origin::Split(..) | Origin::Nothing => (Entry::absent(), None),
    };
    let mut reading = Reading::new(Arc::new(entry), shared)?;
    let source = match path {
        Some(path) if is_log => {
            let mut log = Box::new(Log::new(path));
            saved.map_or(Ok(()), |saved| log.resume(&saved, &mut reading, shared))?;
            Source::Log(log)
        }
        path => Source::Pipe(Pipe::open(&reading.entry, path.filter(|_| shared.follow.waits), waker.bell())?),
    };
    Ok(Followed { source, reading, has_failed: false })
}

struct Follower<'a> {
    shared: Shared<'a>,
    inputs: Vec<Followed>,
    keeper: Option<Keeper>,
    waker: Waker,
}

impl Follower<'_> {
    /// Nothing is written before a checkpoint says where the outputs ended.
    fn start(&mut self) -> Result<(), Error> {
        for index in 0..self.inputs.len() {
            let Followed { source: Source::Log(log), reading, .. } = &mut self.inputs[index] else { continue };
            log.start(reading, &mut self.shared).or_else(|error| self.fail(index, error))?;
        }
        match &mut self.keeper {
            Some(keeper) if self.inputs.iter().any(Followed::is_live) => keeper.begin(&self.inputs, &mut self.shared),
            _ => self.shared.consumer.appended_files().iter().try_for_each(|path| keeper::create(path)),
        }
    }

    fn run(&mut self) -> Result<(), Error> {
        let (follow, mut buffer) = (self.shared.follow, vec![0; READ_SIZE]);
        let next_showing = |last: Instant| follow.every.and_then(|every| last.checked_add(every));
        let mut showing = next_showing(Instant::now());
        while !follow.stop.is_stopped() {
            let has_changed = self.read_all(&mut buffer)?;
            let has_future = |input: &Followed| has_changed || follow.waits || matches!(input.source, Source::Pipe(_));
            if self.shared.session.is_over || !self.inputs.iter().any(|input| input.is_live() && has_future(input)) {
                break;
            }
            if let Some(due) = showing.filter(|due| *due <= Instant::now()) {
                self.show_running_values()?;
                // It keeps its beat, unless it has fallen a whole one behind.
                showing = next_showing(due).filter(|next| *next > Instant::now()).or(next_showing(Instant::now()));
            }
            if has_changed { self.shared.consumer.tick() } else { self.shared.consumer.flush() }?;
            let saving = match &mut self.keeper {
                Some(keeper) => keeper.save_if_due(&self.inputs, &mut self.shared)?,
                None => None,
            };
            if !has_changed {
                let wake = showing.into_iter().chain(saving).min();
                self.waker.wait(wake.map(|wake| wake.saturating_duration_since(Instant::now())), &follow.stop.receiver);
            }
        }
        Ok(())
    }

    /// One read from each input. Returns whether any has changed.
    fn read_all(&mut self, buffer: &mut [u8]) -> Result<bool, Error> {
        let mut has_changed = false;
        for index in 0..self.inputs.len() {
            if self.inputs[index].is_live() && !self.shared.session.is_over {
                let step = self.inputs[index].step(buffer, &mut self.shared);
                has_changed |= step.or_else(|error| self.fail(index, error).map(|()| true))?;
            }
        }
        if has_changed {
            self.keeper.iter_mut().for_each(Keeper::note_change);
            let bytes = self.inputs.iter().map(|input| input.reading.report().bytes).sum();
            self.shared.session.engine.query.options.on_progress.iter().for_each(|receive| receive(bytes, None));
        }
        Ok(has_changed)
    }

    /// Reports an input's error, and gives it back if the other inputs cannot go on.
    fn fail(&mut self, index: usize, error: Error) -> Result<(), Error> {
        let session = &mut *self.shared.session;
        self.inputs[index].has_failed = true;
        session.summary.failures += 1;
        // A record may be half added to the groups, or a result half written. The last checkpoint has neither.
        let has_spread = session.groups.is_some() || !session.unique.is_empty();
        if error.kind() == ErrorKind::Write || has_spread && self.keeper.is_some() {
            self.keeper = None;
            return Err(error);
        }
        self.shared.consumer.flush()?;
        session.engine.query.options.fail(error)
    }

    fn show_running_values(&mut self) -> Result<(), Error> {
        for index in 0..self.inputs.len() {
            if !self.inputs[index].has_failed && !self.shared.session.is_over {
                let shown = self.inputs[index].reading.show_running_values(&mut self.shared);
                shown.or_else(|error| self.fail(index, error))?;
            }
        }
        self.keeper.iter_mut().for_each(Keeper::note_change);
        let Shared { session, consumer, .. } = &mut self.shared;
        let Some(mut groups) = session.groups.take_if(|_| session.summary.failures == 0) else { return Ok(()) };
        let (entry, unique) = (Entry::absent(), std::mem::take(&mut session.unique));
        let shown = session.relay(&entry, &mut Tally::default(), *consumer, |sink| {
            groups.running_rows(sink);
            Ok(())
        });
        (session.groups, session.unique) = (Some(groups), unique);
        shown.and_then(|()| consumer.end_input(&entry, true))
    }

    fn finish(mut self, mut outcome: Result<(), Error>) -> Result<(), Error> {
        let follow = self.shared.follow;
        if outcome.is_ok() && (follow.every.is_some() || !follow.waits && !follow.stop.is_stopped()) {
            outcome = self.show_running_values();
        }
        let is_sound =
            !outcome.as_ref().is_err_and(|error| matches!(error.kind(), ErrorKind::Write | ErrorKind::Checkpoint));
        if let Some(keeper) = self.keeper.as_mut().filter(|_| is_sound) {
            outcome = outcome.and(keeper.end(&self.inputs, &mut self.shared));
        }
        let session = self.shared.session;
        let reports: Vec<Report> = self.inputs.iter().map(|input| input.reading.report()).collect();
        reports.into_iter().for_each(|report| session.count_input(report));
        // Their rows have been shown.
        session.groups = None;
        outcome
    }
}
