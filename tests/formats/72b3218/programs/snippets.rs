#[test]
fn docs_library_md_1() -> Result<(), impl std::fmt::Debug> {
use sawsim_mpi::{Case, Field, Sampler, Simulation, World};

let thickness = 2e-6;
let plate = Case::parse(&format!(
    r#"
    mesh = {{ size = "0.5 um", order = 3, periodic = ["x", "y"] }}
    block = [{{ name = "plate", material = "ZnO", x = [0, "0.5 um"], y = [0, "0.5 um"], z = [0, {thickness}] }}]
    electrode = [{{ name = "top", on = "zmax", voltage = 0 }}, {{ name = "bottom", on = "zmin", voltage = 0 }}]
    time.end = "1 ns"
    "#
))?;
let world = World::solo();
let mut simulation = Simulation::new(&world, &plate.with("electrode.top.voltage", "2 V")?)?;

// It starts in static equilibrium, with a uniform field.
let field = simulation.sample(Field::ElectricField, &[[0.0, 0.0, 1e-6]])?;
assert!((field[2] / (-2.0 / thickness) - 1.0).abs() < 1e-6);

// Take the voltage away, and the plate swings through its length at rest.
let face = Sampler::new(&simulation, &[[0.0, 0.0, thickness]])?;
let at_first = face.sample(&simulation, Field::Displacement)[2];
simulation.set_voltage("top", 0.0)?;
while face.sample(&simulation, Field::Displacement)[2] / at_first > 0.0 {
    simulation.step()?;
}
assert!((0.14e-9..0.19e-9).contains(&simulation.time()));
Ok::<(), sawsim_mpi::Error>(())
}

#[test]
fn docs_library_md_2() -> Result<(), impl std::fmt::Debug> {
use sawsim_mpi::{Case, Sampler, Simulation, World};

let mut simulation = Simulation::new(&World::solo(), &Case::example("gate")?.with("mesh.size", "800 nm")?)?;
let on_electrodes = |simulation: &Simulation| simulation.charge("gate").unwrap() + simulation.charge("back").unwrap();

let dot = Sampler::new(&simulation, &[[8e-6, 2.6e-6, 7.9e-6]])?;
simulation.set_free_charge(&dot, &[-1.6e-17])?;
simulation.solve_potential()?;

// The electrodes hold its image charge.
assert!((on_electrodes(&simulation) / 1.6e-17 - 1.0).abs() < 1e-3);
Ok::<(), sawsim_mpi::Error>(())
}

#[test]
fn src_case_mod_rs_1() -> Result<(), impl std::fmt::Debug> {
let case = sawsim_mpi::Case::example("gate")?.with("mesh.size", "400 nm")?.with("electrode.gate.voltage", 0.5)?;
assert!(case.to_toml().contains("voltage = 0.5"));
Ok::<(), sawsim_mpi::Error>(())
}

#[test]
fn src_simulation_control_rs_1() -> Result<(), impl std::fmt::Debug> {
use sawsim_mpi::{Case, Simulation, World};

let mut simulation = Simulation::new(&World::solo(), &Case::example("gate")?.with("mesh.size", "800 nm")?)?;
let at_first = simulation.charge("gate")?;
simulation.set_voltage("gate", 3.0)?;
simulation.solve_potential()?;
assert!((simulation.charge("gate")? / at_first - 2.0).abs() < 0.01);
Ok::<(), sawsim_mpi::Error>(())
}

#[test]
fn src_simulation_sampler_rs_1() -> Result<(), impl std::fmt::Debug> {
use sawsim_mpi::{Case, Field, Sampler, Simulation, World};

let mut simulation = Simulation::new(&World::solo(), &Case::example("gate")?.with("mesh.size", "800 nm")?)?;
let under_the_gate = Sampler::new(&simulation, &[[8.9e-6, 2.6e-6, 8e-6], [8.9e-6, 2.6e-6, 7.9e-6]])?;
for _ in 0..5 {
    simulation.step()?;
    let potential = under_the_gate.sample(&simulation, Field::Potential);
    assert!((potential[0] - 1.5).abs() < 1e-9 && potential[1] < potential[0]);
}
Ok::<(), sawsim_mpi::Error>(())
}

#[test]
fn partition_src_lib_rs_1() -> Result<(), impl std::fmt::Debug> {
use sawsim_partition::{Edge, Graph, Quality};

let chain: Vec<Edge> = (0..99).map(|vertex| Edge { ends: [vertex, vertex + 1], weight: 1.0 }).collect();
let graph = Graph::new(vec![1.0; 100], &chain);
let owners = graph.partition(2)?;
assert_eq!(Quality::of(&graph, &owners, 2).edge_cut, 1.0);
Ok::<(), sawsim_partition::Error>(())
}

