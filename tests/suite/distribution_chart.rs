//! The chart of a total or an extreme.

use skewcast::plot::DistributionChart;
use skewcast::prelude::*;

use crate::{assert_close, assert_refused, given, law};

const PAST: [f64; 5] = [3.0, 1.0, 4.0, 2.0, 3.0];

fn white(model: Ar, location: f64, scale: f64, series: impl Into<Series>) -> Forecast {
    given(model, &[], &law("normal", &[location, scale]), series).forecast(4).unwrap()
}

/// Each bar's share of the height of all, and whether it has the colour of the first.
fn bars(svg: &str) -> Vec<(f64, bool)> {
    let attribute =
        |line: &str, name: &str| line.split(name).nth(1).unwrap().split('"').nth(1).unwrap().to_owned();
    let height = |line: &str| {
        let points = attribute(line, "points=");
        let y = Vec::from_iter(
            points.split_whitespace().map(|point| point.split(',').nth(1).unwrap().parse::<f64>().unwrap()),
        );
        y[0] - y[2]
    };
    let lines = Vec::from_iter(svg.lines().filter(|line| line.starts_with("<polygon")));
    let total: f64 = lines.iter().map(|line| height(line)).sum();
    lines
        .iter()
        .map(|line| (height(line) / total, attribute(line, "fill=") == attribute(lines[0], "fill=")))
        .collect()
}

#[test]
fn a_total_shows_its_quantiles_and_the_chance_of_a_level() {
    let total = white(Ar::new(0), 10.0, 2.0, &PAST).total(..).unwrap();
    let chart = DistributionChart::new(&total).above(44.0).title("<stock>");
    let svg = chart.to_svg().unwrap();
    for text in ["median: 40.0", "95% quantile: 46.6", "chance above 44: 15.9%", "&lt;stock&gt;"] {
        assert!(svg.contains(text), "{text}");
    }
    let shaded: f64 = bars(&svg).iter().filter(|(_, is_plain)| !is_plain).map(|(share, _)| share).sum();
    assert_close([shaded], [0.1587], 3e-3);
    assert!(chart.clone().below(36.0).cumulative().to_svg().unwrap().contains("chance below 36: 15.9%"));
    assert_refused(chart.clone().above(f64::NAN).to_svg(), "invalid_parameter", "the level");
    assert_refused(chart.clone().quantiles(&[1.0]).to_svg(), "invalid_probability", "1");
    assert_refused(chart.quantiles(&[0.5; 6]).to_svg(), "limit", "quantiles");
}

#[test]
fn counts_get_a_bar_each() {
    let forecast = white(Ar::new(0).rounded(1.0), 3.0, 1.0, &PAST);
    let (maximum, unit) = (forecast.maximum(..).unwrap(), law("normal", &[0.0, 1.0]));
    let cdf = |k: i32| unit.cdf(f64::from(k) - 2.5).powi(4);
    for (chart, plain) in
        [(DistributionChart::new(&maximum).above(4.0), 3), (DistributionChart::new(&maximum).below(4.0), 2)]
    {
        let svg = chart.to_svg().unwrap();
        assert_close(bars(&svg).iter().map(|bar| bar.0), (2..=6).map(|k| cdf(k) - cdf(k - 1)), 2e-3);
        assert_eq!(bars(&svg).iter().filter(|bar| bar.1).count(), plain);
    }
    assert!(
        DistributionChart::new(&forecast.total(..).unwrap())
            .to_svg()
            .unwrap()
            .contains("chance of each value")
    );
}

#[test]
fn mass_on_a_bound_and_any_units_are_drawn() {
    let censored = white(Ar::new(0), 0.0, 1.0, Series::from(&PAST).lower_bound(0.0));
    let svg = DistributionChart::new(&censored.total(1..=2).unwrap()).to_svg().unwrap();
    // Both steps are 0, or one is and the other is below 0.2, or neither is: 0.25 + 0.0793 + 0.0032. It comes from paths.
    assert!(svg.contains("a bar 0.2 wide"));
    assert_close([bars(&svg)[0].0], [0.3325], 0.02);
    for scale in [1e-100, 1e100] {
        let total = white(Ar::new(0), 0.0, scale, &PAST.map(|y| y * scale)).total(..).unwrap();
        let svg = DistributionChart::new(&total).to_svg().unwrap();
        assert!((35..=72).contains(&bars(&svg).len()) && !svg.contains("NaN"));
    }
}
