//! Distributions of `statrs` as families.

use std::f64::consts::{LN_2, PI};

use skewcast::innovation::Regularity;
use skewcast::statrs::distribution as statrs;

use crate::*;

/// The member with location 5 and scale 2.
macro_rules! adapted {
    ($kind:ident($($value:expr),*)) => {
        LocationScale::new(stringify!($kind).to_lowercase(), statrs::$kind::new($($value),*).unwrap())
            .unwrap()
            .with_values(&[5.0, 2.0])
            .unwrap()
    };
}

fn fit(model: impl Model<Value = f64>, family: &LocationScale, y: &[f64]) -> Fit<LocationScale> {
    MaximumLikelihood::new().estimate(&model, family, y.into()).unwrap()
}

#[test]
fn tails_and_quantiles_match_closed_forms() {
    let check = |law: LocationScale, exact: fn(f64) -> f64| {
        for p in [1e-30, 1e-6, 0.2, 0.5, 0.9, 0.999_999] {
            let standard = law.with_values(&[0.0, 1.0]).unwrap();
            assert_close([law.quantile(p).unwrap()], [5.0 + 2.0 * exact(p)], 1e-9);
            assert_close([standard.cdf(exact(p)) / p, standard.sf(exact(p)) / (1.0 - p)], [1.0; 2], 1e-9);
        }
    };
    check(adapted!(Gumbel(0.0, 1.0)), |p| -(-p.ln()).ln());
    check(adapted!(Laplace(0.0, 1.0)), |p| if p < 0.5 { (2.0 * p).ln() } else { -(2.0 - 2.0 * p).ln() });
    check(adapted!(Cauchy(0.0, 1.0)), |p| {
        if p < 0.5 { -1.0 / (PI * p).tan() } else { 1.0 / (PI * (1.0 - p)).tan() }
    });
    check(adapted!(Exp(1.0)), |p| -(-p).ln_1p());
    check(adapted!(Uniform(-1.0, 2.0)), |p| 3.0 * p);
    check(adapted!(Pareto(1.0, 3.0)), |p| (-(-p).ln_1p() / 3.0).exp_m1());
    // Near 0, the CDF of a gamma with shape 1/2 is 2√(z/π).
    let steep = adapted!(Gamma(0.5, 1.0)).with_values(&[0.0, 1.0]).unwrap();
    assert_close([steep.quantile(1e-10).unwrap() / (0.25e-20 * PI)], [1.0], 1e-9);
    // The quantile of `statrs` never returns here.
    assert_close(
        adapted!(StudentsT(0.0, 1.0, 1e9)).quantile(0.975),
        [5.0 + 2.0 * 1.959_963_984_540_054],
        1e-8,
    );
}

#[test]
fn the_density_outlasts_underflow() {
    let (laplace, gumbel, cauchy) =
        (adapted!(Laplace(0.0, 1.0)), adapted!(Gumbel(0.0, 1.0)), adapted!(Cauchy(0.0, 1.0)));
    assert_close(
        [laplace.ln_pdf(-19_995.0), gumbel.ln_pdf(20_005.0)],
        [-1e4 - 2.0 * LN_2, -1e4 - LN_2],
        1e-9,
    );
    assert_close([cauchy.ln_pdf(2e200)], [-400.0 * 10f64.ln() - (2.0 * PI).ln()], 1e-6);
    assert!((f64::MIN..-700.0).contains(&gumbel.ln_pdf(-100.0)));
    assert_close(laplace.excess_kurtosis(), [3.0], 1e-9);
    assert_eq!((cauchy.mean(), cauchy.variance(), cauchy.skewness()), (None, None, None));
    assert_eq!(adapted!(InverseGamma(3.5, 1.0)).excess_kurtosis(), None);
}

