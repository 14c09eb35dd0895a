//! What a scalar model consists of, before it has coefficients.

use std::ops::Range;

use super::polynomial::Polynomial;
use super::{SHAPE, Scale, SmoothingForm, Transform};
use crate::error::{Error, Result, require};
use crate::limits;
use crate::numeric::dual::Real;
use crate::print::{counted, listed};

/// A side of the equation: the lagged values, or the lagged innovations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Ar,
    Ma,
}

impl Side {
    /// The sign with which a coefficient enters its lag polynomial.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Ar { -1.0 } else { 1.0 }
    }
}

/// `1 ∓ Σ c_i B^(i · period)`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Factor {
    pub side: Side,
    pub name: String,
    pub period: usize,
    /// Where its coefficients lie among the equation's.
    pub span: Range<usize>,
}

impl Factor {
    /// Its coefficients as those of an AR process with the same roots.
    pub(crate) fn as_ar(&self, coefficients: &[f64]) -> Vec<f64> {
        coefficients[self.span.clone()].iter().map(|c| -self.side.sign() * c).collect()
    }
}

/// How a latent value is recorded, once it is back on the scale of the series.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Recording {
    /// Whether a value on a bound of the series stands for any beyond it.
    pub censored: bool,
    /// The step to which it is rounded.
    pub step: Option<f64>,
    /// Only in a model saved in format 1: the transformed value below which all go to the lower bound.
    pub limit: Option<f64>,
}

impl Recording {
    pub(crate) fn is_exact(&self) -> bool {
        *self == Self::default()
    }
}

/// The form of a scalar model:
///
/// ```text
/// Π ar(B) · Π (1 − B^lag) · (transform(y[t]) − β·x[t]) = Π ma(B) · e[t]
/// ```
///
/// [`Ar`](super::Ar) and [`Arma`](super::Arma) build one, and so can a [`Model`](super::Model) of
/// your own. The regressors `x` come with the [`Series`](super::Series). Coefficients are ordered
/// as the factors were added; then come `β`, and those of the [`Scale`].
///
/// [`Smoothing`](super::Smoothing) builds one whose polynomials follow from its own coefficients. It takes no further factor
/// or difference.
#[derive(Clone, Debug, PartialEq)]
pub struct Equation {
    pub(crate) name: String,
    pub(crate) factors: Vec<Factor>,
    pub(crate) differences: Vec<usize>,
    pub(crate) transform: Transform,
    pub(crate) zero_mean: bool,
    pub(crate) recording: Recording,
    pub(crate) scale: Scale,
    /// In place of the factors. Its level is then the one difference.
    pub(crate) smoothing: Option<SmoothingForm>,
    /// Whether the state moves by the family's score.
    pub(crate) robust: bool,
    /// These two come with a fit: the series' regressors, and whether the likelihood is the exact one.
    pub(crate) regressors: Vec<String>,
    pub(crate) exact: bool,
}

