//! Feeds a file's new bytes, with care at its end.
//!
//! Some writers keep a log well-formed by overwriting its last end tag with each new record. So end tags that would
//! close the root are held back while no result depends on them. If one does, they are fed, and should they then be
//! overwritten, reading starts again at the bookmark. From the first overwriting on, the file's last bytes are left
//! unread whenever they could be that tag, which also keeps out a record that has half replaced it.

use std::time::{Duration, Instant};

use super::{Log, Reading, Shared};
use crate::api::Error;
use crate::api::run::follow::refusals::check_head;
use crate::follow::{Fingerprint, Folder};
use crate::input::read_at;

/// A bookmark is looked for among so many characters at the end of a read, and for so long.
const BOOKMARK_REACH: usize = 16 << 10;
const BOOKMARK_EFFORT: Duration = Duration::from_millis(2);
const MIN_TRIES: usize = 16;

/// The next search waits this long, and so many times as long as the last one took.
const BOOKMARK_PAUSE: Duration = Duration::from_millis(100);
const BOOKMARK_PATIENCE: u32 = 50;

/// At the end of the file, a bookmark further back than this is moved without waiting.
const BOOKMARK_LAG: u64 = 256 << 10;

/// An end tag and the white space after it must lie within the fingerprint.
const MAX_CLOSING: u64 = 512;

impl Log {
    /// Returns whether anything has changed.
    pub(super) fn read(
        &mut self,
        reading: &mut Reading,
        buffer: &mut [u8],
        shared: &mut Shared<'_>,
    ) -> Result<bool, Error> {
        let Some(file) = &self.file else { return Ok(false) };
        let (size, modified) = file.look().map_err(reading.unreadable())?;
        let (start, rest) = (reading.offset, size.saturating_sub(reading.offset));
        let length = rest.min(buffer.len() as u64) as usize;
        let bytes = read_at(&file.file, start, &mut buffer[..length]).map_err(reading.unreadable())?;
        if self.notice_change(bytes, (size, modified), reading, shared)? {
            return Ok(true);
        }
        if start == 0 {
            check_head(bytes, &reading.entry)?;
        }

        let is_last = rest == length as u64;
        if is_last && self.next.is_some() {
            self.give_and_bookmark(bytes, is_last, reading, shared)?;
        } else if self.trailer > 0 {
            let firm = rest.saturating_sub(self.trailer).min(bytes.len() as u64) as usize;
            let (firm, last) = bytes.split_at(reading.whole_part(&bytes[..firm]));
            self.give_and_bookmark(firm, is_last, reading, shared)?;
            if is_last && !reading.is_within(self.trailer_depth) {
                self.give(&last[..reading.whole_part(last)], reading, shared)?;
            }
        } else {
            let whole = &bytes[..reading.whole_part(bytes)];
            let end_tags = if is_last { reading.units(whole).final_end_tags(whole) } else { Vec::new() };
            self.give_and_bookmark(&whole[..*end_tags.first().unwrap_or(&whole.len())], is_last, reading, shared)?;
            self.give_end_tags(whole, &end_tags, reading, shared)?;
            self.unfed.extend(bytes.iter().skip(reading.offset.saturating_sub(start) as usize));
        }
        if is_last && reading.ignore_before > reading.offset {
            // What is held back may yet make way for a new record.
            (reading.ignore_before, reading.warned) = (reading.offset, reading.offset);
            reading.set_mode(shared)?;
        }
        if !is_last {
            self.read_backlog(size, reading, shared)?;
        }
        Ok(reading.offset != start)
    }

