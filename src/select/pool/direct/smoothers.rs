//! What a direct forecast knows of the past: a few seasonal means, and their smoothed errors. With `p` the period of a mean `s`:
//!
//! ```text
//! s[t + p] = s[t] + gain · (z[t] − s[t])          e[t] = e[t − 1] + gain · (z[t] − s[t] − e[t − 1])
//! ```

use crate::list::List;

/// The gains of the means of the shortest season, and of those of each longer one.
const OF_SHORTEST: [f64; 3] = [1.0, 0.3, 0.05];
const OF_LONGER: [f64; 2] = [1.0, 0.15];
/// The values that stand in for the shortest season, if there is none or it is longer than this.
const STRETCH: (usize, usize) = (7, 300);
/// The most that one error counts for in a scale, over their mean.
const MAX_SIZE: f64 = 6.0;
/// The least scale, over half the range of the series.
const LEAST_SIZE: f64 = 1e-4;

/// A discounted mean at each place in a season. It is a plain mean until its gain is the larger.
#[derive(Clone, Debug)]
struct SeasonalMean {
    gain: f64,
    means: Vec<f64>,
}

impl SeasonalMean {
    fn new(period: usize, gain: f64) -> Self {
        Self { gain, means: vec![0.0; period] }
    }

    fn place(&self, time: usize) -> usize {
        if self.means.len() > 1 { time % self.means.len() } else { 0 }
    }

    fn at(&self, time: usize) -> f64 {
        self.means[self.place(time)]
    }

    /// Gives the error that it made, which is 0 in its first season.
    fn take(&mut self, time: usize, z: f64) -> f64 {
        let (place, seasons) = (self.place(time), time / self.means.len());
        let error = z - self.means[place];
        self.means[place] += self.gain.max(((seasons + 1) as f64).recip()) * error;
        if seasons > 0 { error } else { 0.0 }
    }
}

#[derive(Clone, Debug)]
struct Smoother {
    mean: SeasonalMean,
    /// Each with its gain, the largest first.
    errors: Vec<(f64, f64)>,
}

impl Smoother {
    fn new(period: usize, gain: f64, of_errors: &[f64]) -> Self {
        Self {
            mean: SeasonalMean::new(period, gain),
            errors: of_errors.iter().map(|&gain| (0.0, gain)).list(),
        }
    }

    fn take(&mut self, time: usize, z: f64) {
        let latest = self.mean.take(time, z);
        self.errors.iter_mut().for_each(|(error, gain)| *error += *gain * (latest - *error));
    }
}

/// The size of an error, by the time of the season and by how calm the latest values were.
#[derive(Clone, Debug)]
struct Scale {
    usual: SeasonalMean,
    seasonal: SeasonalMean,
    /// The latest sizes, and those that their times would have had.
    recent: SeasonalMean,
    expected: SeasonalMean,
}

impl Scale {
    fn take(&mut self, time: usize, size: f64) {
        let usual = self.usual.at(0);
        let size = size.min(MAX_SIZE * usual + 100.0 * LEAST_SIZE);
        self.expected.take(time, self.seasonal.at(time));
        for mean in [&mut self.usual, &mut self.seasonal, &mut self.recent] {
            mean.take(time, size);
        }
    }

    fn at(&self, time: usize) -> f64 {
        let least = 0.1 * self.usual.at(0) + LEAST_SIZE;
        let unrest = (self.recent.at(0) + least) / (self.expected.at(0) + least);
        3.0 * least + 0.35 * self.seasonal.at(time) * (1.0 + unrest)
    }
}

/// Those of a series and of its regressors.
#[derive(Clone, Debug)]
pub(in crate::select) struct Smoothers {
    /// That of the next value, and the gaps since the last.
    pub time: usize,
    pub gaps: usize,
    /// A forecast is a correction to this one's mean.
    base: Smoother,
    others: Vec<Smoother>,
    regressors: Vec<Smoother>,
    scale: Scale,
}

impl Smoothers {
    /// For rising `periods`.
    pub(in crate::select) fn new(periods: &[usize], regressors: usize) -> Self {
        let shortest = periods.first().copied().unwrap_or(1);
        let slow = (if (2..STRETCH.1).contains(&shortest) { shortest } else { STRETCH.0 } as f64).recip();
        let (few, many) = ([1.0, slow], [1.0, 0.3, slow, 0.2 * slow]);
        let mut means = vec![(1, 0.01 * slow, &[][..]), (1, 0.1 * slow, &many)];
        for &period in periods {
            let gains = if period == shortest { &OF_SHORTEST[..] } else { &OF_LONGER };
            means.extend(gains.iter().map(|&gain| (period, gain, &few[..])));
        }
        let (period, gain, _) = means.remove(means.len() - 1);
        let level = |gain: f64| SeasonalMean::new(1, gain);
        Self {
            time: 0,
            gaps: 0,
            base: Smoother::new(period, gain, &many),
            others: means
                .into_iter()
                .map(|(period, gain, of_errors)| Smoother::new(period, gain, of_errors))
                .list(),
            regressors: vec![Smoother::new(period, gain, &few); regressors],
            scale: Scale {
                usual: level(0.002),
                seasonal: SeasonalMean::new(shortest, 0.05 * (shortest as f64 * slow).min(1.0)),
                recent: level(0.05),
                expected: level(0.05),
            },
        }
    }

    /// Moves past a value or a gap, and the regressors at its time.
    pub(super) fn take(&mut self, z: f64, row: impl Iterator<Item = f64>) {
        let time = self.time;
        self.time += 1;
        self.gaps = if z.is_nan() { self.gaps + 1 } else { 0 };
        if z.is_nan() {
            return;
        }
        let expected = self.base.errors[1].0;
        self.others.iter_mut().chain([&mut self.base]).for_each(|smoother| smoother.take(time, z));
        self.regressors.iter_mut().zip(row).for_each(|(smoother, x)| smoother.take(time, x));
        // The scale's clock starts with the base's first error.
        if let Some(time) = time.checked_sub(self.base.mean.means.len()) {
            self.scale.take(time, (self.base.errors[0].0 - expected).abs());
        }
    }

    /// Sets the `predictors` of the value `step` steps ahead, and gives the base's mean and the scale there. The first predictors
    /// are the regressors' distances from their means, and still lack the regressors' values.
    pub(super) fn predictors(&self, step: usize, predictors: &mut Vec<f64>) -> (f64, f64) {
        let time = self.time + step - 1;
        let base = self.base.mean.at(time);
        predictors.clear();
        predictors.extend(self.regressors.iter().map(|smoother| -smoother.mean.at(time)));
        predictors.extend(self.others.iter().map(|smoother| smoother.mean.at(time) - base));
        for smoother in self.others.iter().chain([&self.base]).chain(&self.regressors) {
            predictors.extend(smoother.errors.iter().map(|error| error.0));
        }
        (base, self.scale.at(time.saturating_sub(self.base.mean.means.len())))
    }

    /// All that they have learnt.
    #[cfg(feature = "serde")]
    pub(in crate::select) fn numbers(&mut self) -> Vec<&mut f64> {
        let Scale { usual, seasonal, recent, expected } = &mut self.scale;
        let mut all = [usual, seasonal, recent, expected].into_iter().flat_map(|mean| &mut mean.means).list();
        for Smoother { mean, errors } in
            self.others.iter_mut().chain([&mut self.base]).chain(&mut self.regressors)
        {
            all.extend(mean.means.iter_mut().chain(errors.iter_mut().map(|error| &mut error.0)));
        }
        all
    }
}
