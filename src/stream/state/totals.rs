//! What a pipe has gathered, apart from the nodes that wait in it.

use std::fmt::Write;

use super::knowledge::Fact;
use super::{Bench, Cargo, Entry, Knowledge, Pipe, Queue, stateless_stages};
use crate::model::{Atomic, DistinctSet, Error, Result, Seq, Text};
use crate::plan::{End, Pipeline, Stage};

/// What one path from the document node has come to, in terms that do not depend on how it is evaluated.
#[derive(Clone, Debug, Default)]
pub(crate) struct Total {
    /// For each step that reads `position()`, how many items it has taken.
    pub positions: Vec<u64>,
    /// For each step that drops repeats, the values that it has seen.
    pub seen: Vec<Seq>,
    /// A count, a fold's state, or the items gathered. `None` if its items are results.
    pub value: Option<Seq>,
    /// No later item matters, and `value` is the value itself.
    pub is_final: bool,
}

fn has_position(stage: &Stage) -> bool {
    !stage.is_stateless() && !sifts(stage)
}

fn sifts(stage: &Stage) -> bool {
    matches!(stage, Stage::Distinct | Stage::Keys)
}

fn misfit() -> Error {
    Error::new("FOER0000", "a saved value does not fit this expression")
}

impl Pipe {
    /// Whether it holds an item or an error that later input will decide on.
    pub fn is_waiting(&self, pipeline: &Pipeline) -> bool {
        let holds_more = self.nodes() > 0 || self.progress.failure.is_some();
        let is_sorting = self.memories.iter().any(|memory| !memory.sorting.is_empty());
        !self.is_done() && (self.waiting_bytes(pipeline) > 0 || holds_more || is_sorting)
    }

    /// For a pipe that is not done. What waits is left out.
    pub fn total(&self, pipeline: &Pipeline) -> Total {
        let stages = || pipeline.stages.iter().zip(&self.memories);
        let seen = stages().filter(|(stage, _)| sifts(stage)).map(|(_, memory)| {
            let keys = memory.keys.iter().cloned().map(Atomic::Untyped);
            memory.distinct.iter().flat_map(DistinctSet::values).cloned().chain(keys).collect()
        });
        let gathered = self.queues[self.memories.len()].iter().filter_map(|entry| match &entry.cargo {
            Cargo::Item(item) => Some(item.clone()),
            _ => None,
        });
        Total {
            positions: stages().filter(|(stage, _)| has_position(stage)).map(|(_, one)| one.position as u64).collect(),
            seen: seen.collect(),
            value: match pipeline.end {
                End::Output | End::Exists => None,
                End::Count => Some(self.progress.count.into()),
                End::Fold(..) => self.progress.fold.as_ref().map(|fold| fold.state()),
                End::Collect { .. } => Some(gathered.collect()),
            },
            is_final: false,
        }
    }

    /// A pipe that goes on from a total that is not final.
    pub fn from_total(pipeline: &Pipeline, total: &Total, bench: &mut Bench<'_, '_>) -> Result<Self> {
        let mut pipe = Self::new(pipeline);
        let (mut positions, mut seen) = (total.positions.iter(), total.seen.iter());
        let rules = &bench.plan.program.statics().rules;
        for (stage, memory) in pipeline.stages.iter().zip(&mut pipe.memories) {
            if has_position(stage) {
                memory.position = *positions.next().ok_or_else(misfit)? as usize;
            } else if matches!(stage, Stage::Distinct) {
                let set = memory.distinct.insert(DistinctSet::new(rules.collation.clone(), rules.zone));
                seen.next().ok_or_else(misfit)?.atomics().for_each(|value| _ = set.insert(&value));
            } else if sifts(stage) {
                memory.keys = seen.next().ok_or_else(misfit)?.atomics().map(|value| value.to_text()).collect();
                memory.key_bytes = memory.keys.iter().map(Text::heap_size).sum();
            }
        }
        if positions.next().is_some() || seen.next().is_some() {
            return Err(misfit());
        }
        let Some(value) = &total.value else { return Ok(pipe) };
        match pipeline.end {
            End::Output | End::Exists => return Err(misfit()),
            End::Count => {
                let count = value.atomics().next().and_then(|count| count.as_integer()?.try_into().ok());
                pipe.progress.count = count.ok_or_else(misfit)?;
            }
            End::Fold(..) => {
                pipe.run_end(&pipeline.end, bench);
                pipe.progress.fold.as_mut().ok_or_else(misfit)?.restore(value.clone())?;
            }
            End::Collect { .. } => {
                value.iter().for_each(|item| pipe.outlet().push(Entry::new(Cargo::Item(item), None)))
            }
        }
        Ok(pipe)
    }

    /// The value that it would have if no more came, and nothing waited.
    pub fn running_value(&mut self, pipeline: &Pipeline, bench: &mut Bench<'_, '_>) -> Result<Seq> {
        // A fold starts at its first turn, which may not have come.
        self.run_end(&pipeline.end, bench);
        match pipeline.end {
            _ if self.is_done() => self.value(bench.tree),
            End::Output => Err(Error::PENDING),
            End::Count => Ok(self.progress.count.into()),
            End::Exists => Ok(false.into()),
            End::Fold(..) => self.progress.fold.as_ref().ok_or(Error::PENDING)?.value(),
            End::Collect { .. } => {
                Ok(self.queues[self.memories.len()].iter().filter_map(|entry| entry.to_item(bench.tree)).collect())
            }
        }
    }

    /// While it skims, items stop short of whatever would remember them. Each call drops those that have got there.
    pub fn skim(&mut self, pipeline: &Pipeline, yes: bool) {
        if self.stop_at.is_some() && !matches!(pipeline.end, End::Output) {
            *self.outlet() = Queue::default();
        }
        self.stop_at = yes.then(|| stateless_stages(pipeline));
    }
}

impl Knowledge {
    /// Writes all that is known of the nodes in the tree, such that equal texts mean equal states.
    pub fn describe(&self, plan: &crate::plan::Streaming, out: &mut String) {
        let mut facts: Vec<_> = self.facts.iter().collect();
        facts.sort_unstable_by_key(|(key, _)| **key);
        for (key, fact) in facts {
            _ = match (fact, plan.slot(key.0)) {
                (Fact::Settled(value), _) => write!(out, "{key:?} {value:?};"),
                (Fact::Running(Some(pipe)), crate::plan::Slot::Running(running)) => {
                    let pipeline = &running.pipeline;
                    write!(out, "{key:?} {} {} {:?};", pipe.is_closed, pipe.is_waiting(pipeline), pipe.total(pipeline))
                }
                _ => write!(out, "{key:?};"),
            };
        }
        self.counters.iter().flatten().for_each(|counter| counter.describe(out));
    }
}
