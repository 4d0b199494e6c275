//! A file that is followed by name: which file the next bytes come from.
//!
//! Bytes are read first and trusted only once the [`Fingerprint`] has shown that the file still holds those before
//! them. A file that has been rotated is read to its end, then those rotated after it, and then the one that has the
//! name now.

mod backlog;
mod content;
mod resume;
mod switch;

use std::io;
use std::path::PathBuf;
use std::time::Instant;

use self::switch::{Finished, Upcoming};
use super::{Reading, Shared};
use crate::api::{Error, WarningKind};
use crate::follow::format::{self, Identity};
use crate::follow::{Fingerprint, Folder, Handle};

/// So many finished files are remembered, so that a late write to one does not make it look unread.
const MAX_EARLIER: usize = 4;

/// While the name has no file to go on with, the folder is listed again after so many times as long as that takes.
const LISTING_PATIENCE: u32 = 500;

pub(super) struct Log {
    path: PathBuf,
    file: Option<Handle>,
    fingerprint: Fingerprint,
    /// The file that the bookmark lies in, if that is not `file`, and how far it was read.
    left: Option<(Identity, u64)>,
    earlier: Vec<Identity>,
    /// The file that comes next. Its writer has moved on, so `file` is final.
    next: Option<Upcoming>,
    /// The user knows that the name has another file.
    is_announced: bool,
    /// It may have been copied and truncated while no run was looking.
    was_unwatched: bool,
    /// The reading has had every byte before its offset.
    is_in_step: bool,
    /// How far an earlier run read, and its fallback, which holds until this run has come as far.
    replay: Option<(u64, Option<format::Bookmark>)>,
    finished: Option<Finished>,
    listing_due: Instant,

    /// The bytes at the file's end that have been seen and not fed.
    unfed: Vec<u8>,
    /// So many of them are end tags that the writer may take back.
    held: usize,
    /// Where such a tag starts that had to be fed, and the results between the bookmark and there.
    closing: Option<(u64, Vec<u64>)>,
    /// How many bytes at the end the writer is known to overwrite, and how many elements they close.
    trailer: u64,
    trailer_depth: usize,
    /// The bookmark stays where it is until then.
    bookmark_due: Instant,
    /// The last search found no place for it.
    is_stuck: bool,
}

impl Log {
    pub fn new(path: PathBuf) -> Self {
        Self {
            path,
            file: None,
            fingerprint: Fingerprint::default(),
            left: None,
            earlier: Vec::new(),
            next: None,
            is_announced: false,
            was_unwatched: false,
            is_in_step: true,
            replay: None,
            finished: None,
            listing_due: Instant::now(),
            unfed: Vec::new(),
            held: 0,
            closing: None,
            trailer: 0,
            trailer_depth: 0,
            bookmark_due: Instant::now(),
            is_stuck: false,
        }
    }

    /// Opens the file, unless a checkpoint has told where to go on.
    pub fn start(&mut self, reading: &mut Reading, shared: &mut Shared<'_>) -> Result<(), Error> {
        if self.file.is_some() || self.left.is_some() {
            return Ok(());
        }
        match self.named(reading)? {
            Some(named) => {
                let size = named.file.size;
                self.switch_to(named, reading, shared)?;
                if shared.follow.from_end && !self.was_unwatched {
                    (reading.ignore_before, reading.warned) = (size, size);
                }
            }
            None if shared.follow.waits => self.announce("there is no such file yet; waiting for it", reading, shared),
            None => self.path.metadata().map(drop).map_err(reading.unreadable())?,
        }
        Ok(())
    }

