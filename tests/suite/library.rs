//! The library as a program meets it: whole analyses, its place in a host's process, and misuse.

use std::sync::atomic::{AtomicBool, Ordering};

use mpi::traits::{Communicator, Destination, Source};
use sawsim_mpi::{Case, Complex64, ErrorKind, Field, Result, Sampler, Series, Simulation, World};

use crate::support::{Finished, Running, Sandbox, case, peak};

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

#[test]
fn a_sampler_serves_only_the_mesh_that_it_was_made_for() {
    let case = Case::parse(UNGROUNDED).unwrap();
    let simulation = |case: &Case| Simulation::new(&World::solo(), case).unwrap();
    let sampler = Sampler::new(&simulation(&case), &[[2.5, 0.5, 0.5]]).unwrap();
    assert_eq!(sampler.try_sample(&simulation(&case), Field::Potential).unwrap(), [0.0]);

    // The last two have as many cells as the first.
    for (key, value) in [("block.bar.x", "[0, 1]"), ("block.bar.x", "[1, 4]"), ("mesh.order", "2")] {
        let mut other = simulation(&case.with(key, value).unwrap());
        assert_refused(sampler.try_sample(&other, Field::Strain), "another simulation");
        assert_refused(other.set_free_charge(&sampler, &[0.0]), "another simulation");
        assert!(
            matches!(sampler.sample(&other, Field::Displacement)[..], [x, y, z] if [x, y, z].map(f64::is_nan) == [true; 3])
        );
    }
}

/// Starts the calling test again as a program on several ranks, each of which runs the `body`. There it gives nothing.
fn as_program(sandbox: &Sandbox, ranks: usize, body: impl FnOnce()) -> Option<Finished> {
    const INSIDE: &str = "SAWSIM_TEST_INSIDE";
    if std::env::var_os(INSIDE).is_some() {
        body();
        return None;
    }
    let mut launcher = sandbox.launcher(ranks);
    let test = std::thread::current().name().unwrap().to_owned();
    launcher.arg(std::env::current_exe().unwrap()).args(["--exact", &test, "--nocapture"]).env(INSIDE, "1");
    let finished = Running::start(&mut launcher).finish();
    assert!(finished.stdout.contains("running 1 test"), "{}{}", finished.stdout, finished.stderr);
    Some(finished)
}

/// Within the digits of a CSV file.
#[track_caller]
fn assert_series_are_in(series: &Series, sandbox: &Sandbox, folder: &str) {
    for (table, name) in [(&series.probes, "probes"), (&series.electrodes, "electrodes"), (&series.energy, "energy")] {
        let file = sandbox.table(&format!("{folder}/{name}.csv"));
        assert_eq!(table.names(), file.names);
        for name in &file.names {
            let column = table.column(name).unwrap();
            assert_eq!(column.len(), file.rows(), "{name}");
            assert!(column.iter().zip(file.column(name)).all(|(a, b)| (a - b).abs() <= 1e-14 * a.abs()), "{name}");
        }
    }
}

#[test]
fn a_run_in_time_gives_the_series_and_the_warnings_of_the_command() {
    let settings = ["mesh.order=2", "time.end=0.3ns"];
    let results = sawsim_mpi::run(&World::solo(), &Case::read(case("delay-line"), &settings).unwrap()).unwrap();
    let sandbox = Sandbox::new();
    sandbox.run(1, &case("delay-line"), "out", &settings);
    assert_series_are_in(&results.series.unwrap(), &sandbox, "out");
    assert!(results.network.is_none() && results.port_series.is_empty());
    assert!(!results.warnings.is_empty());
    assert_eq!(sandbox.json("out/summary.json")["warnings"], serde_json::json!(results.warnings));
}

/// A lossy plate with a port on each face, and a ground off its middle.
const TWO_PORTS: [&str; 3] = [
    "electrode=[{ name = 'top', on = 'zmax' }, { name = 'bottom', on = 'zmin' }, \
     { name = 'ground', on = { z = '1 um' }, voltage = 0 }]",
    "network.ports=['top', 'bottom']",
    "material.ZnO={ q = 20, q_frequency = '1 GHz' }",
];

