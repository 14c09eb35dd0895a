//! Charts.

use skewcast::plot::{FanChart, diagnostic_panel};
use skewcast::prelude::*;

#[test]
fn labels_stay_text() {
    let forecast =
        MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), datasets::NILE).unwrap().forecast(5).unwrap();
    let label = "</text><script>a & b\u{0}";
    let svg = FanChart::new(datasets::NILE, forecast.steps())
        .title(label)
        .name(label)
        .axes(label, label)
        .to_svg()
        .unwrap();
    assert!(svg.contains("&lt;script&gt;a &amp; b") && !svg.contains("<script") && !svg.contains('\0'));
}

#[test]
fn gaps_and_extreme_units_are_drawn() {
    for unit in [1.0, 1e-200, 1e200] {
        let y: Vec<f64> = datasets::NEW_YORK_OZONE.iter().map(|y| y * unit).collect();
        let fit = MaximumLikelihood::new().fit::<SkewT>(&Ar::new(1), &y).unwrap();
        let fan = FanChart::new(&y, fit.forecast(5).unwrap().steps()).to_svg().unwrap();
        assert!(
            [fan, diagnostic_panel(&fit).unwrap()]
                .iter()
                .all(|svg| svg.contains("<polyline") && !svg.contains("NaN"))
        );
    }
}
