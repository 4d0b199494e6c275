//! Runs an expression on stand-ins for nodes.

use foldhash::HashMap;

use super::{DemandId, Needs, PositionId, Window};
use crate::compile::{Expr, InlineFunction, Kind, SlotId, Span, Step, VarId};
use crate::functions::FunctionDef;
use crate::model::{Axis, Comparand, CompareOp, Item, ItemType, Keep, NodeKind, NodeTest, Rules, Seq, SequenceType};
use crate::plan::algebra::position;
use crate::plan::algebra::shape::{is_any_depth, reads_focus};
use crate::plan::slots::{PieceId, Slot};
use crate::plan::split::{Guard, GuardId, Guards};

/// Branches multiply demands. Past this many for each part of the expression, the whole tree is simpler.
const MAX_GROWTH: usize = 40;
const MIN_BUDGET: usize = 50_000;

/// The expression may read any part of the input, because of this part of it.
#[derive(Debug)]
pub(in crate::plan) struct Anywhere(pub Span);

pub(super) type Traced<T = ()> = Result<T, Anywhere>;

/// What a value may hold, at any depth of maps and arrays.
#[derive(Clone, Default)]
pub(super) struct Flow<'a> {
    pub nodes: Vec<DemandId>,
    pub functions: Vec<Callee<'a>>,
    /// It is certainly one inline function, and not a map or an array.
    pub is_inline: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Callee<'a> {
    Inline(&'a InlineFunction),
    Row(&'static FunctionDef, usize),
    /// A library function with holes among its arguments. The others hold no nodes and no functions.
    Partial(&'static FunctionDef, &'a [Option<Expr>]),
    /// It atomizes its one argument, as a map or an array does.
    Constructor,
    Unknown,
}

impl<'a> Flow<'a> {
    pub fn of(node: DemandId) -> Self {
        Self { nodes: vec![node], ..Flow::default() }
    }

    pub fn merge(&mut self, other: &Self) {
        self.is_inline = false;
        self.nodes.extend(&other.nodes);
        self.nodes.sort_unstable();
        self.nodes.dedup();
        for callee in &other.functions {
            if !self.functions.iter().any(|known| known.is(callee)) {
                self.functions.push(*callee);
            }
        }
    }

    fn merged(mut self, other: &Self) -> Self {
        self.merge(other);
        self
    }

    fn with(mut self, callee: Callee<'a>) -> Self {
        self.functions.push(callee);
        self
    }
}

impl Callee<'_> {
    pub fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Inline(one), Self::Inline(other)) => std::ptr::eq(*one, *other),
            (Self::Row(one, arity), Self::Row(other, other_arity)) => (one, arity) == (other, other_arity),
            (Self::Partial(_, one), Self::Partial(_, other)) => std::ptr::eq(*one, *other),
            (one, other) => std::mem::discriminant(one) == std::mem::discriminant(other),
        }
    }
}

pub(in crate::plan) struct Analysis<'a> {
    pub(super) needs: Needs,
    pub(super) pieces: &'a [Expr],
    pub(super) slots: &'a mut [Slot],
    pub(super) guards: &'a mut Guards,
    pub(super) rules: &'a Rules,
    pub(super) variables: HashMap<VarId, Flow<'a>>,
    /// The value of each scan that has been analysed.
    pub(super) scans: HashMap<SlotId, Flow<'a>>,
    /// Where each tally's nodes are already being counted.
    pub(super) tallied: foldhash::HashSet<(SlotId, Vec<PositionId>)>,
    pub(super) call_depth: usize,
    budget: usize,
}

impl<'a> Analysis<'a> {
    /// `size` is the number of sub-expressions that the user wrote.
    pub fn new(
        pieces: &'a [Expr],
        slots: &'a mut [Slot],
        guards: &'a mut Guards,
        rules: &'a Rules,
        size: usize,
    ) -> Self {
        let (needs, variables, scans, tallied) = Default::default();
        let budget = MIN_BUDGET + size * MAX_GROWTH;
        Self { needs, pieces, slots, guards, rules, variables, scans, tallied, call_depth: 0, budget }
    }

    pub fn finish(self) -> Needs {
        self.needs
    }

