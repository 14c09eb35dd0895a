//! The law of a coming count: a finite mixture of negative binomials, perhaps behind a hurdle.

use crate::forecast::Interval;
use crate::forecast::innovation_sum::{Tail, Tails};
use crate::forecast::predictive::{Law, just_before};
use crate::innovation::count::{CountLaw, NegativeBinomial};
use crate::list::List;
use crate::numeric::special::{normal_cdf, normal_quantile};

/// The laws of the paths are pooled in bins, whose edges are this far apart as normal scores of their ranks.
const BIN_WIDTH: f64 = 0.4;
const BINS_PER_SIDE: i32 = 8;
/// Many quantiles that span more counts than this are interpolated between so many knots.
const MAX_WALK: f64 = 300.0;
const KNOTS: usize = 64;
/// A value this near to a whole number counts as that number.
const WHOLE_TOLERANCE: f64 = 1e-6;

/// Its weights add up to 1.
#[derive(Debug)]
pub(super) struct CountMixture(Vec<(f64, CountLaw)>);

impl CountMixture {
    pub(super) fn single(law: CountLaw) -> Self {
        Self(vec![(1.0, law)])
    }

    /// The even mixture of many `laws`, by far fewer. Each bin of like means becomes the negative binomial with its mean
    /// and variance. If the mixture's chance and base mean are known to be those of `exact`, it is scaled to them.
    pub(super) fn pooled(laws: &mut [CountLaw], exact: Option<CountLaw>) -> Self {
        laws.sort_unstable_by(|a, b| a.base.mean.total_cmp(&b.base.mean));
        let n = laws.len();
        let inner = (-BINS_PER_SIDE..=BINS_PER_SIDE)
            .map(|i| (n as f64 * normal_cdf(BIN_WIDTH * f64::from(i))) as usize);
        let mut edges = [0].into_iter().chain(inner).chain([n]).list();
        edges.dedup();
        let total: f64 = laws.iter().map(|law| law.share()).sum();
        let chance = exact.map_or(laws[0].chance.map(|_| total / n as f64), |exact| exact.chance);
        let pool = |edges: &[usize]| {
            let bin = &laws[edges[0]..edges[1]];
            let sum = |f: &dyn Fn(NegativeBinomial) -> f64| {
                bin.iter().map(|law| law.share() * f(law.base)).sum::<f64>()
            };
            let weight = sum(&|_| 1.0);
            let mean = sum(&|base| base.mean) / weight;
            // 1 / size = (Var μ + E μ² / k) / mean²
            let excess =
                sum(&|base| (base.mean / mean - 1.0).powi(2) + (base.mean / mean).powi(2) / base.size);
            let size =
                Some(weight / excess).filter(|&size| size < 1e9 * mean.max(1.0)).unwrap_or(f64::INFINITY);
            (weight / total, CountLaw { base: NegativeBinomial { mean, size }, chance })
        };
        let mut mixture = Self(edges.windows(2).map(pool).list());
        if let Some(exact) = exact {
            let factor = exact.base.mean / mixture.average(|law| law.base.mean);
            mixture.0.iter_mut().for_each(|(_, law)| law.base.mean *= factor);
        }
        mixture
    }

    fn average(&self, f: impl Fn(CountLaw) -> f64) -> f64 {
        self.0.iter().map(|&(weight, law)| weight * f(law)).sum()
    }

    /// The least count with `probability` at or below it, by steps that double from a `guess`, and then by bisection.
    fn search(&self, probability: f64, guess: f64, mut step: f64) -> f64 {
        let reaches = |y: f64| {
            let tails = self.tails(y);
            if probability > 0.5 { tails.sf <= 1.0 - probability } else { tails.cdf >= probability }
        };
        let (mut low, mut high) = (guess, guess);
        if reaches(guess) {
            low = (guess - step).max(-1.0);
            while low >= 0.0 && reaches(low) {
                step *= 2.0;
                (low, high) = ((low - step).max(-1.0), low);
            }
        } else {
            high += step;
            while high < 1e30 && !reaches(high) {
                step *= 2.0;
                (low, high) = (high, high + step);
            }
        }
        loop {
            let middle = (0.5 * (low + high)).floor();
            if !(low < middle && middle < high) {
                return high;
            }
            (low, high) = if reaches(middle) { (low, middle) } else { (middle, high) };
        }
    }
}

