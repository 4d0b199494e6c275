//! Groups that go on: their rows so far, and their state for a checkpoint.

use super::{Gathered, Group, Groups};
use crate::eval::{Focus, NoInput};
use crate::follow::{format, values};
use crate::model::{Item, Result, Seq};
use crate::stream::Sink;

impl Groups {
    /// As [`rows`](Self::rows), but the groups stay. A row that fails now may have a value later, so it is skipped.
    pub fn running_rows(&mut self, sink: &mut dyn Sink) {
        let tables = std::mem::take(&mut self.tables);
        let mut groups =
            tables.iter().enumerate().flat_map(|(rule, table)| table.groups.iter().map(move |one| (rule, one)));
        _ = groups.try_for_each(|(rule, group)| match group.so_far().and_then(|group| self.row(group)) {
            Ok(rows) => rows.iter().try_for_each(|row| sink.item(rule, &row, None)),
            Err(error) => {
                sink.skipped(error.into());
                std::ops::ControlFlow::Continue(())
            }
        });
        self.tables = tables;
    }

    /// The error names what cannot be saved.
    pub fn save(&self) -> std::result::Result<Vec<Vec<format::Group>>, &'static str> {
        let part = |gathered: &Gathered| {
            let value = match gathered {
                Gathered::Fold(fold) => Some(fold.state()),
                Gathered::Settled(value) => Some(value.clone()),
                Gathered::All(items, _) => Some(items.clone().into()),
                Gathered::One(value) => value.clone(),
            };
            let is_final = matches!(gathered, Gathered::Settled(_));
            Ok(format::Part { value: value.as_ref().map(values::encode).transpose()?, is_final })
        };
        let group = |Group { key, parts }: &Group| {
            let parts = parts.iter().map(part).collect::<std::result::Result<_, &str>>()?;
            Ok(format::Group { key: values::encode(key)?, parts })
        };
        self.tables.iter().map(|table| table.groups.iter().map(group).collect()).collect()
    }

    /// For groups that have taken no record. `None` if what was saved does not fit.
    pub fn restore(&mut self, saved: &[Vec<format::Group>]) -> Option<()> {
        let context = &mut self.machine.context(Focus::ABSENT, &NoInput);
        for (table, groups) in self.tables.iter_mut().zip(saved) {
            for group in groups {
                let key = values::decode(&group.key)?;
                if !table.keys.insert(&key).1 || group.parts.len() != self.grouping.parts.len() {
                    return None;
                }
                let parts = group.parts.iter().zip(&self.grouping.parts);
                let parts = parts.map(|(saved, part)| Gathered::start(&part.gather, context).ok()?.restored(saved));
                let parts: Box<[Gathered]> = parts.collect::<Option<_>>()?;
                self.bytes += 2 * size_of::<Group>() + key.heap_size();
                self.bytes += parts.iter().map(|part| 2 * size_of::<Gathered>() + part.heap_size()).sum::<usize>();
                table.groups.push(Group { key, parts });
            }
            self.bytes += table.keys.heap_size();
        }
        Some(())
    }
}

impl Group {
    fn so_far(&self) -> Result<Self> {
        let value = |gathered: &Gathered| match gathered {
            Gathered::Fold(fold) => fold.value(),
            Gathered::Settled(value) => Ok(value.clone()),
            Gathered::All(items, _) => Ok(items.clone().into()),
            Gathered::One(value) => Ok(value.clone().unwrap_or_default()),
        };
        let parts = self.parts.iter().map(|part| value(part).map(Gathered::Settled));
        Ok(Self { key: self.key.clone(), parts: parts.collect::<Result<_>>()? })
    }
}

impl Gathered {
    fn restored(self, saved: &format::Part) -> Option<Self> {
        let Some(value) = &saved.value else { return Some(self) };
        let value: Seq = values::decode(value)?;
        Some(match self {
            _ if saved.is_final => Self::Settled(value),
            Self::Fold(mut fold) => fold.restore(value).ok().map(|()| Self::Fold(fold))?,
            Self::All(..) => {
                let bytes = value.iter().map(|item| 2 * size_of::<Item>() + item.heap_size()).sum();
                Self::All(value.iter().collect(), bytes)
            }
            Self::One(_) | Self::Settled(_) => Self::One(Some(value)),
        })
    }
}
