//! A SAW carries one electron over the barrier of a split gate.
//!
//! After each step of the simulation, the potential along the channel drives the time-dependent Schrödinger equation.
//!
//!     cargo run --release --example electron_transport [PICTURE.svg]

mod quantum;

use std::f64::consts::TAU;

use num_complex::Complex64;
use quantum::{BareSaw, CELL, DEPTH, Hamiltonian, KINETIC, Result, highest};
use sawsim_mpi::plot::{Axis, Lines, Marker, Series};
use sawsim_mpi::{Case, Field, Sampler, Simulation, World};

/// Half of the device: the channel runs along y = 0, which is a mirror plane.
const DEVICE: &str = r#"
    mesh = { size = ["250 nm", "400 nm", "500 nm"], order = 4 }
    time.end = "2.2 ns"
    absorber = [{ on = ["xmin", "xmax", "zmin"], thickness = "1 um" }]

    [[block]]
    name = "substrate"
    material = "GaAs"
    euler = [0, 0, 45]
    x = ["-4.5 um", "3 um"]
    y = [0, "1.2 um"]
    z = ["-2.5 um", 0]

    [[displacement]]
    on = ["ymin", "ymax"]
    uy = 0

    [[traction]]
    on = { x = ["-3.25 um", "-3 um"], z = 0 }
    tz = { shape = "sine", amplitude = "45 MPa", frequency = "2.7 GHz", ramp = "0.3 ns" }

    [[electrode]]
    name = "gate"
    on = { x = ["-250 nm", "250 nm"], y = ["400 nm", "1.2 um"], z = 0 }
    voltage = "-100 mV"

    [[electrode]]
    name = "back"
    on = "zmin"
    voltage = 0
"#;

/// The electron's line starts here, and has so many points so far apart.
const START: f64 = -2.5e-6;
const POINTS: usize = 1101;
const SPACING: f64 = 4e-9;

/// By then the SAW has reached the gate. The electron starts in the ground state of the first minimum on its line.
const LOADING_TIME: f64 = 1.1e-9;
/// The longest step of the Schrödinger equation. The electron's own period is near 5 ps.
const QUANTUM_STEP: f64 = 1e-13;

/// In eV s.
const HBAR: f64 = 6.582_119_569e-16;

fn position(index: usize) -> f64 {
    START + SPACING * index as f64
}

/// The electron and what it feels, at one time.
struct Moment {
    time: f64,
    potential: Vec<f64>,
    state: Vec<Complex64>,
}

impl Moment {
    /// In the ground state of the minimum that lies within the first wavelength.
    fn loaded(time: f64, potential: Vec<f64>) -> Self {
        let half = (0.3e-6 / SPACING) as usize;
        let crests = (half..POINTS - half).filter(|&at| highest(&potential[at - half..=at + half]) == half);
        let well = crests.map(|at| at - half..at + half).next().unwrap_or(0..POINTS);
        let mut state = vec![Complex64::ZERO; POINTS];
        state[well.clone()].copy_from_slice(&Hamiltonian::new(potential[well].iter().copied(), SPACING).ground_state());
        Self { time, potential, state }
    }

    /// Crank-Nicolson, `(1 + i H dt / 2 hbar) next = (1 - i H dt / 2 hbar) state`, which keeps the norm. The potential
    /// is linear in time between the simulation's steps.
    fn advanced(&self, time: f64, potential: Vec<f64>) -> Self {
        let steps = ((time - self.time) / QUANTUM_STEP).ceil();
        let shift = Complex64::I * 2.0 * HBAR * steps / (time - self.time);
        // A constant only turns the phase, and the scheme is most accurate near zero energy.
        let offset = self.mean(|at| self.potential[at]);
        let mut state = self.state.clone();
        for share in (0..steps as usize).map(|step| (step as f64 + 0.5) / steps) {
            let between = self.potential.iter().zip(&potential).map(|(old, new)| old + share * (new - old) - offset);
            let solved = Hamiltonian::new(between, SPACING).solve(shift, &state);
            state.iter_mut().zip(solved).for_each(|(value, solved)| *value = -2.0 * shift * solved - *value);
        }
        Self { time, potential, state }
    }

    fn mean(&self, of: impl Fn(usize) -> f64) -> f64 {
        self.state.iter().enumerate().map(|(at, value)| value.norm_sqr() * of(at)).sum()
    }

    /// The probability that the electron is past the middle of the gate.
    fn transmitted(&self) -> f64 {
        self.mean(|at| f64::from(position(at) > 0.0))
    }
}

