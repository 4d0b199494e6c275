//! Reads one input on several threads, by speculation that is verified.
//!
//! The input is [cut](dealer) where records [seem to start](cuts). Once the engine is at rest at such a cut, its
//! state becomes the *base*, and [workers](worker) read later blocks as if each started in it. This thread takes the
//! blocks in order. If the engine is in the base state, and the worker ended in it too, the worker's items are
//! imported; otherwise the block is read here. So a wrong guess costs time, and every error and warning comes from
//! a plain sequential read.

mod blocks;
mod cuts;
mod dealer;
mod lines;
mod pace;
mod spread;
mod stretch;
mod worker;

use std::collections::VecDeque;
use std::io::ErrorKind;
use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;
use std::thread::Scope;

use blocks::Block;
use crossbeam_channel::{Receiver, Sender, TryRecvError};
use dealer::Dealer;
use lines::{BlockLines, rebase};
use spread::Parent;
pub(crate) use stretch::{Stretch, Watch};
use worker::{Base, Job, Outcome, Worker};

use super::buffer::ReadBuffer;
use super::drive::{Driven, Stalls, fail};
use super::engine::Engine;
use super::run::Work;
use super::{Run, RunError, Sink, Sizes, Source};
use crate::xml::{LineColumn, Reader};

/// So many blocks for each thread are under way, so that none waits while this thread prints.
const BLOCKS_PER_THREAD: usize = 3;
const FETCHED_AHEAD: usize = 3;

/// After failures in a row, up to two to this power of blocks are read here before the next try.
const MAX_BACKOFF: u32 = 7;

pub(super) fn read(run: &mut Run, source: &mut dyn Source, sink: &mut dyn Sink) -> Driven {
    let dealer = Dealer::of_source(source, &run.options);
    read_blocks(run, dealer, None, sink)
}

pub(super) fn read_stretch(run: &mut Run, stretch: Stretch<'_>, sink: &mut dyn Sink) -> Driven {
    let dealer = Dealer::of_range(stretch.file.try_clone()?, stretch.range, &run.options);
    read_blocks(run, dealer, Some(stretch.watch), sink)
}

fn read_blocks<'a>(
    run: &'a mut Run,
    dealer: Dealer<'a>,
    watch: Option<&'a mut dyn Watch>,
    sink: &mut dyn Sink,
) -> Driven {
    std::thread::scope(|scope| {
        let buffer = ReadBuffer::new(run.options.sizes.read);
        let (crew, base, dealt, skipped_to, failures, pause, is_refused) = Default::default();
        Foreman { scope, run, dealer, watch, is_refused, buffer, crew, base, dealt, skipped_to, failures, pause }
            .read(sink)
    })
}

struct Crew {
    jobs: Sender<Job>,
    queue: Receiver<Job>,
    /// This thread is one of the workers.
    own: Worker,
}

struct Foreman<'scope, 'env, 'a> {
    scope: &'scope Scope<'scope, 'env>,
    run: &'a mut Run,
    dealer: Dealer<'a>,
    watch: Option<&'a mut dyn Watch>,
    /// The watch has ended the stretch.
    is_refused: bool,
    buffer: ReadBuffer,
    /// The workers start when there is first something for them to do, and end when this is dropped.
    crew: Option<Crew>,
    /// The state that the engine and the reader are in, if workers can start from it.
    base: Option<Arc<Base>>,
    /// The blocks ahead, with the answer of the worker that has each.
    dealt: VecDeque<(Block, Option<Receiver<Outcome>>)>,
    /// Where the reader must resume, if blocks have been imported since it last read.
    skipped_to: Option<(u64, LineColumn)>,
    failures: u32,
    /// How many blocks to read here before another try.
    pause: u32,
}

