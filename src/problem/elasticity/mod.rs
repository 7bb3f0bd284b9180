//! The displacement, by leapfrog with a lumped mass.
//!
//! With the velocity at half levels, `u[l+1] = 2 u[l] - u[l-1] - dt^2 M^-1 F` becomes `v += -dt M^-1 F; u += dt v`,
//! where `F = K u + L^T phi - f`. An absorber damps the mean of the velocities before and after.

mod constraints;
mod damping;
mod loads;
mod mass_scaling;
mod rigid;
mod statics;

use std::rc::Rc;

use constraints::Constraints;
use loads::Loads;
use mass_scaling::MassScaling;
pub(crate) use statics::Demand;

use crate::case::{Case, Formula, Initial, with_unit};
use crate::element::{Operators, nodal_integrals};
use crate::error::Result;
use crate::linalg::{Space, add_scaled, dot};
use crate::material::Material;
use crate::mesh::Mesh;
use crate::simd::{Doubles, vectorised};

/// Vectors hold their three components end to end. In vacuum they stay zero.
pub(crate) struct Elasticity {
    mesh: Rc<Mesh>,
    operators: Rc<Operators>,
    constraints: Constraints,
    loads: Loads,
    /// Whole, at every copy of a node.
    mass: Vec<f64>,
    pub mass_scaling: Option<MassScaling>,
    /// Each step, `v = kept v - mobility F`. Until the step is set, `kept` holds the absorbers' rates.
    kept: Vec<f64>,
    mobility: Vec<f64>,
    time_step: f64,
    displacement: Vec<f64>,
    /// Half a step before the displacement; at the start, level with it.
    velocity: Vec<f64>,
    is_at_start: bool,
    force: Vec<f64>,
    /// Whole: the force that the static start left unbalanced. Empty where there was none to solve for.
    imbalance: Vec<f32>,
    /// The force of the materials' loss, and the velocity that it acts on. Empty where there is none.
    drag: Vec<f64>,
    level_velocity: Vec<f64>,
}

impl Elasticity {
    /// *Collective.* The state is that of `[initial]`, or rest, with the displacements prescribed at the start.
    pub fn new(case: &Case, mesh: &Rc<Mesh>, operators: &Rc<Operators>) -> Result<Self> {
        let density = |cell: usize| mesh.material(case, cell).density;
        let mut mass = nodal_integrals(&mesh.subdomain, density);
        mesh.halo.sum(&mut mass);
        let vector = || vec![0.0; 3 * mesh.stride()];
        let has_loss = case.regions.iter().any(|region| region.material.loss.is_some());
        let mut elasticity = Self {
            mesh: mesh.clone(),
            operators: operators.clone(),
            constraints: Constraints::new(case, mesh, &mass)?,
            loads: Loads::new(case, mesh)?,
            kept: damping::rates(case, mesh)?,
            mass,
            mass_scaling: None,
            mobility: Vec::new(),
            time_step: 0.0,
            displacement: vector(),
            velocity: vector(),
            is_at_start: true,
            force: vector(),
            imbalance: Vec::new(),
            drag: if has_loss { vector() } else { Vec::new() },
            level_velocity: if has_loss { vector() } else { Vec::new() },
        };
        elasticity.mass_scaling = MassScaling::new(case, mesh, || elasticity.inverse_mass().0);
        match &case.initial {
            Some(initial) => mesh.world().agree(elasticity.set_initial(initial))?,
            None => elasticity.require_equilibrium(case)?,
        }
        elasticity.constraints.evaluate(mesh, 0.0);
        elasticity.constraints.impose(&mut elasticity.displacement);
        Ok(elasticity)
    }

    fn set_initial(&mut self, initial: &Initial) -> Result<()> {
        let stride = self.mesh.stride();
        let fill = |formulas: &[Option<Formula>; 3], vector: &mut [f64]| {
            for (formula, values) in formulas.iter().zip(vector.chunks_mut(stride)) {
                let Some(formula) = formula else { continue };
                for node in (0..stride).filter(|&node| self.mass[node] > 0.0) {
                    values[node] = formula.value(0.0, self.mesh.wrapped_point(node));
                    if !values[node].is_finite() {
                        let [x, y, z] = self.mesh.wrapped_point(node).map(|x| with_unit(x, "m"));
                        return Err(initial
                            .place
                            .error("an initial value is not finite", format!("at ({x}, {y}, {z})")));
                    }
                }
            }
            Ok(())
        };
        fill(&initial.displacement, &mut self.displacement)?;
        fill(&initial.velocity, &mut self.velocity)
    }

