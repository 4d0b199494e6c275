//! Chooses the cuts and the heads.
//!
//! The file is scanned in blocks, and the engine comes to rest before the outermost start tag of each. If its state
//! there is one that it had before, whatever came between is dropped from the head. An exact plan scans the whole
//! file so. Otherwise the scan ends once a state has recurred, and the other cuts are [guessed](super::guess).

use std::io::{self, Read, Seek};
use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::Range;
use std::sync::Arc;

use super::guess::{Guesser, REACH};
use super::survey::{Survey, Tag};
use super::{Discard, Split, State, Stretch, read_at};
use crate::eval::Environment;
use crate::plan::Plan;
use crate::stream::{Run, RunError, RunOptions};
use crate::xml::{LineColumn, Reader};

/// A head takes about two of these for each level of elements around the records.
const BLOCK: u64 = 64 << 10;

/// At least so much is scanned before any guess, so that the children of a large first record are not taken for
/// records. Only splits that are smaller still, as in tests, lower it.
const SURVEY: u64 = 2 << 20;

/// If no state recurs for so long, the rest of the file is one split.
const PATIENCE: u64 = 64 << 20;

/// Each is a copy of the engine.
const MAX_ANCHORS: usize = 16;

/// A state that may recur, for each depth on the way to the current element.
struct Anchor {
    tag: Tag,
    state: State,
    /// What leads to it.
    head: Vec<Stretch>,
    has_recurred: bool,
}

struct Planner {
    run: Run,
    size: u64,
    /// The last of them reaches to the end of the file.
    splits: Vec<Split>,
    anchors: Vec<Anchor>,
    /// What leads to the engine's state, but for the stretch since the latest cut.
    head: Vec<Stretch>,
    latest: Stretch,
    recurred_at: u64,
}

/// Each split but the last has `size` bytes or more.
///
/// Planning stops at a fault in the file, and the last split's task reports it.
pub(crate) fn plan_splits(
    (plan, environment, options): (&Arc<Plan>, &Arc<Environment>, &RunOptions),
    file: &mut (impl Read + Seek),
    length: u64,
    size: u64,
    is_exact: bool,
    is_wanted: impl Fn() -> bool,
) -> io::Result<Vec<Split>> {
    let whole = Split::whole(length);
    let (run, latest) = (Run::new(plan, environment, options), whole.body);
    let (anchors, head) = Default::default();
    let mut planner = Planner { run, size, splits: vec![whole], anchors, head, latest, recurred_at: 0 };
    let (mut reader, mut survey) = (Reader::new(&options.read), Survey::default());
    survey.names = (!is_exact).then(Default::default);
    // The engine lags behind the survey by the bytes in `ahead`.
    let (mut read, mut ahead) = (0, Vec::new());
    while read < length && planner.has_room(length) && read - planner.recurred_at <= PATIENCE.max(size) && is_wanted() {
        let (block, kept) = (BLOCK.min(size).min(length - read), ahead.len());
        read_at(file, read, block, &mut ahead)?;
        read += block;
        let is_foreign = |reader: &Reader| read >= BLOCK && !reader.is_splittable();
        if reader.feed(&ahead[kept..], &mut survey).is_err() || is_foreign(&reader) {
            break;
        }
        let fed = planner.run.fed;
        let is_written = |tag: &Tag| tag.offset > fed && ahead.get((tag.offset - fed) as usize) == Some(&b'<');
        let tag = survey.outermost.take().filter(is_written);
        let count = tag.map_or(reader.position().0.clamp(fed, read), |tag| tag.offset) - fed;
        if !planner.advance(&ahead[..count as usize], tag).is_ok_and(|flow| flow.is_continue()) {
            break;
        }
        ahead.drain(..count as usize);

        let has_surveyed = read >= size.saturating_mul(8).clamp(BLOCK / 4, SURVEY);
        let anchor = planner.anchors.iter().position(|anchor| anchor.has_recurred).filter(|_| has_surveyed);
        if let Some(index) = anchor
            && let Some(names) = survey.names.take()
        {
            let Anchor { tag, state, .. } = &planner.anchors[index];
            let (context, depth) = (state.context.clone(), tag.depth);
            let mut guesser = Guesser { file, length, size, options: &options.read, context, depth, names };
            // Otherwise the file has sections, and the scan goes on.
            if let Some(end) = guesser.end_of_records(read)? {
                planner.guess(&mut guesser, index, read..end)?;
                break;
            }
        }
    }
    Ok(planner.splits)
}

