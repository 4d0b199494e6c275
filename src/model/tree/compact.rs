//! Drops the nodes of a growing tree that are no longer needed.

use std::mem;
use std::ops::{BitOr, BitOrAssign, Range};

use super::names::NameIndex;
use super::{NONE, NameId, NodeId, Record, TreeBuilder};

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

/// The old ids of the nodes that survived, in order: a node's new id is its index here.
#[derive(Clone, Debug, Default)]
pub(crate) struct Renumbering {
    survivors: Vec<NodeId>,
    new_ids: Vec<NodeId>,
    /// Emptied buffers, which the next compaction fills.
    spare: [String; 3],
}

impl Renumbering {
    /// For a node that survived.
    #[inline]
    pub fn new_id(&self, old: NodeId) -> NodeId {
        self.new_ids[old as usize]
    }

    pub fn survivors(&self) -> &[NodeId] {
        &self.survivors
    }
}

/// Copies nested ranges of a buffer, given in order of their starts, each byte once.
struct Copier<'a> {
    from: &'a str,
    to: String,
    /// The last range copied, which now ends `to`.
    copied: Range<usize>,
}

impl<'a> Copier<'a> {
    fn new(from: &'a str, to: String) -> Self {
        Self { from, to, copied: 0..0 }
    }

    /// The range's new place. One that is neither wanted nor inside a wanted one becomes empty.
    fn carry(&mut self, range: &Range<usize>, is_open: bool, wanted: bool) -> Range<usize> {
        let range = if is_open { range.start..self.from.len() } else { range.clone() };
        if range.start < self.copied.start || range.end > self.copied.end {
            if !wanted || range.is_empty() {
                return self.to.len()..self.to.len();
            }
            self.to.push_str(&self.from[range.clone()]);
            self.copied = range.clone();
        }
        let start = self.to.len() - (self.copied.end - range.start);
        start..start + range.len()
    }
}

impl TreeBuilder {
    /// Keeps the marked nodes, the open ones and the ancestors of both. `marks` has an entry for each node.
    ///
    /// An open node that is kept without its value or markup starts them afresh from here.
    pub fn compact(&mut self, marks: &mut [Keep], renumbering: &mut Renumbering) {
        self.choose_survivors(marks, renumbering);
        let Renumbering { survivors, new_ids, spare } = renumbering;
        let [text, values, markup] = mem::take(spare);
        let mut text = Copier::new(&self.text, text);
        let mut values = Copier::new(&self.values, values);
        let mut markup = Copier::new(&self.markup, markup);
        let old_scopes = mem::take(&mut self.arena.scopes);
        let mut new_scopes = vec![NONE; old_scopes.len()];
        let records = &mut self.arena.records;
        for (new, &old) in survivors.iter().enumerate() {
            let (mark, mut record) = (marks[old as usize], records[old as usize].clone());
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
                *scope = self.arena.scopes.len() as u32;
                self.arena.scopes.push(old_scopes[record.scope as usize].clone());
            }
            record.scope = *scope;
            records[new] = record;
        }
        records.truncate(survivors.len());
        let (text, values, markup) = (text.to, values.to, markup.to);
        *spare = [(&mut self.text, text), (&mut self.values, values), (&mut self.markup, markup)]
            .map(|(buffer, fresh)| recycle(mem::replace(buffer, fresh)));
        retain_prefix(&mut self.arena.lines, survivors);
        retain_prefix(&mut self.arena.ordinals, survivors);
        if self.current != NONE {
            self.current = new_ids[self.current as usize];
        }
        if self.arena.names.len() > MAX_IDLE_NAMES + self.arena.records.len() {
            self.renumber_names();
        }
    }

    fn choose_survivors(&self, marks: &mut [Keep], renumbering: &mut Renumbering) {
        let records = &self.arena.records;
        if self.in_text {
            marks[records.len() - 1] |= Keep::NODE;
        }
        marks[0] |= Keep::NODE;
        if let Some(mark) = marks.get_mut(self.current as usize) {
            *mark |= Keep::NODE;
        }
        let Renumbering { survivors, new_ids, .. } = renumbering;
        survivors.clear();
        // Backwards, so that a parent is marked before it is met.
        for id in (0..records.len()).rev() {
            if marks[id] != Keep::NOTHING {
                survivors.push(id as NodeId);
                if let Some(mark) = marks.get_mut(records[id].parent as usize) {
                    *mark |= Keep::NODE;
                }
            }
        }
        survivors.reverse();
        new_ids.resize(records.len(), NONE);
        for (new, &old) in survivors.iter().enumerate() {
            new_ids[old as usize] = new as NodeId;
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

/// Empties a buffer for reuse, unless one large record has blown it up.
fn recycle(mut buffer: String) -> String {
    const MAX_SPARE: usize = 1 << 20;
    buffer.clear();
    if buffer.capacity() > MAX_SPARE { String::new() } else { buffer }
}

/// For a vector that has entries for the first nodes only.
fn retain_prefix<T: Copy>(entries: &mut Vec<T>, survivors: &[NodeId]) {
    let kept = survivors.partition_point(|&old| (old as usize) < entries.len());
    for (new, &old) in survivors[..kept].iter().enumerate() {
        entries[new] = entries[old as usize];
    }
    entries.truncate(kept);
}
