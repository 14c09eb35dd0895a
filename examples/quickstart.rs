//! Ranks six noise families on New York's daily ozone, checks the best, and forecasts with it.

use skewcast::diagnostics::report;
use skewcast::prelude::*;

fn main() -> Result<(), Error> {
    let families = [
        "normal",
        "student_t",
        "skew_t",
        "generalized_lambda",
        "shifted_log_normal",
        "shifted_inverse_gaussian",
    ];
    let ozone = Series::from(datasets::NEW_YORK_OZONE).lower_bound(0.0);
    let ranking = compare(&Spec::grid([Ar::new(3)], &families)?, ozone, &Aicc)?;
    let best = ranking.best();
    println!("{ranking}\n\n{best}\n\n{}\n", report(best.scalar()?)?);

    let forecast = best.forecast(5)?;
    let tomorrow = forecast.step(1)?;
    println!("{forecast}\n\ntomorrow's 90% interval: {:.0}", tomorrow.interval(0.9)?);
    println!("its chance of passing 70 parts per billion: {:.1}%", 100.0 * tomorrow.sf(70.0));
    Ok(())
}
