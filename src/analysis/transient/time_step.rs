//! The stability limit. Leapfrog is sure to hold while `dt^2 k + 2 dt d <= 4`, where `k` is the largest eigenvalue of
//! `M^-1 (K + L^T P^-1 L)` and `d` is that of `M^-1` times the viscous matrix.

use std::f64::consts::TAU;

use nalgebra::Matrix6;

use super::mass_scaling::MassScaling;
use crate::case::{Case, with_unit};
use crate::error::Result;
use crate::linalg::{Lanczos, noise};
use crate::material::Material;
use crate::problem::Problem;
use crate::problem::coupling::{field_stiffness, stiffening};
use crate::problem::elasticity::viscosity;
use crate::problem::poisson::{Ports, Potential, Sources};

/// At the top of a network's band. Leapfrog has no angular frequency above 2 / dt, and the pulse needs room beyond.
pub(crate) const LONGEST_STEP_IN_PERIODS: f64 = 1.5 / TAU;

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

/// *Collective.* The case's time step or the automatic one, and the stability limit if that had to be found.
pub(super) fn choose(problem: &Problem) -> Result<(f64, Option<f64>)> {
    let viscous = largest_eigenvalue(problem, Stiffness::Viscous, 0.0)?;
    let Some(step) = problem.case.time.step else {
        let limit = limit_with(problem, viscous)?;
        let step = if limit.is_finite() { SAFETY * limit } else { step_without_motion(&problem.case) };
        return Ok((if step > 0.0 { three_digits(step) } else { 1.0 }, Some(limit)));
    };
    let allowed = (4.0 - 2.0 * step * viscous) / (step * step);
    if largest_eigenvalue(problem, Stiffness::Bound, allowed)? * SAFETY.powi(-2) <= allowed {
        return Ok((step, None));
    }
    let limit = limit_with(problem, viscous)?;
    if step <= limit {
        return Ok((step, Some(limit)));
    }
    let limit = with_unit(three_digits(limit), "s");
    let advice = format!("the stability limit is {limit}; leave `step` out for a safe one");
    Err(problem.case.time.step_place.error("this time step is unstable", advice))
}

/// *Collective.*
pub(super) fn stability_limit(problem: &Problem) -> Result<f64> {
    limit_with(problem, largest_eigenvalue(problem, Stiffness::Viscous, 0.0)?)
}

fn limit_with(problem: &Problem, viscous: f64) -> Result<f64> {
    let stiffness = if stiffening(&problem.case) > WEAK_COUPLING { Stiffness::Coupled } else { Stiffness::Bound };
    let elastic = largest_eigenvalue(problem, stiffness, 0.0)?;
    Ok(4.0 / (viscous + (viscous * viscous + 4.0 * elastic).sqrt()))
}

/// Stops early once the eigenvalue is surely below what is `allowed`.
fn largest_eigenvalue(problem: &Problem, stiffness: Stiffness, allowed: f64) -> Result<f64> {
    let Problem { case, mesh, operators, elasticity, .. } = problem;
    if stiffness == Stiffness::Viscous && case.regions.iter().all(|region| region.material.loss.is_none()) {
        return Ok(0.0);
    }
    let mut potential =
        (stiffness == Stiffness::Coupled).then(|| problem.poisson(Ports::Open)).transpose()?.map(Potential::new);
    let mut scaling = MassScaling::new(problem);
    let (inverse_mass, space) = elasticity.inverse_mass(mesh);
    let mut start = vec![0.0; inverse_mass.len()];
    for (axis, values) in (0..).zip(start.chunks_mut(mesh.stride())) {
        values.iter_mut().zip(&mesh.subdomain.unknown_ids).for_each(|(value, id)| *value = noise(3 * id + axis));
    }
    let mut lanczos = Lanczos::new(&space, &inverse_mass, start);
    let bound = |material: &Material| {
        let added = if problem.is_coupled() { field_stiffness(material) } else { Matrix6::zeros() };
        material.is_solid().then(|| (Matrix6::from(material.c) + added).into())
    };
    for step in 1..=LANCZOS_STEPS {
        mesh.world().report(format_args!("finding the stability limit: {step} of {LANCZOS_STEPS}"))?;
        lanczos.step(|vector, force| -> Result<()> {
            let transformed = scaling.as_mut().map(|scaling| scaling.transform(vector));
            let vector = transformed.as_deref().unwrap_or(vector);
            if let Some(potential) = &mut potential {
                potential.solve_from_zero(vector, &Sources::default(), FIELD_TOLERANCE)?;
                problem.add_force(vector, &potential.values, force);
            } else if stiffness == Stiffness::Viscous {
                operators.add_stiffness(&mesh.halo, viscosity, vector, force);
            } else {
                operators.add_stiffness(&mesh.halo, bound, vector, force);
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

/// With nothing free to move any step is stable, and need only sample the run or the network's band.
fn step_without_motion(case: &Case) -> f64 {
    let step = case.time.end.unwrap_or(0.0) / 100.0;
    match case.network.as_ref().map(|network| network.band[1].recip()) {
        Some(period) if step == 0.0 || step > LONGEST_STEP_IN_PERIODS * period => period / 40.0,
        _ => step,
    }
}

/// Rounded down.
fn three_digits(value: f64) -> f64 {
    let exponent = value.log10().floor() - 2.0;
    format!("{}e{exponent}", (value / 10_f64.powf(exponent) + 1e-6).floor()).parse().unwrap_or(value)
}
