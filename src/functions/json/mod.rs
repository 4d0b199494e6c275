//! JSON to maps and arrays, and to and from its XML representation (F&O 17.4 and 17.5).

mod from_xml;
mod reader;
#[cfg(test)]
mod tests;
mod to_value;
mod to_xml;
mod unescape;

use super::options::Options;
use super::{FunctionDef, Usage, function};
use crate::model::{Error, Result, Seq, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:parse-json($json as xs:string?, $options as map(*) := map {}) as item()?", |args, context| {
            args.text(0).map_or(Ok(Seq::EMPTY), |json| to_value::parse(json, Options::new(args, 1), context))
        }),
        function("fn:json-doc($href as xs:string?, $options as map(*) := map {}) as item()?", |args, context| {
            let Some(href) = args.text(0) else { return Ok(Seq::EMPTY) };
            let json = context.environment().resources.text(href, None, context)?.text;
            to_value::parse(&json, Options::new(args, 1), context)
        })
        .at_run_time(),
        function(
            "fn:json-to-xml($json as xs:string?, $options as map(*) := map {}) as document-node()?",
            |args, context| {
                args.text(0).map_or(Ok(Seq::EMPTY), |json| to_xml::parse(json, Options::new(args, 1), context))
            },
        )
        .impure(),
        function("fn:xml-to-json($input as node()?, $options as map(*) := map {}) as xs:string?", |args, context| {
            let indent = Options::new(args, 1).flag("indent")?;
            Ok(Seq::optional(args.node(0).map(|node| from_xml::write(node, indent, context)).transpose()?))
        })
        .uses(0, Usage::Subtree),
    ]
}

/// What becomes of a key that an object has twice.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Duplicates {
    Reject,
    UseFirst,
    UseLast,
    Retain,
}

impl Duplicates {
    /// The default is the first of `allowed`.
    fn from_options(options: Options<'_>, allowed: [(&str, Self); 3]) -> Result<Self> {
        let Some(chosen) = options.text("duplicates")? else { return Ok(allowed[0].1) };
        allowed.into_iter().find(|(name, _)| *name == &*chosen).map(|(_, policy)| policy).ok_or_else(|| {
            let allowed = allowed.map(|(name, _)| name).join(", ");
            Error::new("FOJS0005", format!("\"duplicates\" must be one of {allowed}, but found {}", quoted(&chosen)))
        })
    }

    /// Whether the later value is wanted.
    fn admits(self, key: &str) -> Result<bool> {
        match self {
            Self::Reject => Err(Error::new("FOJS0003", format!("a JSON object has the key {} twice", quoted(key)))),
            _ => Ok(self != Self::UseFirst),
        }
    }
}
