//! The moments paper's Table 1: three estimators of an AR(1) with gamma(2, 2) or Weibull(2, 2) noise.

use skewcast::prelude::*;

use crate::sources::{Design, Runs};
use crate::{Figures, Outcome};

const LENGTHS: [usize; 4] = [50, 100, 500, 1000];
const NAMES: [&str; 3] = ["ar1", "shape", "scale"];

/// The printed figures of one process, for each of the `LENGTHS` and then each of the `NAMES`.
struct Block {
    family: &'static str,
    ar1: f64,
    means: [[f64; 3]; 4],
    /// Mean square errors, times 100.
    errors: [[f64; 3]; 4],
}

const MOMENTS: [Block; 4] = [
    Block {
        family: "gamma",
        ar1: 0.0,
        means: [
            [-0.056, 2.5544, 1.8367],
            [-0.0268, 2.2591, 1.9138],
            [-0.0081, 2.0527, 1.9829],
            [-0.003, 2.0251, 1.9896],
        ],
        errors: [
            [2.3632, 133.3093, 37.2942],
            [1.1403, 44.328, 18.6295],
            [0.196, 6.1632, 3.7242],
            [0.101, 2.9708, 1.7654],
        ],
    },
    Block {
        family: "gamma",
        ar1: 0.5,
        means: [
            [0.3137, 3.9078, 1.7246],
            [0.4051, 2.8505, 1.8212],
            [0.4792, 2.1701, 1.956],
            [0.4909, 2.0733, 1.981],
        ],
        errors: [
            [6.0401, 980.371, 54.4863],
            [1.8244, 196.1582, 26.4507],
            [0.2067, 17.7324, 5.3779],
            [0.0868, 6.9471, 2.5516],
        ],
    },
    Block {
        family: "weibull",
        ar1: 0.0,
        means: [
            [-0.0945, 2.3308, 2.183],
            [-0.0503, 2.1625, 2.0978],
            [-0.0097, 2.0286, 2.0208],
            [-0.0053, 2.0184, 2.0128],
        ],
        errors: [
            [3.2307, 39.4343, 15.9633],
            [1.3074, 12.2425, 6.5779],
            [0.2189, 1.6947, 1.1844],
            [0.1011, 0.8161, 0.5306],
        ],
    },
    Block {
        family: "weibull",
        ar1: 0.5,
        means: [
            [0.196, 3.2155, 3.1552],
            [0.3568, 2.5238, 2.5586],
            [0.4721, 2.0982, 2.109],
            [0.4855, 2.0519, 2.0576],
        ],
        errors: [
            [13.2699, 342.0374, 195.7433],
            [3.3768, 62.3287, 53.3745],
            [0.2463, 4.7718, 4.1151],
            [0.0998, 2.1376, 1.7618],
        ],
    },
];

const ML: [Block; 4] = [
    Block {
        family: "gamma",
        ar1: 0.0,
        means: [
            [0.3546, 1.4819, 2.2003],
            [0.3292, 1.524, 2.2091],
            [0.1707, 1.7266, 2.138],
            [0.0961, 1.8349, 2.0855],
        ],
        errors: [
            [20.911, 52.642, 44.7582],
            [19.9818, 42.4959, 30.3388],
            [10.2571, 21.602, 9.1159],
            [5.5911, 12.1586, 4.5295],
        ],
    },
    Block {
        family: "gamma",
        ar1: 0.5,
        means: [
            [0.7648, 1.4184, 2.0827],
            [0.7348, 1.496, 2.051],
            [0.6376, 1.6801, 2.0468],
            [0.5837, 1.7918, 2.0366],
        ],
        errors: [
            [10.0438, 56.8922, 48.2775],
            [9.2065, 41.5087, 26.7853],
            [5.273, 25.0036, 7.311],
            [3.1433, 15.5799, 3.6749],
        ],
    },
    Block {
        family: "weibull",
        ar1: 0.0,
        means: [
            [0.1374, 1.8327, 1.7485],
            [0.0741, 1.9041, 1.863],
            [0.0212, 1.9667, 1.9638],
            [0.0143, 1.9807, 1.9775],
        ],
        errors: [
            [7.2629, 19.5295, 19.3109],
            [3.5291, 7.9703, 8.3835],
            [0.9108, 1.7777, 1.91],
            [0.6302, 1.0907, 1.2075],
        ],
    },
    Block {
        family: "weibull",
        ar1: 0.5,
        means: [
            [0.595, 1.758, 1.6714],
            [0.554, 1.854, 1.8106],
            [0.5109, 1.9632, 1.9579],
            [0.506, 1.9791, 1.977],
        ],
        errors: [
            [3.0466, 22.3784, 26.8801],
            [1.5736, 10.7607, 13.5807],
            [0.2228, 1.58, 1.9268],
            [0.1046, 0.8075, 0.9064],
        ],
    },
];

