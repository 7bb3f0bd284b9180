//! A long set-up shows its progress, and can be stopped.

use std::fs;

use crate::support::{Running, Sandbox, signal};

/// Its static start would take hours: one Jacobi solve of hundreds of iterations for each of its own.
const SLOW: &str = r#"
mesh = { size = ["0.25 um", "1 um", "0.5 um"], order = 2 }
block = [{ name = "beam", material = "GaAs", euler = [10, 20, 30], x = [0, "1 mm"], y = [0, "1 um"], z = [0, "1 um"] }]
displacement = [{ on = "xmin", ux = 0, uy = 0, uz = 0 }]
traction = [{ on = "xmax", tz = 1 }]
solver = { preconditioner = "jacobi", max_iterations = 1000000 }
time.end = "1 ns"
"#;

fn slow_case() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("slow.toml", SLOW);
    sandbox
}

/// Otherwise one that came during a call to METIS would go to that library's own handler.
fn assert_no_thread_takes_sigterm(process: u32) {
    for thread in fs::read_dir(format!("/proc/{process}/task")).unwrap() {
        let status = fs::read_to_string(thread.unwrap().path().join("status")).unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigBlk:")).unwrap();
        assert_eq!(u64::from_str_radix(mask.trim(), 16).unwrap() >> (libc::SIGTERM - 1) & 1, 1, "{status}");
    }
}

#[test]
fn a_signal_to_any_rank_stops_the_static_start_which_shows_its_progress() {
    let sandbox = slow_case();
    for (ranks, number, name) in [(1, libc::SIGTERM, "SIGTERM"), (2, libc::SIGUSR1, "SIGUSR1")] {
        let mut running = Running::start(&mut sandbox.command(ranks, &["slow.toml", "--out", "out"]));
        running.wait_for_output("static start: iteration");
        let process = if ranks > 1 { running.descendants().pop().unwrap() } else { running.id() };
        assert_no_thread_takes_sigterm(process);
        signal(process, number);
        let finished = running.finish().exits(75);
        assert!(finished.stdout.contains(&format!("Stopped by {name} during set-up")), "{}", finished.stdout);
        assert!(!finished.stderr.contains("error:"), "{}", finished.stderr);
        assert!(fs::read_dir(sandbox.path("out")).map_or(true, |mut files| files.next().is_none()));
    }
}

#[test]
fn so_does_the_time_limit_in_a_run_and_in_a_sweep() {
    let sandbox = slow_case();
    for more in [&[][..], &["--sweep", "traction.0.tz=1,2", "--set", "block.beam.material=PZT-5H"]] {
        let finished = sandbox.sawsim(1, &[&["slow.toml", "--max-time", "1s"], more].concat()).exits(75);
        assert!(finished.stdout.contains("Stopped by --max-time during set-up"), "{}", finished.stdout);
    }
}

/// The mesh comes from a pipe that stays open and empty, so reading it never ends and never reports.
fn stuck_case() -> (Sandbox, fs::File) {
    let sandbox = Sandbox::new();
    sandbox.write("case.toml", "mesh.file = 'pipe.msh'\nregion = [{ name = '*', material = 'Si' }]\ntime.end = 0");
    assert!(sandbox.program("mkfifo").arg("pipe.msh").status().unwrap().success());
    let pipe = fs::File::options().read(true).write(true).open(sandbox.path("pipe.msh")).unwrap();
    (sandbox, pipe)
}

#[test]
fn a_stop_does_not_wait_for_ever_on_a_part_that_cannot_report() {
    let (sandbox, _pipe) = stuck_case();
    let finished = sandbox.sawsim(1, &["case.toml", "--max-time", "1s"]).exits(75);
    assert!(finished.stdout.contains("Stopped by --max-time during set-up"), "{}", finished.stdout);
}

#[test]
fn a_signal_stops_a_partition_without_blaming_metis() {
    let (sandbox, _pipe) = stuck_case();
    let mut running = Running::start(&mut sandbox.command(1, &["partition", "case.toml", "--ranks=4"]));
    let threads = format!("/proc/{}/task", running.id());
    running.wait_until(|| fs::read_dir(&threads).is_ok_and(|threads| threads.count() > 1));
    assert_no_thread_takes_sigterm(running.id());
    signal(running.id(), libc::SIGTERM);
    let told = running.finish().exits(75).stderr;
    assert!(told.starts_with("Stopped by SIGTERM during the partitioning"), "{told}");
}

#[test]
fn check_shows_its_progress_beside_its_answer_and_stops_too() {
    let (sandbox, _pipe) = stuck_case();
    let mut running = Running::start(&mut sandbox.command(1, &["check", "case.toml", "--json"]));
    running.wait_for_output("building the mesh");
    signal(running.id(), libc::SIGTERM);
    let finished = running.finish().exits(75);
    assert!(finished.stdout.is_empty() && finished.stderr.contains("Stopped by SIGTERM"), "{}", finished.stderr);
}
