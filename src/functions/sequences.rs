//! Functions that select from, rearrange and check sequences.

use super::numbers::round_half_up;
use super::{Args, Context, FunctionDef, Idiom, Usage, deep_equal, function};
use crate::model::{DistinctSet, Error, Occurrence, Relation, Result, Seq, SeqBuilder};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:head($arg as item()*) as item()?", |args, _| Ok(args.seq(0).slice(0..1)))
            .passes(0)
            .lazy()
            .is(Idiom::Head),
        function("fn:tail($arg as item()*) as item()*", |args, _| Ok(args.seq(0).slice(1..usize::MAX)))
            .passes(0)
            .lazy()
            .is(Idiom::Tail),
        function(
            "fn:subsequence($source as item()*, $start as xs:double, $length as xs:double := xs:double('INF')) \
             as item()*",
            subsequence,
        )
        .passes(0)
        .lazy()
        .is(Idiom::Subsequence),
        function(
            "fn:insert-before($target as item()*, $position as xs:integer, $inserts as item()*) as item()*",
            insert,
        )
        .passes(0)
        .passes(2)
        .alias("fn:insert"),
        function("fn:remove($target as item()*, $position as xs:integer) as item()*", remove).passes(0).lazy(),
        function("fn:reverse($arg as item()*) as item()*", |args, _| Ok(args.seq(0).reversed())).passes(0).lazy(),
        function("fn:unordered($source as item()*) as item()*", |args, _| Ok(args.seq(0).clone())).passes(0).lazy(),
        function(
            "fn:distinct-values($arg as xs:anyAtomicType*, $collation as xs:string := default-collation()) \
             as xs:anyAtomicType*",
            distinct_values,
        )
        .is(Idiom::DistinctValues),
        function(
            "fn:index-of($seq as xs:anyAtomicType*, $search as xs:anyAtomicType, \
             $collation as xs:string := default-collation()) as xs:integer*",
            index_of,
        ),
        function(
            "fn:deep-equal($left as item()*, $right as item()*, $collation as xs:string := default-collation()) \
             as xs:boolean",
            deep_equal::deep_equal,
        )
        .uses(0, Usage::Subtree)
        .uses(1, Usage::Subtree)
        .alias("fn:sequence-deep-equal"),
        function("fn:zero-or-one($arg as item()*) as item()?", |args, _| check_count(args, Occurrence::ZeroOrOne))
            .passes(0)
            .lazy(),
        function("fn:one-or-more($arg as item()*) as item()+", |args, _| check_count(args, Occurrence::OneOrMore))
            .passes(0)
            .lazy(),
        function("fn:exactly-one($arg as item()*) as item()", |args, _| check_count(args, Occurrence::One))
            .passes(0)
            .lazy(),
    ]
}

fn subsequence(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let start = args.double(1).map_or(f64::NAN, round_half_up);
    let end = args.double(2).map_or(f64::INFINITY, |length| start + round_half_up(length));
    // The conversions saturate.
    Ok(if start < end { args.seq(0).slice((start - 1.0) as usize..(end - 1.0) as usize) } else { Seq::EMPTY })
}

/// The index of the position in argument 1, moved into the range of `usize`.
fn index(args: &Args<'_>) -> usize {
    usize::try_from(args.integer(1).unwrap_or(0).max(1) - 1).unwrap_or(usize::MAX)
}

/// `target` with `count` items at `index` replaced.
fn splice(target: &Seq, index: usize, count: usize, inserts: &Seq) -> Result<Seq> {
    let mut result = SeqBuilder::default();
    result.append(target.slice(0..index))?;
    result.append(inserts.clone())?;
    result.append(target.slice(index.saturating_add(count)..usize::MAX))?;
    Ok(result.finish())
}

fn insert(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    splice(args.seq(0), index(args), 0, args.seq(2))
}

fn remove(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    splice(args.seq(0), index(args), usize::from(args.integer(1) > Some(0)), &Seq::EMPTY)
}

fn distinct_values(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let mut seen = DistinctSet::new(args.collation(1, context)?, context.statics().rules.zone);
    Ok(args.seq(0).atomics().filter(|value| seen.insert(value).1).collect())
}

fn index_of(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (collation, zone) = (args.collation(2, context)?, context.statics().rules.zone);
    let is_wanted =
        |value| args.atomic(1).is_some_and(|key| Relation::between(&value, key, &collation, zone).is_equal());
    Ok(args.seq(0).atomics().zip(1_usize..).filter_map(|(value, at)| is_wanted(value).then_some(at)).collect())
}

fn check_count(args: &Args<'_>, occurrence: Occurrence) -> Result<Seq> {
    let value = args.seq(0);
    if occurrence.allows(value.len()) {
        return Ok(value.clone());
    }
    let (code, expected) = match occurrence {
        Occurrence::ZeroOrOne => ("FORG0003", "at most"),
        Occurrence::OneOrMore => ("FORG0004", "at least"),
        _ => ("FORG0005", "exactly"),
    };
    Err(Error::new(
        code,
        format!("{} expects {expected} one item, but found {}", args.function_name(), value.describe()),
    ))
}
