//! Static types: what an expression may give, if it does not fail. They err on the wide side, and refuse nothing.

use super::{Expr, Kind};
use crate::functions::FunctionDef;
use crate::model::{ArithmeticOp, AtomicType, Axis, Item, ItemType, NodeKind, NodeTest, Occurrence, Seq, SequenceType};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct StaticType {
    nodes: bool,
    /// A supertype of all its atomic values, if it may have any.
    atomic: Option<AtomicType>,
    /// Maps and arrays.
    containers: bool,
    /// Every other function item.
    code: bool,
    empty: bool,
    many: bool,
}

impl StaticType {
    pub const ANY: Self = Self { empty: true, many: true, ..Self::ITEM };
    pub const ITEM: Self =
        Self { nodes: true, atomic: Some(AtomicType::AnyAtomic), containers: true, code: true, ..Self::NEVER };
    pub const NODE: Self = Self { nodes: true, ..Self::NEVER };
    pub const EMPTY: Self = Self { empty: true, ..Self::NEVER };
    pub const BOOLEAN: Self = Self::atomic(AtomicType::Boolean);
    const INTEGER: Self = Self::atomic(AtomicType::Integer);
    const CONTAINER: Self = Self { containers: true, ..Self::NEVER };
    const CODE: Self = Self { code: true, ..Self::NEVER };
    const NEVER: Self = Self { nodes: false, atomic: None, containers: false, code: false, empty: false, many: false };

    /// Exactly one atomic value.
    pub const fn atomic(ty: AtomicType) -> Self {
        Self { atomic: Some(ty), ..Self::NEVER }
    }

    pub fn of(value: &Seq) -> Self {
        let of_item = |item: &Item| match item {
            Item::Node(_) => Self::NODE,
            Item::Atomic(value) => Self::atomic(value.type_of()),
            Item::Map(_) | Item::Array(_) => Self::CONTAINER,
            Item::Function(_) => Self::CODE,
        };
        let items = value.as_slice().map(|items| items.iter().fold(Self::NEVER, |all, item| all.or(&of_item(item))));
        items.unwrap_or(Self::INTEGER).counted(value.is_empty(), value.len() > 1)
    }

    pub fn declared(ty: &SequenceType) -> Self {
        let item = match ty.item {
            _ if ty.occurrence == Occurrence::Zero => Self::NEVER,
            ItemType::Any => Self::ITEM,
            ItemType::Atomic(ty) => Self::atomic(ty),
            ItemType::Node(_) => Self::NODE,
            ItemType::Function(_) => Self::CODE.or(&Self::CONTAINER),
            ItemType::Map(_) | ItemType::Array(_) => Self::CONTAINER,
        };
        item.counted(ty.occurrence.allows_empty(), ty.occurrence.allows_many())
    }

    /// Exactly one of its items.
    pub fn item(&self) -> Self {
        self.counted(false, false)
    }

    /// Any number of its items.
    pub fn many(&self) -> Self {
        self.counted(true, true)
    }

    /// At most one of its items.
    pub fn optional(&self) -> Self {
        self.counted(true, false)
    }

    fn counted(&self, empty: bool, many: bool) -> Self {
        Self { empty, many, ..*self }
    }

    /// Either of the two.
    pub fn or(&self, other: &Self) -> Self {
        Self {
            nodes: self.nodes || other.nodes,
            atomic: self.atomic.into_iter().chain(other.atomic).reduce(AtomicType::common_supertype),
            containers: self.containers || other.containers,
            code: self.code || other.code,
            empty: self.empty || other.empty,
            many: self.many || other.many,
        }
    }

    /// One of these for each item of `items`.
    fn for_each_of(&self, items: &Self) -> Self {
        self.counted(self.empty || items.empty, self.many || items.many)
    }

    fn subset(&self) -> Self {
        self.counted(true, self.many)
    }

    pub fn may_be_empty(&self) -> bool {
        self.empty
    }

    pub fn may_be_many(&self) -> bool {
        self.many
    }

    pub fn may_be_node(&self) -> bool {
        self.nodes
    }

    pub fn may_be_atomic(&self) -> bool {
        self.atomic.is_some()
    }

    pub fn may_be_number(&self) -> bool {
        self.atomic.is_some_and(|ty| ty == AtomicType::AnyAtomic || ty.is_numeric())
    }

    pub fn may_be_boolean(&self) -> bool {
        matches!(self.atomic, Some(AtomicType::AnyAtomic | AtomicType::Boolean))
    }

