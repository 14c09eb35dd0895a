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

    /// Whether the value and the derivatives are all smaller than `limit`. Only then can it be left out.
    #[inline(always)]
    fn is_below(self, limit: f64) -> bool {
        self.value().abs() < limit && (0..Self::LANES).all(|lane| self.slope(lane).abs() < limit)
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

/// The value and then the slopes, which together fill one vector register.
#[derive(Clone, Copy, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Dual([f64; 4]);

impl Real for Dual {
    const LANES: usize = 3;

    #[inline(always)]
    fn new(value: f64, slope: impl Fn(usize) -> f64) -> Self {
        Self([value, slope(0), slope(1), slope(2)])
    }

    #[inline(always)]
    fn value(self) -> f64 {
        self.0[0]
    }

    #[inline(always)]
    fn slope(self, lane: usize) -> f64 {
        self.0[lane + 1]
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
        Self(from_fn(|i| self.0[i] + other.0[i]))
    }
}

impl Sub for Dual {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(from_fn(|i| self.0[i] - other.0[i]))
    }
}

impl Mul for Dual {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let slopes = Self::new(0.0, |lane| self.slope(lane));
        other * self.value() + slopes * other.value()
    }
}

impl Mul<f64> for Dual {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self(from_fn(|i| self.0[i] * factor))
    }
}

impl Neg for Dual {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self * -1.0
    }
}
