//! Functions that a query's settings bring with them. Each call is replaced by an ordinary expression as it is compiled.

use std::sync::Arc;

use super::ir::{bind, call, context_item, join, literal, without_nodes};
use super::{UserFunction, Value};
use crate::compile::{Compiler, Expr, Kind, Span, StaticType, Step, VarId};
use crate::functions::{Context, Groups, Native, Regex};
use crate::model::{
    ArithmeticOp, AtomicType, Axis, CompareOp, Depth, Error, FunctionType, ItemType, NodeTest, Occurrence, Result, Seq,
    SequenceType, quoted,
};
use crate::output::Fragments;

/// A call of Rust code, whose result is of type `ty`.
fn apply(
    body: impl Fn(&mut [Seq], &mut dyn Context) -> Result<Seq> + Send + Sync + 'static,
    arguments: Vec<Expr>,
    ty: StaticType,
    span: Span,
) -> Expr {
    let signature = FunctionType { parameters: vec![SequenceType::ANY; arguments.len()], result: SequenceType::ANY };
    let function = literal(Native::item(None, Arc::new(signature), Depth::default(), body), &span);
    Expr::typed(Kind::Apply(Box::new(function), arguments.into_iter().map(Some).collect()), span, ty)
}

pub(super) fn define_user_function(compiler: &mut Compiler, function: &UserFunction) -> Result<()> {
    let UserFunction { name, arity, body } = function.clone();
    compiler.define(&function.name, arity..=arity, move |_, arguments, span| {
        let (name, body) = (name.clone(), Arc::clone(&body));
        let native = move |arguments: &mut [Seq], _: &mut dyn Context| {
            let values: Vec<Value> =
                arguments.iter().map(|each| Value::from_seq(each, &mut Fragments::default())).collect();
            body(&values).map_err(|message| Error::new("FOER0000", format!("{name}: {message}")))?.to_seq()
        };
        let collections = StaticType::declared(&SequenceType::new(ItemType::Map(None), Occurrence::ZeroOrMore));
        let no_nodes = collections.or(&StaticType::atomic(AtomicType::AnyAtomic));
        Ok(apply(native, arguments.into_iter().map(without_nodes).collect(), no_nodes, span))
    })
}

/// An index that `key` can look in.
pub(super) struct Key {
    pub name: String,
    pub pattern: Expr,
    pub by: Expr,
}

/// `key(name, values, top)` is `root(top)//pattern[by = values]`, which the evaluator answers from a hash index.
pub(super) fn define_key(compiler: &mut Compiler, keys: Vec<Key>) -> Result<()> {
    compiler.define("key", 2..=3, move |compiler, mut arguments, span| {
        let name = match &arguments[0].kind {
            Kind::Literal(name) => name.single().and_then(|name| name.as_atomic()?.as_text()),
            _ => None,
        };
        let unknown = |message: String| Error::new("XTDE1260", message).at(arguments[0].span.clone());
        let name = name.ok_or_else(|| unknown("the name of a key must be a string literal".into()))?;
        let declared: Vec<&Key> = keys.iter().filter(|key| key.name == **name).collect();
        if declared.is_empty() {
            return Err(unknown(format!("no key is named {}", quoted(name))).with_help("declare it with --key"));
        }
        let root = Expr::new(Kind::Root, span.clone());
        let root = arguments.drain(2..).fold(root, |root, top| join(Kind::Path, top, root));
        let values = call("data", arguments.split_off(1), &span);
        let variable = compiler.fresh();
        let wanted = Expr::typed(Kind::Variable(variable), span.clone(), values.ty.clone());
        let mut found: Vec<Expr> = declared.iter().map(|key| key.look_up(root.clone(), wanted.clone())).collect();
        let found = if found.len() == 1 { found.remove(0) } else { Expr::new(Kind::Union(found), span.clone()) };
        Ok(Expr { span, ..bind(variable, values, found) })
    })
}

impl Key {
    fn look_up(&self, root: Expr, wanted: Expr) -> Expr {
        let span = wanted.span.clone();
        let everywhere = Step { axis: Axis::DescendantOrSelf, test: NodeTest::Any, predicates: Vec::new() };
        let is_relative = self.pattern.reads().item;
        let start =
            if is_relative { join(Kind::Path, root, Expr::new(Kind::Step(everywhere), span.clone())) } else { root };
        let test = Expr::new(Kind::GeneralCompare(CompareOp::Eq, Box::new(self.by.clone()), Box::new(wanted)), span);
        join(Kind::Filter, append(start, self.pattern.clone()), test)
    }
}

/// `start/path`, leaning to the left as the normal form wants.
fn append(start: Expr, path: Expr) -> Expr {
    match path.kind {
        Kind::Path(left, right) if matches!(right.kind, Kind::Step(_)) => {
            join(Kind::Path, append(start, *left), *right)
        }
        _ => join(Kind::Path, start, path),
    }
}

/// A regular expression that filters the results, and whose groups `regex-group` reads.
pub(super) struct Capture {
    source: Expr,
    regex: Arc<Regex>,
    groups: VarId,
}

impl Capture {
    const GROUPS: StaticType = StaticType::atomic(AtomicType::String);

    /// `source` is the literal that holds `regex`.
    pub fn define(compiler: &mut Compiler, source: Expr, regex: Regex) -> Result<Self> {
        let groups = compiler.fresh();
        compiler.define("regex-group", 1..=1, move |_, mut arguments, span| {
            let after = Kind::Arithmetic(ArithmeticOp::Add, Box::new(arguments.remove(0)), Box::new(literal(1, &span)));
            let all = Expr::typed(Kind::Variable(groups), span.clone(), Self::GROUPS.many());
            let group = call("subsequence", vec![all, Expr::new(after, span.clone()), literal(1, &span)], &span);
            Ok(call("string", vec![group], &span))
        })?;
        Ok(Self { source, regex: Arc::new(regex), groups })
    }

    fn subject(&self, results: &StaticType) -> Expr {
        call("string", vec![context_item(results, &self.source.span)], &self.source.span)
    }

    pub fn filter(&self, results: Expr) -> Expr {
        let test = call("matches", vec![self.subject(&results.ty), self.source.clone()], &self.source.span);
        join(Kind::Filter, results, test)
    }

    /// Binds the groups around `body`, which is evaluated for each of the results.
    pub fn around(&self, body: Expr, results: &StaticType) -> Expr {
        if !body.reads().variables.contains(&self.groups) {
            return body;
        }
        let regex = Arc::clone(&self.regex);
        let split = move |arguments: &mut [Seq], _: &mut dyn Context| {
            let text = arguments[0].atomics().next().map(|value| value.to_text()).unwrap_or_default();
            let mut groups = Groups::default();
            regex.find_groups(&text, 0, &mut groups)?;
            Ok((0..=regex.parents().len()).map(|group| text.slice(groups.get(group).unwrap_or(0..0))).collect())
        };
        let groups = apply(split, vec![self.subject(results)], Self::GROUPS.many(), self.source.span.clone());
        bind(self.groups, groups, body)
    }
}
