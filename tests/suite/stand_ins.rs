//! What is remembered, cut or filled to save time must change no answer that matters.

use skewcast::prelude::*;

use crate::*;

#[test]
fn a_forecast_across_a_gap_does_not_depend_on_those_made_within_it() {
    let y = simulate(Ar::new(1), &[0.95], &SkewT::new(0.0, 1.0, 3.0, 5.0).unwrap(), 300, 1);
    let mut asked = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(1), &y).unwrap();
    let mut unasked = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(1), &y).unwrap();
    let levels = [0.001, 0.5, 0.999];
    let whole = unasked.forecast(42).unwrap().quantiles(&levels).unwrap();
    for step in 0..40 {
        assert_eq!(asked.forecast(1).unwrap().quantiles(&levels).unwrap().row(0), whole.row(step));
        asked.update(f64::NAN).unwrap();
    }
    unasked.update_all(&[f64::NAN; 40]).unwrap();
    let [asked, unasked] = [asked, unasked].map(|fit| fit.forecast(2).unwrap().quantiles(&levels).unwrap());
    assert_eq!(asked, unasked);
}

#[test]
fn regressors_that_only_early_values_tell_apart_get_their_effects() {
    let noise = simulate(Ar::new(1), &[0.5], &Normal::default(), 4000, 1);
    let x = simulate(Ar::new(0), &[], &Normal::default(), 4000, 2);
    let once = Vec::from_iter((0..4000).map(|t| f64::from((500..600).contains(&t))));
    let twin = Vec::from_iter((0..4000).map(|t| if t < 1000 { x[3999 - t] } else { x[t] }));
    for other in [once, twin] {
        let y = Vec::from_iter((0..4000).map(|t| 2.0 * x[t] - 3.0 * other[t] + noise[t]));
        let columns = Regressors::new().slice("x", &x).slice("other", &other);
        let selection = Search::new().run(Series::from(y).regressors(columns)).unwrap();
        let slopes = ["x", "other"].map(|name| selection.estimate(name).unwrap().value());
        assert!((slopes[0] - 2.0).abs() < 0.1 && (slopes[1] + 3.0).abs() < 0.5, "{slopes:?}");
    }
}

#[test]
fn gaps_under_a_long_season_cost_no_accuracy() {
    let noise = simulate(Ar::new(1), &[0.7], &Normal::default(), 3048, 3);
    let truth = |t: usize| {
        50.0 + 10.0 * (t as f64 * std::f64::consts::TAU / 24.0).sin() - 8.0 * f64::from(t % 168 >= 120)
    };
    // From step 12 on, the noise has mean 0 and a central 90% that is 4.6 wide.
    let error_and_width = |is_gap: fn(usize) -> bool| {
        let series =
            Vec::from_iter((0..3000).map(|t| if is_gap(t) { f64::NAN } else { truth(t) + noise[t] }));
        let forecast = Search::new().periods(&[24, 168]).run(series).unwrap().forecast(48).unwrap();
        let later = || forecast.steps().iter().zip(3000..).skip(11);
        let error = later().map(|(step, t)| (step.median() - truth(t)).abs()).sum::<f64>();
        let bands = later().map(|(step, _)| step.interval(0.9).unwrap());
        (error / 37.0, bands.map(|band| band.upper - band.lower).sum::<f64>() / 37.0)
    };
    let ((complete, _), (error, width)) = (error_and_width(|_| false), error_and_width(|t| t * t % 37 < 4));

    assert!(error < 1.2 * complete && (width / 4.6 - 1.0).abs() < 0.2, "{error} {complete} {width}");
}
