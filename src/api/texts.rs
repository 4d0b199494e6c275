//! The texts of a query's expressions, and the way from a span back to one of them.

use std::ops::Range;
use std::sync::Arc;

use super::{Diagnostic, Error, ErrorKind};
use crate::compile::{Expr, Span, with_stack};
use crate::model::{self, ns};

/// Spans below this are still relative to the text being compiled.
const FIRST_START: usize = 1 << 30;

/// The texts lie end to end in one space of offsets, so a span says which it is in, however expressions are combined.
#[derive(Default)]
pub(super) struct Texts(Vec<(usize, Arc<str>)>);

impl Texts {
    /// Takes in what the compiler made of `text`, and moves its spans into the common space.
    pub fn adopt(&mut self, text: &str, compiled: model::Result<Expr>) -> Result<Expr, Error> {
        fn shift(expr: &mut Expr, by: usize) {
            if expr.span.start < FIRST_START {
                expr.span = expr.span.start + by..expr.span.end + by;
            }
            with_stack(|| expr.operands_mut().into_iter().for_each(|(operand, _)| shift(operand, by)));
        }

        let start = self.0.last().map_or(FIRST_START, |(start, text)| start + text.len() + 1);
        self.0.push((start, text.into()));
        let mut expr = compiled.map_err(|error| {
            let span = error.failure().and_then(|failure| failure.span.clone());
            let expression = span.and_then(|span| self.find(&(span.start + start..span.end + start)));
            Error::new(ErrorKind::Expression, Diagnostic { expression, ..self.describe(&error) })
        })?;
        shift(&mut expr, start);
        Ok(expr)
    }

    /// The text that holds `span`, and its bytes there.
    pub fn find(&self, span: &Span) -> Option<(Arc<str>, Range<usize>)> {
        let (start, text) = &self.0[self.0.partition_point(|(start, _)| *start <= span.start).checked_sub(1)?];
        let local = span.start - start..span.end.saturating_sub(*start).min(text.len());
        text.get(local.clone()).map(|_| (Arc::clone(text), local))
    }

    /// A message about a part of an expression.
    pub fn about(&self, span: &Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { expression: self.find(span), ..Diagnostic::new(message) }
    }

    pub fn describe(&self, error: &model::Error) -> Diagnostic {
        let Some(failure) = error.failure() else { return Diagnostic::new(error.to_string()) };
        let code = if failure.code.uri() == ns::ERR { failure.code.local() } else { failure.code.written() };
        Diagnostic {
            code: Some(code.into()),
            help: failure.help.clone(),
            expression: failure.span.as_ref().and_then(|span| self.find(span)),
            ..Diagnostic::new(&failure.message)
        }
    }
}
