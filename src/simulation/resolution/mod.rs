//! Whether the mesh is fine enough for the waves that the case launches.

mod dispersion;
mod waves;

use std::f64::consts::{PI, TAU};
use std::fmt;

use crate::case::{Case, Extent, Network, Selector, SelectorPart, with_unit};
use crate::error::Result;
use crate::mesh::{Mesh, Subdomain};
use crate::parallel::World;

/// With fewer nodes than this in a wavelength, a wave does not travel at all.
const FEWEST_NODES: f64 = PI;

/// Phase errors, in cycles for each wavelength travelled: what draws a warning, and what the warning advises.
const WARNING_ERROR: f64 = 1e-2;
const ADVISED_ERROR: f64 = 1e-3;

const EMPTY: Extent = [[f64::INFINITY, f64::NEG_INFINITY]; 3];

/// The cell edge that is longest beside the wavelength in it.
///
/// Only cells within half a wavelength of the box around the sources, ports and probes count, so that a grid may grow
/// coarse with depth. A thin film does not count along its plane, where it takes its wavelength from what it lies on.
pub(crate) struct Resolution {
    pub frequency: f64,
    pub wavelength: f64,
    pub nodes_per_wavelength: f64,
    order: usize,
    axis: usize,
    material: String,
    /// The part of a cycle by which leapfrog runs ahead in each period. A network run undoes it.
    time_error: Option<f64>,
}

impl Resolution {
    /// *Collective.* `None` where nothing in the case tells a frequency. Refuses a band that is out of reach.
    pub fn of(case: &Case, mesh: &Mesh, time_step: f64) -> Result<Option<Self>> {
        let (world, subdomain) = (mesh.world(), &mesh.subdomain);
        let (frequency, sources) = sources(case, &subdomain.bounds, time_step);
        // Rounding may differ between machines, and all ranks must take the same way.
        let frequency = world.max(frequency);
        if frequency == 0.0 {
            return Ok(None);
        }
        let mut heart = EMPTY;
        case.probes.iter().for_each(|probe| enclose(&mut heart, probe.at));
        for source in sources {
            let selected = mesh.select(source)?.into_iter().zip(&subdomain.points);
            selected.filter(|(selected, _)| *selected).for_each(|(_, point)| enclose(&mut heart, *point));
        }
        let heart = over_ranks(world, vec![heart])[0];

        let wavelengths = wavelengths(world, case, subdomain, frequency);
        let mine = coarsest_edge(subdomain, &heart, &wavelengths);
        let [share, region, axis] = world.gather_one(mine).into_iter().fold(mine, larger);
        let (region, axis) = (region as usize, axis as usize);
        let half_turn = PI * frequency * time_step;
        let resolution = (share > 0.0).then(|| Self {
            frequency,
            wavelength: wavelengths[region][axis],
            nodes_per_wavelength: subdomain.order as f64 / share,
            order: subdomain.order,
            axis,
            material: case.regions[region].material_name.clone(),
            time_error: case.network.is_none().then(|| 1.0 - half_turn.min(PI / 2.0).sin() / half_turn),
        });
        case.network.iter().try_for_each(|network| require_band(network, resolution.as_ref(), time_step))?;
        Ok(resolution)
    }

    /// The part of a cycle by which the mesh delays the wave in each wavelength. `None` if it cannot carry the wave.
    pub fn phase_error(&self) -> Option<f64> {
        let nodes = self.nodes_per_wavelength;
        (nodes >= FEWEST_NODES).then(|| dispersion::phase_error(self.order, nodes))
    }

    pub fn warning(&self, case: &Case) -> Option<String> {
        let outcome = match self.phase_error() {
            Some(error) if error <= WARNING_ERROR && self.nodes_per_wavelength >= 4.0 => return None,
            Some(error) => {
                format!("expect a phase error of {} of a cycle for each wavelength travelled", percent(error))
            }
            None => "such a wave cannot travel on it, so expect a phase error of whole cycles".into(),
        };
        Some(case.mesh.place.warning(format!("the mesh is coarse, with {}: {outcome}", self.count()), self.advice()))
    }

