//! One line of the protocol: a JSON object, in either direction.

use std::io::{BufRead, Read, Write};

use lds_core::Dims;
use serde_json::Value;

use crate::{SimError, SimResult};
use lds_files::excerpt;

/// The longest line that carries only vectors. Three of 2048 numbers take a sixth of it.
pub(super) const MAX_LINE_BYTES: u64 = 1 << 20;

/// The longest reply, which may carry a gain. A number and its comma take at most 25 bytes.
pub(super) fn max_reply_bytes(dims: Dims) -> u64 {
    MAX_LINE_BYTES + 32 * (dims.states() * dims.inputs()) as u64
}

/// The next line without its ending or a byte-order mark, or `None` at the end of input.
pub(super) fn read_line(input: &mut impl BufRead, limit: u64) -> Result<Option<String>, String> {
    let mut bytes = Vec::new();
    let length =
        input.take(limit + 1).read_until(b'\n', &mut bytes).map_err(|error| error.to_string())?;
    if length as u64 > limit {
        return Err(format!("the line is longer than {limit} bytes"));
    }
    Ok((length > 0)
        .then(|| String::from_utf8_lossy(&bytes).trim_start_matches('\u{feff}').trim().to_owned()))
}

/// The lines that a plant sends, without the blank ones.
pub(super) struct Lines<R> {
    input: R,
    number: usize,
}

impl<R: BufRead> Lines<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, number: 0 }
    }

    /// The next line, with its number from 1.
    pub(super) fn next(&mut self) -> SimResult<Option<(usize, String)>> {
        loop {
            self.number += 1;
            let fault = |cause| SimError::Line { line: self.number, cause };
            match read_line(&mut self.input, MAX_LINE_BYTES).map_err(fault)? {
                Some(line) if line.is_empty() => {}
                line => return Ok(line.map(|line| (self.number, line))),
            }
        }
    }
}

/// Writes a reply, and flushes it.
pub(super) fn send(output: &mut impl Write, reply: &Value) -> SimResult<()> {
    let sent = output.write_all(format!("{reply}\n").as_bytes()).and_then(|()| output.flush());
    sent.map_err(|source| SimError::Output { path: "standard output".into(), source })
}

pub(super) struct Line<'a> {
    text: &'a str,
    object: Value,
}

fn expected(text: &str, key: &str, len: usize, detail: &str) -> String {
    format!("expected {{\"{key}\": [{len} finite numbers]}}, but {} {detail}", excerpt(text))
}

impl<'a> Line<'a> {
    /// `key` and `len` describe its main vector, for the message.
    pub(super) fn parse(text: &'a str, key: &str, len: usize) -> Result<Self, String> {
        let object = serde_json::from_str(text).map_err(|error: serde_json::Error| {
            expected(text, key, len, &format!("is not JSON from column {}", error.column()))
        })?;
        Ok(Self { text, object })
    }

    pub(super) fn get(&self, key: &str) -> Option<&Value> {
        self.object.get(key)
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &str> {
        self.object.as_object().into_iter().flat_map(|object| object.keys().map(String::as_str))
    }

    /// The vector under this key. A number stands for a vector of one.
    pub(super) fn vector(&self, key: &str, len: usize) -> Result<Vec<f64>, String> {
        let fault = |detail: &str| expected(self.text, key, len, detail);
        let entries = match self.get(key) {
            Some(Value::Array(entries)) => entries.as_slice(),
            Some(single) => std::slice::from_ref(single),
            None => return Err(fault(&format!("has no \"{key}\""))),
        };
        let values: Option<Vec<f64>> = entries.iter().map(Value::as_f64).collect();
        let values = values.ok_or_else(|| fault("has an entry that is not a number"))?;
        if values.len() == len { Ok(values) } else { Err(fault(&format!("has {}", values.len()))) }
    }
}
