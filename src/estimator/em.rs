//! The EM algorithm.

use super::scalar::{self, Level, Peak, Problem, Surface};
use super::{Covariance, Estimator, restore};
use crate::error::Result;
use crate::fit::{Fit, Stop};
use crate::innovation::{AnyUnivariate, Innovation, NormalMixture};
use crate::model::{Model, Series};
use crate::numeric::linalg::Cholesky;
use crate::numeric::newton::{Axis, Climb, Objective, TOLERANCE};

/// Maximum likelihood by the EM algorithm, for the skew-normal, Student t, skew-t and multivariate t.
///
/// Each cycle takes the hidden variables' expectations, solves one weighted regression, and then
/// moves `df` on the observed likelihood (ECME). The likelihood never falls. It starts from the same
/// points as [`MaximumLikelihood`](super::MaximumLikelihood), and ends where that does.
///
/// ```
/// use skewcast::prelude::*;
///
/// let fit = Em::new().fit::<SkewNormal>(&Ar::new(2), datasets::NILE)?;
/// assert!((fit.innovation().slant() - 1.606).abs() < 1e-3);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Em {
    accelerate: bool,
}

impl Default for Em {
    fn default() -> Self {
        Self { accelerate: true }
    }
}

pub(super) const METHOD: &str = "EM";

impl Em {
    /// With acceleration.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether each cycle for one series ends with Louis's acceleration: a Newton step on the observed
    /// likelihood, kept only if that rises. Without it, a slant near 0 or a large one takes thousands
    /// of cycles. A series with gaps always gets it.
    #[must_use]
    pub fn accelerate(self, accelerate: bool) -> Self {
        Self { accelerate }
    }

    fit_method!();

    fn estimate_scalar(
        &self,
        model: &dyn Model<Value = f64>,
        family: AnyUnivariate,
        series: Series,
    ) -> Result<Fit<AnyUnivariate>> {
        family.require_e_step()?;
        let mut problem = Problem::plain(METHOD, model, family, series)?;
        let start = vec![None; problem.names.len()];
        let pilots = scalar::pilots(&mut problem, &start, scalar::Effort::Usual)?;
        let constant = problem.level == Level::Free;
        let ascend = |surface: &mut Surface<'_>, x: Vec<f64>, known: &[Peak]| {
            let mut climb = Climb::begin(surface, &surface.chart.axes, x)?;
            for _ in 0..if self.accelerate { 300 } else { 20_000 } {
                if climb.gain < TOLERANCE {
                    return Peak::new(surface, climb, Stop::Converged);
                }
                if known.iter().any(|peak| peak.forestalls(&climb)) {
                    return None;
                }
                if !self.cycle(surface, &mut climb, constant) {
                    let stop = if climb.gain < 1e-3 { Stop::Converged } else { Stop::Stalled };
                    return Peak::new(surface, climb, stop);
                }
            }
            Peak::new(surface, climb, Stop::IterationLimit)
        };
        let (chart, peak) = scalar::highest_peak(&problem, &pilots, &start, scalar::Effort::Usual, &ascend)?;
        problem.at_peak(METHOD, &chart, &peak, Covariance::Observed)
    }

    /// False if the likelihood did not rise.
    fn cycle(&self, surface: &mut Surface<'_>, climb: &mut Climb, constant: bool) -> bool {
        let (chart, before, cycles) = (surface.chart, climb.at.value, climb.iterations);
        let mut x = climb.x.clone();
        let mut weight_law = Vec::new();
        if let Some(mut target) = maximisation(surface, &x, constant) {
            // The M-step leaves the law of the hidden weight as it was.
            weight_law =
                chart.free_shapes().map(|(i, _)| i).filter(|&i| (target[i] - x[i]).abs() < 1e-14).collect();
            // With MA terms the regression is only a linearisation, so its step may need shortening.
            for _ in 0..8 {
                if surface.value(&target).is_some_and(|value| value >= before) {
                    x = target;
                    break;
                }
                target.iter_mut().zip(&x).for_each(|(target, x)| *target = 0.5 * (*target + x));
            }
        }
        let held = |(i, axis): (usize, &Axis)| {
            if weight_law.contains(&i) { *axis } else { Axis { lower: x[i], upper: x[i], ..*axis } }
        };
        let conditional: Vec<Axis> = chart.axes.iter().enumerate().map(held).collect();
        let Some(mut next) = Climb::begin(surface, &conditional, x) else { return false };
        if next.gain > 1e-12 {
            next.advance(surface, &conditional);
        }
        next.plan(&chart.axes);
        // The M-step does not see how the coefficients move the variance of a term after a gap.
        if self.accelerate || chart.data.levels.is_some() {
            next.advance(surface, &chart.axes);
        }
        next.iterations = cycles + 1;
        let rose = next.at.value > before;
        if rose {
            *climb = next;
        }
        rose
    }
}

