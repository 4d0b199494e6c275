//! Reading an input again instead of holding what waits.
//!
//! Every pass runs the whole plan. A scan that has to hold too much is put off: it is dropped, while the rest of the
//! pass finds the values that it was waiting for. The next pass starts with those known. So an input is read twice
//! only if that saves memory, and the same plan serves a pipe, where nothing is put off.

use std::sync::Arc;

use super::Engine;
use crate::eval::Machine;
use crate::model::{Error, Tree};
use crate::plan::{End, Slot};
use crate::stream::projector::Projector;
use crate::stream::state::Pipe;

/// A scan that was not expected to wait long is put off only when this many times the usual amount waits.
const PATIENCE: usize = 8;

/// Nor is it while its queues take under this part of the usual amount: what is held is then not its results.
const FEW: usize = 256;

/// After a fault, a scan that holds this much is taken to wait for something that lies beyond the damage.
const HOPELESS: usize = 16 << 20;

impl Engine {
    /// Starts the scans whose values or results are still wanted.
    pub(super) fn open_pipes(&mut self) {
        let mut wanted = vec![false; self.plan.slots.len()];
        self.outlet.streams(&self.plan).for_each(|(slot, _)| wanted[slot.0 as usize] = true);
        let open = |(index, slot): (usize, &Slot)| {
            let Slot::Scan(scan) = slot else { return None };
            let is_unknown = self.known.globals[index].as_ref().is_err_and(Error::is_pending);
            let is_wanted = if matches!(scan.pipeline.end, End::Output) { wanted[index] } else { is_unknown };
            (is_wanted && !scan.pipeline.demands.is_empty()).then(|| Pipe::new(&scan.pipeline))
        };
        self.pipes = self.plan.slots.iter().enumerate().map(open).collect();
    }

    pub(super) fn may_put_off(&self) -> bool {
        self.known.has_put_off || self.query.options.rereadable && self.scans().any(|(scan, _)| self.pass < scan.pass)
    }

    /// After a compaction, when what is held is what must be.
    pub(super) fn put_off_waiting_scans(&mut self) {
        if !self.query.options.rereadable || self.exports.is_some() {
            return;
        }
        let mut has_freed = false;
        let limit = self.sizes.waiting.min(self.max_memory / (PATIENCE * 4));
        for &slot in &self.plan.active {
            let pipe = &mut self.pipes[slot.0 as usize];
            let (Slot::Scan(scan), Some(waiting)) = (self.plan.slot(slot), pipe.as_ref()) else { continue };
            let is_last_pass = self.pass >= scan.pass && !self.is_after_fault;
            if is_last_pass || waiting.is_done() || self.outlet.passing() == Some(slot) {
                continue;
            }
            let queued = waiting.waiting_bytes(&scan.pipeline);
            let is_too_much = match scan.waits_long {
                _ if self.is_after_fault => {
                    queued > 0 && queued + self.compacted_bytes > HOPELESS.min(self.max_memory / 2)
                }
                true => queued > 0 && queued + self.compacted_bytes > limit,
                false => queued > limit / FEW && queued + self.compacted_bytes > limit * PATIENCE,
            };
            if is_too_much {
                (*pipe, self.known.has_put_off, has_freed) = (None, true, true);
            }
        }
        if has_freed {
            self.compacted_bytes = 0;
            self.stop = self.stop.take().or(self.is_after_fault.then_some(Ok(())));
        }
    }

    /// Gets ready for another pass, if the results are not all there.
    pub(super) fn end_pass(&mut self, tree: &Arc<Tree>) {
        if self.stop.is_some() || self.outlet.is_finished() {
            self.stop.get_or_insert(Ok(()));
            return;
        }
        if !std::mem::take(&mut self.known.has_put_off) {
            let stuck = Error::new("FOER0000", "internal error: the input ended and left results undecided");
            self.stop = Some(Err(stuck.with_help("--no-stream gives the answer; please report this")));
            return;
        }
        let holds_nodes = self.pipes.iter().flatten().any(|pipe| pipe.is_done() && pipe.nodes() > 0);
        self.restart(holds_nodes.then_some(tree));
    }

    pub fn has_put_off(&self) -> bool {
        self.known.has_put_off
    }

    /// For a last pass up to the damage, with what was learnt before it. It stops if it has to put a scan off.
    pub fn restart_after_fault(&mut self) {
        (self.is_after_fault, self.known.has_put_off) = (true, false);
        self.restart(None);
    }

    /// `tree` is the last snapshot, if values hold nodes of it.
    fn restart(&mut self, tree: Option<&Arc<Tree>>) {
        self.known = std::mem::take(&mut self.known).carry_over(&self.plan, tree);
        self.projector = Projector::new(self.plan.clone(), self.projector.automaton.clone(), self.origin.clone());
        self.projector.forget_namespace_ids();
        self.machine = Machine::new(self.plan.program.clone(), self.environment.clone());
        self.outlet.restart();
        self.open_pipes();
        (self.pass, self.is_behind, self.swept_nodes, self.compacted_bytes) = (self.pass + 1, true, 0, 0);
    }

    /// After [`finish`](Self::finish): whether the input must be fed again.
    pub fn wants_another_pass(&self) -> bool {
        self.stop.is_none()
    }
}
