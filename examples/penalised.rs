//! Fits a ridge-penalised AR(12) with skew-t noise, through the likelihood as an `argmin` problem.

use skewcast::argmin::core::Executor;
use skewcast::argmin::solver::linesearch::MoreThuenteLineSearch;
use skewcast::argmin::solver::quasinewton::LBFGS;
use skewcast::prelude::*;

const ORDER: usize = 12;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (past, future) = datasets::LYNX.split_at(90);
    let model = Arma::new(ORDER, 0).transform(Transform::LOG);
    let likelihood = MaximumLikelihood::new().problem(&model, &SkewT::default(), past)?;
    let mut last = None;
    println!(
        "{:>6} {:>18} {:>15} {:>22}",
        "ridge", "size of the lags", "log-likelihood", "error on later values"
    );
    for ridge in [100.0, 30.0, 10.0, 3.0] {
        let squares = |values: &[f64]| values[..ORDER].iter().map(|ar| ar * ar).sum::<f64>();
        let problem = likelihood.clone().penalty(move |values| 0.5 * ridge * squares(values));
        let solver = LBFGS::new(MoreThuenteLineSearch::new(), 20).with_tolerance_grad(1e-4)?;
        let executor = Executor::new(problem.clone(), solver);
        let result = executor.configure(|state| state.param(problem.start()).max_iters(1000)).run()?;
        let fit = problem.fit(&result.state.best_param.ok_or("the solver gave no point")?)?;

        let (mut model, mut error) = (fit.clone(), 0.0);
        for &value in future {
            error += (value - model.forecast(1)?.step(1)?.median()).abs() / future.len() as f64;
            model.update(value)?;
        }
        let (size, log_likelihood) = (squares(fit.process().coefficients()).sqrt(), fit.log_likelihood());
        println!("{ridge:>6} {size:>18.3} {:>15.2} {error:>22.1}", log_likelihood.ok_or("no likelihood")?);
        last = Some(fit);
    }
    println!("\n{}", last.ok_or("no fit")?);
    Ok(())
}
