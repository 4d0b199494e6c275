//! The end of a pipe, where items become a value.

use super::bench::blame;
use super::{Bench, Cargo, Pipe, Queue};
use crate::eval::Focus;
use crate::functions::{Fold, FunctionDef};
use crate::model::{Error, Result, Seq};
use crate::plan::{End, PieceId};

/// The final value, or None if it is the items in the last queue.
type Outcome = Result<Option<Seq>>;

#[derive(Default)]
pub(super) struct Progress {
    /// The items counted, or those in the last queue that have been looked at.
    pub count: u64,
    pub fold: Option<Box<dyn Fold>>,
    /// A search for a witness goes on past a failure, as the evaluator's does.
    pub failure: Option<Error>,
    pub outcome: Option<Outcome>,
}

impl Pipe {
    pub(super) fn run_end(&mut self, end: &End, bench: &mut Bench<'_, '_>) {
        if self.is_done() {
            return;
        }
        let (last, is_dry) = (self.memories.len(), self.is_drained());
        let (progress, queue) = (&mut self.progress, &mut self.queues[last]);
        let outcome = match end {
            End::Output => return,
            End::Count => progress.count(queue, is_dry),
            End::Exists => progress.exists(queue, is_dry),
            End::Fold(function, rest) => progress.fold(function, rest, queue, is_dry, bench),
            End::Collect { limit } => progress.collect(*limit, queue, is_dry),
        };
        if !outcome.as_ref().is_err_and(Error::is_pending) {
            self.cut_before(if matches!(outcome, Ok(None)) { last } else { last + 1 });
            self.progress = Progress { outcome: Some(outcome), ..Progress::default() };
        }
    }
}

fn once(is_dry: bool) -> Result<()> {
    if is_dry { Ok(()) } else { Err(Error::PENDING) }
}

impl Progress {
    fn count(&mut self, queue: &mut Queue, is_dry: bool) -> Outcome {
        while let Some(entry) = queue.pop() {
            self.count += match entry.cargo {
                Cargo::Many(count) => count,
                Cargo::Failure(error) => return Err(error),
                Cargo::Node(_) | Cargo::Item(_) => 1,
            };
        }
        once(is_dry).map(|()| Some(self.count.into()))
    }

    fn exists(&mut self, queue: &mut Queue, is_dry: bool) -> Outcome {
        while let Some(entry) = queue.pop() {
            match entry.cargo {
                Cargo::Failure(error) if error.is_fatal() => return Err(error),
                Cargo::Failure(error) => _ = self.failure.get_or_insert(error),
                _ => return Ok(Some(true.into())),
            }
        }
        once(is_dry)?;
        self.failure.take().map_or(Ok(Some(false.into())), Err)
    }

    fn collect(&mut self, limit: Option<usize>, queue: &mut Queue, is_dry: bool) -> Outcome {
        let limit = limit.unwrap_or(usize::MAX);
        queue.truncate(limit);
        for entry in queue.iter().skip(self.count as usize) {
            if let Cargo::Failure(error) = &entry.cargo {
                return Err(error.clone());
            }
        }
        self.count = queue.len() as u64;
        once(is_dry || queue.len() == limit).map(|()| None)
    }

    fn fold(
        &mut self,
        function: &'static FunctionDef,
        rest: &[PieceId],
        queue: &mut Queue,
        is_dry: bool,
        bench: &mut Bench<'_, '_>,
    ) -> Outcome {
        let (plan, tree) = (bench.plan, bench.tree);
        let fold = match &mut self.fold {
            Some(fold) => fold,
            None => self.fold.insert(bench.attempt(|machine, host| {
                let rest = rest.iter().map(|piece| machine.evaluate(plan.code(*piece), Focus::ABSENT, host));
                let rest = rest.collect::<Result<Vec<_>>>()?;
                function.fold().ok_or(Error::PENDING)?.start(&rest, &mut machine.context(Focus::ABSENT, host))
            })?),
        };
        while let Some(entry) = queue.front() {
            let Some(item) = entry.to_item(tree) else {
                return Err(if let Cargo::Failure(error) = &entry.cargo { error.clone() } else { Error::PENDING });
            };
            let flow = bench.attempt(|machine, host| {
                let pushed = fold.push(item, &mut machine.context(Focus::ABSENT, host));
                pushed.map_err(|error| blame(error, entry.to_item(tree).as_ref().and_then(|item| item.as_node())))
            })?;
            queue.pop();
            if flow.is_break() {
                return fold.value().map(Some);
            }
        }
        once(is_dry).and_then(|()| fold.value()).map(Some)
    }

    pub fn heap_size(&self) -> usize {
        self.fold.as_ref().map_or(0, |fold| fold.heap_size())
    }
}
