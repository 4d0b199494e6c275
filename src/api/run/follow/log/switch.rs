//! Leaves one file for the next, which may start a document, go on with the last one, or even with its last record.

use std::io;
use std::time::{Duration, Instant};

use super::{Log, Reading, Shared};
use crate::api::run::follow::refusals::check_head;
use crate::api::{Error, WarningKind};
use crate::follow::{Fingerprint, Handle, is_same_name};
use crate::input::read_at;

/// A file's first tag is looked for among so many bytes.
const HEAD: usize = 4096;

/// The rest of a cut record is expected among so many.
const SEAM: u64 = 64 << 10;

/// A finished file is watched this long for a second writer. After that, its disk space must be free to go.
const AFTERCARE: Duration = Duration::from_secs(60);

/// A finished file, and how far it was read.
pub(super) struct Finished {
    file: Handle,
    end: u64,
    since: Instant,
}

/// A file that is yet to be read, and how it began at one moment.
pub(super) struct Upcoming {
    pub file: Handle,
    hole: u64,
    /// Where its content starts, and the first bytes from there.
    start: u64,
    head: Vec<u8>,
}

impl Upcoming {
    pub fn look_at(file: Handle, reading: &Reading) -> io::Result<Self> {
        let hole = file.hole()?;
        let start = if hole > 0 { reading.units(&[]).unit_start(hole) } else { 0 };
        let head = read_at(&file.file, start, &mut [0; HEAD])?.to_vec();
        Ok(Self { file, hole, start, head })
    }

    /// Whether its writer has started, and has written enough to show how.
    pub fn has_started(&self) -> bool {
        if self.hole > 0 {
            return self.hole < self.file.size;
        }
        self.head.len() == HEAD || self.head.iter().skip_while(|byte| **byte != b'<').any(|byte| *byte == b'>')
    }

    /// As it begins now. `None` if it has done more than grow, since a copy of it may then come first.
    pub fn look_again(self, reading: &Reading) -> io::Result<Option<Self>> {
        let now = Self::look_at(self.file, reading)?;
        Ok((now.start == self.start && now.head.starts_with(&self.head)).then_some(now))
    }
}

impl Log {
    /// Whether an element is open that is not one of many records at the top level.
    pub(super) fn has_root(&self, reading: &Reading) -> bool {
        let units = reading.units(&[]).aligned();
        let is_record = |name: &str| self.fingerprint.samples().iter().any(|(_, bytes)| units.has_record(bytes, name));
        reading.outermost().is_some_and(|name| !is_record(name))
    }

    pub(super) fn switch_to(
        &mut self,
        Upcoming { file, start, head, .. }: Upcoming,
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<(), Error> {
        check_head(&head, &reading.entry)?;

        // What was held back of a file that is gone will not change now, unless the writer goes on in its place.
        let unfed = std::mem::take(&mut self.unfed);
        let firm =
            if start > 0 { start.saturating_sub(reading.offset).min(unfed.len() as u64) as usize } else { unfed.len() };
        reading.feed(&unfed[..firm], shared)?;

        reading.ledger.is_quiet = false;
        // After a hole, the writer goes on with its document as if nothing had happened.
        let goes_on = start > 0 && start == reading.offset && self.is_in_step;
        let skipped = if goes_on { 0 } else { self.cross_seam(start, &head, reading, shared)? };
        if reading.is_done {
            return Ok(());
        }
        let end = self.fingerprint.end();
        self.finished = self.leave_file().map(|file| Finished { file, end, since: Instant::now() });
        (self.file, self.fingerprint) = (Some(file), Fingerprint::starting_at(start));
        self.fingerprint.extend(start, &head[..skipped]);
        (self.is_announced, self.is_in_step, self.replay) = (false, true, None);
        (reading.warned, reading.ignore_before) = (reading.offset, 0);
        if !goes_on || reading.try_bookmark(shared)? {
            self.forget_left_file();
        }
        Ok(())
    }

    /// Returns how many bytes of `head`, which is at `start`, are passed over.
    fn cross_seam(
        &mut self,
        start: u64,
        head: &[u8],
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<usize, Error> {
        let (is_first, has_root) = (self.file.is_none() && self.left.is_none(), self.has_root(reading));
        if !is_first && start > reading.offset {
            let message = format!("{} bytes were truncated away before they could be read", start - reading.offset);
            reading.tell(WarningKind::Loss, message, None, shared);
        }
        let is_root =
            |name: &[u8]| has_root && reading.outermost().is_some_and(|root| is_same_name(root.as_bytes(), name));
        let content = reading.units(&[]).aligned().content(head);
        let content =
            content.filter(|content| (!is_first || start > 0) && !content.element.as_deref().is_some_and(is_root));
        let skipped = content.as_ref().filter(|_| reading.mends_seams()).map_or(0, |content| content.text);
        let offset = start + skipped as u64;
        if is_first {
            (reading.offset, reading.bookmark_offset) = (offset, offset);
        } else if start > 0 && content.is_some() || has_root && content.is_some() && reading.mends_seams() {
            reading.go_on_at(offset, has_root, shared)?;
        } else {
            reading.start_document(offset, has_root, shared)?;
        }
        if skipped > 0 {
            let message = format!("skipped {skipped} bytes before the first tag, which may belong to a cut record");
            reading.tell(WarningKind::Loss, message, None, shared);
        }
        reading.seam_end = if content.is_some() && reading.mends_seams() { offset + SEAM } else { 0 };
        Ok(skipped)
    }

    pub(super) fn watch_finished_file(&mut self, reading: &Reading, shared: &Shared<'_>) {
        let has_grown = |old: &mut Finished| old.file.look().is_ok_and(|(size, _)| size > old.end);
        if let Some(Finished { end, .. }) = self.finished.take_if(has_grown) {
            let message =
                format!("the old file has grown since the new one took over, and is not read after byte {end}");
            reading.tell(WarningKind::Loss, message, None, shared);
        }
        self.finished.take_if(|old| old.since.elapsed() > AFTERCARE);
    }
}
