//! A model's parameters by name, as the command and Python give them.

use std::collections::BTreeMap;
use std::fmt;

use tenrail_linalg::{Error, Result};

use crate::record::{Field, Record, Stored, Value};

/// The value of a setting.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Choice {
    /// A whole number.
    Integer(i64),
    /// A real number.
    Real(f64),
    /// A name, or `true` or `false`.
    Text(String),
    /// Whole numbers, such as ranks.
    List(Vec<usize>),
}

impl Choice {
    /// Reads `3`, `0.5`, `4,4,8` or, failing those, a name.
    pub fn parse(text: &str) -> Self {
        let list = || text.split(',').map(|item| item.trim().parse().ok()).collect::<Option<_>>();
        (text.parse().ok().map(Self::Integer))
            .or_else(|| text.parse().ok().map(Self::Real))
            .or_else(|| list().map(Self::List))
            .unwrap_or_else(|| Self::Text(text.to_owned()))
    }
}

impl fmt::Display for Choice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(n) => write!(f, "{n}"),
            Self::Real(x) => write!(f, "{x:?}"),
            Self::Text(text) => f.write_str(text),
            Self::List(items) => {
                f.write_str(&items.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
            }
        }
    }
}

macro_rules! choices_from {
    ($($source:ty => $convert:expr;)+) => {$(
        impl From<$source> for Choice {
            fn from(source: $source) -> Self {
                let convert: fn($source) -> Self = $convert;
                convert(source)
            }
        }
    )+};
}

choices_from! {
    i32 => |n| Self::Integer(n.into());
    i64 => Self::Integer;
    usize => |n| Self::Integer(n.try_into().unwrap_or(i64::MAX));
    f64 => Self::Real;
    bool => |flag| Self::Text(flag.to_string());
    &str => |text| Self::Text(text.to_owned());
    String => Self::Text;
    Vec<usize> => Self::List;
}

impl Field for Choice {
    fn to_value(&self) -> Value {
        match self {
            Self::Integer(n) => n.to_value(),
            Self::Real(x) => x.to_value(),
            Self::Text(text) => text.to_value(),
            Self::List(items) => items.to_value(),
        }
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Integer(_) => i64::from_value(value).map(Self::Integer),
            Value::Real(x) => Ok(Self::Real(*x)),
            Value::Text(text) => Ok(Self::Text(text.clone())),
            _ => Vec::from_value(value).map(Self::List),
        }
    }
}

/// A setting that a recipe takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Setting {
    /// Its name, in lower case with underscores.
    pub name: &'static str,
    /// What it means, and what applies when it is not set.
    pub about: &'static str,
}

/// Values of settings, by name. A getter returns `None` for one that is not set.
///
/// ```
/// # use tenrail_core::model::Settings;
/// let settings = Settings::new().with("rank", 4).with("ridge", 0.5);
/// assert_eq!((settings.count("rank")?, settings.real("other")?), (Some(4), None));
/// assert!(settings.count("ridge").is_err());
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings(BTreeMap<String, Choice>);

impl Settings {
    /// Nothing set.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets a value.
    pub fn with(mut self, name: &str, value: impl Into<Choice>) -> Self {
        self.0.insert(name.to_owned(), value.into());
        self
    }

    /// A value, of whatever type.
    pub fn get(&self, name: &str) -> Option<&Choice> {
        self.0.get(name)
    }

    /// All that is set, in the order of the names.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Choice)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// A whole number that is not negative.
    pub fn count(&self, name: &str) -> Result<Option<usize>> {
        self.typed(name, "a whole number that is not negative", |value| match *value {
            Choice::Integer(n) => n.try_into().ok(),
            _ => None,
        })
    }

    /// A finite number.
    pub fn real(&self, name: &str) -> Result<Option<f64>> {
        self.typed(name, "a finite number", |value| match *value {
            Choice::Integer(n) => Some(n as f64),
            Choice::Real(x) => x.is_finite().then_some(x),
            _ => None,
        })
    }

    /// Whole numbers. A single one is a list of one.
    pub fn counts(&self, name: &str) -> Result<Option<Vec<usize>>> {
        self.typed(name, "whole numbers with commas between", |value| match value {
            Choice::Integer(n) => Some(vec![(*n).try_into().ok()?]),
            Choice::List(items) if !items.is_empty() => Some(items.clone()),
            _ => None,
        })
    }

    /// `true` or `false`, which 1 and 0 also mean.
    pub fn flag(&self, name: &str) -> Result<Option<bool>> {
        self.one_of(name, &[("true", true), ("false", false), ("1", true), ("0", false)])
    }

    /// The option whose name is set.
    pub fn one_of<V: Clone>(&self, name: &str, options: &[(&str, V)]) -> Result<Option<V>> {
        let names: Vec<&str> = options.iter().map(|option| option.0).collect();
        self.typed(name, &format!("one of {}", names.join(", ")), |value| {
            let text = value.to_string();
            options.iter().find(|option| option.0 == text).map(|option| option.1.clone())
        })
    }

    fn typed<V>(
        &self,
        name: &str,
        wanted: &str,
        read: impl Fn(&Choice) -> Option<V>,
    ) -> Result<Option<V>> {
        let refuse =
            |value| Error::invalid("settings", format!("`{name}` must be {wanted}, not `{value}`"));
        self.get(name).map(|value| read(value).ok_or_else(|| refuse(value))).transpose()
    }
}

impl Stored for Settings {
    fn to_record(&self) -> Record {
        self.iter()
            .fold(Record::new("settings", 1), |record, (name, value)| record.with(name, value))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let names = record.expect("settings", 1)?.fields().map(|(name, _)| name);
        names.map(|name| Ok((name.to_owned(), record.get(name)?))).collect::<Result<_>>().map(Self)
    }
}
