//! The tasks' own Python environments, under `target/`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::Result;

/// What a command prints, if it succeeds.
pub(crate) fn output(command: &mut Command) -> Result<Vec<u8>> {
    let hint = "this task needs Python 3.11 or later, with venv";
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

pub(crate) struct Environment {
    python: PathBuf,
}

impl Environment {
    /// The environment of this name, with these requirements installed.
    pub(crate) fn prepare(name: &str, requirements: &Path) -> Result<Self> {
        let folder = crate::root().join("target").join(name).join("venv");
        let (system, python) = if cfg!(windows) {
            ("python", "Scripts/python.exe")
        } else {
            ("python3", "bin/python")
        };
        eprintln!("Preparing the Python environment in {}", folder.display());
        output(Command::new(system).args(["-m", "venv"]).arg(&folder))?;
        let environment = Self { python: folder.join(python) };
        output(environment.pip().arg("--requirement").arg(requirements))?;
        Ok(environment)
    }

    /// `pip install`.
    pub(crate) fn pip(&self) -> Command {
        let mut pip = self.command();
        pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]);
        pip
    }

    /// Its interpreter.
    pub(crate) fn command(&self) -> Command {
        Command::new(&self.python)
    }
}
