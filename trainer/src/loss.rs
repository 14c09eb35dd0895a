//! The loss of one step, and its gradient in the network's outputs.
//!
//! Each adjusted quantile is a point with the mass of its cell, so the mixture's quantile function `Q` is a staircase. With
//! `ρ` the pinball loss, the weight below puts a tenth of itself beyond 1% and 99%:
//!
//! ```text
//! loss = ∫ ρ_p(y − Q(p)) · (p^−½ + (1 − p)^−½) / 4 dp  +  λ · deviation · huber((mean − y) / deviation)
//! ```
//!
//! That says little of the chance of a zero, and is slow to learn from. So `−ln P(cell of y)` is added, for which each model's
//! normal score is straight between its quantiles.

use std::f64::consts::{FRAC_1_SQRT_2, PI};
use std::sync::LazyLock;

use skewcast::select::training::{
    KERNELS, LEVELS, MAX_STRETCH, MEDIAN, OUTPUTS, Output, SCORES, SLIGHT, offsets_from_middle, softmax,
    tail_distance,
};

use skewcast::statrs::function::erf::erfc;

use crate::example::Step;

/// `λ`, and where Huber's loss turns linear.
const OF_MEAN: f64 = 0.06;
const HUBER: f64 = 3.0;
/// It is added to the probability of a cell, so that a wild value has no say there.
const LEAST_PROBABILITY: f64 = 1e-4;
/// A model with less weight than this is left out of the staircase.
const NEGLIGIBLE: f64 = 3e-4;
/// The library gives a slight weight no say. Here it keeps this share, or nothing could teach the network to raise it.
const LEAK: f64 = 0.05;

pub type Outputs = [f32; OUTPUTS];
pub type Shares = [f64; KERNELS.len()];

static MASSES: LazyLock<[f64; LEVELS]> = LazyLock::new(|| {
    let below = |i: usize| 0.5 - 0.5 * (PI * i as f64 / LEVELS as f64).cos();
    std::array::from_fn(|i| below(i + 1) - below(i))
});
static DISTANCES: LazyLock<[f32; LEVELS - 1]> =
    LazyLock::new(|| std::array::from_fn(|i| tail_distance(i) as f32));

/// One model's quantiles, as the library's combiner adjusts them, with what their derivatives need.
pub struct Adjusted {
    pub quantiles: [f32; LEVELS],
    median: f32,
    width: f32,
    pull: f32,
    /// The gaps between the quantiles, or 0 where their stretch is at its limit.
    gaps: [f32; LEVELS - 1],
}

/// The side of the gap at this place, and the output that stretches that tail.
fn side(place: usize) -> (f32, usize) {
    if place < MEDIAN { (-1.0, Output::LowerTail as usize) } else { (1.0, Output::UpperTail as usize) }
}

impl Adjusted {
    fn new(latent: &[f32; LEVELS], (lower, upper): (f32, f32), centre: f32, outputs: &Outputs) -> Self {
        let (within, output) = (latent.map(|x| x.clamp(lower, upper)), |name: Output| outputs[name as usize]);
        let (median, pull) = (within[MEDIAN], (1.0 + (-output(Output::Pull)).exp()).recip());
        let width = within.iter().map(|x| (x - median).abs()).sum::<f32>() / LEVELS as f32;
        let (mut moved, mut gaps) = ([0.0; LEVELS], [0.0; LEVELS - 1]);
        moved[MEDIAN] = median + pull * (centre - median) + output(Output::Shift) * width;
        let (distances, limit) = (&*DISTANCES, MAX_STRETCH as f32);
        let mut gap = |i: usize| {
            let (sign, tail) = side(i);
            let stretch =
                output(Output::Widening) + sign * output(Output::Skew) + outputs[tail] * distances[i];
            let gap = (within[i + 1] - within[i]) * stretch.clamp(-limit, limit).exp();
            gaps[i] = if stretch.abs() < limit { gap } else { 0.0 };
            gap
        };
        (MEDIAN..LEVELS - 1).for_each(|i| moved[i + 1] = moved[i] + gap(i));
        (0..MEDIAN).rev().for_each(|i| moved[i] = moved[i + 1] - gap(i));
        Self {
            quantiles: std::array::from_fn(|i| moved[i] + (latent[i] - within[i])),
            median,
            width,
            pull,
            gaps,
        }
    }

