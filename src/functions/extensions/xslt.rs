//! XSLT's additions to the library.

use crate::functions::documents::document_from;
use crate::functions::{self, Args, Context, FunctionDef, Usage, function};
use crate::model::{Atomic, AtomicType, Error, Item, QName, Result, Seq, ns, uri};
use crate::xml::UnparsedEntity;

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:document($uris as item()*, $base as node() := ()) as node()*", document)
            .uses(1, Usage::Ancestors)
            .at_run_time(),
        function("fn:system-property($name as xs:string) as xs:string", system_property),
        function(
            "fn:function-available($name as xs:string, $arity as xs:integer := ()) as xs:boolean",
            function_available,
        )
        .at_run_time(),
        function("fn:type-available($name as xs:string) as xs:boolean", |args, context| {
            const NOT_ATOMIC: [&str; 6] = ["anyType", "anySimpleType", "untyped", "ENTITIES", "IDREFS", "NMTOKENS"];
            let name = name(args, context, context.statics().rules.namespaces.default_uri(), "XTDE1428")?;
            let is_known = AtomicType::from_local_name(name.local()).is_some() || NOT_ATOMIC.contains(&name.local());
            Ok((name.uri() == ns::XS && is_known).into())
        }),
        function("fn:element-available($name as xs:string) as xs:boolean", |args, context| {
            name(args, context, "", "XTDE1440").map(|_| false.into())
        }),
        function("fn:unparsed-entity-uri($name as xs:string, $doc as node() := .) as xs:anyURI", |args, _| {
            let id = unparsed_entity(args)?.map_or("", |entity| &entity.system_id);
            let base =
                args.node(1).and_then(|node| node.tree().origin().base_uri.as_deref()).filter(|_| !id.is_empty());
            Ok(Atomic::AnyUri(base.and_then(|base| uri::resolve(base, id)).as_deref().unwrap_or(id).into()).into())
        }),
        function("fn:unparsed-entity-public-id($name as xs:string, $doc as node() := .) as xs:string", |args, _| {
            Ok(unparsed_entity(args)?.and_then(|entity| entity.public_id.as_deref()).unwrap_or_default().into())
        }),
    ]
}

/// The first argument as a name.
fn name(args: &Args<'_>, context: &dyn Context, default_uri: &str, code: &'static str) -> Result<QName> {
    let namespaces = &context.statics().rules.namespaces;
    match args.str(0).strip_prefix("xsl:") {
        // Every stylesheet binds it, so nobody who copies an expression from one thinks to.
        Some(local) if namespaces.uri("xsl").is_none() => namespaces.resolve(local, ns::XSL),
        _ => namespaces.resolve_eqname(args.str(0), default_uri),
    }
    .map_err(|error| error.recode(code))
}

fn document(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut documents = Vec::new();
    for item in args.seq(0) {
        let base = args.node(1).or(item.as_node()).and_then(uri::base_of);
        item.atomize(&mut |reference| {
            let mistyped =
                || Error::new("XPTY0004", format!("fn:document expects URIs, but found {}", reference.describe()));
            let base = base.as_deref().or(context.statics().base_uri.as_deref());
            if let Item::Node(document) = document_from(base, reference.as_text().ok_or_else(mistyped)?, context)? {
                documents.push(document);
            }
            Ok(())
        })?;
    }
    documents.sort();
    documents.dedup();
    Ok(documents.into_iter().collect())
}

fn system_property(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let name = name(args, context, "", "XTDE1390")?;
    let value = match name.local() {
        _ if name.uri() != ns::XSL => "",
        "product-name" | "vendor" => env!("CARGO_PKG_NAME"),
        "product-version" => env!("CARGO_PKG_VERSION"),
        "vendor-url" => concat!("https://crates.io/crates/", env!("CARGO_PKG_NAME")),
        "xpath-version" => "3.1",
        "supports-serialization" | "supports-backwards-compatibility" => "yes",
        _ => "",
    };
    Ok(value.into())
}

fn function_available(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    /// Constructors, and the functions that the host adds, take no more.
    const MOST_OUTSIDE_THE_TABLE: usize = 8;
    let name = name(args, context, ns::FN, "XTDE1400")?;
    let arity = args.integer(1).map(|arity| usize::try_from(arity).unwrap_or(usize::MAX));
    if args.integer(1).is_some_and(i128::is_negative) {
        return Ok(false.into());
    }
    let mut rows = functions::named(name.uri(), name.local(), false).peekable();
    if rows.peek().is_some() {
        return Ok(rows.any(|row| arity.is_none_or(|arity| row.signature().accepts(arity))).into());
    }
    // The compiler has a form of its own for `current()`.
    if (name.uri(), name.local()) == (ns::FN, "current") {
        return Ok(arity.is_none_or(|arity| arity == 0).into());
    }
    for arity in arity.map_or(0..=MOST_OUTSIDE_THE_TABLE, |arity| arity..=arity) {
        if context.function(&name, arity)?.is_some() {
            return Ok(true.into());
        }
    }
    Ok(false.into())
}

fn unparsed_entity<'a>(args: &Args<'a>) -> Result<Option<&'a UnparsedEntity>> {
    let Some(node) = args.node(1) else { return Ok(None) };
    let found = node.tree().origin().dtd.unparsed_entities.iter().find(|entity| entity.name == args.str(0));
    if found.is_none() {
        // A later document of the same input may yet declare it.
        node.root().complete()?;
    }
    Ok(found)
}
