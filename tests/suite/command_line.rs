//! What all commands share: help, exit statuses, and printing once.

use std::process::Stdio;

use crate::support::Sandbox;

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
