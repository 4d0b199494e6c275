//! Items that wait. Nodes of the growing tree are held by id, so that they do not pin a snapshot of it.

use std::collections::VecDeque;
use std::sync::Arc;

use crate::model::{Error, Item, NodeId, Renumbering, Tree};
use crate::xml::LineColumn;

#[derive(Clone, Debug)]
pub(in crate::stream) enum Cargo {
    Node(NodeId),
    Item(Item),
    /// So many nodes, of which only the number matters.
    Many(u64),
    /// An error takes its place in line, so that it counts only if the items before it leave the answer open.
    Failure(Error),
}

#[derive(Clone, Debug)]
pub(in crate::stream) struct Entry {
    pub cargo: Cargo,
    /// Where the node that it came from starts, if results come with their lines.
    pub at: Option<LineColumn>,
    /// A filter has let it through, and it waits only for its turn.
    pub has_passed: bool,
}

impl Entry {
    #[inline]
    pub fn new(cargo: Cargo, at: Option<LineColumn>) -> Self {
        Self { cargo, at, has_passed: false }
    }

    /// `item`, which was made from something that started `at`.
    #[inline]
    pub fn of(item: Item, tree: &Arc<Tree>, at: Option<LineColumn>) -> Self {
        match item.as_node() {
            Some(node) if Arc::ptr_eq(node.tree(), tree) => Self::new(Cargo::Node(node.id()), node.line_column()),
            // It was kept from an earlier pass.
            Some(node) if node.tree().origin().is_input() => {
                let at = node.line_column();
                Self::new(Cargo::Item(item), at)
            }
            _ => Self::new(Cargo::Item(item), at),
        }
    }

    #[inline]
    pub fn node(&self) -> Option<NodeId> {
        if let Cargo::Node(id) = self.cargo { Some(id) } else { None }
    }

    pub fn to_item(&self, tree: &Arc<Tree>) -> Option<Item> {
        match &self.cargo {
            Cargo::Node(id) => Some(tree.node(*id).into()),
            Cargo::Item(item) => Some(item.clone()),
            Cargo::Many(_) | Cargo::Failure(_) => None,
        }
    }

    #[inline]
    fn heap_size(&self) -> usize {
        if let Cargo::Item(item) = &self.cargo { item.heap_size() } else { 0 }
    }
}

#[derive(Clone, Debug, Default)]
pub(in crate::stream) struct Queue {
    entries: VecDeque<Entry>,
    nodes: usize,
    item_bytes: usize,
    /// How many of the last entries may still share text with a snapshot.
    attached: usize,
}

impl Queue {
    #[inline]
    pub fn push(&mut self, entry: Entry) {
        self.nodes += usize::from(entry.node().is_some());
        self.item_bytes += entry.heap_size();
        self.attached += 1;
        self.entries.push_back(entry);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<Entry> {
        let entry = self.entries.pop_front()?;
        self.forget(&entry);
        Some(entry)
    }

    #[inline]
    fn forget(&mut self, entry: &Entry) {
        self.nodes -= usize::from(entry.node().is_some());
        self.item_bytes = self.item_bytes.saturating_sub(entry.heap_size());
    }

    /// Undoes a [`pop`](Self::pop).
    pub fn put_back(&mut self, entry: Entry) {
        self.nodes += usize::from(entry.node().is_some());
        self.item_bytes += entry.heap_size();
        self.entries.push_front(entry);
    }

    pub fn truncate(&mut self, length: usize) {
        while self.len() > length {
            self.entries.pop_back().inspect(|entry| self.forget(entry));
        }
    }

    #[inline]
    pub fn front(&self) -> Option<&Entry> {
        self.entries.front()
    }

    pub fn iter(&self) -> std::collections::vec_deque::Iter<'_, Entry> {
        self.entries.iter()
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// How many nodes of the growing tree it holds.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn heap_size(&self) -> usize {
        self.len() * size_of::<Entry>() + self.item_bytes
    }

    /// Lets go of the snapshot's text.
    pub fn detach(&mut self) {
        for entry in self.entries.iter_mut().rev().take(std::mem::take(&mut self.attached)) {
            if let Cargo::Item(item) = &mut entry.cargo
                && !item.is_detached()
            {
                let attached = std::mem::replace(item, item.detach());
                self.item_bytes = (self.item_bytes + item.heap_size()).saturating_sub(attached.heap_size());
            }
        }
    }

    pub fn renumber(&mut self, renumbering: &Renumbering) {
        for entry in self.entries.iter_mut().take(if self.nodes > 0 { usize::MAX } else { 0 }) {
            if let Cargo::Node(id) = &mut entry.cargo {
                *id = renumbering.new_id(*id);
            }
        }
    }
}