    pub(super) fn piece(&mut self, piece: PieceId, focus: &Flow<'a>) -> Traced<Flow<'a>> {
        self.visit(&self.pieces[piece.0 as usize], focus)
    }

    pub(super) fn spend(&mut self, work: usize, span: &Span) -> Traced {
        self.budget = self.budget.checked_sub(work).ok_or_else(|| Anywhere(span.clone()))?;
        Ok(())
    }

    pub(super) fn visit(&mut self, expr: &'a Expr, focus: &Flow<'a>) -> Traced<Flow<'a>> {
        let span = &expr.span;
        self.spend(1 + focus.nodes.len(), span)?;
        if reads_focus(expr) {
            escape(focus, span)?;
        }
        Ok(match &expr.kind {
            Kind::Literal(value) if holds_function(value) => Flow::default().with(Callee::Unknown),
            Kind::Literal(_) | Kind::Position | Kind::Last => Flow::default(),
            Kind::Variable(variable) => self.variables.get(variable).cloned().unwrap_or_default(),
            Kind::ContextItem => focus.clone(),
            Kind::Document => Flow::of(self.needs.fork(DemandId::DOCUMENT, super::Reach::Same, span)),
            Kind::Root => self.along(focus, Axis::AncestorOrSelf, &NodeTest::any(NodeKind::Document), span),
            Kind::Global(slot) => self.scan(*slot)?,
            Kind::Kept(slot, whole) => self.kept(*slot, whole, focus).map(|()| Flow::default())?,
            Kind::Step(step) => self.step(step, step.axis, focus, span)?,
            Kind::Path(left, right) => self.path(left, right, focus)?,
            Kind::Map(left, right) => {
                let items = self.visit(left, focus)?;
                self.visit(right, &items)?
            }
            Kind::Filter(base, predicate) => {
                let items = self.visit(base, focus)?;
                self.visit(predicate, &items).map(|_| items)?
            }
            Kind::Sequence(all) | Kind::Union(all) | Kind::SquareArray(all) => self.visit_all(all, focus)?,
            Kind::CurlyArray(items) => self.visit_all([&**items], focus)?,
            Kind::Intersect(left, right) | Kind::Except(left, right) => {
                self.visit(right, focus).and_then(|_| self.visit(left, focus))?
            }
            Kind::If(parts) => self.visit(&parts[0], focus).and_then(|_| self.visit_all(&parts[1..], focus))?,
            Kind::For(binding) | Kind::Let(binding) | Kind::Some(binding) | Kind::Every(binding) => {
                let value = self.visit(&binding.value, focus)?;
                self.variables.entry(binding.variable).or_default().merge(&value);
                let body = self.visit(&binding.body, focus)?;
                if matches!(expr.kind, Kind::For(_) | Kind::Let(_)) { body } else { Flow::default() }
            }
            Kind::And(_) | Kind::Or(_) | Kind::NodeCompare(..) => self
                .visit_all(expr.operands().into_iter().map(|(operand, _)| operand), focus)
                .map(|_| Flow::default())?,
            Kind::InstanceOf(value, ty) | Kind::Treat(value, ty) => {
                let value = self.visit(value, focus)?;
                self.check_type(&value, ty, span)?;
                if matches!(expr.kind, Kind::Treat(..)) { value } else { Flow::default() }
            }
            Kind::Call(function, arguments) => {
                let flows: Traced<Vec<_>> = arguments.iter().map(|argument| self.visit(argument, focus)).collect();
                self.call(function, &flows?, span)?
            }
            Kind::ConstructorRef(..) => Flow::default().with(Callee::Constructor),
            Kind::FunctionRef(function, arity) => Flow::default().with(Callee::Row(function, *arity)),
            // What the body gives from the variables that it captures travels with the function.
            Kind::InlineFunction(function) => {
                let captured = self.visit(&function.body, &Flow::default())?;
                Flow { is_inline: true, ..captured.with(Callee::Inline(function)) }
            }
            Kind::Apply(function, arguments) => {
                let callee = self.visit(function, focus)?;
                let flows: Traced<Vec<_>> = arguments.iter().flatten().map(|one| self.visit(one, focus)).collect();
                let flows = flows?;
                if flows.len() == arguments.len() {
                    return self.apply(&callee, &flows, span);
                }
                flows.iter().try_for_each(|flow| escape(flow, span))?;
                if let Kind::FunctionRef(function, arity) = function.kind
                    && arity == arguments.len()
                    && flows.iter().all(|flow| flow.functions.is_empty())
                {
                    return Ok(Flow::default().with(Callee::Partial(function, arguments)));
                }
                flows.iter().fold(Flow::default().merged(&callee), Flow::merged).with(Callee::Unknown)
            }
            Kind::MapConstructor(entries) => {
                self.atomize_all(entries.iter().map(|(key, _)| key), focus)?;
                self.visit_all(entries.iter().map(|(_, value)| value), focus)?
            }
            Kind::Lookup(base, keys) => {
                self.atomize_all(keys.as_deref(), focus).and_then(|_| self.visit(base, focus))?
            }
            Kind::GeneralCompare(op, left, right) if self.reads_only_a_start(*op, left, right) => {
                self.keep(focus, Keep::VALUE);
                focus
                    .nodes
                    .iter()
                    .for_each(|node| _ = self.needs.demand_mut(*node).begun_at.get_or_insert(span.clone()));
                Flow::default()
            }
            Kind::GeneralCompare(..)
            | Kind::ValueCompare(..)
            | Kind::Arithmetic(..)
            | Kind::Sign(..)
            | Kind::Range(..)
            | Kind::Cast(..)
            | Kind::Castable(..) => self.atomize_all(expr.operands().into_iter().map(|(operand, _)| operand), focus)?,
        })
    }

