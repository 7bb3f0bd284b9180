//! Solids that touch only along an edge or at a corner.

use super::findings::{coordinates, greatest};
use crate::case::Case;
use crate::mesh::Mesh;

/// *Collective.*
pub(super) fn warning(case: &Case, mesh: &Mesh) -> Option<String> {
    let nodes = mesh.hinge_nodes(|cell| mesh.material(case, cell).is_solid());
    let point = greatest(mesh.world(), nodes.into_iter().map(|node| mesh.wrapped_point(node)))?;
    Some(case.mesh.place.warning(
        format!(
            "two solids touch only along an edge or at a corner, at {}: they turn freely there, and the force that \
             crosses depends on the mesh",
            coordinates(point)
        ),
        "let them overlap so that they share a face, or leave a gap",
    ))
}
