//! Numbers the distinct keys of `unique` and `group_by`.

use foldhash::fast::RandomState;
use indexmap::IndexSet;
use smallvec::SmallVec;

use crate::model::{Array, DistinctSet, Item, Rules, Seq};

/// A key as the numbers of its atomic values, with a mark after each member of an array.
type Shape = SmallVec<[usize; 2]>;

const END_OF_MEMBER: usize = usize::MAX;

/// Two keys are the same if their atomic values are, one by one, as `distinct-values` sees it.
#[derive(Clone)]
pub(super) struct Keys {
    values: DistinctSet,
    shapes: IndexSet<Shape, RandomState>,
    spilled_bytes: usize,
}

impl Keys {
    pub fn new(rules: &Rules) -> Self {
        Self {
            values: DistinctSet::new(rules.collation.clone(), rules.zone),
            shapes: IndexSet::default(),
            spilled_bytes: 0,
        }
    }

    /// The key's number, and whether it is new.
    pub fn insert(&mut self, key: &Seq) -> (usize, bool) {
        let mut shape = Shape::new();
        self.trace(key, &mut shape);
        let spilled = if shape.spilled() { size_of::<usize>() * shape.capacity() } else { 0 };
        let (number, is_new) = self.shapes.insert_full(shape);
        self.spilled_bytes += if is_new { spilled } else { 0 };
        (number, is_new)
    }

    /// In order, and in a form that gives the same keys if inserted again.
    pub fn iter(&self) -> impl Iterator<Item = Seq> {
        let values: Vec<_> = self.values.values().collect();
        let mark = Array::new([Seq::EMPTY]).ok().map(Item::from);
        let item = move |number: &usize| values.get(*number).map(|value| Item::from((*value).clone())).or(mark.clone());
        self.shapes.iter().map(move |shape| shape.iter().filter_map(&item).collect())
    }

    fn trace(&mut self, key: &Seq, shape: &mut Shape) {
        for item in key {
            match item {
                Item::Atomic(value) => shape.push(self.values.insert(&value).0),
                Item::Node(node) => shape.push(self.values.insert(&node.get().string_so_far().into()).0),
                Item::Array(array) => array.iter().for_each(|member| {
                    self.trace(member, shape);
                    shape.push(END_OF_MEMBER);
                }),
                other => shape.push(self.values.insert(&crate::output::to_json(&other.into()).into()).0),
            }
        }
    }

    pub fn heap_size(&self) -> usize {
        self.values.heap_size() + self.shapes.capacity() * size_of::<(Shape, [usize; 2])>() + self.spilled_bytes
    }
}
