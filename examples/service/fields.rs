//! Reads a JSON object one field at a time, so that a refusal can name the field and the position.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, Error, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use crate::refusal::{Refusal, Result};

/// Enough to fix every parameter of the largest VAR.
const MOST_FIELDS: usize = 300_000;

/// The fields that have not been taken yet. One that is `null` is absent.
#[derive(Clone)]
pub struct Fields<'a> {
    /// What comes before a field's name in a message.
    path: String,
    rest: BTreeMap<String, &'a RawValue>,
}

/// Numbers with NaN for each `null`, row after row.
#[derive(Clone, Default)]
pub struct Table {
    pub values: Vec<f64>,
    /// `None` if no entry is a row.
    pub width: Option<usize>,
}

impl Table {
    pub fn len(&self) -> usize {
        self.values.len() / self.width.unwrap_or(1)
    }
}

impl<'a> Fields<'a> {
    pub fn of(text: &'a str, path: String) -> Result<Self> {
        let mut reader = serde_json::Deserializer::from_str(text);
        let rest = reader.deserialize_map(Object).and_then(|rest| reader.end().map(|()| rest));
        let what =
            if path.is_empty() { "the request".into() } else { format!("`{}`", path.trim_end_matches('.')) };
        Ok(Self { rest: rest.map_err(|error| Refusal::bad(format!("{what}: {error}")))?, path })
    }

    pub fn names(&self) -> Vec<String> {
        self.rest.keys().cloned().collect()
    }

    pub fn has(&self, name: &str) -> bool {
        self.rest.contains_key(name)
    }

    /// With the fields of the `common` request that it has none of its own for. It then stands for a request.
    pub fn over(mut self, common: &Self) -> Self {
        common.rest.iter().for_each(|(name, value)| _ = self.rest.entry(name.clone()).or_insert(value));
        Self { path: String::new(), ..self }
    }

    pub fn refuse(&self, name: &str, reason: impl fmt::Display) -> Refusal {
        let reason = reason.to_string();
        Refusal::bad(format!(
            "`{}{name}`: {:.300}",
            self.path,
            reason.split(" at line ").next().unwrap_or_default()
        ))
    }

    pub fn needed<T>(&self, name: &str, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| Refusal::bad(format!("missing field `{}{name}`", self.path)))
    }

    pub fn raw(&mut self, name: &str) -> Option<&'a str> {
        self.rest.remove(name).map(RawValue::get)
    }

    pub fn take<T: Deserialize<'a>>(&mut self, name: &str) -> Result<Option<T>> {
        self.raw(name).map(serde_json::from_str).transpose().map_err(|error| self.refuse(name, error))
    }

    pub fn flag(&mut self, name: &str) -> Result<bool> {
        Ok(self.take(name)? == Some(true))
    }

    /// It may be written as `2.0`.
    pub fn whole(&mut self, name: &str) -> Result<Option<usize>> {
        match self.take::<f64>(name).map_err(|_| self.refuse(name, "it must be a whole number from 0"))? {
            Some(x) if x < 0.0 || x.fract() != 0.0 => {
                Err(self.refuse(name, format!("{x} is not a whole number from 0")))
            }
            other => Ok(other.map(|x| x as usize)),
        }
    }

    /// What its word stands for among `choices`.
    pub fn choice<T: Copy>(&mut self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(word) = self.take::<String>(name)? else { return Ok(None) };
        let known = || Vec::from_iter(choices.iter().map(|choice| choice.0)).join(", ");
        let found = choices.iter().find(|choice| choice.0 == word).map(|choice| Some(choice.1));
        found.ok_or_else(|| self.refuse(name, format!("\"{word:.40}\" is not one of {}", known())))
    }

    /// Whether the field is there as a string.
    pub fn is_word(&self, name: &str) -> bool {
        self.rest.get(name).is_some_and(|raw| raw.get().starts_with('"'))
    }

    /// Whether the field is there as this `word`.
    pub fn says(&self, name: &str, word: &str) -> bool {
        self.rest
            .get(name)
            .is_some_and(|raw| serde_json::from_str::<String>(raw.get()).is_ok_and(|said| said == word))
    }

    pub fn object(&mut self, name: &str) -> Result<Option<Self>> {
        self.raw(name).map(|text| Self::of(text, format!("{}{name}.", self.path))).transpose()
    }

    /// The object of this name, if there is one. It is not taken.
    pub fn peek(&self, name: &str) -> Option<Self> {
        Self::of(self.rest.get(name)?.get(), String::new()).ok()
    }

    pub fn table(&mut self, name: &str) -> Result<Option<Table>> {
        let read = |text: &'a str| serde_json::Deserializer::from_str(text).deserialize_seq(Entries);
        self.raw(name).map(read).transpose().map_err(|error| self.refuse(name, error))
    }

    pub fn numbers(&mut self, name: &str) -> Result<Option<Vec<f64>>> {
        match self.table(name)? {
            Some(Table { width: Some(_), .. }) => {
                Err(self.refuse(name, "it has rows, and must have single numbers"))
            }
            other => Ok(other.map(|table| table.values)),
        }
    }

    /// Refuses any field that is left. `context` says where it is unknown.
    pub fn finish(&self, context: &str) -> Result<()> {
        let unknown =
            |name: &String| Refusal::bad(format!("unknown field `{}{name:.100}`{context}", self.path));
        self.rest.keys().next().map(unknown).map_or(Ok(()), Err)
    }
}

