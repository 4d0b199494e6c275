//! The machinery behind the function table: rows, their signatures, and calls of them.

mod args;
mod convert;
mod fold;
mod native;
mod row;
mod signature;
mod site;

pub(crate) use args::Args;
pub(crate) use convert::convert;
pub(crate) use fold::{Fold, FoldMaker, StartFold};
pub(crate) use native::{Native, call};
pub(crate) use row::{FunctionDef, Idiom, StringTest, Usage, folding, function};
pub(crate) use signature::{Omitted, Signature};
pub(crate) use site::Site;
