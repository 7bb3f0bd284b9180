//! How each shape of value is read from TOML, and its JSON Schema.

use serde_json::{Value, json};
use toml::Spanned;
use toml::de::{DeString, DeValue};

use super::values::{At, Many, Named, Scalar, ScalarOr};
use crate::error::Result;

/// A value as TOML's parser gives it.
pub type Raw<'a> = At<&'a DeValue<'a>>;

impl<'a> Raw<'a> {
    fn child(&self, child: &'a Spanned<DeValue<'a>>) -> Self {
        At { value: child.get_ref(), place: self.place.at(child.span()) }
    }
}

/// What a key may hold.
pub trait Entry: Sized {
    fn read(raw: &Raw<'_>) -> Result<Self>;

    fn schema() -> Value;

    /// The value of a key that is left out, if it may be.
    fn absent() -> Option<Self> {
        None
    }
}

impl Entry for bool {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        raw.as_bool().ok_or_else(|| raw.wrong_type("true or false"))
    }

    fn schema() -> Value {
        json!({ "type": "boolean" })
    }
}

impl Entry for String {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        raw.as_str().map(Self::from).ok_or_else(|| raw.wrong_type("text in quotes"))
    }

    fn schema() -> Value {
        json!({ "type": "string" })
    }
}

impl Entry for Scalar {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        match raw.value {
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                .map(Self::Integer)
                .map_err(|_| raw.error("integer number overflowed", "")),
            DeValue::Float(written) => match written.as_str().parse::<f64>() {
                Ok(number) if !number.is_infinite() => Ok(Self::Float(number)),
                // The resolved case passes through JSON's values, which have no infinity.
                Ok(number) if written.as_str().ends_with("inf") => Ok(Self::Text(number.to_string())),
                _ => Err(raw.error("floating-point number overflowed", "")),
            },
            DeValue::String(text) => Ok(Self::Text(text.to_string())),
            _ => Err(raw.wrong_type("a number or text")),
        }
    }

    fn schema() -> Value {
        json!({ "type": ["number", "string"] })
    }
}

impl<T: Entry> Entry for At<T> {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        Ok(raw.beside(T::read(raw)?))
    }

    fn schema() -> Value {
        T::schema()
    }
}

impl<T: Entry> Entry for Option<T> {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        T::read(raw).map(Some)
    }

    fn schema() -> Value {
        T::schema()
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

impl<T: Entry> Entry for Vec<T> {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        match raw.value {
            DeValue::Array(items) => items.iter().map(|item| T::read(&raw.child(item))).collect(),
            DeValue::Table(_) => Err(raw.wrong_type("a list of tables, each under a header in double brackets")),
            _ => Err(raw.wrong_type("a list")),
        }
    }

    fn schema() -> Value {
        json!({ "type": "array", "items": T::schema() })
    }

    fn absent() -> Option<Self> {
        Some(Self::new())
    }
}

/// A table's keys in alphabetical order, each with its value.
pub fn pairs<'a>(raw: &Raw<'a>) -> Result<Vec<(At<String>, Raw<'a>)>> {
    let table = raw.value.as_table().ok_or_else(|| raw.wrong_type("a table"))?;
    let mut pairs = Vec::from_iter(table);
    pairs.sort_by_key(|pair| pair.0);
    let name = |key: &Spanned<DeString<'_>>| At { value: key.get_ref().to_string(), place: raw.place.at(key.span()) };
    Ok(pairs.into_iter().map(|(key, value)| (name(key), raw.child(value))).collect())
}

impl<T: Entry> Entry for Named<T> {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        pairs(raw)?.into_iter().map(|(name, value)| Ok((name, T::read(&value)?))).collect::<Result<_>>().map(Self)
    }

    fn schema() -> Value {
        json!({ "type": "object", "additionalProperties": T::schema() })
    }

    fn absent() -> Option<Self> {
        Some(Self(Vec::new()))
    }
}

impl<T: Entry> Entry for Many<T> {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        match raw.value {
            DeValue::Array(_) => Vec::read(raw).map(Self::List),
            DeValue::Boolean(_) => Err(raw.wrong_type("one value or a list")),
            _ => At::read(raw).map(Self::One),
        }
    }

    fn schema() -> Value {
        json!({ "anyOf": [T::schema(), Vec::<T>::schema()] })
    }
}

impl<T: Entry> Entry for ScalarOr<T> {
    fn read(raw: &Raw<'_>) -> Result<Self> {
        match raw.value {
            DeValue::Table(_) => At::read(raw).map(Box::new).map(Self::Table),
            DeValue::Array(_) | DeValue::Boolean(_) => Err(raw.wrong_type("a number, text or a table")),
            _ => At::read(raw).map(Self::Scalar),
        }
    }

    fn schema() -> Value {
        json!({ "anyOf": [Scalar::schema(), T::schema()] })
    }
}
