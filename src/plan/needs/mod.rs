//! Works out which nodes the pieces of a plan can read.
//!
//! Each piece is run on stand-ins for nodes, and every step that it takes adds a [`Demand`]. The demands form trees
//! that say, from a real node, what must be kept. Each demand also knows the [positions](Nfa) in the input at which
//! its nodes can stand, and those say which nodes must be built in the first place.

mod calls;
mod demand;
mod flow;
mod nfa;
mod slots;

pub(crate) use demand::{Demand, DemandId, Needs, Reach, Window};
pub(super) use flow::{Analysis, Anywhere};
pub(crate) use nfa::{Accept, Nfa, Position, PositionId};
