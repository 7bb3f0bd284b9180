//! `[[plane]]` and `[[line]]`: fields on a regular grid of points, in one HDF5 file each.

mod default_planes;
mod dimensions;
mod extension;
mod reader;
mod recorder;
mod writer;

use default_planes::default_planes;
pub(crate) use extension::departures;
pub(crate) use reader::{Coordinates, Samples, stored_times};
use recorder::SampleRecorder;

use super::Recorder;
use super::device::Device;
use crate::analysis::transient::Transient;
use crate::case::{Field, SamplingShape};
use crate::element::Locator;
use crate::error::Result;
use crate::problem::Problem;

/// The format of the files.
const VERSION: u32 = 1;

/// *Collective.* The case's planes and lines, and where it has no plane, those that suit the `device`.
pub(crate) fn recorders(transient: &Transient, device: &Device) -> Result<Vec<Box<dyn Recorder>>> {
    let Problem { case, mesh, .. } = &*transient.problem;
    let has_plane = case.output.samplings.iter().any(|sampling| matches!(sampling.shape, SamplingShape::Plane { .. }));
    let defaults = if has_plane { Vec::new() } else { default_planes(case, mesh, device) };
    let locator = Locator::new(&mesh.subdomain);
    let mut recorders: Vec<Box<dyn Recorder>> = Vec::new();
    for (index, sampling) in defaults.iter().chain(&case.output.samplings).enumerate() {
        match SampleRecorder::new(transient, &locator, sampling, recorders.len()) {
            // A plane that nobody asked for is no reason to refuse a case: it may lie in a gap between two bodies.
            Err(_) if index < defaults.len() => {}
            recorder => recorders.push(Box::new(recorder?)),
        }
    }
    Ok(recorders)
}

/// The arrays of a field's complex amplitude. NetCDF has no complex type that all its readers know.
fn amplitude_arrays(field: Field) -> [String; 2] {
    ["real", "imag"].map(|part| format!("{}_amplitude_{part}", field.name()))
}
