//! A log of states and controls, one round to a row.

use std::path::Path;

use lds_core::Dims;
use sysid_adv::Log;

use crate::cells::{Width, number};
use crate::named::Named;
use crate::numbers;
use crate::text;
use crate::{Error, Result};

/// Columns that count the rounds, and columns that change when a new trajectory begins.
const CLOCKS: [&str; 6] = ["round", "step", "t", "time", "k", "index"];
const EPISODES: [&str; 3] = ["episode", "trajectory", "run"];

/// The sizes that the user gave.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    /// The number of columns of x, which come first.
    pub states: Option<usize>,
    /// The number of columns of u.
    pub inputs: Option<usize>,
}

/// The rows (x; u), and which of them do not follow from the one before.
struct Rows {
    states: usize,
    inputs: usize,
    values: Vec<f64>,
    breaks: Vec<usize>,
    notes: Vec<String>,
}

/// Reads a log, and returns it with notes on what was passed over.
pub fn read_log(path: &Path, sizes: Sizes) -> Result<(Log, Vec<String>)> {
    let parsed = text::decode(&text::read_bytes(path)?).and_then(|text| parse_log(&text, sizes));
    let (log, notes) = parsed.map_err(|cause| Error::file(path, cause))?;
    Ok((log, notes.iter().map(|note| format!("{}: {note}", path.display())).collect()))
}

pub(crate) fn parse_log(text: &str, sizes: Sizes) -> Result<(Log, Vec<String>), String> {
    let rows = match Named::find(text, "x") {
        Some(table) if !table.family("u")?.is_empty() || sizes.inputs.is_none() => {
            by_name(table, sizes)?
        }
        _ => by_position(text, sizes)?,
    };
    let build = || {
        let mut log = Log::new(Dims::new(rows.states, rows.inputs)?);
        let rounds: Vec<&[f64]> = rows.values.chunks_exact(rows.states + rows.inputs).collect();
        for at in (1..rounds.len()).filter(|at| rows.breaks.binary_search(at).is_err()) {
            let (state, control) = rounds[at - 1].split_at(rows.states);
            log.push(state, control, &rounds[at][..rows.states])?;
        }
        Ok::<_, lds_core::Error>(log)
    };
    Ok((build().map_err(|error| error.to_string())?, rows.notes))
}

fn by_position(text: &str, sizes: Sizes) -> Result<Rows, String> {
    let (states, inputs) = sizes.states.zip(sizes.inputs).ok_or(
        "it has no header with x1… and u1…: add one, or give --states and --inputs for a table \
         whose columns are x and then u",
    )?;
    let width = Dims::new(states, inputs).map_err(|error| error.to_string())?.total();
    let mut table = numbers::parse(text, Width::Exactly(width))?;
    if table.columns != width {
        let columns = table.columns;
        return Err(format!("it has {columns} columns, not {states} states and {inputs} inputs"));
    }
    table.settle_column_numbers();
    Ok(Rows { states, inputs, values: table.values, breaks: Vec::new(), notes: table.notes })
}

fn by_name(mut table: Named<'_>, sizes: Sizes) -> Result<Rows, String> {
    let (states, inputs) = (table.family("x")?, table.family("u")?);
    if inputs.is_empty() {
        return Err("its header has x1… but no u1…".into());
    }
    for (flag, given, found) in
        [("--states", sizes.states, states.len()), ("--inputs", sizes.inputs, inputs.len())]
    {
        if let Some(given) = given.filter(|&given| given != found) {
            return Err(format!("its header names {found} columns where {flag} is {given}"));
        }
    }
    let (clock, episode) = (table.column(&CLOCKS), table.column(&EPISODES));
    let columns = [&states[..], &inputs].concat();
    let mut notes: Vec<String> = table.drop_units(&columns).into_iter().collect();
    let values = table.numbers(&columns, &inputs)?;
    let breaks = breaks(&table, clock, episode)?;
    if let Some(&(_, line)) = breaks.first() {
        notes.push(format!(
            "{} rows, the first in line {line}, do not follow from the row before, by their round \
             or episode; no transition is taken there",
            breaks.len()
        ));
    }
    notes
        .extend(table.unused(&columns.into_iter().chain(clock).chain(episode).collect::<Vec<_>>()));
    let breaks = breaks.into_iter().map(|(row, _)| row).collect();
    Ok(Rows { states: states.len(), inputs: inputs.len(), values, breaks, notes })
}

/// The rows, with their lines, at which the clock skips or the episode changes. To take such a
/// step for a transition could rule out the true plant.
fn breaks(
    table: &Named<'_>,
    clock: Option<usize>,
    episode: Option<usize>,
) -> Result<Vec<(usize, usize)>, String> {
    struct Mark {
        line: usize,
        time: Option<f64>,
        episode: Option<String>,
    }
    let marks: Vec<Mark> = table
        .rows()
        .map(|(line, row)| Mark {
            line,
            time: clock.and_then(|at| number(row.get(at)?, true)),
            episode: episode.and_then(|at| Some(row.get(at)?.to_string())),
        })
        .collect();
    let step = |pair: &[Mark]| Some(pair[1].time? - pair[0].time?);
    let mut steps: Vec<f64> = marks.windows(2).filter_map(step).collect();
    steps.sort_by(f64::total_cmp);
    let usual = steps.get(steps.len().saturating_sub(1) / 2).copied();
    if usual.is_some_and(|usual| usual < 0.0) {
        return Err("its rounds run backwards: put the oldest row first".into());
    }
    let is_break = |pair: &[Mark]| {
        let skips = step(pair)
            .zip(usual)
            .is_some_and(|(step, usual)| usual > 0.0 && (step - usual).abs() > 0.5 * usual);
        skips || pair[0].episode != pair[1].episode
    };
    let found = (1..).zip(marks.windows(2)).filter(|(_, pair)| is_break(pair));
    Ok(found.map(|(row, pair)| (row, pair[1].line)).collect())
}
