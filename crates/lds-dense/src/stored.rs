//! A matrix for serde, as `#[serde(with = "lds_dense::stored")]`: its shape, and its entries by rows.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::dense::row_major;
use crate::{Mat, MatRef};

type Stored = (usize, usize, Vec<f64>);

fn store(matrix: &Mat<f64>) -> Stored {
    (matrix.nrows(), matrix.ncols(), row_major(matrix.as_ref()))
}

fn open<E: de::Error>((rows, columns, entries): Stored) -> Result<Mat<f64>, E> {
    if rows.checked_mul(columns) != Some(entries.len()) {
        return Err(E::custom(format!("a {rows}×{columns} matrix has {} entries", entries.len())));
    }
    Ok(MatRef::from_row_major_slice(&entries, rows, columns).to_owned())
}

/// Writes it.
pub fn serialize<S: Serializer>(matrix: &Mat<f64>, serializer: S) -> Result<S::Ok, S::Error> {
    store(matrix).serialize(serializer)
}

/// Reads it.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Mat<f64>, D::Error> {
    open(Stored::deserialize(deserializer)?)
}

/// The same, for a matrix that may be absent.
pub mod optional {
    use super::*;

    /// Writes it.
    pub fn serialize<S: Serializer>(
        matrix: &Option<Mat<f64>>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        matrix.as_ref().map(store).serialize(serializer)
    }

    /// Reads it.
    pub fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<Mat<f64>>, D::Error> {
        Option::deserialize(deserializer)?.map(open).transpose()
    }
}
