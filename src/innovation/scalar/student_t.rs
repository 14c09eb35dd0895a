use super::common::*;
use super::ln_gamma_draw;
use crate::innovation::{Latent, NormalMixture};
use crate::list::List;
use crate::numeric::simd;
use crate::numeric::special::{incomplete_beta, ln_gamma_half_ratio};
use crate::numeric::tail::StudentTail;

/// Student's t law with `df` degrees of freedom, moved and scaled.
///
/// The density of `z = (x − location)/scale` is proportional to `(1 + z²/df)^(−(df + 1)/2)`. The
/// mean needs `df > 1`, and the variance, `scale² df/(df − 2)`, needs `df > 2`.
///
/// SciPy's `t(df, loc, scale)`; R's `dt` has no location or scale.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = StudentT::new(0.0, 1.0, 5.0)?;
/// assert!((law.quantile(0.975)? - 2.570_582).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StudentT {
    location: f64,
    scale: f64,
    df: f64,
    /// The logarithm of the standard density at 0, and its first two derivatives in `df`.
    ln_peak: [f64; 3],
}

impl StudentT {
    /// # Errors
    /// Unless all are finite, and `scale` and `df` are positive.
    pub fn new(location: f64, scale: f64, df: f64) -> Result<Self> {
        Ok(Self::unchecked(
            require::finite("location", location)?,
            require::positive("scale", scale)?,
            require::positive("df", df)?,
        ))
    }

    pub(in crate::innovation) fn unchecked(location: f64, scale: f64, df: f64) -> Self {
        let [ratio, slope, curvature] = ln_gamma_half_ratio(0.5 * df);
        let ln_peak = [
            ratio - 0.5 * (df.ln() + std::f64::consts::PI.ln()),
            0.5 * slope - 0.5 / df,
            0.25 * curvature + 0.5 / (df * df),
        ];
        Self { location, scale, df, ln_peak }
    }

    getters!(location, scale, df);

    pub(super) fn standardise(&self, x: f64) -> f64 {
        (x - self.location) / self.scale
    }

    /// The factor by which a normal draw becomes a t draw.
    pub(crate) fn stretch<R: Rng + ?Sized>(df: f64, rng: &mut R) -> f64 {
        (0.5 * ((0.5 * df).ln() - ln_gamma_draw(0.5 * df, rng))).exp()
    }

    /// The expansion in `z` and `df`, and `1/(df + z²)`, which the skew-t needs too.
    #[inline(always)]
    pub(super) fn expansion(&self, z: f64) -> (Expansion<1>, f64) {
        let (df, [peak, peak_slope, peak_curvature]) = (self.df, self.ln_peak);
        let inverse = 1.0 / (df + z * z);
        let log = simd::ln_1p(z * z * (1.0 / df), df * inverse);
        let share = z * z * inverse * (1.0 / df);
        let half = 0.5 * (df + 1.0);
        let expansion = Expansion {
            value: peak - half * log,
            dz: -(df + 1.0) * z * inverse,
            dzz: (df + 1.0) * (z * z - df) * inverse * inverse,
            ds: [peak_slope - 0.5 * log + half * share],
            dzs: [z * (1.0 - z * z) * inverse * inverse],
            dss: [[peak_curvature + share - half * share * (inverse + 1.0 / df)]],
        };
        (expansion, inverse)
    }

    fn lower_tail(&self, z: f64) -> f64 {
        if self.df >= 1.0 {
            return StudentTail::new(self.df).ln_cdf(z / self.df.sqrt()).exp();
        }
        let tail = 0.5 * incomplete_beta(0.5 * self.df, 0.5, self.df / (self.df + z * z));
        if z < 0.0 { tail } else { 1.0 - tail }
    }
}

