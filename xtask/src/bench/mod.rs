//! `cargo xtask bench`.

mod peers;
mod scaling;

use std::time::Instant;

pub(crate) use scaling::with_peak_memory;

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

/// The least time of the runs that fit in three seconds, and of three at least; and the result.
fn fastest<T>(mut job: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let (mut result, begun, mut times) = (job()?, Instant::now(), Vec::new());
    while times.len() < 3 || begun.elapsed().as_secs() < 3 {
        let start = Instant::now();
        result = std::hint::black_box(job()?);
        times.push(start.elapsed().as_secs_f64());
    }
    Ok((times.into_iter().fold(f64::INFINITY, f64::min), result))
}
