//! The set behind `distinct-values`, groups and joins.

use foldhash::HashMap;
use foldhash::fast::RandomState;
use indexmap::IndexSet;

use super::{Atomic, AtomicType, Collation, Key};

/// Numbers values in order of first appearance, giving one number to those that are `eq`, or both NaN.
/// Untyped values count as strings. It holds only detached values.
#[derive(Clone, Debug, Default)]
pub(crate) struct DistinctSet {
    collation: Collation,
    zone: i16,
    keys: IndexSet<Key, RandomState>,
    /// A decimal is `eq` to the double or float that it rounds to. Once a value of such a type has been seen,
    /// these map each rounded decimal to its number. Hashing all numbers by a rounded value instead would put
    /// neighbouring large identifiers in one bucket.
    rounded: Vec<(AtomicType, HashMap<Key, usize>)>,
    text_bytes: usize,
}

impl DistinctSet {
    pub fn new(collation: Collation, zone: i16) -> Self {
        Self { collation, zone, ..Self::default() }
    }

    /// The value's number, and whether it is new.
    pub fn insert(&mut self, value: &Atomic) -> (usize, bool) {
        let kind = value.type_of();
        if matches!(kind, AtomicType::Double | AtomicType::Float) && self.rounded.iter().all(|view| view.0 != kind) {
            // In reverse, so that the earliest of those that round alike stays.
            let decimals = self.keys.iter().enumerate().rev();
            self.rounded.push((kind, decimals.filter_map(|(at, key)| Some((round(&key.0, kind)?, at))).collect()));
        }
        let key = Key::for_equality(value, &self.collation, self.zone);
        if let Some(index) = self.find(&key) {
            return (index, false);
        }
        let index = self.keys.len();
        for (kind, view) in &mut self.rounded {
            if let Some(rounded) = round(value, *kind) {
                view.entry(rounded).or_insert(index);
            }
        }
        self.text_bytes += key.0.heap_size();
        self.keys.insert(Key(key.0.detach()));
        (index, true)
    }

    fn find(&self, key: &Key) -> Option<usize> {
        self.keys.get_index_of(key).or_else(|| {
            self.rounded.iter().find_map(|(kind, view)| {
                if key.0.type_of() == *kind {
                    return view.get(key).copied();
                }
                let (index, found) = self.keys.get_full(&round(&key.0, *kind)?)?;
                (found.0.type_of() == *kind).then_some(index)
            })
        })
    }

    /// In order, and in a form that gives the same set if inserted again.
    pub fn values(&self) -> impl Iterator<Item = &Atomic> {
        self.keys.iter().map(|key| &key.0)
    }

    pub fn heap_size(&self) -> usize {
        let slots = self.keys.capacity() + self.rounded.iter().map(|view| view.1.capacity()).sum::<usize>();
        slots * (size_of::<(Key, usize)>() + size_of::<usize>()) + self.text_bytes
    }
}

/// A decimal or integer promoted to `kind`.
fn round(value: &Atomic, kind: AtomicType) -> Option<Key> {
    matches!(value, Atomic::Integer(..) | Atomic::Decimal(_)).then(|| value.cast(kind).ok().map(Key))?
}
