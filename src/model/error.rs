//! XPath's static and dynamic errors.

use std::fmt;
use std::ops::Range;

use super::{NodeKind, NodeRef, QName, ns};
use crate::xml::{LineColumn, Place};

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an expression has no value: a failure, or that the input read so far does not settle it yet.
///
/// Whoever recovers from errors must let [`Error::PENDING`] and [fatal](Error::is_fatal) ones through.
#[derive(Clone, Debug)]
pub(crate) struct Error(Option<Box<Failure>>);

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub code: QName,
    pub message: String,
    /// The bytes of the expression at fault.
    pub span: Option<Range<usize>>,
    /// The input node at fault.
    pub place: Option<Place>,
    /// Where that is, once somebody has looked it up.
    pub at: Option<LineColumn>,
    /// A likely mend.
    pub help: Option<String>,
}

impl Error {
    /// The answer depends on input that has not arrived. It costs no allocation.
    pub const PENDING: Self = Self(None);

    /// A failure with one of W3C's codes, such as `FORG0001`.
    #[cold]
    pub fn new(code: &'static str, message: impl Into<String>) -> Self {
        Self::with_code(QName::new("err", ns::ERR, code), message)
    }

    #[cold]
    pub fn with_code(code: QName, message: impl Into<String>) -> Self {
        Self(Some(Box::new(Failure { code, message: message.into(), span: None, place: None, at: None, help: None })))
    }

    /// A limit of this implementation was passed.
    pub fn limit(message: impl Into<String>) -> Self {
        Self::new("XPDY0130", message)
    }

    pub fn is_pending(&self) -> bool {
        self.0.is_none()
    }

    /// Limits end a run even when it skips errors.
    pub fn is_fatal(&self) -> bool {
        self.has_code("XPDY0130")
    }

    pub fn has_code(&self, code: &str) -> bool {
        self.failure().is_some_and(|failure| failure.code.local() == code && failure.code.uri() == ns::ERR)
    }

    pub fn failure(&self) -> Option<&Failure> {
        self.0.as_deref()
    }

    /// Blames a part of the expression, unless a smaller part already is.
    pub fn at(self, span: Range<usize>) -> Self {
        self.amend(|failure| _ = failure.span.get_or_insert(span))
    }

    /// Blames an input node, unless a nearer one already is.
    pub fn on(self, place: Place) -> Self {
        self.amend(|failure| _ = failure.place.get_or_insert(place))
    }

    /// Blames a node, if it is one of the run's input.
    pub fn on_node(self, node: NodeRef<'_>) -> Self {
        if node.tree().origin().id != 0 || node.kind() == NodeKind::Document {
            return self;
        }
        self.on(node.place()).located(|place| node.line_column().filter(|_| place == node.place()))
    }

    /// Looks up the line and column of the node at fault, unless they are known.
    pub fn located(self, locate: impl FnOnce(Place) -> Option<LineColumn>) -> Self {
        self.amend(|failure| failure.at = failure.at.or_else(|| failure.place.and_then(locate)))
    }

    /// Says in the message what was being worked out: "argument 1 of fn:abs".
    pub fn within(self, role: &dyn fmt::Display) -> Self {
        self.amend(|failure| failure.message = format!("{}, in {role}", failure.message))
    }

    pub fn with_help(self, help: impl Into<String>) -> Self {
        self.amend(|failure| failure.help = Some(help.into()))
    }

    /// The same failure under another code, for callers whose specification names their own.
    pub fn recode(self, code: &'static str) -> Self {
        if self.is_fatal() { self } else { self.amend(|failure| failure.code = QName::new("err", ns::ERR, code)) }
    }

    fn amend(mut self, change: impl FnOnce(&mut Failure)) -> Self {
        if let Some(failure) = &mut self.0 {
            change(failure);
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.failure() {
            Some(failure) => write!(f, "{}: {}", failure.code.local(), failure.message),
            None => f.write_str("the input read so far does not settle the answer"),
        }
    }
}
