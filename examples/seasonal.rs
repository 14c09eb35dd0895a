//! Forecasts a year of air passengers, by a search and by a model of our own choice.

use skewcast::prelude::*;

fn main() -> Result<(), Error> {
    let (history, future) = datasets::AIR_PASSENGERS.split_at(132);
    let selection = Search::new().period(12).run(history)?;
    println!("{selection}");
    println!("\n{}\nactual: {future:?}", selection.forecast(12)?);

    let airline = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).transform(Transform::LOG).zero_mean();
    let fit = MaximumLikelihood::new().fit::<StudentT>(&airline, history)?;
    println!("\n{fit}\n\n{}", skewcast::diagnostics::report(&fit)?);
    Ok(())
}
