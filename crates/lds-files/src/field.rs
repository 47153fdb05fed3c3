//! The value of one key or variable, whatever format it came in.

use lds_core::limits::MAX_DIMENSION;

/// The longest text that is worth reading, in characters.
pub(crate) const MAX_TEXT: usize = 1 << 16;

pub(crate) enum Field {
    Absent,
    Text(String),
    Array(Array),
    /// Something that no key takes, and what it is.
    Other(String),
}

impl Field {
    pub(crate) fn other(what: &str) -> Self {
        Self::Other(what.into())
    }

    /// What stands for an array of this shape if it must not be decoded.
    pub(crate) fn unread(shape: &[usize]) -> Option<Self> {
        let fits = shape.len() <= 2 && shape.iter().all(|&extent| extent <= MAX_DIMENSION);
        let limit = format!("{MAX_DIMENSION}×{MAX_DIMENSION}");
        match shape {
            _ if shape.contains(&0) => Some(Self::Absent),
            _ if fits => None,
            [_, _, _, ..] => Some(Self::Other(format!("{}, and not a matrix", extents(shape)))),
            _ => Some(Self::Other(format!("{}, above the limit of {limit}", extents(shape)))),
        }
    }
}

/// A shape, as in "3×2".
pub(crate) fn extents(shape: &[usize]) -> String {
    let extents: Vec<String> = shape.iter().take(8).map(usize::to_string).collect();
    if extents.is_empty() { "one number".into() } else { extents.join("×") }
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
