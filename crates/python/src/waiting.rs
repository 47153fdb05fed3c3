//! Long calls: without the GIL, and open to Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use pyo3::prelude::*;

use crate::errors::{Failure, Result};

const PATIENCE: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 16 << 20;

/// Tells a job that nobody waits for it any more.
#[derive(Clone, Default)]
pub(crate) struct Abandoned(Arc<AtomicBool>);

impl Abandoned {
    pub(crate) fn check(&self) -> lds_core::Result<()> {
        if self.0.load(Ordering::Relaxed) {
            Err(lds_core::Error::external("interrupted"))
        } else {
            Ok(())
        }
    }
}

/// Runs a job on a thread of its own, while this one heeds signals. After one, the job ends at its
/// next look at the flag, or else by itself.
///
/// A job that `calls_python` stays on this thread, whose local state the user's code may need, and
/// the interpreter heeds signals whenever that code runs.
pub(crate) fn wait_for<T: Send + 'static>(
    py: Python<'_>,
    calls_python: bool,
    job: impl FnOnce(Abandoned) -> Result<T> + Send + 'static,
) -> Result<T> {
    let (flag, (sender, receiver)) = (Abandoned::default(), channel());
    if calls_python {
        return py.detach(|| job(flag));
    }
    let shown = flag.clone();
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES);
    worker.spawn(move || drop(sender.send(job(shown)))).map_err(Failure::no_result)?;
    py.detach(move || {
        loop {
            match receiver.recv_timeout(PATIENCE) {
                Ok(result) => return result,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Failure::no_result("an internal fault ended the computation"));
                }
                Err(RecvTimeoutError::Timeout) => {
                    Python::attach(|py| py.check_signals())
                        .inspect_err(|_| flag.0.store(true, Ordering::Relaxed))?;
                }
            }
        }
    })
}
