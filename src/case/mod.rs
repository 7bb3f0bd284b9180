//! Text to a checked [`Case`] in SI units. Nothing later parses or validates text.
//!
//! `text` decodes a file, `settings` applies each `--set`, serde fills the tables of `document`, and `read` checks
//! them and builds the `model`. Every value keeps its [`Place`], so that an error can quote it.

mod document;
mod escapes;
mod examples;
mod files;
mod formula;
mod mask;
mod model;
mod place;
mod read;
mod resolved;
mod settings;
mod signal;
mod spelling;
#[cfg(test)]
mod tests;
mod text;
mod units;
mod waveform;

use std::fmt::Display;
use std::path::Path;

pub(crate) use document::schema;
pub(crate) use examples::{EXAMPLES, FILES, find_example};
pub(crate) use files::{cause, open};
pub(crate) use formula::Formula;
pub(crate) use model::*;
pub use model::{Case, Field};
pub(crate) use place::Place;
use place::Source;
pub(crate) use signal::Signal;
pub(crate) use spelling::suggestion;
pub(crate) use units::with_unit;

use crate::error::{Error, Result};
use crate::material::Material;

const LARGEST_CASE_FILE: u64 = 16 << 20;

impl Case {
    /// Reads a case file. Each of the `settings` is a `KEY=VALUE`, as `--set` takes it.
    pub fn read(path: impl AsRef<Path>, settings: &[impl AsRef<str>]) -> Result<Self> {
        read::case(source_of(path.as_ref())?.with_settings(settings))
    }

    /// Reads the text of a case file. Its paths are relative to the working folder.
    pub fn parse(text: &str) -> Result<Self> {
        read::case(Source::new("case".into(), Path::new(""), text::with_plain_line_ends(text)))
    }

    /// One of the built-in cases that `sawsim-mpi example` lists.
    pub fn example(name: &str) -> Result<Self> {
        Self::example_with(name, &[""; 0])
    }

    pub(crate) fn example_with(name: &str, settings: &[impl AsRef<str>]) -> Result<Self> {
        let example = find_example(name)?;
        let source = Source::new(format!("{}.toml", example.name), Path::new(""), example.text());
        read::case(source.with_settings(settings))
    }

    /// This case with one value replaced, as by `--set KEY=VALUE`.
    ///
    /// ```
    /// let case = sawsim_mpi::Case::example("gate")?.with("mesh.size", "400 nm")?.with("electrode.gate.voltage", 0.5)?;
    /// assert!(case.to_toml().contains("voltage = 0.5"));
    /// # Ok::<(), sawsim_mpi::Error>(())
    /// ```
    pub fn with(&self, key: &str, value: impl Display) -> Result<Self> {
        read::case(self.origin.source.as_ref().clone().with_settings(&[format!("{key}={value}")]))
    }

    pub(crate) fn with_automatic_step(self) -> Result<Self> {
        if self.time.step.is_some() { self.with("time.step", "") } else { Ok(self) }
    }
}

/// The `[material.NAME]` tables of a file, which need not hold a whole case.
pub(crate) fn read_materials(path: &Path) -> Result<Vec<(String, Material)>> {
    read::own_materials(source_of(path)?)
}

fn source_of(path: &Path) -> Result<Source> {
    let decoded = files::read_text(path, LARGEST_CASE_FILE).map_err(|cause| {
        let example = path.file_stem().and_then(|stem| find_example(stem.to_str()?).ok());
        let hint = example.filter(|_| !path.exists()).map_or(String::new(), |example| {
            format!("\n  `sawsim-mpi example {0} > {0}.toml` writes the built-in case of that name", example.name)
        });
        Error::input(format!("cannot read the case file {}: {cause}{hint}", path.display()))
    })?;
    let mut source = Source::new(path.display().to_string(), path.parent().unwrap_or(Path::new("")), decoded.text);
    source.encoding_is_guessed = decoded.is_guessed;
    Ok(source)
}
