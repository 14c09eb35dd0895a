//! Fits a VAR to West German investment, income and consumption, with normal and heavy-tailed noise.

use skewcast::diagnostics::granger_causality;
use skewcast::ndarray::{arr2, s};
use skewcast::prelude::*;

fn main() -> Result<(), Error> {
    let levels = arr2(datasets::WEST_GERMANY).ln();
    let growth = 100.0 * (&levels.slice(s![1.., ..]) - &levels.slice(s![..-1, ..]));
    let growth = Rows::from(growth).names(["investment", "income", "consumption"]);

    let normal = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &growth)?;
    let heavy = MaximumLikelihood::new().fit::<MultivariateT>(&Var::new(2), &growth)?;
    println!("{}", Bic.rank([&normal as &dyn Fitted, &heavy])?);
    println!("{heavy}");
    println!("{}", granger_causality(&growth, 2, &[1], &[2])?);

    let forecast = heavy.forecast(4)?;
    for (quarter, investment) in (1..).zip(forecast.named("investment")?.steps()) {
        println!("investment growth in quarter {quarter}, 90%: {:.1}", investment.interval(0.9)?);
    }

    // If income stands still for a year, how much faster does consumption grow than it?
    let scenario = normal.forecast(4)?.given(Rows::from_nested(&[[f64::NAN, 0.0, f64::NAN]; 4])?)?;
    println!("{}", scenario.weighted_sum(&[0.0, -1.0, 1.0])?);
    Ok(())
}
