//! A regression on groups of columns, of which most have no effect.
//!
//! The values and the columns are first freed of their level and season, and whitened by an autoregression. Then
//!
//! ```text
//! y = Σ X[g] β[g] + e        β[g] ~ N(0, τ[g] σ² I)        e ~ N(0, σ² I)
//! ```
//!
//! Groups enter one at a time, each with the `τ` that most raises the marginal likelihood, as in Tipping and Faul's "Fast
//! marginal likelihood maximisation for sparse Bayesian models". Any that does not help on blocks of values left out then leaves.

use std::ops::Range;

use crate::numeric::gram::cross_products;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::numeric::simd::vectorised;

/// The least gain in the log marginal likelihood for which a group enters, and the most groups.
const MIN_GAIN: f64 = 3.0;
const MAX_GROUPS: usize = 40;
/// The least fall in the squared errors out of sample for which it stays, in variances of the noise.
const MIN_FALL: f64 = 6.0;
const AR_ORDER: usize = 3;
/// The seasons on each side that give a value its level; and the values, if there is no season.
const SEASONS: usize = 5;
const NEIGHBOURS: usize = 12;
/// Where a residual's weight starts to fall, in robust standard deviations.
const HUBER: f64 = 2.5;
const FOLDS: usize = 5;
/// The fewest values.
const SHORTEST: usize = 24;

/// Columns whose coefficients are of one size, before they are seen.
pub(super) struct Group {
    pub columns: Vec<Vec<f64>>,
    /// Whether the caller gave it, as a regressor or as the day of an event. It may have come only once, so it need only do no
    /// harm out of sample.
    pub is_expected: bool,
}

impl Group {
    /// A regressor whose effect is allowed for, and not asked about.
    pub(super) fn beside(column: &[f64]) -> Self {
        Self { columns: vec![reduce::to_unit_range(column).0], is_expected: true }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    not(feature = "calendar"),
    allow(dead_code, reason = "only a calendar's effects carry their errors")
)]
pub(super) struct Coefficient {
    pub value: f64,
    /// Given the others.
    pub standard_error: f64,
}

pub(super) struct Regression {
    /// For each group. It is empty for one that is left out.
    pub coefficients: Vec<Vec<Coefficient>>,
    /// The variance by which an effect misses on values left out, over its square.
    pub relative_variance: f64,
}

/// The level and the season of any column, at the times at which a series has values.
pub(super) struct Level {
    period: usize,
    /// 1 at those times, and else 0.
    presence: Vec<f64>,
    /// Those times about their mean, with a sum of squares of 1.
    line: Vec<f64>,
    /// How far a time's neighbours lie on each side, and the weight of each of them.
    reach: usize,
    weights: Vec<f64>,
}

impl Level {
    pub(super) fn of(y: &[f64], period: usize) -> Self {
        let presence = Vec::from_iter(y.iter().map(|y| f64::from(!y.is_nan())));
        let middle = reduce::observed_mean((0..).zip(y).map(|(t, y)| f64::from(t) + 0.0 * y));
        let times =
            Vec::from_iter((0..).zip(&presence).map(|(t, present)| (f64::from(t) - middle) * present));
        let norm = dot(&times, &times).sqrt().max(f64::MIN_POSITIVE);
        let reach = period * if period > 1 { SEASONS } else { NEIGHBOURS };
        let sums = RunningSums::of(&presence, period, reach);
        let weights =
            presence.iter().zip(sums.around()).map(|(present, count)| present / count.max(1.0)).collect();
        Self { period, line: times.iter().map(|time| time / norm).collect(), presence, reach, weights }
    }

    /// Takes from `x` a line, and the mean of what is left at the same place in the nearest seasons. It is then 0 at each gap.
    pub(super) fn remove(&self, x: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                for (x, &present) in x.iter_mut().zip(&self.presence) {
                    *x = if present > 0.0 { *x } else { 0.0 };
                }
                add_scaled(x, -dot(x, &self.line), &self.line);
                let sums = RunningSums::of(x, self.period, self.reach);
                for ((x, weight), sum) in x.iter_mut().zip(&self.weights).zip(sums.around()) {
                    *x -= weight * sum;
                }
            },
        );
    }
}

/// Along each place in the season, of a column with zeros on both sides.
struct RunningSums {
    sums: Vec<f64>,
    width: usize,
}

