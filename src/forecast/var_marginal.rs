//! The distribution of one series of a VAR, or of a weighted sum of them, at each step.
//!
//! Each term of its error is a projection of one row of innovations. Under a constant scale the terms are independent, so
//! they are convolved. Under a changing one, only a first step from a known state is a single projection, and the rest are
//! [mixtures](super::var_scale_mixture). A scenario keeps each step's shape, and narrows it to its conditional variance.

use std::cell::RefCell;
use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, aview1};
use rand::Rng;

use super::component::Component;
use super::convolution::{self, PartialSum};
use super::error_distribution::NEGLIGIBLE_WEIGHT;
use super::error_model::StepError;
use super::innovation_sum::{InnovationSum, WeightRange};
use super::state_error::StateErrorDistribution;
use super::var_errors::{VarErrors, Weights};
use super::var_scenario::LEAST_SHARE;
use super::{overflow, var_scale_mixture};
use crate::error::{Error, Result};
use crate::filter::Observation;
use crate::innovation::{AnyUnivariate, Multivariate, Noise, Normal, Parts, StandardForm, numerical};
use crate::list::List;
use crate::model::{Equation, VarScaling};
use crate::numeric::reduce::{add_scaled, dot};
use crate::numeric::table::{Node, Table};
use crate::warning::Warning;
use crate::watch;

/// Computes the error distributions of one weighted sum, in its unit.
pub(super) struct MarginalBuilder<'a> {
    errors: &'a VarErrors,
    weights: &'a Weights,
    /// For each step, the signed standard deviation of its state error.
    state_deviations: ArrayView1<'a, f64>,
    /// The standard distributions met so far, so that each is tabulated once.
    noises: RefCell<Vec<Arc<Noise>>>,
}

/// One row of innovations, weighted and less its level.
#[derive(Clone)]
struct Term {
    table: PartialSum,
    /// The value of the table's variable at which the term is 0.
    level: f64,
}

/// One side of one series' innovation, with the number of its first two moments that are infinite.
#[derive(Clone, Copy)]
struct HeavyTail {
    missing_moments: usize,
    series: usize,
    side: f64,
}

impl<'a> MarginalBuilder<'a> {
    pub(super) fn new(
        errors: &'a VarErrors,
        weights: &'a Weights,
        state_deviations: ArrayView1<'a, f64>,
    ) -> Self {
        let noises = RefCell::new(vec![errors.predictor.margin(weights.lead).0.clone()]);
        Self { errors, weights, state_deviations, noises }
    }

