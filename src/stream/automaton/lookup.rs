//! Finds, by one attribute's value, the few guards among many that may hold.

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::model::number::parse_double;
use crate::plan::{Clue, PositionId};

pub(super) type Positions = SmallVec<[PositionId; 4]>;

#[derive(Clone, Debug, Default)]
pub(super) struct Lookup {
    texts: HashMap<Box<str>, Positions>,
    starts: HashMap<Box<str>, Positions>,
    /// The lengths of the keys of `starts`.
    lengths: Vec<usize>,
    numbers: HashMap<u64, Positions>,
}

/// Both zeros have one key.
fn key(number: f64) -> u64 {
    (number + 0.0).to_bits()
}

impl Lookup {
    pub fn add(&mut self, clue: Clue<'_>, position: PositionId) {
        let positions = match clue {
            Clue::Text(text) => self.texts.entry(text.into()).or_default(),
            Clue::Number(number) => self.numbers.entry(key(number)).or_default(),
            Clue::Start(start) => {
                self.lengths.extend((!self.lengths.contains(&start.len())).then_some(start.len()));
                self.starts.entry(start.into()).or_default()
            }
        };
        positions.push(position);
    }

    /// Adds the positions with a clue that `value` fits, some perhaps twice.
    #[inline]
    pub fn find(&self, value: &str, found: &mut Positions) {
        let mut add =
            |positions: Option<&Positions>| positions.into_iter().for_each(|more| found.extend_from_slice(more));
        add(self.texts.get(value));
        self.lengths.iter().for_each(|&length| add(value.get(..length).and_then(|start| self.starts.get(start))));
        if !self.numbers.is_empty() {
            match parse_double(value) {
                Some(number) => add(self.numbers.get(&key(number))),
                None => self.numbers.values().map(Some).for_each(add),
            }
        }
    }
}
