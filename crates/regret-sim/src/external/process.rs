//! A shell command that is never left running, nor are its children.

use std::process::{Child, Command, Stdio};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use lds_core::Dims;

/// The process groups now running.
static RUNNING: Mutex<Vec<u32>> = Mutex::new(Vec::new());

fn running() -> std::sync::MutexGuard<'static, Vec<u32>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A program has a process group of its own, so the terminal's interrupt does not reach it.
pub(crate) fn stop_programs_on_interrupt() {
    // This fails only if a handler is already set, and that is this same one.
    let _ = ctrlc::set_handler(|| {
        running().iter().for_each(|&group| kill_group(group));
        std::process::exit(130);
    });
}

/// An error means that the group is already gone.
fn kill_group(leader: u32) {
    #[cfg(unix)]
    if let Some(group) = rustix::process::Pid::from_raw(leader as i32) {
        let _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    }
    #[cfg(not(unix))]
    let _ = Command::new("taskkill").args(["/F", "/T", "/PID", &leader.to_string()]).output();
}

pub(super) struct Process(pub(super) Child);

impl Process {
    pub(super) fn spawn(command: &str, dims: Dims) -> std::io::Result<Self> {
        let (shell, flag) = if cfg!(unix) { ("sh", "-c") } else { ("cmd", "/C") };
        let mut builder = Command::new(shell);
        builder.args([flag, command]).stdin(Stdio::piped()).stdout(Stdio::piped());
        builder
            .env("STATE_DIM", dims.states().to_string())
            .env("CONTROL_DIM", dims.inputs().to_string());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut builder, 0);
        let mut running = running();
        let child = builder.spawn()?;
        running.push(child.id());
        Ok(Self(child))
    }

    /// Its exit status, if it ends within a second.
    pub(super) fn wait_briefly(&mut self) -> Option<std::process::ExitStatus> {
        let deadline = Instant::now() + Duration::from_secs(1);
        while Instant::now() < deadline {
            if let Some(status) = self.0.try_wait().ok()? {
                return Some(status);
            }
            std::thread::sleep(Duration::from_millis(2));
        }
        None
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.wait_briefly();
        kill_group(self.0.id());
        running().retain(|&group| group != self.0.id());
        let _ = self.0.wait();
    }
}