    /// Its CDF at `x`, the first of the two quantiles that decide it, and its slopes in those.
    fn cdf(&self, x: f32) -> (f64, usize, [f64; 2]) {
        let i = self.quantiles.partition_point(|&quantile| quantile <= x).clamp(1, LEVELS - 1) - 1;
        let (gap, rise) =
            (f64::from(self.quantiles[i + 1] - self.quantiles[i]).max(1e-4), SCORES[i + 1] - SCORES[i]);
        let share = f64::from(x - self.quantiles[i]) / gap;
        let z = SCORES[i] + share * rise;
        if z.abs() > 6.0 {
            return (f64::from(z > 0.0), i, [0.0; 2]);
        }
        let slope = -(-0.5 * z * z).exp() / (2.0 * PI).sqrt() * rise / gap;
        (0.5 * erfc(-z * FRAC_1_SQRT_2), i, [slope * (1.0 - share), slope * share])
    }

    /// Adds to `gradient` from the `slopes` of the loss in its quantiles, and gives the slope in the centre.
    fn backward(&self, slopes: &[f64; LEVELS], centre: f32, gradient: &mut Outputs) -> f64 {
        let mut through = |i: usize, beyond: f64| {
            let (sign, tail) = side(i);
            let slope = sign * beyond as f32 * self.gaps[i];
            gradient[Output::Widening as usize] += slope;
            gradient[Output::Skew as usize] += sign * slope;
            gradient[tail] += DISTANCES[i] * slope;
        };
        let (mut above, mut below) = (0.0, 0.0);
        for i in 0..MEDIAN {
            above += slopes[LEVELS - 1 - i];
            through(LEVELS - 2 - i, above);
            below += slopes[i];
            through(i, below);
        }
        let whole = above + below + slopes[MEDIAN];
        gradient[Output::Shift as usize] += whole as f32 * self.width;
        gradient[Output::Pull as usize] +=
            whole as f32 * (centre - self.median) * self.pull * (1.0 - self.pull);
        whole * f64::from(self.pull)
    }
}

/// A point of the staircase.
#[derive(Clone, Copy)]
struct Point {
    x: f32,
    model: u8,
    level: u8,
}

/// The combination at one step.
pub struct Mixture<'a> {
    step: &'a Step,
    pub weights: Vec<f64>,
    /// The softmax that they come from, and their slopes in it before they are scaled to a sum of 1, over that sum.
    softmax: Vec<(f64, f64)>,
    centre: f32,
    /// What each model adds to the centre, for each unit of its weight.
    offsets: Vec<f64>,
    /// `None` for a model whose weight is negligible.
    pub adjusted: Vec<Option<Adjusted>>,
    /// Rising, and within the bounds.
    points: Vec<Point>,
    mean: f64,
    pub deviation: f64,
}

/// The weight on the pinball loss, and its integrals `∫₀ᵖ weight` and `∫₀ᵖ p · weight`.
fn emphasis(p: f64) -> (f64, f64, f64) {
    let p = p.clamp(1e-12, 1.0 - 1e-12);
    let (root, other) = (p.sqrt(), (1.0 - p).sqrt());
    let first = (p * root + 2.0 - 3.0 * other + (1.0 - p) * other) / 6.0;
    (0.25 * (root + other) / (root * other), 0.5 * (root + 1.0 - other), first)
}

/// What is left of a weight, and its slope in that.
fn thinned(weight: f64) -> (f64, f64) {
    match weight {
        ..NEGLIGIBLE => (0.0, 0.0),
        _ if LEAK * weight > weight - SLIGHT => (LEAK * weight, LEAK),
        _ => (weight - SLIGHT, 1.0),
    }
}

impl<'a> Mixture<'a> {
    pub fn new(step: &'a Step, outputs: &[Outputs]) -> Self {
        let logits = step
            .models
            .iter()
            .zip(outputs)
            .map(|(model, row)| model.log_prior + row[Output::LogWeight as usize]);
        let mut shares = Vec::from_iter(logits.map(f64::from));
        softmax(&mut shares);
        let (mut weights, slopes): (Vec<_>, Vec<_>) = shares.iter().map(|&share| thinned(share)).unzip();
        let total: f64 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= total);
        let softmax = shares.into_iter().zip(slopes).map(|(share, slope)| (share, slope / total)).collect();

