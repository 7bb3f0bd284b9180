//! Any [`Field`] at a point of a cell, from the displacement and the potential at its nodes.

use std::ops::Range;

use nalgebra::{Matrix3, SMatrix, Vector3};

use crate::analysis::transient::Simulation;
use crate::case::Field;
use crate::element::components;
use crate::material::VOIGT;
use crate::mesh::Lobatto;
use crate::problem::Problem;

/// A cell has at most this many nodes along an axis.
const MOST_NODES: usize = 9;

/// A cell's polynomials along one of its axes, at one coordinate.
pub(super) struct AxisBasis {
    values: [f64; MOST_NODES],
    slopes: [f64; MOST_NODES],
    /// The polynomials that are not zero: on a node, only its own.
    support: Range<usize>,
}

impl AxisBasis {
    pub fn at(rule: &Lobatto, coordinate: f64) -> Self {
        let count = rule.points.len();
        let on_node = rule.points.iter().position(|point| (point - coordinate).abs() < 1e-11);
        let x = on_node.map_or(coordinate, |node| rule.points[node]);
        Self {
            values: std::array::from_fn(|node| if node < count { rule.value(node, x) } else { 0.0 }),
            slopes: std::array::from_fn(|node| if node < count { rule.slope(node, x) } else { 0.0 }),
            support: on_node.map_or(0..count, |node| node..node + 1),
        }
    }
}

/// Where regions meet, a field jumps. It is then taken from the cell that ranks highest: a piezoelectric before any
/// other solid, a solid before vacuum, and the later region before the earlier. A solid that holds only a periodic
/// image of the point comes after those that hold the point itself. None ranks as low as 0.
pub(super) fn precedence(problem: &Problem, cell: usize, is_image: bool) -> u32 {
    let material = problem.mesh.material(&problem.case, cell);
    let class =
        if material.is_solid() { 1 + u32::from(material.is_piezoelectric()) + 2 * u32::from(!is_image) } else { 0 };
    class << 29 | (problem.mesh.subdomain.cell_regions[cell] + 1)
}

/// A displacement and a potential, at this rank's nodes.
pub(crate) struct Fields<'a> {
    pub problem: &'a Problem,
    pub displacement: [&'a [f64]; 3],
    pub potential: &'a [f64],
}

impl<'a> Fields<'a> {
    pub fn of(simulation: &'a Simulation) -> Self {
        let displacement = components(simulation.elasticity.displacement());
        Self { problem: simulation.problem(), displacement, potential: simulation.poisson.potential() }
    }

    /// The components of a `field`, and zeros after them. Vacuum has no displacement, strain or stress: they are NaN.
    pub(super) fn at(&self, field: Field, cell: usize, bases: [&AxisBasis; 3]) -> [f64; 6] {
        let material = self.problem.mesh.material(&self.problem.case, cell);
        let mut result = [0.0; 6];
        match field {
            Field::Potential => {
                visit(self.problem, cell, bases, None, |node, weight| result[0] += weight * self.potential[node])
            }
            Field::ElectricField => result[..3].copy_from_slice((-self.gradients(cell, bases).1).as_slice()),
            _ if !material.is_solid() => result = [f64::NAN; 6],
            Field::Displacement => visit(self.problem, cell, bases, None, |node, weight| {
                result.iter_mut().zip(self.displacement).for_each(|(sum, values)| *sum += weight * values[node]);
            }),
            Field::Strain => result = self.gradients(cell, bases).0,
            Field::Stress => {
                // stress = c S + e^T grad(phi), where the potential exerts a force
                let (strain, slope) = self.gradients(cell, bases);
                let slope = if self.problem.is_coupled() { slope } else { Vector3::zeros() };
                result = std::array::from_fn(|row| {
                    let elastic: f64 = material.c[row].iter().zip(strain).map(|(c, strain)| c * strain).sum();
                    elastic + (0..3).map(|axis| material.e[axis][row] * slope[axis]).sum::<f64>()
                });
            }
        }
        result
    }

