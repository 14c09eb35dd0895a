//! Moment estimates for one series.
//!
//! The coefficients solve the Yule–Walker equations in the autocovariances `γ`, and the family matches the innovations'
//! mean and central moments `m₂`, `m₃`, `m₄`. Standard errors come from the delta method: to first order the error of each
//! statistic is the mean of its influence function over the residuals `r[t]`.

use super::{METHOD, MethodOfMoments, ThirdMoment};
use crate::error::{Error, Result};
use crate::estimator::scalar::{Factors, Level, Likelihood, Problem, Reparameterisation};
use crate::filter::ResidualPass;
use crate::fit::{Fit, Uncertainty};
use crate::innovation::numerical::standardised_moment;
use crate::innovation::{AnyUnivariate, Innovation, MomentInverse, Moments};
use crate::list::List;
use crate::model::Side;
use crate::model::polynomial::YuleWalker;
use crate::numeric::linalg::Cholesky;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::numeric::taylor;
use crate::warning::Warning;
use crate::watch;

/// From so many terms on, the errors leave the bias out. It is then small beside them, unless a root is near the unit circle.
const MAX_BIASED_TERMS: f64 = 200.0;

/// The skewness of a sample moment up to which 95% intervals were measured to cover 90%.
const MAX_SKEWNESS: f64 = 0.3;
/// The most lags in Bartlett's expansion.
const MAX_BARTLETT_LAGS: usize = 300;

#[derive(Clone, Copy)]
struct CentralMoments {
    second: f64,
    third: f64,
    fourth: f64,
}

/// The sample's statistics, in standard units.
struct Statistics {
    coefficients: Vec<f64>,
    mean: f64,
    autocovariances: Vec<f64>,
    /// The innovations' variance, from the autocovariances.
    variance: f64,
    residuals: Vec<f64>,
    /// The residuals' derivatives, which for an AR are minus the lagged values.
    columns: Vec<Vec<f64>>,
    /// Of the innovations.
    central: CentralMoments,
    /// The series' `E[x[t] x[t+k]²]`, if the skewness comes from there.
    lagged_third: Vec<f64>,
}

pub(super) fn fit(options: &MethodOfMoments, mut problem: Problem) -> Result<Fit<AnyUnivariate>> {
    let (p, q) = problem.equation.plain_orders(METHOD)?;
    let is_supported = match options.third_moment {
        ThirdMoment::Residuals => true,
        ThirdMoment::Lagged => q == 0,
        ThirdMoment::Marginal => (p, q) == (1, 0),
    };
    if !is_supported {
        let what = format!("the {:?} third moment for {}", options.third_moment, problem.equation.name);
        return Err(Error::unsupported(what, "take it from the residuals"));
    }
    let mut statistics = Statistics::new(options, &problem, p, q)?;
    if problem.keep_single_innovations(&statistics.coefficients) {
        statistics = Statistics::new(options, &problem, p, q)?;
    }
    let CentralMoments { second, third, fourth } = statistics.central;
    let at = [&statistics.coefficients[..], &[statistics.mean, second, third, fourth]].concat();

    // Of several solutions, the likeliest is one whose support holds every residual, if any does.
    let reparameterisation = Reparameterisation::of(&problem, Factors::Coefficients);
    let mut likelihood = Likelihood::new(ResidualPass::new(&problem.equation, &problem.data));
    let solutions = solve(&problem, &statistics, &at, 0.0)?;
    let log_likelihood = |values: &Vec<f64>| {
        reparameterisation
            .point_of_values(values)
            .and_then(|point| likelihood.value(&point))
            .unwrap_or(f64::NEG_INFINITY)
    };
    let log_likelihoods: Vec<f64> = solutions.iter().map(log_likelihood).list();
    let best =
        (0..log_likelihoods.len()).rev().max_by(|&a, &b| log_likelihoods[a].total_cmp(&log_likelihoods[b]));
    let values = &solutions
        [best.ok_or_else(|| Error::unsuitable(problem.family.name(), "no member has its moments"))?];

    let uncertainty = uncertainty(options, &problem, &statistics, &at, values);
    let mut summary = problem.summary_at(METHOD, values)?;
    summary.warnings.extend(is_noisy(&problem, values).then_some(Warning::NoisyMoments));
    summary.warnings.extend(uncertainty.is_none().then_some(Warning::NoStandardErrors));
    summary.set_uncertainty(uncertainty);
    problem.assemble(summary)
}

