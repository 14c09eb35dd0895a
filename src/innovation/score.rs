//! What a robust filter feeds its state in place of an innovation (Harvey and Luati, "Filtering with heavy tails").
//!
//! With `ψ = −d ln f / dz` for the family's standard member, `σ` its scale and `δ` its mean, an innovation `u` gives
//!
//! ```text
//! w(u) = σ ψ(u / σ + δ) / ψ′(mode)        for Student's t:  u / (1 + u² / (df σ²))
//! ```

use std::sync::Arc;

use super::{AnyUnivariate, Innovation, Kernel, Normal, StandardForm, Univariate};
use crate::error::{Error, Result};
use crate::numeric::dual::Real;
use crate::numeric::root;

/// Half the width of the central difference that gives `ψ′`, and with it the derivatives of that in the shapes.
const CURVATURE_STEP: f64 = 1e-4;
/// A prediction whose variance is above this many innovations' is diffuse: its error is no innovation at all.
const DIFFUSE_VARIANCE: f64 = 1e4;

#[derive(Clone, Debug)]
pub(crate) struct Score<T = f64> {
    kernel: Arc<Kernel>,
    /// Only their derivatives are used.
    shapes: Vec<T>,
    inverse_scale: T,
    shift: T,
    /// `σ / ψ′(mode)`.
    gain: T,
    /// `c`, about the mean slope of `w`: that of its chord over `mode ± √3`. For Student's t both are `df / (df + 3)`.
    pub slope: T,
}

impl Score {
    /// Whether the score of this `family` is other than the innovation itself. It must be bounded, or be that.
    pub(crate) fn is_needed(family: &AnyUnivariate) -> Result<bool> {
        let (lower, upper) = family.support();
        if family.downcast::<Normal>().is_some() || family.absorbs_outliers() && lower == -upper {
            return Ok(family.absorbs_outliers());
        }
        let what = format!("a robust filter with {} noise", family.name());
        Err(Error::unsupported(what, "it needs tails that are heavy on both sides: student_t or skew_t"))
    }

    /// That of `law`, if it is [needed](Self::is_needed).
    pub(crate) fn of_law(law: &impl Univariate) -> Result<Option<Self>> {
        let (standard, placement) = StandardForm::standardise(&AnyUnivariate::new(law.clone()))?;
        let new = || {
            Self::new(
                Arc::new(standard.kernel(0.0)),
                placement.scale,
                standard.mean().unwrap_or(0.0),
                Vec::new(),
            )
        };
        Ok(Self::is_needed(&standard)?.then(new))
    }

    /// For the same family at this many times the scale.
    pub(crate) fn rescaled(&self, factor: f64) -> Self {
        Self { inverse_scale: self.inverse_scale / factor, gain: self.gain * factor, ..self.clone() }
    }
}

impl<T: Real> Score<T> {
    pub(crate) fn new(kernel: Arc<Kernel>, scale: T, shift: T, shapes: Vec<T>) -> Self {
        let one = T::from(1.0);
        let score = Self { kernel, shapes, inverse_scale: scale.inverse(), shift, gain: one, slope: one };
        let chord = |centre: T, reach: f64| {
            (score.psi(centre + T::from(reach)) - score.psi(centre - T::from(reach))) * (0.5 / reach)
        };
        let found =
            root::solve_rising(|z| score.psi(T::from(z)).value(), 0.0, 1.0, (f64::MIN, f64::MAX), 1e-12);
        // One Newton step from the root gives it its derivatives.
        let mode =
            T::from(found) - score.psi(T::from(found)) * chord(T::from(found), CURVATURE_STEP).inverse();
        let inverse_curvature = chord(mode, CURVATURE_STEP).inverse();
        let slope = chord(mode, 3f64.sqrt()) * inverse_curvature;
        Self { gain: scale * inverse_curvature, slope, ..score }
    }

    #[inline(always)]
    fn psi(&self, z: T) -> T {
        // Past this, `z²` would overflow, and `ψ` is 0 to all the digits that count.
        let at = z.value().clamp(-1e100, 1e100);
        let mut through_shapes = T::default();
        let [first, second] = self.kernel.slopes(at, &mut |shape, mixed| {
            if T::LANES > 0 {
                through_shapes = through_shapes + self.shapes[shape].chain(0.0, mixed);
            }
        });
        -(z.chain(first, second) + through_shapes)
    }

    /// `w`, for an innovation with this `variance` relative to the family's.
    #[inline(always)]
    pub(crate) fn of(&self, innovation: T, variance: T) -> T {
        let deviation = variance.root();
        self.psi(innovation * deviation.inverse() * self.inverse_scale + self.shift) * self.gain * deviation
    }

    /// What stands for the prediction error `v` in the update. A state that takes `c` times this is moved by `w` where it
    /// is known, and is corrected in full where it is not (Masreliez's approximation).
    ///
    /// ```text
    /// w(v) / (1 − (1 − c) H / F)
    /// ```
    #[inline(always)]
    pub(crate) fn tamed(&self, error: T, variance: T, innovation_variance: T) -> T {
        let share = innovation_variance * variance.inverse();
        if share.value() * DIFFUSE_VARIANCE < 1.0 {
            return error;
        }
        self.of(error, variance) * (T::from(1.0) - (T::from(1.0) - self.slope) * share).inverse()
    }
}
