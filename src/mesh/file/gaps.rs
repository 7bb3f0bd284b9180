//! Faces and cells that only seem to lie in a physical group.
//!
//! The ranks know a group by its nodes. At order 1 a gap of one cell has no node of its own, so it must be listed.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashSet;

use super::hexahedra::Hexahedra;
use super::reader::{Contents, Label};
use super::regions::{self, Solids};
use super::topology::key;
use crate::case::{Case, SelectorPart};
use crate::lists::distinct;
use crate::mesh::Subdomain;

/// [`Subdomain::gaps`], for the groups that carry a load.
pub(super) fn of_loaded_groups(
    case: &Case,
    contents: &Contents,
    labels: &BTreeSet<Label>,
    (solids, hexahedra): (&Solids, &Hexahedra),
    mesh: &Subdomain,
) -> BTreeMap<String, BTreeSet<Vec<u64>>> {
    let forces = case.tractions.iter().chain(&case.body_forces).map(|load| &load.on);
    let parts = forces.chain(case.surface_charges.iter().map(|charge| &charge.on)).flat_map(|on| &on.parts);
    let mut gaps = BTreeMap::new();
    for part in parts.filter(|_| mesh.order == 1) {
        let SelectorPart::Group(name) = part else { continue };
        let Some(nodes) = mesh.groups.get(name).filter(|_| !gaps.contains_key(name)) else { continue };
        let named = regions::named(contents, labels, name);
        let mut members: FxHashSet<[u32; 8]> = FxHashSet::default();
        let elements = contents.elements.iter().zip(&solids.of_element);
        for (element, &solid) in elements.filter(|(it, _)| contents.groups_of(it).any(|label| named.contains(&label))) {
            match element.dimension() {
                3 => {
                    let cells = hexahedra.starts[solid as usize]..hexahedra.starts[solid as usize + 1];
                    members.extend(cells.flat_map(|cell| cell_and_faces(mesh, cell as usize)).map(key));
                }
                2 => {
                    let corners = hexahedra.nodes_on(contents, element).unwrap_or_default();
                    members.extend(corners.chunks(4).map(|face| key(face.iter().copied())));
                }
                _ => {}
            }
        }
        let mut has_node = vec![false; mesh.node_count()];
        nodes.iter().for_each(|&node| has_node[node as usize] = true);
        let is_gap = |corners: &Vec<u32>| {
            corners.iter().all(|&node| has_node[node as usize]) && !members.contains(&key(corners.iter().copied()))
        };
        let found = (0..mesh.cell_count()).flat_map(|cell| cell_and_faces(mesh, cell)).filter(is_gap);
        gaps.insert(name.clone(), found.map(|corners| distinct(corners.into_iter().map(u64::from))).collect());
    }
    gaps
}

/// The corners of each.
fn cell_and_faces(mesh: &Subdomain, cell: usize) -> impl Iterator<Item = Vec<u32>> {
    (0..6).map(move |face| mesh.face_corners(cell, face).to_vec()).chain([mesh.nodes_of(cell).to_vec()])
}
