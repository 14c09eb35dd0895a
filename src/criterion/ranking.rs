//! Fits in order of merit.

use std::fmt;

use super::Criterion;
use crate::error::{Error, Result, require};
use crate::fit::Fitted;
use crate::list::List;
use crate::numeric::order;
use crate::print::{Table, counted, figure, score};
use crate::warning::Warning;

/// A fit with its place in a [`Ranking`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Ranked<T> {
    /// The fit.
    pub fit: T,
    /// Its score; lower is better.
    pub score: f64,
    /// Its share of the evidence. Unless a search says otherwise this is Akaike's weight,
    /// `exp(−score/2)` scaled so that all add up to 1. A criterion that does not rest on the
    /// likelihood gives none.
    pub weight: Option<f64>,
}

/// A candidate that has no place in a [`Ranking`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Unranked {
    /// Its model and family.
    pub description: String,
    /// Why it could not be fitted or scored.
    pub reason: String,
}

/// At least one fit, from the best down, and the candidates that were left out. It prints as a table.
#[derive(Clone, Debug)]
pub struct Ranking<T> {
    criterion: String,
    pub(crate) ranked: Vec<Ranked<T>>,
    pub(crate) unranked: Vec<Unranked>,
}

impl<T: Fitted> Ranking<T> {
    pub(crate) fn new(
        criterion: &(impl Criterion + ?Sized),
        fits: Vec<T>,
        mut unranked: Vec<Unranked>,
    ) -> Result<Self> {
        let uses_likelihood = criterion.uses_likelihood();
        let mut leave_out = |fit: &T, reason: String| {
            unranked.push(Unranked { description: fit.description().into(), reason })
        };
        let mut sound = Vec::new();
        for fit in fits {
            match fit.warnings().iter().find(|warning| uses_likelihood && warning.is_degenerate()) {
                Some(warning) => leave_out(&fit, warning.to_string()),
                None => sound.push(fit),
            }
        }
        let candidates: Vec<&dyn Fitted> = sound.iter().map(|fit| fit as &dyn Fitted).list();
        if uses_likelihood {
            require_common_sample(criterion, &candidates)?;
        }
        let scores = criterion.scores(&candidates)?;
        require::size("number of scores from the criterion", sound.len(), scores.len())?;
        let mut ranked = Vec::new();
        for (fit, score) in sound.into_iter().zip(scores) {
            match score.filter(|score| score.is_finite()) {
                Some(score) => ranked.push(Ranked { fit, score, weight: None }),
                None => leave_out(&fit, format!("it has no finite {}", criterion.name())),
            }
        }
        order::sort(&mut ranked, |entry| entry.score);
        let Some(least) = ranked.first().map(|best| best.score) else {
            let reason = unranked.first().map_or("there are none".into(), |first| {
                format!("none has a score; {}: {}", first.description, first.reason)
            });
            return Err(Error::NotComparable { criterion: criterion.name(), reason });
        };
        let total: f64 = ranked.iter().map(|entry| (0.5 * (least - entry.score)).exp()).sum();
        ranked.iter_mut().for_each(|entry| {
            entry.weight = uses_likelihood.then(|| (0.5 * (least - entry.score)).exp() / total)
        });
        Ok(Self { criterion: criterion.name(), ranked, unranked })
    }
}

/// Refuses fits whose likelihoods do not cover the same values of the same series.
fn require_common_sample(criterion: &(impl Criterion + ?Sized), fits: &[&dyn Fitted]) -> Result<()> {
    let refuse = |reason: String| Err(Error::NotComparable { criterion: criterion.name(), reason });
    let Some(first) = fits.first() else { return Ok(()) };
    for fit in fits {
        let (Some(ours), Some(theirs)) = (first.data_values(), fit.data_values()) else {
            return refuse("a loaded fit does not keep its data".into());
        };
        if fit.summary().censoring != first.summary().censoring {
            let reason = "they differ in censoring or rounding, or only one is of counts, and a probability cannot be compared with a density";
            return refuse(format!("{reason}; compare their forecasts with a `Backtest`"));
        }
        if fit.terms() != first.terms() {
            return refuse(format!(
                "{} has {} observations and {} has {}, or others; give the series common terms, or use `compare`",
                first.description(),
                first.observations(),
                fit.description(),
                fit.observations()
            ));
        }
        let shared = ours.as_ptr() == theirs.as_ptr() && ours.dim() == theirs.dim();
        if !shared && !fit.terms().iter().all(|t| ours.row(t) == theirs.row(t)) {
            return refuse(format!(
                "{} and {} were fitted to different series",
                first.description(),
                fit.description()
            ));
        }
    }
    Ok(())
}

impl<T> Ranking<T> {
    /// The name of the criterion.
    pub fn criterion(&self) -> &str {
        &self.criterion
    }

    pub(crate) fn map<U>(self, convert: impl Fn(T) -> U) -> Ranking<U> {
        let entry = |Ranked { fit, score, weight }| Ranked { fit: convert(fit), score, weight };
        Ranking {
            criterion: self.criterion,
            ranked: self.ranked.into_iter().map(entry).list(),
            unranked: self.unranked,
        }
    }

    /// The best fit.
    pub fn best(&self) -> &T {
        &self.ranked[0].fit
    }

    /// The best fit, without the rest.
    pub fn into_best(mut self) -> T {
        self.ranked.swap_remove(0).fit
    }

    /// The fits that were scored, from the best down.
    pub fn ranked(&self) -> &[Ranked<T>] {
        &self.ranked
    }

    /// The candidates that were not, each with its reason.
    pub fn unranked(&self) -> &[Unranked] {
        &self.unranked
    }
}

impl<T: Fitted> fmt::Display for Ranking<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = || self.ranked.iter();
        let score_text =
            |row: &Ranked<T>| if row.weight.is_some() { score(Some(row.score)) } else { figure(row.score) };
        // A search gives most candidates no weight at all.
        let weight = |row: &Ranked<T>| {
            row.weight.filter(|&weight| weight > 0.0).map_or("-".into(), |weight| format!("{weight:.3}"))
        };
        let warnings = |row: &Ranked<T>| row.fit.warnings().iter().map(Warning::kind).list().join(" ");
        let has_warnings = rows().any(|row| !row.fit.warnings().is_empty());
        let table = Table::default()
            .words("model", rows().map(|row| row.fit.description().into()))
            .numbers("k", rows().map(|row| row.fit.free_parameters().to_string()))
            .numbers("log-likelihood", rows().map(|row| score(row.fit.log_likelihood())))
            .numbers(&self.criterion, rows().map(score_text))
            .numbers("weight", rows().map(weight))
            .words(if has_warnings { "warnings" } else { "" }, rows().map(warnings));
        write!(f, "{table}")?;
        if self.ranked[0].weight.is_some() {
            write!(f, "\nall on the same {}", counted(self.best().observations(), "observation"))?;
        }
        self.unranked
            .iter()
            .try_for_each(|unranked| write!(f, "\n{}, not ranked: {}", unranked.description, unranked.reason))
    }
}
