//! The total over a whole horizon, of which only a few steps were drawn.
//!
//! It is taken in normal scores `z`, each times its step's deviation `σ`. A drawn step stands for those nearest to it. Their
//! errors are known under the prior weights, marked `°`, and the drawn step says how the network would change them:
//!
//! ```text
//! total = Σ σ°·z°  over all steps  +  Σ reach · (σ·z − σ°·z°)  over the drawn
//! ```

use skewcast::select::training::{KERNELS, Output};

use crate::dependence::Score;
use crate::example::Step;
use crate::loss::{Mixture, Outputs, Shares};

/// The chances that a total lies outside an interval, and the normal scores of the intervals' ends.
const INTERVALS: [(f64, f64); 3] = [(0.2, 1.281_551_6), (0.1, SCORE_95), (0.04, 2.053_748_9)];
const SCORE_95: f64 = 1.644_853_6;

pub struct Total {
    /// The terms of the total that do not depend on the network.
    pub rest: f64,
    /// For each drawn step, the units of the steps that it stands for, over its own.
    pub reach: Vec<f64>,
    /// For each two drawn steps, each kernel's correlations between the steps that they stand for, summed in those units.
    pub correlations: Vec<Vec<Shares>>,
}

fn error_under_prior(step: &Step) -> f64 {
    let mut outputs = Outputs::default();
    outputs[Output::Pull as usize] = 20.0;
    let outputs = vec![outputs; step.models.len()];
    Score::new(step, &Mixture::new(step, &outputs), &outputs).error()
}

impl Total {
    /// `drawn` has at least one place among `all` the steps, which are in their order.
    pub fn new(all: &[Step], drawn: &[usize]) -> Self {
        let standing = |step: &Step| {
            let distance = |a: &usize| all[drawn[*a]].h.abs_diff(step.h);
            let nearest = (0..drawn.len()).min_by_key(distance).expect("a step was drawn");
            (nearest, f64::from(step.weight / all[drawn[nearest]].weight).powi(2), step.h)
        };
        let standing = Vec::from_iter(all.iter().map(standing));
        let mut reach = vec![0.0; drawn.len()];
        let mut correlations = vec![vec![Shares::default(); drawn.len()]; drawn.len()];
        for &(a, size, i) in &standing {
            reach[a] += size;
            for &(b, other, j) in &standing {
                for (sum, kernel) in correlations[a][b].iter_mut().zip(KERNELS) {
                    *sum += size * other * kernel.correlation(i.min(j), i.max(j));
                }
            }
        }
        let errors = Vec::from_iter(all.iter().map(error_under_prior));
        let of_drawn: f64 = drawn.iter().zip(&reach).map(|(&place, reach)| reach * errors[place]).sum();
        Self { rest: errors.iter().sum::<f64>() - of_drawn, reach, correlations }
    }

    /// Each kernel's part of the covariance between the total and the steps that the drawn step `a` stands for.
    fn covariances(&self, scores: &[Score], a: usize) -> Shares {
        let loading = |a: usize, k: usize| scores[a].deviation * scores[a].shares[k].sqrt();
        std::array::from_fn(|k| {
            (0..scores.len()).map(|b| loading(a, k) * loading(b, k) * self.correlations[a][b][k]).sum()
        })
    }

    fn variance(&self, scores: &[Score]) -> f64 {
        (0..scores.len()).flat_map(|a| self.covariances(scores, a)).sum()
    }

    /// Its size, over the deviation that the copula gives it.
    fn distance(&self, scores: &[Score]) -> f64 {
        let drawn: f64 = scores.iter().zip(&self.reach).map(|(score, reach)| reach * score.error()).sum();
        (self.rest + drawn).abs() / self.variance(scores).sqrt()
    }

    /// Whether the 90% interval holds it.
    pub fn is_covered(&self, scores: &[Score]) -> bool {
        self.distance(scores) < SCORE_95
    }

    /// The slopes, in each step's shares, of the pinball loss of `ln |total|` at the ends of the [`INTERVALS`]. That is least
    /// where they cover as they claim, however heavy the total's tails are.
    pub fn slopes(&self, scores: &[Score]) -> Vec<Shares> {
        let distance = self.distance(scores);
        let of_interval = |(chance, end): (f64, f64)| (chance - f64::from(distance > end)) / chance.sqrt();
        let of_log_deviation = INTERVALS.map(of_interval).iter().sum::<f64>() / INTERVALS.len() as f64;
        let of_variance = 0.5 * of_log_deviation / self.variance(scores);
        let of_step = |a: usize| {
            let covariances = self.covariances(scores, a);
            std::array::from_fn(|k| of_variance * covariances[k] / scores[a].shares[k])
        };
        (0..scores.len()).map(of_step).collect()
    }
}

#[cfg(test)]
mod tests {
    use skewcast::prelude::*;
    use skewcast::select::training::Origin;

    use super::*;
    use crate::random::Random;

    #[test]
    fn two_drawn_steps_give_the_variance_of_ten() {
        let origin = Origin::new(&Search::new(), &Series::from(datasets::NILE)).unwrap();
        let evidence = origin.evidence(&Horizon::new(10), &Vec::from_iter(0..10)).unwrap();
        let step = |(h, evidence, kinds): &(_, _, Vec<_>)| {
            Step::new(*h, evidence, kinds, 900.0, &mut Random::new(1, 0))
        };
        let total = Total::new(&Vec::from_iter(evidence.iter().map(step)), &[1, 6]);
        assert_eq!(total.reach, [4.0, 6.0]);
        // A quarter of each step's variance of 4 is independent, and the rest is common to all.
        let scores = [1, 6].map(|h| Score { h, z: 0.0, deviation: 2.0, shares: [0.25, 0.0, 0.0, 0.75, 0.0] });
        assert!((total.variance(&scores) - (10.0 + 3.0 * 100.0)).abs() < 1e-9);
    }
}
