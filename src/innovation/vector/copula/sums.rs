//! The law of a weighted sum of a copula's margins.
//!
//! Given the scores of all the other margins, the widest has a known law, so the CDF of the sum is an
//! average of normal CDFs over those scores. With two margins that is a quadrature in one variable,
//! right to about 1e-4 in probability; with more it runs over a low-discrepancy set, right to about 1e-3.

use super::margin::{Margin, score_of};
use crate::innovation::Univariate;
use crate::innovation::vector::{Correlation, Parts, Projection};
use crate::list::List;
use crate::numeric::linalg::Cholesky;
use crate::numeric::order;
use crate::numeric::reduce::dot;
use crate::numeric::special::{normal_cdf, normal_ln_pdf, normal_quantile};
use crate::numeric::table::{Node, Table};

/// Standard normal points in `dimension` variables, with weights that add up to 1.
fn points(dimension: usize) -> Vec<(f64, Vec<f64>)> {
    let mut points: Vec<(f64, Vec<f64>)> = if dimension == 1 {
        (-150..=150).map(|i| 0.05 * f64::from(i)).map(|z| (normal_ln_pdf(z).exp(), vec![z])).collect()
    } else {
        // A Kronecker sequence on the roots of the primes, mirrored, and spread to reach the tails.
        let primes = (2u32..).filter(|n| (2..*n).all(|d| n % d != 0));
        let strides: Vec<f64> = primes.take(dimension).map(|prime| f64::from(prime).sqrt().fract()).list();
        let spread = 1.0 + 0.8 / dimension as f64;
        let point = |i: u32| {
            let z = |stride: &f64| normal_quantile((0.5 + f64::from(i / 2) * stride).fract().max(1e-9));
            let z: Vec<f64> = strides
                .iter()
                .map(|stride| if i.is_multiple_of(2) { spread } else { -spread } * z(stride))
                .list();
            ((-0.5 * dot(&z, &z) * (1.0 - spread.powi(-2))).exp(), z)
        };
        (2..4098).map(point).list()
    };
    let total: f64 = points.iter().map(|point| point.0).sum();
    points.iter_mut().for_each(|point| point.0 /= total);
    points
}

pub(super) fn project(margins: &[Margin], correlation: &Correlation, weights: &[f64]) -> Projection {
    let shift = margins.iter().zip(weights).map(|(margin, weight)| weight * margin.location).sum();
    let width = |i: usize| (weights[i] * margins[i].scale).abs() * margins[i].noise.law.bulk().1;
    let mut order: Vec<usize> = (0..margins.len()).filter(|&i| weights[i] != 0.0).list();
    order::sort(&mut order, |&i| -width(i));
    order.rotate_left(1);
    let (last, widest) = (order.len() - 1, order[order.len() - 1]);
    // The sum is in units of the widest term, which then has weight 1.
    let factor = weights[widest] * margins[widest].scale;
    let root = Cholesky::from_fn(order.len(), |a, b| correlation.matrix[(order[a], order[b])])
        .unwrap_or_else(|| correlation.factor.clone());
    let at_score =
        |i: usize, score: f64| margins[i].noise.table().beyond(normal_cdf(-score.abs()), score > 0.0);
    // For each point: its weight, the sum of the other terms, and the mean of the widest one's score.
    let given = |(weight, z): (f64, Vec<f64>)| {
        let score = |a: usize| (0..last.min(a + 1)).map(|b| root.lower(a, b) * z[b]).sum::<f64>();
        let rest = order[..last]
            .iter()
            .enumerate()
            .map(|(a, &i)| weights[i] * margins[i].scale / factor * at_score(i, score(a)));
        (weight, rest.sum(), score(last))
    };
    let given: Vec<(f64, f64, f64)> = points(last).into_iter().map(given).collect();
    let (table, deviation) = (margins[widest].noise.table(), root.lower(last, last));
    let node = |x: f64| {
        let mut node = Node { x, cdf: 0.0, sf: 0.0, pdf: 0.0 };
        for &(weight, rest, centre) in &given {
            let widest_at_x = table.at(x - rest);
            let score = score_of([widest_at_x.cdf, widest_at_x.sf]);
            let z = (score - centre) / deviation;
            let tail = normal_cdf(-z.abs());
            node.cdf += weight * if z < 0.0 { tail } else { 1.0 - tail };
            node.sf += weight * if z < 0.0 { 1.0 - tail } else { tail };
            node.pdf += if widest_at_x.pdf > 0.0 {
                weight * widest_at_x.pdf * (0.5 * (score * score - z * z)).exp() / deviation
            } else {
                0.0
            };
        }
        node
    };
    // Nodes go at quantiles of a rough version of the sum, whose last score takes a few fixed values.
    let mut rough: Vec<(f64, f64)> = Vec::new();
    for (i, &(weight, rest, centre)) in given.iter().enumerate() {
        let spread = (-6..=6).map(|j| 1.1 * (f64::from(j) + (i as f64 * 0.618).fract() - 0.5));
        rough.extend(spread.map(|z| {
            (rest + at_score(widest, centre + deviation * z), 1.1 * weight * normal_ln_pdf(z).exp())
        }));
    }
    order::sort(&mut rough, |&(x, _)| x);
    let (mut xs, mut mass, mut level) = (vec![rough[0].0], 0.0, -5.4);
    for &(x, weight) in &rough {
        mass += weight;
        if level < 5.5 && mass > normal_cdf(level) && x > xs[xs.len() - 1] {
            xs.push(x);
            level += 0.18;
        }
    }
    xs.push(rough[rough.len() - 1].0.next_up());
    Projection { shift, parts: Parts::Tabulated(factor, Table::new(xs.into_iter().map(node).collect())) }
}
