//! Why a matrix or a number was refused.

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why input was refused, or a factorisation failed. Each variant has a twin in `lds-core`.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each variant's message explains its fields")]
pub enum Error {
    /// A matrix or a vector has the wrong shape.
    #[error("{name} is {}×{}, but must be {}×{}", found.0, found.1, expected.0, expected.1)]
    Shape { name: &'static str, expected: (usize, usize), found: (usize, usize) },

    /// An entry is NaN or infinite. Rows and columns count from 1.
    #[error("{name} must be finite, but has {value} in row {row}, column {column}")]
    NotFinite { name: &'static str, row: usize, column: usize, value: f64 },

    /// A parameter lies outside its domain.
    #[error("{name} is {value:?}, but must be {requirement}")]
    OutOfRange { name: &'static str, value: f64, requirement: &'static str },

    /// The input is larger than a stated limit.
    #[error("{name} is {value}, above the limit of {limit}")]
    Limit { name: &'static str, value: usize, limit: usize },

    /// A weight or a covariance is not symmetric, even up to rounding.
    #[error("{name} must be symmetric, but differs from its transpose by {asymmetry:.3e}")]
    NotSymmetric { name: &'static str, asymmetry: f64 },

    /// A weight or a covariance has an eigenvalue that is too small.
    #[error("{name} must be positive {kind}, but its least eigenvalue is {least_eigenvalue:.3e}")]
    NotPositive { name: &'static str, kind: &'static str, least_eigenvalue: f64 },

    /// An iteration reached its cap.
    #[error("{solver} failed: it did not converge")]
    NoConvergence { solver: &'static str },
}
