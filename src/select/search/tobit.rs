//! Tobin's regression, for a response that is sometimes known only to lie below a limit.

use crate::fit::Stop;
use crate::numeric::newton::{Axis, Climb, Objective, TOLERANCE};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::special::normal_ln_pdf;
use crate::numeric::tail::normal_ln_cdf;
use crate::numeric::taylor::Taylor;

pub(super) struct Tobit {
    pub slopes: Vec<f64>,
    pub location: f64,
    pub scale: f64,
}

impl Tobit {
    /// The response, or its limit where it is `censored`, on a constant and these columns. All should be of
    /// about unit size.
    pub(super) fn fit(response: &[f64], censored: &[bool], columns: &[Vec<f64>]) -> Option<Self> {
        let row = |t: usize| columns.iter().map(move |column| -column[t]).chain([-1.0, response[t]]);
        let mut likelihood = Likelihood { rows: (0..response.len()).flat_map(row).collect(), censored };
        let count = columns.len();
        let mut axes = vec![Axis::FREE; count + 1];
        axes.push(Axis { lower: 1e-9, upper: 1e3, ..Axis::FREE });
        let mut climb = Climb::begin(&mut likelihood, &axes, [vec![0.0; count + 1], vec![1.0]].concat())?;
        climb
            .run(&mut likelihood, &axes, TOLERANCE, 60, |_| false)
            .filter(|&stop| stop == Stop::Converged)?;
        let scale = climb.x[count + 1].recip();
        Some(Self {
            slopes: climb.x[..count].iter().map(|x| x * scale).collect(),
            location: climb.x[count] * scale,
            scale,
        })
    }
}

/// The log-likelihood in Olsen's variables, in which it is concave: the coefficients over the scale, and
/// last the scale's reciprocal.
struct Likelihood<'a> {
    /// Laid end to end: minus each column, then the response.
    rows: Vec<f64>,
    censored: &'a [bool],
}

impl Objective for Likelihood<'_> {
    fn value(&mut self, x: &[f64]) -> Option<f64> {
        self.expand(x).map(|at| at.value)
    }

    fn expand(&mut self, x: &[f64]) -> Option<Taylor> {
        let (k, precision) = (x.len(), x[x.len() - 1]);
        let mut out = Taylor::constant(0.0, k);
        for (row, &censored) in self.rows.chunks(k).zip(self.censored) {
            let z = dot(row, x);
            let [value, slope, curvature] =
                if censored { normal_ln_cdf(z) } else { [normal_ln_pdf(z) + precision.ln(), -z, -1.0] };
            out.value += value;
            add_scaled(&mut out.gradient, slope, row);
            out.hessian.chunks_mut(k).zip(row).for_each(|(sums, own)| add_scaled(sums, curvature * own, row));
            out.gradient[k - 1] += f64::from(!censored) / precision;
            out.hessian[k * k - 1] -= f64::from(!censored) / (precision * precision);
        }
        out.is_finite().then_some(out)
    }
}
