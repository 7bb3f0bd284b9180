//! Checks the tables of a [`Document`], and builds the [`Case`].

mod combs;
mod electrodes;
mod geometry;
mod layout;
mod loads;
mod materials;
mod metal;
mod paths;
mod recording;
mod shape_names;
mod signals;
mod values;

use std::cell::RefCell;
use std::ops::Range;
use std::sync::Arc;

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue, ValueDeserializer};

use super::document::{At, Document, FORMAT};
use super::escapes::{BACKSLASH_ADVICE, is_bad_escape};
use super::place::Source;
use super::resolved::Origin;
use super::text::GUESSED;
use super::units::{ACCELERATION, LENGTH, PRESSURE, TIME};
use super::{Case, Coupling, Place, PreconditionerKind, SignalFile, SolverSettings, Time, settings};
use crate::error::{Error, Result};
use crate::material::Material;

/// Beyond this, `end` or `step` has the wrong unit.
const MOST_STEPS: f64 = 1e12;

/// Turns the values of one source into checked ones, or into errors that quote them.
struct Reader {
    source: Arc<Source>,
    signal_files: RefCell<Vec<SignalFile>>,
    /// About the encodings of the files that have been read.
    file_warnings: RefCell<Vec<String>>,
}

/// What the user should know, though the case can run.
#[derive(Default)]
struct Remarks {
    warnings: Vec<String>,
    notes: Vec<String>,
}

pub(super) fn case(source: Source) -> Result<Case> {
    let reader = Reader::new(source);
    reader.document().and_then(|document| reader.case(&document)).map_err(|error| reader.blame_encoding(error))
}

/// Only the `[material.NAME]` tables.
pub(super) fn own_materials(source: Source) -> Result<Vec<(String, Material)>> {
    let reader = Reader::new(source);
    Ok(reader.materials(&reader.document()?)?.into_list())
}

impl Reader {
    fn new(source: Source) -> Self {
        let source = Arc::new(source);
        let guess =
            source.text.char_indices().find(|(_, character)| source.encoding_is_guessed && !character.is_ascii());
        let warning = guess.map(|(start, _)| {
            let label = "save it as UTF-8, so that such characters keep their meaning";
            Place::new(&source, start..start + 1).warning(format!("the case file {GUESSED}"), label)
        });
        Self { source, signal_files: RefCell::default(), file_warnings: Vec::from_iter(warning).into() }
    }

    /// An error that quotes garbled text may have no other cause.
    fn blame_encoding(&self, error: Error) -> Error {
        if self.source.encoding_is_guessed && !error.to_string().is_ascii() {
            return Error::input(format!("{error}\n  the case file {GUESSED}; save it as UTF-8"));
        }
        error
    }

    fn document(&self) -> Result<Document> {
        let file = DeTable::parse(&self.source.text[..self.source.file_end]).map_err(|error| {
            let place = Place::new(&self.source, error.span().map_or(0..0, |span| span.start..span.end.max(1)));
            let label = if is_bad_escape(&self.source.text, &error) { BACKSLASH_ADVICE } else { error.message() };
            place.error("this is not valid TOML", label)
        })?;
        let mut root = DeValue::Table(file.into_inner());
        for span in &self.source.settings {
            settings::apply(&mut root, &self.source, span.clone())?;
        }
        // Before any key is refused as unknown.
        if let Some(format) = root.get("format")
            && format.get_ref().as_integer().is_none_or(|number| number.as_str() != FORMAT.to_string())
        {
            let label = format!("this version of sawsim-mpi reads format {FORMAT}");
            return Err(Place::new(&self.source, format.span()).error("the case has an unknown format", label));
        }
        Document::deserialize(ValueDeserializer::from(Spanned::new(0..0, root)))
            .map_err(|error| self.shape_error(error.message(), error.span().unwrap_or(0..0)))
    }

    /// Serde's message, in TOML's words.
    fn shape_error(&self, message: &str, span: Range<usize>) -> Error {
        let place = Place::new(&self.source, span);
        if let Some(types) = message.strip_prefix("invalid type: ")
            && let Some((found, expected)) = types.rsplit_once(", expected ")
        {
            let label = match (found, expected) {
                ("map", "a sequence") => "expected a list of tables, each under a header in double brackets".into(),
                ("sequence", "a table") => "expected one table, under a header in single brackets".into(),
                (_, "a string") => "expected text in quotes".into(),
                (_, "a boolean") => "expected true or false".into(),
                _ => format!("expected {}", expected.replace("sequence", "list").replace("map", "table")),
            };
            return place.error("this value has the wrong type", label);
        }
        let (message, label) = message.rsplit_once('\n').unwrap_or((message, ""));
        place.error(message, label)
    }

