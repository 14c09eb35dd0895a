//! A slump or a surge that began at once, and after which the series came back to the line that it had been on.
//!
//! With `σ` the deviation about that line before the start, the end is the one that minimises
//!
//! ```text
//! Σ (errors outside it, about one line)² / σ²  +  COST · its length
//! ```

use std::ops::Range;

use crate::innovation::Normal;
use crate::list::List;
use crate::model::{Arma, Series, Transform};
use crate::numeric::reduce;
use crate::select::search::plan::{CalendarSlopes, quick_estimator};
use crate::select::search::seasons::{self, HalfLife};
use crate::select::survey::{LONGEST_OUTLIER, OUTLYING};
use crate::select::{Finding, Survey};

/// The fewest values before one and after it, the most that are read before it, and the most from its start on.
const BEFORE: Range<usize> = 18..120;
const AFTER: usize = 6;
const LONGEST: usize = 300;
const COST: f64 = 4.0;
/// The most mean square of the errors after it, over that before; and the most autocorrelation before. A series that
/// wanders has no line to come back to.
const MAX_GROWTH: f64 = 2.5;
const MAX_CORRELATION: f64 = 0.75;

/// `x` about the line through its values outside `left_out`.
fn errors(x: &[f64], left_out: Range<usize>) -> Vec<f64> {
    let mut kept = x.to_vec();
    kept[left_out].fill(f64::NAN);
    let (level, slope) = reduce::line(&kept);
    x.iter().enumerate().map(|(t, x)| x - level - slope * t as f64).collect()
}

fn mean_square(x: &[f64]) -> f64 {
    reduce::autocovariances(x, 0.0, 0)[0]
}

/// The end of the one that begins at `start` in `x`, which has no season; and whether it is clear.
fn end(x: &[f64], start: usize) -> Option<(usize, bool)> {
    let before = reduce::autocovariances(&errors(&x[..start], 0..0), 0.0, 1);
    let cost = |end: usize| {
        let errors = errors(x, start..end);
        let outside = errors[..start].iter().chain(&errors[end..]).filter(|error| !error.is_nan());
        outside.map(|error| error * error).sum::<f64>() / before[0] + COST * (end - start) as f64
    };
    let costs = (start + 1..=x.len()).map(|end| (end, cost(end)));
    let (end, _) = costs.min_by(|a, b| a.1.total_cmp(&b.1))?;
    let errors = errors(x, start..end);
    let is_clear = end > start + LONGEST_OUTLIER
        && errors[end..].iter().filter(|error| !error.is_nan()).count() >= AFTER
        && mean_square(&errors[end..]) < MAX_GROWTH * before[0]
        && mean_square(&errors[start..end]) > OUTLYING.powi(2) * before[0]
        && before[1] < MAX_CORRELATION * before[0];
    Some((end, is_clear))
}

/// The one that begins at the first of the outliers and steps that were `found`, if one does.
pub(super) fn find(survey: &Survey, series: &Series, found: &[(Finding, f64)]) -> Option<Range<usize>> {
    let span = series.observed();
    let starts = found.iter().filter_map(|(finding, _)| finding.start());
    let start =
        starts.filter(|&start| start >= span.start + BEFORE.start && start + LONGEST >= span.end).min()?;
    let first = span.start.max(start.saturating_sub(BEFORE.end));
    let slopes = CalendarSlopes::of(survey, series);
    let on_scale = |transform: Transform| {
        series.check(&transform).ok()?;
        // The first shape has seen none of it, and the second only what follows it.
        let mut found = (span.end, false);
        for _ in 0..2 {
            let mut outside = series.values().to_vec();
            outside[start..found.0].fill(f64::NAN);
            let outside = series.with_values(outside);
            let shape = seasons::shape(survey, &outside, transform, HalfLife::Estimated);
            let times = 0..series.values().len();
            let columns =
                survey.regressors(&series.regressors, shape.as_deref(), usize::MAX, times.clone()).ok()?;
            let columns = columns.column("(time)", times.map(|t| t as f64));
            let estimator = slopes.fix(quick_estimator(shape.is_some()), transform);
            let fit = estimator
                .fit::<Normal>(&Arma::new(0, 0).transform(transform), outside.regressors(columns.clone()))
                .ok()?;
            let error =
                |t: usize| transform.apply(series.values()[t]) - fit.process().regression(columns.row(t));
            let x = (first..span.end).map(error).list();
            found = end(&reduce::to_unit_range(&x).0, start - first)
                .map(|(end, is_clear)| (first + end, is_clear))?;
        }
        found.1.then_some(start..found.0)
    };
    on_scale(Transform::LOG).or_else(|| on_scale(Transform::NONE))
}
