//! The ways to get a [`Case`]. Reading one joins two modules: `case` checks the text, and `mesh` cuts its masks into
//! the rectangles that the checks of the metal and the electrodes need.

use std::fmt::Display;
use std::path::Path;

use crate::case::{self, Case, Source};
use crate::error::Result;
use crate::formats::text::with_plain_line_ends;
use crate::mesh::mask::rasterise;

impl Case {
    /// Reads a case file. Each of the `settings` is a `KEY=VALUE`, as `--set` takes it.
    pub fn read(path: impl AsRef<Path>, settings: &[impl AsRef<str>]) -> Result<Self> {
        read(case::source_of(path.as_ref())?.with_settings(settings))
    }

    /// Reads the text of a case file. Its paths are relative to the working folder.
    pub fn parse(text: &str) -> Result<Self> {
        read(Source::new("case".into(), Path::new(""), with_plain_line_ends(text)))
    }

    /// One of the built-in cases that `sawsim-mpi example` lists.
    pub fn example(name: &str) -> Result<Self> {
        Self::example_with(name, &[""; 0])
    }

    pub(crate) fn example_with(name: &str, settings: &[impl AsRef<str>]) -> Result<Self> {
        let example = case::find_example(name)?;
        let source = Source::new(format!("{}.toml", example.name), Path::new(""), example.text());
        read(source.with_settings(settings))
    }

    /// This case with one value replaced, as by `--set KEY=VALUE`.
    ///
    /// ```
    /// let case = sawsim_mpi::Case::example("gate")?.with("mesh.size", "400 nm")?.with("electrode.gate.voltage", 0.5)?;
    /// assert!(case.to_toml().contains("voltage = 0.5"));
    /// # Ok::<(), sawsim_mpi::Error>(())
    /// ```
    pub fn with(&self, key: &str, value: impl Display) -> Result<Self> {
        read(self.origin.source.as_ref().clone().with_settings(&[format!("{key}={value}")]))
    }

    pub(crate) fn with_automatic_step(self) -> Result<Self> {
        if self.time.step.is_some() { self.with("time.step", "") } else { Ok(self) }
    }
}

pub(crate) fn read(source: Source) -> Result<Case> {
    case::read(source, rasterise)
}
