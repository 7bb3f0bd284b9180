//! Multilevel Schwarz: on each level the ranks add their subdomains' corrections, and the levels form a V-cycle.
//!
//! The subdomain solve is diagonal, by the sum of the sizes in each row. That puts every eigenvalue of the smoothed
//! matrix below one, so Chebyshev weights need no estimate and the cycle is positive definite on any partition.
//! The cycle runs in single precision, with the matrix and the residual scaled to order one.

use std::f64::consts::PI;
use std::rc::Rc;

use super::coarsening::{self, Coarsening, Interpolation};
use super::coarsest::Coarsest;
use super::gather::Gather;
use crate::linalg::{Preconditioner, SlicedMatrix, System};
use crate::mesh::Mesh;
use crate::parallel::Halo;
use crate::simd::{Singles, vectorised};

/// A level with no more unknowns than this is factorised.
const COARSEST_UNKNOWNS: u64 = 100;

/// Coarsening cannot join separate electrodes or pieces. If it leaves more than this, they are only smoothed.
const MOST_TO_FACTORISE: u64 = 2000;

/// With fewer unknowns than this on each rank, messages cost more than the work that they share.
pub(crate) const FEWEST_PER_RANK: u64 = 400;
pub(crate) const RANKS_GATHERED: usize = 8;

/// Smoothing steps, and the lowest eigenvalue that they are to damp. Flat bricks spread the rough modes' eigenvalues.
const ONE_STEP: (usize, f64) = (1, 0.18);
const TWO_STEPS: (usize, f64) = (2, 0.16);

/// From this [`System::flatness`] a second step pays on the finest level, and on the others.
const FLAT: [f64; 2] = [2.3, 2.8];

pub(crate) struct Multilevel {
    levels: Vec<Level>,
    coarsest: Option<Coarsest>,
    /// One over the size of the largest row.
    scale: f64,
}

pub(super) struct Level {
    pub halo: Rc<Halo>,
    pub matrix: SlicedMatrix,
    pub inverse_diagonal: Vec<f32>,
    /// One smoothing step for each.
    weights: Vec<f32>,
    pub load: Vec<f32>,
    pub solution: Vec<f32>,
    /// Free between cycles.
    pub work: Vec<f32>,
    /// To the next level.
    transfer: Option<Transfer>,
}

struct Transfer {
    restriction: SlicedMatrix,
    interpolation: SlicedMatrix,
    gather: Option<Gather>,
}

impl Multilevel {
    /// *Collective.*
    pub fn new(mesh: &Mesh, system: System) -> Self {
        Self::with(mesh, coarsening::for_mesh(mesh), system)
    }

    /// *Collective* over the ranks of the system's halo.
    pub(super) fn with(mesh: &Mesh, mut coarsening: Box<dyn Coarsening + '_>, mut system: System) -> Self {
        let world = &system.halo.world().clone();
        let scale = system.scale().recip();
        let mut levels = Vec::new();
        // Every `group`-th rank holds a part of the level.
        let mut group = 1;
        loop {
            let mut level = Level::new(&system, scale, smoothing(mesh, &system, levels.is_empty()));
            let unknowns = system.unknown_count();
            // Only a level that has been made here is sure to repeat no id.
            let is_on_one_rank = group >= world.size() && !levels.is_empty();
            let is_small = unknowns <= COARSEST_UNKNOWNS;
            let coarser = if is_small { None } else { coarsening.coarsen(&system) };
            if coarser.is_none() && is_on_one_rank {
                levels.push(level);
                let coarsest = (unknowns <= MOST_TO_FACTORISE).then(|| Coarsest::new(&system, scale));
                return Self { levels, coarsest, scale };
            }

            let is_last = coarser.is_none();
            let interpolation = coarser.unwrap_or_else(|| Interpolation::without_repeats(&system));
            let (mut local, restriction) = interpolation.galerkin_product(&system);
            let holders = world.size().div_ceil(group) as u64;
            let entries = world.sum(local.ids.len() as u64);
            let mut gather = None;
            if holders > 1 && (is_last || entries < FEWEST_PER_RANK * holders) {
                group = if is_last { world.size() } else { group * RANKS_GATHERED };
                gather = Some(Gather::new(world, group, &mut local));
            }
            let restriction = SlicedMatrix::new(&restriction, 1.0);
            let interpolation = SlicedMatrix::new(&interpolation.matrix, 1.0);
            level.transfer = Some(Transfer { restriction, interpolation, gather });
            levels.push(level);
            system = local.joined(world);
        }
    }

    /// Makes a residual of this norm the finest load. Returns its factor, and that from the solution back.
    pub(super) fn load(&mut self, residual: &[f64], norm: f64) -> (f64, f64) {
        let inward = self.scale.sqrt() / norm;
        let finest = &mut self.levels[0];
        let load = &mut finest.load[..];
        let inverse_diagonal = &finest.inverse_diagonal[..];
        vectorised!(|_| for ((load, residual), inverse) in load.iter_mut().zip(residual).zip(inverse_diagonal) {
            *load = if *inverse > 0.0 { (residual * inward) as f32 } else { 0.0 };
        });
        (inward, self.scale / inward)
    }

