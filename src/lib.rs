//! A streaming XPath 3.1 filter for XML of any size.
//!
//! Any expression, on a stream of any length, gives the answer that the whole tree would give, in the least memory
//! that the analyzer can prove is enough.
//!
//! ```
//! let query = xsift::Query::new("//event[@level = 'ERROR']/message/text()")?;
//! let log = "<event level='INFO'/><event level='ERROR'><message>disk full</message></event>";
//! for item in query.select(log.as_bytes()) {
//!     assert_eq!(item?.to_string(), "disk full");
//! }
//! # Ok::<(), xsift::Error>(())
//! ```
//!
//! Compile a [`Query`] once, give it [`Options`] if the defaults do not suit, and run it in one of these ways:
//!
//! | You have | You want | Use |
//! |---|---|---|
//! | any `Read` | an iterator | [`Query::select`] |
//! | files, directories, compressed data | a callback | [`Query::run`] |
//! | the same | a bounded channel | [`Query::spawn`] |
//! | the same | XML, JSON, CSV, TSV, Arrow or Parquet | [`Query::print`] |
//! | files that grow | any of those three | [`Options::follow`] |
//! | bytes that arrive in pieces | no I/O and no waiting | [`Query::feeder`] |
//! | an `xml-rs` reader | a callback | [`Query::run_events`] |
//!
//! Expressions see no file and no environment variable until [`Options`] allows it, and never the network.

mod api;
mod compile;
mod eval;
mod follow;
mod functions;
mod input;
mod model;
mod output;
mod plan;
#[cfg(test)]
#[path = "../tests/qt3/mod.rs"]
mod qt3;
mod stream;
mod syntax;
mod xml;

pub use api::*;
pub use rust_decimal::Decimal;
#[cfg(fuzzing)]
pub use xml::tests::fuzz;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct ReadmeExamples;
