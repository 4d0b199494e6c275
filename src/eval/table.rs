//! Finds, among many values, those that may equal one.
//!
//! What `=` means depends on both operands: a document's text is a string beside a string and a number beside a
//! number. So a table has an index for each domain, built when it is first probed. An index only ever proposes
//! candidates for the real comparison, and there is none if any of the values could make that comparison fail.

use std::hash::BuildHasher;
use std::sync::OnceLock;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use smallvec::SmallVec;

use super::flow::any;
use crate::model::{Atomic, AtomicType, Comparand, CompareOp, Result, Rules, Seq, number};

/// An atomic value whose text may be borrowed from a tree.
#[derive(Clone, Copy)]
pub(super) enum Atom<'a> {
    Untyped(&'a str),
    Typed(&'a Atomic),
}

impl<'a> Atom<'a> {
    #[inline]
    pub fn of(value: &'a Atomic) -> Self {
        if let Atomic::Untyped(text) = value { Self::Untyped(text) } else { Self::Typed(value) }
    }

    #[inline]
    pub fn to_atomic(self) -> Atomic {
        match self {
            Self::Untyped(text) => Atomic::Untyped(text.into()),
            Self::Typed(value) => value.clone(),
        }
    }

    /// The general comparison `self OP other`.
    #[inline]
    pub fn compare(self, op: CompareOp, other: &Atomic, rules: &Rules) -> Result<bool> {
        match self {
            Self::Untyped(text) => Comparand::test_once(text, op, other, rules),
            Self::Typed(value) => op.general(value, other, rules),
        }
    }
}

/// What two values are compared as.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Domain {
    Text,
    /// Floats are left out, since they equal numbers that differ as doubles.
    Number,
    /// One of the primitive types of dates and times.
    Moment(AtomicType),
}

impl Domain {
    fn of(value: &Atomic) -> Option<Self> {
        match value {
            Atomic::Untyped(_) | Atomic::String(..) => Some(Self::Text),
            Atomic::Integer(..) | Atomic::Decimal(_) | Atomic::Double(_) => Some(Self::Number),
            Atomic::DateTime(_, ty) => Some(Self::Moment(ty.primitive())),
            _ => None,
        }
    }
}

struct Index {
    domain: Domain,
    /// The indexes of the values, by their hashes.
    buckets: HashMap<u64, SmallVec<[u32; 4]>>,
}

pub(super) struct Table {
    /// Of a join: the items, and for each value the index of the item that has it as a key.
    pub items: Seq,
    pub owners: Vec<u32>,
    values: Vec<Atomic>,
    /// What an untyped probe is compared as, if that is the same for every value.
    natural: Option<Domain>,
    hasher: RandomState,
    /// For text, numbers, and the first type of moment that is asked for.
    indexes: [OnceLock<Option<Index>>; 3],
}

impl Table {
    /// Fewer values are quicker to scan.
    pub const WORTH_HASHING: usize = 8;

    pub fn of_values(values: Vec<Atomic>) -> Self {
        Self::of_keys(Seq::EMPTY, Vec::new(), values)
    }

    pub fn of_keys(items: Seq, owners: Vec<u32>, values: Vec<Atomic>) -> Self {
        let first = values.first().and_then(Domain::of);
        let natural = first.filter(|_| values.iter().all(|value| Domain::of(value) == first));
        Self { items, owners, values, natural, hasher: RandomState::default(), indexes: Default::default() }
    }

    pub fn is_empty(&self) -> bool {
        self.values.is_empty()
    }

    /// The general comparison of `probe` with all the values.
    pub fn any(&self, probe: Atom<'_>, op: CompareOp, rules: &Rules) -> Result<bool> {
        let is_hashed = op == CompareOp::Eq && self.values.len() >= Self::WORTH_HASHING;
        match is_hashed.then(|| self.candidates(probe, rules)).flatten() {
            Some(indexes) => any(indexes, |index| probe.compare(op, &self.values[*index as usize], rules)),
            None => any(&self.values, |value| probe.compare(op, value, rules)),
        }
    }

    /// In order, the indexes of at least the values that equal `probe`. `None` if they all have to be tried.
    pub fn candidates(&self, probe: Atom<'_>, rules: &Rules) -> Option<&[u32]> {
        let domain = match probe {
            _ if self.is_empty() => return Some(&[]),
            Atom::Untyped(_) => self.natural,
            Atom::Typed(value) => Domain::of(value),
        }?;
        let slot = match domain {
            Domain::Text => 0,
            Domain::Number => 1,
            Domain::Moment(_) => 2,
        };
        let index = self.indexes[slot].get_or_init(|| self.build(domain, rules)).as_ref();
        let bucket = index.filter(|index| index.domain == domain)?.buckets.get(&self.hash(probe, domain, rules)?);
        Some(bucket.map_or(&[], |indexes| indexes))
    }

    fn build(&self, domain: Domain, rules: &Rules) -> Option<Index> {
        let mut buckets: HashMap<u64, SmallVec<[u32; 4]>> = HashMap::default();
        for (index, value) in self.values.iter().enumerate() {
            buckets.entry(self.hash(Atom::of(value), domain, rules)?).or_default().push(index.try_into().ok()?);
        }
        Some(Index { domain, buckets })
    }

    /// The same for values that are equal in the domain. `None` for a value that does not belong to it.
    fn hash(&self, value: Atom<'_>, domain: Domain, rules: &Rules) -> Option<u64> {
        let of_text = |text: &str| match rules.collation.is_codepoint() {
            true => self.hasher.hash_one(text),
            false => self.hasher.hash_one(rules.collation.sort_key(text)),
        };
        // Adding zero turns -0 into 0.
        let of_number = |number: f64| (number + 0.0).to_bits();
        match (value, domain) {
            (Atom::Untyped(text), Domain::Text) => Some(of_text(text)),
            (Atom::Untyped(text), Domain::Number) => number::parse_double(text).map(of_number),
            (Atom::Untyped(text), Domain::Moment(ty)) => {
                self.hash(Atom::Typed(&Atomic::parse(&text.into(), ty).ok()?), domain, rules)
            }
            (Atom::Typed(value), _) if Domain::of(value) != Some(domain) => None,
            (Atom::Typed(Atomic::DateTime(moment, _)), _) => Some(self.hasher.hash_one(moment.instant(rules.zone))),
            (Atom::Typed(value), _) => value.as_text().map(|text| of_text(text)).or(value.as_double().map(of_number)),
        }
    }

    /// Roughly, with one index.
    pub fn heap_size(&self) -> usize {
        let texts: usize = self.values.iter().map(Atomic::heap_size).sum();
        let per_value = size_of::<Atomic>() + size_of::<(u64, SmallVec<[u32; 4]>)>();
        self.items.heap_size() + size_of_val(&*self.owners) + self.values.len() * per_value + texts
    }
}
