//! Criteria and rankings.

use skewcast::prelude::*;

use crate::*;

#[test]
fn criteria_follow_their_formulas() {
    let fit = MaximumLikelihood::new().fit::<SkewNormal>(&Ar::new(2), datasets::NILE).unwrap();
    let (deviance, k, n) = (-2.0 * fit.log_likelihood().unwrap(), 5.0, 98f64);
    let scores = [&Aic as &dyn Criterion, &Aicc, &Bic, &Hqic]
        .map(|criterion| criterion.scores(&[&fit]).unwrap()[0].unwrap() - deviance);
    assert_close(scores, [2.0 * k, 2.0 * k * n / (n - k - 1.0), k * n.ln(), 2.0 * k * n.ln().ln()], 1e-10);
}

#[test]
fn fits_on_different_samples_are_refused() {
    let fit = |p: usize, y: &[f64]| MaximumLikelihood::new().fit::<Normal>(&Ar::new(p), y).unwrap();
    assert_refused(
        Aic.rank([fit(1, datasets::NILE), fit(2, datasets::NILE)]),
        "not_comparable",
        "99 observations",
    );
    assert_refused(
        Aic.rank([fit(1, datasets::NILE), fit(1, &datasets::LYNX[..100])]),
        "not_comparable",
        "different series",
    );
}

#[test]
fn a_comparison_finds_the_true_order_and_family_and_keeps_the_failures() {
    let mut y = simulate(Arma::new(2, 0), &[0.5, -0.3], &SkewT::new(-30.0, 1.0, 5.0, 4.0).unwrap(), 2000, 1);
    y[700] = f64::NAN;
    let models = [Arma::new(1, 0), Arma::new(2, 0), Arma::new(3, 0), Arma::new(0, 1).differences(1)];
    let ranking = compare(&Spec::grid(models, &["normal", "skew_t", "gamma"]).unwrap(), &y, &Bic).unwrap();
    assert_eq!(ranking.best().description(), "AR(2) with skew_t noise");
    assert!(ranking.ranked().iter().all(|entry| entry.fit.terms() == ranking.best().terms()));
    assert!(ranking.ranked().is_sorted_by_key(|entry| entry.score));
    assert_close([ranking.ranked().iter().map(|entry| entry.weight.unwrap()).sum()], [1.0], 1e-12);
    assert!(
        ranking
            .unranked()
            .iter()
            .any(|entry| entry.description == "AR(1) with gamma noise"
                && entry.reason.contains("shifted_gamma"))
    );
}

#[test]
fn a_degenerate_fit_is_never_ranked() {
    let y = simulate(Ar::new(1), &[0.5], &Gamma::new(0.5, 1.0).unwrap(), 300, 1);
    let ranking = compare(&Spec::grid([Ar::new(1)], &["gamma", "normal"]).unwrap(), &y, &Aic).unwrap();
    assert_eq!((ranking.ranked().len(), ranking.best().description()), (1, "AR(1) with normal noise"));
    assert!(ranking.to_string().contains("not ranked: the likelihood has no maximum"));
}
