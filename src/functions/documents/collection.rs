//! The members of a collection: the files of a directory, or the entries of a catalogue.

use std::path::PathBuf;
use std::{fs, io};

use super::resources::{Resources, absolute, unreadable};
use crate::functions::Context;
use crate::functions::regex::Regex;
use crate::model::{NodeRef, Result, markup, uri};

/// A directory's URI may end in `?select=*.xml;recurse=yes`, as in Saxon.
pub(super) fn list(uri: &str, resources: &Resources, context: &dyn Context) -> Result<Vec<String>> {
    let path = resources.path(uri, "FODC0002")?;
    if !path.is_dir() {
        return catalogue(resources.document(uri, context)?.root(), uri);
    }
    let (mut select, mut recurse) = ("*", false);
    let query = uri.split_once('?').map_or("", |(_, query)| query);
    for parameter in query.split([';', '&']).filter(|parameter| !parameter.is_empty()) {
        match parameter.split_once('=') {
            Some(("select", pattern)) => select = pattern,
            Some(("recurse", answer @ ("yes" | "no"))) => recurse = answer == "yes",
            _ => return Err(unreadable("FODC0004", uri, "a directory takes only select=PATTERN and recurse=yes")),
        }
    }
    let wanted = glob(select)?;
    let mut members = Vec::new();
    for path in files(path, recurse).map_err(|cause| unreadable("FODC0002", uri, cause))? {
        if wanted.is_match(&path.file_name().unwrap_or_default().to_string_lossy())? {
            members.push(uri::from_path(&path));
        }
    }
    Ok(members)
}

/// `*` is any text and `?` any character; `(a|b)` is either.
fn glob(pattern: &str) -> Result<Regex> {
    let mut source = String::from("^(");
    for c in pattern.chars() {
        match c {
            '*' => source.push_str(".*"),
            '?' => source.push('.'),
            '.' | '+' | '\\' | '^' | '$' | '{' | '}' => source.extend(['\\', c]),
            _ => source.push(c),
        }
    }
    Regex::new(&(source + ")$"), "s").map_err(|error| error.recode("FODC0004"))
}

/// Sorted, and without hidden ones. Links to directories are not followed, since they can form loops.
fn files(top: PathBuf, recurse: bool) -> io::Result<Vec<PathBuf>> {
    let (mut directories, mut files) = (vec![top], Vec::new());
    while let Some(directory) = directories.pop() {
        for entry in fs::read_dir(directory)? {
            let entry = entry?;
            if entry.file_name().as_encoded_bytes().starts_with(b".") {
                continue;
            }
            if recurse && entry.file_type()?.is_dir() {
                directories.push(entry.path());
            } else if entry.path().is_file() {
                files.push(entry.path());
            }
        }
    }
    files.sort();
    Ok(files)
}

/// `<collection><doc href="…"/>…</collection>`
fn catalogue(document: NodeRef<'_>, uri: &str) -> Result<Vec<String>> {
    let invalid = || unreadable("FODC0004", uri, "expected a directory, or <collection> with <doc href=\"…\"/> in it");
    let root = document.children().find(|node| markup::name(*node) == "collection").ok_or_else(invalid)?;
    let entries = root.children().filter(|node| node.kind() == root.kind());
    let member = |entry: NodeRef<'_>| {
        let href = entry.attributes().find(|attribute| markup::name(*attribute) == "href");
        absolute(Some(uri), href.filter(|_| markup::name(entry) == "doc").ok_or_else(invalid)?.string()?, "FODC0004")
    };
    entries.map(member).collect()
}
