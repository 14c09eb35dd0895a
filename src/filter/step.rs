//! One step of the filter.

use super::doubt::{FADED, Unknown};
use super::observation::truncated;
use super::ring::Ring;
use super::{Doubt, Seen};
use crate::model::polynomial::Polynomial;
use crate::model::{Equation, Scaling, Side};
use crate::numeric::dual::Real;
use crate::numeric::{linalg, reduce};

/// A scalar process at a point in time.
#[derive(Clone, Debug)]
pub(crate) struct Filter<T = f64> {
    /// With the differences.
    ar: Polynomial<T>,
    pub(super) ma: Polynomial<T>,
    pub(super) intercept: T,
    /// The deviation of the normal law that stands for the noise when a value is only known to be in an interval.
    width: T,
    /// Whether such a value is then taken to be its mean exactly, as the models of format 1 do.
    trusts_intervals: bool,
    /// The means of the last values, transformed and less their regression, and of the last residuals, less
    /// their own mean.
    state: [Ring<T>; 2],
    pub doubt: Doubt<T>,
    /// Only if the scale changes.
    pub scaling: Option<Scaling<T>>,
}

/// How a value compared with what was expected of it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step<T = f64> {
    /// The mean of the latent value, with its regression.
    pub expected: T,
    /// Its variance over that of the family, and the part of that which is its `own` innovation's: all, where the
    /// state is known; and 1, under a constant scale.
    pub variance: T,
    pub own: T,
    /// How far what was seen moves that mean.
    pub surprise: T,
    /// The variance that is left then.
    pub left: T,
}

impl Step {
    /// The surprise, scaled to the variance of the family.
    pub(crate) fn residual(&self) -> f64 {
        self.surprise / self.variance.sqrt()
    }
}

impl<T: Real> Filter<T> {
    /// With a past of zeros.
    pub(crate) fn at_rest(equation: &Equation, coefficients: &[T], intercept: T, width: T) -> Self {
        let (values, residuals) = (equation.presample(), equation.reach(Side::Ma));
        Self {
            ar: equation
                .polynomial(Side::Ar, coefficients)
                .times(&Polynomial::differences(&equation.differences)),
            ma: equation.polynomial(Side::Ma, coefficients),
            intercept,
            width,
            trusts_intervals: equation.recording.limit.is_some(),
            state: [values, residuals].map(|len| Ring::new(T::default(), len)),
            doubt: Doubt::new(values, residuals),
            scaling: None,
        }
    }

    pub(crate) fn mean(&self, (side, age): Unknown) -> T {
        self.state[side as usize][age]
    }

    #[inline(always)]
    pub(crate) fn revise(&mut self, (side, age): Unknown, change: T) {
        let mean = &mut self.state[side as usize][age];
        *mean = *mean + change;
    }

    /// The mean of the next value, without its regression.
    #[inline(always)]
    pub(crate) fn expected(&self) -> T {
        let mut sums = [T::default(); 2];
        for (side, polynomial) in [&self.ar, &self.ma].into_iter().enumerate() {
            for &(lag, c) in polynomial.0.iter().rev() {
                sums[side] = sums[side] + c * self.state[side][lag];
            }
        }
        self.intercept - sums[0] + sums[1]
    }

    /// The variance of that mean's error, over that of an innovation.
    #[inline(always)]
    pub(crate) fn uncertainty(&mut self) -> T {
        self.doubt.look(&self.ar, &self.ma)
    }

    /// The variance of the next innovation, over that of the family.
    #[inline(always)]
    pub(crate) fn own_variance(&self) -> T {
        self.scaling.as_ref().map_or(T::from(1.0), Scaling::variance)
    }

    /// Takes in a value, and a residual that has this variance left.
    #[inline(always)]
    fn take_in(&mut self, value: T, residual: T, doubt: T) {
        self.push(value, residual);
        if let Some(scaling) = &mut self.scaling {
            scaling.pass(residual, doubt);
        }
    }

    #[inline(always)]
    fn push(&mut self, value: T, residual: T) {
        self.state[0].push(value);
        self.state[1].push(residual);
    }

