//! Sequences: immutable, cheap to clone and to slice, and free of allocation up to one item.

use std::mem;
use std::ops::Range;
use std::sync::Arc;

use super::{Atomic, Depth, Error, Item, Result, not_a_condition, typed_value};

#[derive(Clone, Debug, Default)]
pub(crate) struct Seq(Repr);

/// `Many` and `Integers` have at least two items.
#[derive(Clone, Debug, Default)]
enum Repr {
    #[default]
    Empty,
    One(Item),
    Many {
        buffer: Arc<Buffer>,
        start: usize,
        len: usize,
    },
    Integers(Run),
}

/// Packed, so that a sequence is no larger than an item.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed)]
struct Run {
    first: i128,
    len: usize,
    step: i8,
}

impl Run {
    #[inline]
    fn at(self, index: usize) -> i128 {
        self.first + index as i128 * i128::from(self.step)
    }
}

#[derive(Debug)]
struct Buffer {
    items: Vec<Item>,
    depth: Depth,
    heap_size: usize,
    is_detached: bool,
}

impl Seq {
    pub const EMPTY: Self = Self(Repr::Empty);

    /// `first to last`, in constant space.
    pub fn range(first: i128, last: i128) -> Result<Self> {
        if first > last {
            return Ok(Self::EMPTY);
        }
        match last.checked_sub(first).and_then(|span| isize::try_from(span).ok()) {
            Some(span) => Ok(Self::integers(first, span as usize + 1, 1)),
            None => Err(Error::limit(format!("the range {first} to {last} is too long"))),
        }
    }

    fn integers(first: i128, len: usize, step: i8) -> Self {
        match len {
            0 => Self::EMPTY,
            1 => first.into(),
            _ => Self(Repr::Integers(Run { first, len, step })),
        }
    }

