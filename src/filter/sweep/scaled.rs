//! A changing scale along a sweep whose state is always known, with its derivatives.
//!
//! A term depends on the coefficients through its residual `r` and its square `q`. A wave of the season acts as a change
//! in `r`, by `−r` times the wave. The derivatives of `q` solve its own recursion, and one run of that backwards gives
//! what its second derivatives add to a Hessian.

use super::Sweep;
use crate::innovation::BLOCK;
use crate::model::{Equation, Recursion, Weights};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::taylor::Taylor;

/// Lanes with an entry for each residual.
#[derive(Debug)]
pub(crate) struct Scaled {
    /// `r / (d √q)`, and that over `r`.
    pub(super) residuals: Vec<f64>,
    pub shrinks: Vec<f64>,
    /// `1 / d`, `q` and `1 / q`.
    unseason: Vec<f64>,
    squares: Vec<f64>,
    pub precisions: Vec<f64>,
    /// The news `x`, in references.
    news: Vec<f64>,
    /// What the news and the square before the first are taken to be.
    before: f64,
    /// The derivatives of the next `q` in this one, and in this `r`.
    carries: Vec<f64>,
    pushes: Vec<f64>,
    /// Those of `q` in each coefficient and then in the intercept; none without a recursion.
    slopes: Vec<Vec<f64>>,
    /// The variables, with those that the waves depend on first.
    order: Vec<usize>,
}

impl Scaled {
    pub(super) fn new(equation: &Equation, width: usize) -> Self {
        let (lane, count, first) = (|| vec![1.0; width], equation.coefficient_count(), equation.betas().end);
        Self {
            residuals: lane(),
            shrinks: lane(),
            unseason: lane(),
            squares: lane(),
            precisions: lane(),
            news: lane(),
            before: 1.0,
            carries: Vec::new(),
            pushes: Vec::new(),
            slopes: equation.scale.recursion.map_or(Vec::new(), |_| vec![Vec::new(); count + 1]),
            order: (0..first).chain([count]).chain(first..count).collect(),
        }
    }

    #[inline(always)]
    fn recur(&mut self, weights: Weights) {
        let mut square = weights.first(self.before);
        if weights.damping > 0.0 {
            for (own, &x) in self.squares.iter_mut().zip(&self.news) {
                (*own, square) = (square, (weights.omega + weights.beta * square) + weights.news(x, square));
            }
            return;
        }
        // Plain news does not wait on the square, and two steps at a time halve the wait for the rest.
        for (own, &x) in self.squares.iter_mut().zip(&self.news) {
            *own =
                weights.omega + if x < 0.0 { weights.alpha + weights.gamma } else { weights.alpha } * (x * x);
        }
        let ((pairs, rest), beta) = (self.squares.as_chunks_mut(), weights.beta);
        for pair in pairs {
            let [first, second] = *pair;
            (*pair, square) =
                ([square, first + beta * square], (second + beta * first) + beta * beta * square);
        }
        rest.fill(square);
    }
}

/// The derivatives of each term in `r` and in `q`.
#[derive(Debug, Default)]
pub(crate) struct Bends {
    pub r: Vec<f64>,
    pub q: Vec<f64>,
    pub rr: Vec<f64>,
    pub rq: Vec<f64>,
    pub qq: Vec<f64>,
}

/// The news before it is weighted, with its derivatives.
struct Impact {
    value: f64,
    x: f64,
    q: f64,
    xx: f64,
    xq: f64,
    qq: f64,
}

impl Impact {
    #[inline(always)]
    fn new(x: f64, precision: f64, damping: f64) -> Self {
        let (square, ratio) = (x * x, x * x * precision);
        let kept = if damping == 0.0 { 1.0 } else { 1.0 / (1.0 + damping * ratio) };
        // The first two derivatives in x², from which the rest follow, since the news grows as x² and q do together.
        let first = (1.0 + damping) * kept * kept;
        let second = -2.0 * first * kept * damping * precision;
        Self {
            value: (1.0 + damping) * square * kept,
            x: 2.0 * x * first,
            q: first * damping * ratio * ratio,
            xx: 2.0 * first + 4.0 * square * second,
            xq: -2.0 * x * second * ratio,
            qq: second * ratio * ratio,
        }
    }
}

