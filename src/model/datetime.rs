//! Dates and times in the proleptic Gregorian calendar of XML Schema 1.1, where year 0 is 1 BCE.

use std::fmt;

use rust_decimal::Decimal;

use super::lexical::{fraction_to_nanos, split_digits, write_nanos};
use super::{AtomicType, Duration, Error, Invalid, Result};

/// A value of any date or time type. Fields that its type lacks are those of 1972-01-01T00:00:00, a leap year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct DateTime {
    pub year: i32,
    pub month: u8,
    pub day: u8,
    pub hour: u8,
    pub minute: u8,
    pub second: u8,
    pub nanos: u32,
    /// Minutes ahead of UTC.
    pub zone: Option<i16>,
}

/// Which fields a type has.
#[derive(Clone, Copy)]
struct Shape {
    year: bool,
    month: bool,
    day: bool,
    time: bool,
}

impl Shape {
    fn of(kind: AtomicType) -> Self {
        use AtomicType::{Date, DateTime, DateTimeStamp, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
        let full = matches!(kind, DateTime | DateTimeStamp | Date);
        Self {
            year: full || matches!(kind, GYearMonth | GYear),
            month: full || matches!(kind, GYearMonth | GMonthDay | GMonth),
            day: full || matches!(kind, GMonthDay | GDay),
            time: matches!(kind, DateTime | DateTimeStamp | Time),
        }
    }

    /// What is written before the month, the day and the hour.
    fn separators(self) -> [&'static str; 3] {
        [if self.year { "-" } else { "--" }, if self.month { "-" } else { "---" }, if self.day { "T" } else { "" }]
    }
}

/// Days in 400 years, after which the calendar repeats.
const ERA: i64 = 146_097;
/// Days from 0000-03-01 to 1970-01-01.
const EPOCH: i64 = 719_468;

impl DateTime {
    pub const REFERENCE: Self =
        Self { year: 1972, month: 1, day: 1, hour: 0, minute: 0, second: 0, nanos: 0, zone: None };
    /// The largest offset of a time zone, in minutes.
    pub const MAX_ZONE: i16 = 14 * 60;

    /// The moment `nanos` after 1970-01-01T00:00:00Z, as a clock in `zone` shows it.
    pub fn from_instant(nanos: i128, zone: i16) -> Result<Self> {
        Self::from_clock(nanos + i128::from(zone) * Duration::MINUTE, Some(zone))
    }

    fn from_clock(nanos: i128, zone: Option<i16>) -> Result<Self> {
        // Years are counted from March, so that the leap day comes last.
        let days = nanos.div_euclid(Duration::DAY) + i128::from(EPOCH);
        let (era, day_of_era) = (days.div_euclid(ERA.into()), days.rem_euclid(ERA.into()) as i64);
        let year_of_era = (day_of_era - day_of_era / 1460 + day_of_era / 36_524 - day_of_era / (ERA - 1)) / 365;
        let day_of_year = day_of_era - (year_of_era * 365 + year_of_era / 4 - year_of_era / 100);
        let months = (day_of_year * 5 + 2) / 153;
        let year = era * 400 + i128::from(year_of_era) + i128::from(months >= 10);
        let time = nanos.rem_euclid(Duration::DAY);
        let seconds = (time / Duration::SECOND) as u32;
        Ok(Self {
            year: year.try_into().map_err(|_| Self::overflow())?,
            month: ((months + 2) % 12 + 1) as u8,
            day: (day_of_year - (months * 153 + 2) / 5 + 1) as u8,
            hour: (seconds / 3600) as u8,
            minute: (seconds / 60 % 60) as u8,
            second: (seconds % 60) as u8,
            nanos: (time % Duration::SECOND) as u32,
            zone,
        })
    }

    fn overflow() -> Error {
        Error::new("FODT0001", "the year does not fit in 32 bits")
    }

    /// Days from 1970-01-01 to its date.
    pub fn days_since_epoch(self) -> i64 {
        let year = i64::from(self.year) - i64::from(self.month <= 2);
        let year_of_era = year.rem_euclid(400);
        let day_of_year = ((i64::from(self.month) + 9) % 12 * 153 + 2) / 5 + i64::from(self.day) - 1;
        year.div_euclid(400) * ERA + year_of_era * 365 + year_of_era / 4 - year_of_era / 100 + day_of_year - EPOCH
    }

    /// Nanoseconds since 1970-01-01T00:00:00Z. A value with no zone is taken to be in `implicit_zone`.
    pub fn instant(self, implicit_zone: i16) -> i128 {
        self.clock() - i128::from(self.zone.unwrap_or(implicit_zone)) * Duration::MINUTE
    }

    fn clock(self) -> i128 {
        let minutes = (self.days_since_epoch() * 24 + i64::from(self.hour)) * 60 + i64::from(self.minute);
        i128::from(minutes * 60 + i64::from(self.second)) * Duration::SECOND + i128::from(self.nanos)
    }

    /// The seconds with their fraction.
    pub fn seconds_component(self) -> Decimal {
        Decimal::from_i128_with_scale(i128::from(self.second) * Duration::SECOND + i128::from(self.nanos), 9)
            .normalize()
    }

    /// Whether the day exists in its month and the time on a clock.
    pub fn is_valid(self) -> bool {
        (1..=12).contains(&self.month)
            && (1..=self.days_in_month()).contains(&self.day)
            && (self.hour < 24 && self.minute < 60 && self.second < 60)
    }

