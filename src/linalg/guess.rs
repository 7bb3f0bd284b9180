//! A first guess for a run of solves with one matrix: the best mix, in the energy norm, of the earlier changes.
//!
//! The basis is orthonormal in that norm, so the mix takes one inner product for each vector. What CG had to add to a
//! guess becomes the next vector, and replaces the direction that recent changes have used least.

use nalgebra::{SMatrix, SVector};

use super::Space;
use crate::parallel::{DeferredSums, World};
use crate::simd::{Simd, Singles, unrolled, vectorised};

const SIZE: usize = 16;

/// What each solve leaves of the weight of the changes before it.
const FADING: f64 = 0.3;

/// The entries of each vector that lie together.
const SEGMENT: usize = 64;

/// Blocks summed in single precision before their sum joins the total.
const BLOCKS_PER_SUM: usize = 16;

type Coordinates = SVector<f64, SIZE>;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Segment([f32; SEGMENT]);

#[derive(Default)]
pub(crate) struct Guess {
    /// For each segment of entries, its part of each vector. Unused vectors are zero.
    basis: Vec<[Segment; SIZE]>,
    used: usize,
    /// The size of the matrix, which single precision must not see.
    scale: f64,
    /// The last guess, in the basis.
    last: Coordinates,
    /// The sum of each change times itself, in the basis, with older changes fading.
    usage: SMatrix<f64, SIZE, SIZE>,
    /// What CG added to the last guess and took from its residual, in units of `correction_size`.
    correction: Vec<f32>,
    image: Vec<f32>,
    correction_size: f64,
    residual: Vec<f32>,
}

/// One pass over the basis: `new = correction * stretch - B overlap`, `B -= (B mirror) mirror^T`, `B[slot] = new`.
struct Renewal {
    slot: usize,
    stretch: f32,
    overlap: [f32; SIZE],
    mirror: [f32; SIZE],
}

impl Guess {
    pub fn new(scale: f64, length: usize) -> Self {
        let basis = vec![[Segment([0.0; SEGMENT]); SIZE]; length.div_ceil(SEGMENT)];
        let [correction, image, residual] = [(); 3].map(|()| vec![0.0; length.next_multiple_of(SEGMENT)]);
        Self { basis, scale, correction, image, residual, ..Self::default() }
    }

    /// *Collective.* Adds the guess to the solution, given this rank's parts of the residual, which it leaves to the
    /// caller. `size` is the norm of a typical residual, the same on every rank. The `riders` share its reduction.
    pub fn improve(
        &mut self,
        world: &World,
        residual: &[f64],
        size: f64,
        solution: &mut [f64],
        riders: &mut DeferredSums,
    ) {
        if self.used == 0 && self.correction_size == 0.0 {
            return;
        }
        // Far beyond any residual that the basis could help with, and it keeps the sums finite.
        const LARGEST: f64 = 1e15;
        // A residual of norm `size` and its solution are both near one in these units.
        let unit = size / self.scale.sqrt();
        let factor = 1.0 / (unit * self.scale);
        let narrowed = &mut self.residual[..];
        vectorised!(|_| for (narrow, wide) in narrowed.iter_mut().zip(residual) {
            *narrow = (wide * factor).clamp(-LARGEST, LARGEST) as f32;
        });
        let mut sums = [0.0; 2 * SIZE + 2];
        vectorised!(|simd| self.add_products(simd, &mut sums));
        riders.sum_with(world, &mut sums);

        let mut mix = Coordinates::from_fn(|slot, _| sums[2 * slot]);
        let renewal = self.plan_renewal(&sums, &mut mix);
        self.last = mix * unit;
        self.correction_size = 0.0;
        let mix: [f32; SIZE] = mix.map(|value| value as f32).into();
        vectorised!(|simd| self.renew_and_combine(simd, renewal.as_ref(), &mix));
        let change = &self.residual[..];
        vectorised!(|_| for (solution, change) in solution.iter_mut().zip(change) {
            *solution += f64::from(*change) * unit;
        });
    }

