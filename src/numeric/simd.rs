//! Run-time choice of instruction set, and elementary functions that vectorise.
//!
//! The functions here have no branch and no call, so the compiler can spread a loop over them
//! across vector lanes. None uses a fused multiply-add, so they give the same bits on every
//! instruction set. A whole fit need not repeat to the bit on another machine: code outside the kernels
//! calls the system's `exp` and `ln`, whose last bit varies with the C library and the processor.

/// Evaluates `work` with a token for the widest vectors, for a loop that the compiler cannot vectorise.
#[cfg(not(target_arch = "x86_64"))]
macro_rules! with_vectors {
    ($simd:ident => $work:expr) => {
        fearless_simd::dispatch!($crate::numeric::simd::level(), $simd => $work)
    };
}
/// The same without SSE4.2, which is no wider than the baseline, and would be one more copy of every loop to compile.
#[cfg(target_arch = "x86_64")]
macro_rules! with_vectors {
    ($simd:ident => $work:expr) => {{
        let level = $crate::numeric::simd::level();
        $crate::numeric::simd::with_vectors!(@first level, [as_avx512, as_avx2, as_sse2], $simd => $work)
    }};
    (@first $level:ident, [$($name:ident),*], $simd:ident => $work:expr) => {
        $(if let Some($simd) = $level.$name() {
            fearless_simd::Simd::vectorize(
                $simd,
                #[inline(always)]
                || $work,
            )
        } else)* {
            unreachable!("every x86-64 processor has SSE2")
        }
    };
}
pub(crate) use with_vectors;

/// Runs `work` compiled for the widest vectors that this processor has.
///
/// Only code that is inlined into `work` benefits, so the closure and everything under it must be
/// `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    with_vectors!(_simd => work())
}

#[cfg(not(test))]
#[inline(always)]
pub(crate) fn level() -> fearless_simd::Level {
    fearless_simd::Level::new()
}

#[cfg(test)]
pub(crate) use levels::level;

/// `1.5 * 2^52`: adding it rounds to an integer, which is left in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// `ln 2` in two parts. The first has 32 significant bits, so its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// `c[0] + c[1] x + ...`, in four interleaved Horner chains so that their latencies overlap.
#[inline(always)]
pub(crate) fn polynomial<const N: usize>(x: f64, c: &[f64; N]) -> f64 {
    const { assert!(N >= 4 && N.is_multiple_of(4)) };
    let x2 = x * x;
    let x4 = x2 * x2;
    let (mut p0, mut p1, mut p2, mut p3) = (c[N - 4], c[N - 3], c[N - 2], c[N - 1]);
    let mut i = N - 4;
    while i > 0 {
        i -= 4;
        p0 = p0 * x4 + c[i];
        p1 = p1 * x4 + c[i + 1];
        p2 = p2 * x4 + c[i + 2];
        p3 = p3 * x4 + c[i + 3];
    }
    (p0 + p1 * x) + (p2 + p3 * x) * x2
}

/// `e^x`, with `x` held to ±690: far enough to act as 0 or infinity, near enough that a
/// product with it does not turn subnormal, which would be slow.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    // The Taylor series of (e^r - 1) / r.
    const SERIES: [f64; 12] = {
        let mut c = [1.0; 12];
        let mut i = 1;
        while i < 12 {
            c[i] = c[i - 1] / (i + 1) as f64;
            i += 1;
        }
        c
    };
    let x = min(max(x, -690.0), 690.0);
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let k = rounded - ROUNDER;
    let r = (x - k * LN_2_HIGH) - k * LN_2_LOW;
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    (1.0 + r * polynomial(r, &SERIES)) * power
}

/// `ln x`, for a finite `x` of at least `f64::MIN_POSITIVE`.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    const SERIES: [f64; 8] =
        [2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0, 2.0 / 11.0, 2.0 / 13.0, 2.0 / 15.0, 2.0 / 17.0, 2.0 / 19.0];
    // Splits x into 2^k m, with m between 1/sqrt(2) and sqrt(2).
    const OFFSET: u64 = 1f64.to_bits() - std::f64::consts::FRAC_1_SQRT_2.to_bits();
    let biased = x.to_bits().wrapping_add(OFFSET) >> 52;
    let m = f64::from_bits(x.to_bits().wrapping_sub(biased.wrapping_sub(1023) << 52));
    let k = f64::from_bits(ROUNDER.to_bits() | biased) - (ROUNDER + 1023.0);
    // ln m = 2 atanh(s).
    let s = (m - 1.0) / (m + 1.0);
    let s2 = s * s;
    k * std::f64::consts::LN_2 + s * (2.0 + s2 * (2.0 / 3.0 + s2 * polynomial(s2, &SERIES)))
}

/// `ln(1 + x)`, given `inverse = 1 / (1 + x)`, which every caller has at hand.
#[inline(always)]
pub(crate) fn ln_1p(x: f64, inverse: f64) -> f64 {
    let sum = 1.0 + x;
    ln(sum) + (x - (sum - 1.0)) * inverse
}

/// The larger value, in one instruction. Unlike `f64::max`, it gives `b` if either is NaN.
#[inline(always)]
pub(crate) fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// The smaller value, in one instruction. Unlike `f64::min`, it gives `b` if either is NaN.
#[inline(always)]
pub(crate) fn min(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// Lets a test run the kernels on each instruction set of the machine.
#[cfg(test)]
pub(crate) mod levels {
    use fearless_simd::{Level, Simd};
    use std::cell::Cell;

    thread_local!(static CHOSEN: Cell<Option<Level>> = const { Cell::new(None) });

    pub(crate) fn level() -> Level {
        CHOSEN.get().unwrap_or_else(Level::new)
    }

    pub(crate) fn on_each<T>(mut work: impl FnMut() -> T) -> Vec<T> {
        let best = Level::new();
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        let lower = [
            best.as_sse2().map(Level::Sse2),
            best.as_sse4_2().map(Level::Sse4_2),
            best.as_avx2().map(|simd| simd.level()),
        ];
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        let lower = [None];
        let run = |level| {
            CHOSEN.set(Some(level));
            let result = work();
            CHOSEN.set(None);
            result
        };
        lower.into_iter().flatten().chain([best]).map(run).collect()
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    #[test]
    fn elementary_functions_match_the_standard_library() {
        for i in -6900..=6900 {
            let x = f64::from(i) * 0.099_97;
            assert_relative_eq!(super::exp(x), x.exp(), epsilon = 0.0, max_relative = 1e-15);
            for y in [x.exp(), 1.0 + x * 1e-3] {
                assert_relative_eq!(super::ln(y), y.ln(), epsilon = 0.0, max_relative = 1e-15);
                assert_relative_eq!(
                    super::ln_1p(y, 1.0 / (1.0 + y)),
                    y.ln_1p(),
                    epsilon = 0.0,
                    max_relative = 1e-15
                );
            }
        }
    }
}
