//! Log-densities and their derivatives, a block of values at a time.

use std::fmt;

use super::{StandardForm, Univariate};
use crate::list::List;
use crate::numeric::simd::vectorised;

/// Values in a block. A family's rows for one block fit in the first-level cache.
pub(crate) const BLOCK: usize = 256;
pub(crate) type Row = [f64; BLOCK];

/// How well a log-density suits Newton's method and the usual standard errors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Regularity {
    /// Both work.
    Smooth,
    /// The curvature at the location is so large that the Hessian of a sample is mostly noise.
    /// Errors come from the outer product of the scores.
    Peaked,
    /// The density has a corner at its location, or nearly. It is smoothed while fitting, and
    /// errors come from the outer product of the scores.
    Cusp,
    /// The density rises from the edge of its support so fast that the information is infinite.
    SteepEdge,
    /// The density does not vanish at the lower edge of its support, so the likelihood pulls a
    /// residual onto it.
    OpenEdge,
}

impl Regularity {
    /// For a density that behaves as `z^(shape − 1)` near 0.
    pub(crate) fn of_edge(shape: f64) -> Self {
        match shape {
            ..=1.0 => Self::OpenEdge,
            ..2.0 => Self::SteepEdge,
            _ => Self::Smooth,
        }
    }
}

/// A log-density at `z` with its derivatives, in `z` and in the family's `S` shapes.
#[derive(Clone, Copy, Debug)]
pub struct Expansion<const S: usize> {
    /// The log-density.
    pub value: f64,
    /// Its derivative in `z`.
    pub dz: f64,
    /// Its second derivative in `z`.
    pub dzz: f64,
    /// Its derivative in each shape.
    pub ds: [f64; S],
    /// Its mixed derivative in `z` and each shape.
    pub dzs: [f64; S],
    /// Its second derivatives in the shapes. Only `dss[i][j]` with `j ≤ i` is read.
    pub dss: [[f64; S]; S],
}

/// Where each field of an [`Expansion`] lies in a block's rows.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rows {
    pub shapes: usize,
}

impl Rows {
    pub(crate) const VALUE: usize = 0;
    pub(crate) const DZ: usize = 1;
    pub(crate) const DZZ: usize = 2;

    pub(crate) const fn ds(self, i: usize) -> usize {
        3 + i
    }

    pub(crate) const fn dzs(self, i: usize) -> usize {
        3 + self.shapes + i
    }

    pub(crate) const fn dss(self, i: usize, j: usize) -> usize {
        3 + 2 * self.shapes + i * (i + 1) / 2 + j
    }

    pub(crate) const fn count(self) -> usize {
        self.dss(self.shapes, 0)
    }

    pub(crate) fn allocate(self) -> Vec<Row> {
        vec![[0.0; BLOCK]; self.count()]
    }
}

trait Blockwise: Send + Sync {
    fn shapes(&self) -> usize;
    fn ln_pdf(&self, z: &[f64], out: &mut [f64]);
    fn expand(&self, z: &[f64], rows: &mut [Row]);

    fn slopes(&self, z: f64, mixed: &mut dyn FnMut(usize, f64)) -> [f64; 2] {
        let layout = Rows { shapes: self.shapes() };
        let mut rows = layout.allocate();
        self.expand(&[z], &mut rows);
        (0..layout.shapes).for_each(|shape| mixed(shape, rows[layout.dzs(shape)][0]));
        [rows[Rows::DZ][0], rows[Rows::DZZ][0]]
    }
}

/// The log-density of a standard member, ready for the inner loop of a fit.
pub struct Kernel(Box<dyn Blockwise>);

impl Kernel {
    /// A kernel from a closure, which is only called at finite points inside the support.
    ///
    /// The loop around it is compiled for each instruction set and chosen at run time. It uses
    /// vector instructions if the closure is `#[inline(always)]` and calls nothing that is not.
    pub fn new<const S: usize>(at: impl Fn(f64) -> Expansion<S> + Copy + Send + Sync + 'static) -> Self {
        Self(Box::new(Analytic::<_, S>(at)))
    }

