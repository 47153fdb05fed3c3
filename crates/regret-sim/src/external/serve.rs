//! `control`: the user's program is the plant.

use std::io::{BufRead, Write};

use blackbox_control::CertifiedControl;
use lds_core::cost::Quadratic;
use lds_core::limits::MAX_HORIZON;
use lds_core::{Controller, Cost, Dims, Phase, Plant, Result, simulate};
use serde_json::json;

use super::{parse_vector, read_line};
use crate::experiment::{CertificateReport, rows};
use crate::{SimError, SimResult};

/// A plant whose states arrive as lines. Its controls leave through [`Replying`].
struct Remote<R> {
    input: R,
    dims: Dims,
    state: Vec<f64>,
    line: usize,
    finished: bool,
}

impl<R: BufRead> Remote<R> {
    fn receive(&mut self) -> SimResult<()> {
        loop {
            self.line += 1;
            let fault = |cause| SimError::Line { line: self.line, cause };
            match read_line(&mut self.input).map_err(fault)? {
                Some(line) if line.is_empty() => continue,
                Some(line) => drop(parse_vector(&line, "x", &mut self.state).map_err(fault)?),
                None => self.finished = true,
            }
            return Ok(());
        }
    }
}

impl<R: BufRead> Plant for Remote<R> {
    fn dims(&self) -> Dims {
        self.dims
    }

    fn state(&self) -> &[f64] {
        &self.state
    }

    fn step(&mut self, _control: &[f64]) -> Result<()> {
        Ok(self.receive()?)
    }

    fn is_finished(&self) -> bool {
        self.finished
    }
}

/// Writes each control as a line, with what the controller knows.
struct Replying<W> {
    controller: CertifiedControl,
    output: W,
}

impl<W: Write> Controller for Replying<W> {
    fn act(&mut self, state: &[f64], control: &mut [f64]) -> Result<()> {
        let (was_certified, was_refining) =
            (self.controller.gain().is_some(), self.phase() == Phase::Refine);
        self.controller.act(state, control)?;
        let mut reply = json!({ "u": control, "phase": self.phase().name() });
        let is_refined = was_refining && self.phase() != Phase::Refine;
        if let Some(gain) = self.controller.gain().filter(|_| !was_certified || is_refined) {
            let prefix = if is_refined { "refined_" } else { "" };
            reply[format!("{prefix}gain")] = json!(rows(gain.gain()));
            reply[format!("{prefix}certificate")] = json!(CertificateReport::of(gain));
        }
        let sent = self
            .output
            .write_all(format!("{reply}\n").as_bytes())
            .and_then(|()| self.output.flush());
        Ok(sent.map_err(|error| SimError::output("standard output", error))?)
    }

    fn observe(&mut self, cost: &dyn Cost) -> Result<()> {
        self.controller.observe(cost)
    }

    fn phase(&self) -> Phase {
        self.controller.phase()
    }
}

/// Answers every line of input, under the cost ‖x‖² + ‖u‖², even past the controller's horizon.
pub(crate) fn serve(
    controller: CertifiedControl,
    dims: Dims,
    input: impl BufRead,
    output: impl Write,
) -> SimResult<()> {
    let mut plant =
        Remote { input, dims, state: vec![0.0; dims.states()], line: 0, finished: false };
    plant.receive()?;
    simulate(
        &mut plant,
        &mut Replying { controller, output },
        &mut Quadratic::identity(dims),
        MAX_HORIZON,
    )?;
    Ok(())
}
