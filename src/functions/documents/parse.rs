//! Whole documents from files and strings.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use super::resources::unreadable;
use crate::functions::result_tree::root_of_new;
use crate::functions::{Args, Context};
use crate::model::{Error, Origin, Result, Seq, Tree, WholeTree, uri};
use crate::xml::{self, Fault, FaultKind, ReadOptions, Reader};

pub(super) fn parse_xml(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let options = read_options(context.statics().base_uri.as_deref().and_then(uri::to_path), context);
    parse(args, context, &|text, tree| xml::parse_str(text, &options, tree))
}

pub(super) fn parse_fragment(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    parse(args, context, &|text, tree| xml::parse_fragment(text, tree))
}

fn parse(
    args: &Args<'_>,
    context: &dyn Context,
    read: &dyn Fn(&str, &mut WholeTree) -> Result<(), Fault>,
) -> Result<Seq> {
    let Some(text) = args.text(0) else { return Ok(Seq::EMPTY) };
    let (statics, room) = (context.statics(), context.environment().max_memory);
    let mut tree = WholeTree::new(Origin::fresh(statics.base_uri.clone(), None), statics.namespace_nodes, room);
    let outcome = read(text, &mut tree);
    root_of_new(&finish(tree, outcome, "FODC0006", &format!("the argument of {}", args.function_name()))?, context)
}

/// `room` is the most bytes that the tree may take.
pub(super) fn load(mut file: File, path: PathBuf, uri: &str, room: usize, context: &dyn Context) -> Result<Arc<Tree>> {
    const CHUNK: u64 = 128 << 10;
    let origin = Origin::fresh(Some(uri.into()), Some(uri.into()));
    let mut tree = WholeTree::new(origin, context.statics().namespace_nodes, room);
    let (mut reader, mut chunk) = (Reader::new(&read_options(Some(path), context)), Vec::new());
    let outcome = loop {
        chunk.clear();
        (&mut file).take(CHUNK).read_to_end(&mut chunk).map_err(|cause| unreadable("FODC0002", uri, cause))?;
        let flow = if chunk.is_empty() { reader.finish(&mut tree) } else { reader.feed(&chunk, &mut tree) };
        if chunk.is_empty() || !flow.as_ref().is_ok_and(|flow| flow.is_continue()) {
            break flow.map(drop);
        }
    };
    finish(tree, outcome, "FODC0002", uri)
}

fn read_options(base: Option<PathBuf>, context: &dyn Context) -> ReadOptions {
    let ReadOptions { external, max_depth, .. } = context.environment().resources.read;
    let max_memory = context.environment().max_memory;
    ReadOptions { strict: true, base, external, max_depth, max_memory, ..ReadOptions::default() }
}

fn finish(tree: WholeTree, outcome: Result<(), Fault>, code: &'static str, source: &str) -> Result<Arc<Tree>> {
    match outcome {
        Err(fault) if fault.kind == FaultKind::Limit => Err(Error::limit(format!("in {source} at {fault}"))),
        Err(fault) => Err(Error::new(code, format!("bad XML in {source} at {fault}"))),
        Ok(()) if tree.is_too_large() => Err(Error::limit(format!("the tree of {source} would pass the memory limit"))),
        Ok(()) => Ok(tree.finish()),
    }
}
