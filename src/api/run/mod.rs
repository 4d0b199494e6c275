//! One run of a query, over all its inputs.
//!
//! ```text
//! Documents ─► stream engine ─► Relay ─► unique keys ─► groups ─► Consumer
//! ```
//!
//! A [`Session`] holds what spans inputs. For each document, a [`Relay`] is the engine's sink.

mod batches;
mod consumer;
mod documents;
mod follow;
mod groups;
mod hint;
mod keys;
mod relay;
mod source;
mod splits;
#[cfg(feature = "arrow")]
mod tabulating;

use std::io::Read;
use std::sync::Arc;

pub(super) use consumer::{Copier, Printing};
pub(super) use documents::{Documents, Next};
pub(super) use relay::Tally;
pub(super) use source::Meter;
#[cfg(feature = "arrow")]
pub(super) use tabulating::tabulate;

use self::batches::Recording;
use self::consumer::Consumer;
use self::groups::Groups;
use self::hint::Hint;
use self::keys::Keys;
use self::relay::Relay;
use self::source::EntrySource;
use super::query::Wants;
use super::{Class, Diagnostic, Error, ErrorKind, Input, Query, Warning, WarningKind, explain};
use crate::functions::{Environment, Tracer};
use crate::input::{Entry, OpenOptions};
use crate::model::uri;
use crate::plan::Plan;
use crate::stream::{self, Dynamic, Report, Run, RunError, RunOptions, Sink};
use crate::xml::ReadOptions;

/// The figures of a finished run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The results of all inputs and expressions.
    pub results: u64,
    /// The inputs that were tried.
    pub inputs: u64,
    /// Those that failed, and went to [`Options::on_error`](crate::Options::on_error).
    pub failures: u64,
    /// The bytes of XML that were read from the others, after decompression.
    pub bytes: u64,
    /// The most bytes that were held at once, by the engine's own count.
    pub peak_memory: usize,
    /// The costliest class of plan that an input was read with.
    pub class: Option<Class>,
}

pub(super) struct Session {
    engine: Engine,
    summary: Summary,
    meter: Meter,
    /// For each rule, if the query keeps unique results.
    unique: Vec<Keys>,
    groups: Option<Groups>,
    hint: Hint,
    /// No more input is wanted.
    is_over: bool,
}

/// What it takes to run one document. Threads share it.
#[derive(Clone)]
struct Engine {
    query: Query,
    wants: Wants,
    environment: Arc<Environment>,
}

impl Engine {
    fn plan(&self, rereadable: bool) -> Result<Arc<Plan>, Error> {
        let plan = self.query.plan(self.wants, rereadable);
        if self.query.options.bounded && Class::of(&plan) == Class::Document {
            let reason = plan.costliest().map(|reason| explain::describe(reason, &self.query.assembly().texts));
            let reason = reason.unwrap_or_else(|| Diagnostic::new("the whole tree is built"));
            let message = format!("--bounded refuses a plan of class document: {}", reason.message);
            return Err(Error::new(ErrorKind::Limit, Diagnostic { message, ..reason }));
        }
        _ = self.environment.plan_class.set(plan.class().name());
        Ok(plan)
    }

    fn run_options(&self, entry: &Entry, threads: usize) -> RunOptions {
        let read = ReadOptions { base: entry.path().map(Into::into), ..self.query.options.read.clone() };
        let uri = entry.path().map(|path| uri::from_path(path).into());
        RunOptions { to_the_end: read.strict, read, threads, uri, ..RunOptions::default() }
    }

    fn failure(&self, dynamic: &Dynamic, entry: &Entry) -> Diagnostic {
        let diagnostic = self.query.assembly().texts.describe(&dynamic.error);
        if entry.name.is_empty() { diagnostic } else { diagnostic.within(entry, dynamic.at) }
    }

    fn error(&self, error: RunError, entry: &Entry) -> Error {
        match error {
            RunError::Input(fault) => Error::fault(fault, entry),
            RunError::Io(cause) => Error::read(&entry.name, cause),
            RunError::Dynamic(dynamic) => {
                let kind = if dynamic.error.is_fatal() { ErrorKind::Limit } else { ErrorKind::Evaluation };
                Error::new(kind, self.failure(&dynamic, entry))
            }
        }
    }
}