/// A first guess at `df` and the scale, from how far the tails reach beyond the shoulders.
pub(super) fn tail_guess(sample: &Sample<'_>, robust: &Moments) -> (f64, f64) {
    let reach =
        (sample.quantile(0.975) - sample.quantile(0.025)) / (sample.quantile(0.75) - sample.quantile(0.25));
    // The ratio is 2.9 for the normal, 3.5 at 5 degrees of freedom and 5.3 at 2.
    let inverse_df = (0.85 * (reach / 2.9).max(1.0).ln()).clamp(0.04, 0.7);
    (inverse_df.recip(), robust.variance.sqrt() / (1.0 + inverse_df))
}

impl Default for StudentT {
    fn default() -> Self {
        Self::unchecked(0.0, 1.0, 8.0)
    }
}

impl Distribution<f64> for StudentT {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.location + self.scale * rng.sample::<f64, _>(StandardNormal) * Self::stretch(self.df, rng)
    }
}

impl Innovation for StudentT {
    type Value = f64;

    fn name(&self) -> String {
        "student_t".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::location(self.location), Parameter::scale(self.scale), Parameter::df(self.df)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values).and_then(|[location, scale, df]| Self::new(location, scale, df))
    }

    fn mean(&self) -> Option<f64> {
        (self.df > 1.0).then_some(self.location)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale * (self.df / (self.df - 2.0))).filter(|_| self.df > 2.0)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let y = self.standardise(x).abs() / self.df.sqrt();
        // The square of a huge value overflows, although its logarithm is modest.
        let log = if y > 1e100 { y.ln() } else { 0.5 * (y * y).ln_1p() };
        self.ln_peak[0] - (self.df + 1.0) * log - self.scale.ln()
    }
}

impl Univariate for StudentT {
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let robust = sample.robust_moments();
        let (df, scale) = tail_guess(sample, &robust);
        let mut starts = vec![Self::new(robust.mean, scale, df)];
        // A small sample can have one mode near the normal and another with very heavy tails.
        if sample.values().len() < 100 {
            starts.push(Self::new(sample.quantile(0.5), 0.5 * scale, 1.5));
            starts.push(Self::new(sample.moments().mean, sample.moments().variance.sqrt(), 100.0));
        }
        starts.into_iter().flatten().list()
    }

    fn bulk(&self) -> (f64, f64) {
        (self.location, self.scale)
    }

    fn cdf(&self, x: f64) -> f64 {
        self.lower_tail(self.standardise(x))
    }

    fn sf(&self, x: f64) -> f64 {
        self.lower_tail(-self.standardise(x))
    }

    fn skewness(&self) -> Option<f64> {
        (self.df > 3.0).then_some(0.0)
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        (self.df > 4.0).then(|| 6.0 / (self.df - 4.0))
    }

    fn kernel(&self, _: f64) -> Kernel {
        let law = *self;
        Kernel::new(
            #[inline(always)]
            move |z| law.expansion(z).0,
        )
    }

    fn terms_needed(&self) -> usize {
        30
    }

    fn absorbs_outliers(&self) -> bool {
        true
    }
}

impl MomentInverse for StudentT {
    fn matching(&self, moments: &Moments) -> Result<Vec<Self>> {
        if !(moments.excess_kurtosis > 0.0) {
            let what = format!("an excess kurtosis of {:.3}", moments.excess_kurtosis);
            return Err(moments::beyond_reach(self, what, "it must be positive, so try the normal"));
        }
        Ok(vec![moments::located(
            self,
            &[4.0 + 6.0 / moments.excess_kurtosis],
            moments.mean,
            moments.variance,
        )?])
    }
}

impl NormalMixture for StudentT {
    fn e_step(&self, residuals: &[f64]) -> Vec<Latent> {
        let weight = |x: f64| (self.df + 1.0) / (self.df + self.standardise(x).powi(2));
        residuals.iter().map(|&x| Latent { weight: weight(x), shift: 0.0, square: 0.0 }).collect()
    }

    fn m_step(&self, location: f64, _: f64, variance: f64) -> Result<Self> {
        Self::new(location, variance.sqrt(), self.df)
    }
}
