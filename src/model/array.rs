//! Arrays: a window on a persistent vector, so that appending, replacing and slicing copy next to nothing.

use std::ops::{Index, Range};
use std::sync::Arc;

use rpds::VectorSync;

use super::{Atomic, Depth, Error, Item, Result, Seq};

#[derive(Clone, Debug)]
pub(crate) struct Array {
    store: Arc<Store>,
    visible: Range<usize>,
}

#[derive(Clone, Debug)]
struct Store {
    members: Members,
    depth: Depth,
    heap_size: usize,
    /// It is a [`RowBatch`]'s: it has the members of other arrays too, and they are not detached.
    is_batch: bool,
}

/// A persistent vector costs two allocations a member, and most arrays are small.
#[derive(Clone, Debug)]
enum Members {
    Few(Vec<Seq>),
    Many(VectorSync<Seq>),
}

impl Members {
    /// Copying so many on a change costs about as much as a change of the persistent vector does.
    const FEW: usize = 32;

    fn len(&self) -> usize {
        match self {
            Self::Few(members) => members.len(),
            Self::Many(members) => members.len(),
        }
    }

    fn set(&mut self, index: usize, member: Seq) {
        match self {
            Self::Few(members) if index < members.len() => members[index] = member,
            Self::Few(members) if index < Self::FEW => members.push(member),
            Self::Few(members) => *self = Self::Many(members.drain(..).chain([member]).collect()),
            Self::Many(members) if index < members.len() => _ = members.set_mut(index, member),
            Self::Many(members) => members.push_back_mut(member),
        }
    }
}

impl Index<usize> for Members {
    type Output = Seq;

    #[inline]
    fn index(&self, index: usize) -> &Seq {
        match self {
            Self::Few(members) => &members[index],
            Self::Many(members) => &members[index],
        }
    }
}

#[inline]
fn size(member: &Seq) -> usize {
    member.member_size().saturating_add(size_of::<Seq>() + 2 * size_of::<usize>())
}

impl Store {
    /// Replaces the member at an index of the vector, or adds one at its end.
    fn set(&mut self, index: usize, member: &Seq) -> Result<()> {
        self.depth = self.depth.max(member.member_depth()?);
        let replaced = if index < self.members.len() { size(&self.members[index]) } else { 0 };
        self.heap_size = self.heap_size.saturating_sub(replaced).saturating_add(size(member));
        self.members.set(index, member.detach());
        Ok(())
    }
}

impl Array {
    /// Fails if a member is nested too deeply, or is too long a range.
    pub fn new(members: impl IntoIterator<Item = Seq>) -> Result<Self> {
        let depth = Depth::default().nested()?;
        let mut members = members.into_iter();
        let few = Members::Few(Vec::with_capacity(members.size_hint().0.min(Members::FEW)));
        let mut store = Store { members: few, depth, heap_size: 0, is_batch: false };
        members.try_for_each(|member| store.set(store.members.len(), &member))?;
        Ok(Self { visible: 0..store.members.len(), store: Arc::new(store) })
    }

    /// The same members, holding no more memory than their own.
    pub(super) fn detach(&self) -> Self {
        let copy = self.store.is_batch.then(|| Self::new(self.iter().cloned()).ok());
        copy.flatten().unwrap_or_else(|| self.clone())
    }

    pub(super) fn is_detached(&self) -> bool {
        !self.store.is_batch
    }

