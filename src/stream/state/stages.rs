//! The stages of a pipe. Each takes items from its queue until one is pending.

use std::cmp::Reverse;
use std::ops::ControlFlow;

use super::pipe::Memory;
use super::{Bench, Cargo, Entry, Pipe, Queue};
use crate::eval::Machine;
use crate::functions::Context;
use crate::model::{Atomic, DistinctSet, Error, Item, NodeId, Result, RowBatch, Seq};
use crate::plan::{End, PieceId, Pipeline, Stage};

/// A filter looks past pending items in order to free later ones, but each look may be long. So many
/// pending items end the sweep.
const MAX_PENDING: usize = 4096;

/// So many rows share one allocation.
const MAX_ROWS: usize = 512;

impl Pipe {
    pub(super) fn run_stage(&mut self, index: usize, pipeline: &Pipeline, bench: &mut Bench<'_, '_>) {
        let (stage, later) = (&pipeline.stages[index], &pipeline.stages[index + 1..]);
        let is_dry = self.is_dry_before(index);
        let upstream = matches!(stage, Stage::Step { .. }).then(|| self.earliest_before(index)).flatten();
        let (before, after) = self.queues.split_at_mut(index + 1);
        let mut belt =
            Belt { input: &mut before[index], output: &mut after[0], memory: &mut self.memories[index], bench };
        match *stage {
            Stage::Filter(condition) => {
                let is_counted = matches!(pipeline.end, End::Count | End::Exists);
                belt.filter(condition, is_counted && later.iter().all(|stage| matches!(stage, Stage::Filter(_))));
            }
            Stage::Pick { predicate, lookahead, limit } => {
                if belt.pick(predicate, lookahead, limit, is_dry).is_break() {
                    self.cut_before(index + 1);
                }
            }
            Stage::Map { body, .. }
                if let ([], End::Output, Some(width)) =
                    (later, &pipeline.end, belt.bench.plan.code(body).array_length()) =>
            {
                belt.map_to_rows(body, width);
            }
            Stage::Map { body, .. } => belt.each(|belt, entry| belt.map(body, entry, false)),
            Stage::Step { body, .. } => {
                belt.each(|belt, entry| {
                    belt.release(entry.node());
                    belt.map(body, entry, true)
                });
                belt.release(belt.input.iter().find_map(Entry::node).or(upstream));
            }
            Stage::Distinct => belt.sift(|memory, value, bench| {
                let rules = &bench.plan.program.statics().rules;
                memory
                    .distinct
                    .get_or_insert_with(|| DistinctSet::new(rules.collation.clone(), rules.zone))
                    .insert(value)
                    .1
            }),
            Stage::Keys => belt.sift(|memory, value, _| match value {
                Atomic::Untyped(text) if memory.keys.contains(text) => false,
                Atomic::Untyped(text) => {
                    memory.key_bytes += text.heap_size();
                    memory.keys.insert(text.detach())
                }
                _ => true,
            }),
        }
    }

    /// The first node in document order that is still on its way to queue `index`.
    pub fn earliest_before(&self, index: usize) -> Option<NodeId> {
        let queued = self.queues[..index].iter().filter_map(|queue| queue.iter().find_map(Entry::node));
        let sorting = self.memories.iter().take(index).filter_map(|memory| memory.sorting.peek().map(|first| first.0));
        queued.chain(sorting).min()
    }
}

struct Belt<'p, 'a, 'l> {
    input: &'p mut Queue,
    output: &'p mut Queue,
    memory: &'p mut Memory,
    bench: &'p mut Bench<'a, 'l>,
}

