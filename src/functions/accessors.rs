//! The properties of one node or item.

use std::fmt::Write;

use super::{Args, Context, FunctionDef, Idiom, Usage, function};
use crate::model::{Atomic, Axis, Item, NodeKind, NodeRef, QName, Result, Seq, Text, ns, uri};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:string($arg as item()? := .) as xs:string", string).uses(0, Usage::Atomizes),
        function("fn:data($arg as item()* := .) as xs:anyAtomicType*", |args, _| args.seq(0).atomize())
            .uses(0, Usage::Atomizes)
            .lazy()
            .is(Idiom::Data),
        function("fn:number($arg as xs:anyAtomicType? := .) as xs:double", to_number),
        function("fn:node-name($arg as node()? := .) as xs:QName?", |args, _| Ok(Seq::optional(name(args).cloned())))
            .inspects(0),
        function("fn:name($arg as node()? := .) as xs:string", |args, _| Ok(name_part(args, QName::written).into()))
            .inspects(0)
            .is(Idiom::Name),
        function(
            "fn:local-name($arg as node()? := .) as xs:string",
            |args, _| Ok(name_part(args, QName::local).into()),
        )
        .inspects(0)
        .is(Idiom::LocalName),
        function("fn:namespace-uri($arg as node()? := .) as xs:anyURI", namespace_uri)
            .inspects(0)
            .is(Idiom::NamespaceUri),
        function("fn:nilled($arg as node()? := .) as xs:boolean?", nilled).inspects(0),
        function("fn:base-uri($arg as node()? := .) as xs:anyURI?", base_uri).uses(0, Usage::Ancestors),
        function("fn:document-uri($arg as node()? := .) as xs:anyURI?", document_uri).inspects(0),
        function("fn:lang($testlang as xs:string?, $node as node() := .) as xs:boolean", lang)
            .uses(1, Usage::Ancestors),
        function("fn:has-children($node as node()? := .) as xs:boolean", has_children).uses(0, Usage::Children),
        function("fn:path($arg as node()? := .) as xs:string?", path).uses(0, Usage::Path),
        function("fn:generate-id($arg as node()? := .) as xs:string", generate_id)
            .inspects(0)
            .alias("saxon:generate-id"),
    ]
}

fn string(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    args.item(0).map_or(Ok(Text::EMPTY), Item::string_value).map(Seq::from)
}

fn to_number(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(args.atomic(0).map_or(f64::NAN, Atomic::number).into())
}

/// The default namespace's node has no name.
fn name<'a>(args: &Args<'a>) -> Option<&'a QName> {
    args.node(0)?.name().filter(|name| !name.written().is_empty())
}

fn name_part(args: &Args<'_>, part: fn(&QName) -> &str) -> Text {
    name(args).map_or("", part).into()
}

fn namespace_uri(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Atomic::AnyUri(name_part(args, QName::uri)).into())
}

/// Only validation can make an element nilled.
fn nilled(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(args.node(0).filter(|node| node.kind() == NodeKind::Element).map(|_| false)))
}

fn base_uri(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(
        args.node(0)
            .filter(|node| node.kind() != NodeKind::Namespace)
            .and_then(uri::base_of)
            .map(|uri| Atomic::AnyUri(uri.into())),
    ))
}

fn document_uri(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let document = args.node(0).filter(|node| node.kind() == NodeKind::Document);
    let uri = document.and_then(|document| document.tree().origin().document_uri.as_deref());
    Ok(Seq::optional(uri.map(|uri| Atomic::AnyUri(uri.into()))))
}

fn lang(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let mut attributes = args.node(1).into_iter().flat_map(NodeRef::lineage).flat_map(NodeRef::attributes);
    let nearest = attributes.find(|attribute| attribute.name().is_some_and(|name| name.written() == "xml:lang"));
    let is_wanted = |language: &str| {
        let mut rest = language.chars().flat_map(char::to_lowercase);
        args.str(0).chars().flat_map(char::to_lowercase).all(|wanted| rest.next() == Some(wanted))
            && matches!(rest.next(), None | Some('-'))
    };
    Ok(nearest.map(NodeRef::string_so_far).is_some_and(is_wanted).into())
}

fn has_children(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    match args.node(0) {
        Some(node) if node.children().next().is_some() => Ok(true.into()),
        Some(node) => node.settled(Axis::Child).map(|()| false.into()),
        None => Ok(false.into()),
    }
}

fn path(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let Some(node) = args.node(0) else { return Ok(Seq::EMPTY) };
    let mut steps: Vec<NodeRef<'_>> = node.lineage().collect();
    let in_document = steps.pop().is_some_and(|root| root.kind() == NodeKind::Document);
    let mut path = if in_document { String::new() } else { format!("Q{{{}}}root()", ns::FN) };
    for step in steps.into_iter().rev() {
        let (uri, local) = step.name().map_or(("", ""), |name| (name.uri(), name.local()));
        _ = match step.kind() {
            NodeKind::Element => write!(path, "/Q{{{uri}}}{local}[{}]", step.ordinal()),
            NodeKind::Attribute if uri.is_empty() => write!(path, "/@{local}"),
            NodeKind::Attribute => write!(path, "/@Q{{{uri}}}{local}"),
            NodeKind::Namespace if local.is_empty() => write!(path, "/namespace::*[Q{{{}}}local-name()=\"\"]", ns::FN),
            NodeKind::Namespace => write!(path, "/namespace::{local}"),
            kind => write!(path, "/{}({local})[{}]", kind.keyword(), step.ordinal()),
        };
    }
    Ok(if path.is_empty() { "/".into() } else { path.into() })
}

/// Spelled from the node's place in its input, so that it is the same however the input is read.
fn generate_id(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let Some(key) = args.node(0).map(NodeRef::key) else { return Ok("".into()) };
    let mut id = format!("d{}", key.tree);
    if let Some(place) = key.place {
        _ = write!(id, "b{}", place.offset);
        for (letter, number) in [('r', place.rank), ('n', key.namespace)] {
            if number > 0 {
                _ = write!(id, "{letter}{number}");
            }
        }
    }
    Ok(id.into())
}