impl Planner {
    /// Where the next split may start.
    fn due(&self) -> u64 {
        self.splits.last().map_or(0, |last| last.body.start).saturating_add(self.size)
    }

    fn has_room(&self, length: u64) -> bool {
        self.due() < length
    }

    /// Feeds the engine, and comes to rest if a `tag` follows.
    fn advance(&mut self, bytes: &[u8], tag: Option<Tag>) -> Result<ControlFlow<()>, RunError> {
        if self.run.feed(bytes, &mut Discard)?.is_break() {
            return Ok(Break(()));
        }
        let Some(tag) = tag else { return Ok(Continue(())) };
        let at = self.run.reader.position().1;
        let Some((context, engine)) = self.run.rest_at(tag.offset, &mut Discard)? else { return Ok(Continue(())) };
        self.anchors.retain(|anchor| anchor.tag.depth <= tag.depth);
        let level = self.anchors.pop_if(|anchor| anchor.tag.depth == tag.depth);
        let anchor = match level.filter(|anchor| anchor.state.is(&context, engine)) {
            Some(anchor) => {
                self.recurred_at = tag.offset;
                Anchor { has_recurred: true, ..anchor }
            }
            None => {
                let state = (self.anchors.len() < MAX_ANCHORS).then(|| State::new(context, engine)).flatten();
                let Some(state) = state else { return Ok(Continue(())) };
                let mut head = std::mem::take(&mut self.head);
                match head.last_mut() {
                    Some(last) if last.end == self.latest.start => last.end = tag.offset,
                    _ => head.push(Stretch { end: tag.offset, ..self.latest }),
                }
                Anchor { tag, state, head, has_recurred: false }
            }
        };
        self.head.clone_from(&anchor.head);
        self.latest = Stretch { start: tag.offset, end: tag.offset, at: Some(at) };
        // A task that would spend longer on its head than on its body is not worth having.
        let replayed: u64 = anchor.head.iter().map(|stretch| stretch.end - stretch.start).sum();
        let is_worthwhile = replayed < tag.offset && replayed <= self.size.max(16 * BLOCK);
        self.anchors.push(anchor);
        if is_worthwhile && tag.offset >= self.due() {
            self.cut(tag.offset, Some(at), self.anchors.len() - 1);
        }
        Ok(Continue(()))
    }

    /// Starts a split at `start`, in the state of an anchor.
    fn cut(&mut self, start: u64, at: Option<LineColumn>, anchor: usize) {
        let (Some(last), anchor) = (self.splits.last_mut(), &self.anchors[anchor]) else { return };
        (last.body.end, last.anchor) = (start, Some(anchor.tag.offset));
        let length = last.length;
        let body = Stretch { start, end: length, at };
        self.splits.push(Split { length, head: anchor.head.clone(), body, anchor: None });
    }

    fn guess(
        &mut self,
        guesser: &mut Guesser<'_, impl Read + Seek>,
        anchor: usize,
        within: Range<u64>,
    ) -> io::Result<()> {
        let mut from = within.start;
        while from.max(self.due()) < within.end {
            from = from.max(self.due());
            match guesser.find(from)? {
                Some(start) if start >= within.end => break,
                Some(start) => self.cut(start, None, anchor),
                None => from = from.saturating_add(self.size.max(REACH)),
            }
        }
        Ok(())
    }
}
