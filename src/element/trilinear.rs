//! Order 1 on a cell of any shape, at 2 x 2 x 2 Gauss points.
//!
//! The map is worked out anew from the corners each time, which is quicker than fetching it for every point.

use super::batches::{Batch, Cells, Lanes, WIDTH};
use super::geometry::GAUSS_POINT;
use super::laws::{Law, MappedMetric, Metric};
use crate::mesh::Subdomain;
use crate::simd::{Doubles, Simd, unrolled};

/// The corner at which each of the four edges along each axis starts.
const EDGE_STARTS: [[usize; 4]; 3] = [[0, 2, 4, 6], [0, 1, 4, 5], [0, 1, 2, 3]];

/// The x of each corner but the first, measured from the first; then y and z; then each point's weight.
const STORED: usize = 3 * 7 + 1;

/// From one corner of a cell to another.
pub(super) fn edge(subdomain: &Subdomain, corners: &[u32], ends: [usize; 2]) -> [f64; 3] {
    let [from, to] = ends.map(|corner| subdomain.points[corners[corner] as usize]);
    [0, 1, 2].map(|axis| to[axis] - from[axis])
}

/// Spare lanes repeat a cell, with no weight.
pub(super) fn geometry<'a>(subdomain: &Subdomain, cells: impl Cells<'a>) -> [Lanes; STORED] {
    let mut stored = [Lanes::default(); STORED];
    stored[STORED - 1].0[..cells.clone().count()].fill(1.0 / 8.0);
    for (lane, corners) in cells.cycle().take(WIDTH).enumerate() {
        for corner in 1..8 {
            let offset = edge(subdomain, corners, [0, corner]);
            (0..3).for_each(|axis| stored[7 * axis + corner - 1].0[lane] = offset[axis]);
        }
    }
    stored
}

#[inline(always)]
pub(super) fn apply<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    law: &impl Law<IN, OUT>,
    batch: Batch,
    inputs: [&[f64]; IN],
    outputs: &mut [&mut [f64]; OUT],
) {
    let (zero, stored) = (Doubles::splat(simd, 0.0), &batch.geometry[..STORED]);
    for lane in (0..WIDTH).step_by(Doubles::<S>::LANES) {
        let (mut slopes, mut tangents) = ([[[zero; 4]; 3]; IN], [[[zero; 4]; 3]; 3]);
        for (slopes, input) in slopes.iter_mut().zip(inputs) {
            *slopes = to_slopes(batch.read_corners(simd, lane, input));
        }
        for (tangents, stored) in tangents.iter_mut().zip(stored.chunks_exact(7)) {
            let mut corners = [zero; 8];
            unrolled!(for corner in [1, 2, 3, 4, 5, 6, 7] {
                corners[corner] = Doubles::load(simd, &stored[corner - 1].0, lane);
            });
            *tangents = to_slopes(corners);
        }

        let (weight, mut sums) = (Doubles::load(simd, &stored[STORED - 1].0, lane), [[[zero; 4]; 3]; OUT]);
        for point in 0..8 {
            let edges = [point >> 1 & 3, point & 1 | point >> 1 & 2, point & 3];
            let (mut here, mut metric) = ([[zero; 3]; IN], [zero; MappedMetric::SIZE]);
            for (here, [x, y, z]) in here.iter_mut().zip(&slopes) {
                *here = [x[edges[0]], y[edges[1]], z[edges[2]]];
            }
            // The cofactors are the inverse times the determinant. They act twice, so the volume divides by it.
            unrolled!(for row in [0, 1, 2] {
                let (b, c) = ((row + 1) % 3, (row + 2) % 3);
                unrolled!(for axis in [0, 1, 2] {
                    let (y, z) = (&tangents[(axis + 1) % 3], &tangents[(axis + 2) % 3]);
                    metric[3 * row + axis] = y[b][edges[b]] * z[c][edges[c]] - z[b][edges[b]] * y[c][edges[c]];
                });
            });
            let [x, y, z] = [tangents[0][0][edges[0]], tangents[1][0][edges[0]], tangents[2][0][edges[0]]];
            metric[9] = weight / x.mul_add(metric[0], y.mul_add(metric[1], z * metric[2]));
            let fluxes = MappedMetric::flux(
                simd,
                law,
                #[inline(always)]
                |index| metric[index],
                &here,
            );
            for (sums, flux) in sums.iter_mut().zip(&fluxes) {
                unrolled!(for axis in [0, 1, 2] {
                    sums[axis][edges[axis]] = sums[axis][edges[axis]] + flux[axis];
                });
            }
        }

        for (sums, output) in sums.iter().zip(outputs.iter_mut()) {
            let mut corners = [zero; 8];
            unrolled!(for axis in [0, 1, 2] {
                let along_edges = to_gauss_points(sums[axis]);
                unrolled!(for edge in [0, 1, 2, 3] {
                    let start = EDGE_STARTS[axis][edge];
                    corners[start] = corners[start] - along_edges[edge];
                    corners[start | 1 << axis] = corners[start | 1 << axis] + along_edges[edge];
                });
            });
            batch.add_to_corners(lane, corners, output);
        }
    }
}

/// The slope along an axis does not vary along it, so two points share each value.
#[inline(always)]
fn to_slopes<S: Simd>(corners: [Doubles<S>; 8]) -> [[Doubles<S>; 4]; 3] {
    let mut slopes = [[corners[0]; 4]; 3];
    unrolled!(for axis in [0, 1, 2] {
        unrolled!(for edge in [0, 1, 2, 3] {
            let start = EDGE_STARTS[axis][edge];
            slopes[axis][edge] = corners[start | 1 << axis] - corners[start];
        });
        slopes[axis] = to_gauss_points(slopes[axis]);
    });
    slopes
}

/// From the corners of a square to its Gauss points. This is its own transpose.
#[inline(always)]
pub(super) fn to_gauss_points<S: Simd>([a, b, c, d]: [Doubles<S>; 4]) -> [Doubles<S>; 4] {
    let ([a, b], [c, d]) = (along_line(a, b), along_line(c, d));
    let ([a, c], [b, d]) = (along_line(a, c), along_line(b, d));
    [a, b, c, d]
}

#[inline(always)]
pub(super) fn along_line<S: Simd>(low: Doubles<S>, high: Doubles<S>) -> [Doubles<S>; 2] {
    let rise = high - low;
    [rise.scale_add(GAUSS_POINT, low), rise.scale_add(-GAUSS_POINT, high)]
}
