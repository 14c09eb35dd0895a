//! The saved form of a model of direct forecasts.

use std::sync::Arc;

use super::{Direct, Input, Knot, MAX_PERIOD, Smoothers};
use crate::dynamic::saved::{Reals, record};
use crate::error::{Result, require};
use crate::estimator::SeasonalShape;
use crate::limits;
use crate::list::List;
use crate::model::check_periods;
use crate::select::effects::Effects;
use crate::select::errors::LANES;
use crate::select::quantiles::LEVELS;

/// A search gives it far fewer.
const MAX_INPUTS: usize = 20;

record! {
    DirectRecord {
        transform: Reals,
        periods: Vec<usize>,
        regressors: Vec<String>,
        // For each regressor its known slope and its range, and then the series' range.
        ranges: Reals,
        time: usize,
        gaps: usize,
        smoothers: Reals,
        // For each knot: its quantiles, its band and its slopes.
        knots: Reals,
    }
}

impl DirectRecord {
    pub(in crate::select) fn of(model: &Direct) -> Self {
        let inputs = model.inputs.iter().flat_map(|input| [input.known_slope, input.range.0, input.range.1]);
        let knots =
            model.knots.iter().flat_map(|knot| [&knot.quantiles[..], &knot.band, &knot.slopes].concat());
        Self {
            transform: Reals::of_transform(model.transform),
            periods: model.periods.clone(),
            regressors: model.names.clone(),
            ranges: Reals::of(inputs.chain([model.range.0, model.range.1])),
            time: model.smoothers.time,
            gaps: model.smoothers.gaps,
            smoothers: Reals::of(model.smoothers.clone().numbers().into_iter().map(|x| *x)),
            knots: Reals::of(knots),
        }
    }

    pub(in crate::select) fn restore(
        self,
        shape: Option<Arc<SeasonalShape>>,
        effects: Effects,
        pending: &Reals,
    ) -> Result<Direct> {
        let Self { periods, regressors: names, time, gaps, .. } = self;
        check_periods(&periods.iter().map(|&period| period as f64).list())?;
        periods
            .iter()
            .try_for_each(|&period| limits::check("a period of direct forecasts", period, MAX_PERIOD))?;
        limits::check("the regressors of direct forecasts", names.len(), MAX_INPUTS)?;
        limits::check("the position", time.max(gaps), usize::MAX / 4)?;
        let of_shape = usize::from(shape.is_some());
        let count =
            require::at_least("the regressors of direct forecasts", names.len(), of_shape)? - of_shape;
        let mut smoothers = Smoothers::new(&periods, count);
        (smoothers.time, smoothers.gaps) = (time, gaps);
        let numbers = smoothers.numbers();
        let saved = self.smoothers.finite("the smoothed values", numbers.len())?;
        numbers.into_iter().zip(saved).for_each(|(number, saved)| *number = saved);

        let mut predictors = Vec::new();
        smoothers.predictors(1, &mut predictors);
        let size = LEVELS + 3 + predictors.len();
        let knot = |x: &[f64]| Knot {
            quantiles: std::array::from_fn(|i| x[i]),
            band: std::array::from_fn(|i| x[LEVELS + i]),
            slopes: x[LEVELS + 3..].to_vec(),
        };
        let ranges = self.ranges.finite("the ranges of direct forecasts", 3 * names.len() + 2)?;
        let (inputs, range) = ranges.as_chunks();
        let mut model = Direct {
            transform: self.transform.transform()?,
            inputs: inputs
                .iter()
                .map(|&[known_slope, middle, unit]| Input { known_slope, range: (middle, unit) })
                .list(),
            range: (range[0], range[1]),
            knots: self
                .knots
                .finite("the regressions of direct forecasts", LANES * size)?
                .chunks(size)
                .map(knot)
                .list(),
            pending: [[0.0; 2]; _],
            periods,
            shape,
            effects,
            names,
            smoothers,
        };
        let numbers = model.pending.as_flattened_mut();
        numbers.copy_from_slice(&pending.finite("the pending forecasts", numbers.len())?);
        Ok(model)
    }
}