    /// A kernel that differences `law.ln_pdf`.
    pub(crate) fn numerical<F: Univariate>(law: &F) -> Self {
        Self(Box::new(Differenced::new(law)))
    }

    /// A kernel with no shapes, from a log-density and its first two derivatives, which need not be `Copy`.
    pub(crate) fn pointwise(
        value: impl Fn(f64) -> f64 + Send + Sync + 'static,
        slopes: impl Fn(f64) -> [f64; 2] + Send + Sync + 'static,
    ) -> Self {
        Self(Box::new(Pointwise(value, slopes)))
    }

    /// The sum of the log-density over `z`, which must lie inside the standard member's support.
    pub fn log_likelihood(&self, z: &[f64]) -> f64 {
        let mut row = [0.0; BLOCK];
        let block = |z: &[f64]| {
            self.ln_pdf(z, &mut row);
            crate::numeric::reduce::mean(&row[..z.len()]) * z.len() as f64
        };
        z.chunks(BLOCK).map(block).sum()
    }

    pub(crate) fn rows(&self) -> Rows {
        Rows { shapes: self.0.shapes() }
    }

    pub(crate) fn ln_pdf(&self, z: &[f64], out: &mut [f64]) {
        self.0.ln_pdf(z, out);
    }

    /// The first two derivatives at one `z`. `mixed` gets the derivative in `z` and each shape.
    pub(crate) fn slopes(&self, z: f64, mixed: &mut dyn FnMut(usize, f64)) -> [f64; 2] {
        self.0.slopes(z, mixed)
    }

    /// Fills `rows` for up to [`BLOCK`] values.
    pub(crate) fn expand(&self, z: &[f64], rows: &mut [Row]) {
        self.0.expand(z, rows);
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kernel").field("shapes", &self.0.shapes()).finish_non_exhaustive()
    }
}

struct Analytic<F, const S: usize>(F);

impl<F: Fn(f64) -> Expansion<S> + Copy + Send + Sync, const S: usize> Blockwise for Analytic<F, S> {
    fn shapes(&self) -> usize {
        S
    }

    fn ln_pdf(&self, z: &[f64], out: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                // A local copy shows the compiler that no store below can change the constants.
                let at = self.0;
                for (out, &z) in out.iter_mut().zip(z) {
                    *out = at(z).value;
                }
            },
        );
    }

    fn expand(&self, z: &[f64], rows: &mut [Row]) {
        vectorised(
            #[inline(always)]
            || fill(self.0, z, rows),
        );
    }

    fn slopes(&self, z: f64, mixed: &mut dyn FnMut(usize, f64)) -> [f64; 2] {
        let expansion = self.0(z);
        expansion.dzs.into_iter().enumerate().for_each(|(shape, derivative)| mixed(shape, derivative));
        [expansion.dz, expansion.dzz]
    }
}

#[inline(always)]
fn fill<const S: usize>(at: impl Fn(f64) -> Expansion<S>, z: &[f64], rows: &mut [Row]) {
    let layout = Rows { shapes: S };
    let rows = &mut rows[..layout.count()];
    for t in 0..z.len().min(BLOCK) {
        let expansion = at(z[t]);
        rows[Rows::VALUE][t] = expansion.value;
        rows[Rows::DZ][t] = expansion.dz;
        rows[Rows::DZZ][t] = expansion.dzz;
        for i in 0..S {
            rows[layout.ds(i)][t] = expansion.ds[i];
            rows[layout.dzs(i)][t] = expansion.dzs[i];
            for j in 0..S {
                if j <= i {
                    rows[layout.dss(i, j)][t] = expansion.dss[i][j];
                }
            }
        }
    }
}

struct Pointwise<V, S>(V, S);

impl<V: Fn(f64) -> f64 + Send + Sync, S: Fn(f64) -> [f64; 2] + Send + Sync> Blockwise for Pointwise<V, S> {
    fn shapes(&self) -> usize {
        0
    }

