//! Nondegenerate maxima beside a singularity of the likelihood.
//!
//! Under a density with a cusp, the likelihood has a local maximum at each *corner*: a point at which as many distinct
//! residuals are 0 as there are coordinates that move them, like a basic solution in least absolute deviations. Tied
//! data add a singularity, where the likelihood is unbounded. A smoothed ascent runs into it past all the corners,
//! which are too narrow to show in the smoothed likelihood.

use super::maximum::LocalMaximum;
use super::objective::LogLikelihoodFunction;
use crate::fit::Stop;
use crate::numeric::newton::{NewtonAscent, TOLERANCE};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::taylor;

/// The bandwidth at which a smoothed cusp counts as exact.
pub(super) const FINAL_BANDWIDTH: f64 = 1e-9;
/// The line from a start to a singularity is cut into this many parts.
const GRID: i32 = 60;
/// The limit on the Newton steps in each run at a corner.
const MAX_STEPS: usize = 30;

/// The highest nondegenerate maximum among the corners near the line from `start` to `singularity`.
pub(super) fn highest_between(
    objective: &mut LogLikelihoodFunction<'_>,
    start: &[f64],
    singularity: &[f64],
) -> Option<LocalMaximum> {
    let along = |share: f64| start.iter().zip(singularity).map(|(a, b)| a + share * (b - a)).collect();
    let maximum = (1..GRID)
        .filter_map(|i| nearest(objective, along(f64::from(i) / f64::from(GRID))))
        .max_by(|a, b| a.log_likelihood().total_cmp(&b.log_likelihood()))?;
    Some(LocalMaximum { beside_singularity: true, ..maximum })
}

/// The corner near `x`, if it is a nondegenerate maximum inside the box.
pub(super) fn nearest(objective: &mut LogLikelihoodFunction<'_>, x: Vec<f64>) -> Option<LocalMaximum> {
    let bounds = &objective.reparameterisation.bounds;
    let x = project_onto_corner(objective, x)?;
    objective.likelihood.bandwidth = FINAL_BANDWIDTH;
    // The family's parameters are fitted with the corner held, and only then is everything released.
    let mut held = bounds.clone();
    (0..objective.reparameterisation.mean_coordinates())
        .for_each(|i| (held[i].lower, held[i].upper) = (x[i], x[i]));
    let mut newton = NewtonAscent::begin(objective, &held, x)?;
    newton.run(objective, &held, TOLERANCE, MAX_STEPS, |_| false)?;
    newton.compute_step(bounds);
    let stop = newton.run(objective, bounds, TOLERANCE, MAX_STEPS, |_| false)?;
    let inside = bounds.iter().zip(&newton.x).all(|(range, &x)| !range.is_on_bound(x));
    LocalMaximum::new(objective, newton, stop)
        .filter(|maximum| inside && maximum.is_nondegenerate() && maximum.stop == Stop::Converged)
}

/// Moves `x` to a corner nearby, one residual at a time. Linearised, residual `t` is 0 on a hyperplane with normal
/// `g_t = ∂r_t/∂x`. Each step projects `x` onto the nearest of those, and the other normals onto that hyperplane:
///
/// ```text
/// s = argmin |r_t| / ‖g_t‖,   x ← x − r_s g_s / ‖g_s‖²,   g_t ← g_t − (g_t′ g_s) g_s / ‖g_s‖²
/// ```
fn project_onto_corner(objective: &mut LogLikelihoodFunction<'_>, mut x: Vec<f64>) -> Option<Vec<f64>> {
    let reparameterisation = objective.reparameterisation;
    let moving = reparameterisation.mean_coordinates();
    let mut residuals = |x: &[f64]| {
        let point = reparameterisation.point(x)?;
        let level = point.shift * point.ln_scale.exp();
        let residuals = objective.likelihood.residual_pass.collect(&point.coefficients, point.intercept);
        Some(residuals.iter().map(|r| r + level).collect::<Vec<_>>())
    };
    let mut values = residuals(&x)?;
    let jacobian = taylor::derivatives(|head| residuals(&[head, &x[moving..]].concat()), &x[..moving], 1e-4)?;
    let mut normals: Vec<Vec<f64>> =
        (0..values.len()).map(|t| (0..moving).map(|i| jacobian[i * values.len() + t]).collect()).collect();
    for _ in 0..moving {
        let distance = |t: usize| values[t].abs() / dot(&normals[t], &normals[t]).sqrt();
        let nearest = (0..normals.len())
            .filter(|&t| dot(&normals[t], &normals[t]) > 1e-12)
            .min_by(|&s, &t| distance(s).total_cmp(&distance(t)))?;
        let normal = normals[nearest].clone();
        let length = -values[nearest] / dot(&normal, &normal);
        add_scaled(&mut x, length, &normal);
        // Later moves must leave this residual at 0, so they lose its direction.
        for (value, row) in values.iter_mut().zip(&mut normals) {
            let along = dot(row, &normal);
            *value += length * along;
            add_scaled(row, -along / dot(&normal, &normal), &normal);
        }
    }
    Some(x)
}
