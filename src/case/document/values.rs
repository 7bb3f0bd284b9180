//! The shapes that a value may take in the file. Serde's untagged enums would lose the spans, hence the visitors.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, Range};

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};
use toml::Spanned;

/// A value, and where it stands in the source.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(transparent)]
pub struct At<T>(Spanned<T>);

impl<T> At<T> {
    /// A default, which stands nowhere.
    pub fn unplaced(value: impl Into<T>) -> Self {
        Self(Spanned::new(0..0, value.into()))
    }

    pub fn span(&self) -> Range<usize> {
        self.0.span()
    }

    /// Another value in the same place.
    pub fn beside<U>(&self, value: U) -> At<U> {
        At(Spanned::new(self.span(), value))
    }
}

impl<T> Deref for At<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get_ref()
    }
}

/// A number in SI units, or text: a number with its unit, a name or a formula.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Scalar {
    Integer(i64),
    Float(f64),
    Text(String),
}

impl From<i64> for Scalar {
    fn from(number: i64) -> Self {
        Self::Integer(number)
    }
}

/// The resolved case passes through JSON's values, which have no infinity.
impl From<f64> for Scalar {
    fn from(number: f64) -> Self {
        if number.is_infinite() { Self::Text(number.to_string()) } else { Self::Float(number) }
    }
}

impl From<&str> for Scalar {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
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
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum Many<T> {
    One(T),
    List(Vec<At<T>>),
}

impl<T> At<Many<T>> {
    pub fn items(&self) -> Vec<At<&T>> {
        match &**self {
            Many::One(item) => vec![self.beside(item)],
            Many::List(items) => items.iter().map(|item| item.beside(&**item)).collect(),
        }
    }
}

impl<T: Clone> At<Many<T>> {
    pub fn cloned_items(&self) -> Vec<At<T>> {
        self.items().iter().map(|item| item.beside(T::clone(item))).collect()
    }
}

impl<T: Clone> At<Many<Many<T>>> {
    /// A flat list is one row.
    pub fn rows(&self) -> Vec<At<Many<T>>> {
        let rows = self.cloned_items();
        if rows.iter().any(|row| matches!(**row, Many::List(_))) {
            return rows;
        }
        vec![self.beside(Many::List(rows.iter().flat_map(At::cloned_items).collect()))]
    }
}

/// A scalar, or a table.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum ScalarOr<T> {
    Scalar(Scalar),
    Table(Box<T>),
}

/// A type that is built from whichever shape the file has.
trait Shaped<'de>: Sized {
    const EXPECTED: &'static str;

    fn scalar<E: de::Error>(scalar: Scalar) -> Result<Self, E>;

    fn list<A: SeqAccess<'de>>(_: A) -> Result<Self, A::Error> {
        Err(de::Error::invalid_type(de::Unexpected::Seq, &Self::EXPECTED))
    }

    fn table<A: MapAccess<'de>>(_: A) -> Result<Self, A::Error> {
        Err(de::Error::invalid_type(de::Unexpected::Map, &Self::EXPECTED))
    }
}

impl Shaped<'_> for Scalar {
    const EXPECTED: &'static str = "a number or text";

    fn scalar<E: de::Error>(scalar: Scalar) -> Result<Self, E> {
        Ok(scalar)
    }
}

impl<'de, T: Deserialize<'de>> Shaped<'de> for Many<T> {
    const EXPECTED: &'static str = "one value or a list";

    fn scalar<E: de::Error>(scalar: Scalar) -> Result<Self, E> {
        let item = match scalar {
            Scalar::Integer(number) => T::deserialize(number.into_deserializer()),
            Scalar::Float(number) => T::deserialize(number.into_deserializer()),
            Scalar::Text(text) => T::deserialize(text.into_deserializer()),
        };
        item.map(Self::One)
    }

    fn list<A: SeqAccess<'de>>(list: A) -> Result<Self, A::Error> {
        Vec::deserialize(SeqAccessDeserializer::new(list)).map(Self::List)
    }

    fn table<A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        T::deserialize(MapAccessDeserializer::new(table)).map(Self::One)
    }
}

impl<'de, T: Deserialize<'de>> Shaped<'de> for ScalarOr<T> {
    const EXPECTED: &'static str = "a number, text or a table";

    fn scalar<E: de::Error>(scalar: Scalar) -> Result<Self, E> {
        Ok(Self::Scalar(scalar))
    }

    fn table<A: MapAccess<'de>>(table: A) -> Result<Self, A::Error> {
        Box::deserialize(MapAccessDeserializer::new(table)).map(Self::Table)
    }
}

struct AnyShape<T>(PhantomData<T>);

impl<'de, T: Shaped<'de>> Visitor<'de> for AnyShape<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(T::EXPECTED)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<T, E> {
        T::scalar(Scalar::Integer(number))
    }

    fn visit_f64<E: de::Error>(self, number: f64) -> Result<T, E> {
        T::scalar(number.into())
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
        T::scalar(Scalar::Text(text.into()))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<T, A::Error> {
        T::list(list)
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<T, A::Error> {
        T::table(table)
    }
}

impl<'de> Deserialize<'de> for Scalar {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyShape(PhantomData))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for Many<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyShape(PhantomData))
    }
}

impl<'de, T: Deserialize<'de>> Deserialize<'de> for ScalarOr<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(AnyShape(PhantomData))
    }
}
