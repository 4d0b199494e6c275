//! The engine's sink: it passes results through the keys, the groups and the limits to the consumer.

use std::ops::ControlFlow;

use super::consumer::{Appetite, Consumer, Origin};
use super::{Session, over_limit};
use crate::api::{Error, Warning, WarningKind};
use crate::input::Entry;
use crate::model::{Atomic, Item, NodeRef};
use crate::plan::ResultUse;
use crate::stream::{Dynamic, Part, RunError, Sink};
use crate::xml::{self, LineColumn};

/// How far one document has got.
#[derive(Default)]
pub(in crate::api) struct Tally {
    results: u64,
    /// No more of its results are wanted.
    is_sated: bool,
    /// The engine has been told to stop.
    is_stopped: bool,
    /// The rules whose only result so far is `false`, where that counts as none.
    falses: Vec<usize>,
    /// The rules whose key has come, each with whether the result that follows is the first for it.
    keyed: Vec<(usize, bool)>,
    /// Whether the parts that are coming are wanted.
    takes_parts: bool,
    /// Not even a strict run can read it to its end.
    is_endless: bool,
}

impl Tally {
    pub(super) fn endless() -> Self {
        Self { is_endless: true, ..Self::default() }
    }
}

pub(super) struct Relay<'a> {
    session: &'a mut Session,
    entry: &'a Entry,
    tally: &'a mut Tally,
    consumer: &'a mut dyn Consumer,
    /// Whether results go straight to the consumer.
    is_direct: bool,
    max_count: u64,
    failure: Option<Error>,
}

impl<'a> Relay<'a> {
    pub fn new(
        session: &'a mut Session,
        entry: &'a Entry,
        tally: &'a mut Tally,
        consumer: &'a mut dyn Consumer,
    ) -> Self {
        let is_direct = session.unique.is_empty() && session.groups.is_none() && !consumer.is_test();
        let max_count = session.engine.query.options.max_count.unwrap_or(u64::MAX);
        let mut relay = Self { session, entry, tally, consumer, is_direct, max_count, failure: None };
        if max_count == 0 {
            relay.note(Appetite::NextInput);
        }
        relay
    }

    pub fn into_failure(self) -> Option<Error> {
        self.failure
    }

