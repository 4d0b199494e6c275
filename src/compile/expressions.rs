//! Translates each kind of expression.

use std::mem;
use std::sync::Arc;

use super::names::nearest;
use super::{Binding, Compiler, Expr, InlineFunction, Kind, Span, StaticType, Step, fold, with_stack};
use crate::model::{ArithmeticOp, Atomic, AtomicType, Axis, CompareOp, Error, Result, Seq, SequenceType};
use crate::syntax::{self, BinaryOp, Binder, Comparison, ExprKind, ListOp, Name, NumberKind};

impl Compiler {
    pub(super) fn expr(&mut self, written: &syntax::Expr<'_>) -> Result<Expr> {
        with_stack(|| self.translate(&written.kind, written.span.clone()))
    }

    fn boxed(&mut self, written: &syntax::Expr<'_>) -> Result<Box<Expr>> {
        self.expr(written).map(Box::new)
    }

    fn all(&mut self, written: &[syntax::Expr<'_>]) -> Result<Vec<Expr>> {
        written.iter().map(|each| self.expr(each)).collect()
    }

    /// The expression, or a simpler one with the same value.
    pub(super) fn build(&self, kind: Kind, span: Span) -> Expr {
        let expr = Expr::new(kind, span);
        if self.folds { fold::simplify(expr, &self.options.statics) } else { expr }
    }

    pub(super) fn context_item(&self, span: Span) -> Expr {
        Expr::typed(Kind::ContextItem, span, self.focus.clone())
    }

    fn translate(&mut self, written: &ExprKind<'_>, span: Span) -> Result<Expr> {
        let kind = match written {
            ExprKind::String(text) => Kind::Literal((**text).into()),
            ExprKind::Number(kind, digits) => Kind::Literal(number(*kind, digits).map_err(|e| e.at(span.clone()))?),
            ExprKind::Variable(name) => return self.variable(name, span),
            ExprKind::ContextItem => return Ok(self.context_item(span)),
            ExprKind::Root => Kind::Root,
            ExprKind::Step { axis, test, predicates } => Kind::Step(self.step(*axis, test, predicates)?),
            ExprKind::Path(steps) => {
                let first = self.expr(&steps[0])?;
                return self.extend_path(first, &steps[1..]).map(|path| Expr { span, ..path });
            }
            ExprKind::Filter { base, predicate } => {
                let base = self.boxed(base)?;
                let predicate = self.for_each_of(&base.ty, predicate)?;
                Kind::Filter(base, Box::new(predicate))
            }
            ExprKind::List(op, operands) => match (op, self.all(operands)?) {
                (ListOp::Comma, operands) => Kind::Sequence(operands),
                (ListOp::Or, operands) => Kind::Or(operands),
                (ListOp::And, operands) => Kind::And(operands),
                (ListOp::Union, operands) => Kind::Union(operands),
                (ListOp::Concat, operands) => return Ok(self.library_call("concat", operands, span)),
            },
            ExprKind::Binary(op, left, right) => self.binary(*op, left, right)?,
            ExprKind::Sign { negative, operand } => {
                let operand = self.boxed(operand)?;
                Kind::Sign(*negative, self.arithmetic_operand(operand))
            }
            ExprKind::If { condition, then, otherwise } => {
                Kind::If(Box::new([self.expr(condition)?, self.expr(then)?, self.expr(otherwise)?]))
            }
            ExprKind::Bind { binder, binding, body } => {
                return self.bind(*binder, binding, span, &mut |this| this.expr(body));
            }
            ExprKind::InstanceOf(operand, ty) => {
                Kind::InstanceOf(self.boxed(operand)?, self.prefixes.sequence_type(ty)?)
            }
            ExprKind::Treat(operand, ty) => Kind::Treat(self.boxed(operand)?, self.prefixes.sequence_type(ty)?),
            ExprKind::Cast { operand, target, optional, only_test } => {
                let make = if *only_test { Kind::Castable } else { Kind::Cast };
                make(self.boxed(operand)?, self.prefixes.cast_target(target, *optional)?)
            }
            ExprKind::Call { name, arguments } => return self.call(name, arguments, span),
            ExprKind::DynamicCall { function, arguments } => {
                Kind::Apply(self.boxed(function)?, self.arguments(arguments)?)
            }
            ExprKind::FunctionRef { name, arity } => return self.function_ref(name, arity, span),
            ExprKind::InlineFunction { parameters, result, body } => self.inline_function(parameters, result, body)?,
            ExprKind::Map(entries) => {
                let entries = entries.iter().map(|(key, value)| Ok((self.expr(key)?, self.expr(value)?)));
                Kind::MapConstructor(entries.collect::<Result<_>>()?)
            }
            ExprKind::SquareArray(members) => Kind::SquareArray(self.all(members)?),
            ExprKind::CurlyArray(members) => Kind::CurlyArray(self.boxed(members)?),
            ExprKind::Lookup { base, key } => {
                Kind::Lookup(self.boxed(base)?, key.as_ref().map(|key| self.boxed(key)).transpose()?)
            }
        };
        Ok(self.build(kind, span))
    }

    /// Translates an expression whose context item comes from a sequence of type `items`.
    fn for_each_of(&mut self, items: &StaticType, written: &syntax::Expr<'_>) -> Result<Expr> {
        let outer = mem::replace(&mut self.focus, items.item());
        let translated = self.expr(written);
        self.focus = outer;
        translated
    }

    fn step(
        &mut self,
        axis: syntax::Axis,
        test: &syntax::NodeTest<'_>,
        predicates: &[syntax::Expr<'_>],
    ) -> Result<Step> {
        let axis = match axis {
            syntax::Axis::Child => Axis::Child,
            syntax::Axis::Descendant => Axis::Descendant,
            syntax::Axis::Attribute => Axis::Attribute,
            syntax::Axis::Itself => Axis::Itself,
            syntax::Axis::DescendantOrSelf => Axis::DescendantOrSelf,
            syntax::Axis::FollowingSibling => Axis::FollowingSibling,
            syntax::Axis::Following => Axis::Following,
            syntax::Axis::Namespace => Axis::Namespace,
            syntax::Axis::Parent => Axis::Parent,
            syntax::Axis::Ancestor => Axis::Ancestor,
            syntax::Axis::PrecedingSibling => Axis::PrecedingSibling,
            syntax::Axis::Preceding => Axis::Preceding,
            syntax::Axis::AncestorOrSelf => Axis::AncestorOrSelf,
        };
        self.options.statics.namespace_nodes |= axis == Axis::Namespace;
        let test = self.prefixes.node_test(test, axis.principal_kind())?;
        let predicates = predicates.iter().map(|predicate| self.for_each_of(&StaticType::NODE, predicate));
        Ok(Step { axis, test, predicates: predicates.collect::<Result<_>>()? })
    }

    fn extend_path(&mut self, mut path: Expr, steps: &[syntax::Expr<'_>]) -> Result<Expr> {
        let is_axis_step = |step: &syntax::Expr<'_>| matches!(*step.kind, ExprKind::Step { .. });
        for step in steps {
            path = match &*step.kind {
                // `a/(b/c)` is `a/b/c`.
                ExprKind::Path(inner) if inner.iter().all(is_axis_step) => {
                    let whole = self.extend_path(path, inner)?;
                    Expr { span: whole.span.start..step.span.end, ..whole }
                }
                _ => {
                    let (span, right) = (path.span.start..step.span.end, self.for_each_of(&StaticType::NODE, step)?);
                    self.build(Kind::Path(Box::new(path), Box::new(right)), span)
                }
            };
        }
        Ok(path)
    }

    fn binary(&mut self, op: BinaryOp, left: &syntax::Expr<'_>, right: &syntax::Expr<'_>) -> Result<Kind> {
        let left = self.boxed(left)?;
        let right = Box::new(if op == BinaryOp::Map { self.for_each_of(&left.ty, right) } else { self.expr(right) }?);
        let arithmetic = match op {
            BinaryOp::General(op) => return Ok(Kind::GeneralCompare(compare_op(op), left, right)),
            BinaryOp::Value(op) => return Ok(Kind::ValueCompare(compare_op(op), left, right)),
            BinaryOp::Is => return Ok(Kind::NodeCompare(CompareOp::Eq, left, right)),
            BinaryOp::Precedes => return Ok(Kind::NodeCompare(CompareOp::Lt, left, right)),
            BinaryOp::Follows => return Ok(Kind::NodeCompare(CompareOp::Gt, left, right)),
            BinaryOp::To => return Ok(Kind::Range(left, right)),
            BinaryOp::Intersect => return Ok(Kind::Intersect(left, right)),
            BinaryOp::Except => return Ok(Kind::Except(left, right)),
            BinaryOp::Map => return Ok(Kind::Map(left, right)),
            BinaryOp::Add => ArithmeticOp::Add,
            BinaryOp::Subtract => ArithmeticOp::Subtract,
            BinaryOp::Multiply => ArithmeticOp::Multiply,
            BinaryOp::Divide => ArithmeticOp::Divide,
            BinaryOp::IntegerDivide => ArithmeticOp::IntegerDivide,
            BinaryOp::Modulo => ArithmeticOp::Modulo,
        };
        Ok(Kind::Arithmetic(arithmetic, self.arithmetic_operand(left), self.arithmetic_operand(right)))
    }

    /// In XPath 1.0 compatibility mode an operand is its first item as a double. Spelling that out keeps the inferred
    /// types right. Where the operand may be a date or a duration, the evaluator decides.
    fn arithmetic_operand(&self, mut operand: Box<Expr>) -> Box<Expr> {
        if self.options.statics.rules.compatible && operand.ty.converts_to_number() {
            let span = operand.span.clone();
            if operand.ty.may_be_many() {
                *operand = self.library_call("head", vec![*operand], span.clone());
            }
            *operand = self.library_call("number", vec![*operand], span);
        }
        operand
    }

    fn variable(&self, name: &Name<'_>, span: Span) -> Result<Expr> {
        let wanted = self.prefixes.resolve(name, "")?;
        if let Some((_, meaning)) = self.in_scope.iter().rfind(|(known, _)| *known == wanted) {
            return Ok(Expr { span, ..meaning.clone() });
        }
        let help = match nearest(wanted.written(), self.in_scope.iter().map(|(known, _)| known.written())) {
            Some(known) => format!("did you mean `${known}`?"),
            None => format!("give it a value with --var {name}=VALUE"),
        };
        Err(Error::new("XPST0008", format!("there is no variable `${name}`")).at(span).with_help(help))
    }

    pub(super) fn bind(
        &mut self,
        binder: Binder,
        binding: &syntax::Binding<'_>,
        span: Span,
        body: &mut dyn FnMut(&mut Self) -> Result<Expr>,
    ) -> Result<Expr> {
        let (name, value) = (self.prefixes.resolve(&binding.name, "")?, self.boxed(&binding.value)?);
        let variable = self.fresh();
        let is_constant = self.folds && binder == Binder::Let && matches!(value.kind, Kind::Literal(_));
        let ty = if binder == Binder::Let { value.ty.clone() } else { value.ty.item() };
        let meaning = if is_constant { (*value).clone() } else { Expr::typed(Kind::Variable(variable), 0..0, ty) };
        self.in_scope.push((name, meaning));
        let body = body(self)?;
        self.in_scope.pop();
        let make = match binder {
            Binder::Let if is_constant => return Ok(body),
            Binder::Let => Kind::Let,
            Binder::For => Kind::For,
            Binder::Some => Kind::Some,
            Binder::Every => Kind::Every,
        };
        Ok(self.build(make(Binding { variable, value, body: Box::new(body) }), span))
    }

    fn inline_function(
        &mut self,
        written: &[syntax::Parameter<'_>],
        result: &Option<syntax::SequenceType<'_>>,
        body: &syntax::Expr<'_>,
    ) -> Result<Kind> {
        let (outer, mut parameters) = (self.in_scope.len(), Vec::new());
        for syntax::Parameter { name, declared } in written {
            let (resolved, declared) = (self.prefixes.resolve(name, "")?, self.declared_type(declared)?);
            if self.in_scope[outer..].iter().any(|(earlier, _)| *earlier == resolved) {
                return Err(Error::new("XQST0039", format!("two parameters are named `${name}`")).at(name.span.clone()));
            }
            let variable = self.fresh();
            self.in_scope
                .push((resolved, Expr::typed(Kind::Variable(variable), 0..0, StaticType::declared(&declared))));
            parameters.push((variable, declared));
        }
        let (result, body) = (self.declared_type(result)?, self.for_each_of(&StaticType::ANY, body)?);
        self.in_scope.truncate(outer);
        Ok(Kind::InlineFunction(Box::new(InlineFunction { parameters, result, body })))
    }

    fn declared_type(&self, written: &Option<syntax::SequenceType<'_>>) -> Result<Arc<SequenceType>> {
        written.as_ref().map_or(Ok(SequenceType::ANY), |ty| self.prefixes.sequence_type(ty)).map(Arc::new)
    }
}

fn number(kind: NumberKind, digits: &str) -> Result<Seq> {
    let ty = match kind {
        NumberKind::Integer => AtomicType::Integer,
        NumberKind::Decimal => AtomicType::Decimal,
        NumberKind::Double => AtomicType::Double,
    };
    Atomic::parse(&digits.into(), ty).map(Seq::from).map_err(|error| error.recode("FOAR0002"))
}

fn compare_op(written: Comparison) -> CompareOp {
    match written {
        Comparison::Eq => CompareOp::Eq,
        Comparison::Ne => CompareOp::Ne,
        Comparison::Lt => CompareOp::Lt,
        Comparison::Le => CompareOp::Le,
        Comparison::Gt => CompareOp::Gt,
        Comparison::Ge => CompareOp::Ge,
    }
}
