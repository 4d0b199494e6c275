//! The values of slots: what the evaluator may ask for instead of reading nodes that are gone.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Bench, Counter, Pipe};
use crate::compile::SlotId;
use crate::model::{Error, NodeId, NodeKey, NodeRef, Renumbering, Result, Seq, Tree};
use crate::plan::{Slot, Streaming};

/// What is known of a slot's value for one node.
pub(super) enum Fact {
    Settled(Result<Seq>),
    /// It is worked out as the node's content passes. None while the pipe is being advanced.
    Running(Option<Box<Pipe>>),
    /// It was pending while the node was open, and a later pass may want it.
    Watched,
}

/// The values that nodes had at their ends, for a later pass to know at their starts.
pub(in crate::stream) type Journal = HashMap<(SlotId, NodeKey), Result<Seq>>;

type Note = (NodeId, Result<Seq>);

#[derive(Default)]
pub(in crate::stream) struct Knowledge {
    /// By slot: the value of a scan.
    pub globals: Vec<Result<Seq>>,
    /// By slot: the state of a tally.
    pub counters: Vec<Option<Box<Counter>>>,
    pub(super) facts: HashMap<(SlotId, NodeId), Fact>,
    /// No node from here on has a fact, which spares the nodes of the latest batch a look-up.
    facts_end: NodeId,
    /// The keys of the facts that are not settled.
    pub(super) unsettled: Vec<(SlotId, NodeId)>,
    /// What the evaluator has worked out on this snapshot: by slot the latest, and all for slots that many nodes ask.
    latest: RefCell<Vec<Option<Note>>>,
    noted: RefCell<HashMap<(SlotId, NodeId), Result<Seq>>>,
    pub journal: Arc<Journal>,
    /// Nodes that span this many bytes of input go in the journal. None if there can be no later pass.
    pub journal_span: Option<u64>,
    /// The offset of the latest node that this pass has built, which a compaction may have dropped since.
    pub reached: u64,
    /// Whether this pass has left a scan to the next.
    pub has_put_off: bool,
    /// The final trees of earlier passes, for the nodes that scans have kept from them.
    past: Vec<Arc<(Arc<Tree>, Past)>>,
}

struct Past {
    facts: HashMap<(SlotId, NodeId), Result<Seq>>,
    counters: Vec<Option<Box<Counter>>>,
}

impl Knowledge {
    pub fn new(plan: &Streaming, journal_span: Option<u64>) -> Self {
        let counter = |(index, slot): (usize, &Slot)| match slot {
            Slot::Tally(tally) if tally.demand.is_some() => {
                Some(Box::new(Counter::new(SlotId(index as u32), tally.siblings)))
            }
            _ => None,
        };
        Self {
            globals: vec![Err(Error::PENDING); plan.slots.len()],
            counters: plan.slots.iter().enumerate().map(counter).collect(),
            journal_span,
            ..Self::default()
        }
    }

    /// For the next pass. `tree` is this one's last snapshot, if values hold nodes of it.
    pub fn carry_over(self, plan: &Streaming, tree: Option<&Arc<Tree>>) -> Self {
        let Self { globals, counters, facts, journal, journal_span, mut past, .. } = self;
        let settled = |(key, fact)| if let Fact::Settled(value) = fact { Some((key, value)) } else { None };
        let facts = facts.into_iter().filter_map(settled).collect();
        let next = counters.iter().map(|counter| Some(Box::new(counter.as_ref()?.for_next_pass()))).collect();
        past.extend(tree.map(|tree| Arc::new((tree.clone(), Past { facts, counters }))));
        Self { globals, counters: next, journal, past, ..Self::new(plan, journal_span) }
    }

