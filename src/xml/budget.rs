//! The limit on work that is out of proportion to the input: entities, attribute defaults and repeated reading.

use std::ops::Range;

use super::FaultKind;
use super::problem::Problem;

/// Bytes of extra work for each byte of input. A ratio, so that a long input may use any number of small entities.
const RATIO: u64 = 100;

/// Granted to every input, so that a short one may use long entities. It is spent in well under a second.
const ALLOWANCE: u64 = 16 << 20;

/// What an expansion costs even if it is empty.
const OVERHEAD: u64 = 8;

/// Entities expand by recursion, which must fit a small stack. Honest DTDs nest a handful deep.
pub(super) const MAX_ENTITY_DEPTH: usize = 40;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Budget {
    spent: u64,
}

impl Budget {
    /// Whether `written` bytes of input always pay for `expanded` bytes, so that they need no accounting.
    pub fn is_covered(expanded: usize, written: usize) -> bool {
        expanded as u64 + OVERHEAD <= RATIO * written as u64
    }

    /// Accounts for `bytes` of work at `offset` in the input. `span` is what to blame.
    pub fn spend(&mut self, bytes: usize, offset: u64, span: Range<usize>, what: &str) -> Result<(), Box<Problem>> {
        self.spent += bytes as u64 + OVERHEAD;
        if self.spent <= ALLOWANCE.saturating_add(offset.saturating_mul(RATIO)) {
            return Ok(());
        }
        let cause = format!("{what} passes the amplification limit of {RATIO} times the input's size");
        Err(Problem::new(FaultKind::Limit, span, cause, None))
    }
}