/// Adds `carries[t]` times each entry to the next. Several lanes together cost little more than one.
fn carry_forward<const N: usize>(lanes: [&mut Vec<f64>; N], carries: &[f64]) {
    let mut last = lanes.each_ref().map(|lane| lane[0]);
    let lanes = lanes.map(|lane| &mut lane[1..carries.len()]);
    for (t, carry) in carries[..carries.len() - 1].iter().enumerate() {
        for k in 0..N {
            last[k] = lanes[k][t] + carry * last[k];
            lanes[k][t] = last[k];
        }
    }
}

impl Sweep<'_> {
    /// The derivatives of `r` in a variable, if it has any.
    pub(crate) fn residual_slopes(&self, variable: usize) -> Option<&[f64]> {
        let own = variable.wrapping_sub(self.equation.betas().end);
        (own >= self.equation.scale.weight_count()).then(|| self.column(variable))
    }

    /// Those of `q`.
    pub(crate) fn square_slopes(&self, variable: usize) -> Option<&[f64]> {
        self.scaled.as_ref()?.slopes.get(variable).map(|lane| &lane[..])
    }

    /// Those of `ln d`.
    pub(crate) fn wave(&self, variable: usize) -> Option<&[f64]> {
        let first = self.equation.betas().end + self.equation.scale.weight_count();
        self.data.waves.get(variable.wrapping_sub(first)).map(|wave| &wave[self.times.clone()])
    }

    /// What each `x²` adds to what comes before the first.
    fn share_of_start(&self) -> f64 {
        f64::from(self.equation.scale.recursion == Some(Recursion::Garch)) / self.times.len() as f64
    }

    pub(super) fn fill_scales(&mut self, coefficients: &[f64], derivatives: bool) {
        let Some(mut own) = self.scaled.take() else { return };
        let (weights, waves) = self.equation.scale.split(coefficients);
        let (span, inverse, share) = (self.span(), self.data.reference.recip(), self.share_of_start());
        let (raw, first_wave) = (&self.residuals[span.clone()], coefficients.len() - waves.len());
        vectorised(
            #[inline(always)]
            || {
                if !waves.is_empty() {
                    own.unseason.fill(0.0);
                    for (index, (&coefficient, wave)) in
                        (first_wave..).zip(waves.iter().zip(&self.data.waves))
                    {
                        let wave = &wave[self.times.clone()];
                        add_scaled(&mut own.unseason, -coefficient, wave);
                        for ((slope, r), wave) in
                            self.columns[index][span.clone()].iter_mut().zip(raw).zip(wave)
                        {
                            *slope = -r * wave;
                        }
                    }
                    for log in &mut own.unseason {
                        *log = simd::exp(*log);
                    }
                }
                for ((x, r), unseason) in own.news.iter_mut().zip(raw).zip(&own.unseason) {
                    *x = r * unseason * inverse;
                }
                own.before = if share > 0.0 { share * dot(&own.news, &own.news) } else { 1.0 };
                if let Some(weights) = weights {
                    own.recur(weights);
                }
                for (precision, square) in own.precisions.iter_mut().zip(&own.squares) {
                    *precision = 1.0 / square;
                }
                for ((shrink, precision), unseason) in
                    own.shrinks.iter_mut().zip(&own.precisions).zip(&own.unseason)
                {
                    *shrink = unseason * precision.sqrt();
                }
                for ((residual, raw), shrink) in own.residuals.iter_mut().zip(raw).zip(&own.shrinks) {
                    *residual = raw * shrink;
                }
            },
        );
        if let Some(weights) = weights.filter(|_| derivatives) {
            self.fill_slopes(&mut own, weights);
        }
        self.scaled = Some(own);
    }

    fn fill_slopes(&self, own: &mut Scaled, weights: Weights) {
        let (n, inverse, omega) = (self.times.len(), self.data.reference.recip(), self.equation.betas().end);
        let beta = omega + self.equation.scale.weight_count() - 1;
        // A sweep for values alone never needs these, and fresh memory costs as much as a pass.
        own.slopes.iter_mut().chain([&mut own.carries, &mut own.pushes]).for_each(|lane| lane.resize(n, 0.0));
        let start = 2.0 * self.share_of_start() * (weights.either_way() + weights.beta) * inverse;
        vectorised(
            #[inline(always)]
            || {
                let (news, precisions, unseason) = (&own.news[..n], &own.precisions[..n], &own.unseason[..n]);
                let (carries, pushes) = (&mut own.carries[..n], &mut own.pushes[..n]);
                let values = &mut own.slopes[omega + 1][..n];
                for t in 0..n {
                    let impact = Impact::new(news[t], precisions[t], weights.damping);
                    let weight = weights.alpha + weights.gamma * f64::from(news[t] < 0.0);
                    carries[t] = weights.beta + weight * impact.q;
                    pushes[t] = weight * impact.x * unseason[t] * inverse;
                    values[t] = impact.value;
                }
                values.copy_within(..n - 1, 1);
                values[0] = own.before;
                if let [alpha, gamma] = &mut own.slopes[omega + 1..beta] {
                    for ((gamma, alpha), &x) in gamma[1..].iter_mut().zip(&alpha[1..]).zip(news) {
                        *gamma = alpha * f64::from(x < 0.0);
                    }
                    gamma[0] = 0.5 * own.before;
                }
                own.slopes[omega].fill(1.0);
                own.slopes[beta][0] = own.before;
                own.slopes[beta][1..].copy_from_slice(&own.squares[..n - 1]);
                for (variable, lane) in own.slopes.iter_mut().enumerate() {
                    let Some(column) = self.residual_slopes(variable) else { continue };
                    for ((entry, x), unseason) in lane.iter_mut().zip(news).zip(unseason) {
                        *entry = x * unseason;
                    }
                    lane[0] = start * dot(lane, column);
                    for ((entry, push), slope) in lane[1..].iter_mut().zip(&*pushes).zip(column) {
                        *entry = push * slope;
                    }
                }
            },
        );
        for group in own.slopes.chunks_mut(6) {
            match group {
                [a, b, c, d, e, f] => carry_forward([a, b, c, d, e, f], &own.carries),
                [a, b, c, d, e] => carry_forward([a, b, c, d, e], &own.carries),
                [a, b, c, d] => carry_forward([a, b, c, d], &own.carries),
                [a, b, c] => carry_forward([a, b, c], &own.carries),
                [a, b] => carry_forward([a, b], &own.carries),
                _ => carry_forward([&mut group[0]], &own.carries),
            }
        }
    }

    /// Adds to the lower triangle of a Hessian all that the terms have in the coefficients and the intercept. `bends` is
    /// overwritten.
    pub(crate) fn add_bends(&self, coefficients: &[f64], bends: &mut Bends, out: &mut Taylor) {
        let Some(own) = &self.scaled else { return };
        let k = out.len();
        let mut add = |i: usize, j: usize, term: f64| out.hessian[i.max(j) * k + i.min(j)] += term;
        if let Some(weights) = self.equation.scale.split(coefficients).0 {
            self.add_recursion(own, weights, bends, &mut add);
        }
        let (mut by_r, mut by_q) = ([0.0; BLOCK], [0.0; BLOCK]);
        let lanes =
            Vec::from_iter(own.order.iter().map(|&a| (a, self.residual_slopes(a), self.square_slopes(a))));
        for start in (0..self.times.len()).step_by(BLOCK) {
            let len = BLOCK.min(self.times.len() - start);
            let (by_r, by_q) = (&mut by_r[..len], &mut by_q[..len]);
            vectorised(
                #[inline(always)]
                || {
                    for (place, &(a, r, q)) in lanes.iter().enumerate() {
                        by_r.fill(0.0);
                        by_q.fill(0.0);
                        for (lane, with_r, with_q) in [(r, &bends.rr, &bends.rq), (q, &bends.rq, &bends.qq)] {
                            let Some(lane) = lane else { continue };
                            add_products(by_r, 1.0, &lane[start..], &with_r[start..]);
                            add_products(by_q, 1.0, &lane[start..], &with_q[start..]);
                        }
                        if let Some(wave) = self.wave(a) {
                            add_products(by_r, -1.0, &wave[start..], &bends.r[start..]);
                        }
                        for &(b, r, q) in &lanes[..=place] {
                            for (lane, by) in [(r, &*by_r), (q, &*by_q)] {
                                let Some(lane) = lane else { continue };
                                add(a, b, dot(by, &lane[start..]));
                            }
                        }
                    }
                },
            );
        }
        if !self.is_linear() {
            self.curvature(coefficients, &mut bends.r, add);
        }
    }

    /// Gives each term the bends of the next `q`, times all that this adds to the later terms; and adds those that
    /// involve the recursion's own weights.
    fn add_recursion(
        &self,
        own: &Scaled,
        weights: Weights,
        bends: &mut Bends,
        add: &mut impl FnMut(usize, usize, f64),
    ) {
        let (n, inverse, omega) = (self.times.len(), self.data.reference.recip(), self.equation.betas().end);
        let beta = omega + self.equation.scale.weight_count() - 1;
        // Each entry becomes the derivative of the whole sum in the next q.
        let mut later = 0.0;
        for (entry, carry) in bends.q.iter_mut().zip(&own.carries).rev() {
            (*entry, later) = (later, *entry + carry * later);
        }
        let (start, persistence) = (2.0 * later * self.share_of_start(), weights.either_way() + weights.beta);
        // The mixed derivatives of alpha1, gamma1 and beta1: each with r, and with q.
        let mut mixed = [[[0.0; BLOCK]; 2]; 3];
        for from in (0..n).step_by(BLOCK) {
            let range = from..n.min(from + BLOCK);
            let len = range.len().min(BLOCK);
            let [news, precisions, unseason, pushes, next] =
                [&own.news, &own.precisions, &own.unseason, &own.pushes, &bends.q]
                    .map(|lane| &lane[from..][..len]);
            let [r, rr, rq, qq] = [&mut bends.r, &mut bends.rr, &mut bends.rq, &mut bends.qq]
                .map(|lane| &mut lane[from..][..len]);
            vectorised(
                #[inline(always)]
                || {
                    for t in 0..len {
                        let (x, unit, falls) = (news[t], unseason[t] * inverse, f64::from(news[t] < 0.0));
                        let impact = Impact::new(x, precisions[t], weights.damping);
                        let (weight, opening) =
                            (next[t] * (weights.alpha + weights.gamma * falls), start * x * unit);
                        r[t] += next[t] * pushes[t] + persistence * opening;
                        rr[t] += (weight * impact.xx + persistence * start) * unit * unit;
                        rq[t] += weight * impact.xq * unit;
                        qq[t] += weight * impact.qq;
                        let (with_r, with_q) = (next[t] * impact.x * unit, next[t] * impact.q);
                        (mixed[0][0][t], mixed[0][1][t]) = (with_r + opening, with_q);
                        (mixed[1][0][t], mixed[1][1][t]) = (falls * with_r + 0.5 * opening, falls * with_q);
                        (mixed[2][0][t], mixed[2][1][t]) = (opening, next[t]);
                    }
                    for weight in omega + 1..=beta {
                        let [with_r, with_q] = &mixed[if weight == beta { 2 } else { weight - omega - 1 }];
                        for &a in &own.order {
                            for (lane, with) in
                                [(self.residual_slopes(a), with_r), (self.square_slopes(a), with_q)]
                            {
                                let Some(lane) = lane else { continue };
                                add(
                                    weight,
                                    a,
                                    dot(&lane[range.clone()], with) * if a == weight { 2.0 } else { 1.0 },
                                );
                            }
                        }
                    }
                },
            );
        }
    }
}

#[inline(always)]
fn add_products(sums: &mut [f64], factor: f64, a: &[f64], b: &[f64]) {
    for ((sum, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sum += factor * a * b;
    }
}
