//! Real and simulated series, and summaries of repeated runs.

use skewcast::diagnostics::{self, Description, Test};
use skewcast::prelude::*;

use crate::Outcome;

pub const FOLDER: &str = "SKEWCAST_DATA";

/// One column of a CSV file that has a header.
pub fn column(file: &str, column: usize) -> Outcome<Vec<f64>> {
    let folder = std::env::var(FOLDER).map_err(|error| format!("{FOLDER}: {error}"))?;
    let text =
        std::fs::read_to_string(format!("{folder}/{file}")).map_err(|error| format!("{file}: {error}"))?;
    let value = |(row, line): (usize, &str)| {
        let cell = line.split(',').nth(column).and_then(|cell| cell.trim().parse().ok());
        cell.ok_or_else(|| format!("{file}, line {}: no number in column {column}", row + 1).into())
    };
    text.lines().enumerate().skip(1).filter(|(_, line)| !line.trim().is_empty()).map(value).collect()
}

/// January 2000 to November 2019.
pub fn insolvencies() -> Outcome<Vec<f64>> {
    let monthly = column("sa_insolvencies_2023vintage.csv", 1)?;
    Ok(monthly.get(..239).ok_or("fewer than 239 months")?.to_vec())
}

pub fn unemployment() -> Outcome<Vec<f64>> {
    column("us_unemployment_16plus_1960_2018.csv", 1)
}

pub fn differences(values: &[f64]) -> Vec<f64> {
    values.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

pub fn law(name: &str, values: &[f64]) -> Result<AnyUnivariate, Error> {
    skewcast::dynamic::family(name)?.with_values(values)
}

/// An ARMA process and its noise.
pub struct Design {
    pub model: Arma,
    pub coefficients: Vec<f64>,
    pub noise: AnyUnivariate,
}

impl Design {
    pub fn ar(coefficients: &[f64], name: &str, values: &[f64]) -> Result<Self, Error> {
        Ok(Self {
            model: Arma::new(coefficients.len(), 0),
            coefficients: coefficients.into(),
            noise: law(name, values)?,
        })
    }

    pub fn truth(&self) -> Vec<f64> {
        [self.coefficients.clone(), self.noise.values()].concat()
    }

    pub fn simulate(&self, n: usize, seed: u64) -> Result<Vec<f64>, Error> {
        self.model.process(&self.coefficients)?.simulate(&self.noise, n, 200, &mut seeded(seed))
    }

    /// Each parameter's estimates over the runs in which the estimator gave any.
    pub fn estimates(
        &self,
        estimator: &impl Estimator<AnyUnivariate>,
        n: usize,
        runs: u64,
    ) -> Result<Vec<Runs>, Error> {
        let mut columns = vec![Runs(Vec::new()); self.truth().len()];
        for seed in 0..runs {
            if let Ok(fit) = estimator.estimate(&self.model, &self.noise, self.simulate(n, seed)?.into()) {
                columns.iter_mut().zip(values(&fit)).for_each(|(column, value)| column.0.push(value));
            }
        }
        Ok(columns)
    }
}

#[derive(Clone)]
pub struct Runs(pub Vec<f64>);

impl Runs {
    pub fn count(&self) -> f64 {
        self.0.len() as f64
    }

    pub fn mean(&self) -> f64 {
        self.0.iter().sum::<f64>() / self.count()
    }

    pub fn mean_square_error(&self, truth: f64) -> f64 {
        self.0.iter().map(|value| (value - truth).powi(2)).sum::<f64>() / self.count()
    }

    pub fn deviation(&self) -> f64 {
        self.mean_square_error(self.mean()).sqrt()
    }

    pub fn error_of_mean(&self) -> f64 {
        self.deviation() / self.count().sqrt()
    }

    pub fn quantile(&self, probability: f64) -> f64 {
        skewcast::innovation::Sample::new(&self.0).quantile(probability)
    }
}

pub fn values(fit: &impl Fitted) -> Vec<f64> {
    fit.estimates().iter().map(|estimate| estimate.value()).collect()
}

pub fn log_likelihood(fit: &impl Fitted) -> f64 {
    fit.log_likelihood().unwrap_or(f64::NEG_INFINITY)
}

pub fn maximum_likelihood(
    model: impl Into<Arma>,
    name: &str,
    series: &[f64],
) -> Result<Fit<AnyUnivariate>, Error> {
    MaximumLikelihood::new().estimate(&model.into(), &skewcast::dynamic::family(name)?, series.into())
}

pub fn kolmogorov_smirnov(fit: &Fit<AnyUnivariate>) -> Result<Test, Error> {
    diagnostics::kolmogorov_smirnov(fit.residuals()?, fit.innovation())
}

/// The count, mean, standard deviation, least and greatest value.
pub fn outline(series: &[f64]) -> Result<[(&'static str, f64); 5], Error> {
    let Description { count, mean, standard_deviation, five_numbers, .. } = diagnostics::describe(series)?;
    Ok([
        ("n", count as f64),
        ("mean", mean),
        ("deviation", standard_deviation),
        ("least", five_numbers[0]),
        ("greatest", five_numbers[4]),
    ])
}
