//! From named values, whatever format they came in, to a plant.

use std::collections::BTreeMap;
use std::path::Path;

use lds_core::limits::MAX_DIMENSION;
use lds_core::zero_order_hold;
use lds_core::{Mat, MatRef, System, Weights};
use lds_dense::check;

use crate::PlantFile;
use crate::cells;
use crate::error::{excerpt, suggestion};

const KEYS: [&str; 10] = ["A", "B", "Q", "R", "x1", "dt", "continuous", "name", "source", "format"];

/// The most entries of an array that is worth reading.
pub(crate) const MAX_ENTRIES: usize = MAX_DIMENSION * MAX_DIMENSION;

pub(crate) enum Field {
    Absent,
    Text(String),
    Array(Array),
    /// Something that no key takes, and what it is.
    Other(&'static str),
}

/// Values by rows.
pub(crate) struct Array {
    pub(crate) shape: Vec<usize>,
    pub(crate) values: Vec<f64>,
}

impl Array {
    /// From values stored by columns, as in Fortran and MATLAB.
    pub(crate) fn by_columns(shape: Vec<usize>, values: Vec<f64>) -> Self {
        let values = match shape[..] {
            [rows, columns] => {
                (0..values.len()).map(|at| values[at % columns * rows + at / columns]).collect()
            }
            _ => values,
        };
        Self { shape, values }
    }
}

struct Known(BTreeMap<&'static str, Field>);

impl Known {
    fn matrix(&mut self, key: &str) -> Result<Option<Mat<f64>>, String> {
        let Array { shape, values } = match self.0.remove(key) {
            None | Some(Field::Absent) => return Ok(None),
            Some(Field::Array(array)) => array,
            Some(Field::Text(text)) => match cells::number(text.trim(), false) {
                Some(value) => Array { shape: Vec::new(), values: vec![value] },
                None => return Err(format!("{key} must be numeric, but is {}", excerpt(&text))),
            },
            Some(Field::Other(kind)) => {
                return Err(format!("{key} must be real numbers, but is {kind}"));
            }
        };
        let (rows, columns) = match shape[..] {
            [] | [_] => (values.len(), 1),
            [rows, columns] => (rows, columns),
            _ => return Err(format!("{key} must be a matrix, but has the shape {shape:?}")),
        };
        if values.is_empty() {
            return Err(format!("{key} is empty"));
        }
        Ok(Some(MatRef::from_row_major_slice(&values, rows, columns).to_owned()))
    }

    fn scalar(&mut self, key: &str) -> Result<Option<f64>, String> {
        match self.matrix(key)? {
            Some(value) if value.shape() != (1, 1) => Err(format!("{key} must be one number")),
            value => Ok(value.map(|value| value[(0, 0)])),
        }
    }

    fn flag(&mut self, key: &str) -> Result<bool, String> {
        if let Some(Field::Text(text)) = self.0.get(key)
            && let Ok(value) = text.trim().to_lowercase().parse()
        {
            return Ok(value);
        }
        match self.scalar(key) {
            Ok(None | Some(0.0)) => Ok(false),
            Ok(Some(1.0)) => Ok(true),
            _ => Err(format!("{key} must be true or false")),
        }
    }

    fn text(&mut self, key: &str) -> Result<Option<String>, String> {
        match self.0.remove(key) {
            None | Some(Field::Absent) => Ok(None),
            Some(Field::Text(text)) => Ok(Some(text)),
            Some(_) => Err(format!("{key} must be text")),
        }
    }
}

/// An unknown key is an error in a file that people type (`strict`). A saved workspace holds other
/// variables too, so there it is a note, unless it looks like a misspelling.
fn sort(entries: Vec<(String, Field)>, strict: bool) -> Result<(Known, Vec<String>), String> {
    let (mut known, mut unused) = (BTreeMap::new(), Vec::new());
    for (key, field) in entries {
        let word = if key.trim().eq_ignore_ascii_case("Ts") { "dt" } else { key.trim() };
        let hint = suggestion(word, KEYS);
        match KEYS.into_iter().find(|known| known.eq_ignore_ascii_case(word)) {
            Some(name) if known.contains_key(name) => return Err(format!("{name} is given twice")),
            Some(name) => drop(known.insert(name, field)),
            None if ["C", "D"].contains(&word)
                || (!strict && (hint.is_empty() || word.len() < 6)) =>
            {
                unused.push(key)
            }
            None => {
                return Err(format!(
                    "unknown key {}: the keys are {}{hint}",
                    excerpt(&key),
                    KEYS.join(", ")
                ));
            }
        }
    }
    Ok((Known(known), unused))
}

/// A vector may lie either way, since its length says which is meant.
fn upright(matrix: Mat<f64>, rows: usize) -> Mat<f64> {
    let is_lying =
        matrix.nrows() != rows && matrix.ncols() == rows && matrix.nrows().min(rows) == 1;
    if is_lying { matrix.transpose().to_owned() } else { matrix }
}

pub(crate) fn assemble(
    path: &Path,
    entries: Vec<(String, Field)>,
    strict: bool,
) -> Result<PlantFile, String> {
    let (mut known, unused) = sort(entries, strict)?;
    if let Some(format) = known.scalar("format")?.filter(|&format| format != 1.0) {
        return Err(format!("it has format {format}, and this version reads format 1"));
    }
    let others = if unused.is_empty() { String::new() } else { format!("; it has {unused:?}") };
    let mut required =
        |key: &str| known.matrix(key)?.ok_or_else(|| format!("it has no matrix {key}{others}"));
    let (a, b) = (required("A")?, required("B")?);
    let (q, r, first) = (known.matrix("Q")?, known.matrix("R")?, known.matrix("x1")?);
    let hold = match (known.flag("continuous")?, known.scalar("dt")?) {
        (true, None) => return Err("a continuous plant needs dt, the length of a round".into()),
        (false, Some(0.0)) => {
            let remedy = "set continuous to true, and dt to the length of a round";
            return Err(format!("dt is 0, which marks a continuous plant elsewhere: {remedy}"));
        }
        (continuous, dt) => dt.filter(|_| continuous),
    };
    let stem = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let (name, source) =
        (known.text("name")?.unwrap_or(stem), known.text("source")?.unwrap_or_default());

    let build = || -> lds_core::Result<PlantFile> {
        let n = a.nrows();
        let system = System::new(a, upright(b, n))?;
        let mut plant = PlantFile::new(
            name,
            hold.map_or(Ok(system.clone()), |dt| zero_order_hold(&system, dt))?,
        );
        if q.is_some() || r.is_some() {
            let (q, r) = (
                q.as_ref().map_or(plant.weights.q(), Mat::as_ref),
                r.as_ref().map_or(plant.weights.r(), Mat::as_ref),
            );
            check::matrix("Q", q, n, n)?;
            check::matrix("R", r, system.dims().inputs(), system.dims().inputs())?;
            plant.weights = Weights::new(q, r)?;
        }
        if let Some(first) = first.map(|first| upright(first, n)) {
            check::matrix("x1", first.as_ref(), n, 1)?;
            plant.initial_state = first.col_as_slice(0).to_vec();
        }
        Ok(plant)
    };
    let notes = unused
        .iter()
        .map(|key| format!("{}: {} is not used", path.display(), excerpt(key)))
        .collect();
    Ok(PlantFile { source, notes, ..build().map_err(|error| error.to_string())? })
}
