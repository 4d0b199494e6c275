//! What a [fork](super::fork) hands to the main engine.

use std::ops::ControlFlow::{self, Continue};
use std::sync::Arc;

use crate::compile::SlotId;
use crate::model::{Keep, NodeId, NodeRef, QName, Renumbering, Result, Tree};
use crate::plan::{End, Pipeline, ResultUse, Slot};
use crate::stream::state::{Bench, Cargo, Entry, Pipe, Queue, stateless_stages};
use crate::xml::LineColumn;

/// The items that a stretch of the input gave, by scan.
#[derive(Default)]
pub(in crate::stream) struct Export {
    pub(super) items: Vec<(SlotId, Vec<Entry>)>,
    pub(super) witnessed: Vec<QName>,
    /// Of the items, and of the snapshots that they may keep alive.
    held_bytes: usize,
}

impl Export {
    /// Takes the items that are complete. An error stops the fork, since only the main engine can place it.
    pub(super) fn take_from(
        &mut self,
        pipes: &mut [Option<Pipe>],
        bench: &Bench<'_, '_>,
        usage: ResultUse,
        renumbering: &mut Renumbering,
    ) -> Result<ControlFlow<()>> {
        let first = self.items.len();
        for &slot in &bench.plan.active {
            let (Slot::Scan(scan), Some(pipe)) = (bench.plan.slot(slot), &mut pipes[slot.0 as usize]) else { continue };
            let (queue, pipeline) = (pipe.outlet(), &scan.pipeline);
            if queue.is_empty() {
                continue;
            }
            let is_counted = is_only_counted(pipeline, queue, usage);
            if !is_counted {
                self.held_bytes += queue.heap_size();
            }
            let mut entries: Vec<Entry> = Vec::with_capacity(if is_counted { 1 } else { queue.len() });
            while let Some(entry) = queue.pop() {
                match (&entry.cargo, entries.last_mut().map(|last| &mut last.cargo)) {
                    (Cargo::Failure(error), _) => return Err(error.clone()),
                    (Cargo::Node(_) | Cargo::Item(_), Some(Cargo::Many(count))) if is_counted => *count += 1,
                    (Cargo::Node(_) | Cargo::Item(_), _) if is_counted => {
                        entries.push(Entry::new(Cargo::Many(1), None))
                    }
                    (Cargo::Node(id), _) if bench.tree.node(*id).is_open() => {
                        queue.put_back(entry);
                        break;
                    }
                    _ => entries.push(entry),
                }
            }
            self.items.push((slot, entries));
        }
        self.bind_nodes(first, bench.tree, usage, renumbering);
        Ok(Continue(()))
    }

    /// Gives the nodes among the items from `first` on a tree that outlives the sweep.
    fn bind_nodes(&mut self, first: usize, tree: &Arc<Tree>, usage: ResultUse, renumbering: &mut Renumbering) {
        let entries = self.items[first..].iter().flat_map(|(_, entries)| entries);
        // Other items may share the snapshot's text, and a result in context needs its ancestors' tags.
        let pins = |entry: &Entry| match &entry.cargo {
            Cargo::Item(item) => item.as_atomic().is_none() || !item.is_detached(),
            _ => false,
        };
        let (is_pinned, nodes) = (entries.clone().any(pins), entries.filter_map(Entry::node));
        if nodes.clone().next().is_none() && !is_pinned {
            return;
        }
        let excerpt =
            (!is_pinned && usage != ResultUse::InContext).then(|| excerpt(tree, nodes, renumbering)).flatten();
        self.held_bytes += excerpt.as_ref().unwrap_or(tree).heap_size();
        for entry in self.items[first..].iter_mut().flat_map(|(_, entries)| entries) {
            if let Cargo::Node(id) = entry.cargo {
                let node = excerpt.as_ref().map_or(tree.node(id), |excerpt| excerpt.node(renumbering.new_id(id)));
                entry.cargo = Cargo::Item(node.into());
            }
        }
    }

    pub fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    /// `place` turns a position in the stretch, which starts at `offset`, into one in the input.
    pub fn rebase(&mut self, offset: u64, place: impl Fn(LineColumn) -> LineColumn) {
        for entry in self.items.iter_mut().flat_map(|(_, entries)| entries).filter(|entry| entry.at.is_some()) {
            let node = if let Cargo::Item(item) = &entry.cargo { item.as_node() } else { None };
            // Open ancestors and the nodes of an earlier pass were placed by the main engine.
            let is_placed = |node: NodeRef<'_>| {
                node.tree().origin().is_input() && (node.tree().is_finished() || node.place().offset < offset)
            };
            if !node.is_some_and(is_placed) {
                entry.at = entry.at.map(&place);
            }
        }
    }
}

/// Whether nothing but their number matters of the items in a front's last queue.
fn is_only_counted(pipeline: &Pipeline, queue: &Queue, usage: ResultUse) -> bool {
    let are_bare_nodes = queue.nodes() == queue.len() && queue.front().is_some_and(|first| first.at.is_none());
    stateless_stages(pipeline) == pipeline.stages.len()
        && match pipeline.end {
            End::Count | End::Exists => true,
            End::Output => usage == ResultUse::Count && are_bare_nodes,
            End::Fold(..) | End::Collect { .. } => false,
        }
}

/// A copy of `tree` with only these nodes, their content and their ancestors, if that is far smaller. The fork can then
/// go on in the snapshot's memory, which is in its processor's cache.
fn excerpt(
    tree: &Arc<Tree>,
    nodes: impl Iterator<Item = NodeId> + Clone,
    renumbering: &mut Renumbering,
) -> Option<Arc<Tree>> {
    /// The few ancestors that are one node's alone.
    const ANCESTORS: usize = 2;
    nodes.clone().map(|id| tree.node(id)).try_fold(tree.heap_size() / 2, |room, node| {
        let strings = node.string_so_far().len() + node.markup().map_or(0, str::len);
        room.checked_sub((ANCESTORS + node.extent().len()) * Tree::NODE_BYTES + strings)
    })?;
    renumbering.reset(tree);
    for id in nodes.flat_map(|id| tree.node(id).extent()) {
        renumbering.marks[id as usize] = Keep::VALUE | Keep::MARKUP;
    }
    renumbering.choose(tree);
    Some(tree.excerpt(renumbering))
}
