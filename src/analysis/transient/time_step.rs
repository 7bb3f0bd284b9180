//! The stability limit. Leapfrog is sure to hold while `dt^2 k + 2 dt d <= 4`, where `k` is the largest eigenvalue of
//! `M^-1 (K + L^T P^-1 L)` and `d` is that of `M^-1` times the viscous matrix.

use nalgebra::{Matrix3, Matrix6, SMatrix};

use super::Model;
use super::resolution::LONGEST_STEP_IN_PERIODS;
use crate::case::{Case, Coupling, with_unit};
use crate::error::Result;
use crate::linalg::{Lanczos, noise};
use crate::material::Material;
use crate::problem::elasticity::viscosity;
use crate::problem::poisson::Ports;

/// After this many steps an estimate is at most 2 % low, on any mesh, and so the limit is at most 1 % high.
const LANCZOS_STEPS: usize = 60;

/// The automatic step, as a share of the limit.
const SAFETY: f64 = 0.98;

/// A field that stiffens no material by more than this is covered by a bound that needs no solves.
const WEAK_COUPLING: f64 = 0.01;

/// Tight enough that the three digits of the automatic step are the same on any partition.
const FIELD_TOLERANCE: f64 = 1e-7;

#[derive(Clone, Copy, PartialEq)]
enum Stiffness {
    /// With the most that any field could add, point by point.
    Bound,
    Coupled,
    Viscous,
}

impl Model {
    /// *Collective.* The ports must be open.
    pub(super) fn choose_time_step(&mut self) -> Result<f64> {
        let viscous = self.largest_eigenvalue(Stiffness::Viscous, 0.0)?;
        let Some(step) = self.case.time.step else {
            let limit = self.find_limit(viscous)?;
            let step = if limit.is_finite() { SAFETY * limit } else { step_without_motion(&self.case) };
            return Ok(if step > 0.0 { three_digits(step) } else { 1.0 });
        };
        let allowed = (4.0 - 2.0 * step * viscous) / (step * step);
        if self.largest_eigenvalue(Stiffness::Bound, allowed)? * SAFETY.powi(-2) <= allowed {
            return Ok(step);
        }
        match self.find_limit(viscous)? {
            limit if step <= limit => Ok(step),
            limit => Err(self.case.time.step_place.error(
                "this time step is unstable",
                format!(
                    "the stability limit is {}; leave `step` out for a safe one",
                    with_unit(three_digits(limit), "s")
                ),
            )),
        }
    }

    /// *Collective.* The longest stable step.
    pub fn stability_limit(&mut self) -> Result<f64> {
        if let Some(limit) = self.stability_limit {
            return Ok(limit);
        }
        self.wire(Ports::Open)?;
        let viscous = self.largest_eigenvalue(Stiffness::Viscous, 0.0)?;
        let limit = self.find_limit(viscous)?;
        self.wire(Ports::Loaded { time_step: self.time_step() })?;
        Ok(limit)
    }

    fn find_limit(&mut self, viscous: f64) -> Result<f64> {
        let stiffness = if stiffening(&self.case) > WEAK_COUPLING { Stiffness::Coupled } else { Stiffness::Bound };
        let elastic = self.largest_eigenvalue(stiffness, 0.0)?;
        Ok(*self.stability_limit.insert(4.0 / (viscous + (viscous * viscous + 4.0 * elastic).sqrt())))
    }

    /// Stops early once the eigenvalue is surely below what is `allowed`.
    fn largest_eigenvalue(&mut self, stiffness: Stiffness, allowed: f64) -> Result<f64> {
        if stiffness == Stiffness::Viscous && self.case.regions.iter().all(|region| region.material.loss.is_none()) {
            return Ok(0.0);
        }
        let (inverse_mass, space) = self.elasticity.inverse_mass();
        let mut start = vec![0.0; inverse_mass.len()];
        for (axis, values) in (0..).zip(start.chunks_mut(self.mesh.stride())) {
            values
                .iter_mut()
                .zip(&self.mesh.subdomain.unknown_ids)
                .for_each(|(value, id)| *value = noise(3 * id + axis));
        }
        let mut lanczos = Lanczos::new(&space, &inverse_mass, start);
        let halo = &self.mesh.halo;
        let bound = |material: &Material| {
            let added = if self.case.coupling == Coupling::Full { field_stiffness(material) } else { Matrix6::zeros() };
            material.is_solid().then(|| (Matrix6::from(material.c) + added).into())
        };
        for step in 1..=LANCZOS_STEPS {
            self.mesh.world().report(format_args!("finding the stability limit: {step} of {LANCZOS_STEPS}"))?;
            lanczos.step(|vector, force| -> Result<()> {
                let scaling = &mut self.elasticity.mass_scaling;
                let transformed = scaling.as_mut().map(|scaling| scaling.transform(vector));
                let vector = transformed.as_deref().unwrap_or(vector);
                match stiffness {
                    Stiffness::Bound => self.operators.add_stiffness(halo, bound, vector, force),
                    Stiffness::Viscous => self.operators.add_stiffness(halo, viscosity, vector, force),
                    Stiffness::Coupled => {
                        self.poisson.solve_afresh(vector, None, FIELD_TOLERANCE)?;
                        self.operators.add_force(halo, vector, Some(self.poisson.potential()), force);
                    }
                }
                scaling.iter_mut().for_each(|scaling| scaling.transform_back(force));
                Ok(())
            })?;
            if lanczos.upper_bound() < allowed {
                break;
            }
        }
        Ok(lanczos.estimate())
    }
}

/// With nothing free to move any step is stable, and need only sample the run or the network's band.
fn step_without_motion(case: &Case) -> f64 {
    let step = case.time.end.unwrap_or(0.0) / 100.0;
    match case.network.as_ref().map(|network| network.band[1].recip()) {
        Some(period) if step == 0.0 || step > LONGEST_STEP_IN_PERIODS * period => period / 40.0,
        _ => step,
    }
}

/// `e^T eps^-1 e`: what the field adds to the stiffness where it cancels all of the polarisation.
fn field_stiffness(material: &Material) -> Matrix6<f64> {
    let transposed = SMatrix::<f64, 6, 3>::from(material.e);
    Matrix3::from(material.eps)
        .cholesky()
        .map_or(Matrix6::zeros(), |eps| transposed * eps.solve(&transposed.transpose()))
}

/// The largest share by which the field can stiffen any strain of any of a case's materials.
pub(super) fn stiffening(case: &Case) -> f64 {
    let share = |material: &Material| {
        let inverse = Matrix6::from(material.c).cholesky()?.l().try_inverse()?;
        Some((inverse * field_stiffness(material) * inverse.transpose()).symmetric_eigenvalues().max())
    };
    let shares =
        case.regions.iter().filter(|_| case.coupling == Coupling::Full).filter_map(|region| share(&region.material));
    shares.fold(0.0, f64::max)
}

/// Rounded down.
fn three_digits(value: f64) -> f64 {
    let exponent = value.log10().floor() - 2.0;
    format!("{}e{exponent}", (value / 10_f64.powf(exponent) + 1e-6).floor()).parse().unwrap_or(value)
}