    /// Maps and arrays are functions too.
    pub fn may_be_function(&self) -> bool {
        self.containers || self.code
    }

    /// Whether it may hold a function that is neither a map nor an array.
    pub fn may_have_code(&self) -> bool {
        self.code
    }

    /// Whether it holds nothing but nodes.
    pub fn is_nodes(&self) -> bool {
        !self.may_be_atomic() && !self.may_be_function()
    }

    /// The type of all its items, if they are all atomic.
    pub fn atomic_type(&self) -> Option<AtomicType> {
        self.atomic.filter(|_| !self.nodes && !self.may_be_function())
    }

    /// Whether XPath 1.0's arithmetic reads each of its items as a double.
    pub(super) fn converts_to_number(&self) -> bool {
        use AtomicType::{Boolean, String, Untyped};
        let converts = |ty: AtomicType| ty.is_numeric() || matches!(ty.primitive(), Boolean | String | Untyped);
        !self.may_be_function() && self.atomic.is_none_or(converts)
    }

    /// The type that arithmetic sees in its items, if they are certainly numbers.
    fn as_number(&self) -> Option<AtomicType> {
        let typed = self.atomic.map(|ty| match ty {
            AtomicType::Untyped => AtomicType::Double,
            _ if ty.is_subtype_of(AtomicType::Integer) => AtomicType::Integer,
            _ => ty,
        });
        let all =
            typed.into_iter().chain(self.nodes.then_some(AtomicType::Double)).reduce(AtomicType::common_supertype);
        all.filter(|ty| ty.is_numeric() && !self.containers)
    }

    /// One value of the type, or none if an operand has no atomic value.
    fn computed(ty: AtomicType, operands: &[&Expr]) -> Self {
        Self::atomic(ty).counted(operands.iter().any(|operand| operand.ty.empty || operand.ty.containers), false)
    }
}

/// The type of an expression, from those of its operands.
pub(crate) fn infer(kind: &Kind) -> StaticType {
    match kind {
        Kind::Literal(value) => StaticType::of(value),
        Kind::Sequence(parts) => {
            let any = parts.iter().fold(StaticType::NEVER, |all, part| all.or(&part.ty));
            any.counted(parts.iter().all(|part| part.ty.empty), any.many || parts.len() > 1)
        }
        Kind::Variable(_) | Kind::Global(_) | Kind::Lookup(..) => StaticType::ANY,
        Kind::ContextItem => StaticType::ITEM,
        Kind::Position | Kind::Last => StaticType::INTEGER,
        Kind::Root | Kind::Document => StaticType::NODE,
        Kind::Step(step) => {
            let is_single = selects_one(step.axis, &step.test) || step.predicates.iter().any(is_one_position);
            StaticType::NODE.counted(true, !is_single)
        }
        Kind::Path(left, right) | Kind::Map(left, right) => right.ty.for_each_of(&left.ty),
        Kind::Filter(base, predicate) if is_one_position(predicate) => base.ty.optional(),
        Kind::Filter(base, _) => base.ty.subset(),
        Kind::Union(_) => StaticType::NODE.many(),
        Kind::Intersect(left, _) | Kind::Except(left, _) => StaticType::NODE.counted(true, left.ty.many),
        Kind::And(_) | Kind::Or(_) | Kind::Some(_) | Kind::Every(_) | Kind::GeneralCompare(..) => StaticType::BOOLEAN,
        Kind::InstanceOf(..) | Kind::Castable(..) => StaticType::BOOLEAN,
        Kind::If(parts) => parts[1].ty.or(&parts[2].ty),
        Kind::For(binding) => binding.body.ty.for_each_of(&binding.value.ty),
        Kind::Let(binding) => binding.body.ty.clone(),
        Kind::ValueCompare(_, left, right) | Kind::NodeCompare(_, left, right) => {
            StaticType::computed(AtomicType::Boolean, &[left, right])
        }
        Kind::Arithmetic(op, left, right) => StaticType::computed(arithmetic(*op, &left.ty, &right.ty), &[left, right]),
        Kind::Sign(_, operand) => {
            StaticType::computed(operand.ty.as_number().unwrap_or(AtomicType::Numeric), &[operand])
        }
        Kind::Range(..) => StaticType::INTEGER.many(),
        Kind::Treat(_, ty) => StaticType::declared(ty),
        Kind::Cast(_, target) if target.list => StaticType::atomic(target.ty).many(),
        Kind::Cast(operand, target) if target.optional => StaticType::computed(target.ty, &[operand]),
        Kind::Cast(_, target) => StaticType::atomic(target.ty),
        Kind::Call(def, arguments) => call(def, arguments),
        Kind::FunctionRef(..) | Kind::ConstructorRef(..) | Kind::InlineFunction(_) => StaticType::CODE,
        Kind::Apply(_, arguments) if arguments.iter().any(Option::is_none) => StaticType::CODE,
        Kind::Apply(..) => StaticType::ANY,
        Kind::MapConstructor(_) | Kind::SquareArray(_) | Kind::CurlyArray(_) => StaticType::CONTAINER,
        Kind::Kept(_, inner) => inner.ty.clone(),
    }
}

