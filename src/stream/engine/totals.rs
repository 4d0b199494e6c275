//! Takes the engine's totals out, puts them into a new engine, and shows them while they still run.

use std::cell::RefCell;
use std::fmt::Write;
use std::ops::ControlFlow::{self, Break, Continue};

use super::{Compaction, Engine};
use crate::eval::Machine;
use crate::model::{Error, NodeRef, Result, Seq};
use crate::plan::{End, Results};
use crate::stream::results::{Outlet, is_ready};
use crate::stream::state::{Bench, Pipe};
use crate::stream::{OpenTag, Sink, Total};
use crate::xml::{Locator, Place};

impl Engine {
    /// Copies the start tags of the elements that a batch has left open, while the reader still has them.
    pub(super) fn copy_open_tags(&mut self, lines: &mut dyn Locator) {
        let Some(tags) = &mut self.open_tags else { return };
        let places = self.projector.open_places();
        tags.truncate(tags.iter().zip(places.clone()).take_while(|((known, _), place)| known == place).count());
        let copy = |place: Place| {
            let text = lines.text_from(place.offset).and_then(start_tag);
            (place, text.map(|text| OpenTag { text, at: lines.locate(place.offset) }))
        };
        tags.extend(places.skip(tags.len()).map(copy));
    }

    /// Outermost first, as far as they are known.
    pub fn open_tags(&self) -> Vec<OpenTag> {
        self.open_tags.iter().flatten().map_while(|(_, tag)| tag.clone()).collect()
    }

    /// Whether a node or an item waits for more input.
    pub fn is_waiting(&self) -> bool {
        self.scans().any(|(scan, pipe)| pipe.is_waiting(&scan.pipeline))
    }

    /// By the number of the scan, for those that have gathered anything but nodes.
    pub fn totals(&self, with_head: bool) -> Vec<(usize, Total)> {
        let scans = self.plan.scans().enumerate().filter(|(_, (_, scan))| with_head || !scan.reads_only_the_head());
        let totals = scans.filter_map(|(number, (slot, scan))| {
            let total = match (&self.pipes[slot.0 as usize], &self.known.globals[slot.0 as usize]) {
                (Some(pipe), _) if pipe.is_done() => return None,
                (Some(pipe), _) => pipe.total(&scan.pipeline),
                (None, _) if matches!(scan.pipeline.end, End::Output) => Total { is_final: true, ..Total::default() },
                (None, value) => Total { value: Some(value.clone().ok()?), is_final: true, ..Total::default() },
            };
            let is_blank = !total.is_final && total.value.is_none() && total.positions.len() + total.seen.len() == 0;
            (!is_blank).then_some((number, total))
        });
        totals.collect()
    }

    /// Replaces all that the unfinished scans hold with `totals`. `sink` gets the results that follow from those.
    pub fn restore(&mut self, totals: &[(usize, Total)], sink: &mut dyn Sink) -> Result<()> {
        self.on_bench(|pipes, _, bench| {
            for (number, (slot, scan)) in bench.plan.scans().enumerate() {
                let (index, pipeline) = (slot.0 as usize, &scan.pipeline);
                let Some(pipe) = pipes[index].as_mut().filter(|pipe| !pipe.is_done()) else { continue };
                *pipe = Pipe::new(pipeline);
                match totals.iter().find(|(owner, _)| *owner == number).map(|(_, total)| total) {
                    None => {}
                    Some(total) if !total.is_final => *pipe = Pipe::from_total(pipeline, total, bench)?,
                    Some(_) if matches!(pipeline.end, End::Output) => pipe.is_closed = true,
                    Some(total) => {
                        bench.known.globals[index] = Ok(total.value.clone().unwrap_or_default());
                        pipes[index] = None;
                    }
                }
            }
            Ok::<(), Error>(())
        })?;
        _ = self.sweep(None, Compaction::Now, sink);
        self.outcome()
    }

