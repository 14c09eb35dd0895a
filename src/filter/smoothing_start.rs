//! The initial state of exponential smoothing.
//!
//! The level and the slope are diffuse. The seasons are backcast: the filter runs backwards over the values that their mean
//! shapes came from, and so ends with the shapes that they had at the start. That is close to their least-squares
//! estimate at any coefficients, and costs one pass at any period.

use super::observation::Observed;
use super::start::DIFFUSE;
use super::step::Filter;
use crate::model::SmoothingForm;
use crate::numeric::dual::Real;
use crate::numeric::order;
use crate::numeric::simd::vectorised;

/// The values that the start of a robust filter looks at, and the steps within which it must find them.
const SCREENED: usize = 4;
const SCREENED_STEPS: usize = 32;

impl<T: Real> Filter<T> {
    /// Sets the initial state, and steps through the first `given` observations under a constant scale. It returns how many
    /// of those there were.
    #[inline(never)]
    pub(super) fn start_smoothing(
        &mut self,
        form: &SmoothingForm,
        given: usize,
        observations: &mut dyn Iterator<Item = (Observed, T)>,
    ) -> usize {
        let backcast = form.start.as_ref().map_or(0, |start| start.values);
        let first = Vec::from_iter(observations.take(backcast.max(SCREENED_STEPS)));
        if let Some(state) = self.smoothing.as_ref().filter(|_| backcast > 0) {
            let without_shape = |(t, &(observed, regression)): (usize, &(Observed, T))| {
                (observed, regression + T::from(state.shape(t)))
            };
            let reversed = first.iter().enumerate().take(backcast).rev().map(without_shape);
            let reversed = Vec::from_iter(reversed.skip_while(|&(observed, _)| observed == Observed::Gap));
            let mut backwards = self.clone();
            backwards.smoothing.iter_mut().for_each(|state| state.start = None);
            backwards.run_from_diffuse(form, &reversed, reversed.len());
            for (state, backwards) in self.smoothing.iter_mut().zip(&backwards.smoothing) {
                state.take_seasons(backwards);
            }
        }
        self.run_from_diffuse(form, &first, given);
        first.len().min(given)
    }

    /// Steps through the first `count` observations.
    ///
    /// A robust filter would never leave a level that a wild value had set. So it takes the second value as the median of
    /// the first three, and the first by Tukey's rule for the end of a running median, which reaches further across a gap:
    ///
    /// ```text
    /// z[i] = median(w[i−1], w[i], w[i+1])        z[0] = median(w[0], z[1], 3 z[1] − 2 z[2])
    /// ```
    #[inline(never)]
    fn run_from_diffuse(&mut self, form: &SmoothingForm, observations: &[(Observed, T)], count: usize) {
        let (slope_of_score, is_robust) = (self.slope_of_score(), self.score.is_some());
        let Some(state) = &mut self.smoothing else { return };
        let mut seasons = state.clone();
        let latent = |&(observed, regression): &(Observed, T)| {
            let value = T::from(observed.reference()) - regression - seasons.prediction();
            seasons.advance(T::default());
            value
        };
        let values = observations.iter().map(latent).enumerate().filter(|(_, value)| !value.value().is_nan());
        let values = Vec::from_iter(values.take(if is_robust { SCREENED } else { 1 }));
        let mut level = values.first().map_or(T::default(), |&(_, value)| value);
        let mut taken_out = Vec::new();
        if let [(t0, a), (t1, b), (t2, c), (_, d)] = values[..] {
            let second = median([a, b, c]);
            let reach = 2.0 * ((t1 - t0) as f64 / (t2 - t1) as f64).max(1.0);
            level = median([a, second, second + (second - median([b, c, d])) * reach]);
            taken_out.resize(t1 + 1, T::default());
            taken_out[t0] = a - level;
            taken_out[t1] = (b - second) * f64::from(form.has_slope());
        }
        state.begin(form, level, DIFFUSE, slope_of_score);
        vectorised(
            #[inline(always)]
            || {
                for (t, &(observed, regression)) in observations.iter().enumerate().take(count) {
                    self.step(observed, regression + taken_out.get(t).copied().unwrap_or_default());
                }
            },
        );
    }
}

fn median<T: Real>(mut three: [T; 3]) -> T {
    order::sort(&mut three, |x| x.value());
    three[1]
}
