//! Probes, lines and planes in vacuum, where only the potential and the electric field have a meaning.

use super::Advice;
use crate::analysis::transient::probes::Probes;
use crate::analysis::transient::resolution::extents::widened;
use crate::case::{Case, Extent, Field, Sampling, SamplingShape};
use crate::mesh::Mesh;
use crate::spatial::{bounds_of, meet};

/// *Collective.*
pub(super) fn advice(case: &Case, mesh: &Mesh, probes: &Probes) -> Advice {
    let mut advice = Advice::default();
    let solid_regions = case.regions.iter().filter(|region| region.material.is_solid()).count();
    // A case with no solid has a warning of its own.
    if solid_regions == 0 || solid_regions == case.regions.len() {
        return advice;
    }
    let subdomain = &mesh.subdomain;
    let is_solid = |&cell: &usize| mesh.material(case, cell).is_solid();
    let solid_cells = || (0..subdomain.cell_count()).filter(is_solid).map(|cell| subdomain.nodes_of(cell));

    let mut is_on_solid = vec![0_u8; subdomain.node_count()];
    solid_cells().flatten().for_each(|&node| is_on_solid[node as usize] = 1);
    mesh.halo.max(&mut is_on_solid);
    for (index, mut nodes) in probes.in_vacuum() {
        let probe = &case.probes[index];
        let message = format!("the probe `{}` is in vacuum, where only its potential has a meaning", probe.name);
        // Within a cell of the solid, it was probably meant to be on it.
        if mesh.world().any(nodes.any(|node| is_on_solid[node as usize] == 1)) {
            let remedy = "its displacement reads 0; to read the solid's, put it on the surface or under it";
            advice.warnings.push(probe.place.warning(message, remedy));
        } else {
            advice.notes.push(format!("{message}; its displacement reads 0"));
        }
    }

    let bounds = |nodes: &[u32]| {
        widened(bounds_of(nodes.iter().map(|&node| subdomain.points[node as usize])), subdomain.tolerance())
    };
    for Sampling { name, shape, fields, place, .. } in &case.output.samplings {
        let is_mechanical = |field: &&Field| !matches!(field, Field::Potential | Field::ElectricField);
        let Some(field) = fields.iter().find(is_mechanical) else { continue };
        if !mesh.world().any(solid_cells().any(|nodes| crosses(shape, &bounds(nodes)))) {
            let kind = if matches!(shape, SamplingShape::Plane { .. }) { "plane" } else { "line" };
            advice.warnings.push(place.warning(
                format!("the {kind} `{name}` lies wholly in vacuum, so its {} is NaN", field.name()),
                "move it onto the solid, or give it `fields = [\"potential\"]`",
            ));
        }
    }
    advice
}

fn crosses(shape: &SamplingShape, bounds: &Extent) -> bool {
    match shape {
        SamplingShape::Plane { extent, .. } => meet(extent, bounds),
        SamplingShape::Line { from, to, .. } => {
            // The part of the line that lies within the bounds along every axis.
            let [first, last] = (0..3).fold([0.0_f64, 1.0], |[first, last], axis| {
                let [low, high] = bounds[axis].map(|end| (end - from[axis]) / (to[axis] - from[axis]));
                [first.max(low.min(high)), last.min(low.max(high))]
            });
            first <= last
        }
    }
}