    /// All that it holds besides its totals, such that equal texts mean equal states. `None` unless that is only the
    /// open elements and what is known of them.
    pub fn resting_state(&mut self, sink: &mut dyn Sink) -> Option<String> {
        let has_failed = |value: &Result<Seq>| value.as_ref().is_err_and(|error| !error.is_pending());
        if self.is_waiting() || self.projector.is_in_text() || self.plan.needs.ordinals {
            return None;
        }
        if self.sweep(None, Compaction::Now, sink).is_break() || self.known.globals.iter().any(has_failed) {
            return None;
        }
        let mut state: String = self.scans().map(|(_, pipe)| format!("{} {};", pipe.is_done(), pipe.nodes())).collect();
        self.known.describe(&self.plan, &mut state);
        let tree = self.projector.builder.lend();
        let is_bare = (0..tree.len()).map(|id| tree.node(id)).all(|node| {
            let markup = node.markup().map_or(0, str::len);
            _ = write!(state, "{:?} {} {markup};", node.kind(), node.string_so_far().len());
            node.is_open() || node.is_in_tag()
        });
        self.projector.builder.take_back(tree);
        is_bare.then_some(state)
    }

    /// While it skims, what passes counts for no total, except those that describe the document's head.
    pub fn skim(&mut self, yes: bool) {
        for (slot, scan) in self.plan.scans() {
            let is_lookup = matches!(scan.pipeline.end, End::Collect { .. }) && scan.can_finish();
            if let Some(pipe) = &mut self.pipes[slot.0 as usize]
                && !(scan.reads_only_the_head() || is_lookup)
            {
                pipe.skim(&scan.pipeline, yes);
            }
        }
    }

    /// Gives `sink` the values that the expressions would have if no more input came.
    pub fn show_running_values(&mut self, sink: &mut dyn Sink) -> Result<ControlFlow<()>> {
        let (globals, usage) = (self.known.globals.clone(), self.query.options.results);
        let flow = self.on_bench(|pipes, outlet, bench| {
            let (plan, document) = (bench.plan, bench.tree.root());
            for (slot, scan) in plan.scans() {
                if let Some(pipe) = &mut pipes[slot.0 as usize] {
                    bench.known.globals[slot.0 as usize] = pipe.running_value(&scan.pipeline, bench);
                }
            }
            for (rule, segment) in outlet.segments_ahead(plan) {
                let Results::Value(piece) = segment.results else { continue };
                let gate = segment.gate.map_or(Ok(true), |gate| bench.evaluate(gate, document)?.effective_boolean());
                let value =
                    gate.and_then(|is_open| if is_open { bench.evaluate(piece, document) } else { Ok(Seq::EMPTY) });
                let items = match value {
                    Ok(items) if items.iter().all(|item| is_ready(&item, usage).is_ok()) => items,
                    Err(error) if error.is_fatal() => return Err(error),
                    // A quotient may have no value yet, and one later.
                    Err(error) if !error.is_pending() => {
                        sink.skipped(error.into());
                        continue;
                    }
                    _ => continue,
                };
                if items
                    .iter()
                    .any(|item| sink.item(rule, &item, item.as_node().and_then(NodeRef::line_column)).is_break())
                {
                    return Ok(Break(()));
                }
            }
            Ok(Continue(()))
        });
        self.known.globals = globals;
        flow
    }

    /// The machine is a new one, so that no value made here is cached for the run.
    fn on_bench<T>(&mut self, work: impl FnOnce(&mut [Option<Pipe>], &Outlet, &mut Bench<'_, '_>) -> T) -> T {
        let mut machine = Machine::new(self.plan.program.clone(), self.environment.clone());
        let tree = self.projector.builder.lend();
        let mut bench = Bench {
            plan: &self.plan,
            tree: &tree,
            machine: &mut machine,
            known: &mut self.known,
            lines: None,
            skip_errors: self.query.options.skip_errors,
            skipped: &mut Vec::new(),
            attempted: RefCell::default(),
        };
        let outcome = work(&mut self.pipes, &self.outlet, &mut bench);
        drop(machine);
        self.known.forget_notes();
        self.projector.builder.take_back(tree);
        outcome
    }
}

/// The start tag that `text` begins with.
fn start_tag(text: &[u8]) -> Option<String> {
    let mut quote = None;
    let end = text.strip_prefix(b"<")?.iter().position(|&byte| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    })?;
    String::from_utf8(text[..end + 2].into()).ok()
}
