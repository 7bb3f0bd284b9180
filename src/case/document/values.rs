//! The shapes that a value may take in the file.

use std::fmt;
use std::ops::Deref;

use serde::{Serialize, Serializer};

use crate::case::Place;
use crate::error::Error;

/// A value, and where it stands in the source.
#[derive(Clone, Serialize)]
#[serde(transparent)]
pub struct At<T> {
    pub value: T,
    #[serde(skip)]
    pub place: Place,
}

impl<T> At<T> {
    /// Another value in the same place.
    pub fn beside<U>(&self, value: U) -> At<U> {
        At { value, place: self.place.clone() }
    }

    pub fn error(&self, message: impl AsRef<str>, label: impl AsRef<str>) -> Error {
        self.place.error(message, label)
    }

    pub fn wrong_type(&self, expected: &str) -> Error {
        self.error("this value has the wrong type", format!("expected {expected}"))
    }
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T: fmt::Display> fmt::Display for At<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value.fmt(formatter)
    }
}

/// A number in SI units, or text: a number with its unit, a name or a formula.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum Scalar {
    Integer(i64),
    Float(f64),
    Text(String),
}

impl fmt::Display for Scalar {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Integer(number) => number.fmt(formatter),
            Self::Float(number) => write!(formatter, "{number:?}"),
            Self::Text(text) => text.fmt(formatter),
        }
    }
}

/// One value, or a list of them.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub enum Many<T> {
    One(At<T>),
    List(Vec<At<T>>),
}

impl<T> Many<T> {
    pub fn items(&self) -> &[At<T>] {
        match self {
            Self::One(item) => std::slice::from_ref(item),
            Self::List(items) => items,
        }
    }
}

impl<T: Clone> At<Many<Many<T>>> {
    /// A flat list is one row.
    pub fn rows(&self) -> Vec<At<Many<T>>> {
        if self.items().iter().any(|row| matches!(row.value, Many::List(_))) {
            return self.items().to_vec();
        }
        vec![self.beside(Many::List(self.items().iter().flat_map(|row| row.items()).cloned().collect()))]
    }
}

/// A scalar, or a table.
#[derive(Serialize)]
#[serde(untagged)]
pub enum ScalarOr<T> {
    Scalar(At<Scalar>),
    Table(Box<At<T>>),
}

/// A table whose keys are the user's own, in alphabetical order.
pub struct Named<T>(pub Vec<(At<String>, T)>);

impl<T: Serialize> Serialize for Named<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
