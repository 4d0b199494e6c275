//! The transition table: from a state and a name to what follows.
//!
//! It is probed for every element, so it is open-addressed and keyed by the first eight bytes of the name, which
//! the scanner has at hand. The rest of a longer name is compared only where it can matter.

use super::{StateId, Target};
use crate::xml::{RawName, is_same_text};

const MIN_SLOTS: usize = 256;

/// An input with ever new names empties the table at this size, instead of growing it.
const MAX_SLOTS: usize = 1 << 15;
const MAX_NAME_BYTES: usize = 1 << 20;

const HEAD: usize = size_of::<u64>();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Key {
    head: u64,
    /// The state in the high half and the name's length in the low. It is 0 in an empty slot only.
    source: u64,
    namespace: u64,
}

impl Key {
    #[inline(always)]
    pub fn new(source: u32, name: RawName<'_>, namespace: u64) -> Self {
        let length = name.text.len().min(u32::MAX as usize) as u64;
        Self { head: name.head, source: u64::from(source) << 32 | length, namespace }
    }

    /// Whether `name` has this key's length and start.
    pub fn could_be(self, name: &str) -> bool {
        name.len() == self.length() && name.as_bytes().starts_with(&self.head.to_le_bytes()[..name.len().min(HEAD)])
    }

    fn length(self) -> usize {
        self.source as u32 as usize
    }

    #[inline(always)]
    fn hash(self) -> usize {
        const ODD: u64 = 0x9E37_79B9_7F4A_7C15;
        let mixed = (self.head ^ self.source.wrapping_add(self.namespace << 16).wrapping_mul(ODD)).wrapping_mul(ODD);
        (mixed >> 49) as usize
    }
}

#[derive(Clone, Debug)]
struct Slot {
    key: Key,
    target: Target,
    /// The whole name, if other names with this key may lead elsewhere.
    name: Option<Box<str>>,
}

const EMPTY: Slot =
    Slot { key: Key { head: 0, source: 0, namespace: 0 }, target: Target::State(StateId::DEAD), name: None };

/// Names that share a key share a run of slots. One that would lie further along it is not cached.
const MAX_PROBES: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Cache {
    slots: Vec<Slot>,
    used: usize,
    name_bytes: usize,
}

impl Default for Cache {
    fn default() -> Self {
        Self { slots: vec![EMPTY; MIN_SLOTS], used: 0, name_bytes: 0 }
    }
}

impl Cache {
    #[inline(always)]
    pub fn get(&self, key: Key, name: &str) -> Option<Target> {
        let mask = self.slots.len() - 1;
        let start = key.hash();
        for index in start..start + MAX_PROBES {
            let slot = self.slots.get(index & mask)?;
            if slot.key == key && slot.name.as_deref().is_none_or(|known| is_same_text(known, name)) {
                return Some(slot.target);
            }
            if slot.key.source == 0 {
                break;
            }
        }
        None
    }

    pub fn insert(&mut self, key: Key, name: Option<&str>, target: Target) {
        if self.used * 4 >= MAX_SLOTS || self.name_bytes > MAX_NAME_BYTES {
            self.clear();
        } else if self.used * 4 >= self.slots.len() {
            let larger = vec![EMPTY; self.slots.len() * 2];
            let old = std::mem::replace(&mut self.slots, larger);
            old.into_iter().filter(|slot| slot.key.source != 0).for_each(|slot| _ = self.place(slot));
        }
        let name = name.filter(|name| name.len() > HEAD);
        if self.place(Slot { key, target, name: name.map(Into::into) }) {
            self.used += 1;
            self.name_bytes += name.map_or(0, str::len);
        }
    }

    fn place(&mut self, slot: Slot) -> bool {
        let (start, mask) = (slot.key.hash(), self.slots.len() - 1);
        let free =
            (start..start + MAX_PROBES).map(|index| index & mask).find(|index| self.slots[*index].key.source == 0);
        free.map(|index| self.slots[index] = slot).is_some()
    }

    pub fn clear(&mut self) {
        self.slots.fill(EMPTY);
        (self.used, self.name_bytes) = (0, 0);
    }
}