    fn case(&self, document: &Document) -> Result<Case> {
        let materials = self.materials(document)?;
        let mut geometry = self.geometry(document, &materials)?;
        self.add_metal(document, &materials, &mut geometry)?;
        geometry.refine();
        let Remarks { mut warnings, notes } = std::mem::take(&mut geometry.remarks);
        let (electrodes, network) = self.electrodes(document, &geometry, &mut warnings)?;
        let displacements = document.displacement.iter().map(|table| {
            self.vector_load(&geometry, (self.place(table), &table.on), 'u', [&table.ux, &table.uy, &table.uz], LENGTH)
        });
        let tractions = document.traction.iter().map(|table| {
            let components = [&table.tx, &table.ty, &table.tz];
            self.vector_load(&geometry, (self.place(table), &table.on), 't', components, PRESSURE)
        });
        let body_forces = document.body_force.iter().map(|table| {
            let components = [&table.bx, &table.by, &table.bz];
            self.vector_load(&geometry, (self.place(table), &table.on), 'b', components, ACCELERATION)
        });
        let couplings = [("full", Coupling::Full), ("one-way", Coupling::OneWay)];
        let mut case = Case {
            title: document.title.as_ref().map_or(String::new(), |title| title.to_string()),
            displacements: displacements.collect::<Result<_>>()?,
            tractions: tractions.collect::<Result<_>>()?,
            body_forces: body_forces.collect::<Result<_>>()?,
            surface_charges: self.surface_charges(document, &geometry)?,
            absorbers: self.absorbers(document, &geometry)?,
            coupling: self.choice(&document.physics.coupling, "coupling", &couplings)?,
            initial: document.initial.as_ref().map(|table| self.initial(table)).transpose()?,
            time: self.time(document)?,
            solver: self.solver(document)?,
            probes: self.probes(document)?,
            output: self.output(document)?,
            checkpoint: document.checkpoint.as_ref().map(|table| self.checkpoint(table)).transpose()?,
            origin: self.origin(document),
            mesh: geometry.mesh,
            regions: geometry.regions,
            signal_files: self.signal_files.take(),
            notes,
            electrodes,
            network,
            warnings,
        };
        case.warnings.splice(..0, self.file_warnings.take());
        if case.network.is_some() {
            let varying = case.signals().filter(|(_, signal)| signal.varies_in_time()).map(|(_, signal)| &signal.place);
            let unused = varying.chain(case.initial.iter().map(|initial| &initial.place)).next();
            let message = "the network's pulse is the only source in its runs, so this is not used";
            case.warnings.extend(unused.map(|place| place.warning(message, "")));
        }
        Ok(case)
    }

    fn time(&self, document: &Document) -> Result<Time> {
        let table = &document.time;
        let end = match (&table.end, &document.network) {
            (Some(end), None) => Some(self.not_negative(end, TIME)?),
            (Some(end), Some(_)) => Some(self.positive(end, TIME)?),
            (None, Some(_)) => None,
            (None, None) => {
                let label = "add `end` under [time]; 0 gives the static state alone";
                return Err(self.error(table, "the case needs `time.end`", label));
            }
        };
        let step = table.step.as_ref().map(|step| self.positive(step, TIME)).transpose()?;
        let step_place = table.step.as_ref().or(table.end.as_ref()).map_or(self.place(table), |at| self.place(at));
        if let Some(steps) = end.zip(step).map(|(end, step)| end / step).filter(|&steps| steps > MOST_STEPS) {
            let label = format!("that is {steps:.1e} steps, over the limit of {MOST_STEPS:e}; check both units");
            return Err(step_place.error("`time.step` is too short for `time.end`", label));
        }
        if *table.mass_scaling && document.mesh.file.is_some() {
            return Err(self.error(&table.mass_scaling, "mass scaling needs a block mesh", "this one is from a file"));
        }
        Ok(Time { end, step, step_place, mass_scaling: *table.mass_scaling })
    }

    fn solver(&self, document: &Document) -> Result<SolverSettings> {
        let table = &document.solver;
        let preconditioners = PreconditionerKind::ALL.map(|kind| (kind.name(), kind));
        Ok(SolverSettings {
            tolerance: self.fraction(&table.tolerance)?,
            max_iterations: self.count(&table.max_iterations, 1..=1_000_000_000)?,
            preconditioner: self.choice(&table.preconditioner, "preconditioner", &preconditioners)?,
            overlap: self.count(&table.overlap, 0..=16)?,
        })
    }

    fn origin(&self, document: &Document) -> Origin {
        let mut tables = serde_json::to_value(document).expect("the keys are text");
        tables["checksums"].take();
        if document.mesh.file.is_some() && document.mesh.unit.is_none() {
            tables["mesh"]["unit"] = "m".into();
        }
        // To `--resume`, false must be the same as no key.
        if tables["mesh"]["merge_coincident_nodes"] == false {
            tables["mesh"]["merge_coincident_nodes"].take();
        }
        self.make_paths_absolute(&mut tables);
        Origin { source: self.source.clone(), tables: tables.into(), recorded_checksums: document.checksums.clone() }
    }

    fn place<T>(&self, value: &At<T>) -> Place {
        Place::new(&self.source, value.span())
    }

    fn error<T>(&self, value: &At<T>, message: impl AsRef<str>, label: impl AsRef<str>) -> Error {
        self.place(value).error(message, label)
    }
}
