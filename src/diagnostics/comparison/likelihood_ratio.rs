//! The likelihood-ratio test of nested fits.

use std::fmt;

use rand::Rng;

use super::candidate::{Candidate, Comparable, check, refusal, share_sample};
use super::embedding::Place;
use super::nesting::Nesting;
use crate::diagnostics::Test;
use crate::error::{Error, Result, require};
use crate::fit::{Fit, Kind};
use crate::list::List;
use crate::numeric::special::chi_squared_sf;
use crate::print::{counted, listed, rounded};
use crate::{limits, watch};

const TEST: &str = "the likelihood-ratio test";
/// The samples of a bootstrap that was not asked for.
const REPLICATES: usize = 499;
/// A general fit whose log-likelihood is further than this below the restricted one's has missed its maximum.
const SHORTFALL: f64 = 0.01;

/// The law from which a [`LikelihoodRatio`] takes its p-value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum NullDistribution {
    /// Chi-squared, with a degree of freedom for each restriction (Wilks).
    ChiSquared,
    /// An even mixture of that law and the one with a degree fewer, since one restriction is at the end of its
    /// parameter's range (Self and Liang).
    BoundaryMixture,
    /// The statistics of samples drawn from the restricted fit.
    #[non_exhaustive]
    Bootstrap {
        /// The number of samples on which both fits succeeded.
        replicates: usize,
        /// Why neither of the other laws holds, if that is so.
        reason: Option<String>,
    },
}

/// The result of [`likelihood_ratio`]. It prints as a few lines.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LikelihoodRatio {
    /// The statistic and its p-value. A small one favours the general model.
    pub test: Test,
    /// The parameters of the general model that the restricted one holds, with their values.
    pub restrictions: Vec<(String, f64)>,
    /// How many more free parameters the general model has.
    pub degrees_of_freedom: usize,
    /// The law behind the p-value.
    pub null_distribution: NullDistribution,
    /// The number of terms in both likelihoods.
    pub observations: usize,
    /// Whether a model was refitted to put both on those terms.
    pub is_refitted: bool,
}

/// Tests a model against a more general one that contains it: `LR = 2 (ln L_general − ln L_restricted)`. They may come in
/// either order. R has `lmtest::lrtest` and statsmodels `compare_lr_test`, which always take `LR` to be chi-squared.
///
/// The restrictions are found from the models' coefficients and the families' densities, so they may be fewer lags or
/// regressors, fixed parameters, a zero mean, a simpler scale, or a family within another, your own included.
///
/// | The restrictions | As in | The p-value is from |
/// |---|---|---|
/// | are regular | AR(1) in AR(2); t in skew-t | `χ²(k)` |
/// | put one parameter on a boundary | normal in t; ARCH in GARCH | `½ χ²(k − 1) + ½ χ²(k)` |
/// | put several there, or leave the information singular | normal in skew-normal or contaminated normal; a constant scale in GARCH; a constant correlation in a moving one; AR(1) in ARMA(2,1) | a bootstrap |
///
/// That [bootstrap](bootstrap_likelihood_ratio) refits both models to 499 samples, with a fixed seed. It is used too if
/// the restricted fit has a parameter on its bound, or a root at or near the unit circle. **It can take minutes**, as
/// for a VAR with GARCH. To wait less, call [`bootstrap_likelihood_ratio`] with fewer replicates, such as 99.
///
/// Fits to one series with different terms, as an AR(1) and an AR(2) have, are refitted to those that they share.
///
/// ```
/// use skewcast::{diagnostics, prelude::*};
///
/// let fit = |p| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), datasets::LAKE_HURON);
/// let ratio = diagnostics::likelihood_ratio(&fit(1)?, &fit(2)?)?;
/// assert_eq!((ratio.restrictions[0].0.as_str(), ratio.observations), ("ar2", 96));
/// assert!(ratio.test.p_value < 0.05);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// If neither model contains the other; if the data differ, or a fit was loaded and has none; unless both are maxima of
/// their likelihoods, and neither is [degenerate](crate::Warning::is_degenerate); or if most refits fail.
pub fn likelihood_ratio<F, G, V: Kind>(restricted: &Fit<F, V>, general: &Fit<G, V>) -> Result<LikelihoodRatio>
where
    Fit<F, V>: Comparable,
    Fit<G, V>: Comparable,
{
    NestedPair::new([restricted.candidate(), general.candidate()])?.test()
}

/// [`likelihood_ratio`], always with the p-value of a parametric bootstrap. It suits short series, where the chi-squared
/// law is only rough.
///
/// Both models are refitted to each of `replicates` samples from the restricted fit. If `m` of `B` statistics are at least
/// the observed one, the p-value is `(m + 1) / (B + 1)`. A sample on which a fit fails is left out.
///
/// ```
/// use skewcast::{diagnostics, prelude::*};
///
/// let fit = |p| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), datasets::LYNX);
/// let ratio = diagnostics::bootstrap_likelihood_ratio(&fit(1)?, &fit(2)?, 99, &mut seeded(1))?;
/// assert_eq!(ratio.test.p_value, 0.01);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// As [`likelihood_ratio`] does, and if `replicates` is 0 or beyond the [`limits`].
pub fn bootstrap_likelihood_ratio<F, G, V: Kind, R: Rng + ?Sized>(
    restricted: &Fit<F, V>,
    general: &Fit<G, V>,
    replicates: usize,
    mut rng: &mut R,
) -> Result<LikelihoodRatio>
where
    Fit<F, V>: Comparable,
    Fit<G, V>: Comparable,
{
    limits::check(
        "the number of replicates",
        require::at_least("replicates", replicates, 1)?,
        limits::REPLICATES,
    )?;
    NestedPair::new([restricted.candidate(), general.candidate()])?.bootstrap(replicates, &mut rng)
}

