//! `[[plane]]` and `[[line]]`: fields on a regular grid of points, in one HDF5 file each.

mod amplitude;
mod dimensions;
mod extension;
mod lattice;
mod reader;
mod recorder;
mod schedule;
mod writer;

pub(crate) use extension::departures;
pub(crate) use reader::{Geometry, Samples, stored_times};
pub(crate) use recorder::Recorder;

use super::device::Device;
use crate::analysis::transient::Model;
use crate::case::{Case, Field, SamplingShape};
use crate::element::Locator;
use crate::error::Result;

/// The format of the files.
const VERSION: u32 = 1;

/// *Collective.* The case's planes and lines, and where it has no plane, those that suit the `device`.
pub(crate) fn recorders(case: &Case, model: &Model, device: &Device) -> Result<Vec<Recorder>> {
    let has_plane = case.output.samplings.iter().any(|sampling| matches!(sampling.shape, SamplingShape::Plane { .. }));
    let defaults = if has_plane { Vec::new() } else { lattice::default_planes(case, model.mesh(), device) };
    let locator = Locator::new(&model.mesh().subdomain);
    let mut recorders = Vec::new();
    for sampling in &defaults {
        // A plane that nobody asked for is no reason to refuse a case: it may lie in a gap between two bodies.
        recorders.extend(Recorder::new(case, model, &locator, sampling, recorders.len()).ok());
    }
    for sampling in &case.output.samplings {
        recorders.push(Recorder::new(case, model, &locator, sampling, recorders.len())?);
    }
    Ok(recorders)
}

/// The arrays of a field's complex amplitude. NetCDF has no complex type that all its readers know.
fn amplitude_arrays(field: Field) -> [String; 2] {
    ["real", "imag"].map(|part| format!("{}_amplitude_{part}", field.name()))
}
