//! XPath's values: atomic types, sequences, maps, arrays, functions and the node arena.

mod error;
mod qname;
mod text;
mod tree;

pub(crate) use error::{Error, Result};
pub(crate) use qname::{QName, ns};
pub(crate) use text::Text;
pub(crate) use tree::*;