    fn ln_pdf(&self, z: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(z).for_each(|(out, &z)| *out = self.0(z));
    }

    fn expand(&self, z: &[f64], rows: &mut [Row]) {
        let at = |z: f64| {
            let [dz, dzz] = self.1(z);
            Expansion { value: self.0(z), dz, dzz, ds: [], dzs: [], dss: [] }
        };
        fill(at, z, rows);
    }
}

/// A law with its neighbours in each shape, and in each pair of shapes.
struct Differenced<F> {
    law: F,
    steps: Vec<f64>,
    /// In the order of [`Rows::dss`]: a step up and a step down in shapes `i` and `j` together.
    neighbours: Vec<[Option<F>; 2]>,
}

impl<F: Univariate> Differenced<F> {
    fn new(law: &F) -> Self {
        let (form, values) = (StandardForm::of(law), law.values());
        let steps: Vec<f64> = (0..form.shapes.len())
            .map(|i| 1e-4 * form.shape(i).value().abs().max(f64::from(form.shape(i).bounds().0 <= 0.0)))
            .list();
        let neighbour = |i: usize, j: usize, sign: f64| {
            let mut moved = values.clone();
            for shape in [i, j] {
                moved[form.shapes[shape]] = values[form.shapes[shape]] + sign * steps[shape];
            }
            law.with_values(&moved).ok()
        };
        let pairs = (0..steps.len()).flat_map(|i| (0..=i).map(move |j| (i, j)));
        let neighbours = pairs.map(|(i, j)| [neighbour(i, j, 1.0), neighbour(i, j, -1.0)]).list();
        Self { law: law.clone(), steps, neighbours }
    }
}

impl<F: Univariate> Blockwise for Differenced<F> {
    fn shapes(&self) -> usize {
        self.steps.len()
    }

    fn ln_pdf(&self, z: &[f64], out: &mut [f64]) {
        out.iter_mut().zip(z).for_each(|(out, &z)| *out = self.law.ln_pdf(z));
    }

    fn expand(&self, z: &[f64], rows: &mut [Row]) {
        let layout = Rows { shapes: self.shapes() };
        let ((lower, upper), (centre, spread)) = (self.law.support(), self.law.bulk());
        for (t, &z) in z.iter().enumerate() {
            let h = 1e-4 * (spread + (z - centre).abs()).min(z - lower).min(upper - z);
            let value = self.law.ln_pdf(z);
            // The changes in the log-density, a step up and a step down in shapes `i` and `j`, and by `h` in `z`.
            let changes = |i: usize, j: usize, h: f64| {
                let [up, down] = &self.neighbours[i * (i + 1) / 2 + j];
                [(up, z + h), (down, z - h)]
                    .map(|(law, z)| law.as_ref().map_or(f64::NAN, |law| law.ln_pdf(z) - value))
            };
            let (up, down) = (self.law.ln_pdf(z + h) - value, self.law.ln_pdf(z - h) - value);
            rows[Rows::VALUE][t] = value;
            rows[Rows::DZ][t] = (up - down) / (2.0 * h);
            rows[Rows::DZZ][t] = (up + down) / (h * h);
            for (i, &step) in self.steps.iter().enumerate() {
                let [above, below] = changes(i, i, 0.0);
                let bend = above + below;
                rows[layout.ds(i)][t] = (above - below) / (2.0 * step);
                rows[layout.dss(i, i)][t] = bend / (step * step);
                rows[layout.dzs(i)][t] =
                    (changes(i, i, h).iter().sum::<f64>() - bend - up - down) / (2.0 * step * h);
                for (j, &other) in self.steps[..i].iter().enumerate() {
                    let both = changes(i, j, 0.0).iter().sum::<f64>()
                        - bend
                        - rows[layout.dss(j, j)][t] * other * other;
                    rows[layout.dss(i, j)][t] = both / (2.0 * step * other);
                }
            }
        }
    }
}
