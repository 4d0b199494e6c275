//! Reads an input into a run, as many times as the plan wants.

use std::cell::RefCell;
use std::io::{self, Read};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::buffer::ReadBuffer;
use super::run::{EndOfInput, Events};
use super::{Dynamic, Part, Report, Run, RunError, RunOptions, Sink, Source, threads};
use crate::eval::Environment;
use crate::model::{Item, NodeRef};
use crate::plan::{Plan, ResultUse};
use crate::xml::{self, Fault, Handler, LineColumn, Parser, ReadOptions, Reader, Warning};

pub(super) type Driven = Result<ControlFlow<()>, RunError>;

pub(crate) fn run(
    plan: &Arc<Plan>,
    environment: &Arc<Environment>,
    options: &RunOptions,
    source: &mut dyn Source,
    sink: &mut dyn Sink,
) -> Result<Report, RunError> {
    if plan.options.results == ResultUse::Remainder {
        return super::cut::run(plan, environment, options, source, sink);
    }
    let mut run = Run::new(plan, environment, options);
    loop {
        match read_pass(&mut run, source, sink) {
            Ok(flow) => _ = run.conclude(flow)?,
            Err(fault @ (RunError::Input(_) | RunError::Io(_))) if run.restart_after_fault() => {
                // The results that were put off come before the fault too.
                let again = source.rewind().map_err(RunError::from).and_then(|()| read_pass(&mut run, source, sink));
                match again {
                    Ok(flow @ Break(())) if !run.has_given_up() => _ = run.conclude(flow)?,
                    Err(error @ RunError::Dynamic(_)) => return Err(error),
                    _ => return Err(fault),
                }
            }
            Err(error) => return Err(error),
        }
        if !run.end_pass(sink)? {
            return run.into_report(sink);
        }
        source.rewind()?;
    }
}

fn read_pass(run: &mut Run, source: &mut dyn Source, sink: &mut dyn Sink) -> Driven {
    if run.options.read.parser == Parser::XmlRs {
        return read_with_xml_rs(run, source, sink);
    }
    let flow = if run.options.threads > 1 { threads::read(run, source, sink)? } else { read(run, source, sink)? };
    if flow.is_continue() { run.take(EndOfInput, sink) } else { Ok(flow) }
}

fn read(run: &mut Run, source: &mut dyn Source, sink: &mut dyn Sink) -> Driven {
    let (mut buffer, mut stalls) = (ReadBuffer::new(run.options.sizes.read), Stalls::default());
    loop {
        if stalls.check(run, source, sink)?.is_break() {
            return Ok(Break(()));
        }
        let buffer = buffer.at(run.fed);
        let length = match read_some(source, buffer) {
            Ok(0) => return Ok(Continue(())),
            Ok(length) => length,
            Err(error) => return fail(run, error, sink),
        };
        if run.feed_in_bulk(&buffer[..length], sink)?.is_break() || sink.progress(run.fed).is_break() {
            return Ok(Break(()));
        }
    }
}

pub(super) fn read_some(source: &mut dyn Source, buffer: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            read => return read,
        }
    }
}

/// The results before a failed read are still delivered.
pub(super) fn fail(run: &mut Run, error: io::Error, sink: &mut dyn Sink) -> Driven {
    if run.catch_up(sink)?.is_break() { Ok(Break(())) } else { Err(error.into()) }
}

/// Delivers and flushes results before a read that would block.
#[derive(Default)]
pub(super) struct Stalls {
    /// How long the engine last took to catch up.
    effort: Duration,
}