    fn count(&self) -> String {
        format!(
            "{:.1} nodes per wavelength ({} along {} in {}, at {})",
            self.nodes_per_wavelength,
            with_unit(self.wavelength, "m"),
            ["x", "y", "z"][self.axis],
            self.material,
            with_unit(self.frequency, "Hz")
        )
    }

    fn advice(&self) -> String {
        let size = |order: usize| {
            let size = self.wavelength * order as f64 / dispersion::nodes_needed(order, ADVISED_ERROR);
            let digit = 10_f64.powf(size.log10().floor() - 1.0);
            with_unit((size / digit).floor() * digit, "m")
        };
        let other = if self.order < 4 { format!(", or of {} at order 4", size(4)) } else { String::new() };
        format!("for a phase error of {}, take cells of {}{other}", percent(ADVISED_ERROR), size(self.order))
    }
}

impl fmt::Display for Resolution {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.count())?;
        if let Some(error) = self.phase_error() {
            write!(formatter, "; phase error per wavelength {} from the mesh", percent(error))?;
            self.time_error.map_or(Ok(()), |error| write!(formatter, ", {} from the step", percent(error)))?;
        }
        Ok(())
    }
}

/// Refuses a band that the mesh or the time step cannot carry.
fn require_band(network: &Network, resolution: Option<&Resolution>, time_step: f64) -> Result<()> {
    if let Some(resolution) = resolution.filter(|resolution| resolution.phase_error().is_none()) {
        let message = format!("the mesh cannot resolve this band: it has only {}", resolution.count());
        return Err(network.band_place.error(message, format!("lower the band; or, {}", resolution.advice())));
    }
    // Leapfrog has no angular frequency above 2 / dt, and the pulse needs room beyond the band.
    let longest = 1.5 / (TAU * network.band[1]);
    if time_step > longest {
        let message = format!("a time step of {} cannot resolve this band", with_unit(time_step, "s"));
        return Err(network.band_place.error(message, format!("set `time.step` below {}", with_unit(longest, "s"))));
    }
    Ok(())
}

/// *Collective.* About how long the slowest wave takes from one corner of the mesh to the other.
pub(crate) fn transit_time(case: &Case, mesh: &Mesh) -> f64 {
    // At one hertz, a wavelength is a speed.
    let speeds = wavelengths(mesh.world(), case, &mesh.subdomain, 1.0);
    let along = |(axis, [low, high]): (usize, [f64; 2])| {
        speeds.iter().map(|speeds| (high - low) / speeds[axis]).fold(0.0, f64::max)
    };
    mesh.subdomain.bounds.into_iter().enumerate().map(along).fold(0.0, f64::hypot)
}

/// To two digits.
fn percent(part: f64) -> String {
    let decimals = (1.0 - (100.0 * part).log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{:.decimals$} %", 100.0 * part)
}

/// The highest frequency, or zero, and where waves start or are picked up.
fn sources<'a>(case: &'a Case, bounds: &Extent, time_step: f64) -> (f64, Vec<&'a Selector>) {
    if let Some(network) = &case.network {
        return (network.band[1], network.ports.iter().map(|&port| &case.electrodes[port].on).collect());
    }
    let varying = || case.signals().filter(|(_, signal)| signal.varies_in_time());
    let Some(end) = case.time.end.filter(|&end| end > 0.0) else { return (0.0, Vec::new()) };
    let frequencies = varying().filter_map(|(_, signal)| waves::highest_frequency(signal, bounds, time_step, end));
    (frequencies.fold(0.0, f64::max), varying().map(|(on, _)| on).collect())
}

