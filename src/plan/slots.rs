//! What the stream engine works out for the evaluator, and how.

use super::needs::DemandId;
use super::split::GuardId;
use crate::compile::{SlotId, Span, VarId};
use crate::functions::FunctionDef;
use crate::model::NodeTest;

/// A piece of the expression that the evaluator runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PieceId(pub u32);

/// A slot refers only to slots before it, so one sweep in order brings them all up to date.
#[derive(Clone, Debug)]
pub(crate) enum Slot {
    /// The nodes that the automaton finds, through a pipeline.
    Scan(Scan),
    /// A value for each node, which is remembered once it is settled so that what it read can be dropped.
    Memo(PieceId),
    /// The same for an aggregate over what lies below the node. For a node that stays open long, it is worked out
    /// as the content passes.
    Running(Running),
    /// Counts nodes, dropped ones too.
    Tally(Tally),
    /// For each node, what a tally has counted on one side of it, up to a cap.
    Count { tally: SlotId, after: bool, cap: Option<u64> },
}

#[derive(Clone, Debug)]
pub(crate) struct Scan {
    /// A node that any of them reaches enters the pipeline, once.
    pub routes: Vec<Route>,
    pub pipeline: Pipeline,
    /// The pass by which all that it waits for can be known, from 0.
    pub pass: u32,
    /// Whether it is expected to wait long, so that a later pass should take over as soon as it does.
    pub waits_long: bool,
}

/// A path down, with as much of its predicates as start tags decide.
#[derive(Clone, Debug)]
pub(crate) struct Route {
    pub legs: Vec<Leg>,
    /// No filter follows, so a guard's error is the scan's error.
    pub is_exact: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Leg {
    /// The node's parent may be any descendant of the previous leg's node, as well as that node.
    pub deep: bool,
    pub test: NodeTest,
    pub guard: Option<GuardId>,
    /// No node passes once this tally has counted so many of its earlier siblings.
    pub quota: Option<(SlotId, u64)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Running {
    /// The aggregate as the evaluator works it out, on a node whose content is all there.
    pub whole: PieceId,
    /// Bound to the node in the pipeline's pieces.
    pub origin: VarId,
    /// From the origin. They are never exact: a node enters the pipeline if its depth and the last leg's test allow.
    pub routes: Vec<Route>,
    pub pipeline: Pipeline,
}

#[derive(Clone, Debug)]
pub(crate) struct Tally {
    /// Whether it counts within each parent, or along `preceding` and `following`.
    pub siblings: bool,
    pub test: NodeTest,
    pub filter: Option<PieceId>,
    /// What the filter reads.
    pub demand: Option<DemandId>,
}

/// Stages that items pass through in order, each with a queue before it where items wait while they are pending.
#[derive(Clone, Debug)]
pub(crate) struct Pipeline {
    pub stages: Vec<Stage>,
    pub end: End,
    /// What is still to be read of the nodes in each queue. The last queue is the end's.
    pub demands: Vec<Vec<DemandId>>,
    /// Whether the items that reach the end never hold nodes.
    pub is_grounded: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) enum Stage {
    /// Keeps items by a condition on each alone, so a waiting item does not hold up the verdicts on later ones.
    Filter(PieceId),
    /// Keeps items by a predicate that may read the position, and the size as far as `lookahead` items tell it.
    Pick { predicate: PieceId, lookahead: u64, limit: Option<u64> },
    /// `!`
    Map { body: PieceId, reads_position: bool },
    /// `/`, for a body whose nodes never come before its context node.
    Step { body: PieceId, reads_position: bool },
    /// `distinct-values`, on atomic values.
    Distinct,
    /// Drops repeated strings, which make no difference to a general comparison.
    Keys,
}

impl Stage {
    /// Whether a stretch of the input can go through it without regard to the stretches before.
    pub fn is_stateless(&self) -> bool {
        match self {
            Self::Filter(_) => true,
            Self::Map { reads_position, .. } | Self::Step { reads_position, .. } => !reads_position,
            Self::Pick { .. } | Self::Distinct | Self::Keys => false,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum End {
    /// The items are results.
    Output,
    Count,
    Exists,
    /// A function that takes its first argument item by item, with its other arguments.
    Fold(&'static FunctionDef, Vec<PieceId>),
    /// The value is the items, of which none past `limit` matter.
    Collect {
        limit: Option<usize>,
    },
}

/// A stretch of one expression's results.
#[derive(Clone, Debug)]
pub(crate) struct Segment {
    /// The segment is left out unless this holds.
    pub gate: Option<PieceId>,
    pub results: Results,
    /// The segments that may come just before it. The other branch of an `if` is not among them.
    pub after: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Results {
    Stream(SlotId),
    /// Evaluated on the document node, once the scans that it refers to have their values.
    Value(PieceId),
}
