//! Proper modes on the slope up to a spike.
//!
//! With a cusp, the likelihood has a mode at each corner: a point where as many distinct residuals
//! are 0 as there are coordinates to move them. Tied data add a spike, and a smoothed climb runs up
//! to it past all the corners, which are too narrow to notice.

use super::{Peak, Surface};
use crate::fit::Stop;
use crate::numeric::newton::{Climb, TOLERANCE};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::taylor;

/// The smoothing at which a cusp counts as the real thing.
pub(super) const SHARP: f64 = 1e-9;

/// The highest proper mode among the corners near the line from `start` to `spike`.
pub(super) fn highest(surface: &mut Surface<'_>, start: &[f64], spike: &[f64]) -> Option<Peak> {
    let along = |share: f64| start.iter().zip(spike).map(|(a, b)| a + share * (b - a)).collect();
    let peak = (1..60)
        .filter_map(|i| nearest(surface, along(f64::from(i) / 60.0)))
        .max_by(|a, b| a.at.value.total_cmp(&b.at.value))?;
    Some(Peak { below_spike: true, ..peak })
}

/// The corner near `x`, if it is a proper mode.
pub(super) fn nearest(surface: &mut Surface<'_>, x: Vec<f64>) -> Option<Peak> {
    let (axes, x) = (&surface.chart.axes, snap(surface, x)?);
    surface.likelihood.smoothing = SHARP;
    // The family must suit the corner before the corner is tested.
    let mut held = axes.clone();
    (0..surface.chart.linear_coordinates()).for_each(|i| (held[i].lower, held[i].upper) = (x[i], x[i]));
    let mut climb = Climb::begin(surface, &held, x)?;
    climb.run(surface, &held, TOLERANCE, 30, |_| false)?;
    climb.plan(axes);
    let stop = climb.run(surface, axes, TOLERANCE, 30, |_| false)?;
    let inside = axes.iter().zip(&climb.x).all(|(axis, &x)| !axis.holds(x));
    Peak::new(surface, climb, stop).filter(|peak| inside && peak.is_proper() && peak.stop == Stop::Converged)
}

/// Moves `x` to a corner nearby, by zeroing the least residual that it can, one after another.
fn snap(surface: &mut Surface<'_>, mut x: Vec<f64>) -> Option<Vec<f64>> {
    let (chart, moving) = (surface.chart, surface.chart.linear_coordinates());
    let mut residuals = |x: &[f64]| {
        let point = chart.point(x)?;
        let level = point.shift * point.ln_scale.exp();
        Some(
            surface
                .likelihood
                .sweep
                .collect(&point.coefficients, point.intercept)
                .iter()
                .map(|r| r + level)
                .collect::<Vec<_>>(),
        )
    };
    let mut values = residuals(&x)?;
    let slopes = taylor::derivatives(|head| residuals(&[head, &x[moving..]].concat()), &x[..moving], 1e-4)?;
    let mut rows: Vec<Vec<f64>> =
        (0..values.len()).map(|t| (0..moving).map(|i| slopes[i * values.len() + t]).collect()).collect();
    for _ in 0..moving {
        let distance = |t: usize| values[t].abs() / dot(&rows[t], &rows[t]).sqrt();
        let nearest = (0..rows.len())
            .filter(|&t| dot(&rows[t], &rows[t]) > 1e-12)
            .min_by(|&s, &t| distance(s).total_cmp(&distance(t)))?;
        let normal = rows[nearest].clone();
        let length = -values[nearest] / dot(&normal, &normal);
        add_scaled(&mut x, length, &normal);
        // Later moves must leave this residual at 0, so they lose its direction.
        for (value, row) in values.iter_mut().zip(&mut rows) {
            let along = dot(row, &normal);
            *value += length * along;
            add_scaled(row, -along / dot(&normal, &normal), &normal);
        }
    }
    Some(x)
}
