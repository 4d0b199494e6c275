//! How far into the input all results are known.

use super::Engine;
use crate::model::NodeKind;
use crate::plan::Results;

impl Engine {
    /// For results in document order: none that is still to come, of what has been read, starts before this offset.
    /// An attribute counts as starting with its element.
    pub fn frontier(&mut self) -> u64 {
        if self.is_behind && !self.outlet.is_finished() {
            return 0;
        }
        let tree = self.projector.builder.lend();
        let start = |id| {
            let node = tree.node(id);
            node.parent().filter(|_| node.kind() == NodeKind::Attribute).unwrap_or(node).place().offset
        };
        let frontiers = self.outlet.segments_ahead(&self.plan).map(|(_, segment)| match segment.results {
            Results::Stream(slot) if let Some(pipe) = &self.pipes[slot.0 as usize] => {
                pipe.earliest_before(pipe.queues.len()).map_or(u64::MAX, start)
            }
            // A value, or a scan that has been put off, may yet give any node.
            _ => 0,
        });
        let frontier = frontiers.min().unwrap_or(u64::MAX);
        self.projector.builder.take_back(tree);
        frontier
    }
}