/// Two fits on one sample, the restricted one first.
struct NestedPair {
    fits: [Candidate; 2],
    nesting: Nesting,
    degrees_of_freedom: usize,
    statistic: f64,
    is_refitted: bool,
}

/// `2 (ln L_general − ln L_restricted)`.
fn twice_the_gain([restricted, general]: &[Candidate; 2]) -> Result<f64> {
    Ok(2.0 * (general.maximum(TEST)? - restricted.maximum(TEST)?))
}

impl NestedPair {
    fn new(mut fits: [Candidate; 2]) -> Result<Self> {
        check(TEST, &fits)?;
        let counts = fits.each_ref().map(|fit| fit.fitted().free_parameters());
        if counts[0] > counts[1] {
            fits.swap(0, 1);
        }
        let nested = |[restricted, general]: &[Candidate; 2]| {
            let nesting = Nesting::of(restricted, general).map_err(|reason| {
                let (ours, theirs) = (restricted.fitted().description(), general.fitted().description());
                refusal(TEST, format!("{ours} is not nested in {theirs}, since {reason}; use `vuong`"))
            });
            watch::check().and(nesting)
        };
        let mut nesting = nested(&fits)?;
        if counts[0] == counts[1] {
            return Err(refusal(TEST, "they are the same model"));
        }
        let is_refitted = share_sample(TEST, &mut fits)?;
        if is_refitted {
            nesting = nested(&fits)?;
        }
        let statistic = twice_the_gain(&fits)?;
        let is_within_reach =
            nesting.restrictions.iter().all(|restriction| restriction.place != Place::Limit);
        if is_within_reach && statistic < -2.0 * SHORTFALL {
            let cure = "refit it with `thorough`, or `start_from` the other";
            let general = fits[1].fitted().description();
            return Err(refusal(
                TEST,
                format!("{general} is the less likely, so it missed its maximum; {cure}"),
            ));
        }
        let degrees_of_freedom = counts[0].abs_diff(counts[1]);
        Ok(Self { fits, nesting, degrees_of_freedom, statistic: statistic.max(0.0), is_refitted })
    }

    fn test(self) -> Result<LikelihoodRatio> {
        if self.nesting.irregularity.is_some() {
            return self.bootstrap(REPLICATES, &mut crate::seeded(0));
        }
        // χ²(0) is a point mass at 0.
        let sf = |df: usize| match df {
            0 => f64::from(self.statistic == 0.0),
            _ => chi_squared_sf(df as f64, self.statistic),
        };
        let k = self.degrees_of_freedom;
        let (p_value, law) = match self.nesting.boundaries() {
            0 => (sf(k), NullDistribution::ChiSquared),
            _ => (0.5 * (sf(k - 1) + sf(k)), NullDistribution::BoundaryMixture),
        };
        Ok(self.finish(p_value, law))
    }

    fn bootstrap(self, replicates: usize, rng: &mut dyn Rng) -> Result<LikelihoodRatio> {
        let (mut used, mut as_large, mut failure) = (0, 0, None);
        for _ in 0..replicates {
            let statistic = self.fits[0].replicate(&self.fits[1], rng).and_then(|fits| twice_the_gain(&fits));
            watch::check()?;
            match statistic {
                Ok(statistic) => {
                    used += 1;
                    // Statistics that are 0 but for the optimiser's tolerance are ties.
                    as_large += usize::from(statistic.max(0.0) >= self.statistic - 1e-6);
                }
                Err(error) => failure = Some(error),
            }
        }
        if let Some(error) = failure.filter(|_| 2 * used < replicates) {
            return Err(Error::numerical(
                "the bootstrap",
                format!("most refits failed, the last with: {error}"),
            ));
        }
        let law = NullDistribution::Bootstrap { replicates: used, reason: self.nesting.irregularity.clone() };
        Ok(self.finish((1 + as_large) as f64 / (1 + used) as f64, law))
    }

    fn finish(self, p_value: f64, null_distribution: NullDistribution) -> LikelihoodRatio {
        let restrictions = self.nesting.restrictions.into_iter();
        LikelihoodRatio {
            test: Test {
                name: "Likelihood ratio",
                null_hypothesis: "the restricted model",
                statistic: self.statistic,
                p_value,
            },
            restrictions: restrictions.map(|restriction| (restriction.name, restriction.value)).list(),
            degrees_of_freedom: self.degrees_of_freedom,
            null_distribution,
            observations: self.fits[0].fitted().observations(),
            is_refitted: self.is_refitted,
        }
    }
}

impl fmt::Display for LikelihoodRatio {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let equation = |(name, value): &(String, f64)| {
            format!("{name} = {}", if value.is_finite() { rounded(*value, 6) } else { "infinity".into() })
        };
        writeln!(f, "{}\nrestrictions: {}", self.test, listed(self.restrictions.iter().map(equation)))?;
        let k = self.degrees_of_freedom;
        match &self.null_distribution {
            NullDistribution::ChiSquared => write!(f, "p-value: from chi-squared({k})")?,
            NullDistribution::BoundaryMixture => {
                let fewer = k.saturating_sub(1);
                write!(
                    f,
                    "p-value: from an even mixture of chi-squared({fewer}) and chi-squared({k}), for a boundary"
                )?;
            }
            NullDistribution::Bootstrap { replicates, reason } => {
                write!(f, "p-value: from {} of the restricted fit", counted(*replicates, "sample"))?;
                reason.iter().try_for_each(|reason| write!(f, ", since {reason}"))?;
            }
        }
        let how = if self.is_refitted { "refitted to" } else { "on" };
        write!(f, "\n{how} the same {}", counted(self.observations, "observation"))
    }
}