/// The electron at each step, from its loading to the end.
fn transport(world: &World) -> Result<Vec<Moment>> {
    let mut simulation = Simulation::new(world, &Case::parse(DEVICE)?)?;
    let line: Vec<[f64; 3]> = (0..POINTS).map(|index| [position(index), 0.0, -DEPTH]).collect();
    let channel = Sampler::new(&simulation, &line)?;
    while simulation.time() < LOADING_TIME {
        simulation.step()?;
    }
    let mut moments = vec![Moment::loaded(simulation.time(), channel.sample(&simulation, Field::Potential))];
    while Some(simulation.level()) < simulation.last_level() {
        simulation.step()?;
        let potential = channel.sample(&simulation, Field::Potential);
        moments.push(moments[moments.len() - 1].advanced(simulation.time(), potential));
    }
    Ok(moments)
}

fn norm_error(moments: &[Moment]) -> f64 {
    moments.iter().map(|moment| (moment.mean(|_| 1.0) - 1.0).abs()).fold(0.0, f64::max)
}

/// The gap between the two lowest levels in a minimum of a bare SAW, and what it is for a perfect sine.
fn level_spacing(world: &World) -> Result<[f64; 2]> {
    let saw = BareSaw::new(world)?;
    let potential = saw.simulation.sample(Field::Potential, &saw.line)?;
    let hamiltonian = Hamiltonian::new(potential.iter().copied(), saw.spacing);
    // Mathieu's equation with q = 2 A / E, where E = (hbar k)^2 / 2m. At this q its series (Abramowitz and Stegun,
    // 20.2.30) is good to eight digits.
    let amplitude = (2.0 * potential.iter().map(|volts| volts * volts).sum::<f64>() / potential.len() as f64).sqrt();
    let recoil = KINETIC * (TAU / CELL[0]).powi(2);
    let root_q = (2.0 * amplitude / recoil).sqrt();
    Ok([hamiltonian.energy(1) - hamiltonian.energy(0), recoil * (root_q - 0.25 - 1.0 / (16.0 * root_q))])
}

fn picture(moments: &[Moment]) -> String {
    let along = Axis::linear("x from the middle of the gate", "m");
    let mut energy = Lines::new("The SAW runs over the gate's barrier", along.clone(), Axis::linear("−eφ", "eV"));
    let mut density = Lines::new("The electron rides in its minimum", along, Axis::linear("|ψ|²", "1/µm"));
    for (colour, moment) in [0, moments.len() * 2 / 3, moments.len() - 1].map(|at| &moments[at]).iter().enumerate() {
        let curve = |value: &dyn Fn(usize) -> f64| {
            let points = (0..POINTS).map(|at| [position(at), value(at)]);
            Series::new(format!("{:.2} ns", 1e9 * moment.time), points).colour(colour)
        };
        let electron = Series::new("", [[moment.mean(position), moment.mean(|at| -moment.potential[at])]]);
        energy = energy.with([curve(&|at| -moment.potential[at]), electron.marker(Marker::Filled).colour(colour)]);
        density = density.with([curve(&|at| moment.state[at].norm_sqr() * 1e-6 / SPACING)]);
    }
    Lines::side_by_side(&[energy, density])
}

fn main() -> Result<()> {
    let world = World::start()?;
    let [spacing, exact] = level_spacing(&world)?;
    let moments = transport(&world)?;
    if world.is_root() {
        println!("Level spacing in a bare SAW: {:.4} meV (Mathieu: {:.4} meV)", 1e3 * spacing, 1e3 * exact);
        let first = &moments[0];
        let last = &moments[moments.len() - 1];
        let speed = (last.mean(position) - first.mean(position)) / (last.time - first.time);
        println!("The electron moved at {speed:.0} m/s, and passed with probability {:.6}", last.transmitted());
        println!("Its norm changed by at most {:.1e}", norm_error(&moments));
        quantum::save("electron-transport.svg", &picture(&moments))?;
    }
    Ok(())
}

#[test]
fn the_electron_passes_the_gate_and_keeps_its_norm() {
    let moments = transport(&World::solo()).unwrap();
    let first = &moments[0];
    let last = &moments[moments.len() - 1];
    assert!(norm_error(&moments) < 1e-10);
    assert!(first.transmitted() < 1e-6 && last.transmitted() > 0.99);
    let speed = (last.mean(position) - first.mean(position)) / (last.time - first.time);
    assert!((speed / 2862.0 - 1.0).abs() < 0.1, "{speed} m/s");
}

#[test]
fn the_level_spacing_in_a_bare_saw_is_that_of_mathieu() {
    let [spacing, exact] = level_spacing(&World::solo()).unwrap();
    assert!((spacing / exact - 1.0).abs() < 0.02, "{spacing} eV against {exact} eV");
}
