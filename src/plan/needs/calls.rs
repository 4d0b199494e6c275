//! What calls do with nodes: as the function table says, or as an inline function's body does.

use super::flow::{Analysis, Anywhere, Callee, Flow, Traced, escape};
use crate::compile::{InlineFunction, Span};
use crate::functions::{FunctionDef, Idiom, Usage};
use crate::model::{Axis, ItemType, Keep, NodeKind, NodeTest, SequenceType};

/// Calls nested deeper than this are taken for recursion, which may reach anything.
const MAX_CALL_DEPTH: usize = 6;

impl<'a> Analysis<'a> {
    pub(super) fn call(
        &mut self,
        function: &'static FunctionDef,
        arguments: &[Flow<'a>],
        span: &Span,
    ) -> Traced<Flow<'a>> {
        let signature = function.signature();
        let mut passed = Flow::default();
        let mut actions = Vec::new();
        for (index, argument) in arguments.iter().enumerate() {
            match (&signature.parameter(index).ty.item, function.usage(index)) {
                (ItemType::Function(_), Usage::Passes | Usage::Anywhere) => actions.push(argument),
                (_, usage) => self.use_argument(argument, usage, &mut passed, span)?,
            }
        }
        let mut result = passed.clone();
        for action in actions {
            let applied = self.call_back(function, action, &passed, span)?;
            if function.idiom() == Some(Idiom::ForEach) { result = applied } else { result.merge(&applied) }
        }
        if matches!(signature.result.item, ItemType::Atomic(_)) {
            return Ok(Flow::default());
        }
        if !function.is_foldable() && function.signature().result.item != ItemType::Any && makes_functions(function) {
            result.functions.push(Callee::Unknown);
        }
        Ok(result)
    }

    fn use_argument(&mut self, argument: &Flow<'a>, usage: Usage, passed: &mut Flow<'a>, span: &Span) -> Traced {
        match usage {
            Usage::Atomizes => self.atomize(argument, span),
            Usage::Inspects => self.keep(argument, Keep::NODE),
            Usage::Children => {
                let children = self.along(argument, Axis::Child, &NodeTest::Any, span);
                self.keep(&children, Keep::NODE);
            }
            Usage::Subtree => {
                self.atomize(argument, span);
                self.subtree(argument, span);
            }
            Usage::Ancestors => {
                let ancestors = self.along(argument, Axis::AncestorOrSelf, &NodeTest::Any, span);
                self.tags(&ancestors, span);
            }
            Usage::Line => {
                self.keep(argument, Keep::NODE);
                self.needs.lines = true;
            }
            Usage::Path => {
                let ancestors = self.along(argument, Axis::AncestorOrSelf, &NodeTest::Any, span);
                self.keep(&ancestors, Keep::NODE);
                self.needs.ordinals = true;
            }
            Usage::Passes => passed.merge(argument),
            Usage::PassesAndAtomizes => {
                self.atomize(argument, span);
                passed.merge(argument);
            }
            Usage::Anywhere => {
                escape(argument, span)?;
                passed.merge(argument);
            }
        }
        Ok(())
    }

    pub(super) fn subtree(&mut self, roots: &Flow<'a>, span: &Span) {
        let inside = self.along(roots, Axis::DescendantOrSelf, &NodeTest::Any, span);
        self.keep(&inside, Keep::VALUE);
        self.tags(&inside, span);
    }

    pub(super) fn tags(&mut self, elements: &Flow<'a>, span: &Span) {
        self.keep(elements, Keep::NODE);
        let attributes = self.along(elements, Axis::Attribute, &NodeTest::any(NodeKind::Attribute), span);
        self.keep(&attributes, Keep::VALUE);
        self.needs.namespaces = true;
    }

