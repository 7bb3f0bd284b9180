//! Unit tests on several ranks: the test binary starts itself again under the launcher.

use std::process::Command;

use super::World;
use super::launcher::launched_rank;

/// Marks the processes that [`on_ranks`] has started.
const INSIDE: &str = "SAWSIM_TEST_INSIDE";

/// Runs the body once for each number of ranks. It must be all that its test does.
pub(crate) fn on_ranks(counts: &[usize], body: impl Fn(&World)) {
    if std::env::var_os(INSIDE).is_some() && launched_rank().is_some() {
        return body(&World::start().unwrap());
    }
    let test = std::thread::current().name().unwrap().to_owned();
    let launcher = std::env::var("SAWSIM_TEST_LAUNCHER").unwrap_or_else(|_| "mpirun".into());
    for &ranks in counts {
        if ranks == 1 {
            body(&World::solo());
            continue;
        }
        let settings = include_str!("../../tests/launch.env").lines().filter(|line| !line.starts_with('#'));
        let mut words = launcher.split_whitespace();
        let output = Command::new(words.next().unwrap())
            .args(words)
            .args(["-n", &ranks.to_string()])
            .arg(std::env::current_exe().unwrap())
            .args(["--exact", &test, "--nocapture"])
            .envs(settings.filter_map(|line| line.split_once('=')))
            .envs([(INSIDE, "1"), ("MPIEXEC_TIMEOUT", "600")])
            .output()
            .unwrap();
        let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        eprint!("{stderr}");
        assert!(output.status.success() && stdout.contains("1 passed"), "failed on {ranks} ranks");
    }
}
