//! Fits six noise families to the Canadian lynx counts, ranks them, and forecasts with the best.

use skewcast::prelude::*;

fn main() -> Result<(), Error> {
    let families =
        ["normal", "student_t", "skew_normal", "epsilon_skew_normal", "skew_generalized_normal", "skew_t"];
    let lynx = Series::from(datasets::LYNX).lower_bound(0.0);
    let ranking = compare(&Spec::grid((1..=2).map(Ar::new), &families)?, lynx, &Aicc)?;
    println!("{ranking}\n");

    let best = ranking.best();
    println!("{best}\n");

    println!("{:>4} {:>8} {:>8} {:>18} {:>8}", "year", "mean", "median", "90% interval", "99%");
    for (year, step) in (1935..).zip(best.forecast(6)?.steps()) {
        let (mean, band) = (step.mean().unwrap_or(f64::NAN), step.interval(0.9)?);
        let (median, boom) = (step.median(), step.quantile(0.99)?);
        println!("{year} {mean:8.0} {median:8.0} {:7.0} to {:7.0} {boom:8.0}", band.lower, band.upper);
    }
    Ok(())
}
