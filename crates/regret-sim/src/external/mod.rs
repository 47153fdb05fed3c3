//! The line protocol, in both directions: `{"x": […]}` one way and `{"u": […]}` the other.

mod exec;
mod process;
mod serve;

use std::io::{BufRead, Read};

use serde_json::Value;

pub(crate) use exec::{ExecController, ExecOptions};
pub(crate) use process::stop_programs_on_interrupt;
pub(crate) use serve::serve;

use crate::error::excerpt;

const MAX_LINE_BYTES: u64 = 1 << 20;

/// The next line without its ending or a byte-order mark, or `None` at the end of input.
fn read_line(input: &mut impl BufRead) -> Result<Option<String>, String> {
    let mut bytes = Vec::new();
    let length = input
        .take(MAX_LINE_BYTES + 1)
        .read_until(b'\n', &mut bytes)
        .map_err(|error| error.to_string())?;
    if length as u64 > MAX_LINE_BYTES {
        return Err(format!("the line is longer than {MAX_LINE_BYTES} bytes"));
    }
    Ok((length > 0)
        .then(|| String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned()))
}

/// Reads the vector under `key` into `out`, and returns the whole object.
fn parse_vector(line: &str, key: &str, out: &mut [f64]) -> Result<Value, String> {
    let expected = |detail: String| {
        format!(
            "expected {{\"{key}\": [{} finite numbers]}}, but {} {detail}",
            out.len(),
            excerpt(line)
        )
    };
    let object: Value = serde_json::from_str(line)
        .map_err(|error| expected(format!("is not JSON from column {}", error.column())))?;
    let entries = match object.get(key) {
        Some(Value::Array(entries)) => entries.as_slice(),
        Some(single) => std::slice::from_ref(single),
        None => return Err(expected(format!("has no \"{key}\""))),
    };
    let values: Option<Vec<f64>> = entries.iter().map(Value::as_f64).collect();
    let values = values.ok_or_else(|| expected("has an entry that is not a number".into()))?;
    if values.len() != out.len() {
        return Err(expected(format!("has {}", values.len())));
    }
    out.copy_from_slice(&values);
    Ok(object)
}
