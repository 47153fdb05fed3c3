//! A log of states and controls, one round to a row.

use std::path::Path;

use lds_core::Dims;
use sysid_adv::Log;

use crate::cells::{Width, number};
use crate::error::excerpt;
use crate::named::{Named, has_stem};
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
    if let Some((for_state, for_control)) = table.names.split_at_checked(states) {
        let [x, u] = [for_state, for_control].map(|names| excerpt(&names.join(", ")));
        let has = |names: &[String], stem| names.iter().any(|name| has_stem(name, stem));
        if has(for_state, "u") || has(for_control, "x") {
            return Err(format!(
                "by position, {x} would be x and {u} would be u: name them x1…, u1…"
            ));
        }
        table.notes.push(format!(
            "by position, {x} is taken for x and {u} for u, with no gap between rows"
        ));
    }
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
    let breaks = breaks(&table, clock, episode, &mut notes)?;
    notes
        .extend(table.unused(&columns.into_iter().chain(clock).chain(episode).collect::<Vec<_>>()));
    Ok(Rows { states: states.len(), inputs: inputs.len(), values, breaks, notes })
}

/// The rows at which the clock skips or the episode changes, which get a note. To take such a
/// step for a transition could rule out the true plant.
fn breaks(
    table: &Named<'_>,
    clock: Option<usize>,
    episode: Option<usize>,
    notes: &mut Vec<String>,
) -> Result<Vec<usize>, String> {
    struct Mark {
        line: usize,
        time: Option<f64>,
        episode: Option<String>,
    }
    let marks: Vec<Mark> = table
        .rows()
        .map(|(line, row)| Mark {
            line,
            time: clock.and_then(|at| number(row.get(at)?, true)).filter(|t| t.is_finite()),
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
    let untimed = marks.iter().filter(|mark| clock.is_some() && mark.time.is_none());
    if let Some(first) = untimed.clone().next() {
        notes.push(format!(
            "{} rows, the first in line {}, have no number for their round or time; they are taken \
             to follow without a gap",
            untimed.count(),
            first.line
        ));
    }
    if usual == Some(0.0) {
        notes.push(
            "its round or time stands still between most rows, so it cannot show a gap".into(),
        );
    }
    let is_break = |pair: &[Mark]| {
        let skips = step(pair)
            .zip(usual)
            .is_some_and(|(step, usual)| usual > 0.0 && (step - usual).abs() > 0.5 * usual);
        skips || pair[0].episode != pair[1].episode
    };
    let found: Vec<usize> =
        (1..marks.len()).filter(|&row| is_break(&marks[row - 1..=row])).collect();
    if let Some(&first) = found.first() {
        notes.push(format!(
            "{} rows, the first in line {}, do not follow from the row before, by their round \
             or episode; no transition is taken there",
            found.len(),
            marks[first].line
        ));
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use rstest::rstest;

    use super::*;

    /// The rows that begin a new trajectory, and the notes, under this first column.
    fn read(name: &str, marks: [&str; 5]) -> Result<(Vec<usize>, String), String> {
        let rows = marks.map(|mark| format!("{mark},0.5,-1\n")).concat();
        let text = format!("{name},x1,u1\n{rows}");
        let rows = by_name(Named::find(&text, "x").unwrap(), Sizes::default())?;
        Ok((rows.breaks, rows.notes.join("\n")))
    }

    #[rstest]
    #[case::whole("round", ["1", "2", "3", "4", "5"], &[], "")]
    #[case::jitter("time", ["0", "0.11", "0.2", "0.29", "0.4"], &[], "")]
    #[case::gap("t", ["0", "0.1", "0.2", "0.5", "0.6"], &[3], "line 5, do not follow")]
    #[case::restart("step", ["0", "1", "0", "1", "2"], &[2], "line 4, do not follow")]
    #[case::episodes("episode", ["a", "a", "b", "b", "c"], &[2, 4], "line 4, do not follow")]
    #[case::dates("time", ["9:00", "9:01", "9:02", "9:07", "9:08"], &[], "line 2, have no number")]
    #[case::blank("round", ["1", "2", "", "7", "8"], &[], "line 4, have no number")]
    #[case::infinite("round", ["1", "2", "inf", "4", "5"], &[], "line 4, have no number")]
    #[case::coarse("time", ["0", "0", "0", "1", "1"], &[], "stands still")]
    fn a_gap_is_found_or_the_doubt_is_named(
        #[case] name: &str,
        #[case] marks: [&str; 5],
        #[case] breaks: &[usize],
        #[case] note: &str,
    ) {
        let (found, notes) = read(name, marks).unwrap();
        assert_eq!(found, breaks);
        assert!(notes.contains(note) && notes.is_empty() == note.is_empty(), "{notes}");
    }

    #[test]
    fn a_blank_last_column_does_not_hide_the_header() {
        let text = "u1,x1,remark\n1,2,\n3,4,gust\n";
        let rows = by_name(Named::find(text, "x").unwrap(), Sizes::default()).unwrap();
        assert_eq!(rows.values, [2.0, 1.0, 4.0, 3.0]);
    }

    #[rstest]
    #[case::in_order("angle,force", Ok("\"angle\" is taken for x and \"force\" for u"))]
    #[case::control_first("u,y", Err("\"u\" would be x"))]
    #[case::state_last("force,x1 [m]", Err("\"force\" would be x"))]
    fn other_names_are_reported_or_refused(#[case] header: &str, #[case] said: Result<&str, &str>) {
        let sizes = Sizes { states: Some(1), inputs: Some(1) };
        match (parse_log(&format!("{header}\n1,2\n3,4\n"), sizes), said) {
            (Ok((_, notes)), Ok(note)) => assert!(notes[0].contains(note), "{notes:?}"),
            (Err(found), Err(cause)) => assert!(found.contains(cause), "{found}"),
            (found, _) => panic!("{:?}", found.map(|(_, notes)| notes)),
        }
    }

    #[test]
    fn the_newest_row_first_is_refused() {
        assert!(read("round", ["5", "4", "3", "2", "1"]).unwrap_err().contains("backwards"));
    }
}
