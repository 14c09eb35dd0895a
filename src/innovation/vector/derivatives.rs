//! Derivatives of a vector family's log-density, row by row.

use crate::innovation::{AnyMultivariate, Innovation};
use crate::list::List;
use ndarray::{Array2, Array3, ArrayView2};

use super::Multivariate;
use crate::innovation::{AnyUnivariate, Parameter, Units, Univariate};

/// The relative size of a step.
const STEP: f64 = 1e-4;

/// How far to differentiate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Depth {
    Value,
    Second,
}

/// The variables are the `K` components, then the `m` parameters.
#[derive(Debug)]
pub struct Derivatives {
    /// The sum of the log-densities.
    pub(crate) value: f64,
    /// `n × (K + m)`.
    pub(crate) first: Array2<f64>,
    /// `n × K × (K + m)`: each row's second derivatives, with at least one in a component.
    pub(crate) mixed: Array3<f64>,
    /// `m × m`, summed over the rows.
    pub(crate) among_parameters: Array2<f64>,
}

impl Derivatives {
    /// With no rows if only the value is wanted.
    pub(super) fn zeros(n: usize, k: usize, m: usize, depth: Depth) -> Self {
        let n = if depth == Depth::Value { 0 } else { n };
        Self {
            value: 0.0,
            first: Array2::zeros((n, k + m)),
            mixed: Array3::zeros((n, k, k + m)),
            among_parameters: Array2::zeros((m, m)),
        }
    }

    /// Adds to the second derivative in the variables `a` and `b`, and in `b` and `a`.
    pub(super) fn add(&mut self, t: usize, a: usize, b: usize, term: f64) {
        let k = self.mixed.dim().1;
        for (a, b) in [(a, b), (b, a)].into_iter().take(if a == b { 1 } else { 2 }) {
            if a < k {
                self.mixed[(t, a, b)] += term;
            } else if b >= k {
                self.among_parameters[(a - k, b - k)] += term;
            }
        }
    }
}

/// A step for each value of one component, which stays inside the support.
pub(super) fn component_steps(margin: &AnyUnivariate, values: impl Iterator<Item = f64>) -> Vec<f64> {
    let ((lower, upper), (centre, spread)) = (margin.support(), margin.bulk());
    values.map(|x| STEP * (spread + (x - centre).abs()).min(x - lower).min(upper - x)).collect()
}

/// A step for a parameter. `finest` is the least step of any component, which bounds that of a
/// location, since it moves the support's edge.
pub(super) fn parameter_step(parameter: &Parameter, finest: f64) -> f64 {
    let (value, (lower, upper)) = (parameter.value(), parameter.bounds());
    match parameter.units() {
        Units::Location => (30.0 * finest).min(STEP),
        Units::Power(_) => STEP * value,
        _ if lower > 0.0 => STEP * value,
        _ if upper < 1.0 && lower > -1.0 => {
            STEP * (1.0 - value.abs()).sqrt().min(100.0 * (1.0 - value.abs()))
        }
        _ => STEP * value.abs().max(1.0),
    }
}

/// Central differences of a function with one result for each row, in units of the steps.
///
/// `f` gets the number of steps to move each variable by. Where it fails on one side, as it does at
/// the end of a parameter's range, the differences are taken about a point one step further in.
pub(super) struct Differences {
    pub value: Vec<f64>,
    pub first: Vec<Vec<f64>>,
    /// `second[a][b]`, for `b ≤ a`.
    pub second: Vec<Vec<Vec<f64>>>,
}

