//! The climb from one start to its peak.

use super::{Chart, Likelihood, Point, corners};
use crate::filter::Standardised;
use crate::filter::Sweep;
use crate::fit::Stop;
use crate::innovation::{AnyUnivariate, Regularity, Univariate, finite};
use crate::numeric::newton::{Climb, Objective, TOLERANCE};
use crate::numeric::taylor::{Taylor, congruence};

/// The most Newton steps in one stretch of a climb.
const MOST_STEPS: usize = 200;
/// A rough climb that takes longer is creeping along a ridge, and has little left to gain.
const MOST_ROUGH_STEPS: usize = 20;

/// How far a mode of two or more shapes can rise above the true one by luck. That is far more than a χ² allows,
/// since one with a sharp edge can fit it to the extreme residual. Measured on the skew generalized normal.
const LUCK: f64 = 6.0;

/// A changing scale that falls below this share of the family's own, and of the series' spread, has collapsed.
const LEAST_WIDTH: f64 = 1e-4;

/// A function of the parameters in the caller's units, which is taken from the log-likelihood.
pub(in crate::estimator) type Penalty<'a> = dyn Fn(&[f64]) -> f64 + Send + Sync + 'a;

/// The log-likelihood of some data over a chart.
pub(in crate::estimator) struct Surface<'a> {
    pub chart: &'a Chart<'a>,
    pub likelihood: Likelihood<'a>,
    pub penalty: Option<&'a Penalty<'a>>,
}

impl<'a> Surface<'a> {
    pub(in crate::estimator) fn new(chart: &'a Chart<'a>) -> Self {
        Self::over(chart, chart.data)
    }

    pub(super) fn over(chart: &'a Chart<'a>, data: &'a Standardised) -> Self {
        Self { chart, likelihood: Likelihood::new(Sweep::new(chart.equation, data)), penalty: None }
    }

    /// `at`, which is the expansion at `x`, with the parts of its first `count` rows that a stepped likelihood leaves
    /// out, from differences of the gradient.
    pub(in crate::estimator) fn completed(&mut self, x: &[f64], mut at: Taylor, count: usize) -> Taylor {
        let k = x.len();
        for i in 0..if self.chart.data.levels.is_some() { count } else { 0 } {
            // Towards 0 is away from any wall, but for those of a recursion.
            let is_weight = self.chart.axes[i].lower >= 0.0;
            let step = if is_weight && x[i] > 0.0 { -1e-5 * x[i] } else { -1e-5f64.copysign(x[i]) };
            let mut moved = x.to_vec();
            moved[i] += step;
            let Some(there) = self.expand(&moved) else { continue };
            for j in i..k {
                at.hessian[j * k + i] = (there.gradient[j] - at.gradient[j]) / step;
            }
        }
        at.mirror();
        at
    }

    fn expand_penalty(&self, x: &[f64]) -> Option<Taylor> {
        let (penalty, chart) = (self.penalty?, self.chart);
        // A location of 1e9 has few digits left for its changes.
        let rounding = f64::EPSILON * (chart.data.centre / chart.data.unit).abs();
        let mut steps = vec![2e-5; x.len()];
        steps[..chart.linear_coordinates()].fill((30.0 * rounding.sqrt()).clamp(2e-5, 0.3));
        let of =
            |x: &[f64]| chart.unguarded_point(x).map_or(f64::NAN, |point| penalty(&chart.values(&point)));
        Some(Taylor::by_differences(of, x, &steps))
    }

    /// The sum over the terms of the outer products of their derivatives in the coordinates.
    pub(super) fn outer_product(&mut self, x: &[f64]) -> Option<Vec<f64>> {
        let point = self.chart.point(x)?;
        let jacobian = self.chart.chain(x, &point).jacobian;
        Some(congruence(&self.likelihood.outer_product(&point)?, point.variables(), &jacobian, x.len()))
    }

