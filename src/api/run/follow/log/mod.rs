//! A file that is followed by name: which file the next bytes come from.
//!
//! Bytes are read first and trusted only once the [`Fingerprint`] has shown that the file still holds those before
//! them. A file that has been rotated is read to its end, then those rotated after it, and then the one that has the
//! name now.

mod backlog;
mod content;
mod resume;

use std::io;
use std::path::PathBuf;
use std::time::Instant;

use super::{Reading, Shared};
use crate::api::{Error, WarningKind};
use crate::follow::format::Identity;
use crate::follow::{Fingerprint, Folder, Handle, read_at};
use crate::xml::LineColumn;

/// So many finished files are remembered, so that a late write to one does not make it look unread.
const MAX_EARLIER: usize = 4;

pub(super) struct Log {
    path: PathBuf,
    file: Option<Handle>,
    fingerprint: Fingerprint,
    /// The file that the bookmark lies in, if that is not `file`, and how far it was read.
    left: Option<(Identity, u64)>,
    earlier: Vec<Identity>,
    /// The file that comes next. Its writer has moved on, so `file` is final.
    next: Option<Handle>,
    /// The user knows that the name has another file.
    is_announced: bool,
    /// It may have been copied and truncated while no run was looking.
    was_unwatched: bool,

    /// The end tags at the file's end that have not been fed, since the writer may take them back.
    held: Vec<u8>,
    /// Where such a tag starts that had to be fed, and the results between the bookmark and there.
    closing: Option<(u64, Vec<u64>)>,
    /// How many bytes at the end the writer is known to overwrite.
    trailer: u64,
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
            held: Vec::new(),
            closing: None,
            trailer: 0,
            bookmark_due: Instant::now(),
            is_stuck: false,
        }
    }

    /// Opens the file, unless a checkpoint has told where to go on.
    pub fn start(&mut self, reading: &mut Reading, shared: &mut Shared<'_>) -> Result<(), Error> {
        if self.file.is_some() || self.left.is_some() {
            return Ok(());
        }
        match Handle::open(&self.path).map_err(reading.unreadable())? {
            Some(file) => {
                let size = file.size;
                self.switch_to(file, reading, shared)?;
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
            return self.switch_to(next, reading, shared).map(|()| true);
        }
        if self.file.as_ref().is_some_and(|file| file.is_at(&self.path)) {
            return Ok(false);
        }
        // The name is opened first, so that a rotation just now shows in the folder.
        let named = Handle::open(&self.path).map_err(reading.unreadable())?;
        let rotated = match (&self.file, &self.left) {
            (Some(file), _) => Folder::around(&self.path).rotated_after(file, &self.earlier),
            (None, Some((gone, _))) if self.was_unwatched => {
                Folder::around(&self.path).rotated_since(gone, &self.earlier)
            }
            (None, _) => None,
        };
        if self.file.is_some() && (named.is_some() || rotated.is_some()) {
            self.announce(&format!("replaced by a new file{}", self.old_ending(reading)), reading, shared);
        }
        // Until the new file has something in it, the writer may still be writing to the old one.
        let has_content = |file: &Handle| file.size > 0 && file.hole().is_ok_and(|hole| hole < file.size);
        let is_first = self.file.is_none() && self.left.is_none();
        let is_new = |named: &Handle| self.file.as_ref().is_none_or(|file| file.id != named.id);
        self.next = rotated.or(named.filter(|named| is_new(named) && (is_first || has_content(named))));
        Ok(self.next.is_some())
    }

    fn announce(&mut self, change: &str, reading: &Reading, shared: &Shared<'_>) {
        if !std::mem::replace(&mut self.is_announced, true) {
            reading.tell(WarningKind::FileChange, change.into(), None, shared);
        }
    }

    fn old_ending(&self, reading: &Reading) -> String {
        let inside = if self.held.is_empty() && self.trailer == 0 { reading.inside() } else { String::new() };
        if inside.is_empty() { inside } else { format!("; the old text ends{inside}") }
    }

    /// How far the file has been read, short of an end tag that may be taken back.
    fn firm_end(&self) -> u64 {
        self.closing.as_ref().map_or(self.fingerprint.end(), |(start, _)| *start)
    }

    fn identity(&self) -> Option<Identity> {
        self.file.as_ref().map(|file| file.identity(self.fingerprint.stamps(self.firm_end())))
    }

    fn leave_file(&mut self) {
        if let Some(identity) = self.identity() {
            self.left.get_or_insert((identity, self.firm_end()));
        }
        (self.file, self.closing, self.trailer) = (None, None, 0);
        self.held.clear();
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
        match copy {
            Some(copy) => self.file = Some(copy),
            None => self.leave_file(),
        }
    }

    fn switch_to(&mut self, file: Handle, reading: &mut Reading, shared: &mut Shared<'_>) -> Result<(), Error> {
        super::refusals::check_head(
            read_at(&file.file, 0, &mut [0; 512]).map_err(reading.unreadable())?,
            &reading.entry,
        )?;
        let hole = file.hole().map_err(reading.unreadable())?;
        let start = if hole > 0 { reading.units(&[]).unit_start(hole) } else { 0 };
        let was_reading = reading.offset > 0;
        reading.ledger.is_quiet = false;
        // After a hole, the writer goes on with its document as if nothing had happened.
        let goes_on = was_reading && start == reading.offset;
        if was_reading && start > reading.offset {
            let message = format!("{} bytes were truncated away before they could be read", start - reading.offset);
            reading.tell(WarningKind::Loss, message, None, shared);
            reading.skip_to(start, shared)?;
        } else if !goes_on {
            reading.start_document(start, LineColumn::START, shared)?;
        }
        if reading.is_done {
            return Ok(());
        }
        self.leave_file();
        (self.file, self.fingerprint) = (Some(file), Fingerprint::starting_at(start));
        (self.is_announced, reading.warned, reading.ignore_before) = (false, start, 0);
        if !goes_on || reading.try_bookmark(shared)? {
            self.forget_left_file();
        }
        Ok(())
    }
}

impl Reading {
    fn unreadable(&self) -> impl Fn(io::Error) -> Error + use<> {
        let name = self.entry.name.clone();
        move |cause| Error::read(&name, cause)
    }
}
