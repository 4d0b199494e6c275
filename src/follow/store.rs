//! Keeps the checkpoint and the output files in step, whenever the process or the machine dies.
//!
//! Results are appended first and [made durable](secure); then the checkpoint that counts them replaces the old one.
//! So an output is never shorter than its checkpoint says, and whatever lies beyond is [cut off](roll_back) and
//! written again.

use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::format::{Checkpoint, Output, Stamp};
use super::rotation::{file_id, folder_of};
use crate::input::read_at;

pub(crate) struct Store {
    path: PathBuf,
    /// The checkpoint itself is replaced at each save, so a lock on it would not last.
    lock: File,
}

impl Drop for Store {
    /// Closing is not enough while a child that another thread has just forked still shares the file.
    fn drop(&mut self) {
        _ = self.lock.unlock();
    }
}

fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

impl Store {
    /// Also returns the checkpoint, if there is one. The error says why it cannot be used.
    pub fn open(path: &Path) -> Result<(Self, Option<Checkpoint>), String> {
        // A link keeps pointing at the file, and the file is replaced.
        let path = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err("a checkpoint must be a plain file".into());
        }
        let lock = File::options().append(true).create(true).open(with_suffix(&path, ".lock"));
        let lock = lock.map_err(|error| format!("cannot lock the checkpoint: {error}"))?;
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => "this checkpoint is in use by another process".into(),
            TryLockError::Error(error) => format!("cannot lock the checkpoint: {error}"),
        })?;
        let store = Self { path, lock };
        let saved = match fs::read(&store.path) {
            Ok(bytes) => Some(Checkpoint::parse(&bytes)?),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(format!("cannot read the checkpoint: {error}")),
        };
        Ok((store, saved))
    }

    pub fn save(&self, checkpoint: &Checkpoint) -> io::Result<()> {
        let (text, draft) = (checkpoint.to_text().map_err(io::Error::other)?, with_suffix(&self.path, ".new"));
        let write = || {
            let mut file = File::create(&draft)?;
            self.path.metadata().map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
            file.write_all(text.as_bytes())?;
            file.sync_all()?;
            fs::rename(&draft, &self.path)
        };
        write().inspect_err(|_| _ = fs::remove_file(&draft))?;
        sync_folder_of(&self.path)
    }
}

/// Makes a file's name durable.
fn sync_folder_of(path: &Path) -> io::Result<()> {
    match File::open(folder_of(path)).map(|folder| folder.sync_all()) {
        // Some systems and file systems have no such thing.
        Ok(Err(error)) if !matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => {
            Err(error)
        }
        _ => Ok(()),
    }
}

/// Makes what an output holds durable, unless it is among those `known` to be. `None` for a device or a FIFO.
pub(crate) fn secure(path: &Path, known: &[Output]) -> io::Result<Option<Output>> {
    if path.metadata().is_ok_and(|found| !found.is_file()) {
        return Ok(None);
    }
    let file = File::options().read(true).append(true).create(true).open(path)?;
    let found = file.metadata()?;
    let name = std::path::absolute(path)?.to_string_lossy().into();
    let output = Output { path: name, inode: file_id(&found).1, end: Stamp::before(&file, found.len())? };
    if !known.contains(&output) {
        file.sync_data()?;
    }
    if known.iter().all(|known| known.inode != output.inode) {
        sync_folder_of(path)?;
    }
    Ok(Some(output))
}

/// Cuts off what a run wrote to `path` after its last checkpoint, if that is one of its outputs still.
/// `keeps_results`: they may not come again, so only a last one without its end is cut.
pub(crate) fn roll_back(path: &Path, saved: &[Output], keeps_results: bool) -> io::Result<()> {
    if saved.is_empty() || !path.is_file() {
        return Ok(());
    }
    let file = File::options().read(true).write(true).open(path)?;
    let (found, name) = (file.metadata()?, std::path::absolute(path)?);
    let is_same = |output: &&Output| {
        let is_named = Path::new(&output.path).file_name() == name.file_name() && output.end.length > 0;
        (is_named || output.inode == file_id(&found).1) && output.end.is_in(&file)
    };
    let Some(secured) = saved.iter().find(is_same).map(|output| output.end.end()) else { return Ok(()) };
    let end = if keeps_results { last_result_end(&file, secured, found.len())? } else { secured };
    if end < found.len() { file.set_len(end) } else { Ok(()) }
}

fn last_result_end(file: &File, start: u64, mut end: u64) -> io::Result<u64> {
    let mut buffer = [0; 4096];
    while end > start {
        let from = end.saturating_sub(buffer.len() as u64).max(start);
        if let Some(at) = memchr::memrchr2(b'\n', 0, read_at(file, from, &mut buffer[..(end - from) as usize])?) {
            return Ok(from + at as u64 + 1);
        }
        end = from;
    }
    Ok(start)
}