struct Object;

impl<'a> Visitor<'a> for Object {
    type Value = BTreeMap<String, &'a RawValue>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut entries: A) -> std::result::Result<Self::Value, A::Error> {
        let mut all = BTreeMap::new();
        while let Some((name, value)) = entries.next_entry::<String, &RawValue>()? {
            if all.contains_key(&name) {
                return Err(Error::custom(format!("duplicate field `{name:.100}`")));
            } else if all.len() == MOST_FIELDS {
                return Err(Error::custom("it has too many fields"));
            }
            all.extend((value.get() != "null").then_some((name, value)));
        }
        Ok(all)
    }
}

fn number(entry: &RawValue) -> std::result::Result<f64, String> {
    let (text, finite) = (entry.get(), entry.get().parse().ok().filter(|x: &f64| x.is_finite()));
    finite
        .or((text == "null").then_some(f64::NAN))
        .ok_or_else(|| format!("{text:.40}, which is not a finite number or null"))
}

struct Entries;

impl<'a> Visitor<'a> for Entries {
    type Value = Table;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut entries: A) -> std::result::Result<Table, A::Error> {
        let (mut table, mut position) = (Table::default(), 0);
        while let Some(entry) = entries.next_element()? {
            table
                .push(entry, position)
                .map_err(|fault| Error::custom(format!("position {position} has {fault}")))?;
            position += 1;
        }
        Ok(table)
    }
}

impl Table {
    /// A `null` in place of a row is a gap in every series.
    fn push(&mut self, entry: &RawValue, position: usize) -> std::result::Result<(), String> {
        let fits = |width: usize| (position + 1).saturating_mul(width) <= skewcast::limits::VALUES / 4;
        if !entry.get().starts_with('[') {
            match (number(entry)?, self.width) {
                (value, None) => self.values.push(value),
                (value, Some(width)) if value.is_nan() && fits(width) => {
                    self.values.resize((position + 1) * width, value)
                }
                _ => return Err("a single entry where a row is needed".into()),
            }
            return Ok(());
        }
        let row: Vec<&RawValue> = serde_json::from_str(entry.get()).map_err(|error| error.to_string())?;
        if self.width.is_none()
            && !row.is_empty()
            && fits(row.len())
            && self.values.iter().all(|value| value.is_nan())
        {
            (self.width, self.values) = (Some(row.len()), vec![f64::NAN; position * row.len()]);
        }
        if self.width != Some(row.len()) {
            return Err(format!(
                "a row of {}, unlike the entries before it; only a VAR takes rows",
                row.len()
            ));
        }
        row.into_iter().try_for_each(|entry| number(entry).map(|value| self.values.push(value)))
    }
}
