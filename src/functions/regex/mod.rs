//! Functions that use regular expressions.

mod analyze;
mod classes;
mod engine;
mod replace;
#[cfg(test)]
mod tests;
mod translate;

pub(super) use classes::{digit_value, is_alphanumeric, is_combining_mark};
pub(crate) use engine::{Groups, Regex};

use super::strings::{collect, part_of, text};
use super::{Args, Context, FunctionDef, function};
use crate::model::{Result, Seq, lexical};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function(
            "fn:matches($input as xs:string?, $pattern as xs:string, $flags as xs:string := '') as xs:boolean",
            |args, _| Ok(regex(args, 2)?.is_match(args.str(0))?.into()),
        ),
        function(
            "fn:replace($input as xs:string?, $pattern as xs:string, $replacement as xs:string, \
             $flags as xs:string := '') as xs:string",
            replace::replace,
        ),
        function("fn:tokenize($input as xs:string?) as xs:string*", |args, context| {
            let text = text(args, 0);
            collect(&mut lexical::words(text).map(|word| Ok(part_of(text, word).into())), context)
        }),
        function(
            "fn:tokenize($input as xs:string?, $pattern as xs:string, $flags as xs:string := '') as xs:string*",
            tokenize,
        ),
        function(
            "fn:analyze-string($input as xs:string?, $pattern as xs:string, $flags as xs:string := '') \
             as element(fn:analyze-string-result)",
            analyze::analyze,
        )
        .impure(),
    ]
}

/// The pattern, which is always the second argument.
#[inline]
fn regex<'a>(args: &Args<'a>, flags: usize) -> Result<impl std::ops::Deref<Target = Regex> + use<'a>> {
    args.prepared(&[1, flags], || Regex::new(args.str(1), args.str(flags)))
}

fn tokenize(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (text, regex) = (text(args, 0), regex(args, 2)?);
    if args.str(1).is_empty() && !context.statics().standard {
        return collect(&mut text.matches(|_| true).map(|c| Ok(c.into())), context);
    }
    regex.must_advance()?;
    let mut next = (!text.is_empty()).then_some(0);
    let mut tokens = std::iter::from_fn(|| {
        let start = next?;
        Some(regex.find(text, start).map(|separator| {
            next = separator.as_ref().map(|separator| separator.end);
            text.slice(start..separator.map_or(text.len(), |separator| separator.start)).into()
        }))
    });
    collect(&mut tokens, context)
}
