//! Expanded names and the namespaces in scope.

use super::{Args, Context, FunctionDef, Usage, function};
use crate::model::{Atomic, AtomicType, Error, NodeRef, QName, Result, Seq, lexical, ns, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:QName($uri as xs:string?, $qname as xs:string) as xs:QName", qname).alias("fn:expanded-QName"),
        function("fn:resolve-QName($qname as xs:string?, $element as element()) as xs:QName?", resolve_qname)
            .uses(1, Usage::Ancestors),
        function("fn:prefix-from-QName($arg as xs:QName?) as xs:NCName?", |args, _| name_part(args, QName::prefix)),
        function("fn:local-name-from-QName($arg as xs:QName?) as xs:NCName?", |args, _| name_part(args, QName::local))
            .alias("fn:get-local-name-from-QName"),
        function("fn:namespace-uri-from-QName($arg as xs:QName?) as xs:anyURI?", |args, _| {
            Ok(Seq::optional(args.qname(0).map(|name| Atomic::AnyUri(name.uri().into()))))
        })
        .alias("fn:get-namespace-from-QName"),
        function(
            "fn:namespace-uri-for-prefix($prefix as xs:string?, $element as element()) as xs:anyURI?",
            |args, _| Ok(uri_for_prefix(args.node(1), args.str(0))),
        )
        .uses(1, Usage::Ancestors),
        function("fn:in-scope-prefixes($element as element()) as xs:string*", in_scope_prefixes)
            .uses(0, Usage::Ancestors)
            .alias("fn:get-in-scope-namespaces"),
    ]
}

fn split<'a>(args: &Args<'_>, lexical: &'a str) -> Result<(&'a str, &'a str)> {
    let malformed = || format!("{} expects a lexical QName, but found {}", args.function_name(), quoted(lexical));
    lexical::split_qname(lexical).ok_or_else(|| Error::new("FOCA0002", malformed()))
}

fn qname(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let (prefix, local) = split(args, args.str(1))?;
    if !prefix.is_empty() && args.str(0).is_empty() {
        return Err(Error::new("FOCA0002", format!("the name {prefix}:{local} has a prefix, so it needs a namespace")));
    }
    Ok(QName::new(prefix, args.str(0), local).into())
}

fn resolve_qname(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    if args.text(0).is_none() {
        return Ok(Seq::EMPTY);
    }
    resolve(args, true, &|prefix| bound_uri(args.node(1), prefix))
}

/// Resolves the lexical QName in the first argument. An unprefixed one may take the default namespace.
pub(super) fn resolve<'a>(args: &Args<'_>, use_default: bool, uri_of: &dyn Fn(&str) -> Option<&'a str>) -> Result<Seq> {
    let (prefix, local) = split(args, lexical::trim(args.str(0)))?;
    let uri = match uri_of(prefix) {
        uri if prefix.is_empty() => uri.filter(|_| use_default).unwrap_or_default(),
        Some(uri) => uri,
        None => return Err(Error::new("FONS0004", format!("no namespace is bound to the prefix {prefix}"))),
    };
    Ok(QName::new(prefix, uri, local).into())
}

pub(super) fn bound_uri<'a>(element: Option<NodeRef<'a>>, prefix: &str) -> Option<&'a str> {
    if prefix == "xml" { Some(ns::XML) } else { element?.scope().resolve(prefix) }
}

pub(super) fn uri_for_prefix(element: Option<NodeRef<'_>>, prefix: &str) -> Seq {
    Seq::optional(bound_uri(element, prefix).map(|uri| Atomic::AnyUri(uri.into())))
}

fn name_part(args: &Args<'_>, part: fn(&QName) -> &str) -> Result<Seq> {
    let text = args.qname(0).map(part).filter(|text| !text.is_empty());
    Ok(Seq::optional(text.map(|text| Atomic::String(text.into(), AtomicType::NcName))))
}

fn in_scope_prefixes(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let declared = args.node(0).into_iter().flat_map(|element| element.scope().bindings()).map(|(prefix, _)| prefix);
    Ok(["xml"].into_iter().chain(declared.filter(|prefix| *prefix != "xml")).collect())
}
