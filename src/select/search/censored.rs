//! The plain model for a series with an atom at its least value: dry days, nights, or small counts.
//!
//! A density can make its likelihood as large as it likes on ties. Here the atom is the probability
//! that a regression with normal AR errors, on a Box–Cox scale, falls below the least value.

use super::plain::assemble;
use super::regression::Scaled;
use super::sample::Sample;
use super::tobit::Tobit;
use crate::limits;
use crate::model::{Arma, Regressors, Series, Transform};
use crate::numeric::reduce::{self, add_scaled};
use crate::select::Member;
use crate::select::selection::with_season;

/// How often the slopes and the AR coefficients are each fitted, when there are both.
const ROUNDS: usize = 3;

#[derive(Clone, Copy)]
struct Design<'a> {
    power: f64,
    lags: &'a [usize],
    harmonics: usize,
}

struct Candidate<'a> {
    design: Design<'a>,
    /// Its BIC.
    score: f64,
    transform: Transform,
    ar: Vec<f64>,
    slopes: Vec<f64>,
    noise: (f64, f64),
}

struct Censored<'a> {
    series: &'a Series,
    period: usize,
    least: f64,
    /// The step to which the values are recorded. The atom holds all that round down to it.
    resolution: f64,
    unit: f64,
    /// The common sample.
    terms: Vec<usize>,
}

/// The best by BIC of a few powers, lags and seasons; `None` if too few values lie above the atom.
pub(super) fn fit(series: &Series, period: usize, sorted: &[f64], reason: &str) -> Option<Member> {
    let (y, least) = (series.values(), sorted[0]);
    let above = &sorted[sorted.partition_point(|&y| y == least)..];
    let steps = reduce::sorted(sorted.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0));
    let resolution = (above.first()? - least).min(reduce::quantile(&steps, 0.5));
    let room = above.len().checked_sub(2 + 2 * series.regressors.names.len())?;
    let sample = Sample::new(series, period, 0);
    let mut lags = vec![vec![], vec![1], vec![1, 2], vec![1, 2, 3]];
    // The model holds a coefficient for every lag up to its longest.
    let has_room = period + 24 + series.regressors.names.len() <= limits::COEFFICIENTS;
    if has_room && period > 3 && y.len() >= 6 * period {
        lags.extend([vec![period], vec![1, period]]);
    }
    lags.retain(|lags| 8 * lags.len() <= room && !(sample.has_regular_gaps && lags.contains(&1)));
    // With few distinct values, a power would be chosen for how it spaces them.
    let powers: &[f64] = if steps.len() > 10 { &[1.0, 0.67, 0.5, 0.33] } else { &[1.0] };
    let most = if y.len() >= 4 * period { sample.most_harmonics.min(room / 4) } else { 0 };
    let mut harmonics = Vec::from([0, 1, 3, 12].map(|count| count.min(most)));
    harmonics.dedup();

    let reached = || lags.iter().flatten().copied().chain([0]);
    let terms = (reached().max()?..y.len()).filter(|t| reached().all(|lag| !y[t - lag].is_nan())).collect();
    let data =
        Censored { series, period, least, resolution, unit: reduce::quantile(above, 0.5) - least, terms };
    let plain = Design { power: 1.0, lags: &[], harmonics: 0 };
    let season = data.best(harmonics.iter().map(|&harmonics| Design { harmonics, ..plain }))?.design;
    let season = data.best(powers.iter().map(|&power| Design { power, ..season }))?.design;
    // A seasonal lag may serve better than the harmonics.
    let outlines =
        [season].into_iter().chain((season.harmonics > 0).then_some(Design { harmonics: 0, ..season }));
    let lagged =
        data.best(outlines.flat_map(|own| lags.iter().map(move |lags| Design { lags, ..own })))?.design;
    data.member(data.best(powers.iter().map(|&power| Design { power, ..lagged }))?, reason)
}

