//! The mean and the variance of each missing value, given the whole series.
//!
//! This is the backward recursion of de Jong, "Smoothing and interpolation with the state-space model". The score `r`
//! and the information `N` sum up what the later observations say of the state. In the symbols of
//! [`step`](super::step), with `s = (F − V) / F²`:
//!
//! ```text
//! r ← Z′ v / F + L′ r
//! N ← Z′ s Z + L′ N L
//! L = T + g Z
//! ```
//!
//! `L` carries the state's error through a step. `T` is the shift, which keeps each old element in its slot and has
//! rows of zeros for the two new ones. `g` is what a unit of `Z (α − a)`, the state's part of the prediction error, adds
//! to the error of each element after the update. Going backwards, `r` and `N` on the right refer to the state after a
//! step, and on the left to the state before it.

use super::covariance::{NewSlots, Sparse};
use super::observation::Observed;
use super::pass::FilterPass;
use super::step::Step;
use crate::error::{Result, require};
use crate::model::{Series, Side};
use crate::numeric::reduce;

/// A missing latent value, given the whole series. The variance is relative to the family's.
pub(crate) struct SmoothedGap {
    pub position: usize,
    pub mean: f64,
    pub variance: f64,
}

/// What the backward pass needs of a step at which `P` was read or written.
struct StoredStep {
    /// Its position, if its value is missing.
    gap: Option<usize>,
    step: Step,
    /// `Z`.
    loadings: Sparse,
    /// `PZ′`.
    gain_numerator: Sparse,
    new_slots: NewSlots,
}

impl StoredStep {
    fn slots(&self) -> impl Iterator<Item = usize> {
        self.loadings.iter().chain(&self.gain_numerator).map(|&(slot, _)| slot).chain(self.new_slots.iter())
    }

    /// ```text
    /// s = (1 − V / F) / F
    /// ```
    fn information(&self) -> f64 {
        (1.0 - self.step.filtered_variance / self.step.variance) / self.step.variance
    }

    /// The covariance of `w[t]` with the state after the step, if it is a gap.
    ///
    /// ```text
    /// C = (P Z′, F, H)        at the old elements, w[t] and e[t]
    /// ```
    fn covariance_with_state(&self) -> Sparse {
        self.over_new_state(1.0, self.step.variance, self.step.innovation_variance)
    }

    /// ```text
    /// g = (−s P Z′, V / F, −s H)        at the old elements, w[t] and e[t]
    /// ```
    fn error_response(&self) -> Sparse {
        let (step, s) = (&self.step, self.information());
        self.over_new_state(-s, step.filtered_variance / step.variance, -s * step.innovation_variance)
    }

    /// The vector `(gain_factor · PZ′, at_value, at_innovation)`, at the elements that have a slot.
    fn over_new_state(&self, gain_factor: f64, at_value: f64, at_innovation: f64) -> Sparse {
        let old = self.gain_numerator.iter().map(|&(slot, entry)| (slot, gain_factor * entry));
        let value = self.new_slots.value.map(|slot| (slot, at_value));
        let innovation = self.new_slots.innovation.map(|slot| (slot, at_innovation));
        old.chain(value).chain(innovation).collect()
    }
}

fn dot(sparse: &Sparse, dense: &[f64]) -> f64 {
    sparse.iter().map(|&(slot, x)| x * dense[slot]).sum()
}

/// The state of the backward recursion, by slot.
struct Smoother {
    /// `r`.
    score: Vec<f64>,
    /// `N`.
    information: Vec<Vec<f64>>,
}

impl Smoother {
    /// After the last observation, `r = 0` and `N = 0`.
    fn new(slots: usize) -> Self {
        Self { score: vec![0.0; slots], information: vec![vec![0.0; slots]; slots] }
    }

    /// `N x`.
    fn information_times(&self, x: &Sparse) -> Vec<f64> {
        let mut product = vec![0.0; self.score.len()];
        for &(slot, entry) in x {
            reduce::add_scaled(&mut product, entry, &self.information[slot]);
        }
        product
    }

    /// ```text
    /// mean = prediction + C′ r        variance = F − C′ N C
    /// ```
    fn interpolate(&self, position: usize, stored: &StoredStep) -> SmoothedGap {
        let c = stored.covariance_with_state();
        SmoothedGap {
            position,
            mean: stored.step.prediction + dot(&c, &self.score),
            variance: (stored.step.variance - dot(&c, &self.information_times(&c))).max(0.0),
        }
    }

