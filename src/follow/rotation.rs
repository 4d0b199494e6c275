//! Finds a log again after it has been rotated, and the files that were rotated after it.

use std::fs::{self, File, Metadata};
use std::io;
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use super::fingerprint::{Fingerprint, SAMPLE};
use super::format::Identity;
use super::listing::{self, Listed};
use crate::input::read_at;

/// A file is pursued through so many rotations between listing it and opening it.
const MAX_PURSUITS: usize = 8;

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The device and the inode.
#[cfg(unix)]
pub(super) fn file_id(found: &Metadata) -> (u64, u64) {
    use std::os::unix::fs::MetadataExt;
    (found.dev(), found.ino())
}

/// The time of creation is the nearest thing to an inode that the standard library gives here.
#[cfg(not(unix))]
pub(super) fn file_id(found: &Metadata) -> (u64, u64) {
    (0, microseconds(found.created()))
}

pub(super) fn microseconds(time: io::Result<SystemTime>) -> u64 {
    time.ok().and_then(|time| time.duration_since(UNIX_EPOCH).ok()).map_or(0, |since| since.as_micros() as u64)
}

/// An open file, as it was at the last look.
pub(crate) struct Handle {
    pub file: File,
    pub path: PathBuf,
    pub id: (u64, u64),
    pub size: u64,
    pub modified: u64,
    created: u64,
}

impl Handle {
    /// `None` if there is no such file.
    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        // Opening a FIFO would wait for its writer.
        if path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(io::Error::other("this is no longer a plain file"));
        }
        let file = match File::open(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let found = file.metadata()?;
        let (id, size, modified) = (file_id(&found), found.len(), microseconds(found.modified()));
        Ok(Some(Self { file, path: path.into(), id, size, modified, created: microseconds(found.created()) }))
    }

    /// The size and the time of the last write, now.
    pub fn look(&self) -> io::Result<(u64, u64)> {
        self.file.metadata().map(|found| (found.len(), microseconds(found.modified())))
    }

    pub fn is_at(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|found| file_id(&found) == self.id)
    }

    /// By the bytes before `end`.
    pub fn identity(&self, fingerprint: &Fingerprint, end: u64) -> Identity {
        let [head, recent, opening] = fingerprint.stamps(end);
        Identity { device: self.id.0, inode: self.id.1, modified: self.modified, fingerprint: [head, recent], opening }
    }

    pub fn has_bytes_of(&self, identity: &Identity) -> bool {
        identity.fingerprint.iter().chain([&identity.opening]).all(|stamp| stamp.is_in(&self.file))
    }

    pub fn is(&self, identity: &Identity) -> bool {
        self.id == (identity.device, identity.inode) && self.has_bytes_of(identity)
    }

    /// Whether it is a copy of `live`, whose truncation is still to come.
    pub fn is_copy_of(&self, live: &Self) -> bool {
        self.id != live.id && self.created >= live.created && self.is_start_of(live)
    }

    fn is_start_of(&self, other: &Self) -> bool {
        let whole = self.hole().and_then(|start| Fingerprint::load(&self.file, start.min(self.size), self.size));
        matches!(whole.and_then(|whole| whole.first_change(&other.file, true)), Ok(None))
    }

    /// The length of the run of NULs at the start, which a writer leaves if it goes on at its old offset after a
    /// truncation. Three NULs may be the start of UTF-32.
    pub fn hole(&self) -> io::Result<u64> {
        let (mut buffer, mut end) = (vec![0; 64 << 10], 0);
        loop {
            let bytes = read_at(&self.file, end, &mut buffer)?;
            let zeros = bytes.iter().take_while(|byte| **byte == 0).count();
            end += zeros as u64;
            if zeros < bytes.len() || bytes.is_empty() {
                return Ok(if end > 3 { end } else { 0 });
            }
        }
    }
}

/// A name with each run of digits as one `0`.
fn shape(name: &str) -> String {
    let mut shape: Vec<char> = name.chars().map(|c| if c.is_ascii_digit() { '0' } else { c }).collect();
    shape.dedup_by(|one, other| (*one, *other) == ('0', '0'));
    shape.into_iter().collect()
}

/// Whether `name` is one that the log would get, if `rotated` is. Digits of the log's own name must stay as they are,
/// since `web2.log.1` is not a file of `web1.log`.
fn is_of_series(name: &str, rotated: &str, log: &str) -> bool {
    let own = rotated.char_indices().zip(log.chars()).take_while(|((_, one), other)| one == other);
    let own = &rotated[..own.last().map_or(0, |((at, last), _)| at + last.len_utf8())];
    name.strip_prefix(own).is_some_and(|rest| shape(rest) == shape(&rotated[own.len()..]))
}

/// The plain files beside a log, oldest first.
pub(crate) struct Folder {
    path: PathBuf,
    log: String,
    files: Vec<Listed>,
}

impl Folder {
    /// A folder that cannot be listed has no files.
    pub fn around(log: &Path) -> Self {
        let log = fs::canonicalize(log).unwrap_or_else(|_| log.into());
        let (path, log) = (folder_of(&log), log.file_name().unwrap_or_default().to_string_lossy().into_owned());
        let files = listing::beside(path, &log);
        Self { path: path.into(), log, files }
    }

    /// Under whatever name it has by now.
    fn open(&self, file: &Listed) -> Option<Handle> {
        let open = |name: &str| Handle::open(&self.path.join(name)).ok()?.filter(|handle| handle.id == file.id);
        (0..MAX_PURSUITS).find_map(|attempt| match attempt {
            0 => open(&file.name),
            _ => open(&Self::around(&self.path.join(&self.log)).files.iter().find(|now| now.id == file.id)?.name),
        })
    }

