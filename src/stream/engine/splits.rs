//! When engines that share nothing can each read a stretch of one input.

use super::Engine;
use crate::plan::{End, Plan, Results, Slot, Stage, Strategy};

impl Plan {
    /// Whether the results of a stretch depend on nothing but the state at its start, and come in the order of the
    /// stretches. Unlike threads, splits have no main engine to count, fold or reorder their items.
    pub fn is_splittable(&self) -> bool {
        let Strategy::Stream(plan) = &self.strategy else { return false };
        let is_stateless = |results| match results {
            Results::Stream(slot) => {
                matches!(plan.slot(slot), Slot::Scan(scan) if scan.pipeline.stages.iter().all(Stage::is_stateless))
            }
            Results::Value(_) => false,
        };
        !(plan.needs.lines || plan.needs.ordinals)
            && plan.rules.iter().all(|rule| matches!(&rule[..], [only] if is_stateless(only.results)))
    }
}

impl Engine {
    /// Whether no scan is on its way to a value and no result is held, neither of which
    /// [`rests_like`](Self::rests_like) would notice.
    pub fn has_settled(&self) -> bool {
        self.outlet.passing().is_none()
            && self.scans().all(|(scan, pipe)| match scan.pipeline.end {
                End::Output => pipe.is_empty(),
                _ => pipe.is_done(),
            })
    }
}
