//! The `array` namespace.

use super::higher_order::passes;
use super::{Args, Context, FunctionDef, Usage, call, function, sort};
use crate::model::{Array, Error, Item, Result, Seq, SeqBuilder};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("array:size($array as array(*)) as xs:integer", |args, _| Ok(args.array(0).len().into())).inspects(0),
        function("array:get($array as array(*), $position as xs:integer) as item()*", |args, _| {
            args.array(0).get(position(args)).cloned()
        })
        .passes(0),
        function(
            "array:put($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
            |args, _| args.array(0).put(position(args), args.seq(2)).map(Seq::from),
        )
        .passes(0)
        .passes(2)
        .lazy(),
        function("array:append($array as array(*), $member as item()*) as array(*)", |args, _| {
            args.array(0).extend([args.seq(1)]).map(Seq::from)
        })
        .passes(0)
        .passes(1)
        .lazy(),
        function(
            "array:subarray($array as array(*), $start as xs:integer, \
             $length as xs:integer := array:size($array) - $start + 1) as array(*)",
            subarray,
        )
        .passes(0),
        function("array:remove($array as array(*), $positions as xs:integer*) as array(*)", remove).passes(0),
        function(
            "array:insert-before($array as array(*), $position as xs:integer, $member as item()*) as array(*)",
            insert,
        )
        .passes(0)
        .passes(2)
        .lazy(),
        function("array:head($array as array(*)) as item()*", |args, _| args.array(0).get(1).cloned()).passes(0),
        function("array:tail($array as array(*)) as array(*)", tail).passes(0),
        function("array:reverse($array as array(*)) as array(*)", |args, _| array(args.array(0).iter().rev()))
            .passes(0),
        function("array:join($arrays as array(*)*) as array(*)", join).passes(0),
        function("array:flatten($input as item()*) as item()*", flatten).passes(0).lazy(),
        function("array:for-each($array as array(*), $action as function(item()*) as item()*) as array(*)", for_each)
            .passes(0)
            .passes(1),
        function("array:filter($array as array(*), $test as function(item()*) as xs:boolean) as array(*)", filter)
            .passes(0)
            .passes(1),
        function(
            "array:fold-left($array as array(*), $zero as item()*, \
             $step as function(item()*, item()*) as item()*) as item()*",
            fold_left,
        )
        .passes(0)
        .passes(1)
        .passes(2),
        function(
            "array:fold-right($array as array(*), $zero as item()*, \
             $step as function(item()*, item()*) as item()*) as item()*",
            fold_right,
        )
        .passes(0)
        .passes(1)
        .passes(2),
        function(
            "array:for-each-pair($left as array(*), $right as array(*), \
             $action as function(item()*, item()*) as item()*) as array(*)",
            for_each_pair,
        )
        .passes(0)
        .passes(1)
        .passes(2),
        function(
            "array:sort($array as array(*), $collation as xs:string? := (), \
             $key as function(item()*) as xs:anyAtomicType* := data#1) as array(*)",
            sort,
        )
        .uses(0, Usage::PassesAndAtomizes)
        .passes(2),
    ]
}

fn position(args: &Args<'_>) -> i128 {
    args.integer(1).unwrap_or_default()
}

fn array<'a>(members: impl Iterator<Item = &'a Seq>) -> Result<Seq> {
    Array::new(members.cloned()).map(Seq::from)
}

fn subarray(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let source = args.array(0);
    let start = source.index(position(args), source.len() + 1)?;
    let end = match args.integer(2) {
        Some(length @ ..0) => {
            return Err(Error::new("FOAY0002", format!("array:subarray cannot take {length} members")));
        }
        Some(0) => start,
        Some(length) => source.index(length.saturating_add(start as i128), source.len())? + 1,
        None => source.len(),
    };
    source.slice(start..end).map(Seq::from)
}

fn remove(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let source = args.array(0);
    let mut kept = vec![true; source.len()];
    for position in args.seq(1).atomics().filter_map(|position| position.as_integer()) {
        kept[source.index(position, source.len())?] = false;
    }
    array(source.iter().zip(kept).filter_map(|(member, kept)| kept.then_some(member)))
}

fn insert(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let source = args.array(0);
    let index = source.index(position(args), source.len() + 1)?;
    array(source.iter().take(index).chain([args.seq(2)]).chain(source.iter().skip(index)))
}

fn tail(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let source = args.array(0);
    source.get(1)?;
    source.slice(1..source.len()).map(Seq::from)
}

fn join(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let items = args.seq(0).as_slice().unwrap_or_default().iter();
    let mut arrays = items.filter_map(|item| if let Item::Array(array) = item { Some(array) } else { None });
    context.reserve(arrays.clone().map(Array::len).sum::<usize>().saturating_mul(size_of::<Seq>()))?;
    // The first is extended and not copied, so that a fold can join as cheaply as it can append.
    let first = arrays.next().cloned().map_or_else(|| Array::new([]), Ok)?;
    first.extend(arrays.flat_map(Array::iter)).map(Seq::from)
}

fn flatten(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    fn gather(input: &Seq, items: &mut SeqBuilder) -> Result<()> {
        let Some(stored) = input.as_slice() else { return items.append(input.clone()) };
        stored.iter().try_for_each(|item| match item {
            Item::Array(array) => array.iter().try_for_each(|member| gather(member, items)),
            _ => items.append(item.clone().into()),
        })
    }
    // Arrays that share their members can stand for more than could ever be visited.
    context.reserve(args.seq(0).heap_size())?;
    let mut items = SeqBuilder::default();
    gather(args.seq(0), &mut items)?;
    Ok(items.finish())
}

fn for_each(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let results = args.array(0).iter().map(|member| call(context, args.required(1), &mut [member.clone()]));
    Array::new(results.collect::<Result<Vec<_>>>()?).map(Seq::from)
}

fn filter(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut kept = Vec::new();
    for member in args.array(0).iter() {
        if passes(context, args.required(1), member.clone())? {
            kept.push(member);
        }
    }
    array(kept.into_iter())
}

fn fold_left(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let step = |value, member: &Seq| call(context, args.required(2), &mut [value, member.clone()]);
    args.array(0).iter().try_fold(args.seq(1).clone(), step)
}

fn fold_right(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let step = |value, member: &Seq| call(context, args.required(2), &mut [member.clone(), value]);
    args.array(0).iter().try_rfold(args.seq(1).clone(), step)
}

fn for_each_pair(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let pairs = args.array(0).iter().zip(args.array(1).iter());
    let results = pairs.map(|(left, right)| call(context, args.required(2), &mut [left.clone(), right.clone()]));
    Array::new(results.collect::<Result<Vec<_>>>()?).map(Seq::from)
}

fn sort(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let members: Vec<&Seq> = args.array(0).iter().collect();
    let order = sort::order(&mut args.array(0).iter().cloned(), args, context)?;
    array(order.into_iter().map(|index| members[index]))
}
