//! Catches up on a long stretch of a file with all the threads.

use std::fs::File;
use std::io::{self, Read};

use super::{Log, Reading, Shared};
use crate::api::Error;
use crate::follow::{Fingerprint, Units};
use crate::input::read_at;
use crate::stream::Source;

/// A shorter stretch is read before threads would pay. After a longer one, the other inputs get their turn.
const SHORTEST: u64 = 4 << 20;
const LONGEST: u64 = 64 << 20;

/// So much at the file's end is left to be read with care.
const MARGIN: u64 = 64 << 10;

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
        let units = reading.units(&[]);
        let (fingerprint, restart_in) = (&mut self.fingerprint, reading.restart_in(units));
        let mut stretch =
            Stretch { file: &file.file, fingerprint, units, restart_in, offset: start, end: start + length };
        reading.feed_in_parallel(&mut stretch, |stretch| stretch.offset - start, shared)
    }
}

/// It ends early at anything that needs more than feeding: a declaration, or a change to the file.
struct Stretch<'a, F> {
    file: &'a File,
    fingerprint: &'a mut Fingerprint,
    units: Units,
    restart_in: F,
    offset: u64,
    end: u64,
}

impl<F: Fn(&[u8]) -> Option<usize>> Read for Stretch<'_, F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = (self.end - self.offset).min(buffer.len() as u64) as usize;
        let bytes = read_at(self.file, self.offset, &mut buffer[..length])?;
        let length = match self.fingerprint.first_change(self.file, false)? {
            Some(_) => 0,
            None => (self.restart_in)(bytes).unwrap_or_else(|| self.units.before_unfinished_tag(bytes)),
        };
        self.fingerprint.extend(self.offset, &bytes[..length]);
        self.offset += length as u64;
        Ok(length)
    }
}

impl<F: Fn(&[u8]) -> Option<usize> + Send> Source for Stretch<'_, F> {
    fn is_ready(&mut self) -> bool {
        true
    }

    fn rewind(&mut self) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    fn file(&self) -> Option<&File> {
        None
    }
}
