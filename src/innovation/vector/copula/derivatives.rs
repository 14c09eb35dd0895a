//! The copula's derivatives. Each margin is differenced on its own, and the link between them has
//! closed forms, so the work grows with the number of margins and not with its square.

use ndarray::ArrayView2;

use super::{GaussianCopula, Margin};
use crate::innovation::vector::derivatives::{Differences, component_steps, parameter_step};
use crate::innovation::vector::{Derivatives, pairs};
use crate::innovation::{Innovation, Univariate};
use crate::list::List;

/// One margin's log-densities, then its scores, differenced in its component and its parameters.
struct Expanded {
    differences: Differences,
    steps_in_x: Vec<f64>,
    steps: Vec<f64>,
    /// Its component's and its parameters' places among all the variables.
    variables: Vec<usize>,
}

impl Expanded {
    fn new(margin: &Margin, x: &[f64], variables: Vec<usize>) -> Option<Self> {
        let (steps_in_x, parameters) =
            (component_steps(&margin.law, x.iter().copied()), margin.law.parameters());
        let finest = steps_in_x.iter().copied().fold(f64::INFINITY, f64::min);
        let steps: Vec<f64> = parameters.iter().map(|parameter| parameter_step(parameter, finest)).list();
        let moved = |by: &[f64]| {
            margin.law.with_values(
                &(0..steps.len()).map(|i| parameters[i].value() + by[1 + i] * steps[i]).collect::<Vec<_>>(),
            )
        };
        let results = |by: &[f64]| {
            let mut moved = Margin::new(moved(by).ok()?);
            // Only a change of shape needs a new table.
            if moved.noise.law.values() == margin.noise.law.values() {
                moved.noise = margin.noise.clone();
            }
            let x = || x.iter().zip(&steps_in_x).map(|(x, step)| x + by[0] * step);
            Some(x().map(|x| moved.law.ln_pdf(x)).chain(x().map(|x| moved.score(x))).collect())
        };
        Some(Self {
            differences: Differences::of(variables.len(), results, |by| moved(by).is_ok())?,
            steps_in_x,
            steps,
            variables,
        })
    }

    fn step(&self, t: usize, a: usize) -> f64 {
        if a == 0 { self.steps_in_x[t] } else { self.steps[a - 1] }
    }
}

pub(super) fn expand<F: Univariate>(law: &GaussianCopula<F>, rows: ArrayView2<'_, f64>) -> Derivatives {
    let (n, k) = rows.dim();
    let mut out = Derivatives::zeros(n, k, law.parameters().len(), crate::innovation::Depth::Second);
    let (mut margins, mut next) = (Vec::new(), k);
    for (i, margin) in law.margins.iter().enumerate() {
        let parameter_indices = next..next + margin.law.parameters().len();
        next = parameter_indices.end;
        let Some(expanded) =
            Expanded::new(margin, &rows.column(i).to_vec(), [i].into_iter().chain(parameter_indices).list())
        else {
            return Derivatives { value: f64::NAN, ..out };
        };
        margins.push(expanded);
    }
    let precision = |i: usize, j: usize| law.correlation.precision[i * k + j];
    let correlations = || (next..).zip(pairs(k));
    let mut products = vec![0.0; k * k];
    for t in 0..n {
        let scores: Vec<f64> = margins.iter().map(|margin| margin.differences.value[n + t]).collect();
        let u = law.correlation.weigh(&scores);
        out.value +=
            law.ln_link(&scores) + margins.iter().map(|margin| margin.differences.value[t]).sum::<f64>();
        // Each variable of a margin, with that margin and the slope of its score.
        let mut slopes = Vec::new();
        for (i, margin) in margins.iter().enumerate() {
            let (pull, Differences { first, second, .. }) = (scores[i] - u[i], &margin.differences);
            for (a, &variable) in margin.variables.iter().enumerate() {
                out.first[(t, variable)] = (first[a][t] + pull * first[a][n + t]) / margin.step(t, a);
                for (b, &other) in margin.variables[..=a].iter().enumerate() {
                    out.add(
                        t,
                        variable,
                        other,
                        (second[a][b][t] + pull * second[a][b][n + t])
                            / (margin.step(t, a) * margin.step(t, b)),
                    );
                }
                slopes.push((variable, i, first[a][n + t] / margin.step(t, a)));
            }
        }
        for (at, &(variable, i, slope)) in slopes.iter().enumerate() {
            for &(other, j, other_slope) in &slopes[..=at] {
                out.add(t, variable, other, (f64::from(i == j) - precision(i, j)) * slope * other_slope);
            }
            for (rho, (a, b)) in correlations() {
                out.add(t, variable, rho, (precision(i, a) * u[b] + precision(i, b) * u[a]) * slope);
            }
        }
        correlations().for_each(|(rho, (a, b))| out.first[(t, rho)] = u[a] * u[b] - precision(a, b));
        (0..k * k).for_each(|ij| products[ij] += u[ij / k] * u[ij % k]);
    }
    for (rho, (a, b)) in correlations() {
        for (other, (c, d)) in correlations() {
            let half = |c: usize, d: usize| {
                precision(a, c) * (n as f64 * precision(b, d) - products[b * k + d])
                    - precision(b, c) * products[a * k + d]
            };
            out.among_parameters[(rho - k, other - k)] = half(c, d) + half(d, c);
        }
    }
    out
}
