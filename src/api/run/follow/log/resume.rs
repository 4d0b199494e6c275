//! A followed file in a checkpoint, and the way back to it.

use super::{Log, Reading, Shared};
use crate::api::run::follow::saved;
use crate::api::{Error, WarningKind};
use crate::follow::format::{Closing, Identity, Input};
use crate::follow::{Fingerprint, Folder, Handle};

/// A file that is truncated just as it is found is looked for again, up to so many times in all.
const MAX_SEARCHES: usize = 4;

impl Log {
    /// The error names what cannot be saved.
    pub fn save(&self, reading: &Reading, shared: &Shared<'_>) -> Result<Input, &'static str> {
        let (file, read) = match &self.left {
            Some((identity, read)) => (Some(identity.clone()), *read),
            None => (self.identity(), self.fingerprint.end()),
        };
        let closing = self.closing.as_ref().filter(|_| self.left.is_none());
        let fallback = match &self.replay {
            Some((end, fallback)) if reading.offset < *end => fallback.clone(),
            _ if reading.offset == reading.bookmark_offset && self.has_root(reading) && reading.is_within(1) => None,
            _ => Some(saved::save_bookmark(&reading.fallback(self.has_root(reading)), read, shared)?),
        };
        Ok(Input {
            fallback,
            seam_end: reading.seam_end,
            trailer_depth: self.trailer_depth,
            path: saved::name_of(&self.path),
            file,
            earlier: self.earlier.clone(),
            read,
            warned: reading.warned.min(read),
            ignore_before: reading.ignore_before,
            trailer: self.trailer,
            closing: closing.map(|(start, delivered)| Closing {
                tag: self.fingerprint.stamp_from(*start),
                delivered: delivered.clone(),
            }),
            bookmark: saved::save_bookmark(&reading.bookmark, reading.bookmark_offset, shared)?,
            delivered: reading.ledger.delivered(),
        })
    }

    /// Whether the file that the checkpoint knew is gone, with whatever it had that was not read.
    pub fn is_lost(&self) -> bool {
        self.file.is_none() && self.left.is_some()
    }

    pub fn resume(&mut self, saved: &Input, reading: &mut Reading, shared: &mut Shared<'_>) -> Result<(), Error> {
        self.was_unwatched = true;
        let Some(identity) = &saved.file else { return Ok(()) };
        (self.earlier, self.trailer, self.trailer_depth) = (saved.earlier.clone(), saved.trailer, saved.trailer_depth);
        reading.bookmark = saved::restore_bookmark(&saved.bookmark, shared)?;
        reading.bookmark_offset = saved.bookmark.offset;
        (reading.warned, reading.ignore_before, reading.seam_end) = (saved.warned, saved.ignore_before, saved.seam_end);
        let (mut delivered, firm_end) =
            (&saved.delivered[..], saved.closing.as_ref().map_or(saved.read, |one| one.tag.offset));

        match self.recover(identity, firm_end, reading, shared)? {
            Some((mut file, fingerprint)) => {
                if let Some(closing) = saved.closing.as_ref().filter(|closing| !closing.tag.is_in(&file.file)) {
                    (delivered, self.trailer, self.trailer_depth) = (&closing.delivered, closing.tag.length, 1);
                    reading.warned = reading.warned.min(firm_end);
                }
                self.fingerprint = fingerprint;
                file.modified = identity.modified;
                (self.file, self.replay) = (Some(file), Some((firm_end, saved.fallback.clone())));
            }
            None => {
                let message = format!(
                    "the file of the checkpoint is gone, rewritten or compressed; \
                     whatever it had after byte {firm_end} may have been missed"
                );
                reading.tell(WarningKind::Loss, message, None, shared);
                (self.left, self.is_announced, self.is_in_step) = (Some((identity.clone(), firm_end)), true, false);
                if let Some(fallback) = &saved.fallback {
                    (reading.bookmark, reading.bookmark_offset) =
                        (saved::restore_bookmark(fallback, shared)?, firm_end);
                    delivered = &[];
                }
            }
        }
        reading.go_to_bookmark(delivered, shared)
    }

    /// The file, and its fingerprint up to `end`. Like all bytes, those are read first and trusted afterwards.
    fn recover(
        &mut self,
        identity: &Identity,
        end: u64,
        reading: &Reading,
        shared: &Shared<'_>,
    ) -> Result<Option<(Handle, Fingerprint)>, Error> {
        let head = &identity.fingerprint[0];
        for _ in 0..MAX_SEARCHES {
            let Some(file) = self.find(identity, reading, shared)? else { break };
            let fingerprint = Fingerprint::load(&file.file, head.offset, end).map_err(reading.unreadable())?;
            if fingerprint.samples()[0].1.len() as u64 >= head.length && file.has_bytes_of(identity) {
                return Ok(Some((file, fingerprint)));
            }
        }
        Ok(None)
    }

    fn find(&mut self, identity: &Identity, reading: &Reading, shared: &Shared<'_>) -> Result<Option<Handle>, Error> {
        let mut named = Handle::open(&self.path).map_err(reading.unreadable())?;
        if let Some(same) = named.take_if(|named| named.is(identity)) {
            return Ok(Some(same));
        }
        let folder = Folder::around(&self.path);
        // With the same bytes under another inode, it has been restored or moved to another disk.
        let found = folder.renamed(identity).or_else(|| named.filter(|named| named.has_bytes_of(identity)));
        let found = found.or_else(|| folder.copy(identity, &self.earlier));
        if let Some(rotated) = found.as_ref().filter(|found| !found.is_at(&self.path)) {
            self.announce(
                &format!("rotated since the checkpoint; {} is finished first", rotated.path.display()),
                reading,
                shared,
            );
        }
        Ok(found)
    }
}
