//! Times this crate and its peers in turn on the same series, and prints the tables of
//! `docs/performance.md`. Start it with `benches/peers/run`.

mod counts;
mod peer;
mod searches;
mod smoothing;
#[path = "../common/traffic.rs"]
mod traffic;

use std::hint::black_box;
use std::time::Instant;

use peer::Peer;
use skewcast::dynamic::family;
use skewcast::ndarray::Array2;
use skewcast::prelude::*;

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

const SEEDS: u64 = 7;
const PROBABILITIES: [f64; 9] = [0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99];

/// The peer's job and name, the family with its parameters, and the target ratios at n = 200 and 5,000.
type Row = (&'static str, &'static str, &'static str, &'static [f64], [u32; 2]);
const FITS: [Row; 7] = [
    ("skew_normal", "`selm.fit`", "skew_normal", &[0.0, 1.0, 4.0], [50, 100]),
    ("skew_t", "`selm.fit`", "skew_t", &[0.0, 2.0, 15.0, 5.0], [150, 300]),
    ("skew_generalized_normal", "`optim`", "skew_generalized_normal", &[0.0, 4.0, 3.0, -10.0], [50, 100]),
    ("gamma", "`optim`", "gamma", &[3.0, 2.0], [50, 100]),
    ("weibull", "`optim`", "weibull", &[3.0, 5.0], [50, 100]),
    ("arma", "`arima`", "normal", &[1.0, 1.0], [30, 30]),
    ("ar", "`AutoReg`", "normal", &[1.0, 1.0], [30, 30]),
];

/// The best time in seconds, over as long a stretch as the peers get.
fn time<T>(mut work: impl FnMut() -> Result<T, Error>) -> Result<(f64, T), Error> {
    let (began, mut best) = (Instant::now(), f64::INFINITY);
    loop {
        let start = Instant::now();
        let result = black_box(work()?);
        best = best.min(start.elapsed().as_secs_f64());
        if began.elapsed().as_secs_f64() > 0.1 {
            return Ok((best, result));
        }
    }
}

/// Times in seconds, for each series that the peer could fit.
#[derive(Default)]
struct Race {
    ours: Vec<f64>,
    theirs: Vec<f64>,
}

impl Race {
    fn add(&mut self, (ours, likelihood): (f64, Option<f64>), (theirs, to_reach): (f64, f64)) -> Outcome {
        if likelihood.unwrap_or(f64::NEG_INFINITY) < to_reach - 1e-5 {
            return Err(format!("our log-likelihood is {likelihood:?}, and the peer's {to_reach}").into());
        }
        if !theirs.is_nan() {
            self.ours.push(ours);
            self.theirs.push(theirs);
        }
        Ok(())
    }

    fn print(&self, work: &str, peer: &str, target: u32, floor: Option<f64>) {
        // A typical series has the geometric mean. The total, which a batch waits for, is ruled by those on which a program struggles.
        let mean =
            |times: &[f64]| (times.iter().map(|time| time.ln()).sum::<f64>() / times.len() as f64).exp();
        let (ours, theirs) = (mean(&self.ours), mean(&self.theirs));
        let floor = floor.map_or(String::new(), |floor| format!("{:.0}", ours / floor));
        println!(
            "| {work} | {peer} | {} | {:.1} | {:.3} | {:.1} | {:.1} | {target} | {floor} |",
            self.ours.len(),
            1e3 * theirs,
            1e3 * ours,
            theirs / ours,
            self.theirs.iter().sum::<f64>() / self.ours.iter().sum::<f64>()
        );
    }
}