/// Whether the highest moment that the family matches is, under the fitted law, too skewed over samples of this
/// size for a normal interval. Its standard error is then smallest in just those samples in which it is too low.
/// The residuals cannot tell: such a sample has the lightest tails.
fn is_noisy(problem: &Problem, values: &[f64]) -> bool {
    let form = &problem.form;
    let order = form.parameters.len() as i32;
    let law = form.standard(&problem.family, &form.split(&values[problem.coefficient_count()..]).shapes);
    let skewness = |law: AnyUnivariate| {
        let [first, second, third] = [1, 2, 3].map(|power| standardised_moment(&law, power * order));
        let (first, second, third) = (first?, second?, third?);
        Some((third - 3.0 * second * first + 2.0 * first.powi(3)) / (second - first * first).powf(1.5))
    };
    let limit = MAX_SKEWNESS * (problem.data.terms.len() as f64).sqrt();
    !form.shapes.is_empty() && law.ok().and_then(skewness).is_none_or(|skewness| skewness.abs() > limit)
}

impl Statistics {
    fn new(options: &MethodOfMoments, problem: &Problem, p: usize, q: usize) -> Result<Self> {
        let w = &problem.data.values;
        let present: Vec<f64> = w.iter().copied().filter(|w| !w.is_nan()).collect();
        let mean = if problem.level == Level::Zero { 0.0 } else { reduce::mean(&present) };
        let gamma = reduce::autocovariances(w, mean, p + q);
        let offset = problem.data.offset(&[]);
        let products = if options.uncentred {
            reduce::autocovariances(w, -offset, p + q)
                .iter()
                .map(|product| product - (mean + offset).powi(2))
                .list()
        } else {
            gamma.clone()
        };
        let (coefficients, variance) = if q == 0 {
            // σ² = γ(0) − Σ Σ ar[i] ar[j] γ(i − j).
            let ar = YuleWalker::solve(&products).ar;
            let explained: f64 =
                (0..p).map(|i| (0..p).map(|j| ar[i] * ar[j] * gamma[i.abs_diff(j)]).sum::<f64>()).sum();
            (ar, gamma[0] - explained)
        } else {
            let [ar, ma] = arma_coefficients(products[1] / products[0], products[2] / products[0]).ok_or_else(|| {
                let reason = format!(
                    "no stationary and invertible ARMA(1,1) has autocorrelations of {:.3} and {:.3}; use maximum likelihood",
                    products[1] / products[0],
                    products[2] / products[0]
                );
                Error::numerical("the moment estimates", reason)
            })?;
            // σ² = γ(0) (1 − ar²) / (1 + 2 ar ma + ma²).
            (vec![ar, ma], gamma[0] * (1.0 - ar * ar) / (1.0 + 2.0 * ar * ma + ma * ma))
        };
        if !(variance > 0.0) {
            return Err(Error::numerical(
                "the moment estimates",
                "the innovations' variance is not positive; use maximum likelihood",
            ));
        }
        let intercept = mean * problem.equation.at_one(Side::Ar, &coefficients);
        let wanted: Vec<usize> = (0..p).list();
        let (residuals, columns) =
            ResidualPass::new(&problem.equation, &problem.data).linearise(&coefficients, intercept, &wanted);
        // As in Bondon's (15), the divisor is the length of the series.
        let [second, third, fourth] = [2, 3, 4]
            .map(|order| residuals.iter().map(|r| r.powi(order)).sum::<f64>() / (residuals.len() + p) as f64);
        let mut central = CentralMoments { second, third, fourth };
        let mut lagged_third = Vec::new();
        if options.third_moment != ThirdMoment::Residuals {
            let sum_of_products = |k: usize| {
                w.iter()
                    .zip(&w[k..])
                    .map(|(a, b)| (a - mean) * (b - mean).powi(2))
                    .filter(|x| !x.is_nan())
                    .sum::<f64>()
            };
            lagged_third = (0..=p).map(|k| sum_of_products(k) / present.len() as f64).list();
            central.third = match options.third_moment {
                ThirdMoment::Marginal => lagged_third[0] * (1.0 - coefficients[0].powi(3)),
                _ => lagged_third[0] - dot(&coefficients, &lagged_third[1..]),
            };
            central.fourth *= (variance / central.second).powi(2);
            central.second = variance;
        }
        Ok(Self {
            coefficients,
            mean,
            autocovariances: gamma,
            variance,
            residuals,
            columns,
            central,
            lagged_third,
        })
    }

