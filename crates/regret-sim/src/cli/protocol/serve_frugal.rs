//! `control --startup frugal`: lines with targets, lost samples and resets.

use std::io::{BufRead, Write};
use std::sync::{Mutex, PoisonError};

use blackbox_control::FrugalControl;
use lds_core::{CertifiedGain, Controller, Dims};
use serde_json::{Value, json};

use super::line::{Line, Lines, send};
use crate::report::{CertificateReport, rows};
use crate::{SimError, SimResult};
use lds_files::{excerpt, suggestion};

const KEYS: [&str; 4] = ["x", "target", "applied", "reset"];
/// So many unknown keys are each reported once. Later ones are not remembered, or reported.
const MAX_UNKNOWN_KEYS: usize = 64;

/// One line, checked whole before any of it is acted on.
struct Request {
    /// `None` for a lost sample.
    state: Option<Vec<f64>>,
    target: Option<Vec<f64>>,
    applied: Option<Vec<f64>>,
    is_reset: bool,
}

impl Request {
    fn parse(line: &Line<'_>, dims: Dims) -> Result<Self, String> {
        let is_lost = line.get("x").is_some_and(Value::is_null);
        let optional = |key: &str, len: usize| match line.get(key) {
            None | Some(Value::Null) => Ok(None),
            Some(_) => line.vector(key, len).map(Some),
        };
        Ok(Self {
            state: if is_lost { None } else { Some(line.vector("x", dims.states())?) },
            target: optional("target", dims.states())?,
            applied: optional("applied", dims.inputs())?,
            is_reset: match line.get("reset") {
                None | Some(Value::Null) => false,
                Some(Value::Bool(value)) => *value,
                Some(other) => {
                    let found = excerpt(&other.to_string());
                    return Err(format!("\"reset\" must be true or false, but is {found}"));
                }
            },
        })
    }

    fn play(&self, controller: &mut FrugalControl, control: &mut [f64]) -> lds_core::Result<()> {
        if let Some(target) = &self.target {
            controller.set_target(target)?;
        }
        if let Some(applied) = &self.applied {
            controller.set_applied(applied)?;
        }
        if self.is_reset {
            controller.reset();
        }
        match &self.state {
            Some(state) => controller.act(state, control),
            None => controller.act_blind(control),
        }
    }
}

/// Tells one certificate from the next.
fn identity(gain: &CertifiedGain) -> (f64, f64) {
    (gain.certificate().gamma(), gain.certificate().kappa())
}

/// Warnings about the keys that are neither known nor reported already.
fn unknown_keys(line: &Line<'_>, reported: &mut Vec<String>) -> Vec<String> {
    let mut warnings = Vec::new();
    for key in line.keys().filter(|key| !KEYS.contains(key)) {
        let shown = excerpt(key);
        if reported.len() < MAX_UNKNOWN_KEYS && !reported.contains(&shown) {
            warnings.push(format!("the key {shown} is not used{}", suggestion(key, KEYS)));
            reported.push(shown);
        }
    }
    warnings
}

/// Answers every line of input. The controller is locked only while it works, so that it can be
/// saved on a signal.
pub(crate) fn serve_frugal(
    controller: &Mutex<FrugalControl>,
    input: impl BufRead,
    mut output: impl Write,
) -> SimResult<()> {
    let lock = || controller.lock().unwrap_or_else(PoisonError::into_inner);
    let dims = lock().settings().weights.dims();
    let (mut lines, mut control) = (Lines::new(input), vec![0.0; dims.inputs()]);
    let mut reported = Vec::new();
    while let Some((number, text)) = lines.next()? {
        let fault = |cause| SimError::Line { line: number, cause };
        let line = Line::parse(&text, "x", dims.states()).map_err(fault)?;
        let request = Request::parse(&line, dims).map_err(fault)?;

        let mut controller = lock();
        let known = controller.certified_gain().map(identity);
        request.play(&mut controller, &mut control)?;
        let certified = controller.certified_gain();
        let mut reply = json!({
            "u": control,
            "phase": controller.phase().name(),
            "certified": certified.is_some(),
        });
        if let Some(gain) = certified.filter(|gain| Some(identity(gain)) != known) {
            reply["gain"] = json!(rows(gain.gain()));
            reply["certificate"] = json!(CertificateReport::of(gain));
            reply["state_bound"] = json!(controller.state_bound());
        }
        let mut warnings = unknown_keys(&line, &mut reported);
        warnings.extend(controller.warnings().iter().map(ToString::to_string));
        drop(controller);
        if !warnings.is_empty() {
            reply["warning"] = json!(warnings.join("; "));
        }
        send(&mut output, &reply)?;
    }
    Ok(())
}