    /// A function of the library calls `action`, with any of the values that it was passed.
    fn call_back(
        &mut self,
        function: &FunctionDef,
        action: &Flow<'a>,
        passed: &Flow<'a>,
        span: &Span,
    ) -> Traced<Flow<'a>> {
        let arity = action.functions.iter().map(Callee::arity).max().unwrap_or(1);
        let result = self.apply(action, &vec![passed.clone(); arity], span)?;
        if function.idiom() == Some(Idiom::ForEach) {
            return Ok(result);
        }
        // The signature may ask for an atomic result, and the result may come round as an argument.
        self.atomize(&result, span);
        let is_key = function.usage(0) == Usage::PassesAndAtomizes || function.idiom() == Some(Idiom::Filter);
        let is_new = result.nodes.iter().any(|node| !passed.nodes.contains(node));
        match () {
            () if is_key => Ok(Flow::default()),
            () if is_new || !result.functions.is_empty() && !passed.nodes.is_empty() => Err(Anywhere(span.clone())),
            () => Ok(result),
        }
    }

    /// A value that is none of its functions is a map or an array, which gives one of its members.
    pub(super) fn apply(&mut self, value: &Flow<'a>, arguments: &[Flow<'a>], span: &Span) -> Traced<Flow<'a>> {
        let mut result = Flow { is_inline: false, ..value.clone() };
        result
            .functions
            .retain(|callee| !(value.is_inline && value.functions.last().is_some_and(|own| own.is(callee))));
        if let ([key], false) = (arguments, value.is_inline) {
            self.atomize(key, span);
        }
        let carries = arguments.iter().any(|argument| !argument.nodes.is_empty() || !argument.functions.is_empty());
        for callee in value.functions.iter().filter(|_| carries) {
            self.spend(1 + value.functions.len(), span)?;
            // A library function too can be handed itself.
            let may_enter = self.call_depth < MAX_CALL_DEPTH;
            self.call_depth += 1;
            match callee {
                Callee::Constructor => {}
                Callee::Row(function, arity) if may_enter && *arity == arguments.len() => {
                    result.merge(&self.call(function, arguments, span)?);
                }
                Callee::Partial(function, given) if may_enter && callee.arity() == arguments.len() => {
                    let mut rest = arguments.iter().cloned();
                    let all =
                        given.iter().map(|given| given.is_none().then(|| rest.next()).flatten().unwrap_or_default());
                    result.merge(&self.call(function, &all.collect::<Vec<_>>(), span)?);
                }
                Callee::Inline(function) if may_enter => {
                    result.merge(&self.enter(function, arguments, span)?);
                }
                _ => {
                    arguments.iter().chain([value]).try_for_each(|argument| escape(argument, span))?;
                    arguments.iter().for_each(|argument| result.merge(argument));
                    result.functions.push(Callee::Unknown);
                }
            }
            self.call_depth -= 1;
        }
        Ok(result)
    }

    fn enter(&mut self, function: &'a InlineFunction, arguments: &[Flow<'a>], span: &Span) -> Traced<Flow<'a>> {
        for ((parameter, ty), argument) in function.parameters.iter().zip(arguments) {
            let argument = self.convert(argument, ty, span)?;
            self.variables.entry(*parameter).or_default().merge(&argument);
        }
        let result = self.visit(&function.body, &Flow::default())?;
        self.convert(&result, &function.result, span)
    }

    /// The function conversion rules. A function is wrapped in conversions of its own, which we do not follow.
    fn convert(&mut self, value: &Flow<'a>, ty: &SequenceType, span: &Span) -> Traced<Flow<'a>> {
        self.check_type(value, ty, span)?;
        let mut converted = value.clone();
        match ty.item {
            ItemType::Atomic(_) => {
                self.atomize(value, span);
                converted = Flow::default();
            }
            ItemType::Function(_) => converted.functions.push(Callee::Unknown),
            _ => {}
        }
        Ok(converted)
    }
}

impl Callee<'_> {
    fn arity(&self) -> usize {
        match self {
            Self::Inline(function) => function.parameters.len(),
            Self::Row(_, arity) => *arity,
            Self::Partial(_, given) => given.iter().filter(|given| given.is_none()).count(),
            Self::Constructor | Self::Unknown => 1,
        }
    }
}

/// Whether a function that runs only at run time may give functions of its own making.
fn makes_functions(function: &FunctionDef) -> bool {
    !matches!(function.signature().result.item, ItemType::Node(_))
}
