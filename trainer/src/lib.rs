//! Trains the combiner of skewcast's search. `docs/architecture.md` says when and how to run it.

mod batch;
mod dependence;
mod example;
mod fit;
mod loss;
mod random;
mod real;
mod report;
mod simulate;
mod task;
mod total;

use std::collections::BTreeSet;
use std::error::Error;
use std::path::PathBuf;
use std::time::Instant;

use indicatif::ProgressBar;
use rayon::prelude::*;
use skewcast::select::training::NETWORKS;

use example::Example;
use random::Random;
use real::Set;

/// The simulations are cut into as many parts as the real sources, and one part of each is left out.
const PARTS: usize = 4;

/// Draws examples, scores a network on the sets that it was not trained on, then trains a few on all and writes their numbers.
#[derive(Debug, clap::Parser)]
pub struct Settings {
    /// The file to write. The library reads src/select/combine/network.bin.
    output: PathBuf,
    /// A folder of real series. Without one, only simulations are used.
    #[arg(long)]
    data: Option<PathBuf>,
    /// The number of simulated forecasts. The real sets share as many again, equally.
    #[arg(long, default_value_t = 104_000)]
    forecasts: usize,
    /// The passes over them.
    #[arg(long, default_value_t = 20)]
    epochs: usize,
    /// It decides every draw.
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

/// At least `count` examples from a real set, or from simulations; and the number of tasks that the search refused.
fn draw(set: Option<&Set>, place: usize, count: usize, seed: u64) -> (Vec<Example>, usize) {
    let (mut tasks, mut origins) = (Vec::new(), 0);
    while origins < count {
        let mut random = Random::new(seed, (place << 32) + tasks.len());
        let task = set.map_or_else(
            || simulate::task(&mut Random::new(!seed, (place << 32) + tasks.len())),
            |set| set.task(&mut random),
        );
        origins += task.origins.len();
        tasks.push((task, random));
    }
    let results: Vec<_> = tasks
        .into_par_iter()
        .with_max_len(1)
        .map(|(task, mut random)| example::of(&task, place, &mut random))
        .collect();
    let refused = results.iter().filter(|result| result.is_err()).count();
    (results.into_iter().flatten().flatten().collect(), refused)
}

/// # Errors
/// If a file cannot be read or written, or the network does no better than plain weights on the sets left out.
pub fn train(settings: &Settings) -> Result<(), Box<dyn Error>> {
    let &Settings { forecasts, epochs, seed, .. } = settings;
    let (real, clock) = (settings.data.as_deref().map_or(Ok(Vec::new()), real::read)?, Instant::now());
    let sets = Vec::from_iter([None; PARTS].into_iter().chain(real.iter().map(Some)));
    let (mut examples, mut refused) = (Vec::new(), 0);
    for (place, &set) in ProgressBar::new(sets.len() as u64).wrap_iter(sets.iter().enumerate()) {
        let (drawn, failures) =
            draw(set, place, forecasts.div_ceil(if set.is_some() { real.len() } else { PARTS }), seed);
        examples.extend(drawn);
        refused += failures;
    }
    println!("{} forecasts in {:.0?}; {refused} series were refused\n", examples.len(), clock.elapsed());

    let sources = Vec::from_iter(BTreeSet::from_iter(real.iter().map(|set| &set.source)));
    let part = |place: usize| {
        sets[place].map_or(place, |set| sources.partition_point(|&source| *source < set.source)) % PARTS
    };
    let seen = Vec::from_iter(examples.iter().filter(|example| part(example.set) != 0));
    let left_out = (0..sets.len()).filter(|&place| part(place) == 0).map(|place| {
        let name = sets[place].map_or("simulations", |set| &set.name);
        (name, Vec::from_iter(examples.iter().filter(|example| example.set == place)))
    });
    let left_out = Vec::from_iter(left_out.filter(|(_, examples)| !examples.is_empty()));
    let ratio = report::print(&fit::network(&seen, epochs, seed), &left_out);
    if !(ratio < 1.0) {
        return Err(format!(
            "the network's loss is {ratio:.3} of that of plain weights, so nothing was written"
        )
        .into());
    }

    let (all, mut bytes) = (Vec::from_iter(&examples), Vec::new());
    for seed in (seed..).take(NETWORKS) {
        let mut network = fit::network(&all, epochs, seed);
        bytes.extend(network.matrices().into_iter().flatten().flat_map(|x| x.to_le_bytes()));
    }
    std::fs::write(&settings.output, &bytes)
        .map_err(|error| format!("{}: {error}", settings.output.display()))?;
    println!("\nwrote {} bytes after {:.0?}", bytes.len(), clock.elapsed());
    Ok(())
}
