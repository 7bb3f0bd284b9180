//! Signs that a mesh was drawn in another unit than the case says.

use super::Fault;
use super::reader::GmshFile;
use crate::case::{Case, Drive, Extent};
use crate::material::Material;
use crate::spatial::{bounds_of, longest_side, meet};

const UNITS: [(&str, f64); 5] = [("m", 1.0), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9), ("cm", 1e-2)];

/// Metres. Nothing smaller is a continuum, and nothing larger is a device.
const PLAUSIBLE_SIZE: std::ops::RangeInclusive<f64> = 1e-9..=1e6;

/// A mesh that holds this many wavelengths for each of its cells in a row is not merely too coarse.
const MOST_WAVELENGTHS_IN_A_CELL: f64 = 100.0;

/// Roughly that of the fastest wave; zero in vacuum.
pub(super) fn wave_speed(material: &Material) -> f64 {
    let stiffness = (0..3).map(|axis| material.c[axis][axis]).fold(0.0, f64::max);
    if material.is_solid() { (stiffness / material.density).sqrt() } else { 0.0 }
}

/// Refuses a size that cannot be meant, and returns a warning for one that is only unlikely.
pub(super) fn check(case: &Case, file: &GmshFile, unit: f64) -> Result<Option<String>, Fault> {
    let point = |&node: &u32| file.points[node as usize];
    let bounds = bounds_of(file.solids().flat_map(|solid| file.nodes_of(solid)).map(point));
    let size = longest_side(&bounds);
    let spans = format!("the mesh is {size:.3e} m across");
    let fault = |reason: String, advice: &str| Fault::new(format!("{spans}, {reason}; is its `unit` right?"), advice);
    let advice = "set [mesh] unit to that of the file's coordinates, such as unit = \"um\"; the default is metres";
    if !PLAUSIBLE_SIZE.contains(&size) {
        return Err(fault(format!("which is too {}", if size < 1.0 { "small" } else { "large" }), advice));
    }

    let probes = case.probes.iter().map(|probe| probe.at.map(|x| [x, x]));
    let targets: Vec<Extent> = probes.chain(case.selector_boxes().map(|(_, extent)| *extent)).collect();
    let reaches_all = |scale: f64| {
        let scaled = bounds.map(|[low, high]| [(low - 1e-6 * size) * scale, (high + 1e-6 * size) * scale]);
        targets.iter().all(|target| meet(&scaled, target))
    };
    let distance = |target: &Extent| target.iter().map(|[low, high]| low.max(-high)).fold(0.0, f64::max);
    let reach = bounds.as_flattened().iter().fold(0.0, |reach: f64, x| reach.max(x.abs()));
    let farthest = targets.iter().map(distance).fold(0.0, f64::max);
    // One stray probe says nothing about the unit: the others must not fit as they are.
    let is_far_off =
        |target: &Extent| distance(target) == 0.0 || !(1e-2 * reach..=2.0 * reach).contains(&distance(target));
    let better = UNITS.iter().filter(|(_, other)| reaches_all(other / unit) && farthest > 1e-2 * reach * other / unit);
    if let Some((name, _)) = better.take(1).find(|_| !reaches_all(1.0) && targets.iter().all(is_far_off)) {
        let advice = format!("with unit = \"{name}\" they would all lie in the mesh");
        return Err(fault("and the case's probes or boxes lie far outside it".into(), &advice));
    }

    let speed = case.regions.iter().map(|region| wave_speed(&region.material)).fold(0.0, f64::max);
    let wavelength = speed / highest_frequency(case);
    let cell_size = |solid| longest_side(&bounds_of(file.corners_of(solid).iter().map(point)));
    let smallest = file.solids().map(cell_size).fold(f64::INFINITY, f64::min);
    if speed > 0.0 && smallest > MOST_WAVELENGTHS_IN_A_CELL * wavelength {
        let reason = format!("and even its smallest cell is {:.1e} wavelengths long", smallest / wavelength);
        return Err(fault(reason, advice));
    }
    Ok((unit == 1.0 && size >= 1.0).then(|| format!("{spans}; if the file is not in metres, set [mesh] unit")))
}

/// Of all that drives the case; zero if none is known.
fn highest_frequency(case: &Case) -> f64 {
    let loads = case.displacements.iter().chain(&case.tractions).chain(&case.body_forces);
    let voltages = case.electrodes.iter().filter_map(|electrode| match &electrode.drive {
        Drive::Voltage(signal) => Some(signal),
        _ => None,
    });
    let signals = loads.flat_map(|load| load.components.iter().flatten()).chain(voltages);
    let signals = signals.chain(case.surface_charges.iter().map(|charge| &charge.density));
    let band = case.network.iter().map(|network| network.band[1]);
    signals.filter_map(|signal| signal.highest_frequency()).chain(band).fold(0.0, f64::max)
}
