//! One document that can be opened.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::ahead::Ahead;
use super::codec::{decoder, refusal};
use super::concat::{Concat, Parts};
use super::format::Peeked;
use super::pipe::Pipe;
use super::replay::{Ledger, Replay, Unchanged};
use super::{Bytes, READ_SIZE, Seekable, Steady};

/// Compressing twice happens by accident; a file that unpacks to itself must not go on for ever.
const MAX_LAYERS: usize = 4;

/// A smaller file is decoded before a thread would pay.
const WORTH_A_THREAD: u64 = 32 << 10;

pub(crate) struct Entry {
    /// As messages and prefixes show it.
    pub name: Arc<str>,
    origin: Origin,
    ledger: Arc<Ledger>,
}

pub(super) enum Origin {
    File {
        path: PathBuf,
        size: u64,
    },
    #[cfg(feature = "zip")]
    Member(super::zip::Member),
    Pipe(PathBuf),
    Stdin,
    /// Taken by whoever opens it.
    Reader(Mutex<Option<Box<dyn Read + Send>>>),
    /// Likewise.
    Seekable(Mutex<Option<Box<dyn Seekable>>>),
    Concat(Arc<Parts>),
}

#[derive(Clone, Default)]
pub(crate) struct OpenOptions {
    pub threads: usize,
    /// A second pass is expected, so hashes are kept that let it through even if the file has grown.
    pub twice: bool,
    /// This is a later pass, which must give the bytes of the first or an error.
    pub again: bool,
    /// Counts the bytes read as they are stored, before any decoding.
    pub stored_bytes: Arc<AtomicU64>,
}

pub(crate) struct Opened {
    pub bytes: Box<dyn Bytes>,
    /// The file itself, if it holds exactly `bytes` and may be read at any position instead.
    pub file: Option<Arc<File>>,
}

impl Entry {
    pub(super) fn new(name: impl Into<Arc<str>>, origin: Origin) -> Self {
        Self { name: name.into(), origin, ledger: Arc::default() }
    }

    pub fn stdin() -> Self {
        Self::new("(standard input)", Origin::Stdin)
    }

    pub fn reader(name: &str, reader: Box<dyn Read + Send>) -> Self {
        Self::new(name, Origin::Reader(Mutex::new(Some(reader))))
    }

    /// A file or a FIFO that is followed. It need not exist yet.
    pub fn followed(path: &Path, is_file: bool) -> Self {
        let origin = if is_file { Origin::File { path: path.into(), size: 0 } } else { Origin::Pipe(path.into()) };
        Self::new(path.to_string_lossy(), origin)
    }

    pub fn seekable(name: &str, file: Box<dyn Seekable>) -> Self {
        Self::new(name, Origin::Seekable(Mutex::new(Some(file))))
    }

    /// A file as it is stored, even if it is an archive.
    pub fn file(path: &Path) -> io::Result<Self> {
        let found = path.metadata()?;
        let origin = if found.is_file() {
            Origin::File { path: path.into(), size: found.len() }
        } else {
            Origin::Pipe(path.into())
        };
        Ok(Self::new(path.to_string_lossy(), origin))
    }

    /// Stands for bytes that do not come through this module.
    pub fn unnamed() -> Self {
        Self::new("(input)", Origin::Reader(Mutex::default()))
    }

    /// Stands for no input at all. Only it has no name.
    pub fn absent() -> Self {
        Self::new("", Origin::Reader(Mutex::default()))
    }

    /// The bytes of each entry, decoded, one after another.
    pub fn concat(entries: Vec<Self>) -> Self {
        Self::new("(concatenated inputs)", Origin::Concat(Arc::new(Parts::new(entries))))
    }

