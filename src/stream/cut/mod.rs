//! Copies an input through without the nodes that a plan selects.
//!
//! An ordinary [`Run`] selects the nodes, and knows nothing of this. The [cutter](cutter) [overhears](overhear) the
//! run's events, which tell it the source text and the [extents](extents) of the nodes, and takes the run's results.
//! After each read it [writes](remainder) the source as far as the earliest node that the run has yet to decide on.
//!
//! If that leaves much unwritten and the input can be read again, the cutter lets go of the source and keeps only the
//! places of the results. It goes on in the run's next pass, or in a pass of its own once the run has no more.

mod cutter;
mod extents;
mod overhear;
mod remainder;

use std::ops::ControlFlow;
use std::sync::Arc;

use cutter::Cutter;
use overhear::{Overheard, Selecting};

use super::drive::{Driven, Stalls, fail, read_some};
use super::run::{EndOfInput, Events, Work};
use super::{Report, Run, RunError, RunOptions, Sink, Source};
use crate::eval::Environment;
use crate::model::Error;
use crate::plan::{Class, Plan};
use crate::xml::{Deaf, Interest, Reader};

/// A plan that was not expected to wait long may hold this many times the usual amount before another pass is tried.
const PATIENCE: usize = 32;

pub(super) fn run(
    plan: &Arc<Plan>,
    environment: &Arc<Environment>,
    options: &RunOptions,
    source: &mut dyn Source,
    sink: &mut dyn Sink,
) -> Result<Report, RunError> {
    let max_memory = options.read.max_memory.min(environment.max_memory);
    let patience = if plan.class() >= Class::TwoPass { 1 } else { PATIENCE };
    let most_waiting = plan.options.rereadable.then(|| (options.sizes.waiting * patience).min(max_memory / 4));
    let mut job = Job { plan, options, source, sink, cutter: Cutter::default(), max_memory, most_waiting, peak: 0 };
    let mut report = Report::default();
    match job.run(environment, &mut report) {
        Ok(()) => _ = job.cutter.finish(job.sink),
        Err(Halt::Stopped) => {}
        Err(Halt::Failed(error)) => return Err(error),
    }
    report.peak_bytes = report.peak_bytes.max(job.peak);
    report.near_misses.retain(|_| job.cutter.selection.is_untouched());
    Ok(report)
}

struct Job<'a> {
    plan: &'a Arc<Plan>,
    options: &'a RunOptions,
    source: &'a mut dyn Source,
    sink: &'a mut dyn Sink,
    cutter: Cutter,
    max_memory: usize,
    /// How much source may wait before it is left to a later pass, if there can be one.
    most_waiting: Option<usize>,
    peak: usize,
}

/// Why a job ends early.
enum Halt {
    /// The sink wants no more.
    Stopped,
    Failed(RunError),
}

impl<E: Into<RunError>> From<E> for Halt {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

fn go_on(flow: ControlFlow<()>) -> Result<(), Halt> {
    if flow.is_break() { Err(Halt::Stopped) } else { Ok(()) }
}

impl Job<'_> {
    fn run(&mut self, environment: &Arc<Environment>, report: &mut Report) -> Result<(), Halt> {
        let mut run = Run::new(self.plan, environment, &RunOptions { to_the_end: true, ..self.options.clone() });
        loop {
            self.select(&mut run)?;
            if !self.selecting(|sink| run.end_pass(sink))? {
                break;
            }
            self.rewind()?;
        }
        *report = self.selecting(|sink| run.into_report(sink))?;
        if self.cutter.has_let_go() {
            self.rewind()?;
            return self.copy(report);
        }
        go_on(self.cutter.write(u64::MAX, self.sink)?)
    }

    fn rewind(&mut self) -> Result<(), RunError> {
        self.cutter.rewind();
        Ok(self.source.rewind()?)
    }

