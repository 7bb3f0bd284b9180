//! `device.json`: the shapes of a device, so that a report needs neither the mesh nor the files that the case names.

mod faces;
mod survey;

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::folder::{DEVICE, cannot_write, unreadable};
use super::{Recorder, ownership, write_whole};
use crate::analysis::transient::Simulation;
use crate::case::Extent;
use crate::error::Result;
use crate::spatial::axes_across;

const VERSION: u32 = 1;

/// A closed polygon.
pub(crate) type Outline = Vec<[f64; 2]>;

#[derive(Serialize, Deserialize)]
pub(crate) struct Device {
    version: u32,
    pub title: String,
    pub bounds: Extent,
    /// The height at which surface waves run.
    pub surface: f64,
    /// The normal of the upright plane that shows most: y, unless the mesh has more cells along y than along x.
    pub side: usize,
    /// Whether the mesh is one cell wide along that normal, so that a view from above adds nothing.
    pub is_slice: bool,
    /// Whether the state at t = 0 is the bias on which the wave rides.
    pub starts_in_equilibrium: bool,
    /// In a network's run, the number and the name of the port that has the source.
    pub driven_port: Option<(usize, String)>,
    /// The regions come first. Where parts overlap, the later lies on top.
    pub parts: Vec<Part>,
    pub probes: Vec<(String, [f64; 3])>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Part {
    pub name: String,
    pub role: Role,
    /// A region's material, or what an electrode is wired to.
    pub detail: String,
    pub extent: Extent,
    /// As seen along x, y and z, in the axes of [`axes_across`].
    pub outlines: [Vec<Outline>; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    Vacuum,
    Solid,
    Absorber,
    Electrode,
    Load,
}

/// The area of a box as seen along `normal`.
pub(crate) fn area(extent: &Extent, normal: usize) -> f64 {
    axes_across(normal).iter().map(|&axis| extent[axis][1] - extent[axis][0]).product()
}

/// The shapes do not change, so they are written at the start and nothing is recorded.
impl Recorder for Device {
    fn name(&self) -> &str {
        "device"
    }

    fn open(&mut self, folder: &Path, simulation: &Simulation, _resumed: Option<&[f64]>) -> Result<()> {
        let case = &simulation.problem().case;
        let mut ports = (1..).zip(case.network.iter().flat_map(|network| &network.ports));
        let driven = simulation.transient.driven_port.as_ref().map(|(electrode, _)| electrode);
        let port = ports.find(|&(_, electrode)| Some(electrode) == driven);
        self.driven_port = port.map(|(number, &electrode)| (number, case.electrodes[electrode].name.clone()));
        let path = folder.join(DEVICE);
        simulation.world().on_root(|| {
            ownership::confirm(folder)?;
            write_whole(&path, serde_json::to_vec(self).map_err(|error| cannot_write(&path, error))?)
        })
    }
}

impl Device {
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(DEVICE);
        let text = std::fs::read(&path).map_err(|error| unreadable(&path, error))?;
        let device: Self = serde_json::from_slice(&text).map_err(|error| unreadable(&path, error))?;
        match device.version {
            VERSION => Ok(device),
            other => Err(unreadable(&path, format!("it has format version {other}, and this program reads {VERSION}"))),
        }
    }

    /// The bounding box of the largest solid.
    pub fn substrate(&self) -> Extent {
        let volume = |extent: &Extent| area(extent, 2) * (extent[2][1] - extent[2][0]);
        let solids = self.parts.iter().filter(|part| part.role == Role::Solid).map(|part| part.extent);
        solids.max_by(|a, b| volume(a).total_cmp(&volume(b))).unwrap_or(self.bounds)
    }
}
