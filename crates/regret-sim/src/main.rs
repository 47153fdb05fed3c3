//! The `regret-sim` command.

fn main() -> std::process::ExitCode {
    regret_sim::cli::main()
}
