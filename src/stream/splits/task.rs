//! Runs one split, and checks where it ends.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::Arc;

use super::{Discard, Split, State, Stretch, read_at};
use crate::eval::Environment;
use crate::model::{Item, NodeRef};
use crate::plan::Plan;
use crate::stream::{Dynamic, Part, Report, Run, RunError, RunOptions, Sink};
use crate::xml::{LineColumn, Reader, Warning};

#[derive(Debug)]
pub(crate) enum SplitError {
    Run(RunError),
    /// The state at this offset is not the one that a split starts in there.
    Miscut(u64),
}

impl<E: Into<RunError>> From<E> for SplitError {
    fn from(error: E) -> Self {
        Self::Run(error.into())
    }
}

pub(crate) fn run_split(
    (plan, environment, options): (&Arc<Plan>, &Arc<Environment>, &RunOptions),
    file: &mut (impl Read + Seek),
    split: &Split,
    sink: &mut dyn Sink,
) -> Result<Report, SplitError> {
    if file.seek(SeekFrom::End(0))? != split.length {
        return Err(io::Error::other("the file's size has changed since its splits were planned").into());
    }
    let mut task = Task { run: Run::new(plan, environment, options), file, anchor: split.anchor, state: None };
    let mut sink = Placing { sink, uncounted: split.body.at.is_none().then_some(split.body.start), has_quit: false };
    let outcome = match task.read_split(split, &mut sink) {
        Ok(()) if split.anchor.is_none() || sink.has_quit => task.run.finish(&mut sink).map_err(SplitError::Run),
        Ok(()) => Ok(Report { bytes: split.body.end - split.body.start, passes: 1, ..task.run.report }),
        Err(error) => Err(error),
    };
    if split.body.at.is_some() || !matches!(outcome, Err(SplitError::Run(RunError::Input(_) | RunError::Dynamic(_)))) {
        return outcome;
    }
    // The error may come of a wrong guess, and its line is not known. Only a read from the start can tell both.
    let mut task = Task { run: Run::new(plan, environment, options), file, anchor: None, state: None };
    if task.feed(0, split.body.end, &mut Discard)?.is_continue() {
        match split.anchor {
            None => _ = task.run.finish(&mut Discard)?,
            Some(_) => _ = task.run.rest_at(split.body.end, &mut Discard)?,
        }
    }
    Err(SplitError::Miscut(split.body.start))
}

struct Task<'a, F> {
    run: Run,
    file: &'a mut F,
    anchor: Option<u64>,
    /// At the anchor, once that has been passed.
    state: Option<State>,
}

impl<F: Read + Seek> Task<'_, F> {
    fn read_split(&mut self, split: &Split, sink: &mut Placing<'_>) -> Result<(), SplitError> {
        for stretch in &split.head {
            if self.read(stretch, &mut Discard)?.is_break() {
                return Err(SplitError::Miscut(split.body.start));
            }
        }
        self.run.fed = 0;
        let flow = self.read(&split.body, sink)?;
        if split.anchor.is_none() || sink.has_quit {
            return Ok(());
        }
        let ending = if flow.is_continue() { self.run.rest_at(split.body.end, sink)? } else { None };
        let is_right = ending.zip(self.state.as_ref()).is_some_and(|((context, engine), at)| at.is(&context, engine));
        if is_right || sink.has_quit { Ok(()) } else { Err(SplitError::Miscut(split.body.end)) }
    }

    /// Goes on with `stretch`, as if it followed what has been read.
    fn read(&mut self, stretch: &Stretch, sink: &mut dyn Sink) -> Result<ControlFlow<()>, SplitError> {
        let Stretch { mut start, end, at } = *stretch;
        if start > 0 {
            let offset = self.run.reader.position().0;
            let (context, engine) = self.run.rest_at(offset, &mut Discard)?.ok_or(SplitError::Miscut(start))?;
            engine.change_reader();
            self.run.reader = Reader::resume(&self.run.options.read, &context, start, at.unwrap_or(LineColumn::START));
        }
        if let Some(anchor) = self.anchor.filter(|anchor| start < *anchor && *anchor <= end) {
            if self.feed(start, anchor, sink)?.is_break() {
                return Ok(Break(()));
            }
            self.state = self.run.rest_at(anchor, sink)?.and_then(|(context, engine)| State::new(context, engine));
            start = anchor;
        }
        Ok(self.feed(start, end, sink)?)
    }

    fn feed(&mut self, start: u64, end: u64, sink: &mut dyn Sink) -> Result<ControlFlow<()>, RunError> {
        let (mut buffer, size) = (Vec::new(), self.run.options.sizes.read);
        for offset in (start..end).step_by(size) {
            buffer.clear();
            read_at(self.file, offset, (end - offset).min(size as u64), &mut buffer)?;
            if self.run.feed(&buffer, sink)?.is_break() || sink.progress(self.run.fed).is_break() {
                return Ok(Break(()));
            }
        }
        Ok(Continue(()))
    }
}

/// Keeps lines that were counted from a guessed cut from passing for the file's own.
struct Placing<'a> {
    sink: &'a mut dyn Sink,
    /// Where counting began, if not at the file's start.
    uncounted: Option<u64>,
    /// The sink wants no more, so the split need not be checked.
    has_quit: bool,
}

impl Placing<'_> {
    fn note(&mut self, flow: ControlFlow<()>) -> ControlFlow<()> {
        self.has_quit |= flow.is_break();
        flow
    }
}

impl Sink for Placing<'_> {
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()> {
        let flow = self.sink.item(rule, item, at.filter(|_| self.uncounted.is_none()));
        self.note(flow)
    }

    fn count(&mut self, rule: usize, count: u64) -> ControlFlow<()> {
        let flow = self.sink.count(rule, count);
        self.note(flow)
    }

    fn part(
        &mut self,
        rule: usize,
        node: NodeRef<'_>,
        text: &str,
        part: Part,
        at: Option<LineColumn>,
    ) -> ControlFlow<()> {
        let flow = self.sink.part(rule, node, text, part, at.filter(|_| self.uncounted.is_none()));
        self.note(flow)
    }

    fn warning(&mut self, mut warning: Warning) {
        warning.message.extend(self.uncounted.map(|start| format!(" (lines are counted from byte {start})")));
        self.sink.warning(warning);
    }

    fn skipped(&mut self, error: Dynamic) {
        self.sink.skipped(Dynamic { at: error.at.filter(|_| self.uncounted.is_none()), ..error });
    }

    fn flush(&mut self) -> ControlFlow<()> {
        let flow = self.sink.flush();
        self.note(flow)
    }

    fn progress(&mut self, bytes: u64) -> ControlFlow<()> {
        let flow = self.sink.progress(bytes);
        self.note(flow)
    }
}
