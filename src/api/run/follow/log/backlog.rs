//! Catches up on a long stretch of a file with all the threads.

use std::fs::File;
use std::io;

use super::{Log, Reading, Shared};
use crate::api::Error;
use crate::follow::{Fingerprint, Units};
use crate::input::read_at;
use crate::stream::{Stretch, Watch};

/// A shorter stretch is read before threads would pay. After a longer one, the other inputs get their turn.
const SHORTEST: u64 = 4 << 20;
const LONGEST: u64 = 128 << 20;

/// So much at the file's end is left to be read with care.
const MARGIN: u64 = 64 << 10;

/// So much to either side of a declaration tells whether it interrupts a document.
const SURROUNDINGS: usize = 256;

impl Log {
    pub(super) fn read_backlog(
        &mut self,
        size: u64,
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<(), Error> {
        let (start, length) = (reading.offset, size.saturating_sub(reading.offset + MARGIN).min(LONGEST));
        let Some(file) = self.file.as_ref().filter(|_| length >= SHORTEST && reading.may_use_threads()) else {
            return Ok(());
        };
        let (file, units) = (&file.file, reading.restart_units(&[]));
        let mut watch = Lookout { file, fingerprint: &mut self.fingerprint, units, offset: start };
        reading.feed_stretch(Stretch { file, range: start..start + length, watch: &mut watch }, shared)?;
        reading.advance(watch.offset - start);
        Ok(())
    }
}

/// Stops at anything that needs more than feeding: a writer's restart, or a change to the file.
struct Lookout<'a> {
    file: &'a File,
    fingerprint: &'a mut Fingerprint,
    /// `None` if restarts are the reader's concern.
    units: Option<Units>,
    offset: u64,
}

impl Lookout<'_> {
    /// Where among the next bytes the writer starts again. The file tells what lies beyond their ends.
    fn restart(&self, bytes: &[u8]) -> io::Result<Option<usize>> {
        let Some(units) = self.units else { return Ok(None) };
        for at in units.restarts(bytes).chain(units.cut_declaration(bytes)) {
            let (offset, mut around) = (self.offset + at as u64, [0; 2 * SURROUNDINGS]);
            let before = offset.min(SURROUNDINGS as u64);
            if units.restarts(read_at(self.file, offset - before, &mut around)?).any(|at| at as u64 == before) {
                return Ok(Some(at));
            }
        }
        Ok(None)
    }
}

impl Watch for Lookout<'_> {
    fn admit(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.restart(bytes)?.unwrap_or(bytes.len());
        if self.fingerprint.first_change(self.file, false)?.is_some() {
            return Ok(0);
        }
        self.fingerprint.extend(self.offset, &bytes[..length]);
        self.offset += length as u64;
        Ok(length)
    }

    /// A restart inside an element is a fault to the reader, so these bytes have none.
    fn admit_unseen(&mut self, length: usize) -> io::Result<bool> {
        let end = self.offset + length as u64;
        let is_unchanged = self.fingerprint.extend_from(self.file, end)?;
        if is_unchanged {
            self.offset = end;
        }
        Ok(is_unchanged)
    }
}