    /// Whether a steep edge has closed in on a residual. The climb then creeps towards the shape at which that
    /// edge opens, and never gets past it.
    fn touches_edge(&mut self, x: &[f64]) -> bool {
        let is_steep =
            |law: &AnyUnivariate| law.regularity() == Regularity::SteepEdge && law.support().0 == 0.0;
        let Some(point) = self.chart.law_at(x).filter(is_steep).and_then(|_| self.chart.point(x)) else {
            return false;
        };
        let expected = point.law.quantile(1.0 / (self.chart.data.terms.len() as f64 + 1.0)).unwrap_or(0.0);
        self.chart.moves_residuals() && self.likelihood.count(&point, &|z| z < 1e-3 * expected) > 0
    }

    /// Whether the noise has shrunk onto ties: its scale is at the floor; or a good share of the
    /// residuals, beyond those that the coefficients can zero at will, sit on its location; or it has
    /// left a good share far outside.
    fn has_collapsed(&mut self, x: &[f64], point: &Point) -> bool {
        if self.chart.scale_index().is_some_and(|i| x[i] < self.chart.axes[i].lower + 5.0) {
            return true;
        }
        // A changing scale can shrink onto a stretch of ties, or onto one place in the season.
        if self.chart.equation.scale.changes()
            && self.likelihood.least_width(point) * point.ln_scale.exp().max(1.0) < LEAST_WIDTH
        {
            return true;
        }
        if point.shapes.is_empty() {
            return false;
        }
        let (n, (centre, spread)) = (self.likelihood.sweep.data.terms.len() as f64, point.law.bulk());
        let is_far = |z: f64| (z - centre).abs() > 100.0 * spread;
        if point.ln_scale + spread.ln() < -3.0 && self.likelihood.count(point, &is_far) as f64 > 2.0 + 0.1 * n
        {
            return true;
        }
        if point.law.support().0 == 0.0 {
            return false;
        }
        let width = 0.01 * (-point.ln_scale).exp().min(1.0);
        let tied =
            self.likelihood.count(point, &|z| z.abs() < width).saturating_sub(point.coefficients.len() + 1);
        tied > 2 && tied as f64 > 0.15 * n
    }
}

impl Objective for Surface<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        let point = self.chart.point(x)?;
        let penalty = self.penalty.map_or(0.0, |penalty| penalty(&self.chart.values(&point)));
        finite(self.likelihood.value(&point)? - penalty)
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let point = self.chart.point(x)?;
        let expansion = self.likelihood.expand(&point)?;
        let mut at = self.chart.chain(x, &point).apply(&expansion);
        self.expand_penalty(x).iter().for_each(|penalty| at.add_scaled(-1.0, penalty));
        Some(at)
    }

    fn lacks_curvature(&self) -> bool {
        self.likelihood.sweep.data.levels.is_some()
    }
}

/// Where a climb ended.
#[derive(Clone, Debug)]
pub(in crate::estimator) struct Peak {
    pub x: Vec<f64>,
    pub point: Point,
    /// The true log-likelihood in standard units, with its derivatives a last small step away.
    pub at: Taylor,
    /// Where those derivatives were taken, unless they are of a smoothed likelihood.
    pub near: Option<Vec<f64>>,
    pub stop: Stop,
    pub iterations: usize,
    pub collapsed: bool,
    pub on_edge: bool,
    pub below_spike: bool,
    pub rivalled: bool,
    pub free_shapes: usize,
    /// The Hessian of the penalty; empty if there is none.
    pub penalty: Vec<f64>,
}

