//! Drops the nodes of a growing tree that are no longer needed.

use std::collections::VecDeque;
use std::mem;
use std::ops::{BitOr, BitOrAssign, Range};
use std::sync::{Arc, OnceLock};

use super::names::NameIndex;
use super::{Arena, NONE, NameId, NodeId, NodeRef, Record, Tree, TreeBuilder};

/// Above this many, the list of names is rebuilt, so that an input with ever new names cannot grow it.
const MAX_IDLE_NAMES: usize = 1024;

/// What to keep of a node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Keep(u8);

impl Keep {
    pub const NOTHING: Self = Self(0);
    /// Its kind, name and place.
    pub const NODE: Self = Self(1);
    /// That and its string value.
    pub const VALUE: Self = Self(1 | 2);
    /// That and its source text.
    pub const MARKUP: Self = Self(1 | 4);

    #[inline]
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl BitOr for Keep {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Keep {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// Which nodes of a tree survive, and their new ids.
#[derive(Clone, Debug, Default)]
pub(crate) struct Renumbering {
    /// What to keep of each node.
    pub marks: Vec<Keep>,
    /// The old ids, in order: a node's new id is its index here.
    survivors: Vec<NodeId>,
    new_ids: Vec<NodeId>,
}

impl Renumbering {
    /// Starts with no node marked.
    pub fn reset(&mut self, tree: &Tree) {
        self.marks.clear();
        self.marks.resize(tree.len() as usize, Keep::NOTHING);
    }

    /// The survivors are the marked nodes, the open ones, and the ancestors of both.
    pub fn choose(&mut self, tree: &Arc<Tree>) {
        let Self { marks, survivors, new_ids } = self;
        let innermost_open = tree.node(tree.len() - 1).lineage().find(|node| node.is_open());
        marks[innermost_open.map_or(0, NodeRef::id) as usize] |= Keep::NODE;
        survivors.clear();
        // Backwards, so that a parent is marked before it is met.
        let mut end = marks.len();
        while let Some(id) = marks[..end].iter().rposition(|mark| *mark != Keep::NOTHING) {
            survivors.push(id as NodeId);
            if let Some(parent) = marks.get_mut(tree.arena.records[id].parent as usize) {
                *parent |= Keep::NODE;
            }
            end = id;
        }
        survivors.reverse();
        new_ids.resize(marks.len(), NONE);
        for (new, &old) in survivors.iter().enumerate() {
            new_ids[old as usize] = new as NodeId;
        }
    }

    #[inline]
    pub fn survives(&self, old: NodeId) -> bool {
        self.marks[old as usize] != Keep::NOTHING
    }

    /// For a node that survives.
    #[inline]
    pub fn new_id(&self, old: NodeId) -> NodeId {
        self.new_ids[old as usize]
    }

    pub fn survivors(&self) -> &[NodeId] {
        &self.survivors
    }
}

/// Moves nested ranges of a buffer to the front of one, each byte once. They come in order of their starts.
struct Packer {
    bytes: Vec<u8>,
    /// The buffer, if somebody still holds it. If not, it is `bytes`.
    held: Option<Arc<String>>,
    packed: usize,
    /// The last range moved, which now ends at `packed`.
    moved: Range<usize>,
}

impl Packer {
    fn new(buffer: Arc<String>, loans: &mut Loans) -> Self {
        match Arc::try_unwrap(buffer) {
            Ok(own) => Self::of(own, None),
            Err(held) => Self::of(loans.exchange(&held), Some(held)),
        }
    }

    fn of(bytes: String, held: Option<Arc<String>>) -> Self {
        Self { bytes: bytes.into_bytes(), held, packed: 0, moved: 0..0 }
    }

    /// The range's new place. One that is neither wanted nor inside a wanted one becomes empty.
    fn carry(&mut self, range: &Range<usize>, is_open: bool, wanted: bool) -> Range<usize> {
        let length = self.held.as_ref().map_or(self.bytes.len(), |held| held.len());
        let range = if is_open { range.start..length } else { range.clone() };
        if range.start < self.moved.start || range.end > self.moved.end {
            if !wanted || range.is_empty() || range.start < self.moved.end {
                return self.packed..self.packed;
            }
            match &self.held {
                Some(held) => self.bytes.extend_from_slice(&held.as_bytes()[range.clone()]),
                None => self.bytes.copy_within(range.clone(), self.packed),
            }
            self.packed += range.len();
            self.moved = range.clone();
        }
        let start = self.packed - (self.moved.end - range.start);
        start..start + range.len()
    }

    fn finish(mut self) -> String {
        self.bytes.truncate(self.packed);
        release_excess(&mut self.bytes);
        String::from_utf8(self.bytes).expect("ranges start and end between characters")
    }
}

/// Buffers that results still held when their snapshot was taken back. They are used again once they are free, since
/// new ones would cost a page fault for each page.
#[derive(Debug, Default)]
pub(super) struct Loans(VecDeque<Arc<String>>);

impl Loans {
    /// More than a thread has in the queue of results.
    const MOST: usize = 32;
    const LARGEST: usize = 512 << 10;

    /// An empty buffer to take the place of one that is held.
    fn exchange(&mut self, held: &Arc<String>) -> String {
        if held.is_empty() || held.capacity() > Self::LARGEST {
            return String::new();
        }
        let is_full = self.0.len() == Self::MOST;
        let oldest =
            self.0.front().is_some_and(|oldest| is_full || Arc::strong_count(oldest) == 1).then(|| self.0.pop_front());
        self.0.push_back(held.clone());
        let mut buffer = oldest.flatten().and_then(Arc::into_inner).unwrap_or_default();
        buffer.clear();
        buffer.reserve_exact(held.capacity());
        buffer
    }
}

impl Clone for Loans {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl Arena {
    /// A copy with a placeholder for each survivor, and room for so many records.
    fn with_room_for(&self, renumbering: &Renumbering, room: usize) -> Self {
        let mut records = Vec::with_capacity(room);
        records.extend_from_slice(&self.records[..renumbering.survivors.len()]);
        let Self { names, scopes, lines, ordinals, origin, .. } = self;
        let (lines, ordinals) = (lines.clone(), ordinals.clone());
        Self { records, names: names.clone(), scopes: scopes.clone(), lines, ordinals, origin: origin.clone() }
    }

    /// Leaves only the survivors, taken from `held` or else from itself. Returns their text, values and markup.
    fn keep(&mut self, renumbering: &Renumbering, held: Option<&Tree>, packers: [Packer; 3]) -> [String; 3] {
        let (Renumbering { marks, survivors, new_ids }, [mut text, mut values, mut markup]) = (renumbering, packers);
        let old_scopes = mem::take(&mut self.scopes);
        let mut new_scopes = vec![NONE; old_scopes.len()];
        let records = &mut self.records;
        for (new, &old) in survivors.iter().enumerate() {
            let source = held.map_or(&*records, |held| &held.arena.records);
            let (mark, mut record) = (marks[old as usize], source[old as usize].clone());
            let is_open = record.end == NONE;
            record.value = if record.kind.shares_text() {
                text.carry(&record.value, is_open, mark.contains(Keep::VALUE))
            } else {
                values.carry(&record.value, is_open, true)
            };
            let wants_markup = record.has_markup && mark.contains(Keep::MARKUP);
            record.markup = markup.carry(&record.markup, is_open, wants_markup);
            record.has_markup = wants_markup || record.has_markup && is_open;
            if record.parent != NONE {
                record.parent = new_ids[record.parent as usize];
            }
            if !is_open {
                record.end = (new + survivors[new..].partition_point(|&id| id < record.end)) as NodeId;
            }
            let scope = &mut new_scopes[record.scope as usize];
            if *scope == NONE {
                *scope = self.scopes.len() as u32;
                self.scopes.push(old_scopes[record.scope as usize].clone());
            }
            record.scope = *scope;
            records[new] = record;
        }
        records.truncate(survivors.len());
        release_excess(records);
        retain_prefix(&mut self.lines, survivors);
        retain_prefix(&mut self.ordinals, survivors);
        [text, values, markup].map(Packer::finish)
    }
}

impl Tree {
    /// A copy with only the survivors.
    pub fn excerpt(&self, renumbering: &Renumbering) -> Arc<Self> {
        let mut arena = self.arena.with_room_for(renumbering, 0);
        let packers =
            [&self.text, &self.values, &self.markup].map(|held| Packer::of(String::new(), Some(held.clone())));
        let [text, values, markup] = arena.keep(renumbering, Some(self), packers).map(Arc::new);
        Arc::new(Self { arena, text, values, markup, charge: OnceLock::new() })
    }
}

impl TreeBuilder {
    /// [Takes back](Self::take_back) only the survivors. An open node that is kept without its value or markup starts
    /// them afresh from here.
    pub fn take_back_compacted(&mut self, tree: Arc<Tree>, renumbering: &Renumbering) {
        let (buffers, held) = match Arc::try_unwrap(tree) {
            Ok(Tree { arena, text, values, markup, .. }) => {
                self.arena = arena;
                ([text, values, markup], None)
            }
            Err(held) => {
                self.arena = held.arena.with_room_for(renumbering, held.arena.records.len() * 5 / 4);
                ([&held.text, &held.values, &held.markup].map(Arc::clone), Some(held))
            }
        };
        let packers = buffers.map(|buffer| Packer::new(buffer, &mut self.loans));
        [self.text, self.values, self.markup] = self.arena.keep(renumbering, held.as_deref(), packers);
        if self.current != NONE {
            self.current = renumbering.new_id(self.current);
        }
        if self.arena.names.len() > MAX_IDLE_NAMES + self.arena.records.len() {
            self.renumber_names();
        }
    }

    fn renumber_names(&mut self) {
        let old = self.arena.names.split_off(1);
        self.index = NameIndex::default();
        for Record { name, .. } in self.arena.records.iter_mut().filter(|record| record.name != NameId::NONE) {
            let found = &old[name.0 as usize - 1];
            *name = self.index.find(&mut self.arena.names, found.written(), found.uri());
        }
    }
}

/// Gives back the room that one large record took, and keeps what an ordinary batch needs.
fn release_excess<T>(buffer: &mut Vec<T>) {
    const ORDINARY: usize = 4 << 20;
    let enough = buffer.len() * 2 + ORDINARY / size_of::<T>();
    if buffer.capacity() > enough * 2 {
        buffer.shrink_to(enough);
    }
}

/// For a vector that has entries for the first nodes only.
fn retain_prefix<T: Copy>(entries: &mut Vec<T>, survivors: &[NodeId]) {
    let kept = survivors.partition_point(|&old| (old as usize) < entries.len());
    for (new, &old) in survivors[..kept].iter().enumerate() {
        entries[new] = entries[old as usize];
    }
    entries.truncate(kept);
}
