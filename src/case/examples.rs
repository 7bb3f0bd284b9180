//! The cases in `examples/`, built into the binary with the files that they name.

use super::files::{BUILT_IN, FILES};
use crate::error::{Error, Result};
use crate::spelling::suggestion;

pub(crate) struct Example {
    pub name: &'static str,
    file: &'static str,
}

macro_rules! example {
    ($name:literal) => {
        Example { name: $name, file: include_str!(concat!("../../examples/", $name, ".toml")) }
    };
}

#[rustfmt::skip]
pub(crate) const EXAMPLES: &[Example] = &[
    example!("beam"),
    example!("bare"),
    example!("gate"),
    example!("gate-one-way"),
    example!("gate-stack"),
    example!("delay-line"),
    example!("resonator"),
    example!("film-resonator"),
    example!("split-gate"),
    example!("round-gate"),
];

impl Example {
    /// The case, naming the built-in copies of its files, so that it runs in any folder.
    pub fn text(&self) -> String {
        let name_copy = |text: String, name| text.replace(&format!("\"{name}\""), &format!("\"{BUILT_IN}{name}\""));
        FILES.iter().map(|file| file.0).fold(self.file.into(), name_copy)
    }

    pub fn title(&self) -> String {
        let table: toml::Table = self.file.parse().unwrap_or_default();
        table.get("title").and_then(toml::Value::as_str).unwrap_or_default().into()
    }
}

pub(crate) fn find_example(name: &str) -> Result<&'static Example> {
    let stem = name.strip_suffix(".toml").unwrap_or(name);
    EXAMPLES.iter().find(|example| example.name.eq_ignore_ascii_case(stem)).ok_or_else(|| {
        let names = EXAMPLES.iter().map(|example| example.name);
        Error::input(format!("there is no example `{name}`; {}", suggestion(stem, names)))
    })
}
