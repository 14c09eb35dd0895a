//! The saved form of a calendar, and of what a search has learnt of it.

#[cfg(not(feature = "calendar"))]
pub(crate) use absent::DatedRecord;
#[cfg(feature = "calendar")]
pub(crate) use present::DatedRecord;

#[cfg(feature = "calendar")]
mod present {
    use super::super::dated::Dated;
    use super::super::days::{Days, MAX_REACH, Profile, STRETCHES, Term};
    use super::super::regression::Coefficient;
    use crate::calendar::Calendar;
    use crate::dynamic::saved::{Digest, Reals, Seal, record};
    use crate::error::{Error, Result};
    use crate::limits;

    const MAX_TERMS: usize = 2000;
    /// The kinds of day that have no name and no number.
    const PLAIN: [(&str, Days); 8] = [
        ("holidays", Days::Holidays),
        ("events", Days::Events),
        ("bridges", Days::Bridges),
        ("easter", Days::Easter),
        ("first_working", Days::FirstWorking),
        ("last_working", Days::LastWorking),
        ("working", Days::Working),
        ("all", Days::All),
    ];

    record! {
        /// `transform` is empty, or a power, a shift and a unit. Each closed day has its value as its only number.
        DatedRecord {
            calendar: Calendar,
            closed: Vec<TermRecord>,
            terms: Vec<TermRecord>,
            transform: Reals,
            week: Reals,
            relative_variance: Reals,
            seen: Vec<String>,
        }
    }

    record! {
        /// `profile` is 0 for an even one, 1 for a Sunday's, and from 2 a stretch. `numbers` are a coefficient and its error.
        TermRecord {
            kind: String,
            name: String,
            counts: Vec<usize>,
            days_before: usize,
            days_after: usize,
            profile: usize,
            numbers: Reals,
        }
    }

    impl Digest for Calendar {
        fn digest(&self, seal: &mut Seal) {
            self.words().digest(seal);
        }
    }

    fn refusal() -> Error {
        Error::unsupported("this effect of a calendar", "no search leaves it")
    }

    impl TermRecord {
        fn of(Term { days, reach, profile }: &Term, numbers: &[f64]) -> Self {
            let (kind, counts) = match *days {
                Days::Named(_) => ("named", Vec::new()),
                Days::Date(month, day) => ("date", vec![month, day]),
                Days::OfMonth(day) => ("of_month", vec![day]),
                Days::Weekday(weekday) => ("weekday", vec![weekday]),
                _ => (PLAIN.iter().find(|plain| plain.1 == *days).map_or("", |plain| plain.0), Vec::new()),
            };
            Self {
                kind: kind.into(),
                name: if let Days::Named(name) = days { name.clone() } else { String::new() },
                counts: counts.into_iter().map(usize::from).collect(),
                days_before: (-reach).max(0) as usize,
                days_after: (*reach).max(0) as usize,
                profile: match profile {
                    Profile::Even => 0,
                    Profile::LikeSunday => 1,
                    Profile::Stretch(stretch) => 2 + usize::from(*stretch),
                },
                numbers: Reals::of(numbers),
            }
        }

        fn restore(self, count: usize) -> Result<(Term, Vec<f64>)> {
            let days = match (self.kind.as_str(), &self.counts[..]) {
                ("named", []) => Days::Named(self.name),
                ("date", &[month @ 1..=12, day @ 1..=31]) => Days::Date(month as u8, day as u8),
                ("of_month", &[day @ 0..=31]) => Days::OfMonth(day as u8),
                ("weekday", &[weekday @ 0..=6]) => Days::Weekday(weekday as u8),
                (kind, _) => PLAIN.into_iter().find(|plain| plain.0 == kind).ok_or_else(refusal)?.1,
            };
            let profile = match self.profile {
                0 => Profile::Even,
                1 => Profile::LikeSunday,
                place if place - 2 <= usize::from(STRETCHES) => Profile::Stretch(place as u8 - 2),
                _ => return Err(refusal()),
            };
            limits::check(
                "the reach of an event",
                self.days_before.max(self.days_after),
                MAX_REACH as usize,
            )?;
            let reach = self.days_after as i32 - self.days_before as i32;
            Ok((Term { days, reach, profile }, self.numbers.finite("an effect of a calendar", count)?))
        }
    }

    impl DatedRecord {
        pub(crate) fn of(dated: &Dated) -> Self {
            let closed = |(days, value): &(Days, f64)| {
                TermRecord::of(&Term { days: days.clone(), reach: 0, profile: Profile::Even }, &[*value])
            };
            Self {
                calendar: dated.calendar.clone(),
                closed: dated.closed.iter().map(closed).collect(),
                terms: dated
                    .terms
                    .iter()
                    .map(|(term, x)| TermRecord::of(term, &[x.value, x.standard_error]))
                    .collect(),
                transform: Reals::of_transform(dated.transform),
                week: Reals::of(&dated.week),
                relative_variance: Reals::of([dated.relative_variance]),
                seen: dated.seen.clone(),
            }
        }

        pub(crate) fn restore(self) -> Result<Dated> {
            limits::check(
                "the number of a calendar's effects",
                self.closed.len() + self.terms.len(),
                MAX_TERMS,
            )?;
            let closed =
                |record: TermRecord| record.restore(1).map(|(term, numbers)| (term.days, numbers[0]));
            let term = |record: TermRecord| {
                record.restore(2).map(|(term, x)| (term, Coefficient { value: x[0], standard_error: x[1] }))
            };
            Ok(Dated {
                calendar: self.calendar,
                closed: self.closed.into_iter().map(closed).collect::<Result<_>>()?,
                terms: self.terms.into_iter().map(term).collect::<Result<_>>()?,
                transform: self.transform.transform()?,
                week: self.week.finite("the usual week", self.week.count())?,
                relative_variance: self
                    .relative_variance
                    .read("the error of an effect", 1, |x: f64| (0.0..=1.0).contains(&x))?[0],
                seen: self.seen,
            })
        }
    }
}

#[cfg(not(feature = "calendar"))]
mod absent {
    use super::super::dated::Dated;
    use crate::dynamic::saved::{Digest, Seal};
    use crate::error::Result;

    #[derive(serde::Serialize)]
    pub(crate) enum DatedRecord {}

    impl<'de> serde::Deserialize<'de> for DatedRecord {
        fn deserialize<D: serde::Deserializer<'de>>(_: D) -> std::result::Result<Self, D::Error> {
            Err(serde::de::Error::custom("this search has a calendar, which needs the feature `calendar`"))
        }
    }

    impl Digest for DatedRecord {
        fn digest(&self, _: &mut Seal) {}
    }

    impl DatedRecord {
        pub(crate) fn of(dated: &Dated) -> Self {
            match *dated {}
        }

        pub(crate) fn restore(self) -> Result<Dated> {
            match self {}
        }
    }
}