    /// The coefficients' bias to first order, which on 50 values is over half their standard error. The sample
    /// autocovariances lose the variance of the mean and `k` products, and their ratio loses about `2 / n`:
    ///
    /// ```text
    /// γ(k) = (γ̂(k) + Var ȳ) n / (n − k),   Var ȳ = σ² (ma(1) / ar(1))² / n
    /// bias = c(γ̂) − c(γ) (1 + 2 / n)
    /// ```
    ///
    /// It is empty if no ARMA(1,1) has those autocovariances.
    fn coefficient_bias(&self, problem: &Problem) -> Vec<f64> {
        let n = (self.residuals.len() + self.coefficients.len()) as f64;
        let at_one = |side: Side| problem.equation.at_one(side, &self.coefficients);
        let gain = if problem.level == Level::Zero { 0.0 } else { at_one(Side::Ma) / at_one(Side::Ar) };
        let of_mean = self.variance * gain * gain / n;
        let gamma =
            self.autocovariances.iter().zip(0..).map(|(gamma, k)| (gamma + of_mean) * n / (n - f64::from(k)));
        let gamma = gamma.list();
        let unbiased = if problem.equation.has_ma() {
            arma_coefficients(gamma[1] / gamma[0], gamma[2] / gamma[0]).map_or(Vec::new(), Vec::from)
        } else {
            YuleWalker::solve(&gamma).ar
        };
        self.coefficients
            .iter()
            .zip(unbiased)
            .map(|(estimate, unbiased)| estimate - unbiased * (1.0 + 2.0 / n))
            .list()
    }

    /// The influence function of each coefficient, as a row over the terms. `x[t]` holds the centred lagged values, `Γ` is their
    /// covariance and `ρ` the autocorrelation function. An ARMA(1,1) takes its rows from those of `ρ(1)` and `ρ(2)`.
    ///
    /// ```text
    /// AR:    Γ⁻¹ x[t] r[t]
    /// ρ(k):  r[t] Σ (ρ(k + j) + ρ(k − j) − 2 ρ(k) ρ(j)) r[t − j] / m₂,      j = 1, 2, …
    /// ```
    fn coefficient_influence(&self, has_ma: bool) -> Option<Vec<Vec<f64>>> {
        let (r, gamma) = (&self.residuals, &self.autocovariances);
        let combine = |weights: &[f64], rows: &[Vec<f64>]| {
            let mut out = vec![0.0; r.len()];
            weights.iter().zip(rows).for_each(|(&weight, row)| add_scaled(&mut out, weight, row));
            out
        };
        if !has_ma {
            let p = self.columns.len();
            let products: Vec<Vec<f64>> = self
                .columns
                .iter()
                .map(|column| column.iter().zip(r).map(|(x, r)| (-x - self.mean) * r).collect())
                .list();
            let inverse = Cholesky::from_fn(p, |i, j| gamma[i - j])?.inverse();
            return inverse
                .chunks(p.max(1))
                .map(|row| watch::check().ok().map(|()| combine(row, &products)))
                .collect();
        }
        // Bartlett's expansion of a sample autocorrelation in products of innovations.
        let rho = |k: usize| {
            if k == 0 { 1.0 } else { gamma[1] / gamma[0] * self.coefficients[0].powi(k as i32 - 1) }
        };
        let autocorrelation_influence = |k: usize| {
            let mut past = vec![0.0; r.len()];
            (1..r.len().min(MAX_BARTLETT_LAGS)).for_each(|j| {
                add_scaled(&mut past[j..], rho(k + j) + rho(k.abs_diff(j)) - 2.0 * rho(k) * rho(j), r)
            });
            past.iter().zip(r).map(|(past, r)| past * r / self.central.second).list()
        };
        let jacobian = taylor::derivatives(
            |rho| Some(arma_coefficients(rho[0], rho[1])?.to_vec()),
            &[rho(1), rho(2)],
            1e-7,
        )?;
        let rows = [autocorrelation_influence(1), autocorrelation_influence(2)];
        Some((0..2).map(|i| combine(&[jacobian[i], jacobian[2 + i]], &rows)).list())
    }