    /// Takes in the next value. A gap is the interval that holds everything, and an exact value has no width.
    #[inline(always)]
    pub(crate) fn step(&mut self, seen: Seen, regression: T) -> Step<T> {
        let (mean, own) = (self.expected(), self.own_variance());
        let (expected, variance) = (mean + regression, self.uncertainty() + own);
        let (value, left) = match seen {
            Seen::Exact(x) => (T::from(x) - regression, T::default()),
            Seen::Gap => (mean, variance),
            Seen::Within(low, high) => {
                let deviation = self.width * variance.root();
                let end = |x: f64| x.is_finite().then(|| (T::from(x) - expected) * deviation.inverse());
                let (inside, share) = truncated(end(low), end(high));
                (mean + inside * deviation, share * variance * f64::from(!self.trusts_intervals))
            }
        };
        let (surprise, is_open) = (value - mean, !left.is_below(FADED));
        if self.doubt.links.is_empty() && !is_open {
            self.doubt.advance([None; 2], left);
            self.take_in(value, surprise, left);
            return Step { expected, variance, own, surprise, left };
        }
        let precision = variance.inverse();
        let (gain, kept) = (surprise * precision, left * precision);
        let share = (T::from(1.0) - kept) * precision;
        if seen != Seen::Gap {
            for index in 0..self.doubt.links.len() {
                let (slot, link) = self.doubt.links[index];
                if let Some(unknown) = self.doubt.owner(slot) {
                    self.revise(unknown, link * gain);
                }
            }
            self.doubt.learn(share);
        }
        let (residual, doubt, link, between) = match self.scaling {
            None => (gain, own - share, share, kept),
            Some(_) => (own * gain, own - own * own * share, own * share, own * kept),
        };
        self.doubt.advance([is_open.then_some((left, kept)), Some((doubt, -link))], between);
        self.take_in(value, residual, doubt);
        Step { expected, variance, own, surprise, left }
    }
}

/// A value to come, without the innovations that are still to come.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ahead {
    pub expected: f64,
    /// The deviation of what the past leaves unknown of it, in innovations. It is negative if the unknowns
    /// mostly enter with a minus, which turns their skew round.
    pub doubt: f64,
}

impl Filter {
    /// [`step`](Self::step) as a call, for where it is not worth a copy.
    #[inline(never)]
    pub(crate) fn pass(&mut self, seen: Seen, regression: f64) -> Step {
        self.step(seen, regression)
    }

    /// The values to come, each as if the innovations up to it were known to equal their mean.
    pub(crate) fn ahead(&self) -> impl Iterator<Item = Ahead> {
        // The error that the oldest unknown brings about, which the others mostly follow.
        let (mut filter, mut lean, unknowns) = (self.clone(), self.emptied(), self.doubt.unknowns());
        unknowns.iter().for_each(|&(own, slot)| lean.revise(own, self.doubt.covariance(slot, unknowns[0].1)));
        std::iter::repeat_with(move || {
            let (expected, variance) = (filter.expected(), filter.uncertainty());
            filter.doubt.advance([(variance > 0.0).then_some((variance, 1.0)), None], 0.0);
            filter.push(expected, 0.0);
            Ahead { expected, doubt: variance.sqrt().copysign(lean.drive(0.0)) }
        })
    }

    /// The same recursion about 0, with a past of zeros.
    fn emptied(&self) -> Self {
        let [values, residuals] = self.state.each_ref().map(Ring::len);
        let (state, doubt) =
            ([Ring::new(0.0, values), Ring::new(0.0, residuals)], Doubt::new(values, residuals));
        Self {
            ar: self.ar.clone(),
            ma: self.ma.clone(),
            intercept: 0.0,
            state,
            doubt,
            scaling: None,
            ..*self
        }
    }

    /// The next value under this draw of the family less its mean, if the state is what its means say.
    pub(crate) fn drive(&mut self, draw: f64) -> f64 {
        let residual = self.scaling.as_mut().map_or(draw, |scaling| scaling.drive(draw));
        let value = self.expected() + residual;
        self.push(value, residual);
        value
    }

    pub(crate) fn errors(&self) -> Errors {
        let (unknowns, slots): (Vec<_>, Vec<_>) = self.doubt.unknowns().into_iter().unzip();
        let factor =
            linalg::semidefinite_factor(slots.len(), |i, j| self.doubt.covariance(slots[i], slots[j]));
        Errors { at_rest: self.emptied(), unknowns, factor }
    }

    /// Finds the doubt that these times left in means that were never revised, as those of format 1 were not.
    #[cfg(feature = "serde")]
    pub(crate) fn recall(&mut self, gaps: impl Iterator<Item = bool>) {
        for is_gap in gaps {
            let variance = self.uncertainty();
            let at_value = [None, (variance > 0.0).then_some((variance, -1.0))];
            self.doubt.advance(
                if is_gap { [Some((variance + 1.0, 1.0)), Some((1.0, 0.0))] } else { at_value },
                1.0,
            );
        }
    }
}

/// The law of the errors in a filter's means.
#[derive(Clone, Debug)]
pub(crate) struct Errors {
    at_rest: Filter,
    unknowns: Vec<Unknown>,
    /// A lower factor of their covariance.
    factor: Vec<Vec<f64>>,
}

impl Errors {
    /// A filter whose state is one draw of them. `draw` is told the deviation of each independent part, and gives
    /// it over that.
    pub(crate) fn draw(&self, mut draw: impl FnMut(f64) -> f64) -> Filter {
        let (mut filter, mut parts) = (self.at_rest.clone(), Vec::new());
        for (&unknown, row) in self.unknowns.iter().zip(&self.factor) {
            parts.push(draw(row[parts.len()]));
            filter.revise(unknown, reduce::dot(row, &parts));
        }
        filter
    }
}
