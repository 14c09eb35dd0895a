//! The combiner: a pure function from the models' forecasts of one step, and their errors, to one law.
//!
//! A few [`Network`]s read the [`Evidence`], and their mean gives each model a weight `w` and an adjustment. With `m` a model's median,
//! `s` its width, and `c` a winsorised `Σ w·m`:
//!
//! ```text
//! median   = m + pull · (c − m) + shift · s
//! quantile = median ± Σ (each gap between its quantiles out to there) · exp(widening ± skew + tail · (|z| − 1))
//! ```
//!
//! The step's law is the mixture of those. With a `pull` of 1 it is nearly an average of quantiles, and with 0 it keeps two modes.

mod features;
mod mixture;
mod network;

pub(super) use features::{Candidate, Context};
pub use features::{Evidence, FEATURES};
use ndarray::{Array2, ArrayView2, Axis, Slice};
pub use network::{Activations, NETWORKS, Network};

use super::quantiles::{LEVELS, MEDIAN, Quantiles, SCORES};
use super::survey::Contamination;
use crate::forecast::gaussian_ranks::{KERNELS, KernelShares};
use crate::forecast::quantile_table::QuantileTable;
use crate::numeric::reduce::dot;

/// What the network gives for each model. The logits of the kernels' shares follow.
#[derive(Clone, Copy, Debug)]
pub enum Output {
    /// It is added to the logarithm of the prior weight.
    LogWeight,
    /// As a logit.
    Pull,
    Shift,
    Widening,
    Skew,
    LowerTail,
    UpperTail,
    Kernels,
}

pub const OUTPUTS: usize = Output::Kernels as usize + KERNELS.len();

/// The most that the logarithm of a gap between quantiles is changed by.
pub const MAX_STRETCH: f64 = 5.0;
/// In the unit of the evidence.
const MAX_OFFSET: f64 = 3.0;
/// It is taken off each weight, so that a model which has next to none cannot make the mean or a far tail.
pub const SLIGHT: f64 = 0.008;

/// `|z| − 1` midway between the quantiles at `place` and `place + 1`.
pub fn tail_distance(place: usize) -> f64 {
    0.5 * (SCORES[place] + SCORES[place + 1]).abs() - 1.0
}

/// `exp(x) / Σ exp(x)`, in place.
pub fn softmax(logits: &mut [f64]) {
    let largest = logits.iter().copied().fold(f64::MIN, f64::max);
    logits.iter_mut().for_each(|x| *x = (*x - largest).exp());
    let total: f64 = logits.iter().sum();
    logits.iter_mut().for_each(|x| *x /= total);
}

/// The weighted median of the models' `medians`, and how far each lies from it, up to a limit. A model that is far off then
/// cannot drag the centre.
pub fn offsets_from_middle(medians: &[f64], weights: &[f64]) -> (f64, Vec<f64>) {
    let middle = features::weighted_median(medians.iter().copied(), weights);
    (middle, medians.iter().map(|median| (median - middle).clamp(-MAX_OFFSET, MAX_OFFSET)).collect())
}

/// The models' weights and adjusted quantiles at one step, in the unit of its [`Evidence`].
#[derive(Debug)]
pub struct Combination {
    pub weights: Vec<f64>,
    /// The weights before the [`SLIGHT`] is taken off. None is 0, so they rank all the models.
    pub(super) odds: Vec<f64>,
    pub quantiles: Vec<Quantiles>,
    pub shares: KernelShares,
}