impl RunningSums {
    #[inline(always)]
    fn of(x: &[f64], period: usize, reach: usize) -> Self {
        let width = 2 * reach + period;
        let mut sums = vec![0.0; x.len() + width];
        sums[reach + period..][..x.len()].copy_from_slice(x);
        for t in reach + period..sums.len() {
            sums[t] += sums[t - period];
        }
        Self { sums, width }
    }

    /// For each time, the sum at its place within the reach.
    #[inline(always)]
    fn around(&self) -> impl Iterator<Item = f64> {
        self.sums[self.width..].iter().zip(&self.sums).map(|(end, start)| end - start)
    }
}

/// A standard deviation that a few large values do not move.
pub(super) fn robust_deviation(x: &[f64]) -> f64 {
    let sizes = reduce::sorted(reduce::thinned(x, 1000).filter(|&x| x != 0.0).map(f64::abs));
    if sizes.is_empty() { 0.0 } else { reduce::quantile(&sizes, 0.68) }
}

/// `x[t] − Σ ar[j] x[t−j]`, times a weight.
struct Whitening {
    ar: Vec<f64>,
    weights: Vec<f64>,
}

impl Whitening {
    /// By Yule and Walker's equations on the winsorised `residuals`. `y` has the gaps.
    fn of(residuals: &[f64], y: &[f64]) -> Self {
        let limit = 2.0 * HUBER * robust_deviation(residuals);
        let tamed = Vec::from_iter(residuals.iter().map(|x| x.max(-limit).min(limit)));
        let covariances = reduce::autocovariances(&tamed, 0.0, AR_ORDER);
        let ar = Cholesky::from_fn(AR_ORDER, |i, j| covariances[i - j])
            .map_or(Vec::new(), |gram| gram.solve(covariances[1..].to_vec()));
        Self { ar, weights: y.iter().map(|y| f64::from(!y.is_nan())).collect() }
    }

    /// With Huber's weights, and less for a value whose past is a gap.
    fn robust(mut self, residuals: &[f64]) -> Self {
        let white = self.apply(residuals);
        let limit = HUBER * robust_deviation(&white);
        let weigh = |(weight, error): (&mut f64, f64)| *weight *= (limit / error.abs()).min(1.0).sqrt();
        self.weights.iter_mut().zip(white).for_each(weigh);
        self
    }

    fn apply(&self, x: &[f64]) -> Vec<f64> {
        let mut white = x.to_vec();
        vectorised(
            #[inline(always)]
            || {
                for (lag, ar) in (1..).zip(&self.ar) {
                    add_scaled(&mut white[lag..], -ar, x);
                }
                for (x, weight) in white.iter_mut().zip(&self.weights) {
                    *x *= weight;
                }
            },
        );
        white
    }
}

/// The cross-products of some columns, of which the last is `y`.
#[derive(Clone)]
struct Gram(Vec<Vec<f64>>);

impl Gram {
    fn of(columns: &[&[f64]]) -> Self {
        Self(cross_products(columns))
    }

    /// `X′y`, and `y′y` after it.
    fn with_y(&self) -> &[f64] {
        &self.0[self.0.len() - 1]
    }

    fn sum_of_squares(&self) -> f64 {
        self.with_y()[self.0.len() - 1]
    }

    /// `X′X + 1 / τ` for these columns, each with its `τ`.
    fn precision(&self, columns: &[(usize, f64)]) -> Option<Cholesky> {
        let entry =
            |i: usize, j: usize| self.0[columns[i].0][columns[j].0] + f64::from(i == j) / columns[i].1;
        Cholesky::from_fn(columns.len(), entry)
    }

    fn coefficients(&self, columns: &[(usize, f64)]) -> Vec<f64> {
        let targets = Vec::from_iter(columns.iter().map(|&(i, _)| self.with_y()[i]));
        self.precision(columns).map_or(vec![0.0; columns.len()], |precision| precision.solve(targets))
    }

