//! The pictures of `format-dateTime`, `format-date` and `format-time` (F&O 9.8), in English.

use super::numbering::{Case, Digits, Numbering, has_digit};
use super::words::ordinal_suffix;
use crate::model::lexical::is_space;
use crate::model::{AtomicType, DateTime, Duration, Error, Result};

pub(super) const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
pub(super) const DAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// Keeps the result in proportion to the picture.
const MAX_PADDING: usize = 1000;

pub(super) struct DatePicture(Vec<Part>);

enum Part {
    Literal(String),
    Marker(Marker),
}

/// `[Y0001o,2-4]`: a component, how to present it, a modifier of that, and a width.
struct Marker {
    component: char,
    presentation: Presentation,
    modifier: Option<char>,
    width: Option<(usize, usize)>,
}

enum Presentation {
    Number(Numbering),
    Name(Case),
    /// A time zone as one letter.
    Military,
}

/// What is formatted.
pub(super) struct Moment<'a> {
    pub value: DateTime,
    pub kind: AtomicType,
    /// Such as `CET`, if the place is known.
    pub zone_name: Option<&'a str>,
    pub is_iso: bool,
}

impl DatePicture {
    pub fn parse(picture: &str) -> Result<Self> {
        let invalid = |cause: &str| Error::new("FOFD1340", format!("invalid date picture \"{picture}\": {cause}"));
        let (mut parts, mut rest) = (Vec::new(), picture);
        while let Some(at) = rest.find(['[', ']']) {
            if rest[at..].starts_with("[[") || rest[at..].starts_with("]]") {
                parts.push(Part::Literal(rest[..=at].into()));
                rest = &rest[at + 2..];
                continue;
            }
            let (marker, after) = rest[at..]
                .strip_prefix('[')
                .and_then(|inside| inside.split_once(']'))
                .ok_or_else(|| invalid("a bracket has no partner; write it twice for the character"))?;
            parts.push(Part::Literal(rest[..at].into()));
            let parsed = Marker::parse(&marker.replace(is_space, ""));
            parts.push(Part::Marker(parsed.map_err(|cause| invalid(&format!("in [{marker}], {cause}")))?));
            rest = after;
        }
        parts.push(Part::Literal(rest.into()));
        Ok(Self(parts))
    }

    pub fn write(&self, moment: &Moment, out: &mut String) -> Result<()> {
        for part in &self.0 {
            match part {
                Part::Literal(text) => out.push_str(text),
                Part::Marker(marker) => marker.write(moment, out)?,
            }
        }
        Ok(())
    }
}

