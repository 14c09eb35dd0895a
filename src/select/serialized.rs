//! The serialised form of a backtest's result. Its fields' names are part of the API.

use serde::ser::SerializeStruct;
use serde::{Serialize, Serializer};

use super::{Accuracy, RangeAccuracy, Shortfall};
use crate::diagnostics::Test;

#[derive(Serialize)]
#[serde(rename = "Test")]
struct TestFields {
    name: &'static str,
    null_hypothesis: &'static str,
    statistic: f64,
    p_value: f64,
}

fn fields(test: &Test) -> TestFields {
    let Test { name, null_hypothesis, statistic, p_value } = *test;
    TestFields { name, null_hypothesis, statistic, p_value }
}

impl Serialize for Accuracy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut form = serializer.serialize_struct("Accuracy", 9)?;
        form.serialize_field("level", &self.level)?;
        form.serialize_field("origins", &self.origins())?;
        form.serialize_field("steps", &self.steps)?;
        form.serialize_field("overall", &self.overall)?;
        form.serialize_field("pit", &self.pit)?;
        form.serialize_field("kupiec", &self.kupiec.as_ref().map(fields))?;
        form.serialize_field("christoffersen", &self.christoffersen.as_ref().map(fields))?;
        form.serialize_field("shortfall", &self.shortfall)?;
        form.serialize_field("ranges", &self.ranges)?;
        form.end()
    }
}

impl Serialize for RangeAccuracy {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut form = serializer.serialize_struct("RangeAccuracy", 8)?;
        form.serialize_field("aggregate", &self.aggregate())?;
        form.serialize_field("steps", &self.steps().into_inner())?;
        form.serialize_field("level", &self.level())?;
        form.serialize_field("origins", &self.origins())?;
        form.serialize_field("scores", &self.scores)?;
        form.serialize_field("pit", &self.pit)?;
        form.serialize_field("kupiec", &self.kupiec.as_ref().map(fields))?;
        form.serialize_field("christoffersen", &self.christoffersen.as_ref().map(fields))?;
        form.end()
    }
}

impl Serialize for Shortfall {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut form = serializer.serialize_struct("Shortfall", 6)?;
        form.serialize_field("tail", &self.tail)?;
        form.serialize_field("is_upper", &self.is_upper)?;
        form.serialize_field("count", &self.count)?;
        form.serialize_field("breaches", &self.breaches)?;
        form.serialize_field("conditional", &self.conditional.as_ref().map(fields))?;
        form.serialize_field("unconditional", &fields(&self.unconditional))?;
        form.end()
    }
}
