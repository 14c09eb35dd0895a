//! What format 3 adds to a model of one series: exponential smoothing, and the robust filter.

use std::sync::Arc;

use super::Reals;
use super::scalar::ScalarRecord;
use crate::error::{Error, Result, require};
use crate::filter::{DIMENSION, SmoothingState};
use crate::fit::Fit;
use crate::innovation::{AnyUnivariate, Univariate};
use crate::limits;
use crate::list::List;
use crate::model::{Equation, FourierSeries, SeasonalStart, SmoothingForm, Trend};

const TRENDS: [(&str, Trend); 3] =
    [("none", Trend::None), ("linear", Trend::Linear), ("damped", Trend::Damped)];

record! {
    /// `smoothing` has one entry or none.
    DynamicsRecord {
        robust: bool,
        smoothing: Vec<FormRecord>,
    }
}

record! {
    /// `shapes` are what the seasons started from: for each period, the cosine and the sine of each harmonic. They are the
    /// means of so many `values`, and amount to so many `parameters`. There are none before a fit.
    FormRecord {
        trend: String,
        periods: Reals,
        autoregressive: bool,
        shapes: Vec<Reals>,
        values: usize,
        parameters: usize,
    }
}

/// The cosine and the sine of each harmonic.
pub(crate) fn harmonics(shape: &FourierSeries) -> Reals {
    Reals::of(shape.harmonics.as_flattened())
}

/// The shape with those `harmonics`, for a `period` that has been checked.
pub(crate) fn shape(period: f64, harmonics: &Reals) -> Result<FourierSeries> {
    let flat = FourierSeries::zero(period);
    Ok(flat.with_harmonics(harmonics.finite("a shape", 2 * flat.harmonics.len())?.as_chunks().0.to_vec()))
}

impl DynamicsRecord {
    pub(super) fn of(equation: &Equation) -> Self {
        let record = |form: &SmoothingForm| FormRecord {
            trend: TRENDS.iter().find(|known| known.1 == form.trend).map_or("", |known| known.0).into(),
            periods: Reals::of(&form.periods),
            autoregressive: form.has_ar,
            shapes: form.start.iter().flat_map(|start| &start.shapes).map(harmonics).list(),
            values: form.start.as_ref().map_or(0, |start| start.values),
            parameters: form.start.as_ref().map_or(0, |start| start.parameters),
        };
        Self { robust: equation.robust, smoothing: equation.smoothing.iter().map(record).list() }
    }

    pub(super) fn restore(&self, mut equation: Equation) -> Result<Equation> {
        limits::check("the number of forms of smoothing", self.smoothing.len(), 1)?;
        equation.robust = self.robust;
        let Some(record) = self.smoothing.first() else { return Ok(equation) };
        let trend = TRENDS.iter().find(|known| known.0 == record.trend);
        let trend =
            trend.ok_or_else(|| Error::unknown("trend", &record.trend, TRENDS.map(|known| known.0)))?.1;
        let periods = record.periods.finite("the periods", record.periods.count())?;
        let mut form = SmoothingForm::new(trend, &periods, record.autoregressive)?;
        if !record.shapes.is_empty() {
            require::size("number of seasonal shapes", form.periods.len(), record.shapes.len())?;
            limits::check("the values behind a shape", record.values.max(record.parameters), limits::VALUES)?;
            let shapes =
                form.periods.iter().zip(&record.shapes).map(|(&period, harmonics)| shape(period, harmonics));
            let FormRecord { values, parameters, .. } = *record;
            form.start = Some(Arc::new(SeasonalStart { shapes: shapes.try_list()?, values, parameters }));
        }
        if equation.exact
            || !equation.zero_mean
            || !equation.factors.is_empty()
            || equation.differences != [1]
        {
            return Err(Error::unsupported("smoothing with this equation", "no model leaves it"));
        }
        Ok(Equation { smoothing: Some(form), ..equation })
    }
}

record! {
    /// `mean` has the level, the slope and the disturbance, and `covariance` their whole matrix. Each season has its means and
    /// its variances, the latest first. `position` is that of the next value.
    StateRecord {
        mean: Reals,
        covariance: Reals,
        seasons: Vec<Reals>,
        position: usize,
    }
}

impl StateRecord {
    fn of(state: &SmoothingState) -> Self {
        let rings = state.seasons.iter().flat_map(|season| [&season.means, &season.variances]);
        Self {
            mean: Reals::of(state.mean),
            covariance: Reals::of(state.covariance.as_flattened()),
            seasons: rings.map(|ring| Reals::of((1..=ring.len()).map(|lag| ring[lag]))).list(),
            position: state.position,
        }
    }

    fn restore(&self, state: &mut SmoothingState) -> Result<()> {
        state.mean.copy_from_slice(&self.mean.finite("the states", DIMENSION)?);
        let covariance = self.covariance.finite("the states' covariance", DIMENSION * DIMENSION)?;
        state.is_known = covariance.iter().all(|&entry| entry == 0.0);
        state.covariance.as_flattened_mut().copy_from_slice(&covariance);
        require::size("number of seasonal states", 2 * state.seasons.len(), self.seasons.len())?;
        let rings = state.seasons.iter_mut().flat_map(|season| [&mut season.means, &mut season.variances]);
        for (ring, saved) in rings.zip(&self.seasons) {
            (1..).zip(saved.finite("a season", ring.len())?).for_each(|(lag, entry)| ring[lag] = entry);
        }
        require::that((self.position as u64) < 1 << 53, "the position", self.position as f64, "in range")?;
        state.position = self.position;
        Ok(())
    }
}

record! {
    /// It has a `state` if it smooths.
    ScalarRecord3 {
        base: ScalarRecord,
        dynamics: DynamicsRecord,
        state: Vec<StateRecord>,
    }
}

impl ScalarRecord3 {
    pub(crate) fn of<F: Univariate>(fit: &Fit<F>) -> Self {
        Self {
            base: ScalarRecord::of(fit),
            dynamics: DynamicsRecord::of(fit.process().equation()),
            state: fit.predictor.filter.smoothing.iter().map(|state| StateRecord::of(state)).list(),
        }
    }

    pub(crate) fn restore(
        self,
        family: impl FnOnce(&str) -> Result<AnyUnivariate>,
    ) -> Result<Fit<AnyUnivariate>> {
        let mut fit = self.base.restore_with(family, &|equation| self.dynamics.restore(equation))?;
        require::size("number of states of smoothing", self.dynamics.smoothing.len(), self.state.len())?;
        for (saved, state) in self.state.iter().zip(&mut fit.predictor.filter.smoothing) {
            saved.restore(state)?;
        }
        Ok(fit)
    }
}
