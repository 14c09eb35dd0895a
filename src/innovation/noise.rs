//! A standard law, made quick to ask about.

use std::sync::{Arc, OnceLock};

use crate::innovation::{AnyUnivariate, Innovation, Kernel, Normal, Univariate};
use crate::numeric::simd::{self, vectorised};
use crate::numeric::special::normal_cdf;
use crate::numeric::table::{FLOOR, Node, Table};
use crate::numeric::{quadrature, root};

/// The smallest tail that is read from the table. Beyond it the law itself is asked.
const TRUSTED: f64 = 1e-9;

/// A family's member with location 0 and scale 1.
///
/// Several families have only a numerical CDF, at some 30 µs a call. This keeps a table of the
/// exact CDF, built on first use, and integrates the short way from its nearest node.
#[derive(Debug)]
pub(crate) struct Noise {
    pub law: AnyUnivariate,
    /// The mean, or 0 if there is none.
    pub level: f64,
    pub has_mean: bool,
    is_normal: bool,
    variance: OnceLock<Option<f64>>,
    tabulated: OnceLock<(Density, Arc<Table>)>,
}

impl Noise {
    pub(crate) fn new(law: AnyUnivariate) -> Self {
        let mean = law.mean();
        Self {
            level: mean.unwrap_or(0.0),
            has_mean: mean.is_some(),
            is_normal: law.downcast::<Normal>().is_some(),
            law,
            variance: OnceLock::new(),
            tabulated: OnceLock::new(),
        }
    }

    pub(crate) fn variance(&self) -> Option<f64> {
        *self.variance.get_or_init(|| self.law.variance())
    }

    /// The deviation of the normal law with the same central 90%.
    pub(crate) fn width(&self) -> f64 {
        if self.is_normal() {
            1.0
        } else {
            (self.quantile(0.95) - self.quantile(0.05)) / 3.289_707_253_902_945
        }
    }

    pub(crate) fn is_normal(&self) -> bool {
        self.is_normal
    }

    fn tabulated(&self) -> &(Density, Arc<Table>) {
        self.tabulated.get_or_init(|| {
            let density = Density { kernel: self.law.kernel(0.0), centre: self.law.bulk().0 };
            let table = Table::refine(&self.seeds(&density), |a, b, x| density.node(a, b, x));
            (density, Arc::new(table))
        })
    }

    pub(crate) fn table(&self) -> &Arc<Table> {
        &self.tabulated().1
    }

    /// The CDF and the survival function.
    pub(crate) fn tails(&self, z: f64) -> [f64; 2] {
        match self.inside(z) {
            Some(node) => [node.cdf, node.sf],
            None if self.is_normal => {
                let tail = normal_cdf(-z.abs());
                if z < 0.0 { [tail, 1.0 - tail] } else { [1.0 - tail, tail] }
            }
            None => [self.law.cdf(z), self.law.sf(z)],
        }
    }

    fn inside(&self, z: f64) -> Option<Node> {
        let (density, table) = (!self.is_normal()).then(|| self.tabulated())?;
        let (i, (low, high)) = (table.cell(z), table.range());
        (low < z && z < high)
            .then(|| density.node(&table.nodes[i], &table.nodes[i + 1], z))
            .filter(|node| node.tail() > TRUSTED)
    }

    /// For a probability strictly between 0 and 1.
    pub(crate) fn quantile(&self, probability: f64) -> f64 {
        let tail = probability.min(1.0 - probability);
        if self.is_normal() || tail < 2.0 * TRUSTED {
            return self.law.quantile(probability).unwrap_or(f64::NAN);
        }
        let excess = |[cdf, sf]: [f64; 2]| if probability > 0.5 { tail - sf } else { cdf - tail };
        let table = self.table();
        let guess = table.quantile(probability);
        let cell = table.cells[table.cell(guess)];
        // The cubic is good to five digits, so Newton's method needs two steps, unless the cell holds a cusp.
        let mut z = guess;
        for _ in 0..4 {
            let Some(node) = self.inside(z) else { break };
            let miss = excess([node.cdf, node.sf]);
            z -= miss / node.pdf;
            if miss.abs() < 1e-8 * tail && z.is_finite() {
                return z;
            }
        }
        root::solve_rising(|z| excess(self.tails(z)), guess, cell.right - cell.left, self.law.support(), 0.0)
    }