    /// Returns whether anything has changed.
    pub fn step(&mut self, reading: &mut Reading, buffer: &mut [u8], shared: &mut Shared<'_>) -> Result<bool, Error> {
        if self.read(reading, buffer, shared)? {
            return Ok(true);
        }
        if let Some(next) = self.next.take() {
            let next = next.look_again(reading).map_err(reading.unreadable())?;
            return next.map_or(Ok(()), |next| self.switch_to(next, reading, shared)).map(|()| true);
        }
        self.watch_finished_file(reading, shared);
        if self.file.as_ref().is_some_and(|file| file.is_at(&self.path)) {
            return Ok(false);
        }
        // The name is looked at first, so that a rotation just now shows in the folder.
        let named = self.named(reading)?;
        let is_replaced =
            named.as_ref().is_some_and(|named| self.file.as_ref().is_none_or(|old| old.id != named.file.id));
        // Until the new file has something in it, the writer may still be writing to the old one.
        let is_first = self.file.is_none() && self.left.is_none();
        let named = named.filter(|named| is_replaced && (is_first || named.has_started()));
        let is_due = named.is_some() || !shared.follow.waits || Instant::now() >= self.listing_due;
        let rotated = if is_due { self.next_rotated_file() } else { None };
        // A copy may be of a file that has got the name, or its content, only since then.
        let is_early = |copy: &Handle| Handle::open(&self.path).ok().flatten().is_some_and(|now| copy.is_copy_of(&now));
        let rotated = rotated.filter(|rotated| !is_early(rotated)).map(|file| Upcoming::look_at(file, reading));
        let rotated = rotated.transpose().map_err(reading.unreadable())?;
        if self.file.is_some() && (is_replaced || rotated.is_some()) {
            self.announce(&format!("replaced by a new file{}", self.old_ending(reading)), reading, shared);
        }
        self.next = rotated.or(named);
        Ok(self.next.is_some())
    }

    /// The file that has the name now.
    fn named(&self, reading: &Reading) -> Result<Option<Upcoming>, Error> {
        let file = Handle::open(&self.path).map_err(reading.unreadable())?;
        file.map(|file| Upcoming::look_at(file, reading)).transpose().map_err(reading.unreadable())
    }

    /// A file that has had the name and lost it again, all since the current one had it.
    fn next_rotated_file(&mut self) -> Option<Handle> {
        let started = Instant::now();
        let rotated = match (self.identity(), &self.left) {
            (Some(current), _) => Folder::around(&self.path).rotated_after(&current, &self.earlier),
            (None, Some((gone, _))) if self.was_unwatched => {
                Folder::around(&self.path).rotated_since(gone, &self.earlier)
            }
            (None, _) => None,
        };
        self.listing_due = Instant::now() + started.elapsed() * if rotated.is_some() { 0 } else { LISTING_PATIENCE };
        rotated
    }

    fn announce(&mut self, change: &str, reading: &Reading, shared: &Shared<'_>) {
        if !std::mem::replace(&mut self.is_announced, true) {
            reading.tell(WarningKind::FileChange, change.into(), None, shared);
        }
    }

    fn old_ending(&self, reading: &Reading) -> String {
        let inside = if self.held == 0 && self.trailer == 0 { reading.inside() } else { String::new() };
        if inside.is_empty() { inside } else { format!("; the old text ends{inside}") }
    }

    /// How far the file has been read, short of an end tag that may be taken back.
    fn firm_end(&self) -> u64 {
        self.closing.as_ref().map_or(self.fingerprint.end(), |(start, _)| *start)
    }

    fn identity(&self) -> Option<Identity> {
        self.file.as_ref().map(|file| file.identity(&self.fingerprint, self.firm_end()))
    }

    fn leave_file(&mut self) -> Option<Handle> {
        if let Some(identity) = self.identity() {
            self.left.get_or_insert((identity, self.firm_end()));
        }
        (self.closing, self.held, self.trailer, self.trailer_depth) = (None, 0, 0, 0);
        self.file.take()
    }

    /// The bookmark has come to lie in the current file.
    fn forget_left_file(&mut self) {
        self.earlier.extend(self.left.take().map(|(identity, _)| identity));
        self.earlier.drain(..self.earlier.len().saturating_sub(MAX_EARLIER));
    }

    /// The file no longer has the bytes that were read from it.
    fn lose_file(&mut self, copy: Option<Handle>, reading: &Reading, shared: &Shared<'_>) {
        let copy = copy.or_else(|| Folder::around(&self.path).copy(&self.identity()?, &self.earlier));
        let change = match &copy {
            Some(copy) => format!("truncated; its copy {} is finished first", copy.path.display()),
            None => format!("truncated or rewritten; reading it from the start{}", self.old_ending(reading)),
        };
        self.announce(&change, reading, shared);
        self.next = None;
        if copy.is_some() {
            (self.file, self.held, self.unfed) = (copy, 0, Vec::new());
        } else {
            self.leave_file();
        }
    }
}

impl Reading {
    fn unreadable(&self) -> impl Fn(io::Error) -> Error + use<> {
        let name = self.entry.name.clone();
        move |cause| Error::read(&name, cause)
    }
}
