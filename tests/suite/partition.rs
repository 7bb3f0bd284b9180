//! `partition`, and `run --partition`.

use crate::support::{Sandbox, case, difference, repository};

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
fn every_command_names_the_partitioner_and_the_run_gets_the_partition_that_was_shown() {
    let sandbox = Sandbox::new();
    let gate = case("gate");
    let imbalances = [("metis", None), ("boxes", Some("--set=mesh.partitioner=boxes"))].map(|(name, setting)| {
        let sawsim = |ranks: usize, words: &[&str]| {
            sandbox.sawsim(ranks, &[words, &[&gate, COARSE], setting.as_slice()].concat()).succeeds()
        };
        assert_eq!(sawsim(1, &["check", "--json"]).json()["partitioner"], name);
        let shown = sawsim(1, &["partition", "--ranks=7", "--dry-run", "--json"]).json();
        assert!(sawsim(7, &["run", "--out", name]).stdout.contains(&format!("on 7 ranks, partitioner {name}")));
        sandbox.assert_matches(name, "gate-400nm", 1e-5);
        let summary = sandbox.json(&format!("{name}/summary.json"));
        assert_eq!([&shown["partitioner"], &summary["partitioner"]], [name; 2]);
        assert_eq!(summary["imbalance"]["work"], shown["imbalance"]);
        shown["imbalance"].clone()
    });
    assert_ne!(imbalances[0], imbalances[1]);
}

#[test]
fn a_run_goes_on_with_another_partitioner() {
    let sandbox = Sandbox::new();
    let gate = case("gate");
    let settings = ["mesh.size=4e-7", "checkpoint.steps=1000"];
    sandbox.run(1, &gate, "unbroken", &settings);
    assert_eq!(sandbox.json("unbroken/summary.json")["partitioner"], "metis");
    sandbox.run(3, &gate, "out", &[&settings[..], &["mesh.partitioner=boxes", "time.end=1ns"]].concat());
    let resumed = sandbox.sawsim(2, &["run", &gate, COARSE, "--set=checkpoint.steps=1000", "--out=out", "--resume"]);
    assert!(resumed.succeeds().stdout.contains("Resuming from step 80"));
    assert_eq!(sandbox.json("out/summary.json")["partitioner"], "metis");
    assert!(difference(&sandbox.path("out"), &sandbox.path("unbroken")) < 1e-5);
}

#[test]
fn boxes_are_refused_on_a_gmsh_mesh() {
    let arguments = ["run", &case("round-gate"), "--set=mesh.partitioner=boxes"];
    Sandbox::new().refuses(2, &arguments, &["mesh.partitioner=boxes", "needs blocks", "\"metis\""]);
}

/// The whole mesh alone would be a sixth of what a run on one rank takes.
#[test]
fn no_rank_holds_a_whole_block_mesh() {
    let sandbox = Sandbox::new();
    let largest_rank = |ranks: usize, size: &str| {
        let out = format!("{ranks}-{size}");
        let settings =
            [&format!("mesh.size={size}"), "time.step=1ps", "time.end=0", "initial.ux='0'", "output.snapshots=0"];
        sandbox.run(ranks, &case("gate"), &out, &settings);
        sandbox.json(&format!("{out}/summary.json"))["peak_memory_bytes"]["max"].as_f64().unwrap()
    };
    let [alone, shared] = [1, 12].map(|ranks| largest_rank(ranks, "80nm") - largest_rank(ranks, "800nm"));
    assert!(shared < alone / 6.0, "{shared} bytes on the largest of 12 ranks, and {alone} on one");
}

#[test]
fn a_run_reuses_a_stored_partition_of_format_1() {
    let sandbox = Sandbox::new();
    let file = repository("tests/formats/partition-1.vtkhdf");
    let arguments = ["run", &case("gate"), COARSE, "--out=out", "--partition", &file];
    assert!(sandbox.sawsim(3, &arguments).succeeds().stdout.contains("partitioner file"));
    assert_eq!(sandbox.json("out/summary.json")["partitioner"], "file");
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