impl Stalls {
    pub fn check(&mut self, run: &mut Run, source: &mut dyn Source, sink: &mut dyn Sink) -> Driven {
        /// An engine that holds much catches up only in pauses so many times as long as that takes, so that a pipe
        /// which is merely slower than we are does not make it go over all it holds at every read.
        const PATIENCE: u32 = 8;
        const POLL: Duration = Duration::from_micros(200);
        if source.is_ready() {
            return Ok(Continue(()));
        }
        let deadline = Instant::now() + self.effort * PATIENCE;
        while run.is_behind() && Instant::now() < deadline {
            std::thread::sleep(POLL);
            if source.is_ready() {
                return Ok(Continue(()));
            }
        }
        let (start, was_behind) = (Instant::now(), run.is_behind());
        let flow = run.catch_up(sink)?;
        self.effort = if was_behind { start.elapsed() } else { self.effort };
        Ok(if flow.is_break() { flow } else { sink.flush() })
    }
}

/// Runs on the events of a reader that the caller has set up.
pub(crate) fn run_events<R: Read>(
    plan: &Arc<Plan>,
    environment: &Arc<Environment>,
    options: &RunOptions,
    events: ::xml::EventReader<R>,
    sink: &mut dyn Sink,
) -> Result<Report, RunError> {
    struct Given<'a, R: Read>(::xml::EventReader<R>, &'a ReadOptions);

    impl<R: Read> Events for Given<'_, R> {
        fn raise(self, _: &mut Reader, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
            xml::read_events(self.0, self.1, handler)
        }
    }

    let mut run = Run::new(plan, environment, options);
    _ = run.take(Given(events, &options.read), sink)?;
    run.end_pass(sink)?;
    run.into_report(sink)
}

fn read_with_xml_rs(run: &mut Run, source: &mut dyn Source, sink: &mut dyn Sink) -> Driven {
    let (options, shared) = (run.options.read.clone(), RefCell::new(sink));
    let mut pulled = Pulled { source, sink: Shared(&shared), options: &options, bytes: 0, error: None };
    let read = run.take(&mut pulled, &mut Shared(&shared));
    run.fed = pulled.bytes;
    match pulled.error {
        Some(Some(error)) => Err(error.into()),
        Some(None) => Ok(Break(())),
        None => read,
    }
}

/// The input of xml-rs, which pulls it from within. It flushes the sink before it blocks.
struct Pulled<'a, 's> {
    source: &'a mut dyn Source,
    sink: Shared<'a, 's>,
    options: &'a ReadOptions,
    bytes: u64,
    /// Why reading was broken off: an error, or the sink's wish.
    error: Option<Option<io::Error>>,
}

impl Read for Pulled<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let stops =
            self.sink.progress(self.bytes).is_break() || !self.source.is_ready() && self.sink.flush().is_break();
        match if stops { Err(None) } else { read_some(self.source, buffer).map_err(Some) } {
            Ok(length) => {
                self.bytes += length as u64;
                Ok(length)
            }
            Err(error) => {
                self.error = Some(error);
                Err(io::ErrorKind::Other.into())
            }
        }
    }
}

impl Events for &mut Pulled<'_, '_> {
    fn raise(self, _: &mut Reader, handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        let options = self.options;
        xml::read_xml_rs(self, options, handler)
    }
}

struct Shared<'a, 's>(&'a RefCell<&'s mut dyn Sink>);

impl Sink for Shared<'_, '_> {
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()> {
        self.0.borrow_mut().item(rule, item, at)
    }

    fn count(&mut self, rule: usize, count: u64) -> ControlFlow<()> {
        self.0.borrow_mut().count(rule, count)
    }

    fn part(
        &mut self,
        rule: usize,
        node: NodeRef<'_>,
        text: &str,
        part: Part,
        at: Option<LineColumn>,
    ) -> ControlFlow<()> {
        self.0.borrow_mut().part(rule, node, text, part, at)
    }

    fn warning(&mut self, warning: Warning) {
        self.0.borrow_mut().warning(warning);
    }

    fn skipped(&mut self, error: Dynamic) {
        self.0.borrow_mut().skipped(error);
    }

    fn flush(&mut self) -> ControlFlow<()> {
        self.0.borrow_mut().flush()
    }

    fn progress(&mut self, bytes: u64) -> ControlFlow<()> {
        self.0.borrow_mut().progress(bytes)
    }
}