fn selects_one(axis: Axis, test: &NodeTest) -> bool {
    use crate::model::NameTest::{Expanded, Written};
    // In no namespace, `p:a` with an undeclared prefix and `a` have the same expanded name.
    let has_one_name = match test {
        NodeTest::Kind(NodeKind::Attribute, Written(_)) => true,
        NodeTest::Kind(NodeKind::Attribute, Expanded { uri, .. }) => !uri.is_empty(),
        _ => false,
    };
    matches!(axis, Axis::Itself | Axis::Parent) || axis == Axis::Attribute && has_one_name
}

/// Whether the predicate is one number, the same for every item.
fn is_one_position(predicate: &Expr) -> bool {
    predicate.ty.atomic_type().is_some_and(AtomicType::is_numeric) && {
        let reads = predicate.reads();
        !(reads.item || reads.root || reads.position || reads.impure)
    }
}

fn arithmetic(op: ArithmeticOp, left: &StaticType, right: &StaticType) -> AtomicType {
    use AtomicType::{AnyAtomic, Decimal, Double, Float, Integer, Numeric};
    match (op, left.as_number(), right.as_number()) {
        (ArithmeticOp::IntegerDivide, ..) => Integer,
        (_, Some(Double), Some(_)) | (_, Some(_), Some(Double)) => Double,
        (_, Some(Numeric), Some(_)) | (_, Some(_), Some(Numeric)) => Numeric,
        (_, Some(Float), Some(_)) | (_, Some(_), Some(Float)) => Float,
        (_, Some(Integer), Some(Integer)) if op != ArithmeticOp::Divide => Integer,
        (_, Some(_), Some(_)) => Decimal,
        _ => AnyAtomic,
    }
}

/// The signature's result, or less where it follows from the first argument.
fn call(def: &FunctionDef, arguments: &[Expr]) -> StaticType {
    let declared = StaticType::declared(&def.signature().result);
    let Some(first) = arguments.first().map(|argument| &argument.ty) else { return declared };
    let number = |ty: AtomicType| StaticType { atomic: Some(ty), ..declared };
    match (def.name(), first.as_number()) {
        ("fn:head" | "fn:zero-or-one", _) => first.counted(first.empty, false),
        ("fn:exactly-one", _) => first.item(),
        ("fn:tail" | "fn:subsequence" | "fn:filter" | "fn:remove", _) => first.subset(),
        ("fn:reverse" | "fn:sort" | "fn:unordered" | "fn:one-or-more" | "fn:trace", _) => first.clone(),
        ("fn:data" | "fn:distinct-values", _) if first.atomic_type().is_some() => first.clone(),
        ("fn:data", _) if !first.containers => declared.counted(first.empty, first.many),
        ("fn:abs" | "fn:ceiling" | "fn:floor" | "fn:round" | "fn:round-half-to-even", Some(ty)) => number(ty),
        // A comment is a node whose value is a string, and strings have a least and a greatest too.
        ("fn:min" | "fn:max", Some(ty)) if !first.nodes || !may_be_comment(&arguments[0]) => number(ty),
        ("fn:avg", Some(ty)) => number(if ty == AtomicType::Integer { AtomicType::Decimal } else { ty }),
        ("fn:sum", Some(ty)) if arguments.len() == 1 => number(ty.common_supertype(AtomicType::Integer)),
        _ => declared,
    }
}

/// Whether it may select a node whose value is a string and not untyped.
fn may_be_comment(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Step(step) => {
            !matches!(step.test, NodeTest::Kind(NodeKind::Element | NodeKind::Attribute | NodeKind::Text, _))
        }
        Kind::Path(_, last) | Kind::Map(_, last) | Kind::Filter(last, _) => may_be_comment(last),
        _ => true,
    }
}
