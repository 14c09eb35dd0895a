//! One series, with what is known about it.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array1, ArrayView1};

use super::{Regressors, Terms, Transform};
#[cfg(feature = "calendar")]
use crate::calendar::Calendar;
use crate::error::{Error, Result, require};
use crate::limits;
use crate::numeric::{reduce, simd::vectorised};

/// The largest size of a value. It leaves room to add up a lag polynomial without overflow.
pub(crate) const LARGEST: f64 = 1e303;

pub(crate) const UNBOUNDED: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// A series at equally spaced times, with NaN for each gap. Cloning is cheap.
///
/// Slices, `Vec`s and `ndarray` views convert into this, so it only needs naming to add
/// regressors, dates, bounds or a choice of terms. For whole numbers, `f32` or `Option`s, pass `values.iter()`, or collect them.
///
/// ```
/// use skewcast::prelude::*;
///
/// let sold: Vec<u32> = vec![3, 0, 5, 2, 4, 1, 0, 6];
/// assert_eq!(Search::new().run(sold.iter())?.forecast(1)?.step(1)?.median().fract(), 0.0);
/// assert!(Series::from_iter([Some(1.5_f32), None]).values()[1].is_nan());
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Series {
    values: Arc<[f64]>,
    pub(crate) regressors: Arc<Regressors>,
    pub(crate) bounds: (f64, f64),
    pub(crate) terms: Option<Terms>,
    /// With the position in it of the first value.
    #[cfg(feature = "calendar")]
    calendar: Option<(Calendar, usize)>,
}

impl Series {
    fn new(values: Arc<[f64]>) -> Self {
        Self {
            values,
            regressors: Arc::default(),
            bounds: UNBOUNDED,
            terms: None,
            #[cfg(feature = "calendar")]
            calendar: None,
        }
    }

    /// Adds outside variables, one row for each value. The model then describes what is left of the
    /// series after a regression on them, as R's `xreg` does. They need no column of ones.
    #[must_use]
    pub fn regressors(self, regressors: impl Into<Regressors>) -> Self {
        Self { regressors: Arc::new(regressors.into()), ..self }
    }

    /// Gives the values their dates. A [`Search`](crate::select::Search) then takes its periods from the step, unless it is given
    /// some, and tries the effects of holidays, events and the days of a month. Its findings and forecasts have dates.
    #[cfg(feature = "calendar")]
    #[must_use]
    pub fn calendar(self, calendar: Calendar) -> Self {
        Self { calendar: Some((calendar, 0)), ..self }
    }

    /// The calendar that starts at its first value.
    #[cfg(feature = "calendar")]
    pub(crate) fn own_calendar(&self) -> Result<Option<Calendar>> {
        let own = |(calendar, first): &(Calendar, usize)| {
            if *first == 0 { Ok(calendar.clone()) } else { calendar.starting_at(*first) }
        };
        self.calendar.as_ref().map(own).transpose()
    }

    /// States that the series cannot go below `bound`. Its forecasts then put on the bound all the
    /// probability that would fall below it. The likelihood does not change, unless the model is
    /// [`censored`](super::Arma::censored).
    #[must_use]
    pub fn lower_bound(self, bound: f64) -> Self {
        Self { bounds: (bound, self.bounds.1), ..self }
    }

    /// States that the series cannot go above `bound`, as [`lower_bound`](Self::lower_bound) does below.
    #[must_use]
    pub fn upper_bound(self, bound: f64) -> Self {
        Self { bounds: (self.bounds.0, bound), ..self }
    }

    /// Counts just these positions in the likelihood, in place of those that the model would choose.
    /// That puts fits of different orders on one sample, so that they can be ranked. Positions with
    /// no residual are still left out.
    #[must_use]
    pub fn terms(self, terms: impl Into<Terms>) -> Self {
        Self { terms: Some(terms.into()), ..self }
    }

    /// The values.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The same regressors, bound and terms, with other values.
    pub(crate) fn with_values(&self, values: Vec<f64>) -> Self {
        Self { values: values.into(), ..self.clone() }
    }

    /// With gaps in place of the values before `position`, so that the others keep theirs.
    pub(crate) fn blank_before(&self, position: usize) -> Self {
        let mut values = self.values.to_vec();
        values[..position].fill(f64::NAN);
        self.with_values(values)
    }

    /// The values in `range` as a separate series.
    pub(crate) fn window(&self, range: Range<usize>) -> Self {
        let terms = self.terms.as_ref().map(|terms| terms.rebased(range.start, range.start));
        let regressors = Arc::new(self.regressors.rows(range.clone()));
        Self {
            #[cfg(feature = "calendar")]
            calendar: self.calendar.clone().map(|(calendar, first)| (calendar, first + range.start)),
            values: self.values[range].into(),
            regressors,
            terms,
            bounds: self.bounds,
        }
    }

