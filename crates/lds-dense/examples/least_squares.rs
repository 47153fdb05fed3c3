//! Fits y = 2x₁ − x₂ one row at a time, without ever squaring the data.
use lds_dense::dense::invert_upper;
use lds_dense::{TriangularFactor, fill_gaussian, seeded};

fn main() {
    let (mut factor, mut rng) = (TriangularFactor::new(3, 0.0, 1), seeded(0, 0));
    for _ in 0..100 {
        let mut row = [0.0; 3];
        fill_gaussian(&mut row, &mut rng);
        row[2] = 2.0 * row[0] - row[1] + 0.01 * row[2];
        factor.push(&mut row);
    }
    let (regressors, response) = factor.matrix().subrows(0, 2).split_at_col(2);
    let fit = invert_upper(regressors) * response;
    println!("y = {:.2} x₁ + {:.2} x₂", fit[(0, 0)], fit[(1, 0)]);
}
