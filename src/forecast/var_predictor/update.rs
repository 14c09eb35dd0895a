//! Takes a new row into a VAR, and says how each value compared with its forecast.

use super::VarPredictor;
use crate::error::{Result, require};
use crate::forecast::{Horizon, Surprise, VarForecast};
use crate::innovation::Univariate;
use crate::list::List;
use crate::model::{LARGEST, Regressors};

impl VarPredictor {
    pub(crate) fn update(&mut self, row: &[f64], regressors: &[f64]) -> Result<Vec<Surprise>> {
        require::size("values in a new row", self.process.dimension(), row.len())?;
        row.iter().try_for_each(|&y| {
            require::that(!(y.abs() > LARGEST), "a new value", y, "finite, or NaN for a gap").map(drop)
        })?;
        let names = &self.process.labels.regressors;
        require::size("values of regressors (see `update_with`)", names.len(), regressors.len())?;
        let columns =
            names.iter().zip(regressors).fold(Regressors::new(), |all, (name, &x)| all.column(name, [x]));
        columns.check(1)?;
        let is_state_known = self.filter.is_known();
        let needs_forecast = !(is_state_known || row.iter().all(|y| y.is_nan()));
        let forecast = if needs_forecast {
            VarForecast::new(self, &Horizon::new(1).regressors(columns)).ok()
        } else {
            None
        };
        let (lower_bound, upper_bound) = self.bounds;
        let surprise = |(i, &y): (usize, &f64)| {
            let (noise, placement) = &self.margins[i];
            // The standard innovation, if the state is known.
            let mut innovation = y - self.process.lagged_sum(&self.filter.past, i);
            innovation -= self.process.regressor_effect(regressors.iter().copied(), i);
            if let Some(scaling) = &self.scaling {
                let level = self.levels[i];
                innovation = level + (innovation - level) / scaling.series[i].conditional_variance.sqrt();
            }
            let z = (innovation - placement.location) / placement.scale;
            let cdf = match &forecast {
                _ if y.is_nan() => None,
                Some(forecast) => Some(forecast.series(i)?.steps()[0].cdf(y)),
                None if y < lower_bound || y >= upper_bound => Some(f64::from(y >= upper_bound)),
                None => is_state_known.then(|| noise.tails(z)[0]),
            };
            let (lower, upper) = noise.law.support();
            let is_outside_support = is_state_known && (z <= lower || z >= upper);
            Ok(Surprise::new(cdf, y < lower_bound || y > upper_bound || is_outside_support))
        };
        let surprises = row.iter().enumerate().map(surprise).try_list()?;
        self.step(row, regressors);
        Ok(surprises)
    }
}
