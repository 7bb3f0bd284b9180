//! One declaration of a table gives its type, its serde reader and its JSON Schema, so that the three cannot differ.

use std::collections::BTreeMap;
use std::fmt;

use serde::Deserializer;
use serde::de::{self, DeserializeSeed, Visitor};
use serde_json::{Value, json};

use super::{At, Many, Scalar, ScalarOr};
use crate::case::suggestion;

/// What a key may hold.
pub trait Entry: Sized {
    fn schema() -> Value;

    /// The value of a key that is left out, if it may be.
    fn absent() -> Option<Self> {
        None
    }
}

impl Entry for bool {
    fn schema() -> Value {
        json!({ "type": "boolean" })
    }
}

impl Entry for String {
    fn schema() -> Value {
        json!({ "type": "string" })
    }
}

impl Entry for Scalar {
    fn schema() -> Value {
        json!({ "type": ["number", "string"] })
    }
}

impl<T: Entry> Entry for At<T> {
    fn schema() -> Value {
        T::schema()
    }
}

impl<T: Entry> Entry for Option<T> {
    fn schema() -> Value {
        T::schema()
    }

    fn absent() -> Option<Self> {
        Some(None)
    }
}

impl<T: Entry> Entry for Vec<T> {
    fn schema() -> Value {
        json!({ "type": "array", "items": T::schema() })
    }

    fn absent() -> Option<Self> {
        Some(Self::new())
    }
}

impl<K, T: Entry> Entry for BTreeMap<K, T> {
    fn schema() -> Value {
        json!({ "type": "object", "additionalProperties": T::schema() })
    }

    fn absent() -> Option<Self> {
        Some(Self::new())
    }
}

impl<T: Entry> Entry for Many<T> {
    fn schema() -> Value {
        json!({ "anyOf": [T::schema(), Vec::<T>::schema()] })
    }
}

impl<T: Entry> Entry for ScalarOr<T> {
    fn schema() -> Value {
        json!({ "anyOf": [Scalar::schema(), T::schema()] })
    }
}

/// Reads a key, which must be one of these. An error raised here gets the key's span.
pub struct KnownKey(pub &'static [&'static str]);

impl<'de> DeserializeSeed<'de> for KnownKey {
    type Value = &'static str;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_str(self)
    }
}

impl Visitor<'_> for KnownKey {
    type Value = &'static str;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E: de::Error>(self, key: &str) -> Result<Self::Value, E> {
        let known = self.0.iter().find(|&&known| known == key);
        known.copied().ok_or_else(|| E::custom(format!("unknown key `{key}`\n{}", suggestion(key, self.0))))
    }
}

/// A key of a table's schema.
pub struct Property {
    pub key: &'static str,
    pub description: &'static str,
    pub schema: Value,
    pub default: Option<Value>,
    pub may_be_absent: bool,
}

pub fn table_schema(properties: Vec<Property>) -> Value {
    let mut table = json!({ "type": "object", "additionalProperties": false, "properties": {} });
    let required = properties.iter().filter(|property| !property.may_be_absent && property.default.is_none());
    let required: Vec<&str> = required.map(|property| property.key).collect();
    if !required.is_empty() {
        table["required"] = required.into();
    }
    for Property { key, description, mut schema, default, .. } in properties {
        schema["description"] = description.trim().into();
        if let Some(default) = default.filter(|default| !default.is_object()) {
            schema["default"] = default;
        }
        table["properties"][key] = schema;
    }
    table
}

/// The table that an empty header gives.
pub fn empty<T: de::DeserializeOwned>() -> At<T> {
    At::unplaced(toml::from_str::<T>("").expect("every key of this table has a default"))
}

/// Declares tables as `Name { key: Type = default, ... }`. A key's comment is what editors show for it.
macro_rules! tables {
    ($($name:ident { $($(#[doc = $description:literal])+ $key:ident: $type:ty $(= $default:expr)?,)+ })+) => {$(
        #[derive(serde::Serialize)]
        pub struct $name {
            $($(#[doc = $description])+ pub $key: $type,)+
        }

        impl table::Entry for $name {
            fn schema() -> serde_json::Value {
                table::table_schema(vec![$(table::Property {
                    key: stringify!($key),
                    description: concat!($($description),+),
                    schema: <$type as table::Entry>::schema(),
                    default: None$(.or(serde_json::to_value::<$type>($default).ok()))?,
                    may_be_absent: <$type as table::Entry>::absent().is_some(),
                }),+])
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                struct Keys;

                impl<'de> serde::de::Visitor<'de> for Keys {
                    type Value = $name;

                    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                        formatter.write_str("a table")
                    }

                    fn visit_map<A: serde::de::MapAccess<'de>>(self, mut map: A) -> Result<$name, A::Error> {
                        $(let mut $key: Option<$type> = None;)+
                        while let Some(key) = map.next_key_seed(table::KnownKey(&[$(stringify!($key)),+]))? {
                            $(if key == stringify!($key) {
                                $key = Some(map.next_value()?);
                            })+
                        }
                        Ok($name {$(
                            $key: $key$(.or_else(|| Some($default)))?.or_else(table::Entry::absent).ok_or_else(|| {
                                let key = stringify!($key);
                                let description = concat!($($description),+);
                                serde::de::Error::custom(format!("this table needs `{key}`\n{key}:{description}"))
                            })?,
                        )+})
                    }
                }

                deserializer.deserialize_map(Keys)
            }
        }
    )+};
}

pub(super) use tables;
