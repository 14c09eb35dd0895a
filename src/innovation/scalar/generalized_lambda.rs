mod kernel;

use super::common::*;
use crate::innovation::{Regularity, Units};
use crate::list::List;
use crate::numeric::root;
use crate::numeric::special::power_log;

/// The generalized lambda law in Freimer, Mudholkar, Kollia and Lin's form (FMKL), with quantile
/// function `lambda1 + ((u^lambda3 − 1)/lambda3 − ((1 − u)^lambda4 − 1)/lambda4)/lambda2`.
///
/// `lambda3` sets the left tail and `lambda4` the right: a power law below 0, exponential at 0, and
/// bounded above it. The moment of order k needs both above `−1/k`. A fit keeps them within ±0.95,
/// where the law has a mean and its density vanishes at any edge.
///
/// R's `gld::dgl(x, lambda, param = "fkml")`. With equal shapes it is SciPy's `tukeylambda`.
///
/// ```
/// use skewcast::prelude::*;
///
/// let logistic = GeneralizedLambda::new(0.0, 1.0, 0.0, 0.0)?;
/// assert!((logistic.cdf(3f64.ln()) - 0.75).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GeneralizedLambda {
    lambda1: f64,
    lambda2: f64,
    lambda3: f64,
    lambda4: f64,
}

/// `ln u` and `ln(1 − u)` at `t = logit u`. Both keep their digits in both tails.
fn logs(t: f64) -> (f64, f64) {
    let shared = (-t.abs()).exp().ln_1p();
    (t.min(0.0) - shared, (-t).min(0.0) - shared)
}

impl GeneralizedLambda {
    /// # Errors
    /// Unless all are finite and `lambda2` is positive.
    pub fn new(lambda1: f64, lambda2: f64, lambda3: f64, lambda4: f64) -> Result<Self> {
        Ok(Self {
            lambda1: require::finite("lambda1", lambda1)?,
            lambda2: require::positive("lambda2", lambda2)?,
            lambda3: require::finite("lambda3", lambda3)?,
            lambda4: require::finite("lambda4", lambda4)?,
        })
    }

    getters!(lambda1, lambda2, lambda3, lambda4);

    fn standard_quantile(&self, (ln_u, ln_v): (f64, f64)) -> f64 {
        power_log(self.lambda3, ln_u) - power_log(self.lambda4, ln_v)
    }

    /// The logit of the CDF.
    fn logit(&self, x: f64) -> f64 {
        let ((lower, upper), z) = (self.support(), ((x - self.lambda1) * self.lambda2).clamp(-1e300, 1e300));
        if x <= lower || x >= upper {
            return if x <= lower { f64::NEG_INFINITY } else { f64::INFINITY };
        }
        let miss = |t: f64| self.standard_quantile(logs(t)).asinh() - z.asinh();
        root::solve_rising(miss, z.asinh(), 1.0, (f64::NEG_INFINITY, f64::INFINITY), 1e-15)
    }

    /// The standard member's central moment of order 2 to 4.
    fn central(&self, order: i32) -> Option<f64> {
        if !(self.lambda3.min(self.lambda4) * f64::from(order) > -1.0) {
            return None;
        }
        // The quantile is left + right. Their own powers have closed forms. The cross terms are
        // beta functions that cancel near lambda 0, so they are summed in the logit, where the
        // trapezoid rule is exact to rounding.
        let one_tail = |lambda: f64, k: i32| {
            (1..=k).map(|j| f64::from(j) / (1.0 + f64::from(j) * lambda)).product::<f64>()
        };
        let mut raw =
            [1, 2, 3, 4].map(|k| one_tail(self.lambda4, k) + (-1f64).powi(k) * one_tail(self.lambda3, k));
        for step in -72..=72 {
            let (ln_u, ln_v) = logs(0.4 * f64::from(step));
            let (left, right) = (power_log(self.lambda3, ln_u), -power_log(self.lambda4, ln_v));
            let cross = 0.4 * (ln_u + ln_v).exp() * left * right;
            raw[1] += 2.0 * cross;
            raw[2] += 3.0 * cross * (left + right);
            raw[3] += cross * (4.0 * (left * left + right * right) + 6.0 * left * right);
        }
        finite(moments::central_from_raw(&raw[..order as usize]))
    }
}

