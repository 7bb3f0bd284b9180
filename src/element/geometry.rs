//! The basis at a point, quadrature, and the map from the unit cube to a cell.

use crate::mesh::{Lobatto, Subdomain};
use crate::simd::padded;

/// The first of the two Gauss points on `[0, 1]`: `(1 - 1 / sqrt(3)) / 2`.
pub(super) const GAUSS_POINT: f64 = 0.211_324_865_405_187_1;

/// The basis functions at one point, each after its node in the cell.
pub(super) struct Basis {
    pub values: Vec<(usize, f64)>,
    /// Along the cell's own axes.
    pub slopes: Vec<(usize, [f64; 3])>,
}

impl Basis {
    /// From the [`Lobatto::values_and_slopes`] along each axis.
    pub fn new([x, y, z]: [&[[f64; 2]]; 3]) -> Self {
        let count = x.len() * y.len() * z.len();
        let mut basis = Self { values: Vec::with_capacity(count), slopes: Vec::with_capacity(count) };
        for (line, ([b, db], [c, dc])) in z.iter().flat_map(|c| y.iter().map(move |b| (b, c))).enumerate() {
            for (node, [a, da]) in (line * x.len()..).zip(x) {
                basis.values.push((node, a * b * c));
                basis.slopes.push((node, [da * b * c, a * db * c, a * b * dc]));
            }
        }
        basis
    }

    /// Leaves out the functions that vanish, as most do at a node.
    pub fn sparse(mut self) -> Self {
        self.values.retain(|&(_, value)| value != 0.0);
        self.slopes.retain(|&(_, slopes)| slopes != [0.0; 3]);
        self.values.shrink_to_fit();
        self.slopes.shrink_to_fit();
        self
    }

    /// The slope of the position along each axis. It is measured from a node, so that a far origin costs no digits.
    #[inline]
    pub fn tangents(&self, subdomain: &Subdomain, nodes: &[u32]) -> [[f64; 3]; 3] {
        let [x0, y0, z0] = subdomain.points[nodes[0] as usize];
        let mut tangents = [[0.0; 3]; 3];
        for &(node, slopes) in &self.slopes {
            let [x, y, z] = subdomain.points[nodes[node] as usize];
            for ([a, b, c], slope) in tangents.iter_mut().zip(slopes) {
                (*a, *b, *c) = (*a + slope * (x - x0), *b + slope * (y - y0), *c + slope * (z - z0));
            }
        }
        tangents
    }
}

/// The map at one point.
#[derive(Clone, Copy)]
pub(super) struct Mapping {
    /// Each row is the gradient of one of the cell's own coordinates.
    pub inverse: [[f64; 3]; 3],
    /// The determinant, times the point's weight where it has one.
    pub volume: f64,
}

impl Mapping {
    /// `tangents` holds the slope of the position along each of the cell's own coordinates.
    #[inline]
    pub fn new([a, b, c]: [[f64; 3]; 3], weight: f64) -> Self {
        let mut inverse = [cross(b, c), cross(c, a), cross(a, b)];
        let determinant = dot(a, inverse[0]);
        for entry in inverse.as_flattened_mut() {
            *entry /= determinant;
        }
        Self { inverse, volume: weight * determinant }
    }

    /// From slopes along the cell's own coordinates to a gradient in space.
    #[inline]
    pub fn gradient(&self, slopes: [f64; 3]) -> [f64; 3] {
        let [a, b, c] = self.inverse;
        [dot(slopes, [a[0], b[0], c[0]]), dot(slopes, [a[1], b[1], c[1]]), dot(slopes, [a[2], b[2], c[2]])]
    }
}

/// Gauss points at order 1, and the nodes themselves above it. Either way there are as many points as nodes.
pub(super) struct Quadrature {
    weights: Vec<f64>,
    pub bases: Vec<Basis>,
}

impl Quadrature {
    pub fn on_cell(order: usize) -> Self {
        Self::new(order, 3)
    }

    fn new(order: usize, dimensions: usize) -> Self {
        let rule = Lobatto::new(order);
        let points = if order == 1 { &[GAUSS_POINT, 1.0 - GAUSS_POINT][..] } else { &rule.points };
        let tables: Vec<Vec<_>> = points.iter().map(|&x| rule.values_and_slopes(x).collect()).collect();
        let table = |point: usize, axis: usize| match axis < dimensions {
            true => &tables[point / points.len().pow(axis as u32) % points.len()][..],
            false => &[[1.0, 0.0]],
        };
        let weights = rule.product_weights(dimensions);
        let bases =
            (0..weights.len()).map(|point| Basis::new([0, 1, 2].map(|axis| table(point, axis))).sparse()).collect();
        Self { weights, bases }
    }

    /// The map at each point of a cell.
    pub fn mapping(&self, subdomain: &Subdomain, cell: usize) -> impl Iterator<Item = Mapping> {
        let of_box = subdomain.box_size(cell).map(|[x, y, z]| [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]]);
        let nodes = subdomain.nodes_of(cell);
        let tangents = self.bases.iter().map(move |basis| of_box.unwrap_or_else(|| basis.tangents(subdomain, nodes)));
        tangents.zip(&self.weights).map(|(tangents, &weight)| Mapping::new(tangents, weight))
    }
}

/// The integral of each node's basis function over some faces. Each face is given by its square of nodes.
pub(super) fn face_integrals(subdomain: &Subdomain, faces: &[Vec<u32>]) -> Vec<f64> {
    let quadrature = Quadrature::new(subdomain.order, 2);
    let mut integrals = vec![0.0; subdomain.node_count()];
    for nodes in faces {
        for (basis, weight) in quadrature.bases.iter().zip(&quadrature.weights) {
            let [along, across, _] = basis.tangents(subdomain, nodes);
            let normal = cross(along, across);
            let area = weight * dot(normal, normal).sqrt();
            basis.values.iter().for_each(|&(node, value)| integrals[nodes[node] as usize] += value * area);
        }
    }
    integrals
}

/// This rank's part of the integral of each node's basis function, times a `density` for each cell.
/// With the mass density it is the lumped mass.
pub(crate) fn nodal_integrals(subdomain: &Subdomain, density: impl Fn(usize) -> f64) -> Vec<f64> {
    let quadrature = Quadrature::on_cell(subdomain.order);
    let mut integrals = vec![0.0; padded(subdomain.node_count())];
    for (cell, density) in (0..subdomain.cell_count()).map(|cell| (cell, density(cell))).filter(|cell| cell.1 != 0.0) {
        let nodes = subdomain.nodes_of(cell);
        if let Some(size) = subdomain.box_size(cell) {
            let total = density * size.iter().product::<f64>();
            nodes.iter().zip(&quadrature.weights).for_each(|(&node, share)| integrals[node as usize] += share * total);
            continue;
        }
        for (basis, mapping) in quadrature.bases.iter().zip(quadrature.mapping(subdomain, cell)) {
            for &(node, value) in &basis.values {
                integrals[nodes[node] as usize] += density * value * mapping.volume;
            }
        }
    }
    integrals
}

#[inline]
pub(super) fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline]
fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
