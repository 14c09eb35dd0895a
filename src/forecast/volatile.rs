//! Laws of sums of innovations whose scale follows a recursion.
//!
//! The error `n` steps ahead, from a square `q`, is `ψ[n−1] √q z` plus the error `n − 1` steps ahead from the square
//! that `z` leads to. That law is kept for a few values of `q`, as a width and a shape, and interpolated between them.
//! The integral over `z` is a sum over slices of its law.

use std::sync::Arc;

use crate::innovation::Noise;
use crate::model::Weights;
use crate::numeric::special::normal_cdf;
use crate::numeric::table::{Node, Table};
use crate::watch;

/// The slices' ends lie at the multiples of this normal score, up to this many on each side.
const SLICES: (f64, i32) = (0.25, 26);
/// The least ratio of two neighbouring squares, and the most squares.
const SQUARES: (f64, f64) = (3.0, 14.0);

/// A stretch of the family's law.
#[derive(Clone, Copy, Debug)]
struct Slice {
    mass: f64,
    /// Of a draw less the level.
    mean: f64,
    variance: f64,
    /// The mean factor by which it carries the square on.
    growth: f64,
}

/// A recursion under one law of the noise.
#[derive(Clone, Debug)]
pub(super) struct Volatility {
    pub omega: f64,
    /// The mean factor by which a step carries the square on.
    pub persistence: f64,
    /// The geometric mean of that factor, kept below 1. It is the guide to a typical path, which the mean is not.
    pub memory: f64,
    beta: f64,
    slices: Vec<Slice>,
    /// The width of the noise.
    width: f64,
}

/// A law about 0, as a width times a shape.
struct Law {
    width: f64,
    shape: Table,
}

/// The deviation of the normal law with the same central 80%.
fn width_of(table: &Table) -> f64 {
    (table.beyond(0.1, true) - table.beyond(0.1, false)) / 2.563
}

impl Volatility {
    /// `unit` is the family's scale over the reference.
    pub(super) fn new(weights: Weights, noise: &Noise, unit: f64) -> Self {
        let table = noise.table();
        let end = |i: i32| table.beyond(normal_cdf(-SLICES.0 * f64::from(i.abs())), i > 0);
        let ends = Vec::from_iter((-SLICES.1..=SLICES.1).map(end));
        let slice = |pair: &[f64]| {
            let mass = table.integrate(pair[0], pair[1], |_| 1.0);
            let average =
                |of: &dyn Fn(f64) -> f64| table.integrate(pair[0], pair[1], |z| of(z - noise.level)) / mass;
            let (mean, growth) = (average(&|z| z), weights.beta + average(&|z| weights.news(unit * z, 1.0)));
            (mass > 0.0).then(|| Slice { mass, mean, variance: average(&|z| (z - mean).powi(2)), growth })
        };
        let slices: Vec<Slice> = ends.windows(2).filter_map(slice).collect();
        let mut persistence = slices.iter().map(|slice| slice.mass * slice.growth).sum();
        if weights.damping == 0.0 {
            // A heavy tail has much of its variance beyond the slices.
            let inside =
                |slice: &Slice| slice.mass * (slice.mean * slice.mean + slice.variance) * unit * unit;
            persistence += weights.either_way() * (1.0 - slices.iter().map(inside).sum::<f64>());
        }
        let memory = slices.iter().map(|slice| slice.mass * slice.growth.ln()).sum::<f64>().exp().min(0.999);
        Self { omega: weights.omega, persistence, memory, beta: weights.beta, slices, width: width_of(table) }
    }

    /// Rising squares that span those which `count` steps can lead to from `first`; and the place of that one.
    fn squares(&self, first: f64, count: usize) -> (Vec<f64>, usize) {
        let fall = self.beta.powi(count as i32);
        let least = (first * fall + self.omega * (1.0 - fall) / (1.0 - self.beta).max(1e-9))
            .max(0.01 * first.min(1.0));
        let most = 27.0 * first.max(self.omega / (1.0 - self.persistence).max(1.0 / count as f64));
        let [down, up] = [first / least, most / first].map(|ratio| ratio.ln().max(0.0));
        let step = SQUARES.0.ln().max((down + up) / (SQUARES.1 - 2.0));
        let [down, up] = [down, up].map(|reach| (reach / step - 1e-9).ceil() as i32);
        ((-down..=up.max(1)).map(|i| first * (step * f64::from(i)).exp()).collect(), down as usize)
    }

