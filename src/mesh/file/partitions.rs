//! Whether a partitioned file holds the whole mesh. With `Mesh.PartitionSplitMeshFiles`, Gmsh writes one for each part.

use std::collections::{BTreeMap, BTreeSet};

use super::Fault;
use super::reader::Contents;

const ADVICE: &str = "save the whole mesh in one file, without `Mesh.PartitionSplitMeshFiles` or `-part_split`";

/// What a file says about its partitions, which are numbered from 1.
#[derive(Default)]
pub(super) struct Partitions {
    /// In format 4.1: how many there are, and the partition of each volume.
    pub count: Option<u64>,
    pub of_volume: BTreeMap<i64, i64>,
    /// In format 2.2: those that own a solid.
    pub owners: BTreeSet<i64>,
    /// Those that an entity or an element lies in or borders on.
    pub named: BTreeSet<i64>,
    pub has_ghost_entities: bool,
}

/// Refuses a file that is surely one of several, and returns a warning for one that may be.
pub(super) fn check(contents: &Contents) -> Result<Option<String>, Fault> {
    let Partitions { count, named, has_ghost_entities, .. } = &contents.partitions;
    let held = held(contents);
    let highest = named.last().map_or(0, |&highest| highest.unsigned_abs());
    let finding = match (*count, held.first()) {
        (Some(count), Some(_)) if (held.len() as u64) < count => {
            format!("holds cells of only {} of its {count} partitions", held.len())
        }
        (None, Some(only)) if held.len() == 1 => format!("holds only partition {only} of a partitioned mesh"),
        (None, Some(_)) if (held.len() as u64) < highest => {
            format!("holds cells of only {} of its {highest} or more partitions", held.len())
        }
        _ => return Ok(None),
    };
    if held.len() == 1 && (named.len() > 1 || *has_ghost_entities) {
        return Err(Fault::new(format!("it {finding}"), ADVICE));
    }
    Ok(Some(format!("the mesh file {finding}; if the rest is missing, {ADVICE}")))
}

/// The partitions of which the file has all that Gmsh would save.
fn held(contents: &Contents) -> BTreeSet<i64> {
    let Partitions { of_volume, owners, .. } = &contents.partitions;
    let solids = contents.elements.iter().filter(|element| element.dimension() == 3);
    let meshed: BTreeSet<i64> = solids.map(|solid| solid.owner).filter(|tag| of_volume.contains_key(tag)).collect();
    // Where there are physical groups, Gmsh leaves out the volumes that are in none.
    let saves_only_groups = meshed.iter().all(|&volume| contents.is_in_a_group((3, volume)));
    let is_saved = |volume: i64| !saves_only_groups || contents.is_in_a_group((3, volume));
    let lacking = of_volume.iter().filter(|&(&volume, _)| is_saved(volume) && !meshed.contains(&volume));
    let lacking: BTreeSet<i64> = lacking.map(|(_, &partition)| partition).collect();
    let complete =
        of_volume.iter().filter(|(volume, partition)| meshed.contains(volume) || !lacking.contains(partition));
    complete.map(|(_, partition)| partition).chain(owners).copied().collect()
}
