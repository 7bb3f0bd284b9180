//! The release's example programs and the snippets of its docs, built on today's library. Their own tests run here.

#![allow(clippy::duplicate_mod, reason = "both examples have the module `quantum`")]

use crate::support::{Running, Sandbox};

#[rustfmt::skip]
#[allow(dead_code, reason = "its tests run all but `main` and the picture")]
#[path = "../../formats/72b3218/programs/electron_transport.rs"]
mod electron_transport;

#[rustfmt::skip]
#[path = "../../formats/72b3218/programs/poisson_schrodinger.rs"]
mod poisson_schrodinger;

#[rustfmt::skip]
#[path = "../../formats/72b3218/programs/snippets.rs"]
mod snippets;

/// The tests' executable starts itself under the launcher, and there it is the example.
#[test]
fn an_example_runs_on_two_ranks_and_draws_its_picture() {
    const INSIDE: &str = "SAWSIM_TEST_INSIDE";
    if std::env::var_os(INSIDE).is_some() {
        return poisson_schrodinger::main().unwrap();
    }
    let sandbox = Sandbox::new();
    let test = std::thread::current().name().unwrap().to_owned();
    let mut command = sandbox.launcher(2);
    command.arg(std::env::current_exe().unwrap()).args([&test, "--exact", "--nocapture"]).env(INSIDE, "1");
    let printed = Running::start(&mut command).finish().succeeds().stdout;
    assert_eq!(printed.matches("Self-consistent after").count(), 1, "{printed}");
    // The example names its picture by its first argument.
    assert!(sandbox.read(&test).contains("Their ground state spreads"));
}
