//! How long blocks are.
//!
//! Each block has a cost of its own, for finding its cut and comparing states. Longer ones save that, but more is
//! lost when one fails, more results wait in memory, and the other threads idle while one reads the last.

use crate::stream::Sizes;

/// A block is at most so many times the usual length.
const MAX_GROWTH: u64 = 16;

/// The results of all the blocks under way should hold no more than so many times the usual length.
const BUDGET: u64 = 8;

pub(super) struct Pace {
    /// Shorter than one read, a block would hold no less.
    least: u64,
    usual: u64,
    /// So many blocks are under way at once.
    ahead: u64,
    streak: u64,
    /// Whether the records' parent lies below the root, and so may end at any time.
    pub is_in_section: bool,
    /// So many bytes would use up one block's part of the budget, going by the last. 0 until one is known.
    affordable: u64,
}

impl Pace {
    pub fn new(sizes: Sizes, ahead: usize) -> Self {
        let (least, usual) = (sizes.read.min(sizes.block) as u64, sizes.block as u64);
        Self { least, usual, ahead: ahead as u64, streak: 0, is_in_section: false, affordable: 0 }
    }

    /// A block of this length went well, and its results hold so many bytes.
    pub fn note_success(&mut self, length: usize, held: usize) {
        self.streak += length as u64;
        self.affordable = length as u64 * (self.usual * BUDGET / self.ahead) / held.max(1) as u64;
    }

    pub fn note_failure(&mut self) {
        self.streak = 0;
    }

    /// `rest` is what the input has left at most.
    pub fn length(&self, rest: u64) -> usize {
        // A section pays for each of its blocks, and loses part of one on each thread where it ends. The sum is least
        // if their length goes with the root of the section's, for which the streak is the best guess.
        let share = self.streak / self.ahead;
        let earned = if self.is_in_section { share.saturating_mul(2 * self.usual).isqrt() } else { share };
        let wanted = earned.clamp(self.usual, self.usual * MAX_GROWTH);
        wanted.min(rest / self.ahead.div_ceil(2)).min(self.affordable).max(self.least) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(good_blocks: usize, ahead: usize) -> Pace {
        let mut pace = Pace::new(Sizes { read: 25, block: 100, ..Sizes::default() }, ahead);
        (0..good_blocks).for_each(|_| pace.note_success(100, 0));
        pace
    }

    #[test]
    fn blocks_grow_while_all_goes_well_and_shrink_towards_the_end() {
        assert_eq!([0, 1, 24, 1000].map(|good| after(good, 8).length(u64::MAX)), [25, 100, 300, 1600]);
        assert_eq!([800, 200, 50].map(|rest| after(1000, 8).length(rest)), [200, 50, 25]);
    }

    #[test]
    fn in_a_section_they_grow_with_the_root_of_its_length() {
        let length = |good| Pace { is_in_section: true, ..after(good, 8) }.length(u64::MAX);
        assert_eq!([36, 144].map(length), [300, 600]);
    }

    #[test]
    fn after_a_failure_they_grow_anew() {
        let mut pace = after(1000, 8);
        pace.note_failure();
        assert_eq!(pace.length(u64::MAX), 100);
        pace.note_success(1600, 0);
        assert_eq!(pace.length(u64::MAX), 200);
    }

    #[test]
    fn all_the_threads_share_one_budget_for_results() {
        let length = |(ahead, held)| {
            let mut pace = after(1000, ahead);
            pace.note_success(800, held);
            pace.length(u64::MAX)
        };
        assert_eq!([(8, 400), (32, 400), (8, 80_000)].map(length), [200, 50, 25]);
    }
}