    fn days_in_month(self) -> u8 {
        match self.month {
            2 if self.year % 4 == 0 && (self.year % 100 != 0 || self.year % 400 == 0) => 29,
            2 => 28,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    /// A day that the new month lacks becomes its last.
    pub fn add_months(self, months: i128) -> Result<Self> {
        let months = i128::from(self.year) * 12 + i128::from(self.month) - 1 + months;
        let year = months.div_euclid(12).try_into().map_err(|_| Self::overflow())?;
        let moved = Self { year, month: months.rem_euclid(12) as u8 + 1, ..self };
        Ok(Self { day: self.day.min(moved.days_in_month()), ..moved })
    }

    pub fn add_nanos(self, nanos: i128) -> Result<Self> {
        Self::from_clock(self.clock() + nanos, self.zone)
    }

    /// The same moment in another zone. If either has no zone, the same clock reading.
    pub fn adjust(self, zone: Option<i16>) -> Result<Self> {
        match (self.zone, zone) {
            (Some(old), Some(new)) => Self::from_instant(self.instant(old), new),
            _ => Ok(Self { zone, ..self }),
        }
    }

    /// Only the fields that the type `kind` has.
    pub fn restrict(self, kind: AtomicType) -> Self {
        let shape = Shape::of(kind);
        let from = |kept| if kept { self } else { Self::REFERENCE };
        let (year, month, day) = (from(shape.year).year, from(shape.month).month, from(shape.day).day);
        Self { year, month, day, zone: self.zone, ..from(shape.time) }
    }

    pub(super) fn parse(text: &str, kind: AtomicType) -> Result<Self, Invalid> {
        let (mut value, year) = Self::read_fields(text, Shape::of(kind)).ok_or(Invalid::Syntax)?;
        let end_of_day = (value.hour, value.minute, value.second, value.nanos) == (24, 0, 0, 0);
        if end_of_day {
            value.hour = 0;
        }
        if let Some(year) = year {
            value.year = year.parse().map_err(|_| Invalid::Range)?;
        }
        if !value.is_valid() || kind == AtomicType::DateTimeStamp && value.zone.is_none() {
            return Err(Invalid::Syntax);
        }
        if end_of_day {
            value = value.add_nanos(Duration::DAY).map_err(|_| Invalid::Range)?.restrict(kind);
        }
        Ok(value)
    }

    /// The fields unchecked, and the year unread, since it may be too long.
    fn read_fields(text: &str, shape: Shape) -> Option<(Self, Option<&str>)> {
        let (mut value, mut year, mut rest) = (Self::REFERENCE, None, text);
        let [before_month, before_day, before_hour] = shape.separators();
        if shape.year {
            let (digits, after) = split_digits(text.strip_prefix('-').unwrap_or(text));
            if digits.len() < 4 || digits.len() > 4 && digits.starts_with('0') {
                return None;
            }
            (year, rest) = (Some(&text[..text.len() - after.len()]), after);
        }
        if shape.month {
            value.month = two_digits(&mut rest, before_month)?;
        }
        if shape.day {
            value.day = two_digits(&mut rest, before_day)?;
        }
        if shape.time {
            value.hour = two_digits(&mut rest, before_hour)?;
            value.minute = two_digits(&mut rest, ":")?;
            value.second = two_digits(&mut rest, ":")?;
            if let Some((digits, after)) = rest.strip_prefix('.').map(split_digits).filter(|split| !split.0.is_empty())
            {
                (value.nanos, rest) = (fraction_to_nanos(digits), after);
            }
        }
        if !rest.is_empty() {
            value.zone = Some(read_zone(rest)?);
        }
        Some((value, year))
    }

    pub(super) fn write(self, out: &mut fmt::Formatter<'_>, kind: AtomicType) -> fmt::Result {
        let shape = Shape::of(kind);
        let [before_month, before_day, before_hour] = shape.separators();
        if shape.year {
            write!(out, "{}{:04}", if self.year < 0 { "-" } else { "" }, self.year.unsigned_abs())?;
        }
        if shape.month {
            write!(out, "{before_month}{:02}", self.month)?;
        }
        if shape.day {
            write!(out, "{before_day}{:02}", self.day)?;
        }
        if shape.time {
            write!(out, "{before_hour}{:02}:{:02}:{:02}", self.hour, self.minute, self.second)?;
            write_nanos(out, self.nanos)?;
        }
        self.write_zone(out)
    }

    /// `Z`, an offset such as `-05:00`, or nothing.
    pub fn write_zone(self, out: &mut dyn fmt::Write) -> fmt::Result {
        match self.zone {
            None => Ok(()),
            Some(0) => out.write_str("Z"),
            Some(zone) => {
                write!(out, "{}{:02}:{:02}", if zone < 0 { '-' } else { '+' }, zone.abs() / 60, zone.abs() % 60)
            }
        }
    }
}

#[inline]
fn two_digits(text: &mut &str, separator: &str) -> Option<u8> {
    let (start, bytes) = (separator.len(), text.as_bytes());
    let &[tens @ b'0'..=b'9', ones @ b'0'..=b'9', ..] = bytes.get(start..)? else { return None };
    // Too short to be worth a call of `memcmp`.
    separator.bytes().zip(bytes).all(|(wanted, found)| wanted == *found).then_some(())?;
    *text = &text[start + 2..];
    Some((tens - b'0') * 10 + (ones - b'0'))
}

fn read_zone(mut text: &str) -> Option<i16> {
    if text == "Z" {
        return Some(0);
    }
    let (sign, separator) = if text.starts_with('-') { (-1, "-") } else { (1, "+") };
    let (hours, minutes) = (two_digits(&mut text, separator)?, two_digits(&mut text, ":")?);
    let offset = i16::from(hours) * 60 + i16::from(minutes);
    (text.is_empty() && minutes < 60 && offset <= DateTime::MAX_ZONE).then_some(sign * offset)
}
