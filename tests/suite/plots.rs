//! Charts, read back from their SVG.

use skewcast::plot::{CalibrationChart, DensityChart, FanChart, FitChart, diagnostic_panel};
use skewcast::prelude::*;

use crate::*;

const INK: &str = "#282C34";
const BLUE: &str = "#1F68B4";
const ORANGE: &str = "#D66014";

fn attribute<'a>(element: &'a str, name: &str) -> &'a str {
    element.split(&format!(" {name}=\"")).nth(1).and_then(|rest| rest.split('"').next()).unwrap()
}

fn elements<'a>(svg: &'a str, tag: &'a str, colour: &'a str) -> impl Iterator<Item = &'a str> {
    svg.split('<').filter(move |own| own.starts_with(tag) && own.contains(colour))
}

/// Each text, with its place.
fn texts(svg: &str) -> Vec<(&str, f64, f64)> {
    let at = |own: &str, name: &str| attribute(own, name).parse().unwrap();
    elements(svg, "text", "")
        .map(|own| (own.split('>').nth(1).unwrap().trim(), at(own, "x"), at(own, "y")))
        .collect()
}

#[track_caller]
fn place(svg: &str, text: &str) -> (f64, f64) {
    let found = texts(svg).into_iter().find(|own| own.0 == text);
    found.map(|own| (own.1, own.2)).unwrap_or_else(|| panic!("no {text:?} among {:?}", texts(svg)))
}

fn lines(svg: &str, colour: &str) -> Vec<Vec<(f64, f64)>> {
    let point =
        |pair: &str| pair.split_once(',').map(|(x, y)| (x.parse().unwrap(), y.parse().unwrap())).unwrap();
    elements(svg, "polyline", colour)
        .map(|own| attribute(own, "points").split_whitespace().map(point).collect())
        .collect()
}

fn dots(svg: &str, colour: &str) -> Vec<(f64, f64)> {
    let at = |own: &str, name: &str| attribute(own, name).parse().unwrap();
    elements(svg, "circle", colour).map(|own| (at(own, "cx"), at(own, "cy"))).collect()
}

/// The labels on the same line as `text`.
fn beside<'a>(svg: &'a str, text: &str) -> Vec<&'a str> {
    texts(svg).into_iter().filter(|own| own.2 == place(svg, text).1).map(|own| own.0).collect()
}

fn ramp(length: usize) -> Vec<f64> {
    (0..length).map(|t| t as f64).collect()
}

#[test]
fn a_date_stands_under_its_value() {
    for (first, step, length, label, position) in [
        ("1949", "year", 60, "1960", 11),
        ("1949-03-31", "month", 130, "1952", 34),
        ("1960-06-30", "quarter", 40, "1963", 11),
        ("2015-12-31", "year", 8, "2017", 2),
        ("2024-03-01", "weekday", 7, "5 Mar", 2),
        ("2024-03-01 06:00:00 -05:00", "hour", 20, "12:00", 6),
        ("2023-12-25", "day", 200, "Mar 2024", 67),
        ("2024-01-01", "2 weeks", 6, "29 Jan", 2),
        ("2024-01-04", "weekday", 30, "15 Jan", 7),
        ("2024-02-27T18:00:00", "hour", 150, "1 Mar", 54),
        ("2024-02-28 22:30:00 UTC", "15 minutes", 30, "29 Feb 2024 00:00", 6),
    ] {
        let svg = FanChart::new(ramp(length), &[]).dates(first, step).to_svg().unwrap();
        assert!((place(&svg, label).0 - lines(&svg, INK)[0][position].0).abs() <= 1.0, "{first} by {step}");
    }
    let uneven = (1..=12).flat_map(|month| (1..=month).map(move |day| format!("2024-{month:02}-{day:02}")));
    let svg = FanChart::new(ramp(78), &[]).listed_dates(uneven).to_svg().unwrap();
    assert_eq!(place(&svg, "Jul 2024").0, lines(&svg, INK)[0][21].0);

    let svg = FanChart::new(ramp(60), &[]).dates("1949", "year").latest(20).to_svg().unwrap();
    assert_eq!((place(&svg, "1990").0, lines(&svg, INK)[0].len()), (lines(&svg, INK)[0][1].0, 20));
}

