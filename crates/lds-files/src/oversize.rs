//! Finding a matrix past the limit in a text file, before the file is held in memory.

use std::io::{self, BufRead};

use lds_core::limits::MAX_DIMENSION;

/// Titles, headers and labels may add this many numbers to a table's rows or columns.
const SLACK: usize = 64;

fn verdict(found: io::Result<bool>) -> Result<(), String> {
    match found.map_err(|error| error.to_string())? {
        true => Err(format!("it has a matrix above the limit of {MAX_DIMENSION}×{MAX_DIMENSION}")),
        false => Ok(()),
    }
}

/// Whether any byte, in order, passes the test. UTF-16's zeros are left out.
fn any(source: &mut dyn BufRead, mut test: impl FnMut(u8) -> bool) -> io::Result<bool> {
    let mut remaining = crate::text::MAX_BYTES as usize;
    loop {
        let chunk = source.fill_buf()?;
        let (length, is_found) = (chunk.len(), chunk.iter().any(|&byte| byte != 0 && test(byte)));
        if is_found || length == 0 || length > remaining {
            return Ok(is_found);
        }
        remaining -= length;
        source.consume(length);
    }
}

/// Refuses JSON or TOML with a row of too many numbers.
pub(crate) fn check_document(source: &mut dyn BufRead) -> Result<(), String> {
    // The commas since the last opening bracket, while nothing but numbers has followed it.
    let mut commas: Option<usize> = None;
    verdict(any(source, |byte| {
        commas = match byte {
            b'[' => Some(0),
            b',' => commas.map(|count| count + 1),
            b'0'..=b'9' | b'.' | b'+' | b'-' | b'e' | b'E' | b'_' | ..=b' ' => commas,
            _ => None,
        };
        commas > Some(MAX_DIMENSION)
    }))
}

/// Refuses a table with too many rows, or with a row of too many numbers.
pub(crate) fn check_table(source: &mut dyn BufRead) -> Result<(), String> {
    let (mut rows, mut runs, mut last, mut is_comment) = (0, 0, b'\n', false);
    verdict(any(source, |byte| {
        match byte {
            b'\n' | b'\r' => (rows, runs, is_comment) = (rows + usize::from(runs > 0), 0, false),
            b'#' | b'%' => is_comment |= runs == 0,
            b'0'..=b'9' if !is_comment && !last.is_ascii_digit() => runs += 1,
            _ => {}
        }
        last = byte;
        // A complex number with two exponents has six runs of digits.
        rows > MAX_DIMENSION + SLACK || runs > 6 * MAX_DIMENSION + SLACK
    }))
}
