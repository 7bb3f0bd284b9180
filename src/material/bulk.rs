//! Plane waves in an unbounded crystal.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::{Matrix3, Matrix4, Vector3};

use super::{Material, VOIGT_INDEX};

#[derive(Clone, Copy, Debug)]
pub(crate) struct BulkWave {
    /// The phase speed, in m/s.
    pub speed: f64,
    /// The direction of the displacement.
    pub polarisation: [f64; 3],
}

impl Material {
    pub fn bulk_waves_along(&self, axis: usize) -> [BulkWave; 3] {
        self.bulk_waves(std::array::from_fn(|other| f64::from(other == axis)))
    }

    /// The three waves along a unit vector, slowest first, stiffened by their own field. The material must be solid.
    pub fn bulk_waves(&self, direction: [f64; 3]) -> [BulkWave; 3] {
        let moduli = self.moduli(direction, direction);
        let coupling: Vector3<f64> = moduli.fixed_view::<3, 1>(0, 3).into();
        let christoffel: Matrix3<f64> = moduli.fixed_view::<3, 3>(0, 0) - coupling * coupling.transpose() / moduli.m44;
        let modes = (christoffel / self.density).symmetric_eigen();
        let mut waves: [BulkWave; 3] = std::array::from_fn(|index| {
            let vector = modes.eigenvectors.column(index);
            let polarisation = (vector * vector[vector.iamax()].signum()).into();
            BulkWave { speed: modes.eigenvalues[index].sqrt(), polarisation }
        });
        waves.sort_by(|left, right| left.speed.total_cmp(&right.speed));
        waves
    }

    /// The flux of (momentum, charge) across a plane with this `normal`, per gradient of (u, phi) `along` a direction.
    pub(super) fn moduli(&self, normal: [f64; 3], along: [f64; 3]) -> Matrix4<f64> {
        let entry = |i: usize, row: usize, column: usize, l: usize| match (row, column) {
            (3, 3) => -self.eps[i][l],
            (3, _) => self.e[i][VOIGT_INDEX[column][l]],
            (_, 3) => self.e[l][VOIGT_INDEX[i][row]],
            _ => self.c[VOIGT_INDEX[i][row]][VOIGT_INDEX[column][l]],
        };
        let axes = || (0..3).flat_map(|i| (0..3).map(move |l| (i, l)));
        Matrix4::from_fn(|row, column| axes().map(|(i, l)| normal[i] * entry(i, row, column, l) * along[l]).sum())
    }

    /// The slowest speed along x at which a bulk wave in the x-z plane can run. A surface wave that is slower still
    /// has no bulk wave to leak into.
    pub(super) fn limiting_speed(&self) -> f64 {
        const SAMPLES: usize = 360;
        let trace_speed = |angle: f64| self.bulk_waves([angle.cos(), 0.0, angle.sin()])[0].speed / angle.cos();
        let angles: Vec<f64> = (1..SAMPLES).map(|index| PI * index as f64 / SAMPLES as f64 - FRAC_PI_2).collect();
        let speeds: Vec<f64> = angles.iter().map(|&angle| trace_speed(angle)).collect();
        let dips = (1..angles.len() - 1).filter(|&index| speeds[index] <= speeds[index - 1].min(speeds[index + 1]));
        let refined = dips.map(|index| {
            let mut low = angles[index - 1];
            let mut high = angles[index + 1];
            for _ in 0..50 {
                let left = low + (high - low) / 3.0;
                let right = high - (high - low) / 3.0;
                (low, high) = if trace_speed(left) < trace_speed(right) { (low, right) } else { (left, high) };
            }
            trace_speed(low)
        });
        refined.chain(speeds.iter().copied()).fold(f64::INFINITY, f64::min)
    }
}

#[cfg(test)]
mod tests {
    use crate::material::find;

    #[test]
    fn the_field_stiffens_only_the_wave_that_it_couples_to() {
        let zinc_oxide = &find("ZnO").unwrap().material;
        let [shear, _, longitudinal] = zinc_oxide.bulk_waves([0.0, 0.0, 1.0]);
        let stiffened = 210.9e9 + 1.32 * 1.32 / zinc_oxide.eps[2][2];
        assert!((longitudinal.speed / (stiffened / 5680.0).sqrt() - 1.0).abs() < 1e-13);
        assert!((shear.speed / (42.47e9_f64 / 5680.0).sqrt() - 1.0).abs() < 1e-13);
        assert_eq!(longitudinal.polarisation, [0.0, 0.0, 1.0]);
    }
}