    /// Returns whether the file has changed in any way but by growing. `bytes` were read at the offset just before.
    fn notice_change(
        &mut self,
        bytes: &[u8],
        (size, modified): (u64, u64),
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<bool, Error> {
        let Some(file) = &self.file else { return Ok(false) };
        let is_rewritten = modified != file.modified && size == file.size;
        if let Some(changed) = self.fingerprint.first_change(&file.file, is_rewritten).map_err(reading.unreadable())? {
            match self.closing.take_if(|(start, _)| changed >= *start && self.left.is_none()) {
                Some(closing) => self.reopen(closing, reading, shared)?,
                None => self.lose_file(None, reading, shared),
            }
            return Ok(true);
        }
        let is_doubtful = std::mem::take(&mut self.was_unwatched) || self.fingerprint.is_weak();
        // The time alone will not do: it was taken before the bytes, from a clock that ticks slowly.
        if is_doubtful
            && (modified != file.modified || bytes.len() as u64 > self.trailer && !self.unfed.starts_with(bytes))
            && let Some(read) = self.identity()
            && let Some(copy) = Folder::around(&self.path).diverging_copy(&read, &self.earlier, file)
        {
            self.lose_file(Some(copy), reading, shared);
            return Ok(true);
        }
        self.file.iter_mut().for_each(|file| (file.size, file.modified) = (size, modified));
        let unfed = std::mem::take(&mut self.unfed);
        let held = &unfed[..std::mem::take(&mut self.held).min(unfed.len())];
        if !bytes.starts_with(held) {
            let changed = held.iter().zip(bytes).take_while(|(old, new)| old == new).count();
            let units = reading.units(held);
            let trailer = &held[units.tag_around(held, changed)..];
            (self.trailer, self.trailer_depth) = (trailer.len() as u64, units.final_end_tags(trailer).len());
        }
        Ok(false)
    }

    /// The root's end tag has been read, and has since been overwritten.
    fn reopen(
        &mut self,
        (start, delivered): (u64, Vec<u64>),
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<(), Error> {
        (self.trailer, self.trailer_depth) = (self.fingerprint.end() - start, 1);
        if let Some(file) = &self.file {
            self.fingerprint =
                Fingerprint::load(&file.file, self.fingerprint.start(), start).map_err(reading.unreadable())?;
        }
        (reading.warned, reading.ignore_before) = (reading.warned.min(start), reading.ignore_before.min(start));
        reading.go_to_bookmark(&delivered, shared)
    }

    fn give(&mut self, bytes: &[u8], reading: &mut Reading, shared: &mut Shared<'_>) -> Result<(), Error> {
        if reading.is_done || bytes.is_empty() {
            return Ok(());
        }
        let bookmark_offset = reading.bookmark_offset;
        self.fingerprint.extend(reading.offset, bytes);
        let fed = reading.feed(bytes, shared);
        if reading.bookmark_offset != bookmark_offset {
            self.forget_left_file();
        }
        fed
    }

    fn give_end_tags(
        &mut self,
        bytes: &[u8],
        starts: &[usize],
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<(), Error> {
        for (index, &start) in starts.iter().enumerate() {
            let (left, closes) = (starts.len() - index, reading.is_closed_by(starts.len() - index));
            if closes && !reading.is_waiting(shared)? {
                self.held = bytes.len() - start;
                break;
            }
            self.closing =
                (closes && left == 1 && !reading.is_done).then(|| (reading.offset, reading.ledger.seen.clone()));
            self.give(&bytes[start..starts.get(index + 1).map_or(bytes.len(), |end| *end)], reading, shared)?;
        }
        Ok(())
    }

    /// If it is time, feeds the last of the bytes a tag at a time until the bookmark can be moved.
    fn give_and_bookmark(
        &mut self,
        bytes: &[u8],
        is_last: bool,
        reading: &mut Reading,
        shared: &mut Shared<'_>,
    ) -> Result<(), Error> {
        let is_blank = bytes.iter().all(|byte| *byte == 0 || byte.is_ascii_whitespace());
        self.closing
            .take_if(|(start, _)| !is_blank || self.fingerprint.end() + bytes.len() as u64 > *start + MAX_CLOSING);
        let lags = is_last && reading.offset.saturating_sub(reading.bookmark_offset) > BOOKMARK_LAG && !self.is_stuck;
        if is_blank || shared.follow.checkpoint.is_none() || !lags && Instant::now() < self.bookmark_due {
            return self.give(bytes, reading, shared);
        }
        let cuts = reading.units(bytes).tag_ends(bytes, BOOKMARK_REACH);
        let (mut given, mut effort, mut has_moved) = (0, Duration::ZERO, false);
        for (tries, cut) in (bytes.len() <= BOOKMARK_REACH).then_some(0).into_iter().chain(cuts).enumerate() {
            self.give(&bytes[given..cut], reading, shared)?;
            given = cut;
            let started = Instant::now();
            has_moved = reading.offset != reading.bookmark_offset && reading.try_bookmark(shared)?;
            effort += started.elapsed();
            if has_moved || effort > BOOKMARK_EFFORT && tries >= MIN_TRIES {
                break;
            }
        }
        if has_moved {
            self.forget_left_file();
        }
        self.is_stuck = !has_moved;
        self.bookmark_due =
            Instant::now() + (effort * BOOKMARK_PATIENCE).max(if has_moved { BOOKMARK_PAUSE } else { Duration::ZERO });
        self.give(&bytes[given..], reading, shared)
    }
}