impl Censored<'_> {
    fn best<'d>(&self, designs: impl Iterator<Item = Design<'d>>) -> Option<Candidate<'d>> {
        designs.filter_map(|design| self.candidate(design)).min_by(|a, b| a.score.total_cmp(&b.score))
    }

    fn regressors(&self, design: Design<'_>) -> Option<Regressors> {
        with_season(&self.series.regressors, self.period, design.harmonics, 0..self.series.values().len())
            .ok()
    }

    /// Given the AR coefficients the model is linear in the slopes, and the other way round, so they are
    /// fitted in turn.
    fn candidate<'d>(&self, design: Design<'d>) -> Option<Candidate<'d>> {
        let (y, lags) = (self.series.values(), design.lags);
        let transform = Transform::box_cox(design.power)
            .and_then(|own| own.shift(0.25 * self.resolution - self.least)?.unit(self.unit))
            .ok()?;
        let x = Scaled::new(&self.regressors(design)?);
        let values: Vec<f64> = y.iter().map(|&y| transform.apply(y)).collect();
        let limit = transform.apply(self.least + 0.5 * self.resolution);
        let censored: Vec<bool> = self.terms.iter().map(|&t| y[t] == self.least).collect();
        // At each term: a column's own value, less `ar` times its lags.
        let filtered = |column: &[f64], ar: &[f64]| -> Vec<f64> {
            let carried = |t: usize| lags.iter().zip(ar).map(|(lag, c)| c * column[t - lag]).sum::<f64>();
            self.terms.iter().map(|&t| column[t] - carried(t)).collect()
        };
        let fit = |mut response: Vec<f64>, columns: Vec<Vec<f64>>| {
            response.iter_mut().zip(&self.terms).for_each(|(own, &t)| *own += (limit - values[t]).max(0.0));
            Tobit::fit(&response, &censored, &columns)
        };
        let (mut ar, mut slopes, mut last) = (vec![0.0; lags.len()], Vec::new(), None);
        for _ in 0..if lags.is_empty() || x.columns.is_empty() { 1 } else { ROUNDS } {
            if !x.columns.is_empty() {
                let columns = x.columns.iter().map(|column| filtered(column, &ar)).collect();
                slopes.clone_from(&last.insert(fit(filtered(&values, &ar), columns)?).slopes);
            }
            if !lags.is_empty() || x.columns.is_empty() {
                let mut errors = values.clone();
                slopes
                    .iter()
                    .zip(&x.columns)
                    .for_each(|(slope, column)| add_scaled(&mut errors, -slope, column));
                let lagged = |lag: &usize| self.terms.iter().map(|t| errors[t - lag]).collect();
                ar.clone_from(
                    &last.insert(fit(filtered(&errors, &[]), lags.iter().map(lagged).collect())?).slopes,
                );
            }
        }
        let (last, n) = (last?, self.terms.len() as f64);
        let uncensored = self.terms.iter().map(|&t| y[t]).filter(|&y| y > self.least);
        let jacobian: f64 = uncensored.map(|y| transform.ln_slope(y)).sum();
        let score = n.ln() * (ar.len() + slopes.len()) as f64 - 2.0 * (last.log_likelihood + jacobian);
        let (slopes, offset) = x.unscaled(&slopes);
        let noise = (last.location - offset * (1.0 - ar.iter().sum::<f64>()), last.scale);
        let stationary = ar.iter().map(|c| c.abs()).sum::<f64>() < 1.0;
        stationary.then_some(Candidate { design, score, transform, ar, slopes, noise })
    }

    fn member(&self, candidate: Candidate<'_>, reason: &str) -> Option<Member> {
        let Candidate { design, transform, ar, slopes, noise, .. } = candidate;
        let mut dense = vec![0.0; design.lags.last().copied().unwrap_or(0)];
        design.lags.iter().zip(ar).for_each(|(lag, c)| dense[lag - 1] = c);
        let series = self.series.clone().regressors(self.regressors(design)?).lower_bound(self.least);
        let model = Arma::new(dense.len(), 0).transform(transform);
        let fit = assemble(series, model, &[dense, slopes].concat(), noise, reason.into()).ok()?;
        Some(Member { fit, weight: 1.0, harmonics: design.harmonics })
    }
}
