//! The saved forms of a model of counts and of its fit.

use super::Reals;
use super::summary::SummaryRecord;
use crate::error::{Error, Result, require};
use crate::filter::{CountFilter, CountState};
use crate::fit::{CountFit, Fitted};
use crate::forecast::CountPredictor;
use crate::list::List;
use crate::model::{CountFamily, Counts};

/// Positions up to this are exact as floating-point numbers, and far from overflow.
const LATEST_TIME: usize = usize::MAX >> 11;

record! {
    /// `period` and `harmonics` hold one number or none.
    CountModelRecord {
        family: String,
        lags: usize,
        moves: bool,
        reverts: bool,
        period: Reals,
        harmonics: Vec<usize>,
    }
}

record! {
    /// `state` is the level, the chance and the lagged deviations.
    CountFilterRecord {
        values: Reals,
        state: Reals,
    }
}

record! {
    /// The first filter has the estimates, and the others are perturbed.
    CountRecord {
        model: CountModelRecord,
        regressors: Vec<String>,
        time: usize,
        filters: Vec<CountFilterRecord>,
        summary: SummaryRecord,
        effective_df: usize,
    }
}

impl CountModelRecord {
    pub(super) fn of(model: &Counts) -> Self {
        Self {
            family: model.family.name().into(),
            lags: model.lags,
            moves: model.moves,
            reverts: model.reverts,
            period: Reals::of(model.period),
            harmonics: model.harmonics.into_iter().list(),
        }
    }

    pub(super) fn restore(self) -> Result<Counts> {
        let unknown =
            || Error::unknown("family of counts", &self.family, CountFamily::ALL.map(CountFamily::name));
        let plain = Counts::of(CountFamily::named(&self.family).ok_or_else(unknown)?);
        require::size("numbers of harmonics", self.harmonics.len().min(1), self.harmonics.len())?;
        let model = Counts {
            lags: self.lags,
            moves: plain.moves || self.moves || self.reverts,
            reverts: self.reverts,
            period: self.period.finite("the period", self.period.count().min(1))?.pop(),
            harmonics: self.harmonics.first().copied(),
            ..plain
        };
        model.parameters(&[]).map(|_| model)
    }
}

impl CountRecord {
    pub(crate) fn of(fit: &CountFit) -> Self {
        let CountPredictor { filter, perturbed, regressors } = &fit.predictor;
        let record = |CountFilter { values, state, .. }: &CountFilter| CountFilterRecord {
            values: Reals::of(values),
            state: Reals::of([&state.level, &state.chance].into_iter().chain(&state.deviations)),
        };
        Self {
            model: CountModelRecord::of(&filter.model),
            regressors: regressors.clone(),
            time: filter.time,
            filters: [filter].into_iter().chain(perturbed).map(record).list(),
            summary: SummaryRecord::of(fit.summary()),
            effective_df: fit.summary().effective_df,
        }
    }

    pub(crate) fn restore(self) -> Result<CountFit> {
        let (model, regressors, time) = (self.model.restore()?, self.regressors, self.time);
        let (mut summary, estimates) = self.summary.restore(model.parameters(&regressors)?.0)?;
        crate::limits::check(
            "the parameters behind the regressors",
            self.effective_df,
            crate::limits::VALUES,
        )?;
        summary.effective_df = self.effective_df;
        crate::limits::check("the position in the series", time, LATEST_TIME)?;
        require::index("the number of filters", self.filters.len(), estimates.len() + 2)?;
        require::at_least("the number of filters", self.filters.len(), 1)?;
        let restore = |record: &CountFilterRecord| {
            let values = record.values.finite("the parameters", estimates.len())?;
            let state = record.state.finite("the state", 2 + model.lags)?;
            let level = require::that(state[0] >= 0.0, "the level", state[0], "at least 0")?;
            let chance =
                require::that((0.0..=1.0).contains(&state[1]), "the chance", state[1], "from 0 to 1")?;
            let state = CountState { level, chance, deviations: state[2..].to_vec() };
            Ok(CountFilter { state, time, ..CountFilter::checked(model, &regressors, values)? })
        };
        let mut perturbed = self.filters.iter().map(restore).try_list()?;
        let filter = perturbed.remove(0);
        if filter.values != estimates {
            return Err(Error::unsupported(
                "a filter with other values than the estimates",
                "save the fit again",
            ));
        }
        Ok(CountFit { summary, predictor: CountPredictor { filter, perturbed, regressors }, data: None })
    }
}
