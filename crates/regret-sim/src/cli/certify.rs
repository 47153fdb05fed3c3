//! `regret-sim certify`.

use std::path::PathBuf;

use serde_json::json;

use super::{Output, describe_certificate, describe_gain, tell};
use crate::SimResult;
use crate::report::{CertificateReport, rows};
use lds_figures::Table;
use lds_files::{Sizes, read_log};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// A table with one round to a row, and the columns x1… and u1…, as --trace writes it
    #[arg(long, value_name = "FILE.csv")]
    log: PathBuf,

    /// A bound on the norm of every disturbance in the log
    #[arg(long, value_name = "W")]
    noise_bound: f64,

    /// For a table without a header: the number of columns of x, which come first
    #[arg(long, value_name = "N")]
    states: Option<usize>,

    /// For a table without a header: the number of columns of u, which follow
    #[arg(long, value_name = "M")]
    inputs: Option<usize>,
}

pub(super) fn execute(arguments: &Arguments) -> SimResult<Output> {
    let sizes = Sizes { states: arguments.states, inputs: arguments.inputs };
    let (log, notes) = read_log(&arguments.log, sizes)?;
    notes.iter().for_each(|note| tell("note", note));
    let gain = blackbox_control::certify(&log, arguments.noise_bound)?;
    let certificate = CertificateReport::of(&gain);

    let mut table = Table::default();
    table.push(["transitions".into(), log.transitions().to_string()]);
    table.push(["certificate".into(), describe_certificate(certificate)]);
    Ok(Output {
        text: format!("{}\n{}", table.text(), describe_gain(gain.gain())),
        json: json!({
            "transitions": log.transitions(),
            "noise_bound": arguments.noise_bound,
            "gain": rows(gain.gain()),
            "certificate": certificate,
            "model": { "A": rows(gain.model().a()), "B": rows(gain.model().b()) },
            "notes": notes,
        }),
    })
}
