use std::fmt;
use std::sync::{Arc, OnceLock};

use statrs::distribution::Continuous;
use statrs::statistics::{self, Max, Min};

use super::common::*;
use crate::error::Error;
use crate::innovation::{AnyUnivariate, Noise, Regularity, numerical};
use crate::list::List;
use crate::numeric::root;

/// A continuous `statrs` distribution as a family: the law of `location + scale · Z`, where `Z` follows
/// that distribution. Its other parameters, such as a gamma's shape, stay as they are given.
///
/// If the support of `Z` has a lower end, `Z` is measured from there, so `location` is where the law starts.
///
/// Only the density, support, mean and variance come from `statrs`. Tails, quantiles and draws are computed
/// from the density. Where that underflows, below about 1e-304, its logarithm is carried on as a power of the
/// distance. That is right for power-law, exponential and normal tails, and too heavy for the Gumbel's left.
///
/// ```
/// use skewcast::innovation::LocationScale;
/// use skewcast::prelude::*;
/// use skewcast::statrs::distribution::Gumbel;
///
/// let gumbel = LocationScale::new("gumbel", Gumbel::new(0.0, 1.0)?)?;
/// let median = gumbel.with_values(&[10.0, 2.0])?.quantile(0.5)?;
/// assert!((median - (10.0 - 2.0 * 2f64.ln().ln())).abs() < 1e-10);
///
/// let fit = MaximumLikelihood::new().estimate(&Ar::new(1), &gumbel, datasets::NEW_YORK_OZONE.into())?;
/// assert_eq!(fit.description(), "AR(1) with gumbel noise");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// - If its support has a lower end, `location` is that end. A density that does not vanish at an end, as the exponential's
///   or the uniform's, gives a fit with a warning and no standard errors, which a search passes over.
/// - A corner at the mode, as the Laplace's, is found and smoothed while fitting.
/// - With no mean, as for the Cauchy, forecasts have quantiles only, and `location` stands in for the mean at the start-up
///   and in gaps.
#[derive(Clone)]
pub struct LocationScale {
    location: f64,
    scale: f64,
    base: Arc<Base>,
    /// The standard member's table, for drawing. It is shared by all members, and built on first use.
    noise: Arc<OnceLock<Noise>>,
}

impl LocationScale {
    /// The member with location 0 and scale 1 of the family of `distribution`.
    ///
    /// `name` is all that a saved fit keeps of the distribution, so let it tell the shape too: `gamma(3)`.
    ///
    /// # Errors
    /// Unless the distribution is roughly in standard form: its quartiles must be 0.001 to 1,000 apart, and
    /// within 200 times that distance of 0, or of its lower end. Also if its density does not integrate to 1.
    pub fn new<D>(name: impl Into<String>, distribution: D) -> Result<Self>
    where
        D: Continuous<f64, f64> + statistics::Distribution<f64> + Min<f64> + Max<f64> + Send + Sync + 'static,
    {
        let name = name.into();
        let what = format!("a family from the distribution given as {name}");
        let refuse = |reason: &str| Error::unsupported(&what, reason);
        let (ends, moments) =
            ((distribution.min(), distribution.max()), [distribution.mean(), distribution.variance()]);
        let base = Base::survey(name, ends, moments, move |x| distribution.ln_pdf(x)).ok_or_else(|| {
            refuse("its mass is too narrow, too wide or too far out; give it location 0 and a scale near 1")
        })?;
        let law = Self { location: 0.0, scale: 1.0, base: Arc::new(base), noise: Arc::default() };
        let mass = numerical::integral(&law, |z| law.pdf(z));
        if !((mass - 1.0).abs() < 1e-6) {
            return Err(refuse(&format!(
                "its density integrates to {mass}, and not to 1; try a milder shape"
            )));
        }
        Ok(law)
    }

    getters!(location, scale);

    fn standard(&self) -> Self {
        Self { location: 0.0, scale: 1.0, base: self.base.clone(), noise: Arc::default() }
    }

    fn place(&self, z: f64) -> f64 {
        self.location + self.scale * z
    }

    /// In standard units, where a large location costs no digits.
    fn tails(&self, x: f64) -> [f64; 2] {
        numerical::tails(&self.standard(), (x - self.location) / self.scale)
    }
}

