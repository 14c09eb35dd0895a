//! A running summary of a series, for the combiner.

/// The values over which a running mean forgets.
const MEMORY: f64 = 500.0;

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Profile {
    /// The values so far, and the gaps since the first.
    pub values: usize,
    pub gaps: usize,
    /// The positions since the last value, and the values since one was last above the least.
    pub trailing_gaps: usize,
    pub since_above_least: usize,
    pub last: f64,
    pub least: f64,
    pub greatest: f64,
    /// The rest are running means.
    pub mean: f64,
    pub absolute_deviation: f64,
    pub absolute_change: f64,
    pub change: f64,
    /// Of whether a value is the least so far, whether it is the greatest, and whether it equals the one before.
    pub at_least: f64,
    pub at_greatest: f64,
    pub tied: f64,
}

impl Profile {
    pub(super) fn of(values: &[f64]) -> Self {
        let mut profile = Self::default();
        values.iter().for_each(|&y| profile.push(y));
        profile
    }

    pub(super) fn push(&mut self, y: f64) {
        if y.is_nan() {
            self.gaps += usize::from(self.values > 0);
            self.trailing_gaps += 1;
            return;
        }
        self.values += 1;
        self.trailing_gaps = 0;
        if self.values == 1 {
            *self = Self { last: y, least: y, greatest: y, mean: y, ..*self };
            return;
        }
        let changes = ((self.values - 1) as f64).min(MEMORY);
        let average = |mean: &mut f64, term: f64| *mean += (term - *mean) / changes;
        average(&mut self.absolute_deviation, (y - self.mean).abs());
        average(&mut self.absolute_change, (y - self.last).abs());
        average(&mut self.change, y - self.last);
        average(&mut self.at_least, f64::from(y == self.least));
        average(&mut self.at_greatest, f64::from(y == self.greatest));
        average(&mut self.tied, f64::from(y == self.last));
        self.mean += (y - self.mean) / (changes + 1.0);
        (self.last, self.least, self.greatest) = (y, self.least.min(y), self.greatest.max(y));
        self.since_above_least = if y > self.least { 0 } else { self.since_above_least + 1 };
    }

    /// A size that is usual for the series, and above 0.
    pub(super) fn unit(&self) -> f64 {
        [self.absolute_change, self.mean.abs()].into_iter().find(|&size| size > 1e-300).unwrap_or(1.0)
    }
}