    /// One pass of the run.
    fn select(&mut self, run: &mut Run) -> Result<(), Halt> {
        let (mut buffer, mut stalls) = (vec![0; self.options.sizes.read], Stalls::default());
        loop {
            if run.is_behind() && !self.source.is_ready() {
                let mut sink = Selecting { selection: &mut self.cutter.selection, sink: self.sink };
                let flow = stalls.check(run, self.source, &mut sink);
                self.write_decided(run, flow)?;
            }
            if !self.source.is_ready() {
                go_on(self.sink.flush())?;
            }
            let length = match read_some(self.source, &mut buffer) {
                Ok(0) => return self.take(run, EndOfInput),
                Ok(length) => length,
                Err(error) => {
                    let flow = self.selecting(|sink| fail(run, error, sink));
                    return self.write_decided(run, flow);
                }
            };
            run.fed += length as u64;
            self.take(run, &buffer[..length])?;
            go_on(self.sink.progress(run.fed))?;
        }
    }

    fn take(&mut self, run: &mut Run, events: impl Events) -> Result<(), Halt> {
        let Cutter { selection, heard, .. } = &mut self.cutter;
        let events = Overheard { events, heard, interest: Interest::NONE };
        let flow = run.take(events, &mut Selecting { selection, sink: self.sink });
        self.write_decided(run, flow)
    }

    /// Follows a step of the run that ended with `flow`. What comes before a fault in the input is still written.
    fn write_decided(&mut self, run: &mut Run, flow: Driven) -> Result<(), Halt> {
        self.cutter.selection.check()?;
        let (frontier, engine_bytes) = match &mut run.work {
            Work::Stream(engine) if !matches!(flow, Err(RunError::Dynamic(_))) => {
                (engine.frontier(), engine.held_bytes())
            }
            Work::Stream(_) => (0, 0),
            Work::Whole(tree) => (0, tree.heap_size()),
        };
        go_on(self.cutter.write(frontier, self.sink)?)?;
        go_on(flow?)?;
        if self.most_waiting.is_some_and(|most| self.cutter.heard.heap_size() > most) {
            self.cutter.let_go();
        }
        self.check_memory(engine_bytes)
    }

    fn selecting<T>(&mut self, step: impl FnOnce(&mut dyn Sink) -> Result<T, RunError>) -> Result<T, RunError> {
        let outcome = step(&mut Selecting { selection: &mut self.cutter.selection, sink: self.sink });
        self.cutter.selection.check().and(outcome)
    }

    /// A pass with all the results known.
    fn copy(&mut self, report: &mut Report) -> Result<(), Halt> {
        let (mut buffer, mut reader) = (vec![0; self.options.sizes.read], Reader::new(&self.options.read));
        let mut fed = 0;
        report.passes += 1;
        loop {
            let length = read_some(self.source, &mut buffer)?;
            let (heard, interest) = (&mut self.cutter.heard, Interest::CONTENT);
            _ = match length {
                0 => Overheard { events: EndOfInput, heard, interest }.raise(&mut reader, &mut Deaf)?,
                _ => Overheard { events: &buffer[..length], heard, interest }.raise(&mut reader, &mut Deaf)?,
            };
            (fed, report.bytes) = (fed + length as u64, report.bytes + length as u64);
            go_on(self.cutter.write(u64::MAX, self.sink)?)?;
            if length == 0 {
                return Ok(());
            }
            go_on(self.sink.progress(fed))?;
        }
    }

    fn check_memory(&mut self, engine_bytes: usize) -> Result<(), Halt> {
        let held = engine_bytes + self.cutter.heard.heap_size() + self.cutter.selection.heap_size();
        self.peak = self.peak.max(held);
        if held <= self.max_memory {
            return Ok(());
        }
        let (what, mend) = match self.most_waiting {
            Some(_) => ("the places of the nodes to drop", ""),
            None => ("the input that waits to be copied", "; a file, unlike a pipe, would be read again instead"),
        };
        let error =
            Error::limit(format!("holding {what} takes more than the memory limit of {} bytes", self.max_memory));
        let error = self.plan.costliest().iter().fold(error, |error, reason| error.at(reason.span.clone()));
        Err(error.with_help(format!("--max-memory raises the limit{mend}")).into())
    }
}
