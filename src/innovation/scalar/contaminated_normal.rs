use super::common::*;
use crate::list::List;
use crate::numeric::simd;
use crate::numeric::special::{LN_SQRT_2PI, normal_cdf, normal_ln_pdf};

/// Tukey's contaminated normal: a normal law whose scale is `ratio` times as large for a `share` of the draws.
///
/// The density of `z = (x − location)/scale` is `(1 − share) φ(z) + share φ(z/ratio)/ratio`. It suits small everyday
/// amounts among which large ones of either sign are common, as in cash flows. A t can only fit those with tails far
/// too heavy, and shoulders too light.
///
/// A fit keeps `share` from 0.001 to 0.6 and `ratio` from 1.5 to 10,000. Neither R nor SciPy has a name for it.
///
/// ```
/// use skewcast::prelude::*;
///
/// let law = ContaminatedNormal::new(0.0, 1.0, 0.2, 10.0)?;
/// assert!((law.sf(10.0) - 0.2 * 0.158_655).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ContaminatedNormal {
    location: f64,
    scale: f64,
    share: f64,
    ratio: f64,
}

impl ContaminatedNormal {
    /// # Errors
    /// Unless all are finite, `scale` and `ratio` are positive, and `share` is strictly between 0 and 1.
    pub fn new(location: f64, scale: f64, share: f64, ratio: f64) -> Result<Self> {
        Ok(Self {
            location: require::finite("location", location)?,
            scale: require::positive("scale", scale)?,
            share: require::that(share > 0.0 && share < 1.0, "share", share, "strictly between 0 and 1")?,
            ratio: require::positive("ratio", ratio)?,
        })
    }

    getters!(location, scale, share, ratio);

    /// The mean of the two parts' scales to this power, in units of the narrow one's.
    fn moment(&self, power: i32) -> f64 {
        1.0 - self.share + self.share * self.ratio.powi(power)
    }

    fn lower_tail(&self, z: f64) -> f64 {
        (1.0 - self.share) * normal_cdf(z) + self.share * normal_cdf(z / self.ratio)
    }
}

impl Default for ContaminatedNormal {
    fn default() -> Self {
        Self { location: 0.0, scale: 1.0, share: 0.1, ratio: 3.0 }
    }
}

impl Distribution<f64> for ContaminatedNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let stretch = if rng.random::<f64>() < self.share { self.ratio } else { 1.0 };
        self.location + self.scale * stretch * rng.sample::<f64, _>(StandardNormal)
    }
}

impl Innovation for ContaminatedNormal {
    type Value = f64;

    fn name(&self) -> String {
        "contaminated_normal".into()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![
            Parameter::location(self.location),
            Parameter::scale(self.scale),
            Parameter::shape("share", self.share, 0.001, 0.6),
            Parameter::shape("ratio", self.ratio, 1.5, 10_000.0),
        ]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        require::array(values)
            .and_then(|[location, scale, share, ratio]| Self::new(location, scale, share, ratio))
    }

    fn mean(&self) -> Option<f64> {
        Some(self.location)
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale * self.moment(2))
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        let z = (x - self.location) / self.scale;
        let narrow = (-self.share).ln_1p() + normal_ln_pdf(z);
        let wide = (self.share / self.ratio).ln() + normal_ln_pdf(z / self.ratio);
        let lesser = if narrow.is_finite() { (-(narrow - wide).abs()).exp().ln_1p() } else { 0.0 };
        narrow.max(wide) + lesser - self.scale.ln()
    }
}

impl Univariate for ContaminatedNormal {
    /// The values beyond a few robust scales are taken for the wide part.
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let (centre, values) = (sample.quantile(0.5), sample.values());
        // The central 30% of a normal law spans 0.77 scales, and is still the narrow part's if that holds only half.
        let scale = ((sample.quantile(0.65) - sample.quantile(0.35)) / 0.77)
            .max(1e-6 * sample.moments().variance.sqrt());
        let start = |reach: f64| {
            let far = values
                .iter()
                .map(|x| ((x - centre) / scale).powi(2))
                .filter(|&square| square > reach * reach)
                .list();
            let ratio = (far.iter().sum::<f64>() / far.len().max(1) as f64).sqrt();
            Self::new(
                centre,
                scale,
                (far.len() as f64 / values.len() as f64).clamp(0.01, 0.5),
                ratio.clamp(2.0, 5000.0),
            )
        };
        [3.0, 1.5].into_iter().flat_map(start).list()
    }

    fn bulk(&self) -> (f64, f64) {
        (self.location, self.scale)
    }

    fn cdf(&self, x: f64) -> f64 {
        self.lower_tail((x - self.location) / self.scale)
    }

    fn sf(&self, x: f64) -> f64 {
        self.lower_tail((self.location - x) / self.scale)
    }

    fn skewness(&self) -> Option<f64> {
        Some(0.0)
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        finite(3.0 * self.moment(4) / self.moment(2).powi(2) - 3.0)
    }

    fn kernel(&self, _: f64) -> Kernel {
        let (inverse, by_share) = (self.ratio.recip(), [(self.share - 1.0).recip(), self.share.recip()]);
        let heights = [(-self.share).ln_1p(), (self.share * inverse).ln()];
        Kernel::new(
            #[inline(always)]
            move |z| {
                let (precision, square) = (inverse * inverse, (z * inverse) * (z * inverse));
                let (narrow, wide) = (heights[0] - 0.5 * z * z, heights[1] - 0.5 * square);
                let odds = simd::exp(-(narrow - wide).abs());
                let greater = 1.0 / (1.0 + odds);
                // The chances that `z` came from each part. A second derivative is the mean of the parts' own, and the
                // covariance of their first.
                let (stay, stray) =
                    if wide > narrow { (odds * greater, greater) } else { (greater, odds * greater) };
                let gaps = [z * (1.0 - precision), by_share[1] - by_share[0], (square - 1.0) * inverse];
                let (both, pull) = (stay * stray, stay + stray * precision);
                Expansion {
                    value: simd::max(narrow, wide) + simd::ln_1p(odds, greater) - LN_SQRT_2PI,
                    dz: -z * pull,
                    dzz: both * gaps[0] * gaps[0] - pull,
                    ds: [stay * by_share[0] + stray * by_share[1], stray * gaps[2]],
                    dzs: [
                        both * gaps[0] * gaps[1],
                        both * gaps[0] * gaps[2] + 2.0 * stray * z * precision * inverse,
                    ],
                    dss: [
                        [
                            both * gaps[1] * gaps[1]
                                - stay * by_share[0].powi(2)
                                - stray * by_share[1].powi(2),
                            0.0,
                        ],
                        [
                            both * gaps[1] * gaps[2],
                            both * gaps[2] * gaps[2] + stray * (1.0 - 3.0 * square) * precision,
                        ],
                    ],
                }
            },
        )
    }

    fn terms_needed(&self) -> usize {
        60
    }
}
