//! The states and the coefficients of exponential smoothing, and the ARIMA that it amounts to.

use std::sync::Arc;

use super::FourierSeries;
use super::polynomial::Polynomial;
use crate::error::{Result, require};
use crate::limits;
use crate::list::List;
use crate::numeric::dual::Real;
use crate::numeric::reduce;
use crate::print::listed;

/// The gain from which no filter is stable: a linear one, and a robust one, which is fed less than the error.
const UNSTABLE_GAIN: f64 = 2.0;
const UNSTABLE_ROBUST_GAIN: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Trend {
    #[default]
    None,
    Linear,
    Damped,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct SmoothingForm {
    pub trend: Trend,
    /// The shortest first.
    pub periods: Vec<f64>,
    pub has_ar: bool,
    /// It comes with a fit. Without it the seasons start at 0, and are known to.
    pub start: Option<Arc<SeasonalStart>>,
}

/// What the seasons start from: their mean shapes over the first so many `values` of a series.
#[derive(Debug, PartialEq)]
pub(crate) struct SeasonalStart {
    /// One for each period.
    pub shapes: Vec<FourierSeries>,
    pub values: usize,
    /// The effective degrees of freedom of the shapes.
    pub parameters: usize,
}

impl SeasonalStart {
    pub(crate) fn at(&self, position: usize) -> f64 {
        self.shapes.iter().map(|shape| shape.at(position)).sum()
    }
}

/// The coefficients by name. One that the form lacks has the value that takes its term away.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SmoothingCoefficients<'a, T = f64> {
    pub alpha: T,
    pub beta: T,
    pub phi: T,
    pub gammas: &'a [T],
    pub ar: T,
}

/// `s[t − period]`, as `(1 − fraction) s[t − whole] + fraction · s[t − whole − 1]`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SeasonalLag {
    pub whole: usize,
    pub fraction: f64,
}

impl SeasonalLag {
    pub(crate) fn new(period: f64) -> Self {
        Self { whole: period as usize, fraction: period.fract() }
    }

    /// The seasonal difference.
    fn difference(self) -> Polynomial {
        let terms = [(self.whole, self.fraction - 1.0), (self.whole + 1, -self.fraction)];
        Polynomial(terms.into_iter().filter(|&(_, coefficient)| coefficient != 0.0).list())
    }
}

/// The lag polynomials of `ar(B) · differences(B) · y = ma(B) · u`.
pub(super) struct Arima {
    pub ar: Polynomial,
    pub differences: Polynomial,
    pub ma: Polynomial,
}

/// Requires what any list of seasons must hold.
pub(crate) fn check_periods(periods: &[f64]) -> Result<()> {
    limits::check("the number of periods", periods.len(), limits::PERIODS)?;
    periods.iter().try_for_each(|&period| {
        require::that(period >= 2.0, "period", period, "at least 2, or 1 for none")?;
        limits::check("the period", period as usize, limits::LAG)
    })
}

/// The seasons among `periods`, each once and the shortest first.
pub(crate) fn distinct_periods(periods: &[f64]) -> Result<Vec<f64>> {
    let periods = periods.iter().copied().filter(|&period| period != 1.0).list();
    check_periods(&periods)?;
    let mut periods = reduce::sorted(periods);
    periods.dedup();
    Ok(periods)
}

impl SmoothingForm {
    pub(crate) fn new(trend: Trend, periods: &[f64], has_ar: bool) -> Result<Self> {
        Ok(Self { trend, periods: distinct_periods(periods)?, has_ar, start: None })
    }

    pub(crate) fn has_slope(&self) -> bool {
        self.trend != Trend::None
    }

    /// Whether the states can follow any straight line.
    pub(crate) fn has_undamped_slope(&self) -> bool {
        self.trend == Trend::Linear
    }

    /// The index of the first `gamma`, which follows `alpha`, `beta` and `phi`.
    pub(crate) fn first_gamma(&self) -> usize {
        1 + usize::from(self.has_slope()) + usize::from(self.trend == Trend::Damped)
    }

    pub(crate) fn coefficient_count(&self) -> usize {
        self.first_gamma() + self.periods.len() + usize::from(self.has_ar)
    }

