//! A map of options as a function's last argument (F&O 1.5).

use super::{Args, convert};
use crate::model::{Atomic, AtomicType, Map, Result, Seq, SequenceType, Text};

/// Each option is converted as an argument would be, and unknown ones are ignored.
#[derive(Clone, Copy)]
pub(super) struct Options<'a> {
    map: Option<&'a Map>,
    function: &'static str,
}

impl<'a> Options<'a> {
    pub fn new(args: &Args<'a>, index: usize) -> Self {
        Self { map: args.map(index), function: args.function_name() }
    }

    pub fn get(self, name: &str, expected: &SequenceType) -> Result<Option<Seq>> {
        let Some(mut value) = self.map.and_then(|map| map.field(name)).cloned() else { return Ok(None) };
        convert(&mut value, expected, false, &format_args!("the option \"{name}\" of {}", self.function))?;
        Ok(Some(value))
    }

    pub fn flag(self, name: &str) -> Result<bool> {
        Ok(matches!(self.atomic(name, AtomicType::Boolean)?, Some(Atomic::Boolean(true))))
    }

    pub fn text(self, name: &str) -> Result<Option<Text>> {
        Ok(self.atomic(name, AtomicType::String)?.map(|value| value.to_text()))
    }

    fn atomic(self, name: &str, kind: AtomicType) -> Result<Option<Atomic>> {
        Ok(self.get(name, &SequenceType::atomic(kind))?.and_then(|value| value.atomics().next()))
    }
}
