//! The plain model for a series with an atom at its least value: dry days, nights, or small counts.
//!
//! A density can make its likelihood as large as it likes on ties. Here the atom is the probability
//! that a regression with normal AR errors, on a Box–Cox scale, falls below the least value.

use super::latent::{Estimates, Latent};
use super::plain::assemble;
use super::regression::Scaled;
use super::sample::Sample;
use crate::limits;
use crate::model::{Arma, Regressors, Series, Transform};
use crate::numeric::reduce;
use crate::select::Member;
use crate::select::selection::with_season;

/// Normal noise cannot allow for a wild value. So for the fit, none counts as further above the atom than this
/// many times the 90% quantile of those above it.
const WILD: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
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
    /// The values, with the wild ones brought in.
    values: Vec<f64>,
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
    let most = Sample::new(series, period, 0).most_harmonics.min(room / 4);
    let mut harmonics = Vec::from([0, 1, 3, 12].map(|count| count.min(most)));
    harmonics.dedup();

    let first = series.observed().start + lags.iter().flatten().max().unwrap_or(&0);
    let terms: Vec<usize> = (first..y.len()).filter(|&t| !y[t].is_nan()).collect();
    terms.iter().find(|&&t| y[t] > least)?;
    let cap = least + WILD * (above[(above.len() - 1) * 9 / 10] - least);
    let values = y.iter().map(|&y| if y > cap { cap } else { y }).collect();
    let data = Censored {
        series,
        period,
        least,
        resolution,
        unit: reduce::quantile(above, 0.5) - least,
        values,
        terms,
    };
    let plain = Design { power: 1.0, lags: &[], harmonics: 0 };
    let best = data.best(None, harmonics.iter().map(|&harmonics| Design { harmonics, ..plain }))?;
    let powers_of = |design| powers.iter().map(move |&power| Design { power, ..design });
    let designs = powers_of(best.design);
    let best = data.best(Some(best), designs)?;
    // A seasonal lag may serve better than the harmonics.
    let season = best.design;
    let outlines =
        [season].into_iter().chain((season.harmonics > 0).then_some(Design { harmonics: 0, ..season }));
    let best =
        data.best(Some(best), outlines.flat_map(|own| lags.iter().map(move |lags| Design { lags, ..own })))?;
    let designs = powers_of(best.design);
    data.member(data.best(Some(best), designs)?, reason)
}

impl Censored<'_> {
    /// The best of these designs. That of `known` is not fitted again.
    fn best<'d>(
        &self,
        mut known: Option<Candidate<'d>>,
        designs: impl Iterator<Item = Design<'d>>,
    ) -> Option<Candidate<'d>> {
        designs
            .filter_map(|design| {
                known.take_if(|known| known.design == design).or_else(|| self.candidate(design))
            })
            .min_by(|a, b| a.score.total_cmp(&b.score))
    }

    fn regressors(&self, design: Design<'_>) -> Option<Regressors> {
        with_season(&self.series.regressors, self.period, design.harmonics, 0..self.series.values().len())
            .ok()
    }

    fn candidate<'d>(&self, design: Design<'d>) -> Option<Candidate<'d>> {
        let transform = Transform::box_cox(design.power)
            .and_then(|own| own.shift(0.25 * self.resolution - self.least)?.unit(self.unit))
            .ok()?;
        let regressors = Scaled::new(&self.regressors(design)?);
        let values = self.values.iter().map(|&y| transform.apply(y)).collect();
        let limit = transform.apply(self.least + 0.5 * self.resolution);
        let pass =
            Latent { values, limit, regressors: &regressors, lags: design.lags, terms: &self.terms }.fit()?;
        let Estimates { ar, slopes, location, scale } = pass.estimates;

        let uncensored = self.terms.iter().map(|&t| self.values[t]).filter(|&y| y > self.least);
        let jacobian: f64 = uncensored.map(|y| transform.ln_slope(y)).sum();
        let penalty = (self.terms.len() as f64).ln() * (ar.len() + slopes.len()) as f64;
        let (slopes, offset) = regressors.unscaled(&slopes);
        let noise = (location - offset * (1.0 - ar.iter().sum::<f64>()), scale);
        let score = penalty - 2.0 * (pass.log_likelihood + jacobian);
        Some(Candidate { design, score, transform, limit, ar, slopes, noise })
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
