//! `regret-sim` again, because Cargo gives a test only the binaries of its own package.

fn main() -> std::process::ExitCode {
    regret_sim::cli::main()
}
