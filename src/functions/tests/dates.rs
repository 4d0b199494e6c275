use std::sync::Arc;

use crate::functions::testing::{check, check_in};
use crate::functions::{Environment, Statics};
use crate::model::{Duration, Rules};

#[test]
fn components() {
    check(&[
        ("xs:duration('-P15M') ! (years-from-duration(.), months-from-duration(.))", "-1|-3"),
        (
            "xs:duration('PT50H61M') ! (days-from-duration(.), hours-from-duration(.), minutes-from-duration(.))",
            "2|3|1",
        ),
        ("seconds-from-duration(xs:duration('-PT61.5S')), seconds-from-time(xs:time('10:20:30.25'))", "-1.5|30.25"),
        ("xs:date('-0044-03-15') ! (year-from-date(.), month-from-date(.), day-from-date(.))", "-44|3|15"),
        ("xs:dateTime('1999-12-31T24:00:00') ! (year-from-dateTime(.), hours-from-dateTime(.))", "2000|0"),
        ("timezone-from-time(xs:time('10:00:00-05:30')), timezone-from-date(xs:date('2024-01-01'))", "-PT5H30M"),
        ("dateTime(xs:date('2024-02-29'), xs:time('10:00:00Z'))", "2024-02-29T10:00:00Z"),
        ("dateTime(xs:date('2024-02-29+01:00'), xs:time('10:00:00Z'))", "FORG0008"),
    ]);
}

#[test]
fn zones_and_the_clock() {
    let statics = Statics { rules: Rules { zone: -300, ..Rules::default() }, ..Statics::default() };
    let cases = [
        (
            "current-dateTime(), current-date(), current-time()",
            "1969-12-31T20:00:00-05:00|1969-12-31-05:00|20:00:00-05:00",
        ),
        ("implicit-timezone()", "-PT5H"),
        ("adjust-dateTime-to-timezone(xs:dateTime('2002-03-07T02:00:00Z'))", "2002-03-06T21:00:00-05:00"),
        ("adjust-date-to-timezone(xs:date('2002-03-07-07:00'), xs:dayTimeDuration('-PT10H'))", "2002-03-06-10:00"),
        (
            "adjust-time-to-timezone(xs:time('10:00:00')), adjust-time-to-timezone(xs:time('10:00:00Z'), ())",
            "10:00:00-05:00|10:00:00",
        ),
        ("adjust-time-to-timezone(xs:time('10:00:00'), xs:dayTimeDuration('PT15H'))", "FODT0003"),
    ];
    check_in(&statics, &Arc::new(Environment { now: Duration::HOUR, ..Environment::default() }), &cases);
}
