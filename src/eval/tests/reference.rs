//! The plainest possible evaluator for a part of the language: nothing is lazy, cached or assumed to be in order.

use super::super::{Focus, Machine, NoInput};
use crate::compile::{Expr, Kind, VarId};
use crate::functions::Site;
use crate::model::{Atomic, CompareOp, Item, Seq};

#[derive(Clone)]
pub struct Reference<'a> {
    /// Only lends the library its context.
    pub machine: &'a Machine,
    pub focus: (Item, usize, usize),
    pub variables: Vec<(VarId, Seq)>,
}

impl Reference<'_> {
    pub fn value(&self, expr: &Expr) -> Seq {
        let rules = &self.machine.program.statics().rules;
        let (item, position, size) = &self.focus;
        let atom = |operand| self.value(operand).atomize().unwrap().atomics().next();
        match &expr.kind {
            Kind::Literal(value) => value.clone(),
            Kind::Sequence(parts) => parts.iter().flat_map(|part| self.value(part)).collect(),
            Kind::Variable(wanted) => self.variables.iter().rfind(|bound| bound.0 == *wanted).unwrap().1.clone(),
            Kind::ContextItem => item.clone().into(),
            Kind::Position => (*position).into(),
            Kind::Last => (*size).into(),
            Kind::Root => item.as_node().unwrap().root().into(),
            Kind::Step(step) => {
                let nodes = item.as_node().unwrap().axis(step.axis).filter(|node| step.test.matches(*node)).collect();
                in_order(step.predicates.iter().fold(nodes, |nodes, predicate| self.filter(&nodes, predicate)))
            }
            Kind::Path(left, right) => in_order(self.each(&self.value(left)).flat_map(|at| at.value(right)).collect()),
            Kind::Map(left, right) => self.each(&self.value(left)).flat_map(|at| at.value(right)).collect(),
            Kind::Filter(base, predicate) => self.filter(&self.value(base), predicate),
            Kind::Union(operands) => in_order(operands.iter().flat_map(|operand| self.value(operand)).collect()),
            Kind::Intersect(left, right) | Kind::Except(left, right) => {
                let (right, wanted) = (self.value(right), matches!(expr.kind, Kind::Intersect(..)));
                let is_common = |item: &Item| right.iter().any(|other| other.as_node() == item.as_node());
                in_order(self.value(left).iter().filter(|item| is_common(item) == wanted).collect())
            }
            Kind::And(operands) => operands.iter().all(|operand| self.truth(operand)).into(),
            Kind::Or(operands) => operands.iter().any(|operand| self.truth(operand)).into(),
            Kind::If(parts) => self.value(&parts[if self.truth(&parts[0]) { 1 } else { 2 }]),
            Kind::Let(binding) => self.with(binding.variable, self.value(&binding.value)).value(&binding.body),
            Kind::For(binding) | Kind::Some(binding) | Kind::Every(binding) => {
                let items = self.value(&binding.value).into_iter();
                let mut bodies = items.map(|item| self.with(binding.variable, item.into()).value(&binding.body));
                match expr.kind {
                    Kind::For(_) => bodies.flatten().collect(),
                    Kind::Some(_) => bodies.any(|body| body.effective_boolean().unwrap()).into(),
                    _ => bodies.all(|body| body.effective_boolean().unwrap()).into(),
                }
            }
            Kind::GeneralCompare(op, left, right) => {
                op.general_all(&self.value(left), &self.value(right), rules).unwrap().into()
            }
            Kind::Arithmetic(op, left, right) => {
                Seq::optional(atom(left).zip(atom(right)).map(|(left, right)| op.apply(&left, &right, 0).unwrap()))
            }
            Kind::Call(def, arguments) => {
                let mut values: Vec<Seq> = arguments.iter().map(|argument| self.value(argument)).collect();
                Site::new(def, []).call(&mut values, &mut self.machine.context(Focus::ABSENT, &NoInput)).unwrap()
            }
            other => panic!("the reference does not know {other:?}"),
        }
    }

    fn truth(&self, expr: &Expr) -> bool {
        self.value(expr).effective_boolean().unwrap()
    }

    fn with(&self, variable: VarId, value: Seq) -> Self {
        Self { variables: self.variables.iter().cloned().chain([(variable, value)]).collect(), ..self.clone() }
    }

    fn each(&self, items: &Seq) -> impl Iterator<Item = Self> {
        items.iter().zip(1..).map(|(item, position)| Self { focus: (item, position, items.len()), ..self.clone() })
    }

    fn filter(&self, items: &Seq, predicate: &Expr) -> Seq {
        let passes = |at: &Self| {
            let value = at.value(predicate);
            match value.single().and_then(Item::as_atomic).filter(|value| value.is_numeric()) {
                Some(number) => CompareOp::Eq.value(number, &Atomic::from(at.focus.1), &Default::default()).unwrap(),
                None => value.effective_boolean().unwrap(),
            }
        };
        self.each(items).filter(passes).map(|at| at.focus.0).collect()
    }
}

fn in_order(items: Seq) -> Seq {
    let mut items: Vec<Item> = items.into_iter().collect();
    if items.iter().all(|item| item.as_node().is_some()) {
        items.sort_by(|one, other| one.as_node().cmp(&other.as_node()));
        items.dedup_by(|one, other| one.as_node() == other.as_node());
    }
    items.into()
}
