//! Absorbers as sponges: `M (a + rate v) = -F`. Such a term only takes energy away, so it is stable in any crystal.
//!
//! A rate of `2 c / d`, at a distance `d` from the face, swallows a wave of speed `c` and any frequency without an
//! echo. What does return comes from where that rate begins, so it is eased in from zero.

use crate::case::{Absorber, Case, Drive, OuterFace, Selector};
use crate::element::nodal_integrals;
use crate::error::Result;
use crate::material::Material;
use crate::mesh::Mesh;

/// The rate is `STRENGTH (c / thickness) s^ONSET / (POLE - s)`, with `s` from 0 to 1 through the layer.
/// These give the least echo of a short burst from a layer of two wavelengths.
const STRENGTH: f64 = 5.0;
const ONSET: f64 = 1.5;
const POLE: f64 = 1.1;

/// *Collective.* The damping rate at each node, in 1/s. It does not change along a layer.
pub(super) fn rates(case: &Case, mesh: &Mesh) -> Result<Vec<f64>> {
    if case.absorbers.is_empty() {
        return Ok(Vec::new());
    }
    let mut rates = vec![0.0; mesh.stride()];
    for absorber in &case.absorbers {
        let mut holds_solid = false;
        for &face in &absorber.faces {
            let depths = depths(mesh, absorber, face);
            let Some(speed) = mean_speed(case, mesh, face.axis, &depths) else { continue };
            for (rate, depth) in rates.iter_mut().zip(depths) {
                *rate += STRENGTH * speed / absorber.thickness * depth.powf(ONSET) / (POLE - depth);
            }
            holds_solid = true;
        }
        if !holds_solid {
            return Err(absorber.place.error("this absorber holds no solid", "it absorbs nothing in vacuum"));
        }
    }
    mesh.halo.max(&mut rates);
    sources(case).try_for_each(|source| require_clear(case, mesh, source, &rates))?;
    Ok(rates)
}

/// How far each node lies into a layer: 0 up to its inner side, and 1 on the face.
fn depths(mesh: &Mesh, absorber: &Absorber, face: OuterFace) -> Vec<f64> {
    let outside = mesh.subdomain.bounds[face.axis][face.end];
    let tolerance = mesh.subdomain.tolerance();
    let depth = |point: &[f64; 3]| 1.0 - ((point[face.axis] - outside).abs() + tolerance) / absorber.thickness;
    mesh.subdomain.points.iter().map(|point| depth(point).max(0.0)).collect()
}

/// *Collective.* The speed of waves along an axis, between the slowest and the fastest, over the solid in a layer.
fn mean_speed(case: &Case, mesh: &Mesh, axis: usize, depths: &[f64]) -> Option<f64> {
    let speed = |material: &Material| {
        let [slowest, _, fastest] = material.bulk_waves_along(axis);
        (slowest.speed * fastest.speed).sqrt()
    };
    let materials = case.regions.iter().map(|region| &region.material);
    let terms: Vec<_> = materials.map(|each| if each.is_solid() { [speed(each), 1.0] } else { [0.0; 2] }).collect();
    let [speeds, volume] = [0, 1].map(|term| {
        let weights = nodal_integrals(&mesh.subdomain, |cell| terms[mesh.subdomain.cell_regions[cell] as usize][term]);
        mesh.world().sum(weights.iter().zip(depths).map(|(weight, depth)| weight * depth).sum::<f64>())
    });
    (volume > 0.0).then(|| speeds / volume)
}

/// *Collective.* A source may run out through an absorber to the face, as an endless line would. It may not end in one.
fn require_clear(case: &Case, mesh: &Mesh, source: &Selector, rates: &[f64]) -> Result<()> {
    let selected = mesh.select(source)?;
    let refuse = |how: &str| {
        Err(source.place.error(format!("an absorber covers {how}this source"), "move it, or make the absorber thinner"))
    };
    if !mesh.world().any(selected.iter().zip(rates).any(|(&selected, &rate)| selected && rate == 0.0)) {
        return refuse("");
    }
    for absorber in &case.absorbers {
        for &face in &absorber.faces {
            let within = depths(mesh, absorber, face).into_iter().zip(&selected).filter(|(_, selected)| **selected);
            let deepest = mesh.world().max(within.map(|(depth, _)| depth).fold(0.0, f64::max));
            if deepest > 0.0 && (1.0 - deepest) * absorber.thickness > 2.0 * mesh.subdomain.tolerance() {
                return refuse("a part of ");
            }
        }
    }
    Ok(())
}

/// Whatever varies in time.
fn sources(case: &Case) -> impl Iterator<Item = &Selector> {
    let ports = case.electrodes.iter().filter(|electrode| matches!(electrode.drive, Drive::Port { .. }));
    let varying = case.signals().filter(|(_, signal)| signal.varies_in_time());
    varying.map(|(on, _)| on).chain(ports.map(|port| &port.on))
}
