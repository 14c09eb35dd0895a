//! Reads a model of counts.

use skewcast::prelude::*;

use crate::fields::Fields;
use crate::refusal::{Refusal, Result};

/// The model, if the request is for one of counts. Otherwise no field is taken.
pub fn model(fields: &mut Fields<'_>, family: Option<&str>) -> Result<Option<Counts>> {
    let (model, reverts) = if fields.says("kind", "intermittent") {
        if family.is_some_and(|family| family != "negative_binomial") {
            return Err(Refusal::unsupported(
                "the `family` of an `intermittent` model is `negative_binomial`",
            ));
        }
        (Counts::intermittent(), Some(false))
    } else {
        let plain = match family {
            Some("poisson") => Counts::poisson(),
            Some("negative_binomial") => Counts::negative_binomial(),
            _ => return Ok(None),
        };
        dynamics(fields, plain)?
    };
    fields.raw("kind");
    let reverts = match reverts {
        Some(default) => fields.take("mean_reverting")?.unwrap_or(default),
        None => false,
    };
    let model = if reverts { model.mean_reverting() } else { model };
    let model =
        fields.take("period")?.filter(|&period| period != 1.0).into_iter().fold(model, Counts::season);
    Ok(Some(fields.whole("harmonics")?.into_iter().fold(model, Counts::harmonics)))
}

/// With its lags or its level; and for a level, whether it reverts by default.
fn dynamics(fields: &mut Fields<'_>, plain: Counts) -> Result<(Counts, Option<bool>)> {
    let kind = fields.take::<String>("kind")?;
    match fields.needed("kind", kind)?.as_str() {
        "ar" => {
            let p = fields.whole("p")?;
            Ok((plain.lags(fields.needed("p", p)?), None))
        }
        "smoothing" => match fields.take::<String>("trend")?.as_deref() {
            None | Some("none") => Ok((plain.moving_level(), Some(true))),
            Some(trend) => {
                Err(Refusal::unsupported(format!("counts take the trend `none`, and not `{trend:.40}`")))
            }
        },
        kind => Err(Refusal::unsupported(format!(
            "a family of counts takes the kind `ar`, `smoothing` or `intermittent`, and not `{kind:.40}`"
        ))),
    }
}
