//! The built-in materials.

use std::sync::LazyLock;

use super::{Constant, Constants, Material, from_constants};

/// A built-in material, in its crystal axes.
pub(crate) struct Entry {
    pub name: String,
    pub class: String,
    pub source: String,
    pub note: Option<String>,
    pub material: Material,
    pub(super) constants: Constants,
}

/// In alphabetical order.
pub(crate) fn library() -> &'static [Entry] {
    static LIBRARY: LazyLock<Vec<Entry>> = LazyLock::new(|| {
        let tables: toml::Table = include_str!("library.toml").parse().expect("the library is TOML");
        let mut entries: Vec<Entry> = tables.iter().map(|(name, table)| entry(name, table)).collect();
        entries.sort_by_key(|entry| entry.name.to_lowercase());
        entries
    });
    &LIBRARY
}

/// By its name in any letter case.
pub(crate) fn find(name: &str) -> Option<&'static Entry> {
    library().iter().find(|entry| entry.name.eq_ignore_ascii_case(name))
}

fn entry(name: &str, table: &toml::Value) -> Entry {
    let text = |key| table.get(key).and_then(toml::Value::as_str).map(str::to_owned);
    let constants = constants_of(table.as_table().expect("the library holds only tables"));
    Entry {
        name: name.to_owned(),
        class: text("class").expect("every built-in material has a class"),
        source: text("source").expect("every built-in material has a source"),
        note: text("note"),
        material: from_constants(&constants).expect("every built-in material is sound"),
        constants,
    }
}

/// For our own tables, which carry no units.
pub(super) fn constants_of(table: &toml::Table) -> Constants {
    let constant = |value: &toml::Value| match value {
        toml::Value::String(text) => Constant::Text(text.clone()),
        toml::Value::Array(_) => Constant::Matrix(value.clone().try_into().expect("rows of numbers")),
        _ => Constant::Number(value.clone().try_into().expect("a number")),
    };
    table.iter().map(|(key, value)| (key.clone(), constant(value))).collect()
}
