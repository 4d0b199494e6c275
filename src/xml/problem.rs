//! A fault before it has a line, a column and an excerpt.

use std::ops::Range;

use super::chars::char_end;
use super::{FaultKind, Remedy};

#[derive(Debug)]
pub(super) struct Problem {
    /// In the text being read: from the place to report, to the last character that it took to see the problem.
    pub span: Range<usize>,
    pub kind: FaultKind,
    pub cause: String,
    pub remedy: Option<Remedy>,
}

impl Problem {
    #[cold]
    pub fn new(kind: FaultKind, span: Range<usize>, cause: impl Into<String>, remedy: Option<Remedy>) -> Box<Self> {
        Box::new(Self { span, kind, cause: cause.into(), remedy })
    }

    /// A broken rule that recovery can repair.
    pub fn malformed(span: Range<usize>, cause: impl Into<String>) -> Box<Self> {
        Self::new(FaultKind::Malformed, span, cause, Some(Remedy::Recover))
    }

    /// A departure that only strict reading minds.
    pub fn departure(span: Range<usize>, cause: impl Into<String>) -> Box<Self> {
        Self::new(FaultKind::Malformed, span, cause, Some(Remedy::DropStrict))
    }

    pub fn expected(what: &str, text: &str, at: usize) -> Box<Self> {
        let found = text[at..].chars().next().map_or_else(|| "the end".to_owned(), |c| format!("{c:?}"));
        Self::malformed(at..char_end(text, at), format!("expected {what}, found {found}"))
    }

    pub fn illegal_character(text: &str, at: usize) -> Box<Self> {
        let code = text[at..].chars().next().map_or(0, u32::from);
        Self::malformed(at..char_end(text, at), format!("the character U+{code:04X} is not allowed in XML"))
    }

    pub fn illegal_reference(span: Range<usize>, code: u32) -> Box<Self> {
        let what = if code > 0x10FFFF { "a number beyond Unicode".to_owned() } else { format!("U+{code:04X}") };
        Self::malformed(span, format!("a reference to {what}, which is not allowed in XML"))
    }

    pub fn bare_ampersand(span: Range<usize>) -> Box<Self> {
        Self::malformed(span, "a bare '&' that starts no reference (it is written &amp;)")
    }

    pub fn out_of_memory(at: usize, what: &str, limit: usize) -> Box<Self> {
        let cause = format!("holding {what} takes more than the memory limit of {limit} bytes");
        Self::new(FaultKind::Limit, at..at, cause, Some(Remedy::MaxMemory))
    }

    pub fn too_deep(span: Range<usize>, limit: usize) -> Box<Self> {
        Self::new(FaultKind::Limit, span, format!("elements are nested more than {limit} deep"), Some(Remedy::MaxDepth))
    }

    /// Whether the input is at fault, so that repairing or skipping a part of it can help.
    pub fn is_damage(&self) -> bool {
        !matches!(self.kind, FaultKind::Limit | FaultKind::Io)
    }
}
