//! An orthonormal basis V₁, V₂, … that grows one vector at a time.

use std::f64::consts::LOG10_2;

use lds_core::Real;
use lds_dense::vector::{add_scaled, dot, wide_norm};

pub(crate) struct Basis<S> {
    pub(crate) vectors: Vec<Vec<S>>,
}

/// A vector as Σ inside_j V_j + length · direction.
pub(crate) struct Split<S> {
    pub(crate) inside: Vec<S>,
    /// The length and the unit direction of the rest, unless the vector lies in the span.
    pub(crate) outside: Option<(S, Vec<S>)>,
}

impl<S: Real> Basis<S> {
    /// Gram–Schmidt, twice, at `bits` of precision.
    ///
    /// If the second pass removes little, the rest is orthogonal to working precision. If it
    /// removes much, the rest was rounding error (Kahan and Parlett's test).
    pub(crate) fn split(&self, vector: &[S], bits: usize) -> Split<S> {
        let mut inside = vec![S::from(0.0); self.vectors.len()];
        let mut rest: Vec<S> = vector.iter().map(|entry| entry.with_precision(bits)).collect();
        // The rest is kept near norm 1, so that huge and tiny vectors can be squared.
        let (mut exponent, mut kept) = (0, 0.0);
        for _ in 0..2 {
            let size = wide_norm(&rest).log10();
            if !size.is_finite() {
                return Split { inside, outside: None };
            }
            let shift = (size / LOG10_2).round() as i64;
            rest.iter_mut().for_each(|entry| *entry = entry.shifted(-shift));
            exponent += shift;
            let before = wide_norm(&rest);
            for (total, known) in inside.iter_mut().zip(&self.vectors) {
                let along = dot(known, &rest);
                *total = along.shifted(exponent) + total;
                add_scaled(&mut rest, &-along, known);
            }
            kept = (wide_norm(&rest) / before).to_f64();
        }
        let length = dot(&rest, &rest).sqrt();
        let outside = (kept > 0.5 && self.vectors.len() < vector.len()).then(|| {
            (length.shifted(exponent), rest.into_iter().map(|entry| entry / &length).collect())
        });
        Split { inside, outside }
    }

    /// A unit vector orthogonal to the basis: from the coordinate axis that it covers least.
    pub(crate) fn fresh(&self, dim: usize, bits: usize) -> Option<Vec<S>> {
        let covered = |axis: usize| {
            self.vectors.iter().map(|known| known[axis].to_f64().powi(2)).sum::<f64>()
        };
        let (_, axis) =
            (0..dim).map(|axis| (covered(axis), axis)).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let unit: Vec<S> = (0..dim).map(|i| S::from(f64::from(i == axis))).collect();
        self.split(&unit, bits).outside.map(|(_, direction)| direction)
    }
}
