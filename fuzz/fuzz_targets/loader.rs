//! Whatever loads must print, forecast, update and save again without a panic.

#![no_main]

use skewcast::prelude::*;
use skewcast::select::Forecaster;

fn follow(mut model: impl Forecaster) {
    let _ = model
        .forecast(Horizon::new(2).parameter_uncertainty())
        .map(|forecast| (forecast.to_string(), forecast.paths(1, &mut seeded(0))));
    let _ = model.update_all((&[1.0, f64::NAN]).into());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(fit) = serde_json::from_slice::<AnyFit>(bytes) {
        let _ = (fit.to_string(), serde_json::to_string(&fit));
        let _ = fit.scalar().cloned().map(follow);
        if let Ok(mut fit) = fit.vector().cloned() {
            let _ = fit.forecast(1).map(|forecast| forecast.quantiles(&[0.1]));
            let _ = fit.update(&[1.0, f64::NAN]);
        }
    } else if let Ok(selection) = serde_json::from_slice::<Selection>(bytes) {
        let _ = (selection.to_string(), serde_json::to_string(&selection));
        follow(selection);
    } else if let Ok(spec) = serde_json::from_slice::<Spec>(bytes) {
        let _ = (spec.description(), serde_json::to_string(&spec));
    }
});
