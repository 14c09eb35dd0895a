//! Many series at once, and sharing between threads.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use skewcast::dynamic::{Batch, Progress};
use skewcast::prelude::*;

use crate::*;

fn work(&seed: &u64) -> Result<Vec<f64>, Error> {
    let y =
        simulate(Ar::new(1), &[0.5], &Gamma::new(3.0, 1.0).unwrap(), if seed == 3 { 2 } else { 80 }, seed);
    Ok(values(&MaximumLikelihood::new().fit::<SkewT>(&Ar::new(1), y)?))
}

#[test]
fn results_keep_their_order_and_a_bad_series_stops_nothing() {
    let seeds: Vec<u64> = (0..40).collect();
    let alone: Vec<_> = seeds.iter().map(work).collect();
    assert!(alone.iter().enumerate().all(|(i, result)| result.is_ok() == (i != 3)));
    assert_eq!(Batch::new().run(&seeds, work), alone);
    #[cfg(feature = "rayon")]
    for threads in [0, 2, 5] {
        assert_eq!(Batch::new().threads(threads).run(&seeds, work), alone);
    }
}

#[test]
fn progress_cancellation_and_the_deadline_are_heeded() {
    let (flag, calls) = (AtomicBool::new(false), AtomicUsize::new(0));
    let report = |progress: Progress| {
        calls.fetch_add(1, Relaxed);
        flag.store(progress.done >= 2 && progress.total == 4, Relaxed);
    };
    let kinds = |results: Vec<Result<Vec<f64>, Error>>| {
        results.iter().map(|result| result.as_ref().map_or_else(Error::kind, |_| "ok")).collect::<Vec<_>>()
    };
    assert_eq!(
        kinds(Batch::new().progress(&report).cancel(&flag).run(&[0, 1, 2, 4], work)),
        ["ok", "ok", "skipped", "skipped"]
    );
    assert!(calls.load(Relaxed) >= 2);
    for late in Batch::new().deadline(Instant::now()).run(&[0, 1], work) {
        assert!(matches!(late, Err(Error::Skipped { reason: skewcast::Interruption::Deadline, .. })));
    }
}

#[test]
fn a_panic_in_the_callers_work_is_one_error() {
    let results = Batch::new().run(&[1, 0, 2], |&n: &u32| Ok(4 / n));
    assert!(
        results[0] == Ok(4)
            && results[1].as_ref().is_err_and(|error| error.kind() == "panicked")
            && results[2] == Ok(2)
    );
}

/// This one is checked by the compiler.
const _: () = {
    use skewcast::{
        criterion::*, diagnostics as d, dynamic::*, estimator::*, fit::*, forecast::*, innovation::*,
        model::*, select::*,
    };
    const fn shared<T: Send + Sync>() {}
    shared::<(
        Error,
        Warning,
        Fit<SkewT>,
        Fit<AnyUnivariate>,
        VarFit<AnyMultivariate>,
        AnyFit,
        Summary,
        Uncertainty,
        Estimate,
    )>();
    shared::<(
        Forecast,
        VarForecast,
        Marginal,
        Predictive,
        Horizon,
        Interval,
        Surprise,
        Ranking<AnyFit>,
        Aic,
        Fic,
    )>();
    shared::<(
        Search,
        Selection,
        Member,
        Backtest,
        Accuracy,
        Spec,
        AnyData,
        AnyEstimator,
        Batch<'_>,
        d::Report,
        d::Test,
    )>();
    shared::<(
        MaximumLikelihood,
        MethodOfMoments,
        ModifiedMl,
        Em,
        Bootstrap,
        Given,
        Kernel,
        Parameter,
        Sample<'_>,
        Moments,
    )>();
    shared::<(Ar, Arma, Var, Equation, Process, VarProcess, Series, Rows, Regressors, Terms, Transform)>();
    shared::<(GaussianCopula<AnyUnivariate>, Shifted<Gamma>, MultivariateT, BivariateGamma, Projection)>();
};
