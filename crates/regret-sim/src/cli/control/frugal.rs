//! `regret-sim control --startup frugal`: its options, and saving and resuming.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use blackbox_control::{FrugalControl, FrugalSettings};
use lds_core::{Dims, Mat, Weights, seeded};

use super::Arguments;
use crate::cli::protocol::{serve_frugal, signals};
use crate::cli::tell;
use crate::{CONTROLLER_STREAM, LearnerKind};
use crate::{SimError, SimResult};
use lds_files::{AtomicFile, read_text, write_atomically};

#[derive(clap::Args)]
pub(super) struct Options {
    /// The range of each input; no control leaves it
    #[arg(long, value_name = "LO:HI,…", value_delimiter = ',', allow_hyphen_values = true, value_parser = range)]
    clip: Vec<(f64, f64)>,

    /// The state to hold; the constant control that holds it is learnt, and is free of cost
    #[arg(long, value_name = "X,…", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    target: Vec<f64>,

    /// The diagonal of Q: 1/size² for each state, if you think in typical sizes
    #[arg(long, value_name = "Q,…", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    state_weights: Vec<f64>,

    /// The diagonal of R, likewise
    #[arg(long, value_name = "R,…", value_delimiter = ',', allow_hyphen_values = true, value_parser = number)]
    input_weights: Vec<f64>,

    /// Use the last L measurements, when x is not the whole state or controls act late; 1 by default
    #[arg(long, value_name = "L")]
    history: Option<usize>,

    /// Write what has been learnt at the end of input, after a bad line, and on a signal
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,

    /// Go on from a saved controller, with its settings and its generator
    #[arg(long, value_name = "FILE")]
    resume: Option<PathBuf>,
}

fn number(text: &str) -> Result<f64, String> {
    text.trim().parse().map_err(|_| "expected numbers separated by commas".into())
}

fn range(text: &str) -> Result<(f64, f64), String> {
    let ends = text.split_once(':').and_then(|(low, high)| number(low).ok().zip(number(high).ok()));
    ends.ok_or_else(|| "expected LO:HI, as in --clip=-3:3 or --clip=0:inf".into())
}

/// A list of this length, for which one value may stand. `None` if it was not given.
fn list<T: Copy>(flag: &str, values: &[T], len: usize, of: &str) -> SimResult<Option<Vec<T>>> {
    match values.len() {
        0 => Ok(None),
        1 => Ok(Some(vec![values[0]; len])),
        given if given == len => Ok(Some(values.to_vec())),
        given => Err(SimError::Usage(format!(
            "{flag} has {given} values, but takes 1 or one for each of the {len} {of}"
        ))),
    }
}

impl Options {
    pub(super) fn first_given(&self) -> Option<&'static str> {
        let flags = [
            ("--clip", !self.clip.is_empty()),
            ("--target", !self.target.is_empty()),
            ("--state-weights", !self.state_weights.is_empty()),
            ("--input-weights", !self.input_weights.is_empty()),
            ("--history", self.history.is_some()),
            ("--save", self.save.is_some()),
            ("--resume", self.resume.is_some()),
        ];
        flags.into_iter().find(|(_, is_given)| *is_given).map(|(flag, _)| flag)
    }
}

/// These settings, with whatever the command line gives in their place.
fn overlay(mut settings: FrugalSettings, arguments: &Arguments) -> SimResult<FrugalSettings> {
    let (options, n, m) = (&arguments.frugal, arguments.states, arguments.inputs);
    let diagonal = |values: Vec<f64>| {
        Mat::from_fn(values.len(), values.len(), |i, j| if i == j { values[i] } else { 0.0 })
    };
    let q = list("--state-weights", &options.state_weights, n, "states")?.map(diagonal);
    let r = list("--input-weights", &options.input_weights, m, "inputs")?.map(diagonal);
    settings.weights = Weights::new(
        q.as_ref().map_or(settings.weights.q(), Mat::as_ref),
        r.as_ref().map_or(settings.weights.r(), Mat::as_ref),
    )?;
    settings.clip = list("--clip", &options.clip, m, "inputs")?.or(settings.clip);
    settings.target = list("--target", &options.target, n, "states")?.or(settings.target);
    settings.history = options.history.unwrap_or(settings.history);
    settings.noise_bound = arguments.noise_bound.or(settings.noise_bound);
    settings.learner = arguments.learner.map_or(settings.learner, LearnerKind::settings);
    Ok(settings)
}

