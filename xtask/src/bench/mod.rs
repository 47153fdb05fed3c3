//! `cargo xtask bench`.

mod peers;
mod python;
mod scaling;

use std::time::Instant;

pub(crate) use scaling::run_measured;

use crate::Result;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Skip the comparison with JAX and python-control, which needs Python
    #[arg(long)]
    no_peers: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let folder = crate::root().join("target").join("bench");
    std::fs::create_dir_all(&folder)?;
    if !arguments.no_peers {
        peers::compare(&folder)?;
    }
    scaling::report(&folder)
}

/// The least time of five runs, in seconds, and the last result.
fn fastest<T>(mut job: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let (mut least, mut result) = (f64::INFINITY, job()?);
    for _ in 0..5 {
        let start = Instant::now();
        result = std::hint::black_box(job()?);
        least = least.min(start.elapsed().as_secs_f64());
    }
    Ok((least, result))
}
