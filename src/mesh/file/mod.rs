//! A Gmsh file to one rank's subdomain.
//!
//! The root rank reads the file (`reader`), turns its solids into hexahedra (`hexahedra`), refuses a faulty mesh
//! (`partitions`, `scale`, `quality`, `contact`), puts the cells in rows (`chains`), and shares them out (`distribute`).

mod chains;
mod contact;
mod distribute;
mod fault;
mod gaps;
mod groups;
mod hexahedra;
mod kinds;
mod merge;
mod partitions;
mod periodic;
mod quality;
mod reader;
mod regions;
mod scale;
mod scanner;
mod sharing;
#[cfg(test)]
mod tests;
mod topology;

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;

use serde::{Deserialize, Serialize};

use self::chains::Arrangement;
use self::fault::{Fault, Names};
use self::hexahedra::Hexahedra;
use self::reader::{Contents, Label};
use self::regions::Solids;
use super::partition::{self, Partition};
use super::{Subdomain, memory, tree};
use crate::case::{self, Case, Extent, SavedPartition};
use crate::error::Result;
use crate::parallel::World;

/// No node, cell or face.
const NONE: u32 = u32::MAX;

const LARGEST_FILE: u64 = 16 << 30;

/// A file that has not named its format within this many bytes is not read any further.
const LONGEST_PREAMBLE: u64 = 1 << 20;

/// What there is to say of the whole mesh.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Survey {
    /// Periodic images count once.
    pub nodes: u64,
    /// Hexahedra, after any split.
    pub cells: u64,
    pub volume: f64,
    pub bounds: Extent,
    pub warnings: Vec<String>,
    /// A label and a text for each line that `check` prints about the cells.
    pub quality: Vec<(String, String)>,
}

/// *Collective.* This rank's cells and nodes, both in id order. `unit` is the file's, in metres.
pub(crate) fn subdomain(world: &World, case: &Case, path: &Path, unit: f64) -> Result<(Subdomain, Survey)> {
    let shared_out = whole_on_root(world, case, path, unit)?.map(|whole| {
        let owners = match &case.mesh.partition {
            Some(saved) => {
                let covers = || saved.owners.len() == whole.mesh.cell_count();
                partition::require_fit(saved, world.size(), whole.fingerprint(), covers)?;
                saved.owners.clone()
            }
            None => whole.owners(case, world.size())?,
        };
        Ok((whole, owners))
    });
    Ok(distribute::scatter(world, case.mesh.order, world.agree(shared_out.transpose())?))
}

pub(super) fn partition(case: &Case, path: &Path, unit: f64, ranks: usize) -> Result<Partition> {
    let whole = whole_on_root(&World::solo(), case, path, unit)?.expect("a rank alone is the root");
    let owners = whole.owners(case, ranks)?;
    let (shares, cut_faces) = whole.shares(case, &owners, ranks);
    let saved = SavedPartition { ranks, fingerprint: whole.fingerprint(), owners, ..Default::default() };
    let Whole { mesh, survey, .. } = whole;
    let corners = (0..mesh.cell_count()).map(|cell| topology::corners(mesh.nodes_of(cell), mesh.order)).collect();
    Ok(Partition { saved, shares, cut_faces, nodes: survey.nodes, points: mesh.points, corners })
}

/// *Collective.*
fn whole_on_root(world: &World, case: &Case, path: &Path, unit: f64) -> Result<Option<Whole>> {
    let explain = |fault: Fault| fault.into_error(case, path);
    let draft = world.is_root().then(|| Draft::new(case, &read(path)?, unit)).transpose();
    let draft = world.agree(draft.map_err(explain))?;
    memory::require(world, case, world.max(draft.as_ref().map_or(0, |draft| draft.hexahedra.node_count())) as f64)?;
    world.agree(draft.map(|draft| draft.finish(case)).transpose().map_err(explain))
}

/// All the cells of a file, in one place. Each node's and each cell's id is its index.
pub(crate) struct Whole {
    pub mesh: Subdomain,
    pub survey: Survey,
    arrangement: Arrangement,
}

#[cfg(any(test, fuzzing))]
impl Whole {
    /// The mesh in the `bytes` of a file, which messages call by its `path`.
    pub fn parse(case: &Case, path: &Path, bytes: &[u8], unit: f64) -> Result<Self> {
        Draft::new(case, bytes, unit).and_then(|draft| draft.finish(case)).map_err(|fault| fault.into_error(case, path))
    }
}

