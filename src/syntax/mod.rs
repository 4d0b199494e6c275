//! Expression text to a syntax tree with spans.
//!
//! XPath reserves no word, so the lexer only cuts the text into names, literals and symbols, and the parser decides
//! from where it stands whether `div` is an operator or an element. Names are left as written for `compile` to resolve.

mod ast;
mod lexer;
mod operators;
mod parser;
mod paths;
mod primary;
#[cfg(test)]
mod tests;
mod types;

pub(crate) use ast::*;
pub(crate) use lexer::is_ncname;

/// The tallest syntax tree. Every later pass recurses over it, and must fit a 2 MiB stack when not optimised.
///
/// Lists joined by `,`, `or`, `and`, `|` or `||` are flat, so their length is free.
pub(crate) const MAX_NESTING: usize = 160;

/// The edition of the grammar.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    V2_0,
    V3_0,
    #[default]
    V3_1,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Self::V2_0 => "2.0",
            Self::V3_0 => "3.0",
            Self::V3_1 => "3.1",
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dialect {
    pub level: Level,
    /// Whether `declare` may precede the expression, as in XQuery.
    pub prolog: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SyntaxError {
    /// One of W3C's codes.
    pub code: &'static str,
    pub message: String,
    pub span: Span,
    /// A likely mend.
    pub help: Option<String>,
}

type Result<T> = std::result::Result<T, Box<SyntaxError>>;

impl SyntaxError {
    fn new(span: Span, message: impl Into<String>) -> Box<Self> {
        Box::new(Self { code: "XPST0003", message: message.into(), span, help: None })
    }

    fn with_help(mut self: Box<Self>, help: impl Into<String>) -> Box<Self> {
        self.help = Some(help.into());
        self
    }
}

pub(crate) fn parse(text: &str, dialect: Dialect) -> Result<Module<'_>> {
    parser::Parser::new(text, dialect)?.module()
}

/// Parses a text that is nothing but a name.
pub(crate) fn parse_name(text: &str) -> Option<Name<'_>> {
    let mut parser = parser::Parser::new(text, Dialect::default()).ok()?;
    parser.name("a name").ok().filter(|_| parser.end().is_ok())
}
