//! NumPy's `.npz`: a zip archive of `.npy` arrays.

use std::io::{self, Cursor};

use npyz::{DType, NpyFile, Order};

use crate::fields::{Array, Field, MAX_ENTRIES};
use crate::text::read_limited;

pub(crate) fn fields(bytes: &[u8]) -> Result<Vec<(String, Field)>, String> {
    let damaged = |error: zip::result::ZipError| format!("it is not a whole .npz archive: {error}");
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let mut fields = Vec::new();
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let name = String::from_utf8_lossy(entry.name_raw()).into_owned();
        let Some(key) = name.strip_suffix(".npy") else {
            return Err(format!(
                "it holds {name:?}, so it is not an .npz archive; save a spreadsheet as A.csv,B.csv"
            ));
        };
        let field = if entry.size() > 9 * MAX_ENTRIES as u64 {
            Field::Other("an array above the limit of 2048×2048")
        } else {
            field(&read_limited(entry)?).map_err(|error| format!("cannot read {key}: {error}"))?
        };
        fields.push((key.to_owned(), field));
    }
    Ok(fields)
}

fn field(bytes: &[u8]) -> io::Result<Field> {
    let file = NpyFile::new(bytes)?;
    let DType::Plain(kind) = file.dtype() else { return Ok(Field::Other("a structured array")) };
    let count = file.shape().iter().try_fold(1u64, |count, &extent| count.checked_mul(extent));
    if count.is_none_or(|count| count > bytes.len() as u64)
        || file.dtype().num_bytes() > Some(bytes.len())
    {
        return Err(io::Error::other("its header promises more data than it has"));
    }
    let (shape, order) =
        (file.shape().iter().map(|&extent| extent as usize).collect(), file.order());
    macro_rules! widened {
        ($ty:ty) => {
            file.into_vec::<$ty>()?.into_iter().map(|value| value as f64).collect()
        };
    }
    let values = match &kind.to_string()[1..] {
        "f8" => file.into_vec()?,
        "f4" => widened!(f32),
        "i8" => widened!(i64),
        "i4" => widened!(i32),
        "i2" => widened!(i16),
        "i1" => widened!(i8),
        "u8" => widened!(u64),
        "u4" => widened!(u32),
        "u2" => widened!(u16),
        "u1" => widened!(u8),
        "b1" => file.into_vec::<bool>()?.into_iter().map(f64::from).collect(),
        text if text.starts_with(['U', 'S']) => {
            return Ok(Field::Text(file.into_vec::<String>()?.concat()));
        }
        complex if complex.starts_with('c') => return Ok(Field::Other("complex")),
        "O" => return Ok(Field::Other("a pickled object, such as None or a ragged list")),
        _ => return Ok(Field::Other("of a type other than float64, float32 or an integer")),
    };
    Ok(Field::Array(if order == Order::Fortran {
        Array::by_columns(shape, values)
    } else {
        Array { shape, values }
    }))
}
