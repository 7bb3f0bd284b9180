//! The built-in materials.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use super::Material;
use super::constants::{BadConstants, Constant, Constants, DataSheet, fault};

/// A built-in material, in its crystal axes.
pub(crate) struct BuiltIn {
    pub name: String,
    pub class: String,
    pub source: String,
    pub note: Option<String>,
    pub material: Material,
    constants: Constants,
}

/// In alphabetical order.
pub(crate) fn library() -> &'static [BuiltIn] {
    static LIBRARY: LazyLock<Vec<BuiltIn>> = LazyLock::new(|| {
        let tables: BTreeMap<_, _> = toml::from_str(include_str!("library.toml")).expect("the library is sound");
        let mut entries: Vec<BuiltIn> = tables.into_iter().map(built_in).collect();
        entries.sort_by_key(|entry| entry.name.to_lowercase());
        entries
    });
    &LIBRARY
}

/// By its name in any letter case.
pub(crate) fn find(name: &str) -> Option<&'static BuiltIn> {
    library().iter().find(|entry| entry.name.eq_ignore_ascii_case(name))
}

/// The material of a user's table, which may name a built-in one as its `base`.
pub(crate) fn from_constants(constants: &Constants) -> Result<Material, BadConstants> {
    let mut all = match constants.get("base") {
        None => Constants::new(),
        Some(base) => base_constants(base)?,
    };
    all.extend(constants.clone());
    // A key that came from the base has no place in the user's file.
    DataSheet(all)
        .material()
        .map_err(|fault| BadConstants { key: fault.key.filter(|key| constants.contains_key(key)), ..fault })
}

fn base_constants(base: &Constant) -> Result<Constants, BadConstants> {
    if let Constant::Text(name) = base
        && let Some(entry) = find(name)
    {
        return Ok(entry.constants.clone());
    }
    let names: Vec<&str> = library().iter().map(|entry| entry.name.as_str()).collect();
    fault("base", format!("`base` must be a built-in material: {}", names.join(", ")))
}

fn built_in((name, constants): (String, Constants)) -> BuiltIn {
    let text = |key| if let Some(Constant::Text(text)) = constants.get(key) { Some(text.clone()) } else { None };
    BuiltIn {
        name,
        class: text("class").expect("every built-in material has a class"),
        source: text("source").expect("every built-in material has a source"),
        note: text("note"),
        material: DataSheet(constants.clone()).material().expect("every built-in material is sound"),
        constants,
    }
}