impl Default for GeneralizedLambda {
    fn default() -> Self {
        Self { lambda1: 0.0, lambda2: 1.0, lambda3: 0.0, lambda4: 0.0 }
    }
}

impl Distribution<f64> for GeneralizedLambda {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.quantile(rng.sample(Open01)).unwrap_or(f64::NAN)
    }
}

impl Innovation for GeneralizedLambda {
    type Value = f64;

    fn name(&self) -> String {
        "generalized_lambda".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::new("lambda1", self.lambda1, Units::Location),
            Parameter::new("lambda2", self.lambda2, Units::Power(-1.0)),
            Parameter::shape("lambda3", self.lambda3, -kernel::REACH, kernel::REACH),
            Parameter::shape("lambda4", self.lambda4, -kernel::REACH, kernel::REACH),
        ]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values)
            .and_then(|[lambda1, lambda2, lambda3, lambda4]| Self::new(lambda1, lambda2, lambda3, lambda4))
    }

    fn mean(&self) -> Option<f64> {
        let standard = (1.0 + self.lambda4).recip() - (1.0 + self.lambda3).recip();
        finite(self.lambda1 + standard / self.lambda2).filter(|_| self.lambda3.min(self.lambda4) > -1.0)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.central(2)? / self.lambda2.powi(2))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let t = self.logit(x);
        if !t.is_finite() {
            return -t.abs();
        }
        let (ln_u, ln_v) = logs(t);
        let (left, right) = ((self.lambda3 - 1.0) * ln_u, (self.lambda4 - 1.0) * ln_v);
        self.lambda2.ln() - left.max(right) - (-(left - right).abs()).exp().ln_1p()
    }
}

impl Univariate for GeneralizedLambda {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        // Both tails are unbounded, so every residual is inside the support.
        let [low, median, high] = [0.1, 0.5, 0.9].map(|p| sample.quantile(p));
        let width = if high > low { high - low } else { sample.moments().variance.sqrt() };
        let lean = (high + low - 2.0 * median) / width;
        let lambdas = [[0.0, 0.0], [(0.8 * lean).min(0.0), (-0.8 * lean).min(0.0)]];
        let start = |[lambda3, lambda4]: [f64; 2]| {
            let standard = Self { lambda3, lambda4, ..Self::default() };
            let rate = (standard.quantile(0.9)? - standard.quantile(0.1)?) / width;
            Self::new(median - standard.quantile(0.5)? / rate, rate, lambda3, lambda4)
        };
        lambdas.into_iter().flat_map(start).list()
    }

    fn support(&self) -> (f64, f64) {
        let reach = |lambda: f64| if lambda > 0.0 { (lambda * self.lambda2).recip() } else { f64::INFINITY };
        (self.lambda1 - reach(self.lambda3), self.lambda1 + reach(self.lambda4))
    }

    fn bulk(&self) -> (f64, f64) {
        (self.lambda1, self.lambda2.recip())
    }

    fn cdf(&self, x: f64) -> f64 {
        logs(self.logit(x)).0.exp()
    }

    fn sf(&self, x: f64) -> f64 {
        logs(self.logit(x)).1.exp()
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        let u = require::probability(probability)?;
        Ok(self.lambda1 + self.standard_quantile((u.ln(), (-u).ln_1p())) / self.lambda2)
    }

    fn skewness(&self) -> Option<f64> {
        Some(self.central(3)? / self.central(2)?.powf(1.5))
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(self.central(4)? / self.central(2)?.powi(2) - 3.0)
    }

    fn kernel(&self, _: f64) -> Kernel {
        kernel::new(self.lambda3, self.lambda4).unwrap_or_else(|| Kernel::numerical(self))
    }

    fn regularity(&self) -> Regularity {
        if self.lambda3.max(self.lambda4) > 0.5 { Regularity::SteepEdge } else { Regularity::Smooth }
    }
}

impl MomentInverse for GeneralizedLambda {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        moments::matching_four(self, moments, &[[0.1, 0.1], [-0.15, -0.15], [0.6, 0.05], [0.05, 0.6]])
    }
}
