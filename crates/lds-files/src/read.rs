//! From a path to a plant or a noise, by the file's content.

use std::path::Path;

use lds_core::noise::Recorded;

use crate::cells::Width;
use crate::document::{self, Node};
use crate::fields::{self, Array, Field};
use crate::numbers::{self, Numbers};
use crate::text::extension;
use crate::{Error, PlantFile, Result, mat, npz, text};

/// Reads JSON, TOML, `.npz` or `.mat`, telling them apart by their content.
pub fn read_plant(path: &Path) -> Result<PlantFile> {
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
    read().map_err(|cause| Error::file(path, cause))
}

fn read_numbers(path: &Path, width: Width) -> Result<Numbers> {
    let bytes = text::read_bytes(path)?;
    text::decode(&bytes)
        .and_then(|text| numbers::parse(&text, width))
        .map_err(|cause| Error::file(path, cause))
}

/// Reads A and B from a table each.
pub fn read_table_pair(a_path: &Path, b_path: &Path) -> Result<PlantFile> {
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
    fields::assemble(a_path, entries, true).map_err(|cause| Error::file(Path::new(&pair), cause))
}

/// Reads a table with one disturbance to a row.
pub fn read_noise(path: &Path, states: usize) -> Result<Recorded> {
    let mut table = read_numbers(path, Width::Exactly(states))?;
    // With fewer than three states, 0, 1 is as likely to be a disturbance as a header.
    if states >= 3 {
        table.drop_column_numbers(table.rows() - 1);
    }
    if table.columns != states {
        let cause = format!("it has {} columns, but the plant has {states} states", table.columns);
        return Err(Error::file(path, cause));
    }
    Recorded::new(states, table.values).map_err(|error| Error::file(path, error))
}