    /// A copy, unless something is being worked out.
    pub fn fork(&self) -> Option<Self> {
        let copy = |(key, fact): (&_, &Fact)| match fact {
            Fact::Settled(value) => Some((*key, Fact::Settled(value.clone()))),
            Fact::Watched => Some((*key, Fact::Watched)),
            Fact::Running(_) => None,
        };
        Some(Self {
            globals: self.globals.clone(),
            counters: self.counters.clone(),
            facts: self.facts.iter().map(copy).collect::<Option<_>>()?,
            unsettled: self.unsettled.clone(),
            journal: self.journal.clone(),
            past: self.past.clone(),
            latest: RefCell::default(),
            noted: RefCell::default(),
            ..*self
        })
    }

    /// For two states with the same tree, where one grew out of the other. Facts and values only ever settle.
    /// The journal may differ: without an entry, a later pass only waits for the end of a node that fitted in a block.
    pub fn is_like(&self, other: &Self) -> bool {
        let counts = |known: &Self| [known.facts.len(), known.unsettled.len()];
        counts(self) == counts(other)
            && self
                .counters
                .iter()
                .flatten()
                .zip(other.counters.iter().flatten())
                .all(|(one, other)| one.counts_like(other))
    }

    #[inline]
    pub(super) fn lookup(&self, plan: &Streaming, slot: SlotId, node: NodeRef<'_>) -> Option<Result<Seq>> {
        if let Some(count) = count(&self.counters, plan, slot, node) {
            return Some(count);
        }
        let key = (slot, node.id());
        match (node.id() < self.facts_end).then(|| self.facts.get(&key)).flatten() {
            Some(Fact::Settled(value)) => return Some(value.clone()),
            Some(Fact::Running(_)) => return Some(Err(Error::PENDING)),
            Some(Fact::Watched) | None => {}
        }
        match self.latest.borrow().get(slot.0 as usize) {
            Some(Some((latest, value))) if *latest == node.id() => Some(value.clone()),
            Some(Some(_)) if plan.is_asked_often(slot) => self.noted.borrow().get(&key).cloned(),
            _ => None,
        }
    }

    pub(super) fn lookup_in_past(&self, plan: &Streaming, slot: SlotId, node: NodeRef<'_>) -> Option<Result<Seq>> {
        let (_, past) = &**self.past.iter().find(|past| Arc::ptr_eq(&past.0, node.tree()))?;
        count(&past.counters, plan, slot, node).or_else(|| past.facts.get(&(slot, node.id())).cloned())
    }

    #[inline]
    pub(super) fn note(&self, plan: &Streaming, slot: SlotId, node: NodeId, value: &Result<Seq>) {
        let mut latest = self.latest.borrow_mut();
        if latest.is_empty() {
            latest.resize(plan.slots.len(), None);
        }
        latest[slot.0 as usize] = Some((node, value.clone()));
        if plan.is_asked_often(slot) {
            self.noted.borrow_mut().insert((slot, node), value.clone());
        }
    }

    /// Notes hold for one snapshot only.
    pub fn forget_notes(&mut self) {
        self.latest.get_mut().clear();
        self.noted.get_mut().clear();
    }

    pub(super) fn record(&mut self, slot: SlotId, node: NodeId, fact: Fact) {
        let is_settled = matches!(fact, Fact::Settled(_));
        if self.facts.insert((slot, node), fact).is_none() && !is_settled {
            self.unsettled.push((slot, node));
        }
        self.facts_end = self.facts_end.max(node + 1);
    }

    /// `reached` tells whether anything still needs an unsettled fact.
    pub(super) fn renumber(&mut self, renumbering: &Renumbering, reached: impl Fn(&(SlotId, NodeId)) -> bool) {
        self.unsettled.clear();
        self.facts_end = 0;
        for (key @ (slot, node), mut fact) in self.facts.drain().collect::<Vec<_>>() {
            if renumbering.survives(node) && (matches!(fact, Fact::Settled(_)) || reached(&key)) {
                if let Fact::Running(Some(pipe)) = &mut fact {
                    pipe.renumber(renumbering);
                }
                self.record(slot, renumbering.new_id(node), fact);
            }
        }
        // Inner slots first, since outer ones wait for them.
        self.unsettled.sort_unstable();
    }

