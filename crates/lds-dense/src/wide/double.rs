//! mantissa · 2^exponent: the precision and nearly the speed of `f64`, without its range.

use crate::Real;

/// Exponents are multiples of this, so every magnitude from 2⁻²⁵⁶ to 2²⁵⁶ is a plain `f64`.
const STEP: i64 = 512;
const UPPER: f64 = f64::from_bits((1023 + 256) << 52);
const LOWER: f64 = 1.0 / UPPER;

#[derive(Clone, Copy, Debug)]
pub(super) struct Double {
    pub(super) mantissa: f64,
    pub(super) exponent: i64,
}

impl Double {
    /// `exponent` must be a multiple of `STEP`.
    #[inline(always)]
    pub(super) fn new(mantissa: f64, exponent: i64) -> Self {
        if (LOWER..UPPER).contains(&mantissa.abs()) {
            Self { mantissa, exponent }
        } else if mantissa == 0.0 || !mantissa.is_finite() {
            Self { mantissa, exponent: 0 }
        } else {
            Self::renormalised(mantissa, exponent)
        }
    }

    #[cold]
    fn renormalised(mantissa: f64, exponent: i64) -> Self {
        let step = if mantissa.abs() >= UPPER { STEP } else { -STEP };
        Self::new(mantissa.shifted(-step), exponent.saturating_add(step))
    }

    pub(super) fn shifted(self, by: i64) -> Self {
        let rest = by.rem_euclid(STEP);
        Self::new(self.mantissa.shifted(rest), self.exponent.saturating_add(by - rest))
    }

    #[inline(always)]
    pub(super) fn to_f64(self) -> f64 {
        if self.exponent == 0 { self.mantissa } else { self.mantissa.shifted(self.exponent) }
    }

    #[inline(always)]
    pub(super) fn add(self, other: Self) -> Self {
        if self.exponent == other.exponent {
            return Self::new(self.mantissa + other.mantissa, self.exponent);
        }
        let leads =
            other.mantissa == 0.0 || (self.mantissa != 0.0 && self.exponent > other.exponent);
        let (large, small) = if leads { (self, other) } else { (other, self) };
        let aligned = small.mantissa.shifted(small.exponent.saturating_sub(large.exponent));
        Self::new(large.mantissa + aligned, large.exponent)
    }

    #[inline(always)]
    pub(super) fn sub(self, other: Self) -> Self {
        self.add(Self { mantissa: -other.mantissa, ..other })
    }

    #[inline(always)]
    pub(super) fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent.saturating_add(other.exponent))
    }

    pub(super) fn div(self, other: Self) -> Self {
        Self::new(self.mantissa / other.mantissa, self.exponent.saturating_sub(other.exponent))
    }

    pub(super) fn sqrt(self) -> Self {
        Self::new(self.mantissa.sqrt(), 0).shifted(self.exponent / 2)
    }
}