    pub(crate) fn coefficient_names(&self) -> impl Iterator<Item = String> {
        let gamma =
            |period: &f64| if self.periods.len() > 1 { format!("gamma_{period}") } else { "gamma".into() };
        let of_level = ["alpha", "beta", "phi"].into_iter().take(self.first_gamma()).map(String::from);
        of_level.chain(self.periods.iter().map(gamma)).chain(self.has_ar.then(|| "ar1".into()))
    }

    /// From an equation's coefficients, of which these are the first.
    pub(crate) fn split<'a, T: Real>(&self, all: &'a [T]) -> SmoothingCoefficients<'a, T> {
        let (gammas, rest) = all[self.first_gamma()..].split_at(self.periods.len());
        SmoothingCoefficients {
            alpha: all[0],
            beta: if self.has_slope() { all[1] } else { T::default() },
            phi: if self.trend == Trend::Damped { all[2] } else { T::from(f64::from(self.has_slope())) },
            gammas,
            ar: if self.has_ar { rest[0] } else { T::default() },
        }
    }

    /// The reverse of [`split`](Self::split).
    pub(crate) fn join<T: Copy>(&self, named: SmoothingCoefficients<'_, T>) -> Vec<T> {
        let of_level = [named.alpha, named.beta, named.phi].into_iter().take(self.first_gamma());
        of_level
            .chain(named.gammas[..self.periods.len()].iter().copied())
            .chain(self.has_ar.then_some(named.ar))
            .collect()
    }

    /// Requires coefficients that mean something.
    pub(crate) fn check(&self, coefficients: &[f64], is_robust: bool) -> Result<()> {
        let largest_gain = if is_robust { UNSTABLE_ROBUST_GAIN } else { UNSTABLE_GAIN };
        for (name, &value) in self.coefficient_names().zip(coefficients) {
            let (holds, rule) = match name.as_str() {
                "phi" => (value > 0.0 && value <= 1.0, "above 0, and at most 1".into()),
                "ar1" => (value.abs() < 1.0, "between -1 and 1".into()),
                _ => ((0.0..largest_gain).contains(&value), format!("0 or more, and below {largest_gain}")),
            };
            require::that(holds, &name, value, &rule)?;
        }
        Ok(())
    }

    /// The sum of the states' responses, over a common denominator. With `L` the seasonal lag:
    ///
    /// ```text
    /// y = (1 + alpha B / (1 − B) + beta phi B / ((1 − B)(1 − phi B)) + Σ gamma L / (1 − L)) · u / (1 − ar1 B)
    /// ```
    pub(super) fn arima(&self, coefficients: &[f64]) -> Arima {
        let SmoothingCoefficients { alpha, beta, phi, gammas, ar } = self.split(coefficients);
        let factor = |root: f64| Polynomial(Vec::from_iter((root != 0.0).then_some((1, -root))));
        let mut ma = Polynomial(vec![(1, alpha + beta * phi - 1.0 - phi)]);
        ma.0.extend(self.has_slope().then_some((2, phi * (1.0 - alpha))));
        let [damping, undamped] =
            if self.trend == Trend::Damped { [phi, 0.0] } else { [0.0, phi] }.map(factor);
        let mut differences = factor(1.0).times(&undamped);
        for (&period, &gamma) in self.periods.iter().zip(gammas) {
            let (seasonal, denominator) =
                (SeasonalLag::new(period).difference(), differences.times(&damping));
            ma = ma.times(&seasonal).plus_change(gamma, &denominator.times(&seasonal), &denominator);
            differences = differences.times(&seasonal);
        }
        Arima { ar: damping.times(&factor(ar)), differences, ma }
    }

    pub(super) fn describe(&self) -> String {
        let trend = match self.trend {
            Trend::None => "level",
            Trend::Linear => "linear trend",
            Trend::Damped => "damped trend",
        };
        let seasons =
            self.periods.iter().map(|period| format!("season {}", (100.0 * period).round() / 100.0));
        let parts = [trend.to_owned()].into_iter().chain(seasons).chain(self.has_ar.then(|| "AR(1)".into()));
        format!("smoothing ({})", listed(parts))
    }
}
