//! The analysed form of an expression: names resolved, defaults spelled out, types inferred.
//!
//! The compiler produces it, the planner rewrites it and cuts it into pieces, and the evaluator lowers each piece.
//! It is in a normal form, so that neither has many spellings of one thing to know:
//!
//! - `a//b` is `a/descendant-or-self::node()/b`, `..` and `@a` are steps, and paths lean to the left.
//! - A predicate on an axis step belongs to the [`Step`]; any other is a [`Kind::Filter`].
//! - `for`, `let` and quantifiers bind one variable each, and no two bindings share a [`VarId`], except in copies of
//!   one binding that do not nest.
//! - `position()` and `last()` are kinds of their own, `=>` is a call, `||` is `concat`, and a constructor function
//!   is a cast.
//! - A call that leaves out an argument whose default is `.` passes it. `current()` is a variable that a `let`
//!   around the whole expression binds, and `input()` is [`Kind::Document`].
//! - Atomisation and the conversion of arguments are implied by the operator or the signature.

use std::ops::Range;
use std::sync::Arc;

use super::types::{StaticType, infer};
use crate::functions::FunctionDef;
use crate::model::{ArithmeticOp, AtomicType, Axis, CompareOp, NodeTest, QName, Seq, SequenceType};

/// Bytes of the expression's text.
pub(crate) type Span = Range<usize>;

/// A variable, unique in its program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct VarId(pub u32);

/// A value that the stream engine works out and the evaluator asks it for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct SlotId(pub u32);