/// The saved controller, unless the command line says something else about it.
fn resume(path: &Path, arguments: &Arguments, dims: Dims) -> SimResult<FrugalControl> {
    let mut controller =
        FrugalControl::resume(&read_text(path)?).map_err(|error| SimError::file(path, error))?;
    let saved = controller.settings().clone();
    let mismatch = |flag: &str, saved: String, given: String| {
        let cause = format!("it was saved with {flag} {saved}, and cannot go on with {given}");
        Err(SimError::file(path, cause))
    };
    let sizes = |dims: Dims| format!("{} and {}", dims.states(), dims.inputs());
    if saved.weights.dims() != dims {
        return mismatch("--states and --inputs", sizes(saved.weights.dims()), sizes(dims));
    }
    let given = overlay(saved.clone(), arguments)?;
    for ((flag, saved), (_, given)) in describe(&saved).into_iter().zip(describe(&given)) {
        if saved != given {
            return mismatch(flag, saved, given);
        }
    }
    // The same command again must not undo a target that a line has set since.
    if let Some(target) = &given.target
        && given.target != saved.target
        && given.target.as_deref() != controller.first_target()
    {
        tell("note", "--target replaces the saved target");
        controller.set_target(target)?;
    }
    Ok(controller)
}

/// The settings that what was learnt depends on, each under its flag.
fn describe(settings: &FrugalSettings) -> [(&'static str, String); 6] {
    let or_none = |text: Option<String>| text.unwrap_or_else(|| "none".into());
    let diagonal = |weight: lds_core::MatRef<'_, f64>| {
        (0..weight.nrows()).map(|i| weight[(i, i)].to_string()).collect::<Vec<_>>().join(",")
    };
    let clip = |clip: &Vec<(f64, f64)>| {
        clip.iter().map(|(low, high)| format!("{low}:{high}")).collect::<Vec<_>>().join(",")
    };
    [
        ("--history", settings.history.to_string()),
        ("--state-weights", diagonal(settings.weights.q())),
        ("--input-weights", diagonal(settings.weights.r())),
        ("--clip", or_none(settings.clip.as_ref().map(clip))),
        ("--noise-bound", or_none(settings.noise_bound.map(|bound| bound.to_string()))),
        ("--learner", or_none(settings.learner.map(|_| "on".into()))),
    ]
}

pub(super) fn execute(arguments: &Arguments, dims: Dims) -> SimResult<()> {
    let options = &arguments.frugal;
    if arguments.max_control.is_some() {
        let remedy = "--max-control belongs to --startup certified; frugal takes --clip=LO:HI";
        return Err(SimError::Usage(remedy.into()));
    }
    if arguments.horizon.is_some() {
        tell("note", "--horizon is not used: the frugal controller needs none");
    }
    let controller = match &options.resume {
        Some(path) => resume(path, arguments, dims)?,
        None => {
            let settings = overlay(FrugalSettings::new(dims), arguments)?;
            FrugalControl::new(settings, seeded(arguments.seed, CONTROLLER_STREAM))?
        }
    };
    let controller = Arc::new(Mutex::new(controller));
    let serve = || serve_frugal(&controller, std::io::stdin().lock(), std::io::stdout().lock());
    let Some(path) = options.save.clone() else { return serve() };

    // A file that cannot be written is better found now than after the run.
    drop(AtomicFile::create(&path)?);
    let shared = Arc::clone(&controller);
    let save = move |stays_locked: bool| {
        let controller = shared.lock().unwrap_or_else(PoisonError::into_inner);
        let saved = write_atomically(&path, &controller.save());
        if stays_locked {
            // The process is ending, and must not answer a line that the file does not know of.
            std::mem::forget(controller);
        }
        saved.map_err(SimError::from)
    };
    let on_signal = save.clone();
    let _saving = signals::on_termination(move || {
        let _ = on_signal(true).inspect_err(|error| tell("error", &error.to_string()));
    });
    match (serve(), save(false)) {
        (Err(first), Err(second)) => {
            tell("error", &first.to_string());
            Err(second)
        }
        (served, saved) => served.and(saved),
    }
}
