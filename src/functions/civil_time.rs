//! What clocks show in a place, by the IANA time zone database.

use crate::model::DateTime;

pub(super) struct CivilTime {
    /// Minutes ahead of UTC.
    pub zone: i16,
    /// Such as `CEST`.
    pub abbreviation: String,
    pub is_summer_time: bool,
}

/// In a zone such as `Europe/Paris`. None if the database lacks it.
#[cfg(feature = "time-zones")]
pub(super) fn in_zone(name: &str, value: DateTime, implicit_zone: i16) -> Option<CivilTime> {
    // The database has no rules that far back, and far ahead they repeat with the calendar.
    let year = if value.year.abs_diff(0) > 9000 { value.year.signum() * 8000 + value.year % 400 } else { value.year };
    let instant = jiff::Timestamp::from_nanosecond(DateTime { year, ..value }.instant(implicit_zone)).ok()?;
    let zone = jiff::tz::TimeZone::get(name).ok()?;
    let info = zone.to_offset_info(instant);
    Some(CivilTime {
        zone: i16::try_from(info.offset().seconds() / 60).ok()?.clamp(-DateTime::MAX_ZONE, DateTime::MAX_ZONE),
        abbreviation: info.abbreviation().into(),
        is_summer_time: info.dst().is_dst(),
    })
}

#[cfg(not(feature = "time-zones"))]
pub(super) fn in_zone(_name: &str, _value: DateTime, _implicit_zone: i16) -> Option<CivilTime> {
    None
}

/// In a country such as `us`: in the first of its zones that has the value's offset, or else in its first.
pub(super) fn in_country(code: &str, value: DateTime, implicit_zone: i16) -> Option<CivilTime> {
    static TABLE: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
        let folder = std::env::var_os("TZDIR").unwrap_or_else(|| "/usr/share/zoneinfo".into());
        std::fs::read_to_string(std::path::Path::new(&folder).join("zone.tab")).unwrap_or_default()
    });
    let rows = TABLE.lines().filter_map(|row| row.split_once('\t'));
    let zones = rows.filter(|(country, _)| country.eq_ignore_ascii_case(code));
    let times = zones.filter_map(|(_, fields)| in_zone(fields.split('\t').nth(1)?, value, implicit_zone));
    times.min_by_key(|time| Some(time.zone) != value.zone)
}
