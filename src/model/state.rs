//! The recursion of a scalar process, one value at a time.

use super::Process;
use super::polynomial::Polynomial;

/// The last few values of something.
#[derive(Clone, Debug, PartialEq)]
struct Ring {
    values: Vec<f64>,
    /// Where the oldest is, and the next will go.
    next: usize,
}

impl Ring {
    #[inline]
    fn push(&mut self, value: f64) {
        if let Some(slot) = self.values.get_mut(self.next) {
            *slot = value;
            self.next = if self.next + 1 == self.values.len() { 0 } else { self.next + 1 };
        }
    }

    #[inline]
    fn weighted(&self, polynomial: &Polynomial) -> f64 {
        let back = |lag: usize| {
            self.values[if lag <= self.next { self.next - lag } else { self.next + self.values.len() - lag }]
        };
        polynomial.0.iter().rev().fold(0.0, |sum, &(lag, c)| sum + c * back(lag))
    }

    #[cfg(feature = "serde")]
    fn in_order(&self) -> Vec<f64> {
        [&self.values[self.next..], &self.values[..self.next]].concat()
    }
}

/// All that a process needs of its past: its last values, transformed and less their regression,
/// and its last residuals, less their mean.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct State {
    values: Ring,
    residuals: Ring,
}

impl State {
    /// Both oldest first, and as long as the process's AR and MA sides.
    pub(crate) fn new(values: Vec<f64>, residuals: Vec<f64>) -> Self {
        Self { values: Ring { values, next: 0 }, residuals: Ring { values: residuals, next: 0 } }
    }

    pub(crate) fn at_rest(process: &Process) -> Self {
        Self::new(vec![0.0; process.equation.presample()], vec![0.0; process.ma.degree()])
    }

    #[cfg(feature = "serde")]
    pub(crate) fn parts(&self) -> (Vec<f64>, Vec<f64>) {
        (self.values.in_order(), self.residuals.in_order())
    }

    /// The mean of the next value.
    #[inline]
    pub(crate) fn expected(&self, process: &Process, intercept: f64) -> f64 {
        intercept - self.values.weighted(&process.differenced_ar) + self.residuals.weighted(&process.ma)
    }

    #[inline]
    pub(crate) fn push(&mut self, value: f64, residual: f64) {
        self.values.push(value);
        self.residuals.push(residual);
    }

    /// Takes the next value, and gives what was expected of it. A gap is filled with that.
    #[inline]
    pub(crate) fn step(&mut self, process: &Process, intercept: f64, value: f64) -> f64 {
        let expected = self.expected(process, intercept);
        if value.is_nan() {
            self.push(expected, 0.0)
        } else {
            self.push(value, value - expected)
        }
        expected
    }
}
