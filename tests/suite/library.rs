//! What the library says to a program that misuses it. Its proper use is tested by the docs and the examples.

use sawsim_mpi::{Case, ErrorKind, Field, Result, Sampler, Simulation, World};

const UNGROUNDED: &str = r#"
    mesh.size = 1
    time.end = 0
    block = [{ name = "bar", material = "GaAs", x = [0, 3], y = [0, 1], z = [0, 1] }]
    electrode = [{ name = "pickup", on = "xmax", floating = true }]
"#;

#[track_caller]
fn assert_refused<T>(result: Result<T>, cause: &str) {
    let error = result.err().expect("it must be refused");
    assert!(error.kind() == ErrorKind::Input && error.to_string().contains(cause), "{error}");
}

#[test]
fn misuse_is_refused_and_leaves_the_simulation_as_it_was() {
    let mut simulation = Simulation::new(&World::solo(), &Case::parse(UNGROUNDED).unwrap()).unwrap();
    assert_refused(simulation.sample(Field::Potential, &[[0.0; 3], [4.0, 0.0, 0.0]]), "point 1, at (4 m,");
    assert_refused(simulation.sample(Field::Potential, &[[f64::NAN; 3]]), "outside the mesh");
    assert_refused(simulation.charge("pick-up"), "`pickup`");
    assert_refused(simulation.set_voltage("pickup", 1.0), "floats");
    assert_refused(simulation.set_voltage("pickup", f64::NAN), "finite");

    let corners = [0.0, 1.0].map(|x| [[x, 0.0, 0.0], [x, 1.0, 0.0], [x, 0.0, 1.0], [x, 1.0, 1.0]]).concat();
    let plates = Sampler::new(&simulation, &corners).unwrap();
    let dipole = [[1e-12; 4], [-1e-12; 4]].concat();
    simulation.set_free_charge(&plates, &dipole).unwrap();
    assert_refused(simulation.set_free_charge(&plates, &[0.0]), "1 charges for 8 points");
    assert_refused(simulation.set_free_charge(&plates, &[f64::INFINITY; 8]), "finite");
    assert!(simulation.set_free_charge(&plates, &[1e-12; 8]).is_err());

    // Between two sheets of 4 pC on a square metre, E = charge / permittivity.
    simulation.solve_potential().unwrap();
    let field = simulation.sample(Field::ElectricField, &[[0.5; 3]]).unwrap();
    assert!((field[0] * 12.9 * 8.854_187_812_8e-12 / 4e-12 - 1.0).abs() < 1e-5, "{field:?}");
}
