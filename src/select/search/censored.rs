//! The plain model for a series with an atom at its least value: dry days, or small counts.
//!
//! A density can make its likelihood as large as it likes on ties. Here the atom is the probability
//! that a normal autoregression, on a Box–Cox scale, falls below the least value, as in Tobin's model.

use crate::model::{Arma, Regressors, Series, Transform};
use crate::numeric::newton::{Axis, Climb, Objective};
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::numeric::special::normal_ln_pdf;
use crate::numeric::tail::normal_ln_cdf;
use crate::numeric::taylor::Taylor;
use crate::select::Member;

/// The censored log-likelihood in Olsen's variables, in which it is concave: the coefficients over the
/// scale, and last the scale's reciprocal.
struct Tobit {
    /// Minus each regressor, then the value; and whether that is censored.
    rows: Vec<(Vec<f64>, bool)>,
}

impl Objective for Tobit {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        self.expand(x).map(|at| at.value)
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let (k, precision) = (x.len(), x[x.len() - 1]);
        let mut out = Taylor::constant(0.0, k);
        for (row, censored) in &self.rows {
            let z = dot(row, x);
            let [value, slope, curvature] =
                if *censored { normal_ln_cdf(z) } else { [normal_ln_pdf(z) + precision.ln(), -z, -1.0] };
            out.value += value;
            add_scaled(&mut out.gradient, slope, row);
            out.hessian.chunks_mut(k).zip(row).for_each(|(sums, own)| add_scaled(sums, curvature * own, row));
            out.gradient[k - 1] += f64::from(!censored) / precision;
            out.hessian[k * k - 1] -= f64::from(!censored) / (precision * precision);
        }
        out.is_finite().then_some(out)
    }
}

/// The best by BIC of a few powers and lags; `None` if too few values lie above the atom.
pub(super) fn fit(series: &Series, period: usize, sorted: &[f64], reason: &str) -> Option<Member> {
    let (y, least) = (series.values(), sorted[0]);
    let above = &sorted[sorted.partition_point(|&y| y == least)..];
    // The values are recorded to some resolution, and the atom holds all that round down to it.
    let (resolution, unit) = (above.first()? - least, reduce::quantile(above, 0.5) - least);
    let mut lags = vec![(0, 0), (1, 0), (2, 0), (3, 0)];
    lags.extend([(0, 1), (1, 1)].into_iter().filter(|_| period > 3 && y.len() >= 6 * period));
    lags.retain(|&(p, seasonal)| 8 * (p + seasonal) + 2 <= above.len());
    let start = lags.iter().map(|&(p, seasonal)| p + seasonal * period).max()?;
    // With few distinct values, a power would be chosen for how it spaces them.
    let powers: &[f64] =
        if above.chunk_by(|a, b| a == b).count() > 10 { &[1.0, 0.67, 0.5, 0.33] } else { &[1.0] };

    let candidate = |power: f64, (p, seasonal): (usize, usize)| {
        let transform = Transform::box_cox(power)
            .and_then(|own| own.shift(0.25 * resolution - least)?.unit(unit))
            .ok()?;
        let lags: Vec<usize> = (1..=p).chain((seasonal > 0).then_some(period)).collect();
        let terms = || {
            (start..y.len())
                .filter(|&t| [0, 1, 2, 3, period].iter().all(|&lag| lag > start || !y[t - lag].is_nan()))
        };
        let row = |t: usize| {
            let value = transform.apply(y[t].max(least + 0.5 * resolution));
            (
                lags.iter().map(|lag| -transform.apply(y[t - lag])).chain([-1.0, value]).collect(),
                y[t] == least,
            )
        };
        let mut tobit = Tobit { rows: terms().map(row).collect() };
        let jacobian: f64 = terms().filter(|&t| y[t] > least).map(|t| transform.ln_slope(y[t])).sum();
        let mut axes = vec![Axis::FREE; lags.len() + 1];
        axes.push(Axis { lower: 1e-9, upper: 1e3, ..Axis::FREE });
        let mut climb = Climb::begin(&mut tobit, &axes, [vec![0.0; lags.len() + 1], vec![1.0]].concat())?;
        climb
            .run(&mut tobit, &axes, 1e-8, 60, |_| false)
            .filter(|&stop| stop == crate::fit::Stop::Converged)?;
        let precision = climb.x[lags.len() + 1];
        let mut coefficients: Vec<f64> = climb.x[..=lags.len()].iter().map(|x| x / precision).collect();
        let location = coefficients.pop()?;
        let score = (tobit.rows.len() as f64).ln() * lags.len() as f64 - 2.0 * (climb.at.value + jacobian);
        let stationary = coefficients.iter().map(|c| c.abs()).sum::<f64>() < 1.0;
        stationary.then_some((score, transform, lags, coefficients, (location, precision.recip())))
    };
    let candidates =
        powers.iter().flat_map(|&power| lags.iter().filter_map(move |&lags| candidate(power, lags)));
    let (_, transform, lags, coefficients, noise) = candidates.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut dense = vec![0.0; lags.last().copied().unwrap_or(0)];
    lags.iter().zip(coefficients).for_each(|(lag, c)| dense[lag - 1] = c);
    let series = series.clone().regressors(Regressors::new()).lower_bound(least);
    let fit = super::plain::assemble(
        series,
        Arma::new(dense.len(), 0).transform(transform),
        &dense,
        noise,
        reason.into(),
    )
    .ok()?;
    Some(Member { fit, weight: 1.0, harmonics: 0 })
}
