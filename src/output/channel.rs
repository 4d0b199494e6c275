//! One stream of output: a buffer, and the writer or the series of files behind it.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};

use super::append::Appender;
use super::file::{self, Draft, Target};

/// A pipe's usual capacity. Larger writes are no faster.
const WRITE_SIZE: usize = 64 << 10;

pub(crate) enum Destination<'w> {
    Writer(Box<dyn Write + 'w>),
    /// `{name}` in the path stands for the rule's name, and `{n}` for the part's number.
    Files(PathBuf),
    /// The same without parts, and written in place.
    Appended(PathBuf),
}

impl Destination<'_> {
    pub(super) fn pattern(&self) -> Option<&Path> {
        if let Self::Files(pattern) | Self::Appended(pattern) = self { Some(pattern) } else { None }
    }

    /// The same kind of files under another pattern.
    pub(super) fn at(&self, pattern: PathBuf) -> Self {
        if matches!(self, Self::Appended(_)) { Self::Appended(pattern) } else { Self::Files(pattern) }
    }
}

/// What opens and closes every file.
#[derive(Clone, Default)]
pub(super) struct Frame {
    pub head: String,
    pub tail: String,
}

pub(super) struct Channel<'w> {
    buffer: String,
    frame: Frame,
    /// Whether the current file has its head.
    is_begun: bool,
    /// None only while one file makes way for the next.
    target: Option<Box<dyn Target + 'w>>,
    files: Option<Files>,
    pub appended: Option<PathBuf>,
}

struct Files {
    pattern: PathBuf,
    split: Option<NonZeroU64>,
    /// The number of the current file, from 1, and the results in it.
    part: u64,
    results: u64,
    drafts: Vec<Draft>,
}

impl Files {
    fn path(&self) -> PathBuf {
        fill(&self.pattern, "{n}", &self.part.to_string())
    }

    fn create_next(&mut self) -> io::Result<Box<dyn Target>> {
        (self.part, self.results) = (self.part + 1, 0);
        let (target, draft) = file::create(&self.path()).map_err(|error| file::about(&self.path(), &error))?;
        self.drafts.extend(draft);
        Ok(target)
    }
}

pub(super) fn mentions(pattern: &Path, placeholder: &str) -> bool {
    pattern.iter().filter_map(OsStr::to_str).any(|part| part.contains(placeholder))
}

pub(super) fn fill(pattern: &Path, placeholder: &str, value: &str) -> PathBuf {
    let filled = |part: &OsStr| part.to_str().map_or(part.into(), |part| part.replace(placeholder, value).into());
    pattern.iter().map::<OsString, _>(filled).collect()
}

impl<'w> Channel<'w> {
    /// Creates the first file at once, so that a bad path is known before any input is read.
    pub fn new(destination: Destination<'w>, split: Option<NonZeroU64>, mut frame: Frame) -> io::Result<Self> {
        let appended = if let Destination::Appended(path) = &destination { Some(path.clone()) } else { None };
        let (target, files): (Box<dyn Target + 'w>, _) = match destination {
            Destination::Writer(writer) => (Box::new(writer), None),
            Destination::Appended(path) => (Box::new(Appender::new(path, std::mem::take(&mut frame.head))?), None),
            Destination::Files(pattern) => {
                let mut files = Files { pattern, split, part: 0, results: 0, drafts: Vec::new() };
                (files.create_next()?, Some(files))
            }
        };
        Ok(Self { buffer: String::new(), frame, is_begun: false, target: Some(target), files, appended })
    }

    /// Whether the next result starts a new file.
    #[inline]
    pub fn is_file_full(&self) -> bool {
        self.files.as_ref().is_some_and(|files| files.split.is_some_and(|split| files.results == split.get()))
    }

    /// For binary formats, which leave the buffer empty.
    #[cfg(feature = "arrow")]
    pub fn write_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.target.as_mut().map_or(Ok(()), |target| target.write_all(bytes)).map_err(|error| self.explain(error))
    }

    /// The buffer, for a new result.
    #[inline]
    pub fn next_result(&mut self) -> io::Result<&mut String> {
        if self.is_file_full() {
            self.close()?;
            self.target = self.files.as_mut().map(Files::create_next).transpose()?;
        }
        if let Some(files) = &mut self.files {
            files.results += 1;
        }
        self.begin();
        Ok(&mut self.buffer)
    }

    /// The buffer, for more of the same result.
    pub fn buffer(&mut self) -> &mut String {
        &mut self.buffer
    }

    #[inline]
    fn begin(&mut self) {
        if !self.is_begun {
            self.buffer.push_str(&self.frame.head);
            self.is_begun = true;
        }
    }

    #[inline]
    pub fn write_if_full(&mut self) -> io::Result<()> {
        if self.buffer.len() >= WRITE_SIZE { self.write() } else { Ok(()) }
    }

    fn write(&mut self) -> io::Result<()> {
        let written = self.target.as_mut().map_or(Ok(()), |target| target.write_all(self.buffer.as_bytes()));
        self.buffer.clear();
        // One huge result must not stay in memory for the rest of the run.
        self.buffer.shrink_to(16 * WRITE_SIZE);
        written.map_err(|error| self.explain(error))
    }

    /// Nobody can see a draft, and flushing would cost its compression.
    pub fn flush(&mut self) -> io::Result<()> {
        if self.files.as_ref().is_some_and(|files| !files.drafts.is_empty()) {
            return Ok(());
        }
        self.write()?;
        self.target.as_mut().map_or(Ok(()), |target| target.flush()).map_err(|error| self.explain(error))
    }

    fn close(&mut self) -> io::Result<()> {
        if std::mem::take(&mut self.is_begun) {
            self.buffer.push_str(&self.frame.tail);
        }
        self.write()?;
        self.target.take().map_or(Ok(()), Target::close).map_err(|error| self.explain(error))
    }

    /// Returns the files to publish. A sound run with no result still has its header or its wrapper.
    pub fn finish(mut self, is_sound: bool) -> io::Result<Vec<Draft>> {
        if is_sound {
            self.begin();
        }
        self.close()?;
        Ok(self.files.filter(|_| is_sound).map_or_else(Vec::new, |files| files.drafts))
    }

    fn explain(&self, error: io::Error) -> io::Error {
        self.files.as_ref().map(|files| file::about(&files.path(), &error)).unwrap_or(error)
    }
}
