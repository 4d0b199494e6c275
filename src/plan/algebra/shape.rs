//! What an expression depends on, and what it can give.

use crate::compile::{Expr, FocusOf, Kind, Step, VarId};
use crate::functions::{FunctionDef, Idiom, Usage};
use crate::model::{Axis, NodeTest};

/// How many sub-expressions it has.
pub fn size(expr: &Expr) -> usize {
    1 + expr.operands().into_iter().map(|(operand, _)| size(operand)).sum::<usize>()
}

/// How deeply they nest.
pub fn height(expr: &Expr) -> usize {
    1 + expr.operands().into_iter().map(|(operand, _)| height(operand)).max().unwrap_or(0)
}

/// Whether it is a call or a reference that reads the focus in a way that no operand shows.
pub fn reads_focus(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Call(function, _) => function.reads_focus(),
        Kind::FunctionRef(function, arity) => function.reads_focus() || function.implicit_argument(*arity).is_some(),
        _ => false,
    }
}

/// Whether it calls a function that does something besides giving a value or making a tree.
pub fn has_effects(expr: &Expr) -> bool {
    let own = matches!(&expr.kind, Kind::Call(function, _) | Kind::FunctionRef(function, _) if !function.is_pure());
    own && !is_new_tree(expr) || expr.operands().into_iter().any(|(operand, _)| has_effects(operand))
}

/// Whether it has no free variables.
pub fn is_closed(expr: &Expr) -> bool {
    expr.reads().variables.is_empty()
}

/// Whether a predicate says of a node what it would say of it in any other sequence, and in any scope.
pub fn is_plain(predicate: &Expr) -> bool {
    !predicate.ty.may_be_number() && predicate.reads().is_of_item_alone()
}

pub fn is_atomics(expr: &Expr) -> bool {
    !expr.ty.may_be_node() && !expr.ty.may_be_function()
}

/// The arguments, if it is a call of this idiom.
pub fn call_of(expr: &Expr, idiom: Idiom) -> Option<&[Expr]> {
    match &expr.kind {
        Kind::Call(function, arguments) if function.idiom() == Some(idiom) => Some(arguments),
        _ => None,
    }
}

/// Whether it is the step that `//` stands for.
pub fn is_any_depth(step: &Step) -> bool {
    step.axis == Axis::DescendantOrSelf && step.test == NodeTest::Any && step.predicates.is_empty()
}

/// Whether each node that it gives is reached from the context node along axes that `allows` accepts.
pub fn stays_on(expr: &Expr, allows: fn(Axis) -> bool) -> bool {
    let stays = |operand: &Expr| stays_on(operand, allows);
    match &expr.kind {
        _ if !expr.ty.may_be_node() => true,
        Kind::ContextItem => true,
        Kind::Step(step) => allows(step.axis),
        Kind::Path(left, right) | Kind::Map(left, right) => left.ty.is_nodes() && stays(left) && stays(right),
        Kind::Filter(base, _) | Kind::Except(base, _) | Kind::Intersect(base, _) | Kind::Treat(base, _) => stays(base),
        Kind::Union(all) | Kind::Sequence(all) => all.iter().all(stays),
        Kind::If(parts) => parts[1..].iter().all(stays),
        Kind::For(binding) | Kind::Let(binding) => stays(&binding.body),
        Kind::Call(function, arguments) => {
            let passes = |index| matches!(function.usage(index), Usage::Passes | Usage::PassesAndAtomizes);
            let rearranges = |(index, argument): (usize, &Expr)| {
                is_atomics(argument) && !passes(index) || passes(index) && argument.ty.is_nodes() && stays(argument)
            };
            function.is_foldable() && arguments.iter().enumerate().all(rearranges)
        }
        _ => false,
    }
}

/// Whether each evaluation gives nodes of one new tree, which comes after all earlier trees in document order.
pub fn is_new_tree(expr: &Expr) -> bool {
    match &expr.kind {
        Kind::Call(function, arguments) => {
            let reads_text = |index| function.usage(index) == Usage::Atomizes || is_grounded(&arguments[index], &[]);
            !function.is_pure() && expr.ty.is_nodes() && (0..arguments.len()).all(reads_text)
        }
        Kind::Path(left, right) => is_new_tree(left) && stays_on(right, |_| true),
        Kind::Filter(base, _) => is_new_tree(base),
        _ => false,
    }
}

/// Whether the value holds no node, not even inside a map, an array or a function, given that `trusted` hold none.
pub fn is_grounded(expr: &Expr, trusted: &[VarId]) -> bool {
    let grounded = |operand: &Expr| is_grounded(operand, trusted);
    match &expr.kind {
        _ if is_atomics(expr) => true,
        Kind::Literal(_) => true,
        Kind::Variable(variable) => trusted.contains(variable),
        Kind::Sequence(all) | Kind::SquareArray(all) => all.iter().all(grounded),
        Kind::MapConstructor(entries) => entries.iter().all(|(_, value)| grounded(value)),
        Kind::If(parts) => parts[1..].iter().all(grounded),
        Kind::Path(_, value) | Kind::Map(_, value) | Kind::Filter(value, _) | Kind::Lookup(value, _) => grounded(value),
        Kind::CurlyArray(value) | Kind::Treat(value, _) | Kind::Kept(_, value) => grounded(value),
        Kind::For(binding) | Kind::Let(binding) => {
            let own = grounded(&binding.value).then_some(binding.variable);
            is_grounded(&binding.body, &[trusted, own.as_slice()].concat())
        }
        // A placeholder makes a function. None counts as grounded, so that a checkpoint can hold whatever does.
        Kind::Apply(function, arguments) => {
            grounded(function) && arguments.iter().all(|argument| argument.as_ref().is_some_and(grounded))
        }
        Kind::Call(function, arguments) => {
            let harmless = |(index, argument)| function.usage(index) == Usage::Atomizes || grounded(argument);
            function.is_foldable() && arguments.iter().enumerate().all(harmless)
        }
        _ => false,
    }
}

/// Whether it reads more than the start tags of the context node and its parents.
pub fn reads_beyond_tags(expr: &Expr) -> bool {
    let is_tag_reader = |index: usize, function: &FunctionDef| function.usage(index) == Usage::Inspects;
    match &expr.kind {
        Kind::ContextItem | Kind::Root | Kind::Document | Kind::Kept(..) => true,
        Kind::Step(step) if step.axis == Axis::Attribute => false,
        Kind::Step(step) if !matches!(step.axis, Axis::Itself | Axis::Parent) => true,
        Kind::Call(function, arguments) => arguments.iter().enumerate().any(|(index, argument)| {
            !(matches!(argument.kind, Kind::ContextItem) && is_tag_reader(index, function))
                && reads_beyond_tags(argument)
        }),
        _ => expr.operands().into_iter().any(|(operand, _)| reads_beyond_tags(operand)),
    }
}

/// Replaces the parts that `replacement` has an answer for. It is told whether a part has `expr`'s own focus.
pub fn substitute(expr: &mut Expr, replacement: &mut impl FnMut(&Expr, bool) -> Option<Expr>) {
    fn visit(expr: &mut Expr, own_focus: bool, replacement: &mut impl FnMut(&Expr, bool) -> Option<Expr>) {
        if let Some(new) = replacement(expr, own_focus) {
            *expr = new;
            return;
        }
        for (operand, focus) in expr.operands_mut() {
            visit(operand, own_focus && focus == FocusOf::Parent, replacement);
        }
    }
    visit(expr, true, replacement);
}
