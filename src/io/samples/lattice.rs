//! The points of a plane or a line, and the planes for a case that names none.

use crate::case::{Case, Extent, Field, Place, Sampling, SamplingShape, with_unit};
use crate::error::Result;
use crate::io::device::{AXIS_NAMES, Device, axes_across};
use crate::mesh::Mesh;

/// Evenly spaced points, at least two along each axis.
#[derive(Clone, Debug)]
pub(super) enum Lattice {
    Plane { normal: usize, extent: Extent, counts: [usize; 2] },
    Line { from: [f64; 3], to: [f64; 3], count: usize },
}

/// Point `index` of `count`, with the ends exact.
pub(super) fn between([low, high]: [f64; 2], index: usize, count: usize) -> f64 {
    if index + 1 == count { high } else { low + (high - low) * index as f64 / (count - 1) as f64 }
}

impl Lattice {
    /// Where the case gives no `points`, there are enough to show all that the mesh resolves, up to a limit.
    pub fn new(sampling: &Sampling, mesh: &Mesh) -> Result<Self> {
        let bounds = mesh.subdomain.bounds;
        let spacing = node_spacing(mesh);
        let lattice = match sampling.shape {
            SamplingShape::Plane { normal, extent, points } => {
                let end =
                    |axis: usize, end: usize| if extent[axis][end].is_finite() { extent } else { bounds }[axis][end];
                let extent = [0, 1, 2].map(|axis| [end(axis, 0), end(axis, 1)]);
                let count = |axis: usize| {
                    let spacings = (extent[axis][1] - extent[axis][0]) / spacing[axis];
                    intervals(spacings * least_refinement(mesh), 1000) + 1
                };
                Self::Plane { normal, extent, counts: points.unwrap_or(axes_across(normal).map(count)) }
            }
            SamplingShape::Line { from, to, points } => {
                let spacings = (0..3).map(|axis| (to[axis] - from[axis]).abs() / spacing[axis]).fold(0.0, f64::max);
                Self::Line { from, to, count: points.unwrap_or(intervals(2.0 * spacings, 10_000) + 1) }
            }
        };
        lattice.check(&sampling.place, mesh).map(|()| lattice)
    }

    fn check(&self, place: &Place, mesh: &Mesh) -> Result<()> {
        let extent = match *self {
            Self::Plane { extent, .. } => extent,
            Self::Line { from, to, .. } => [0, 1, 2].map(|axis| [from[axis], to[axis]]),
        };
        let kind = self.kind();
        let slack = mesh.subdomain.tolerance();
        for (axis, [low, high]) in mesh.subdomain.bounds.into_iter().enumerate() {
            if extent[axis].iter().any(|end| !(low - slack..=high + slack).contains(end)) {
                let label = format!(
                    "the mesh spans {} = {} to {}",
                    AXIS_NAMES[axis],
                    with_unit(low, "m"),
                    with_unit(high, "m")
                );
                return Err(place.error(format!("this {kind} reaches outside the mesh"), label));
            }
        }
        Ok(())
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Plane { .. } => "plane",
            Self::Line { .. } => "line",
        }
    }

    pub fn point_count(&self) -> usize {
        match self {
            Self::Plane { counts, .. } => counts[0] * counts[1],
            Self::Line { count, .. } => *count,
        }
    }

    /// With a plane's first axis fastest.
    pub fn points(&self) -> impl ExactSizeIterator<Item = [f64; 3]> {
        (0..self.point_count()).map(|index| match *self {
            Self::Plane { normal, extent, counts } => {
                let [first, second] = axes_across(normal);
                let mut point = [extent[normal][0]; 3];
                point[first] = between(extent[first], index % counts[0], counts[0]);
                point[second] = between(extent[second], index / counts[0], counts[1]);
                point
            }
            Self::Line { from, to, count } => [0, 1, 2].map(|axis| between([from[axis], to[axis]], index, count)),
        })
    }
}

fn intervals(wanted: f64, most: usize) -> usize {
    (wanted.round() as usize).clamp(1, most)
}

/// The typical distance between nodes along each axis.
fn node_spacing(mesh: &Mesh) -> [f64; 3] {
    let cell = match &mesh.subdomain.grid {
        Some(grid) => grid.widths.clone().map(|mut widths| {
            widths.sort_by(f64::total_cmp);
            widths[(widths.len() - 1) / 2]
        }),
        // The volume is a sum over the ranks, whose rounding must not decide a count of points.
        None => [f64::from((mesh.volume / mesh.cells as f64).cbrt() as f32); 3],
    };
    cell.map(|width| width / mesh.subdomain.order as f64)
}

/// Points per node. A high order resolves a wave with so few nodes that straight lines between them would not.
fn least_refinement(mesh: &Mesh) -> f64 {
    if mesh.subdomain.order == 1 { 1.0 } else { 2.0 }
}

/// *Collective.* The surface, a level through the first probe if that is buried, and a section along the device.
pub(super) fn default_planes(case: &Case, mesh: &Mesh, device: &Device) -> Vec<Sampling> {
    const ENOUGH_POINTS: f64 = 20_000.0;
    const MOST_ALONG_AN_AXIS: usize = 800;
    let bounds = device.bounds;
    let spacing = node_spacing(mesh);
    let spacings = [0, 1, 2].map(|axis| (bounds[axis][1] - bounds[axis][0]) / spacing[axis]);
    let plane = |name: &str, normal: usize, position: f64, fields: &[Field]| {
        // A small mesh gets more points than it has nodes, since they then cost next to nothing.
        let nodes: f64 = axes_across(normal).iter().map(|&axis| spacings[axis] + 1.0).product();
        let refinement = (4000.0 / nodes).sqrt().floor().clamp(least_refinement(mesh), 4.0);
        let refinement = refinement.min((ENOUGH_POINTS / nodes).sqrt());
        let mut counts = axes_across(normal).map(|axis| intervals(spacings[axis] * refinement, MOST_ALONG_AN_AXIS) + 1);
        let mut extent = bounds;
        extent[normal] = [position; 2];
        let [bottom, top] = bounds[2];
        let rows = (counts[1] - 1) as f64;
        let rows_below = (rows * (device.surface - bottom) / (top - bottom)).round();
        if normal != 2 && rows_below >= 1.0 {
            // One row lies in the surface, where the wave is strongest.
            let step = (device.surface - bottom) / rows_below;
            let rows_above = ((top - device.surface) / step + 1e-6).floor().max(0.0);
            extent[2][1] = top.min(device.surface + rows_above * step);
            counts[1] = (rows_below + rows_above) as usize + 1;
        }
        Sampling {
            name: name.into(),
            shape: SamplingShape::Plane { normal, extent, points: Some(counts) },
            fields: fields.to_vec(),
            interval: None,
            frequency: None,
            settle: None,
            place: case.mesh.place.clone(),
        }
    };
    let both = [Field::Potential, Field::Displacement];

    let [near, far] = mesh.world().broadcast(0, vec![device.substrate()[device.side]])[0];

    let mut planes = Vec::from_iter((!device.is_slice).then(|| plane("surface", 2, device.surface, &both)));
    let buried =
        case.probes.first().map(|probe| probe.at[2]).filter(|&z| z < device.surface - mesh.subdomain.tolerance());
    planes.extend(buried.map(|z| plane("buried", 2, z, &[Field::Potential])));
    planes.push(plane("section", device.side, (near + far) / 2.0, &both));
    planes
}