    /// The noise of the series that counts most.
    fn lead_noise(&self) -> &'a Arc<Noise> {
        &self.errors.predictor.margin(self.weights.lead).0
    }

    /// The weights with which a row of innovations enters, less those too small to matter.
    fn significant_weights<'w>(&self, weights: impl IntoIterator<Item = &'w f64>) -> Vec<f64> {
        let keep = |(&weight, scale): (&f64, &f64)| {
            if (weight * scale).abs() > NEGLIGIBLE_WEIGHT * self.weights.unit { weight } else { 0.0 }
        };
        weights.into_iter().zip(&self.errors.predictor.scales).map(keep).list()
    }

    fn noise(&self, standard: AnyUnivariate) -> Arc<Noise> {
        let mut noises = self.noises.borrow_mut();
        let known = noises.iter().find(|noise| noise.law == standard).cloned();
        known.unwrap_or_else(|| {
            let noise = Arc::new(Noise::new(standard));
            noises.push(noise.clone());
            noise
        })
    }

    /// `w′(e − μ)` for these `weights` `w`.
    fn term(&self, weights: &[f64]) -> Result<Term> {
        let projection = self.errors.predictor.law.project(weights)?;
        let mut level = dot(weights, &self.errors.predictor.levels) - projection.shift;
        let mut table = None;
        match projection.parts {
            Parts::Tabulated(factor, projected) => {
                table = Some(Arc::new(projected.scaled(factor / self.weights.unit)))
            }
            Parts::Independent(parts) => {
                for (weight, law) in parts {
                    let (standard, location, scale) = StandardForm::standard_or_unchanged(law);
                    level -= weight * location;
                    table = convolution::plus(
                        &table,
                        Some(Arc::new(
                            self.noise(standard).table().scaled(weight * scale / self.weights.unit),
                        )),
                    );
                }
            }
        }
        Ok(Term { table, level: level / self.weights.unit })
    }

    /// The variance of a term in squared units, if the law is jointly normal.
    fn normal_variance(&self, weights: &[f64]) -> Option<f64> {
        let Parts::Independent(parts) = self.errors.predictor.law.project(weights).ok()?.parts else {
            return None;
        };
        parts
            .iter()
            .map(|(weight, law)| {
                Some((weight * law.downcast::<Normal>()?.scale() / self.weights.unit).powi(2))
            })
            .sum()
    }

    /// `w′(e − μ)` with no table, if it is a positive multiple of one standard variable.
    fn single_term(&self, weights: &[f64]) -> Result<Option<StepError>> {
        let (predictor, unit) = (&self.errors.predictor, self.weights.unit);
        let (noise, scale) = if let &[i] = &(0..weights.len()).filter(|&i| weights[i] != 0.0).list()[..] {
            (predictor.margin(i).0.clone(), weights[i] * predictor.scales[i])
        } else if predictor.law.is_elliptical()
            && let Parts::Independent(parts) = predictor.law.project(weights)?.parts
            && let [(scale, standard)] = &parts[..]
        {
            (self.noise(standard.clone()), *scale)
        } else {
            return Ok(None);
        };
        let scale = if predictor.law.is_elliptical() { scale.abs() } else { scale };
        Ok((scale > 0.0).then(|| StepError::new(InnovationSum::single(&noise), scale / unit)))
    }

    /// The variance that the future innovations give each step, across any trailing gap too. `None` if it is not finite.
    fn future_variances(&self, psi_rows: &[Vec<f64>]) -> Result<Option<Vec<f64>>> {
        if !self.errors.predictor.has_variance() {
            return Ok(None);
        }
        let standard =
            |row: &Vec<f64>| &aview1(row) * &aview1(&self.errors.predictor.scales) / self.weights.unit;
        let rows: Vec<Array1<f64>> = psi_rows.iter().map(standard).list();
        let term = |lag: usize, covariance: ArrayView2<'_, f64>| {
            Array2::from_elem((1, 1), rows[lag].dot(&covariance.dot(&rows[lag])))
        };
        Ok(Some(self.errors.accumulate(rows.len(), &term)?.iter().map(|variance| variance[(0, 0)]).list()))
    }

    /// Of the `known` tail and those that these `weights` turn upwards, the one with the fewest moments. It decides whether
    /// a series with a lower bound has a mean and a variance.
    fn heavier_tail(&self, known: HeavyTail, weights: &[f64]) -> HeavyTail {
        let tail = |(series, &weight): (usize, &f64)| {
            let (noise, side) = (&self.errors.predictor.margin(series).0, weight.signum());
            let diverges =
                |order: &f64| !numerical::converges(&noise.law, side, |distance| order * distance.ln());
            (weight != 0.0 && noise.variance().is_none()).then(|| HeavyTail {
                missing_moments: [1.0, 2.0].into_iter().filter(diverges).count(),
                series,
                side,
            })
        };
        let tails = weights.iter().enumerate().filter_map(tail);
        tails.fold(
            known,
            |known, tail| if tail.missing_moments > known.missing_moments { tail } else { known },
        )
    }

    fn under_constant_scale(&self, psi_rows: &[Vec<f64>]) -> Result<Vec<StepError>> {
        let (predictor, noise) = (&self.errors.predictor, self.lead_noise());
        let gaps = predictor.filter.pending_gaps;
        let state_variance = |step: usize| self.state_deviations[step].powi(2);
        if predictor.is_normal() {
            let mut variance = 0.0;
            let steps = psi_rows.iter().enumerate().filter_map(|(h, row)| {
                variance += self.normal_variance(row).unwrap_or(f64::NAN);
                let factor = (variance + state_variance(h.checked_sub(gaps)?)).sqrt();
                Some(StepError::new(InnovationSum::single(noise), factor))
            });
            return Ok(steps.list());
        }
        let is_first_alone = gaps == 0 && self.state_deviations[0].abs() <= NEGLIGIBLE_WEIGHT;
        let mut steps = Vec::from_iter(if is_first_alone { self.single_term(&psi_rows[0])? } else { None });
        if steps.len() == psi_rows.len() {
            return Ok(steps);
        }
        let terms: Vec<Term> = psi_rows.iter().map(|weights| self.term(weights)).try_list()?;
        let mut sum = convolution::RunningSum::default();
        let tables = terms.iter().map(|_| sum.next(&|h| terms[h].table.clone())).list();
        let variances = self.future_variances(psi_rows)?;
        let mut level = 0.0;
        let mut heaviest = HeavyTail { missing_moments: 0, series: self.weights.lead, side: 1.0 };
        for (h, table) in tables.into_iter().enumerate() {
            watch::check()?;
            level += terms[h].level;
            heaviest = self.heavier_tail(heaviest, &psi_rows[h]);
            let Some(step) = h.checked_sub(gaps).filter(|&step| step == steps.len()) else { continue };
            let variance = variances.as_ref().map(|variances| variances[h] + state_variance(step));
            let mut sum = InnovationSum {
                noise: predictor.margin(heaviest.series).0.clone(),
                weight_range: WeightRange { min: heaviest.side.min(0.0), max: heaviest.side.max(0.0) },
                has_mean: predictor.has_mean(),
                table,
                level,
                variance,
            };
            if self.state_deviations[step].abs() > NEGLIGIBLE_WEIGHT {
                let deviation = self.state_deviations[step] / predictor.deviation(self.weights.lead);
                let state_error = StateErrorDistribution::new(deviation);
                sum.table = convolution::plus(&sum.table, state_error.table(noise));
                sum.level += state_error.terms() * state_error.weight * noise.level;
            }
            steps.push(StepError::new(sum, 1.0));
        }
        Ok(steps)
    }

    fn under_changing_scale(&self, psi_rows: &[Vec<f64>], scaling: &VarScaling) -> Result<Vec<StepError>> {
        let scales = &self.errors.predictor.scales;
        // The weights on a draw of the family that give the first step's innovation.
        let on_draw = |j: usize| {
            let mut column = (0..scales.len()).map(|i| if i == j { scales[j] } else { 0.0 }).list();
            scaling.apply(&mut column);
            dot(&psi_rows[0], &column) / scales[j]
        };
        let first = (0..scales.len()).map(on_draw).list();
        let is_state_known = self.state_deviations[0].abs() <= NEGLIGIBLE_WEIGHT;
        let mut steps = Vec::from_iter(if is_state_known { self.single_term(&first)? } else { None });
        if steps.len() == psi_rows.len() {
            return Ok(steps);
        }
        let Term { table, level } = self.term(&first)?;
        let (table, variances) = table.zip(self.future_variances(psi_rows)?).ok_or_else(overflow)?;
        let tabulated = |step: usize, table: Arc<Table>, level: f64| {
            let variance = Some(variances[step] + self.state_deviations[step].powi(2));
            let sum = InnovationSum {
                table: Some(table),
                level,
                variance,
                ..InnovationSum::single(self.lead_noise())
            };
            StepError::new(sum, 1.0)
        };
        if is_state_known && steps.is_empty() {
            steps.push(tabulated(0, table.clone(), level));
        }
        if steps.len() < psi_rows.len() {
            let centred =
                Table::new(table.nodes.iter().map(|node| Node { x: node.x - level, ..*node }).list());
            let shape = centred.scaled(variances[0].sqrt().recip());
            let mixtures = var_scale_mixture::tables(self.errors, self.weights, scaling, &shape)?;
            let later = mixtures.into_iter().enumerate().skip(steps.len());
            steps.extend(later.map(|(step, table)| tabulated(step, table, 0.0)));
        }
        Ok(steps)
    }

    /// The share of a step's standard deviation that the scenario leaves.
    fn share_left(&self, step: usize, error: &StepError) -> Result<f64> {
        let (scenario, scales) = (&self.errors.scenario, &self.errors.predictor.scales);
        let Some(variance) = error.sum.variance.filter(|_| !scenario.is_empty()) else { return Ok(1.0) };
        if self.weights.entries.iter().all(|&(i, _)| scenario.cells().any(|cell| cell == (step, i))) {
            return Ok(0.0);
        }
        let loading = |loadings: &Array2<f64>| {
            self.weights.sum(|i| loadings[(step, i)] * scales[i]) / self.weights.unit
        };
        let explained: f64 = scenario.loadings().map(|loadings| loading(loadings).powi(2)).sum();
        let share = 1.0 - explained / (variance * error.factor * error.factor);
        let reason = || format!("the scenario leaves step {} too little variance to resolve", step + 1);
        if share > LEAST_SHARE { Ok(share.sqrt()) } else { Err(Error::numerical("the forecast", reason())) }
    }

    /// At each lag, the weights with which a row of innovations enters the sum.
    fn psi_rows(&self) -> Vec<Vec<f64>> {
        let psi_row = |psi: ArrayView2<'_, f64>| {
            self.significant_weights(&(0..psi.ncols()).map(|j| self.weights.sum(|i| psi[(i, j)])).list())
        };
        self.errors.psi.outer_iter().map(psi_row).list()
    }

    /// The distribution at each step, about the sum of the `points` and within these `bounds`.
    pub(super) fn components(&self, points: &Array2<f64>, bounds: (f64, f64)) -> Result<Vec<Component>> {
        let psi_rows = self.psi_rows();
        let errors = match &self.errors.predictor.scaling {
            Some(scaling) => self.under_changing_scale(&psi_rows, scaling)?,
            None => self.under_constant_scale(&psi_rows)?,
        };
        let observation = Observation::new(&Equation::new(""), bounds);
        let component = |(step, error): (usize, StepError)| {
            let point = self.weights.sum(|i| points[(step, i)]);
            let scale = self.weights.unit * error.factor * self.share_left(step, &error)?;
            let component = Component { point, scale, sum: error.sum, quantile_map: None, observation };
            if point.is_finite() && scale.is_finite() { Ok(component) } else { Err(overflow()) }
        };
        errors.into_iter().enumerate().map(component).try_list()
    }
}