    /// The gain from a `group` on so many values, and its `τ`. With `S = X′X` and `q = X′y`:
    ///
    /// ```text
    /// gain = −(n / 2) ln(1 − q′ (S + 1/τ)⁻¹ q / y′y) − ½ ln |1 + τ S|        E q′q = σ² (tr S + τ tr S²)
    /// ```
    fn gain(&self, group: Range<usize>, count: f64) -> Option<(f64, f64)> {
        let (q, total) = (&self.with_y()[group.clone()], self.sum_of_squares());
        let trace: f64 = group.clone().map(|i| self.0[i][i]).sum();
        let squares: f64 = group.clone().map(|i| reduce::sum_of(&self.0[i][group.clone()], |x| x * x)).sum();
        let by_moments = Some((count * dot(q, q) / total - trace) / squares).filter(|&tau| tau > 0.0)?;
        let gain = |tau: f64| {
            let precision = self.precision(&Vec::from_iter(group.clone().map(|i| (i, tau))))?;
            let left = (1.0 - dot(q, &precision.solve(q.to_vec())) / total).max(1e-9);
            Some((-0.5 * (count * left.ln() + precision.ln_determinant() + q.len() as f64 * tau.ln()), tau))
        };
        let mut gains = [1.0, 8.0, 64.0, 4096.0].into_iter().filter_map(|factor| gain(factor * by_moments));
        let mut best = gains.next()?;
        while let Some(next) = gains.next().filter(|next| next.0 > best.0) {
            best = next;
        }
        Some(best)
    }

    /// Integrates out one column's coefficient.
    fn sweep(&mut self, (column, tau): (usize, f64)) {
        let pivot = self.0[column].clone();
        let precision = pivot[column] + tau.recip();
        self.0.iter_mut().for_each(|row| {
            let share = row[column] / precision;
            add_scaled(row, -share, &pivot);
        });
    }

    /// The columns of the `groups` that enter, each with its `τ`; and the groups that would gain nothing beside those.
    fn select(mut self, groups: &[Range<usize>], count: f64) -> (Vec<(usize, f64)>, Vec<Range<usize>>) {
        let (mut left, mut entered, least) = (groups.to_vec(), Vec::new(), 1e-10 * self.sum_of_squares());
        while groups.len() - left.len() < MAX_GROUPS && self.sum_of_squares() > least {
            let gain = |(i, group): (usize, &Range<usize>)| {
                self.gain(group.clone(), count).map(|(gain, tau)| (gain, (i, tau)))
            };
            let best = left.iter().enumerate().filter_map(gain).reduce(higher);
            let Some((_, (i, tau))) = best.filter(|&(gain, _)| gain > MIN_GAIN) else { break };
            for column in left.remove(i) {
                self.sweep((column, tau));
                entered.push((column, tau));
            }
        }
        left.retain(|group| self.gain(group.clone(), count).is_none_or(|(gain, _)| gain < 0.0));
        (entered, left)
    }
}

fn higher<T>(a: (f64, T), b: (f64, T)) -> (f64, T) {
    if b.0 > a.0 { b } else { a }
}

/// For each fold, the cross-products of its rows and those of all the others.
struct Folds(Vec<(Gram, Gram)>);

impl Folds {
    fn new(columns: &[&[f64]], whole: &Gram, block: usize) -> Self {
        let fold = |fold: usize| {
            let rows = |x: &&[f64]| Vec::from_iter(x.chunks(block).skip(fold).step_by(FOLDS)).concat();
            let columns = Vec::from_iter(columns.iter().map(rows));
            let (inside, mut rest) =
                (Gram::of(&Vec::from_iter(columns.iter().map(Vec::as_slice))), whole.clone());
            rest.0.iter_mut().zip(&inside.0).for_each(|(rest, inside)| add_scaled(rest, -1.0, inside));
            (inside, rest)
        };
        Self((0..FOLDS).map(fold).collect())
    }

    /// The sum of squared errors out of sample, less `y′y`.
    fn error(&self, columns: &[(usize, f64)]) -> f64 {
        let of_fold = |(inside, rest): &(Gram, Gram)| {
            let slopes = rest.coefficients(columns);
            let terms = || columns.iter().map(|&(i, _)| i).zip(&slopes);
            let product = |i: usize| terms().map(|(j, slope)| slope * inside.0[i][j]).sum::<f64>();
            terms().map(|(i, slope)| slope * (product(i) - 2.0 * inside.with_y()[i])).sum::<f64>()
        };
        self.0.iter().map(of_fold).sum()
    }
}

fn less_fit(y: &[f64], columns: &[Vec<f64>], chosen: &[(usize, f64)], slopes: &[f64]) -> Vec<f64> {
    let mut residuals = y.to_vec();
    chosen.iter().zip(slopes).for_each(|(&(i, _), slope)| add_scaled(&mut residuals, -slope, &columns[i]));
    residuals
}

