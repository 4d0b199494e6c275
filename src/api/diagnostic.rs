//! Errors and warnings.

use std::fmt;
use std::io;
use std::ops::{Deref, Range};
use std::sync::Arc;

use crate::input::Entry;
use crate::xml::{self, Fault, FaultKind, LineColumn};

/// A place in an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Position {
    /// From 1.
    pub line: u64,
    /// From 1, in characters.
    pub column: u64,
}

impl Position {
    /// With the name of the input, which for a concatenation is that of the part.
    pub(super) fn within(entry: &Entry, at: Option<LineColumn>) -> (&Arc<str>, Option<Self>) {
        let Some(at) = at else { return (&entry.name, None) };
        let (name, line, column) = entry.locate(at.line, at.column);
        (name, Some(Self { line, column }))
    }
}

/// A message with the places that it is about. [`Error`] and [`Warning`] dereference to one.
///
/// It displays as `INPUT:LINE:COLUMN: CODE: message`, less the parts that it lacks. The wording of messages may change
/// between releases; kinds, codes and positions do not.
#[derive(Clone, Debug, Default)]
pub struct Diagnostic {
    pub(super) message: String,
    pub(super) code: Option<String>,
    pub(super) help: Option<String>,
    pub(super) input: Option<Arc<str>>,
    pub(super) position: Option<Position>,
    pub(super) excerpt: Option<Box<str>>,
    pub(super) expression: Option<(Arc<str>, Range<usize>)>,
}

impl Diagnostic {
    pub(super) fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), ..Self::default() }
    }

    pub(super) fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub(super) fn within(self, entry: &Entry, at: Option<LineColumn>) -> Self {
        let (name, position) = Position::within(entry, at);
        Self { input: Some(Arc::clone(name)), position, ..self }
    }

    /// What happened, with no position and no code.
    pub fn message(&self) -> &str {
        &self.message
    }

    /// W3C's code, such as `FORG0001`, or the name given to `fn:error`.
    pub fn code(&self) -> Option<&str> {
        self.code.as_deref()
    }

    /// A likely mend. It names options by their command-line flags.
    pub fn help(&self) -> Option<&str> {
        self.help.as_deref()
    }

    /// The name of the input.
    pub fn input(&self) -> Option<&str> {
        self.input.as_deref()
    }

    /// The place in the input.
    pub fn position(&self) -> Option<Position> {
        self.position
    }

    /// The input that leads up to a fault, on one line, with bad bytes as `\xE9`.
    pub fn excerpt(&self) -> Option<&str> {
        self.excerpt.as_deref()
    }

    /// The text of an expression, and the bytes of it that are meant.
    pub fn expression(&self) -> Option<(&str, Range<usize>)> {
        self.expression.as_ref().map(|(text, span)| (&**text, span.clone()))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.input, self.position) {
            (Some(input), Some(Position { line, column })) => write!(f, "{input}:{line}:{column}: ")?,
            (Some(input), None) => write!(f, "{input}: ")?,
            (None, _) => {}
        }
        if let Some(code) = &self.code {
            write!(f, "{code}: ")?;
        }
        f.write_str(&self.message)
    }
}

/// Why a query could not be built, or a run could not go on.
#[derive(Debug)]
pub struct Error(Box<(ErrorKind, Diagnostic, Option<io::Error>)>);

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An expression is not valid.
    Expression,
    /// An option is not valid, or does not go with another.
    Usage,
    /// An expression failed on the data.
    Evaluation,
    /// The input is not well-formed XML.
    Malformed,
    /// The input ends too soon.
    Truncated,
    /// The input could not be opened, read or decompressed.
    Read,
    /// The results could not be written.
    Write,
    /// A limit on memory, depth or entity expansion was passed, or a bounded run was refused.
    Limit,
    /// A checkpoint is damaged, in use, from a newer release or for another query, or could not be saved.
    Checkpoint,
    /// A [`Split`](crate::Split) does not end in the state that the next one starts in.
    Split,
    /// The run was [cancelled](crate::Options::cancel_on).
    Cancelled,
}

impl Error {
    pub(super) fn new(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        Self(Box::new((kind, diagnostic, None)))
    }

