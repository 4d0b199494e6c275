//! Functions that report the focus, the clock and the static context.

use super::dates::zone_as_duration;
use super::{Context, FunctionDef, Idiom, function};
use crate::model::{Atomic, AtomicType, DateTime, Result, Seq};

pub(super) fn rows() -> Vec<FunctionDef> {
    vec![
        function("fn:position() as xs:integer", |_, context| context.position().map(Seq::from))
            .focus()
            .is(Idiom::Position),
        function("fn:last() as xs:integer", |_, context| context.size().map(Seq::from)).focus().is(Idiom::Last),
        function("fn:current-dateTime() as xs:dateTimeStamp", |_, context| now(context, AtomicType::DateTimeStamp))
            .at_run_time(),
        function("fn:current-date() as xs:date", |_, context| now(context, AtomicType::Date)).at_run_time(),
        function("fn:current-time() as xs:time", |_, context| now(context, AtomicType::Time)).at_run_time(),
        function("fn:implicit-timezone() as xs:dayTimeDuration", |_, context| {
            Ok(zone_as_duration(context.statics().rules.zone).into())
        }),
        function("fn:default-collation() as xs:string", |_, context| {
            Ok(context.statics().rules.collation.uri().into())
        }),
        function("fn:default-language() as xs:language", |_, _| {
            Ok(Atomic::String("en".into(), AtomicType::Language).into())
        }),
        function("fn:static-base-uri() as xs:anyURI?", |_, context| {
            Ok(Seq::optional(context.statics().base_uri.as_deref().map(|uri| Atomic::AnyUri(uri.into()))))
        }),
    ]
}

fn now(context: &dyn Context, kind: AtomicType) -> Result<Seq> {
    let now = DateTime::from_instant(context.environment().now, context.statics().rules.zone)?;
    Ok(Atomic::DateTime(now.restrict(kind), kind).into())
}