impl Equation {
    /// Pure noise, `y[t] = e[t]`. The name appears in summaries.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            factors: Vec::new(),
            differences: Vec::new(),
            transform: Transform::NONE,
            zero_mean: false,
            recording: Recording::default(),
            scale: Scale::default(),
            regressors: Vec::new(),
            exact: false,
            smoothing: None,
            robust: false,
        }
    }

    pub(crate) fn of_smoothing(form: SmoothingForm) -> Self {
        let name = form.describe();
        Self { smoothing: Some(form), differences: vec![1], zero_mean: true, ..Self::new(name) }
    }

    /// Multiplies in an AR factor at the lags `period, 2·period, …, order·period`. Its coefficients
    /// are called `name1`, `name2` and so on.
    ///
    /// # Errors
    /// If `period` is 0, or the equation passes the [`limits`].
    pub fn ar(self, name: &str, order: usize, period: usize) -> Result<Self> {
        self.factor(Side::Ar, name, order, period)
    }

    /// Multiplies in an MA factor, as [`ar`](Self::ar) does.
    ///
    /// # Errors
    /// If `period` is 0, or the equation passes the [`limits`].
    pub fn ma(self, name: &str, order: usize, period: usize) -> Result<Self> {
        self.factor(Side::Ma, name, order, period)
    }

    /// Takes `count` differences at this `lag`.
    ///
    /// # Errors
    /// If `lag` is 0, or the equation passes the [`limits`].
    pub fn differences(mut self, count: usize, lag: usize) -> Result<Self> {
        limits::check("the period", require::at_least("period", lag, 1)?, limits::LAG)?;
        limits::check(
            "the number of differences",
            self.differences.len().saturating_add(count),
            limits::DIFFERENCES,
        )?;
        self.differences.extend(std::iter::repeat_n(lag, count));
        self.checked()
    }

    /// Models the transformed series.
    #[must_use]
    pub fn transform(self, transform: Transform) -> Self {
        Self { transform, ..self }
    }

    /// Holds the innovations' mean at 0.
    #[must_use]
    pub fn zero_mean(self) -> Self {
        Self { zero_mean: true, ..self }
    }

    /// Takes a value on a bound of the series for any beyond it, as [`Arma::censored`](super::Arma::censored) does.
    #[must_use]
    pub fn censored(mut self) -> Self {
        self.recording.censored = true;
        self
    }

    /// Takes each value for any that rounds to it, as [`Arma::rounded`](super::Arma::rounded) does.
    ///
    /// # Errors
    /// Unless `step` is positive and finite.
    pub fn rounded(mut self, step: f64) -> Result<Self> {
        self.recording.step = Some(require::positive("the step of rounding", step)?);
        Ok(self)
    }

    /// Moves the state by the family's score, as [`Arma::robust`](super::Arma::robust) does.
    #[must_use]
    pub fn robust(self) -> Self {
        Self { robust: true, ..self }
    }

    /// Lets the width of the noise change.
    ///
    /// # Errors
    /// If a setting of the scale is impossible, or the equation passes the [`limits`].
    pub fn scale(self, scale: Scale) -> Result<Self> {
        Self { scale: scale.checked()?, ..self }.checked()
    }

    /// The coefficients' names, in order.
    pub fn coefficient_names(&self) -> Vec<String> {
        let lagged = self
            .factors
            .iter()
            .flat_map(|factor| (1..=factor.span.len()).map(|i| format!("{}{i}", factor.name)));
        let lagged = lagged.chain(self.smoothing.iter().flat_map(SmoothingForm::coefficient_names));
        lagged.chain(self.regressors.iter().cloned()).chain(self.scale.coefficient_names()).collect()
    }

    /// How many values the first residual rests on: the longest AR lag, with the differences; or one for a level, and one for
    /// a slope.
    pub fn presample(&self) -> usize {
        let slopes = self.smoothing.as_ref().map_or(0, |form| usize::from(form.has_slope()));
        self.degree(Side::Ar) + self.differenced() + slopes
    }

    /// How many values the differences take.
    pub(crate) fn differenced(&self) -> usize {
        self.differences.iter().sum()
    }

    /// How many values its likelihood takes as given.
    pub(crate) fn given(&self) -> usize {
        if self.exact { self.differenced() } else { self.presample() }
    }

    /// Requires that a stationary start has room for its unknowns.
    pub(crate) fn check_exact(&self) -> Result<()> {
        let lags = self.degree(Side::Ar) + self.degree(Side::Ma);
        limits::check("the number of AR and MA lags under the exact likelihood", lags, limits::UNKNOWNS / 2)
    }

    pub(crate) fn factor(mut self, side: Side, name: &str, order: usize, period: usize) -> Result<Self> {
        limits::check("the period", require::at_least("period", period, 1)?, limits::LAG)?;
        let start = self.lag_coefficients();
        limits::check("the number of coefficients", start.saturating_add(order), limits::COEFFICIENTS)?;
        if order > 0 {
            self.factors.push(Factor { side, name: name.into(), period, span: start..start + order });
        }
        self.checked()
    }

    pub(crate) fn with_regressors(mut self, names: &[String]) -> Result<Self> {
        self.regressors = names.to_vec();
        self.checked()
    }

    fn checked(self) -> Result<Self> {
        if self.smoothing.is_some() && (!self.factors.is_empty() || self.differences.len() > 1) {
            let cure = "give it a `trend`, a `season` or `autoregressive` instead";
            return Err(Error::unsupported("smoothing with a further factor or difference", cure));
        }
        limits::check("the number of coefficients", self.coefficient_count(), limits::COEFFICIENTS)?;
        limits::check("the longest lag", self.presample().max(self.degree(Side::Ma)), limits::LAG)?;
        for side in [Side::Ar, Side::Ma] {
            let terms =
                self.side(side).fold(1usize, |terms, factor| terms.saturating_mul(factor.span.len() + 1));
            limits::check("the number of terms in a lag polynomial", terms, limits::POLYNOMIAL_TERMS)?;
        }
        Ok(self)
    }

    pub(crate) fn side(&self, side: Side) -> impl Iterator<Item = &Factor> {
        self.factors.iter().filter(move |factor| factor.side == side)
    }

    /// The degree of a side's polynomial, without the differences.
    pub(crate) fn degree(&self, side: Side) -> usize {
        self.side(side).map(|factor| factor.period * factor.span.len()).sum()
    }

    pub(crate) fn has_ma(&self) -> bool {
        self.degree(Side::Ma) > 0
    }

    /// Whether the filter is the plain ARMA recursion wherever its state is known.
    pub(crate) fn is_linear_arma(&self) -> bool {
        self.smoothing.is_none() && !self.robust
    }

    /// Requires that, for the sake of `what`.
    pub(crate) fn require_linear_arma(&self, what: &str, cure: &str) -> Result<()> {
        let kind = if self.robust { "a robust filter" } else { "exponential smoothing" };
        if self.is_linear_arma() {
            Ok(())
        } else {
            Err(Error::unsupported(format!("{what} for {kind}"), cure))
        }
    }

    /// The number of AR and MA coefficients, or of those of smoothing.
    pub(crate) fn lag_coefficients(&self) -> usize {
        let of_factors = self.factors.last().map_or(0, |factor| factor.span.end);
        self.smoothing.as_ref().map_or(of_factors, SmoothingForm::coefficient_count)
    }

    /// Where the regressors' coefficients lie. Those of the scale follow.
    pub(crate) fn betas(&self) -> Range<usize> {
        self.lag_coefficients()..self.lag_coefficients() + self.regressors.len()
    }

    pub(crate) fn coefficient_count(&self) -> usize {
        self.betas().end + self.scale.coefficient_count()
    }

    /// The product of a side's factors.
    pub(crate) fn polynomial<T: Real>(&self, side: Side, coefficients: &[T]) -> Polynomial<T> {
        self.side(side).fold(Polynomial::default(), |product, factor| {
            let terms = factor
                .span
                .clone()
                .zip(1..)
                .map(|(i, step)| (step * factor.period, coefficients[i] * side.sign()));
            product.times(&Polynomial(terms.collect()))
        })
    }

    /// One side's polynomial at `B = 1`.
    pub(crate) fn at_one(&self, side: Side, coefficients: &[f64]) -> f64 {
        self.side(side)
            .map(|factor| 1.0 + side.sign() * coefficients[factor.span.clone()].iter().sum::<f64>())
            .product()
    }

    /// The orders (p, q), if this is a plain ARMA equation once it is differenced.
    pub(crate) fn plain_orders(&self, method: &str) -> Result<(usize, usize)> {
        let single =
            |side: Side| self.side(side).count() <= 1 && self.side(side).all(|factor| factor.period == 1);
        let orders = (self.degree(Side::Ar), self.degree(Side::Ma));
        let ar_first = self.factors.first().is_none_or(|factor| factor.side == Side::Ar);
        if single(Side::Ar)
            && single(Side::Ma)
            && ar_first
            && self.is_linear_arma()
            && self.regressors.is_empty()
            && (orders.1 == 0 || orders == (1, 1))
        {
            return Ok(orders);
        }
        let reason =
            "it fits AR(p) and ARMA(1,1), with no seasonal terms or regressors; use maximum likelihood";
        Err(Error::unsupported(format!("{method} for {}", self.describe()), reason))
    }

    /// The model in words.
    pub(crate) fn describe(&self) -> String {
        let mut text = format!("{}{}", if self.robust { "robust " } else { "" }, self.name);
        if self.zero_mean && self.smoothing.is_none() {
            text += ", zero mean,";
        }
        let shapes = self.regressors.iter().filter(|&name| name == SHAPE).count();
        let others =
            (self.regressors.len() > shapes).then(|| counted(self.regressors.len() - shapes, "regressor"));
        if !self.regressors.is_empty() {
            text += &format!(
                " on {}",
                listed(others.into_iter().chain((shapes > 0).then(|| "a seasonal shape".into())))
            );
        }
        if self.transform != Transform::NONE {
            text += &format!(" of {}", self.transform);
        }
        let rounded = self.recording.step.map(|step| format!("rounded to {step}"));
        let notes = [self.recording.censored.then(|| "censored".into()), rounded, self.scale.describe()];
        for note in notes.into_iter().flatten() {
            text = format!("{}, {note},", text.trim_end_matches(','));
        }
        text
    }
}
