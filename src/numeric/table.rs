//! A distribution as a piecewise cubic CDF, on a grid that adapts to it.

/// The tail beyond which a table ends.
pub(crate) const FLOOR: f64 = 1e-13;
/// The most nodes that refinement adds. Tables usually have 60 to 150.
const MOST_NODES: usize = 1500;

/// Both tails are kept, since `1 − cdf` has no digits left in the upper one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Node {
    pub x: f64,
    pub cdf: f64,
    pub sf: f64,
    pub pdf: f64,
}

impl Node {
    pub(crate) fn tail(&self) -> f64 {
        self.cdf.min(self.sf)
    }
}

/// The stretch between two nodes, in which the CDF is `cdf + s (c0 + s (c1 + s c2))` for `s` from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cell {
    pub left: f64,
    pub right: f64,
    pub inverse_width: f64,
    pub cdf: f64,
    pub sf: f64,
    pub cubic: [f64; 3],
}

impl Cell {
    fn between(a: &Node, b: &Node) -> Self {
        let width = b.x - a.x;
        let mass = if b.cdf < 0.5 { b.cdf - a.cdf } else { a.sf - b.sf }.max(0.0);
        // Slopes of at most three times the mean slope keep a Hermite cubic rising.
        let [start, end] = [a.pdf, b.pdf].map(|pdf| (pdf * width).min(3.0 * mass).max(0.0));
        let cubic = [start, 3.0 * mass - 2.0 * start - end, start + end - 2.0 * mass];
        Self { left: a.x, right: b.x, inverse_width: width.recip().min(1e300), cdf: a.cdf, sf: a.sf, cubic }
    }

    #[inline(always)]
    pub(crate) fn mass_to(&self, s: f64) -> f64 {
        s * (self.cubic[0] + s * (self.cubic[1] + s * self.cubic[2]))
    }

    /// The derivative of the CDF in `s`.
    #[inline(always)]
    pub(crate) fn slope(&self, s: f64) -> f64 {
        self.cubic[0] + s * (2.0 * self.cubic[1] + s * (3.0 * self.cubic[2]))
    }

    pub(crate) fn share(&self, x: f64) -> f64 {
        ((x - self.left) * self.inverse_width).clamp(0.0, 1.0)
    }

    pub(crate) fn at(&self, x: f64) -> Node {
        let s = self.share(x);
        let mass = self.mass_to(s);
        Node {
            x,
            cdf: (self.cdf + mass).min(1.0),
            sf: (self.sf - mass).max(0.0),
            pdf: self.slope(s) * self.inverse_width,
        }
    }

    /// Where the cell has gathered `mass`: Newton's method, inside a bracket.
    fn reaching(&self, mass: f64) -> f64 {
        let (mut low, mut high) = (0.0, 1.0);
        let mut s = (mass / self.mass_to(1.0)).clamp(0.0, 1.0);
        for _ in 0..60 {
            let excess = self.mass_to(s) - mass;
            if !(excess.abs() > 1e-14 * mass) {
                break;
            }
            if excess > 0.0 {
                high = s
            } else {
                low = s
            }
            s -= excess / self.slope(s);
            if !(low < s && s < high) {
                s = 0.5 * (low + high);
            }
        }
        if s.is_nan() { self.left } else { (self.left + s * (self.right - self.left)).min(self.right) }
    }
}

/// There are at least two nodes, and one cell fewer.
#[derive(Clone, Debug)]
pub(crate) struct Table {
    pub nodes: Vec<Node>,
    pub cells: Vec<Cell>,
}

impl Table {
    /// Splits the stretches between `seeds`, which must rise, until each is well described by its
    /// cubic. `split(a, b, x)` gives the node at an `x` between `a` and `b`.
    pub(crate) fn refine(seeds: &[Node], mut split: impl FnMut(&Node, &Node, f64) -> Node) -> Self {
        let mut nodes = Vec::with_capacity(160);
        nodes.push(seeds[0]);
        let mut budget = MOST_NODES;
        // The right ends still to reach, each with whether the stretch up to it is known to be good.
        let mut pending: Vec<(Node, bool)> = seeds[1..].iter().rev().map(|&node| (node, false)).collect();
        while let Some((b, good)) = pending.pop() {
            let a = nodes[nodes.len() - 1];
            // Next to 0 and in a heavy tail, the natural scale is logarithmic.
            let wide = a.x / b.x > 4.0 && b.x != 0.0 || b.x / a.x > 4.0 && a.x != 0.0;
            let x =
                if wide { (a.x.abs().sqrt() * b.x.abs().sqrt()).copysign(a.x) } else { 0.5 * (a.x + b.x) };
            if good || budget == 0 || b.cdf.min(a.sf) < 30.0 * FLOOR || !(a.x < x && x < b.x) {
                nodes.push(b);
                continue;
            }
            budget -= 1;
            let (middle, guess) = (split(&a, &b, x), Cell::between(&a, &b).at(x));
            let miss = if middle.cdf < 0.5 { middle.cdf - guess.cdf } else { middle.sf - guess.sf };
            let error = miss.abs() + 0.1 * (b.x - a.x) * (middle.pdf - guess.pdf).abs();
            // Each half will have a sixteenth of the error that is measured here.
            let good = !wide && !(error > (6e-3 * middle.tail()).min(6e-5) + 2e-11);
            pending.extend([(b, good), (middle, good)]);
        }
        Self::new(nodes)
    }

