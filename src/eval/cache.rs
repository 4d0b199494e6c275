//! Remembers loop invariants, and the tables of joins.
//!
//! An entry holds the values that it was computed from, and serves only while they are the same. So a cache is never
//! stale, wherever in a loop or a recursion it is asked.

use std::cell::RefCell;
use std::sync::Arc;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::calls::captured_values;
use super::frame::{Binding, Focus, Frame, Held, ItemRef};
use super::machine::Eval;
use super::op::{Anchor, Invariant, Join, Op};
use super::table::{Atom, Table};
use crate::model::{Atomic, Error, Item, Result, Seq};

#[derive(Default)]
pub(super) struct Cache(RefCell<HashMap<u64, Entry>>);

struct Entry {
    inputs: SmallVec<[Seq; 2]>,
    state: State,
    bytes: usize,
    /// It has been found to hold no tree that is still growing.
    is_lasting: bool,
}

enum State {
    /// It has been asked for once.
    Seen,
    /// It failed or was pending as a whole, though a part of it may do.
    Unavailable,
    Known(Memo),
}

#[derive(Clone)]
pub(super) enum Memo {
    Value(Seq),
    Table(Arc<Table>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fill {
    /// The caller needs the whole value anyway, and takes its error.
    AtOnce,
    /// The caller has a lazier way, which is the cheaper one if it asks only once.
    OnReuse,
}

impl Cache {
    pub fn forget_unfinished(&mut self) {
        self.0.get_mut().retain(|_, entry| {
            entry.is_lasting = entry.is_lasting
                || !entry.inputs.iter().any(holds_unfinished)
                    && match &entry.state {
                        State::Seen => true,
                        State::Unavailable => false,
                        State::Known(Memo::Value(value)) => !holds_unfinished(value),
                        State::Known(Memo::Table(table)) => !holds_unfinished(&table.items),
                    };
            entry.is_lasting
        });
    }

    pub fn heap_size(&self) -> usize {
        self.0.borrow().values().map(|entry| entry.bytes).sum()
    }
}

/// Whether a value may keep a growing tree alive.
pub(super) fn holds_unfinished(value: &Seq) -> bool {
    value.as_slice().unwrap_or_default().iter().any(|item| match item {
        Item::Atomic(_) => false,
        Item::Node(node) => !node.get().tree().is_finished(),
        Item::Map(map) => map.iter().any(|(_, value)| holds_unfinished(value)),
        Item::Array(array) => array.iter().any(holds_unfinished),
        // Looking no deeper keeps this linear: closures can share what they captured.
        Item::Function(function) => captured_values(function).is_none_or(|captured| {
            captured
                .iter()
                .any(|value| value.as_slice().unwrap_or_default().iter().any(|item| item.as_atomic().is_none()))
        }),
    })
}

/// Whether two values are certainly interchangeable. It takes no longer for long sequences.
fn is_same(held: Held<'_>, stored: &Seq) -> bool {
    match (held, stored.single()) {
        (Held::Item(item), Some(stored)) => is_same_item(item, stored),
        (Held::Seq(value), Some(stored)) => value.single().is_some_and(|item| is_same_item(ItemRef::of(item), stored)),
        (Held::Item(_), None) => false,
        (Held::Seq(value), None) => match (value.as_slice(), stored.as_slice()) {
            (Some(items), Some(stored)) => std::ptr::eq(items, stored) || items.is_empty() && stored.is_empty(),
            (None, None) => {
                value.len() == stored.len()
                    && value
                        .atomics()
                        .take(2)
                        .map(|a| a.as_integer())
                        .eq(stored.atomics().take(2).map(|a| a.as_integer()))
            }
            _ => false,
        },
    }
}

fn is_same_item(item: ItemRef<'_>, stored: &Item) -> bool {
    match (item, stored) {
        (ItemRef::Node(node), Item::Node(stored)) => {
            node.id() == stored.get().id() && Arc::ptr_eq(node.tree(), stored.get().tree())
        }
        (ItemRef::Other(Item::Atomic(value)), Item::Atomic(stored)) if value.type_of() == stored.type_of() => {
            match (value, stored) {
                (Atomic::Integer(value, _), Atomic::Integer(stored, _)) => value == stored,
                (Atomic::Double(value), Atomic::Double(stored)) => value.to_bits() == stored.to_bits(),
                (Atomic::QName(name), Atomic::QName(stored)) => name == stored && name.prefix() == stored.prefix(),
                _ => value.to_text() == stored.to_text(),
            }
        }
        (ItemRef::Other(Item::Map(map)), Item::Map(stored)) => map.is_same(stored),
        (ItemRef::Other(Item::Array(array)), Item::Array(stored)) => array.is_same(stored),
        (ItemRef::Other(Item::Function(function)), Item::Function(stored)) => std::ptr::addr_eq(&**function, &**stored),
        _ => false,
    }
}

impl Eval<'_> {
    /// What `make` gives for the invariant's present inputs. `None` sends the caller its own way.
    pub(super) fn remember(
        &self,
        invariant: &Invariant,
        frame: &Frame<'_>,
        fill: Fill,
        make: &mut dyn FnMut() -> Result<Memo>,
    ) -> Result<Option<Memo>> {
        let Some(inputs) = self.inputs(invariant, frame) else { return Ok(None) };
        let entries = &self.machine.cache.0;
        let is_current = |entry: &&Entry| inputs.iter().zip(&entry.inputs).all(|(held, stored)| is_same(*held, stored));
        let is_wanted = match entries.borrow().get(&invariant.id).filter(is_current).map(|entry| &entry.state) {
            Some(State::Known(memo)) => return Ok(Some(memo.clone())),
            Some(State::Unavailable) => return Ok(None),
            Some(State::Seen) => true,
            None => fill == Fill::AtOnce,
        };
        let made = is_wanted.then(make).transpose();
        let (state, bytes) = match &made {
            Ok(None) => (State::Seen, 0),
            Ok(Some(memo @ Memo::Value(value))) => (State::Known(memo.clone()), value.heap_size()),
            Ok(Some(memo @ Memo::Table(table))) => (State::Known(memo.clone()), table.heap_size()),
            Err(_) => (State::Unavailable, 0),
        };
        // Detaching a long sequence would copy it, and it is known by its address.
        let own = |value: Seq| if value.len() == 1 { value.detach() } else { value };
        let inputs = inputs.iter().map(|held| own(held.to_seq())).collect();
        entries.borrow_mut().insert(invariant.id, Entry { inputs, state, bytes, is_lasting: false });
        self.reserve(bytes)?;
        made.or_else(|error| if fill == Fill::AtOnce || error.is_fatal() { Err(error) } else { Ok(None) })
    }

    fn inputs<'a>(&'a self, invariant: &Invariant, frame: &Frame<'a>) -> Option<SmallVec<[Held<'a>; 4]>> {
        let mut inputs = SmallVec::new();
        match invariant.anchor {
            Anchor::Nothing => {}
            Anchor::Root => inputs.push(Held::Item(ItemRef::Node(frame.focus.item?.node()?.root()))),
            Anchor::Item => inputs.push(Held::Item(frame.focus.item?)),
        }
        for variable in &invariant.variables {
            inputs.push(self.variable(*variable, frame).ok()?);
        }
        Some(inputs)
    }