/// The E-step and the M-step: a weighted regression of the standardised residuals on their
/// derivatives and on the hidden shift. The shift's own cross-product is `E[w u²]`, not a square.
fn maximisation(surface: &mut Surface<'_>, x: &[f64], constant: bool) -> Option<Vec<f64>> {
    let chart = surface.chart;
    let mut point = chart.point(x)?;
    let (scale, k) = (point.ln_scale.exp(), point.coefficients.len() + usize::from(constant));
    let (residuals, columns) =
        surface.likelihood.sweep.linearise(&point.coefficients, point.intercept, &Vec::from_iter(0..k));
    let z: Vec<f64> = residuals.iter().map(|r| r / scale + point.shift).collect();
    let latents = point.law.e_step(&z);
    // Cross-products among the columns, the hidden shift and, last, z.
    let column = |i: usize| columns.get(i).unwrap_or(&z);
    let product = |a: usize, b: usize| -> f64 {
        let terms = latents.iter().zip(column(a)).zip(column(b));
        match (a == k, b == k) {
            (true, true) => latents.iter().map(|latent| latent.square).sum(),
            (true, false) => terms.map(|((latent, _), b)| latent.shift * b).sum(),
            (false, true) => terms.map(|((latent, a), _)| latent.shift * a).sum(),
            (false, false) => terms.map(|((latent, a), b)| latent.weight * a * b).sum(),
        }
    };
    let size = k + usize::from(product(k, k) > 0.0);
    let cross: Vec<f64> = (0..size).map(|a| product(a, k + 1)).collect();
    let step = Cholesky::from_fn(size, product)?.solve(cross.clone());
    let variance = (product(k + 1, k + 1) - crate::numeric::reduce::dot(&cross, &step)) / z.len() as f64;
    for (i, step) in step[..k].iter().enumerate() {
        *point.coefficients.get_mut(i).unwrap_or(&mut point.intercept) -= scale * step;
    }
    let placement = chart
        .form
        .split(&point.law.m_step(0.0, step.get(k).copied().unwrap_or(0.0), variance).ok()?.values());
    chart.locate(
        &point.coefficients,
        point.intercept,
        -scale * point.shift,
        scale * placement.scale,
        &placement.shapes,
    )
}

impl<F: NormalMixture> Estimator<F> for Em {
    fn estimate(&self, model: &dyn Model<Value = f64>, family: &F, data: Series) -> Result<Fit<F>> {
        restore(self.estimate_scalar(model, AnyUnivariate::with_em(family.clone()), data)?, family)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::datasets::LYNX;
    use crate::innovation::SkewT;
    use crate::model::Ar;

    #[test]
    fn a_bare_m_step_never_lowers_the_likelihood() {
        let family = AnyUnivariate::with_moments_and_em(SkewT::default());
        let problem = Problem::plain(METHOD, &Ar::new(2), family, LYNX.into()).unwrap();
        let chart = scalar::Chart::of(&problem, false);
        let mut surface = Surface::new(&chart);
        let mut x = chart.locate(&[0.2, 0.1], 0.0, -1.0, 2.0, &[0.5, 5.0]).unwrap();
        let first = surface.value(&x).unwrap();
        for _ in 0..200 {
            let before = surface.value(&x).unwrap();
            x = maximisation(&mut surface, &x, true).unwrap();
            assert!(surface.value(&x).unwrap() >= before - 1e-10);
        }
        assert!(surface.value(&x).unwrap() > first + 50.0);
    }
}
