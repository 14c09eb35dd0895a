//! The network on a few examples at once, forwards and backwards.

use std::ops::Range;

use skewcast::ndarray::{Array2, Axis, Zip};
use skewcast::select::training::{Activations, FEATURES, Network, OUTPUTS, Output};

use crate::PARTS;
use crate::dependence::{self, Score};
use crate::example::{Example, RESOLUTION, Step};
use crate::loss::{Mixture, Outputs};

/// The longest that one step's gradient in the outputs may be. A usual one is 0.2 long.
const MAX_GRADIENT: f32 = 6.0;

/// The median of a forecast's weighted losses is mostly near this. The forecast counts by a power of how far it is above: one for a
/// simulation, and one for a real series.
const USUAL_LOSS: f32 = 0.2;
const DISCOUNT: f32 = 0.8;
const REAL_DISCOUNT: f32 = 0.2;

/// The weight of the log score.
const OF_LOG_SCORE: f32 = 0.04;

/// The penalty on the square of each adjustment. Where the loss is flat, a model is then left as it is.
const RESTRAINT: f32 = 0.03;

/// Adds the gradient of that penalty. A model counts by its weight, and a little even if it has none.
fn restrain(weights: &[f64], outputs: &[Outputs], gradients: &mut [Outputs]) {
    for ((weight, outputs), gradient) in weights.iter().zip(outputs).zip(gradients) {
        let penalty = RESTRAINT * (*weight as f32 + 0.3 / weights.len() as f32);
        (Output::Shift as usize..Output::Kernels as usize).for_each(|i| gradient[i] += penalty * outputs[i]);
    }
}

pub struct Batch<'a> {
    examples: &'a [&'a Example],
    features: Array2<f32>,
    priors: Vec<f32>,
    /// The rows of each step.
    pools: Vec<Range<usize>>,
    activations: Activations,
    outputs: Vec<Outputs>,
}

impl<'a> Batch<'a> {
    pub fn forward(network: &Network, examples: &'a [&'a Example]) -> Self {
        let (mut features, mut priors, mut pools) = (Vec::new(), Vec::new(), Vec::new());
        for step in examples.iter().flat_map(|example| &example.steps) {
            pools.push(priors.len()..priors.len() + step.models.len());
            priors.extend(
                step.models
                    .iter()
                    .map(|model| if model.log_prior < -20.0 { 0.0 } else { model.log_prior.exp() }),
            );
            features.extend(step.features.iter().map(|&x| RESOLUTION * f32::from(x)));
        }
        let features =
            Array2::from_shape_vec((priors.len(), FEATURES), features).expect("a row for each model");
        let activations = network.forward(features.view(), &priors, &pools);
        let outputs =
            activations.outputs.rows().into_iter().map(|row| std::array::from_fn(|i| row[i])).collect();
        Self { examples, features, priors, pools, activations, outputs }
    }

    /// Each example, with the outputs for each of its steps.
    pub fn outputs(&self) -> impl Iterator<Item = (&'a Example, Vec<&[Outputs]>)> {
        let mut pools = self.pools.iter();
        self.examples.iter().map(move |&example| {
            (
                example,
                pools.by_ref().take(example.steps.len()).map(|pool| &self.outputs[pool.clone()]).collect(),
            )
        })
    }

    /// The gradient of the loss in the outputs.
    ///
    /// A step counts the more, the narrower its law is: halving a small loss is worth as much to its user as halving a large one.
    /// For the same reason, a forecast that misses at most of its steps counts for less, as in a geometric mean over series.
    /// That narrows the law, so real series are discounted less.
    fn output_gradient(&self) -> Array2<f32> {
        let mut all = Vec::with_capacity(self.outputs.len());
        for (example, outputs) in self.outputs() {
            let steps = || example.steps.iter().zip(&outputs);
            let mixtures = Vec::from_iter(steps().map(|(step, outputs)| Mixture::new(step, outputs)));
            let scores =
                steps().zip(&mixtures).map(|((step, outputs), mixture)| Score::new(step, mixture, outputs));
            let slopes = dependence::slopes(&Vec::from_iter(scores), &example.total);
            let weight =
                |step: &Step, mixture: &Mixture<'_>| step.weight / (mixture.spread() as f32 + 0.05).powf(0.7);
            let losses = example
                .steps
                .iter()
                .zip(&mixtures)
                .map(|(step, mixture)| weight(step, mixture) * mixture.pinball() as f32);
            let mut losses = Vec::from_iter(losses);
            losses.sort_by(f32::total_cmp);
            let power = if example.set < PARTS { DISCOUNT } else { REAL_DISCOUNT };
            let discount = (0.5 + 0.5 * losses[(losses.len() - 1) / 2] / USUAL_LOSS).powf(-power);
            for (((step, outputs), mixture), slopes) in steps().zip(&mixtures).zip(slopes) {
                let mut gradients = vec![[0.0; OUTPUTS]; outputs.len()];
                let weight = discount * weight(step, mixture);
                mixture.backward(f64::from(OF_LOG_SCORE * step.weight / weight), &mut gradients);
                let length = gradients.as_flattened().iter().map(|x| x * x).sum::<f32>().sqrt();
                gradients.as_flattened_mut().iter_mut().for_each(|x| *x *= weight.min(MAX_GRADIENT / length));
                restrain(&mixture.weights, outputs, &mut gradients);
                dependence::backward(&slopes, &mixture.weights, outputs, &mut gradients);
                all.append(&mut gradients);
            }
        }
        // Subnormal numbers are slow to multiply.
        Array2::from(all).mapv_into(|x| if x.abs() < 1e-12 { 0.0 } else { x })
    }

    /// The gradient of the sum of the losses in each of the network's numbers.
    pub fn backward(&self, network: &Network) -> Network {
        let Activations { first, pooled, second, .. } = &self.activations;
        let through_relu = |mut gradient: Array2<f32>, activation: &Array2<f32>| {
            Zip::from(&mut gradient)
                .and(activation)
                .for_each(|slope, &x| *slope = if x > 0.0 { *slope } else { 0.0 });
            gradient
        };
        let summed = |gradient: &Array2<f32>| gradient.sum_axis(Axis(0)).insert_axis(Axis(0));
        let of_outputs = self.output_gradient();
        let of_second = through_relu(of_outputs.dot(&network.output.t()), second);
        let mut by_pool = Array2::zeros((self.pools.len(), of_second.ncols()));
        for (pool, mut sum) in self.pools.iter().zip(by_pool.rows_mut()) {
            pool.clone().for_each(|row| sum += &of_second.row(row));
        }
        let (mut of_first, of_pooled) =
            (of_second.dot(&network.second.t()), by_pool.dot(&network.from_pool.t()));
        for (pool, slopes) in self.pools.iter().zip(of_pooled.rows()) {
            pool.clone().for_each(|row| of_first.row_mut(row).scaled_add(self.priors[row], &slopes));
        }
        let of_first = through_relu(of_first, first);
        Network {
            first: self.features.t().dot(&of_first),
            first_bias: summed(&of_first),
            second: first.t().dot(&of_second),
            from_pool: pooled.t().dot(&by_pool),
            second_bias: summed(&by_pool),
            output: second.t().dot(&of_outputs),
            direct: self.features.t().dot(&of_outputs),
            output_bias: summed(&of_outputs),
        }
    }
}
