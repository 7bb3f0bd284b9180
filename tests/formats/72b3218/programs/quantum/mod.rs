//! What the two quantum examples share: an electron on a line, and a bare SAW to hold it.

mod schrodinger;

use std::error::Error;
use std::path::PathBuf;

use sawsim_mpi::{Case, Field, Sampler, Simulation, World};
pub use schrodinger::*;

pub type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The electrons lie 100 nm under the surface.
pub const DEPTH: f64 = 100e-9;
/// The bare SAW's cell, along x and along y.
pub const CELL: [f64; 2] = [1e-6, 50e-9];

/// A traction that runs along at the SAW's own speed, 2861.6 m/s, builds it up in one periodic wavelength.
const BARE_SAW: &str = r#"
    mesh = { size = ["62.5 nm", "50 nm", "500 nm"], order = 4, periodic = ["x", "y"], growth = 1.8 }
    time.end = "100 ns"
    solver.tolerance = 1e-10 # the electrons' own field is far weaker than the wave's
    traction = [{ on = "zmax", tz = { formula = "5e6 * sin(2 * pi * (x - 2861.6 * t) / 1e-6)" } }]
    displacement = [{ on = "zmin", ux = 0, uy = 0, uz = 0 }]
    electrode = [{ name = "back", on = "zmin", voltage = 0 }]

    [[block]]
    name = "substrate"
    material = "GaAs"
    euler = [0, 0, 45]
    x = [0, "1 um"]
    y = [0, "50 nm"]
    z = ["-2.5 um", 0]

    [[block]]
    name = "cap"
    material = "GaAs"
    euler = [0, 0, 45]
    x = [0, "1 um"]
    y = [0, "50 nm"]
    z = ["-100 nm", 0]
    size = ["62.5 nm", "50 nm", "100 nm"]
"#;

/// A SAW with no gate, at the moment when it has grown to 20 mV at the electrons' depth.
pub struct BareSaw {
    pub simulation: Simulation,
    /// One wavelength of evenly spaced points, with the electron's minimum in the middle.
    pub line: Vec<[f64; 3]>,
    pub spacing: f64,
}

impl BareSaw {
    pub fn new(world: &World) -> Result<Self> {
        const POINTS: usize = 500;
        let mut simulation = Simulation::new(world, &Case::parse(BARE_SAW)?)?;
        let spacing = CELL[0] / POINTS as f64;
        let mut line: Vec<[f64; 3]> = (0..POINTS).map(|index| [spacing * index as f64, 0.0, -DEPTH]).collect();
        let sampler = Sampler::new(&simulation, &line)?;
        loop {
            simulation.step()?;
            let potential = sampler.sample(&simulation, Field::Potential);
            let crest = highest(&potential);
            if potential[crest] >= 0.02 {
                line.rotate_left((crest + POINTS / 2) % POINTS);
                return Ok(Self { simulation, line, spacing });
            }
        }
    }
}

/// The index of the largest value. For a potential, that is where an electron's energy is least.
pub fn highest(values: &[f64]) -> usize {
    (0..values.len()).max_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0)
}

/// Writes a picture to the path that the command line gives, or else to `name`.
pub fn save(name: &str, svg: &str) -> Result<()> {
    let path = std::env::args_os().nth(1).map_or(name.into(), PathBuf::from);
    std::fs::write(&path, svg).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    println!("The picture is in {}", path.display());
    Ok(())
}
