//! Bytes to events.
//!
//! A [`Reader`] decodes its input (`decode`) and hands windows of text to the scanner (`scan`), which checks them
//! and calls a [`Handler`]. `xml_rs` drives the same handler from another parser.

mod budget;
mod chars;
mod decode;
mod dtd;
mod elements;
mod encoding;
mod event;
mod fault;
mod lines;
mod misc;
mod namespaces;
mod options;
mod problem;
mod reader;
mod scan;
mod sieve;
mod simd;
mod sink;
mod tag;
#[cfg(any(test, fuzzing))]
pub(crate) mod tests;
mod xml_rs;

pub(crate) use chars::is_same_text;
pub(crate) use encoding::{ByteOrder, Encoding};
pub(crate) use event::*;
pub(crate) use fault::{Fault, FaultKind, Remedy, Warning, WarningKind};
pub(crate) use options::{Parser, ReadOptions};
pub(crate) use reader::{Reader, parse_fragment, parse_str};
pub(crate) use scan::Context;
pub(crate) use sieve::Sieve;
pub(crate) use simd::Backend;
pub(crate) use sink::Deaf;
pub(crate) use xml_rs::{read_events, read_xml_rs};
