//! The release's checkpoints, results, partitions, sweeps and studies.

use super::comparison::{TIGHT_SOLVES, assert_same_layout, assert_same_numbers};
use super::release_folder;
use crate::support::{Sandbox, contents};

/// Resumes `stopped/NAME`, which must go on from its last checkpoint and end as the release's unbroken run did.
#[track_caller]
fn assert_resumes(name: &str, ranks: usize, arguments: &[&str], tolerance: f64) -> Sandbox {
    let sandbox = release_folder();
    let out = format!("stopped/{name}");
    let files = contents(&sandbox.path(&out)).into_keys().map(|path| path.display().to_string());
    let last = files.rev().find_map(|path| path.split_once("checkpoint-")?.1.strip_suffix(".h5")?.parse::<u64>().ok());
    let announcement = format!("Resuming from step {}\n", last.unwrap());

    let resumed = sandbox.sawsim(ranks, &[arguments, &["--out", &out, "--resume"]].concat()).succeeds();
    assert_eq!(resumed.stdout.matches("Resuming from").count(), 1, "{}", resumed.stdout);
    assert!(resumed.stdout.contains(&announcement), "{}\n{}", resumed.stdout, resumed.stderr);
    assert_same_numbers(&sandbox.path(&out), &sandbox.path(&format!("unbroken/{name}")), tolerance);
    let [today, release] = ["stopped", "unbroken"].map(|folder| sandbox.json(&format!("{folder}/{name}/summary.json")));
    for key in ["steps", "dt", "nodes", "ended_early"] {
        assert_eq!(today[key], release[key], "{key}");
    }
    sandbox
}

#[test]
fn a_run_at_the_automatic_time_step_resumes() {
    let sandbox = assert_resumes("automatic-step", 1, &["inputs/automatic-step.toml"], TIGHT_SOLVES);
    assert_same_layout(&sandbox.path("stopped/automatic-step"), &sandbox.path("unbroken/automatic-step"));
    assert_resumes(
        "automatic-step",
        3,
        &["stopped/automatic-step/case.toml", "--set=checkpoint.steps=99"],
        TIGHT_SOLVES,
    );
}

/// The release ran its first half on two ranks. At the default tolerance the manual promises 1e-5.
#[test]
fn a_finished_run_with_mass_scaling_is_extended() {
    assert_resumes("mass-scaling", 1, &["inputs/mass-scaling.toml"], 1e-5);
    assert_resumes("mass-scaling", 2, &["stopped/mass-scaling/case.toml", "--set=time.end=3ns"], 1e-5);
}

#[test]
fn a_run_on_tetrahedra_resumes_also_on_a_stored_partition() {
    assert_resumes("tetrahedra", 1, &["inputs/tetrahedra.toml"], TIGHT_SOLVES);
    let partition = "--partition=written/tetrahedra-3-ranks.vtkhdf";
    assert_resumes("tetrahedra", 3, &["inputs/tetrahedra.toml", partition], TIGHT_SOLVES);
}

/// A record that still rings is now extrapolated, where the release faded it out. This plate has rung down, so its
/// admittance and S are the release's.
#[test]
fn a_network_keeps_its_first_port_and_resumes_its_second() {
    let first_port = |sandbox: &Sandbox| sandbox.read("stopped/network/port-first/summary.json");
    for ranks in [1, 2] {
        let sandbox = assert_resumes("network", ranks, &["inputs/network.toml"], TIGHT_SOLVES);
        assert!(first_port(&sandbox) == first_port(&release_folder()), "the first port ran again");
    }
}

#[test]
fn a_stored_partition_of_blocks_is_used() {
    let arguments = ["inputs/automatic-step.toml", "--set=mesh.order=1", "--partition=written/blocks.vtkhdf"];
    release_folder().sawsim(2, &arguments).succeeds();
}

#[test]
fn finished_runs_are_left_alone_and_all_runs_are_drawn() {
    let sandbox = release_folder();
    for folder in
        ["written/loads", "written/metal", "written/network-sweep/network.impedance=50", "unbroken/tetrahedra"]
    {
        let before = contents(&sandbox.path(folder));
        let finished = sandbox.sawsim(1, &[&format!("{folder}/case.toml"), "--out", folder, "--resume"]).succeeds();
        assert!(finished.stdout.contains("finished already"), "{}", finished.stdout);
        assert!(contents(&sandbox.path(folder)) == before, "{folder} has changed");
    }
    for (folder, phrases) in [
        ("written/loads", &["Every load, signal", "cut: y = 500 nm", "diagonal", "Stress: amplitude", "pickup"][..]),
        ("written/metal", &["Every key of transducers", "mirror", "surface: z = 0"]),
        ("written/network-sweep/network.impedance=50", &["Two ports", "S21", "second"]),
        ("stopped/tetrahedra", &["Twelve tetrahedra", "has not finished", "crystal"]),
        ("stopped/network", &["Two ports", "has not finished"]),
    ] {
        assert_eq!(sandbox.sawsim(1, &["report", folder]).succeeds().stderr, "");
        let page = sandbox.read(&format!("{folder}/report.html"));
        phrases.iter().for_each(|phrase| assert!(page.contains(phrase), "{folder} lacks {phrase:?}"));
    }
}

#[test]
fn a_stored_sweep_grows_without_running_again() {
    let sandbox = release_folder();
    let first = "written/sweep/electrode.back.voltage=0";
    let before = contents(&sandbox.path(first));
    let rows = |sandbox: &Sandbox| sandbox.records("written/sweep/sweep.csv");
    let stored_rows = rows(&sandbox);
    let sweep = "--sweep=electrode.back.voltage=0,1,2";
    sandbox.sawsim(1, &[&format!("{first}/case.toml"), "--out=written/sweep", sweep, "--resume"]).succeeds();
    assert!(contents(&sandbox.path(first)) == before);

    let rows = rows(&sandbox);
    assert_eq!(rows.iter().map(|row| &row["status"]).collect::<Vec<_>>(), ["finished"; 3]);
    for (row, stored) in rows.iter().zip(stored_rows) {
        stored.iter().for_each(|(column, cell)| assert_eq!(&row[column], cell, "{column}"));
    }
}

#[test]
fn a_stored_study_is_drawn_with_the_figures_that_it_had() {
    let sandbox = release_folder();
    let stored_rows = sandbox.records("written/strong/scaling.csv");
    std::fs::remove_file(sandbox.path("written/strong/scaling.csv")).unwrap();
    sandbox.sawsim(1, &["scaling", "draw", "written/strong", "--latency=5", "--bandwidth=10"]).succeeds();
    let rows = sandbox.records("written/strong/scaling.csv");
    assert_eq!(rows.len(), 2);
    for (row, stored) in rows.iter().zip(stored_rows) {
        stored.iter().for_each(|(column, cell)| assert_eq!(&row[column], cell, "{column}"));
    }
    assert!(sandbox.read("written/strong/speed-up.svg").contains("<svg"));

    // The cases of a study that was written as jobs, and has not run yet.
    sandbox.sawsim(1, &["check", "written/weak/jacobi-8.toml"]).succeeds();
}