    /// For each number of steps, the law of the error over `√first`, from that square. `psi` starts with 1.
    pub(super) fn sums(&self, noise: &Noise, first: f64, psi: &[f64]) -> Vec<Arc<Table>> {
        let (squares, home) = self.squares(first, psi.len());
        let centred = |node: &Node| Node {
            x: (node.x - noise.level) / self.width,
            pdf: node.pdf * self.width,
            ..*node
        };
        let shape = Table::new(noise.table().nodes.iter().map(centred).collect());
        let law = |square: &f64| Law { width: self.width * (square / first).sqrt(), shape: shape.clone() };
        let (mut laws, points): (Vec<Law>, _) = (squares.iter().map(law).collect(), points());
        let mut sums = Vec::with_capacity(psi.len());
        for (h, &weight) in psi.iter().enumerate() {
            if h > 0 && !watch::is_over() {
                let earlier = |&square: &f64| {
                    self.earlier(&laws, &squares, square, weight * (square / first).sqrt(), &points)
                };
                let wanted = if h + 1 == psi.len() { &squares[home..=home] } else { &squares };
                laws = wanted.iter().map(earlier).collect();
            }
            let own = &laws[home.min(laws.len() - 1)];
            sums.push(Arc::new(own.shape.scaled(own.width)));
        }
        sums
    }

    /// The law from `square` of one more innovation with this `weight`, before those whose `laws` are known.
    fn earlier(&self, laws: &[Law], squares: &[f64], square: f64, weight: f64, points: &[f64]) -> Law {
        // The lower of the two squares to read for a slice, the share of the upper, and the square of the width.
        let place = |slice: &Slice| {
            let next = self.omega + square * slice.growth;
            let lower = squares.partition_point(|&own| own <= next).clamp(1, squares.len() - 1) - 1;
            let share = (next - squares[lower]) / (squares[lower + 1] - squares[lower]);
            let [low, high] = [lower, lower + 1].map(|i| laws[i].width.powi(2));
            let between = (low + share * (high - low).max(0.0)).max(low * (next / squares[lower]).min(1.0));
            // Each shape counts by its part in that, which keeps the variance linear in the square. The slice's own
            // variance joins it, and smooths over the steps between slices.
            (lower, (share * high / between).clamp(0.0, 1.0), between + weight * weight * slice.variance)
        };
        let unit = (place(&self.slices[self.slices.len() / 2]).2 + (weight * self.width).powi(2)).sqrt();
        let mut nodes = Vec::from_iter(points.iter().map(|&x| Node { x, cdf: 0.0, sf: 0.0, pdf: 0.0 }));
        for slice in &self.slices {
            let (lower, share, square) = place(slice);
            for (law, share) in laws[lower..].iter().zip([1.0 - share, share]).filter(|own| own.1 > 0.0) {
                law.shape.mix_into(
                    &mut nodes,
                    slice.mass * share,
                    weight * slice.mean / unit,
                    square.sqrt() / unit,
                );
            }
        }
        let table = Table::new(nodes);
        let width = width_of(&table).max(1e-3);
        Law { width: width * unit, shape: table.scaled(width.recip()) }
    }
}

/// Where a shape is tabulated: evenly in its bulk, and ever more thinly in its tails.
fn points() -> Vec<f64> {
    let next =
        |&x: &f64| Some(x + if x < 8.0 { 0.17 + 0.05 * x } else { 0.07 * x * (x / 3.0).ln().min(12.0) });
    let half = Vec::from_iter(std::iter::successors(Some(0.0), next).take_while(|&x| x < 1e6));
    half[1..].iter().rev().map(|x| -x).chain(half.iter().copied()).collect()
}
