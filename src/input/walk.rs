//! From a path to the documents that it stands for.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::entry::Origin;
use super::filter::Verdict;
use super::format::Format;
use super::{Entry, Filter};

/// An entry, or the name of what could not be listed or found.
pub(crate) type Found = Result<Entry, (Arc<str>, io::Error)>;

/// Goes depth first and in name order, and lists a directory only when it gets there.
pub(crate) struct Walk {
    filter: Filter,
    /// The next is last.
    waiting: Vec<Step>,
    /// Whether the path is a directory or an archive. Known once the first entry has been asked for.
    pub is_container: bool,
    /// The files that the default filter has passed over so far.
    pub passed_over: u64,
}

enum Step {
    /// Named by the user, so no filter applies.
    Root(PathBuf),
    /// With its path inside the root.
    Child(PathBuf, String),
    #[cfg(feature = "zip")]
    Member(Found),
}

impl Walk {
    pub fn new(path: PathBuf, filter: Filter) -> Self {
        Self { filter, waiting: vec![Step::Root(path)], is_container: false, passed_over: 0 }
    }

    fn visit_root(&mut self, path: &Path) -> io::Result<Option<Entry>> {
        let metadata = fs::metadata(path)?;
        if metadata.is_dir() {
            self.list(path, "")
        } else if metadata.is_file() {
            self.visit_file(path, &metadata)
        } else {
            Ok(Some(Entry::new(path.to_string_lossy(), Origin::Pipe(path.into()))))
        }
    }

    /// Links to files are followed. Links to directories are not, so there are no cycles.
    fn visit_child(&mut self, path: &Path, relative: &str) -> io::Result<Option<Entry>> {
        let metadata = fs::symlink_metadata(path)?;
        if metadata.is_dir() {
            return self.list(path, &format!("{relative}/"));
        }
        if !self.admits(self.filter.judge(relative)) {
            return Ok(None);
        }
        let metadata = if metadata.is_symlink() { fs::metadata(path)? } else { metadata };
        if metadata.is_file() { self.visit_file(path, &metadata) } else { Ok(None) }
    }

    fn admits(&mut self, verdict: Verdict) -> bool {
        self.passed_over += u64::from(verdict == Verdict::PassedOver);
        verdict == Verdict::Read
    }

    fn list(&mut self, directory: &Path, prefix: &str) -> io::Result<Option<Entry>> {
        self.is_container = true;
        let mut names = fs::read_dir(directory)?.map(|child| Ok(child?.file_name())).collect::<io::Result<Vec<_>>>()?;
        names.sort_unstable();
        let step = |name| Step::Child(directory.join(&name), format!("{prefix}{}", Path::new(&name).display()));
        self.waiting.extend(names.into_iter().rev().map(step));
        Ok(None)
    }

    fn visit_file(&mut self, path: &Path, metadata: &Metadata) -> io::Result<Option<Entry>> {
        let mut head = [0; 4];
        let mut file = File::open(path)?;
        if metadata.len() > 0 && file.read_exact(&mut head).is_ok() && Format::of(&head) == Some(Format::Zip) {
            return self.list_archive(path, file).map(|()| None);
        }
        Ok(Some(Entry::new(path.to_string_lossy(), Origin::File { path: path.into(), size: metadata.len() })))
    }

    #[cfg(feature = "zip")]
    fn list_archive(&mut self, path: &Path, file: File) -> io::Result<()> {
        let is_nested = std::mem::replace(&mut self.is_container, true);
        let mut members = super::zip::members(path, file, |name| {
            self.admits(if is_nested { self.filter.judge_nested(name) } else { self.filter.judge(name) })
        })?;
        members.reverse();
        self.waiting.extend(members.into_iter().map(Step::Member));
        Ok(())
    }

    #[cfg(not(feature = "zip"))]
    fn list_archive(&mut self, _path: &Path, _file: File) -> io::Result<()> {
        Err(super::codec::not_built("zip"))
    }
}

impl Iterator for Walk {
    type Item = Found;

    fn next(&mut self) -> Option<Found> {
        loop {
            let (visited, path) = match self.waiting.pop()? {
                Step::Root(path) => (self.visit_root(&path), path),
                Step::Child(path, relative) => (self.visit_child(&path, &relative), path),
                #[cfg(feature = "zip")]
                Step::Member(found) => return Some(found),
            };
            if let Some(found) = visited.transpose() {
                return Some(found.map_err(|error| (path.to_string_lossy().into(), error)));
            }
        }
    }
}
