//! The function library: a table with a row for each function, and a file for each family.
//!
//! A row holds the function's signature, from which the conversion of its arguments follows, and tells the analyzer
//! how it uses them. Bodies reach the evaluator only through [`Context`].

mod accessors;
mod aggregates;
mod arrays;
mod booleans;
mod charset;
mod civil_time;
mod collation;
mod context;
mod dates;
mod deep_equal;
mod diagnostics;
mod documents;
mod drafts;
mod extensions;
mod format;
mod higher_order;
mod json;
mod maps;
mod nodes;
mod numbers;
mod options;
mod qnames;
mod random;
mod regex;
mod result_tree;
#[cfg(test)]
pub(crate) mod samples;
mod sequences;
mod serialize;
mod sort;
mod strings;
mod surroundings;
mod table;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod uris;

use std::sync::LazyLock;

pub(crate) use context::{Context, Environment, Statics, Tracer};
#[cfg(test)]
pub(crate) use documents::LocalCopy;
pub(crate) use documents::Resources;
pub(crate) use format::DecimalFormat;
pub(crate) use regex::{Groups, Regex};
pub(crate) use table::*;

use crate::model::ns;

/// A title in the manual, and the rows under it.
type Family = (&'static str, fn() -> Vec<FunctionDef>);

const FAMILIES: &[Family] = &[
    // One a line, in the order of the manual.
    ("Accessors", accessors::rows),
    ("Nodes", nodes::rows),
    ("Booleans", booleans::rows),
    ("Numbers", numbers::rows),
    ("Sequences", sequences::rows),
    ("Aggregates", aggregates::rows),
    ("Strings", strings::rows),
    ("Regular expressions", regex::rows),
    ("Formatting", format::rows),
    ("URIs", uris::rows),
    ("QNames", qnames::rows),
    ("Dates, times and durations", dates::rows),
    ("Higher-order functions", higher_order::rows),
    ("Maps", maps::rows),
    ("Arrays", arrays::rows),
    ("JSON", json::rows),
    ("Documents and the environment", documents::rows),
    ("Serialization", serialize::rows),
    ("The context", surroundings::rows),
    ("Errors and tracing", diagnostics::rows),
    ("From the 2003 drafts", drafts::rows),
    ("From XSLT", extensions::xslt_rows),
    ("From Saxon", extensions::saxon_rows),
];

/// The `fn` namespace of the drafts of 2003.
const DRAFT_FN: &str = "http://www.w3.org/2003/05/xpath-functions";

static TABLE: LazyLock<Vec<Vec<FunctionDef>>> = LazyLock::new(|| FAMILIES.iter().map(|(_, rows)| rows()).collect());

/// Every row.
pub(crate) fn all() -> impl Iterator<Item = &'static FunctionDef> {
    TABLE.iter().flatten()
}

/// The rows with this name, whatever their arities. In `standard` mode there are no extensions.
pub(crate) fn named(uri: &str, local: &str, standard: bool) -> impl Iterator<Item = &'static FunctionDef> + use<> {
    let wanted = FunctionDef::spelling(if uri == DRAFT_FN && !standard { ns::FN } else { uri }, local);
    all().filter(move |row| row.names(standard).any(|name| Some(name) == wanted.as_deref()))
}

/// The row for a call with this many arguments.
pub(crate) fn find(uri: &str, local: &str, arity: usize, standard: bool) -> Option<&'static FunctionDef> {
    named(uri, local, standard).find(|row| row.signature().accepts(arity))
}

/// The same, extensions included.
pub(crate) fn lookup(uri: &str, local: &str, arity: usize) -> Option<&'static FunctionDef> {
    find(uri, local, arity, false)
}