    /// No item or one.
    #[inline]
    pub fn optional(item: Option<impl Into<Item>>) -> Self {
        item.map_or(Self::EMPTY, |item| Self(Repr::One(item.into())))
    }

    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Repr::Empty => 0,
            Repr::One(_) => 1,
            Repr::Many { len, .. } => *len,
            Repr::Integers(run) => run.len,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(self.0, Repr::Empty)
    }

    /// The item, if there is exactly one.
    #[inline]
    pub fn single(&self) -> Option<&Item> {
        if let Repr::One(item) = &self.0 { Some(item) } else { None }
    }

    /// The item if there is exactly one, or else the sequence back.
    #[inline]
    pub fn into_single(self) -> Result<Item, Self> {
        if let Repr::One(item) = self.0 { Ok(item) } else { Err(self) }
    }

    /// The items, unless it is a range, whose integers are not stored.
    #[inline]
    pub fn as_slice(&self) -> Option<&[Item]> {
        match &self.0 {
            Repr::Empty => Some(&[]),
            Repr::One(item) => Some(std::slice::from_ref(item)),
            Repr::Many { buffer, start, len } => Some(&buffer.items[*start..start + len]),
            Repr::Integers(_) => None,
        }
    }

    /// Counts from 0.
    #[inline]
    pub fn get(&self, index: usize) -> Option<Item> {
        match &self.0 {
            Repr::Integers(run) => (index < run.len).then(|| run.at(index).into()),
            _ => self.as_slice()?.get(index).cloned(),
        }
    }

    #[inline]
    pub fn iter(&self) -> Iter<&Self> {
        Iter { seq: self, rest: 0..self.len() }
    }

    /// The items of a sequence that is known to be atomic.
    pub fn atomics(&self) -> impl Iterator<Item = Atomic> {
        self.iter().filter_map(|item| if let Item::Atomic(value) = item { Some(value) } else { None })
    }

    /// The items at those of the indexes that exist, in constant time.
    pub fn slice(&self, indexes: Range<usize>) -> Self {
        let (skip, len) = (indexes.start, indexes.end.min(self.len()).saturating_sub(indexes.start));
        match &self.0 {
            _ if len == 0 => Self::EMPTY,
            Repr::Many { buffer, start, .. } if len > 1 => {
                Self(Repr::Many { buffer: Arc::clone(buffer), start: start + skip, len })
            }
            Repr::Integers(run) => Self::integers(run.at(skip), len, run.step),
            _ => Self::optional(self.get(skip)),
        }
    }

    pub fn reversed(&self) -> Self {
        match self.0 {
            Repr::Integers(run) => Self::integers(run.at(run.len - 1), run.len, -run.step),
            _ => self.iter().rev().collect(),
        }
    }

    #[inline]
    pub fn effective_boolean(&self) -> Result<bool> {
        match self.as_slice() {
            Some([]) => Ok(false),
            Some([item]) => item.effective_boolean(),
            Some([Item::Node(_), ..]) => Ok(true),
            _ => Err(not_a_condition(&self.describe())),
        }
    }

    /// What `fn:data` gives.
    #[inline]
    pub fn atomize(&self) -> Result<Self> {
        match self.as_slice() {
            Some([Item::Node(node)]) => typed_value(node.get()).map(Self::from),
            Some(items) if items.iter().any(|item| item.as_atomic().is_none()) => {
                let mut values = SeqBuilder::default();
                items.iter().try_for_each(|item| item.atomize(&mut |value| values.append(value.into())))?;
                Ok(values.finish())
            }
            _ => Ok(self.clone()),
        }
    }

    /// The same items, [detached](Item::detach).
    pub fn detach(&self) -> Self {
        match &self.0 {
            Repr::One(item) => item.detach().into(),
            Repr::Many { buffer, .. } if !buffer.is_detached => self.iter().map(|item| item.detach()).collect(),
            _ => self.clone(),
        }
    }

    /// The bytes it holds outside itself once detached, not counting trees. It takes constant time.
    pub fn heap_size(&self) -> usize {
        match &self.0 {
            Repr::One(item) => item.heap_size(),
            // A slice counts its share, or many slices of one buffer would seem to fill the memory.
            Repr::Many { buffer, len, .. } => buffer.heap_size.div_ceil(buffer.items.len()).saturating_mul(*len),
            Repr::Empty | Repr::Integers(_) => 0,
        }
    }

    /// What it counts for as a member of a map or an array. Whatever visits one visits every integer of a range in
    /// it, so a range counts as if it were stored.
    pub(super) fn member_size(&self) -> usize {
        if let Repr::Integers(run) = self.0 { run.len.saturating_mul(size_of::<Item>()) } else { self.heap_size() }
    }

    /// The depth of a map or array that has it as a member. It fails if that is too deep, or this too long.
    pub(super) fn member_depth(&self) -> Result<Depth> {
        SeqBuilder::check(self.len()).and(self.depth().nested())
    }

    /// At most how many maps, arrays and functions lie inside one another in it.
    pub fn depth(&self) -> Depth {
        match &self.0 {
            Repr::One(item) => item.depth(),
            Repr::Many { buffer, .. } => buffer.depth,
            Repr::Empty | Repr::Integers(_) => Depth::default(),
        }
    }

    /// What it is, for messages.
    pub fn describe(&self) -> String {
        match (self.len(), self.get(0)) {
            (_, None) => "an empty sequence".into(),
            (1, Some(item)) => item.describe(),
            (len, Some(first)) => format!("a sequence of {len} items that starts with {}", first.describe()),
        }
    }
}

impl<T: Into<Item>> From<T> for Seq {
    #[inline]
    fn from(item: T) -> Self {
        Self(Repr::One(item.into()))
    }
}

