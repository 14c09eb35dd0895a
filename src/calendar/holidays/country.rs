//! A country's holidays from its rules, with the days off that stand in for them.

use std::fmt;
use std::ops::Range;

use super::rule::{Rule, Weekend, When};
use super::sky;
use crate::calendar::days::{Weekday, civil, weekday};
use crate::error::{Error, Result};
use crate::list::List;
use crate::numeric::order;
use crate::watch;

const SATURDAY: u8 = Weekday::Saturday as u8;
const SUNDAY: u8 = Weekday::Sunday as u8;

pub(in crate::calendar) struct Country {
    pub code: &'static str,
    pub(super) rules: &'static [Rule],
    /// Whether two holidays on one day earn a day off as a weekend does, and never more than one.
    pub(super) makes_up_overlaps: bool,
}

impl PartialEq for Country {
    fn eq(&self, other: &Self) -> bool {
        self.code == other.code
    }
}

impl fmt::Debug for Country {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.code)
    }
}

#[derive(Clone, Copy)]
struct DayOff {
    day: i32,
    rule: &'static Rule,
}

fn count(days_off: &[DayOff], day: i32) -> usize {
    days_off.iter().filter(|off| off.day == day).count()
}

impl Country {
    /// Each name in the order of the rules, with its rising days in `range`.
    pub(in crate::calendar) fn holidays(&self, range: Range<i32>) -> Result<Vec<(&'static str, Vec<i32>)>> {
        let mut named: Vec<(&str, Vec<i32>)> = Vec::new();
        for rule in self.rules {
            if named.iter().all(|(name, _)| *name != rule.name) {
                named.push((rule.name, Vec::new()));
            }
        }
        if range.is_empty() {
            return Ok(named);
        }
        self.check_years([range.start, range.end - 1].map(|day| civil(day).year))?;
        // A day off may lie in the year before or after its holiday.
        let [first, last] =
            [range.start.saturating_sub(7), range.end.saturating_add(7)].map(|day| civil(day).year);
        for year in first.max(-10_000)..=last.min(10_000) {
            watch::check()?;
            for off in self.days_off(year).into_iter().filter(|off| range.contains(&off.day)) {
                named
                    .iter_mut()
                    .filter(|(name, _)| *name == off.rule.name)
                    .for_each(|(_, days)| days.push(off.day));
            }
        }
        for (_, days) in &mut named {
            days.sort_unstable();
            days.dedup();
        }
        Ok(named)
    }

    fn check_years(&self, years: [i32; 2]) -> Result<()> {
        let follows_sky =
            self.rules.iter().any(|rule| matches!(rule.when, When::Lunar { .. } | When::Solar { .. }));
        let Some(year) = years.iter().find(|year| follows_sky && !sky::YEARS.contains(year)) else {
            return Ok(());
        };
        let (first, last) = sky::YEARS.into_inner();
        let reason = format!("its holidays are known from {first} to {last}; give them as events");
        Err(Error::unsupported(format!("the country {} in the year {year}", self.code), reason))
    }

    fn days_off(&self, year: i32) -> Vec<DayOff> {
        let rules = || self.rules.iter().filter(move |rule| rule.holds_in(year));
        let mut holidays = rules()
            .flat_map(|rule| rule.days_in(year).into_iter().map(move |day| DayOff { day, rule }))
            .list();
        holidays.retain(|off| off.rule.weekend_in(year) != Weekend::Lapses || weekday(off.day) != SUNDAY);
        order::sort(&mut holidays, |off| f64::from(off.day));

        let (mut all, mut made_up) = (holidays.clone(), None);
        for &DayOff { day, rule } in &holidays {
            let overlaps = self.makes_up_overlaps && count(&holidays, day) > 1;
            let next_working =
                || (day + 1..day + 30).find(|&day| weekday(day) < SATURDAY && count(&all, day) == 0);
            let substitute = match (rule.weekend_in(year), weekday(day)) {
                _ if overlaps && made_up == Some(day) => None,
                (Weekend::Nearest, SATURDAY) => Some(day - 1),
                (Weekend::Nearest | Weekend::Monday, SUNDAY) => Some(day + 1),
                (Weekend::AfterSunday, SUNDAY) | (Weekend::AfterEither, SATURDAY | SUNDAY) => next_working(),
                (Weekend::AfterSunday | Weekend::AfterEither, _) if overlaps => next_working(),
                _ => None,
            };
            if let Some(substitute) = substitute {
                all.push(DayOff { day: substitute, rule });
                made_up = Some(day);
            }
        }
        for rule in rules().filter(|rule| matches!(rule.when, When::Between)) {
            for day in holidays.iter().map(|off| off.day + 1) {
                if count(&holidays, day + 1) > 0 && count(&all, day) == 0 && weekday(day) != SUNDAY {
                    all.push(DayOff { day, rule });
                }
            }
        }
        all
    }
}
