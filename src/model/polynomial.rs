//! Polynomials in the lag operator.

use crate::list::List;
use crate::numeric::dual::Real;
use crate::numeric::order;

/// A polynomial that starts with 1, holding only its other terms, as (lag, coefficient). A long
/// season then costs what a short one does.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Polynomial<T = f64>(pub Vec<(usize, T)>);

impl<T: Real> Polynomial<T> {
    /// The product of `1 − B^lag` over `lags`.
    pub(crate) fn differences(lags: &[usize]) -> Self {
        lags.iter().fold(Self::default(), |product, &lag| product.times(&Self(vec![(lag, T::from(-1.0))])))
    }

    /// Sorted by lag, with equal lags added up.
    fn collected(mut terms: Vec<(usize, T)>) -> Self {
        order::sort(&mut terms, |term| term.0 as f64);
        terms.dedup_by(|next, kept| {
            kept.1 = kept.1 + if next.0 == kept.0 { next.1 } else { T::default() };
            next.0 == kept.0
        });
        Self(terms)
    }

    pub(crate) fn times(&self, other: &Self) -> Self {
        let cross = self.0.iter().flat_map(|a| other.0.iter().map(move |b| (a.0 + b.0, a.1 * b.1)));
        Self::collected(self.0.iter().chain(&other.0).copied().chain(cross).collect())
    }

    /// `self + factor · (to − from)`, which still starts with 1.
    pub(crate) fn plus_change(&self, factor: f64, from: &Self, to: &Self) -> Self {
        let scaled = |terms: &Self, factor: f64| terms.0.iter().map(|&(lag, c)| (lag, c * factor)).list();
        Self::collected([self.0.clone(), scaled(to, factor), scaled(from, -factor)].concat())
    }

    pub(crate) fn degree(&self) -> usize {
        self.0.last().map_or(0, |term| term.0)
    }

    pub(crate) fn at_one(&self) -> T {
        T::from(1.0) + sum_of(self.0.iter().map(|term| term.1))
    }

    /// The terms after the leading 1, applied to `x` at time `t`. Values before the first are 0.
    fn lagged(&self, x: &[T], t: usize) -> T {
        sum_of(self.0.iter().take_while(|term| term.0 <= t).map(|&(lag, c)| c * x[t - lag]))
    }

    /// Replaces `x` by `p(B) x`.
    pub(crate) fn apply(&self, x: &mut [T]) {
        for t in (0..x.len()).rev() {
            x[t] = x[t] + self.lagged(x, t);
        }
    }

    /// Replaces `x` by `x / p(B)`.
    pub(crate) fn invert(&self, x: &mut [T]) {
        for t in 0..x.len() {
            let value = x[t] - self.lagged(x, t);
            // A decaying response would turn subnormal, and slow everything that reads it.
            x[t] = if value.is_below(f64::MIN_POSITIVE) { T::default() } else { value };
        }
    }

    /// All its terms, the leading 1 included.
    fn terms(&self) -> impl Iterator<Item = (usize, T)> {
        [(0, T::from(1.0))].into_iter().chain(self.0.iter().copied())
    }

    /// The first `count` coefficients of `self / denominator`.
    pub(crate) fn over(&self, denominator: &Self, count: usize) -> Vec<T> {
        let mut series = vec![T::default(); count];
        self.terms().filter(|term| term.0 < count).for_each(|(lag, c)| series[lag] = c);
        denominator.invert(&mut series);
        series
    }
}

fn sum_of<T: Real>(terms: impl Iterator<Item = T>) -> T {
    terms.fold(T::default(), |sum, term| sum + term)
}

