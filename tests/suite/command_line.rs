//! What all commands share: help, exit statuses, and printing once.

use std::process::Stdio;

use crate::support::{Finished, Running, Sandbox, case};

/// The binary alone, with `variables` such as a launcher sets.
fn started_with(sandbox: &Sandbox, variables: &str, arguments: &[&str]) -> Finished {
    let variables = variables.split(' ').map(|variable| variable.split_once('=').unwrap());
    Running::start(sandbox.command(1, arguments).envs(variables)).finish()
}

#[test]
fn the_launcher_of_another_mpi_is_refused() {
    let sandbox = Sandbox::new();
    for variables in [
        "PMI_RANK=0 PMI_SIZE=2",
        "PMI_RANK=1 PMI_SIZE=2",
        "PMI_ID=0 MPI_LOCALNRANKS=2",
        "OMPI_COMM_WORLD_RANK=0 OMPI_COMM_WORLD_SIZE=2",
        "MV2_COMM_WORLD_RANK=0 MV2_COMM_WORLD_SIZE=2",
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=2 SLURM_NTASKS=2",
        "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2 SLURM_NTASKS=2 SLURM_PTY_PORT=4000",
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=1 SLURM_PTY_PORT=4000 PMI_RANK=0 PMI_SIZE=2",
        "SLURM_PROCID=0 SLURM_NTASKS=2 PMIX_RANK=1",
        "ALPS_APP_PE=1",
    ] {
        started_with(&sandbox, variables, &[&case("actuator")]).fails(2, &["at least 2 processes", "MPI counts 1"]);
        assert_eq!(sandbox.list("."), [""; 0]);
    }
}

#[test]
fn one_process_within_a_larger_job_runs() {
    for variables in [
        "SLURM_NTASKS=4",
        "SLURM_PROCID=0 SLURM_NTASKS=4",
        "SLURM_PROCID=0 SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=4000",
        "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=4 PMI_RANK=0 PMI_SIZE=1",
        "SLURM_PROCID=3 SLURM_STEP_NUM_TASKS=4 SAWSIM_SERIAL=1",
    ] {
        let sandbox = Sandbox::new();
        started_with(&sandbox, variables, &[&case("actuator"), "--out=out", "--set=time.end=0"]).succeeds();
        assert_eq!(sandbox.json("out/summary.json")["ranks"], 1);
    }
}

#[test]
fn a_command_that_needs_no_ranks_does_its_work_whatever_variables_it_inherits() {
    let sandbox = Sandbox::new();
    for variables in ["SLURM_PROCID=1", "SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2", "PMI_RANK=1 PMI_SIZE=2"] {
        started_with(&sandbox, variables, &["report", "nowhere"]).fails(2, &["nowhere"]);
        assert!(started_with(&sandbox, variables, &["example", "gate"]).succeeds().stdout.contains("[mesh]"));
    }
}

#[test]
fn a_wrong_option_is_refused_once_on_any_number_of_ranks() {
    for ranks in [1, 3] {
        Sandbox::new().refuses(ranks, &["completions", "bash", "--bogus"], &["--bogus"]);
    }
}

#[test]
fn a_command_that_needs_no_ranks_prints_once_under_a_launcher() {
    let [alone, launched] = [1, 3].map(|ranks| Sandbox::new().sawsim(ranks, &["completions", "bash"]).succeeds());
    assert!(alone.stdout.contains("complete -F"));
    assert_eq!(alone.stdout, launched.stdout);
}

#[test]
fn a_closed_pipe_is_no_failure() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let sandbox = Sandbox::new();
    let output = sandbox.command(1, &["completions", "zsh"]).stdout(writer).stderr(Stdio::piped()).output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}
