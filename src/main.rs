//! The `sawsim-mpi` command.

fn main() -> std::process::ExitCode {
    sawsim_mpi::command_line()
}
