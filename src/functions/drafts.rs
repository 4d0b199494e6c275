//! Functions from the 2003 drafts of XPath 2.0. Those that were only renamed are aliases in their own families.

use foldhash::HashSet;
use rust_decimal::Decimal;

use super::dates::{adjusted, moment};
use super::{Args, Context, FunctionDef, Idiom, Usage, function, qnames};
use crate::model::{ArithmeticOp, Atomic, AtomicType, DateTime, Duration, NodeKind, Result, Seq};

pub(super) fn rows() -> Vec<FunctionDef> {
    let rows = [
        function("fn:get-timezone-from-dateTime($arg as xs:dateTime?) as xs:string?", zone_as_text),
        function("fn:get-timezone-from-date($arg as xs:date?) as xs:string?", zone_as_text),
        function("fn:get-timezone-from-time($arg as xs:time?) as xs:string?", zone_as_text),
        function(
            "fn:remove-timezone-from-dateTime($arg as xs:dateTime?, \
             $timezone as xs:dayTimeDuration? := implicit-timezone()) as xs:dateTime?",
            remove_zone,
        ),
        function(
            "fn:remove-timezone-from-date($arg as xs:date?, \
             $timezone as xs:dayTimeDuration? := implicit-timezone()) as xs:date?",
            remove_zone,
        ),
        function(
            "fn:remove-timezone-from-time($arg as xs:time?, \
             $timezone as xs:dayTimeDuration? := implicit-timezone()) as xs:time?",
            remove_zone,
        ),
        function(
            "fn:get-dayTimeDuration-from-dateTimes($end as xs:dateTime?, $start as xs:dateTime?) \
             as xs:dayTimeDuration?",
            time_between,
        )
        .alias("fn:subtract-dateTimes-yielding-dayTimeDuration"),
        function(
            "fn:get-yearMonthDuration-from-dateTimes($end as xs:dateTime?, $start as xs:dateTime?) \
             as xs:yearMonthDuration?",
            months_between,
        )
        .alias("fn:subtract-dateTimes-yielding-yearMonthDuration"),
        function("fn:dayTimeDuration-from-seconds($seconds as xs:decimal?) as xs:dayTimeDuration?", from_seconds),
        function("fn:yearMonthDuration-from-months($months as xs:integer?) as xs:yearMonthDuration?", |args, _| {
            args.integer(0).map_or(Ok(Seq::EMPTY), from_months)
        }),
        function(
            "fn:get-namespace-uri-for-prefix($element as element(), $prefix as xs:string?) as xs:anyURI?",
            |args, _| Ok(qnames::uri_for_prefix(args.node(0), args.str(1))),
        )
        .uses(0, Usage::Ancestors),
        function(
            "fn:QName-in-context($qname as xs:string, $use-default as xs:boolean, $node as node()? := ()) as xs:QName",
            qname_in_context,
        )
        .uses(2, Usage::Ancestors),
        function("fn:context-item() as item()", |_, context| context.item().map(Seq::from))
            .focus()
            .is(Idiom::ContextItem),
        function("fn:input() as document-node()", |_, context| context.input().map(Seq::from)).focus().is(Idiom::Input),
        function("fn:item-at($seq as item()*, $position as xs:integer) as item()?", item_at).passes(0).lazy(),
        function("fn:sequence-node-equal($left as node()*, $right as node()*) as xs:boolean", same_nodes)
            .inspects(0)
            .inspects(1),
        function("fn:distinct-nodes($nodes as node()*) as node()*", distinct_nodes).passes(0),
        function("fn:node-kind($node as node()) as xs:string", node_kind).inspects(0),
    ];
    rows.into_iter().map(FunctionDef::extension).collect()
}

fn zone_as_text(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let mut text = String::new();
    Ok(Seq::optional(moment(args, 0).filter(|at| at.zone.is_some()).map(|at| {
        _ = at.write_zone(&mut text);
        text
    })))
}

fn remove_zone(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let local = adjusted(args, context)?.map(|(at, kind)| Atomic::DateTime(DateTime { zone: None, ..at }, kind));
    Ok(Seq::optional(local))
}

fn time_between(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (Some(end), Some(start)) = (args.atomic(0), args.atomic(1)) else { return Ok(Seq::EMPTY) };
    ArithmeticOp::Subtract.apply(end, start, context.statics().rules.zone).map(Seq::from)
}

/// The most months that can be added to the earlier moment without passing the later.
fn months_between(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (Some(end), Some(start)) = (moment(args, 0), moment(args, 1)) else { return Ok(Seq::EMPTY) };
    let zone = context.statics().rules.zone;
    let (earlier, later, sign) =
        if start.instant(zone) <= end.instant(zone) { (start, end, 1) } else { (end, start, -1) };
    let later = DateTime::from_instant(later.instant(zone), earlier.zone.unwrap_or(zone))?;
    let index = |at: DateTime| i128::from(at.year) * 12 + i128::from(at.month);
    let months = index(later) - index(earlier);
    from_months(sign * (months - i128::from(earlier.add_months(months)?.instant(zone) > later.instant(zone))))
}

fn from_months(months: i128) -> Result<Seq> {
    Ok(Atomic::Duration(Duration::new(months, 0)?, AtomicType::YearMonthDuration).into())
}

fn from_seconds(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let Some(seconds) = args.atomic(0) else { return Ok(Seq::EMPTY) };
    let nanos = seconds.to_decimal()?.checked_mul(Decimal::from(Duration::SECOND)).ok_or_else(Duration::overflow)?;
    Ok(Atomic::Duration(Duration::new(0, nanos.round().mantissa())?, AtomicType::DayTimeDuration).into())
}

fn qname_in_context(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let namespaces = &context.statics().rules.namespaces;
    let uri_of = |prefix: &str| match args.node(2) {
        Some(node) => qnames::bound_uri(node.lineage().find(|node| node.kind() == NodeKind::Element), prefix),
        None => namespaces.uri(prefix),
    };
    qnames::resolve(args, args.boolean(1) == Some(true), &uri_of)
}

fn item_at(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let index = args.integer(1).and_then(|position| usize::try_from(position).ok()?.checked_sub(1));
    Ok(Seq::optional(index.and_then(|index| args.seq(0).get(index))))
}

fn same_nodes(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let [left, right] = [0, 1].map(|index| args.seq(index).iter().map(|item| item.as_node().map(|node| node.key())));
    Ok(left.eq(right).into())
}

fn distinct_nodes(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let mut seen = HashSet::default();
    Ok(args.seq(0).iter().filter(|item| seen.insert(item.as_node().map(|node| node.key()))).collect())
}

fn node_kind(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(args.node(0).map(|node| node.kind().keyword().trim_end_matches("-node"))))
}
