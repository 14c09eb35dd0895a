//! Sums and order statistics of slices.
//!
//! Sums run in a fixed number of lanes, whatever the instruction set, so their bits never vary.
//! The `inline(always)` functions are meant to be called under [`vectorised`].

use std::ops::Add;

use super::simd::{self, vectorised};

const LANES: usize = 16;

#[inline(always)]
fn fold(lanes: [f64; LANES], f: impl Fn(f64, f64) -> f64) -> f64 {
    // This stores the lanes. The compiler then sizes its vectors for the loop that fills them, where it
    // would otherwise size them for the last two partial results, at a quarter of the speed.
    let lanes = std::hint::black_box(lanes);
    let quad: [f64; 4] =
        std::array::from_fn(|i| f(f(lanes[i], lanes[i + 4]), f(lanes[i + 8], lanes[i + 12])));
    f(f(quad[0], quad[2]), f(quad[1], quad[3]))
}

/// For a short vector that is often made. `vec!` would ask for zeroed memory, which glibc never takes from its quick cache.
pub(crate) fn zeros(length: usize) -> Vec<f64> {
    std::iter::repeat_n(std::hint::black_box(0.0), length).collect()
}

/// `Σ f(x)`.
#[inline(always)]
pub(crate) fn sum_of(x: &[f64], f: impl Fn(f64) -> f64) -> f64 {
    let (chunks, rest) = x.as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for chunk in chunks {
        for i in 0..LANES {
            lanes[i] += f(chunk[i]);
        }
    }
    let mut sum = if chunks.is_empty() { 0.0 } else { fold(lanes, f64::add) };
    for &x in rest {
        sum += f(x);
    }
    sum
}

#[inline(always)]
pub(crate) fn sum(x: &[f64]) -> f64 {
    sum_of(
        x,
        #[inline(always)]
        |x| x,
    )
}

/// `Σ a b`, over the shorter of the two.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let len = a.len().min(b.len());
    let (a, a_rest) = a[..len].as_chunks::<LANES>();
    let (b, b_rest) = b[..len].as_chunks::<LANES>();
    let mut lanes = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        for i in 0..LANES {
            lanes[i] += a[i] * b[i];
        }
    }
    let mut sum = if len < LANES { 0.0 } else { fold(lanes, f64::add) };
    for (a, b) in a_rest.iter().zip(b_rest) {
        sum += a * b;
    }
    sum
}

/// `Σ a b` for each `b`, none of which is shorter than `a`. That is then read only once.
#[inline(always)]
pub(crate) fn dots<const N: usize>(a: &[f64], all: [&[f64]; N]) -> [f64; N] {
    let (chunks, rest) = a.as_chunks::<LANES>();
    let mut lanes = [[0.0; LANES]; N];
    let mut others = [chunks; N];
    for k in 0..N {
        others[k] = &all[k].as_chunks().0[..chunks.len()];
    }
    for (place, a) in chunks.iter().enumerate() {
        for k in 0..N {
            for i in 0..LANES {
                lanes[k][i] += a[i] * others[k][place][i];
            }
        }
    }
    let mut sums = [0.0; N];
    for k in 0..N {
        sums[k] = fold(lanes[k], f64::add);
        for (a, b) in rest.iter().zip(&all[k][a.len() - rest.len()..]) {
            sums[k] += a * b;
        }
    }
    sums
}

/// `y += a x`, over the shorter of the two.
#[inline(always)]
pub(crate) fn add_scaled(y: &mut [f64], a: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += a * x;
    }
}

/// The least and the greatest value, passing over NaN.
#[inline(always)]
pub(crate) fn extremes(x: &[f64]) -> (f64, f64) {
    let (chunks, rest) = x.as_chunks::<LANES>();
    let (mut low, mut high) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
    for chunk in chunks {
        for i in 0..LANES {
            low[i] = simd::min(chunk[i], low[i]);
        }
        for i in 0..LANES {
            high[i] = simd::max(chunk[i], high[i]);
        }
    }
    let low = rest.iter().fold(fold(low, simd::min), |a, &x| simd::min(x, a));
    let high = rest.iter().fold(fold(high, simd::max), |a, &x| simd::max(x, a));
    (low, high)
}

pub(crate) fn all_finite(x: &[f64]) -> bool {
    // Zero times an infinity or a NaN is NaN.
    vectorised(
        #[inline(always)]
        || {
            sum_of(
                x,
                #[inline(always)]
                |x| x * 0.0,
            )
        },
    ) == 0.0
}

pub(crate) fn mean(x: &[f64]) -> f64 {
    vectorised(
        #[inline(always)]
        || sum(x),
    ) / x.len() as f64
}

/// The mean of the values that are not NaN; NaN if there is none.
pub(crate) fn observed_mean(x: impl IntoIterator<Item = f64>) -> f64 {
    mean(&Vec::from_iter(x.into_iter().filter(|x| !x.is_nan())))
}

/// The mean, then the second, third and fourth central moments, with divisor n.
pub(crate) fn central_moments(x: &[f64]) -> [f64; 4] {
    let (n, mean) = (x.len() as f64, mean(x));
    vectorised(
        #[inline(always)]
        || {
            let second = sum_of(
                x,
                #[inline(always)]
                |x| (x - mean) * (x - mean),
            );
            let third = sum_of(
                x,
                #[inline(always)]
                |x| (x - mean) * (x - mean) * (x - mean),
            );
            let fourth = sum_of(
                x,
                #[inline(always)]
                |x| ((x - mean) * (x - mean)) * ((x - mean) * (x - mean)),
            );
            [mean, second / n, third / n, fourth / n]
        },
    )
}