    /// The strain, and the gradient of the potential.
    fn gradients(&self, cell: usize, bases: [&AxisBasis; 3]) -> ([f64; 6], Vector3<f64>) {
        let subdomain = &self.problem.mesh.subdomain;
        // Measured from the first node, so that neither a bias nor a far origin costs digits.
        let at = |node: usize| {
            let [x, y, z] = subdomain.points[node];
            let [u, v, w] = self.displacement.map(|values| values[node]);
            SMatrix::<f64, 7, 1>::from([x, y, z, u, v, w, self.potential[node]])
        };
        let origin = at(subdomain.nodes_of(cell)[0] as usize);
        let mut slopes = SMatrix::<f64, 7, 3>::zeros();
        for (axis, mut column) in slopes.column_iter_mut().enumerate() {
            visit(self.problem, cell, bases, Some(axis), |node, weight| column += weight * (at(node) - origin));
        }
        let inverse = slopes.fixed_rows::<3>(0).into_owned().try_inverse().unwrap_or_else(Matrix3::zeros);
        let gradient = slopes.fixed_rows::<4>(3) * inverse;
        let strain = VOIGT.map(|[i, j]| if i == j { gradient[(i, i)] } else { gradient[(i, j)] + gradient[(j, i)] });
        (strain, gradient.row(3).transpose())
    }

    /// *Collective.* A field at this rank's nodes, as one list for each component: the mean over the cells around a
    /// node, among those of the region that takes precedence there. What vacuum does not have is zero.
    pub fn at_nodes(&self, field: Field) -> Vec<Vec<f64>> {
        let mesh = &self.problem.mesh;
        let subdomain = &mesh.subdomain;
        let precedences: Vec<u32> =
            (0..subdomain.cell_count()).map(|cell| precedence(self.problem, cell, false)).collect();
        let mut highest = vec![0; mesh.stride()];
        for (cell, &precedence) in precedences.iter().enumerate() {
            for &node in subdomain.nodes_of(cell) {
                highest[node as usize] = precedence.max(highest[node as usize]);
            }
        }
        mesh.halo.max(&mut highest);

        let rule = Lobatto::new(subdomain.order);
        let count = subdomain.order + 1;
        let bases: Vec<AxisBasis> = rule.points.iter().map(|&point| AxisBasis::at(&rule, point)).collect();
        let mut sums = vec![vec![0.0; mesh.stride()]; field.components()];
        let mut cells = vec![0.0; mesh.stride()];
        for (cell, &precedence) in precedences.iter().enumerate() {
            let nodes = subdomain.nodes_of(cell).iter().map(|&node| node as usize).enumerate();
            for (index, node) in nodes.filter(|&(_, node)| highest[node] == precedence) {
                let place = [index % count, index / count % count, index / (count * count)];
                let values = self.at(field, cell, place.map(|at| &bases[at]));
                sums.iter_mut().zip(values).for_each(|(sums, value)| sums[node] += value);
                cells[node] += 1.0;
            }
        }
        mesh.halo.sum(&mut cells);
        for sums in &mut sums {
            mesh.halo.sum(sums);
            sums.truncate(subdomain.node_count());
            sums.iter_mut().zip(&cells).for_each(|(sum, cells)| *sum = if sum.is_nan() { 0.0 } else { *sum / cells });
        }
        sums
    }
}

/// Visits the nodes with their basis functions; or, given one of the cell's axes, with their slopes along it.
#[inline]
pub(super) fn visit(
    problem: &Problem,
    cell: usize,
    bases: [&AxisBasis; 3],
    slope_along: Option<usize>,
    mut add: impl FnMut(usize, f64),
) {
    let nodes = problem.mesh.subdomain.nodes_of(cell);
    let count = problem.mesh.subdomain.order + 1;
    let factor = |axis: usize| match bases[axis] {
        AxisBasis { slopes, .. } if slope_along == Some(axis) => (slopes, 0..count),
        AxisBasis { values, support, .. } => (values, support.clone()),
    };
    let (x, columns) = factor(0);
    let (y, rows) = factor(1);
    let (z, layers) = factor(2);
    for k in layers {
        for j in rows.clone() {
            columns.clone().for_each(|i| add(nodes[i + count * (j + count * k)] as usize, x[i] * y[j] * z[k]));
        }
    }
}
