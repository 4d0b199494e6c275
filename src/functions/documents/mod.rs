//! Functions that read files and the environment, as far as [`Resources`] allows, and that parse XML.

mod collection;
mod parse;
mod resources;
#[cfg(test)]
mod tests;
mod text_file;

#[cfg(test)]
pub(crate) use resources::LocalCopy;
pub(crate) use resources::Resources;

use super::strings::{collect, part_of};
use super::{Args, Context, FunctionDef, function};
use crate::model::{Atomic, Error, Item, Result, Seq, Text};

pub(super) fn rows() -> Vec<FunctionDef> {
    let reading = [
        function("fn:doc($uri as xs:string?) as document-node()?", |args, context| {
            Ok(Seq::optional(args.text(0).map(|uri| document(uri, context)).transpose()?))
        }),
        function("fn:doc-available($uri as xs:string?) as xs:boolean", |args, context| {
            args.text(0).map_or(Ok(false.into()), |uri| succeeds(document(uri, context).map(drop)))
        }),
        function("fn:collection($uri as xs:string? := ()) as item()*", |args, context| {
            let documents = members(args, context)?.iter().map(|uri| document(uri, context)).collect::<Result<_>>();
            documents.map_err(|error| error.with_help("`DIRECTORY?select=*.xml` takes only some of the files"))
        }),
        function("fn:uri-collection($uri as xs:string? := ()) as xs:anyURI*", |args, context| {
            Ok(members(args, context)?.iter().map(|uri| Atomic::AnyUri(uri.as_str().into())).collect())
        }),
        function(
            "fn:unparsed-text($href as xs:string?, $encoding as xs:string := 'UTF-8') as xs:string?",
            |args, context| Ok(Seq::optional(unparsed_text(args, context)?)),
        ),
        function(
            "fn:unparsed-text-lines($href as xs:string?, $encoding as xs:string := 'UTF-8') as xs:string*",
            |args, context| {
                let text = unparsed_text(args, context)?.unwrap_or_default();
                collect(&mut text_file::lines(&text).map(|line| Ok(part_of(&text, line).into())), context)
            },
        ),
        function(
            "fn:unparsed-text-available($href as xs:string?, $encoding as xs:string := 'UTF-8') as xs:boolean",
            |args, context| {
                if args.seq(0).is_empty() { Ok(false.into()) } else { succeeds(unparsed_text(args, context).map(drop)) }
            },
        ),
        function("fn:environment-variable($name as xs:string) as xs:string?", |args, context| {
            Ok(Seq::optional(context.environment().resources.variables().get(args.str(0)).map(String::as_str)))
        }),
        function("fn:available-environment-variables() as xs:string*", |_, context| {
            Ok(context.environment().resources.variables().keys().map(String::as_str).collect())
        }),
    ];
    let others = [
        function("fn:parse-xml($arg as xs:string?) as document-node(element(*))?", parse::parse_xml).impure(),
        function("fn:parse-xml-fragment($arg as xs:string?) as document-node()?", parse::parse_fragment).impure(),
        function("fn:transform($options as map(*)) as map(*)", |_, _| {
            Err(Error::new("FOXT0001", "there is no XSLT processor"))
        }),
        function("fn:load-xquery-module($uri as xs:string, $options as map(*) := map {}) as map(*)", |_, _| {
            Err(Error::new("FOQM0006", "there is no XQuery processor"))
        }),
    ];
    reading.into_iter().map(FunctionDef::at_run_time).chain(others).collect()
}

fn document(uri: &str, context: &dyn Context) -> Result<Item> {
    document_from(context.statics().base_uri.as_deref(), uri, context)
}

/// The document node of what `reference` names, seen from `base`.
pub(super) fn document_from(base: Option<&str>, reference: &str, context: &dyn Context) -> Result<Item> {
    let uri = resources::absolute(base, reference, "FODC0005")?;
    Ok(context.environment().resources.document(&uri, context)?.root().into())
}

fn members(args: &Args<'_>, context: &dyn Context) -> Result<std::sync::Arc<[String]>> {
    let base = context.statics().base_uri.as_deref();
    let uri = args.text(0).map(|reference| resources::absolute(base, reference, "FODC0004")).transpose()?;
    context.environment().resources.collection(uri, context)
}

fn unparsed_text(args: &Args<'_>, context: &dyn Context) -> Result<Option<Text>> {
    let Some(href) = args.text(0) else { return Ok(None) };
    let file = context.environment().resources.text(href, args.text(1).map(Text::as_str), context)?;
    match file.stray {
        Some(c) => Err(Error::new("FOUT1190", format!("{href} holds U+{:04X}, which XML lacks", u32::from(c)))),
        None => Ok(Some(file.text)),
    }
}

fn succeeds(outcome: Result<()>) -> Result<Seq> {
    match outcome {
        Err(error) if error.is_pending() || error.is_fatal() => Err(error),
        _ => Ok(outcome.is_ok().into()),
    }
}
