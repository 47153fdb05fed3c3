//! A Cholesky factorisation through the Fortran interface.
#![allow(unsafe_code, reason = "the symbols take raw pointers")]

fn main() {
    let (mut matrix, mut info) = ([4.0, 2.0, 2.0, 10.0], 0);
    // SAFETY: the matrix is 2×2, with columns 2 apart.
    unsafe { faer_lapack::dpotrf_(c"L".as_ptr(), &2, matrix.as_mut_ptr(), &2, &mut info) };
    println!("info = {info}, L = [{} 0; {} {}]", matrix[0], matrix[1], matrix[3]);
    assert_eq!((info, matrix[3]), (0, 3.0));
}