    #[inline]
    fn flow(&mut self, outcome: Result<(), Error>) -> ControlFlow<()> {
        if let Err(error) = outcome {
            self.failure.get_or_insert(error);
            (self.tally.is_sated, self.tally.is_stopped) = (true, true);
        }
        if self.tally.is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    #[cold]
    fn note(&mut self, appetite: Appetite) {
        self.tally.is_sated = true;
        let reads_on = self.session.engine.query.options.read.strict && !self.tally.is_endless;
        self.tally.is_stopped |= appetite == Appetite::Abort || !reads_on;
        self.session.is_over |= appetite != Appetite::NextInput;
    }

    #[inline]
    fn note_result(&mut self, appetite: Appetite) {
        self.tally.results += 1;
        self.session.summary.results += 1;
        if appetite != Appetite::More {
            self.note(appetite);
        } else if self.tally.results == self.max_count {
            self.note(Appetite::NextInput);
        }
    }

    #[inline]
    fn take(&mut self, origin: Origin<'_>, item: &Item) -> Result<(), Error> {
        if self.tally.is_sated {
            return Ok(());
        }
        if self.is_direct || self.is_result(origin, item)? {
            self.session.hint.see(item);
            let appetite = self.consumer.item(origin, item)?;
            self.note_result(appetite);
        }
        Ok(())
    }

    /// Takes in keys and the records of groups.
    fn is_result(&mut self, origin: Origin<'_>, item: &Item) -> Result<bool, Error> {
        if !self.session.unique.is_empty() && !self.is_first_for_its_key(origin, item)? {
            return Ok(false);
        }
        if let (Some(groups), Item::Array(record)) = (&mut self.session.groups, item) {
            let skips = self.session.engine.query.assembly().skip_errors;
            let (errors, held) = (groups.add(origin.rule, record), groups.heap_size());
            for error in errors {
                let dynamic = Dynamic { error, at: origin.at };
                if !skips || dynamic.error.is_fatal() {
                    return Err(self.session.engine.error(RunError::Dynamic(dynamic), self.entry));
                }
                self.skipped(dynamic);
            }
            return self.check_memory(held, "the groups", origin).map(|()| false);
        }
        let is_false = matches!(item, Item::Atomic(Atomic::Boolean(false)));
        if is_false && self.consumer.is_test() && !self.tally.falses.contains(&origin.rule) {
            self.tally.falses.push(origin.rule);
            return Ok(false);
        }
        Ok(true)
    }

    fn is_first_for_its_key(&mut self, origin: Origin<'_>, item: &Item) -> Result<bool, Error> {
        if let Some(is_first) = self.take_key(origin.rule) {
            return Ok(is_first);
        }
        let Item::Array(cells) = item else { return Ok(true) };
        let keys = &mut self.session.unique[origin.rule];
        let is_first = cells.iter().next_back().is_none_or(|key| keys.insert(key).1);
        let held = keys.heap_size();
        self.check_memory(held, "the keys of --unique", origin)?;
        let is_row = !self.session.engine.query.assembly().column_names.is_empty();
        if !is_row {
            self.tally.keyed.push((origin.rule, is_first));
        }
        Ok(is_row && is_first)
    }

    fn take_key(&mut self, rule: usize) -> Option<bool> {
        let index = self.tally.keyed.iter().position(|(keyed, _)| *keyed == rule)?;
        Some(self.tally.keyed.swap_remove(index).1)
    }

    fn check_memory(&self, held: usize, what: &str, origin: Origin<'_>) -> Result<(), Error> {
        if held > self.session.engine.query.options.read.max_memory { Err(over_limit(what, origin)) } else { Ok(()) }
    }

    fn take_part(&mut self, origin: Origin<'_>, node: NodeRef<'_>, text: &str, part: Part) -> Result<(), Error> {
        if part == Part::First {
            self.tally.takes_parts = self.take_key(origin.rule).unwrap_or(true) && !self.tally.is_sated;
            if self.tally.takes_parts && !self.consumer.shows_results() {
                self.tally.takes_parts = false;
                let appetite = self.consumer.item(origin, &true.into())?;
                self.note_result(appetite);
            }
        }
        if self.tally.takes_parts {
            // The parts of a remainder come whether or not anything matched.
            self.session.hint.see(&(self.session.engine.wants.results != ResultUse::Remainder).into());
            self.consumer.part(origin, node, text, part == Part::Last)?;
            if part == Part::Last {
                self.note_result(Appetite::More);
            }
        }
        Ok(())
    }
}

impl Sink for Relay<'_> {
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()> {
        let outcome = self.take(Origin { rule, entry: self.entry, at }, item);
        self.flow(outcome)
    }

    fn count(&mut self, rule: usize, count: u64) -> ControlFlow<()> {
        // The last goes the usual way, which knows about limits.
        let bulk = count.min(self.max_count - self.tally.results).saturating_sub(1);
        if bulk > 0 && !self.tally.is_sated && self.consumer.count(rule, bulk) {
            self.tally.results += bulk;
            self.session.summary.results += bulk;
        }
        if count > 0 { self.item(rule, &true.into(), None) } else { ControlFlow::Continue(()) }
    }

    fn part(
        &mut self,
        rule: usize,
        node: NodeRef<'_>,
        text: &str,
        part: Part,
        at: Option<LineColumn>,
    ) -> ControlFlow<()> {
        let outcome = self.take_part(Origin { rule, entry: self.entry, at }, node, text, part);
        self.flow(outcome)
    }

    fn warning(&mut self, warning: xml::Warning) {
        self.session.engine.query.options.warn(Warning::from_reader(warning, self.entry));
    }

    fn skipped(&mut self, error: Dynamic) {
        let engine = &self.session.engine;
        engine.query.options.warn(Warning::new(WarningKind::SkippedItem, engine.failure(&error, self.entry)));
    }

    fn flush(&mut self) -> ControlFlow<()> {
        let outcome = self.consumer.flush();
        self.flow(outcome)
    }

    fn progress(&mut self, bytes: u64) -> ControlFlow<()> {
        self.session.meter.report(bytes);
        let outcome = self.session.engine.query.options.check_cancelled().and_then(|()| self.consumer.tick());
        self.flow(outcome)
    }
}
