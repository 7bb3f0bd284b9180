//! Any [`Field`] at a point of a cell, from the displacement and the potential at its nodes.

use std::ops::Range;

use nalgebra::{Matrix3, SMatrix, Vector3};

use super::Simulation;
use crate::case::{Case, Coupling, Field};
use crate::material::VOIGT;
use crate::mesh::{Lobatto, Subdomain};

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

/// Where regions meet, a field jumps. It is then taken from the one that ranks highest: a piezoelectric before any
/// other solid, a solid before vacuum, and the later region before the earlier. None ranks as low as 0.
pub(super) fn precedences(case: &Case) -> Vec<u32> {
    let classes = case.regions.iter().map(|region| &region.material);
    let classes = classes.map(|material| u32::from(material.is_solid()) + u32::from(material.is_piezoelectric()));
    classes.zip(1..).map(|(class, number)| class << 30 | number).collect()
}

/// The fields of one time level.
pub(super) struct Fields<'a> {
    case: &'a Case,
    subdomain: &'a Subdomain,
    displacement: [&'a [f64]; 3],
    potential: &'a [f64],
}

impl<'a> Fields<'a> {
    pub fn of(simulation: &'a Simulation) -> Self {
        let case = simulation.case();
        let subdomain = &simulation.mesh().subdomain;
        Self { case, subdomain, displacement: simulation.displacement(), potential: simulation.potential() }
    }

    /// The components of a `field`, and zeros after them. Vacuum has no displacement, strain or stress: they are NaN.
    pub fn at(&self, field: Field, cell: usize, bases: [&AxisBasis; 3]) -> [f64; 6] {
        let material = &self.case.regions[self.subdomain.cell_regions[cell] as usize].material;
        let mut result = [0.0; 6];
        match field {
            Field::Potential => {
                self.visit(cell, bases, None, |node, weight| result[0] += weight * self.potential[node])
            }
            Field::ElectricField => result[..3].copy_from_slice((-self.gradients(cell, bases).1).as_slice()),
            _ if !material.is_solid() => result = [f64::NAN; 6],
            Field::Displacement => self.visit(cell, bases, None, |node, weight| {
                result.iter_mut().zip(self.displacement).for_each(|(sum, values)| *sum += weight * values[node]);
            }),
            Field::Strain => result = self.gradients(cell, bases).0,
            Field::Stress => {
                // stress = c S + e^T grad(phi), where the potential exerts a force
                let (strain, slope) = self.gradients(cell, bases);
                let slope = if self.case.coupling == Coupling::Full { slope } else { Vector3::zeros() };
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
        // Measured from the first node, so that neither a bias nor a far origin costs digits.
        let at = |node: usize| {
            let [x, y, z] = self.subdomain.points[node];
            let [u, v, w] = self.displacement.map(|values| values[node]);
            SMatrix::<f64, 7, 1>::from([x, y, z, u, v, w, self.potential[node]])
        };
        let origin = at(self.subdomain.nodes_of(cell)[0] as usize);
        let mut slopes = SMatrix::<f64, 7, 3>::zeros();
        for (axis, mut column) in slopes.column_iter_mut().enumerate() {
            self.visit(cell, bases, Some(axis), |node, weight| column += weight * (at(node) - origin));
        }
        let inverse = slopes.fixed_rows::<3>(0).into_owned().try_inverse().unwrap_or_else(Matrix3::zeros);
        let gradient = slopes.fixed_rows::<4>(3) * inverse;
        let strain = VOIGT.map(|[i, j]| if i == j { gradient[(i, i)] } else { gradient[(i, j)] + gradient[(j, i)] });
        (strain, gradient.row(3).transpose())
    }

    /// Visits the nodes with their basis functions; or, given one of the cell's axes, with their slopes along it.
    #[inline]
    pub fn visit(
        &self,
        cell: usize,
        bases: [&AxisBasis; 3],
        slope_along: Option<usize>,
        mut add: impl FnMut(usize, f64),
    ) {
        let nodes = self.subdomain.nodes_of(cell);
        let count = self.subdomain.order + 1;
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
}

impl Simulation {
    /// *Collective.* A field at this rank's nodes, as one list for each component: the mean over the cells around a
    /// node, among those of the region that takes precedence there. What vacuum does not have is zero.
    pub(crate) fn nodal(&self, field: Field) -> Vec<Vec<f64>> {
        let mesh = self.mesh();
        let fields = Fields::of(self);
        let subdomain = &mesh.subdomain;
        let precedences = precedences(self.case());
        let precedence = |cell: usize| precedences[subdomain.cell_regions[cell] as usize];
        let mut highest = vec![0; mesh.stride()];
        for cell in 0..subdomain.cell_count() {
            for &node in subdomain.nodes_of(cell) {
                highest[node as usize] = precedence(cell).max(highest[node as usize]);
            }
        }
        mesh.halo.max(&mut highest);

        let rule = Lobatto::new(subdomain.order);
        let count = subdomain.order + 1;
        let bases: Vec<AxisBasis> = rule.points.iter().map(|&point| AxisBasis::at(&rule, point)).collect();
        let mut sums = vec![vec![0.0; mesh.stride()]; field.components()];
        let mut cells = vec![0.0; mesh.stride()];
        for cell in 0..subdomain.cell_count() {
            let nodes = subdomain.nodes_of(cell).iter().map(|&node| node as usize).enumerate();
            for (index, node) in nodes.filter(|&(_, node)| highest[node] == precedence(cell)) {
                let place = [index % count, index / count % count, index / (count * count)];
                let values = fields.at(field, cell, place.map(|at| &bases[at]));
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