#[test]
fn a_calendar_labels_its_local_clock_and_its_open_times() {
    let hours = |start: &str| Calendar::new(start, "PT1H").unwrap();
    let office = hours("2024-03-01 09:00").open_hours("09:00", "17:00").unwrap();
    for (calendar, length, label, position) in [
        (hours("2024-03-30").time_zone("Europe/Berlin").unwrap(), 150, "1 Apr", 47),
        (hours("2024-03-31").time_zone("Europe/Berlin").unwrap(), 6, "03:00", 2),
        (office.closed_weekdays([Weekday::Saturday, Weekday::Sunday]).unwrap(), 40, "5 Mar", 16),
        (Calendar::new("1960-06-30", "P3M").unwrap(), 40, "1963", 11),
    ] {
        let svg = FanChart::new(ramp(length), &[]).calendar(&calendar).to_svg().unwrap();
        assert!((place(&svg, label).0 - lines(&svg, INK)[0][position].0).abs() <= 1.0, "{label}");
    }
}

#[test]
fn times_that_cannot_be_read_are_refused() {
    let chart = || FanChart::new(datasets::NILE, &[]);
    assert_refused(chart().dates("01/02/2024", "day").to_svg(), "unsupported", "01/02/2024");
    assert_refused(chart().dates("2024", "fortnight").to_svg(), "unknown_name", "week");
    assert_refused(chart().dates("2024", "0 days").to_svg(), "unknown_name", "0 days");
    assert_refused(chart().dates("2024", "4000000000 years").to_svg(), "unsupported", "9999");
    assert_refused(chart().listed_dates(["2024-01-02", "2024-01-01"]).to_svg(), "unsupported", "position 1");
    assert_refused(chart().time(0.0, 1e307).to_svg(), "invalid_parameter", "span of time");
}

#[test]
fn a_fan_has_a_swatch_for_each_band_and_the_actual_values_over_it() {
    let forecast = given(Ar::new(0), &[], &law("normal", &[50.0, 10.0]), datasets::NILE).forecast(3).unwrap();
    let chart = FanChart::new(&[20.0, 80.0], &forecast).levels(&[0.975, 0.5]).actual(&[40.0, f64::NAN, 50.0]);
    let svg = chart.to_svg().unwrap();
    assert_eq!(beside(&svg, "median"), ["median", "50%", "97.5%", "actual"]);
    let fills = Vec::from_iter(elements(&svg, "polygon", "").map(|own| attribute(own, "fill")));
    assert!(fills[0] != fills[1] && fills == [fills[0], fills[1], fills[1], fills[0]]);
    let (median, dots) = (&lines(&svg, BLUE)[1], dots(&svg, INK));
    assert_eq!(dots[1..], [(median[1].0, place(&svg, "40").1), median[3]]);
}

#[test]
fn labels_differ_on_any_range() {
    for (level, unit) in [(1e6, 1e-4), (2024.0, 1e-6), (0.0, 1e-200), (1e200, 1e192), (-5.0, 1e5), (7.0, 0.0)]
    {
        let y = Vec::from_iter(ramp(30).iter().map(|t| level + unit * t));
        let svg = FanChart::new(&y, &[]).time(level, unit.max(1e-300)).to_svg().unwrap();
        let all = texts(&svg);
        let (bottom, left) = (all.last().unwrap().2, all[4].1);
        let upright = Vec::from_iter(all[4..].iter().filter(|own| own.1 == left));
        assert!(upright.len() >= 3, "{all:?}");
        for axis in [upright, all.iter().filter(|own| own.2 == bottom).collect()] {
            let read = Vec::from_iter(axis.iter().map(|own| own.0.replace(',', "").parse::<f64>().unwrap()));
            assert!(read.is_sorted_by(|a, b| a < b), "{all:?}");
        }
    }
}

#[test]
fn a_title_keeps_off_the_edges_and_stays_text() {
    let label = "</text><script>a & b\u{0}";
    let svg =
        FanChart::new(datasets::NILE, &[]).title(label).name(label).axes(label, label).to_svg().unwrap();
    assert!(svg.contains("&lt;script&gt;a &amp; b") && !svg.contains("<script") && !svg.contains('\0'));

    let svg = FanChart::new(datasets::NILE, &[]).title("a long title ".repeat(12)).to_svg().unwrap();
    let title = Vec::from_iter(texts(&svg).into_iter().filter(|own| own.0.contains("title")));
    let width: f64 = attribute(&svg, "viewBox").split(' ').nth(2).unwrap().parse().unwrap();
    assert!(title.len() == 2 && title.iter().all(|own| own.1 > 0.02 * width && own.2 > 0.02 * width));
}