impl Belt<'_, '_, '_> {
    /// Works on entries in order. A failure goes on in the place of its entry.
    #[inline]
    fn each(&mut self, mut work: impl FnMut(&mut Self, &Entry) -> Result<()>) {
        while let Some(entry) = self.input.pop() {
            if matches!(entry.cargo, Cargo::Failure(_)) {
                self.output.push(entry);
                continue;
            }
            match work(self, &entry) {
                Err(error) if error.is_pending() => return self.input.put_back(entry),
                Err(error) => self.output.push(Entry::new(Cargo::Failure(error), entry.at)),
                Ok(()) => {}
            }
            self.memory.position += 1;
        }
    }

    /// `is_unordered`: an item may overtake those before it.
    fn filter(&mut self, condition: PieceId, is_unordered: bool) {
        let mut held = Vec::new();
        let mut pending = 0;
        while let Some(mut entry) = self.input.pop() {
            if !entry.has_passed && !matches!(entry.cargo, Cargo::Failure(_)) {
                match self.bench.test(condition, &entry.cargo) {
                    Ok(true) => {}
                    Ok(false) => continue,
                    Err(error) if error.is_pending() => {
                        held.push(entry);
                        pending += 1;
                        if pending == MAX_PENDING { break } else { continue }
                    }
                    Err(error) => entry.cargo = Cargo::Failure(error),
                }
            }
            entry.has_passed = !(held.is_empty() || is_unordered && !matches!(entry.cargo, Cargo::Failure(_)));
            if entry.has_passed { held.push(entry) } else { self.output.push(entry) }
        }
        held.into_iter().rev().for_each(|entry| self.input.put_back(entry));
    }

    /// Breaks once no later item can be picked.
    fn pick(&mut self, predicate: PieceId, lookahead: u64, limit: Option<u64>, is_dry: bool) -> ControlFlow<()> {
        let is_full = |belt: &Self| limit.is_some_and(|limit| belt.memory.position as u64 >= limit);
        while !is_full(self) {
            let Some(entry) = self.input.pop() else { return ControlFlow::Continue(()) };
            if matches!(entry.cargo, Cargo::Failure(_)) {
                self.output.push(entry);
                continue;
            }
            let (position, following) = (self.memory.position + 1, self.input.len());
            let size = (is_dry || following as u64 >= lookahead).then_some(position + following);
            let verdict = self.bench.attempt_on(predicate, &entry.cargo, |machine, code, focus, host| {
                machine.predicate(code, focus.at(position, size), host)
            });
            match self.bench.or_skip(verdict, false) {
                Ok(true) => self.output.push(entry),
                Ok(false) => {}
                Err(error) if error.is_pending() => {
                    self.input.put_back(entry);
                    return ControlFlow::Continue(());
                }
                Err(error) => self.output.push(Entry::new(Cargo::Failure(error), entry.at)),
            }
            self.memory.position = position;
        }
        ControlFlow::Break(())
    }

    /// `sorts`: it is a path step, whose nodes come out in document order.
    #[inline]
    fn map(&mut self, body: PieceId, entry: &Entry, sorts: bool) -> Result<()> {
        let position = self.memory.position + 1;
        let results = self.bench.attempt_on(body, &entry.cargo, |machine: &Machine, code, focus, host| {
            let results = machine.evaluate(code, focus.at(position, None), host)?;
            machine.context(focus, host).reserve(results.len().saturating_mul(size_of::<Entry>()))?;
            results.as_slice().unwrap_or_default().iter().try_for_each(wrapped_nodes_are_complete).map(|()| results)
        });
        match self.bench.or_skip(results, Seq::EMPTY)?.into_single() {
            Ok(item) => self.give(Entry::of(item, self.bench.tree, entry.at), sorts),
            Err(items) => {
                items.into_iter().try_for_each(|item| self.give(Entry::of(item, self.bench.tree, entry.at), sorts))
            }
        }
    }

    /// As [`map`](Self::map), for arrays that go straight to the output.
    fn map_to_rows(&mut self, body: PieceId, width: usize) {
        let (mut batch, mut places) = (None, Vec::with_capacity(self.input.len().min(MAX_ROWS)));
        self.each(|belt, entry| {
            let (position, room) = (belt.memory.position + 1, (belt.input.len() + 1).min(MAX_ROWS));
            let rows = batch.get_or_insert_with(|| RowBatch::with_capacity(width, room));
            let added = belt.bench.attempt_on(body, &entry.cargo, |machine: &Machine, code, focus, host| {
                let check = |cells: &[Seq]| cells.iter().try_for_each(nodes_are_complete);
                machine.evaluate_into(code, focus.at(position, None), host, rows, check)
            });
            let added = belt.bench.or_skip(added.map(|()| places.push(entry.at)), ());
            // The rows so far come before any failure.
            let goes_on = belt.input.front().is_some_and(|next| !matches!(next.cargo, Cargo::Failure(_)));
            if let Some(rows) = batch.take_if(|_| added.is_err() || !goes_on || places.len() == MAX_ROWS) {
                for (row, at) in rows.finish().zip(places.drain(..)) {
                    belt.output.push(Entry::new(Cargo::Item(row.into()), at));
                }
            }
            added
        });
    }

    #[inline]
    fn give(&mut self, result: Entry, sorts: bool) -> Result<()> {
        let gave = &mut self.memory.gave;
        match result.node() {
            _ if !sorts => self.output.push(result),
            Some(node) if !gave.1 => {
                gave.0 = true;
                self.memory.sorting.push(Reverse(node));
            }
            None if !gave.0 => {
                gave.1 = true;
                self.output.push(result);
            }
            _ => return Err(Error::new("XPTY0018", "the last step of a path gives both nodes and other items")),
        }
        Ok(())
    }

    /// Sends on the sorted nodes before `frontier`, or all of them, each once.
    fn release(&mut self, frontier: Option<NodeId>) {
        let sorting = &mut self.memory.sorting;
        while let Some(&Reverse(node)) =
            sorting.peek().filter(|first| frontier.is_none_or(|frontier| first.0 < frontier))
        {
            while sorting.peek() == Some(&Reverse(node)) {
                sorting.pop();
            }
            self.output.push(Entry::new(Cargo::Node(node), self.bench.tree.node(node).line_column()));
        }
    }

    fn sift(&mut self, mut keeps: impl FnMut(&mut Memory, &Atomic, &Bench<'_, '_>) -> bool) {
        while let Some(entry) = self.input.pop() {
            if !matches!(&entry.cargo, Cargo::Item(Item::Atomic(value)) if !keeps(self.memory, value, self.bench)) {
                self.output.push(entry);
            }
        }
    }
}

/// A node inside a map or an array stays in the snapshot that it came from, so all of it must be there.
#[inline]
pub(in crate::stream) fn wrapped_nodes_are_complete(item: &Item) -> Result<()> {
    match item {
        Item::Map(map) => map.iter().try_for_each(|(_, value)| nodes_are_complete(value)),
        Item::Array(array) => array.iter().try_for_each(nodes_are_complete),
        _ => Ok(()),
    }
}

#[inline]
fn nodes_are_complete(value: &Seq) -> Result<()> {
    for item in value.as_slice().unwrap_or_default() {
        match item {
            Item::Atomic(_) => {}
            Item::Node(node) => node.get().complete()?,
            _ => wrapped_nodes_are_complete(item)?,
        }
    }
    Ok(())
}
