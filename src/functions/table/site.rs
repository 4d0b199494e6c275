//! One call of a function in an expression, with what is worth keeping from one evaluation to the next.

use std::any::{Any, TypeId};
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use foldhash::HashMap;

use super::{Args, FunctionDef, convert};
use crate::functions::Context;
use crate::model::{Error, Item, ItemType, Result, Seq};

type Shared = dyn Any + Send + Sync;

pub(crate) struct Site {
    pub(super) def: &'static FunctionDef,
    /// A bit for each of the first arguments that is the same in every call.
    literals: u64,
    /// What was prepared from literal arguments, at most one value of each type.
    constants: [OnceLock<Box<Shared>>; 3],
    /// What was prepared from computed arguments.
    recent: Mutex<HashMap<(TypeId, String), Arc<Shared>>>,
}

/// Something that [`Args::prepared`] made or found.
pub(crate) enum Prepared<'a, T> {
    Constant(&'a T),
    Recent(Arc<T>),
}

impl<T> Deref for Prepared<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        match self {
            Self::Constant(value) => value,
            Self::Recent(value) => value,
        }
    }
}

impl Site {
    /// Enough for a table of patterns; few enough that patterns from the input cannot fill the memory.
    const RECENT: usize = 128;
    /// A fold visits this many integers in about a minute.
    const LONGEST_FOLDED_RANGE: usize = 1 << 31;

    /// `literals` says of each argument whether it is the same in every call. It may stop short.
    pub fn new(def: &'static FunctionDef, literals: impl IntoIterator<Item = bool>) -> Self {
        let literals = literals.into_iter().zip(0..u64::BITS).map(|(literal, bit)| u64::from(literal) << bit).sum();
        Self { def, literals, constants: Default::default(), recent: Mutex::default() }
    }

    pub fn def(&self) -> &'static FunctionDef {
        self.def
    }

    /// Converts the arguments in place and runs the function. An implicit argument must be among them.
    #[inline]
    pub fn call(&self, arguments: &mut [Seq], context: &mut dyn Context) -> Result<Seq> {
        self.convert(arguments, context)?;
        (self.def.body)(&Args::new(self, arguments), context)
    }

    pub(super) fn convert(&self, arguments: &mut [Seq], context: &mut dyn Context) -> Result<()> {
        let signature = self.def.signature();
        let compatible = context.statics().rules.compatible;
        for (index, argument) in arguments.iter_mut().enumerate() {
            let is_folded = index == 0 && self.def.make_fold.is_some();
            if argument.as_slice().is_none() && !self.def.takes_any_range {
                self.check_range(argument.len(), is_folded, context)?;
            }
            let expected = &signature.parameter(index).ty;
            // Bodies pass the declared types to a function argument, so only its result may need converting.
            let is_fit = matches!(&expected.item, ItemType::Function(Some(wanted)) if wanted.result.is_any()
                && argument.single().and_then(Item::arity) == Some(wanted.parameters.len()));
            if !is_folded && !is_fit {
                convert(argument, expected, compatible, &Role(self.def, index))?;
            }
        }
        Ok(())
    }

    /// A range costs nothing to make, but a function may spend time or memory on each of its integers.
    #[cold]
    fn check_range(&self, len: usize, is_folded: bool, context: &mut dyn Context) -> Result<()> {
        if !is_folded {
            context.reserve(len.saturating_mul(size_of::<Item>()))
        } else if len > Self::LONGEST_FOLDED_RANGE {
            Err(Error::limit(format!("a range of {len} integers is too long for {}", self.def.name())))
        } else {
            Ok(())
        }
    }

    #[inline]
    pub(super) fn is_literal(&self, index: usize) -> bool {
        index < u64::BITS as usize && self.literals >> index & 1 == 1
    }

    #[inline]
    pub(super) fn constant<T: Any + Send + Sync>(&self, make: impl FnOnce() -> Result<T>) -> Result<Prepared<'_, T>> {
        if let Some(found) = self.constants.iter().find_map(|slot| slot.get()?.downcast_ref()) {
            return Ok(Prepared::Constant(found));
        }
        let mut made = Some(make()?);
        for slot in &self.constants {
            let held = slot.get_or_init(|| Box::new(made.take().expect("a slot that takes it ends the loop")));
            if let Some(found) = held.downcast_ref() {
                return Ok(Prepared::Constant(found));
            }
        }
        Ok(Prepared::Recent(Arc::new(made.expect("no slot took it"))))
    }

    pub(super) fn recent<T: Any + Send + Sync>(
        &self,
        key: String,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Prepared<'_, T>> {
        let lock = || self.recent.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (TypeId::of::<T>(), key);
        if let Some(found) = lock().get(&key).and_then(|held| Arc::clone(held).downcast().ok()) {
            return Ok(Prepared::Recent(found));
        }
        let made = Arc::new(make()?);
        let mut recent = lock();
        if recent.len() == Self::RECENT {
            recent.clear();
        }
        recent.insert(key, made.clone());
        Ok(Prepared::Recent(made))
    }
}

impl fmt::Debug for Site {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.def.fmt(f)
    }
}

/// Names an argument in an error.
struct Role(&'static FunctionDef, usize);

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(def, index) = self;
        write!(f, "argument {} ({}) of {}", index + 1, def.signature().parameter(*index).name, def.name())
    }
}
