//! A pipeline at work.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use super::ends::Progress;
use super::{Bench, Cargo, Entry, Queue};
use crate::model::{DistinctSet, Error, NodeId, NodeRef, Renumbering, Result, Seq, Text, Tree};
use crate::plan::{End, Pipeline, Route, Running};

/// What a stage remembers from item to item.
#[derive(Default)]
pub(super) struct Memory {
    /// How many items it has taken.
    pub position: usize,
    /// The results of a path step that an earlier node may still come before.
    pub sorting: BinaryHeap<Reverse<NodeId>>,
    /// Whether a path step has given nodes, and whether anything else.
    pub gave: (bool, bool),
    pub distinct: Option<DistinctSet>,
    pub keys: foldhash::HashSet<Text>,
    pub key_bytes: usize,
}

/// How many nodes a running aggregate takes in before it looks whether it has its answer.
const BATCH: usize = 64;

pub(in crate::stream) struct Pipe {
    /// One before each stage, and one before the end.
    pub queues: Vec<Queue>,
    pub(super) memories: Vec<Memory>,
    pub(super) progress: Progress,
    /// Nothing more will enter.
    pub is_closed: bool,
    /// For a running aggregate: the first node that has not been looked at.
    next_node: NodeId,
    /// Only so many stages run here. Another pipe takes the items from there.
    pub(super) stop_at: Option<usize>,
}

impl Pipe {
    pub fn new(pipeline: &Pipeline) -> Self {
        Self {
            queues: vec![Queue::default(); pipeline.stages.len() + 1],
            memories: pipeline.stages.iter().map(|_| Memory::default()).collect(),
            progress: Progress::default(),
            is_closed: false,
            next_node: 0,
            stop_at: None,
        }
    }

    /// A pipe for the stages that need nothing from earlier stretches of the input.
    pub fn front_of(pipeline: &Pipeline) -> Self {
        Self { stop_at: Some(stateless_stages(pipeline)), ..Self::new(pipeline) }
    }

    #[inline]
    pub fn push(&mut self, entry: Entry) {
        if !self.is_closed {
            self.queues[0].push(entry);
        }
    }

    pub fn push_many(&mut self, count: u64) {
        if count > 0 {
            self.push(Entry::new(Cargo::Many(count), None));
        }
    }

    /// Takes what a [front](Self::front_of) has made.
    pub fn push_from_front(&mut self, pipeline: &Pipeline, entries: impl Iterator<Item = Entry>) {
        let queue = &mut self.queues[stateless_stages(pipeline)];
        entries.take_while(|_| !self.is_closed).for_each(|entry| queue.push(entry));
    }

    /// The queue in which results wait to be taken.
    pub fn outlet(&mut self) -> &mut Queue {
        let last = self.stop_at.unwrap_or(self.memories.len());
        &mut self.queues[last]
    }

