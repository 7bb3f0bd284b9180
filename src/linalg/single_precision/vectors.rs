//! The passes over the vectors of CG in single precision.

use super::last_step::Step;
use super::staged::StagedPreconditioner;
use crate::simd::{Singles, vectorised};

pub(super) struct Vectors {
    pub r: Vec<f32>,
    pub z: Vec<f32>,
    pub p: Vec<f32>,
    pub s: Vec<f32>,
    pub q: Vec<f32>,
    pub x: Vec<f32>,
}

/// The inner products of an iteration, where `s` is still the last one's. The last six are weighted.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct Products {
    pub zr: f64,
    pub zw: f64,
    pub zs: f64,
    pub zz: f64,
    pub rr: f64,
    pub rs: f64,
    pub ss: f64,
    pub rw: f64,
    pub sw: f64,
    pub ww: f64,
}

pub(super) const PRODUCTS: usize = size_of::<Products>() / size_of::<f64>();

impl Products {
    pub fn add_weighted(&mut self, weight: f64, [r, s, w]: [f64; 3]) {
        self.rw += weight * r * w;
        self.sw += weight * s * w;
        self.ww += weight * w * w;
    }
}

/// The residual times a factor, at the entries that have a weight. Returns the weighted square of the residual itself.
pub(super) fn narrow(weights: &[f32], residual: &[f64], factor: f64, narrowed: &mut [f32]) -> f64 {
    const LANES: usize = 16;
    let weights = weights.as_chunks::<LANES>().0;
    let residual = residual.as_chunks::<LANES>().0;
    let narrowed = narrowed.as_chunks_mut::<LANES>().0;
    vectorised!(|_| {
        let mut sums = [0.0; LANES];
        for ((narrowed, residual), weights) in narrowed.iter_mut().zip(residual).zip(weights) {
            for lane in 0..LANES {
                let value = if weights[lane] > 0.0 { residual[lane] } else { 0.0 };
                sums[lane] += f64::from(weights[lane]) * value * value;
                narrowed[lane] = (value * factor) as f32;
            }
        }
        sums.iter().sum()
    })
}

impl Vectors {
    /// This rank's parts, where `w` is zero on the cut.
    pub fn products(&self, weights: &[f32], w: &[f32]) -> Products {
        let [r, z, s] = [&self.r[..], &self.z[..], &self.s[..]];
        let sums = vectorised!(|simd| {
            let mut sums = [Singles::splat(simd, 0.0); PRODUCTS];
            for at in Singles::starts(simd, weights.len()) {
                let r = Singles::load(simd, r, at);
                let z = Singles::load(simd, z, at);
                let s = Singles::load(simd, s, at);
                let w = Singles::load(simd, w, at);
                let weight = Singles::load(simd, weights, at);
                let [zr, zw, zs, zz, rr, rs, ss, rw, sw, ww] = sums;
                sums = [
                    z.mul_add(r, zr),
                    z.mul_add(w, zw),
                    z.mul_add(s, zs),
                    z.mul_add(z, zz),
                    (weight * r).mul_add(r, rr),
                    (weight * r).mul_add(s, rs),
                    (weight * s).mul_add(s, ss),
                    (weight * r).mul_add(w, rw),
                    (weight * s).mul_add(w, sw),
                    (weight * w).mul_add(w, ww),
                ];
            }
            let mut totals = [0.0; PRODUCTS];
            for (total, sum) in totals.iter_mut().zip(sums) {
                *total = f64::from(sum.sum());
            }
            totals
        });
        bytemuck::cast(sums)
    }

    /// One step. `w` is the preconditioner's load, and `B w` its solution, which only a solve that `goes_on` needs.
    pub fn advance(
        &mut self,
        preconditioner: &mut dyn StagedPreconditioner,
        step: Step,
        is_first: bool,
        goes_on: bool,
    ) {
        let [w, preconditioned] = preconditioner.vectors().map(|vector| &vector[..]);
        let alpha = step.alpha as f32;
        let beta = step.beta as f32;
        let kept = f32::from(!is_first);
        let Self { r, z, p, s, q, x } = self;
        let [r, z, p, s, q, x] = [r, z, p, s, q, x].map(|vector| &mut vector[..]);
        vectorised!(|simd| for at in Singles::starts(simd, w.len()) {
            let direction = Singles::load(simd, p, at).scale_add(beta, Singles::load(simd, z, at));
            let image = Singles::load(simd, s, at).scale_add(beta, Singles::load(simd, w, at));
            Singles::load(simd, x, at).scale_add(kept, direction * alpha).store(x, at);
            (image * -alpha).add_to(r, at);
            if goes_on {
                direction.store(p, at);
                image.store(s, at);
                let fall = Singles::load(simd, q, at).scale_add(beta, Singles::load(simd, preconditioned, at));
                fall.store(q, at);
                (fall * -alpha).add_to(z, at);
            }
        });
    }
}
