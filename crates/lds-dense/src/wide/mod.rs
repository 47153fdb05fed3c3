//! Reals of unlimited range and chosen precision.

mod double;

use std::borrow::Cow;
use std::cmp::Ordering;
use std::f64::consts::LOG10_2;
use std::fmt;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use dashu_float::FBig;
use dashu_float::round::mode::HalfEven;

use crate::real::{MODERATE_EXPONENT, Real, sealed};
use double::Double;

type Big = FBig<HalfEven, 2>;

/// A binary floating-point number with a 64-bit exponent.
///
/// Made from an `f64` it has 53 bits, allocates nothing and rounds as `f64` does: that is range
/// without precision, for constants, costs and decay. [`Real::with_precision`] gives it more bits,
/// for phase 1. Arithmetic keeps the larger precision of its operands.
///
/// ```
/// use lds_dense::{Real, Wide};
///
/// let probe = Wide::from(10.0).with_precision(9000).powi(2600);
/// assert_eq!((probe.clone() + 0.25 - &probe).to_f64(), 0.25);
/// assert_eq!(format!("{:.2}", probe * 3.0), "3.00e2600");
/// ```
#[derive(Clone)]
pub struct Wide(Repr);

#[derive(Clone)]
enum Repr {
    Double(Double),
    Big(Box<Big>),
}

impl Wide {
    /// The value to an integer power.
    #[must_use]
    pub fn powi(&self, power: i64) -> Self {
        let (mut result, mut square) = (Self::from(1.0), self.clone());
        let mut bits = power.unsigned_abs();
        while bits > 0 {
            if bits & 1 == 1 {
                result = result * &square;
            }
            bits >>= 1;
            if bits > 0 {
                square = square.clone() * &square;
            }
        }
        if power < 0 { Self::from(1.0) / result } else { result }
    }

    /// The larger of two values.
    #[must_use]
    pub fn max(self, other: Self) -> Self {
        if other > self { other } else { self }
    }

    #[inline(always)]
    fn double(&self) -> Double {
        match &self.0 {
            Repr::Double(value) => *value,
            Repr::Big(value) => Self::round_to_double(value),
        }
    }

    fn round_to_double(value: &Big) -> Double {
        if value.repr().significand().is_zero() {
            return Double::new(0.0, 0);
        }
        let top = value.repr().exponent() + value.repr().digits() as isize;
        Double::new((value.clone() >> top).to_f64().value(), 0).shifted(top as i64)
    }

    /// `None` for NaN and the infinities, which only the 53-bit form has.
    fn big(&self) -> Option<Cow<'_, Big>> {
        match &self.0 {
            Repr::Big(value) => Some(Cow::Borrowed(value)),
            Repr::Double(value) if value.mantissa.is_finite() => {
                let mantissa = Big::try_from(value.mantissa).ok()?.with_precision(53).value();
                Some(Cow::Owned(mantissa << value.exponent as isize))
            }
            Repr::Double(_) => None,
        }
    }

    fn from_big(value: Big) -> Self {
        Self(Repr::Big(Box::new(value)))
    }

    #[inline(always)]
    fn combine(
        &self,
        other: &Self,
        double: impl Fn(Double, Double) -> Double,
        big: fn(&Big, &Big) -> Option<Big>,
    ) -> Self {
        if let (Repr::Double(a), Repr::Double(b)) = (&self.0, &other.0) {
            return Self(Repr::Double(double(*a, *b)));
        }
        self.combine_big(other, big)
            .unwrap_or_else(|| Self(Repr::Double(double(self.double(), other.double()))))
    }

    #[inline(never)]
    fn add_big(&mut self, other: &Self) {
        *self = self.clone() + other;
    }

    #[inline(never)]
    fn combine_big(&self, other: &Self, big: fn(&Big, &Big) -> Option<Big>) -> Option<Self> {
        big(self.big()?.as_ref(), other.big()?.as_ref()).map(Self::from_big)
    }
}

impl From<f64> for Wide {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(Repr::Double(Double::new(value, 0)))
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $big:expr) => {
        impl $name<&Wide> for Wide {
            type Output = Wide;
            #[inline(always)]
            fn $method(self, other: &Wide) -> Wide {
                self.combine(other, Double::$method, $big)
            }
        }
        impl $name for Wide {
            type Output = Wide;
            #[inline(always)]
            fn $method(self, other: Wide) -> Wide {
                self.$method(&other)
            }
        }
        impl $name<f64> for Wide {
            type Output = Wide;
            #[inline(always)]
            fn $method(self, other: f64) -> Wide {
                self.$method(&Wide::from(other))
            }
        }
    };
}

