//! Fits a VAR to West German investment, income and consumption, with normal and heavy-tailed noise.

use skewcast::diagnostics::granger_causality;
use skewcast::ndarray::{arr2, s};
use skewcast::prelude::*;

fn main() -> Result<(), Error> {
    let levels = arr2(datasets::WEST_GERMANY).ln();
    let growth = 100.0 * (&levels.slice(s![1.., ..]) - &levels.slice(s![..-1, ..]));

    let normal = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(2), &growth)?;
    let heavy = MaximumLikelihood::new().fit::<MultivariateT>(&Var::new(2), &growth)?;
    println!("{}", Bic.rank([&normal as &dyn Fitted, &heavy])?);
    println!("{heavy}");
    println!("{}", granger_causality(&growth, 2, &[1], &[2])?);

    let forecast = heavy.forecast(4)?;
    for (quarter, investment) in (1..).zip(forecast.series(0)?.steps()) {
        println!("investment growth in quarter {quarter}, 90%: {:.1}", investment.interval(0.9)?);
    }
    Ok(())
}
