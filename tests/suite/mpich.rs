//! A build against MPICH gives the same answers.

use crate::file_system::files_created;
use crate::support::{Running, Sandbox, binary, case};

const TIGHT: &str = "solver.tolerance=1e-12";

#[test]
#[ignore = "it needs a second build: `make test-mpich`"]
fn mpich_gives_the_expected_results_and_resumes() {
    let sandbox = Sandbox::new();
    assert!(sandbox.sawsim(1, &["--version"]).succeeds().stdout.contains("MPICH"));
    // MPICH never yields its core, so more ranks than cores are very slow.
    sandbox.run(2, &case("gate"), "gate-400nm", &[TIGHT, "mesh.size=4e-7"]);
    sandbox.run(2, &case("round-gate"), "round-gate", &[TIGHT]);
    sandbox.run(2, &case("actuator"), "actuator", &[TIGHT]);
    sandbox.run(2, &case("delay-line"), "delay-line", &[TIGHT, "time.end=0.3ns"]);
    assert_eq!(sandbox.json("delay-line/summary.json")["ranks"], 2);
    sandbox.sawsim(1, &["run", &case("delay-line"), "--out=delay-line", "--resume", "--set", TIGHT]).succeeds();
    sandbox.run(2, &case("actuator"), "a:b", &["time.end=0.1us", "checkpoint.steps=5"]);
    let extended = sandbox.sawsim(2, &["a:b/case.toml", "--out=a:b", "--resume", "--set=time.end=0.2us"]).succeeds();
    assert!(extended.stdout.contains("Resuming from step 5"), "{}", extended.stderr);
    let mut open_mpi = sandbox.program("mpirun.openmpi");
    let refused = Running::start(open_mpi.args(["-n", "2", &binary(), &case("actuator")])).finish().exits(2);
    assert!(refused.stderr.contains("but MPI counts 1"), "{}", refused.stderr);
    for name in ["gate-400nm", "round-gate", "actuator", "delay-line"] {
        sandbox.assert_matches(name, name, 1e-7);
    }
}

#[test]
#[ignore = "it needs a second build: `make test-mpich`"]
fn under_mpich_more_ranks_create_no_more_files() {
    assert_eq!(files_created(3), files_created(2));
}
