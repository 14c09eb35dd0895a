//! A rising, piecewise linear map from a model's quantiles to calibrated ones.

use std::sync::Arc;

pub(crate) const KNOTS: usize = 7;
/// The index of the knot at the median.
pub(crate) const MEDIAN: usize = KNOTS / 2;

/// Straight between its knots. Past the outermost, it continues the line from the median.
#[derive(Clone, Debug)]
pub(crate) struct QuantileMap {
    /// The calibrated median. The map's values count from there.
    pub(super) median: f64,
    knots: Arc<Knots>,
}

#[derive(Debug)]
struct Knots {
    from: [f64; KNOTS],
    to: [f64; KNOTS],
}

impl QuantileMap {
    /// `None` if it would change nothing, or unless both sets of quantiles rise strictly.
    pub(crate) fn new(from: [f64; KNOTS], to: [f64; KNOTS]) -> Option<Self> {
        let rises =
            |x: &[f64; KNOTS]| x.windows(2).all(|pair| pair[1] - pair[0] > 1e-9 * (x[KNOTS - 1] - x[0]));
        let median = to[MEDIAN];
        (to != from && rises(&from) && rises(&to))
            .then(|| Self { median, knots: Arc::new(Knots { from, to: to.map(|x| x - median) }) })
    }

    pub(super) fn apply(&self, x: f64) -> f64 {
        Segment::holding(x, &self.knots.from, &self.knots.to).at(x)
    }

    pub(super) fn derivative(&self, x: f64) -> f64 {
        Segment::holding(x, &self.knots.from, &self.knots.to).slope
    }

    pub(super) fn invert(&self, y: f64) -> f64 {
        Segment::holding(y, &self.knots.to, &self.knots.from).at(y)
    }
}

/// The line through `(x, y)` with this slope.
struct Segment {
    x: f64,
    y: f64,
    slope: f64,
}

impl Segment {
    fn holding(x: f64, from: &[f64; KNOTS], to: &[f64; KNOTS]) -> Self {
        let (a, b) = match from.partition_point(|&knot| knot <= x) {
            0 => (0, MEDIAN),
            KNOTS => (KNOTS - 1, MEDIAN),
            next => (next - 1, next),
        };
        Self { x: from[a], y: to[a], slope: (to[b] - to[a]) / (from[b] - from[a]) }
    }

    fn at(&self, x: f64) -> f64 {
        self.y + self.slope * (x - self.x)
    }
}