impl Session {
    pub fn new(query: &Query, wants: Wants) -> Self {
        let (options, assembly) = (&query.options, query.assembly());
        let tracer = options.on_warning.clone().map(|receive| -> Tracer {
            Arc::new(move |line| receive(Warning::new(WarningKind::Trace, Diagnostic::new(line))))
        });
        let mut environment = Environment { tracer, max_memory: options.read.max_memory, ..Environment::default() };
        let ReadOptions { external, max_depth, max_memory, .. } = options.read;
        environment.resources.read = ReadOptions { external, max_depth, max_memory, ..ReadOptions::default() };
        (environment.resources.files, environment.resources.environment) = (options.files, options.environment);
        let environment = Arc::new(environment);
        let keys = Keys::new(&assembly.compiled.statics.rules);
        Self {
            summary: Summary::default(),
            meter: Meter::new(&[], options),
            unique: if assembly.stage.unique { vec![keys; assembly.rules.len()] } else { Vec::new() },
            groups: assembly.stage.grouping.as_ref().map(|grouping| Groups::new(grouping, assembly, &environment)),
            hint: Hint::default(),
            is_over: false,
            engine: Engine { query: query.clone(), wants, environment },
        }
    }

    pub fn run_inputs(&mut self, inputs: Vec<Input>, consumer: &mut dyn Consumer) -> Result<(), Error> {
        let options = Arc::clone(&self.engine.query.options);
        if let Some(follow) = &options.follow {
            return self.follow(inputs, follow, consumer);
        }
        self.meter = Meter::new(&inputs, &options);
        let (documents, threads) = (Documents::new(inputs, options.filter.clone()), options.thread_count());
        batches::in_order(&self.engine.clone(), documents, threads, &mut |next, recording| {
            options.check_cancelled()?;
            let outcome = match next {
                Next::Document(entry) => self.read(&entry, consumer, |session, tally, consumer| match recording {
                    Some(recording) => session.replay(recording, &entry, tally, consumer),
                    None => session.run_entry(&entry, threads, tally, consumer),
                }),
                Next::Split(input, split) => self.run_split(*input, &split.0, consumer),
                Next::Nothing => self.evaluate(consumer),
                Next::Failure(error) => Err(error),
                Next::Warning(warning) => consumer.flush().map(|()| options.warn(warning)),
                Next::Several => {
                    consumer.set_several_inputs(true);
                    Ok(())
                }
            };
            if let Err(error) = outcome {
                if matches!(error.kind(), ErrorKind::Write | ErrorKind::Cancelled) {
                    return Err(error);
                }
                // On a shared terminal, the results before an error then stand before its message.
                consumer.flush()?;
                (self.summary.inputs, self.summary.failures) = (self.summary.inputs + 1, self.summary.failures + 1);
                options.fail(error)?;
            }
            Ok(self.is_over)
        })
    }

    pub fn run_events<R: Read>(
        &mut self,
        events: ::xml::EventReader<R>,
        consumer: &mut dyn Consumer,
    ) -> Result<(), Error> {
        let (entry, plan) = (Entry::unnamed(), self.plan(false)?);
        let (options, environment) = (self.engine.run_options(&entry, 1), Arc::clone(&self.engine.environment));
        self.read(&entry, consumer, |session, tally, consumer| {
            session
                .relay(&entry, tally, consumer, |sink| stream::run_events(&plan, &environment, &options, events, sink))
        })
    }

    /// For a caller that feeds the bytes itself, through [`relay`](Self::relay).
    pub fn start_run(&mut self, entry: &Entry) -> Result<Run, Error> {
        Ok(Run::new(&self.plan(false)?, &self.engine.environment, &self.engine.run_options(entry, 1)))
    }

    fn plan(&mut self, rereadable: bool) -> Result<Arc<Plan>, Error> {
        self.engine.plan(rereadable).inspect(|plan| self.summary.class = self.summary.class.max(Some(Class::of(plan))))
    }

    /// All that stands around the reading of one document.
    fn read(
        &mut self,
        entry: &Entry,
        consumer: &mut dyn Consumer,
        run: impl FnOnce(&mut Self, &mut Tally, &mut dyn Consumer) -> Result<Report, Error>,
    ) -> Result<(), Error> {
        let outcome = run(self, &mut Tally::default(), consumer);
        self.meter.settle(entry.size());
        let ended = consumer.end_input(entry, outcome.is_ok() && self.groups.is_none());
        self.count_input(outcome?);
        ended
    }