impl Marker {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let mut chars = text.chars();
        let component = chars.next().filter(|c| "YMDdFWwHhPmsfZzCE".contains(*c));
        let component = component.ok_or("the component must be one of Y M D d F W w H h P m s f Z z C E")?;
        let (mut token, mut width, mut modifier) = (chars.as_str(), None, None);
        if let Some((before, widths)) = token.rsplit_once(',') {
            (token, width) =
                (before, Some(parse_width(widths).ok_or("the width must be as in `,2`, `,2-4` or `,*-4`")?));
        }
        if let Some(before) = token.strip_suffix(['a', 't', 'c', 'o']).filter(|before| !before.is_empty()) {
            (token, modifier) = (before, token.chars().next_back());
        }
        let default = match component {
            'F' | 'P' | 'C' | 'E' => "n",
            'm' | 's' => "01",
            'Z' | 'z' => "01:01",
            _ => "1",
        };
        let presentation = match Presentation::parse(token, component)? {
            Some(presentation) => presentation,
            None => Presentation::parse(default, component)?.ok_or("the component has no presentation")?,
        };
        Ok(Self { component, presentation, modifier, width })
    }

    fn write(&self, moment: &Moment, out: &mut String) -> Result<()> {
        let (value, component) = (moment.value, self.component);
        let lacking = match moment.kind {
            AtomicType::Date => "HhPmsf",
            AtomicType::Time => "YMDdFWwE",
            _ => "",
        };
        if lacking.contains(component) {
            return Err(Error::new("FOFD1350", format!("an {} has no component [{component}]", moment.kind)));
        }
        let start = out.len();
        match (component, &self.presentation) {
            ('Z' | 'z', _) => self.write_zone(moment, out),
            ('f', Presentation::Number(Numbering::Decimal(digits))) => self.write_fraction(value.nanos, digits, out),
            (_, Presentation::Number(numbering)) => self.write_number(self.number(value)?, numbering, out),
            (_, Presentation::Name(case)) => case.write(self.abbreviate(self.name(moment)), out),
            (_, Presentation::Military) => {}
        }
        if out.len() > start {
            out.extend(std::iter::repeat_n(' ', self.min_width().saturating_sub(out[start..].chars().count())));
        }
        Ok(())
    }

    fn min_width(&self) -> usize {
        self.width.map_or(1, |(min, _)| min)
    }

    fn max_width(&self) -> usize {
        self.width.map_or(usize::MAX, |(_, max)| max)
    }

    fn number(&self, value: DateTime) -> Result<u32> {
        // A week belongs to the year and the month of its Thursday.
        let thursday = || value.add_nanos((3 - i128::from(weekday(value))) * Duration::DAY);
        Ok(match self.component {
            'Y' => value.year.unsigned_abs(),
            'M' => value.month.into(),
            'D' => value.day.into(),
            'd' => day_of_year(value),
            'F' => u32::from(weekday(value)) + 1,
            'W' => day_of_year(thursday()?).div_ceil(7),
            'w' => thursday()?.day.div_ceil(7).into(),
            'H' => value.hour.into(),
            'h' => ((value.hour + 11) % 12 + 1).into(),
            'm' => value.minute.into(),
            _ => value.second.into(),
        })
    }

    fn write_number(&self, mut number: u32, numbering: &Numbering, out: &mut String) {
        if self.component == 'Y' {
            let kept_digits = match numbering {
                Numbering::Decimal(digits) if self.max_width() == usize::MAX && digits.signs() > 1 => digits.signs(),
                _ => self.max_width(),
            };
            number = if kept_digits < 10 { number % 10_u32.pow(kept_digits as u32) } else { number };
        }
        let ordinal = self.modifier == Some('o');
        let Numbering::Decimal(digits) = numbering else { return numbering.write(number.into(), ordinal, out) };
        digits.write(number.into(), digits.mandatory.max(self.min_width()), out);
        if ordinal {
            out.push_str(ordinal_suffix(number.into()));
        }
    }

    /// The digits are cut off and never rounded, so that they cannot carry into the seconds.
    fn write_fraction(&self, nanos: u32, pattern: &Digits, out: &mut String) {
        let is_bounded = self.width.is_some() || pattern.signs() == 1;
        let most = if is_bounded { self.max_width().max(pattern.signs()) } else { pattern.signs() };
        let digits = format!("{nanos:09}");
        let digits = digits[..most.min(9)].trim_end_matches('0').as_bytes();
        pattern.grouping.write_fraction(digits, pattern.mandatory.max(self.min_width()), pattern.zero, out);
    }

    fn name(&self, moment: &Moment) -> &'static str {
        let value = moment.value;
        match (self.component, moment.is_iso) {
            ('M', _) => MONTHS[usize::from(value.month) - 1],
            ('F', _) => DAYS[usize::from(weekday(value))],
            ('P', _) if value.hour < 12 => "am",
            ('P', _) => "pm",
            ('C', true) => "iso",
            ('E', true) if value.year < 0 => "-",
            ('E', true) => "",
            ('E', false) if value.year <= 0 => "bc",
            _ => "ad",
        }
    }

    fn abbreviate(&self, name: &'static str) -> &'static str {
        if name.len() > self.max_width() { &name[..self.max_width().min(3)] } else { name }
    }

    fn write_zone(&self, moment: &Moment, out: &mut String) {
        let zone = moment.value.zone;
        let digits = match &self.presentation {
            Presentation::Military => match military_letter(zone) {
                Some(letter) => return out.push(letter),
                None => None,
            },
            Presentation::Name(case) => match moment.zone_name.or((zone == Some(0)).then_some("GMT")) {
                Some(name) => return case.write(&name.to_lowercase(), out),
                None => None,
            },
            Presentation::Number(Numbering::Decimal(digits)) => Some(digits),
            Presentation::Number(_) => None,
        };
        let Some(zone) = zone else { return };
        if zone == 0 && self.modifier == Some('t') {
            return out.push('Z');
        }
        out.push_str(if self.component == 'z' { "GMT" } else { "" });
        out.push(if zone < 0 { '-' } else { '+' });
        let (hours, minutes) = (u128::from(zone.unsigned_abs() / 60), u128::from(zone.unsigned_abs() % 60));
        match digits {
            Some(digits) if digits.signs() > 2 || !digits.grouping.is_empty() => {
                digits.write(hours * 100 + minutes, digits.mandatory.max(3), out);
            }
            Some(digits) => {
                digits.write(hours, digits.mandatory, out);
                if minutes != 0 {
                    out.push(':');
                    digits.write(minutes, 2, out);
                }
            }
            None => out.push_str(&format!("{hours:02}:{minutes:02}")),
        }
    }
}

impl Presentation {
    /// None for a token that does not suit the component.
    fn parse(token: &str, component: char) -> Result<Option<Self>, &'static str> {
        let (is_zone, is_number) = ("Zz".contains(component), !"PCE".contains(component));
        let name = |case| (is_zone || "MFPCE".contains(component)).then_some(Self::Name(case));
        Ok(match token {
            "N" => name(Case::Upper),
            "n" => name(Case::Lower),
            "Nn" => name(Case::Title),
            "Z" if is_zone => Some(Self::Military),
            _ if component == 'f' && has_digit(token) => {
                Some(Self::Number(Numbering::Decimal(Digits::for_fraction(token)?)))
            }
            _ if component == 'f' || !is_number => None,
            _ => Numbering::parse(token)?.map(Self::Number),
        })
    }
}

fn parse_width(text: &str) -> Option<(usize, usize)> {
    let bound = |text: &str, open| match text {
        "*" => Some(open),
        _ => text.parse().ok().filter(|_| !text.starts_with('+')),
    };
    let (min, max) = text.split_once('-').unwrap_or((text, "*"));
    let (min, max) = (bound(min, 1)?, bound(max, usize::MAX)?);
    (1..=max.min(MAX_PADDING)).contains(&min).then_some((min, max))
}

/// From 0 for Monday.
fn weekday(value: DateTime) -> u8 {
    (value.days_since_epoch() + 3).rem_euclid(7) as u8
}

fn day_of_year(value: DateTime) -> u32 {
    (value.days_since_epoch() - DateTime { month: 1, day: 1, ..value }.days_since_epoch()) as u32 + 1
}

fn military_letter(zone: Option<i16>) -> Option<char> {
    const FROM_WEST: &str = "YXWVUTSRQPONZABCDEFGHIKLM";
    let Some(zone) = zone else { return Some('J') };
    FROM_WEST.chars().nth(usize::try_from(zone / 60 + 12).ok()?).filter(|_| zone % 60 == 0)
}
