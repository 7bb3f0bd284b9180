//! Quadrature, and the map from the unit cube to a cell.

use crate::mesh::{Lobatto, Shape, Subdomain};
use crate::simd::padded;

/// The first of the two Gauss points on `[0, 1]`: `(1 - 1 / sqrt(3)) / 2`.
pub(super) const GAUSS_POINT: f64 = 0.211_324_865_405_187_1;

/// Gauss points at order 1, and the nodes themselves above it. Either way there are as many points as nodes.
pub(super) struct Quadrature {
    weights: Vec<f64>,
    /// For each point, the polynomials that do not vanish there, with their values.
    values: Vec<Vec<(usize, f64)>>,
    /// For each point, every polynomial with its slope.
    slopes: Vec<Vec<(usize, f64)>>,
    /// For each point of the cell and each axis, the nodes whose basis function has a slope there, with that slope.
    pub slopes_at: Vec<[Vec<(usize, f64)>; 3]>,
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

impl Quadrature {
    pub fn new(order: usize) -> Self {
        let rule = Lobatto::new(order);
        let points = if order == 1 { vec![GAUSS_POINT, 1.0 - GAUSS_POINT] } else { rule.points.clone() };
        let table = |entry: fn(&Lobatto, usize, f64) -> f64| {
            let row = |&x: &f64| (0..=order).map(|node| (node, entry(&rule, node, x))).filter(|e| e.1 != 0.0).collect();
            points.iter().map(row).collect()
        };
        let values = table(Lobatto::value);
        let slopes = table(Lobatto::slope);
        let line = Self { values, slopes, weights: rule.weights.clone(), slopes_at: Vec::new() };
        let terms = |point: usize, axis: usize| {
            let mut terms = Vec::new();
            line.basis(line.index(point), Some(axis), |node, slope| terms.push((node, slope)));
            terms
        };
        let slopes_at = (0..(order + 1).pow(3)).map(|point| [0, 1, 2].map(|axis| terms(point, axis))).collect();
        Self { slopes_at, ..line }
    }

    /// The position of a node or point along each axis of the cell.
    pub fn index(&self, point: usize) -> [usize; 3] {
        let count = self.weights.len();
        [point % count, point / count % count, point / (count * count)]
    }

    /// Visits the nodes whose basis function is not zero at a point; or, given an axis, whose slope along it is not.
    #[inline]
    pub fn basis(&self, point: [usize; 3], slope_along: Option<usize>, mut visit: impl FnMut(usize, f64)) {
        let table = |axis: usize| if slope_along == Some(axis) { &self.slopes } else { &self.values };
        let [x, y, z] = [0, 1, 2].map(|axis| &table(axis)[point[axis]]);
        let count = self.weights.len();
        for &(k, c) in z {
            for &(j, b) in y {
                x.iter().for_each(|&(i, a)| visit(i + count * (j + count * k), a * b * c));
            }
        }
    }

    /// The map at each point of a cell.
    pub fn mapping(&self, subdomain: &Subdomain, cell: usize) -> impl Iterator<Item = Mapping> {
        let size = match &subdomain.shape {
            Shape::Grid(grid) => Some(grid.cell_size(subdomain.cell_ids[cell])),
            Shape::Mapped => None,
        };
        let nodes = subdomain.nodes_of(cell);
        (0..nodes.len()).map(move |number| {
            let point = self.index(number);
            let tangent = |axis: usize| {
                let mut tangent = Tangent::new(subdomain, nodes[0]);
                self.slopes_at[number][axis].iter().for_each(|&(node, slope)| tangent.add(nodes[node], slope));
                tangent.sum
            };
            let tangents = match size {
                Some([x, y, z]) => [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]],
                None => [tangent(0), tangent(1), tangent(2)],
            };
            Mapping::new(tangents, point.iter().map(|&index| self.weights[index]).product())
        })
    }

    /// Adds the integral over a face of each node's basis function. `nodes` is the face's square of nodes.
    pub fn add_face_integrals(&self, subdomain: &Subdomain, nodes: &[u32], integrals: &mut [f64]) {
        let count = self.weights.len();
        let terms = |along: &'_ [(usize, f64)], across: &'_ [(usize, f64)]| -> Vec<(u32, f64)> {
            across.iter().flat_map(|&(j, b)| along.iter().map(move |&(i, a)| (nodes[i + count * j], a * b))).collect()
        };
        for (i, j) in (0..count * count).map(|point| (point % count, point / count)) {
            let [along, across] = [terms(&self.slopes[i], &self.values[j]), terms(&self.values[i], &self.slopes[j])]
                .map(|terms| {
                    let mut tangent = Tangent::new(subdomain, nodes[0]);
                    terms.into_iter().for_each(|(node, slope)| tangent.add(node, slope));
                    tangent.sum
                });
            let normal = cross(along, across);
            let area = self.weights[i] * self.weights[j] * dot(normal, normal).sqrt();
            for (node, value) in terms(&self.values[i], &self.values[j]) {
                integrals[node as usize] += value * area;
            }
        }
    }
}

/// A sum of slopes times positions, measured from a node of the cell so that a far origin costs no digits.
pub(super) struct Tangent<'a> {
    points: &'a [[f64; 3]],
    origin: [f64; 3],
    pub sum: [f64; 3],
}

impl<'a> Tangent<'a> {
    pub fn new(subdomain: &'a Subdomain, origin: u32) -> Self {
        Self { points: &subdomain.points, origin: subdomain.points[origin as usize], sum: [0.0; 3] }
    }

    #[inline]
    pub fn add(&mut self, node: u32, slope: f64) {
        let [x, y, z] = self.points[node as usize];
        let [x0, y0, z0] = self.origin;
        let [a, b, c] = self.sum;
        self.sum = [a + slope * (x - x0), b + slope * (y - y0), c + slope * (z - z0)];
    }
}

/// This rank's part of the integral of each node's basis function, times a `density` for each cell.
/// With the mass density it is the lumped mass.
pub(crate) fn nodal_integrals(subdomain: &Subdomain, density: impl Fn(usize) -> f64) -> Vec<f64> {
    let quadrature = Quadrature::new(subdomain.order);
    let share = |node: usize| quadrature.index(node).iter().map(|&index| quadrature.weights[index]).product();
    let box_shares: Vec<f64> = (0..subdomain.nodes_per_cell()).map(share).collect();
    let mut integrals = vec![0.0; padded(subdomain.node_count())];
    for (cell, density) in (0..subdomain.cell_count()).map(|cell| (cell, density(cell))).filter(|cell| cell.1 != 0.0) {
        let nodes = subdomain.nodes_of(cell);
        if let Shape::Grid(grid) = &subdomain.shape {
            let total = density * grid.cell_size(subdomain.cell_ids[cell]).iter().product::<f64>();
            nodes.iter().zip(&box_shares).for_each(|(&node, share)| integrals[node as usize] += share * total);
            continue;
        }
        for (point, mapping) in quadrature.mapping(subdomain, cell).enumerate() {
            quadrature.basis(quadrature.index(point), None, |node, value| {
                integrals[nodes[node] as usize] += density * value * mapping.volume;
            });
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