    /// The file that relative references in the document start from.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File { path, .. } => Some(path),
            #[cfg(feature = "zip")]
            Origin::Member(member) => Some(member.archive()),
            Origin::Concat(parts) => parts.entries.first()?.path(),
            Origin::Pipe(_) | Origin::Stdin | Origin::Reader(_) | Origin::Seekable(_) => None,
        }
    }

    /// The size as stored. Exactly those entries have one that can be opened more than once.
    pub fn size(&self) -> Option<u64> {
        match &self.origin {
            Origin::File { size, .. } => Some(*size),
            #[cfg(feature = "zip")]
            Origin::Member(member) => Some(member.stored_size()),
            Origin::Concat(parts) => parts.entries.iter().map(Self::size).sum(),
            Origin::Pipe(_) | Origin::Stdin | Origin::Reader(_) | Origin::Seekable(_) => None,
        }
    }

    /// The name, line and column in the original entry, of a line and column in this one.
    pub fn locate(&self, line: u64, column: u64) -> (&Arc<str>, u64, u64) {
        match &self.origin {
            Origin::Concat(parts) => parts.locate(line, column),
            _ => None,
        }
        .unwrap_or((&self.name, line, column))
    }

    pub fn open(&self, options: &OpenOptions) -> io::Result<Opened> {
        let mut file = None;
        let bytes: Box<dyn Bytes> = match &self.origin {
            Origin::File { path, size } => {
                let opened = Arc::new(File::open(path)?);
                // Files that the system makes up as they are read claim to be empty.
                file = (!options.twice && !options.again && *size > 0).then(|| Arc::clone(&opened));
                self.stored(opened, u64::MAX, options)?
            }
            #[cfg(feature = "zip")]
            Origin::Member(member) => {
                let stored = self.stored(Arc::new(member.open()?), member.stored_size(), options)?;
                let stored = BufReader::with_capacity(READ_SIZE, stored);
                self.beside(member.unpack(stored, options.threads)?, options)?
            }
            Origin::Pipe(path) => counted(Box::new(Pipe::new(File::open(path)?)), options),
            Origin::Stdin => counted(Pipe::stdin()?, options),
            Origin::Reader(reader) => counted(self.beside(take(reader)?, options)?, options),
            Origin::Seekable(file) => {
                let mut reader = take(file)?;
                reader.rewind()?;
                counted(Box::new(Steady { reader, ready: true }), options)
            }
            Origin::Concat(parts) => return Ok(Opened { bytes: Box::new(Concat::new(parts, options)), file }),
        };
        let mut peeked = Peeked::new(bytes)?;
        for _ in 0..=MAX_LAYERS {
            let Some(format) = peeked.format() else { return Ok(Opened { bytes: Box::new(peeked), file }) };
            let decoder = decoder(format, BufReader::with_capacity(READ_SIZE, peeked), self.threads(options))?;
            peeked = Peeked::new(self.beside(decoder, options)?)?;
            file = None;
        }
        Err(refusal(format!("the input is compressed more than {MAX_LAYERS} times over")))
    }

    /// The bytes as they are stored, if they can be read at any position.
    pub fn open_seekable(&self) -> io::Result<Option<Box<dyn Seekable>>> {
        Ok(match &self.origin {
            Origin::File { path, .. } => Some(Box::new(File::open(path)?)),
            Origin::Seekable(file) => Some(take(file)?),
            _ => None,
        })
    }

    fn threads(&self, options: &OpenOptions) -> usize {
        if self.size().is_some_and(|size| size < WORTH_A_THREAD) { 1 } else { options.threads }
    }

    /// Up to `length` bytes from where `file` stands.
    fn stored(&self, file: Arc<File>, length: u64, options: &OpenOptions) -> io::Result<Box<dyn Bytes>> {
        let plain = Arc::clone(&file).take(length);
        let reader: Box<dyn Read + Send> = match options {
            OpenOptions { twice: true, .. } => Box::new(Replay::new(plain, &self.ledger)),
            OpenOptions { again: true, .. } => Box::new(Unchanged::new(plain, file, &self.ledger)),
            _ => self.ledger.stamp(&file).map(|()| Box::new(plain))?,
        };
        Ok(counted(Box::new(Steady { reader, ready: true }), options))
    }

    /// Runs `reader` beside the matching if there is a thread to spare. That also tells when it has bytes ready.
    fn beside(&self, reader: Box<dyn Read + Send>, options: &OpenOptions) -> io::Result<Box<dyn Bytes>> {
        let stalls = self.size().is_none() && !matches!(self.origin, Origin::Seekable(_));
        Ok(if self.threads(options) > 1 {
            Box::new(Ahead::new(reader, stalls)?)
        } else {
            Box::new(Steady { reader, ready: !stalls })
        })
    }
}

fn take<R>(reader: &Mutex<Option<R>>) -> io::Result<R> {
    reader
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .take()
        .ok_or_else(|| refusal("this input cannot be read twice"))
}

fn counted(bytes: Box<dyn Bytes>, options: &OpenOptions) -> Box<dyn Bytes> {
    Box::new(Counted { bytes, total: Arc::clone(&options.stored_bytes) })
}

struct Counted {
    bytes: Box<dyn Bytes>,
    total: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.bytes.read(buffer).inspect(|count| _ = self.total.fetch_add(*count as u64, Ordering::Relaxed))
    }
}

impl Bytes for Counted {
    fn is_ready(&mut self) -> bool {
        self.bytes.is_ready()
    }
}
