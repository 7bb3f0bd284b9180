//! What the ranks ask of a file system that they share, as `strace` sees it.

use std::fs;

use crate::support::{Finished, Running, Sandbox, binary, case};

/// With snapshots, planes and checkpoints.
const SHORT_RUN: [&str; 4] =
    ["--out=out", "--set=time.end=0.2us", "--set=output.snapshots=3", "--set=checkpoint.steps=4"];

/// Runs a command on the actuator with each rank under `strace`.
fn trace(sandbox: &Sandbox, ranks: usize, strace_options: &[&str], command: &str, options: &[&str]) -> Finished {
    let mut launcher = sandbox.launcher(ranks);
    launcher.args(["strace", "--follow-forks", "--seccomp-bpf"]).args(strace_options);
    Running::start(launcher.args([&binary(), command, &case("actuator")]).args(options)).finish()
}

/// For each thread of each rank, the `calls` that succeeded.
fn calls(sandbox: &Sandbox, ranks: usize, calls: &str, command: &str, options: &[&str]) -> Vec<Vec<String>> {
    fs::create_dir(sandbox.path("calls")).unwrap();
    let filter = format!("--trace={calls}");
    let strace_options = ["--output-separately", "--output=calls/thread", "--successful-only", "--decode-fds", &filter];
    trace(sandbox, ranks, &strace_options, command, options).succeeds();
    let lines = |name: &String| sandbox.read(&format!("calls/{name}")).lines().map(String::from).collect();
    let threads = sandbox.list("calls").iter().map(lines).collect();
    fs::remove_dir_all(sandbox.path("calls")).unwrap();
    threads
}

/// How many files a run, its longer sequel and a sweep each create, anywhere and for however short a time. It leaves
/// out what MPI creates in order to start, such as each rank's shared memory.
pub fn files_created(ranks: usize) -> [usize; 3] {
    let sandbox = Sandbox::new();
    let count = |command, options: &[&str]| {
        let creates =
            |call: &&String| ["O_CREAT", "O_TMPFILE", "creat(", "mknod"].iter().any(|sign| call.contains(sign));
        calls(&sandbox, ranks, "%file", command, options).iter().flatten().filter(creates).count()
    };
    let to_start = count("check", &[]);
    let options: [&[&str]; 3] = [&[], &["--resume", "--set=time.end=0.4us"], &["--force", "--sweep=title=a,b"]];
    options.map(|more| count("run", &[&SHORT_RUN, more].concat()) - to_start)
}

#[test]
fn more_ranks_create_no_more_files() {
    let on_two = files_created(2);
    assert!(on_two.iter().all(|&count| count >= 10), "{on_two:?}");
    assert_eq!([files_created(4), files_created(8)], [on_two; 2]);
}

/// A run from the start reads no values back, so each read is one of a file's structure.
#[test]
fn one_rank_reads_the_structure_of_a_file_for_all() {
    let threads = calls(&Sandbox::new(), 3, "/read", "run", &SHORT_RUN);
    for name in ["/fields.vtkhdf", "/checkpoint-"] {
        let reads = |call: &String| !call.starts_with("readlink") && call.contains(name);
        assert_eq!(threads.iter().filter(|calls| calls.iter().any(reads)).count(), 1, "{name}");
    }
}

/// ROMIO passes the fault on to HDF5, which may give up on that rank alone.
#[test]
fn a_fault_in_reading_the_structure_ends_all_ranks() {
    let sandbox = Sandbox::new();
    let file = format!("--trace-path={}", sandbox.path("").canonicalize().unwrap().join("out/fields.vtkhdf").display());
    // The first few reads open the file, and the next ones look up an array.
    let fault = ["--inject=pread64:error=EIO:when=6+", "--trace=pread64", &file, "--output=/dev/null"];
    let options = [&fault[..], &["--env=OMPI_MCA_io=^ompio"]].concat();
    trace(&sandbox, 2, &options, "run", &SHORT_RUN).fails(1, &["cannot write out/fields.vtkhdf"]);
}
