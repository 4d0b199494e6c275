//! Questions about expressions, and rewrites that keep their meaning.

pub(super) mod build;
pub(super) mod chain;
pub(super) mod normalize;
pub(super) mod position;
pub(super) mod shape;
