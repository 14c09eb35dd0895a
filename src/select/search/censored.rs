//! The plain model for a series with an atom at its least value: dry days, nights, or small counts.
//!
//! A density can make its likelihood as large as it likes on ties. Here the atom is the probability
//! that a regression with normal AR errors, on a Box–Cox scale, falls below the least value. As a
//! lag, a censored value is replaced by its mean, so the AR terms hold for later steps too.

use super::plain::assemble;
use super::regression::Scaled;
use super::sample::Sample;
use super::tobit::Tobit;
use crate::limits;
use crate::model::polynomial::to_partial;
use crate::model::{Arma, Censor, Regressors, Series, Transform};
use crate::numeric::reduce;
use crate::select::Member;
use crate::select::selection::with_season;

/// How often the AR coefficients are fitted.
const ROUNDS: usize = 5;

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
    limit: f64,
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
    let mut lags = vec![vec![], vec![1], vec![1, 2], vec![1, 2, 3]];
    // The model holds a coefficient for every lag up to its longest.
    let has_room = period + 24 + series.regressors.names.len() <= limits::COEFFICIENTS;
    if has_room && period > 3 && y.len() >= 6 * period {
        lags.extend([vec![period], vec![1, period]]);
    }
    lags.retain(|lags| 8 * lags.len() <= room);
    // With few distinct values, a power would be chosen for how it spaces them.
    let powers: &[f64] = if steps.len() > 10 { &[1.0, 0.67, 0.5, 0.33] } else { &[1.0] };
    let most =
        if y.len() >= 4 * period { Sample::new(series, period, 0).most_harmonics.min(room / 4) } else { 0 };
    let mut harmonics = Vec::from([0, 1, 3, 12].map(|count| count.min(most)));
    harmonics.dedup();

    let first = series.observed().start + lags.iter().flatten().max().unwrap_or(&0);
    let terms: Vec<usize> = (first..y.len()).filter(|&t| !y[t].is_nan()).collect();
    terms.iter().find(|&&t| y[t] > least)?;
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

    /// Given the rest, the model is a Tobit regression in the slopes, and in the AR coefficients. So those
    /// are fitted in turn, and the censored values guessed anew after each.
    fn candidate<'d>(&self, design: Design<'d>) -> Option<Candidate<'d>> {
        let (y, lags) = (self.series.values(), design.lags);
        let transform = Transform::box_cox(design.power)
            .and_then(|own| own.shift(0.25 * self.resolution - self.least)?.unit(self.unit))
            .ok()?;
        let x = Scaled::new(&self.regressors(design)?);
        let values: Vec<f64> = y.iter().map(|&y| transform.apply(y)).collect();
        let limit = transform.apply(self.least + 0.5 * self.resolution);
        let censored: Vec<bool> = self.terms.iter().map(|&t| y[t] == self.least).collect();
        let at_terms =
            |value: &dyn Fn(usize) -> f64| self.terms.iter().map(|&t| value(t)).collect::<Vec<_>>();
        let fit = |known: &dyn Fn(usize) -> f64, columns: Vec<Vec<f64>>| {
            Tobit::fit(&at_terms(&|t| values[t].max(limit) - known(t)), &censored, &columns)
        };
        let carried =
            |ar: &[f64], x: &[f64], t: usize| lags.iter().zip(ar).map(|(lag, c)| c * x[t - lag]).sum::<f64>();
        // The latent values less their regression.
        let errors = |ar: &[f64], regression: &[f64], last: &Tobit| {
            let (censor, mut errors) = (Censor { limit, scale: last.scale }, Vec::with_capacity(y.len()));
            let level = last.location / (1.0 - ar.iter().sum::<f64>());
            for (t, (&value, regression)) in values.iter().zip(regression).enumerate() {
                let expected =
                    if t < self.terms[0] { level } else { last.location + carried(ar, &errors, t) };
                let latent = censor.latent(value, regression + expected);
                errors.push(if value.is_nan() { expected } else { latent - regression });
            }
            errors
        };

        let mut last = fit(&|_| 0.0, x.columns.iter().map(|column| at_terms(&|t| column[t])).collect())?;
        let (mut ar, mut slopes) = (vec![0.0; lags.len()], last.slopes.clone());
        let mut regression = x.weighted(&slopes, y.len());
        for round in (0..ROUNDS).filter(|_| !lags.is_empty()) {
            if round % 2 == 1 && !slopes.is_empty() {
                // A lag that was not seen keeps its error, since its guess would follow the slopes.
                let seen = |x: &[f64], unseen: &dyn Fn(usize) -> f64| {
                    (0..y.len()).map(|t| if y[t] > self.least { x[t] } else { unseen(t) }).collect::<Vec<_>>()
                };
                let errors = errors(&ar, &regression, &last);
                let lagged = seen(&values, &|t| errors[t]);
                let filtered = |column: &Vec<f64>| {
                    let lagged = seen(column, &|_| 0.0);
                    at_terms(&|t| column[t] - carried(&ar, &lagged, t))
                };
                last = fit(&|t| carried(&ar, &lagged, t), x.columns.iter().map(filtered).collect())?;
                slopes.clone_from(&last.slopes);
                regression = x.weighted(&slopes, y.len());
            }
            let errors = errors(&ar, &regression, &last);
            last = fit(&|t| regression[t], lags.iter().map(|lag| at_terms(&|t| errors[t - lag])).collect())?;
            ar.clone_from(&last.slopes);
        }
        let n = self.terms.len() as f64;
        let uncensored = self.terms.iter().map(|&t| y[t]).filter(|&y| y > self.least);
        let jacobian: f64 = uncensored.map(|y| transform.ln_slope(y)).sum();
        let score = n.ln() * (ar.len() + slopes.len()) as f64 - 2.0 * (last.log_likelihood + jacobian);
        let (slopes, offset) = x.unscaled(&slopes);
        let noise = (last.location - offset * (1.0 - ar.iter().sum::<f64>()), last.scale);
        let stationary = ar.iter().map(|c| c.abs()).sum::<f64>() < 1.0
            || (lags.last() == Some(&lags.len()) && to_partial(&ar).is_some());
        stationary.then_some(Candidate { design, score, transform, limit, ar, slopes, noise })
    }

    fn member(&self, candidate: Candidate<'_>, reason: &str) -> Option<Member> {
        let Candidate { design, transform, limit, ar, slopes, noise, .. } = candidate;
        let mut dense = vec![0.0; design.lags.last().copied().unwrap_or(0)];
        design.lags.iter().zip(ar).for_each(|(lag, c)| dense[lag - 1] = c);
        let series = self.series.clone().regressors(self.regressors(design)?).lower_bound(self.least);
        let model = Arma::new(dense.len(), 0).transform(transform);
        let fit =
            assemble(series, model, &[dense, slopes].concat(), noise, Some(limit), reason.into()).ok()?;
        Some(Member::new(fit, 1.0, design.harmonics))
    }
}
