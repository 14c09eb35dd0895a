//! The saved form of a search's result.

mod alerts;

use std::sync::OnceLock;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use self::alerts::SearchRecord3;
use super::Selection;
use super::engine::Engine;
use super::legacy::saved::{self as legacy, SearchRecord, SearchRecord1};
use super::pool::saved::PoolRecord;
use super::regressor_history::RegressorHistory;
use crate::dynamic::Loader;
use crate::dynamic::saved::{
    Digest, Open, ScalarRecord, Versioned, check_names, deserialize, load, record, save,
};
use crate::error::{Error, Result};
use crate::innovation::AnyUnivariate;
use crate::model::Regressors;

record! {
    /// It has one of the two.
    EngineRecord {
        pool: Vec<PoolRecord>,
        legacy: Vec<SearchRecord<ScalarRecord>>,
    }
}

impl EngineRecord {
    fn of(engine: &Engine) -> Self {
        match engine {
            Engine::Pool(pool) => Self { pool: vec![PoolRecord::of(pool)], legacy: Vec::new() },
            Engine::Legacy(legacy) => Self { pool: Vec::new(), legacy: vec![SearchRecord::of(legacy)] },
        }
    }

    fn restore(mut self, loader: &Loader) -> Result<Engine> {
        match (self.pool.pop(), self.legacy.pop(), self.pool.len() + self.legacy.len()) {
            (Some(pool), None, 0) => Ok(Engine::Pool(pool.restore(loader)?.into())),
            (None, Some(record), 0) => format_2(record, loader),
            _ => Err(Error::unsupported("a search without exactly one set of models", "no search leaves it")),
        }
    }
}

fn format_2(record: SearchRecord<ScalarRecord>, loader: &Loader) -> Result<Engine> {
    Ok(Engine::Legacy(Box::new(legacy::restore(record, |fit| fit.restore(|name| loader.find(name)))?)))
}

/// The tag tells it from a single fit, and from other formats.
#[derive(Serialize, Deserialize)]
enum Tagged {
    #[serde(rename = "search")]
    Search1(SearchRecord1),
    #[serde(rename = "search_2")]
    Search2(SearchRecord<ScalarRecord>),
    #[serde(rename = "search_3")]
    Search3(SearchRecord3),
}

impl Versioned for Tagged {
    fn parts(&self) -> (u32, &dyn Digest) {
        match self {
            Self::Search1(record) => (1, record),
            Self::Search2(record) => (2, record),
            Self::Search3(record) => (3, record),
        }
    }
}

impl Selection {
    /// The noise of each of its models.
    pub(crate) fn laws(&self) -> Vec<&AnyUnivariate> {
        match &self.engine {
            Engine::Pool(pool) => pool.laws(),
            Engine::Legacy(legacy) => legacy.laws(),
        }
    }
}

/// One that was loaded from format 1 or 2 stays in format 2 for as long as that holds it.
impl Serialize for Selection {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        check_names(self.laws())?;
        let record = match &self.engine {
            Engine::Legacy(legacy) if self.run.is_none() && self.history.rows() == 0 => {
                Tagged::Search2(SearchRecord::of(legacy))
            }
            _ => Tagged::Search3(SearchRecord3::of(self)),
        };
        save(record, serializer)
    }
}

impl Open for Selection {
    fn open<'de, D: Deserializer<'de>>(loader: &Loader, deserializer: D) -> Result<Self, D::Error> {
        load(deserializer, |record| match record {
            Tagged::Search1(record) => {
                let legacy = legacy::restore(record.migrate()?, |fit| fit.restore(|name| loader.find(name)))?;
                Ok(without_history(Engine::Legacy(Box::new(legacy))))
            }
            Tagged::Search2(record) => format_2(record, loader).map(without_history),
            Tagged::Search3(record) => record.restore(loader),
        })
    }
}

fn without_history(engine: Engine) -> Selection {
    let survey = engine.survey();
    let no_rows = survey.given.iter().fold(Regressors::new(), |all, name| all.column(name, []));
    let history = RegressorHistory::of(&survey.used(&no_rows));
    Selection { engine, ranking: None, history, run: None, models: OnceLock::new() }
}

deserialize!(Selection);
