//! The errors that a fit made on its own series, one step and many steps ahead.

use crate::filter::Step;
use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::numeric::reduce::{self, add_scaled, dot};
use crate::select::member::KNOTS;
use crate::select::tuned::RECENT_ERRORS;

/// A step is measured if the series holds it this many times.
const STRETCHES: usize = 3;
/// The values in which a filter forgets its start.
const WARM_UP: usize = 1000;

/// At 1, 2, 4, … 64 steps, of which those that could not be measured repeat the last that could.
pub(super) struct Record {
    /// The logarithm of the mean size of the errors, over the range of the series; and the same with the latest counting most.
    pub all: [f64; KNOTS],
    pub recent: [f64; KNOTS],
    /// The logarithm of the deviation that the psi weights give.
    pub expected: [f64; KNOTS],
    pub steps: [usize; KNOTS],
}

impl Record {
    /// Over the last `count` positions of its series; `None` if an error overflows, or there is none.
    pub(super) fn of(fit: &Fit<AnyUnivariate>, count: usize) -> Option<Self> {
        let (series, transform) = (fit.series().ok()?, fit.process().transform());
        let span = series.observed();
        let first = span.end.checked_sub(count)?;
        let y = &series.values()[first..span.end];
        let (mut latent, mut residuals) = (vec![0.0; count], vec![0.0; count]);
        let mut visit = |t: usize, _, step: Step, _: &_| {
            if let Some(t) = t.checked_sub(first) {
                (latent[t], residuals[t]) = (step.prediction + step.prediction_error, step.prediction_error);
            }
        };
        let start = first.saturating_sub(WARM_UP + fit.process().equation.presample()).max(span.start);
        fit.predictor.filter_pass().over(series, start..span.end, &mut visit).ok()?;

        let steps = std::array::from_fn(|i| 1 << (count / STRETCHES).max(1).ilog2().min(i as u32));
        let mut record = Self { all: [0.0; KNOTS], recent: [0.0; KNOTS], expected: [0.0; KNOTS], steps };
        let ((low, high), psi) = (reduce::extremes(y), fit.process().psi_weights(steps[KNOTS - 1]).ok()?);
        let mut medians = Vec::with_capacity(count);
        for lag in 0..psi.len() {
            // What is left of each latent value is its forecast from this far back.
            add_scaled(&mut latent[lag..], -psi[lag], &residuals);
            if !(lag + 1).is_power_of_two() {
                continue;
            }
            medians.clear();
            medians.extend(&latent[lag..]);
            transform.invert_all(&mut medians);
            let decay = (-(RECENT_ERRORS * count as f64 + lag as f64).recip()).exp2();
            let (mut all, mut recent) = ((0.0, 0.0), (0.0, 0.0));
            for (y, median) in y[lag..].iter().zip(&medians).filter(|own| !own.0.is_nan()) {
                let size = (y - median).abs() / (high - low);
                (all, recent) =
                    ((all.0 + size, all.1 + 1.0), (decay * recent.0 + size, decay * recent.1 + 1.0));
            }
            let knots = (lag + 1).ilog2() as usize..;
            record.all[knots.clone()].fill(f64::ln(all.0 / all.1));
            record.recent[knots.clone()].fill(f64::ln(recent.0 / recent.1));
            record.expected[knots].fill(0.5 * dot(&psi[..=lag], &psi).ln());
        }
        [record.all, record.recent, record.expected]
            .iter()
            .all(|own| reduce::all_finite(own))
            .then_some(record)
    }
}