impl Combination {
    /// `outputs` has a row for each model.
    pub fn new(evidence: &Evidence, outputs: ArrayView2<'_, f32>) -> Self {
        let output = |model: usize, output: Output| f64::from(outputs[[model, output as usize]]);
        let logit = |(model, prior): (usize, &f64)| prior + output(model, Output::LogWeight);
        let mut odds = Vec::from_iter(evidence.log_priors.iter().enumerate().map(logit));
        softmax(&mut odds);
        let kept = odds.iter().map(|weight| (weight - SLIGHT).max(0.0));
        let total: f64 = kept.clone().sum();
        let weights = Vec::from_iter(kept.map(|weight| weight / total));
        let clamp = |x: f64| x.max(evidence.lower).min(evidence.upper);
        let medians = Vec::from_iter(evidence.quantiles.iter().map(|x| clamp(x[MEDIAN])));
        let (middle, offsets) = offsets_from_middle(&medians, &weights);
        let centre = middle + dot(&offsets, &weights);

        let adjusted = |(model, latent): (usize, &Quantiles)| {
            let output = |name: Output| output(model, name);
            let within = latent.map(clamp);
            let pull = (1.0 + (-output(Output::Pull)).exp()).recip();
            let mut moved = [0.0; LEVELS];
            moved[MEDIAN] = within[MEDIAN]
                + pull * (centre - within[MEDIAN])
                + output(Output::Shift) * features::width(&within);
            let gap = |place: usize, side: f64, tail: Output| {
                let stretch = output(Output::Widening)
                    + side * output(Output::Skew)
                    + output(tail) * tail_distance(place);
                (within[place + 1] - within[place]) * stretch.clamp(-MAX_STRETCH, MAX_STRETCH).exp()
            };
            (MEDIAN..LEVELS - 1).for_each(|i| moved[i + 1] = moved[i] + gap(i, 1.0, Output::UpperTail));
            (0..MEDIAN).rev().for_each(|i| moved[i] = moved[i + 1] - gap(i, -1.0, Output::LowerTail));
            std::array::from_fn(|i| moved[i] + (latent[i] - within[i]))
        };
        let quantiles = evidence.quantiles.iter().enumerate().map(adjusted).collect();

        let mut shares = KernelShares::default();
        for (weight, outputs) in weights.iter().zip(outputs.rows()) {
            let mut of_model: KernelShares =
                std::array::from_fn(|kernel| f64::from(outputs[Output::Kernels as usize + kernel]));
            softmax(&mut of_model);
            shares.iter_mut().zip(of_model).for_each(|(share, of_model)| *share += weight * of_model);
        }
        Self { weights, odds, quantiles, shares }
    }

    /// A model that stands alone is left as it is, and so are those of a series that has not yet changed.
    pub(super) fn by(networks: &[Network], evidence: &Evidence) -> Self {
        let priors = Vec::from_iter(evidence.log_priors.iter().map(|log| log.exp() as f32));
        let (pool, mut outputs) = (0..priors.len(), Array2::zeros((priors.len(), OUTPUTS)));
        for network in networks {
            let of_one =
                network.forward(evidence.features.view(), &priors, std::slice::from_ref(&pool)).outputs;
            outputs.scaled_add((networks.len() as f32).recip(), &of_one);
        }
        if priors.len() == 1 || !evidence.has_errors {
            outputs.slice_axis_mut(Axis(1), Slice::from(..Output::Kernels as usize)).fill(0.0);
        }
        Self::new(evidence, outputs.view())
    }

    /// The mixture under these `weights`, on the series' scale; `None` if it overflows. The size of any `outliers` is on that scale too, as is
    /// the deviation of a further error that it is given, the `blur`.
    pub(super) fn law(
        &self,
        evidence: &Evidence,
        weights: &[f64],
        outliers: Option<Contamination>,
        blur: f64,
    ) -> Option<QuantileTable> {
        let Contamination { probability, size } =
            outliers.unwrap_or(Contamination { probability: 0.0, size: 0.0 });
        let outlying = SCORES.map(|z| z * (size / evidence.unit).hypot(1.0));
        let parts = weights.iter().map(|weight| weight * (1.0 - probability)).zip(&self.quantiles);
        let parts = parts.chain([(probability, &outlying)]).filter(|&(weight, _)| weight > 0.0);
        let quantiles = mixture::quantiles(parts).map(|x| evidence.centre + evidence.unit * x);
        let law = QuantileTable::new(quantiles, evidence.support).blurred(blur);
        law.latent_quantiles().iter().all(|x| x.is_finite()).then_some(law)
    }
}