    pub fn heap_size(&self) -> usize {
        let running = self.unsettled.iter().map(|key| match self.facts.get(key) {
            Some(Fact::Running(Some(pipe))) => pipe.heap_size(),
            _ => 0,
        });
        self.facts.len() * size_of::<((SlotId, NodeId), Fact)>()
            + self.journal.len() * size_of::<((SlotId, NodeKey), Result<Seq>)>()
            + running.sum::<usize>()
            + self.counters.iter().flatten().map(|counter| counter.heap_size()).sum::<usize>()
            + self.past.iter().map(|past| past.0.heap_size()).sum::<usize>()
    }
}

#[inline]
fn count(counters: &[Option<Box<Counter>>], plan: &Streaming, slot: SlotId, node: NodeRef<'_>) -> Option<Result<Seq>> {
    let Slot::Count { tally, after, cap } = plan.slot(slot) else { return None };
    let count =
        counters[tally.0 as usize].as_ref().map_or(Err(Error::PENDING), |counter| counter.count(node, *after, *cap));
    Some(count.map(Seq::from))
}

impl Bench<'_, '_> {
    /// Works on the unsettled facts of the slots before `end`, from index `next` of their list.
    pub fn advance_facts(&mut self, next: &mut usize, end: SlotId) {
        while let Some(&(slot, node)) = self.known.unsettled.get(*next).filter(|(slot, _)| *slot < end) {
            let node = self.tree.node(node);
            let value = match (self.known.facts.get_mut(&(slot, node.id())), self.plan.slot(slot)) {
                (Some(Fact::Running(pipe)), _) => {
                    pipe.take().map_or(Err(Error::PENDING), |pipe| self.run(slot, node, pipe))
                }
                (Some(Fact::Watched), Slot::Memo(piece)) if !node.is_open() => self.evaluate(*piece, node),
                _ => Err(Error::PENDING),
            };
            self.settle(slot, node, value);
            *next += 1;
        }
    }

    /// Advances an aggregate over what lies below `origin`, and stores the pipe if it is still pending.
    pub(super) fn run(&mut self, slot: SlotId, origin: NodeRef<'_>, mut pipe: Box<Pipe>) -> Result<Seq> {
        let Slot::Running(running) = self.plan.slot(slot) else { return Err(Error::PENDING) };
        let mut has_more = true;
        while has_more && !pipe.is_done() {
            has_more = pipe.gather(running, origin);
            // Behind an item that waits, the rest can only queue up.
            if !has_more || pipe.is_flowing() {
                self.machine.bind(running.origin, origin.into());
                pipe.advance(&running.pipeline, self);
            }
        }
        let value = pipe.value(self.tree);
        if value.as_ref().is_err_and(Error::is_pending) {
            pipe.detach();
            self.known.record(slot, origin.id(), Fact::Running(Some(pipe)));
        }
        value
    }

    /// Records a value unless it is pending, and returns whether it did.
    pub(super) fn settle(&mut self, slot: SlotId, node: NodeRef<'_>, value: Result<Seq>) -> bool {
        if value.as_ref().is_err_and(Error::is_pending) {
            return false;
        }
        let value = value.map(|value| value.detach());
        if self.known.facts.contains_key(&(slot, node.id())) && self.is_for_journal(node) {
            Arc::make_mut(&mut self.known.journal).insert((slot, node.key()), value.clone());
        }
        self.known.record(slot, node.id(), Fact::Settled(value));
        true
    }

    /// Whether a node is so large that a later pass should not have to wait for its values.
    pub(super) fn is_for_journal(&self, node: NodeRef<'_>) -> bool {
        let next = Some(node.extent().end).filter(|next| *next < self.tree.len());
        let end = next.map_or(self.known.reached, |next| self.tree.node(next).place().offset);
        self.known.journal_span.is_some_and(|span| end - node.place().offset >= span)
    }
}
