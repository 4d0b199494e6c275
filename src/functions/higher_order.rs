//! Functions that take, inspect or find functions.

use std::ops::ControlFlow;

use super::{Args, Context, Fold, FunctionDef, Idiom, StartFold, Usage, call, folding, function, random, sort};
use crate::model::{Atomic, Error, Item, Result, Seq, SeqBuilder};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?", function_lookup)
            .focus(),
        function("fn:function-name($func as function(*)) as xs:QName?", function_name).inspects(0),
        function("fn:function-arity($func as function(*)) as xs:integer", |args, _| {
            Ok(Seq::optional(args.required(0).arity()))
        })
        .inspects(0),
        function("fn:for-each($seq as item()*, $action as function(item()) as item()*) as item()*", for_each)
            .passes(0)
            .passes(1)
            .is(Idiom::ForEach),
        function("fn:filter($seq as item()*, $test as function(item()) as xs:boolean) as item()*", filter)
            .passes(0)
            .passes(1)
            .is(Idiom::Filter),
        folding::<FoldLeft>(
            "fn:fold-left($seq as item()*, $zero as item()*, $step as function(item()*, item()) as item()*) as item()*",
        )
        .passes(0)
        .passes(1)
        .passes(2)
        .is(Idiom::FoldLeft),
        function(
            "fn:fold-right($seq as item()*, $zero as item()*, $step as function(item(), item()*) as item()*) \
             as item()*",
            fold_right,
        )
        .passes(0)
        .passes(1)
        .passes(2),
        function(
            "fn:for-each-pair($left as item()*, $right as item()*, \
             $action as function(item(), item()) as item()*) as item()*",
            for_each_pair,
        )
        .passes(0)
        .passes(1)
        .passes(2),
        function(
            "fn:sort($input as item()*, $collation as xs:string? := (), \
             $key as function(item()) as xs:anyAtomicType* := data#1) as item()*",
            sort,
        )
        .uses(0, Usage::PassesAndAtomizes)
        .passes(2),
        function("fn:apply($function as function(*), $array as array(*)) as item()*", apply),
        function(
            "fn:random-number-generator($seed as xs:anyAtomicType? := ()) as map(xs:string, item())",
            random::start,
        )
        .at_run_time(),
    ]
}

fn function_lookup(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    match (args.qname(0), args.integer(1).and_then(|arity| arity.try_into().ok())) {
        (Some(name), Some(arity)) => context.function(name, arity).map(Seq::optional),
        _ => Ok(Seq::EMPTY),
    }
}

fn function_name(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(if let Item::Function(function) = args.required(0) { function.name() } else { None }))
}

fn for_each(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut results = SeqBuilder::default();
    for item in args.seq(0) {
        results.append(call(context, args.required(1), &mut [item.into()])?)?;
    }
    Ok(results.finish())
}

/// Calls a function whose result has been coerced to `xs:boolean`.
pub(super) fn passes(context: &mut dyn Context, test: &Item, value: Seq) -> Result<bool> {
    Ok(matches!(call(context, test, &mut [value])?.single(), Some(Item::Atomic(Atomic::Boolean(true)))))
}

fn filter(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut kept = SeqBuilder::default();
    for item in args.seq(0) {
        if passes(context, args.required(1), item.clone().into())? {
            kept.push(item);
        }
    }
    Ok(kept.finish())
}

struct FoldLeft {
    value: Seq,
    step: Item,
}

impl StartFold for FoldLeft {
    fn start(args: &Args<'_>, _: &mut dyn Context) -> Result<Self> {
        Ok(Self { value: args.seq(1).detach(), step: args.required(2).clone() })
    }
}

impl Fold for FoldLeft {
    fn push(&mut self, item: Item, context: &mut dyn Context) -> Result<ControlFlow<()>> {
        let value = call(context, &self.step, &mut [self.value.clone(), item.into()])?;
        context.reserve(value.heap_size())?;
        self.value = value.detach();
        Ok(ControlFlow::Continue(()))
    }

    fn value(&self) -> Result<Seq> {
        Ok(self.state())
    }

    fn heap_size(&self) -> usize {
        self.value.heap_size()
    }

    fn state(&self) -> Seq {
        self.value.clone()
    }

    fn restore(&mut self, state: Seq) -> Result<()> {
        self.value = state;
        Ok(())
    }
}

fn fold_right(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let step = |value, item: Item| call(context, args.required(2), &mut [item.into(), value]);
    args.seq(0).iter().try_rfold(args.seq(1).clone(), step)
}

fn for_each_pair(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut results = SeqBuilder::default();
    for (left, right) in args.seq(0).iter().zip(args.seq(1)) {
        results.append(call(context, args.required(2), &mut [left.into(), right.into()])?)?;
    }
    Ok(results.finish())
}

fn sort(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let order = sort::order(&mut args.seq(0).iter().map(Seq::from), args, context)?;
    Ok(order.into_iter().filter_map(|index| args.seq(0).get(index)).collect())
}

fn apply(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (function, mut arguments) = (args.required(0), args.array(1).iter().cloned().collect::<Vec<_>>());
    if function.arity() != Some(arguments.len()) {
        let message = format!("fn:apply cannot pass {} arguments to {}", arguments.len(), function.describe());
        return Err(Error::new("FOAP0001", message));
    }
    call(context, function, &mut arguments)
}
