//! A search that is updated through glitches and changes of level.

use skewcast::prelude::*;

use crate::operational::{assert_follows, daily, findings, noisy};
use crate::*;

fn is_doubted(selection: &Selection) -> bool {
    selection.forecast(1).unwrap().warnings().contains(&Warning::LatestOutlier)
}

fn has_jumped(selection: &Selection) -> bool {
    selection.forecast(1).unwrap().warnings().contains(&Warning::RecentJump)
}

/// The forecast also holds a small chance that a last glitch is a new level, so the medians agree only to within the noise.
#[track_caller]
fn assert_medians_agree(spoilt: &Selection, blank: &Selection) {
    let [spoilt, blank] = [spoilt, blank].map(|selection| selection.forecast(14).unwrap().medians());
    assert_close(spoilt, blank, 0.03);
}

#[test]
fn updates_follow_a_new_level_and_ask_for_a_refit() {
    let truth = |t: usize| if t < 170 { 100.0 } else { 140.0 };
    let y = noisy(210, 1, truth);
    let mut selection = Search::new().run(&y[..150]).unwrap();
    selection.update_all(&y[150..170]).unwrap();
    assert!(!selection.needs_refit());
    selection.update_all(&y[170..]).unwrap();
    #[cfg(feature = "serde")]
    let selection: Selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap();
    assert!(selection.needs_refit());
    assert_follows(&selection, 210, 1, 0.04, truth);

    let mut constant = Search::new().run(&[100.0; 30]).unwrap();
    constant.update_all(&y[..60]).unwrap();
    assert_follows(&constant, 60, 1, 0.04, truth);
}

#[test]
fn a_transformed_selection_follows_a_level_below_zero() {
    let mut selection = Search::new().transforms([Transform::LOG]).run(noisy(60, 1, |_| 100.0)).unwrap();
    selection.update_all(noisy(30, 2, |_| -100.0)).unwrap();
    assert!(selection.needs_refit());
    assert_close([selection.forecast(1).unwrap().steps()[0].median()], [-100.0], 0.1);
}

#[test]
fn a_glitch_in_an_update_leaves_the_medians_as_a_gap_would() {
    let mut y = noisy(160, 1, daily);
    // With one in its past, the forecast's far tails allow for another.
    y[50] *= 4.0;
    let start = Search::new().period(7).run(&y[..150]).unwrap();
    for glitch in [3.0 * y[150], 0.0, -9999.0, 1e12] {
        let (mut spoilt, mut blank) = (start.clone(), start.clone());
        #[cfg(feature = "serde")]
        (spoilt = serde_json::from_str(&serde_json::to_string(&spoilt).unwrap()).unwrap());
        assert!(spoilt.update(glitch).unwrap().cdf.is_some_and(|cdf| !(0.01..0.99).contains(&cdf)));
        blank.update(f64::NAN).unwrap();
        assert_eq!(findings(&spoilt), ["an outlier at position 50", "an outlier at position 150"]);
        assert!(is_doubted(&spoilt) && !is_doubted(&blank) && !spoilt.needs_refit());
        assert_medians_agree(&spoilt, &blank);
        spoilt.update_all(&y[151..]).unwrap();
        assert!(!is_doubted(&spoilt) && !spoilt.needs_refit());
        assert_follows(&spoilt, 160, 14, 0.04, daily);
    }
}

#[test]
fn a_glitch_is_set_apart_after_a_change_of_level() {
    let y = noisy(170, 1, |t| daily(t) * if t < 150 { 1.0 } else { 2.0 });
    let mut spoilt = Search::new().period(7).run(&y[..150]).unwrap();
    spoilt.update_all(&y[150..169]).unwrap();
    let mut blank = spoilt.clone();
    spoilt.update(10.0 * y[169]).unwrap();
    blank.update(f64::NAN).unwrap();
    assert!(is_doubted(&spoilt) && spoilt.needs_refit());
    assert_medians_agree(&spoilt, &blank);
}

#[test]
fn a_step_is_doubted_until_it_has_lasted_five_values() {
    let y = noisy(125, 1, |t| if t < 118 { 100.0 } else { 1000.0 });
    let mut selection = Search::new().run(&y[..120]).unwrap();
    assert_eq!(findings(&selection), ["a step at position 118"]);
    #[cfg(feature = "serde")]
    (selection = serde_json::from_str(&serde_json::to_string(&selection).unwrap()).unwrap());
    let mut returned = selection.clone();
    selection.update_all(&[y[120], f64::NAN, f64::NAN, y[121]]).unwrap();
    assert!(has_jumped(&selection) && selection.to_string().contains("a large jump"));
    selection.update(y[122]).unwrap();
    assert!(!has_jumped(&selection) && !selection.needs_refit());
    assert!(!has_jumped(&Search::new().run(&y[..123]).unwrap()));

    returned.update_all(&y[..2]).unwrap();
    assert_eq!(findings(&returned), ["a step at position 118"]);
    assert!(returned.needs_refit());
    assert_close(returned.forecast(1).unwrap().medians(), [100.0], 0.15);
}

