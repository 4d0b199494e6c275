//! Arrays: a window on a persistent vector, so that appending, replacing and slicing copy next to nothing.

use std::ops::{Index, Range};
use std::sync::Arc;

use rpds::VectorSync;

use super::{Atomic, Depth, Error, Result, Seq, Text};

#[derive(Clone, Debug)]
pub(crate) struct Array(Arc<Window>);

#[derive(Clone, Debug)]
struct Window {
    members: Members,
    visible: Range<usize>,
    depth: Depth,
    heap_size: usize,
}

/// A persistent vector costs two allocations a member, and every row of a table is a small array.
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

impl Window {
    /// Replaces the member at an index of the vector, or adds one at its end.
    fn set(&mut self, index: usize, member: &Seq) -> Result<()> {
        self.depth = self.depth.max(member.member_depth()?);
        let replaced = if index < self.members.len() { size(&self.members[index]) } else { 0 };
        self.heap_size = self.heap_size.saturating_sub(replaced).saturating_add(size(member));
        self.members.set(index, member.detach());
        self.visible.end = self.visible.end.max(index + 1);
        Ok(())
    }
}

impl Array {
    /// Fails if a member is nested too deeply, or is too long a range.
    pub fn new(members: impl IntoIterator<Item = Seq>) -> Result<Self> {
        let depth = Depth::default().nested()?;
        let mut members = members.into_iter();
        let few = Members::Few(Vec::with_capacity(members.size_hint().0.min(Members::FEW)));
        let mut window = Window { members: few, visible: 0..0, depth, heap_size: 0 };
        members.try_for_each(|member| window.set(window.visible.end, &member))?;
        Ok(Self(Arc::new(window)))
    }

    /// As [`new`](Self::new), with no copy of a few members.
    pub fn of(mut members: Vec<Seq>) -> Result<Self> {
        if members.len() > Members::FEW {
            return Self::new(members);
        }
        let (mut depth, mut heap_size) = (Depth::default().nested()?, 0_usize);
        for member in &mut members {
            // Most cells of a row are texts that have been copied.
            if !member.single().and_then(|item| item.as_atomic()?.as_text()).is_some_and(Text::is_detached) {
                (depth, *member) = (depth.max(member.member_depth()?), member.detach());
            }
            heap_size = heap_size.saturating_add(size(member));
        }
        Ok(Self(Arc::new(Window { visible: 0..members.len(), members: Members::Few(members), depth, heap_size })))
    }

    /// Whether the two are copies of one value, and not merely equal.
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn len(&self) -> usize {
        self.0.visible.len()
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Seq> + ExactSizeIterator {
        self.0.visible.clone().map(|index| &self.0.members[index])
    }

    /// The member at a position, which counts from 1.
    pub fn get(&self, position: i128) -> Result<&Seq> {
        Ok(&self.0.members[self.0.visible.start + self.index(position, self.len())?])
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
        let mut window = Window::clone(&self.0);
        window.set(window.visible.start + self.index(position, self.len())?, member)?;
        Ok(Self(Arc::new(window)))
    }

    pub fn extend<'a>(&self, members: impl IntoIterator<Item = &'a Seq>) -> Result<Self> {
        let mut window = Window::clone(&self.0);
        members.into_iter().try_for_each(|member| window.set(window.visible.end, member))?;
        Ok(Self(Arc::new(window)))
    }

    /// The members at these indexes, which must exist.
    pub fn slice(&self, indexes: Range<usize>) -> Result<Self> {
        let start = self.0.visible.start;
        let visible = start + indexes.start..start + indexes.end;
        // Copying once most of the vector is hidden keeps a sliding window's memory in proportion to its size.
        if visible.len() < self.0.members.len() / 2 && visible.len() * 2 >= self.len() {
            return Self::new(visible.map(|index| self.0.members[index].clone()));
        }
        Ok(Self(Arc::new(Window { visible, ..Window::clone(&self.0) })))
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
        let members = self.0.heap_size.div_ceil(self.0.members.len().max(1)).saturating_mul(self.len());
        members.saturating_add(size_of::<Window>())
    }

    pub(super) fn depth(&self) -> Depth {
        self.0.depth
    }
}
