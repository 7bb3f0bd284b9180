//! Bad input that shows only once there is a mesh, and runs that fail on the way.

use crate::support::{Sandbox, case};

/// The actuator with these settings is refused by `run` on one rank and on several, and by `check`.
#[track_caller]
fn refused(settings: &[&str], phrases: &[&str]) {
    let case = case("actuator");
    for (command, ranks) in [("run", 1), ("run", 3), ("check", 1)] {
        let mut arguments = vec![command, &case];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        Sandbox::new().refuses(ranks, &arguments, &[phrases, &["-->"]].concat());
    }
}

#[test]
fn a_selector_that_selects_nothing() {
    refused(&["electrode.top.on={ z = '8 mm' }"], &["selects no", "8 mm"]);
}

#[test]
fn touching_electrodes() {
    refused(&["electrode.top.on=pillar"], &["touch", "top", "ground"]);
}

#[test]
fn a_probe_outside_the_mesh_but_inside_its_bounding_box() {
    refused(&["probe.tip.at=['2.5 mm', '1 mm', '3 mm']"], &["outside", "2.5 mm"]);
}

#[test]
fn an_unstable_step() {
    refused(&["time.step=100 ns"], &["100 ns", "limit"]);
}

#[test]
fn a_net_force_on_a_free_body() {
    refused(&["displacement=[]", "traction=[{ on = 'zmax', tz = 1e3 }]"], &["equilibrium"]);
}

#[test]
fn a_net_charge_with_no_electrode() {
    refused(&["electrode=[]", "surface_charge=[{ on = 'zmax', density = 1e-3 }]"], &["charge"]);
}

#[test]
fn a_mesh_too_large_for_memory() {
    refused(&["mesh.size=0.1 um"], &["too large for memory"]);
}

#[test]
fn a_missing_case_file_and_a_misspelt_command() {
    for ranks in [1, 3] {
        Sandbox::new().refuses(ranks, &["absent.toml"], &["absent.toml", "no such file"]);
        Sandbox::new().refuses(ranks, &["chek", "absent.toml"], &["did you mean `check`"]);
    }
}

/// The run exits 1 after about this many levels, whose rows are there and finite.
#[track_caller]
fn fails_after(levels: std::ops::RangeInclusive<usize>, settings: &[&str], phrases: &[&str]) {
    let case = case("actuator");
    for ranks in [1, 3] {
        let sandbox = Sandbox::new();
        let mut arguments = vec!["run", &case, "--out", "out"];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        sandbox.sawsim(ranks, &arguments).fails(1, phrases);
        for file in ["probes", "electrodes", "energy"] {
            let table = sandbox.table(&format!("out/{file}.csv"));
            assert!(levels.contains(&table.rows()), "{file}: {} rows", table.rows());
            assert!(table.names.iter().flat_map(|name| table.column(name)).all(|value| value.is_finite()), "{file}");
        }
        assert!(!sandbox.path("out/summary.json").exists());
    }
}

#[test]
fn a_solve_that_fails_keeps_the_rows_so_far() {
    let silence_then_a_ramp = "electrode.top.voltage={ formula = '1e7 * max(t - 2.1e-7, 0)' }";
    fails_after(
        11..=11,
        &[silence_then_a_ramp, "solver.max_iterations=1", "solver.preconditioner=jacobi"],
        &["converge"],
    );
}

#[test]
fn a_field_that_stops_being_finite_keeps_the_rows_so_far() {
    fails_after(10..=11, &["displacement.0.uz={ formula = '1e-9 * t * sqrt(2.1e-7 - t)' }"], &["finite"]);
}
