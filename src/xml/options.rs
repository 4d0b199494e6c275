//! How to read an input.

use std::path::PathBuf;

use super::{Backend, Encoding};

/// Which event source reads the input.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Parser {
    #[default]
    Scanner,
    /// Needs to pull its input, so it is driven by `read_xml_rs` and a [`Reader`](super::Reader) ignores this choice.
    XmlRs,
}

#[derive(Clone, Debug)]
pub(crate) struct ReadOptions {
    /// Exactly one namespace-well-formed document.
    pub strict: bool,
    /// Repair what can be repaired, with a warning each time.
    pub recover: bool,
    /// Read only the elements with this name as written, as top-level elements, and ignore the bytes between.
    pub record: Option<String>,
    /// Under `record`, a damaged record is a warning that carries its bytes, and not a fault.
    pub skip_damaged: bool,
    /// The input is element content: text at the top level is reported, and no element is needed.
    pub fragment: bool,
    /// Overrides the byte-order mark and every declaration.
    pub encoding: Option<Encoding>,
    /// The external subset of every document in the input.
    pub dtd: Option<PathBuf>,
    /// Local external DTDs and entities may be read.
    pub external: bool,
    /// The input's own path, which relative system identifiers start from. Without one: the working directory.
    pub base: Option<PathBuf>,
    pub parser: Parser,
    pub max_depth: usize,
    /// The most bytes that the reader may hold: an unfinished token or record, open names, the DTD.
    pub max_memory: usize,
    /// Overrides the choice of vector instructions, if the processor has them.
    pub backend: Option<Backend>,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            strict: false,
            recover: false,
            record: None,
            skip_damaged: false,
            fragment: false,
            encoding: None,
            dtd: None,
            external: false,
            base: None,
            parser: Parser::Scanner,
            max_depth: 10_000,
            max_memory: 2 << 30,
            backend: None,
        }
    }
}