    /// Lets in some of the nodes that have arrived below the origin, and returns whether there are more.
    ///
    /// Thousands of origins may be open one inside another, so each takes few at a time, and none that lie too deep.
    pub(super) fn gather(&mut self, running: &Running, origin: NodeRef<'_>) -> bool {
        let may_reach = |route: &Route, node: NodeRef<'_>| {
            let is_at_its_depth = || node.lineage().nth(route.legs.len()).is_some_and(|top| top.id() == origin.id());
            route.legs.last().is_some_and(|last| last.test.matches(node))
                && (route.legs.iter().any(|leg| leg.deep) || is_at_its_depth())
        };
        let depth_of = |route: &Route| route.legs.iter().all(|leg| !leg.deep).then_some(route.legs.len());
        let reach = running.routes.iter().try_fold(0, |reach, route| Some(depth_of(route)?.max(reach)));
        let (mut id, end, mut room) = (self.next_node.max(origin.id() + 1), origin.extent().end, BATCH);
        while id < end && room > 0 {
            let node = origin.tree().node(id);
            id += 1;
            if reach.is_some_and(|reach| node.lineage().take(reach + 1).all(|above| above.id() != origin.id())) {
                id = node.parent().map_or(id, |parent| parent.extent().end);
            } else if running.routes.iter().any(|route| may_reach(route, node)) {
                self.push(Entry::new(Cargo::Node(node.id()), None));
                room -= 1;
            }
        }
        self.next_node = id;
        self.is_closed |= id >= end && !origin.is_open();
        id < end
    }

    /// Whether little more than the latest batch is held up in its stages.
    pub(super) fn is_flowing(&self) -> bool {
        self.queues[..self.memories.len()].iter().all(|queue| queue.len() <= 2 * BATCH)
    }

    /// Moves each item as far as it can go.
    pub fn advance(&mut self, pipeline: &Pipeline, bench: &mut Bench<'_, '_>) {
        for index in 0..self.stop_at.unwrap_or(pipeline.stages.len()) {
            self.run_stage(index, pipeline, bench);
        }
        if self.stop_at.is_none() {
            self.run_end(&pipeline.end, bench);
        }
    }

    /// Whether nothing more can come to queue `index`.
    pub(super) fn is_dry_before(&self, index: usize) -> bool {
        self.is_closed && self.is_empty_before(index)
    }

    fn is_empty_before(&self, index: usize) -> bool {
        self.queues[..index].iter().all(Queue::is_empty)
            && self.memories[..index].iter().all(|one| one.sorting.is_empty())
    }

    /// Whether all its items have reached the outlet.
    pub fn is_drained(&self) -> bool {
        self.is_dry_before(self.memories.len())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.queues.iter().all(Queue::is_empty) && self.memories.iter().all(|memory| memory.sorting.is_empty())
    }

    /// Whether no item waits in the stages that a front would run.
    pub fn is_front_empty(&self, pipeline: &Pipeline) -> bool {
        let front = stateless_stages(pipeline);
        self.is_empty_before(front) && self.queues[front..].iter().all(|queue| queue.nodes() == 0)
    }

    /// The bytes of the items that are held up, as against gathered for the value.
    pub fn waiting_bytes(&self, pipeline: &Pipeline) -> usize {
        let gathered = usize::from(matches!(pipeline.end, End::Collect { .. }));
        self.queues[..self.queues.len() - gathered].iter().map(Queue::heap_size).sum()
    }

    /// Nothing before queue `index` matters any more.
    pub(super) fn cut_before(&mut self, index: usize) {
        self.is_closed = true;
        self.queues[..index].fill(Queue::default());
        self.memories.iter_mut().take(index).for_each(|memory| *memory = Memory::default());
    }

    /// Pending until the pipe is done.
    pub fn value(&self, tree: &Arc<Tree>) -> Result<Seq> {
        match &self.progress.outcome {
            Some(Ok(None)) => {
                Ok(self.queues[self.memories.len()].iter().filter_map(|entry| entry.to_item(tree)).collect())
            }
            Some(Ok(Some(value))) => Ok(value.clone()),
            Some(Err(error)) => Err(error.clone()),
            None => Err(Error::PENDING),
        }
    }

    pub fn is_done(&self) -> bool {
        self.progress.outcome.is_some()
    }

    pub fn nodes(&self) -> usize {
        self.queues.iter().map(Queue::nodes).sum()
    }

    pub fn heap_size(&self) -> usize {
        let memory = |memory: &Memory| {
            memory.distinct.as_ref().map_or(0, DistinctSet::heap_size)
                + memory.keys.capacity() * size_of::<Text>()
                + memory.key_bytes
        };
        self.queues.iter().map(Queue::heap_size).sum::<usize>()
            + self.memories.iter().map(memory).sum::<usize>()
            + self.progress.heap_size()
    }

    pub fn detach(&mut self) {
        self.queues.iter_mut().for_each(Queue::detach);
    }

    pub fn renumber(&mut self, renumbering: &Renumbering) {
        self.queues.iter_mut().for_each(|queue| queue.renumber(renumbering));
        for memory in self.memories.iter_mut().filter(|memory| !memory.sorting.is_empty()) {
            memory.sorting = memory.sorting.iter().map(|Reverse(node)| Reverse(renumbering.new_id(*node))).collect();
        }
        self.next_node = renumbering.survivors().len() as NodeId;
    }
}

pub(in crate::stream) fn stateless_stages(pipeline: &Pipeline) -> usize {
    pipeline.stages.iter().take_while(|stage| stage.is_stateless()).count()
}
