//! Times of this crate alone, for comparing one version or feature with another.

use criterion::{Criterion, criterion_main};
use skewcast::ndarray::Array2;
use skewcast::prelude::*;

fn scalar(bench: &mut Criterion) {
    let (model, noise) = (Ar::new(2), Gamma::new(4.0, 1.0).unwrap());
    let y = model.process(&[0.4, 0.2]).unwrap().simulate(&noise, 5000, 200, &mut seeded(0)).unwrap();
    for family in skewcast::dynamic::families() {
        let fit = || MaximumLikelihood::new().estimate(&model, &family, (&y).into()).unwrap();
        bench.bench_function(&format!("fit/{}", family.name()), |timer| timer.iter(fit));
    }
    let mut fit = MaximumLikelihood::new().fit::<SkewT>(&model, &y).unwrap();
    bench.bench_function("forecast", |timer| {
        timer.iter(|| fit.forecast(12).unwrap().quantiles(&[0.05, 0.95]).unwrap())
    });
    bench.bench_function("update", |timer| timer.iter(|| fit.update(10.0).unwrap()));
    bench.bench_function("search", |timer| {
        timer.iter(|| Search::new().period(12).run(datasets::AIR_PASSENGERS).unwrap())
    });
}

fn vector(bench: &mut Criterion) {
    for series in [5, 20, 50, 100] {
        let values = Normal::default().sample_iter(seeded(0)).take(2000 * series).collect();
        let rows = Array2::from_shape_vec((2000, series), values).unwrap();
        let fit = || MaximumLikelihood::new().fit::<MultivariateNormal>(&Var::new(4), &rows).unwrap();
        bench.bench_function(&format!("var/{series}"), |timer| timer.iter(fit));
    }
}

fn benches() {
    let mut bench = Criterion::default().configure_from_args();
    scalar(&mut bench);
    vector(&mut bench);
}

criterion_main!(benches);