    pub fn count_input(&mut self, report: Report) {
        self.summary.inputs += 1;
        self.summary.bytes += report.bytes;
        self.summary.peak_memory = self.summary.peak_memory.max(report.peak_bytes + self.held_bytes());
        self.hint.add(report.near_misses);
    }

    fn held_bytes(&self) -> usize {
        self.unique.iter().map(Keys::heap_size).sum::<usize>() + self.groups.as_ref().map_or(0, Groups::heap_size)
    }

    fn run_entry(
        &mut self,
        entry: &Entry,
        threads: usize,
        tally: &mut Tally,
        consumer: &mut dyn Consumer,
    ) -> Result<Report, Error> {
        let plan = self.plan(entry.size().is_some())?;
        if entry.size().is_none() {
            // Even opening a pipe can wait.
            consumer.flush()?;
        }
        let open = self.meter.watching(&OpenOptions { threads, twice: reads_twice(&plan), ..OpenOptions::default() });
        let mut source = EntrySource::open(entry, open).map_err(|cause| Error::read(&entry.name, cause))?;
        self.meter.expect(entry.size().filter(|_| reads_twice(&plan)), source.is_positioned());
        let (options, environment) = (self.engine.run_options(entry, threads), Arc::clone(&self.engine.environment));
        self.relay(entry, tally, consumer, |sink| stream::run(&plan, &environment, &options, &mut source, sink))
    }

    fn replay(
        &mut self,
        recording: Recording,
        entry: &Entry,
        tally: &mut Tally,
        consumer: &mut dyn Consumer,
    ) -> Result<Report, Error> {
        self.plan(true)?;
        self.relay(entry, tally, consumer, |sink| recording.replay(sink))
    }

    fn evaluate(&mut self, consumer: &mut dyn Consumer) -> Result<(), Error> {
        let entry = Entry::absent();
        let (plan, environment) =
            (self.engine.query.plan(self.engine.wants, false), Arc::clone(&self.engine.environment));
        self.read(&entry, consumer, |session, tally, consumer| {
            session.relay(&entry, tally, consumer, |sink| stream::run_without_input(&plan, &environment, sink))
        })
    }

    /// Calls the engine with a sink that leads to `consumer`.
    pub fn relay<T>(
        &mut self,
        entry: &Entry,
        tally: &mut Tally,
        consumer: &mut dyn Consumer,
        engine: impl FnOnce(&mut dyn Sink) -> Result<T, RunError>,
    ) -> Result<T, Error> {
        let mut relay = Relay::new(self, entry, tally, consumer);
        let outcome = engine(&mut relay);
        relay.into_failure().map_or(Ok(()), Err)?;
        outcome.map_err(|error| self.engine.error(error, entry))
    }

    /// Gives out the groups, unless they would lack the records of a failed input.
    pub fn finish(&mut self, consumer: &mut dyn Consumer) -> Result<Summary, Error> {
        if let Some(mut groups) = self.groups.take().filter(|_| self.summary.failures == 0) {
            let entry = Entry::absent();
            self.unique.clear();
            consumer.set_several_inputs(false);
            self.relay(&entry, &mut Tally::default(), consumer, |sink| groups.rows(sink).map_err(RunError::Dynamic))?;
            consumer.end_input(&entry, true)?;
        }
        if let Some(warning) = self.hint.warning(&self.engine.query.assembly().texts) {
            consumer.flush()?;
            self.engine.query.options.warn(warning);
        }
        Ok(self.summary.clone())
    }
}

fn reads_twice(plan: &Plan) -> bool {
    Class::of(plan) == Class::TwoPass
}

fn over_limit(what: &str, origin: consumer::Origin<'_>) -> Error {
    let diagnostic =
        Diagnostic { code: Some("XPDY0130".into()), ..Diagnostic::new(format!("{what} would pass the memory limit")) };
    Error::new(
        ErrorKind::Limit,
        diagnostic.with_help(crate::xml::Remedy::MaxMemory.advice()).within(origin.entry, origin.at),
    )
}
