//! Checkpoints: `checkpoint-LEVEL.h5` holds all that a run needs to go on, on any number of ranks.
//!
//! Each is written under another name, synced and renamed. The last two are kept.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use bytemuck::Pod;
use hdf5::H5Type;
use serde::{Deserialize, Serialize};

use super::hdf::{self, SharedFile};
use super::layout::{Layout, PIECE_ROWS};
use super::{Summary, folder};
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::parallel::World;
use crate::simulation::SavedState;

/// Changes whenever the file, the simulation's state or an observer's notes change their meaning.
const FORMAT: u32 = 1;

const KEPT: usize = 2;

pub(super) struct Checkpoint {
    pub state: SavedState,
    /// Each observer's, by its name.
    pub notes: BTreeMap<String, Vec<f64>>,
    /// Of the run so far.
    pub summary: Summary,
}

/// The array `description` holds this as JSON.
#[derive(Serialize, Deserialize)]
struct Description {
    level: u64,
    rows: u64,
    fields: usize,
    notes: Vec<String>,
    summary: Summary,
}

pub(super) struct Checkpoints {
    world: World,
    nodes: Layout,
}

/// The most room that a run's checkpoints take: those that are kept, and the one that is being written.
pub(crate) fn checkpoint_bytes(nodes: u64) -> f64 {
    ((KEPT + 1) * SavedState::FIELDS * size_of::<f64>()) as f64 * nodes as f64
}

/// The level of a checkpoint, from its name.
pub(super) fn level_of(path: &Path) -> Option<u64> {
    path.file_name()?.to_str()?.strip_prefix("checkpoint-")?.strip_suffix(".h5")?.parse().ok()
}

/// The checkpoints in a folder, the latest first.
fn list(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> = folder::names(folder).into_iter().map(|name| folder.join(name)).collect();
    paths.retain(|path| level_of(path).is_some());
    paths.sort_by_key(|path| std::cmp::Reverse(level_of(path)));
    paths
}

impl Checkpoints {
    /// *Collective*, as are all methods.
    pub fn new(world: &World, mesh: &Mesh) -> Self {
        let nodes = Layout::new(world, &mesh.subdomain.point_ids, PIECE_ROWS);
        Self { world: world.clone(), nodes }
    }

    pub fn write(&self, folder: &Path, checkpoint: &Checkpoint) -> Result<()> {
        let path = folder.join(format!("checkpoint-{:08}.h5", checkpoint.state.level));
        let partial = folder::partial(&path);
        let written = self.write_to(&partial, checkpoint);
        self.world.on_root(|| {
            written.inspect_err(|_| drop(std::fs::remove_file(&partial)))?;
            folder::publish(&path)?;
            folder::sync(folder)?;
            list(folder).iter().skip(KEPT).try_for_each(|old| folder::remove(old))
        })
    }

    fn write_to(&self, path: &Path, checkpoint: &Checkpoint) -> Result<()> {
        let mut checksum = Checksum::default();
        self.world.on_root(|| self.lay_out(path, checkpoint, &mut checksum))?;
        let file = SharedFile::to_write(&self.world, path)?;
        for (index, field) in checkpoint.state.fields.iter().enumerate() {
            let name = format!("fields/{index}");
            let store = |first, piece: &[f64]| {
                checksum.add(&name, first, piece);
                file.write_rows(&name, first, piece)
            };
            self.nodes.write(1, |node, value| value[0] = field[node], store)?;
        }
        let total = [checksum.total(&self.world)];
        file.write_rows("checksum", 0, if self.world.is_root() { &total[..] } else { &[] })?;
        file.close()?;
        self.world.agree(folder::sync(path))
    }

    fn lay_out(&self, path: &Path, checkpoint: &Checkpoint, checksum: &mut Checksum) -> Result<()> {
        let Checkpoint { state, notes, summary } = checkpoint;
        let description = Description {
            level: state.level,
            rows: self.nodes.rows(),
            fields: state.fields.len(),
            notes: notes.keys().cloned().collect(),
            summary: summary.clone(),
        };
        let text = serde_json::to_vec(&description).map_err(|error| folder::cannot_write(path, error))?;
        let mut arrays: Vec<_> = notes.iter().map(|(name, notes)| (format!("notes/{name}"), notes)).collect();
        arrays.push(("scalars".into(), &state.scalars));
        let small_bytes = text.len() + arrays.iter().map(|(_, values)| 8 * values.len()).sum::<usize>();
        hdf::create(path, small_bytes as u64 + 8 * description.rows * description.fields as u64, |file| {
            hdf::attribute(file, "format", FORMAT)?;
            hdf::array(file, "checksum", &[0_u64])?;
            hdf::array(file, "description", &text)?;
            checksum.add("description", 0, &text);
            for (name, values) in arrays {
                hdf::array(file, &name, values)?;
                checksum.add(&name, 0, values);
            }
            let lay_out_field =
                |index| hdf::empty_array::<f64>(file, &format!("fields/{index}"), &[description.rows as usize]);
            (0..description.fields).try_for_each(|index| lay_out_field(index).map(drop))
        })
    }

