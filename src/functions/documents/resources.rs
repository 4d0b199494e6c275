//! What an expression may see outside its input, and what it has already read.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use foldhash::HashMap;

use super::text_file::TextFile;
use super::{collection, parse};
use crate::functions::Context;
use crate::model::uri::{self, Reference};
use crate::model::{Error, Result, Tree};
use crate::xml::ReadOptions;

/// By default nothing can be read, and the network never can.
#[derive(Default)]
pub(crate) struct Resources {
    /// Local files and directories may be read.
    pub files: bool,
    /// Environment variables may be read.
    pub environment: bool,
    /// Of these, `max_depth` and `external` apply to the documents that an expression loads or parses.
    pub read: ReadOptions,
    /// Files that stand for absolute URIs of any scheme. They may be read even without `files`.
    pub copies: HashMap<String, LocalCopy>,
    /// The URIs of the members of collections, by absolute URI. None is the default collection.
    pub collections: HashMap<Option<String>, Arc<[String]>>,
    /// The environment variables that can be seen. If unset, it is filled on first use.
    pub variables: OnceLock<BTreeMap<String, String>>,
    loaded: Mutex<Loaded>,
}

pub(crate) struct LocalCopy {
    pub path: PathBuf,
    /// For reading it as text.
    pub encoding: Option<String>,
}

/// A resource must look the same throughout a run, so nothing is dropped unless the expression asks.
#[derive(Default)]
struct Loaded {
    documents: HashMap<String, Result<Arc<Tree>>>,
    texts: HashMap<(String, Option<String>), TextFile>,
    collections: HashMap<String, Arc<[String]>>,
    bytes: usize,
}

impl Loaded {
    fn room(&self, context: &dyn Context) -> usize {
        context.environment().max_memory.saturating_sub(self.bytes)
    }
}

/// Resolves a reference against `base`, or against the working directory. `code` is the error for a bad one.
pub(super) fn absolute(base: Option<&str>, reference: &str, code: &'static str) -> Result<String> {
    if Reference::parse(reference).is_some_and(|reference| reference.fragment.is_some()) {
        let error = Error::new(code, format!("the URI {reference:?} has a fragment"));
        return Err(error.with_help("write %23 for a # in a file's name"));
    }
    let resolved = match base {
        Some(base) => uri::resolve(base, reference),
        None => uri::resolve(&uri::from_path(Path::new(".")), reference),
    };
    resolved.ok_or_else(|| Error::new(code, format!("{reference:?} is not a valid URI")))
}

pub(super) fn unreadable(code: &'static str, uri: &str, cause: impl Display) -> Error {
    Error::new(code, format!("cannot read {uri}: {cause}"))
}

impl Resources {
    /// Those whose name or value is not Unicode cannot be seen.
    pub(super) fn variables(&self) -> &BTreeMap<String, String> {
        self.variables.get_or_init(|| {
            let visible = std::env::vars_os().filter(|_| self.environment);
            visible.filter_map(|(name, value)| name.into_string().ok().zip(value.into_string().ok())).collect()
        })
    }

    pub(super) fn path(&self, uri: &str, code: &'static str) -> Result<PathBuf> {
        match (self.copies.get(uri), uri::to_path(uri)) {
            (Some(copy), _) => Ok(copy.path.clone()),
            (None, Some(path)) if self.files => Ok(path),
            (None, Some(_)) => Err(unreadable(code, uri, "reading files has not been allowed")),
            (None, None) => Err(unreadable(code, uri, "only local files are read, never the network")),
        }
    }

    /// The lock is held while a file is read, so that threads which want the same one read it once.
    fn loaded(&self) -> MutexGuard<'_, Loaded> {
        self.loaded.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn document(&self, uri: &str, context: &dyn Context) -> Result<Arc<Tree>> {
        let mut loaded = self.loaded();
        if let Some(known) = loaded.documents.get(uri) {
            return known.clone();
        }
        let path = self.path(uri, "FODC0002")?;
        // One file is one document, however its URI is spelled.
        let canonical = if self.copies.contains_key(uri) { uri.to_owned() } else { uri::from_path(&path) };
        let uri = canonical.as_str();
        if let Some(known) = loaded.documents.get(uri) {
            return known.clone();
        }
        let file = File::open(&path).map_err(|cause| unreadable("FODC0002", uri, cause))?;
        let document = parse::load(file, path, uri, loaded.room(context), context);
        loaded.bytes += document.as_ref().map_or(0, |tree| tree.heap_size());
        loaded.documents.insert(uri.into(), document.clone());
        document
    }

    /// Frees a loaded document once nothing else holds it. Loading it again gives new nodes.
    pub(in crate::functions) fn discard(&self, tree: &Arc<Tree>) {
        let (mut loaded, uri) = (self.loaded(), tree.origin().document_uri.as_deref().unwrap_or_default());
        if matches!(loaded.documents.get(uri), Some(Ok(known)) if Arc::ptr_eq(known, tree)) {
            loaded.documents.remove(uri);
            loaded.bytes -= tree.heap_size();
        }
    }

    pub(in crate::functions) fn text(
        &self,
        href: &str,
        encoding: Option<&str>,
        context: &dyn Context,
    ) -> Result<TextFile> {
        let uri = absolute(context.statics().base_uri.as_deref(), href, "FOUT1170")?;
        let encodings = [self.copies.get(&uri).and_then(|copy| copy.encoding.as_deref()), encoding];
        let (mut loaded, key) = (self.loaded(), (uri, encoding.map(str::to_owned)));
        if let Some(known) = loaded.texts.get(&key) {
            return Ok(known.clone());
        }
        let file = TextFile::read(&self.path(&key.0, "FOUT1170")?, &key.0, encodings, loaded.room(context))?;
        loaded.bytes += file.text.len();
        loaded.texts.insert(key, file.clone());
        Ok(file)
    }

    pub(super) fn collection(&self, uri: Option<String>, context: &dyn Context) -> Result<Arc<[String]>> {
        if let Some(members) = self.collections.get(&uri) {
            return Ok(Arc::clone(members));
        }
        let uri = uri.ok_or_else(|| Error::new("FODC0002", "there is no default collection"))?;
        if let Some(members) = self.loaded().collections.get(&uri) {
            return Ok(Arc::clone(members));
        }
        let members = collection::list(&uri, self, context)?;
        Ok(Arc::clone(self.loaded().collections.entry(uri).or_insert(members.into())))
    }
}
