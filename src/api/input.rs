//! What a query can be run on.

use std::fmt;
use std::io::{Cursor, Read, Seek};
use std::path::{Path, PathBuf};

use super::Split;
use crate::input::Entry;

/// A file, a directory, an archive or a stream.
///
/// gzip, bzip2, xz and zstd are recognised by their first bytes. Each file of a directory and each member of a zip
/// archive is a document of its own.
pub struct Input(pub(super) Origin);

pub(super) enum Origin {
    Path(PathBuf),
    Stream(Entry),
    Concat(Vec<Input>),
    Split(Box<Input>, Split),
    Nothing,
}

impl Input {
    /// A file, a directory, a zip archive or a named pipe. It is opened when its turn comes.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Origin::Path(path.into()))
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self(Origin::Stream(Entry::stdin()))
    }

    /// Any reader, with the name that messages give it. It needs no buffer around it.
    pub fn reader(name: &str, reader: impl Read + Send + 'static) -> Self {
        Self(Origin::Stream(Entry::reader(name, Box::new(reader))))
    }

    /// A whole file that can be read at any position, such as one in an object store, with the name that messages give
    /// it. Unlike a [`reader`](Self::reader), it can be [split](crate::Query::splits).
    pub fn seekable(name: &str, file: impl Read + Seek + Send + 'static) -> Self {
        Self(Origin::Stream(Entry::seekable(name, Box::new(file))))
    }

    /// A document in memory, with the name that messages give it.
    pub fn bytes(name: &str, bytes: impl AsRef<[u8]> + Send + 'static) -> Self {
        Self::seekable(name, Cursor::new(bytes))
    }

    /// The bytes of all the inputs, decompressed, as one document.
    pub fn concat(inputs: impl IntoIterator<Item = Self>) -> Self {
        Self(Origin::Concat(inputs.into_iter().collect()))
    }

    /// No document: the query is evaluated once, without a context item.
    pub fn none() -> Self {
        Self(Origin::Nothing)
    }

    pub(super) fn is_concat(&self) -> bool {
        matches!(self.0, Origin::Concat(_))
    }

    /// Whether it can be read twice, as a path can unless it names a pipe or a device.
    pub(super) fn is_rereadable(&self) -> bool {
        match &self.0 {
            Origin::Path(path) => path.metadata().map_or(true, |found| found.is_file() || found.is_dir()),
            Origin::Concat(inputs) => inputs.iter().all(Self::is_rereadable),
            Origin::Stream(_) | Origin::Split(..) | Origin::Nothing => false,
        }
    }

    /// The size as stored, if it is known without listing a directory.
    pub(super) fn size(&self) -> Option<u64> {
        match &self.0 {
            Origin::Path(path) => path.metadata().ok().filter(|found| found.is_file()).map(|found| found.len()),
            Origin::Concat(inputs) => inputs.iter().map(Self::size).sum(),
            Origin::Split(_, split) => Some(split.range().end - split.range().start),
            Origin::Stream(_) | Origin::Nothing => None,
        }
    }
}

impl From<PathBuf> for Input {
    fn from(path: PathBuf) -> Self {
        Self::path(path)
    }
}

impl From<&Path> for Input {
    fn from(path: &Path) -> Self {
        Self::path(path)
    }
}

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut tuple = f.debug_tuple("Input");
        match &self.0 {
            Origin::Path(path) => tuple.field(path),
            Origin::Stream(entry) => tuple.field(&entry.name),
            Origin::Split(input, split) => tuple.field(input).field(&split.range()),
            Origin::Concat(inputs) => tuple.field(inputs),
            Origin::Nothing => &mut tuple,
        }
        .finish()
    }
}