#[test]
fn residuals_are_centred_on_a_zero_line() {
    let svg = diagnostic_panel(&MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), datasets::NILE).unwrap())
        .unwrap();
    let (residuals, zero) = (&lines(&svg, INK)[0], lines(&svg, ORANGE)[0][0].1);
    assert_eq!((residuals.len(), place(&svg, "0").1), (99, zero));
    assert!((residuals.iter().map(|own| own.1).sum::<f64>() / 99.0 - zero).abs() < 1.0);
}

#[test]
fn correlograms_have_their_ticks_at_the_season_and_the_partial_one_cuts_off() {
    let noise = law("normal", &[0.0, 1.0]);
    let y = simulate(Arma::new(0, 0).seasonal(1, 0, 0, 7), &[0.8], &noise, 2000, 1);
    let ticks = ["7", "14", "21", "28"].repeat(2);
    let white = MaximumLikelihood::new().fit::<Normal>(&Ar::new(0), &y).unwrap();
    let svg = FitChart::residuals(&white).periods([7.0]).to_svg().unwrap();
    assert_eq!(beside(&svg, "14"), ticks);
    // The autocorrelations at those lags are 0.8, 0.64, 0.51 and 0.41, and only the first is partial too.
    let heights = elements(&svg, "polygon", ORANGE).map(|bar| {
        let heights =
            attribute(bar, "points").split([',', ' ']).skip(1).step_by(2).map(|y| y.parse::<f64>().unwrap());
        Vec::from_iter(heights).windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max)
    });
    let heights = Vec::from_iter(heights);
    let tallest = heights.iter().copied().fold(0.0, f64::max);
    let tall = heights.iter().map(|own| 0.8 * own / tallest).filter(|&own| own > 0.25);
    assert_close(tall, [0.8, 0.64, 0.51, 0.41, 0.8], 0.05);

    let seasonal = MaximumLikelihood::new().fit::<Normal>(&Arma::new(0, 0).seasonal(1, 0, 0, 7), &y).unwrap();
    assert_eq!(beside(&diagnostic_panel(&seasonal).unwrap(), "14"), ticks);
    assert_eq!(beside(&diagnostic_panel(&Search::new().period(7).run(y).unwrap()).unwrap(), "14"), ticks);
}

#[test]
fn the_true_censored_model_lies_on_the_line_of_its_quantiles() {
    let latent = simulate(Ar::new(0), &[], &Normal::default(), 500, 1);
    let y = Series::from(Vec::from_iter(latent.iter().map(|x| x.max(0.0)))).lower_bound(0.0);
    let svg = diagnostic_panel(&given(Ar::new(0).censored(), &[], &law("normal", &[0.0, 1.0]), y)).unwrap();
    let [(left, bottom), (right, top)] = lines(&svg, ORANGE).pop().unwrap()[..] else { panic!() };
    let off = |&(x, y): &(f64, f64)| ((x - left) / (right - left) - (y - bottom) / (top - bottom)).abs();
    assert!(dots(&svg, BLUE)[10..490].iter().all(|dot| off(dot) < 0.05));
}

#[test]
fn the_scale_is_drawn_at_its_size() {
    // The deviation is exp(cos(2πt/4) ln 2): 2, 1, 1/2, 1.
    let (model, noise) = (Ar::new(0).scale(Scale::seasonal(4.0).harmonics(1)), law("normal", &[5.0, 1.0]));
    let y = simulate(model, &[f64::ln(2.0), 0.0], &noise, 40, 1);
    let svg = FitChart::scale(&given(model, &[f64::ln(2.0), 0.0], &noise, y)).to_svg().unwrap();
    let [_, _, upper, deviation] = &lines(&svg, BLUE)[..] else { panic!("{svg}") };
    assert_eq!(
        deviation[..3].iter().map(|own| own.1).collect::<Vec<_>>(),
        ["2.0", "1.0", "0.5"].map(|own| place(&svg, own).1)
    );
    let (zero, two) = (place(&svg, "0").1, place(&svg, "2").1);
    assert_close(
        upper[..3].iter().map(|own| 2.0 * (own.1 - zero) / (two - zero)),
        [3.29, 1.645, 0.822],
        0.01,
    );
}