/// `values` may have gaps. Their season has this `period`, or 1 for none, and their errors a `block` apart are independent.
pub(super) fn fit(values: &[f64], groups: Vec<Group>, period: usize, block: usize) -> Regression {
    let count = values.iter().filter(|y| !y.is_nan()).count();
    let mut found = Regression { coefficients: vec![Vec::new(); groups.len()], relative_variance: 0.0 };
    let (y, (_, unit)) = reduce::to_unit_range(values);
    if count < SHORTEST || !(unit > 0.0 && unit.is_finite()) {
        return found;
    }
    let ends =
        groups.iter().scan(0, |end, group| Some(std::mem::replace(end, *end + group.columns.len())..*end));
    let ranges = Vec::from_iter(ends);
    let are_expected = Vec::from_iter(groups.iter().map(|group| group.is_expected));
    let mut columns = Vec::from_iter(groups.into_iter().flat_map(|group| group.columns).chain([y]));
    let level = Level::of(values, period);
    columns.iter_mut().for_each(|column| level.remove(column));
    let last = columns.len() - 1;

    let pass = |whitening: &Whitening, columns: &[Vec<f64>]| {
        let white = Vec::from_iter(columns.iter().map(|column| whitening.apply(column)));
        let gram = Gram::of(&Vec::from_iter(white.iter().map(Vec::as_slice)));
        let (chosen, idle) = gram.clone().select(&ranges, count as f64);
        (gram.coefficients(&chosen), chosen, idle, white)
    };
    let (slopes, chosen, idle, _) = pass(&Whitening::of(&columns[last], values), &columns);
    let residuals = less_fit(&columns[last], &columns, &chosen, &slopes);
    // A column of zeros costs next to nothing.
    for range in idle
        .into_iter()
        .filter(|range| !are_expected[ranges.partition_point(|other| other.end <= range.start)])
    {
        columns[range].iter_mut().for_each(|column| column.fill(0.0));
    }
    let (_, chosen, _, white) = pass(&Whitening::of(&residuals, values).robust(&residuals), &columns);

    // From here on, a column is known by its place among the chosen.
    let white = Vec::from_iter(chosen.iter().map(|&(i, _)| i).chain([last]).map(|i| &white[i][..]));
    let gram = Gram::of(&white);
    let folds = Folds::new(&white, &gram, block);
    let group_of = |place: usize| ranges.partition_point(|range| range.end <= chosen[place].0);
    let mut kept = Vec::from_iter(chosen.iter().enumerate().map(|(place, &(_, tau))| (place, tau)));
    let mut groups = Vec::from_iter((0..chosen.len()).rev().map(group_of));
    groups.dedup();
    let mut error = folds.error(&kept);
    let noise = (gram.sum_of_squares() + error) / count as f64;
    for group in groups {
        let without = Vec::from_iter(kept.iter().copied().filter(|&(place, _)| group_of(place) != group));
        let error_without = folds.error(&without);
        if error_without - error < noise * if are_expected[group] { -1.0 } else { MIN_FALL } {
            (kept, error) = (without, error_without);
        }
    }

    let by_fold = Vec::from_iter(folds.0.iter().map(|(_, rest)| rest.coefficients(&kept)));
    let mut predictions = vec![0.0; values.len()];
    for (i, (predictions, slopes)) in predictions.chunks_mut(block).zip(by_fold.iter().cycle()).enumerate() {
        kept.iter()
            .zip(slopes)
            .for_each(|(&(place, _), &slope)| add_scaled(predictions, slope, &white[place][i * block..]));
    }
    let errors = Vec::from_iter(white[chosen.len()].iter().zip(&predictions).map(|(y, x)| y - x));
    let variance = robust_deviation(&errors).powi(2);
    let excess: f64 = errors.iter().zip(&predictions).map(|(e, x)| x * x * (e * e - variance)).sum();
    let share = excess / reduce::sum_of(&predictions, |x| x.powi(4));
    found.relative_variance = if share > 0.0 { share.min(1.0) } else { 0.0 };
    for (&(place, tau), slope) in kept.iter().zip(gram.coefficients(&kept)) {
        let standard_error = unit * (variance / (gram.0[place][place] + tau.recip())).sqrt();
        found.coefficients[group_of(place)].push(Coefficient { value: unit * slope, standard_error });
    }
    found
}
