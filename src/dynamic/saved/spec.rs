//! The saved form of a recipe for a fit.

use serde::ser::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::counts::CountModelRecord;
use super::estimator::EstimatorRecord;
use super::scalar::{EquationRecord, RecordingRecord, ScaleRecord, check_density, density};
use super::smoothing::DynamicsRecord;
use super::vector::{VarScaleRecord, plain_var};
use super::{Digest, Loader, Open, Reals, Versioned, check_names, load, save};
use crate::dynamic::spec::{Pairing, Spec};
use crate::error::Result;
use crate::innovation::{Innovation, Multivariate, StandardForm};
use crate::model::Var;

record! {
    /// `values` are the parameters of the law that stands for the family.
    ScalarSpecRecord {
        equation: EquationRecord,
        recording: RecordingRecord,
        scale: Vec<ScaleRecord>,
        family: String,
        values: Reals,
        density: Reals,
        estimator: EstimatorRecord,
    }
}

record! {
    /// Smoothing, or a robust filter.
    ScalarSpecRecord3 {
        base: ScalarSpecRecord,
        dynamics: DynamicsRecord,
    }
}

record! {
    VectorSpecRecord {
        order: usize,
        zero_mean: bool,
        family: String,
        series: usize,
        values: Reals,
        estimator: EstimatorRecord,
    }
}

record! {
    /// A VAR with a changing scale.
    VectorSpecRecord3 {
        base: VectorSpecRecord,
        scale: VarScaleRecord,
    }
}

record! {
    CountSpecRecord {
        model: CountModelRecord,
        estimator: EstimatorRecord,
    }
}

#[derive(Serialize, Deserialize)]
enum Tagged {
    #[serde(rename = "scalar_spec_2")]
    Scalar(Box<ScalarSpecRecord>),
    #[serde(rename = "vector_spec_2")]
    Vector(Box<VectorSpecRecord>),
    #[serde(rename = "scalar_spec_3")]
    Scalar3(Box<ScalarSpecRecord3>),
    #[serde(rename = "vector_spec_3")]
    Vector3(Box<VectorSpecRecord3>),
    #[serde(rename = "count_spec_3")]
    Counts(Box<CountSpecRecord>),
}

impl Versioned for Tagged {
    fn parts(&self) -> (u32, &dyn Digest) {
        match self {
            Self::Scalar(record) => (2, &**record),
            Self::Vector(record) => (2, &**record),
            Self::Scalar3(record) => (3, &**record),
            Self::Vector3(record) => (3, &**record),
            Self::Counts(record) => (3, &**record),
        }
    }
}

impl Serialize for Spec {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let estimator = EstimatorRecord::of(&self.estimator).map_err(S::Error::custom)?;
        let record = match &self.pairing {
            Pairing::Scalar(equation, family) => {
                let equation = equation.as_ref().map_err(S::Error::custom)?;
                let base = ScalarSpecRecord {
                    equation: EquationRecord::of(equation),
                    recording: RecordingRecord::of(equation),
                    scale: ScaleRecord::of(equation.scale, (0, 1.0)),
                    family: family.name(),
                    values: Reals::of(family.values()),
                    density: density(&StandardForm::standard_or_unchanged(family.clone()).0),
                    estimator,
                };
                if equation.is_linear_arma() {
                    Tagged::Scalar(Box::new(base))
                } else {
                    Tagged::Scalar3(Box::new(ScalarSpecRecord3 {
                        base,
                        dynamics: DynamicsRecord::of(equation),
                    }))
                }
            }
            Pairing::Counts(model) => {
                let model = model.as_ref().map_err(S::Error::custom)?;
                model.parameters(&[]).map_err(S::Error::custom)?;
                Tagged::Counts(Box::new(CountSpecRecord { model: CountModelRecord::of(model), estimator }))
            }
            Pairing::Vector(var, family) => {
                var.check_scale().map_err(S::Error::custom)?;
                if family.gaussian_link().is_some() {
                    check_names(&family.margins())?;
                }
                let base = VectorSpecRecord {
                    order: var.order,
                    zero_mean: var.zero_mean,
                    family: family.name(),
                    series: family.dimension(),
                    values: Reals::of(family.values()),
                    estimator,
                };
                if var.series_scale().changes() {
                    Tagged::Vector3(Box::new(VectorSpecRecord3 { base, scale: VarScaleRecord::of(var) }))
                } else {
                    Tagged::Vector(Box::new(base))
                }
            }
        };
        save(record, serializer)
    }
}

/// The member of `family` with these values.
fn member<F: Innovation>(family: &F, values: &Reals) -> Result<F> {
    family.with_values(&values.finite("the family's parameters", family.parameters().len())?)
}

impl ScalarSpecRecord {
    fn restore(self, dynamics: Option<&DynamicsRecord>, loader: &Loader) -> Result<Spec> {
        let plain = self.recording.restore(self.equation.restore()?)?;
        let equation = dynamics.into_iter().try_fold(plain, |plain, dynamics| dynamics.restore(plain))?;
        let family = member(&loader.find(&self.family)?, &self.values)?;
        check_density(&self.density, &StandardForm::standard_or_unchanged(family.clone()).0)?;
        let spec = Spec::with_family(equation.scale(ScaleRecord::restore(&self.scale)?.0)?, family);
        Ok(spec.estimator(self.estimator.restore()?))
    }
}

impl VectorSpecRecord {
    fn restore(self, scale: Option<&VarScaleRecord>, loader: &Loader) -> Result<Spec> {
        let plain = plain_var(self.order, self.zero_mean);
        let model = scale.map_or(Ok(plain), |scale| scale.restore(plain))?;
        Var::new(0).check(self.series)?;
        let family = member(&loader.find_vector(&self.family, self.series)?, &self.values)?;
        Ok(Spec::var_with_family(model, family).estimator(self.estimator.restore()?))
    }
}

impl Open for Spec {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Scalar(record) => record.restore(None, loader),
            Tagged::Scalar3(record) => record.base.restore(Some(&record.dynamics), loader),
            Tagged::Counts(record) => {
                Ok(Spec::counts(record.model.restore()?).estimator(record.estimator.restore()?))
            }
            Tagged::Vector(record) => record.restore(None, loader),
            Tagged::Vector3(record) => record.base.restore(Some(&record.scale), loader),
        })
    }
}

deserialize!(Spec);
