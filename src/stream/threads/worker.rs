//! Reads blocks on the assumption that each starts in the same state.

use std::io;
use std::ops::ControlFlow::{self, Break, Continue};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crossbeam_channel::Sender;

use super::blocks::Block;
use crate::model::{Item, NodeRef};
use crate::stream::buffer::ReadBuffer;
use crate::stream::engine::{Engine, Export, Feeding};
use crate::stream::{Dynamic, Part, RunOptions, Sink, Sizes};
use crate::xml::{Context, LineColumn, ReadOptions, Reader, Warning};

/// An enlarged block is given up once its results hold so many times the bytes of a usual block.
const MAX_SURPRISE: usize = 4;

/// The state that blocks are assumed to start in.
pub(super) struct Base {
    pub context: Context,
    /// The reader's offset less the block's, which differ by what earlier encodings added or saved.
    pub shift: u64,
    /// Whether a worker stops where the records' parent ends, and hands in the part of its block before that.
    pub is_fenced: bool,
    engine: Mutex<Engine>,
    /// The assumption has been given up for the blocks from this offset on, so work on them can stop.
    given_up_at: AtomicU64,
}

impl Base {
    pub fn new(context: Context, shift: u64, is_fenced: bool, engine: Engine) -> Self {
        Self { context, shift, is_fenced, engine: Mutex::new(engine), given_up_at: AtomicU64::new(u64::MAX) }
    }

    pub fn give_up_from(&self, offset: u64) {
        self.given_up_at.fetch_min(offset, Ordering::Relaxed);
    }

    pub fn is_whole(&self) -> bool {
        self.given_up_at.load(Ordering::Relaxed) == u64::MAX
    }

    pub fn holds_at(&self, offset: u64) -> bool {
        offset < self.given_up_at.load(Ordering::Relaxed)
    }

    pub fn is_state_of(&self, engine: &Engine) -> bool {
        engine.rests_like(&self.engine.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn fork(&self) -> Option<Engine> {
        self.engine.lock().unwrap_or_else(PoisonError::into_inner).fork()
    }
}

pub(super) enum Job {
    Read {
        block: Block,
        base: Arc<Base>,
        /// Dropped without an answer if the block did not end in the state that it started in.
        reply: Sender<Outcome>,
    },
    /// Only gets the block's bytes.
    Fetch(Block),
}

pub(super) struct Outcome {
    pub export: Export,
    /// How many of the block's bytes were read: all, or those before the fence.
    pub length: usize,
    /// Where they end, counted from the block's start.
    pub end: LineColumn,
    pub peak_bytes: usize,
}

pub(super) struct Worker {
    options: ReadOptions,
    sizes: Sizes,
    /// The reader of the last block, for its buffers.
    spent: Option<Reader>,
    /// After a block that went well, the engine is in its base's state again, with its tables warm.
    rested: Option<(Arc<Base>, Engine)>,
}

impl Worker {
    pub fn new(options: &RunOptions) -> Self {
        Self { options: options.read.clone(), sizes: options.sizes, spent: None, rested: None }
    }

    pub fn work(&mut self, job: Job, buffer: &mut ReadBuffer) {
        match job {
            Job::Read { block, base, reply } => {
                let outcome = self.try_block(&block, base, buffer);
                // The block's buffer is free by the time the answer comes.
                drop(block);
                outcome.into_iter().for_each(|outcome| _ = reply.send(outcome));
            }
            Job::Fetch(block) => _ = block.fetch(),
        }
    }

    fn try_block(&mut self, block: &Block, base: Arc<Base>, buffer: &mut ReadBuffer) -> Option<Outcome> {
        if !base.holds_at(block.offset) {
            return None;
        }
        let rested = self.rested.take().filter(|(last, _)| Arc::ptr_eq(last, &base));
        let mut engine = rested.map(|(_, engine)| engine).or_else(|| base.fork())?;
        let start = block.offset.wrapping_add(base.shift);
        let fresh = Reader::resume(&self.options, &base.context, start, LineColumn::START);
        let reader = self.spent.take().into_iter().fold(fresh, Reader::with_buffers_of);
        let reader = self.spent.insert(reader);
        if base.is_fenced {
            reader.fence_current();
        }
        let room = if block.is_enlarged { self.sizes.block * MAX_SURPRISE } else { usize::MAX };
        let is_good = read(block, room, &base, &mut engine, reader, buffer);
        if !is_good || reader.is_at_fence() {
            // Most likely a section has ended, and the blocks after this one start in another state.
            base.give_up_from(block.offset);
        }
        let (reached, end) = is_good.then(|| reader.position())?;
        let length = if reader.is_at_fence() { (reached - start) as usize } else { block.length };
        let outcome = Outcome { export: engine.take_export(), length, end, peak_bytes: engine.peak_bytes };
        self.rested = Some((base, engine));
        Some(outcome)
    }
}

/// Returns whether it ended in the base's state. `room` is how many bytes its results may hold.
fn read(
    block: &Block,
    room: usize,
    base: &Base,
    engine: &mut Engine,
    reader: &mut Reader,
    buffer: &mut ReadBuffer,
) -> bool {
    let mut sink = Quiet(true);
    engine.change_reader();
    let flow = block.read(buffer.at(block.offset), |bytes| {
        let is_wanted = sink.0 && base.holds_at(block.offset) && engine.exported_bytes() <= room;
        let fed = is_wanted.then(|| reader.feed(bytes, &mut Feeding { engine, sink: &mut sink }));
        io::Result::Ok(if let Some(Ok(flow)) = fed { flow } else { Break(()) })
    });
    flow.is_ok_and(|flow| flow.is_continue() || reader.is_at_fence())
        && reader.context().is_some_and(|context| context == base.context)
        && engine.rest(&mut sink).is_continue()
        && base.is_state_of(engine)
        && sink.0
}

/// True until there is something to tell the user, which only the main engine can do in its proper place.
struct Quiet(bool);

impl Sink for Quiet {
    fn item(&mut self, _: usize, _: &Item, _: Option<LineColumn>) -> ControlFlow<()> {
        Break(())
    }

    fn part(&mut self, _: usize, _: NodeRef<'_>, _: &str, _: Part, _: Option<LineColumn>) -> ControlFlow<()> {
        Break(())
    }

    fn warning(&mut self, _: Warning) {
        self.0 = false;
    }

    fn skipped(&mut self, _: Dynamic) {
        self.0 = false;
    }

    fn flush(&mut self) -> ControlFlow<()> {
        Continue(())
    }
}