fn read(path: &Path) -> std::result::Result<Vec<u8>, Fault> {
    let unreadable = |error| Fault::new(format!("it cannot be read: {}", case::cause(&error)), "");
    let too_large = || Fault::new("it is too large", format!("the limit is {} GiB", LARGEST_FILE >> 30));
    let (mut file, length) = case::open(path).map_err(unreadable)?;
    if length > LARGEST_FILE {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.by_ref().take(LONGEST_PREAMBLE).read_to_end(&mut bytes).map_err(unreadable)?;
    let utf_16 = encoding_rs::Encoding::for_bom(&bytes).filter(|found| found.0 != encoding_rs::UTF_8);
    if utf_16.is_some() || bytes.windows(11).any(|word| word == b"$MeshFormat") {
        let rest = (length as usize).saturating_sub(bytes.len());
        bytes.try_reserve_exact(rest).map_err(|_| Fault::new("it is too large for memory", ""))?;
        file.take(LARGEST_FILE).read_to_end(&mut bytes).map_err(unreadable)?;
    }
    match utf_16 {
        _ if bytes.len() as u64 > LARGEST_FILE => Err(too_large()),
        Some((encoding, _)) => Ok(encoding.decode(&bytes).0.into_owned().into_bytes()),
        None => Ok(bytes),
    }
}

/// A mesh whose size is known, and whose nodes are still to be placed. Its memory is in proportion to the file.
struct Draft {
    contents: Contents,
    unit: f64,
    labels: BTreeSet<Label>,
    solids: Solids,
    hexahedra: Hexahedra,
    /// How many nodes were merged with others, if the case asks for that.
    merged: Option<usize>,
    warnings: Vec<String>,
}

impl Draft {
    fn new(case: &Case, bytes: &[u8], unit: f64) -> std::result::Result<Self, Fault> {
        let mut contents = Contents::parse(bytes)?;
        contents.points.as_flattened_mut().iter_mut().for_each(|x| *x *= unit);
        let mut warnings = Vec::from_iter(partitions::check(&contents)?);
        let merged = case.mesh.merge_coincident_nodes.then(|| merge::coincident_nodes(&mut contents));
        let labels = regions::labels(&contents)?;
        let solids = Solids::new(&contents, &labels, &case.regions)?;
        warnings.extend(scale::check(case, &contents, unit)?);
        let hexahedra = Hexahedra::new(&contents, &solids, case.mesh.order)?;
        Ok(Self { contents, unit, labels, solids, hexahedra, merged, warnings })
    }

    fn finish(self, case: &Case) -> std::result::Result<Whole, Fault> {
        let mut mesh = self.place_nodes(case.mesh.order);
        let Self { contents, unit, labels, solids, hexahedra, merged, mut warnings } = self;
        let names = Names::new(&contents, &solids, &hexahedra, unit);
        let geometry_order = solids.iter(&contents).map(|element| element.kind.order.into()).max().unwrap_or(1);
        let mut quality = quality::orient_and_measure(case, &mut mesh, geometry_order, &names)?;
        quality.rows.insert(0, ("cells in the file".into(), solids.census(&contents, hexahedra.len())));
        quality.rows.extend(merged.map(|count| ("coincident nodes merged".into(), count.to_string())));
        warnings.extend(quality.warning);
        warnings.extend(quality::lost_curvature(&contents, &solids, mesh.order));
        let neighbours = contact::neighbours(&mesh, &hexahedra.faces, &names)?;
        contact::require_free_boundary(&case.mesh, &mesh, &neighbours, &names)?;
        warnings.extend(groups::collect(case, &contents, &labels, (&solids, &hexahedra), &mut mesh)?);
        mesh.gaps = gaps::of_loaded_groups(case, &contents, &labels, (&solids, &hexahedra), &mesh);
        drop((contents, solids, hexahedra));

        let arrangement = chains::arrange(&mut mesh, &neighbours);
        mesh.unknown_ids = periodic::originals(&case.mesh, &mut mesh, unit)?.into_iter().map(u64::from).collect();
        mesh.point_ids = (0..mesh.node_count() as u64).collect();
        mesh.cell_ids = (0..mesh.cell_count() as u64).collect();
        let survey = Survey {
            nodes: mesh.point_ids.iter().zip(&mesh.unknown_ids).filter(|(own, shared)| own == shared).count() as u64,
            cells: mesh.cell_count() as u64,
            volume: quality.volume,
            bounds: mesh.bounds,
            warnings,
            quality: quality.rows,
        };
        Ok(Whole { mesh, survey, arrangement })
    }

    /// The cells in the order of the file, still without ids and groups.
    fn place_nodes(&self, order: usize) -> Subdomain {
        let cell_nodes = self.hexahedra.cell_nodes();
        let points = self.hexahedra.points(&self.contents, &self.solids, &cell_nodes);
        let pieces = self.hexahedra.starts.windows(2).zip(&self.solids.regions);
        Subdomain {
            order,
            bounds: tree::bounds_of(points.iter().copied()),
            points,
            cell_nodes,
            cell_regions: pieces.flat_map(|(range, &region)| (range[0]..range[1]).map(move |_| region)).collect(),
            ..Subdomain::default()
        }
    }
}
