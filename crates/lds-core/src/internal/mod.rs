pub mod check;
pub mod dense;
mod doubling;
pub mod exact;
mod factor;
pub mod kernels;
pub mod vector;

pub use crate::random::{fill_gaussian, fill_signs, fork};
pub use crate::stability::Contraction;
pub use doubling::riccati_doubling;
pub use factor::TriangularFactor;
