//! The generalized lambda's log-density on the vector path. It has no closed form, so each value
//! is first traced back to its probability `u`, and the derivatives follow implicitly.

use std::f64::consts::LN_2;

use crate::innovation::{Expansion, Kernel};
use crate::numeric::simd::{self, polynomial};
use crate::numeric::special::power_log;

/// The largest size of a lambda for which five Newton steps are known to be enough.
pub(super) const REACH: f64 = 0.95;

pub(super) fn new(lambda3: f64, lambda4: f64) -> Option<Kernel> {
    // A lambda of exactly 0 would divide 0 by 0 below; this one is as good.
    let [lambda3, lambda4] =
        [lambda3, lambda4].map(|lambda| if lambda.abs() < 1e-30 { 1e-30 } else { lambda });
    let halves = (-power_log(lambda3, -LN_2), -power_log(lambda4, -LN_2));
    (lambda3.abs().max(lambda4.abs()) <= REACH).then(|| {
        Kernel::new(
            #[inline(always)]
            move |z| {
                // By symmetry, work in the tail that holds z.
                let right = z > halves.1 - halves.0;
                let (outer, inner, half, z) =
                    if right { (lambda4, lambda3, halves.1, z) } else { (lambda3, lambda4, halves.0, -z) };
                let (ln_tail, ln_rest) = trace(z, outer, inner, half);
                let (ln_u, ln_v) = if right { (ln_rest, ln_tail) } else { (ln_tail, ln_rest) };
                expand(ln_u, ln_v, lambda3, lambda4)
            },
        )
    })
}

/// The logarithms of the tail beyond `z` and of the rest. The unknown is the outer lambda's share
/// of `z`, which is `half` at the median: the equation is concave in it with a slope of 1 to 5, so
/// Newton's method converges from below at a known rate.
#[inline(always)]
fn trace(z: f64, outer: f64, inner: f64, half: f64) -> (f64, f64) {
    let shapes = (outer, inner);
    // Written out, because the compiler does not vectorise a loop that holds another.
    let share = improve(improve(simd::max(z, half), z, shapes), z, shapes);
    let share = improve(improve(improve(share, z, shapes), z, shapes), z, shapes);
    let (ln_tail, ln_rest, _) = logs(share, outer);
    (ln_tail, ln_rest)
}

/// Both logarithms at this share, and the slope of the second in it.
#[inline(always)]
fn logs(share: f64, outer: f64) -> (f64, f64, f64) {
    let x = simd::max(-outer * share, -1.0 + 1e-16);
    let shrink = 1.0 / (1.0 + x);
    let ln_tail = simd::ln_1p(x, shrink) / outer;
    let tail = simd::exp(simd::max(ln_tail, -200.0));
    let inverse = 1.0 / (1.0 - tail);
    (ln_tail, simd::ln_1p(-tail, inverse), tail * inverse * shrink)
}

#[inline(always)]
fn improve(share: f64, z: f64, (outer, inner): (f64, f64)) -> f64 {
    let (_, ln_rest, slope) = logs(share, outer);
    let rest = ln_rest * polynomial(inner * ln_rest, &SERIES[0]);
    share - (share + rest - z) / (1.0 + slope * (1.0 + inner * rest))
}

/// The series of `(e^x − 1)/x` and of its first two derivatives, good for `|x| < 0.7`.
const SERIES: [[f64; 16]; 3] = {
    let mut series = [[0.0; 16]; 3];
    let (mut i, mut factorial) = (0, 1.0);
    while i < 16 {
        series[0][i] = 1.0 / (factorial * (i + 1) as f64);
        series[1][i] = 1.0 / (factorial * (i + 2) as f64);
        series[2][i] = 1.0 / (factorial * (i + 3) as f64);
        i += 1;
        factorial *= i as f64;
    }
    series
};

/// `e^(lambda · log)`, and the first two derivatives in lambda of `(e^(lambda · log) − 1)/lambda`.
#[inline(always)]
fn power(lambda: f64, log: f64) -> [f64; 3] {
    let x = lambda * log;
    let (power, inverse) = (simd::exp(x), 1.0 / x);
    let first = (power - (power - 1.0) * inverse) * inverse;
    let second = (power - 2.0 * first) * inverse;
    let (first, second) =
        if x.abs() < 0.7 { (polynomial(x, &SERIES[1]), polynomial(x, &SERIES[2])) } else { (first, second) };
    [power, log * log * first, log * log * log * second]
}

/// The log-density `l` and the quantile `Q` are explicit in `t = logit u` and the lambdas. Holding
/// `Q = z` makes `t` a function of `z` and the lambdas, with slopes `t_z`, `t_3` and `t_4`.
#[inline(always)]
fn expand(ln_u: f64, ln_v: f64, lambda3: f64, lambda4: f64) -> Expansion<2> {
    let (u, v) = (simd::exp(ln_u), simd::exp(ln_v));
    let ([a, q_3, q_33], [b, minus_q_4, minus_q_44]) = (power(lambda3, ln_u), power(lambda4, ln_v));
    let q_t = a * v + b * u;
    let t_z = 1.0 / q_t;
    let (t_3, t_4) = (-q_3 * t_z, minus_q_4 * t_z);
    // l = −ln(e^left + e^right), whose two terms have the shares p and q.
    let (p, q) = (a * v * t_z, b * u * t_z);
    let (left_t, right_t) = ((lambda3 - 1.0) * v, (1.0 - lambda4) * u);
    let (l_t, gap) = (-(p * left_t + q * right_t), left_t - right_t);
    // The Hessian of l − (l_t / Q_t) Q.
    let tt = (p * (lambda3 - 1.0) + q * (lambda4 - 1.0)) * u * v
        - p * q * gap * gap
        - l_t * (p * (lambda3 * v - u) + q * (v - lambda4 * u));
    let t3 = -p * (v + (q * gap + l_t) * ln_u);
    let t4 = q * (u + (p * gap - l_t) * ln_v);
    let (along_3, along_4) = (tt * t_3 + t3, tt * t_4 + t4);
    Expansion {
        value: ln_u + ln_v - simd::ln(q_t),
        dz: l_t * t_z,
        dzz: tt * t_z * t_z,
        ds: [l_t * t_3 - p * ln_u, l_t * t_4 - q * ln_v],
        dzs: [along_3 * t_z, along_4 * t_z],
        dss: [
            [(along_3 + t3) * t_3 - p * q * ln_u * ln_u - l_t * t_z * q_33, 0.0],
            [
                along_3 * t_4 + t4 * t_3 + p * q * ln_u * ln_v,
                (along_4 + t4) * t_4 - p * q * ln_v * ln_v + l_t * t_z * minus_q_44,
            ],
        ],
    }
}