impl fmt::Debug for LocationScale {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut out = f.debug_struct("LocationScale");
        out.field("name", &self.base.name).field("location", &self.location).field("scale", &self.scale);
        out.finish_non_exhaustive()
    }
}

impl PartialEq for LocationScale {
    fn eq(&self, other: &Self) -> bool {
        self.is_same_family(other) && (self.location, self.scale) == (other.location, other.scale)
    }
}

impl Distribution<f64> for LocationScale {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        let noise = self.noise.get_or_init(|| Noise::new(AnyUnivariate::new(self.standard())));
        self.place(noise.quantile(rng.sample(Open01)))
    }
}

impl Innovation for LocationScale {
    type Value = f64;

    fn name(&self) -> String {
        self.base.name.clone()
    }

    fn parameters(&self) -> Vec<Parameter> {
        vec![Parameter::location(self.location), Parameter::scale(self.scale)]
    }

    fn with_values(&self, values: &[f64]) -> Result<Self> {
        Parameter::check(&self.parameters(), values)?;
        Ok(Self { location: values[0], scale: values[1], ..self.clone() })
    }

    fn mean(&self) -> Option<f64> {
        finite(self.place(self.base.mean?))
    }

    fn variance(&self) -> Option<f64> {
        finite(self.scale * self.scale * self.base.variance?)
    }

    fn ln_pdf(&self, x: f64) -> f64 {
        self.base.ln_pdf((x - self.location) / self.scale) - self.scale.ln()
    }

    /// By their densities, whatever their names.
    fn is_same_family(&self, other: &Self) -> bool {
        let (ours, theirs) = (&self.base, &other.base);
        ours.quartiles == theirs.quartiles
            && ours.quartiles.iter().all(|&z| ours.ln_pdf(z) == theirs.ln_pdf(z))
    }
}

impl Univariate for LocationScale {
    /// Matches the quartiles, which every law has, and widens until the extremes are within reach.
    fn starts(&self, sample: &Sample<'_>) -> Vec<Self> {
        let ([low, middle, high], reach) = (self.base.quartiles, self.base.reach);
        let (median, (least, most)) = (sample.quantile(0.5), sample.extremes());
        let scale = ((sample.quantile(0.75) - sample.quantile(0.25)) / (high - low))
            .max((median - least) / (middle - reach.0))
            .max((most - median) / (reach.1 - middle));
        Vec::from_iter(self.with_values(&[median - scale * middle, scale]))
    }

    fn support(&self) -> (f64, f64) {
        (self.place(self.base.support.0), self.place(self.base.support.1))
    }

    fn bulk(&self) -> (f64, f64) {
        (self.place(self.base.centre()), self.scale * self.base.spread())
    }

    fn cdf(&self, x: f64) -> f64 {
        self.tails(x)[0]
    }

    fn sf(&self, x: f64) -> f64 {
        self.tails(x)[1]
    }

    fn quantile(&self, probability: f64) -> Result<f64> {
        numerical::quantile(&self.standard(), probability).map(|z| self.place(z))
    }

    fn skewness(&self) -> Option<f64> {
        numerical::standardised_moment(&self.standard(), 3)
    }

    fn excess_kurtosis(&self) -> Option<f64> {
        Some(numerical::standardised_moment(&self.standard(), 4)? - 3.0)
    }

    fn kernel(&self, smoothing: f64) -> Kernel {
        let (base, copy) = (self.base.clone(), self.base.clone());
        Kernel::pointwise(
            move |z| base.ln_pdf(z) + base.rounding(z, smoothing),
            move |z| copy.slopes(z, smoothing),
        )
    }

    fn regularity(&self) -> Regularity {
        match self.base.edges {
            [Regularity::OpenEdge, _] | [_, Regularity::OpenEdge] => Regularity::OpenEdge,
            _ if self.base.cusp.is_some() => Regularity::Cusp,
            [Regularity::Smooth, other] | [other, _] => other,
        }
    }
}

/// A log-density below this comes from a density that is about to lose its digits.
const UNDERFLOW: f64 = -700.0;

