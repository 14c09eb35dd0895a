//! A shift and a change of scale, applied to a value as it is recorded.

use super::predictive::Law;

/// `y ↦ offset + factor · y`, with a positive factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Affine {
    pub offset: f64,
    pub factor: f64,
}

impl Affine {
    pub(super) const IDENTITY: Self = Self { offset: 0.0, factor: 1.0 };

    pub(super) fn apply(self, y: f64) -> f64 {
        if self == Self::IDENTITY { y } else { self.offset + self.factor * y }
    }

    /// The value of `law` that maps to `y`. One that has mass on it comes back exactly.
    pub(super) fn invert(self, y: f64, law: &dyn Law) -> f64 {
        if self == Self::IDENTITY {
            return y;
        }
        let limits = law.limits();
        let mut atoms = [limits.lower, limits.upper].into_iter().chain(law.certain_value());
        atoms.find(|&atom| self.apply(atom) == y).unwrap_or((y - self.offset) / self.factor)
    }

    /// This map, and then `next`.
    pub(super) fn then(self, next: Self) -> Self {
        Self { offset: next.apply(self.offset), factor: next.factor * self.factor }
    }
}