/// The errors of one weighted sum, in the caller's units.
#[derive(Debug)]
pub(super) struct SumErrors {
    pub errors: Arc<VarErrors>,
    pub weights: Weights,
    pub warnings: Vec<Warning>,
}

impl SumErrors {
    pub(super) fn simulate<R: Rng + ?Sized>(&self, rng: &mut R) -> Vec<f64> {
        let of_step = |row: ArrayView1<'_, f64>| self.weights.sum(|i| row[i]);
        self.errors.simulate(rng).rows().into_iter().map(of_step).list()
    }

    fn is_linear(&self) -> bool {
        self.errors.predictor.scaling.is_none() && self.errors.scenario.is_empty()
    }

    /// Whether the errors of different steps are independent.
    pub(super) fn is_independent(&self) -> bool {
        self.is_linear() && self.errors.predictor.process.order() == 0
    }

    /// The error of its total over the steps with these `weights`, under a constant scale and no scenario. That is the last
    /// step of a sum whose row at lag `k` is `Σ_j weights[last − j] · row[k − j]`.
    pub(super) fn total_error(&self, weights: &[f64]) -> Option<StepError> {
        let largest = weights.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
        if !(self.is_linear() && largest.is_normal()) {
            return None;
        }
        let weights = &weights[..=weights.iter().rposition(|&weight| weight != 0.0)?];
        let of_response = |response: Array2<f64>| {
            let terms = weights.iter().zip(response.rows());
            terms
                .map(|(weight, row)| weight / largest * self.weights.sum(|i| row[i]) / self.weights.unit)
                .sum::<f64>()
        };
        let responses = self.errors.state_responses().map(of_response).list();
        let mut state_deviations = Array1::zeros(weights.len());
        state_deviations[weights.len() - 1] =
            dot(&responses, &responses).sqrt().copysign(responses.iter().sum());

        let builder = MarginalBuilder::new(&self.errors, &self.weights, state_deviations.view());
        let rows = builder.psi_rows();
        let cumulated = |lag: usize| {
            let mut row = vec![0.0; rows[0].len()];
            let terms = weights.iter().rev().zip(rows[..=lag].iter().rev());
            terms.for_each(|(weight, psi)| add_scaled(&mut row, weight / largest, psi));
            row
        };
        let lags = self.errors.predictor.filter.pending_gaps + weights.len();
        let last = builder.under_constant_scale(&(0..lags).map(cumulated).list()).ok()?.pop()?;
        Some(StepError { factor: last.factor * self.weights.unit * largest, ..last })
    }
}
