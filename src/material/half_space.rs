//! The surface impedance of a piezoelectric half-space, by Stroh's method.
//!
//! The solid fills z < 0. A partial wave is `a exp(i k (x + p z - v t))`, where `a` is (ux, uy, uz, phi). Its
//! (traction, D_z) is `i k b`, and `(a, b)` is an eigenvector of an 8x8 matrix with eigenvalue `p`. The four waves that
//! the surface can launch span a subspace in which `(traction, D_z) = k Z a`.

use nalgebra::{DMatrix, Matrix4, Schur};
use num_complex::Complex64;

use super::{Material, VACUUM_PERMITTIVITY};

/// All quantities are scaled to order one, speeds by `speed_unit`.
pub(super) struct HalfSpace {
    pub speed_unit: f64,
    /// The permittivity of vacuum.
    pub vacuum: f64,
    /// Stroh's matrix at zero speed.
    stroh: DMatrix<Complex64>,
}

pub(super) struct Impedance {
    pub matrix: DMatrix<Complex64>,
    /// The least distance between a `p` that is launched and one that is not. It is zero at a grazing bulk wave.
    pub separation: f64,
}

impl HalfSpace {
    pub fn new(material: &Material) -> Option<Self> {
        let stiffness = material.c[3][3];
        let permittivity = material.eps[2][2];
        let scale =
            Matrix4::from_diagonal(&[stiffness, stiffness, stiffness, permittivity].map(|x| x.powf(-0.5)).into());
        let x = [1.0, 0.0, 0.0];
        let z = [0.0, 0.0, 1.0];
        let [q, r, t] = [(x, x), (x, z), (z, z)].map(|(normal, along)| scale * material.moduli(normal, along) * scale);
        let t_inverse = t.try_inverse()?;
        let blocks = [[-t_inverse * r.transpose(), t_inverse], [r * t_inverse * r.transpose() - q, -r * t_inverse]];
        Some(Self {
            speed_unit: (stiffness / material.density).sqrt(),
            vacuum: VACUUM_PERMITTIVITY / permittivity,
            stroh: DMatrix::from_fn(8, 8, |row, column| blocks[row / 4][column / 4][(row % 4, column % 4)].into()),
        })
    }

    /// At a real speed below the limiting one, where four waves die away with depth and `Z` is Hermitian.
    pub fn bound_impedance(&self, speed: f64) -> Option<Impedance> {
        self.impedance(speed.into(), &self.decay_rates_in_order(speed.into())?)
    }

    /// At any speed. A source that grows in time, with Im v > 0, launches just the waves that die away with depth.
    /// Following those to a real or decaying `speed` picks the bulk waves that carry power away from the surface.
    pub fn radiating_impedance(&self, speed: Complex64) -> Option<Impedance> {
        let start = Complex64::new(speed.re, speed.im.max(1e-10));
        let mut rates = self.decay_rates_in_order(start)?;
        let steps = ((start.im - speed.im) / 1e-3).ceil().min(50.0);
        for step in 1..=steps as usize {
            let mut next = self.decay_rates_in_order(start + (speed - start) * (step as f64 / steps))?;
            for rate in &mut rates {
                let distance = |index: &usize| (next[*index] - *rate).norm();
                let nearest = (0..next.len()).min_by(|left, right| distance(left).total_cmp(&distance(right)))?;
                *rate = next.swap_remove(nearest);
            }
        }
        self.impedance(speed, &rates)
    }

    fn stroh_at(&self, speed: Complex64) -> DMatrix<Complex64> {
        let mut matrix = self.stroh.clone();
        (0..3).for_each(|axis| matrix[(4 + axis, axis)] += speed * speed);
        matrix
    }

    /// The eight `p`, from the one that dies away fastest with depth.
    fn decay_rates_in_order(&self, speed: Complex64) -> Option<Vec<Complex64>> {
        let matrix = self.stroh_at(speed);
        // The QR iteration can stall on a matrix of high symmetry. It does not on the same one, turned and shifted.
        let mut rates = [0.7, 1.9, 2.6, 4.1].into_iter().find_map(|angle| {
            let turn = Complex64::cis(angle);
            let moved = &matrix * turn + DMatrix::identity(8, 8) * Complex64::from(angle);
            let eigenvalues = Schur::try_new(moved, 4.0 * f64::EPSILON, 1000)?.eigenvalues()?;
            Some(eigenvalues.iter().map(|eigenvalue| (eigenvalue - angle) / turn).collect::<Vec<_>>())
        })?;
        rates.sort_by(|left, right| left.im.total_cmp(&right.im));
        Some(rates)
    }

    /// The first four `rates` are launched. A product that wipes out the others spans their subspace even where two
    /// of them coincide, as in an isotropic solid, and eigenvectors would fail.
    fn impedance(&self, speed: Complex64, rates: &[Complex64]) -> Option<Impedance> {
        let matrix = self.stroh_at(speed);
        let identity = DMatrix::<Complex64>::identity(8, 8);
        let (launched, others) = rates.split_at(4);
        let span = others.iter().fold(identity.clone(), |product, &rate| product * (&matrix - &identity * rate));
        let amplitudes = span.rows(0, 4).adjoint();
        let fluxes = span.rows(4, 4).adjoint();
        let factors = amplitudes.qr();
        let adjoint = factors.r().solve_upper_triangular(&(factors.q().adjoint() * fluxes))?;
        let distances = launched.iter().flat_map(|rate| others.iter().map(move |other| (rate - other).norm()));
        let separation = distances.fold(f64::INFINITY, f64::min);
        Some(Impedance { matrix: adjoint.adjoint() * Complex64::I, separation })
    }
}