#[test]
fn calibration_lies_on_the_diagonal_only_for_a_right_forecast() {
    let y = simulate(Ar::new(0), &[], &law("normal", &[0.0, 1.0]), 2005, 1);
    // With half the scale, Φ(−0.64) = 26% of the values fall below the 10% quantile.
    for (scale, score) in [(1.0, -1.2816), (0.5, -0.6408)] {
        let fit = |past: Series| Ok(given(Ar::new(0), &[], &law("normal", &[0.0, scale]), past));
        let accuracy = Backtest::new(5, 1).refit_every(2000).run(&y, fit).unwrap();
        let svg = CalibrationChart::new(&accuracy).to_svg().unwrap();
        let across = texts(&svg).into_iter().filter(|own| own.0 == "10%").nth(1).unwrap().1;
        let (middle, last) = (place(&svg, "50%").1, place(&svg, "99%").1);
        let dot = dots(&svg, BLUE).into_iter().find(|own| own.0 == across).unwrap();
        assert_close([2.3263 * (dot.1 - middle) / (last - middle)], [score], 0.08);
    }
}

#[test]
fn gaps_extreme_units_and_long_series_are_drawn() {
    for unit in [1.0, 1e-200, 1e200] {
        let y: Vec<f64> = datasets::NEW_YORK_OZONE.iter().map(|y| y * unit).collect();
        let fit = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(1), &y).unwrap();
        let fan = FanChart::new(&y, &fit.forecast(5).unwrap()).to_svg();
        for svg in [fan, diagnostic_panel(&fit), FitChart::scale(&fit).to_svg()].map(Result::unwrap) {
            assert!(
                elements(&svg, "polyline", "").count() > 20 && !svg.contains("NaN") && !svg.contains("inf")
            );
        }
    }
    let mut long = vec![0.0; 1_000_000];
    long[500_001] = 100.0;
    let svg = FanChart::new(long, &[]).to_svg().unwrap();
    assert!(svg.len() < 50_000 && lines(&svg, INK)[0].iter().any(|own| own.1 == place(&svg, "100").1));
}

#[test]
fn fitted_laws_are_drawn_to_scale_over_the_residuals() {
    let y = simulate(Ar::new(0), &[], &law("normal", &[5.0, 1.0]), 400, 1);
    let normal = |location: f64, scale: f64| given(Ar::new(0), &[], &law("normal", &[location, scale]), &y);
    let chart = DensityChart::new(&normal(5.0, 1.0)).name("<narrow>").beside("wide", &normal(9.0, 2.0));
    let curve = |svg: &str, colour| lines(svg, colour).into_iter().max_by_key(Vec::len).unwrap();
    let at_zero = |svg: &str, colour| {
        let zero = texts(svg).into_iter().filter(|text| text.0 == "0").map(|text| text.1).fold(0.0, f64::max);
        curve(svg, colour).into_iter().find(|point| point.0 >= zero).unwrap().1
    };
    // Heights, from the places of two labels.
    let height = |svg: &str, colour, [low, high]: [&str; 2]| {
        let (bottom, top) = (place(svg, low).1, place(svg, high).1);
        0.2 + 0.2 * (at_zero(svg, colour) - bottom) / (top - bottom)
    };
    let label = |svg: &str| if svg.contains("0.20") { ["0.20", "0.40"] } else { ["0.2", "0.4"] };
    let densities = chart.to_svg().unwrap();
    assert!(densities.contains("&lt;narrow&gt;") && densities.contains("wide"));
    assert_close(
        [BLUE, ORANGE].map(|colour| height(&densities, colour, label(&densities))),
        [0.3989, 0.1995],
        0.003,
    );
    let cdfs = chart.clone().cumulative().to_svg().unwrap();
    assert_close([BLUE, ORANGE, INK].map(|colour| height(&cdfs, colour, label(&cdfs))), [0.5; 3], 0.05);

    let ml = MaximumLikelihood::new();
    for (other, words) in [
        (ml.fit::<Normal>(&Ar::new(0), &y[1..]), "different series"),
        (ml.fit::<Normal>(&Ar::new(0).transform(Transform::LOG), &y), "transforms differ"),
        (ml.fit::<Normal>(&Ar::new(0).scale(Scale::garch()), &y), "changing scale"),
    ] {
        assert_refused(chart.clone().beside("other", &other.unwrap()).to_svg(), "unsupported", words);
    }
    assert_refused(chart.clone().bins(0).to_svg(), "invalid_parameter", "bins");
    assert_refused(
        (0..6).fold(chart, |chart, _| chart.beside("", &normal(5.0, 1.0))).to_svg(),
        "limit",
        "fits",
    );
}