#[test]
fn a_network_gives_the_admittance_and_the_scattering_of_the_command() {
    let results = sawsim_mpi::run(&World::solo(), &Case::read(case("plate"), &TWO_PORTS).unwrap()).unwrap();
    let network = results.network.unwrap();
    let sandbox = Sandbox::new();
    sandbox.run(1, &case("plate"), "out", &TWO_PORTS);
    assert_eq!(network.ports(), ["top", "bottom"]);
    assert_series_are_in(&results.port_series[0], &sandbox, "out/port-top");
    assert_series_are_in(&results.port_series[1], &sandbox, "out/port-bottom");

    let admittance = sandbox.table("out/admittance.csv");
    let touchstone = sandbox.read("out/network.s2p");
    let numbers = |line: &str| line.split(' ').map(|word| word.parse().unwrap()).collect();
    let rows: Vec<Vec<f64>> = touchstone.lines().filter(|line| !line.starts_with(['!', '#'])).map(numbers).collect();
    assert_eq!(network.frequencies(), admittance.column("frequency"));
    let is_near = |value: &Complex64, re: f64, im: f64| (value - Complex64::new(re, im)).norm() <= 1e-13 * value.norm();
    for (to, from) in [(0, 0), (1, 0), (0, 1), (1, 1)] {
        let [re, im] = ["re", "im"].map(|part| admittance.column(&format!("Y{}{}.{part}", to + 1, from + 1)));
        let values = network.admittance(&network.ports()[to], &network.ports()[from]).unwrap();
        assert!((0..re.len()).all(|point| is_near(&values[point], re[point], im[point])));
        let at = 1 + 2 * (to + 2 * from);
        let values = network.scattering(&network.ports()[to], &network.ports()[from]).unwrap();
        assert!((0..re.len()).all(|point| is_near(&values[point], rows[point][at], rows[point][at + 1])));
    }
    assert_refused(network.scattering("top", "botom"), "`bottom`");
}

#[test]
fn every_rank_gets_the_whole_answer_and_no_file_is_written() {
    let sandbox = Sandbox::new();
    let program = || {
        let settings = [&TWO_PORTS[..], &["probe=[{ name = 'a', at = [0, 0, 0] }, { name = 'b', at = [0, 0, 3e-6] }]"]];
        let case = Case::read(case("plate"), &settings.concat()).unwrap().with("solver.tolerance", 1e-10).unwrap();
        let [shared, alone] =
            [World::start().unwrap(), World::solo()].map(|world| sawsim_mpi::run(&world, &case).unwrap());
        for name in ["a.uz", "b.uz", "b.phi"] {
            let [shared, alone] = [&shared, &alone].map(|results| results.port_series[1].probes.column(name).unwrap());
            assert_eq!(shared.len(), alone.len());
            assert!(peak(shared.iter().zip(alone).map(|(a, b)| a - b)) < 1e-6 * peak(alone.iter().copied()), "{name}");
        }
        let [shared, alone] =
            [shared, alone].map(|results| results.network.unwrap().scattering("top", "bottom").unwrap());
        assert_eq!(shared.len(), 301);
        assert!(peak(shared.iter().zip(alone).map(|(a, b)| (a - b).norm())) < 1e-6);
    };
    let Some(finished) = as_program(&sandbox, 3, program) else { return };
    finished.succeeds();
    assert!(sandbox.list(".").is_empty());
}

/// The signals that this process catches, and those that this thread blocks.
fn signal_handling() -> Vec<String> {
    let status = std::fs::read_to_string("/proc/thread-self/status").unwrap();
    status.lines().filter(|line| line.starts_with("SigCgt") || line.starts_with("SigBlk")).map(String::from).collect()
}

#[test]
fn a_host_keeps_its_mpi_its_signals_and_its_panic_hook() {
    static HOOK_WAS_CALLED: AtomicBool = AtomicBool::new(false);
    let program = || {
        let universe = mpi::initialize().unwrap();
        let host = universe.world();
        let other = host.process_at_rank(1 - host.rank());
        let signals = signal_handling();
        let default_hook = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            HOOK_WAS_CALLED.store(true, Ordering::Relaxed);
            default_hook(panic);
        }));
        // Messages under the library's own tags, which it must not take for its own.
        (1..=4).for_each(|tag| other.send_with_tag(&tag, tag));
        for _ in 0..2 {
            let world = World::start().unwrap();
            assert_eq!([world.rank(), world.size()], [host.rank() as usize, 2]);
            let case = Case::read(case("round-gate"), &["time.end=0"]).unwrap();
            let series = sawsim_mpi::run(&world, &case).unwrap().series.unwrap();
            assert!(series.energy.column("electric").unwrap()[0] > 0.0);
            assert!(std::panic::catch_unwind(|| panic!("the host's own")).is_err());
        }
        assert!((1..=4).all(|tag| other.receive_with_tag::<i32>(tag).0 == tag));
        assert!(HOOK_WAS_CALLED.load(Ordering::Relaxed));
        assert_eq!(signal_handling(), signals);

        let on_another_thread = std::thread::spawn(|| World::start().map(drop)).join().unwrap();
        assert!(on_another_thread.unwrap_err().to_string().contains("another thread"));
        let outliving = World::start().unwrap();
        drop(universe);
        drop(outliving);
        assert!(World::start().map(drop).unwrap_err().to_string().contains("MPI has ended"));
    };
    as_program(&Sandbox::new(), 2, program).map(Finished::succeeds);
}

#[test]
fn a_panic_on_one_rank_leaves_no_other_waiting() {
    let program = || {
        let world = World::start().unwrap();
        let mut simulation = Simulation::new(&World::start().unwrap(), &Case::parse(UNGROUNDED).unwrap()).unwrap();
        assert!(world.is_root(), "the program's own fault");
        simulation.step().unwrap();
    };
    let Some(finished) = as_program(&Sandbox::new(), 2, program) else { return };
    assert!(finished.exits(1).stderr.contains("the program's own fault"));
}
