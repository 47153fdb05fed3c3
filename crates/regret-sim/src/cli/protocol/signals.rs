//! What must be done before the process ends on a signal: stop programs, save, remove drafts.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};

type Duty = Box<dyn FnOnce() + Send>;

/// The duties now in force, each under its number, and the next number.
static DUTIES: Mutex<(Vec<(u64, Duty)>, u64)> = Mutex::new((Vec::new(), 0));

fn duties() -> MutexGuard<'static, (Vec<(u64, Duty)>, u64)> {
    DUTIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Keeps a duty in force until it is dropped.
pub(crate) struct Watch(u64);

impl Drop for Watch {
    fn drop(&mut self) {
        duties().0.retain(|(number, _)| *number != self.0);
    }
}

/// Has `duty` done if an interrupt, a termination or a hang-up ends the process.
pub(crate) fn on_termination(duty: impl FnOnce() + Send + 'static) -> Watch {
    listen();
    let mut duties = duties();
    duties.1 += 1;
    let number = duties.1;
    duties.0.push((number, Box::new(duty)));
    Watch(number)
}

/// Starts to listen for signals, once.
pub(crate) fn listen() {
    static LISTENING: Once = Once::new();
    LISTENING.call_once(install);
}

/// Exits as a shell reports a death by that signal.
fn end(signal: i32) -> ! {
    // The list stays locked, so the main thread cannot end the process before the duties are done.
    let mut duties = duties();
    duties.0.drain(..).for_each(|(_, duty)| duty());
    lds_files::discard_drafts();
    std::process::exit(128 + signal)
}

#[cfg(unix)]
fn install() {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // A signal that the parent ignores, as `nohup` does, stays ignored.
    let heeded = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
    // Without a listener the signals keep their default action, which is the most that can be done.
    if let Ok(mut signals) = signal_hook::iterator::Signals::new(heeded) {
        std::thread::spawn(move || signals.forever().next().map(end));
    }
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "no safe interface reads a signal's disposition")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only writes it.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0
            && current.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(not(unix))]
fn install() {
    const INTERRUPT: i32 = 2;
    let _ = ctrlc::set_handler(|| end(INTERRUPT));
}