    pub fn set_time_step(&mut self, time_step: f64) {
        let mobility = |(&mass, rate): (&f64, &f64)| match mass > 0.0 {
            true => time_step / (mass * (1.0 + rate * time_step / 2.0)),
            false => 0.0,
        };
        (self.time_step, self.mobility) = (time_step, self.mass.iter().zip(&self.kept).map(mobility).collect());
        self.kept.iter_mut().for_each(|rate| *rate = (2.0 - *rate * time_step) / (2.0 + *rate * time_step));
    }

    pub fn displacement(&self) -> &[f64] {
        &self.displacement
    }

    pub fn velocity(&self) -> &[f64] {
        &self.velocity
    }

    /// It may be empty.
    pub fn imbalance(&self) -> Vec<f64> {
        self.imbalance.iter().map(|&force| force.into()).collect()
    }

    /// The state of a level, as the last three methods gave it.
    pub fn restore(&mut self, displacement: Vec<f64>, velocity: Vec<f64>, imbalance: &[f64], level: u64) {
        self.imbalance = imbalance.iter().map(|&force| force as f32).collect();
        (self.displacement, self.velocity, self.is_at_start) = (displacement, velocity, level == 0);
    }

    /// One over the mass of each unknown, zero where it is not free, and the norm that goes with it.
    pub fn inverse_mass(&self) -> (Vec<f64>, Space) {
        let mut mass = self.mass.repeat(3);
        self.constraints.entries().for_each(|(entry, _)| mass[entry] = 0.0);
        let inverse = mass.iter().map(|&mass| if mass > 0.0 { mass.recip() } else { 0.0 }).collect();
        (inverse, Space::new(&self.mesh.halo, self.mesh.stride(), mass))
    }

    /// *Collective.* Finds the force at this level, between `times[0]` and the next level's `times[1]`.
    /// Returns this rank's parts of the kinetic energy, of what mass scaling adds to it, and of `u.(K u + L^T phi)`.
    pub fn find_force(&mut self, potential: Option<&[f64]>, [now, next]: [f64; 2]) -> [f64; 3] {
        let mut work = 0.0;
        self.reset_force();
        let mesh = &*self.mesh;
        self.loads.for_each(mesh, now, |entry, load| {
            self.force[entry] -= load;
            work += load * self.displacement[entry];
        });
        self.operators.add_force(&mesh.halo, &self.displacement, potential, &mut self.force);
        work -= self.mass_scaling.as_mut().map_or(0.0, |scaling| scaling.soften(&mut self.force, &self.displacement));
        self.constraints.evaluate(mesh, next);
        work -= self.add_reactions();
        work -= self.add_drag();
        let [kinetic, added, total_work] = self.measure();
        [kinetic, added, work + total_work]
    }

    /// Starts the partial sums of the force with what cancels the static start's imbalance.
    fn reset_force(&mut self) {
        if self.imbalance.is_empty() {
            return self.force.fill(0.0);
        }
        let force = &mut self.force[..];
        let imbalance = &self.imbalance[..];
        vectorised!(|_| force.iter_mut().zip(imbalance).for_each(|(force, left)| *force = -f64::from(*left)));
        for component in force.chunks_mut(self.mesh.stride()) {
            self.mesh.halo.foreign().iter().for_each(|&node| component[node as usize] = 0.0);
        }
    }

    /// *Collective.* Adds the force of the materials' loss, and returns the work that this adds.
    ///
    /// The velocity in hand is half a step old, and would stiffen the solid by `w dt / 2Q`: enough to show in a
    /// resonator's S11. The other forces bring it up to this level, and the loss then still only takes energy away.
    fn add_drag(&mut self) -> f64 {
        if self.drag.is_empty() {
            return 0.0;
        }
        let [before, after] = self.shares();
        let components = self.velocity.chunks(self.mesh.stride()).zip(self.force.chunks(self.mesh.stride()));
        for (level, (v, force)) in self.level_velocity.chunks_mut(self.mesh.stride()).zip(components) {
            for ((level, (v, force)), (kept, mobility)) in
                level.iter_mut().zip(v.iter().zip(force)).zip(self.kept.iter().zip(&self.mobility))
            {
                *level = ((1.0 + kept) * v + (before - after) * mobility * force) / 2.0;
            }
        }
        self.drag.fill(0.0);
        self.operators.add_stiffness(&self.mesh.halo, viscosity, &self.level_velocity, &mut self.drag);
        if let Some(scaling) = &mut self.mass_scaling {
            scaling.soften(&mut self.drag, &self.displacement);
        }
        self.constraints.entries().for_each(|(entry, _)| self.drag[entry] = 0.0);
        add_scaled(&mut self.force, 1.0, &self.drag);
        let on_copies = self.foreign_entries().map(|(entry, _)| self.displacement[entry] * self.drag[entry]);
        dot(&self.displacement, &self.drag) - on_copies.sum::<f64>()
    }

