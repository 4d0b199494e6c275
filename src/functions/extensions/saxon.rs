//! Saxon's functions on values and on the run itself.

use std::sync::atomic::Ordering;

use rust_decimal::RoundingStrategy;

use crate::functions::strings::xml_char;
use crate::functions::{Args, Context, FunctionDef, civil_time, function};
use crate::model::{ArithmeticOp, Atomic, AtomicType, Duration, Error, Map, Result, Seq, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("saxon:adjust-to-civil-time($in as xs:dateTime?, $zone as xs:string) as xs:dateTime?", adjust),
        function("saxon:in-summer-time($in as xs:dateTime?, $region as xs:string) as xs:boolean?", in_summer_time),
        function(
            "saxon:decimal-divide($dividend as xs:decimal?, $divisor as xs:decimal?, $scale as xs:integer) as xs:decimal?",
            decimal_divide,
        ),
        function("saxon:valid-character($codepoint as xs:integer) as xs:boolean", |args, _| {
            Ok(args.integer(0).and_then(xml_char).is_some().into())
        }),
        function("saxon:pause-tracing() as empty-sequence()", |_, context| pause_tracing(true, context)).impure(),
        function("saxon:resume-tracing() as empty-sequence()", |_, context| pause_tracing(false, context)).impure(),
        function("saxon:print-stack() as xs:string", |_, context| Ok(context.call_stack().join("\n").into())).impure(),
        function("saxon:get-context() as map(*)", |_, context| {
            record([
                ("item", context.item()?.into()),
                ("position", context.position()?.into()),
                ("size", context.size()?.into()),
            ])
        })
        .focus(),
        function("saxon:get-controller() as map(*)", controller).at_run_time(),
        function("saxon:get-configuration() as map(*)", configuration).at_run_time(),
        function("saxon:current-mode-name() as xs:QName?", |_, _| Ok(Seq::EMPTY)),
    ]
}

fn adjust(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let Some(&Atomic::DateTime(value, _)) = args.atomic(0) else { return Ok(Seq::EMPTY) };
    let implicit = context.statics().rules.zone;
    let local = civil_time::in_zone(args.str(1), value, implicit).ok_or_else(|| {
        Error::new("FODT0003", format!("{} is no known time zone", quoted(args.str(1))))
            .with_help("write a name from the IANA database, such as Europe/Paris")
    })?;
    let value = value.adjust(value.zone.or(Some(implicit)))?.adjust(Some(local.zone))?;
    Ok(Atomic::DateTime(value, AtomicType::DateTime).into())
}

fn in_summer_time(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let Some(&Atomic::DateTime(value, _)) = args.atomic(0) else { return Ok(Seq::EMPTY) };
    let find = if args.str(1).len() == 2 { civil_time::in_country } else { civil_time::in_zone };
    Ok(Seq::optional(find(args.str(1), value, context.statics().rules.zone).map(|local| local.is_summer_time)))
}

/// A half is rounded toward zero, as in Saxon.
fn decimal_divide(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let (Some(dividend), Some(divisor), Some(scale)) = (args.atomic(0), args.atomic(1), args.integer(2)) else {
        return Ok(Seq::EMPTY);
    };
    if scale < 0 {
        return Err(Error::new(
            "FORG0001",
            format!("saxon:decimal-divide expects a scale of 0 or more, but found {scale}"),
        ));
    }
    let quotient = ArithmeticOp::Divide.apply(dividend, divisor, 0)?.to_decimal()?;
    Ok(quotient
        .round_dp_with_strategy(scale.try_into().unwrap_or(u32::MAX), RoundingStrategy::MidpointTowardZero)
        .into())
}

fn pause_tracing(paused: bool, context: &dyn Context) -> Result<Seq> {
    context.environment().tracing_paused.store(paused, Ordering::Relaxed);
    Ok(Seq::EMPTY)
}

fn record<const N: usize>(fields: [(&str, Seq); N]) -> Result<Seq> {
    Ok(Map::from_entries(fields.map(|(name, value)| (name.into(), value)))?.into())
}

fn controller(_: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let input = match context.input() {
        Err(absent) if absent.has_code("XPDY0002") => None,
        input => input?.as_node().and_then(|document| document.tree().origin().document_uri.clone()),
    };
    let class = context.environment().plan_class.get().copied();
    record([("input", Seq::optional(input.as_deref())), ("class", Seq::optional(class))])
}

fn configuration(_: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let (statics, resources) = (context.statics(), &context.environment().resources);
    let zone = Atomic::Duration(Duration::from_minutes(statics.rules.zone), AtomicType::DayTimeDuration);
    record([
        ("base-uri", Seq::optional(statics.base_uri.as_deref())),
        ("default-collation", statics.rules.collation.uri().into()),
        ("implicit-timezone", zone.into()),
        ("xpath-1.0-compatibility", statics.rules.compatible.into()),
        ("exact-comparison", statics.rules.exact.into()),
        ("allow-files", resources.files.into()),
        ("allow-environment", resources.environment.into()),
        ("allow-external", resources.read.external.into()),
        ("max-depth", resources.read.max_depth.into()),
        ("max-memory", context.environment().max_memory.into()),
    ])
}
