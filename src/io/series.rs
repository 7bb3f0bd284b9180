//! The three CSV files, which have one row for each level. Rank 0 writes them.

use std::collections::BTreeMap;
use std::fs::{File, OpenOptions};
use std::io::{self, Read, Write};
use std::iter::once;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::folder::{self, cannot_read, cannot_write};
use super::table::{push_row, text_cell};
use super::{Observer, claim, superseded};
use crate::analysis::transient::Simulation;
use crate::case::Case;
use crate::error::{Error, Result};
use crate::parallel::World;

/// Rows wait in memory for about this long.
const DELAY: Duration = Duration::from_millis(400);

const BYTES_PER_NUMBER: f64 = 21.5;

const NAME: &str = "series";
const FILES: [&str; 3] = ["probes.csv", "electrodes.csv", "energy.csv"];

pub(crate) struct Series {
    /// The names of each file's columns after `t`.
    headers: [Vec<String>; 3],
    /// As `headers` on rank 0, and empty elsewhere.
    files: Vec<Rows>,
    written: Instant,
}

impl Series {
    pub fn new(case: &Case) -> Self {
        let columns =
            |name: &String, parts: &[&str]| parts.iter().map(|part| format!("{name}.{part}")).collect::<Vec<_>>();
        let probes = case.probes.iter().flat_map(|probe| columns(&probe.name, &["ux", "uy", "uz", "phi"]));
        let electrodes = case.electrodes.iter().flat_map(|electrode| columns(&electrode.name, &["voltage", "charge"]));
        let energies = ["kinetic", "strain", "electric", "total"].map(String::from);
        let headers = [probes.collect(), electrodes.collect(), energies.into()];
        Self { headers, files: Vec::new(), written: Instant::now() }
    }

    /// Tries every file, so that one failure costs the others no rows.
    fn write(&mut self) -> Result<()> {
        self.written = Instant::now();
        self.files.iter_mut().map(Rows::write).collect::<Vec<_>>().into_iter().collect()
    }
}

/// Refuses files that are shorter than the `notes` of a checkpoint say.
pub(crate) fn require_rows(folder: &Path, notes: &BTreeMap<String, Vec<f64>>) -> Result<()> {
    for (index, path) in FILES.iter().map(|name| folder.join(name)).enumerate() {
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

impl Observer for Series {
    fn name(&self) -> &str {
        NAME
    }

    fn open(&mut self, folder: &Path, simulation: &Simulation, resumed: Option<&[f64]>) -> Result<()> {
        let paths = FILES.iter().map(|name| folder.join(name));
        self.files = simulation.world().on_root(|| match resumed {
            Some(lengths) => paths.zip(lengths).map(|(path, &bytes)| Rows::resume(path, bytes as u64)).collect(),
            None => paths.zip(&self.headers).map(|(path, columns)| Rows::create(path, columns)).collect(),
        })?;
        Ok(())
    }

    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        let [probes, electrodes, energy] = &mut self.files[..] else { return Ok(()) };
        let time = simulation.time();
        let readings = simulation.readings();
        push_row(&mut probes.waiting, once(time).chain(readings.probes.as_flattened().iter().copied()));
        let pairs = readings.electrodes.iter().flat_map(|electrode| [electrode.voltage, electrode.charge]);
        push_row(&mut electrodes.waiting, once(time).chain(pairs));
        let parts = &readings.energy;
        push_row(&mut energy.waiting, [time, parts.kinetic, parts.strain, parts.electric, parts.total]);
        Ok(())
    }

    fn tend(&mut self, world: &World) -> Result<()> {
        world.agree(if self.written.elapsed() > DELAY { self.write() } else { Ok(()) })
    }

    fn secure(&mut self, simulation: &Simulation) -> Result<Vec<f64>> {
        let secured = self.write().and_then(|()| self.files.iter().try_for_each(|rows| folder::sync(&rows.path)));
        simulation.world().agree(secured)?;
        Ok(self.files.iter().map(|rows| rows.length as f64).collect())
    }

    fn close(&mut self, simulation: &Simulation) -> Result<()> {
        simulation.world().agree(self.write())
    }

    fn disk_bytes(&self, _time_step: f64, last_level: Option<u64>) -> f64 {
        let columns: usize = self.headers.iter().map(|columns| columns.len() + 1).sum();
        BYTES_PER_NUMBER * columns as f64 * (last_level.unwrap_or(0) as f64 + 1.0)
    }
}

/// A file that only ever grows by whole rows.
struct Rows {
    path: PathBuf,
    file: File,
    /// In bytes.
    length: u64,
    waiting: String,
}

impl Rows {
    fn create(path: PathBuf, columns: &[String]) -> Result<Self> {
        claim::confirm_for(&path)?;
        let mut rows = Self::open(path, OpenOptions::new().create_new(true), 0)?;
        rows.waiting = once("t".into()).chain(columns.iter().map(|name| text_cell(name))).collect::<Vec<_>>().join(",");
        rows.waiting.push('\n');
        rows.write().map(|()| rows)
    }

    /// Goes on after the first `length` bytes, in a copy. A suspended job may still have the file itself open.
    fn resume(path: PathBuf, length: u64) -> Result<Self> {
        claim::confirm_for(&path)?;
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

    fn write(&mut self) -> Result<()> {
        claim::confirm_for(&self.path)?;
        if let Err(error) = self.file.write_all(self.waiting.as_bytes()) {
            self.file.set_len(self.length).ok();
            return Err(cannot_write(&self.path, error));
        }
        self.length += self.waiting.len() as u64;
        self.waiting.clear();
        Ok(())
    }
}
