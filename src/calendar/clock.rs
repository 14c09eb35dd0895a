//! How far a series' clock is ahead of UTC.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::tz::{AmbiguousOffset, TimeZone};

use super::iso;
use crate::error::{Error, Result};
use crate::list::List;
use crate::numeric::order;

/// Offsets are in seconds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Clock {
    Unknown,
    /// The offset that the start was written with.
    Fixed(i32),
    Zone(Zone),
}

#[derive(Clone, Debug)]
pub(super) struct Zone {
    pub name: String,
    rules: TimeZone,
}

impl PartialEq for Zone {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl Clock {
    pub(super) fn zone(name: &str) -> Result<Self> {
        let cure = "give an IANA name, like Europe/Berlin, America/New_York or UTC";
        let rules = TimeZone::get(name).ok().filter(|rules| !rules.is_unknown());
        let rules = rules.ok_or_else(|| Error::unsupported(format!("the time zone \"{name}\""), cure))?;
        Ok(Self::Zone(Zone { name: rules.iana_name().unwrap_or(name).into(), rules }))
    }

    /// One with these `offsets` at these instants. Of the zones that have them, it is the first among those that most others agree
    /// with over the next two years. If there is none, it stays at the last offset.
    pub(super) fn with_offsets(offsets: &BTreeMap<i64, i32>) -> Self {
        let (&end, &last) = offsets.last_key_value().unwrap_or((&0, &0));
        if offsets.values().all(|&offset| offset == last) {
            return Self::Fixed(last);
        }
        let names = order::distinct(jiff::tz::db().available().map(|name| name.to_string()).list());
        let zones = names.iter().filter_map(|name| Self::zone(name).ok());
        let mut by_future = BTreeMap::<Vec<i32>, Vec<Self>>::new();
        for zone in
            zones.filter(|zone| offsets.iter().all(|(&instant, &offset)| zone.offset_at(instant) == offset))
        {
            by_future
                .entry((0..730).map(|day| zone.offset_at(end + day * iso::DAY)).collect())
                .or_default()
                .push(zone);
        }
        by_future
            .into_values()
            .max_by_key(Vec::len)
            .map_or(Self::Fixed(last), |mut zones| zones.swap_remove(0))
    }

    /// The offset at this many seconds since 1970 in UTC.
    pub(super) fn offset_at(&self, instant: i64) -> i32 {
        match self {
            Self::Unknown => 0,
            Self::Fixed(offset) => *offset,
            Self::Zone(zone) => {
                let nearest = if instant < 0 { Timestamp::MIN } else { Timestamp::MAX };
                zone.rules.to_offset(Timestamp::from_second(instant).unwrap_or(nearest)).seconds()
            }
        }
    }

    /// The offset when it shows `wall`. Where a change repeats or skips that time, it is the one before the change.
    pub(super) fn offset_showing(&self, wall: i64) -> i32 {
        let (Self::Zone(zone), Ok(time)) = (self, iso::date_time(wall)) else { return self.offset_at(wall) };
        match zone.rules.to_ambiguous_timestamp(time).offset() {
            AmbiguousOffset::Unambiguous { offset } => offset.seconds(),
            AmbiguousOffset::Gap { before, .. } | AmbiguousOffset::Fold { before, .. } => before.seconds(),
        }
    }

    /// What it shows at an instant.
    pub(super) fn wall(&self, instant: i64) -> i64 {
        instant + i64::from(self.offset_at(instant))
    }

    /// The instant at which it first shows `wall`. `None` if it skips that time.
    pub(super) fn instant(&self, wall: i64) -> Option<i64> {
        Some(wall - i64::from(self.offset_showing(wall))).filter(|&instant| self.wall(instant) == wall)
    }
}