operator!(Add, add, |a, b| Some(a + b));
operator!(Sub, sub, |a, b| Some(a - b));
operator!(Mul, mul, |a, b| Some(a * b));
operator!(Div, div, |a, b| (!b.repr().significand().is_zero()).then(|| a / b));

impl AddAssign<&Wide> for Wide {
    #[inline(always)]
    fn add_assign(&mut self, other: &Wide) {
        match (&mut self.0, &other.0) {
            (Repr::Double(sum), Repr::Double(term)) => *sum = sum.add(*term),
            _ => self.add_big(other),
        }
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        match self.0 {
            Repr::Double(value) => {
                Self(Repr::Double(Double { mantissa: -value.mantissa, ..value }))
            }
            Repr::Big(value) => Self::from_big(-*value),
        }
    }
}

impl PartialEq for Wide {
    fn eq(&self, other: &Self) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd for Wide {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match (&self.0, &other.0) {
            (Repr::Double(a), Repr::Double(b)) if a.exponent == b.exponent => {
                a.mantissa.partial_cmp(&b.mantissa)
            }
            _ => (self.clone() - other).double().mantissa.partial_cmp(&0.0),
        }
    }
}

/// Scientific notation. Values that an `f64` holds read back exactly; others get 12 digits.
impl fmt::Display for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (value, mantissa) = (self.to_f64(), self.double().mantissa);
        if value.is_normal() || !mantissa.is_normal() || Self::from(value) == *self {
            return match f.precision() {
                Some(digits) => write!(f, "{value:.digits$e}"),
                None => write!(f, "{value:e}"),
            };
        }
        let decade = self.log10().floor() as i64;
        let leading = (self.with_precision(53) / Self::from(10.0).powi(decade)).to_f64();
        // Rounding may carry the leading digits into the next decade.
        let text = format!("{leading:.*e}", f.precision().unwrap_or(11));
        let (digits, carry) = text.split_once('e').ok_or(fmt::Error)?;
        write!(f, "{digits}e{}", decade + carry.parse::<i64>().map_err(|_| fmt::Error)?)
    }
}

impl fmt::Debug for Wide {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl sealed::Sealed for Wide {}

impl Real for Wide {
    const MAX_PRECISION: usize = 1 << 18;

    fn from_wide(value: &Wide) -> Self {
        value.clone()
    }

    fn to_wide(&self) -> Wide {
        self.clone()
    }

    #[inline(always)]
    fn to_f64(&self) -> f64 {
        self.double().to_f64()
    }

    #[inline(always)]
    fn precision(&self) -> usize {
        match &self.0 {
            Repr::Double(_) => 53,
            Repr::Big(value) => value.precision(),
        }
    }

    fn with_precision(&self, bits: usize) -> Self {
        match (bits > 53).then(|| self.big()).flatten() {
            Some(value) => Self::from_big(
                value.into_owned().with_precision(bits.min(Self::MAX_PRECISION)).value(),
            ),
            None => Self(Repr::Double(self.double())),
        }
    }

    #[inline(always)]
    fn is_finite(&self) -> bool {
        match &self.0 {
            Repr::Double(value) => value.mantissa.is_finite(),
            Repr::Big(_) => true,
        }
    }

    fn log10(&self) -> f64 {
        let value = self.double();
        value.mantissa.abs().log10() + value.exponent as f64 * LOG10_2
    }

    fn sqrt(&self) -> Self {
        match &self.0 {
            Repr::Big(value) if self.double().mantissa > 0.0 => Self::from_big(value.sqrt()),
            _ => Self(Repr::Double(self.double().sqrt())),
        }
    }

    fn shifted(&self, exponent: i64) -> Self {
        match &self.0 {
            Repr::Double(value) => Self(Repr::Double(value.shifted(exponent))),
            Repr::Big(value) => Self::from_big(value.as_ref().clone() << exponent as isize),
        }
    }

    #[inline(always)]
    fn add_product(&mut self, a: &Self, b: &Self) {
        let product = a.combine(b, Double::mul, |a, b| Some(a * b));
        *self = product + &*self;
    }

    #[inline(always)]
    fn excess_exponent(&self) -> i64 {
        let value = self.double();
        if value.exponent <= 0 {
            return 0;
        }
        let top = ((value.mantissa.to_bits() >> 52) & 0x7ff) as i64 - 1022;
        (value.exponent + top - MODERATE_EXPONENT).max(0)
    }
}
