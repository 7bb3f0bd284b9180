//! `partition`, and `run --partition`.

use crate::support::{Sandbox, case, repository};

const COARSE: &str = "--set=mesh.size=4e-7";

#[test]
fn the_figures_of_a_box_in_quarters_are_exact() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "box.toml",
        "mesh.size = 1\ntime.end = 0\n[[block]]\nmaterial = 'Si'\nx = [0, 16]\ny = [0, 8]\nz = [0, 8]",
    );
    let arguments = ["partition", "box.toml", "--ranks=4", "--json", "--dry-run", "--set=mesh.partitioner=boxes"];
    let figures = sandbox.sawsim(1, &arguments).succeeds().json();
    assert_eq!([&figures["nodes"], &figures["elements"], &figures["edge_cut"]], [17 * 9 * 9, 1024, 2 * 16 * 8]);
    assert_eq!([&figures["halo_nodes"]["max"], &figures["neighbours"]["min"]], [17 * (5 + 5 - 1), 3]);
    assert_eq!(figures["imbalance"], 0.0);
    assert_eq!(sandbox.list("."), ["box.toml"]);
}

#[test]
fn vacuum_and_absorbers_are_balanced_on_64_ranks_and_a_huge_mesh_takes_no_memory() {
    let sandbox = Sandbox::new();
    let case = repository("benches/cases/open-device.toml");
    for setting in ["--set=mesh.order=4", "--set=mesh.size=1e-8"] {
        let figures =
            sandbox.sawsim(1, &["partition", &case, "--ranks=64", "--json", "--dry-run", setting]).succeeds().json();
        assert!(figures["imbalance"].as_f64().unwrap() <= 0.05, "{figures}");
        assert!(figures["peak_memory_bytes"].as_u64().unwrap() < 100_000_000, "{figures}");
    }
}

#[test]
fn a_run_reuses_a_stored_partition_of_format_1() {
    let sandbox = Sandbox::new();
    let file = repository("tests/formats/partition-1.vtkhdf");
    let arguments = ["run", &case("gate"), COARSE, "--out=out", "--partition", &file];
    sandbox.sawsim(3, &arguments).succeeds();
    sandbox.assert_matches("out", "gate-400nm", 1e-5);
}

#[test]
fn a_partition_that_does_not_fit_is_refused() {
    let sandbox = Sandbox::new();
    let gate = case("gate");
    let round_gate = case("round-gate");
    sandbox.sawsim(1, &["partition", &gate, COARSE, "--ranks=2"]).succeeds();
    sandbox.refuses(1, &["partition", &gate, "--ranks=2"], &["gate-2-ranks.vtkhdf exists", "--force"]);
    sandbox.write("cut.vtkhdf", &std::fs::read(sandbox.path("gate-2-ranks.vtkhdf")).unwrap()[..900]);
    for (ranks, case, file, phrase) in [
        (1, &gate, "gate-2-ranks.vtkhdf", "is for 2 ranks, and this run has 1"),
        (2, &gate, "gate-2-ranks.vtkhdf", "is for another mesh"),
        (2, &round_gate, "gate-2-ranks.vtkhdf", "is for another mesh"),
        (1, &gate, "cut.vtkhdf", "damaged"),
        (1, &gate, "absent.vtkhdf", "no such file"),
    ] {
        sandbox.refuses(ranks, &["run", case, "--partition", file], &[file, phrase]);
    }
}
