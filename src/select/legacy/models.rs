//! The models of a search of format 1 or 2, and their regressors.

use std::ops::Range;
use std::sync::Arc;

use super::calibration::Calibration;
use crate::error::Result;
use crate::estimator::SeasonalShape;
use crate::fit::Fit;
use crate::innovation::AnyUnivariate;
use crate::limits;
use crate::list::List;
use crate::model::{Regressors, fourier};
use crate::select::member::{ComponentModel, Curve};
use crate::select::{Finding, Survey};

/// The number of Fourier harmonics for each of a survey's periods.
type Harmonics = [usize; limits::PERIODS];

/// How a model's regressors give it seasons of a fixed shape.
#[derive(Clone, Debug)]
#[cfg_attr(not(feature = "serde"), allow(dead_code, reason = "only loading makes one"))]
pub(super) enum Season {
    /// With coefficients of its own.
    Waves(Harmonics),
    Shape(Arc<SeasonalShape>),
}

/// A fit, with what it takes to forecast from it.
#[derive(Clone, Debug)]
pub(super) struct Part {
    pub fit: Fit<AnyUnivariate>,
    pub season: Season,
    /// The error to expect of it, over the deviation that its psi weights give. All the parts of a search have one
    /// unit. It is 0 where there are no guides.
    pub errors: Curve,
}

#[derive(Clone, Debug)]
pub(super) struct Member {
    pub part: Part,
    pub weight: f64,
    pub calibration: Calibration,
    /// The logarithm of the factor by which its seasonal shape hides more of the error at each step than at the first.
    pub hidden: Curve,
}

#[derive(Clone, Debug)]
pub(super) struct Guide {
    pub part: Part,
    pub weights: Curve,
}

impl Member {
    pub(super) fn fit(&self) -> &Fit<AnyUnivariate> {
        &self.part.fit
    }

    pub(super) fn weight(&self) -> f64 {
        self.weight
    }
}

impl Part {
    pub(super) fn model(&self) -> ComponentModel {
        let shape = if let Season::Shape(shape) = &self.season { Some(shape.clone()) } else { None };
        ComponentModel { fit: self.fit.clone(), shape }
    }

    /// Its regressors at `times`, given the caller's. Some plain models take none.
    pub(super) fn regressors(
        &self,
        used: &Regressors,
        survey: &Survey,
        times: Range<usize>,
    ) -> Result<Regressors> {
        let names = &self.fit.process().equation.regressors;
        if names.is_empty() {
            return Ok(Regressors::new());
        }
        let first =
            survey.steps().filter(|step| !names.contains(&step.1)).fold(0, |first, step| step.0.max(first));
        match &self.season {
            Season::Shape(shape) => survey.regressors(used, Some(shape), first, times),
            Season::Waves(harmonics) => {
                survey.with_waves(survey.regressors(used, None, first, times.clone())?, *harmonics, times)
            }
        }
    }
}

impl Survey {
    /// The places of a season that are not always closed.
    fn open_places(&self, period: f64) -> Vec<usize> {
        let closed = self.findings.iter().find_map(|finding| match finding {
            Finding::Closed { period: own, places, .. } if *own as f64 == period => Some(&places[..]),
            _ => None,
        });
        (0..period as usize)
            .filter(|place| closed.is_none_or(|closed| closed.binary_search(place).is_err()))
            .list()
    }

    fn with_waves(
        &self,
        mut all: Regressors,
        harmonics: Harmonics,
        times: Range<usize>,
    ) -> Result<Regressors> {
        for (i, (&period, count)) in self.periods.iter().zip(harmonics).enumerate().filter(|own| own.1.1 > 0)
        {
            let open = self.open_places(period);
            if open.len() < period as usize && 2 * count >= open.len() {
                // So many waves would not all differ on the open places, so each of those gets a level of its own.
                for &place in open.iter().skip(1) {
                    let is_there = |t: usize| f64::from(t % period as usize == place);
                    all = all.column(format!("place{place}_{period}"), times.clone().map(is_there));
                }
                continue;
            }
            let waves = fourier(period, count, times.clone())?;
            // A wave that a shorter season can have is left to that.
            let is_own = |column: &usize| {
                let is_whole = |x: f64| (x - x.round()).abs() < 1e-9;
                !self.periods[..i].iter().any(|shorter| is_whole((column / 2 + 1) as f64 * shorter / period))
            };
            for column in (0..waves.names.len()).filter(is_own) {
                all = all.column(&waves.names[column], waves.columns[column].iter().copied());
            }
        }
        Ok(all)
    }
}
