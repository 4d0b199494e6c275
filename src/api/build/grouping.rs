//! Splits the columns of a grouping into what each record contributes and what is computed when the run ends.
//!
//! A group never holds its records. In `sum(current-group()/@n) div 2`, the engine evaluates `@n` for each record, a
//! fold gathers the values, and `$gathered div 2` is evaluated once for each group.

use super::ir::{call, context_item, join, literal, take, without_nodes};
use crate::compile::{Compiler, Expr, FocusOf, Kind, Span, StaticType, VarId, with_stack};
use crate::functions::{FoldMaker, Idiom, Usage};
use crate::model::{Axis, Error, Result, Seq};

pub(in crate::api) struct Grouping {
    /// What `current-grouping-key()` has become.
    pub key: VarId,
    /// In the order of the cells that follow the key in a record's row.
    pub parts: Vec<Part>,
    /// An array of the cells. It reads the variables above, and no input.
    pub row: Expr,
}

pub(in crate::api) struct Part {
    pub variable: VarId,
    pub gather: Gather,
    pub span: Span,
}

/// What a group keeps of the values that its records contribute.
pub(in crate::api) enum Gather {
    /// With the arguments after the first.
    Fold(FoldMaker, Vec<Seq>),
    All,
    First,
    Last,
}

/// `current-group()` and `current-grouping-key()`, which compile to variables.
pub(super) struct GroupFunctions {
    group: VarId,
    key: VarId,
    records: StaticType,
}

struct Splitter<'a> {
    functions: &'a GroupFunctions,
    compiler: &'a mut Compiler,
    parts: Vec<Part>,
    inputs: Vec<Expr>,
    /// Those that the column binds around the place being looked at.
    bound: Vec<VarId>,
}

impl GroupFunctions {
    pub fn define(compiler: &mut Compiler, records: &StaticType, key: &StaticType) -> Result<Self> {
        let mut variable = |name, ty: StaticType| {
            let id = compiler.fresh();
            compiler
                .define(name, 0..=0, move |_, _, span| Ok(Expr::typed(Kind::Variable(id), span, ty.clone())))
                .map(|()| id)
        };
        let key = variable("current-grouping-key", key.item().optional())?;
        Ok(Self { group: variable("current-group", records.many())?, key, records: records.clone() })
    }

    /// Also returns what each record must contribute to each part.
    pub fn split(&self, compiler: &mut Compiler, mut cells: Vec<Expr>) -> Result<(Grouping, Vec<Expr>)> {
        let mut splitter =
            Splitter { functions: self, compiler, parts: Vec::new(), inputs: Vec::new(), bound: Vec::new() };
        cells.iter_mut().try_for_each(|cell| splitter.lift(cell, true, true))?;
        let row = Expr::new(Kind::SquareArray(cells), 0..0);
        Ok((Grouping { key: self.key, parts: splitter.parts, row }, splitter.inputs))
    }
}

