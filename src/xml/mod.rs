//! Bytes to events.

mod event;
mod fault;
mod options;
mod reader;

pub(crate) use event::*;
pub(crate) use fault::{Fault, FaultKind, Remedy, Warning, WarningKind};
pub(crate) use options::{Parser, ReadOptions};
pub(crate) use reader::{Backend, Context, Encoding, Reader, parse_fragment, parse_str, read_events, read_xml_rs};
