//! The claim on a folder. A claim that names another host stands in for a job on another machine.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;
use std::time::{Duration, SystemTime};

use super::{ENDLESS, Job};
use crate::support::{Running, signal};

const CLAIM: &str = "out/claim.lock";

/// A job on one rank that has a checkpoint, and is then suspended.
fn suspended(job: &Job) -> Running {
    let mut running = job.start(1, &[]);
    running.wait_until(|| !job.checkpoints().is_empty());
    signal(running.id(), libc::SIGSTOP);
    let status = format!("/proc/{}/status", running.id());
    running.wait_until(|| fs::read_to_string(&status).unwrap().contains("State:\tT"));
    running
}

/// Returns the open claim, and its text.
fn move_to_another_host(job: &Job) -> (File, String) {
    let text = job.sandbox.read(CLAIM).replace(r#""host":""#, r#""host":"far-"#);
    job.sandbox.write(CLAIM, &text);
    (File::options().write(true).open(job.sandbox.path(CLAIM)).unwrap(), text)
}

#[test]
fn a_job_on_another_machine_keeps_others_out_however_old_its_claim_looks() {
    let job = Job::new(&[ENDLESS, "checkpoint.steps=5"]);
    drop(suspended(&job));
    let (claim, text) = move_to_another_host(&job);
    let before = job.contents();
    let mut second = job.start(2, &["--resume"]);
    for count in (0..10).cycle() {
        claim.write_all_at(count.to_string().as_bytes(), text.len() as u64 - 2).unwrap();
        claim.set_modified(SystemTime::UNIX_EPOCH).unwrap();
        std::thread::sleep(Duration::from_millis(200));
        if second.has_ended() {
            break;
        }
    }
    second.finish().fails(2, &["another run is still writing to out", "on far-"]);
    job.sandbox.write(CLAIM, text);
    assert!(job.contents() == before);
}

#[test]
fn a_silent_job_on_another_machine_loses_its_claim_and_writes_no_more_when_it_wakes() {
    let job = Job::new(&[ENDLESS, "checkpoint.steps=5"]);
    let first = suspended(&job);
    let (claim, _) = move_to_another_host(&job);
    claim.set_modified(SystemTime::now() + Duration::from_secs(86_400)).unwrap();
    job.start(2, &["--resume", "--max-time=1ms"]).finish().exits(75);
    assert!(!job.sandbox.path(CLAIM).exists());

    let before = job.contents();
    signal(first.id(), libc::SIGCONT);
    first.finish().fails(1, &["lost its claim on out"]);
    assert!(job.contents() == before);
}

#[test]
fn a_job_on_this_machine_keeps_its_claim_while_it_is_suspended_and_not_when_it_is_killed() {
    let job = Job::new(&[ENDLESS, "checkpoint.steps=5"]);
    let first = suspended(&job);
    job.start(1, &["--force"]).finish().fails(2, &[&format!("still writing to out: process {}", first.id())]);
    drop(first);

    let mut successors = [job.start(1, &["--resume"]), job.start(1, &["--resume"])];
    while !successors.iter_mut().any(Running::has_ended) {
        std::thread::sleep(Duration::from_millis(10));
    }
    successors.iter_mut().for_each(|running| {
        if !running.has_ended() {
            signal(running.id(), libc::SIGUSR1);
        }
    });
    let mut statuses = successors.map(|running| running.finish().status);
    statuses.sort();
    assert_eq!(statuses, [Some(2), Some(75)], "of two that start together, one gets the folder");
}

#[test]
fn a_run_that_fails_before_its_first_level_leaves_no_folder() {
    let job = Job::new(&["solver.preconditioner=jacobi", "solver.max_iterations=1"]);
    job.start(2, &[]).finish().fails(1, &["max_iterations"]);
    assert_eq!(job.sandbox.list("."), [""; 0]);
}
