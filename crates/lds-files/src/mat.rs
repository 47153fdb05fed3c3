//! MATLAB's `.mat`, versions 5 to 7: a 128-byte header, then tagged and perhaps compressed elements.
//!
//! The `matfile` crate passes over text, structs and sparse matrices without a word, which could
//! drop a user's Q. This reader accounts for every variable.

use crate::fields::{Array, Field, MAX_ENTRIES};
use crate::text::read_limited;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const UTF8: u32 = 16;

const CHAR_CLASS: u32 = 4;
const SPARSE_CLASS: u32 = 5;
const OPAQUE_CLASS: u32 = 17;
const COMPLEX_FLAG: u32 = 0x800;

fn damaged() -> String {
    "it is damaged or cut short".into()
}

struct Reader<'a> {
    rest: &'a [u8],
    big_endian: bool,
}

impl<'a> Reader<'a> {
    fn over<'b>(&self, rest: &'b [u8]) -> Reader<'b> {
        Reader { rest, big_endian: self.big_endian }
    }

    fn take(&mut self, count: usize) -> Result<&'a [u8], String> {
        self.rest.split_off(..count).ok_or_else(damaged)
    }

    fn word(&mut self) -> Result<u32, String> {
        let bytes = self.take(4)?.try_into().map_err(|_| damaged())?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The type and the data of the next element.
    fn element(&mut self) -> Result<(u32, &'a [u8]), String> {
        let tag = self.word()?;
        if tag >> 16 != 0 {
            return Ok((
                tag & 0xffff,
                self.take(4)?.get(..(tag >> 16) as usize).ok_or_else(damaged)?,
            ));
        }
        let length = self.word()? as usize;
        let data = self.take(length)?;
        if tag != COMPRESSED {
            self.take((length.next_multiple_of(8) - length).min(self.rest.len()))?;
        }
        Ok((tag, data))
    }

    fn numbers(&mut self) -> Result<Vec<f64>, String> {
        let (kind, data) = self.element()?;
        macro_rules! widened {
            ($ty:ty) => {{
                let read =
                    if self.big_endian { <$ty>::from_be_bytes } else { <$ty>::from_le_bytes };
                data.as_chunks().0.iter().map(|&bytes| read(bytes) as f64).collect()
            }};
        }
        Ok(match kind {
            1 => widened!(i8),
            2 => widened!(u8),
            3 => widened!(i16),
            4 | 17 => widened!(u16),
            5 => widened!(i32),
            6 | 18 => widened!(u32),
            7 => widened!(f32),
            9 => widened!(f64),
            12 => widened!(i64),
            13 => widened!(u64),
            UTF8 => {
                String::from_utf8_lossy(data).chars().map(|c| f64::from(u32::from(c))).collect()
            }
            _ => return Err(damaged()),
        })
    }

    fn indices(&mut self) -> Result<Vec<usize>, String> {
        Ok(self.numbers()?.into_iter().map(|value| value as usize).collect())
    }

    fn variable(&mut self) -> Result<(String, Field), String> {
        let flags = self.indices()?.first().map(|&flags| flags as u32).ok_or_else(damaged)?;
        let class = flags & 0xff;
        let shape = if class == OPAQUE_CLASS { Vec::new() } else { self.indices()? };
        let name = String::from_utf8_lossy(self.element()?.1).into_owned();
        let count = shape.iter().fold(1usize, |count, &extent| count.saturating_mul(extent));
        let values = match class {
            _ if flags & COMPLEX_FLAG != 0 => return Ok((name, Field::Other("complex"))),
            _ if count > MAX_ENTRIES => {
                return Ok((name, Field::Other("above the limit of 2048×2048")));
            }
            _ if count == 0 => return Ok((name, Field::Absent)),
            CHAR_CLASS => {
                let text = self
                    .indices()?
                    .into_iter()
                    .filter_map(|code| char::from_u32(code as u32))
                    .collect();
                return Ok((name, Field::Text(text)));
            }
            SPARSE_CLASS => self.sparse(&shape, count)?,
            6..=15 => self.numbers()?,
            _ => {
                return Ok((
                    name,
                    Field::Other("a struct, a cell or an object: save its parts as variables"),
                ));
            }
        };
        if values.len() != count {
            return Err(damaged());
        }
        Ok((name, Field::Array(Array::by_columns(shape, values))))
    }

    /// Compressed columns, written out in full.
    fn sparse(&mut self, shape: &[usize], count: usize) -> Result<Vec<f64>, String> {
        let (rows, starts, entries) = (self.indices()?, self.indices()?, self.numbers()?);
        let mut dense = vec![0.0; count];
        for (column, span) in
            dense.chunks_mut(*shape.first().ok_or_else(damaged)?).zip(starts.windows(2))
        {
            for at in span[0]..span[1] {
                let (row, value) = rows.get(at).zip(entries.get(at)).ok_or_else(damaged)?;
                *column.get_mut(*row).ok_or_else(damaged)? = *value;
            }
        }
        Ok(dense)
    }
}

pub(crate) fn fields(bytes: &[u8]) -> Result<Vec<(String, Field)>, String> {
    let big_endian = match bytes.get(124..128) {
        _ if bytes.starts_with(b"MATLAB 7.3") || bytes.starts_with(b"\x89HDF") => {
            let remedy = "save it again with save('plant.mat', 'A', 'B', '-v7')";
            return Err(format!("it is a v7.3 file (HDF5), which is not read: {remedy}"));
        }
        Some(b"\x00\x01IM") => false,
        Some(b"\x01\x00MI") => true,
        _ => {
            return Err(
                "it is not a MAT-file of version 5 to 7: save it again with the option -v7".into(),
            );
        }
    };
    let (mut file, mut fields) = (Reader { rest: &bytes[128..], big_endian }, Vec::new());
    while !file.rest.is_empty() {
        let (mut kind, mut data) = file.element()?;
        let inflated;
        if kind == COMPRESSED {
            inflated = read_limited(flate2::read::ZlibDecoder::new(data))?;
            (kind, data) = file.over(&inflated).element()?;
        }
        if kind != MATRIX {
            return Err(damaged());
        }
        // MATLAB keeps the insides of objects in a variable without a name.
        fields.extend(Some(file.over(data).variable()?).filter(|(name, _)| !name.is_empty()));
    }
    Ok(fields)
}
