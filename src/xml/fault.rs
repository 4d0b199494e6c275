//! What goes wrong with an input. Positions are fields and never part of the text, so that callers can rebase them.

use std::fmt;

use super::LineColumn;

/// Why reading cannot go on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Fault {
    /// Bytes of the input, as UTF-8, before the fault.
    pub offset: u64,
    pub at: LineColumn,
    pub kind: FaultKind,
    /// One line, with no position and no flag.
    pub cause: String,
    /// The source that leads up to the fault, on one line, with bad bytes as `\xE9`. May be empty.
    pub excerpt: Box<str>,
    /// What would get past it.
    pub remedy: Option<Remedy>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaultKind {
    /// A well-formedness or namespace rule is broken.
    Malformed,
    /// The input ends inside a token or an element. More input could have mended it.
    Truncated,
    /// There is text, and no element at all.
    NotXml,
    /// Bytes that the encoding does not have, or an encoding that we do not know.
    Encoding,
    /// An entity is undeclared, or is outside the input.
    Entity,
    /// A DTD, an external entity or the input itself could not be read.
    Io,
    /// Depth, memory or entity amplification.
    Limit,
}

/// The option that gets past a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Remedy {
    Recover,
    /// Elements are still open at the end.
    RecoverOrFollow,
    Encoding,
    Dtd,
    External,
    Record,
    SkipErrors,
    DropStrict,
    MaxDepth,
    MaxMemory,
    Scanner,
}

impl Remedy {
    /// One line for the user, which names the flag.
    pub fn advice(self) -> &'static str {
        match self {
            Self::Recover => "--recover repairs this and goes on",
            Self::RecoverOrFollow => "--recover supplies the missing end tags; --follow waits for a file that grows",
            Self::Encoding => "--encoding LABEL names the real encoding; --recover replaces bad bytes",
            Self::Dtd => "--dtd FILE or --external reads the declarations; --recover keeps the reference as text",
            Self::External => "--external allows reading local files that the input refers to",
            Self::Record => "--record NAME reads the NAME elements and ignores what is between them",
            Self::SkipErrors => "--skip-errors skips damaged records; --rejects FILE also keeps them",
            Self::DropStrict => "this is accepted without --strict",
            Self::MaxDepth => "--max-depth N raises the limit",
            Self::MaxMemory => "--max-memory SIZE raises the limit",
            Self::Scanner => "the default --parser scanner accepts more",
        }
    }
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.at.line, self.at.column, self.cause)
    }
}

impl std::error::Error for Fault {}

/// Something that did not stop the reader.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Warning {
    pub offset: u64,
    pub at: LineColumn,
    pub kind: WarningKind,
    /// One line, with no position.
    pub message: String,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum WarningKind {
    /// Text outside every element was skipped. Raised once for an input.
    Banner,
    /// The input has no element and no text, or no record.
    Empty,
    /// One repair. Every repair is raised; it is for the caller to print only the first few.
    Repair,
    /// A damaged record raised no events. `bytes` is its source, as UTF-8 if the input was in another encoding.
    SkippedRecord { bytes: Vec<u8> },
}
