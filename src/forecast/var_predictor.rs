//! A fitted VAR at a point in time.

use std::collections::VecDeque;
use std::sync::Arc;

use ndarray::{Array2, Array3};

use super::{Horizon, Surprise, VarForecast};
use crate::error::{Error, Result, require};
use crate::innovation::{
    AnyMultivariate, Innovation, Multivariate, Noise, Placement, StandardForm, Univariate,
};
use crate::limits;
use crate::model::{LARGEST, Rows, VarProcess};
use crate::numeric::reduce;

/// The most rows with a gap that are remembered before the trailing run.
const REMEMBERED: usize = 64;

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
    /// Which values were missing in each row since `past` was last free of guesses, up to the trailing run.
    pub(crate) missing: VecDeque<Vec<bool>>,
    /// The number of wholly missing rows at the end.
    pub(crate) trailing: usize,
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
            missing: VecDeque::new(),
            trailing: 0,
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
        limits::check("the gap at the end of the series", self.trailing, limits::HORIZON - 1)
    }

    fn advance(&mut self, row: &[f64]) {
        let (k, p, width) = (row.len(), self.process.order(), self.past.len());
        self.process.extend(&mut self.past, |i| self.levels[i]);
        self.past[width..]
            .iter_mut()
            .zip(row)
            .filter(|(_, y)| !y.is_nan())
            .for_each(|(guess, y)| *guess = *y);
        self.past.drain(..k);
        if row.iter().all(|y| y.is_nan()) {
            self.trailing = (self.trailing + 1).min(limits::HORIZON);
            return;
        }
        self.missing
            .extend(std::iter::repeat_n(vec![true; k], std::mem::take(&mut self.trailing).min(REMEMBERED)));
        self.missing.push_back(row.iter().map(|y| y.is_nan()).collect());
        let forgotten = if self.missing.iter().rev().take(p).flatten().any(|&gap| gap) {
            self.missing.len().saturating_sub(REMEMBERED + p)
        } else {
            self.missing.len()
        };
        self.missing.drain(..forgotten);
    }

    /// For each earlier row with a gap, how its innovations enter the errors of the next `steps` rows.
    fn gap_weights(&self, steps: usize) -> Vec<Array3<f64>> {
        let (k, process) = (self.process.dimension(), &self.process);
        let trace = |gap: usize| {
            let mut weights = Array3::zeros((steps, k, k));
            for j in (0..k).filter(|&j| self.missing[gap][j]) {
                let mut errors = vec![0.0; self.past.len()];
                for (t, missing) in self.missing.iter().enumerate().skip(gap) {
                    process.extend(&mut errors, |i| f64::from(t == gap && i == j));
                    errors
                        .iter_mut()
                        .rev()
                        .zip(missing.iter().rev())
                        .filter(|(_, gap)| !**gap)
                        .for_each(|(error, _)| *error = 0.0);
                }
                (0..self.trailing + steps).for_each(|_| process.extend(&mut errors, |_| 0.0));
                weights.index_axis_mut(ndarray::Axis(2), j).assign(&process.last_rows(&errors, steps));
            }
            weights
        };
        let rows = (0..self.missing.len()).rev().filter(|&t| self.missing[t].contains(&true));
        rows.take(8).map(trace).collect()
    }

    pub(crate) fn forecast(&self, steps: usize) -> Result<VarForecast> {
        Horizon::check(steps)?;
        let total = steps + self.trailing;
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
            return Err(Error::numerical("the forecast", "it overflows before the horizon"));
        }
        Ok(VarForecast::assemble(self.clone(), points, psi, self.gap_weights(steps)))
    }

    pub(super) fn margin(&self, i: usize) -> &(Arc<Noise>, Placement) {
        &self.margins[i]
    }

    pub(crate) fn update(&mut self, row: &[f64]) -> Result<Vec<Surprise>> {
        require::size("values in a new row", self.process.dimension(), row.len())?;
        row.iter().try_for_each(|&y| {
            require::that(!(y.abs() > LARGEST), "a new value", y, "finite, or NaN for a gap").map(drop)
        })?;
        let certain = self.missing.is_empty() && self.trailing == 0;
        let widened = if certain || row.iter().all(|y| y.is_nan()) {
            None
        } else {
            Some(Self { trailing: self.trailing.min(limits::HORIZON - 1), ..self.clone() }.forecast(1)?)
        };
        let surprise = |(i, &y): (usize, &f64)| {
            let (noise, at) = &self.margins[i];
            let (z, (lower, upper)) =
                ((y - self.process.carried(&self.past, i) - at.location) / at.scale, noise.law.support());
            let cdf = match &widened {
                _ if y.is_nan() => None,
                Some(forecast) => Some(forecast.series(i)?.steps()[0].cdf(y)),
                None => Some(if y < self.lower_bound { 0.0 } else { noise.tails(z)[0] }),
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