    /// Notes the whole residual that the guess left, and its norm over all ranks, before CG starts.
    pub fn begin_correction(&mut self, space: &Space, residual: &[f64], norm: f64) {
        self.correction_size = norm / self.scale.sqrt();
        narrow(space, residual, 1.0 / (self.correction_size * self.scale), &mut self.image);
    }

    /// Notes what CG added to the solution, and the residual that it left.
    pub fn end_correction(&mut self, space: &Space, residual: &[f64], correction: &[f64]) {
        narrow(space, residual, 1.0 / (self.correction_size * self.scale), &mut self.residual);
        let image = &mut self.image[..];
        let left = &self.residual[..];
        let factor = self.correction_size.recip();
        let narrowed = &mut self.correction[..];
        vectorised!(|_| {
            image.iter_mut().zip(left).for_each(|(image, left)| *image -= left);
            narrowed.iter_mut().zip(correction).for_each(|(narrow, wide)| *narrow = (wide * factor) as f32);
        });
    }

    /// Notes a correction in units of `size`, and the parts of what it took from the residual. It adds to any other
    /// since the guess.
    pub fn add_correction(&mut self, correction: &[f32], image: &[f32], size: f64) {
        if self.correction_size == 0.0 {
            self.correction_size = size;
            self.correction[..correction.len()].copy_from_slice(correction);
            return self.image[..image.len()].copy_from_slice(image);
        }
        let factor = (size / self.correction_size) as f32;
        for (sums, terms) in [(&mut self.correction, correction), (&mut self.image, image)] {
            vectorised!(|_| sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += factor * term));
        }
    }

    /// For each vector and then for the correction: its products with the residual and with the image.
    #[inline(always)]
    fn add_products<S: Simd>(&self, simd: S, sums: &mut [f64; 2 * SIZE + 2]) {
        let residuals = self.residual.as_chunks::<SEGMENT>().0;
        let images = self.image.as_chunks::<SEGMENT>().0;
        let corrections = self.correction.as_chunks::<SEGMENT>().0;
        for first in (0..self.basis.len()).step_by(BLOCKS_PER_SUM) {
            let mut partial = [[Singles::splat(simd, 0.0); 2]; SIZE + 1];
            for segment in first..self.basis.len().min(first + BLOCKS_PER_SUM) {
                let residual = &residuals[segment];
                let image = &images[segment];
                for (slot, [with_residual, with_image]) in partial.iter_mut().enumerate() {
                    let vector = if slot < SIZE { &self.basis[segment][slot].0 } else { &corrections[segment] };
                    for at in Singles::starts(simd, SEGMENT) {
                        let value = Singles::load(simd, vector, at);
                        *with_residual = value.mul_add(Singles::load(simd, residual, at), *with_residual);
                        *with_image = value.mul_add(Singles::load(simd, image, at), *with_image);
                    }
                }
            }
            for (sum, part) in sums.iter_mut().zip(partial.as_flattened()) {
                *sum += f64::from(part.sum());
            }
        }
    }

    /// Makes room for the last correction, and turns the `mix` into the basis that results.
    fn plan_renewal(&mut self, sums: &[f64; 2 * SIZE + 2], mix: &mut Coordinates) -> Option<Renewal> {
        let overlap = Coordinates::from_fn(|slot, _| sums[2 * slot + 1]);
        let energy = sums[2 * SIZE + 1];
        if self.correction_size == 0.0 {
            self.usage.ger(1.0, &self.last, &self.last, FADING);
            return None;
        }
        // A true correction is nearly orthogonal to the basis. If not, rounding has spoilt the basis: start again.
        let length = (energy - overlap.norm_squared()).sqrt();
        if length.is_nan() || length <= (0.5 * energy).sqrt() {
            self.basis.fill([Segment([0.0; SEGMENT]); SIZE]);
            self.used = 0;
            self.usage.fill(0.0);
            mix.fill(0.0);
            return None;
        }
        let new_share = (sums[2 * SIZE] - overlap.dot(mix)) / length;
        let mut change = self.last + overlap * self.correction_size;
        let slot = self.used.min(SIZE - 1);
        let mut mirror = Coordinates::zeros();
        if self.used == SIZE {
            mirror = least_used(self.usage * FADING + change * change.transpose());
            mirror[slot] += mirror[slot].signum();
            mirror *= 2_f64.sqrt() / mirror.norm();
            for coordinates in [&mut change, mix] {
                *coordinates -= mirror * mirror.dot(coordinates);
            }
            self.usage -= mirror * (mirror.transpose() * self.usage);
            self.usage -= self.usage * mirror * mirror.transpose();
            self.usage.row_mut(slot).fill(0.0);
            self.usage.column_mut(slot).fill(0.0);
        }
        self.used = slot + 1;
        change[slot] = length * self.correction_size;
        mix[slot] = new_share;
        self.usage.ger(1.0, &change, &change, FADING);
        let narrow = |coordinates: Coordinates| coordinates.map(|value| value as f32).into();
        Some(Renewal {
            slot,
            stretch: length.recip() as f32,
            overlap: narrow(overlap / length),
            mirror: narrow(mirror),
        })
    }

    /// Leaves the mix of the renewed basis in `self.residual`.
    #[inline(always)]
    fn renew_and_combine<S: Simd>(&mut self, simd: S, renewal: Option<&Renewal>, mix: &[f32; SIZE]) {
        let corrections = self.correction.as_chunks::<SEGMENT>().0;
        let changes = self.residual.as_chunks_mut::<SEGMENT>().0;
        let zero = Singles::splat(simd, 0.0);
        let lanes = Singles::<S>::LANES;
        for ((vectors, correction), change) in self.basis.iter_mut().zip(corrections).zip(changes) {
            for start in (0..SEGMENT).step_by(4 * lanes) {
                let mut new = [zero; 4];
                let mut mirrored = [zero; 4];
                let mut sum = [zero; 4];
                if let Some(renewal) = renewal {
                    for (slot, vector) in vectors.iter().enumerate() {
                        unrolled!(for part in [0, 1, 2, 3] {
                            let value = Singles::load(simd, &vector.0, start + part * lanes);
                            new[part] = value.scale_add(-renewal.overlap[slot], new[part]);
                            mirrored[part] = value.scale_add(renewal.mirror[slot], mirrored[part]);
                        });
                    }
                }
                for (slot, vector) in vectors.iter_mut().enumerate() {
                    unrolled!(for part in [0, 1, 2, 3] {
                        let at = start + part * lanes;
                        let mut value = Singles::load(simd, &vector.0, at);
                        if let Some(renewal) = renewal {
                            value = if slot == renewal.slot {
                                Singles::load(simd, correction, at).scale_add(renewal.stretch, new[part])
                            } else {
                                mirrored[part].scale_add(-renewal.mirror[slot], value)
                            };
                            value.store(&mut vector.0, at);
                        }
                        sum[part] = value.scale_add(mix[slot], sum[part]);
                    });
                }
                unrolled!(for part in [0, 1, 2, 3] {
                    sum[part].store(change, start + part * lanes);
                });
            }
        }
    }
}

/// A residual in single precision, with zeros at the entries that an inner product leaves out.
fn narrow(space: &Space, residual: &[f64], factor: f64, narrowed: &mut [f32]) {
    let weights = &space.weights[..];
    vectorised!(|_| for ((narrow, wide), weight) in narrowed.iter_mut().zip(residual).zip(weights) {
        *narrow = if *weight > 0.0 { (wide * factor) as f32 } else { 0.0 };
    });
}

/// The eigenvector with the smallest eigenvalue, roughly, by inverse iteration.
fn least_used(usage: SMatrix<f64, SIZE, SIZE>) -> Coordinates {
    let shifted = usage / usage.trace() + SMatrix::identity() * 1e-15;
    let start = Coordinates::from_fn(|slot, _| super::noise(slot as u64)).normalize();
    shifted.cholesky().map_or(start, |factor| (0..3).fold(start, |vector, _| factor.solve(&vector).normalize()))
}
