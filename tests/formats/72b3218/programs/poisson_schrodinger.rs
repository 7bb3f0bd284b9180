//! Electrons in a SAW minimum repel each other and flatten it: a self-consistent Poisson-Schrödinger loop.
//!
//! The electrons form a wire along the SAW's wavefront, all in its lowest subband. The wave is held at one instant.
//! Their density gives the free charge, the simulation gives the potential, and that gives their density again.
//!
//!     cargo run --release --example poisson_schrodinger [PICTURE.svg]

mod quantum;

use quantum::{BareSaw, CELL, Hamiltonian, Result};
use sawsim_mpi::plot::{Axis, Lines, Series};
use sawsim_mpi::{Field, Sampler, World};

/// Per metre of the wire.
const ELECTRONS: f64 = 10e6;
const ELEMENTARY_CHARGE: f64 = 1.602_176_634e-19;

/// The share of each new density that is taken. With twice as much, the density would swing from side to side for ever.
const MIXING: f64 = 0.1;
/// The loop ends when so little of the probability would move.
const TOLERANCE: f64 = 1e-6;
const MOST_ROUNDS: usize = 300;

/// The wire's charge is laid on so many points across the cell.
const STRANDS: usize = 8;

/// Along the line: the potential, and the ground state's probability at each point.
struct Well {
    potential: Vec<f64>,
    probability: Vec<f64>,
    levels: [f64; 2],
}

impl Well {
    fn new(potential: Vec<f64>, spacing: f64) -> Self {
        let hamiltonian = Hamiltonian::new(potential.iter().copied(), spacing);
        let probability = hamiltonian.ground_state().iter().map(|value| value.norm_sqr()).collect();
        Self { potential, probability, levels: [0, 1].map(|level| hamiltonian.energy(level)) }
    }
}

/// The empty well, the self-consistent one, and the rounds that it took.
fn fill(saw: &mut BareSaw) -> Result<([Well; 2], usize)> {
    let BareSaw { simulation, line, spacing } = saw;
    let across = |&[x, _, z]: &[f64; 3]| {
        (0..STRANDS).map(move |strand| [x, CELL[1] * (strand as f64 + 0.5) / STRANDS as f64, z])
    };
    let wire = Sampler::new(simulation, &line.iter().flat_map(across).collect::<Vec<_>>())?;
    let per_strand = -ELEMENTARY_CHARGE * ELECTRONS * CELL[1] / STRANDS as f64;

    let empty = Well::new(simulation.sample(Field::Potential, line)?, *spacing);
    let mut probability = empty.probability.clone();
    for round in 1..=MOST_ROUNDS {
        let charges: Vec<f64> = probability.iter().flat_map(|share| [share * per_strand; STRANDS]).collect();
        simulation.set_free_charge(&wire, &charges)?;
        simulation.solve_potential()?;
        let potential = wire.sample(simulation, Field::Potential);
        let well = Well::new(
            potential.chunks(STRANDS).map(|row| row.iter().sum::<f64>() / STRANDS as f64).collect(),
            *spacing,
        );

        if probability.iter().zip(&well.probability).map(|(old, new)| (new - old).abs()).sum::<f64>() < TOLERANCE {
            return Ok(([empty, well], round));
        }
        probability.iter_mut().zip(&well.probability).for_each(|(old, new)| *old += MIXING * (new - *old));
    }
    Err(format!("the loop did not settle in {MOST_ROUNDS} rounds").into())
}

fn picture(wells: &[Well; 2], spacing: f64) -> String {
    let middle = wells[0].potential.len() / 2;
    let chart = |title: &str, axis: Axis, value: &dyn Fn(&Well, usize) -> f64| {
        let curve = |(name, well): (&str, &Well)| {
            let near = middle * 7 / 10..=middle * 13 / 10;
            Series::new(name, near.map(|at| [(at as f64 - middle as f64) * spacing, value(well, at)]))
        };
        let curves = ["without repulsion", "self-consistent"].into_iter().zip(wells).map(curve);
        Lines::new(title, Axis::linear("x from the minimum", "m"), axis).with(curves)
    };
    Lines::side_by_side(&[
        chart("The electrons flatten the SAW's minimum", Axis::linear("−eφ over its middle", "eV"), &|well, at| {
            well.potential[middle] - well.potential[at]
        }),
        chart("Their ground state spreads", Axis::linear("|ψ|²", "1/µm"), &|well, at| {
            well.probability[at] * 1e-6 / spacing
        }),
    ])
}

pub fn main() -> Result<()> {
    let world = World::start()?;
    let mut saw = BareSaw::new(&world)?;
    let (wells, rounds) = fill(&mut saw)?;
    if world.is_root() {
        let [empty, filled] = wells.each_ref().map(|well| 1e3 * (well.levels[1] - well.levels[0]));
        println!("Self-consistent after {rounds} rounds, with {} electrons per µm", 1e-6 * ELECTRONS);
        println!("Level spacing: {empty:.4} meV without repulsion, {filled:.4} meV with it");
        quantum::save("poisson-schrodinger.svg", &picture(&wells, saw.spacing))?;
    }
    Ok(())
}

/// A sheet of charge `s cos(k x)` at depth `d`, under a surface that no field leaves, makes the potential
/// `s (1 + exp(-2 k d)) / (2 eps k) cos(k x)` in its own plane.
#[test]
fn the_loop_settles_on_the_exact_potential_of_its_charge() {
    use std::f64::consts::{PI, TAU};

    use quantum::{DEPTH, KINETIC};
    const PERMITTIVITY: f64 = 12.9 * 8.854_187_812_8e-12;

    let mut saw = BareSaw::new(&World::solo()).unwrap();
    let before = saw.simulation.charge("back").unwrap();
    let ([empty, filled], _) = fill(&mut saw).unwrap();
    let induced = saw.simulation.charge("back").unwrap() - before;
    assert!((induced / (ELEMENTARY_CHARGE * ELECTRONS * CELL[1]) - 1.0).abs() < 1e-4);

    let repulsion: Vec<f64> =
        filled.potential.iter().zip(&empty.potential).map(|(filled, empty)| filled - empty).collect();
    for k in [1.0, 2.0, 4.0].map(|harmonic| harmonic * TAU / CELL[0]) {
        let cosine = |at: usize| (k * (at as f64 * saw.spacing - CELL[0] / 2.0)).cos();
        let harmonic = |values: &[f64]| values.iter().enumerate().map(|(at, value)| value * cosine(at)).sum::<f64>();
        let charge = -ELEMENTARY_CHARGE * ELECTRONS / saw.spacing * harmonic(&filled.probability);
        let exact = charge * (1.0 + (-2.0 * k * DEPTH).exp()) / (2.0 * PERMITTIVITY * k);
        assert!((harmonic(&repulsion) / exact - 1.0).abs() < 0.01, "{} against {exact}", harmonic(&repulsion));
    }

    // The well is flatter, but its second subband is still above the Fermi level.
    let [bare, screened] = [&empty, &filled].map(|well| well.levels[1] - well.levels[0]);
    assert!(screened < 0.8 * bare && screened > KINETIC * (PI * ELECTRONS / 2.0).powi(2));
}
