//! The theory of additive Schwarz: one level slows down as the subdomains multiply, and overlap and a coarse level help.

use super::{Results, TIGHT, assert_within};
use crate::support::{case, repository};

/// One cube of 12 x 12 x 12 cells for each rank, in a row that is grounded at one end.
fn iterations(ranks: usize, preconditioner: &str, overlap: usize) -> f64 {
    let text = format!(
        r#"
        mesh.size = 1
        block = [{{ name = "bar", material = "vacuum", x = [0, {}], y = [0, 12], z = [0, 12] }}]
        electrode = [{{ name = "ground", on = "xmin", voltage = 0 }}]
        surface_charge = [{{ on = "zmax", density = {{ formula = "1e-9 * (1 + sin(x * y))" }} }}]
        solver = {{ tolerance = 1e-8, preconditioner = "{preconditioner}", overlap = {overlap} }}
        time.end = 0
        "#,
        12 * ranks
    );
    let count = Results::of_text(ranks, &text, &[]).summary()["poisson"]["first_iterations"].as_f64().unwrap();
    println!("{preconditioner}, overlap {overlap}, {ranks} ranks: {count} iterations");
    count
}

#[test]
fn one_level_slows_with_the_ranks_and_overlap_or_a_second_level_makes_up_for_it() {
    let growth = |name: &str| [4, 16].map(|ranks| iterations(ranks, name, 1));
    let one = growth("schwarz-one-level");
    let two = growth("schwarz-two-level");
    let many = growth("schwarz");
    assert_within("growth with one level", one[1] / one[0], 1.8..);
    assert_within("growth with two levels", two[1] / two[0], ..1.3);
    assert_within("growth with many levels", many[1] / many[0], ..1.3);
    assert!(many[1] < two[1] && two[1] < one[1]);
    let [none, wide] = [0, 4].map(|overlap| iterations(16, "schwarz-one-level", overlap));
    assert!(wide < one[1] && one[1] < none);
}

fn count(results: &Results, pointer: &str) -> f64 {
    results.summary().pointer(pointer).unwrap().as_f64().unwrap()
}

/// One solve from zero to 1e-8.
fn first_solve(ranks: usize, case: &str, settings: &[&str]) -> f64 {
    let one_solve = ["time.end=0", "solver.tolerance=1e-8", "physics.coupling=one-way"];
    count(&Results::of_file(ranks, case, &[&one_solve, settings].concat()), "/poisson/first_iterations")
}

#[test]
fn the_default_takes_few_iterations_on_any_mesh_and_gains_from_its_overlap() {
    let gate = |ranks, overlap| first_solve(ranks, &case("gate"), &["mesh.size=1.4e-7", "time.step=1e-12", overlap]);
    let [none, one] = ["solver.overlap=0", "solver.overlap=1"].map(|overlap| gate(12, overlap));
    assert_within("iterations on the gate", one, ..=10.0);
    assert_within("those with no overlap", none, one + 1.0..);
    assert_eq!(gate(1, "solver.overlap=0"), gate(1, "solver.overlap=3"), "one subdomain overlaps nothing");

    let flat = ["mesh.size=[2e-6, 2e-6, 2e-7]"];
    assert_within("at order 4", first_solve(8, &repository("benches/cases/open-device.toml"), &flat), ..=12.0);
    assert_within("on a Gmsh mesh", first_solve(8, &case("round-gate"), &[]), ..=12.0);
}

#[test]
fn a_step_takes_few_reductions_and_rounds_of_exchange() {
    let gate = ["mesh.size=2e-7", "physics.coupling=one-way"];
    for (path, settings) in [(case("gate"), &gate[..]), (repository("benches/cases/driven.toml"), &[])] {
        let results = Results::of_file(8, &path, settings);
        assert_within("reductions", count(&results, "/per_step/reductions"), 1.0..=4.0);
        assert_within("exchanges", count(&results, "/per_step/exchanges"), 2.0..=8.0);
    }
}

/// A bar that is cut into slabs, with conductors that run through all of them.
fn bar(conductors: &str) -> String {
    format!(
        r#"
        mesh.size = 1e-6
        block = [{{ name = "bar", material = "LiNbO3", euler = [0, 38, 0], x = [0, 192e-6], y = [0, 8e-6], z = [0, 6e-6] }}]
        electrode = [{{ name = "back", on = "zmin", voltage = 0 }}, {{ name = "end", on = {{ x = 0, z = 3e-6 }}, voltage = 0 }}, {conductors}]
        traction = [{{ on = "zmax", tz = {{ formula = "1e6 * sin(2e9 * t) * sin(2e5 * x)" }} }}]
        probe = [{{ name = "deep", at = [70e-6, 3e-6, 3e-6] }}]
        time = {{ step = 8e-11, end = 2.4e-9 }}
        "#
    )
}

#[test]
fn floating_electrodes_make_no_rank_a_neighbour() {
    const RANKS: usize = 8;
    let strip = |name: String, x: [usize; 2], y: [usize; 2]| {
        let on = format!("{{ x = [{}e-6, {}e-6], y = [{}e-6, {}e-6], z = 6e-6 }}", x[0], x[1], y[0], y[1]);
        format!("{{ name = '{name}', on = {on}, floating = true }}")
    };
    let rails = [0, 7].map(|y| strip(format!("rail{y}"), [0, 192], [y, y + 1]));
    let patches = (0..96).flat_map(|x| [2, 5].map(|y| strip(format!("at{x}_{y}"), [2 * x, 2 * x + 1], [y, y + 1])));
    let text = bar(&rails.into_iter().chain(patches).collect::<Vec<_>>().join(", "));

    let results = Results::of_text(RANKS, &text, &[]);
    let in_each_round = count(&results, "/per_step/messages") / count(&results, "/per_step/exchanges");
    assert_within("messages in a round", in_each_round, ..=2.0 * (RANKS - 1) as f64 + 1e-9);
    let reductions = count(&results, "/per_step/reductions");
    assert_within("reductions", reductions, ..=2.0 + count(&results, "/poisson/mean_iterations"));
    let exact = Results::of_text(1, &text, &[TIGHT, "solver.preconditioner=schwarz-two-level"]);
    assert_within("the error", results.difference(&exact), ..1e-5);
}
