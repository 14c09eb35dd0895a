use std::f64::consts::{LN_2, PI};

use super::common::*;
use super::student_t::tail_guess;
use super::{SkewNormal, StudentT};
use crate::innovation::{Latent, NormalMixture};
use crate::list::List;
use crate::numeric::special::ln_gamma_half_ratio;
use crate::numeric::tail::{StudentExpansion, StudentTail};

/// Azzalini and Capitanio's skew-t law, with density
/// `2/scale · t(z; df) · T(slant · z √((df + 1)/(df + z²)); df + 1)` at `z = (x − location)/scale`.
///
/// It takes any skewness and any weight of tail, so it is the family to try first. The moment of
/// order k needs `df > k`.
///
/// R's `sn::dst(x, xi, omega, alpha, nu)`. SciPy's `jf_skew_t` and `arch`'s `SkewStudent` are other laws.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = SkewT::new(0.0, 1.0, 1.0, 3.0)?;
/// assert!((law.cdf(0.0) - 0.25).abs() < 1e-12);
/// assert_eq!(law.skewness(), None);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, PartialEq)]
pub struct SkewT {
    symmetric: StudentT,
    slant: f64,
    /// For `df + 1` degrees of freedom.
    tail: StudentTail,
}

impl SkewT {
    /// # Errors
    /// Unless all are finite, and `scale` and `df` are positive.
    pub fn new(location: f64, scale: f64, slant: f64, df: f64) -> Result<Self> {
        Ok(Self::slanted(StudentT::new(location, scale, df)?, require::finite("slant", slant)?))
    }

    fn slanted(symmetric: StudentT, slant: f64) -> Self {
        Self { symmetric, slant, tail: StudentTail::new(symmetric.df() + 1.0) }
    }

    /// The `location` parameter.
    pub fn location(&self) -> f64 {
        self.symmetric.location()
    }

    /// The `scale` parameter.
    pub fn scale(&self) -> f64 {
        self.symmetric.scale()
    }

    getters!(slant);

    /// The `df` parameter.
    pub fn df(&self) -> f64 {
        self.symmetric.df()
    }

    /// The argument of the CDF in the density, over `√(df + 1)`.
    fn tilt(&self, z: f64) -> f64 {
        let z = z.clamp(-1e150, 1e150);
        self.slant * (z / (self.df() + z * z).sqrt())
    }

    /// The standard member's raw moment of order 1 to 4.
    fn raw(&self, order: usize) -> Option<f64> {
        let (df, delta) = (self.df(), self.slant / self.slant.hypot(1.0));
        let mean = || delta * (df / PI).sqrt() * (-ln_gamma_half_ratio(0.5 * (df - 1.0))[0]).exp();
        (df > order as f64).then(|| match order {
            1 => mean(),
            2 => df / (df - 2.0),
            3 => mean() * (3.0 - delta * delta) * (df / (df - 3.0)),
            _ => 3.0 * (df / (df - 2.0)) * (df / (df - 4.0)),
        })
    }
}

impl std::fmt::Debug for SkewT {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut out = f.debug_struct("SkewT");
        for parameter in self.parameters() {
            out.field(parameter.name(), &parameter.value());
        }
        out.finish()
    }
}

impl Default for SkewT {
    fn default() -> Self {
        Self::slanted(StudentT::default(), 0.0)
    }
}

impl Distribution<f64> for SkewT {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.location() + self.scale() * SkewNormal::draw(self.slant, rng) * StudentT::stretch(self.df(), rng)
    }
}

impl Innovation for SkewT {
    type Value = f64;

    fn name(&self) -> String {
        "skew_t".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        let mut parameters = self.symmetric.parameters();
        parameters.insert(2, Parameter::slant(self.slant));
        parameters
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[location, scale, slant, df]| Self::new(location, scale, slant, df))
    }

    fn mean(&self) -> Option<f64> {
        finite(self.location() + self.scale() * self.raw(1)?)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale().powi(2) * (self.raw(2)? - self.raw(1)?.powi(2)))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        LN_2 + self.symmetric.ln_pdf(x) + self.tail.ln_cdf(self.tilt(self.symmetric.standardise(x)))
    }
}

