//! C_k C_kᵀ in multiple precision. One k's columns and sums serve every larger k.

use std::collections::BTreeMap;

use crate::{Real, System, Wide};
use lds_dense::exact::Cholesky;

/// The Gram matrices of one system.
pub(crate) struct Gramians<'a> {
    system: &'a System,
    by_precision: BTreeMap<usize, Krylov>,
}

/// What is known at one precision.
struct Krylov {
    zero: Wide,
    /// The columns of (B  AB  A²B  …) so far.
    columns: Vec<Vec<Wide>>,
    /// The lower triangle by rows, for each k that has been asked for.
    triangles: BTreeMap<usize, Vec<Vec<Wide>>>,
}

impl<'a> Gramians<'a> {
    pub(crate) fn new(system: &'a System) -> Self {
        Self { system, by_precision: BTreeMap::new() }
    }

    pub(crate) fn system(&self) -> &'a System {
        self.system
    }

    /// C_k C_kᵀ factored, or its rank if it is singular at this precision.
    pub(crate) fn factor(&mut self, index: usize, bits: usize) -> Result<Cholesky<Wide>, usize> {
        let krylov =
            self.by_precision.entry(bits).or_insert_with(|| Krylov::new(self.system, bits));
        let triangle = krylov.triangle(self.system, index);
        Cholesky::new(triangle.len(), |i, j| triangle[i][j].clone(), bits * 5 / 8)
    }
}

impl Krylov {
    fn new(system: &System, bits: usize) -> Self {
        let zero = Wide::from(0.0).with_precision(bits);
        let widened = |j| system.b().col(j).iter().map(|&entry| zero.clone() + entry).collect();
        let columns = (0..system.dims().inputs()).map(widened).collect();
        Self { zero, columns, triangles: BTreeMap::new() }
    }

    fn triangle(&mut self, system: &System, index: usize) -> &[Vec<Wide>] {
        let (a, n, m) = (system.a(), system.dims().states(), system.dims().inputs());
        while self.columns.len() < index * m {
            let earlier = &self.columns[self.columns.len() - m];
            let entry = |i: usize| {
                let mut sum = self.zero.clone();
                for j in (0..n).filter(|&j| a[(i, j)] != 0.0) {
                    sum.add_product(&a[(i, j)].into(), &earlier[j]);
                }
                sum
            };
            let column = (0..n).map(entry).collect();
            self.columns.push(column);
        }
        let (known, mut triangle) = match self.triangles.range(..=index).next_back() {
            Some((&known, triangle)) => (known, triangle.clone()),
            None => (0, (1..=n).map(|len| vec![self.zero.clone(); len]).collect()),
        };
        for column in &self.columns[known * m..index * m] {
            for (row, weight) in triangle.iter_mut().zip(column) {
                lds_dense::vector::add_scaled(row, weight, column);
            }
        }
        self.triangles.entry(index).or_insert(triangle)
    }
}