        let clamp = |x: f32| x.clamp(step.bounds.0, step.bounds.1);
        let medians =
            Vec::from_iter(step.models.iter().map(|model| f64::from(clamp(model.quantiles[MEDIAN]))));
        let (middle, offsets) = offsets_from_middle(&medians, &weights);
        let centre = (middle
            + offsets.iter().zip(&weights).map(|(offset, weight)| offset * weight).sum::<f64>())
            as f32;
        let adjust = |m: usize| Adjusted::new(&step.models[m].quantiles, step.bounds, centre, &outputs[m]);
        let adjusted = Vec::from_iter((0..weights.len()).map(|m| (weights[m] > 0.0).then(|| adjust(m))));
        let mut points = Vec::with_capacity(LEVELS * weights.len());
        for (model, adjusted) in
            (0..).zip(&adjusted).filter_map(|(m, adjusted)| Some((m, adjusted.as_ref()?)))
        {
            points.extend((0..).zip(adjusted.quantiles).map(|(level, x)| Point {
                x: x.clamp(step.limits.0, step.limits.1),
                model,
                level,
            }));
        }
        points.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
        let mut mixture =
            Self { step, weights, softmax, centre, offsets, adjusted, points, mean: 0.0, deviation: 0.0 };
        mixture.mean = mixture.expectation(|x| x);
        mixture.deviation = mixture.expectation(|x| (x - mixture.mean).powi(2)).sqrt() + 0.05;
        mixture
    }

    fn mass(&self, point: &Point) -> f64 {
        self.weights[usize::from(point.model)] * MASSES[usize::from(point.level)]
    }

    fn expectation(&self, f: impl Fn(f64) -> f64) -> f64 {
        self.points.iter().map(|point| self.mass(point) * f(f64::from(point.x))).sum()
    }

    /// Its mean absolute deviation.
    pub fn spread(&self) -> f64 {
        self.expectation(|x| (x - self.mean).abs())
    }

    /// The probability integral transform of the value, with ties broken at random.
    pub fn rank(&self) -> f64 {
        let (y, tie) = (f64::from(self.step.value), f64::from(self.step.tie_break));
        self.expectation(|x| if x == y { tie } else { f64::from(x < y) })
    }

    /// The first term of the loss.
    pub fn pinball(&self) -> f64 {
        let (y, mut p, mut last) = (f64::from(self.step.value), 0.0, emphasis(0.0));
        let term = |point: &Point| {
            p += self.mass(point);
            let (before, error) = (std::mem::replace(&mut last, emphasis(p)), f64::from(point.x) - y);
            error * (f64::from(error > 0.0) * (last.1 - before.1) - (last.2 - before.2))
        };
        self.points.iter().map(term).sum()
    }

    /// The second, if the deviation is taken as given.
    #[cfg(test)]
    fn of_mean(&self, deviation: f64) -> f64 {
        let error = ((self.mean - f64::from(self.step.value)) / deviation).abs();
        OF_MEAN * deviation * error.min(HUBER) * (error - 0.5 * error.min(HUBER))
    }

    /// `−ln P(cell)`. It adds so many `times` its slopes to those in the quantiles and in the weights.
    fn log_score(&self, times: f64, slopes: &mut [[f64; LEVELS]], of_weights: &mut [f64]) -> f64 {
        let (from, to) = self.step.cell;
        let ends =
            |(m, law): (usize, &Option<Adjusted>)| law.as_ref().map(|law| (m, law.cdf(from), law.cdf(to)));
        let ends = Vec::from_iter(self.adjusted.iter().enumerate().filter_map(ends));
        let probability =
            ends.iter().map(|(m, from, to)| self.weights[*m] * (to.0 - from.0)).sum::<f64>().max(0.0)
                + LEAST_PROBABILITY;
        for (m, from, to) in ends {
            of_weights[m] -= times * (to.0 - from.0) / probability;
            for (sign, (_, i, of_end)) in [(1.0, from), (-1.0, to)] {
                (0..2).for_each(|k| {
                    slopes[m][i + k] += sign * times * self.weights[m] * of_end[k] / probability
                });
            }
        }
        -probability.ln()
    }

    /// Sets the `gradients` of the loss, with the log score so many `times`: one for each model, in all but the kernels' outputs.
    pub fn backward(&self, times: f64, gradients: &mut [Outputs]) {
        let (y, (lower, upper)) = (f64::from(self.step.value), self.step.limits);
        let of_mean = OF_MEAN * ((self.mean - y) / self.deviation).clamp(-HUBER, HUBER);
        let (mut slopes, mut of_weights) =
            (vec![[0.0; LEVELS]; self.weights.len()], vec![0.0; self.weights.len()]);
        self.log_score(times, &mut slopes, &mut of_weights);
        // From the top down. More mass at a point moves every later riser of the staircase to the right.
        let (mut p, mut after, mut of_mass) = (1.0, emphasis(1.0), 0.0);
        for (i, point) in self.points.iter().enumerate().rev() {
            let (x, mass, model) = (f64::from(point.x), self.mass(point), usize::from(point.model));
            if let Some(next) = self.points.get(i + 1) {
                let pinball = |x: f64| (x - y) * (f64::from(x > y) - p);
                of_mass += after.0 * (pinball(x) - pinball(f64::from(next.x)));
            }
            p -= mass;
            let before = emphasis(p);
            if lower < point.x && point.x < upper {
                let of_pinball = f64::from(x > y) * (after.1 - before.1) - (after.2 - before.2);
                slopes[model][usize::from(point.level)] += of_pinball + of_mean * mass;
            }
            of_weights[model] += MASSES[usize::from(point.level)] * (of_mass + of_mean * x);
            after = before;
        }
        let kept =
            || self.adjusted.iter().enumerate().filter_map(|(m, adjusted)| Some((m, adjusted.as_ref()?)));
        let of_centre: f64 =
            kept().map(|(m, adjusted)| adjusted.backward(&slopes[m], self.centre, &mut gradients[m])).sum();
        kept().for_each(|(m, _)| of_weights[m] += of_centre * self.offsets[m]);
        let mean: f64 = of_weights.iter().zip(&self.weights).map(|(slope, weight)| slope * weight).sum();
        let of_share = |m: usize| self.softmax[m].1 * (of_weights[m] - mean);
        let mean: f64 = self.softmax.iter().enumerate().map(|(m, (share, _))| share * of_share(m)).sum();
        for (m, gradient) in gradients.iter_mut().enumerate() {
            gradient[Output::LogWeight as usize] = (self.softmax[m].0 * (of_share(m) - mean)) as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use skewcast::ndarray::Array2;
    use skewcast::prelude::*;
    use skewcast::select::training::{Combination, Evidence, Origin};

    use super::*;
    use crate::random::Random;

    /// A step of a series that lies near its bound, and any outputs for it.
    fn example() -> (Evidence, Step, Vec<Outputs>) {
        let mut random = Random::new(1, 0);
        let origin = Origin::new(&Search::new(), &Series::from(&datasets::LYNX[..60])).unwrap();
        let (h, evidence, kinds) = origin.evidence(&Horizon::new(3), &[2]).unwrap().remove(0);
        let step = Step::new(h, &evidence, &kinds, datasets::LYNX[62], &mut random);
        let outputs = kinds.iter().map(|_| std::array::from_fn(|_| 0.3 * random.normal() as f32)).collect();
        (evidence, step, outputs)
    }

    #[test]
    fn the_mixture_is_the_one_that_the_library_forecasts_with() {
        let (evidence, step, mut outputs) = example();
        // The two differ in the leak alone, so no weight here is slight.
        for (outputs, model) in outputs.iter_mut().zip(&step.models) {
            outputs[Output::LogWeight as usize] -= model.log_prior;
        }
        let (ours, theirs) = (
            Mixture::new(&step, &outputs),
            Combination::new(&evidence, Array2::from(outputs.clone()).view()),
        );
        assert!(ours.adjusted.iter().flatten().count() > 10);
        for (m, adjusted) in ours.adjusted.iter().enumerate() {
            assert!((ours.weights[m] - theirs.weights[m]).abs() < 1e-3);
            let mut pairs = adjusted.iter().flat_map(|adjusted| adjusted.quantiles).zip(theirs.quantiles[m]);
            assert!(pairs.all(|(a, b)| (f64::from(a) - b).abs() < 2e-3));
        }
    }

    #[test]
    fn the_gradient_matches_differences() {
        let (_, step, outputs) = example();
        let (at, mut gradients) = (Mixture::new(&step, &outputs), vec![Outputs::default(); outputs.len()]);
        at.backward(0.1, &mut gradients);
        for output in 0..Output::Kernels as usize {
            let direction = |m: usize| if m.is_multiple_of(3) { 1.0 } else { -0.3 };
            let [up, down] = [1e-3, -1e-3].map(|size: f32| {
                let mut moved = outputs.clone();
                moved.iter_mut().enumerate().for_each(|(m, row)| row[output] += size * direction(m));
                let mixture = Mixture::new(&step, &moved);
                let log_score = mixture.log_score(
                    0.0,
                    &mut vec![[0.0; LEVELS]; moved.len()],
                    &mut vec![0.0; moved.len()],
                );
                mixture.pinball() + mixture.of_mean(at.deviation) + 0.1 * log_score
            });
            let slope: f32 = gradients.iter().enumerate().map(|(m, row)| row[output] * direction(m)).sum();
            let difference = (up - down) / 2e-3;
            assert!(
                (difference - f64::from(slope)).abs() < 1e-4 + 0.02 * difference.abs(),
                "{output}: {difference} {slope}"
            );
        }
    }
}