    /// The latest that is sound, with a warning for each later one.
    pub fn latest(&self, folder: &Path, mut warn: impl FnMut(String)) -> Result<Option<Checkpoint>> {
        let mut paths = if self.world.is_root() { list(folder) } else { Vec::new() };
        let count = self.world.max(paths.len() as u64) as usize;
        for index in 0..count {
            let path = folder::shared_path(&self.world, || Ok(paths.remove(0)))?;
            self.world.on_root(|| require_format(&path))?;
            match self.read(&path) {
                Ok(checkpoint) => return Ok(Some(checkpoint)),
                Err(cause) => {
                    let instead = if index + 1 < count { "falls back to the one before" } else { "starts from t = 0" };
                    warn(format!("the checkpoint {} is damaged, so the run {instead}\n  {cause}", path.display()));
                }
            }
        }
        Ok(None)
    }

    fn read(&self, path: &Path) -> Result<Checkpoint> {
        let mut checksum = Checksum::default();
        let text: Vec<u8> = self.read_array(path, "description", &mut checksum)?;
        let description: Description = serde_json::from_slice(&text).map_err(|error| Error::run(error.to_string()))?;
        if description.rows != self.nodes.rows() {
            return Err(Error::run("it belongs to another mesh"));
        }
        let scalars = self.read_array(path, "scalars", &mut checksum)?;
        let mut notes = BTreeMap::new();
        for name in description.notes {
            notes.insert(name.clone(), self.read_array(path, &format!("notes/{name}"), &mut checksum)?);
        }
        let stored: Vec<u64> = self.read_array(path, "checksum", &mut Checksum::default())?;

        let (file, mut fields) = (SharedFile::to_read(&self.world, path)?, Vec::new());
        for name in (0..description.fields).map(|index| format!("fields/{index}")) {
            let load = |first, piece: &mut [f64]| {
                file.read_rows(&name, first, piece).map(|()| checksum.add(&name, first, piece))
            };
            fields.push(self.nodes.read(load)?);
        }
        file.close()?;
        if stored != [checksum.total(&self.world)] {
            return Err(Error::run("its checksum does not match"));
        }
        let state = SavedState { level: description.level, scalars, fields };
        Ok(Checkpoint { state, notes, summary: description.summary })
    }

    /// Rank 0 reads it for all.
    fn read_array<T: H5Type + Pod>(&self, path: &Path, name: &str, checksum: &mut Checksum) -> Result<Vec<T>> {
        let read =
            || hdf::read(path, |file| file.dataset(name)?.read_raw()).map_err(|error| Error::run(error.to_string()));
        let values: Vec<T> = self.world.on_root(read)?;
        checksum.add(name, 0, &values);
        Ok(self.world.broadcast(0, values))
    }
}

/// A checkpoint of another format is not damaged, and must not be overwritten as if it were.
fn require_format(path: &Path) -> Result<()> {
    match hdf::read(path, |file| file.attr("format")?.read_scalar::<u32>()) {
        Ok(format) if format != FORMAT => Err(Error::input(format!(
            "{} has checkpoint format {format}, and this program reads format {FORMAT}\n  \
             resume with the version that wrote it, or start again with --force in place of --resume",
            path.display()
        ))),
        _ => Ok(()),
    }
}

/// The sum of a hash of each value and its place, which is the same however the ranks share the values out.
#[derive(Default)]
struct Checksum(u64);

impl Checksum {
    fn add<T: Pod>(&mut self, array: &str, first: u64, values: &[T]) {
        let start = mix(u64::from(crc32fast::hash(array.as_bytes())));
        for (value, row) in values.iter().zip(first..) {
            let mut bits = [0; 8];
            bits[..size_of::<T>()].copy_from_slice(bytemuck::bytes_of(value));
            self.0 = self.0.wrapping_add(mix(u64::from_ne_bytes(bits) ^ mix(start.wrapping_add(row))));
        }
    }

    /// *Collective.*
    fn total(&self, world: &World) -> u64 {
        world.gather_one(self.0).into_iter().fold(0, u64::wrapping_add)
    }
}

/// The last step of SplitMix64. It is one-to-one, so no change of one value goes unseen.
fn mix(bits: u64) -> u64 {
    let bits = (bits ^ bits >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    bits ^ bits >> 31
}
