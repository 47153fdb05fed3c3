//! The benchmark's own Python environment.

use std::path::Path;
use std::process::{Command, Stdio};

use crate::Result;

fn output(command: &mut Command) -> Result<Vec<u8>> {
    let hint = "the peers need Python 3.11 or later with venv; --no-peers skips them";
    let done = command
        .stderr(Stdio::inherit())
        .output()
        .map_err(|error| format!("{command:?}: {error}; {hint}"))?;
    if done.status.success() {
        Ok(done.stdout)
    } else {
        Err(format!("{command:?} ended with {}; {hint}", done.status).into())
    }
}

/// Runs `peers.py` on a request, after setting up the environment if need be.
pub(super) fn run_peers(folder: &Path, request: &Path) -> Result<Vec<u8>> {
    let (sources, environment) = (crate::root().join("xtask").join("bench"), folder.join("venv"));
    let (system, python) =
        if cfg!(windows) { ("python", "Scripts/python.exe") } else { ("python3", "bin/python") };
    let python = environment.join(python);
    eprintln!("Preparing the Python environment in {}", environment.display());
    output(Command::new(system).args(["-m", "venv"]).arg(&environment))?;
    let install =
        ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"];
    output(Command::new(&python).args(install).arg(sources.join("requirements.txt")))?;
    // These would pin OpenBLAS to an older, slower kernel.
    let mut peers = Command::new(&python);
    output(
        peers
            .env_remove("OPENBLAS_CORETYPE")
            .env_remove("OPENBLAS_L2_SIZE")
            .arg(sources.join("peers.py"))
            .arg(request),
    )
}
