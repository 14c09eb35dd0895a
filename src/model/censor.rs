//! Values that stand for anything below a limit, as a dry day's rain does.

use crate::numeric::tail::normal_ln_cdf;

/// A limit on the transformed scale, for a process with normal noise of this scale.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Censor {
    pub limit: f64,
    pub scale: f64,
}

impl Censor {
    /// The `value` itself, or if it is below the limit its mean given that and what was `expected`.
    pub(crate) fn latent(&self, value: f64, expected: f64) -> f64 {
        if !(value < self.limit) {
            return value;
        }
        let z = (self.limit - expected) / self.scale;
        if z > -30.0 { expected - self.scale * normal_ln_cdf(z.min(30.0))[1] } else { self.limit }
    }
}
