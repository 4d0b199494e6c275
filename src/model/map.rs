//! Maps: immutable, in order of insertion.
//!
//! A map that was built in one go is a flat hash table. `put` and `remove` leave that table shared and record
//! their changes in a persistent trie above it, so a fold that grows a map takes logarithmic time for each step.

use std::sync::Arc;

use foldhash::fast::RandomState;
use indexmap::IndexMap;
use rpds::HashTrieMapSync;

use super::{Atomic, Depth, Key, Result, Seq};

type Table = IndexMap<Key, Seq, RandomState>;
type Edits = HashTrieMapSync<Key, Edit, RandomState>;

#[derive(Clone, Debug)]
pub(crate) struct Map(Arc<Layers>);

#[derive(Clone, Debug)]
struct Layers {
    table: Arc<Table>,
    edits: Option<Edits>,
    len: usize,
    /// The rank of the next new key. Those in the table have their indexes as ranks.
    next_rank: usize,
    depth: Depth,
    heap_size: usize,
}

impl Layers {
    fn edits(&mut self) -> &mut Edits {
        /// An edit copies one node at each level, so narrow nodes are cheaper than the default of 64.
        const BRANCHES: u8 = 8;
        self.edits
            .get_or_insert_with(|| Edits::new_with_hasher_and_degree_and_ptr_kind(RandomState::default(), BRANCHES))
    }
}

#[derive(Clone, Debug)]
enum Edit {
    Put { rank: usize, value: Seq },
    Removed,
}

impl Map {
    /// A later entry replaces an earlier one with the same key.
    pub fn from_entries(entries: impl IntoIterator<Item = (Atomic, Seq)>) -> Result<Self> {
        let mut builder = MapBuilder::default();
        entries.into_iter().for_each(|(key, value)| builder.insert(key, value));
        builder.finish()
    }

    /// Whether the two are copies of one value, and not merely equal.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn len(&self) -> usize {
        self.0.len
    }

    pub fn get(&self, key: &Atomic) -> Option<&Seq> {
        self.find(&Key(key.clone())).map(|(_, value)| value)
    }

    /// The value of a string key.
    pub fn field(&self, name: &str) -> Option<&Seq> {
        self.get(&name.into())
    }

    fn find(&self, key: &Key) -> Option<(usize, &Seq)> {
        match self.0.edits.as_ref().and_then(|edits| edits.get(key)) {
            Some(Edit::Put { rank, value }) => Some((*rank, value)),
            Some(Edit::Removed) => None,
            None => self.0.table.get_full(key).map(|(rank, _, value)| (rank, value)),
        }
    }

    /// A key that is already there keeps its position.
    pub fn put(&self, key: &Atomic, value: &Seq) -> Result<Self> {
        let key = Key(key.detach());
        let mut layers = self.without(&key);
        let rank = self.find(&key).map_or(layers.next_rank, |(rank, _)| rank);
        layers.len += 1;
        layers.next_rank += 1;
        layers.depth = layers.depth.max(value.member_depth()?);
        layers.heap_size = layers.heap_size.saturating_add(entry_size(&key, value));
        layers.edits().insert_mut(key, Edit::Put { rank, value: value.detach() });
        Ok(Self(Arc::new(layers)))
    }

    pub fn remove(&self, key: &Atomic) -> Result<Self> {
        /// A map this small is built afresh, which frees the value and forgets how deep it was.
        const SMALL: usize = 8;
        let key = Key(key.detach());
        if self.len() <= SMALL {
            let entries = self.iter().map(|(key, value)| (key.clone(), value.clone()));
            return Self::from_entries(entries.filter(|entry| Key(entry.0.clone()) != key));
        }
        let mut layers = self.without(&key);
        if self.0.table.contains_key(&key) {
            layers.edits().insert_mut(key, Edit::Removed);
        } else if let Some(edits) = &mut layers.edits {
            edits.remove_mut(&key);
        }
        Ok(Self(Arc::new(layers)))
    }

    /// A copy whose totals no longer count the key's entry.
    fn without(&self, key: &Key) -> Layers {
        let mut layers = Layers::clone(&self.0);
        if let Some((_, value)) = self.find(key) {
            layers.len -= 1;
            layers.heap_size = layers.heap_size.saturating_sub(entry_size(key, value));
        }
        layers
    }

    /// The entries in order of insertion.
    pub fn iter(&self) -> impl Iterator<Item = (&Atomic, &Seq)> {
        let Layers { table, edits, .. } = &*self.0;
        let mut merged = Vec::new();
        if let Some(edits) = edits {
            let kept = table.iter().enumerate().filter(|(_, (key, _))| !edits.contains_key(*key));
            merged.extend(kept.chain(edits.iter().filter_map(|(key, edit)| match edit {
                Edit::Put { rank, value } => Some((*rank, (key, value))),
                Edit::Removed => None,
            })));
            merged.sort_unstable_by_key(|(rank, _)| *rank);
        }
        let unedited = table.iter().take(if edits.is_none() { table.len() } else { 0 });
        unedited.chain(merged.into_iter().map(|(_, entry)| entry)).map(|(key, value)| (&key.0, value))
    }

    pub fn heap_size(&self) -> usize {
        self.0.heap_size
    }

    pub(super) fn depth(&self) -> Depth {
        self.0.depth
    }
}

fn entry_size(key: &Key, value: &Seq) -> usize {
    (size_of::<(Key, Edit)>() + 4 * size_of::<usize>() + key.0.heap_size()).saturating_add(value.member_size())
}

/// Gathers the entries of a map.
#[derive(Debug, Default)]
pub(crate) struct MapBuilder(Table);

impl MapBuilder {
    pub fn get(&self, key: &Atomic) -> Option<&Seq> {
        self.0.get(&Key(key.clone()))
    }

    /// A key that is already there keeps its position.
    pub fn insert(&mut self, key: Atomic, value: Seq) {
        self.0.insert(Key(key.detach()), value.detach());
    }

    pub fn finish(self) -> Result<Map> {
        /// The allocations of even the smallest map: its layers, and a table with room for a few entries.
        const OVERHEAD: usize = size_of::<Layers>() + size_of::<Table>() + 3 * size_of::<(Key, Edit)>();
        let (mut depth, mut heap_size) = (Depth::default().nested()?, OVERHEAD);
        for (key, value) in &self.0 {
            depth = depth.max(value.member_depth()?);
            heap_size = heap_size.saturating_add(entry_size(key, value));
        }
        let len = self.0.len();
        Ok(Map(Arc::new(Layers { table: Arc::new(self.0), edits: None, len, next_rank: len, depth, heap_size })))
    }
}