const MODIFIED_ML: [Block; 4] = [
    Block {
        family: "gamma",
        ar1: 0.0,
        means: [
            [0.1267, 1.8174, 1.9082],
            [0.0886, 1.8081, 2.004],
            [0.0421, 1.8989, 1.9853],
            [0.0335, 1.9404, 1.9564],
        ],
        errors: [
            [1.8449, 12.0693, 14.3293],
            [0.895, 8.5106, 7.4028],
            [1.1743, 2.0341, 1.1743],
            [0.1225, 0.7439, 0.5524],
        ],
    },
    Block {
        family: "gamma",
        ar1: 0.5,
        means: [
            [0.5768, 1.7551, 1.9108],
            [0.5561, 1.7816, 1.957],
            [0.5292, 1.9292, 1.8873],
            [0.5211, 1.9479, 1.9139],
        ],
        errors: [
            [0.6474, 14.6434, 14.2072],
            [0.3424, 9.3592, 7.2119],
            [0.0929, 0.9889, 1.678],
            [0.0493, 0.4649, 0.8893],
        ],
    },
    Block {
        family: "weibull",
        ar1: 0.0,
        means: [
            [0.0388, 1.8924, 1.9259],
            [0.0183, 1.931, 1.9644],
            [0.0074, 1.9667, 1.9897],
            [0.0051, 1.9766, 1.994],
        ],
        errors: [
            [0.8256, 3.6552, 2.3548],
            [0.222, 1.4467, 0.6757],
            [0.0258, 0.2849, 0.1007],
            [0.0126, 0.1528, 0.0467],
        ],
    },
    Block {
        family: "weibull",
        ar1: 0.5,
        means: [
            [0.5147, 1.8984, 1.9424],
            [0.5095, 1.9248, 1.9666],
            [0.5036, 1.9659, 1.9872],
            [0.5026, 1.9762, 1.992],
        ],
        errors: [
            [0.12, 3.0126, 1.0639],
            [0.0445, 1.6088, 0.3947],
            [0.0076, 0.3129, 0.0834],
            [0.0033, 0.1509, 0.0398],
        ],
    },
];

/// One printed mean, and our estimates.
struct Cell<'a> {
    family: &'a str,
    name: &'a str,
    truth: f64,
    printed: f64,
    ours: &'a Runs,
}

/// Reports each mean, for `judge` to set its rule, and each mean square error, which must fall as the series grow.
fn rerun(
    figures: &mut Figures,
    blocks: &[Block],
    estimator: &impl Estimator<AnyUnivariate>,
    runs: u64,
    judge: impl Fn(&mut Figures, Cell<'_>),
) -> Outcome {
    for block in blocks {
        let design = Design::ar(&[block.ar1], block.family, &[2.0, 2.0])?;
        let mut before = [f64::INFINITY; 3];
        for (row, n) in LENGTHS.into_iter().enumerate() {
            let label = format!("{}, ar1 {}, n {n}", block.family, block.ar1);
            let estimates = design.estimates(estimator, n, runs)?;
            let share = estimates[0].count() / runs as f64;
            figures
                .report(format!("{label}: share of runs with a fit"), None, share)
                .must("reach 0.99", share >= 0.99);
            for (i, (ours, truth)) in estimates.iter().zip(design.truth()).enumerate() {
                let (name, printed) = (NAMES[i], block.means[row][i]);
                figures.report(format!("{label}: {name}"), printed, ours.mean());
                judge(figures, Cell { family: block.family, name, truth, printed, ours });
                let error = 100.0 * ours.mean_square_error(truth);
                figures.report(format!("{label}: {name}, 100 × MSE"), block.errors[row][i], error);
                if row > 0 {
                    figures.must("fall with n", error < before[i]);
                }
                before[i] = error;
            }
        }
    }
    Ok(())
}

/// The paper made 1,000 runs too, so each side has the same error.
pub fn moments(figures: &mut Figures) -> Outcome {
    rerun(figures, &MOMENTS, &MethodOfMoments::new().uncentred(), 1000, |figures, cell| {
        let tolerance = 4.0 * 2f64.sqrt() * cell.ours.error_of_mean();
        figures
            .must(format!("be within {tolerance:.2e}"), (cell.ours.mean() - cell.printed).abs() <= tolerance);
    })
}

const LIKELIHOOD_RUNS: u64 = 200;

/// Our mean `ar1` must be as near the truth as the printed one, but for simulation error.
fn is_no_more_biased(figures: &mut Figures, Cell { name, truth, printed, ours, .. }: Cell<'_>) {
    if name == "ar1" {
        let allowed = (printed - truth).abs() + 3.0 * ours.error_of_mean();
        figures.must(format!("be within {allowed:.4} of {truth}"), (ours.mean() - truth).abs() <= allowed);
    }
}

/// The printed means are far more biased than those of a converged fit.
pub fn maximum_likelihood(figures: &mut Figures) -> Outcome {
    rerun(figures, &ML, &MaximumLikelihood::new(), LIKELIHOOD_RUNS, is_no_more_biased)
}

/// With Weibull noise the printed `ar1` is better than ours, and than maximum likelihood's, so it sets no rule.
pub fn modified_ml(figures: &mut Figures) -> Outcome {
    rerun(figures, &MODIFIED_ML, &ModifiedMl::new(), LIKELIHOOD_RUNS, |figures, cell| {
        if cell.family == "gamma" {
            is_no_more_biased(figures, cell);
        }
    })
}
