//! The potential: `P phi = L u + q`, with driven, floating and port electrodes.

mod charges;
mod conductors;
mod reciprocity;
mod stepping;
mod terminal;
mod ungrounded;

use std::rc::Rc;

use charges::Charges;
pub(crate) use conductors::Conductors;
pub(crate) use terminal::Ports;
use terminal::{Terminal, Wiring};
use ungrounded::Ungrounded;

use crate::case::{Case, SolverSettings};
use crate::element::{Law, Operators, Permittivity};
use crate::error::{Error, Result};
use crate::linalg::{ConjugateGradient, Guess, Space, System, Target, add_scaled};
use crate::mesh::Mesh;
use crate::parallel::Halo;
use crate::preconditioner::{Chosen, SingleCg};

/// No solve is asked for a smaller residual than this, relative to its load.
const SMALLEST_TOLERANCE: f64 = 1e-14;

pub(crate) struct Poisson {
    matrix: Matrix,
    mesh: Rc<Mesh>,
    settings: SolverSettings,
    terminals: Vec<Terminal>,
    charges: Charges,
    ungrounded: Ungrounded,
    space: Space,
    preconditioner: Chosen,
    solver: ConjugateGradient,
    /// Only at order 1, where the preconditioner's matrix is the true one.
    single_solver: Option<SingleCg>,
    guess: Guess,
    potential: Vec<f64>,
    /// `L u + q`, and what flows into each port.
    load: Vec<f64>,
    /// `load - P phi`. At a driven electrode's nodes that is minus its charge.
    residual: Vec<f64>,
    correction: Vec<f64>,
    yardstick: stepping::Yardstick,
    /// Reductions made inside CG.
    pub reductions: u64,
}

/// P, with each port's conductance on the diagonal.
struct Matrix {
    operators: Rc<Operators>,
    halo: Rc<Halo>,
    conductances: Vec<(u32, f64)>,
}

impl Matrix {
    fn add_product(&self, potential: &[f64], flux: &mut [f64]) {
        self.conductances.iter().for_each(|&(node, term)| flux[node as usize] += term * potential[node as usize]);
        self.operators.add_flux(&self.halo, potential, flux);
    }
}

impl Poisson {
    /// *Collective.*
    pub fn new(
        case: &Case,
        mesh: &Rc<Mesh>,
        operators: &Rc<Operators>,
        conductors: &Conductors,
        ports: Ports,
    ) -> Result<Self> {
        mesh.world().report("preparing the Poisson solver")?;
        let halo = &conductors.halo;
        let stride = mesh.stride();
        let terminals = Terminal::all(case, conductors, ports);
        let mut is_fixed = vec![false; stride];
        for terminal in terminals.iter().filter(|terminal| matches!(terminal.wiring, Wiring::Driven(_))) {
            terminal.nodes.iter().for_each(|&node| is_fixed[node as usize] = true);
        }
        let conductances: Vec<(u32, f64)> = terminals.iter().filter_map(Terminal::conductance).collect();
        let permittivities: Vec<_> =
            case.regions.iter().map(|region| Permittivity(&region.material).coefficients()[0][0]).collect();
        let system =
            System::assemble(mesh, &permittivities, conductors.ids(mesh), halo.clone(), &is_fixed, &conductances);
        let space = Space::new(halo, stride, system.row_sums.clone());
        Ok(Self {
            matrix: Matrix { operators: operators.clone(), halo: halo.clone(), conductances },
            mesh: mesh.clone(),
            settings: case.solver,
            charges: Charges::new(case, mesh, conductors)?,
            ungrounded: Ungrounded::new(mesh, halo, &terminals),
            terminals,
            single_solver: (mesh.subdomain.order == 1).then(|| SingleCg::new(&space)),
            space,
            guess: Guess::new(system.scale()),
            preconditioner: Chosen::new(&case.solver, mesh, system),
            solver: ConjugateGradient::new(stride),
            potential: vec![0.0; stride],
            load: vec![0.0; stride],
            residual: vec![0.0; stride],
            correction: vec![0.0; stride],
            yardstick: stepping::Yardstick::default(),
            reductions: 0,
        })
    }

    pub fn potential(&self) -> &[f64] {
        &self.potential
    }

    /// *Collective.* Refuses free charge that does not sum to zero on a piece with no driven electrode.
    pub fn require_neutral(&mut self, time: f64) -> Result<()> {
        self.charges.evaluate(&self.mesh, time);
        self.ungrounded.require_neutral(&self.charges, time)
    }

