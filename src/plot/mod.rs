//! SVG charts, with the feature `plot`.
//!
//! | Chart | Shows |
//! |---|---|
//! | [`FanChart`] | a series, its forecast, and what then happened |
//! | [`DistributionChart`] | a total, an extreme or one step, with its quantiles and the chance of passing a level |
//! | [`FitChart`] | a fit's residuals, or its scale through time |
//! | [`DensityChart`] | several fitted densities or CDFs over the residuals |
//! | [`CalibrationChart`] | whether a backtest's quantiles held |
//! | [`ImpulseResponseChart`] | how the series of a VAR respond to shocks |
//!
//! Each is a builder that ends in `to_svg`. Labels stay text, whatever they contain.
//!
//! A date is ISO text, or any type that prints so. The steps of `dates` are `second`, `minute`, `hour`, `day`, `weekday`,
//! `week`, `month`, `quarter` and `year`, with any number before them; time zones and closed hours need a `Calendar`. A
//! curve of over 3,000 points is drawn by its extremes in each of 1,500 stretches. A censored or rounded value is drawn at
//! one of the residuals that it could have had.

/// Gives a chart with a `time` field the ways to label it.
macro_rules! time_methods {
    () => {
        /// Labels time with numbers: that of the first value, and the step from one value to the next. The
        /// default counts from 1.
        #[must_use]
        pub fn time(self, first: f64, step: f64) -> Self {
            Self { time: Time::Numbers(first, step), ..self }
        }

        /// Labels time with the dates of the series' calendar, on its local clock.
        #[must_use]
        pub fn calendar(self, calendar: &crate::calendar::Calendar) -> Self {
            Self { time: Time::Calendar(calendar.clone()), ..self }
        }

        /// Labels time with dates, in place of numbers.
        ///
        /// `first` is the date of the series' first value, from `1949` or `1949-01` to `2024-03-01 06:00:00`, as the date
        /// types of `jiff` and `chrono` print it. `step` is a `second`, `minute`, `hour`, `day`, `weekday`, `week`,
        /// `month`, `quarter` or `year`, or several, as in `15 minutes`. Time zones and closed hours need a [`calendar`](Self::calendar).
        #[must_use]
        pub fn dates(self, first: impl std::fmt::Display, step: &str) -> Self {
            Self { time: Time::Dates(first.to_string(), step.into()), ..self }
        }

        /// Labels time with the date of each value in turn, for a series that skips holidays, as trading days do. Values
        /// past the last date are taken to come at the mean pace of the others.
        #[must_use]
        pub fn listed_dates(self, dates: impl IntoIterator<Item = impl std::fmt::Display>) -> Self {
            Self { time: Time::Listed(dates.into_iter().map(|date| date.to_string()).collect()), ..self }
        }
    };
}

mod axis;
mod calibration;
mod components;
mod date_ticks;
mod density;
mod distribution;
mod fan;
mod fit;
mod impulse_responses;
mod page;
mod panel;
mod time;

pub use calibration::CalibrationChart;
pub use components::ComponentChart;
pub use density::DensityChart;
pub use distribution::DistributionChart;
pub use fan::FanChart;
pub use fit::{FitChart, diagnostic_panel};
pub use impulse_responses::ImpulseResponseChart;
