//! A study's figures, each beside the printed one.

use std::fmt;
use std::ops::RangeInclusive;

struct Figure {
    label: String,
    printed: Option<f64>,
    ours: f64,
    /// What a correct program must give, and whether ours does.
    rule: Option<(String, bool)>,
}

#[derive(Default)]
pub struct Figures(Vec<Figure>);

impl Figures {
    /// A figure that a correct program need not reproduce, or that the paper does not print.
    pub fn report(
        &mut self,
        label: impl fmt::Display,
        printed: impl Into<Option<f64>>,
        ours: f64,
    ) -> &mut Self {
        self.0.push(Figure { label: label.to_string(), printed: printed.into(), ours, rule: None });
        self
    }

    /// Sets the rule for the figure just reported.
    pub fn must(&mut self, rule: impl fmt::Display, holds: bool) {
        if let Some(last) = self.0.last_mut() {
            last.rule = Some((rule.to_string(), holds));
        }
    }

    /// Holds the figure just reported to the range that `README.md` gives. That is a snapshot of our
    /// own output, and not an independent expectation.
    pub fn snapshot(&mut self, range: RangeInclusive<f64>) {
        let holds = self.0.last().is_some_and(|last| range.contains(&last.ours));
        self.must(format!("stay in {range:?} (a snapshot)"), holds);
    }

    pub fn within(&mut self, label: impl fmt::Display, printed: f64, ours: f64, tolerance: f64) {
        self.report(label, printed, ours)
            .must(format!("be within {tolerance:.2e}"), (ours - printed).abs() <= tolerance);
    }

    /// Ours must round to `printed`.
    pub fn rounds(&mut self, label: impl fmt::Display, printed: &str, ours: f64) {
        let decimals = printed.split_once('.').map_or(0, |(_, digits)| digits.len());
        self.report(label, printed.parse().ok(), ours)
            .must("round to it", format!("{ours:.decimals$}") == printed);
    }

    /// A test at 5% must end as theirs did.
    pub fn same_verdict(&mut self, label: impl fmt::Display, printed: f64, ours: f64) {
        let (rule, holds) =
            if printed < 0.05 { ("be below 0.05", ours < 0.05) } else { ("exceed 0.05", ours > 0.05) };
        self.report(label, printed, ours).must(rule, holds);
    }

    #[cfg(test)]
    pub fn checked(&self) -> usize {
        self.0.iter().filter(|figure| figure.rule.is_some()).count()
    }

    pub fn missed(&self) -> usize {
        self.0.iter().filter(|figure| matches!(figure.rule, Some((_, false)))).count()
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:<64} {:>11} {:>12}", "", "printed", "ours")?;
        for Figure { label, printed, ours, rule } in &self.0 {
            let printed = printed.map_or(String::new(), |value| value.to_string());
            let verdict = rule.as_ref().map_or(String::new(), |(rule, holds)| {
                format!("  {} must {rule}", if *holds { "ok:" } else { "MISSED:" })
            });
            writeln!(f, "{label:<64} {printed:>11} {ours:>12.5}{verdict}")?;
        }
        Ok(())
    }
}
