//! Matrix–vector products on plain slices, for the work that is done every round.
//!
//! They allocate nothing. Inside [`vectorised!`](crate::vectorised) they use the widest vector
//! instructions of the processor that runs them. A matrix is a slice of rows `stride` apart.

pub use pulp::{Arch, Simd, WithSimd};

use super::dense::row_major;
use crate::MatRef;

/// Evaluates a block with `$simd` bound to the best instruction set, chosen at run time.
///
/// The block sees only the listed variables; their references take the lifetime `'a`. Functions
/// that it calls need `#[inline(always)]` to be compiled for that instruction set.
#[doc(hidden)]
#[macro_export]
macro_rules! vectorised {
    ($(<$t:ident: $bound:path>)? ($simd:ident, $($name:ident: $ty:ty = $value:expr),+ $(,)?) -> $output:ty $body:block) => {{
        struct Job<'a, $($t)?>(($($ty,)+));
        impl<'a, $($t: $bound)?> $crate::internal::kernels::WithSimd for Job<'a, $($t)?> {
            type Output = $output;
            #[inline(always)]
            fn with_simd<V: $crate::internal::kernels::Simd>(self, $simd: V) -> $output {
                let ($($name,)+) = self.0;
                $body
            }
        }
        $crate::internal::kernels::Arch::new().dispatch(Job(($($value,)+)))
    }};
}

/// The products of `N` rows with `x`.
#[inline(always)]
fn dot_block<V: Simd, const N: usize>(simd: V, rows: &[f64], stride: usize, x: &[f64]) -> [f64; N] {
    let (head, tail) = V::as_simd_f64s(x);
    let mut parts = [(head, tail); N];
    for (i, part) in parts.iter_mut().enumerate() {
        let (row_head, row_tail) = V::as_simd_f64s(&rows[i * stride..][..x.len()]);
        *part = (&row_head[..head.len()], &row_tail[..tail.len()]);
    }
    let mut totals = [0.0; N];
    if !head.is_empty() {
        let mut sums = [simd.splat_f64s(0.0); N];
        for (j, &lanes) in head.iter().enumerate() {
            for i in 0..N {
                sums[i] = simd.mul_add_e_f64s(parts[i].0[j], lanes, sums[i]);
            }
        }
        for i in 0..N {
            totals[i] = simd.reduce_sum_f64s(sums[i]);
        }
    }
    for (j, &value) in tail.iter().enumerate() {
        for i in 0..N {
            totals[i] += parts[i].1[j] * value;
        }
    }
    totals
}

/// xᵀy.
#[inline(always)]
pub fn dot<V: Simd>(simd: V, x: &[f64], y: &[f64]) -> f64 {
    dot_block::<V, 1>(simd, y, 0, x)[0]
}

/// outᵢ += rowᵢᵀx.
#[inline(always)]
pub fn add_dots<V: Simd>(simd: V, out: &mut [f64], rows: &[f64], stride: usize, x: &[f64]) {
    let mut done = 0;
    macro_rules! blocks_of {
        ($n:literal) => {
            for _ in 0..(out.len() - done) / $n {
                let totals = dot_block::<V, $n>(simd, &rows[done * stride..], stride, x);
                for (sum, total) in out[done..done + $n].iter_mut().zip(totals) {
                    *sum += total;
                }
                done += $n;
            }
        };
    }
    blocks_of!(8);
    blocks_of!(4);
    blocks_of!(2);
    blocks_of!(1);
}

/// out += Σᵢ weightᵢ · rowᵢ.
#[inline(always)]
pub fn add_rows<V: Simd>(simd: V, out: &mut [f64], rows: &[f64], stride: usize, weights: &[f64]) {
    let lanes = size_of::<V::f64s>() / size_of::<f64>();
    let (head, tail) = V::as_mut_simd_f64s(out);
    let mut done = 0;
    macro_rules! blocks_of {
        ($n:literal) => {
            for _ in 0..(head.len() - done) / $n {
                let mut sums = [simd.splat_f64s(0.0); $n];
                sums.copy_from_slice(&head[done..done + $n]);
                let mut start = done * lanes;
                for &weight in weights {
                    let weight = simd.splat_f64s(weight);
                    let row = V::as_simd_f64s(&rows[start..start + $n * lanes]).0;
                    for j in 0..$n {
                        sums[j] = simd.mul_add_e_f64s(weight, row[j], sums[j]);
                    }
                    start += stride;
                }
                head[done..done + $n].copy_from_slice(&sums);
                done += $n;
            }
        };
    }
    blocks_of!(8);
    blocks_of!(4);
    blocks_of!(3);
    blocks_of!(2);
    blocks_of!(1);
    for (j, value) in tail.iter_mut().enumerate() {
        let (mut at, mut sum) = (done * lanes + j, *value);
        for &weight in weights {
            sum += weight * rows[at];
            at += stride;
        }
        *value = sum;
    }
}

