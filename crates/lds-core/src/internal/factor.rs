//! RᵀR = Σ vvᵀ, kept as the triangular R while vectors v arrive.

use super::kernels::{Simd, add_rows, add_scaled, dot};
use crate::MatRef;

/// The upper triangular factor of a growing Gram matrix. Updating it never squares the data.
#[derive(Clone, Debug)]
pub struct TriangularFactor {
    size: usize,
    rows: Vec<f64>,
    reflector: Vec<f64>,
    projection: Vec<f64>,
}

impl TriangularFactor {
    /// R = `diagonal` · I, to take up to `batch` vectors at a time.
    pub fn new(size: usize, diagonal: f64, batch: usize) -> Self {
        let mut rows = vec![0.0; size * size];
        if diagonal != 0.0 {
            rows.iter_mut().step_by(size + 1).for_each(|entry| *entry = diagonal);
        }
        Self { size, rows, reflector: vec![0.0; batch], projection: vec![0.0; size] }
    }

    /// R.
    pub fn matrix(&self) -> MatRef<'_, f64> {
        MatRef::from_row_major_slice(&self.rows, self.size, self.size)
    }

    /// R ← factor · R.
    pub fn scale(&mut self, factor: f64) {
        self.rows.iter_mut().for_each(|entry| *entry *= factor);
    }

    /// Adds vvᵀ for each row v of `vectors`, which it destroys, by Householder reflections.
    #[inline(always)]
    pub fn absorb<V: Simd>(&mut self, simd: V, vectors: &mut [f64]) {
        let size = self.size;
        let reflector = &mut self.reflector[..vectors.len() / size];
        for j in 0..size {
            let mut below = 0.0;
            for (i, entry) in reflector.iter_mut().enumerate() {
                *entry = vectors[i * size + j];
                below += *entry * *entry;
            }
            if below < f64::MIN_POSITIVE {
                continue;
            }
            // Starting on a multiple of four keeps the vector loops whole. The few extra columns
            // are spent in `vectors`, and are zeroed again in R.
            let start = size - (size - j - 1).next_multiple_of(4).min(size);
            let row = &mut self.rows[j * size..][..size];
            let pivot = row[j];
            let length = (pivot * pivot + below).sqrt();
            let (to_row, to_vectors) = (length.recip(), -(length + pivot).recip());
            let (row_tail, projection) = (&mut row[start..], &mut self.projection[start..]);
            projection.fill(0.0);
            add_rows(simd, projection, &vectors[start..], size, reflector);
            for (entry, sum) in row_tail.iter_mut().zip(projection.iter_mut()) {
                let rotated = (pivot * *entry + *sum) * to_row;
                *sum = (*entry + rotated) * to_vectors;
                *entry = rotated;
            }
            for (vector, &weight) in vectors.chunks_exact_mut(size).zip(&*reflector) {
                add_scaled(simd, &mut vector[start..], weight, projection);
            }
            if start < j {
                row[start..j].fill(0.0);
            }
            row[j] = length;
            if pivot == 0.0 && reflector.len() == 1 {
                return; // An empty row of R takes the whole vector.
            }
        }
    }

    /// Adds vvᵀ for one vector, for callers outside [`vectorised!`](crate::vectorised).
    pub fn push(&mut self, vector: &mut [f64]) {
        crate::vectorised!((simd, this: &'a mut TriangularFactor = self, v: &'a mut [f64] = vector) -> () {
            this.absorb(simd, v);
        })
    }

    /// x ← (RᵀR)⁻¹x.
    #[inline(always)]
    pub fn solve<V: Simd>(&self, simd: V, x: &mut [f64]) {
        let size = self.size;
        for (j, row) in self.rows.chunks_exact(size).enumerate() {
            let value = x[j] * row[j].recip();
            let start = size - (size - j - 1).next_multiple_of(4).min(size);
            add_scaled(simd, &mut x[start..], -value, &row[start..]);
            x[j] = value;
        }
        for (j, row) in self.rows.chunks_exact(size).enumerate().rev() {
            x[j] = (x[j] - dot(simd, &row[j + 1..], &x[j + 1..])) * row[j].recip();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::internal::dense::{column, identity, row_major};
    use crate::{gaussian_matrix, seeded};

    #[test]
    fn tracks_the_gram_matrix_and_solves_with_it() {
        let simd = pulp::Scalar::new();
        for (size, batch, diagonal) in [(1, 1, 0.0), (7, 1, 0.0), (13, 3, 0.5), (8, 5, 2.0)] {
            let data = gaussian_matrix(10 * batch, size, &mut seeded(2, 0));
            let mut factor = TriangularFactor::new(size, diagonal, batch);
            row_major(data.as_ref()).chunks_mut(batch * size).for_each(|v| factor.absorb(simd, v));
            let gram = data.transpose() * &data + identity(size) * (diagonal * diagonal);
            assert!((factor.matrix().transpose() * factor.matrix() - &gram).norm_max() < 1e-12);
            let mut x = vec![1.0; size];
            factor.solve(simd, &mut x);
            assert!((&gram * column(&x) - column(&vec![1.0; size])).norm_max() < 1e-11);
        }
    }
}