    /// `. = 'text'`, which is false as soon as the context node's text differs.
    fn reads_only_a_start(&self, op: CompareOp, left: &Expr, right: &Expr) -> bool {
        let (Kind::ContextItem, Kind::Literal(value)) = (&left.kind, &right.kind) else { return false };
        let value = value.single().and_then(Item::as_atomic);
        value.is_some_and(|value| Comparand::new(op, value, self.rules).is_settled_by_a_start())
    }

    fn visit_all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, focus: &Flow<'a>) -> Traced<Flow<'a>> {
        exprs.into_iter().try_fold(Flow::default(), |all, expr| Ok(all.merged(&self.visit(expr, focus)?)))
    }

    fn atomize_all(&mut self, exprs: impl IntoIterator<Item = &'a Expr>, focus: &Flow<'a>) -> Traced<Flow<'a>> {
        for expr in exprs {
            let value = self.visit(expr, focus)?;
            self.atomize(&value, &expr.span);
        }
        Ok(Flow::default())
    }

    /// `a//b` passes through the nodes in between without needing them.
    fn path(&mut self, left: &'a Expr, right: &'a Expr, focus: &Flow<'a>) -> Traced<Flow<'a>> {
        let (start, gap) = match &left.kind {
            Kind::Path(start, gap) => (Some(&**start), &**gap),
            _ => (None, left),
        };
        if let (Kind::Step(gap), Kind::Step(step)) = (&gap.kind, &right.kind)
            && is_any_depth(gap)
            && matches!(step.axis, Axis::Child | Axis::Descendant | Axis::Attribute)
        {
            let start = start.map_or_else(|| Ok(focus.clone()), |start| self.visit(start, focus))?;
            if step.axis == Axis::Child {
                return self.step(step, Axis::Descendant, &start, &right.span);
            }
            let between = self.along(&start, Axis::DescendantOrSelf, &NodeTest::Any, &left.span);
            return self.visit(right, &between);
        }
        let items = self.visit(left, focus)?;
        self.visit(right, &items)
    }

    /// `axis` is the step's own, or one that reaches more.
    fn step(&mut self, step: &'a Step, axis: Axis, focus: &Flow<'a>, span: &Span) -> Traced<Flow<'a>> {
        if matches!(step.test, NodeTest::Document(_)) {
            escape(focus, span)?;
        }
        let is_present = matches!(axis, Axis::Itself | Axis::Parent | Axis::Ancestor | Axis::AncestorOrSelf);
        let window = window(step).filter(|_| axis == step.axis && !is_present && axis != Axis::Namespace);
        let guard = if is_present || axis == Axis::DescendantOrSelf { None } else { self.guard(step) };
        let nodes = focus.nodes.iter().map(|from| self.needs.step(*from, (axis, &step.test, window), guard, span));
        let found = Flow { nodes: nodes.collect(), ..Flow::default() };
        if !is_present || matches!(&step.test, NodeTest::Kind(_, name) if *name != crate::model::NameTest::Any) {
            self.keep(&found, Keep::NODE);
        }
        step.predicates.iter().try_for_each(|predicate| self.visit(predicate, &found).map(drop))?;
        Ok(found)
    }

    /// An element that fails the step's first conditions need not be built. It may be built for another reason with
    /// fewer attributes, so only conditions that then still fail will do.
    fn guard(&mut self, step: &Step) -> Option<GuardId> {
        fn add_terms(condition: &Expr, rules: &Rules, guards: &mut Vec<Guard>) {
            match &condition.kind {
                Kind::And(terms) => terms.iter().for_each(|term| add_terms(term, rules, guards)),
                Kind::Kept(_, whole) if !whole.ty.may_be_number() => add_terms(whole, rules, guards),
                _ => guards.extend(Guard::of(condition, rules).filter(Guard::is_monotone)),
            }
        }
        let mut guards = Vec::new();
        if matches!(step.test, NodeTest::Kind(NodeKind::Element, _)) {
            let leading = step.predicates.iter().take_while(|predicate| !predicate.is_positional());
            leading.for_each(|predicate| add_terms(predicate, self.rules, &mut guards));
        }
        self.guards.add(guards)
    }

    pub(super) fn along(&mut self, from: &Flow<'a>, axis: Axis, test: &NodeTest, span: &Span) -> Flow<'a> {
        let nodes = from.nodes.iter().map(|from| self.needs.step(*from, (axis, test, None), None, span));
        Flow { nodes: nodes.collect(), ..Flow::default() }
    }

    pub(super) fn keep(&mut self, value: &Flow<'a>, keep: Keep) {
        value.nodes.iter().for_each(|node| self.needs.keep(*node, keep));
    }

    pub(super) fn atomize(&mut self, value: &Flow<'a>, span: &Span) {
        self.keep(value, Keep::VALUE);
        value.nodes.iter().for_each(|node| _ = self.needs.demand_mut(*node).read_at.get_or_insert(span.clone()));
    }

    pub(super) fn check_type(&mut self, value: &Flow<'a>, ty: &SequenceType, span: &Span) -> Traced {
        match &ty.item {
            ItemType::Any | ItemType::Atomic(_) => {}
            ItemType::Node(NodeTest::Document(_)) => escape(value, span)?,
            ItemType::Node(_) => self.keep(value, Keep::NODE),
            // A map or array type may hold any node test.
            _ if format!("{ty}").contains("document-node(element") => escape(value, span)?,
            _ => self.keep(value, Keep::NODE),
        }
        Ok(())
    }
}

/// The value goes where we cannot follow it.
pub(super) fn escape(value: &Flow<'_>, span: &Span) -> Traced {
    if value.nodes.is_empty() { Ok(()) } else { Err(Anywhere(span.clone())) }
}

/// For a step whose first predicate, or the one after a remembered condition, has a last position.
fn window(step: &Step) -> Option<Window> {
    match &step.predicates[..] {
        [pick, ..] if pick.is_positional() => Some(Window { size: position::upper_bound(pick)?, condition: None }),
        [Expr { kind: Kind::Kept(slot, _), .. }, pick, ..] => {
            Some(Window { size: position::upper_bound(pick)?, condition: Some(*slot) })
        }
        _ => None,
    }
}

fn holds_function(value: &Seq) -> bool {
    value.as_slice().into_iter().flatten().any(|item| match item {
        Item::Function(_) => true,
        Item::Map(map) => map.iter().any(|(_, value)| holds_function(value)),
        Item::Array(array) => array.iter().any(holds_function),
        Item::Node(_) | Item::Atomic(_) => false,
    })
}
