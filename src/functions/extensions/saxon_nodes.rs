//! Saxon's functions on nodes.

use std::collections::BTreeSet;
use std::fmt::Write;

use crate::functions::strings::xml_char;
use crate::functions::{Args, Context, FunctionDef, Usage, function};
use crate::model::{
    Error, Item, NodeKind, NodeRef, Origin, QName, Result, Seq, TreeBuilder, lexical, markup, ns, quoted,
};
use crate::xml::LineColumn;

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("saxon:line-number($node as node()? := .) as xs:integer?", |args, _| locate(args, |at| at.line))
            .uses(0, Usage::Line),
        function("saxon:column-number($node as node()? := .) as xs:integer?", |args, _| locate(args, |at| at.column))
            .uses(0, Usage::Line),
        function("saxon:system-id($node as node()? := .) as xs:string?", |args, _| {
            Ok(Seq::optional(args.node(0).and_then(|node| node.tree().origin().base_uri.as_deref())))
        })
        .inspects(0),
        function("saxon:path($node as node()? := .) as xs:string?", |args, _| {
            Ok(Seq::optional(args.node(0).map(path)))
        })
        .uses(0, Usage::Path),
        function("saxon:has-same-nodes($left as node()*, $right as node()*) as xs:boolean", |args, _| {
            let keys =
                |index| args.seq(index).iter().filter_map(|item| Some(item.as_node()?.key())).collect::<BTreeSet<_>>();
            Ok((keys(0) == keys(1)).into())
        })
        .inspects(0)
        .inspects(1),
        function("saxon:namespace-node($prefix as xs:string, $uri as xs:string) as namespace-node()", namespace_node)
            .impure(),
        function("saxon:type-annotation($item as item()?) as xs:QName?", |args, _| {
            Ok(Seq::optional(args.item(0).and_then(type_annotation).map(|local| QName::new("xs", ns::XS, local))))
        })
        .inspects(0),
        function("saxon:unparsed-entities($doc as document-node()) as xs:string*", |args, _| {
            let Some(document) = args.node(0) else { return Ok(Seq::EMPTY) };
            document.complete()?;
            Ok(document.tree().origin().dtd.unparsed_entities.iter().map(|entity| entity.name.as_str()).collect())
        }),
        function("saxon:discard-document($doc as document-node()?) as document-node()?", |args, context| {
            if let Some(document) = args.node(0) {
                context.environment().resources.discard(document.tree());
            }
            Ok(args.seq(0).clone())
        })
        .passes(0)
        .impure(),
        function(
            "saxon:get-pseudo-attribute($name as xs:string, $source as xs:string? := string(.)) as xs:string",
            |args, _| Ok(expand_references(pseudo_attribute(args.str(1), args.str(0)).unwrap_or_default())?.into()),
        ),
    ]
}

/// -1 for a node that was not read from text.
fn locate(args: &Args<'_>, part: fn(LineColumn) -> u64) -> Result<Seq> {
    Ok(Seq::optional(args.node(0).map(|node| node.line_column().map_or(-1, |at| i128::from(part(at))))))
}

/// `/shop/order[2]/@id`: names as written, and no position for the first top-level element.
fn path(node: NodeRef<'_>) -> String {
    let lineage: Vec<_> = node.lineage().filter(|step| step.kind() != NodeKind::Document).collect();
    let mut path = String::new();
    for (depth, step) in lineage.into_iter().rev().enumerate() {
        let (name, keyword) = (markup::name(step), step.kind().keyword());
        _ = match step.kind() {
            _ if step.parent().is_none() => write!(path, "{name}"),
            NodeKind::Element if depth == 0 && step.ordinal() == 1 => write!(path, "/{name}"),
            NodeKind::Element => write!(path, "/{name}[{}]", step.ordinal()),
            NodeKind::Attribute => write!(path, "/@{name}"),
            NodeKind::Namespace if name.is_empty() => write!(path, "/namespace::*[not(local-name())]"),
            NodeKind::Namespace => write!(path, "/namespace::{name}"),
            _ => write!(path, "/{keyword}({name})[{}]", step.ordinal()),
        };
    }
    if node.kind() == NodeKind::Document { "/".into() } else { path }
}

fn namespace_node(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let (prefix, uri) = (args.str(0), args.str(1));
    let is_prefix = prefix.is_empty() || lexical::is_ncname(prefix) && prefix != "xmlns";
    if !is_prefix || uri.is_empty() || (prefix == "xml") != (uri == ns::XML) {
        return Err(Error::new("XQDY0101", format!("{} cannot be bound to {}", quoted(prefix), quoted(uri))));
    }
    let mut builder = TreeBuilder::new(Origin::fresh(None, None));
    builder.add_namespace(prefix, uri, builder.next_place());
    Ok(builder.finish().root().into())
}

/// A local name in the `xs` namespace.
fn type_annotation(item: &Item) -> Option<&'static str> {
    match item.as_node().map(NodeRef::kind) {
        Some(NodeKind::Document | NodeKind::Element) => Some("untyped"),
        Some(NodeKind::Attribute | NodeKind::Text) => Some("untypedAtomic"),
        Some(_) => Some("string"),
        None => Some(item.as_atomic()?.type_of().local_name()),
    }
}

/// From text such as `href="a.xsl" type='text/xsl'`, as written.
fn pseudo_attribute<'a>(mut source: &'a str, wanted: &str) -> Option<&'a str> {
    loop {
        let (name, rest) = source.split_once('=')?;
        let rest = rest.trim_start_matches(lexical::is_space);
        let quote = rest.chars().next().filter(|c| matches!(c, '"' | '\''))?;
        let (value, rest) = rest[1..].split_once(quote)?;
        if lexical::trim(name) == wanted {
            return Some(value);
        }
        source = rest;
    }
}

fn expand_references(written: &str) -> Result<String> {
    let mut pieces = written.split('&');
    let mut value = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        let expanded = piece.split_once(';').and_then(|(name, rest)| Some((referent(name)?, rest)));
        let invalid =
            || Error::new("FODC0006", format!("the pseudo-attribute {} has a bad reference", quoted(written)));
        let (c, rest) = expanded.ok_or_else(invalid)?;
        value.push(c);
        value.push_str(rest);
    }
    Ok(value)
}

fn referent(name: &str) -> Option<char> {
    let predefined = [("amp", '&'), ("lt", '<'), ("gt", '>'), ("quot", '"'), ("apos", '\'')];
    let Some(number) = name.strip_prefix('#') else {
        return predefined.iter().find(|(known, _)| *known == name).map(|(_, c)| *c);
    };
    let (digits, radix) = number.strip_prefix('x').map_or((number, 10), |digits| (digits, 16));
    xml_char(i128::from_str_radix(digits, radix).ok()?)
}
