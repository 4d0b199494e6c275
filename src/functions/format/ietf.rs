//! Dates as mail and HTTP write them (F&O 9.9): `Wed, 06 Jun 1994 07:29:35 GMT`, and the older forms.

use super::date::{DAYS, MONTHS};
use crate::model::lexical::is_space;
use crate::model::{DateTime, Duration};

/// Hours ahead of UTC.
const ZONES: [(&str, i16); 11] = [
    ("utc", 0),
    ("ut", 0),
    ("gmt", 0),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

/// input ::= S? (dayname ','? S)? (daynum dsep month dsep year S time | month dsep daynum S time S year) S?
pub(super) fn parse(text: &str) -> Option<DateTime> {
    let mut input = Input(text);
    let mut value = DateTime::REFERENCE;
    input.space();
    if DAYS.iter().any(|day| input.eat(day) || input.eat(&day[..3])) {
        input.eat(",");
        input.space()?;
    }
    if let Some(month) = input.month() {
        value.month = month;
        input.separator()?;
        value.day = input.number(1)?;
        input.space()?;
        input.time(&mut value)?;
        input.space()?;
        value.year = input.year()?;
    } else {
        value.day = input.number(1)?;
        input.separator()?;
        value.month = input.month()?;
        input.separator()?;
        value.year = input.year()?;
        input.space()?;
        input.time(&mut value)?;
    }
    input.space();
    let ends_day = (value.hour, value.minute, value.second, value.nanos) == (24, 0, 0, 0);
    let (hour, shift) = if ends_day { (0, Duration::DAY) } else { (value.hour, 0) };
    let value = DateTime { hour, ..value };
    (input.0.is_empty() && value.is_valid()).then(|| value.add_nanos(shift).ok())?
}

/// What is left to read.
#[derive(Clone, Copy)]
struct Input<'a>(&'a str);

impl<'a> Input<'a> {
    /// In either case.
    fn eat(&mut self, word: &str) -> bool {
        let found = self.0.split_at_checked(word.len()).filter(|(head, _)| head.eq_ignore_ascii_case(word));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn take_while(&mut self, wanted: fn(char) -> bool) -> &'a str {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.len() - self.0.trim_start_matches(wanted).len());
        taken
    }

    fn space(&mut self) -> Option<()> {
        (!self.take_while(is_space).is_empty()).then_some(())
    }

    fn digits(&mut self) -> &'a str {
        self.take_while(|c| c.is_ascii_digit())
    }

    /// Of at most two digits.
    fn number(&mut self, min_digits: usize) -> Option<u8> {
        Some(self.digits()).filter(|digits| (min_digits..=2).contains(&digits.len()))?.parse().ok()
    }

    /// dsep ::= S | S? '-' S?
    fn separator(&mut self) -> Option<()> {
        let spaced = self.space();
        self.eat("-").then(|| _ = self.space()).or(spaced)
    }

    fn month(&mut self) -> Option<u8> {
        (1..).zip(MONTHS).find(|(_, name)| self.eat(&name[..3])).map(|(month, _)| month)
    }

    fn year(&mut self) -> Option<i32> {
        let digits = self.digits();
        let century = match digits.len() {
            2 => 1900,
            4 => 0,
            _ => return None,
        };
        Some(century + digits.parse::<i32>().ok()?)
    }

    /// time ::= hours ':' minutes (':' seconds)? (S? timezone)?
    fn time(&mut self, value: &mut DateTime) -> Option<()> {
        value.hour = self.number(1)?;
        value.minute = self.eat(":").then(|| self.number(2))??;
        if self.eat(":") {
            value.second = self.number(2)?;
            if self.eat(".") {
                let digits = Some(self.digits()).filter(|digits| !digits.is_empty())?;
                value.nanos = format!("{digits:0<9.9}").parse().ok()?;
            }
        }
        value.zone = Some(self.optional(Self::zone).unwrap_or(0));
        Some(())
    }

    /// Reads white space and a part, or neither.
    fn optional<T>(&mut self, part: fn(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        ahead.space();
        part(&mut ahead).inspect(|_| *self = ahead)
    }

    /// timezone ::= tzname | ('+' | '-') hours ':'? minutes? (S? '(' S? tzname S? ')')?
    fn zone(&mut self) -> Option<i16> {
        let Some((_, sign)) = [("+", 1), ("-", -1)].into_iter().find(|(sign, _)| self.eat(sign)) else {
            return self.zone_name();
        };
        let digits = self.digits();
        let (hours, minutes) = match digits.len() {
            1 | 2 if self.eat(":") => (digits, self.digits()),
            1 | 2 => (digits, ""),
            3 | 4 => digits.split_at(digits.len() - 2),
            _ => return None,
        };
        let minutes = if minutes.is_empty() { 0 } else { Input(minutes).number(2).filter(|minutes| *minutes < 60)? };
        let offset = hours.parse::<i16>().ok()? * 60 + i16::from(minutes);
        self.optional(|comment| {
            comment.eat("(").then(|| comment.optional(Self::zone_name))??;
            comment.space();
            comment.eat(")").then_some(())
        });
        (offset <= DateTime::MAX_ZONE).then_some(sign * offset)
    }

    fn zone_name(&mut self) -> Option<i16> {
        ZONES.into_iter().find(|(name, _)| self.eat(name)).map(|(_, hours)| hours * 60)
    }
}
