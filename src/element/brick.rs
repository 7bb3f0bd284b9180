//! The paper's brick: order 1 on a box, integrated exactly.
//!
//! A trilinear field is a sum of eight modes, 1, x, y, xy, z, xz, yz and xyz, numbered by the bits of their axes. The
//! modes are orthogonal on a box, so the law acts on each alone. A mode of the gradient has no part along its own
//! axes, and so this takes under half the work of the 2 x 2 x 2 Gauss points that it equals.

use super::batch::{Batch, WIDTH};
use super::laws::Law;
use crate::simd::{Doubles, Simd, unrolled};

/// The mean of each mode's square, over the 4 x 4 that the sums and differences bring in.
const MODE_WEIGHTS: [f64; 3] = [1.0 / 16.0, 1.0 / 48.0, 1.0 / 144.0];

#[inline(always)]
pub(super) fn apply<S: Simd, const IN: usize, const OUT: usize>(
    simd: S,
    law: &impl Law<IN, OUT>,
    batch: Batch,
    inputs: [&[f64]; IN],
    outputs: &mut [&mut [f64]; OUT],
) {
    for lane in (0..WIDTH).step_by(Doubles::<S>::LANES) {
        let metric = &batch.geometry[..4];
        let volume = Doubles::load(simd, &metric[3].0, lane);
        let mut inverse = [volume; 3];
        unrolled!(for axis in [0, 1, 2] {
            inverse[axis] = Doubles::load(simd, &metric[axis].0, lane);
        });
        let mut modes = [[volume; 8]; IN];
        unrolled!(for field in [0, 1, 2, 3] {
            if field < IN {
                modes[field] = to_modes(batch.read_corners(simd, lane, inputs[field]));
            }
        });

        // Adding to minus zero costs nothing, as the compiler knows that it changes no value.
        let mut results = [[Doubles::splat(simd, -0.0); 8]; OUT];
        unrolled!(for mode in [0, 1, 2, 3, 4, 5, 6] {
            let mut gradients = [[None; 3]; IN];
            unrolled!(for axis in [0, 1, 2] {
                if mode >> axis & 1 == 0 {
                    for field in 0..IN {
                        gradients[field][axis] = Some(modes[field][mode | 1 << axis] * inverse[axis]);
                    }
                }
            });
            // Hidden, the constants are read afresh for each mode. Otherwise they would be kept, and spilled.
            let fluxes = std::hint::black_box(law).flux(simd, &gradients);
            unrolled!(for axis in [0, 1, 2] {
                if mode >> axis & 1 == 0 {
                    let weight = volume * MODE_WEIGHTS[mode.count_ones() as usize] * inverse[axis];
                    for field in 0..OUT {
                        let result = &mut results[field][mode | 1 << axis];
                        *result = fluxes[field][axis].mul_add(weight, *result);
                    }
                }
            });
        });
        unrolled!(for field in [0, 1, 2] {
            if field < OUT {
                batch.add_to_corners(lane, from_modes(results[field]), outputs[field]);
            }
        });
    }
}

/// Sums and differences along each axis in turn.
#[inline(always)]
fn to_modes<S: Simd>(mut values: [Doubles<S>; 8]) -> [Doubles<S>; 8] {
    unrolled!(for step in [1, 2, 4] {
        unrolled!(for low in [0, 1, 2, 3, 4, 5, 6] {
            if low & step == 0 {
                (values[low], values[low | step]) =
                    (values[low | step] + values[low], values[low | step] - values[low]);
            }
        });
    });
    values
}

/// The transpose of [`to_modes`].
#[inline(always)]
fn from_modes<S: Simd>(mut values: [Doubles<S>; 8]) -> [Doubles<S>; 8] {
    unrolled!(for step in [4, 2, 1] {
        unrolled!(for low in [0, 1, 2, 3, 4, 5, 6] {
            if low & step == 0 {
                (values[low], values[low | step]) =
                    (values[low] - values[low | step], values[low] + values[low | step]);
            }
        });
    });
    values
}
