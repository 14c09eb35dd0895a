//! Deadlines and cancellation.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Instant;

use skewcast::Watch;
use skewcast::ndarray::Array2;
use skewcast::prelude::*;

use crate::*;

/// AICc, which cancels the work once it has scored this many fits.
struct Cancelling(usize, AtomicUsize, Arc<AtomicBool>);

impl Criterion for Cancelling {
    fn name(&self) -> String {
        Aicc.name()
    }

    fn scores(&self, fits: &[&dyn Fitted]) -> Result<Vec<Option<f64>>, Error> {
        if self.1.fetch_add(1, Ordering::Relaxed) + 1 >= self.0 {
            self.2.store(true, Ordering::Relaxed);
        }
        Aicc.scores(fits)
    }
}

#[test]
fn a_search_that_is_stopped_gives_its_best_so_far() {
    for count in [4, 9, 25] {
        let flag = Arc::new(AtomicBool::new(false));
        let search = Search::new().period(12).criterion(Cancelling(count, AtomicUsize::new(0), flag.clone()));
        let selection =
            Watch::new().cancel(flag).run(|| search.run(&datasets::AIR_PASSENGERS[..132])).unwrap();
        assert!(
            selection.warnings().contains(&Warning::CutShort)
                && selection.ranking().unwrap().ranked().len() <= count
        );
        assert_close([selection.forecast(7).unwrap().steps()[6].median()], [622.0], 0.2);
    }
    let late = Watch::new().deadline(Instant::now());
    assert_refused(late.run(|| Search::new().run(datasets::NILE)), "deadline", "deadline");
    assert!(!Search::new().run(datasets::NILE).unwrap().warnings().contains(&Warning::CutShort));
}

#[test]
fn no_estimator_and_no_forecast_gives_a_result_once_it_is_cancelled() {
    let watch = Watch::new().cancel(Arc::new(AtomicBool::new(true)));
    let stops = |work: &dyn Fn() -> Result<(), Error>| {
        assert_refused(watch.run(work), "cancelled", "cancelled");
        work().unwrap();
    };
    let (model, y) = (
        Arma::new(1, 1),
        simulate(Arma::new(1, 1), &[0.5, 0.2], &law("skew_normal", &[0.0, 1.0, 2.0]), 400, 1),
    );
    stops(&|| MaximumLikelihood::new().fit::<SkewT>(&model.scale(Scale::garch()), &y).map(drop));
    stops(&|| ModifiedMl::new().fit::<SkewNormal>(&model, &y).map(drop));
    stops(&|| ModifiedMl::new().fit::<SkewNormal>(&Ar::new(2), &y).map(drop));
    stops(&|| Em::new().fit::<StudentT>(&model, &y).map(drop));
    stops(&|| MethodOfMoments::new().fit::<Normal>(&model, &y).map(drop));
    let rows = Array2::from_shape_vec((200, 2), y.clone()).unwrap();
    stops(&|| MaximumLikelihood::new().fit::<GaussianCopula<SkewNormal>>(&Var::new(1), &rows).map(drop));
    let fit = || MaximumLikelihood::new().fit::<MultivariateT>(&Var::new(1), &rows);
    stops(&|| fit().map(drop));

    // What a stopped call had begun is not kept.
    let [stopped, fresh] = [(); 2].map(|()| fit().unwrap().forecast(5).unwrap());
    stops(&|| stopped.quantiles(&[0.1]).map(drop));
    assert_eq!(stopped.quantiles(&[0.1]).unwrap(), fresh.quantiles(&[0.1]).unwrap());
    let selection = Search::new().run(&y).unwrap();
    stops(&|| selection.forecast(20).map(drop));
    let forecast = selection.forecast(20).unwrap();
    stops(&|| forecast.paths(2, &mut seeded(1)).map(drop));
}

#[test]
fn a_large_regression_that_is_inverted_by_columns_recovers_its_coefficients() {
    let noise = simulate(Ar::new(0), &[], &Normal::default(), 3000 * 4, 1);
    let mut rows = Array2::from_shape_vec((3000, 4), noise).unwrap();
    (1..3000).for_each(|t| rows[[t, 0]] += 0.6 * rows[[t - 1, 1]]);
    let fit = MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(151), &rows).unwrap();
    let own = fit.estimate("ar1[1,2]").unwrap();
    // Least squares has an error of about 1/√(2849 − 605), which maximum likelihood understates by √(2244/2849).
    assert_close([own.value(), 10.0 * own.standard_error().unwrap()], [0.6, 0.187], 0.06);
}

#[cfg(feature = "rayon")]
fn fit_nile<T>(_: &T) -> Result<(), Error> {
    MaximumLikelihood::new().fit::<Normal>(&Ar::new(1), datasets::NILE).map(drop)
}

#[cfg(feature = "rayon")]
#[test]
fn a_watch_stops_every_item_of_a_batch_on_any_number_of_threads() {
    for threads in [0, 1, 3] {
        let batch = skewcast::dynamic::Batch::new().threads(threads);
        let results =
            Watch::new().deadline(Instant::now()).run(|| Ok::<_, Error>(batch.run(&[(); 8], fit_nile)));
        results.unwrap().into_iter().for_each(|result| assert_refused(result, "deadline", "deadline"));
        assert!(batch.run(&[(); 8], fit_nile).iter().all(Result::is_ok));
    }
}

/// The pool has one thread, so the job that is spawned can only run while that thread is inside the watched batch.
#[cfg(feature = "rayon")]
#[test]
fn a_job_that_a_waiting_thread_takes_up_is_not_under_its_watch() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    let (sender, receiver) = std::sync::mpsc::channel();
    let receiver = std::sync::Mutex::new(receiver);
    let wait_for_the_job = |&is_first: &bool| {
        Ok(is_first.then(|| receiver.lock().unwrap().recv_timeout(std::time::Duration::from_secs(60))))
    };
    let mut results = pool.install(|| {
        rayon::spawn(move || sender.send(fit_nile(&())).unwrap());
        let batch = skewcast::dynamic::Batch::new().threads(2);
        let late = Watch::new().deadline(Instant::now());
        late.run(|| Ok::<_, Error>(batch.run(&[true, false], wait_for_the_job))).unwrap()
    });
    assert_eq!(results.remove(0), Ok(Some(Ok(Ok(())))));
}

/// The test runs itself again, with stacks that no system can give.
#[cfg(all(feature = "rayon", target_os = "linux"))]
#[test]
fn a_batch_that_gets_no_threads_says_so() {
    if std::env::var_os("NO_THREADS").is_some() {
        for threads in [0, 2] {
            let results = skewcast::dynamic::Batch::new().threads(threads).run(&[1, 2], |&item| Ok(item));
            results.into_iter().for_each(|result| assert_refused(result, "skipped", "threads"));
        }
        return;
    }
    let mut again = std::process::Command::new(std::env::current_exe().unwrap());
    again.args(["a_batch_that_gets_no_threads", "--test-threads=1"]).env("NO_THREADS", "1");
    let output = again.env("RUST_MIN_STACK", (1u64 << 60).to_string()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("1 passed"), "{output:?}");
}
