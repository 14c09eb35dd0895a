//! A fitted VAR at a point in time.

use std::sync::Arc;

use ndarray::Array2;

use super::var_gaps::MissingRows;
use super::{Horizon, Surprise, VarForecast, overflow};
use crate::error::{Error, Result, require};
use crate::innovation::{
    AnyMultivariate, Innovation, Multivariate, Noise, Placement, StandardForm, Univariate,
};
use crate::limits;
use crate::model::{LARGEST, Rows, VarProcess};
use crate::numeric::reduce;

/// What a fitted VAR keeps in order to forecast and to update.
#[derive(Clone, Debug)]
pub struct VarPredictor {
    pub(crate) process: Arc<VarProcess>,
    pub(crate) law: AnyMultivariate,
    /// The innovations' means, or their locations if they have none.
    pub(crate) levels: Vec<f64>,
    margins: Vec<(Arc<Noise>, Placement)>,
    /// The last `p` rows, with each gap filled by its forecast.
    pub(crate) past: Vec<f64>,
    pub(crate) gaps: MissingRows,
    pub(crate) lower_bound: f64,
}

impl VarPredictor {
    /// With a past of zeros.
    pub(crate) fn new(process: VarProcess, law: AnyMultivariate) -> Result<Self> {
        require::size("dimension of the noise", process.dimension(), law.dimension())?;
        let standardise = |margin| {
            StandardForm::standardise(margin).map(|(standard, at)| (Arc::new(Noise::new(standard)), at))
        };
        let margins: Vec<_> = law.margins().iter().map(standardise).collect::<Result<_>>()?;
        require::size("number of margins", law.dimension(), margins.len())?;
        Ok(Self {
            levels: margins.iter().map(|(noise, at)| at.location + at.scale * noise.level).collect(),
            margins,
            past: vec![0.0; process.order() * process.dimension()],
            process: Arc::new(process),
            law,
            gaps: MissingRows::default(),
            lower_bound: f64::NEG_INFINITY,
        })
    }

    /// Moves to the end of `rows`, from the last `p` in a row that have no gap.
    pub(crate) fn read(&mut self, rows: &Rows) -> Result<()> {
        let (n, p) = (rows.values().nrows(), self.process.order());
        let clean = (p..=n).rev().find(|&end| reduce::all_finite(rows.flat(end - p..end)));
        let end = clean.ok_or(Error::TooShort {
            what: "a forecast, among the rows without a gap,".into(),
            needed: p,
            got: 0,
        })?;
        self.past.copy_from_slice(rows.flat(end - p..end));
        self.lower_bound = rows.lower_bound;
        (end..n).for_each(|t| self.advance(rows.flat(t..t + 1)));
        limits::check("the gap at the end of the series", self.gaps.trailing, limits::HORIZON - 1)
    }

    fn advance(&mut self, row: &[f64]) {
        let width = self.past.len();
        self.process.extend(&mut self.past, |i| self.levels[i]);
        self.past[width..]
            .iter_mut()
            .zip(row)
            .filter(|(_, y)| !y.is_nan())
            .for_each(|(guess, y)| *guess = *y);
        self.past.drain(..row.len());
        self.gaps.record(row, self.process.order());
    }

    pub(crate) fn forecast(&self, steps: usize) -> Result<VarForecast> {
        Horizon::check(steps)?;
        let total = steps + self.gaps.trailing;
        limits::check("the horizon, with the gap before it", total, limits::HORIZON)?;
        let psi = self.process.impulse_responses(total)?;
        let mut rows = self.past.clone();
        (0..steps).for_each(|_| self.process.extend(&mut rows, |i| self.levels[i]));
        let points: Array2<f64> = self.process.last_rows(&rows, steps);
        let scale = |j: usize| self.margins[j].1.scale;
        let is_tame = |((_, i, j), psi): ((usize, usize, usize), &f64)| {
            (psi * scale(j)).abs() <= LARGEST.min(1e100 * scale(i))
        };
        if !(points.iter().all(|y| y.is_finite()) && psi.indexed_iter().all(is_tame)) {
            return Err(overflow());
        }
        VarForecast::assemble(self.clone(), points, psi)
    }

    pub(crate) fn margin(&self, i: usize) -> &(Arc<Noise>, Placement) {
        &self.margins[i]
    }

    pub(crate) fn update(&mut self, row: &[f64]) -> Result<Vec<Surprise>> {
        require::size("values in a new row", self.process.dimension(), row.len())?;
        row.iter().try_for_each(|&y| {
            require::that(!(y.abs() > LARGEST), "a new value", y, "finite, or NaN for a gap").map(drop)
        })?;
        let certain = self.gaps.is_empty();
        let widened = if certain || row.iter().all(|y| y.is_nan()) {
            None
        } else {
            let mut shortened = self.clone();
            shortened.gaps.trailing = self.gaps.trailing.min(limits::HORIZON - 1);
            shortened.forecast(1).ok()
        };
        let surprise = |(i, &y): (usize, &f64)| {
            let (noise, at) = &self.margins[i];
            let (z, (lower, upper)) =
                ((y - self.process.carried(&self.past, i) - at.location) / at.scale, noise.law.support());
            let cdf = match &widened {
                _ if y.is_nan() => None,
                Some(forecast) => Some(forecast.series(i)?.steps()[0].cdf(y)),
                None => certain.then(|| if y < self.lower_bound { 0.0 } else { noise.tails(z)[0] }),
            };
            Ok(Surprise { cdf, impossible: y < self.lower_bound || (certain && (z <= lower || z >= upper)) })
        };
        let surprises = row.iter().enumerate().map(surprise).collect::<Result<_>>()?;
        self.advance(row);
        Ok(surprises)
    }

    pub(super) fn has_mean(&self) -> bool {
        self.law.mean().is_some()
    }
}
