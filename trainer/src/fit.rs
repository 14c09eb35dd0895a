//! Fits the network by Adam with decoupled weight decay (Loshchilov and Hutter, 2019).

use indicatif::ProgressBar;
use rayon::prelude::*;
use skewcast::ndarray::Zip;
use skewcast::select::training::{Network, Output};

use crate::batch::Batch;
use crate::example::Example;
use crate::random::Random;

/// The examples in one step of the descent, and in each piece of it. The pieces are summed in their order, so the result does
/// not depend on the number of threads.
const BATCH: usize = 64;
const PIECE: usize = 8;
/// The rate rises to this over a share of the steps, and then falls in a line to 0.
const RATE: f32 = 2.5e-3;
const WARM_UP: f32 = 0.03;
const DECAY: f32 = 0.1;
/// Adam's discounts on the gradient and on its square.
const MOMENTUM: f32 = 0.9;
const SMOOTHING: f32 = 0.995;

/// With random hidden layers, and outputs that move each model most of the way to the centre.
fn initial(random: &mut Random) -> Network {
    let mut network = Network::zeros();
    for matrix in [&mut network.first, &mut network.second, &mut network.from_pool] {
        let deviation = (matrix.nrows() as f64).sqrt().recip();
        matrix.mapv_inplace(|_| (deviation * random.normal()) as f32);
    }
    network.output_bias[[0, Output::Pull as usize]] = 1.0;
    network
}

pub fn network(examples: &[&Example], epochs: usize, seed: u64) -> Network {
    let (mut random, mut examples) = (Random::new(seed, usize::MAX), examples.to_vec());
    let (mut network, mut means, mut squares) = (initial(&mut random), Network::zeros(), Network::zeros());
    let (steps, mut step) = (epochs * examples.len().div_ceil(BATCH), 0);
    let progress = ProgressBar::new(steps as u64);
    for _ in 0..epochs {
        random.shuffle(&mut examples);
        for batch in examples.chunks(BATCH) {
            let of_piece = |piece: &[&Example]| Batch::forward(&network, piece).backward(&network);
            let mut pieces: Vec<Network> = batch.par_chunks(PIECE).map(of_piece).collect();
            let mut gradient = Network::zeros();
            for piece in &mut pieces {
                gradient.matrices().into_iter().zip(piece.matrices()).for_each(|(sum, part)| *sum += &*part);
            }
            step += 1;
            let done = step as f32 / steps as f32;
            let rate = RATE * (done / WARM_UP).min(1.0) * (1.0 - done);
            let correction = (1.0 - SMOOTHING.powi(step)).sqrt() / (1.0 - MOMENTUM.powi(step));
            let moments = means.matrices().into_iter().zip(squares.matrices());
            for ((numbers, gradient), (mean, square)) in
                network.matrices().into_iter().zip(gradient.matrices()).zip(moments)
            {
                Zip::from(numbers).and(&*gradient).and(mean).and(square).for_each(
                    |x, &slope, mean, square| {
                        *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * slope + 1e-20;
                        *square = SMOOTHING * *square + (1.0 - SMOOTHING) * slope * slope + 1e-12;
                        *x -= rate * (correction * *mean / (square.sqrt() + 1e-3) + DECAY * *x);
                    },
                );
            }
            progress.inc(1);
        }
    }
    progress.finish_and_clear();
    network
}
