//! The components of durations, dates and times, and their time zones.

use super::{Args, Context, FunctionDef, function};
use crate::model::{Atomic, AtomicType, DateTime, Duration, Error, Result, Seq};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:years-from-duration($arg as xs:duration?) as xs:integer?", |args, _| {
            of_duration(args, |span| (span.months() / 12).into())
        })
        .alias("fn:get-years-from-yearMonthDuration"),
        function("fn:months-from-duration($arg as xs:duration?) as xs:integer?", |args, _| {
            of_duration(args, |span| (span.months() % 12).into())
        })
        .alias("fn:get-months-from-yearMonthDuration"),
        function("fn:days-from-duration($arg as xs:duration?) as xs:integer?", |args, _| {
            of_duration(args, |span| (span.nanos() / Duration::DAY).into())
        })
        .alias("fn:get-days-from-dayTimeDuration"),
        function("fn:hours-from-duration($arg as xs:duration?) as xs:integer?", |args, _| {
            of_duration(args, |span| (span.nanos() / Duration::HOUR % 24).into())
        })
        .alias("fn:get-hours-from-dayTimeDuration"),
        function("fn:minutes-from-duration($arg as xs:duration?) as xs:integer?", |args, _| {
            of_duration(args, |span| (span.nanos() / Duration::MINUTE % 60).into())
        })
        .alias("fn:get-minutes-from-dayTimeDuration"),
        function("fn:seconds-from-duration($arg as xs:duration?) as xs:decimal?", |args, _| {
            of_duration(args, |span| span.seconds_component().into())
        })
        .alias("fn:get-seconds-from-dayTimeDuration"),
        function("fn:year-from-dateTime($arg as xs:dateTime?) as xs:integer?", year).alias("fn:get-year-from-dateTime"),
        function("fn:month-from-dateTime($arg as xs:dateTime?) as xs:integer?", month)
            .alias("fn:get-month-from-dateTime"),
        function("fn:day-from-dateTime($arg as xs:dateTime?) as xs:integer?", day).alias("fn:get-day-from-dateTime"),
        function("fn:hours-from-dateTime($arg as xs:dateTime?) as xs:integer?", hours)
            .alias("fn:get-hours-from-dateTime"),
        function("fn:minutes-from-dateTime($arg as xs:dateTime?) as xs:integer?", minutes)
            .alias("fn:get-minutes-from-dateTime"),
        function("fn:seconds-from-dateTime($arg as xs:dateTime?) as xs:decimal?", seconds)
            .alias("fn:get-seconds-from-dateTime"),
        function("fn:timezone-from-dateTime($arg as xs:dateTime?) as xs:dayTimeDuration?", timezone),
        function("fn:year-from-date($arg as xs:date?) as xs:integer?", year).alias("fn:get-year-from-date"),
        function("fn:month-from-date($arg as xs:date?) as xs:integer?", month).alias("fn:get-month-from-date"),
        function("fn:day-from-date($arg as xs:date?) as xs:integer?", day).alias("fn:get-day-from-date"),
        function("fn:timezone-from-date($arg as xs:date?) as xs:dayTimeDuration?", timezone),
        function("fn:hours-from-time($arg as xs:time?) as xs:integer?", hours).alias("fn:get-hours-from-time"),
        function("fn:minutes-from-time($arg as xs:time?) as xs:integer?", minutes).alias("fn:get-minutes-from-time"),
        function("fn:seconds-from-time($arg as xs:time?) as xs:decimal?", seconds).alias("fn:get-seconds-from-time"),
        function("fn:timezone-from-time($arg as xs:time?) as xs:dayTimeDuration?", timezone),
        function(
            "fn:adjust-dateTime-to-timezone($arg as xs:dateTime?, \
             $timezone as xs:dayTimeDuration? := implicit-timezone()) as xs:dateTime?",
            adjust,
        )
        .alias("fn:add-timezone-to-dateTime"),
        function(
            "fn:adjust-date-to-timezone($arg as xs:date?, \
             $timezone as xs:dayTimeDuration? := implicit-timezone()) as xs:date?",
            adjust,
        )
        .alias("fn:add-timezone-to-date"),
        function(
            "fn:adjust-time-to-timezone($arg as xs:time?, \
             $timezone as xs:dayTimeDuration? := implicit-timezone()) as xs:time?",
            adjust,
        )
        .alias("fn:add-timezone-to-time"),
        function("fn:dateTime($date as xs:date?, $time as xs:time?) as xs:dateTime?", combine),
    ]
}

fn of_duration(args: &Args<'_>, component: fn(Duration) -> Seq) -> Result<Seq> {
    Ok(if let Some(Atomic::Duration(span, _)) = args.atomic(0) { component(*span) } else { Seq::EMPTY })
}

/// An argument of any date or time type.
pub(super) fn moment(args: &Args<'_>, index: usize) -> Option<DateTime> {
    if let Atomic::DateTime(value, _) = args.atomic(index)? { Some(*value) } else { None }
}

fn year(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).map(|at| at.year)))
}

fn month(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).map(|at| i32::from(at.month))))
}

fn day(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).map(|at| i32::from(at.day))))
}

fn hours(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).map(|at| i32::from(at.hour))))
}

fn minutes(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).map(|at| i32::from(at.minute))))
}

fn seconds(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).map(DateTime::seconds_component)))
}

fn timezone(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(moment(args, 0).and_then(|at| at.zone).map(zone_as_duration)))
}

pub(super) fn zone_as_duration(zone: i16) -> Atomic {
    Atomic::Duration(Duration::from_minutes(zone), AtomicType::DayTimeDuration)
}

fn adjust(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    Ok(Seq::optional(adjusted(args, context)?.map(|(value, kind)| Atomic::DateTime(value, kind))))
}

/// The first argument in the zone that the second gives, with its type.
pub(super) fn adjusted(args: &Args<'_>, context: &dyn Context) -> Result<Option<(DateTime, AtomicType)>> {
    let zone = match args.atomic(1) {
        Some(written @ Atomic::Duration(offset, _)) => {
            let minutes = offset.nanos() / Duration::MINUTE;
            if offset.nanos() % Duration::MINUTE != 0 || minutes.abs() > DateTime::MAX_ZONE.into() {
                let message = format!("a time zone is whole minutes up to 14 hours from UTC, but found {written}");
                return Err(Error::new("FODT0003", message));
            }
            Some(minutes as i16)
        }
        _ => (!args.has(1)).then_some(context.statics().rules.zone),
    };
    let Some(Atomic::DateTime(value, kind)) = args.atomic(0) else { return Ok(None) };
    Ok(Some((value.adjust(zone)?.restrict(*kind), kind.primitive())))
}

fn combine(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let (Some(date), Some(time)) = (moment(args, 0), moment(args, 1)) else { return Ok(Seq::EMPTY) };
    if date.zone.zip(time.zone).is_some_and(|(one, other)| one != other) {
        let (date, time) = (args.seq(0).describe(), args.seq(1).describe());
        return Err(Error::new("FORG0008", format!("fn:dateTime found different time zones in {date} and {time}")));
    }
    let combined =
        DateTime { year: date.year, month: date.month, day: date.day, zone: date.zone.or(time.zone), ..time };
    Ok(Atomic::DateTime(combined, AtomicType::DateTime).into())
}