    /// Whether the two are copies of one value, and not merely equal.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.store, &other.store) && self.visible == other.visible
    }

    pub fn len(&self) -> usize {
        self.visible.len()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Seq> + ExactSizeIterator {
        self.visible.clone().map(|index| &self.store.members[index])
    }

    /// The member at a position, which counts from 1.
    pub fn get(&self, position: i128) -> Result<&Seq> {
        Ok(&self.store.members[self.visible.start + self.index(position, self.len())?])
    }

    /// The member that `array?key` or `array(key)` selects.
    pub fn lookup(&self, key: &Atomic) -> Result<&Seq> {
        let position = match key {
            Atomic::Untyped(_) => key.cast(super::AtomicType::Integer)?.as_integer(),
            _ => key.as_integer(),
        };
        let mismatch = || format!("a position in an array must be an xs:integer, but found {}", key.describe());
        self.get(position.ok_or_else(|| Error::new("XPTY0004", mismatch()))?)
    }

    /// The index, from 0, of a position between 1 and `last`.
    pub fn index(&self, position: i128, last: usize) -> Result<usize> {
        if (1..=last as i128).contains(&position) {
            return Ok(position as usize - 1);
        }
        Err(Error::new("FOAY0001", format!("position {position} is outside an array of size {}", self.len())))
    }

    pub fn put(&self, position: i128, member: &Seq) -> Result<Self> {
        let mut store = Store::clone(&self.store);
        store.set(self.visible.start + self.index(position, self.len())?, member)?;
        Ok(Self { store: Arc::new(store), visible: self.visible.clone() })
    }

    pub fn extend<'a>(&self, members: impl IntoIterator<Item = &'a Seq>) -> Result<Self> {
        let (mut store, mut visible) = (Store::clone(&self.store), self.visible.clone());
        for member in members {
            store.set(visible.end, member)?;
            visible.end += 1;
        }
        Ok(Self { store: Arc::new(store), visible })
    }

    /// The members at these indexes, which must exist.
    pub fn slice(&self, indexes: Range<usize>) -> Result<Self> {
        let start = self.visible.start;
        let visible = start + indexes.start..start + indexes.end;
        // Copying once most of the vector is hidden keeps a sliding window's memory in proportion to its size.
        if visible.len() < self.store.members.len() / 2 && visible.len() * 2 >= self.len() {
            return Self::new(visible.map(|index| self.store.members[index].clone()));
        }
        Ok(Self { store: Arc::clone(&self.store), visible })
    }

    /// Hands over the atomic values of its members.
    pub(super) fn atomize(&self, each: &mut dyn FnMut(Atomic) -> Result<()>) -> Result<()> {
        /// Members that are shared or are ranges can stand for more values than could ever be visited.
        const MOST_VALUES: usize = 1 << 28;
        if self.heap_size() / size_of::<Seq>() > MOST_VALUES {
            return Err(Error::limit(format!("an array holds more than {MOST_VALUES} values")));
        }
        self.iter().flatten().try_for_each(|item| item.atomize(each))
    }

    /// A window counts its share of the vector.
    pub fn heap_size(&self) -> usize {
        let members = self.store.heap_size.div_ceil(self.store.members.len().max(1)).saturating_mul(self.len());
        members.saturating_add(size_of::<Store>())
    }

    pub(super) fn depth(&self) -> Depth {
        self.store.depth
    }
}

/// Arrays of one length that are made one after another and soon used up. They share one allocation, and their texts
/// may stay in the tree, so whoever keeps one must [detach](super::Item::detach) it.
pub(crate) struct RowBatch {
    width: usize,
    rows: usize,
    cells: Vec<Seq>,
    depth: Depth,
    heap_size: usize,
}

impl RowBatch {
    pub fn with_capacity(width: usize, rows: usize) -> Self {
        Self { width, rows: 0, cells: Vec::with_capacity(width * rows), depth: Depth::default(), heap_size: 0 }
    }

    /// `fill` appends the members of the next array, and `check` sees them with their size. If either fails, or
    /// [`Array::new`] would, nothing is added.
    #[inline]
    pub fn add(
        &mut self,
        fill: impl FnOnce(&mut Vec<Seq>) -> Result<()>,
        check: impl FnOnce(&[Seq], usize) -> Result<()>,
    ) -> Result<()> {
        let start = self.cells.len();
        let added = fill(&mut self.cells).and_then(|()| {
            let (mut depth, mut heap_size) = (Depth::default().nested()?, 0_usize);
            for cell in &self.cells[start..] {
                if !matches!(cell.as_slice(), Some([] | [Item::Atomic(_)])) {
                    depth = depth.max(cell.member_depth()?);
                }
                heap_size = heap_size.saturating_add(size(cell));
            }
            check(&self.cells[start..], heap_size.saturating_add(size_of::<Store>()))?;
            (self.depth, self.heap_size) = (self.depth.max(depth), self.heap_size.saturating_add(heap_size));
            self.rows += 1;
            Ok(())
        });
        added.inspect_err(|_| self.cells.truncate(start))
    }

    pub fn finish(self) -> impl Iterator<Item = Array> {
        let Self { width, rows, cells, depth, heap_size } = self;
        let store = Arc::new(Store { members: Members::Few(cells), depth, heap_size, is_batch: true });
        (0..rows).map(move |row| Array { store: Arc::clone(&store), visible: row * width..(row + 1) * width })
    }
}
