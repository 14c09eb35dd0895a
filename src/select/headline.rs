//! What a search found, in words.

use std::fmt;

use super::{Member, Selection};
use crate::fit::Fitted;
use crate::innovation::{Innovation, Units};
use crate::list::List;
use crate::print::{Table, counted, listed, rounded, score};
use crate::warning::Warning;

/// The findings that are named. The survey has them all.
const NAMED: usize = 8;
/// The ratio of the normal law's range from 1% to 99% to that between its quartiles.
const NORMAL_REACH: f64 = 3.449;
const INDENT: usize = 11;

fn share(weight: f64) -> String {
    format!("{:.0}%", 100.0 * weight)
}

fn transform(member: &Member) -> String {
    match member.fit().process().transform().power {
        None => "none".into(),
        Some(0.0) => "logarithm".into(),
        Some(0.5) => "square root".into(),
        Some(0.25) => "fourth root".into(),
        Some(power) => format!("power {}", rounded(power, 3)),
    }
}

/// Its family, the shape of its law, and how its width changes.
fn noise(member: &Member) -> String {
    let (fit, law) = (member.fit(), member.fit().innovation());
    let [low, lower, median, upper, high] =
        [0.01, 0.25, 0.5, 0.75, 0.99].map(|probability| fit.predictor.noise.quantile(probability));
    let (lean, reach) = ((high - median) / (median - low), (high - low) / (upper - lower) / NORMAL_REACH);
    let scale = fit.process().equation.scale;
    let traits = [
        (lean > 1.15, "skewed to the right"),
        (lean.recip() > 1.15, "skewed to the left"),
        (reach > 1.1, "heavy-tailed"),
        (reach < 0.9, "light-tailed"),
        (scale.recursion.is_some(), "wider after large errors"),
        (scale.period.is_some(), "wider at some times of the season"),
    ];
    let traits = listed(traits.into_iter().filter(|own| own.0).map(|own| own.1));
    let shapes = law.parameters().into_iter().filter(|own| own.units() == Units::None);
    let shapes = listed(shapes.map(|own| format!("{} {}", own.name(), rounded(own.value(), 3))));
    let after = |mark: &str, text: String| if text.is_empty() { text } else { format!("{mark}{text}") };
    law.name() + &after(" with ", shapes) + &after(": ", traits)
}

impl Selection {
    /// Each transform, and if there are several its members' weight.
    fn transforms(&self) -> String {
        let mut all = Vec::<(String, f64)>::new();
        for (name, weight) in self.members().iter().map(|own| (transform(own), own.weight())) {
            match all.iter_mut().find(|known| known.0 == name) {
                Some(known) => known.1 += weight,
                None => all.push((name, weight)),
            }
        }
        match &all[..] {
            [only] => only.0.clone(),
            _ => listed(all.iter().map(|(name, weight)| format!("{name} ({})", share(*weight)))),
        }
    }

    /// What is known of the series, by topic.
    fn found(&self) -> [(&str, Vec<String>); 4] {
        let findings = &self.survey().findings;
        let more = (findings.len() > NAMED).then(|| format!("and {} more", findings.len() - NAMED));
        let first = noise(&self.members()[0]);
        let is_shared = self.members().iter().all(|own| noise(own) == first);
        [
            ("periods", vec![self.survey().periods_in_words()]),
            ("transform", vec![self.transforms()]),
            (
                "set apart",
                findings.iter().take(NAMED).map(|finding| self.survey().describe(finding)).chain(more).list(),
            ),
            ("noise", vec![if is_shared { first } else { format!("in the first member, {first}") }]),
        ]
    }

    fn guide_lines(&self) -> Vec<String> {
        let later = self.survey().periods.first().map_or(10, |period| period.round() as usize);
        let [next, then] =
            [1, later].map(|step| share(self.guides().iter().map(|own| own.weight(step)).sum()));
        let guides = counted(self.guides().len(), "simple model");
        let line = format!("{guides}, with {next} of all the weight at step 1 and {then} at step {later}");
        Vec::from_iter((!self.guides().is_empty()).then_some(line))
    }

    fn ranking_lines(&self) -> Vec<String> {
        let Some(ranking) = &self.ranking else { return Vec::new() };
        let count = counted(ranking.ranked().len() + ranking.unranked().len(), "candidate");
        let (best, criterion) = (&ranking.ranked()[0], ranking.criterion());
        let (least, common, own) = (score(Some(best.score)), best.fit.observations(), self.observations());
        let refitted = format!(
            "the first member was refitted to {own} values, on which its `aicc()` is {}",
            score(self.aicc())
        );
        let listed = format!(
            "`ranking()` lists {count}; on the {common} values that all can use, the least {criterion} is {least}"
        );
        [listed].into_iter().chain((own != common).then_some(refitted)).list()
    }

    /// Each once, with its members unless all have it.
    fn warning_lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for warning in self.members().iter().flat_map(|own| own.fit().warnings()) {
            let places = (1..=self.members().len())
                .filter(|i| self.members()[i - 1].fit().warnings().contains(warning));
            let line = match &places.list()[..] {
                places if places.len() == self.members().len() => warning.to_string(),
                [place] => format!("member {place}: {warning}"),
                places => format!("members {}: {warning}", listed(places)),
            };
            lines.extend((!lines.contains(&line)).then_some(line));
        }
        lines.extend(self.engine.doubt().as_ref().map(Warning::to_string));
        lines.extend(self.needs_refit().then(|| "the series has outgrown these models; search again".into()));
        lines
    }
}

/// The periods, the transform, what was set apart and the noise; then the members, the guides and the warnings. The table of
/// every candidate is [`ranking`](Selection::ranking).
impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let topic = |(name, lines): (&str, Vec<String>)| {
            let lines = lines.join(&format!("\n{:INDENT$}", ""));
            format!("{name:INDENT$}{}", if lines.is_empty() { "none" } else { &lines })
        };
        let members = Table::default()
            .numbers("weight", self.members().iter().map(|own| share(own.weight())))
            .words("member", self.members().iter().map(|own| own.fit().description().into()));
        write!(f, "{}\n\n{members}\n\n", self.found().map(topic).join("\n"))?;
        let notes = [("guides", self.guide_lines()), ("search", self.ranking_lines())];
        notes
            .into_iter()
            .filter(|own| !own.1.is_empty())
            .try_for_each(|own| writeln!(f, "{}", topic(own)))?;
        f.write_str(&topic(("warnings", self.warning_lines())))
    }
}