    /// ```text
    /// r ← Z′ v / F + L′ r = T′ r + Z′ (g′ r + v / F)
    /// ```
    fn update_score(&mut self, stored: &StoredStep, g: &Sparse) {
        let smoothing_error = dot(g, &self.score) + stored.step.prediction_error / stored.step.variance;
        for slot in stored.new_slots.iter() {
            self.score[slot] = 0.0;
        }
        for &(slot, loading) in &stored.loadings {
            self.score[slot] += loading * smoothing_error;
        }
    }

    /// ```text
    /// N ← Z′ s Z + L′ N L = T′ N T + Z′ b′ + b Z,        b = T′ N g + ½ (g′ N g + s) Z′
    /// ```
    fn update_information(&mut self, stored: &StoredStep, g: &Sparse) {
        let mut b = self.information_times(g);
        let smoothing_error_variance = dot(g, &b) + stored.information();
        for slot in stored.new_slots.iter() {
            b[slot] = 0.0;
            self.information[slot].fill(0.0);
            self.information.iter_mut().for_each(|row| row[slot] = 0.0);
        }
        for &(slot, loading) in &stored.loadings {
            b[slot] += 0.5 * smoothing_error_variance * loading;
        }
        for &(slot, loading) in &stored.loadings {
            reduce::add_scaled(&mut self.information[slot], loading, &b);
            self.information.iter_mut().zip(&b).for_each(|(row, entry)| row[slot] += loading * entry);
        }
    }
}

impl FilterPass<'_> {
    /// Every gap, in order.
    pub(crate) fn smooth(&self, series: &Series) -> Result<Vec<SmoothedGap>> {
        let equation = &self.process.equation;
        equation.require_linear_arma(
            "filling gaps from both sides",
            "read `fitted_values`, or fit a linear ARIMA",
        )?;
        let mut gaps = self.smooth_after_presample(series)?;
        let missing = series.values().iter().filter(|y| y.is_nan()).count();
        if gaps.len() < missing {
            let first = gaps.first().map_or(usize::MAX, |gap| gap.position);
            gaps.splice(..0, self.smooth_in_reverse(series)?.filter(|gap| gap.position < first));
        }
        // A gap that neither direction reaches lies in both presamples, so the series is too short.
        let needed = 2 * equation.degree(Side::Ar) + 2 * equation.differenced();
        require::values("smoothing", if gaps.len() < missing { needed } else { 0 }, series.observed().len())?;
        Ok(gaps)
    }

    /// Reaches the gaps in or before the presample, which come last when time is reversed. The reversed process has the
    /// same autocovariances, and each difference changes the sign of its intercept.
    fn smooth_in_reverse(&self, series: &Series) -> Result<impl Iterator<Item = SmoothedGap> + use<>> {
        let equation = &self.process.equation;
        let last = series.values().len() - 1;
        let sign = if equation.differences.len().is_multiple_of(2) { 1.0 } else { -1.0 };
        let exact = self.process.is_stationary() && equation.check_exact().is_ok();
        // A changing scale has no past there, so those gaps take the family's.
        let reversed = Self { intercept: sign * self.intercept, exact, scaling: None, ..*self };
        let gaps = reversed.smooth_after_presample(&series.reversed())?;
        Ok(gaps.into_iter().rev().map(move |gap| SmoothedGap { position: last - gap.position, ..gap }))
    }

    /// The gaps after the values that the filter conditions on, in order.
    fn smooth_after_presample(&self, series: &Series) -> Result<Vec<SmoothedGap>> {
        let steps = self.stored_steps(series)?;
        let slots = steps.iter().flat_map(StoredStep::slots).max().map_or(0, |last| last + 1);
        let mut smoother = Smoother::new(slots);
        let mut gaps = Vec::new();
        for stored in steps.into_iter().rev() {
            if let Some(position) = stored.gap {
                gaps.push(smoother.interpolate(position, &stored));
            }
            let g = stored.error_response();
            smoother.update_score(&stored, &g);
            smoother.update_information(&stored, &g);
        }
        gaps.reverse();
        Ok(gaps)
    }

    /// The forward pass. It leaves out the steps that change neither `r` nor `N`.
    fn stored_steps(&self, series: &Series) -> Result<Vec<StoredStep>> {
        let mut steps = Vec::new();
        self.over(
            series,
            series.observed().start..series.values().len(),
            &mut |t, observed, step, filter| {
                let covariance = &filter.covariance;
                let gap = (observed == Observed::Gap).then_some(t);
                let has_new_slots = covariance.new_slots.iter().next().is_some();
                if gap.is_some() || !covariance.loadings.is_empty() || has_new_slots {
                    steps.push(StoredStep {
                        gap,
                        step,
                        loadings: covariance.loadings.clone(),
                        gain_numerator: covariance.gain_numerator.clone(),
                        new_slots: covariance.new_slots,
                    });
                }
            },
        )?;
        Ok(steps)
    }
}
