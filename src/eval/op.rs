//! The executable form of an expression.

use std::ops::Range;
use std::sync::Arc;

use memchr::memmem::Finder;

use super::routes::Hop;
use super::table::Table;
use crate::compile::{CastTarget, SlotId, Span, VarId};
use crate::functions::{FunctionDef, Site, StringTest};
use crate::model::{ArithmeticOp, Comparand, CompareOp, FunctionType, QName, Seq, SequenceType};

pub(super) struct Op {
    pub action: Action,
    pub span: Span,
    pub shape: Shape,
}

/// What is certain of an operation's items.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    pub nodes: bool,
    /// There is at most one.
    pub single: bool,
    /// They are nodes in document order, each once.
    pub ordered: bool,
    /// None lies inside another.
    pub peers: bool,
    /// They are the context node or lie inside it.
    pub inside: bool,
    /// They are the context node or parts of its start tag.
    pub own: bool,
    /// None is an attribute or a namespace.
    pub content: bool,
    /// Different context nodes never give the same node.
    pub disjoint: bool,
    /// A search for a witness may meet the same node many times.
    pub repeats: bool,
}

pub(super) enum Action {
    Literal(Seq),
    Variable(VarId),
    ContextItem,
    Position,
    Last,
    Root,
    Document,
    Global(SlotId),
    Kept(SlotId, Box<Op>),
    /// The same where the value is one boolean.
    KeptTruth(SlotId, Box<Op>),
    /// An operand that a loop around it does not change.
    Cached(Invariant, Box<Op>),

    /// Steps from the context node, as nested loops. A reverse axis gives the nearest node first.
    Route(Vec<Hop>),
    /// Puts what a reverse axis gives in document order.
    Reversed(Box<Op>),
    Path(Box<Loop>, Merge),
    Map(Box<Loop>),
    Filter(Box<Op>, Box<Predicate>),
    /// The items at these indexes.
    Slice(Box<Op>, Range<usize>),
    /// Applies predicates to nodes in document order, with positions counted among those that share a parent.
    FilterSiblings(Box<Op>, Vec<Predicate>),
    Candidates(Box<Join>),
    Sequence(Vec<Op>),
    Union(Vec<Op>),
    /// `intersect` if true, else `except`.
    Intersect(bool, Box<[Op; 2]>),

    If(Box<[Op; 3]>),
    /// The value and the body, here and below.
    For(VarId, Box<[Op; 2]>),
    Let(VarId, Box<[Op; 2]>),
    Some(VarId, Box<[Op; 2]>),
    And(Vec<Op>),
    Or(Vec<Op>),
    Not(Box<Op>),
    Exists(Box<Op>),
    Count(Box<Op>),

    Compare(Box<Comparison>),
    /// A general comparison in XPath 1.0 compatibility mode where an operand may be a boolean.
    CompareWhole(CompareOp, Box<[Op; 2]>),
    CompareValues(CompareOp, Box<[Op; 2]>),
    CompareNodes(CompareOp, Box<[Op; 2]>),
    Arithmetic(ArithmeticOp, Box<[Op; 2]>),
    Sign(bool, Box<Op>),
    Range(Box<[Op; 2]>),
    InstanceOf(Box<Op>, SequenceType),
    Treat(Box<Op>, SequenceType),
    Cast(Box<Op>, CastTarget),
    Castable(Box<Op>, CastTarget),

    Call(Box<Site>, Vec<Op>),
    /// An argument that will be atomized, as a string if true. A lone node is, at once; any others are left to the call.
    Argument(bool, Box<Op>),
    /// `data` of nodes.
    Data(Box<Op>),
    /// A call of `contains` or its like with a literal part, on a node's borrowed text.
    Search(Box<Search>),
    FunctionRef(&'static FunctionDef, usize),
    ConstructorRef(QName, CastTarget),
    InlineFunction(Arc<Lambda>),
    Apply(Box<Op>, Vec<Option<Op>>),
    MapConstructor(Vec<[Op; 2]>),
    SquareArray(Vec<Op>),
    CurlyArray(Box<Op>),
    Lookup(Box<Op>, Option<Box<Op>>),
}

/// How much of the focus an operation reads besides the item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Counts {
    Nothing,
    Position,
    /// The position too.
    Size,
}

/// `body` with each of `items` as its focus.
pub(super) struct Loop {
    pub items: Op,
    pub body: Op,
    pub counts: Counts,
}

/// How a path brings its results into document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Merge {
    /// They come in order, or are not nodes.
    Concatenate,
    /// They do once the contexts that lie inside an earlier one are left out.
    Outermost,
    Sort,
}

pub(super) struct Predicate {
    pub condition: Op,
    pub may_be_number: bool,
    pub counts: Counts,
    /// The condition implies `position() OP limit` for each of these, whose value is the same for every item.
    pub limits: Vec<(CompareOp, Op)>,
}

/// Names a cached value, and lists all that it depends on.
pub(super) struct Invariant {
    /// Unique in the process, since a function item can outlive its program.
    pub id: u64,
    pub variables: Vec<VarId>,
    pub anchor: Anchor,
}

/// The part of the focus that a cached value depends on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Anchor {
    Nothing,
    Root,
    Item,
}

/// `probe OP fixed`. The items of `probe` are tried one by one against all of `fixed`.
pub(super) struct Comparison {
    pub op: CompareOp,
    pub probe: Op,
    pub fixed: Fixed,
}

pub(super) enum Fixed {
    One(Comparand),
    Literal(Table),
    Invariant(Invariant, Op),
    Varying(Op),
}

/// Of `items`, in their order, at least those whose `key` equals `probe`. The caller tests each again.
pub(super) struct Join {
    /// Covers `items` and `key`.
    pub invariant: Invariant,
    pub items: Op,
    /// What `key` knows the item by: a variable, or else the focus.
    pub variable: Option<VarId>,
    pub key: Op,
    pub probe: Op,
    /// `eq`, which takes untyped values for strings, and not `=`.
    pub by_value: bool,
}

pub(super) struct Search {
    pub subject: Op,
    pub test: StringTest,
    pub part: Finder<'static>,
    /// The call itself, for a subject that is not one node.
    pub site: Site,
    pub literal: Seq,
}

/// The code of an inline function.
pub(super) struct Lambda {
    pub parameters: Vec<VarId>,
    pub captured: Vec<VarId>,
    pub signature: Arc<FunctionType>,
    pub body: Op,
}