    /// *Collective.* One cycle, from the finest level's load to its solution.
    pub(super) fn run(&mut self) -> &mut Level {
        cycle(&mut self.levels, self.coarsest.as_mut());
        self.finest()
    }

    pub(super) fn finest(&mut self) -> &mut Level {
        &mut self.levels[0]
    }
}

impl Preconditioner for Multilevel {
    fn apply(&mut self, residual: &[f64], norm: f64, result: &mut [f64]) {
        let (_, outward) = self.load(residual, norm);
        let solution = &self.run().solution[..];
        vectorised!(|_| for (result, solution) in result.iter_mut().zip(solution) {
            *result = f64::from(*solution) * outward;
        });
    }
}

/// *Collective.*
fn smoothing(mesh: &Mesh, system: &System, is_finest: bool) -> (usize, f64) {
    // Aggregates follow coarse levels, and the uneven nodes of a high order, less well than a coarser grid does.
    let is_plain = mesh.subdomain.grid.is_some() || mesh.subdomain.order == 1 && is_finest;
    if is_plain && system.flatness() < FLAT[usize::from(!is_finest)] { ONE_STEP } else { TWO_STEPS }
}

/// From the first level's load to its solution.
fn cycle(levels: &mut [Level], coarsest: Option<&mut Coarsest>) {
    let Some((level, coarser)) = levels.split_first_mut() else { return };
    match (coarser.is_empty(), coarsest) {
        (true, Some(coarsest)) => coarsest.solve(&level.load, &mut level.solution),
        (true, None) => level.smooth_from_zero(),
        (false, coarsest) => {
            level.smooth_from_zero();
            level.restrict_residual(&mut coarser[0]);
            cycle(coarser, coarsest);
            level.add_correction(&coarser[0]);
            (0..level.weights.len()).rev().for_each(|step| level.smooth(level.weights[step]));
        }
    }
}

impl Level {
    fn new(system: &System, scale: f64, (steps, lowest): (usize, f64)) -> Self {
        let length = system.row_sums.len();
        // One over each root of the Chebyshev polynomial on [lowest, 1].
        let root =
            |step: usize| ((1.0 + lowest) + (1.0 - lowest) * (PI * (step as f64 + 0.5) / steps as f64).cos()) / 2.0;
        Self {
            halo: system.halo.clone(),
            matrix: SlicedMatrix::new(&system.matrix, scale),
            inverse_diagonal: system.inverse_row_sums().iter().map(|inverse| (inverse / scale) as f32).collect(),
            weights: (0..steps).map(|step| root(step).recip() as f32).collect(),
            load: vec![0.0; length],
            solution: vec![0.0; length],
            work: vec![0.0; length],
            transfer: None,
        }
    }

    fn smooth_from_zero(&mut self) {
        let solution = &mut self.solution[..];
        let load = &self.load[..];
        let inverse = &self.inverse_diagonal[..];
        let weight = self.weights[0];
        vectorised!(|simd| for at in Singles::starts(simd, load.len()) {
            (Singles::load(simd, load, at) * Singles::load(simd, inverse, at) * weight).store(solution, at);
        });
        (1..self.weights.len()).for_each(|step| self.smooth(self.weights[step]));
    }

    /// `x += weight D^-1 (b - A x)`. The owner of an unknown brings its `x` and `b` to the sum, so all copies agree.
    fn smooth(&mut self, weight: f32) {
        let solution = &self.solution[..];
        let load = &self.load[..];
        let inverse = &self.inverse_diagonal[..];
        let next = &mut self.work[..];
        vectorised!(|simd| self.matrix.for_each_product(
            simd,
            solution,
            #[inline(always)]
            |at, product| {
                let step = (Singles::load(simd, load, at) - product) * Singles::load(simd, inverse, at);
                step.scale_add(weight, Singles::load(simd, solution, at)).store(next, at);
            }
        ));
        for entry in self.halo.foreign().iter().map(|&entry| entry as usize) {
            next[entry] -= solution[entry] + weight * inverse[entry] * load[entry];
        }
        self.halo.sum(next);
        std::mem::swap(&mut self.solution, &mut self.work);
    }

    fn restrict_residual(&mut self, coarser: &mut Level) {
        let Some(transfer) = &mut self.transfer else { return };
        let load = &self.load[..];
        let residual = &mut self.work[..];
        vectorised!(|simd| self.matrix.for_each_product(
            simd,
            &self.solution,
            #[inline(always)]
            |at, product| (Singles::load(simd, load, at) - product).store(residual, at)
        ));
        self.halo.foreign().iter().for_each(|&entry| residual[entry as usize] -= load[entry as usize]);
        match &mut transfer.gather {
            Some(gather) => {
                transfer.restriction.multiply(residual, &mut gather.mine);
                gather.collect(&mut coarser.load);
            }
            None => transfer.restriction.multiply(residual, &mut coarser.load),
        }
        coarser.halo.sum(&mut coarser.load);
    }

    fn add_correction(&mut self, coarser: &Level) {
        let Some(transfer) = &mut self.transfer else { return };
        let correction = transfer.gather.as_mut().map_or(&coarser.solution, |gather| {
            gather.distribute(&coarser.solution);
            &gather.mine
        });
        transfer.interpolation.add_product(correction, &mut self.solution);
    }
}
