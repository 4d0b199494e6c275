//! Numbers and dates as text, by a picture that is parsed once.

mod date;
mod decimal_format;
mod ietf;
mod integer;
mod number;
mod numbering;
#[cfg(test)]
mod tests;
mod words;

use date::{DatePicture, Moment};
pub(crate) use decimal_format::DecimalFormat;
use integer::IntegerPicture;
use number::{Number, NumberPicture};

use super::{Args, Context, FunctionDef, Statics, civil_time, function};
use crate::model::{Atomic, AtomicType, Error, Result, Seq, lexical, quoted};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function(
            "fn:format-integer($value as xs:integer?, $picture as xs:string, $language as xs:string? := ()) \
             as xs:string",
            |args, _| {
                let picture = args.prepared(&[1], || IntegerPicture::parse(args.str(1)))?;
                Ok(args.integer(0).map(|value| picture.format(value)).unwrap_or_default().into())
            },
        ),
        function(
            "fn:format-number($value as xs:numeric?, $picture as xs:string, $decimal-format as xs:string? := ()) \
             as xs:string",
            format_number,
        ),
        function("fn:format-dateTime($value as xs:dateTime?, $picture as xs:string) as xs:string?", format_date),
        function(
            "fn:format-dateTime($value as xs:dateTime?, $picture as xs:string, $language as xs:string?, \
             $calendar as xs:string?, $place as xs:string?) as xs:string?",
            format_date,
        ),
        function("fn:format-date($value as xs:date?, $picture as xs:string) as xs:string?", format_date),
        function(
            "fn:format-date($value as xs:date?, $picture as xs:string, $language as xs:string?, \
             $calendar as xs:string?, $place as xs:string?) as xs:string?",
            format_date,
        ),
        function("fn:format-time($value as xs:time?, $picture as xs:string) as xs:string?", format_date),
        function(
            "fn:format-time($value as xs:time?, $picture as xs:string, $language as xs:string?, \
             $calendar as xs:string?, $place as xs:string?) as xs:string?",
            format_date,
        ),
        function("fn:parse-ietf-date($value as xs:string?) as xs:dateTime?", parse_ietf_date),
    ]
}

fn format_number(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let picture = args.prepared(&[1, 2], || {
        NumberPicture::parse(args.str(1), &decimal_format(args.text(2).map(|name| &**name), context.statics())?)
    })?;
    let number = match args.atomic(0) {
        Some(Atomic::Integer(value, _)) => Number::Exact(*value, 0),
        Some(Atomic::Decimal(value)) => Number::Exact(value.mantissa(), value.scale()),
        Some(Atomic::Float(value)) => Number::Float(*value),
        _ => Number::Double(args.double(0).unwrap_or(f64::NAN)),
    };
    Ok(picture.format(number).into())
}

fn decimal_format(name: Option<&str>, statics: &Statics) -> Result<DecimalFormat> {
    let named = |wanted| statics.decimal_formats.iter().rfind(|(name, _)| *name == wanted).map(|(_, it)| it.clone());
    let Some(name) = name else { return Ok(named(None).unwrap_or_default()) };
    let found = statics.rules.namespaces.resolve_eqname(name, "").ok().and_then(|name| named(Some(name)));
    found.ok_or_else(|| Error::new("FODF1280", format!("there is no decimal format {}", quoted(name))))
}

/// What is written for a calendar that was asked for. We have only the Gregorian one.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Calendar {
    Christian,
    Iso,
    Other,
}

impl Calendar {
    fn named(name: &str, statics: &Statics) -> Result<Self> {
        const DESIGNATORS: &str = "AH AME AM AP AS BE CB CE CL CS EE FE JE KE KY ME MS NS OS RS SE SH SS TE VE VS";
        let unknown = || Error::new("FOFD1340", format!("{} is not the name of a calendar", quoted(name)));
        let name = statics.rules.namespaces.resolve_eqname(name, "").map_err(|_| unknown())?;
        match (name.uri(), name.local()) {
            ("", "AD") => Ok(Self::Christian),
            ("", "ISO") => Ok(Self::Iso),
            ("", local) if !DESIGNATORS.split(' ').any(|known| known == local) => Err(unknown()),
            _ => Ok(Self::Other),
        }
    }
}

fn format_date(args: &Args<'_>, context: &mut dyn Context) -> Result<Seq> {
    let Some(&Atomic::DateTime(mut value, kind)) = args.atomic(0) else { return Ok(Seq::EMPTY) };
    let picture = args.prepared(&[1], || DatePicture::parse(args.str(1)))?;
    let calendar = match args.str(3) {
        "" => Calendar::Christian,
        name => *args.prepared(&[3], || Calendar::named(name, context.statics()))?,
    };
    let local = args.text(4).zip(value.zone).and_then(|(place, zone)| civil_time::in_zone(place, value, zone));
    // A date is a day and not a moment, so it stays in its own zone.
    let local = local.filter(|local| kind != AtomicType::Date || value.zone == Some(local.zone));
    if let Some(local) = &local {
        value = value.adjust(Some(local.zone))?;
    }
    let mut out = String::with_capacity(32);
    if calendar == Calendar::Other {
        out.push_str("[Calendar: AD]");
    }
    let language = args.str(2).split('-').next().unwrap_or_default();
    if lexical::is_language(language) && !language.eq_ignore_ascii_case("en") {
        out.push_str("[Language: en]");
    }
    let zone_name = local.as_ref().map(|local| local.abbreviation.as_str());
    picture.write(&Moment { value, kind, zone_name, is_iso: calendar == Calendar::Iso }, &mut out)?;
    Ok(out.into())
}

fn parse_ietf_date(args: &Args<'_>, _: &mut dyn Context) -> Result<Seq> {
    let Some(text) = args.text(0) else { return Ok(Seq::EMPTY) };
    let value = ietf::parse(text).ok_or_else(|| {
        let example = "Wed, 06 Jun 1994 07:29:35 GMT";
        Error::new("FORG0010", format!("expected a date such as {example:?}, but found {}", quoted(text)))
    })?;
    Ok(Atomic::DateTime(value, AtomicType::DateTime).into())
}
