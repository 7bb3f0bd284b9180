//! No result is removed before its replacement is written, and one that cannot be read is not taken for damaged.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::Path;

use super::{Job, assert_same_rows, contents, snapshots};
use crate::support::{Finished, Running, Sandbox, binary, case};

const LONGER: [&str; 2] = ["--resume", "--set=time.end=0.8us"];

fn finished_job() -> Job {
    let job = Job::new(&["time.end=0.6us", "checkpoint.steps=10", "output.snapshots=4"]);
    job.start(1, &[]).finish().succeeds();
    job
}

/// The second of two ranks works in another folder, as on a machine that lacks a mount.
fn with_a_rank_elsewhere(sandbox: &Sandbox, arguments: &[&str]) -> Finished {
    fs::create_dir_all(sandbox.path("elsewhere")).unwrap();
    let mut command = sandbox.launcher(1);
    command.arg(binary()).args(arguments).args([":", "-n", "1", "-wdir"]).arg(sandbox.path("elsewhere"));
    Running::start(command.arg(binary()).args(arguments)).finish()
}

#[test]
fn a_rank_that_cannot_see_the_folder_is_an_error_that_changes_nothing() {
    let job = finished_job();
    let before = job.contents();
    let case = job.sandbox.path("out/case.toml");
    let run = |options: &[&str]| with_a_rank_elsewhere(&job.sandbox, &[&[case.to_str().unwrap()], options].concat());
    run(&["--out=out", LONGER[0], LONGER[1]]).fails(2, &["rank 1", "cannot read out", "no such folder"]);
    run(&["--out=new/out"]).fails(2, &["rank 1", "cannot read new/out"]);
    job.sandbox.copy(&job.sandbox.path("out"), "elsewhere/out");
    run(&["--out=out", "--force"]).fails(2, &["rank 1", "another folder of that name"]);
    assert!(job.contents() == before && contents(&job.sandbox.path("elsewhere/out")) == before);
    assert_eq!(job.sandbox.list("."), ["elsewhere", "out"]);
}

/// A link into a file system that is not mounted cannot be read, even by root.
#[test]
fn a_file_that_cannot_be_read_is_an_error_that_changes_nothing() {
    let job = finished_job();
    for name in ["checkpoint-00000030.h5", "fields.vtkhdf", "plane-section.h5", "energy.csv", "summary.json"] {
        let path = job.sandbox.path("out").join(name);
        fs::rename(&path, job.sandbox.path("away")).unwrap();
        symlink(job.sandbox.path("unmounted"), &path).unwrap();
        let before = job.contents();
        let status = if name == "summary.json" { 2 } else { 1 };
        job.start(1, &LONGER).finish().fails(status, &[&format!("cannot read out/{name}")]);
        assert!(job.contents() == before, "{name}");
        fs::rename(job.sandbox.path("away"), &path).unwrap();
    }

    job.sandbox.write("out/energy.csv", "t\n");
    let before = job.contents();
    job.start(1, &LONGER).finish().fails(1, &["out/energy.csv has lost rows"]);
    assert!(job.contents() == before);
}

#[test]
fn a_folder_that_cannot_be_listed_is_not_taken_for_empty() {
    let sandbox = Sandbox::new();
    symlink("results", sandbox.path("results")).unwrap();
    for options in [&["--resume"][..], &["--out=results"]] {
        sandbox.sawsim(1, &[&[case("actuator").as_str()], options].concat()).fails(1, &["cannot read results"]);
    }
}

#[test]
fn damaged_results_are_set_aside_and_made_anew() {
    let job = finished_job();
    let names = ["fields.vtkhdf", "plane-section.h5", "summary.json"];
    names.iter().for_each(|name| job.sandbox.write(&format!("out/{name}"), name));
    job.start(2, &LONGER).finish().succeeds();
    let warnings = job.sandbox.json("out/summary.json")["warnings"].to_string();
    for name in names {
        assert_eq!(job.sandbox.read(&format!("out/{name}.damaged")), name);
        assert!(warnings.contains(&format!("out/{name} is damaged")), "{warnings}");
    }
    job.assert_unbroken(&["time.end=0.8us"]);
}

/// HDF5 keeps texts in a heap that has no checksum, and believes the lengths in it.
#[test]
fn a_plane_whose_texts_are_damaged_loses_no_frame() {
    let job = finished_job();
    let path = job.sandbox.path("out/plane-section.h5");
    let frames = || hdf5::File::open(&path).unwrap().dataset("potential").unwrap().read_raw::<f64>().unwrap();
    let before = frames();
    let mut bytes = fs::read(&path).unwrap();
    let heap = bytes.windows(4).position(|signature| signature == b"GCOL").unwrap();
    bytes[heap + 16..][..256].fill(0x7F);
    fs::write(&path, bytes).unwrap();
    job.start(1, &LONGER).finish().succeeds();
    // Points outside the mesh are NaN.
    assert!(frames()[..before.len()].iter().zip(&before).all(|(now, before)| now.to_bits() == before.to_bits()));
}

#[test]
fn a_run_from_the_start_keeps_what_it_replaces_until_it_has_finished() {
    for option in ["--force", "--resume"] {
        let job = Job::new(&["time.end=0.2us"]);
        job.start(1, &[]).finish().succeeds();
        let before = job.contents();
        let stopped = job.start(2, &[option, LONGER[1], "--max-time=1ms"]).finish().exits(75);
        assert!(stopped.stdout.contains("out/superseded-1"), "{}", stopped.stdout);
        job.start(1, &["--force", LONGER[1], "--max-time=1ms"]).finish().exits(75);
        assert!(contents(&job.sandbox.path("out/superseded-1")) == before);

        job.start(1, &LONGER).finish().succeeds();
        assert!(!job.sandbox.list("out").iter().any(|name| name.starts_with("superseded")));
    }
}

#[test]
fn a_forced_network_that_fills_the_disk_keeps_the_earlier_ports() {
    let sandbox = Sandbox::new();
    let arguments = [&case("plate"), "--out=out", "--force", "--set=time.end=0.5ns"];
    sandbox.sawsim(1, &arguments).succeeds();
    let before = contents(&sandbox.path("out"));
    // Without MPI, whose own files would not fit under the limit.
    let mut limited = sandbox.program("prlimit");
    limited.args(["--fsize=20000", &binary()]).args(arguments).env("SAWSIM_SERIAL", "1");
    Running::start(&mut limited).finish().fails(1, &["cannot write out/port-top/"]);
    assert!(contents(&sandbox.path("out/superseded-1")) == before);
}

#[test]
fn what_came_after_the_checkpoint_is_kept_until_it_is_made_again() {
    let job = finished_job();
    fs::remove_file(job.checkpoint(30)).unwrap();
    let before = job.contents();
    let earlier_snapshots = snapshots(&job.sandbox, "out");
    job.start(2, &[LONGER[0], LONGER[1], "--max-time=1ms"]).finish().exits(75);
    let kept = contents(&job.sandbox.path("out/superseded-1"));
    for name in ["probes.csv", "electrodes.csv", "energy.csv", "plane-section.h5", "summary.json"].map(Path::new) {
        assert!(kept[name] == before[name], "{name:?}");
    }
    assert_eq!(snapshots(&job.sandbox, "out"), earlier_snapshots);

    job.start(1, &LONGER).finish().succeeds();
    job.sandbox.run(1, "out/case.toml", "whole", &[]);
    assert_same_rows(&job.sandbox);
    assert_eq!(snapshots(&job.sandbox, "out").0.len(), 5);
}
