//! Wide reals.

use lds_dense::*;
use proptest::prelude::*;

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn arithmetic_at_any_scale_rounds_as_f64_does(
        a in -1e3..1e3f64, b in 1e-3..1e3f64, shift in -9000i64..9000
    ) {
        let (x, y) = (Wide::from(a).shifted(shift), Wide::from(b).shifted(shift));
        prop_assert_eq!((x.clone() + &y).shifted(-shift).to_f64(), a + b);
        prop_assert_eq!((x.clone() * &y).shifted(-2 * shift).to_f64(), a * b);
        prop_assert_eq!((x.clone() / &y).to_f64(), a / b);
        prop_assert_eq!(y.shifted(shift).sqrt().shifted(-shift).to_f64(), b.sqrt());
        prop_assert_eq!(x.partial_cmp(&y), a.partial_cmp(&b));
        prop_assert_eq!((x.with_precision(500) - &y).shifted(-shift).to_f64(), a - b);
    }
}

#[test]
fn extra_bits_are_real() {
    let error = Wide::from(2.0).with_precision(4000).sqrt().powi(2) - 2.0;
    assert!(error.log10() < -1200.0);
    assert_eq!((Wide::from(1.0).with_precision(200) / 3.0).precision(), 200);
}

#[test]
fn invalid_operations_give_non_finite_values_and_do_not_panic() {
    let one = Wide::from(1.0).with_precision(100);
    for value in
        [one.clone() / 0.0, (-one.clone()).sqrt(), one.clone() + f64::NAN, one * f64::INFINITY]
    {
        assert!(!value.is_finite());
    }
}

#[test]
fn printing_carries_into_the_next_decade() {
    assert_eq!(format!("{:.1}", Wide::from(10.0).powi(-1024) * -9.99), "-1.0e-1023");
    assert_eq!(Wide::from(0.1).to_string(), "1e-1");
}