#[derive(Clone, Debug)]
pub(crate) struct Expr {
    pub kind: Kind,
    pub span: Span,
    pub ty: StaticType,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// Holds no nodes of the input. External variables are literals too.
    Literal(Seq),
    Sequence(Vec<Expr>),
    Variable(VarId),
    ContextItem,
    Position,
    Last,
    /// A leading `/`: the document node above the context item.
    Root,
    Step(Step),
    /// `left/right`
    Path(Box<Expr>, Box<Expr>),
    /// `left ! right`
    Map(Box<Expr>, Box<Expr>),
    /// `base[predicate]`
    Filter(Box<Expr>, Box<Expr>),
    Union(Vec<Expr>),
    Intersect(Box<Expr>, Box<Expr>),
    Except(Box<Expr>, Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// The condition and the two branches.
    If(Box<[Expr; 3]>),
    For(Binding),
    Let(Binding),
    Some(Binding),
    Every(Binding),
    GeneralCompare(CompareOp, Box<Expr>, Box<Expr>),
    ValueCompare(CompareOp, Box<Expr>, Box<Expr>),
    /// `is`, `<<` and `>>`, as `Eq`, `Lt` and `Gt`.
    NodeCompare(CompareOp, Box<Expr>, Box<Expr>),
    Arithmetic(ArithmeticOp, Box<Expr>, Box<Expr>),
    /// Unary minus if true, else unary plus.
    Sign(bool, Box<Expr>),
    Range(Box<Expr>, Box<Expr>),
    InstanceOf(Box<Expr>, SequenceType),
    Treat(Box<Expr>, SequenceType),
    Cast(Box<Expr>, CastTarget),
    Castable(Box<Expr>, CastTarget),
    Call(&'static FunctionDef, Vec<Expr>),
    /// `name#arity`. It captures the focus if the function reads it.
    FunctionRef(&'static FunctionDef, usize),
    /// `xs:integer#1` and its like.
    ConstructorRef(QName, CastTarget),
    InlineFunction(Box<InlineFunction>),
    /// A function item with its arguments. A hole makes it a partial application.
    Apply(Box<Expr>, Vec<Option<Expr>>),
    MapConstructor(Vec<(Expr, Expr)>),
    /// `[a, b]`
    SquareArray(Vec<Expr>),
    /// `array { a }`
    CurlyArray(Box<Expr>),
    /// `base?keys`, or `base?*`. The keys see the outer focus.
    Lookup(Box<Expr>, Option<Box<Expr>>),
    /// The input's document node, whatever the focus.
    Document,
    /// From the planner: a value that is the same throughout one input, once it is no longer pending.
    Global(SlotId),
    /// From the planner: an expression that depends on the context node alone. The engine may know its value for
    /// that node, or that it is pending; only if it does not is the expression evaluated.
    Kept(SlotId, Box<Expr>),
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub axis: Axis,
    pub test: NodeTest,
    pub predicates: Vec<Expr>,
}

#[derive(Clone, Debug)]
pub(crate) struct Binding {
    pub variable: VarId,
    pub value: Box<Expr>,
    pub body: Box<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct CastTarget {
    pub ty: AtomicType,
    /// Whether the empty sequence is allowed.
    pub optional: bool,
    /// For `xs:NMTOKENS` and its like: the text is split at white space, and each part is cast.
    pub list: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct InlineFunction {
    pub parameters: Vec<(VarId, Arc<SequenceType>)>,
    pub result: Arc<SequenceType>,
    pub body: Expr,
}

/// What a sub-expression sees as its focus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FocusOf {
    /// Its parent's.
    Parent,
    /// Each item of the operand before it, or of the step it is a predicate of.
    EachItem,
    /// None: it is a function's body.
    Nothing,
}

impl Expr {
    /// Infers the type from the operands'. Variables, `.` and globals get theirs through [`typed`](Self::typed).
    pub fn new(kind: Kind, span: Span) -> Self {
        Self { ty: infer(&kind), kind, span }
    }

    pub fn typed(kind: Kind, span: Span, ty: StaticType) -> Self {
        Self { kind, span, ty }
    }

    /// The direct sub-expressions, in the order they are written.
    pub fn operands(&self) -> Vec<(&Expr, FocusOf)> {
        operands!(&self.kind, iter, as_ref, as_deref, &)
    }

    pub fn operands_mut(&mut self) -> Vec<(&mut Expr, FocusOf)> {
        operands!(&mut self.kind, iter_mut, as_mut, as_deref_mut, &mut)
    }
}

/// One list of operands for both kinds of borrow.
macro_rules! operands {
    ($kind:expr, $iter:ident, $as_ref:ident, $as_deref:ident, $($borrow:tt)+) => {{
        use FocusOf::{EachItem, Nothing, Parent};
        let plain = |operand| (operand, Parent);
        match $kind {
            Kind::Literal(_) | Kind::Variable(_) | Kind::ContextItem | Kind::Position | Kind::Last | Kind::Root
            | Kind::FunctionRef(..) | Kind::ConstructorRef(..) | Kind::Document | Kind::Global(_) => Vec::new(),
            Kind::Step(step) => step.predicates.$iter().map(|predicate| (predicate, EachItem)).collect(),
            Kind::Path(left, right) | Kind::Map(left, right) | Kind::Filter(left, right) => {
                vec![(left.$as_ref(), Parent), (right.$as_ref(), EachItem)]
            }
            Kind::Sequence(all) | Kind::Union(all) | Kind::And(all) | Kind::Or(all) | Kind::Call(_, all)
            | Kind::SquareArray(all) => all.$iter().map(plain).collect(),
            Kind::If(all) => all.$iter().map(plain).collect(),
            Kind::For(Binding { value: left, body: right, .. }) | Kind::Let(Binding { value: left, body: right, .. })
            | Kind::Some(Binding { value: left, body: right, .. })
            | Kind::Every(Binding { value: left, body: right, .. })
            | Kind::Intersect(left, right) | Kind::Except(left, right) | Kind::GeneralCompare(_, left, right)
            | Kind::ValueCompare(_, left, right) | Kind::NodeCompare(_, left, right)
            | Kind::Arithmetic(_, left, right) | Kind::Range(left, right) => {
                vec![plain(left.$as_ref()), plain(right.$as_ref())]
            }
            Kind::Sign(_, only) | Kind::InstanceOf(only, _) | Kind::Treat(only, _) | Kind::Cast(only, _)
            | Kind::Castable(only, _) | Kind::CurlyArray(only) | Kind::Kept(_, only) => vec![plain(only.$as_ref())],
            Kind::InlineFunction(function) => vec![($($borrow)+ function.body, Nothing)],
            Kind::Apply(function, arguments) => {
                [function.$as_ref()].into_iter().chain(arguments.$iter().flatten()).map(plain).collect()
            }
            Kind::MapConstructor(entries) => entries.$iter().flat_map(|(key, value)| [key, value]).map(plain).collect(),
            Kind::Lookup(base, keys) => [base.$as_ref()].into_iter().chain(keys.$as_deref()).map(plain).collect(),
        }
    }};
}
use operands;