    /// Drops the nodes beyond the floor, and irons out rounding that would make a tail fall.
    pub(crate) fn new(mut nodes: Vec<Node>) -> Self {
        for i in 1..nodes.len() {
            let back = nodes.len() - 1 - i;
            nodes[i].cdf = nodes[i].cdf.max(nodes[i - 1].cdf);
            nodes[back].sf = nodes[back].sf.max(nodes[back + 1].sf);
        }
        let first = nodes.partition_point(|node| node.cdf < FLOOR).saturating_sub(1).min(nodes.len() - 2);
        nodes.truncate((nodes.partition_point(|node| node.sf >= FLOOR) + 1).max(first + 2));
        nodes.drain(..first);
        // Whichever tail is the smaller is the accurate one.
        for node in &mut nodes {
            (node.cdf, node.sf) =
                if node.cdf < node.sf { (node.cdf, 1.0 - node.cdf) } else { (1.0 - node.sf, node.sf) };
        }
        Self::joining(nodes)
    }

    fn joining(nodes: Vec<Node>) -> Self {
        Self { cells: nodes.windows(2).map(|pair| Cell::between(&pair[0], &pair[1])).collect(), nodes }
    }

    /// The law of `factor` times this one.
    pub(crate) fn scaled(&self, factor: f64) -> Self {
        let scale = |node: &Node| {
            let (cdf, sf) = if factor > 0.0 { (node.cdf, node.sf) } else { (node.sf, node.cdf) };
            Node { x: node.x * factor, cdf, sf, pdf: node.pdf / factor.abs() }
        };
        let mut nodes: Vec<Node> = self.nodes.iter().map(scale).collect();
        if factor < 0.0 {
            nodes.reverse();
        }
        Self::joining(nodes)
    }

    pub(crate) fn range(&self) -> (f64, f64) {
        (self.nodes[0].x, self.nodes[self.cells.len()].x)
    }

    /// The cells that are left without a lower and an upper tail of at most these masses.
    pub(crate) fn core(&self, [lower, upper]: [f64; 2]) -> &[Cell] {
        let first = self.cells.partition_point(|cell| cell.cdf < lower).saturating_sub(1);
        &self.cells[first..self.cells.partition_point(|cell| cell.sf >= upper).max(first + 1)]
    }

    /// The cell that holds `x`, or the nearest.
    pub(crate) fn cell(&self, x: f64) -> usize {
        self.cells.partition_point(|cell| cell.right <= x).min(self.cells.len() - 1)
    }

    /// The little mass beyond either end counts as lying on it.
    pub(crate) fn at(&self, x: f64) -> Node {
        let (low, high) = self.range();
        if x < low || x >= high {
            return Node { x, cdf: f64::from(x >= high), sf: f64::from(x < low), pdf: 0.0 };
        }
        self.cells[self.cell(x)].at(x)
    }

    /// Adds `weight` times the law of `shift + factor · X` to `nodes`, which must rise. The factor is positive.
    pub(crate) fn mix_into(&self, nodes: &mut [Node], weight: f64, shift: f64, factor: f64) {
        let (inverse, (low, high), mut place) = (factor.recip(), self.range(), 0);
        for node in nodes {
            let x = (node.x - shift) * inverse;
            if !(low <= x && x < high) {
                *if x < low { &mut node.sf } else { &mut node.cdf } += weight;
                continue;
            }
            while self.cells[place].right <= x {
                place += 1;
            }
            let cell = &self.cells[place];
            let s = (x - cell.left) * cell.inverse_width;
            let mass = cell.mass_to(s);
            node.cdf += weight * (cell.cdf + mass);
            node.sf += weight * (cell.sf - mass);
            node.pdf += weight * inverse * cell.inverse_width * cell.slope(s);
        }
    }

    /// The point with `tail` below it, or above it if `upper`.
    pub(crate) fn beyond(&self, tail: f64, upper: bool) -> f64 {
        let passed = self.cells.partition_point(|cell| if upper { cell.sf > tail } else { cell.cdf < tail });
        let cell = &self.cells[passed.saturating_sub(1)];
        cell.reaching(if upper { cell.sf - tail } else { tail - cell.cdf }.max(0.0))
    }

    pub(crate) fn quantile(&self, probability: f64) -> f64 {
        self.beyond(probability.min(1.0 - probability), probability > 0.5)
    }

    /// `∫ g dF` between two points.
    pub(crate) fn integrate(&self, from: f64, to: f64, g: impl Fn(f64) -> f64) -> f64 {
        let piece = |cell: &Cell| {
            let (start, end) = (cell.share(from), cell.share(to));
            let point = |(node, weight): &(f64, f64)| {
                let s = start + node * (end - start);
                weight * cell.slope(s) * g(cell.left + s * (cell.right - cell.left))
            };
            if end > start { (end - start) * GAUSS.iter().map(point).sum::<f64>() } else { 0.0 }
        };
        self.cells[self.cell(from)..].iter().take_while(|cell| cell.left < to).map(piece).sum()
    }
}

/// The four-point Gauss rule on [0, 1], as nodes and weights.
pub(crate) const GAUSS: [(f64, f64); 4] = [
    (0.069_431_844_202_973_71, 0.173_927_422_568_726_92),
    (0.330_009_478_207_571_87, 0.326_072_577_431_273_05),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_05),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_92),
];