/// *Collective.* The shortest wavelength along each axis in each region. It is infinite where none needs resolving.
fn wavelengths(world: &World, case: &Case, subdomain: &Subdomain, frequency: f64) -> Vec<[f64; 3]> {
    let mut regions = vec![EMPTY; case.regions.len()];
    for (cell, &region) in subdomain.cell_regions.iter().enumerate() {
        corners(subdomain, cell).into_iter().for_each(|corner| enclose(&mut regions[region as usize], corner));
    }
    let (regions, groups) = (over_ranks(world, regions), over_ranks(world, group_extents(case, subdomain)));
    let varies = |&axis: &usize| waves::varies_along(case, axis, &subdomain.bounds, &regions, &groups);
    let axes: Vec<usize> = (0..3).filter(varies).collect();
    let moving = waves::moving_components(case, &axes);

    let mut all = vec![[f64::INFINITY; 3]; regions.len()];
    let mut in_bulk = all.clone();
    for (index, (region, extent)) in case.regions.iter().zip(&regions).enumerate() {
        for &axis in &axes {
            all[index][axis] = waves::slowest_speed(&region.material, axis, moving) / frequency;
        }
        let is_thin = |axis: usize| extent[axis][1] - extent[axis][0] < all[index][axis] / 2.0;
        for &axis in axes.iter().filter(|&&axis| !axes.iter().any(|&other| other != axis && is_thin(other))) {
            in_bulk[index][axis] = all[index][axis];
        }
    }
    for axis in (0..3).filter(|&axis| in_bulk.iter().any(|region| region[axis].is_finite())) {
        all.iter_mut().zip(&in_bulk).for_each(|(region, in_bulk)| region[axis] = in_bulk[axis]);
    }
    all
}

/// The box around this rank's nodes of each physical group that the case names.
fn group_extents(case: &Case, subdomain: &Subdomain) -> Vec<Extent> {
    let selectors = case.signals().map(|(on, _)| on).chain(case.electrodes.iter().map(|electrode| &electrode.on));
    let extent = |part: &SelectorPart| {
        let SelectorPart::Group(name) = part else { return None };
        let mut extent = EMPTY;
        let nodes = subdomain.groups.get(name).into_iter().flatten();
        nodes.for_each(|&node| enclose(&mut extent, subdomain.points[node as usize]));
        Some(extent)
    };
    selectors.flat_map(|selector| &selector.parts).filter_map(extent).collect()
}

/// The length of this rank's coarsest edge in wavelengths, its region, and the axis that it is nearest to.
fn coarsest_edge(subdomain: &Subdomain, heart: &Extent, wavelengths: &[[f64; 3]]) -> [f64; 3] {
    let mut coarsest = [0.0; 3];
    for (cell, &region) in subdomain.cell_regions.iter().enumerate() {
        let (corners, wavelengths) = (corners(subdomain, cell), wavelengths[region as usize]);
        let reach = wavelengths.into_iter().fold(f64::INFINITY, f64::min) / 2.0;
        let is_near = |axis: usize| {
            corners.iter().any(|corner| corner[axis] > heart[axis][0] - reach)
                && corners.iter().any(|corner| corner[axis] < heart[axis][1] + reach)
        };
        if reach.is_finite() && (0..3).all(is_near) {
            for end in [1, 2, 4] {
                let edge: [f64; 3] =
                    std::array::from_fn(|axis| (corners[end][axis] - corners[0][axis]) / wavelengths[axis]);
                let axis = (0..3).max_by(|&a, &b| edge[a].abs().total_cmp(&edge[b].abs())).unwrap_or_default();
                let length = edge[0].hypot(edge[1]).hypot(edge[2]);
                coarsest = larger(coarsest, [length, region.into(), axis as f64]);
            }
        }
    }
    coarsest
}

fn larger(left: [f64; 3], right: [f64; 3]) -> [f64; 3] {
    if right > left { right } else { left }
}

fn corners(subdomain: &Subdomain, cell: usize) -> [[f64; 3]; 8] {
    let (nodes, order) = (subdomain.nodes_of(cell), subdomain.order);
    std::array::from_fn(|corner| {
        let index = (0..3).rev().fold(0, |index, axis| index * (order + 1) + order * (corner >> axis & 1));
        subdomain.points[nodes[index] as usize]
    })
}

fn enclose(extent: &mut Extent, point: [f64; 3]) {
    for ([low, high], x) in extent.iter_mut().zip(point) {
        (*low, *high) = (low.min(x), high.max(x));
    }
}

/// *Collective.* Each box, grown to hold those of all ranks.
fn over_ranks(world: &World, mut extents: Vec<Extent>) -> Vec<Extent> {
    let flip_lows = |extents: &mut [Extent]| extents.as_flattened_mut().iter_mut().for_each(|[low, _]| *low = -*low);
    flip_lows(&mut extents);
    world.max_each(extents.as_flattened_mut().as_flattened_mut());
    flip_lows(&mut extents);
    extents
}