impl Differences {
    pub(super) fn of(
        variables: usize,
        f: impl Fn(&[f64]) -> Option<Vec<f64>>,
        is_valid: impl Fn(&[f64]) -> bool,
    ) -> Option<Self> {
        let along = |from: &[f64], moved: &[usize], sign: f64| {
            let mut at = from.to_vec();
            moved.iter().for_each(|&i| at[i] += sign);
            at
        };
        let origin = vec![0.0; variables];
        let inward = |i: usize| {
            f64::from(!is_valid(&along(&origin, &[i], -1.0)))
                - f64::from(!is_valid(&along(&origin, &[i], 1.0)))
        };
        let centre: Vec<f64> = (0..variables).map(inward).list();
        let middle = f(&centre)?;
        let value = if centre == origin { middle.clone() } else { f(&origin)? };
        let both_ways = |moved: &[usize]| {
            let (up, down) = (f(&along(&centre, moved, 1.0))?, f(&along(&centre, moved, -1.0))?);
            Some(
                (0..middle.len())
                    .map(|t| (0.5 * (up[t] - down[t]), (up[t] - middle[t]) + (down[t] - middle[t])))
                    .unzip(),
            )
        };
        let (mut first, bends): (Vec<Vec<f64>>, Vec<Vec<f64>>) =
            (0..variables).map(|a| both_ways(&[a])).collect::<Option<_>>()?;
        let mut second = Vec::new();
        for a in 0..variables {
            let cross = |b: usize| {
                let (_, both): (Vec<f64>, Vec<f64>) = both_ways(&[a, b])?;
                Some((0..middle.len()).map(|t| 0.5 * (both[t] - bends[a][t] - bends[b][t])).collect())
            };
            second
                .push((0..a).map(cross).chain([Some(bends[a].clone())]).collect::<Option<Vec<Vec<f64>>>>()?);
        }
        for (a, row) in first.iter_mut().enumerate() {
            (0..variables).filter(|&b| centre[b] != 0.0).for_each(|b| {
                crate::numeric::reduce::add_scaled(row, -centre[b], &second[a.max(b)][a.min(b)])
            });
        }
        Some(Self { value, first, second })
    }
}

/// The default: differences of `ln_pdf` in every variable.
pub(super) fn by_differences(
    law: &impl Multivariate,
    rows: ArrayView2<'_, f64>,
    depth: Depth,
) -> Derivatives {
    differenced(&AnyMultivariate::new(law.clone()), rows, depth)
}

fn differenced(law: &AnyMultivariate, rows: ArrayView2<'_, f64>, depth: Depth) -> Derivatives {
    let ((n, k), parameters) = (rows.dim(), law.parameters());
    let mut out = Derivatives::zeros(n, k, parameters.len(), depth);
    if depth == Depth::Value {
        out.value = rows.rows().into_iter().map(|row| law.ln_pdf(&row.to_vec())).sum();
        return out;
    }
    let steps_by_component: Vec<Vec<f64>> = law
        .margins()
        .iter()
        .zip(rows.columns())
        .map(|(margin, x)| component_steps(margin, x.iter().copied()))
        .list();
    let finest = steps_by_component.iter().flatten().copied().fold(f64::INFINITY, f64::min);
    let steps: Vec<f64> = parameters.iter().map(|parameter| parameter_step(parameter, finest)).list();
    let moved = |by: &[f64]| {
        law.with_values(
            &(0..steps.len()).map(|i| parameters[i].value() + by[k + i] * steps[i]).collect::<Vec<_>>(),
        )
    };
    let densities = |by: &[f64]| {
        let (law, mut row) = (moved(by).ok()?, vec![0.0; k]);
        let density = |t: usize| {
            (0..k).for_each(|i| row[i] = rows[(t, i)] + by[i] * steps_by_component[i][t]);
            law.ln_pdf(&row)
        };
        Some((0..n).map(density).collect())
    };
    let variables = k + steps.len();
    let Some(differences) = Differences::of(variables, densities, |by| moved(by).is_ok()) else {
        return Derivatives { value: f64::NAN, ..out };
    };
    out.value = differences.value.iter().sum();
    for t in 0..n {
        let step = |a: usize| if a < k { steps_by_component[a][t] } else { steps[a - k] };
        for a in 0..variables {
            out.first[(t, a)] = differences.first[a][t] / step(a);
            (0..=a).for_each(|b| out.add(t, a, b, differences.second[a][b][t] / (step(a) * step(b))));
        }
    }
    out
}