    pub(super) fn cached_value(
        &self,
        invariant: &Invariant,
        op: &Op,
        frame: &Frame<'_>,
        fill: Fill,
    ) -> Result<Option<Seq>> {
        let fill = if op.shape.single && !op.is_made_lazily() { Fill::AtOnce } else { fill };
        let memo = self.remember(invariant, frame, fill, &mut || Ok(Memo::Value(self.value(op, frame)?.detach())))?;
        Ok(if let Some(Memo::Value(value)) = memo { Some(value) } else { None })
    }

    /// The items of a join that may match, or `None` if they all have to be tried.
    pub(super) fn candidates(&self, join: &Join, frame: &Frame<'_>) -> Result<Option<Seq>> {
        let memo = self.remember(&join.invariant, frame, Fill::OnReuse, &mut || self.index(join, frame))?;
        let Some(Memo::Table(table)) = memo else { return Ok(None) };
        let probes = match self.keys(join, &join.probe, frame) {
            Ok(probes) => probes,
            Err(error) if error.is_fatal() => return Err(error),
            Err(_) => return Ok(None),
        };
        let mut found: SmallVec<[u32; 8]> = SmallVec::new();
        for probe in probes.atomics() {
            let Some(keys) = table.candidates(Atom::of(&probe), self.rules()) else { return Ok(None) };
            found.extend(keys.iter().map(|key| table.owners[*key as usize]));
            if found.len() > 2 * table.owners.len() {
                return Ok(None);
            }
        }
        found.sort_unstable();
        found.dedup();
        Ok(Some(found.into_iter().filter_map(|owner| table.items.get(owner as usize)).collect()))
    }

    /// Wherever a table would not do, this is pending, which the cache takes for unavailable.
    fn index(&self, join: &Join, frame: &Frame<'_>) -> Result<Memo> {
        let items = self.value(&join.items, frame)?.detach();
        if items.len() > u32::MAX as usize || self.reserve(items.len().saturating_mul(size_of::<Atomic>())).is_err() {
            return Err(Error::PENDING);
        }
        let (mut owners, mut keys) = (Vec::new(), Vec::new());
        for (owner, item) in (0..).zip(&items) {
            let own_keys = match join.variable {
                Some(variable) => {
                    frame.with(Binding::Item(variable, ItemRef::of(&item)), |frame| self.keys(join, &join.key, frame))
                }
                None => self.keys(join, &join.key, &frame.with_focus(Focus::item(&item))),
            }?;
            keys.extend(own_keys.atomics().map(|key| key.detach()));
            owners.resize(keys.len(), owner);
            self.reserve(size_of_val(&*keys))?;
        }
        Ok(Memo::Table(Table::of_keys(items, owners, keys).into()))
    }

    /// One side of a join's comparison, as that comparison sees it.
    fn keys(&self, join: &Join, op: &Op, frame: &Frame<'_>) -> Result<Seq> {
        let keys = self.value(op, frame)?.atomize()?;
        match keys.as_slice() {
            Some([Item::Atomic(Atomic::Untyped(text))]) if join.by_value => Ok(text.clone().into()),
            Some(all) if !join.by_value || all.len() <= 1 => Ok(keys),
            _ => Err(Error::PENDING),
        }
    }
}