impl Law for CountMixture {
    fn tails(&self, y: f64) -> Tails {
        if y.is_nan() {
            return Tails { cdf: y, sf: y };
        }
        let (y, mut cdf, mut sf) = ((y + WHOLE_TOLERANCE).floor(), 0.0, 0.0);
        for (weight, law) in &self.0 {
            let tails = law.tails(y);
            (cdf, sf) = (cdf + weight * tails[0], sf + weight * tails[1]);
        }
        Tails { cdf: cdf / (cdf + sf), sf: sf / (cdf + sf) }
    }

    fn below(&self, y: f64) -> f64 {
        self.tails(just_before(y, self.rounding())).cdf
    }

    fn ln_pdf(&self, y: f64) -> f64 {
        if !((y - y.round()).abs() <= WHOLE_TOLERANCE && y.round() >= 0.0) {
            return if y.is_nan() { y } else { f64::NEG_INFINITY };
        }
        let largest = self.0.iter().map(|(_, law)| law.ln_mass(y.round())).fold(f64::MIN, f64::max);
        largest + self.average(|law| (law.ln_mass(y.round()) - largest).exp()).ln()
    }

    /// The search starts from Wilson and Hilferty's quantile of the gamma with its mean and variance.
    fn quantile(&self, probability: f64) -> f64 {
        let mean = self.average(CountLaw::mean);
        let deviation = self.variance(mean).unwrap_or(0.0).sqrt();
        let third = deviation / (3.0 * mean);
        let guess = mean * (1.0 - third * third + third * normal_quantile(probability)).powi(3);
        // `clamp` keeps the sign of −0.
        self.search(probability, guess.round().clamp(0.0, 1e18).abs(), (deviation / 64.0).floor().max(1.0))
    }

    fn rising_quantiles(&self, probabilities: &[f64], _: &[f64]) -> Vec<f64> {
        let [first, .., last] = *probabilities else {
            return probabilities.iter().map(|&p| self.quantile(p)).list();
        };
        let mut y = self.quantile(first);
        if self.quantile(last) - y > MAX_WALK {
            let start = normal_quantile(first);
            let step = (normal_quantile(last) - start) / KNOTS as f64;
            let knots = (0..=KNOTS).map(|i| self.quantile(normal_cdf(start + step * i as f64))).list();
            let zero = self.tails(0.0).cdf;
            let between = |&probability: &f64| {
                let place = (normal_quantile(probability) - start) / step;
                let i = (place as usize).min(KNOTS - 1);
                let y = knots[i] + (place - i as f64) * (knots[i + 1] - knots[i]);
                // A line would blur the jump at 0.
                match knots[i] == 0.0 {
                    true if probability <= zero => 0.0,
                    true => self.quantile(probability),
                    false => y.round(),
                }
            };
            return probabilities.iter().map(between).list();
        }
        let mut cdf = self.tails(y).cdf;
        let walk = |&probability: &f64| {
            if probability > cdf {
                y = self.search(probability, y, 1.0);
                cdf = self.tails(y).cdf;
            }
            y
        };
        probabilities.iter().map(walk).list()
    }

    fn mean(&self) -> Option<f64> {
        Some(self.average(CountLaw::mean))
    }

    fn variance(&self, mean: f64) -> Option<f64> {
        Some(self.average(|law| law.variance() + (law.mean() - mean).powi(2)))
    }

    fn limits(&self) -> Interval {
        Interval { lower: 0.0, upper: f64::INFINITY }
    }

    /// For a negative binomial and a whole `n`, `E[Y; Y > n] = μ P(Y > n) + (n + 1) (1 + μ / k) P(Y = n + 1)`.
    fn expected_excess(&self, threshold: f64, tail: Tail) -> Option<f64> {
        let of_base = |base: NegativeBinomial, threshold: f64| {
            let n = threshold.floor().max(-1.0);
            let mass = base.tails(n)[usize::from(tail == Tail::Upper)];
            let edge = (n + 1.0) * (1.0 + base.mean / base.size) * base.ln_mass(n + 1.0).exp();
            (tail.sign() * (base.mean - threshold) * mass + edge).max(0.0)
        };
        let at_zero = (-tail.sign() * threshold).max(0.0);
        Some(self.average(|law| {
            (1.0 - law.share()) * at_zero + law.share() * of_base(law.base, threshold - law.shift())
        }))
    }

    fn rounding(&self) -> Option<f64> {
        Some(1.0)
    }
}
