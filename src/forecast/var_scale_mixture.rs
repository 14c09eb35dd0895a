//! The distribution of a weighted sum's error under a changing scale, once that scale is random.
//!
//! Given all that comes before it, a step's error is `a + σ X`: `a` from the earlier innovations and the state, and `σ X`
//! from the step's own, where `X` has variance 1. Paths with a fixed seed give `a` and `σ`, and the law is their mixture:
//!
//! ```text
//! F(x) = mean over the paths of F_X((x − a) / σ)
//! ```
//!
//! The last innovation is thus integrated, not drawn, so the tails are smooth and reach beyond the paths.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::distr::Distribution;

use super::overflow;
use super::var_errors::{VarErrors, Weights};
use crate::error::Result;
use crate::list::List;
use crate::model::VarScaling;
use crate::numeric::reduce;
use crate::numeric::table::{Node, Table};
use crate::{limits, watch};

const PATHS: usize = 20_000;
/// Paths are pooled in cells of this width in `asinh a` and in `ln σ`, with `a` in units of the step's typical error.
const CELL: f64 = 0.1;

/// `shift + deviation · X`, with its probability.
#[derive(Clone, Copy)]
struct Stratum {
    mass: f64,
    shift: f64,
    deviation: f64,
}

struct Path {
    past: Vec<f64>,
    scaling: VarScaling,
}

/// The variance of the next innovation of the sum, in its squared unit.
fn next_variance(errors: &VarErrors, weights: &Weights, scaling: &VarScaling) -> f64 {
    let (family, scales) = (errors.predictor.family_covariance(), &errors.predictor.scales);
    let row = |i: usize| weights.sum(|j| scaling.covariance(family, i, j) * scales[j]) / weights.unit;
    weights.sum(|i| row(i) * scales[i]) / weights.unit
}

/// The distribution at each step, in the sum's unit and with a mean of 0. `shape` is that of `X`.
pub(super) fn tables(
    errors: &VarErrors,
    weights: &Weights,
    scaling: &VarScaling,
    shape: &Table,
) -> Result<Vec<Arc<Table>>> {
    let predictor = &errors.predictor;
    let (process, k) = (&predictor.process, predictor.scales.len());
    let held = PATHS * k * (process.order() + 16 + k * process.equation.correlation_count());
    limits::check("the number of values in the paths of a changing scale", held, limits::SAMPLES)?;
    let mut rng = crate::seeded(0);
    let mut paths =
        (0..PATHS).map(|_| Path { past: errors.draw_state(&mut rng), scaling: scaling.clone() }).list();
    let mut tables = Vec::new();
    for step in 1..=errors.horizon {
        watch::check()?;
        let stratum = |path: &Path| Stratum {
            mass: 1.0 / PATHS as f64,
            shift: weights.sum(|i| process.lagged_sum(&path.past, i)) / weights.unit,
            deviation: next_variance(errors, weights, &path.scaling).sqrt(),
        };
        tables.push(Arc::new(mixture(paths.iter().map(stratum).list(), shape)?));
        for Path { past, scaling } in paths.iter_mut().filter(|_| step < errors.horizon) {
            let mut draw = predictor.law.sample(&mut rng);
            scaling.simulate(&mut draw, &predictor.levels);
            process.extend(past, |i| draw[i] - predictor.levels[i]);
            past.drain(..k);
        }
    }
    Ok(tables)
}

/// One stratum for each cell, with the mean and the variance of those in it.
fn pooled(strata: &[Stratum], unit: f64) -> Vec<Stratum> {
    #[derive(Default)]
    struct Sums {
        mass: f64,
        first: f64,
        second: f64,
        variance: f64,
    }
    let centre: f64 = strata.iter().map(|stratum| stratum.mass * stratum.shift).sum();
    let mut cells = BTreeMap::<[i32; 2], Sums>::new();
    for &Stratum { mass, shift, deviation } in strata {
        let shift = shift - centre;
        let sums = cells
            .entry([(shift / unit).asinh(), deviation.ln()].map(|x| (x / CELL).round() as i32))
            .or_default();
        sums.mass += mass;
        sums.first += mass * shift;
        sums.second += mass * shift * shift;
        sums.variance += mass * deviation * deviation;
    }
    let stratum = |Sums { mass, first, second, variance }| {
        let shift = first / mass;
        Stratum {
            mass,
            shift,
            deviation: (variance / mass + (second / mass - shift * shift).max(0.0)).sqrt(),
        }
    };
    cells.into_values().map(stratum).list()
}

fn mixture(strata: Vec<Stratum>, shape: &Table) -> Result<Table> {
    if !strata
        .iter()
        .all(|stratum| stratum.shift.abs() < 1e100 && (1e-100..1e100).contains(&stratum.deviation))
    {
        return Err(overflow());
    }
    let sizes =
        reduce::sorted(strata.iter().step_by(50).map(|stratum| stratum.shift.hypot(stratum.deviation)));
    let unit = reduce::quantile(&sizes, 0.5);
    let strata = pooled(&strata, unit);
    let at = |x: f64| {
        strata.iter().fold(
            Node { x, cdf: 0.0, sf: 0.0, pdf: 0.0 },
            |sum, &Stratum { mass, shift, deviation }| {
                let node = shape.at((x - shift) / deviation);
                let pdf = sum.pdf + mass * node.pdf / deviation;
                Node { x, cdf: sum.cdf + mass * node.cdf, sf: sum.sf + mass * node.sf, pdf }
            },
        )
    };
    let ends = |end: f64| strata.iter().map(move |stratum| stratum.shift + stratum.deviation * end);
    let (low, high) = (ends(shape.range().0).fold(0.0, f64::min), ends(shape.range().1).fold(0.0, f64::max));
    let outwards = |reach: f64| {
        std::iter::successors(Some(0.5 * unit), |x| Some(3.0 * x))
            .take_while(move |&x| x < reach)
            .chain([reach])
    };
    let mut seeds = outwards(-low).map(|x| at(-x)).list();
    seeds.reverse();
    seeds.extend([0.0].into_iter().chain(outwards(high)).map(at));
    Ok(Table::refine(&seeds, |_, _, x| at(x)))
}
