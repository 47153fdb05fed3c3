//! Fortran's arguments as Rust values.

use std::ffi::{c_char, c_int};

use faer::{Mat, MatMut, MatRef};

/// An option letter, in upper case.
pub(crate) unsafe fn letter(option: *const c_char) -> u8 {
    (unsafe { *option } as u8).to_ascii_uppercase()
}

/// A dimension; a negative one counts as empty.
pub(crate) unsafe fn size(value: *const c_int) -> usize {
    usize::try_from(unsafe { *value }).unwrap_or(0)
}

/// A column-major matrix whose columns are `leading` apart.
pub(crate) unsafe fn view<'a>(
    data: *const f64,
    rows: usize,
    cols: usize,
    leading: *const c_int,
) -> MatRef<'a, f64> {
    if rows == 0 || cols == 0 {
        return MatRef::from_column_major_slice(&[], rows, cols);
    }
    unsafe { MatRef::from_raw_parts(data, rows, cols, 1, *leading as isize) }
}

/// [`view`], for writing.
pub(crate) unsafe fn view_mut<'a>(
    data: *mut f64,
    rows: usize,
    cols: usize,
    leading: *const c_int,
) -> MatMut<'a, f64> {
    if rows == 0 || cols == 0 {
        return MatMut::from_column_major_slice_mut(&mut [], rows, cols);
    }
    unsafe { MatMut::from_raw_parts_mut(data, rows, cols, 1, *leading as isize) }
}

/// Whether entry (i, j) lies in the triangle that `uplo` names.
pub(crate) fn in_triangle(uplo: u8, i: usize, j: usize) -> bool {
    if uplo == b'U' { i <= j } else { i >= j }
}

/// The symmetric matrix that one triangle stands for.
pub(crate) fn symmetric(uplo: u8, half: MatRef<'_, f64>) -> Mat<f64> {
    let entry = |i, j| if in_triangle(uplo, i, j) { half[(i, j)] } else { half[(j, i)] };
    Mat::from_fn(half.nrows(), half.ncols(), entry)
}

/// LAPACK's `info` for a list of (argument position, whether it is valid): 0, or minus the
/// position of the first invalid argument.
pub(crate) fn first_invalid(arguments: &[(c_int, bool)]) -> c_int {
    arguments.iter().find(|(_, valid)| !valid).map_or(0, |(position, _)| -position)
}