    /// The influence functions of the coefficients, the mean and the three central moments. Each row is a
    /// martingale difference, so their plain outer product is their covariance.
    ///
    /// ```text
    /// mean:  r θ(1) / φ(1),  for the MA and AR polynomials θ and φ
    /// m₂:    r² − m₂
    /// m₃:    r³ − m₃ − 3 m₂ r
    /// m₄:    r⁴ − m₄ − 4 m₃ r
    /// ```
    fn influence(&self, third_moment: ThirdMoment, problem: &Problem) -> Option<Vec<Vec<f64>>> {
        let mut rows = self.coefficient_influence(problem.equation.has_ma())?;
        let r = &self.residuals;
        let CentralMoments { second, third, fourth } = self.central;
        let mut third_influence: Vec<f64> = r.iter().map(|r| r.powi(3) - third - 3.0 * second * r).collect();
        if third_moment != ThirdMoment::Residuals {
            // These forms also pick up products of each innovation with the prediction before it.
            let marginal = third_moment == ThirdMoment::Marginal;
            let (square_weight, linear_weight) = if marginal { (3.0, 3.0) } else { (2.0, 1.0) };
            for (t, third_influence) in third_influence.iter_mut().enumerate() {
                let prediction: f64 =
                    self.columns.iter().zip(&self.coefficients).map(|(x, c)| c * (-x[t] - self.mean)).sum();
                let centred_square = prediction * prediction - (self.autocovariances[0] - second);
                *third_influence += square_weight * (r[t] * r[t] - second) * prediction
                    + linear_weight * r[t] * centred_square;
            }
            for (k, row) in rows.iter().enumerate() {
                let derivative = if marginal {
                    3.0 * self.coefficients[0].powi(2) * self.lagged_third[0]
                } else {
                    self.lagged_third[k + 1]
                };
                add_scaled(&mut third_influence, -derivative, row);
            }
        }
        let at_one = |side: Side| problem.equation.at_one(side, &self.coefficients);
        let long_run_gain =
            if problem.level == Level::Zero { 0.0 } else { at_one(Side::Ma) / at_one(Side::Ar) };
        rows.push(r.iter().map(|r| long_run_gain * r).collect());
        rows.push(r.iter().map(|r| r * r - second).collect());
        rows.push(third_influence);
        rows.push(r.iter().map(|r| r.powi(4) - fourth - 4.0 * third * r).collect());
        Some(rows)
    }
}