    /// *Collective.* Solves from zero, to a tolerance relative to the whole load, and returns the iterations.
    /// With no `time`, the driven electrodes are grounded and there is no free charge: `phi = P^-1 L u`.
    pub fn solve_afresh(&mut self, displacement: &[f64], time: Option<f64>, tolerance: f64) -> Result<usize> {
        self.potential.fill(0.0);
        self.assemble_load(displacement, time);
        let square = if let Some(time) = time {
            self.terminals.iter_mut().for_each(|terminal| _ = terminal.drive(time, &mut self.potential));
            self.refresh_residual()
        } else {
            self.residual.copy_from_slice(&self.load);
            self.measure_residual()
        };
        self.reduce(square, tolerance.max(SMALLEST_TOLERANCE).powi(2) * square)
    }

    fn assemble_load(&mut self, displacement: &[f64], time: Option<f64>) {
        self.load.fill(0.0);
        if let Some(time) = time {
            self.charges.evaluate(&self.mesh, time);
            let inflows = self.terminals.iter_mut().filter_map(|terminal| terminal.inflow(time));
            self.charges.terms().chain(inflows).for_each(|(node, charge)| self.load[node as usize] += charge);
        }
        self.matrix.operators.add_charge(&self.matrix.halo, displacement, &mut self.load);
    }

    /// Computes the residual anew, so that no rounding piles up in it, and returns its square.
    fn refresh_residual(&mut self) -> f64 {
        self.residual.fill(0.0);
        self.matrix.add_product(&self.potential, &mut self.residual);
        let residual = &mut self.residual[..];
        let load = &self.load[..];
        crate::simd::vectorised!(|_| residual.iter_mut().zip(load).for_each(|(flux, load)| *flux = load - *flux));
        self.measure_residual()
    }

    fn measure_residual(&mut self) -> f64 {
        self.terminals.iter_mut().for_each(|terminal| terminal.induced = 0.0);
        self.ungrounded.balance(&mut self.residual);
        self.space.world.sum(self.space.square(&self.residual))
    }

    /// Brings the residual's square down to the target, and leaves what that took in `correction`.
    fn reduce(&mut self, square: f64, target: f64) -> Result<usize> {
        let target = Target { square: target, max_iterations: self.settings.max_iterations };
        let before = self.space.world.traffic().reductions;
        self.correction.fill(0.0);
        let outcome = self.solver.solve(
            &self.space,
            |direction, image| self.matrix.add_product(direction, image),
            &mut self.preconditioner,
            &mut self.correction,
            (&mut self.residual, square),
            target,
        );
        self.reductions += self.space.world.traffic().reductions - before;
        add_scaled(&mut self.potential, 1.0, &self.correction);
        self.ungrounded.centre(&mut self.potential);
        outcome.map_err(|stalled| match stalled.excess.is_finite() {
            true => Error::run(format!(
                "the Poisson solve did not converge: after {} iterations the residual is {:.1e} times its target\n  \
                 raise `solver.max_iterations`, or loosen `solver.tolerance`",
                stalled.iterations, stalled.excess
            )),
            false => Error::run("the potential is no longer finite"),
        })
    }

    /// This rank's parts of the electric energy `phi.P phi / 2`, and of `phi.L u`.
    pub fn energy_and_coupling(&self) -> [f64; 2] {
        let loaded = self.space.dot(&self.potential, &self.load);
        let at = |node: u32| self.potential[node as usize];
        let in_ports: f64 = self.matrix.conductances.iter().map(|&(node, term)| term * at(node).powi(2)).sum();
        let sources = self.charges.terms().chain(self.terminals.iter().filter_map(Terminal::last_inflow));
        let induced: f64 = self.terminals.iter().map(Terminal::induced_work).sum();
        let stored = loaded - self.space.dot(&self.potential, &self.residual) + induced - in_ports;
        [stored / 2.0, loaded - sources.map(|(node, charge)| charge * at(node)).sum::<f64>()]
    }

    /// This rank's parts of each electrode's voltage and charge.
    pub fn electrode_parts(&self) -> impl Iterator<Item = [f64; 2]> {
        let is_root = self.space.world.is_root();
        self.terminals.iter().map(move |terminal| terminal.reading(is_root, &self.potential, &self.residual))
    }

    /// Holds an electrode at a voltage from the next solve on. False if it floats.
    pub fn set_voltage(&mut self, electrode: usize, volts: f64) -> bool {
        self.terminals[electrode].set_source(volts)
    }

    /// *Collective.* Replaces the free charge that a program has added: this rank's part of it at each node.
    pub fn set_free_charge(&mut self, charges: Vec<(u32, f64)>, time: f64) -> Result<()> {
        let before = self.charges.replace_added(charges);
        self.require_neutral(time).inspect_err(|_| _ = self.charges.replace_added(before))
    }
}
