//! Saves a model, loads it elsewhere, and keeps it current without refitting.

use skewcast::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (history, later) = datasets::NILE.split_at(95);
    let fit = MaximumLikelihood::new().fit::<SkewNormal>(&Arma::new(1, 1), history)?;
    let saved = serde_json::to_string(&fit)?;
    println!("saved in {} bytes", saved.len());

    let mut loaded: Fit<SkewNormal> = serde_json::from_str(&saved)?;
    for &flow in later {
        if let Some(cdf) = loaded.update(flow)?.cdf {
            println!("{flow:>5}: the forecast gave {:.0}% to a lower flow", 100.0 * cdf);
        }
    }
    println!("next year, 90%: {:.0}", loaded.forecast(1)?.step(1)?.interval(0.9)?);
    Ok(())
}
