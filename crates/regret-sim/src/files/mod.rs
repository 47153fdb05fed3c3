//! Plant files and noise files in, and finished files out.

mod atomic;
mod cells;
mod document;
mod fields;
mod layout;
mod log;
mod mat;
mod named;
mod npz;
mod numbers;
mod text;

use std::path::Path;

use lds_core::noise::Recorded;

pub use atomic::write_atomically;
pub(crate) use atomic::{AtomicFile, discard_drafts};
use cells::Width;
pub(crate) use document::{Node, read_document};
use fields::{Array, Field};
pub(crate) use log::{Sizes, read_log};
use numbers::Numbers;

use crate::{PlantSpec, SimError, SimResult};

/// Reads JSON, TOML, `.npz` or `.mat`, telling them apart by their content.
pub(crate) fn read_plant(path: &Path) -> SimResult<PlantSpec> {
    let bytes = text::read_bytes(path)?;
    let extension = extension(path);
    let read = || {
        if bytes.starts_with(b"PK") {
            fields::assemble(path, npz::fields(&bytes)?, false)
        } else if extension == "mat"
            || bytes.starts_with(b"MATLAB")
            || bytes.starts_with(b"\x89HDF")
        {
            fields::assemble(path, mat::fields(&bytes)?, false)
        } else if extension == "npz" || bytes.starts_with(b"\x93NUMPY") {
            Err("this is not an .npz archive: save the plant with numpy.savez(file, A=A, B=B)"
                .into())
        } else if ["csv", "tsv"].contains(&extension.as_str()) {
            Err("a table holds one matrix: give the pair as A.csv,B.csv".into())
        } else {
            let entries = document::parse(&text::decode(&bytes)?, &extension)?;
            let field = |(key, node): (String, Node)| Ok((key.clone(), node.into_field(&key)?));
            fields::assemble(
                path,
                entries.into_iter().map(field).collect::<Result<_, String>>()?,
                true,
            )
        }
    };
    read().map_err(|cause| SimError::file(path, cause))
}

/// A text file, in any of the encodings that people save in.
pub(crate) fn read_text(path: &Path) -> SimResult<String> {
    text::decode(&text::read_bytes(path)?).map_err(|cause| SimError::file(path, cause))
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn read_numbers(path: &Path, width: Width) -> SimResult<Numbers> {
    let bytes = text::read_bytes(path)?;
    text::decode(&bytes)
        .and_then(|text| numbers::parse(&text, width))
        .map_err(|cause| SimError::file(path, cause))
}

/// Reads A and B from a table each.
pub(crate) fn read_table_pair(a_path: &Path, b_path: &Path) -> SimResult<PlantSpec> {
    let mut a = read_numbers(a_path, Width::Square)?;
    let mut b = read_numbers(b_path, Width::Like(a.decimal_comma))?;
    // B's shape cannot tell a header from data, so it has one only if A has.
    if a.drop_column_numbers(a.columns) {
        b.drop_column_numbers(a.rows());
    }
    let field = |table: Numbers| {
        Field::Array(Array { shape: vec![table.rows(), table.columns], values: table.values })
    };
    let pair = format!("{},{}", a_path.display(), b_path.display());
    let entries = vec![("A".into(), field(a)), ("B".into(), field(b))];
    fields::assemble(a_path, entries, true).map_err(|cause| SimError::file(Path::new(&pair), cause))
}

/// Reads a table with one disturbance to a row.
pub(crate) fn read_noise(path: &Path, states: usize) -> SimResult<Recorded> {
    let mut table = read_numbers(path, Width::Exactly(states))?;
    // With fewer than three states, 0, 1 is as likely to be a disturbance as a header.
    if states >= 3 {
        table.drop_column_numbers(table.rows() - 1);
    }
    if table.columns != states {
        let cause = format!("it has {} columns, but the plant has {states} states", table.columns);
        return Err(SimError::file(path, cause));
    }
    Ok(Recorded::new(states, table.values)?)
}