impl Univariate for SkewT {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let robust = sample.robust_moments();
        let (df, deviation) = tail_guess(sample, &robust);
        // Heavy tails add skewness of their own, so less is left for the slant.
        let from_skewness = |skewness: f64, deviation: f64, df: f64| {
            let law = SkewNormal::centred(robust.mean, deviation, skewness)?;
            Self::new(
                law.location() - 0.5 * (robust.mean - law.location()) / df,
                law.scale(),
                law.slant(),
                df,
            )
        };
        let leanings = sample.leanings(robust.skewness / (1.0 + 2.0 / df));
        let mut starts: Vec<_> =
            leanings.iter().map(|&skewness| from_skewness(skewness, deviation, df)).list();
        if sample.values().len() < 100 {
            starts.push(Self::new(sample.quantile(0.5), 0.5 * deviation, 0.0, 1.5));
            starts.push(from_skewness(leanings[0], robust.variance.sqrt(), 100.0));
        }
        for (side, edge, reach) in sample.walls() {
            starts.extend([df, 1000.0].map(|df| Self::new(edge, reach / (1.0 + 1.0 / df), 100.0 * side, df)));
        }
        starts.into_iter().flatten().list()
    }

    fn bulk(&self) -> (f64, f64) {
        self.symmetric.bulk()
    }

    fn skewness(&self) -> Option<f64> {
        moments::standardised(3, |k| self.raw(k))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(moments::standardised(4, |k| self.raw(k))? - 3.0)
    }

    fn kernel(&self, _: f64) -> Kernel {
        let (symmetric, slant, df) = (self.symmetric, self.slant, self.df());
        let tail = StudentExpansion::new(self.tail);
        Kernel::new(
            #[inline(always)]
            move |z| {
                let (t, inverse) = symmetric.expansion(z);
                // The CDF's argument is y = slant · q, with q = z/√(df + z²).
                let root = inverse.sqrt();
                let q = z * root;
                let (q_z, q_n) = (df * inverse * root, -0.5 * q * inverse);
                let (q_zz, q_zn, q_nn) = (
                    -3.0 * z * inverse * q_z,
                    (z * z - 0.5 * df) * inverse * inverse * root,
                    -1.5 * q_n * inverse,
                );
                let (y_z, y_n) = (slant * q_z, slant * q_n);
                let g = tail.at(slant * q);
                // The whole derivative of g.dy in df, through y and directly.
                let dy_n = g.dyy * y_n + g.dyn_;
                let dnn = t.dss[0][0] + (dy_n + g.dyn_) * y_n + g.dy * slant * q_nn + g.dnn;
                Expansion {
                    value: LN_2 + t.value + g.value,
                    dz: t.dz + g.dy * y_z,
                    dzz: t.dzz + g.dyy * y_z * y_z + g.dy * slant * q_zz,
                    ds: [g.dy * q, t.ds[0] + g.dy * y_n + g.dn],
                    dzs: [g.dyy * y_z * q + g.dy * q_z, t.dzs[0] + dy_n * y_z + g.dy * slant * q_zn],
                    dss: [[g.dyy * q * q, 0.0], [dy_n * q + g.dy * q_n, dnn]],
                }
            },
        )
    }

    fn terms_needed(&self) -> usize {
        100
    }

    fn absorbs_outliers(&self) -> bool {
        true
    }
}

impl MomentInverse for SkewT {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        let side = 1f64.copysign(moments.skewness);
        moments::matching_four(self, moments, &[[side, 10.0], [4.0 * side, 6.0], [0.5 * side, 4.5]])
    }
}

impl NormalMixture for SkewT {
    fn e_step(&self, residuals: &[f64]) -> Vec<Latent> {
        let df = self.df();
        let (sharper, ln_ratio) = (StudentTail::new(df + 3.0), ln_gamma_half_ratio(0.5 * (df + 1.0))[0]);
        let latent = |z: f64| {
            let (y, square) = (self.tilt(z), df + z * z);
            let ln_cdf = self.tail.ln_cdf(y);
            let weight = (df + 1.0) / square * (sharper.ln_cdf(y) - ln_cdf).exp();
            let mills = (ln_ratio - 0.5 * (df + 2.0) * (y * y).ln_1p() - ln_cdf).exp() / (PI * square).sqrt();
            Latent::slanted(z, self.slant, weight, mills)
        };
        residuals.iter().map(|&x| latent(self.symmetric.standardise(x))).collect()
    }

    fn m_step(&self, location: f64, skew: f64, variance: f64) -> Result<Self> {
        Self::new(location, skew.hypot(variance.sqrt()), skew / variance.sqrt(), self.df())
    }
}