    pub(super) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, Diagnostic::new(message))
    }

    pub(super) fn read(input: &Arc<str>, cause: io::Error) -> Self {
        let diagnostic = Diagnostic { input: Some(Arc::clone(input)), ..Diagnostic::new(cause.to_string()) };
        Self(Box::new((ErrorKind::Read, diagnostic, Some(cause))))
    }

    #[cold]
    pub(super) fn write(cause: io::Error) -> Self {
        if cause.kind() == io::ErrorKind::InvalidInput {
            return Self::usage(cause.to_string());
        }
        Self(Box::new((ErrorKind::Write, Diagnostic::new(format!("cannot write the results: {cause}")), Some(cause))))
    }

    pub(super) fn fault(fault: Fault, entry: &Entry) -> Self {
        let kind = match fault.kind {
            FaultKind::Truncated => ErrorKind::Truncated,
            FaultKind::Io => ErrorKind::Read,
            FaultKind::Limit => ErrorKind::Limit,
            FaultKind::Malformed | FaultKind::NotXml | FaultKind::Encoding | FaultKind::Entity => ErrorKind::Malformed,
        };
        let help = fault.remedy.map(|remedy| remedy.advice().into());
        let excerpt = Some(fault.excerpt).filter(|excerpt| !excerpt.is_empty());
        Self::new(kind, Diagnostic { help, excerpt, ..Diagnostic::new(fault.cause) }.within(entry, Some(fault.at)))
    }

    /// What it is about.
    pub fn kind(&self) -> ErrorKind {
        self.0.0
    }

    /// The reader's or writer's own error, if that is the cause.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.0.2.as_ref()
    }
}

impl Deref for Error {
    type Target = Diagnostic;

    fn deref(&self) -> &Diagnostic {
        &self.0.1
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.1.fmt(f)
    }
}

impl std::error::Error for Error {}

/// Something that did not stop a run, and that its user should hear of.
#[derive(Clone, Debug)]
pub struct Warning {
    kind: WarningKind,
    diagnostic: Diagnostic,
    record: Option<Vec<u8>>,
}

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// Text outside every element was skipped.
    StrayText,
    /// An input has no element, or no record.
    EmptyInput,
    /// One repair under [`Options::recover`](crate::Options::recover).
    Repair,
    /// A damaged record was skipped. [`Warning::record`] has its bytes.
    SkippedRecord,
    /// An item was dropped under [`QueryBuilder::skip_errors`](crate::QueryBuilder::skip_errors).
    SkippedItem,
    /// Files of a directory or an archive were not read, since they are not named `*.xml`.
    PassedOver,
    /// Nothing matched, but something would with another prefix or namespace.
    NearMiss,
    /// Cells that a spreadsheet would run as formulas were given a leading `'`.
    GuardedCells,
    /// A line from `fn:trace`.
    Trace,
    /// A followed file is missing, was rotated, truncated or replaced, or its writer started a new document.
    FileChange,
    /// A part of a followed file could not be read: a record was cut short, or bytes were gone too soon.
    Loss,
    /// Values had more digits than their Arrow or Parquet column.
    RoundedCells,
}

impl Warning {
    pub(super) fn new(kind: WarningKind, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic, record: None }
    }

    pub(super) fn from_reader(warning: xml::Warning, entry: &Entry) -> Self {
        let (kind, record) = match warning.kind {
            xml::WarningKind::Banner => (WarningKind::StrayText, None),
            xml::WarningKind::Empty => (WarningKind::EmptyInput, None),
            xml::WarningKind::Repair => (WarningKind::Repair, None),
            xml::WarningKind::SkippedRecord { bytes } => (WarningKind::SkippedRecord, Some(bytes)),
        };
        let at = (kind != WarningKind::EmptyInput).then_some(warning.at);
        Self { kind, diagnostic: Diagnostic::new(warning.message).within(entry, at), record }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The source of a skipped record, as UTF-8 if the input was in another encoding.
    pub fn record(&self) -> Option<&[u8]> {
        self.record.as_deref()
    }
}

impl Deref for Warning {
    type Target = Diagnostic;

    fn deref(&self) -> &Diagnostic {
        &self.diagnostic
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(f)
    }
}