impl Peak {
    /// Takes the last step of a converged climb, and looks at where it led.
    pub(in crate::estimator) fn new(surface: &mut Surface<'_>, mut climb: Climb, stop: Stop) -> Option<Self> {
        let near = (surface.likelihood.smoothing == 0.0).then(|| climb.x.clone());
        if std::mem::take(&mut surface.likelihood.smoothing) > 0.0 {
            climb.at.value = surface.value(&climb.x)?;
        } else if stop == Stop::Converged && climb.gain > 1e-13 {
            let summit = climb.summit(&surface.chart.axes);
            if let Some(value) = surface.value(&summit).filter(|&value| value >= climb.at.value) {
                (climb.x, climb.at.value) = (summit, value);
            }
        }
        let point = surface.chart.point(&climb.x)?;
        let on_edge = point.law.regularity() == Regularity::OpenEdge && surface.chart.moves_residuals();
        let collapsed = surface.has_collapsed(&climb.x, &point);
        Some(Self {
            penalty: surface.expand_penalty(&climb.x).map_or(Vec::new(), |penalty| penalty.hessian),
            x: climb.x,
            point,
            at: climb.at,
            near,
            stop,
            iterations: climb.iterations,
            collapsed,
            on_edge,
            below_spike: false,
            rivalled: false,
            free_shapes: surface.chart.free_shapes().count(),
        })
    }

    pub(super) fn is_proper(&self) -> bool {
        !self.collapsed && !self.on_edge
    }

    /// Whether a climb is bound to end here, or lower.
    pub(in crate::estimator) fn forestalls(&self, climb: &Climb) -> bool {
        let deficit = self.at.value - climb.at.value;
        if !self.is_proper() || deficit < 0.0 {
            return false;
        }
        let hopeless = if climb.concave {
            deficit > if self.has_other_shapes(&climb.x) { LUCK } else { 2.0 } + 6.0 * climb.gain
        } else {
            climb.iterations > 3 && deficit > 8.0 + 30.0 * climb.gain
        };
        if hopeless || !climb.concave || self.stop != Stop::Converged {
            return hopeless;
        }
        // Near a peak, a Newton step closes nearly all the distance to it.
        let nearby =
            |x: &[f64]| x.iter().zip(&self.x).all(|(a, b)| (a - b).abs() <= 0.5).then(|| self.distance(x));
        let Some(distance) = nearby(&climb.x).filter(|&distance| distance < 10.0) else { return false };
        nearby(&climb.aim()).is_some_and(|left| left < 0.04 * distance)
    }

    /// Notes whether a likelihood ratio test at 5% would accept one of `others` that lies over four
    /// standard errors away, or would reject it only by luck.
    pub(super) fn among(self, others: &[Self]) -> Self {
        let is_rival = |other: &Self| {
            other.is_proper()
                && other.stop == Stop::Converged
                && (other.at.value > self.at.value - 1.92 || self.may_be_luckier_than(other))
                && self.distance(&other.x) > 16.0
        };
        // Each corner of a cusp is a mode, and the curvature there says nothing of distance.
        let is_smooth = self.point.law.regularity() == Regularity::Smooth;
        Self { rivalled: is_smooth && others.iter().any(is_rival), ..self }
    }

    /// Whether `other` is a different mode of the family's shapes, which could be the true one though it is lower.
    pub(in crate::estimator) fn may_be_luckier_than(&self, other: &Self) -> bool {
        self.has_other_shapes(&other.x) && other.at.value > self.at.value - LUCK
    }

    /// Whether two of the shapes, whose coordinates come last, are far from those at `x`.
    fn has_other_shapes(&self, x: &[f64]) -> bool {
        let shapes = self.x.iter().zip(x).rev().take(self.free_shapes);
        shapes.filter(|(own, other)| (*own - *other).abs() > 0.7).count() >= 2
    }

    /// The squared distance to `x`, in standard errors.
    fn distance(&self, x: &[f64]) -> f64 {
        let offset = |i: usize| x[i] - self.x[i];
        let k = x.len();
        (0..k)
            .map(|i| -offset(i) * (0..k).map(|j| self.at.hessian[i * k + j] * offset(j)).sum::<f64>())
            .sum::<f64>()
            .abs()
    }
}