/// The law of `Z`, and what was found out about it.
///
/// The CDFs of `statrs` panic at some points and lose their digits in the tails, and its quantiles can
/// hang. So all of this is read from the density.
struct Base {
    name: String,
    /// Negative infinity wherever `statrs` has no finite value.
    given: Box<dyn Fn(f64) -> f64 + Send + Sync>,
    support: (f64, f64),
    mean: Option<f64>,
    variance: Option<f64>,
    /// To about three digits.
    quartiles: [f64; 3],
    /// The range in which a start may put a residual.
    reach: (f64, f64),
    /// Where the density has a corner, and half the fall in its logarithm's slope there.
    cusp: Option<(f64, f64)>,
    /// The lower and the upper.
    edges: [Regularity; 2],
    far: [Option<FarTail>; 2],
}

/// The log-density past the `distance` from the median at which the density underflows.
#[derive(Clone, Copy)]
struct FarTail {
    distance: f64,
    value: f64,
    /// Its derivative in the logarithm of the distance.
    slope: f64,
    power: f64,
}

impl Base {
    /// `None` unless the mass lies where a standard member's does.
    fn survey(
        name: String,
        (lower, upper): (f64, f64),
        [mean, variance]: [Option<f64>; 2],
        ln_pdf: impl Fn(f64) -> f64 + Send + Sync + 'static,
    ) -> Option<Self> {
        // A fit looks for an edge at 0.
        let origin = finite(lower).unwrap_or(0.0);
        let support = (lower - origin, upper - origin);
        let given = move |z: f64| {
            let inside = support.0 < z && z < support.1;
            inside.then(|| ln_pdf(z + origin)).and_then(finite).unwrap_or(f64::NEG_INFINITY)
        };
        // Even in the logarithm of |z|, from 1e-26 to 1e26.
        const STEP: f64 = 1.0 / 256.0;
        let sizes = (-15_360..=15_360).map(|i| (f64::from(i) * STEP).exp());
        let grid: Vec<(f64, f64)> =
            sizes.clone().rev().map(|z| -z).chain(sizes).map(|z| (z, given(z))).list();
        let mut mass = 0.0;
        let masses = grid.iter().map(|&(z, value)| {
            mass += STEP * z.abs() * value.exp();
            mass
        });
        let masses: Vec<f64> = masses.list();
        let quantile = |share: f64| grid.get(masses.partition_point(|&sum| sum < share)).map(|node| node.0);
        let quartiles @ [low, middle, high] = [quantile(0.25)?, quantile(0.5)?, quantile(0.75)?];
        if !(1e-3..=1e3).contains(&(high - low)) || middle.abs() > 200.0 * (high - low) {
            return None;
        }
        let mut likely = grid.iter().filter(|node| node.1 > -50.0).map(|node| node.0);
        let short_of = |edge: f64| 0.98 * edge + 0.02 * middle;
        let reach = (likely.next()?.max(short_of(support.0)), likely.next_back()?.min(short_of(support.1)));
        let mode = grid.iter().max_by(|a, b| a.1.total_cmp(&b.1))?.0;
        let mut base = Self {
            name,
            given: Box::new(given),
            support,
            mean: mean.map(|mean| mean - origin),
            variance,
            quartiles,
            reach,
            cusp: None,
            edges: [Regularity::Smooth; 2],
            far: [None; 2],
        };
        base.cusp = base.cusp_near(mode, 2.0 * STEP * (mode.abs() + high - low));
        base.edges = [base.edge(support.0, 1.0), base.edge(support.1, -1.0)];
        base.far = [base.far_tail(support.0), base.far_tail(support.1)];
        Some(base)
    }

    fn centre(&self) -> f64 {
        self.cusp.map_or(self.quartiles[1], |cusp| cusp.0)
    }

    fn spread(&self) -> f64 {
        0.75 * (self.quartiles[2] - self.quartiles[0])
    }

    /// The corner within `width` of the `mode`, if there is one. The slope falls across a corner by as
    /// much however short the step, and across a smooth peak in proportion to the step.
    fn cusp_near(&self, mode: f64, width: f64) -> Option<(f64, f64)> {
        let (f, step) = (&self.given, 1e-4 * self.spread());
        let (mut low, mut high) = (mode - width, mode + width);
        for _ in 0..100 {
            let third = (high - low) / 3.0;
            if f(low + third) < f(high - third) { low += third } else { high -= third }
        }
        // The density is flat to rounding within 1e-16 of a corner at 0, which is where most are.
        let at = if low.abs() < 1e-9 * step { 0.0 } else { low };
        let fall = |step: f64| (2.0 * f(at) - f(at - step) - f(at + step)) / step;
        let limit = 2.0 * fall(step) - fall(2.0 * step);
        (limit > 0.9 * fall(step) && limit * self.spread() > 1e-4).then_some((at, 0.5 * limit))
    }

