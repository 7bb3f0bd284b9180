//! One declaration of a table gives its type, its reader and its JSON Schema, so that the three cannot differ.

use serde_json::{Value, json};
use toml::de::DeValue;

use super::entry::{Entry, Raw};
use crate::case::settings::with_spans;
use crate::error::Result;

/// What a table's declaration says of one key, or of several that are alike.
pub struct Declaration {
    pub keys: &'static [&'static str],
    pub description: &'static str,
    /// Both TOML and JSON. It is empty if there is none.
    pub default: &'static str,
    pub schema: fn() -> Value,
    pub may_be_absent: fn() -> bool,
}

pub fn schema(declarations: &[Declaration]) -> Value {
    let mut table = json!({ "type": "object", "additionalProperties": false, "properties": {} });
    let mut required: Vec<&str> = Vec::new();
    for Declaration { keys, description, default, schema, may_be_absent } in declarations {
        let mut schema = schema();
        schema["description"] = description.trim().into();
        match serde_json::from_str(default) {
            Ok(Value::Object(_)) => {}
            Ok(default) => schema["default"] = default,
            Err(_) => required.extend(keys.iter().filter(|_| !may_be_absent())),
        }
        keys.iter().for_each(|key| table["properties"][key] = schema.clone());
    }
    if !required.is_empty() {
        table["required"] = required.into();
    }
    table
}

/// The value of a `key` that the `table` leaves out. A default's place is the whole file.
pub fn left_out<T: Entry>(table: &Raw<'_>, key: &str, declarations: &[Declaration]) -> Result<T> {
    let declaration = declarations.iter().find(|known| known.keys.contains(&key)).expect("the key is declared");
    if declaration.default.is_empty() {
        let label = || format!("{key}:{}", declaration.description);
        return T::absent().ok_or_else(|| table.error(format!("this table needs `{key}`"), label()));
    }
    let default = with_spans(DeValue::parse(declaration.default).expect("a default is TOML"), &|_| 0..0);
    T::read(&Raw { value: default.get_ref(), place: table.place.at(0..0) })
}

/// Declares tables as `Name { key: Type = default, x | y: Type, ... }`. A key's comment is what editors show for it.
macro_rules! tables {
    ($($name:ident { $(#[doc = $description:literal] $($key:ident)|+: $type:ty $(= $default:tt)?,)+ })+) => {$(
        #[derive(serde::Serialize)]
        pub struct $name {
            $($(#[doc = $description] pub $key: $type,)+)+
        }

        impl $name {
            const DECLARATIONS: &[table::Declaration] = &[$(table::Declaration {
                keys: &[$(stringify!($key)),+],
                description: $description,
                default: stringify!($($default)?),
                schema: <$type>::schema,
                may_be_absent: || <$type>::absent().is_some(),
            }),+];
        }

        impl Entry for $name {
            fn read(raw: &entry::Raw<'_>) -> crate::error::Result<Self> {
                if raw.is_array() {
                    return Err(raw.wrong_type("one table, under a header in single brackets"));
                }
                $($(let mut $key = None;)+)+
                for (key, value) in entry::pairs(raw)? {
                    match key.as_str() {
                        $($(stringify!($key) => $key = Some(Entry::read(&value)?),)+)+
                        _ => {
                            let label = crate::spelling::suggestion(&key, [$($(stringify!($key),)+)+]);
                            return Err(key.error(format!("unknown key `{key}`"), label));
                        }
                    }
                }
                Ok(Self {$($(
                    $key: $key.map_or_else(|| table::left_out(raw, stringify!($key), Self::DECLARATIONS), Ok)?,
                )+)+})
            }

            fn schema() -> serde_json::Value {
                table::schema(Self::DECLARATIONS)
            }
        }
    )+};
}

pub(super) use tables;