#[test]
fn a_burst_that_was_believed_asks_for_a_refit_for_good() {
    let y = noisy(200, 1, |t| daily(t) * if t == 150 || t == 151 { 3.0 } else { 1.0 });
    let mut selection = Search::new().period(7).run(&y[..150]).unwrap();
    selection.update_all(&y[150..152]).unwrap();
    assert!(has_jumped(&selection));
    selection.update_all(&y[152..]).unwrap();
    assert!(selection.needs_refit() && !has_jumped(&selection));
}

#[test]
fn a_jump_that_a_heavy_tail_could_give_is_believed_with_a_warning() {
    let y = simulate(Ar::new(1), &[0.8], &law("student_t", &[0.0, 1.0, 3.0]), 500, 1);
    let mut selection = Search::new().families(&["student_t"]).run(y).unwrap();
    let before = findings(&selection);
    let flood = selection.members()[0].fit().forecast(1).unwrap().steps()[0].quantile(1.0 - 1e-6).unwrap();
    selection.update(flood).unwrap();
    assert!(has_jumped(&selection) && findings(&selection) == before);
    assert!(selection.forecast(1).unwrap().medians()[0] > 0.5 * flood);
}

#[test]
fn a_second_wild_value_in_a_row_is_believed_even_after_a_gap() {
    let truth = |t: usize| daily(t) * if t < 150 { 1.0 } else { 3.0 };
    let y = noisy(155, 1, truth);
    let mut updated = Search::new().period(7).run(&y[..150]).unwrap();
    updated.update(y[150]).unwrap();
    for mut selection in [updated, Search::new().period(7).run(&y[..151]).unwrap()] {
        selection.update(f64::NAN).unwrap();
        assert!(is_doubted(&selection) && selection.to_string().contains("the latest value was set apart"));
        selection.update(y[152]).unwrap();
        assert!(selection.needs_refit() && !is_doubted(&selection));
        assert_close(selection.forecast(1).unwrap().medians(), [truth(153)], 0.08);
        selection.update_all(&y[153..]).unwrap();
        assert_eq!(findings(&selection), ["an outlier at position 150"]);
        assert_follows(&selection, 155, 1, 0.08, truth);
    }
}

#[test]
fn a_new_level_may_scale_the_season_or_add_to_it() {
    // The forecast carries the noise of the last value, which is about 1% of the lower level.
    let noise = simulate(Ar::new(0), &[], &Normal::new(0.0, 0.3).unwrap(), 165, 1);
    for (times, plus) in [(0.4, 0.0), (1.0, 200.0)] {
        let truth = |t: usize| if t < 150 { daily(t) } else { times * daily(t) + plus };
        let y = Vec::from_iter((0..165).map(|t| truth(t) + noise[t]));
        let mut selection = Search::new().period(7).run(&y[..150]).unwrap();
        selection.update_all(&y[150..]).unwrap();
        assert!(selection.needs_refit());
        assert_close(selection.forecast(7).unwrap().medians(), (165..172).map(truth), 0.06);
    }
}

#[test]
fn updates_set_apart_few_outliers_and_none_if_told_so() {
    let y = noisy(230, 1, |t| if t >= 150 && t % 10 == 9 { 500.0 } else { 100.0 });
    for (is_on, expected) in [(true, 4), (false, 0)] {
        let mut selection = Search::new().outliers_and_steps(is_on).run(&y[..150]).unwrap();
        selection.update_all(&y[150..]).unwrap();
        assert_eq!(findings(&selection).len(), expected);
        assert!(selection.needs_refit());
    }
}

#[test]
fn updates_keep_the_values_of_ordinary_noise_and_of_a_heavy_tail() {
    for noise in [law("normal", &[0.0, 1.0]), law("student_t", &[0.0, 1.0, 3.0]), law("gamma", &[2.0, 1.0])] {
        let count = |seed: u64| {
            let y = simulate(Ar::new(1), &[0.5], &noise, 600, seed);
            let mut selection = Search::new().run(&y[..300]).unwrap();
            let before = findings(&selection).len();
            selection.update_all(&y[300..]).unwrap();
            findings(&selection).len() - before
        };
        // At most one of a thousand.
        assert!((0..10).map(count).sum::<usize>() <= 3, "{noise:?}");
    }
}