/// The autocovariances at lags 0 to `lags` of `ma / ar` applied to noise of variance 1, if that is stationary.
///
/// With `r` the partial autocorrelations of the AR part, `φ_k` its coefficients at order `k`, and `g` its autocovariances:
///
/// ```text
/// g[0] = 1 / Π (1 − r²)        g[k] = Σ_i φ_k[i] g[k−i]        γ[k] = Σ_i Σ_j ma_i ma_j g[|k + i − j|]
/// ```
pub(crate) fn autocovariances<T: Real>(
    ar: &Polynomial<T>,
    ma: &Polynomial<T>,
    lags: usize,
) -> Option<Vec<T>> {
    let one = T::from(1.0);
    let mut phi = vec![T::default(); ar.degree()];
    ar.0.iter().for_each(|&(lag, c)| phi[lag - 1] = -c);
    let partial = to_partial(&phi)?;
    // The AR part alone, by running Durbin and Levinson's recursion backwards.
    let mut ar_autocovariances =
        vec![partial.iter().fold(one, |product, &r| product * (one - r * r).inverse())];
    phi.clear();
    for &r in &partial {
        step_up(&mut phi, r);
        phi.push(r);
        ar_autocovariances
            .push(sum_of(phi.iter().zip(ar_autocovariances.iter().rev()).map(|(&c, &g)| c * g)));
    }
    for k in ar_autocovariances.len()..=lags + ma.degree() {
        ar_autocovariances.push(-ar.lagged(&ar_autocovariances, k));
    }
    let ar_autocovariances = &ar_autocovariances;
    let at =
        |k: usize| {
            sum_of(ma.terms().flat_map(|a| {
                ma.terms().map(move |b| a.1 * b.1 * ar_autocovariances[(k + a.0).abs_diff(b.0)])
            }))
        };
    Some((0..=lags).map(at).collect())
}

/// The partial autocorrelations of the AR coefficients `ar`, by the step-down recursion. All are
/// below 1 in size if and only if the process is stationary; `None` as soon as one is not.
pub(crate) fn to_partial<T: Real>(ar: &[T]) -> Option<Vec<T>> {
    let mut c = ar.to_vec();
    for k in (0..c.len()).rev() {
        let r = c[k];
        if !(r.value().abs() < 1.0) {
            return None;
        }
        // Most of a seasonal model's are 0.
        if !r.is_below(f64::MIN_POSITIVE) {
            let factor = (T::from(1.0) - r * r).inverse();
            step_up(&mut c[..k], -r);
            c[..k].iter_mut().for_each(|c| *c = *c * factor);
        }
    }
    Some(c)
}

/// Adjusts the AR coefficients `c` for a further partial autocorrelation `r`, which the caller appends.
///
/// ```text
/// φ_{k+1}[i] = φ_k[i] − r φ_k[k+1−i]
/// ```
fn step_up<T: Real>(c: &mut [T], r: T) {
    let k = c.len();
    for i in 0..k.div_ceil(2) {
        let (a, b) = (c[i], c[k - 1 - i]);
        (c[i], c[k - 1 - i]) = (a - r * b, b - r * a);
    }
}

/// Replaces partial autocorrelations by their AR coefficients.
pub(crate) fn from_partial(c: &mut [f64]) {
    for k in 1..c.len() {
        let r = c[k];
        step_up(&mut c[..k], r);
    }
}

/// Whether every inverse root of `1 − Σ ar_i z^i` is smaller than `radius`.
pub(crate) fn roots_within(ar: &[f64], radius: f64) -> bool {
    let scaled: Vec<f64> = ar.iter().zip(1..).map(|(c, lag)| c / radius.powi(lag)).collect();
    to_partial(&scaled).is_some()
}

/// The solution of the Yule–Walker equations, by Durbin and Levinson's recursion.
pub(crate) struct YuleWalker {
    pub ar: Vec<f64>,
    pub partial: Vec<f64>,
    pub variance: f64,
}

impl YuleWalker {
    /// The order is one less than the number of autocovariances.
    pub(crate) fn solve(autocovariances: &[f64]) -> Self {
        let mut out = Self { ar: Vec::new(), partial: Vec::new(), variance: autocovariances[0] };
        for k in 1..autocovariances.len() {
            let explained: f64 =
                out.ar.iter().zip(autocovariances[1..k].iter().rev()).map(|(c, g)| c * g).sum();
            let r = (autocovariances[k] - explained) / out.variance;
            step_up(&mut out.ar, r);
            out.ar.push(r);
            out.partial.push(r);
            out.variance *= 1.0 - r * r;
        }
        out
    }
}
