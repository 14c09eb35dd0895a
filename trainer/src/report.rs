//! Scores a network on examples that it has not seen, beside two plain ways to weigh the same pool.

use std::collections::BTreeSet;

use rayon::prelude::*;
use skewcast::select::training::{Network, Output};

use crate::batch::Batch;
use crate::dependence::Score;
use crate::example::{Example, Model};
use crate::loss::{Mixture, Outputs};

/// Changes a model's outputs.
type Change<'a> = &'a (dyn Fn(&Model, &mut Outputs) + Sync);

/// Sums over one set.
#[derive(Clone, Copy, Default)]
struct Sums {
    /// Each is over the mean absolute change in its series, as in the mean absolute scaled error.
    loss: f64,
    steps: f64,
    /// The values inside the 90% interval and the 98% one, and the totals inside the 90% interval.
    inside: [f64; 2],
    totals: f64,
    totals_inside: f64,
}

fn sums(network: &Network, examples: &[&Example], change: Change<'_>) -> Sums {
    let mut sums = Sums::default();
    for piece in examples.chunks(8) {
        for (example, outputs) in Batch::forward(network, piece).outputs() {
            let mut scores = Vec::new();
            for (step, outputs) in example.steps.iter().zip(outputs) {
                let mut outputs = outputs.to_vec();
                step.models.iter().zip(&mut outputs).for_each(|(model, outputs)| change(model, outputs));
                let mixture = Mixture::new(step, &outputs);
                let distance = (mixture.rank() - 0.5).abs();
                sums.loss += f64::from(example.scale * step.weight.powi(2)) * mixture.pinball();
                sums.steps += 1.0;
                sums.inside = [
                    sums.inside[0] + f64::from(distance < 0.45),
                    sums.inside[1] + f64::from(distance < 0.49),
                ];
                scores.push(Score::new(step, &mixture, &outputs));
            }
            sums.totals += 1.0;
            sums.totals_inside += f64::from(example.total.is_covered(&scores));
        }
    }
    sums
}

/// Prints a row for each of the `sets`, and what each kind of model is worth. Gives the network's loss over that of the better
/// plain way, as a geometric mean over the sets.
pub fn print(network: &Network, sets: &[(&str, Vec<&Example>)]) -> f64 {
    let score = |change: Change<'_>| -> Vec<Sums> {
        sets.par_iter().map(|(_, set)| sums(network, set, change)).collect()
    };
    let ratio = |a: &[Sums], b: &[Sums]| {
        (a.iter().zip(b).map(|(a, b)| (a.loss / b.loss).ln()).sum::<f64>() / sets.len() as f64).exp()
    };
    // Each is the better of a mixture and an average of the medians.
    let plain = |power: f32| {
        let [mixed, averaged] = [-20.0, 20.0].map(|pull| {
            score(&|model, outputs| {
                *outputs = Outputs::default();
                outputs[Output::LogWeight as usize] = -power * model.log_loss - model.log_prior;
                outputs[Output::Pull as usize] = pull;
            })
        });
        if ratio(&mixed, &averaged) < 1.0 { mixed } else { averaged }
    };
    let (trained, equal, inverse) = (score(&|_, _| ()), plain(0.0), plain(2.0));
    println!(
        "{:<28} {:>8} {:>8} {:>6} {:>6} {:>7}",
        "loss over that of", "equal", "inverse", "90%", "98%", "totals"
    );
    for (i, ((name, _), sums)) in sets.iter().zip(&trained).enumerate() {
        let [over_equal, over_inverse] = [&equal, &inverse].map(|plain| sums.loss / plain[i].loss);
        let [inner, outer] = sums.inside.map(|inside| 100.0 * inside / sums.steps);
        let totals = 100.0 * sums.totals_inside / sums.totals;
        println!("{name:<28} {over_equal:>8.3} {over_inverse:>8.3} {inner:>6.1} {outer:>6.1} {totals:>7.1}");
    }
    let (over_equal, over_inverse) = (ratio(&trained, &equal), ratio(&trained, &inverse));
    println!("{:<28} {over_equal:>8.3} {over_inverse:>8.3}\n", "geometric mean");

    let steps = || sets.iter().flat_map(|(_, set)| set).flat_map(|example| &example.steps);
    println!("{:<28} {:>8} {:>8}", "loss added without", "mean", "at most");
    for kind in BTreeSet::from_iter(steps().flat_map(|step| &step.models).map(|model| model.kind)) {
        let without = score(&|model, outputs| {
            outputs[Output::LogWeight as usize] -= 1e3 * f32::from(model.kind == kind)
        });
        let most = without.iter().zip(&trained).map(|(a, b)| a.loss / b.loss).fold(0.0, f64::max);
        println!(
            "{kind:<28} {:>7.1}% {:>7.1}%",
            100.0 * (ratio(&without, &trained) - 1.0),
            100.0 * (most - 1.0)
        );
    }
    over_equal.max(over_inverse)
}