fn scalar_fits(wanted: &str, r: &mut Peer, python: &mut Peer) -> Outcome {
    for (job, peer_name, name, parameters, targets) in FITS.into_iter().filter(|fit| fit.0.contains(wanted)) {
        let (model, coefficients) =
            if job == "arma" { (Arma::new(1, 1), [0.6, 0.3]) } else { (Arma::new(2, 0), [0.4, -0.2]) };
        let (peer, noise) =
            (if job == "ar" { &mut *python } else { &mut *r }, family(name)?.with_values(parameters)?);
        for (n, target) in [200, 5000].into_iter().zip(targets) {
            let (mut race, blank) = (Race::default(), family(name)?);
            for seed in 0..SEEDS {
                let y = model.process(&coefficients)?.simulate(&noise, n, 200, &mut seeded(seed))?;
                let (seconds, fit) = time(|| MaximumLikelihood::new().estimate(&model, &blank, (&y).into()))?;
                let (theirs, mut to_reach) = peer.fit(job, &y)?;
                // Where the likelihood rises for ever, each program stops at a bound of its own.
                if let Some(ours) = fit.log_likelihood().filter(|&ours| {
                    ours < to_reach - 1e-5
                        && fit.warnings().iter().any(|warning| warning.kind() == "on_bound")
                }) {
                    eprintln!(
                        "{job}, n = {n}, seed {seed}: on a bound, {:.2} below the peer",
                        to_reach - ours
                    );
                    to_reach = ours;
                }
                race.add((seconds, fit.log_likelihood()), (theirs, to_reach))?;
            }
            let z: Vec<f64> = (&noise).sample_iter(seeded(0)).take(n).collect();
            let floor = time(|| Ok(noise.kernel(0.0).log_likelihood(black_box(&z))))?.0;
            race.print(
                &format!("{}, `{name}`, n = {n}", if job == "arma" { "ARMA(1,1)" } else { "AR(2)" }),
                peer_name,
                target,
                Some(floor),
            );
        }
    }
    Ok(())
}

/// The airline model by its exact likelihood, whole and with a tenth of its values missing.
fn exact_fits(r: &mut Peer) -> Outcome {
    let model = Arma::new(0, 1).differences(1).seasonal(0, 1, 1, 12).zero_mean();
    let estimator = MaximumLikelihood::new().likelihood(Likelihood::Exact);
    for (work, gaps, target) in [("Airline, exact", 0, 30), ("the same, 10% gaps", 14, 10)] {
        let mut race = Race::default();
        for seed in 0..SEEDS {
            let mut y: Vec<f64> = datasets::AIR_PASSENGERS.iter().map(|y| y.ln()).collect();
            skewcast::rand::seq::index::sample(&mut seeded(seed), y.len(), gaps)
                .iter()
                .for_each(|t| y[t] = f64::NAN);
            let (seconds, fit) = time(|| estimator.fit::<Normal>(&model, &y))?;
            // R starts the differences from a variance of 10⁶ and not from infinity, which moves its likelihood.
            let (theirs, to_reach) = r.fit("airline", &y)?;
            race.add((seconds, fit.log_likelihood()), (theirs, to_reach - 0.01))?;
        }
        race.print(work, "`arima`", target, None);
    }
    Ok(())
}

/// On returns like those of a stock index. `arch` starts its recursion in another way, and has another skew-t, so the
/// likelihoods are only roughly alike.
fn garch_fits(python: &mut Peer) -> Outcome {
    let rows: [(_, _, _, &[f64], _, _); 2] = [
        (
            "GARCH, `normal`",
            "garch",
            Ar::new(0).scale(Scale::garch()),
            &[0.02, 0.08, 0.9],
            family("normal")?,
            20,
        ),
        (
            "AR(1), asymmetric GARCH, `skew_t`",
            "asymmetric",
            Ar::new(1).scale(Scale::garch().asymmetric()),
            &[0.1, 0.02, 0.03, 0.1, 0.9],
            family("skew_t")?.with_values(&[0.5, 1.0, -0.6, 6.0])?,
            30,
        ),
    ];
    for (work, job, model, coefficients, noise, target) in rows {
        let (mut race, blank) = (Race::default(), family(&noise.name())?);
        for seed in 0..SEEDS {
            let y = model.process(coefficients)?.simulate(&noise, 5000, 500, &mut seeded(seed))?;
            let (seconds, fit) = time(|| MaximumLikelihood::new().estimate(&model, &blank, (&y).into()))?;
            let (theirs, to_reach) = python.fit(job, &y)?;
            race.add((seconds, fit.log_likelihood()), (theirs, to_reach - 5.0))?;
        }
        race.print(&format!("{work}, n = 5000"), "`arch`", target, None);
    }
    Ok(())
}

