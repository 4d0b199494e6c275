//! Counts the engine's results, and keeps back those that are not wanted again.

use std::ops::ControlFlow::{self, Continue};

use crate::model::{Item, NodeRef};
use crate::stream::{Dynamic, Part, Sink};
use crate::xml::{LineColumn, Warning};

/// The first three have an entry for each rule.
pub(super) struct Ledger {
    /// The results since the bookmark.
    pub seen: Vec<u64>,
    /// How many of the next ones an earlier run has delivered.
    pub delivered_ahead: Vec<u64>,
    /// Under `unique` a key may come before its result. It waits here, so that the two count or fall as one.
    keys: Option<Vec<Option<Item>>>,
    /// Whether a count of results may stop short, so that each must be asked for.
    is_limited: bool,
    /// What is being read was there before the start, and gives no results.
    pub is_skimming: bool,
    /// What is being read has had its warnings.
    pub is_quiet: bool,
}

impl Ledger {
    pub fn new(rules: usize, has_keys: bool, is_limited: bool) -> Self {
        let (seen, keys) = (vec![0; rules], has_keys.then(|| vec![None; rules]));
        Self { delivered_ahead: seen.clone(), seen, keys, is_limited, is_skimming: false, is_quiet: false }
    }

    /// The results since the bookmark that the user has.
    pub fn delivered(&self) -> Vec<u64> {
        self.seen.iter().zip(&self.delivered_ahead).map(|(seen, ahead)| seen + ahead).collect()
    }

    /// Reading starts at a bookmark, after which `delivered` results are not wanted.
    pub fn start_over(&mut self, delivered: &[u64]) {
        self.seen.fill(0);
        self.delivered_ahead.fill(0);
        self.delivered_ahead.iter_mut().zip(delivered).for_each(|(ahead, count)| *ahead = *count);
        self.keys.iter_mut().for_each(|keys| keys.fill(None));
    }

    /// Counts so many results, and returns how many of them are wanted.
    #[inline]
    fn admit(&mut self, rule: usize, count: u64) -> u64 {
        if self.is_skimming {
            return 0;
        }
        let old = count.min(self.delivered_ahead[rule]);
        self.delivered_ahead[rule] -= old;
        self.seen[rule] += count;
        count - old
    }
}

pub(super) struct Gate<'a> {
    pub ledger: &'a mut Ledger,
    pub sink: &'a mut dyn Sink,
}

impl Sink for Gate<'_> {
    fn item(&mut self, rule: usize, item: &Item, at: Option<LineColumn>) -> ControlFlow<()> {
        let key = match self.ledger.keys.as_mut().map(|keys| &mut keys[rule]) {
            Some(key @ None) => {
                *key = Some(item.clone());
                return Continue(());
            }
            key => key.and_then(Option::take),
        };
        if self.ledger.admit(rule, 1) == 0 {
            return Continue(());
        }
        key.iter().chain([item]).try_for_each(|item| self.sink.item(rule, item, at))
    }

    fn count(&mut self, rule: usize, count: u64) -> ControlFlow<()> {
        if self.ledger.is_limited {
            return (0..count).try_for_each(|_| self.item(rule, &true.into(), None));
        }
        self.sink.count(rule, self.ledger.admit(rule, count))
    }

    /// A followed result is held until it is whole, since another input's could come between its parts.
    fn part(
        &mut self,
        rule: usize,
        node: NodeRef<'_>,
        text: &str,
        part: Part,
        at: Option<LineColumn>,
    ) -> ControlFlow<()> {
        self.sink.part(rule, node, text, part, at)
    }

    fn warning(&mut self, warning: Warning) {
        if !self.ledger.is_quiet {
            self.sink.warning(warning);
        }
    }

    fn skipped(&mut self, error: Dynamic) {
        if !self.ledger.is_quiet {
            self.sink.skipped(error);
        }
    }

    fn flush(&mut self) -> ControlFlow<()> {
        self.sink.flush()
    }
}
