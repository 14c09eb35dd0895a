//! The response of a series to regressors that act through a bend, late, or differently through a season.
//!
//! A signal is a regressor, an earlier value of it, or a running mean. A curve is a sum of straight pieces between some of a
//! signal's quantiles, so it is level a little beyond the values seen. A piece may be multiplied by a wave:
//!
//! ```text
//! signal[t]   = kept · signal[t−1] + (1 − kept) · x[t − lag]
//! response[t] = Σ slope · clamp(signal[t], from, to) · cos(frequency · t + phase)
//! ```

use std::f64::consts::{FRAC_PI_2, TAU};
use std::ops::Range;

use super::regression::{self, Group};
use crate::list::List;
use crate::model::Regressors;
use crate::numeric::reduce::{self, add_scaled};

/// Each signal's lag and what it keeps, and whether it may be multiplied by waves.
const SIGNALS: [(usize, f64, bool); 8] = [
    (0, 0.0, true),
    (1, 0.0, false),
    (2, 0.0, false),
    (0, 0.5, false),
    (0, 0.7, false),
    (0, 0.85, true),
    (0, 0.95, false),
    (0, 0.985, false),
];
pub(in crate::select) const MAX_LAG: usize = 2;
/// The ends of the pieces, as probabilities.
const KNOTS: [f64; 7] = [0.0, 0.12, 0.35, 0.6, 0.82, 0.95, 1.0];
/// The outer pieces run on by this share of the range.
const MARGIN: f64 = 0.25;
/// The fewest distinct values that make a curve, and the shortest period for waves.
const MIN_DISTINCT: usize = 12;
const MIN_PERIOD: f64 = 20.0;
/// The most regressors that have a response, and the latest values that are read, or so many of the longest season.
const MAX_SOURCES: usize = 6;
const WINDOW: (usize, f64) = (3000, 10.0);

/// It is 0 at `from`, and 1 a `span` later.
#[derive(Clone, Copy, Debug)]
pub(in crate::select) struct Piece {
    pub from: f64,
    pub to: f64,
    pub span: f64,
    pub frequency: f64,
    pub phase: f64,
    pub slope: f64,
}

impl Piece {
    fn column(&self, signal: &[f64], first: usize) -> Vec<f64> {
        let mut column =
            Vec::from_iter(signal.iter().map(|x| (x.max(self.from).min(self.to) - self.from) / self.span));
        if self.frequency > 0.0 {
            let (mut sin, mut cos) = (self.frequency * first as f64 + self.phase).sin_cos();
            let turn = self.frequency.sin_cos();
            for x in &mut column {
                *x *= cos;
                (sin, cos) = (sin * turn.1 + cos * turn.0, cos * turn.1 - sin * turn.0);
            }
        }
        column
    }
}

#[derive(Clone, Debug)]
pub(in crate::select) struct Signal {
    /// The regressor's name.
    pub source: String,
    pub lag: usize,
    pub kept: f64,
    /// The regressor's last values, the latest first, and the signal's last.
    pub earlier: [f64; MAX_LAG],
    pub last: f64,
    pub pieces: Vec<Piece>,
}

impl Signal {
    /// Its values for these of its regressor. It moves past them.
    fn run(&mut self, regressor: &[f64]) -> Vec<f64> {
        let next = |&x: &f64| {
            let lagged = self.lag.checked_sub(1).map_or(x, |lag| self.earlier[lag]);
            self.earlier = [x, self.earlier[0]];
            self.last = self.kept * self.last + (1.0 - self.kept) * lagged;
            self.last
        };
        regressor.iter().map(next).collect()
    }

    /// Its part of the response at `times`. It moves past them.
    fn effect(&mut self, used: &Regressors, times: Range<usize>) -> Vec<f64> {
        let (mut effect, place) =
            (vec![0.0; times.len()], used.names.iter().position(|name| *name == self.source));
        if let Some(column) =
            place.map(|place| &used.columns[place]).filter(|column| column.len() == times.len())
        {
            let signal = self.run(column);
            self.pieces
                .iter()
                .for_each(|piece| add_scaled(&mut effect, piece.slope, &piece.column(&signal, times.start)));
        }
        effect
    }
}

/// The groups of pieces that a signal with these `values` may have: a line, a curve, and each times the waves of a `period`.
fn pieces(values: &[f64], period: Option<f64>) -> Vec<Vec<Piece>> {
    let sorted = reduce::sorted(reduce::thinned(values, 500));
    let (least, greatest) = reduce::extremes(values);
    let span = greatest - least;
    if !(span > 0.0 && span.is_finite()) {
        return Vec::new();
    }
    let through = |probabilities: &[f64]| {
        let inner = probabilities[1..probabilities.len() - 1].iter().map(|&p| reduce::quantile(&sorted, p));
        let inner = inner.filter(|&knot| least < knot && knot < greatest);
        let mut knots =
            [least - MARGIN * span].into_iter().chain(inner).chain([greatest + MARGIN * span]).list();
        knots.dedup();
        let piece =
            |ends: &[f64]| Piece { from: ends[0], to: ends[1], span, frequency: 0.0, phase: 0.0, slope: 0.0 };
        knots.windows(2).map(piece).list()
    };
    let bends = sorted.chunk_by(|a, b| a == b).count() >= MIN_DISTINCT;
    let mut groups = vec![through(&[0.0, 1.0])];
    groups.extend(bends.then(|| through(&KNOTS)));
    if let Some(period) = period {
        let waves =
            [1.0, 2.0].into_iter().flat_map(|k| [0.0, FRAC_PI_2].map(|phase| (TAU * k / period, phase)));
        let coarse = if bends { through(&[0.0, 0.35, 0.82, 1.0]) } else { groups[0].clone() };
        let waved =
            |piece: Piece| waves.clone().map(move |(frequency, phase)| Piece { frequency, phase, ..piece });
        groups.push(coarse.into_iter().flat_map(waved).list());
    }
    groups
}