    /// From the power of the distance with which the density rises, `inward` of this end.
    fn edge(&self, end: f64, inward: f64) -> Regularity {
        let at = |share: f64| (self.given)(end + inward * share * self.spread());
        let shape = 1.0 + (at(1e-7) - at(1e-8)) / 10f64.ln();
        finite(shape).map_or(Regularity::Smooth, |shape| Regularity::of_edge((1e3 * shape).round() / 1e3))
    }

    /// How the tail towards `end` goes on, if it is infinite and `statrs` does not compute it in logarithms.
    fn far_tail(&self, end: f64) -> Option<FarTail> {
        let at = |u: f64| (self.given)(self.quartiles[1] + end.signum() * u.exp());
        let sign = |u: f64| if at(u) > UNDERFLOW { -1.0 } else { 1.0 };
        let last = root::solve(sign, self.spread().ln(), 700.0, 1e-6)? - 1e-5;
        if end.is_finite() || at(last + 0.5).is_finite() && at(last + 0.5) < UNDERFLOW - 50.0 {
            return None;
        }
        // Each of two equal steps in the logarithm of the distance falls by e^(power · step) times the last.
        let (fall, before) = (at(last) - at(last - 0.1), at(last - 0.1) - at(last - 0.2));
        let power = (10.0 * (fall / before).ln()).max(1e-9);
        let slope = -fall * power / (-0.1 * power).exp_m1();
        (slope < 0.0 && slope.is_finite()).then(|| FarTail {
            distance: last.exp(),
            value: at(last),
            slope,
            power,
        })
    }

    fn ln_pdf(&self, z: f64) -> f64 {
        let offset = z - self.quartiles[1];
        match self.far[usize::from(offset > 0.0)] {
            Some(FarTail { distance, value, slope, power }) if offset.abs() > distance => {
                value + slope * (power * (offset.abs() / distance).ln()).exp_m1() / power
            }
            _ if z.is_nan() => z,
            _ => (self.given)(z),
        }
    }

    /// The width over which an open upper edge is closed. A fit closes a lower one itself.
    fn barrier(&self, smoothing: f64) -> Option<f64> {
        (smoothing > 0.0 && self.edges[1] == Regularity::OpenEdge).then_some(smoothing)
    }

    /// What `smoothing` adds to the log-density.
    fn rounding(&self, z: f64, smoothing: f64) -> f64 {
        let corner = |(at, size): (f64, f64)| size * ((z - at).abs() - (z - at).hypot(smoothing));
        self.cusp.map_or(0.0, corner)
            - self.barrier(smoothing).map_or(0.0, |width| (width / (self.support.1 - z)).ln_1p())
    }

    /// The first two derivatives of the rounded log-density. A corner is narrower than any step, so it
    /// is taken out before differencing, and put back by formula.
    fn slopes(&self, z: f64, smoothing: f64) -> [f64; 2] {
        let ((lower, upper), (at, size)) = (self.support, self.cusp.unwrap_or((self.centre(), 0.0)));
        let smooth = |z: f64| self.ln_pdf(z) + size * (z - at).abs();
        // Adding and subtracting `z` leaves a step that floats take exactly.
        let step = (z + 1e-4 * (self.spread() + (z - at).abs()).min(z - lower).min(upper - z)) - z;
        let [below, here, above] = [z - step, z, z + step].map(smooth);
        let (width, gap) = (smoothing.max(1e-50), upper - z);
        let distance = (z - at).hypot(width);
        let mut dz = (above - below) / (2.0 * step) - size * (z - at) / distance;
        let mut dzz =
            ((above - here) + (below - here)) / (step * step) - size * width * width / distance.powi(3);
        if let Some(width) = self.barrier(smoothing) {
            let pull = width / (gap * (gap + width));
            dz -= pull;
            dzz -= pull * (gap.recip() + (gap + width).recip());
        }
        [dz, dzz]
    }
}
