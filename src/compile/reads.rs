//! What an expression's value depends on.

use super::{Expr, FocusOf, Kind, VarId};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reads {
    /// The context item, other than to find its root.
    pub item: bool,
    pub position: bool,
    pub size: bool,
    /// The root of the context item.
    pub root: bool,
    /// The input's document node, whatever the focus.
    pub document: bool,
    /// It may have an effect or make nodes, so each evaluation counts.
    pub impure: bool,
    /// Those that it does not bind itself, each once.
    pub variables: Vec<VarId>,
}

impl Reads {
    /// Whether it reads any part of the focus.
    pub fn focus(&self) -> bool {
        self.item || self.root || self.counts()
    }

    /// Whether it reads the position or the size.
    pub fn counts(&self) -> bool {
        self.position || self.size
    }

    /// Whether the value depends on the context item at most.
    pub fn is_of_item_alone(&self) -> bool {
        !self.counts() && self.variables.is_empty()
    }

    /// Whether the value is the same wherever the expression stands.
    pub fn is_invariant(&self) -> bool {
        !self.focus() && self.variables.is_empty()
    }

    pub fn merge(&mut self, other: &Self) {
        self.item |= other.item;
        self.position |= other.position;
        self.size |= other.size;
        self.root |= other.root;
        self.document |= other.document;
        self.impure |= other.impure;
        for variable in &other.variables {
            if !self.variables.contains(variable) {
                self.variables.push(*variable);
            }
        }
    }

    /// Adds what `expr` reads, less the `bound` variables, and less the focus unless it `shares_focus`.
    fn add(&mut self, expr: &Expr, shares_focus: bool, bound: &mut Vec<VarId>) {
        let outer = bound.len();
        match &expr.kind {
            Kind::Variable(variable) if !bound.contains(variable) && !self.variables.contains(variable) => {
                self.variables.push(*variable);
            }
            Kind::ContextItem | Kind::Step(_) | Kind::Kept(..) => self.item |= shares_focus,
            Kind::Position => self.position |= shares_focus,
            Kind::Last => self.size |= shares_focus,
            Kind::Document => self.document = true,
            Kind::Root => self.root |= shares_focus,
            Kind::Call(def, _) | Kind::FunctionRef(def, _) => {
                let whole_focus = shares_focus && def.reads_focus();
                let implicit =
                    matches!(expr.kind, Kind::FunctionRef(_, arity) if def.implicit_argument(arity).is_some());
                self.item |= whole_focus || shares_focus && implicit;
                self.position |= whole_focus;
                self.size |= whole_focus;
                self.impure |= !def.is_pure();
            }
            Kind::Apply(function, _) if !matches!(function.kind, Kind::InlineFunction(_)) => {
                self.impure |= function.ty.may_have_code()
            }
            Kind::For(binding) | Kind::Let(binding) | Kind::Some(binding) | Kind::Every(binding) => {
                self.add(&binding.value, shares_focus, bound);
                bound.push(binding.variable);
                self.add(&binding.body, shares_focus, bound);
                return bound.truncate(outer);
            }
            Kind::InlineFunction(function) => bound.extend(function.parameters.iter().map(|parameter| parameter.0)),
            _ => {}
        }
        for (operand, focus) in expr.operands() {
            self.add(operand, shares_focus && focus == FocusOf::Parent, bound);
        }
        bound.truncate(outer);
    }
}

impl Expr {
    pub fn reads(&self) -> Reads {
        let mut reads = Reads::default();
        reads.add(self, true, &mut Vec::new());
        reads
    }

    /// Whether, as a predicate, it may depend on where an item stands in its sequence.
    pub fn is_positional(&self) -> bool {
        self.ty.may_be_number() || self.reads().counts()
    }
}