/// The values that are not NaN, in rising order.
pub(crate) fn sorted(x: impl IntoIterator<Item = f64>) -> Vec<f64> {
    // Integers sort twice as fast. This map takes a number's bits to their order, and back.
    let flip = |bits: i64| bits ^ ((bits >> 63) as u64 >> 1) as i64;
    let x = x.into_iter();
    let mut keys = Vec::with_capacity(x.size_hint().0);
    keys.extend(x.filter(|x| !x.is_nan()).map(|x| flip(x.to_bits() as i64)));
    keys.sort_unstable();
    keys.into_iter().map(|key| f64::from_bits(flip(key) as u64)).collect()
}

/// Whether this `time` is in a sample of such a `share` of all. No period keeps step with the golden ratio, so the sample has
/// every place in a season.
pub(crate) fn is_sampled(time: usize, share: f64) -> bool {
    const GOLDEN: u32 = 2_654_435_769;
    f64::from((time as u32).wrapping_mul(GOLDEN)) < share * 4_294_967_296.0
}

/// `x` from −1 to 1, with its centre and its unit.
pub(crate) fn to_unit_range(x: &[f64]) -> (Vec<f64>, (f64, f64)) {
    let (low, high) = extremes(x);
    let (centre, unit) = (0.5 * low + 0.5 * high, (0.5 * high - 0.5 * low).max(1e-300));
    (x.iter().map(|x| (x - centre) / unit).collect(), (centre, unit))
}

/// Replaces each run of NaN by a straight line, or at either end by the nearest value.
pub(crate) fn join_gaps(x: &mut [f64]) {
    if all_finite(x) {
        return;
    }
    let mut last = None::<usize>;
    for t in 0..x.len() {
        if x[t].is_nan() {
            continue;
        }
        let (from, start) = last.map_or((0, x[t]), |last| (last + 1, x[last]));
        for gap in from..t {
            x[gap] = start + (x[t] - start) * ((gap + 1 - from) as f64 / (t + 1 - from) as f64);
        }
        last = Some(t);
    }
    if let Some((last, value)) = last.map(|last| (last, x[last])) {
        x[last..].fill(value);
    }
}

/// The least-squares line through the values that are not NaN: its level at the first position, and its slope.
pub(crate) fn line(x: &[f64]) -> (f64, f64) {
    let observed = || x.iter().enumerate().filter(|(_, x)| !x.is_nan()).map(|(t, &x)| (t as f64, x));
    let (count, times, sum) =
        observed().fold((0.0, 0.0, 0.0), |sums, (t, x)| (sums.0 + 1.0, sums.1 + t, sums.2 + x));
    let (middle, mean) = (times / count, sum / count);
    let (cross, squares) = observed()
        .fold((0.0, 0.0), |sums, (t, x)| (sums.0 + (t - middle) * (x - mean), sums.1 + (t - middle).powi(2)));
    let slope = if squares > 0.0 { cross / squares } else { 0.0 };
    (mean - slope * middle, slope)
}

/// At most `most` values, spread over `x` by the golden ratio so that no season is favoured.
pub(crate) fn thinned(x: &[f64], most: usize) -> impl Iterator<Item = f64> {
    const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;
    (0..x.len().min(most)).map(move |i| {
        let spread = (u128::from((i as u64).wrapping_mul(GOLDEN)) * x.len() as u128) >> 64;
        x[if x.len() <= most { i } else { spread as usize }]
    })
}

/// The quantile of sorted values by linear interpolation, as R's default; NaN if there are none.
pub(crate) fn quantile(sorted: &[f64], probability: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = probability.clamp(0.0, 1.0) * last as f64;
    let below = position as usize;
    sorted[below] + (position - below as f64) * (sorted[(below + 1).min(last)] - sorted[below])
}

/// A centre and a spread that wild values do not move, unless nearly all the rest are tied.
pub(crate) fn robust_scale(x: &[f64], (low, high): (f64, f64)) -> (f64, f64) {
    let sorted = sorted(thinned(x, 63));
    let spread = 0.5 * (quantile(&sorted, 0.84) - quantile(&sorted, 0.16));
    let centre = quantile(&sorted, 0.5);
    let rounding = 64.0 * f64::EPSILON * centre.abs();
    (centre, if spread > rounding { spread } else { (high - low) / (x.len() as f64).sqrt() })
}

/// Autocovariances about `centre` at lags 0 to `lags`, with divisor n. A pair with a NaN is left
/// out, and the sum of the others is scaled up to match.
pub(crate) fn autocovariances(x: &[f64], centre: f64, lags: usize) -> Vec<f64> {
    let n = x.len();
    let centred: Vec<f64> = x.iter().map(|x| if x.is_nan() { 0.0 } else { x - centre }).collect();
    let present: Option<Vec<f64>> =
        (!all_finite(x)).then(|| x.iter().map(|x| f64::from(!x.is_nan())).collect());
    let at = |lag: usize| {
        let lagged = |x: &[f64]| {
            vectorised(
                #[inline(always)]
                || dot(x, &x[lag.min(n)..]),
            )
        };
        let all = n.saturating_sub(lag) as f64;
        let pairs = present.as_deref().map_or(all, lagged);
        if pairs > 0.0 { lagged(&centred) / n as f64 * (all / pairs) } else { 0.0 }
    };
    (0..=lags).map(at).collect()
}
