//! Functions that go from nodes or identifiers to other nodes.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use foldhash::{HashMap, HashSet};

use super::{Args, Context, FunctionDef, function};
use crate::model::{Axis, Error, Item, NodeId, NodeKind, NodeRef, Result, Seq, Tree, lexical};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:root($arg as node()? := .) as node()?", |args, _| {
            Ok(Seq::optional(args.node(0).map(NodeRef::root)))
        }),
        function("fn:innermost($nodes as node()*) as node()*", innermost),
        function("fn:outermost($nodes as node()*) as node()*", outermost),
        function("fn:id($arg as xs:string*, $node as node() := .) as element()*", id),
        function("fn:element-with-id($arg as xs:string*, $node as node() := .) as element()*", id),
        function("fn:idref($arg as xs:string*, $node as node() := .) as node()*", idref),
    ]
}

fn in_document_order(nodes: &Seq) -> Vec<NodeRef<'_>> {
    let mut nodes: Vec<NodeRef<'_>> = nodes.as_slice().unwrap_or_default().iter().filter_map(Item::as_node).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

fn innermost(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let nodes = in_document_order(args.seq(0));
    let mut ancestors = HashSet::default();
    for node in &nodes {
        // The ancestors of a known ancestor are known too.
        _ = node.lineage().skip(1).all(|ancestor| ancestors.insert(ancestor.key()));
    }
    Ok(nodes.into_iter().filter(|node| !ancestors.contains(&node.key())).collect())
}

fn outermost(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let mut nodes = in_document_order(args.seq(0));
    nodes.dedup_by(|node, outer| node.lineage().find(|ancestor| ancestor <= outer) == Some(*outer));
    Ok(nodes.into_iter().collect())
}

fn id(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    look_up(args, Role::Id)
}

fn idref(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    look_up(args, Role::Reference)
}

#[derive(Clone, Copy, PartialEq)]
enum Role {
    Id,
    Reference,
}

/// The nodes of one tree that each identifier leads to.
type Index = HashMap<Box<str>, Vec<NodeId>>;

/// The index of the tree that a call last looked in, so that a join does not scan it for each key.
#[derive(Default)]
struct LastIndex(Mutex<(Weak<Tree>, Arc<Index>)>);

fn look_up(args: &Args<'_>, role: Role) -> Result<Seq> {
    let Some(document) = args.node(1).map(NodeRef::root).filter(|root| root.kind() == NodeKind::Document) else {
        return Err(Error::new("FODC0001", format!("{} needs a node that is in a document", args.function_name())));
    };
    document.complete()?;
    let index = {
        let last = args.prepared(&[], || Ok(LastIndex::default()))?;
        let mut last = last.0.lock().unwrap_or_else(PoisonError::into_inner);
        if last.0.as_ptr() != Arc::as_ptr(document.tree()) {
            *last = (Arc::downgrade(document.tree()), Arc::new(build_index(document, role)));
        }
        Arc::clone(&last.1)
    };
    let mut found: Vec<NodeId> = Vec::new();
    for text in args.seq(0).atomics().map(|value| value.to_text()) {
        match role {
            Role::Id => found.extend(lexical::words(&text).filter_map(|word| index.get(word)?.first())),
            Role::Reference => found.extend(index.get(lexical::trim(&text)).into_iter().flatten()),
        }
    }
    found.sort_unstable();
    found.dedup();
    Ok(found.into_iter().map(|id| document.tree().node(id)).collect())
}

fn build_index(document: NodeRef<'_>, role: Role) -> Index {
    let dtd = &document.tree().origin().dtd;
    let declared = if role == Role::Id { &dtd.ids } else { &dtd.idrefs };
    let declared: HashSet<(&str, &str)> = declared.iter().map(|(element, name)| (&**element, &**name)).collect();
    let mut index = Index::default();
    let mut add = |word: &str, node: NodeRef<'_>| {
        if lexical::is_ncname(word) {
            index.entry(word.into()).or_default().push(node.id());
        }
    };
    for element in document.axis(Axis::Descendant) {
        for attribute in element.attributes() {
            let names = [element, attribute].map(|node| node.name().map_or("", |name| name.written()));
            let (is_declared, value) = (declared.contains(&names.into()), attribute.string_so_far());
            match role {
                Role::Id if is_declared || names[1] == "xml:id" => add(lexical::trim(value), element),
                Role::Reference if is_declared => lexical::words(value).for_each(|word| add(word, attribute)),
                _ => {}
            }
        }
    }
    index
}
