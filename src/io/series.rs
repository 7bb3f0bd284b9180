//! The three CSV files, which have one row for each level. Rank 0 writes them.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::folder::{self, SERIES, cannot_read, cannot_write};
use super::table::{push_row, text_cell};
use super::{Recorder, ownership, superseded};
use crate::analysis::transient::Simulation;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::sampling::{Sampler, Series, SeriesSampler, Table};

const BYTES_PER_NUMBER: f64 = 21.5;

const NAME: &str = "series";

pub(crate) struct SeriesFiles {
    sampler: SeriesSampler,
    /// The names of each file's columns.
    headers: [Vec<String>; 3],
    /// As `headers` on rank 0, and empty elsewhere.
    files: Vec<CsvFile>,
}

impl SeriesFiles {
    pub fn new(case: &Case, probes: Rc<Sampler>) -> Self {
        let headers = Series::new(case).tables().map(|table| table.names.clone());
        Self { sampler: SeriesSampler::new(case, probes), headers, files: Vec::new() }
    }

    /// *Collective.* Tries every file, so that one failure costs the others no rows.
    fn write(&mut self, simulation: &Simulation) -> Result<()> {
        let mut series = self.sampler.take(simulation);
        let results: Vec<_> =
            self.files.iter_mut().zip(series.tables()).map(|(file, rows)| file.append(rows)).collect();
        simulation.world().agree(results.into_iter().collect())
    }
}

/// Refuses files that are shorter than the `notes` of a checkpoint say.
pub(crate) fn require_rows(folder: &Path, notes: &BTreeMap<String, Vec<f64>>) -> Result<()> {
    for (index, path) in SERIES.iter().map(|name| folder.join(name)).enumerate() {
        let needed = notes.get(NAME).and_then(|lengths| lengths.get(index)).map_or(u64::MAX, |&bytes| bytes as u64);
        if !folder::exists(&path)? || length_of(&path)? < needed {
            let advice = "put it back, or start again with --force in place of --resume";
            return Err(Error::run(format!("{} has lost rows since the checkpoint; {advice}", path.display())));
        }
    }
    Ok(())
}

fn length_of(path: &Path) -> Result<u64> {
    path.metadata().map(|metadata| metadata.len()).map_err(|error| cannot_read(path, error))
}

impl Recorder for SeriesFiles {
    fn name(&self) -> &str {
        NAME
    }

    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()> {
        let paths = SERIES.iter().map(|name| folder.join(name));
        self.files = simulation.world().on_root(|| match resumed {
            Some(lengths) => paths.zip(lengths).map(|(path, &bytes)| CsvFile::resume(path, bytes as u64)).collect(),
            None => paths.zip(&self.headers).map(|(path, columns)| CsvFile::create(path, columns)).collect(),
        })?;
        Ok(())
    }

    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        self.sampler.record(simulation);
        Ok(())
    }

    fn poll(&mut self, simulation: &Simulation) -> Result<()> {
        self.write(simulation)
    }

    fn sync(&mut self, simulation: &Simulation) -> Result<Vec<f64>> {
        self.write(simulation)?;
        simulation.world().agree(self.files.iter().try_for_each(|file| folder::sync(&file.path)))?;
        Ok(self.files.iter().map(|file| file.length as f64).collect())
    }

    fn close(&mut self, simulation: &Simulation) -> Result<()> {
        self.write(simulation)
    }

    fn disk_bytes(&self, last_level: Option<u64>) -> f64 {
        BYTES_PER_NUMBER * self.headers.iter().flatten().count() as f64 * (last_level.unwrap_or(0) as f64 + 1.0)
    }
}

/// A file that only ever grows by whole rows.
struct CsvFile {
    path: PathBuf,
    file: File,
    /// In bytes.
    length: u64,
    waiting: String,
}

impl CsvFile {
    fn create(path: PathBuf, columns: &[String]) -> Result<Self> {
        ownership::confirm_for(&path)?;
        let mut file = Self::open(path, OpenOptions::new().create_new(true), 0)?;
        file.waiting = columns.iter().map(|name| text_cell(name)).collect::<Vec<_>>().join(",") + "\n";
        file.write().map(|()| file)
    }

    /// Goes on after the first `length` bytes, in a copy. A suspended job may still have the file itself open.
    fn resume(path: PathBuf, length: u64) -> Result<Self> {
        ownership::confirm_for(&path)?;
        if length_of(&path)? > length {
            superseded::keep(&path)?;
        }
        folder::write_whole_with(&path, |copy| io::copy(&mut File::open(&path)?.take(length), copy).map(drop))?;
        Self::open(path, &mut OpenOptions::new(), length)
    }

    fn open(path: PathBuf, options: &mut OpenOptions, length: u64) -> Result<Self> {
        let file = options.append(true).open(&path).map_err(|error| cannot_write(&path, error))?;
        Ok(Self { path, file, length, waiting: String::new() })
    }

    fn append(&mut self, rows: &Table) -> Result<()> {
        for row in 0..rows.columns[0].len() {
            push_row(&mut self.waiting, rows.columns.iter().map(|column| column[row]));
        }
        self.write()
    }

    fn write(&mut self) -> Result<()> {
        ownership::confirm_for(&self.path)?;
        if let Err(error) = self.file.write_all(self.waiting.as_bytes()) {
            self.file.set_len(self.length).ok();
            return Err(cannot_write(&self.path, error));
        }
        self.length += self.waiting.len() as u64;
        self.waiting.clear();
        Ok(())
    }
}