impl From<Vec<Item>> for Seq {
    fn from(mut items: Vec<Item>) -> Self {
        if items.len() < 2 {
            return Self::optional(items.pop());
        }
        let (mut depth, mut heap_size, mut is_detached) = (Depth::default(), size_of_val(&*items), true);
        for item in items.iter().filter(|item| !matches!(item, Item::Node(_))) {
            depth = depth.max(item.depth());
            heap_size = heap_size.saturating_add(item.heap_size());
            is_detached &= item.is_detached();
        }
        let len = items.len();
        Self(Repr::Many { buffer: Arc::new(Buffer { items, depth, heap_size, is_detached }), start: 0, len })
    }
}

impl<T: Into<Item>> FromIterator<T> for Seq {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut builder = SeqBuilder::default();
        items.into_iter().for_each(|item| builder.push(item.into()));
        builder.finish()
    }
}

/// Items by value, from a sequence or a reference to one.
#[derive(Clone, Debug)]
pub(crate) struct Iter<S> {
    seq: S,
    rest: Range<usize>,
}

impl<S: std::borrow::Borrow<Seq>> Iterator for Iter<S> {
    type Item = Item;

    #[inline]
    fn next(&mut self) -> Option<Item> {
        self.seq.borrow().get(self.rest.next()?)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.rest.size_hint()
    }
}

impl<S: std::borrow::Borrow<Seq>> DoubleEndedIterator for Iter<S> {
    fn next_back(&mut self) -> Option<Item> {
        self.seq.borrow().get(self.rest.next_back()?)
    }
}

impl<S: std::borrow::Borrow<Seq>> ExactSizeIterator for Iter<S> {}

impl IntoIterator for Seq {
    type Item = Item;
    type IntoIter = Iter<Self>;

    #[inline]
    fn into_iter(self) -> Iter<Self> {
        Iter { rest: 0..self.len(), seq: self }
    }
}

impl IntoIterator for &Seq {
    type Item = Item;
    type IntoIter = Iter<Self>;

    #[inline]
    fn into_iter(self) -> Iter<Self> {
        self.iter()
    }
}

/// Gathers items and sequences. It copies nothing while it has been given only one of them.
#[derive(Debug, Default)]
pub(crate) struct SeqBuilder {
    /// Everything, while `items` is empty.
    first: Seq,
    items: Vec<Item>,
}

impl SeqBuilder {
    /// Two gigabytes of items. A range or an array that shares its members can stand for far more.
    const LIMIT: usize = 1 << 26;

    #[inline]
    pub fn len(&self) -> usize {
        self.first.len() + self.items.len()
    }

    /// Adds an item without a check of the length. Use [`append`](Self::append) after anything that may be a range.
    #[inline]
    pub fn push(&mut self, item: Item) {
        if self.len() == 0 {
            self.first = item.into();
        } else {
            self.spill(1);
            self.items.push(item);
        }
    }

    #[inline]
    pub fn append(&mut self, seq: Seq) -> Result<()> {
        if self.len() == 0 {
            self.first = seq;
        } else if !seq.is_empty() {
            Self::check(self.len().saturating_add(seq.len()))?;
            self.spill(seq.len());
            self.store(seq);
        }
        Ok(())
    }

    #[inline]
    fn check(len: usize) -> Result<()> {
        if len <= Self::LIMIT {
            return Ok(());
        }
        Err(Error::limit(format!("a sequence would hold more than {} items", Self::LIMIT)))
    }

    /// Moves `first` into `items`, with room for `more`.
    #[inline]
    fn spill(&mut self, more: usize) {
        if self.items.is_empty() {
            let first = mem::take(&mut self.first);
            self.items.reserve(first.len() + more);
            self.store(first);
        }
    }

    fn store(&mut self, seq: Seq) {
        match seq.into_single() {
            Ok(item) => self.items.push(item),
            Err(seq) => match seq.as_slice() {
                Some(items) => self.items.extend_from_slice(items),
                None => self.items.extend(seq),
            },
        }
    }

    #[inline]
    pub fn finish(self) -> Seq {
        if self.items.is_empty() { self.first } else { self.items.into() }
    }
}
