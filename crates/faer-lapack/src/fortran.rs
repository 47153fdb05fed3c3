//! Fortran's arguments as Rust values.

use std::ffi::{c_char, c_int};

use faer::{Mat, MatRef};

/// An option letter, in upper case.
pub(crate) unsafe fn letter(option: *const c_char) -> u8 {
    (unsafe { *option } as u8).to_ascii_uppercase()
}

/// A dimension; a negative one counts as empty.
pub(crate) unsafe fn size(value: *const c_int) -> usize {
    usize::try_from(unsafe { *value }).unwrap_or(0)
}

/// A precision of the interface. All arithmetic is in `f64`.
pub(crate) trait Float: Copy + Into<f64> {
    fn rounded(value: f64) -> Self;
}

impl Float for f64 {
    fn rounded(value: f64) -> Self {
        value
    }
}

impl Float for f32 {
    fn rounded(value: f64) -> Self {
        value as f32
    }
}

/// A function of the scalar `T`, and its symbols in double and in single precision.
macro_rules! routine {
    (
        $(#[$doc:meta])*
        fn $name:ident as $double:ident, $single:ident($($argument:ident: $ty:ty),+ $(,)?) $body:block
    ) => {
        unsafe fn $name<T: Float>($($argument: $ty),+) {
            unsafe { $body }
        }
        routine!(@symbol $(#[$doc])* $name, $double, f64, $($argument: $ty),+);
        routine!(@symbol $(#[$doc])* $name, $single, f32, $($argument: $ty),+);
    };
    (@symbol $(#[$doc:meta])* $name:ident, $symbol:ident, $scalar:ty, $($argument:ident: $ty:ty),+) => {
        pub use $symbol::$symbol;
        mod $symbol {
            use super::*;

            type T = $scalar;

            $(#[$doc])*
            ///
            /// # Safety
            /// The arguments must be valid for the BLAS or LAPACK routine of this name.
            #[unsafe(no_mangle)]
            pub unsafe extern "C" fn $symbol($($argument: $ty),+) {
                unsafe { $name::<T>($($argument),+) }
            }
        }
    };
}

pub(crate) use routine;

/// A column-major matrix whose columns are `leading` apart. Only the triangle `uplo` is read, if
/// one is named, and the rest is 0.
pub(crate) unsafe fn read<T: Float>(
    data: *const T,
    (rows, cols): (usize, usize),
    leading: *const c_int,
    uplo: Option<u8>,
) -> Mat<f64> {
    let entry = |i, j| unsafe { (*data.add(i + j * size(leading))).into() };
    Mat::from_fn(rows, cols, |i, j| if in_triangle(uplo, i, j) { entry(i, j) } else { 0.0 })
}

/// The reverse of [`read`].
pub(crate) unsafe fn write<T: Float>(
    data: *mut T,
    leading: *const c_int,
    values: MatRef<'_, f64>,
    uplo: Option<u8>,
) {
    for j in 0..values.ncols() {
        for i in (0..values.nrows()).filter(|&i| in_triangle(uplo, i, j)) {
            unsafe { *data.add(i + j * size(leading)) = T::rounded(values[(i, j)]) };
        }
    }
}

/// Whether entry (i, j) lies in the triangle that `uplo` names.
fn in_triangle(uplo: Option<u8>, i: usize, j: usize) -> bool {
    uplo.is_none_or(|uplo| if uplo == b'U' { i <= j } else { i >= j })
}

/// The symmetric matrix that one triangle stands for.
pub(crate) unsafe fn symmetric<T: Float>(
    data: *const T,
    order: usize,
    leading: *const c_int,
    uplo: u8,
) -> Mat<f64> {
    let half = unsafe { read(data, (order, order), leading, Some(uplo)) };
    Mat::from_fn(order, order, |i, j| {
        if in_triangle(Some(uplo), i, j) { half[(i, j)] } else { half[(j, i)] }
    })
}

/// LAPACK's `info` for a list of (argument position, whether it is valid): 0, or minus the
/// position of the first invalid argument.
pub(crate) fn first_invalid(arguments: &[(c_int, bool)]) -> c_int {
    arguments.iter().find(|(_, valid)| !valid).map_or(0, |(position, _)| -position)
}