impl Foreman<'_, '_, '_> {
    fn read(mut self, sink: &mut dyn Sink) -> Driven {
        let mut stalls = Stalls::default();
        while !self.is_refused {
            self.deal_ahead();
            let cuts = self.wants_cuts();
            let next = self
                .dealt
                .pop_front()
                .or_else(|| Some((self.dealer.deal(cuts).or_else(|| self.dealer.deal_rest())?, None)));
            let flow = match next {
                Some((block, reply)) => self.take(block, reply, sink)?,
                None => match self.dealer.is_exhausted() {
                    Ok(false) => self.dealer.wait(|source| stalls.check(self.run, source, sink))?,
                    Ok(true) => break,
                    Err(error) => return fail(self.run, error, sink),
                },
            };
            if flow.is_break() || sink.progress(self.run.fed).is_break() {
                return Ok(Break(()));
            }
        }
        self.resume_reader();
        Ok(Continue(()))
    }

    fn engine(&mut self) -> &mut Engine {
        let Work::Stream(engine) = &mut self.run.work else { unreachable!("only a streaming plan is split") };
        engine
    }

    fn wants_cuts(&self) -> bool {
        let may_fork = matches!(&self.run.work, Work::Stream(engine) if engine.may_fork());
        self.pause == 0 && self.run.reader.is_splittable() && may_fork
    }

    fn deal_ahead(&mut self) {
        while self.base.is_some()
            && self.dealer.is_at_cut
            && self.dealt.len() < self.run.options.threads * BLOCKS_PER_THREAD
        {
            let Some(block) = self.dealer.deal(true) else { return };
            let reply = self.assign(&block);
            self.dealt.push_back((block, reply));
        }
        // What cannot be split is at least copied from the kernel on another thread.
        while self.dealt.len() < FETCHED_AHEAD && self.is_long() && !self.wants_cuts() {
            let Some(block) = self.dealer.deal_for_fetching() else { return };
            _ = self.crew().jobs.send(Job::Fetch(block.clone()));
            self.dealt.push_back((block, None));
        }
    }

    /// Whether so much has been read that threads are worth their start.
    fn is_long(&self) -> bool {
        let Sizes { block, .. } = self.run.options.sizes;
        self.run.fed >= block as u64 / 2 || self.run.fed > 0 && self.dealer.is_long()
    }

    fn assign(&mut self, block: &Block) -> Option<Receiver<Outcome>> {
        let base = self.base.clone().filter(|_| block.ends_at_cut)?;
        let (reply, answer) = crossbeam_channel::bounded(1);
        self.crew().jobs.send(Job::Read { block: block.clone(), base, reply }).ok().map(|()| answer)
    }

    fn crew(&mut self) -> &mut Crew {
        self.crew.get_or_insert_with(|| {
            let (jobs, queue) = crossbeam_channel::unbounded();
            for _ in 1..self.run.options.threads {
                let (queue, options) = (queue.clone(), self.run.options.clone());
                let parent = Parent::here();
                let work = move || {
                    parent.leave();
                    let (mut worker, mut buffer) = (Worker::new(&options), ReadBuffer::new(options.sizes.read));
                    queue.iter().for_each(|job| worker.work(job, &mut buffer));
                };
                // The jobs of a thread that cannot be started are done by the others.
                _ = std::thread::Builder::new().spawn_scoped(self.scope, work);
                // If it is waiting for this processor, it needs a turn in order to leave.
                std::thread::yield_now();
            }
            Crew { jobs, queue, own: Worker::new(&self.run.options) }
        })
    }

    /// Takes jobs itself while it waits, since a thread that sleeps for every block is slow to wake.
    fn await_outcome(&mut self, reply: &Receiver<Outcome>) -> Option<Outcome> {
        let Crew { queue, own, .. } = self.crew.as_mut()?;
        loop {
            match reply.try_recv() {
                Err(TryRecvError::Empty) if let Ok(job) = queue.try_recv() => own.work(job, &mut self.buffer),
                Err(_) => return reply.recv().ok(),
                Ok(outcome) => return Some(outcome),
            }
        }
    }

    fn take(&mut self, block: Block, reply: Option<Receiver<Outcome>>, sink: &mut dyn Sink) -> Driven {
        let has_failed = reply.is_some();
        let flow = match reply.and_then(|reply| self.await_outcome(&reply)) {
            Some(outcome) if outcome.length < block.length => {
                let part = Block { length: outcome.length, ..block.clone() };
                self.leave_section(part.end());
                self.import(&part, outcome, sink)?
            }
            Some(outcome) => {
                self.failures = 0;
                self.dealer.pace.note_success(block.length, outcome.export.held_bytes());
                self.import(&block, outcome, sink)?
            }
            None => self.read_here(&block, has_failed, sink)?,
        };
        self.dealer.recycle(block);
        Ok(flow)
    }

    /// The records' parent ends at `offset`, so what follows must be cut and dealt anew.
    fn leave_section(&mut self, offset: u64) {
        self.dealt.clear();
        self.dealer.go_back(offset);
        self.dealer.pace.note_failure();
        self.back_off();
    }

    fn import(&mut self, block: &Block, mut outcome: Outcome, sink: &mut dyn Sink) -> Driven {
        match self.watch.as_mut().map_or(Ok(true), |watch| watch.admit_unseen(block.length)) {
            Ok(true) => {}
            Ok(false) => return self.refuse(),
            Err(error) => return fail(self.run, error, sink),
        }
        let (offset, start) = self.skipped_to.unwrap_or_else(|| self.run.reader.position());
        outcome.export.rebase(offset, |at| rebase(start, at));
        self.skipped_to = Some((offset + block.length as u64, rebase(start, outcome.end)));
        self.run.fed += block.length as u64;
        self.run.report.parallel_bytes += block.length as u64;
        let engine = self.engine();
        engine.peak_bytes = engine.peak_bytes.max(outcome.peak_bytes);
        let flow = engine.import(outcome.export, &mut BlockLines { block, offset, start }, sink);
        // The items may have ended a scan or given it its value.
        if flow.is_continue() && self.base.clone().is_some_and(|base| !base.is_state_of(self.engine())) {
            self.resume_reader();
            return self.find_base(block.end(), sink);
        }
        self.run.conclude(flow)
    }

    fn read_here(&mut self, block: &Block, has_failed: bool, sink: &mut dyn Sink) -> Driven {
        self.resume_reader();
        let read = block.read(self.buffer.at(block.offset), |bytes| {
            let admitted = self.watch.as_mut().map_or(Ok(bytes.len()), |watch| watch.admit(bytes))?;
            let flow = self.run.feed_in_bulk(&bytes[..admitted], sink)?;
            self.is_refused = flow.is_continue() && admitted < bytes.len();
            Ok(if self.is_refused { Break(()) } else { flow })
        });
        match read {
            Ok(Continue(())) => {}
            Ok(Break(())) if self.is_refused => return Ok(Continue(())),
            Err(RunError::Io(error)) if self.watch.is_some() && error.kind() == ErrorKind::UnexpectedEof => {
                return self.refuse();
            }
            Err(RunError::Io(error)) => return fail(self.run, error, sink),
            stop => return stop,
        }
        self.pause = self.pause.saturating_sub(1);
        if has_failed {
            self.dealer.pace.note_failure();
            self.back_off();
        }
        if self.dealer.cuts.is_empty() && self.is_long() && self.wants_cuts() {
            // If the file has shrunk, the next block will tell.
            self.dealer.cuts.learn(&block.to_vec().unwrap_or_default());
            if self.dealer.cuts.is_empty() {
                self.back_off();
            }
        }
        if block.ends_at_cut {
            return self.find_base(block.end(), sink);
        }
        self.set_base(None);
        Ok(Continue(()))
    }

    fn refuse(&mut self) -> Driven {
        self.is_refused = true;
        Ok(Continue(()))
    }

    fn back_off(&mut self) {
        self.pause = (1 << self.failures.min(MAX_BACKOFF)) / 4;
        // One failure is most likely the end of a section, and the next may have the same records.
        if self.failures > 0 {
            self.dealer.cuts.forget();
        }
        self.failures += 1;
    }

    /// At the cut at `offset`: keeps the base if the state is still that one, or else makes the state the new base.
    fn find_base(&mut self, offset: u64, sink: &mut dyn Sink) -> Driven {
        let Some(context) = self.run.reader.context().filter(|_| self.wants_cuts()) else {
            self.set_base(None);
            return Ok(Continue(()));
        };
        let flow = self.engine().rest(sink);
        let shift = self.run.reader.position().0.wrapping_sub(offset);
        let is_alike = |base: &Base| base.context == context && base.shift == shift;
        let same = self.base.clone().filter(|base| is_alike(base) && base.is_state_of(self.engine()));
        if !same.as_ref().is_some_and(|base| base.is_whole()) {
            // Where one section is like the next, workers may as well read on.
            let is_fenced = self.dealer.can_go_back() && same.is_none();
            self.dealer.pace.is_in_section = self.run.reader.depth() > 1;
            let fork = self.engine().fork();
            if fork.is_none() {
                self.back_off();
            }
            self.set_base(fork.map(|fork| Arc::new(Base::new(context, shift, is_fenced, fork))));
        }
        self.run.conclude(flow)
    }

    fn set_base(&mut self, base: Option<Arc<Base>>) {
        if let Some(old) = std::mem::replace(&mut self.base, base) {
            old.give_up_from(0);
        }
        let mut dealt = std::mem::take(&mut self.dealt);
        dealt.iter_mut().for_each(|(block, reply)| *reply = self.assign(block));
        self.dealt = dealt;
    }

    fn resume_reader(&mut self) {
        if let (Some((offset, at)), Some(base)) = (self.skipped_to.take(), &self.base) {
            self.run.reader = Reader::resume(&self.run.options.read, &base.context, offset, at);
            self.engine().change_reader();
        }
    }
}

impl Drop for Foreman<'_, '_, '_> {
    fn drop(&mut self) {
        self.base.iter().for_each(|base| base.give_up_from(0));
    }
}