fn vector_fit(python: &mut Peer) -> Outcome {
    let mut rows =
        Array2::from_shape_vec((5000, 20), Normal::default().sample_iter(seeded(0)).take(100_000).collect())?;
    for t in 1..5000 {
        (0..20).for_each(|i| rows[[t, i]] += 0.5 * rows[[t - 1, i]] + 0.2 * rows[[t - 1, (i + 1) % 20]]);
    }
    let (mut race, (seconds, fit)) =
        (Race::default(), time(|| MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(4), &rows))?);
    race.add(
        (seconds, fit.log_likelihood()),
        python.fit("var", rows.as_slice().ok_or("rows out of order")?)?,
    )?;
    race.print("VAR(4), normal, 20 × 5000", "`VAR`", 1, None);
    Ok(())
}

/// The fit is made anew each time, so that no table is left from an earlier forecast.
fn forecast() -> Outcome {
    let (model, noise, mut totals) = (Ar::new(2), SkewT::new(0.0, 2.0, 15.0, 5.0)?, [0.0; 2]);
    for seed in 0..SEEDS {
        let y = model.process(&[0.4, -0.2])?.simulate(&noise, 5000, 200, &mut seeded(seed))?;
        let fit = || MaximumLikelihood::new().fit::<SkewT>(&model, &y);
        let alone = time(fit)?.0;
        totals[0] += alone;
        totals[1] += time(|| fit()?.forecast(12)?.quantiles(&PROBABILITIES))?.0 - alone;
    }
    println!(
        "\nA 12-step skew-t forecast takes {:.2} ms, {:.2} times its fit.",
        1e3 * totals[1] / SEEDS as f64,
        totals[1] / totals[0]
    );
    Ok(())
}

fn main() -> Outcome {
    let wanted = std::env::args().skip(1).find(|word| !word.starts_with('-')).unwrap_or_default();
    let needs_r = FITS.iter().any(|fit| fit.0.contains(&wanted)) || "airline".contains(&wanted);
    let mut r = needs_r.then(|| Peer::start(&["Rscript"], "peer.R")).transpose()?;
    let mut python = Peer::start(&[&std::env::var("PEER_PYTHON").unwrap_or("python3".into())], "peer.py")?;
    r.iter().for_each(|r| print!("{}, ", r.versions));
    println!("{}\n", python.versions);
    println!(
        "| Work | Peer | Series | Peer, ms | Ours, ms | Times faster | In total | Target | Over the floor |\n|---|---|--:|--:|--:|--:|--:|--:|--:|"
    );
    if let Some(r) = &mut r {
        scalar_fits(&wanted, r, &mut python)?;
        if "airline".contains(&wanted) {
            exact_fits(r)?;
        }
    }
    if "garch".contains(&wanted) {
        garch_fits(&mut python)?;
    }
    if "var".contains(&wanted) {
        vector_fit(&mut python)?;
    }
    if "counts".contains(&wanted) {
        counts::run(&mut python)?;
    }
    if "smoothing".contains(&wanted) {
        smoothing::run(&mut python)?;
    }
    if "search".contains(&wanted) {
        searches::run(&mut python)?;
    }
    if "smoothing".contains(&wanted) {
        smoothing::steps()?;
    }
    if "forecast".contains(&wanted) { forecast() } else { Ok(()) }
}