    /// Points that spread from the bulk to the floor on each side, with their exact tails.
    fn seeds(&self, density: &Density) -> Vec<Node> {
        let ((lower, upper), (centre, spread)) = (self.law.support(), self.law.bulk());
        let march = |side: f64, edge: f64| {
            let mut points = Vec::new();
            let (mut x, mut stride) = (centre, spread);
            while points.len() < 600 {
                let next = if 2.0 * stride < (edge - x).abs() {
                    x + side * stride
                } else {
                    edge + 0.125 * (x - edge)
                };
                if next == x || next == edge || !(next.abs() < 1e100 && (next - edge).abs() > 1e-250) {
                    break;
                }
                let pdf = self.law.pdf(next);
                points.push((next, pdf));
                if !(pdf * (next - centre).abs().min((edge - next).abs()) > 0.1 * FLOOR) {
                    break;
                }
                (x, stride) = (next, (next - centre).abs() * if points.len() < 4 { 1.0 } else { 2.5 });
            }
            points
        };
        let mut points = march(-1.0, lower);
        points.reverse();
        points.push((centre, self.law.pdf(centre)));
        points.extend(march(1.0, upper));
        if points.len() < 2 {
            points.push((centre.next_up(), 0.0));
        }
        let mut nodes: Vec<Node> =
            points.into_iter().map(|(x, pdf)| Node { x, cdf: 0.0, sf: 0.0, pdf }).collect();
        let last = nodes.len() - 1;
        // Where the density has all but vanished, so has the tail beyond.
        let vanished = |node: &Node| node.pdf * (node.x - centre).abs() < 1e-8 * FLOOR && node.x != centre;
        nodes[0].cdf = if vanished(&nodes[0]) { 0.0 } else { self.law.cdf(nodes[0].x) };
        nodes[last].sf = if vanished(&nodes[last]) { 0.0 } else { self.law.sf(nodes[last].x) };
        let masses: Vec<f64> = nodes.windows(2).map(|pair| density.mass(pair[0].x, pair[1].x)).collect();
        for i in 0..last {
            nodes[i + 1].cdf = nodes[i].cdf + masses[i];
            nodes[last - 1 - i].sf = nodes[last - i].sf + masses[last - 1 - i];
        }
        nodes
    }
}

/// Integrates a density on the vector path.
#[derive(Debug)]
struct Density {
    kernel: Kernel,
    centre: f64,
}

impl Density {
    fn at<const N: usize>(&self, z: &[f64; N]) -> [f64; N] {
        let mut values = [0.0; N];
        self.kernel.ln_pdf(z, &mut values);
        vectorised(
            #[inline(always)]
            || {
                for value in &mut values {
                    *value = simd::exp(*value);
                }
            },
        );
        values
    }

    /// The exact node at `x`, from whichever neighbour is farther into the tail.
    fn node(&self, a: &Node, b: &Node, x: f64) -> Node {
        let [pdf] = self.at(&[x]);
        if a.cdf < b.sf {
            let cdf = a.cdf + self.mass(a.x, x);
            Node { x, cdf, sf: 1.0 - cdf, pdf }
        } else {
            let sf = b.sf + self.mass(x, b.x);
            Node { x, cdf: 1.0 - sf, sf, pdf }
        }
    }

    fn mass(&self, a: f64, b: f64) -> f64 {
        // A large slant turns the density within a sliver next to the centre, which a panel that
        // ends there would step over.
        let (near, far) = if a == self.centre { (a, b) } else { (b, a) };
        if near != self.centre {
            return self.adaptive(a, b, 0.0, &mut 200);
        }
        let cuts = [1.0, 1e-2, 1e-4, 1e-6, 0.0].map(|share| near + share * (far - near));
        cuts.windows(2)
            .fold(0.0, |sum, cut| sum + self.adaptive(cut[0].min(cut[1]), cut[0].max(cut[1]), sum, &mut 200))
    }

    fn adaptive(&self, a: f64, b: f64, whole: f64, budget: &mut usize) -> f64 {
        let (sum, error) = quadrature::panel(a, b, &self.at(&quadrature::nodes(a, b)));
        let (whole, middle) = (whole.max(sum), 0.5 * (a + b));
        *budget = budget.saturating_sub(1);
        if !(error > 1e-9 * whole + 1e-20) || *budget == 0 || !(a < middle && middle < b) {
            return sum;
        }
        self.adaptive(a, middle, whole, budget) + self.adaptive(middle, b, whole, budget)
    }
}
