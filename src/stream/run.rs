//! A run that is fed its input, and does no I/O.

mod bookmark;

use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

pub(crate) use bookmark::{Bookmark, OpenTag};

use super::engine::{Engine, Feeding};
use super::{Report, RunError, RunOptions, Sink, hints, whole};
use crate::eval::Environment;
use crate::model::WholeTree;
use crate::plan::{Plan, Strategy};
use crate::xml::{Fault, Handler, Reader};

pub(crate) struct Run {
    plan: Arc<Plan>,
    environment: Arc<Environment>,
    pub(super) options: RunOptions,
    pub(super) reader: Reader,
    pub(super) work: Work,
    pub(super) report: Report,
    /// The bytes of this pass.
    pub(super) fed: u64,
    is_stopped: bool,
}

pub(super) enum Work {
    Stream(Box<Engine>),
    Whole(Box<WholeTree>),
}

/// Something that raises events, for either kind of handler.
pub(super) trait Events {
    fn raise(self, reader: &mut Reader, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault>;
}

impl Events for &[u8] {
    fn raise(self, reader: &mut Reader, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        reader.feed(self, handler)
    }
}

pub(super) struct EndOfInput;

impl Events for EndOfInput {
    fn raise(self, reader: &mut Reader, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        reader.finish(handler)
    }
}

impl Run {
    /// A plan that was made for an input which can be read again needs [`run`](super::run) to drive it.
    pub fn new(plan: &Arc<Plan>, environment: &Arc<Environment>, options: &RunOptions) -> Self {
        let work = match &plan.strategy {
            Strategy::Stream(streaming) => Work::Stream(Box::new(Engine::new(plan, streaming, environment, options))),
            Strategy::Whole(_) => Work::Whole(Box::new(whole::new_tree(plan, environment, options))),
        };
        Self {
            plan: plan.clone(),
            environment: environment.clone(),
            options: options.clone(),
            reader: Reader::new(&options.read),
            work,
            report: Report::default(),
            fed: 0,
            is_stopped: false,
        }
    }

    /// `Break` means that no more input is wanted.
    pub fn feed(&mut self, bytes: &[u8], sink: &mut dyn Sink) -> Result<ControlFlow<()>, RunError> {
        let flow = self.feed_in_bulk(bytes, sink)?;
        let is_saving_up = matches!(&self.work, Work::Stream(engine) if engine.is_saving_up());
        if flow.is_continue() && is_saving_up { self.catch_up(sink) } else { Ok(flow) }
    }

    /// For a driver that [catches up](Self::catch_up) when its input stalls.
    pub(super) fn feed_in_bulk(&mut self, bytes: &[u8], sink: &mut dyn Sink) -> Result<ControlFlow<()>, RunError> {
        self.fed += bytes.len() as u64;
        self.take(bytes, sink)
    }

    /// Delivers what the input so far makes certain. After `feed`, only a plan that holds very much is behind.
    pub fn catch_up(&mut self, sink: &mut dyn Sink) -> Result<ControlFlow<()>, RunError> {
        let Work::Stream(engine) = &mut self.work else { return Ok(Continue(())) };
        let flow = engine.catch_up(sink);
        self.conclude(flow)
    }

    pub(super) fn is_behind(&self) -> bool {
        matches!(&self.work, Work::Stream(engine) if engine.is_behind())
    }

    pub(super) fn take(&mut self, events: impl Events, sink: &mut dyn Sink) -> Result<ControlFlow<()>, RunError> {
        if self.is_stopped {
            return Ok(Break(()));
        }
        let read = match &mut self.work {
            Work::Stream(engine) => events.raise(&mut self.reader, &mut Feeding { engine, sink }),
            Work::Whole(tree) => {
                let read = events.raise(&mut self.reader, &mut **tree);
                tree.warnings.drain(..).for_each(|warning| sink.warning(warning));
                read
            }
        };
        match read {
            Ok(flow) => self.conclude(flow),
            // The fault does not count if what came before it was enough.
            Err(fault) => {
                let flow = self.catch_up(sink)?;
                self.is_stopped = true;
                if flow.is_break() { Ok(flow) } else { Err(fault.into()) }
            }
        }
    }

    /// Turns the handler's reason for stopping into the caller's.
    pub(super) fn conclude(&mut self, flow: ControlFlow<()>) -> Result<ControlFlow<()>, RunError> {
        self.is_stopped |= flow.is_break();
        match &self.work {
            Work::Stream(engine) => engine.outcome()?,
            Work::Whole(tree) if tree.is_too_large() => {
                let limit = self.options.read.max_memory.min(self.environment.max_memory);
                return Err(whole::out_of_memory(&self.plan, limit).into());
            }
            Work::Whole(_) => {}
        }
        Ok(flow)
    }

    /// The input has ended.
    pub fn finish(mut self, sink: &mut dyn Sink) -> Result<Report, RunError> {
        _ = self.take(EndOfInput, sink)?;
        self.end_pass(sink)?;
        self.into_report(sink)
    }

    /// All events have been raised. Returns whether the input must be fed again.
    pub(super) fn end_pass(&mut self, sink: &mut dyn Sink) -> Result<bool, RunError> {
        self.report.bytes += std::mem::take(&mut self.fed);
        self.report.passes += 1;
        let (Work::Stream(engine), false) = (&mut self.work, self.is_stopped) else { return Ok(false) };
        engine.finish(sink);
        engine.outcome()?;
        self.reader = Reader::new(&self.options.read);
        Ok(engine.wants_another_pass())
    }

    /// The input is damaged. Returns whether feeding it again would give results that come before the damage.
    pub(super) fn restart_after_fault(&mut self) -> bool {
        match &mut self.work {
            Work::Stream(engine) if engine.has_put_off() => engine.restart_after_fault(),
            _ => return false,
        }
        self.report.bytes += std::mem::take(&mut self.fed);
        self.report.passes += 1;
        (self.reader, self.is_stopped) = (Reader::new(&self.options.read), false);
        true
    }

    /// After that: whether it stopped because the results wait for what lies beyond the damage.
    pub(super) fn has_given_up(&self) -> bool {
        matches!(&self.work, Work::Stream(engine) if engine.has_put_off())
    }

    pub(super) fn into_report(self, sink: &mut dyn Sink) -> Result<Report, RunError> {
        let found = match (self.work, &self.plan.strategy) {
            (Work::Whole(tree), Strategy::Whole(code)) if !self.is_stopped => {
                whole::evaluate(&self.plan, code, &self.environment, *tree, sink)?
            }
            (Work::Stream(engine), _) => {
                let near_misses = hints::near_misses(&self.plan, engine.witnessed());
                Report { peak_bytes: engine.peak_bytes, near_misses, ..Report::default() }
            }
            _ => Report::default(),
        };
        Ok(Report { peak_bytes: found.peak_bytes, near_misses: found.near_misses, ..self.report })
    }
}