    /// With time reversed.
    pub(crate) fn reversed(&self) -> Self {
        let mut regressors = Regressors::clone(&self.regressors);
        regressors.columns.iter_mut().for_each(|column| column.reverse());
        Self { bounds: self.bounds, ..Self::new(self.values.iter().rev().copied().collect()) }
            .regressors(regressors)
    }

    /// From the first value that is not a gap to the last.
    pub(crate) fn observed(&self) -> Range<usize> {
        let first = self.values.iter().position(|y| !y.is_nan()).unwrap_or(0);
        first..self.values.iter().rposition(|y| !y.is_nan()).map_or(0, |last| last + 1)
    }

    pub(crate) fn check(&self, transform: &Transform) -> Result<()> {
        limits::check("the length of the series", self.values.len(), limits::VALUES)?;
        check_bounds(self.bounds)?;
        self.regressors.check(self.values.len())?;
        let (low, high) = vectorised(
            #[inline(always)]
            || reduce::extremes(&self.values),
        );
        let rule = |y: f64| {
            if let Some(rule) = broken_rule(y, self.bounds) {
                Some(rule)
            } else if y <= transform.floor() {
                Some(format!(
                    "{transform} needs values above {}; give the transform a shift",
                    transform.floor()
                ))
            } else {
                (transform.apply(y).abs() > LARGEST)
                    .then(|| format!("{transform} overflows; give the transform a unit"))
            }
        };
        if low > high || (rule(low).is_none() && rule(high).is_none()) {
            return Ok(());
        }
        let broken = self
            .values
            .iter()
            .enumerate()
            .find_map(|(t, &y)| Some(Error::value("the series", t, y, rule(y)?)));
        broken.map_or(Ok(()), Err)
    }

    /// The transformed values in `range`.
    pub(crate) fn transformed(&self, transform: &Transform, range: Range<usize>) -> Cow<'_, [f64]> {
        let mut x = Cow::Borrowed(&self.values[range]);
        if transform.power.is_some() {
            x.to_mut().iter_mut().for_each(|y| *y = transform.apply(*y));
        }
        x
    }
}

pub(crate) fn check_bounds((lower, upper): (f64, f64)) -> Result<(f64, f64)> {
    require::that(lower < f64::INFINITY, "lower_bound", lower, "a number below infinity")?;
    require::that(upper > lower, "upper_bound", upper, "a number above the lower bound")
        .map(|_| (lower, upper))
}

/// Whether this many values at one point, out of `total`, are a point mass and not a coincidence.
pub(crate) fn is_point_mass(count: usize, total: usize) -> bool {
    count >= 4 && count as f64 >= 0.15 * total as f64
}

/// The rule for any data that `y` breaks, if there is one.
pub(super) fn broken_rule(y: f64, (lower, upper): (f64, f64)) -> Option<String> {
    if y.abs() > LARGEST {
        Some(format!("values must be finite and within ±{LARGEST:e}; a gap is NaN"))
    } else if y > upper {
        Some(format!("it is above the upper bound of {upper}"))
    } else {
        (y < lower).then(|| format!("it is below the lower bound of {lower}"))
    }
}

impl From<&[f64]> for Series {
    fn from(values: &[f64]) -> Self {
        Self::new(values.into())
    }
}

impl<const N: usize> From<&[f64; N]> for Series {
    fn from(values: &[f64; N]) -> Self {
        values.as_slice().into()
    }
}

impl From<&Vec<f64>> for Series {
    fn from(values: &Vec<f64>) -> Self {
        values.as_slice().into()
    }
}

impl From<Vec<f64>> for Series {
    fn from(values: Vec<f64>) -> Self {
        Self::new(values.into())
    }
}

impl From<ArrayView1<'_, f64>> for Series {
    fn from(values: ArrayView1<'_, f64>) -> Self {
        Self::new(values.iter().copied().collect())
    }
}

impl From<&Array1<f64>> for Series {
    fn from(values: &Array1<f64>) -> Self {
        values.view().into()
    }
}

impl From<&Series> for Series {
    fn from(series: &Series) -> Self {
        series.clone()
    }
}

/// A value of a series in another type than `f64`. `None` is a gap. It cannot be named outside the crate.
pub trait Number {
    fn value(&self) -> f64;
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Number for $number {
            fn value(&self) -> f64 {
                *self as f64
            }
        }
    )*};
}

numbers!(f64, f32, u8, u16, u32, u64, usize, i16, i32, i64);

impl<T: Number> Number for Option<T> {
    fn value(&self) -> f64 {
        self.as_ref().map_or(f64::NAN, T::value)
    }
}

impl<T: Number> Number for &T {
    fn value(&self) -> f64 {
        T::value(self)
    }
}

impl<T: Number> FromIterator<T> for Series {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        Self::new(values.into_iter().map(|y| y.value()).collect())
    }
}

// A `Vec` or a slice of these would leave a caller's `Vec::new()` or `collect()` without a type.
impl<T: Number> From<std::slice::Iter<'_, T>> for Series {
    fn from(values: std::slice::Iter<'_, T>) -> Self {
        values.collect()
    }
}
