//! Order 1 on a cell of any shape, at 2 x 2 x 2 Gauss points.

use super::batches::{Batch, WIDTH};
use super::geometry::GAUSS_POINT;
use super::laws::{Law, MappedMetric, Metric};
use crate::simd::{Doubles, Simd, unrolled};

/// The corner at which each of the four edges along each axis starts.
const EDGE_STARTS: [[usize; 4]; 3] = [[0, 2, 4, 6], [0, 1, 4, 5], [0, 1, 2, 3]];

#[inline(always)]
pub(super) fn apply<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    law: &impl Law<IN, OUT>,
    batch: Batch,
    inputs: [&[f64]; IN],
    outputs: &mut [&mut [f64]; OUT],
) {
    let zero = Doubles::splat(simd, 0.0);
    for lane in (0..WIDTH).step_by(Doubles::<S>::LANES) {
        // The slope along an axis does not vary along it, so two points share each value.
        let mut slopes = [[[zero; 4]; 3]; IN];
        for (slopes, input) in slopes.iter_mut().zip(inputs) {
            let corners = batch.read_corners(simd, lane, input);
            unrolled!(for axis in [0, 1, 2] {
                unrolled!(for edge in [0, 1, 2, 3] {
                    let start = EDGE_STARTS[axis][edge];
                    slopes[axis][edge] = corners[start | 1 << axis] - corners[start];
                });
                slopes[axis] = to_gauss_points(slopes[axis]);
            });
        }

        let mut sums = [[[zero; 4]; 3]; OUT];
        for (point, metric) in batch.geometry[..8 * MappedMetric::SIZE].chunks_exact(MappedMetric::SIZE).enumerate() {
            let edges = [point >> 1 & 3, point & 1 | point >> 1 & 2, point & 3];
            let mut here = [[zero; 3]; IN];
            for (here, [x, y, z]) in here.iter_mut().zip(&slopes) {
                *here = [x[edges[0]], y[edges[1]], z[edges[2]]];
            }
            let fluxes = MappedMetric::flux(
                simd,
                law,
                #[inline(always)]
                |index| Doubles::load(simd, &metric[index].0, lane),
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

/// From the corners of a square to its Gauss points. This is its own transpose.
#[inline(always)]
fn to_gauss_points<S: Simd>([a, b, c, d]: [Doubles<S>; 4]) -> [Doubles<S>; 4] {
    let ([a, b], [c, d]) = (along_line(a, b), along_line(c, d));
    let ([a, c], [b, d]) = (along_line(a, c), along_line(b, d));
    [a, b, c, d]
}

#[inline(always)]
fn along_line<S: Simd>(low: Doubles<S>, high: Doubles<S>) -> [Doubles<S>; 2] {
    let rise = high - low;
    [rise.scale_add(GAUSS_POINT, low), rise.scale_add(-GAUSS_POINT, high)]
}
