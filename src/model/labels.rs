//! What the series and the regressors of a VAR are called, and so its estimates.

use std::collections::HashSet;

use super::Var;
use crate::error::{Error, Result, require};
use crate::innovation::Parameter;
use crate::list::List;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Labels {
    /// Empty if the series are only numbered.
    pub series: Vec<String>,
    pub regressors: Vec<String>,
}

fn repeated(names: &[String]) -> Option<&String> {
    let mut seen = HashSet::new();
    names.iter().find(|&name| !seen.insert(name))
}

impl Labels {
    /// Requires no names of series, or `k` that can be told apart.
    pub(crate) fn check(&self, k: usize) -> Result<()> {
        if !self.series.is_empty() {
            require::size("number of names, one for each series", k, self.series.len())?;
        }
        let unreadable = self.series.iter().find(|name| name.is_empty() || name.contains(char::is_control));
        match (unreadable, repeated(&self.series)) {
            (Some(name), _) => Err(Error::unsupported(
                format!("a series named {name:?}"),
                "a name is not empty, and has no control characters",
            )),
            (_, Some(name)) => Err(Error::unsupported(
                format!("a second series named {name}"),
                "give each a name of its own",
            )),
            _ => Ok(()),
        }
    }

    /// Requires that later rows, which are labelled `other`, do not name the series differently.
    pub(crate) fn check_same_series(&self, other: &Self) -> Result<()> {
        if self.series.is_empty() || other.series.is_empty() || self.series == other.series {
            return Ok(());
        }
        let what = format!("rows of {}", other.series.join(", "));
        Err(Error::unsupported(what, format!("the fit is of {}, in that order", self.series.join(", "))))
    }

    /// The same, with the series counted from 1 in place of their names.
    pub(crate) fn numbered(&self) -> Self {
        Self { series: Vec::new(), regressors: self.regressors.clone() }
    }

    /// What stands for series `i` in brackets.
    pub(crate) fn subscript(&self, i: usize) -> String {
        self.series.get(i).cloned().unwrap_or_else(|| (i + 1).to_string())
    }

    /// What a message calls series `i`.
    pub(crate) fn describe(&self, i: usize) -> String {
        format!("series {}", self.subscript(i))
    }

    /// A label for each of `k` series.
    pub(crate) fn of_series(&self, k: usize) -> Vec<String> {
        (0..k).map(|i| self.series.get(i).cloned().unwrap_or_else(|| self.describe(i))).list()
    }

    /// The lags' coefficients, the regressors', and those of a changing scale.
    pub(crate) fn of_coefficients(&self, var: &Var, k: usize) -> Vec<String> {
        let lag = |c: usize| {
            format!("ar{}[{},{}]", c / (k * k) + 1, self.subscript(c / k % k), self.subscript(c % k))
        };
        let mut names: Vec<String> = (0..var.order * k * k).map(lag).list();
        for regressor in &self.regressors {
            names.extend((0..k).map(|i| format!("{regressor}[{}]", self.subscript(i))));
        }
        for i in 0..k {
            names.extend(
                var.series_scale().coefficient_names().map(|name| format!("{name}[{}]", self.subscript(i))),
            );
        }
        if var.moving_correlation {
            names.extend(["correlation_alpha", "correlation_beta"].map(String::from));
        }
        names
    }

    /// A family's name for a parameter, with any numbers of series in its brackets replaced.
    pub(crate) fn of_parameter(&self, parameter: &Parameter) -> String {
        let renamed = || {
            let (stem, numbers) = parameter.name().strip_suffix(']')?.rsplit_once('[')?;
            let name = |number: &str| self.series.get(number.parse::<usize>().ok()?.checked_sub(1)?).cloned();
            let names: Vec<String> = numbers.split(',').map(name).collect::<Option<_>>()?;
            (parameter.series().is_some() || stem == "correlation")
                .then(|| format!("{stem}[{}]", names.join(",")))
        };
        renamed().unwrap_or_else(|| parameter.name().into())
    }

    /// The coefficients, then the family's `parameters`. No two may be alike.
    pub(crate) fn of_estimates(&self, var: &Var, k: usize, parameters: &[Parameter]) -> Result<Vec<String>> {
        let mut names = self.of_coefficients(var, k);
        names.extend(parameters.iter().map(|parameter| self.of_parameter(parameter)));
        if let Some(name) = repeated(&names).filter(|_| *self != Self::default()) {
            let what = format!("a second parameter named {name}");
            return Err(Error::unsupported(what, "give each series and each regressor a name of its own"));
        }
        Ok(names)
    }
}