    /// Each repeated entry of a vector, with its node.
    fn foreign_entries(&self) -> impl Iterator<Item = (usize, usize)> {
        let stride = self.mesh.stride();
        let nodes = self.mesh.halo.foreign();
        (0..3).flat_map(move |axis| nodes.iter().map(move |&node| (axis * stride + node as usize, node as usize)))
    }

    /// Sets the forces that take the prescribed entries to their next values, and returns the work that this adds.
    fn add_reactions(&mut self) -> f64 {
        let mut work = 0.0;
        for (entry, node, is_owned, next) in self.constraints.with_nodes() {
            let velocity = (next - self.displacement[entry]) / self.time_step;
            if self.is_at_start {
                self.velocity[entry] = velocity;
            }
            let share = if self.is_at_start { 0.5 } else { 1.0 };
            let force = (self.kept[node] * self.velocity[entry] - velocity) / (share * self.mobility[node]);
            let added = force - std::mem::replace(&mut self.force[entry], force);
            work += if is_owned { added * self.displacement[entry] } else { 0.0 };
        }
        work
    }

    /// The shares of the force that lie before and after the velocity in hand.
    fn shares(&self) -> [f64; 2] {
        if self.is_at_start { [0.5, 0.5] } else { [0.0, 1.0] }
    }

    /// The kinetic energy that leapfrog conserves, `v(before).M v(after) / 2`, mass scaling's part of it, and `u.F`.
    /// With `v(before)` as `v(after) + dt M^-1 F`, the total also falls at every step in an absorber.
    fn measure(&self) -> [f64; 3] {
        let [_, after] = self.shares();
        let stride = self.mesh.stride();
        let time_step = self.time_step;
        let u = &self.displacement[..];
        let v = &self.velocity[..];
        let force = &self.force[..];
        let mass = &self.mass[..];
        let kept = &self.kept[..];
        let mobility = &self.mobility[..];
        let [mut kinetic, mut work] = vectorised!(|simd| {
            let [mut kinetic, mut work] = [Doubles::splat(simd, 0.0); 2];
            for node in Doubles::starts(simd, stride) {
                let [mut squares, mut products] = [Doubles::splat(simd, 0.0); 2];
                for at in [node, stride + node, 2 * stride + node] {
                    let v = Doubles::load(simd, v, at);
                    let force = Doubles::load(simd, force, at);
                    let kick = force * Doubles::load(simd, mobility, node);
                    let later = kick.scale_add(-after, v * Doubles::load(simd, kept, node));
                    squares =
                        force.scale_add(time_step, later * Doubles::load(simd, mass, node)).mul_add(later, squares);
                    products = Doubles::load(simd, u, at).mul_add(force, products);
                }
                (kinetic, work) = (kinetic + squares, work + products);
            }
            [kinetic.sum(), work.sum()]
        });
        let velocities = |entry: usize, node: usize| {
            let later = kept[node] * v[entry] - after * force[entry] * mobility[node];
            [if mass[node] > 0.0 { later + time_step * force[entry] / mass[node] } else { 0.0 }, later]
        };
        for (entry, node) in self.foreign_entries() {
            kinetic -= mass[node] * velocities(entry, node).iter().product::<f64>();
            work -= u[entry] * force[entry];
        }
        let added = self.mass_scaling.as_ref().map_or(0.0, |scaling| scaling.kinetic_energy(velocities));
        [kinetic / 2.0 + added, added, work]
    }

    /// To the next level, under the force last found.
    pub fn advance(&mut self) {
        let [_, share] = self.shares();
        let stride = self.mesh.stride();
        let time_step = self.time_step;
        let u = &mut self.displacement[..];
        let v = &mut self.velocity[..];
        let force = &self.force[..];
        let kept = &self.kept[..];
        let mobility = &self.mobility[..];
        vectorised!(|simd| for node in Doubles::starts(simd, stride) {
            let kept = Doubles::load(simd, kept, node);
            let mobility = Doubles::load(simd, mobility, node) * -share;
            for at in [node, stride + node, 2 * stride + node] {
                let velocity = Doubles::load(simd, force, at).mul_add(mobility, Doubles::load(simd, v, at) * kept);
                velocity.store(v, at);
                velocity.scale_add(time_step, Doubles::load(simd, u, at)).store(u, at);
            }
        });
        self.constraints.impose(&mut self.displacement);
        self.is_at_start = false;
    }
}

/// What multiplies the strain rate in a lossy material's stress.
pub(crate) fn viscosity(material: &Material) -> Option<[[f64; 6]; 6]> {
    material.loss.map(|_| material.c.map(|row| row.map(|c| c * material.retardation_time())))
}