/// Climbs from `x`. `None` if it is outside the likelihood's domain, or leads to nothing better
/// than the peaks already `known`.
pub(in crate::estimator) fn ascend(surface: &mut Surface<'_>, x: Vec<f64>, known: &[Peak]) -> Option<Peak> {
    let peak = follow(surface, x.clone(), known)?;
    let is_spike = peak.collapsed && peak.point.law.regularity() == Regularity::Cusp;
    is_spike.then(|| corners::highest(surface, &x, &peak.x)).flatten().or(Some(peak))
}

/// While the law has a cusp or an open edge, Newton's method is useless on the true likelihood. The
/// climb then follows the peak of a smoothed one, as the smoothing shrinks to nothing.
fn follow(surface: &mut Surface<'_>, x: Vec<f64>, known: &[Peak]) -> Option<Peak> {
    let axes = &surface.chart.axes;
    let (chart, n) = (surface.chart, surface.likelihood.sweep.data.terms.len() as f64);
    let regularity = |x: &[f64]| chart.law_at(x).map_or(Regularity::Smooth, |law| law.regularity());
    let is_rough = |x: &[f64]| match regularity(x) {
        Regularity::Cusp => true,
        Regularity::OpenEdge => chart.moves_residuals(),
        _ => false,
    };
    let (mut x, mut iterations, mut smoothing, mut stuck) = (x, 0, None, false);
    loop {
        if !stuck && !is_rough(&x) {
            surface.likelihood.smoothing = 0.0;
            let mut climb = Climb::begin(surface, axes, x)?;
            climb.iterations = iterations;
            let is_forestalled = |climb: &Climb| known.iter().any(|peak| peak.forestalls(climb));
            let most = if chart.tolerance > TOLERANCE { MOST_ROUGH_STEPS } else { MOST_STEPS };
            let stop = climb.run(surface, axes, chart.tolerance, most, |climb| {
                is_forestalled(climb) || is_rough(&climb.x)
            });
            match stop {
                None if is_forestalled(&climb) => return None,
                None => {}
                Some(_) if surface.touches_edge(&climb.x) => stuck = true,
                Some(stop) if stop == Stop::Converged || regularity(&climb.x) != Regularity::Peaked => {
                    return Peak::new(surface, climb, stop);
                }
                Some(_) => stuck = true,
            }
            (x, iterations) = (climb.x, climb.iterations);
        }
        let law = chart.law_at(&x)?;
        let (widest, least) = if law.support().0 == 0.0 {
            // Well under the least residual to be expected; far under it if the shape cannot react.
            let share = if chart.free_shapes().next().is_some() { 0.03 } else { 1e-6 };
            (0.2 * law.quantile(0.2).ok()?, (share * law.quantile(1.0 / (n + 1.0)).ok()?).max(1e-12))
        } else {
            (0.2, corners::SHARP)
        };
        let width = smoothing.map_or(widest, |last: f64| 0.12 * last).max(least);
        let is_last = width <= least;
        (smoothing, surface.likelihood.smoothing) = (Some(width), width);
        let mut climb = Climb::begin(surface, axes, x)?;
        climb.iterations = iterations;
        let before = climb.at.value;
        let stop =
            climb.run(surface, axes, if is_last { TOLERANCE } else { 1e-3 }, MOST_STEPS / 4, |_| false)?;
        // So near the corners, the quadratic model is no guide; the lack of progress is.
        let stop = if climb.at.value - before < 1e-3 { Stop::Converged } else { stop };
        // A smoothed cusp understates the likelihood, by less than this.
        let slack = 3.0 + n * width;
        if is_last || known.iter().any(|peak| peak.is_proper() && peak.at.value > climb.at.value + slack) {
            return Peak::new(surface, climb, stop).filter(|_| is_last);
        }
        (x, iterations) = (climb.x, climb.iterations);
    }
}
