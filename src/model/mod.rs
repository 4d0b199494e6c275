//! XPath's values: atomic types, sequences, maps, arrays, functions and the node arena.

mod arithmetic;
mod array;
mod atomic;
mod atomic_type;
mod cast;
mod collation;
mod comparand;
mod compare;
mod datetime;
mod distinct;
mod duration;
mod error;
mod function;
mod item;
pub(crate) mod json;
mod key;
pub(crate) mod lexical;
mod map;
pub(crate) mod markup;
mod namespaces;
pub(crate) mod number;
mod qname;
mod seq;
mod sequence_type;
#[cfg(test)]
mod tests;
mod text;
mod tree;
pub(crate) mod uri;

pub(crate) use arithmetic::ArithmeticOp;
pub(crate) use array::{Array, RowBatch};
pub(crate) use atomic::{Atomic, quoted};
pub(crate) use atomic_type::AtomicType;
pub(crate) use cast::untyped_to_double;
pub(crate) use collation::Collation;
#[cfg(feature = "icu")]
pub(crate) use collation::Collator;
pub(crate) use comparand::Comparand;
pub(crate) use compare::{CompareOp, Relation, Rules};
pub(crate) use datetime::DateTime;
pub(crate) use distinct::DistinctSet;
pub(crate) use duration::Duration;
pub(crate) use error::{Error, Result};
pub(crate) use function::{Callable, Function};
pub(crate) use item::{Depth, Item, is_untyped, not_a_condition, typed_value};
pub(crate) use key::Key;
pub(crate) use map::{Map, MapBuilder};
pub(crate) use namespaces::Namespaces;
use number::Invalid;
pub(crate) use qname::{QName, ns};
pub(crate) use seq::{Seq, SeqBuilder};
pub(crate) use sequence_type::{FunctionType, ItemType, Occurrence, SequenceType};
pub(crate) use text::Text;
pub(crate) use tree::*;

// Values are moved about for every record, so their size shows in the speed of the whole tool.
#[cfg(target_pointer_width = "64")]
const _: () = assert!(size_of::<Item>() <= 32 && size_of::<Seq>() <= 32);
