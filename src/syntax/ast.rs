//! The syntax tree. It borrows from the expression's text, and spells out the abbreviations `//`, `..`, `@` and `=>`.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;

/// Bytes of the expression's text.
pub(crate) type Span = Range<usize>;

#[derive(Debug)]
pub(crate) struct Module<'a> {
    pub prolog: Vec<Declaration<'a>>,
    pub body: Expr<'a>,
}

#[derive(Debug)]
pub(crate) enum Declaration<'a> {
    /// An empty prefix stands for the default element namespace.
    Namespace {
        prefix: &'a str,
        uri: Cow<'a, str>,
        span: Span,
    },
    Variable(Binding<'a>),
}

#[derive(Debug)]
pub(crate) struct Binding<'a> {
    pub name: Name<'a>,
    pub value: Expr<'a>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Name<'a> {
    pub qualifier: Qualifier<'a>,
    pub local: &'a str,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Qualifier<'a> {
    None,
    Prefix(&'a str),
    /// What stands inside `Q{…}`, white space and all.
    Uri(&'a str),
}

#[derive(Debug)]
pub(crate) struct Expr<'a> {
    pub kind: Box<ExprKind<'a>>,
    pub span: Span,
    /// How deeply later passes recurse on it.
    pub(super) height: usize,
}

#[derive(Debug)]
pub(crate) enum ExprKind<'a> {
    String(Cow<'a, str>),
    Number(NumberKind, &'a str),
    Variable(Name<'a>),
    ContextItem,
    /// A leading `/`.
    Root,
    Step {
        axis: Axis,
        test: NodeTest<'a>,
        predicates: Vec<Expr<'a>>,
    },
    /// Two or more operands of `/`.
    Path(Vec<Expr<'a>>),
    Filter {
        base: Expr<'a>,
        predicate: Expr<'a>,
    },
    /// Two or more operands, or none for `()`.
    List(ListOp, Vec<Expr<'a>>),
    Binary(BinaryOp, Expr<'a>, Expr<'a>),
    Sign {
        negative: bool,
        operand: Expr<'a>,
    },
    If {
        condition: Expr<'a>,
        then: Expr<'a>,
        otherwise: Expr<'a>,
    },
    /// One variable each: `for $a in x, $b in y` nests.
    Bind {
        binder: Binder,
        binding: Binding<'a>,
        body: Expr<'a>,
    },
    InstanceOf(Expr<'a>, SequenceType<'a>),
    Treat(Expr<'a>, SequenceType<'a>),
    Cast {
        operand: Expr<'a>,
        target: Name<'a>,
        optional: bool,
        only_test: bool,
    },
    /// An absent argument is the placeholder `?`.
    Call {
        name: Name<'a>,
        arguments: Vec<Option<Expr<'a>>>,
    },
    DynamicCall {
        function: Expr<'a>,
        arguments: Vec<Option<Expr<'a>>>,
    },
    FunctionRef {
        name: Name<'a>,
        arity: &'a str,
    },
    InlineFunction {
        parameters: Vec<Parameter<'a>>,
        result: Option<SequenceType<'a>>,
        body: Expr<'a>,
    },
    Map(Vec<(Expr<'a>, Expr<'a>)>),
    SquareArray(Vec<Expr<'a>>),
    CurlyArray(Expr<'a>),
    /// An absent key is `*`.
    Lookup {
        base: Expr<'a>,
        key: Option<Expr<'a>>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NumberKind {
    Integer,
    Decimal,
    Double,
}

/// The associative operators.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ListOp {
    Comma,
    Or,
    And,
    Concat,
    Union,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BinaryOp {
    General(Comparison),
    Value(Comparison),
    Is,
    Precedes,
    Follows,
    To,
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
    Intersect,
    Except,
    Map,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Binder {
    For,
    Let,
    Some,
    Every,
}

#[derive(Debug)]
pub(crate) struct Parameter<'a> {
    pub name: Name<'a>,
    pub declared: Option<SequenceType<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Axis {
    Child,
    Descendant,
    Attribute,
    Itself,
    DescendantOrSelf,
    FollowingSibling,
    Following,
    Namespace,
    Parent,
    Ancestor,
    PrecedingSibling,
    Preceding,
    AncestorOrSelf,
}

#[derive(Debug)]
pub(crate) enum NodeTest<'a> {
    Name(Name<'a>),
    /// `*`, `prefix:*` or `Q{uri}*`.
    AnyLocal(Qualifier<'a>, Span),
    /// `*:local`.
    AnyNamespace(&'a str),
    Kind(KindTest<'a>),
}

#[derive(Debug)]
pub(crate) enum KindTest<'a> {
    Node,
    Text,
    Comment,
    Namespace,
    ProcessingInstruction(Option<(Cow<'a, str>, Span)>),
    Document(Option<Box<KindTest<'a>>>),
    Element { name: Option<Name<'a>>, annotation: Option<Name<'a>> },
    Attribute { name: Option<Name<'a>>, annotation: Option<Name<'a>> },
    SchemaElement(Name<'a>),
    SchemaAttribute(Name<'a>),
}

#[derive(Debug)]
pub(crate) enum SequenceType<'a> {
    Empty,
    Of(Box<ItemType<'a>>, Occurrence),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Occurrence {
    One,
    Optional,
    Any,
    AtLeastOne,
}

/// An absent detail is `*`.
#[derive(Debug)]
pub(crate) enum ItemType<'a> {
    Item,
    Atomic(Name<'a>),
    Node(KindTest<'a>),
    Function(Option<(Vec<SequenceType<'a>>, SequenceType<'a>)>),
    Map(Option<(Name<'a>, SequenceType<'a>)>),
    Array(Option<SequenceType<'a>>),
}

impl ExprKind<'_> {
    /// The height of a tree with this at its top. Each step and predicate of a path runs inside the one before.
    pub(super) fn height(&self) -> usize {
        fn tallest<'e, 'a: 'e>(children: impl IntoIterator<Item = &'e Expr<'a>>) -> usize {
            children.into_iter().map(|child| child.height).max().unwrap_or(0)
        }
        1 + match self {
            Self::String(_) | Self::Number(..) | Self::Variable(_) | Self::ContextItem | Self::Root => 0,
            Self::FunctionRef { .. } => 0,
            Self::Step { predicates, .. } => predicates.len().saturating_sub(1) + tallest(predicates),
            Self::Path(steps) => {
                // The steps of `a/(b/c)` end up in one path.
                let nested = steps.iter().filter(|step| matches!(*step.kind, Self::Path(_))).map(|step| step.height);
                steps.len() - 2 + tallest(steps).max(nested.sum())
            }
            Self::List(_, operands) | Self::SquareArray(operands) => tallest(operands),
            Self::Filter { base: left, predicate: right } | Self::Binary(_, left, right) => tallest([left, right]),
            Self::Sign { operand, .. } | Self::Cast { operand, .. } => operand.height,
            Self::InstanceOf(operand, _) | Self::Treat(operand, _) | Self::CurlyArray(operand) => operand.height,
            Self::InlineFunction { body, .. } => body.height,
            Self::If { condition, then, otherwise } => tallest([condition, then, otherwise]),
            Self::Bind { binding, body, .. } => tallest([&binding.value, body]),
            Self::Call { arguments, .. } => tallest(arguments.iter().flatten()),
            Self::DynamicCall { function, arguments } => tallest(arguments.iter().flatten().chain([function])),
            Self::Map(entries) => tallest(entries.iter().flat_map(|(key, value)| [key, value])),
            Self::Lookup { base, key } => tallest(key.iter().chain([base])),
        }
    }
}

impl fmt::Display for Name<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.qualifier {
            Qualifier::None => f.write_str(self.local),
            Qualifier::Prefix(prefix) => write!(f, "{prefix}:{}", self.local),
            Qualifier::Uri(uri) => write!(f, "Q{{{uri}}}{}", self.local),
        }
    }
}
