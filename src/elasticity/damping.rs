//! Absorbers as sponges: `M (a + rate v) = -F`. Such a term only takes energy away, so it is stable in any crystal.

use crate::case::{Case, Drive, Selector, Signal};
use crate::error::Result;
use crate::material::Material;
use crate::mesh::Mesh;

/// The integral of the rate over the speed, through the layer: what a wave loses there and back, in nepers.
const ROUND_TRIP_LOSS: f64 = 5.8;

/// *Collective.* The damping rate at each node, in 1/s. It rises with the square of the depth into a layer.
pub(super) fn rates(case: &Case, mesh: &Mesh) -> Result<Vec<f64>> {
    let (subdomain, mut rates) = (&mesh.subdomain, vec![0.0; mesh.stride()]);
    if case.absorbers.is_empty() {
        return Ok(rates);
    }
    let mut speeds = vec![0.0_f64; mesh.stride()];
    for cell in 0..subdomain.cell_count() {
        let speed = shear_speed(&case.regions[subdomain.cell_regions[cell] as usize].material);
        subdomain.nodes_of(cell).iter().for_each(|&node| speeds[node as usize] = speeds[node as usize].max(speed));
    }
    mesh.halo.max(&mut speeds);
    for absorber in &case.absorbers {
        for face in &absorber.faces {
            for (node, point) in subdomain.points.iter().enumerate() {
                let distance = (point[face.axis] - subdomain.bounds[face.axis][face.end]).abs();
                let depth = (1.0 - (distance + subdomain.tolerance()) / absorber.thickness).max(0.0);
                rates[node] += 3.0 * ROUND_TRIP_LOSS * speeds[node] / absorber.thickness * depth * depth;
            }
        }
    }
    mesh.halo.max(&mut rates);

    for source in sources(case) {
        let is_clear = mesh.select(source)?.iter().zip(&rates).any(|(&selected, &rate)| selected && rate == 0.0);
        if !mesh.world().any(is_clear) {
            return Err(source.place.error("an absorber covers this source", "move it, or make the absorber thinner"));
        }
    }
    Ok(rates)
}

fn shear_speed(material: &Material) -> f64 {
    let stiffness = (3..6).map(|shear| material.c[shear][shear]).sum::<f64>() / 3.0;
    if material.is_solid() { (stiffness / material.density).sqrt() } else { 0.0 }
}

/// Whatever varies in time.
fn sources(case: &Case) -> impl Iterator<Item = &Selector> {
    let loads = case.displacements.iter().chain(&case.tractions).chain(&case.body_forces);
    let loads = loads.filter(|load| load.components.iter().flatten().any(Signal::varies_in_time));
    let electrodes = case.electrodes.iter().filter(|electrode| match &electrode.drive {
        Drive::Voltage(signal) => signal.varies_in_time(),
        Drive::Floating => false,
        Drive::Port { .. } => true,
    });
    let charges = case.surface_charges.iter().filter(|charge| charge.density.varies_in_time());
    loads.map(|load| &load.on).chain(electrodes.map(|electrode| &electrode.on)).chain(charges.map(|charge| &charge.on))
}