#[test]
fn every_distribution_draws_fits_and_forecasts() {
    use Regularity::*;
    for (law, regularity) in [
        (adapted!(Beta(3.0, 4.0)), Smooth),
        (adapted!(Beta(3.0, 1.0)), OpenEdge),
        (adapted!(Cauchy(0.0, 1.0)), Smooth),
        (adapted!(Chi(3.try_into().unwrap())), Smooth),
        (adapted!(ChiSquared(3.0)), SteepEdge),
        (adapted!(Erlang(4, 2.0)), Smooth),
        (adapted!(Exp(1.0)), OpenEdge),
        (adapted!(FisherSnedecor(8.0, 12.0)), Smooth),
        (adapted!(Gamma(0.5, 1.0)), OpenEdge),
        (adapted!(Gumbel(0.0, 1.0)), Smooth),
        (adapted!(InverseGamma(5.0, 1.0)), Smooth),
        (adapted!(Laplace(1.0, 3.0)), Cusp),
        (adapted!(Levy(0.0, 1.0)), Smooth),
        (adapted!(LogNormal(0.0, 0.5)), Smooth),
        (adapted!(Normal(2.0, 3.0)), Smooth),
        (adapted!(Pareto(1.0, 3.0)), OpenEdge),
        (adapted!(StudentsT(0.0, 1.0, 4.0)), Smooth),
        (adapted!(Triangular(-1.0, 2.0, 0.0)), Cusp),
        (adapted!(Uniform(0.0, 1.0)), OpenEdge),
        (adapted!(Weibull(2.5, 1.0)), Smooth),
    ] {
        assert_eq!(law.regularity(), regularity, "{law:?}");
        assert!(law.cdf(f64::NAN).is_nan() && law.ln_pdf(f64::NAN).is_nan());
        for far in [f64::INFINITY, f64::MAX] {
            assert!(law.cdf(-far) < 1e-100 && law.sf(far) < 1e-100 && law.pdf(far) == 0.0, "{law:?}");
        }
        assert_refused(law.quantile(0.0), "invalid_probability", "0");

        let y = simulate(Ar::new(1), &[0.6], &law, 2000, 1);
        let fit = fit(Ar::new(1), &law, &y);
        let truth = given(Ar::new(1), &[0.6], &AnyUnivariate::new(law.clone()), &y);
        assert!(fit.log_likelihood() > truth.log_likelihood(), "{fit}");
        match regularity {
            // There are no standard errors on an edge.
            OpenEdge => assert_close(values(&fit), [0.6, 5.0, 2.0], 0.15),
            _ => assert_recovers(&fit, &[0.6, 5.0, 2.0]),
        }
        assert_eq!(fit.warnings().contains(&Warning::OnSupportEdge), regularity == OpenEdge, "{fit}");
        let interval = fit.forecast(3).unwrap().step(3).unwrap().interval(0.9).unwrap();
        assert!(interval.lower < interval.upper && (interval.upper - interval.lower).is_finite());
    }
}

#[test]
fn a_distribution_far_from_standard_is_refused() {
    for (shape, rate) in [(1e-300, 1e-300), (2.0, 1e300), (2.0, 1e-9), (1e15, 1.0), (f64::INFINITY, 1.0)] {
        let gamma = statrs::Gamma::new(shape, rate).unwrap();
        assert_refused(LocationScale::new("gamma", gamma), "unsupported", "scale near 1");
    }
    assert_refused(adapted!(Exp(1.0)).with_values(&[0.0, 0.0]), "invalid_parameter", "scale");
}

#[test]
fn the_laplace_estimates_are_the_median_and_the_mean_deviation() {
    let laplace = adapted!(Laplace(0.0, 1.0));
    let mut y = simulate(Ar::new(0), &[], &laplace, 2001, 1);
    // At the peak this lies some 1,400 scales out, where the density of `statrs` is 0.
    y[7] = 1e4;
    let fit = fit(Ar::new(0), &laplace, &y);
    y.sort_by(f64::total_cmp);
    let deviation = y.iter().map(|value| (value - y[1000]).abs()).sum::<f64>() / 2001.0;
    assert_close(values(&fit), [y[1000], deviation], 1e-6);
    assert_close(fit.log_likelihood(), [-2001.0 * (1.0 + (2.0 * deviation).ln())], 1e-9);
}

#[test]
fn both_likelihood_methods_recover_the_truth() {
    for law in [
        adapted!(Gumbel(0.0, 1.0)),
        adapted!(Laplace(0.0, 1.0)),
        adapted!(Cauchy(0.0, 1.0)),
        adapted!(Gamma(4.0, 1.0)),
    ] {
        let y = simulate(Ar::new(1), &[0.6], &law, 3000, 1);
        assert_recovers(&fit(Ar::new(1), &law, &y), &[0.6, 5.0, 2.0]);
        assert_recovers(&ModifiedMl::new().estimate(&Ar::new(1), &law, y.into()).unwrap(), &[0.6, 5.0, 2.0]);
        let y = simulate(Arma::new(1, 1), &[0.6, 0.3], &law, 3000, 2);
        assert_recovers(&fit(Arma::new(1, 1), &law, &y), &[0.6, 0.3, 5.0, 2.0]);
    }
}

#[test]
fn a_sum_of_cauchy_laws_is_cauchy() {
    let noise = AnyUnivariate::new(adapted!(Cauchy(0.0, 1.0)));
    let forecast =
        given(Ar::new(1), &[-0.5], &noise, &[2.0, 5.0, 1.0, 7.0, 3.0, 4.0][..]).forecast(4).unwrap();
    let (mut location, mut scale) = (4.0, 0.0);
    for step in forecast.steps() {
        (location, scale) = (5.0 - 0.5 * location, 2.0 + 0.5 * scale);
        let levels = [0.01, 0.3, 0.5, 0.95];
        assert_close(levels.map(|p| step.cdf(location + scale * (PI * (p - 0.5)).tan())), levels, 1e-5);
        assert_eq!(step.mean(), None);
    }
}

#[test]
fn a_search_picks_it() {
    let laws = [adapted!(Laplace(0.0, 1.0)), adapted!(Cauchy(0.0, 1.0)), adapted!(Gumbel(0.0, 1.0))];
    let search = Search::new().families(laws.clone().map(AnyUnivariate::new)).transforms([Transform::NONE]);
    for law in laws {
        let selection = search.run(simulate(Ar::new(1), &[0.6], &law, 600, 1)).unwrap();
        assert_eq!(selection.members()[0].fit().innovation().name(), law.name());
        assert!(selection.forecast(3).is_ok());
    }
}