/// The AR and MA coefficients of the stationary, invertible ARMA(1,1) with these first two autocorrelations.
///
/// ```text
/// ar = ρ(2) / ρ(1)
/// ma / (1 + ma²) = (ρ(1) − ar) / (1 + ar² − 2 ρ(1) ar)
/// ```
fn arma_coefficients(first: f64, second: f64) -> Option<[f64; 2]> {
    let ar = second / first;
    let ratio = (first - ar) / (1.0 + ar * ar - 2.0 * first * ar);
    (ar.abs() < 1.0 && ratio.abs() < 0.5)
        .then(|| [ar, 2.0 * ratio / (1.0 + (1.0 - 4.0 * ratio * ratio).sqrt())])
}

/// The innovations' mean, in standard units.
fn innovation_mean(problem: &Problem, coefficients: &[f64], mean: f64) -> f64 {
    (mean + problem.data.offset(&[])) * problem.equation.at_one(Side::Ar, coefficients)
        / problem.equation.at_one(Side::Ma, coefficients)
}

/// Each solution in the caller's units, given the coefficients, the mean and the three central
/// moments in `at`. `origin` is taken from the location.
fn solve(problem: &Problem, statistics: &Statistics, at: &[f64], origin: f64) -> Result<Vec<Vec<f64>>> {
    let (coefficients, mean_and_central) = at.split_at(at.len() - 4);
    let mut moments = Moments::from_central([
        innovation_mean(problem, coefficients, mean_and_central[0]) - origin,
        mean_and_central[1],
        mean_and_central[2],
        mean_and_central[3],
    ]);
    moments.variance *= statistics.variance / statistics.central.second;
    let unit = problem.data.unit;
    let values = |law: &AnyUnivariate| {
        let placement = problem.form.split(&law.values());
        [
            coefficients,
            &problem.form.join(placement.location * unit, placement.scale * unit, &placement.shapes),
        ]
        .concat()
    };
    Ok(problem.family.matching(&moments)?.iter().map(values).collect())
}

/// The delta method, with the derivatives of the nearest solution in the statistics `at` taken by differences.
fn uncertainty(
    options: &MethodOfMoments,
    problem: &Problem,
    statistics: &Statistics,
    at: &[f64],
    values: &[f64],
) -> Option<Uncertainty> {
    let rows = statistics.influence(options.third_moment, problem)?;
    let k = at.len();
    let coefficient_count = k - 4;
    let n = statistics.residuals.len() as f64;
    // The statistics are moved in units of their own standard errors.
    let standard_errors: Vec<f64> = rows.iter().map(|row| (dot(row, row).sqrt() / n).max(1e-300)).list();
    let bias = if n < MAX_BIASED_TERMS { statistics.coefficient_bias(problem) } else { Vec::new() };
    let bias = |i: usize| bias.get(i).map_or(0.0, |bias| bias / standard_errors[i]);
    let entry = |ij: usize| {
        let (i, j) = (ij / k, ij % k);
        dot(&rows[i], &rows[j]) / (n * standard_errors[i]) / (n * standard_errors[j]) + bias(i) * bias(j)
    };
    let mean_squared_error: Vec<f64> =
        (0..k * k).map(|ij| watch::check().ok().map(|()| entry(ij))).collect::<Option<_>>()?;
    let origin = problem
        .form
        .location
        .map_or(0.0, |_| innovation_mean(problem, &at[..coefficient_count], at[coefficient_count]));
    let shapes = |values: &[f64]| problem.form.split(&values[coefficient_count..]).shapes;
    let distance =
        |other: &Vec<f64>| shapes(other).iter().zip(shapes(values)).map(|(a, b)| (a - b).abs()).sum::<f64>();
    let perturbed_solution = |steps: &[f64]| {
        watch::check().ok()?;
        let at: Vec<f64> = (0..k).map(|i| at[i] + steps[i] * standard_errors[i]).collect();
        solve(problem, statistics, &at, origin)
            .ok()?
            .into_iter()
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    };
    let jacobian = taylor::derivatives(perturbed_solution, &vec![0.0; k], 1e-3)?;
    reduce::all_finite(&jacobian)
        .then(|| Uncertainty::propagate("delta method", &mean_squared_error, k, jacobian, values.len()))
}