impl Splitter<'_> {
    /// Replaces whatever reads the records with variables. `atomized`: only the values of its nodes are used.
    /// `has_focus`: its context item is the column's, which is the group's first record.
    fn lift(&mut self, expr: &mut Expr, atomized: bool, has_focus: bool) -> Result<()> {
        let reads = expr.reads();
        if !(reads.variables.contains(&self.functions.group) || has_focus && reads.focus()) {
            return Ok(());
        }
        if let Kind::Call(def, arguments) = &expr.kind
            && let Some(maker) = def.fold()
            && let Some(rest) = arguments[1..].iter().map(constant).collect()
            && let Some(each) = self.per_record(&arguments[0])
            && let Some(input) = fold_input(def.usage(0), each)
        {
            *expr = self.gather(Gather::Fold(maker, rest), input, expr);
            return Ok(());
        }
        if (atomized || !expr.ty.may_be_node())
            && let Some((gather, each)) = self.contribution(expr, has_focus)
        {
            let each = without_nodes(each);
            let ty = each.ty.many();
            *expr = Expr { ty, ..self.gather(gather, each, expr) };
            return Ok(());
        }
        if matches!(
            expr.kind,
            Kind::Variable(_) | Kind::ContextItem | Kind::Step(_) | Kind::Root | Kind::Position | Kind::Last
        ) {
            return Err(unsupported(&expr.span));
        }
        let outer = self.bound.len();
        match &expr.kind {
            Kind::For(binding) | Kind::Let(binding) | Kind::Some(binding) | Kind::Every(binding) => {
                self.bound.push(binding.variable);
            }
            Kind::InlineFunction(function) => {
                self.bound.extend(function.parameters.iter().map(|parameter| parameter.0))
            }
            _ => {}
        }
        let uses: Vec<bool> = (0..expr.operands().len()).map(|index| atomizes(&expr.kind, index, atomized)).collect();
        for ((operand, focus), atomized) in expr.operands_mut().into_iter().zip(uses) {
            with_stack(|| self.lift(operand, atomized, has_focus && focus == FocusOf::Parent))?;
        }
        self.bound.truncate(outer);
        Ok(())
    }

    fn gather(&mut self, gather: Gather, input: Expr, replaced: &mut Expr) -> Expr {
        let (variable, Expr { span, ty, .. }) = (self.compiler.fresh(), take(replaced));
        self.parts.push(Part { variable, gather, span: span.clone() });
        self.inputs.push(input);
        Expr::typed(Kind::Variable(variable), span, ty)
    }

    /// How to get the value of `expr` from what each record contributes.
    fn contribution(&self, expr: &Expr, has_focus: bool) -> Option<(Gather, Expr)> {
        if has_focus && self.is_of_one_record(expr) {
            return Some((Gather::First, expr.clone()));
        }
        self.per_record(expr).map(|each| (Gather::All, each)).or_else(|| self.at_one_end(expr))
    }

    /// Whether it can be evaluated with nothing but a record.
    fn is_of_one_record(&self, expr: &Expr) -> bool {
        let reads = expr.reads();
        let is_late = |id: &VarId| [self.functions.group, self.functions.key].contains(id) || self.bound.contains(id);
        !reads.counts() && !reads.variables.iter().any(is_late)
    }

    fn is_group(&self, expr: &Expr) -> bool {
        matches!(expr.kind, Kind::Variable(id) if id == self.functions.group)
    }

    /// An expression whose values for each record, one after another, are the value of `expr`.
    fn per_record(&self, expr: &Expr) -> Option<Expr> {
        let (kind, left, right): (fn(_, _) -> _, _, _) = match &expr.kind {
            _ if self.is_group(expr) => return Some(context_item(&self.functions.records, &expr.span)),
            Kind::Call(def, arguments) if def.idiom() == Some(Idiom::Data) => {
                return Some(call("data", vec![self.per_record(&arguments[0])?], &expr.span));
            }
            Kind::Map(left, right) => (Kind::Map, left, right),
            Kind::Filter(left, right) if !right.is_positional() => (Kind::Filter, left, right),
            // A path drops duplicates, and two records can lead to one node by any other axis.
            Kind::Path(left, right) if !right.ty.may_be_node() || is_step_down(right) => (Kind::Path, left, right),
            _ => return None,
        };
        self.is_of_one_record(right).then(|| Some(extend(kind, self.per_record(left)?, right)))?
    }

    /// For an expression that starts from the first or the last record.
    fn at_one_end(&self, expr: &Expr) -> Option<(Gather, Expr)> {
        let record = || context_item(&self.functions.records, &expr.span);
        let (kind, left, right): (fn(_, _) -> _, _, _) = match &expr.kind {
            Kind::Call(def, arguments) if def.idiom() == Some(Idiom::Head) && self.is_group(&arguments[0]) => {
                return Some((Gather::First, record()));
            }
            Kind::Filter(base, position) if self.is_group(base) => {
                let is_one = constant(position)
                    .is_some_and(|value| value.single().and_then(|one| one.as_atomic()?.as_integer()) == Some(1));
                let end = if is_one {
                    Some(Gather::First)
                } else {
                    matches!(position.kind, Kind::Last).then_some(Gather::Last)
                };
                return end.map(|end| (end, record()));
            }
            Kind::Path(left, right) => (Kind::Path, left, right),
            Kind::Map(left, right) => (Kind::Map, left, right),
            _ => return None,
        };
        let (end, start) = self.at_one_end(left).filter(|_| self.is_of_one_record(right))?;
        Some((end, extend(kind, start, right)))
    }
}

fn extend(kind: fn(Box<Expr>, Box<Expr>) -> Kind, start: Expr, next: &Expr) -> Expr {
    let joined = join(kind, start, next.clone());
    match joined.kind {
        // `./a` is `a`.
        Kind::Path(start, next) if matches!((&start.kind, &next.kind), (Kind::ContextItem, Kind::Step(_))) => *next,
        _ => joined,
    }
}

fn is_step_down(expr: &Expr) -> bool {
    matches!(&expr.kind, Kind::Step(step) if matches!(step.axis, Axis::Child | Axis::Attribute | Axis::Itself))
}

fn constant(expr: &Expr) -> Option<Seq> {
    if let Kind::Literal(value) = &expr.kind { Some(value.clone()) } else { None }
}

/// Items without nodes that a fold cannot tell from `items`.
fn fold_input(usage: Usage, items: Expr) -> Option<Expr> {
    let stand_in = literal(true, &items.span);
    match (usage, &items.kind) {
        (Usage::Inspects, Kind::ContextItem) => Some(stand_in),
        (Usage::Inspects, _) => Some(join(Kind::Map, items, stand_in)),
        (Usage::Atomizes, _) => Some(without_nodes(items)),
        _ => Some(items).filter(|items| !items.ty.may_be_node()),
    }
}

/// Whether an expression uses only the values of the nodes in its operand at `index`.
fn atomizes(kind: &Kind, index: usize, is_atomized: bool) -> bool {
    match kind {
        Kind::Call(def, _) => def.usage(index) == Usage::Atomizes,
        Kind::GeneralCompare(..) | Kind::ValueCompare(..) | Kind::Arithmetic(..) | Kind::Sign(..) => true,
        Kind::Range(..) | Kind::Cast(..) | Kind::Castable(..) => true,
        Kind::Sequence(_) | Kind::SquareArray(_) | Kind::CurlyArray(_) | Kind::MapConstructor(_) => is_atomized,
        Kind::If(_) | Kind::Let(_) | Kind::For(_) => is_atomized && index > 0,
        _ => false,
    }
}

fn unsupported(span: &Span) -> Error {
    let help = "take values from the records, as in `current-group()/@a`, `current-group() ! string(../@a)` or \
                `current-group()[last()]/a`, and work on those";
    Error::new("XPST0008", "a group keeps values, not its records, so this cannot be known")
        .at(span.clone())
        .with_help(help)
}
