//! How long a file's blocks are.
//!
//! Each block has a cost of its own, for finding its cut and comparing states. Longer ones save that, but more is
//! lost when one fails, more results wait in memory, and the other threads idle while one reads the last.

/// A block is at most so many times the least size.
const MAX_GROWTH: usize = 8;

/// It is at most this fraction of what has gone well in a row, and less for each earlier failure, up to so many.
const RAMP: u64 = 8;
const MAX_FAILURES: u64 = 16;

pub(super) struct Pace {
    least: usize,
    /// So many blocks are under way at once.
    ahead: usize,
    streak: u64,
    failures: u64,
    /// So many bytes would give results of the least size, going by the last block.
    affordable: u64,
}

impl Pace {
    pub fn new(least: usize, ahead: usize) -> Self {
        Self { least, ahead, streak: 0, failures: 0, affordable: 0 }
    }

    /// A block of this length went well, and its results hold so many bytes.
    pub fn note_success(&mut self, length: usize, held: usize) {
        self.streak += length as u64;
        self.affordable = (length as u64).saturating_mul(self.least as u64) / held.max(1) as u64;
    }

    pub fn note_failure(&mut self) {
        (self.streak, self.failures) = (0, MAX_FAILURES.min(self.failures + 1));
    }

    /// `rest` is what the file has left.
    pub fn length(&self, rest: u64) -> usize {
        let limits = [self.streak / (RAMP * (self.failures + 1)), self.affordable, rest / self.ahead as u64];
        (limits.into_iter().fold((self.least * MAX_GROWTH) as u64, u64::min) as usize).max(self.least)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_a_good_run() -> Pace {
        let mut pace = Pace::new(100, 6);
        (0..1000).for_each(|_| pace.note_success(100, 0));
        pace
    }

    #[test]
    fn blocks_grow_while_all_goes_well_and_shrink_towards_the_end() {
        assert_eq!(Pace::new(100, 6).length(u64::MAX), 100);
        assert_eq!([u64::MAX, 1200, 50].map(|rest| after_a_good_run().length(rest)), [800, 200, 100]);
    }

    #[test]
    fn many_results_or_a_failure_keep_them_short() {
        let (mut heavy, mut failed) = (after_a_good_run(), after_a_good_run());
        heavy.note_success(800, 400);
        failed.note_failure();
        assert_eq!([heavy, failed].map(|pace| pace.length(u64::MAX)), [200, 100]);
    }
}
