//! The probes, the electrodes and the energy at each level.

use std::rc::Rc;

use super::fields::Fields;
use super::sampler::Sampler;
use crate::analysis::transient::{Reading, Simulation};
use crate::case::{Case, Field};
use crate::element::Locator;
use crate::error::Result;
use crate::mesh::Mesh;
use crate::problem::Problem;

/// Columns of numbers with their names, as in a CSV file of results.
#[derive(Clone, Debug)]
pub struct Table {
    pub(crate) names: Vec<String>,
    pub(crate) columns: Vec<Vec<f64>>,
}

impl Table {
    /// The names of the columns, in order.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The column of this name, if there is one.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        Some(&self.columns[self.names.iter().position(|known| known == name)?])
    }
}

/// One run in time. Each table has a row for each level, and the column `t` first.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Series {
    /// `NAME.ux`, `NAME.uy`, `NAME.uz` and `NAME.phi` of each probe.
    pub probes: Table,
    /// `NAME.voltage` and `NAME.charge` of each electrode.
    pub electrodes: Table,
    /// `kinetic`, `strain`, `electric` and `total`.
    pub energy: Table,
}

impl Series {
    /// With no rows.
    pub(crate) fn new(case: &Case) -> Self {
        let table = |names: Vec<String>| Table {
            columns: vec![Vec::new(); 1 + names.len()],
            names: [vec!["t".into()], names].concat(),
        };
        let of = |name: &str, part: &str| format!("{name}.{part}");
        let probes = case.probes.iter().flat_map(|probe| ["ux", "uy", "uz", "phi"].map(|part| of(&probe.name, part)));
        let electrodes = case.electrodes.iter().flat_map(|each| ["voltage", "charge"].map(|part| of(&each.name, part)));
        let energy = table(["kinetic", "strain", "electric", "total"].map(String::from).into());
        Self { probes: table(probes.collect()), electrodes: table(electrodes.collect()), energy }
    }

    pub(crate) fn tables(&mut self) -> [&mut Table; 3] {
        [&mut self.probes, &mut self.electrodes, &mut self.energy]
    }
}

/// *Collective.* Refuses a probe outside the mesh.
pub(crate) fn locate_probes(problem: &Problem) -> Result<Sampler> {
    let Problem { case, mesh, .. } = problem;
    // A solid may touch only one of two periodic faces.
    let points = case.probes.iter().map(|probe| (probe.at, periodic_images(mesh, probe.at)));
    let probes = Sampler::locate_with_images(problem, &Locator::new(&mesh.subdomain), points);
    let Some(probe) = probes.outside().first().map(|&index| &case.probes[index]) else { return Ok(probes) };
    let message = format!("the probe `{}` is outside the mesh", probe.name);
    Err(probe.place.error(message, mesh.describe_bounds(&probe.at.map(|x| [x, x]))))
}

/// There are none unless the point lies on a periodic face.
fn periodic_images(mesh: &Mesh, point: [f64; 3]) -> Vec<[f64; 3]> {
    let mut images = Vec::new();
    for axis in (0..3).filter(|&axis| mesh.periodic[axis]) {
        let ends = mesh.subdomain.bounds[axis];
        if let Some(end) = ends.iter().position(|end| (point[axis] - end).abs() <= mesh.subdomain.tolerance()) {
            for mut image in images.clone().into_iter().chain([point]) {
                image[axis] = ends[1 - end];
                images.push(image);
            }
        }
    }
    images
}

/// Each rank keeps the values of its own probes until they are taken, so that a step sends no message for them.
pub(crate) struct SeriesSampler {
    probes: Rc<Sampler>,
    /// For each probe here, its four values at one level after another.
    at_probes: Vec<Vec<[f64; 4]>>,
    levels: usize,
    /// On the first rank, all but the probes' values.
    series: Series,
    /// The time of the last level, until its reading is known.
    unread: Option<f64>,
}

impl SeriesSampler {
    pub fn new(case: &Case, probes: Rc<Sampler>) -> Self {
        Self {
            at_probes: vec![Vec::new(); probes.points_here()],
            probes,
            levels: 0,
            series: Series::new(case),
            unread: None,
        }
    }

    /// It must see a level before anyone asks for that level's reading.
    pub fn record(&mut self, simulation: &Simulation) {
        let fields = Fields::of(simulation);
        let [displacements, potentials] =
            [Field::Displacement, Field::Potential].map(|field| self.probes.each_value_here(&fields, field));
        for (values, ([ux, uy, uz, ..], [phi, ..])) in self.at_probes.iter_mut().zip(displacements.zip(potentials)) {
            // Vacuum has no displacement, and a probe there reads zero.
            values.push([ux, uy, uz, phi].map(|value| if value.is_nan() { 0.0 } else { value }));
        }
        self.levels += 1;
        if let Some(time) = self.unread.replace(simulation.time()) {
            self.push_reading(simulation, time, &simulation.latest_reading());
        }
    }

    fn push_reading(&mut self, simulation: &Simulation, time: f64, reading: &Reading) {
        if simulation.world().is_root() {
            let rows = [&[], reading.electrodes.as_flattened(), &reading.energies];
            for (table, row) in self.series.tables().into_iter().zip(rows) {
                let values = [time].into_iter().chain(row.iter().copied());
                table.columns.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            }
        }
    }

    /// *Collective.* The levels since the last call, less one that is not finite. Only the first rank gets their values.
    pub fn take(&mut self, simulation: &Simulation) -> Series {
        let mut levels = std::mem::take(&mut self.levels);
        if let Some(time) = self.unread.take() {
            match simulation.reading() {
                Ok(reading) => self.push_reading(simulation, time, &reading),
                Err(_) => levels -= 1,
            }
        }
        let here: Vec<[f64; 4]> = self.at_probes.iter_mut().flat_map(|values| values.drain(..).take(levels)).collect();
        let mut series = std::mem::replace(&mut self.series, Series::new(&simulation.problem().case));
        if levels > 0 {
            let all = self.probes.assemble(4 * levels, here.as_flattened());
            for (columns, values) in series.probes.columns[1..].chunks_mut(4).zip(all.chunks(4 * levels)) {
                values.iter().enumerate().for_each(|(index, &value)| columns[index % 4].push(value));
            }
        }
        series
    }
}