/// Those of one series at some time.
#[derive(Clone, Debug, Default)]
pub(in crate::select) struct Responses(pub Vec<Signal>);

impl Responses {
    /// The name of their sum.
    pub(in crate::select) const NAME: &str = "(response)";

    /// At the start of a series with these transformed `values`, to the regressors that are `used`, beside the `others`. If they
    /// are to be `like` some others, the late signals that those lack are not tried.
    pub(in crate::select) fn fit(
        values: &[f64],
        used: &Regressors,
        others: &Regressors,
        periods: &[f64],
        like: Option<&Self>,
    ) -> Self {
        let length = values.len();
        let first = length
            .saturating_sub(WINDOW.0.max(periods.last().map_or(0, |period| (WINDOW.1 * period) as usize)));
        let shown = || periods.iter().copied().filter(|&period| 3.0 * period <= length as f64);
        let (mut signals, mut owners, mut groups) = (Vec::new(), Vec::new(), Vec::<Group>::new());
        for (source, column) in used.names.iter().zip(&used.columns).take(MAX_SOURCES) {
            let mean = reduce::mean(&column[..length]);
            let is_tried = |&(lag, kept, _): &(usize, f64, bool)| {
                let is_this = |own: &Signal| (&own.source, own.lag, own.kept) == (source, lag, kept);
                (1.0 - kept) * length as f64 > 12.0
                    && ((lag, kept) == (0, 0.0) || like.is_none_or(|like| like.0.iter().any(is_this)))
            };
            for (lag, kept, has_waves) in SIGNALS.into_iter().filter(is_tried) {
                let signal = Signal {
                    source: source.clone(),
                    lag,
                    kept,
                    earlier: [mean; _],
                    last: mean,
                    pieces: Vec::new(),
                };
                let seen = &signal.clone().run(&column[..length])[first..];
                for (i, group) in pieces(seen, shown().find(|&period| has_waves && period >= MIN_PERIOD))
                    .into_iter()
                    .enumerate()
                {
                    let columns = group.iter().map(|piece| piece.column(seen, first)).list();
                    groups.push(Group { columns, is_expected: (i, lag, kept) == (0, 0, 0.0) });
                    owners.push((signals.len(), group));
                }
                signals.push(signal);
            }
        }
        groups.extend(others.columns.iter().map(|column| Group::beside(&column[first..length])));
        let period = shown().rfind(|period| period.fract() == 0.0).or(shown().next());
        let block = ((length - first) / 20).max(1);
        let found = regression::fit(
            &values[first..],
            groups,
            period.map_or(1, |period| period.round() as usize),
            block,
        );
        for ((signal, pieces), coefficients) in owners.into_iter().zip(found.coefficients) {
            let fitted = pieces.into_iter().zip(coefficients);
            signals[signal].pieces.extend(fitted.map(|(piece, slope)| Piece { slope: slope.value, ..piece }));
        }
        signals.retain(|signal| !signal.pieces.is_empty());
        Self(signals)
    }

    pub(in crate::select) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether it stands in for the regressor of this `name`, among those `used`.
    pub(in crate::select) fn covers(used: &Regressors, name: &String) -> bool {
        used.names.iter().take(MAX_SOURCES).any(|source| source == name)
    }

    /// That to the regressor of this `name` at `times`, less what it would be if that had always been at its `usual` value.
    pub(in crate::select) fn against(
        &self,
        name: &str,
        usual: f64,
        used: &Regressors,
        times: Range<usize>,
    ) -> Vec<f64> {
        let (mut effect, held) =
            (vec![0.0; times.len()], Regressors::new().column(name, times.clone().map(|_| usual)));
        for signal in self.0.iter().filter(|signal| signal.source == name) {
            add_scaled(&mut effect, 1.0, &signal.clone().effect(used, times.clone()));
            let mut at_rest = Signal { earlier: [usual; _], last: usual, ..signal.clone() };
            add_scaled(&mut effect, -1.0, &at_rest.effect(&held, times.clone()));
        }
        effect
    }

    /// Their sum at `times`, if there are any. It moves past those times.
    pub(super) fn column(&mut self, used: &Regressors, times: Range<usize>) -> Regressors {
        if self.is_empty() {
            return Regressors::new();
        }
        let mut sum = vec![0.0; times.len()];
        self.0.iter_mut().for_each(|signal| add_scaled(&mut sum, 1.0, &signal.effect(used, times.clone())));
        Regressors::new().column(Self::NAME, sum)
    }
}