    fn is_numbered(&self, file: &Listed) -> bool {
        let suffix = file.name.strip_prefix(&self.log).unwrap_or_default();
        suffix.ends_with(|c: char| c.is_ascii_digit())
            && suffix.chars().all(|c| c.is_ascii_digit() || ".-_".contains(c))
    }

    /// Whether its name is the log's but for numbers, or with a suffix that marks an old file.
    fn is_namesake(&self, file: &Listed) -> bool {
        let letters = |name: &str| name.chars().filter(|c| c.is_alphabetic()).collect::<String>();
        letters(&file.name) == letters(&self.log)
            || file.name.strip_prefix(&self.log).is_some_and(|end| [".old", ".bak"].contains(&end))
    }

    /// The file itself under another name.
    pub fn renamed(&self, wanted: &Identity) -> Option<Handle> {
        // Inodes are used again, and with no bytes to go by, the name must speak for it.
        let is_likely = |file: &Listed| wanted.fingerprint[0].length > 0 || self.is_namesake(file);
        let file = self.files.iter().find(|file| file.id == (wanted.device, wanted.inode) && is_likely(file))?;
        self.open(file).filter(|handle| handle.is(wanted))
    }

    /// A copy of the file, made since it was last read.
    pub fn copy(&self, wanted: &Identity, earlier: &[Identity]) -> Option<Handle> {
        // Another log of the same writer has the same header, but it was there before.
        let is_likely = |file: &&Listed| match wanted.fingerprint[0].length as usize {
            0 => self.is_numbered(file),
            SAMPLE.. => true,
            _ => file.name.starts_with(&self.log) || file.is_made_since(wanted),
        };
        let files = self.files.iter().filter(|file| file.name.starts_with(stem(&self.log))).filter(is_likely);
        let mut opened = files.filter(|file| file.modified >= wanted.modified).filter_map(|file| self.open(file));
        opened.find(|handle| handle.has_bytes_of(wanted) && !earlier.iter().any(|done| handle.is(done)))
    }

    /// A copy that shows that `live` has been truncated, although it has the bytes of `wanted` again. That happens
    /// when those are only the header that the writer starts each file with.
    pub fn diverging_copy(&self, wanted: &Identity, earlier: &[Identity], live: &Handle) -> Option<Handle> {
        // Within one tick of the clock, a copy is new if it comes after the file that was finished last.
        let is_done = |file: &Listed| earlier.last().is_some_and(|done| file.id == (done.device, done.inode));
        let since_done = self.files.iter().skip_while(|file| !is_done(file)).skip(1);
        let same_tick: Vec<_> = since_done.filter(|file| file.modified == wanted.modified).collect();
        let is_new = |file: &&Listed| {
            (file.modified > wanted.modified || same_tick.contains(file)) && file.is_made_since(wanted)
        };
        // If `live` has been renamed since, what is newer still is no copy of it.
        let files = self.files.iter().take_while(|file| file.id != live.id);
        // A truncation comes after its copy.
        let (_, last_change) = live.look().ok()?;
        let files = files.filter(|file| self.is_numbered(file) && file.modified <= last_change).filter(is_new);
        files.filter_map(|file| self.open(file)).find(|copy| {
            copy.has_bytes_of(wanted) && !copy.is_start_of(live) && !earlier.iter().any(|done| copy.is(done))
        })
    }

    /// The oldest file with any content that was rotated after `old`, going by the name that `old` was given.
    pub fn rotated_after(&self, old: &Identity, earlier: &[Identity]) -> Option<Handle> {
        let mut files = self.files.iter().skip_while(|file| file.id != (old.device, old.inode));
        let Some(rotated) = files.next() else { return self.rotated_since(old, earlier) };
        // A rotator that links and unlinks gives it two names for a while.
        let others = files.filter(|file| file.id != rotated.id);
        self.first_unread(others.filter(|file| is_of_series(&file.name, &rotated.name, &self.log)), earlier)
    }

    /// The same for a file that is gone.
    pub fn rotated_since(&self, gone: &Identity, earlier: &[Identity]) -> Option<Handle> {
        let is_newer = |file: &&Listed| file.modified > gone.modified && file.is_made_since(gone);
        // A copy that lacks the last bytes read is that file, and no later one.
        let head = Some(&gone.fingerprint[0]).filter(|head| head.length == SAMPLE as u64);
        let is_other =
            |file: &&Listed| head.is_none_or(|head| self.open(file).is_some_and(|one| !head.is_in(&one.file)));
        self.first_unread(
            self.files.iter().filter(|file| self.is_numbered(file)).filter(is_newer).filter(is_other),
            earlier,
        )
    }

    fn first_unread<'a>(&self, files: impl Iterator<Item = &'a Listed>, earlier: &[Identity]) -> Option<Handle> {
        let mut opened = files.filter_map(|file| self.open(file));
        opened.find(|handle| handle.size > 0 && !earlier.iter().any(|done| handle.is(done)))
    }
}

/// What the names of a log's rotated files start with.
pub(super) fn stem(name: &str) -> &str {
    name.split('.').find(|part| !part.is_empty()).filter(|part| name.starts_with(part)).unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_series_keeps_the_digits_of_its_log() {
        assert!(is_of_series("web1.log.10", "web1.log.9", "web1.log"));
        assert!(is_of_series("web-2025-03-05.log", "web-2025-03-04.log", "web.log"));
        assert!(is_of_series("java0.log.1", "java0.log.2", "java0.log.0"));
        assert!(!is_of_series("web2.log.1", "web1.log.1", "web1.log"));
        assert!(!is_of_series("web.log.1.gz", "web.log.2", "web.log"));
    }
}
