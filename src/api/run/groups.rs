//! The running values of each group, and the rows that are made of them when the run ends.

mod running;

use std::sync::Arc;

use smallvec::SmallVec;

use super::keys::Keys;
use crate::api::build::{Assembly, Gather, Grouping};
use crate::eval::{Code, Focus, Machine, NoInput, Program};
use crate::functions::{Context, Environment, Fold};
use crate::model::{Array, Error, Item, Result, Seq};
use crate::stream::{Dynamic, Sink};

pub(super) struct Groups {
    grouping: Arc<Grouping>,
    machine: Machine,
    row: Code,
    skip_errors: bool,
    /// One for each rule.
    tables: Vec<Table>,
    bytes: usize,
}

struct Table {
    keys: Keys,
    /// By the number of the key.
    groups: Vec<Group>,
}

struct Group {
    key: Seq,
    parts: Box<[Gathered]>,
}

enum Gathered {
    Fold(Box<dyn Fold>),
    /// A fold whose value no later item can change.
    Settled(Seq),
    All(Vec<Item>, usize),
    One(Option<Seq>),
}

impl Groups {
    pub fn new(grouping: &Arc<Grouping>, assembly: &Assembly, environment: &Arc<Environment>) -> Self {
        let program = Program::new(assembly.compiled.statics.clone(), assembly.skip_errors);
        let row = program.lower(&grouping.row);
        let table = |_| Table { keys: Keys::new(&assembly.compiled.statics.rules), groups: Vec::new() };
        Self {
            grouping: Arc::clone(grouping),
            machine: Machine::new(Arc::new(program), Arc::clone(environment)),
            row,
            skip_errors: assembly.skip_errors,
            tables: assembly.rules.iter().map(table).collect(),
            bytes: 0,
        }
    }

    pub fn heap_size(&self) -> usize {
        self.bytes
    }

    /// Adds a record to the group of each of its keys, or to the group with no key. Returns the values that failed.
    pub fn add(&mut self, rule: usize, record: &Array) -> Vec<Error> {
        let (table, context) = (&mut self.tables[rule], &mut self.machine.context(Focus::ABSENT, &NoInput));
        let keys = record.iter().next().cloned().unwrap_or_default();
        let (mut joined, mut errors) = (SmallVec::<[usize; 4]>::new(), Vec::new());
        self.bytes -= table.keys.heap_size().min(self.bytes);
        for key in keys.iter().map(Seq::from).chain(keys.is_empty().then_some(Seq::EMPTY)) {
            let (number, _) = table.keys.insert(&key);
            if number >= table.groups.len() {
                match self.grouping.parts.iter().map(|part| Gathered::start(&part.gather, context)).collect() {
                    Ok(parts) => table.groups.push(Group { key: key.detach(), parts }),
                    Err(error) => return vec![error.recode("XPDY0130")],
                }
                let parts = table.groups[number].parts.iter().map(|part| 2 * size_of::<Gathered>() + part.heap_size());
                self.bytes += 2 * size_of::<Group>() + key.heap_size() + parts.sum::<usize>();
            }
            joined.push(number);
        }
        self.bytes += table.keys.heap_size();
        joined.sort_unstable();
        joined.dedup();
        for number in joined {
            let parts = table.groups[number].parts.iter_mut().zip(&self.grouping.parts);
            for ((gathered, part), values) in parts.zip(record.iter().skip(1)) {
                self.bytes -= gathered.heap_size();
                errors
                    .extend(gathered.add(&part.gather, values, context).err().map(|error| error.at(part.span.clone())));
                self.bytes += gathered.heap_size();
            }
        }
        errors
    }

    /// Gives `sink` a row for each group, in order of first appearance.
    pub fn rows(&mut self, sink: &mut dyn Sink) -> Result<(), Dynamic> {
        for (rule, table) in std::mem::take(&mut self.tables).into_iter().enumerate() {
            for group in table.groups {
                match self.row(group).map_err(Dynamic::from) {
                    Ok(row) if row.iter().any(|row| sink.item(rule, &row, None).is_break()) => return Ok(()),
                    Ok(_) => {}
                    Err(failure) if self.skip_errors && !failure.error.is_fatal() => sink.skipped(failure),
                    Err(failure) => return Err(failure),
                }
            }
        }
        Ok(())
    }

    fn row(&mut self, group: Group) -> Result<Seq> {
        self.machine.bind(self.grouping.key, group.key);
        for (gathered, part) in group.parts.into_iter().zip(&self.grouping.parts) {
            self.machine.bind(part.variable, gathered.value().map_err(|error| error.at(part.span.clone()))?);
        }
        self.machine.evaluate(&self.row, Focus::ABSENT, &NoInput)
    }
}

impl Gathered {
    fn start(gather: &Gather, context: &mut dyn Context) -> Result<Self> {
        Ok(match gather {
            Gather::Fold(maker, rest) => Self::Fold(maker.start(rest, context)?),
            Gather::All => Self::All(Vec::new(), 0),
            Gather::First | Gather::Last => Self::One(None),
        })
    }

    fn add(&mut self, gather: &Gather, values: &Seq, context: &mut dyn Context) -> Result<()> {
        match self {
            Self::Fold(fold) => {
                if fold.push_all(values, context)?.is_break() {
                    *self = Self::Settled(fold.value()?);
                }
            }
            Self::All(items, bytes) => {
                context.reserve(values.len().saturating_mul(size_of::<Item>()))?;
                *bytes += values.iter().map(|item| 2 * size_of::<Item>() + item.heap_size()).sum::<usize>();
                items.extend(values.iter().map(|item| item.detach()));
            }
            Self::One(kept) if kept.is_none() || matches!(gather, Gather::Last) => *kept = Some(values.detach()),
            Self::One(_) | Self::Settled(_) => {}
        }
        Ok(())
    }

    fn heap_size(&self) -> usize {
        match self {
            Self::Fold(fold) => fold.heap_size(),
            Self::Settled(value) | Self::One(Some(value)) => value.heap_size(),
            Self::All(_, bytes) => *bytes,
            Self::One(None) => 0,
        }
    }

    fn value(self) -> Result<Seq> {
        match self {
            Self::Fold(fold) => fold.value(),
            Self::Settled(value) => Ok(value),
            Self::All(items, _) => Ok(items.into()),
            Self::One(value) => Ok(value.unwrap_or_default()),
        }
    }
}