/// out += weight · x.
#[inline(always)]
pub fn add_scaled<V: Simd>(simd: V, out: &mut [f64], weight: f64, x: &[f64]) {
    let (x_head, x_tail) = V::as_simd_f64s(&x[..out.len()]);
    let (head, tail) = V::as_mut_simd_f64s(out);
    let lanes = simd.splat_f64s(weight);
    for (sum, &value) in head.iter_mut().zip(x_head) {
        *sum = simd.mul_add_e_f64s(lanes, value, *sum);
    }
    for (sum, &value) in tail.iter_mut().zip(x_tail) {
        *sum += weight * value;
    }
}

/// A fixed matrix, laid out for repeated products.
#[derive(Clone, Debug)]
pub struct Operator {
    rows: Vec<f64>,
    columns: Vec<f64>,
}

impl Operator {
    /// Copies a matrix.
    pub fn new(matrix: MatRef<'_, f64>) -> Self {
        Self { rows: row_major(matrix), columns: row_major(matrix.transpose()) }
    }

    /// out += Mx.
    #[inline(always)]
    pub fn add_to<V: Simd>(&self, simd: V, out: &mut [f64], x: &[f64]) {
        add_product(simd, out, &self.rows, &self.columns, x);
    }

    /// out = Mx.
    #[inline(always)]
    pub fn write_to<V: Simd>(&self, simd: V, out: &mut [f64], x: &[f64]) {
        out.fill(0.0);
        self.add_to(simd, out, x);
    }

    /// out += Mᵀx.
    #[inline(always)]
    pub fn add_transposed_to<V: Simd>(&self, simd: V, out: &mut [f64], x: &[f64]) {
        add_product(simd, out, &self.columns, &self.rows, x);
    }

    /// out = Mx, for callers outside [`vectorised!`](crate::vectorised).
    pub fn apply(&self, out: &mut [f64], x: &[f64]) {
        vectorised!((simd, this: &'a Operator = self, out: &'a mut [f64] = out, x: &'a [f64] = x) -> () {
            this.write_to(simd, out, x);
        })
    }
}

/// Runs the vectors along the longer side of the matrix.
#[inline(always)]
fn add_product<V: Simd>(simd: V, out: &mut [f64], rows: &[f64], columns: &[f64], x: &[f64]) {
    if out.len() >= x.len() && (out.len() < 16 || out.len().is_multiple_of(4) || x.len() < 16) {
        add_rows(simd, out, columns, out.len(), x);
    } else {
        add_dots(simd, out, rows, x.len(), x);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::internal::dense::column;
    use crate::{gaussian_matrix, seeded};

    #[test]
    fn products_match_faer_at_every_block_boundary() {
        let mut rng = seeded(1, 0);
        for rows in (1..20).chain([31, 32, 47, 70]) {
            for cols in [1, 2, 3, 4, 7, 16, 37] {
                let matrix = gaussian_matrix(rows, cols, &mut rng);
                let x = gaussian_matrix(cols, 1, &mut rng);
                let (operator, expected) = (Operator::new(matrix.as_ref()), &matrix * &x);
                let (mut fast, mut scalar) = (vec![0.0; rows], vec![0.0; rows]);
                operator.apply(&mut fast, x.col_as_slice(0));
                let transposed = Operator::new(matrix.transpose());
                transposed.add_transposed_to(pulp::Scalar::new(), &mut scalar, x.col_as_slice(0));
                assert!((column(&fast) - &expected).norm_max() < 1e-13);
                assert!((column(&scalar) - &expected).norm_max() < 1e-13);
            }
        }
    }
}
