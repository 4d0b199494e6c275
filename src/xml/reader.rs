//! The reader's signatures. The bodies follow.

use std::io::Read;
use std::ops::ControlFlow;

use super::{Fault, Handler, LineColumn, ReadOptions};

/// A set of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Backend {
    Scalar,
}

impl Backend {
    /// Those that this processor has, slowest first.
    pub fn available() -> Vec<Self> {
        vec![Self::Scalar]
    }
}

/// A character encoding.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Encoding;

impl Encoding {
    pub fn for_label(_label: &str) -> Option<Self> {
        Some(Self)
    }
}

/// All that a reader knows between two tokens, without offsets or line numbers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Context;

/// Is fed one input in any chunking, and raises events as soon as their last byte is in.
pub(crate) struct Reader;

impl Reader {
    pub fn new(_options: &ReadOptions) -> Self {
        Self
    }

    /// A reader that stands where `context` was taken, and counts on from `offset` and `at`.
    pub fn resume(_options: &ReadOptions, _context: &Context, _offset: u64, _at: LineColumn) -> Self {
        Self
    }

    pub fn feed(&mut self, _bytes: &[u8], _handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        unimplemented!()
    }

    /// The input has ended.
    pub fn finish(&mut self, _handler: &mut impl Handler) -> Result<ControlFlow<()>, Fault> {
        unimplemented!()
    }

    /// `Some` between tokens, with nothing carried over.
    pub fn context(&self) -> Option<Context> {
        None
    }

    /// How far the input has been read into events.
    pub fn position(&self) -> (u64, LineColumn) {
        (0, LineColumn::START)
    }

    pub fn depth(&self) -> usize {
        0
    }

    /// As written, outermost first.
    pub fn open_names(&self) -> impl Iterator<Item = &str> {
        std::iter::empty()
    }

    /// Whether a block read from a [`Context`] gives exactly what reading on would give.
    pub fn is_splittable(&self) -> bool {
        false
    }

    /// The bytes that the reader holds now.
    pub fn held_bytes(&self) -> usize {
        0
    }
}

/// Reads a whole input that is already text, so any declared encoding is ignored.
pub(crate) fn parse_str(_text: &str, _options: &ReadOptions, _handler: &mut impl Handler) -> Result<(), Fault> {
    unimplemented!()
}

/// Reads `text` as an external parsed entity, strictly, and reports its top-level text too.
pub(crate) fn parse_fragment(_text: &str, _handler: &mut impl Handler) -> Result<(), Fault> {
    unimplemented!()
}

/// Drives `handler` from a reader that the caller has set up.
pub(crate) fn read_events<R: Read>(
    _events: ::xml::EventReader<R>,
    _options: &ReadOptions,
    _handler: &mut impl Handler,
) -> Result<ControlFlow<()>, Fault> {
    unimplemented!()
}

/// Reads a whole input with xml-rs. A batch ends before each read from `input`, so results never wait on it.
pub(crate) fn read_xml_rs(
    _input: &mut dyn Read,
    _options: &ReadOptions,
    _handler: &mut impl Handler,
) -> Result<ControlFlow<()>, Fault> {
    unimplemented!()
}
