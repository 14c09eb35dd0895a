//! Numbers that carry their own derivatives, so that one recursion gives a value or a gradient.

use std::array::from_fn;
use std::fmt::Debug;
use std::ops::{Add, Mul, Neg, Sub};

/// An `f64`, alone or with its derivatives in a few directions.
pub(crate) trait Real:
    Copy
    + Debug
    + Default
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Neg<Output = Self>
{
    /// The number of directions.
    const LANES: usize;

    fn new(value: f64, slope: impl Fn(usize) -> f64) -> Self;
    fn value(self) -> f64;
    fn slope(self, lane: usize) -> f64;

    /// The sum of the sizes of the value and the derivatives. Only if that is small can it be left out.
    #[inline(always)]
    fn size(self) -> f64 {
        (0..Self::LANES).fold(self.value().abs(), |sum, lane| sum + self.slope(lane).abs())
    }

    /// A function of it, given that function's value and slope.
    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Self::new(value, |lane| slope * self.slope(lane))
    }

    #[inline(always)]
    fn inverse(self) -> Self {
        let inverse = self.value().recip();
        self.chain(inverse, -inverse * inverse)
    }

    #[inline(always)]
    fn root(self) -> Self {
        let root = self.value().sqrt();
        self.chain(root, 0.5 / root)
    }
}

impl Real for f64 {
    const LANES: usize = 0;

    #[inline(always)]
    fn new(value: f64, _: impl Fn(usize) -> f64) -> Self {
        value
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self
    }

    #[inline(always)]
    fn slope(self, _: usize) -> f64 {
        0.0
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Dual {
    slopes: [f64; Self::LANES],
    value: f64,
}

impl Real for Dual {
    const LANES: usize = 4;

    #[inline(always)]
    fn new(value: f64, slope: impl Fn(usize) -> f64) -> Self {
        Self { value, slopes: from_fn(slope) }
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn slope(self, lane: usize) -> f64 {
        self.slopes[lane]
    }
}

impl From<f64> for Dual {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::new(value, |_| 0.0)
    }
}

impl Add for Dual {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::new(self.value + other.value, |i| self.slopes[i] + other.slopes[i])
    }
}

impl Sub for Dual {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::new(self.value - other.value, |i| self.slopes[i] - other.slopes[i])
    }
}

impl Mul for Dual {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self::new(self.value * other.value, |i| self.value * other.slopes[i] + self.slopes[i] * other.value)
    }
}

impl Mul<f64> for Dual {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self.chain(self.value * factor, factor)
    }
}

impl Neg for Dual {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}
