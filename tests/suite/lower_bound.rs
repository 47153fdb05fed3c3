//! `lower-bound`.

use lds_core::linalg::spectral_norm;
use rstest::rstest;

use crate::harness::*;

#[track_caller]
pub(crate) fn assert_beaten(dim: usize, controller: &str) {
    let report = Scratch::new()
        .json(&format!("lower-bound --construction deterministic --dim {dim} {controller}"));
    assert!(
        number(&report, &format!("/log10_state_norms/{}", dim - 1))
            >= (dim - 1) as f64 * 2f64.log10() - 1e-12
    );
    assert!(
        spectral_norm(matrix(&report["a"]).as_ref()).unwrap() <= 2.0 + 1e-12
            && number(&report, "/replay_error") < 1e-13
    );
}

#[rstest]
fn every_built_in_controller_is_beaten_by_both_constructions(
    #[values("paper", "certified", "frugal", "certainty-equivalence", "zero")] name: &str,
) {
    [1, 4, 17, 64].into_iter().for_each(|dim| assert_beaten(dim, &format!("--controller {name}")));
    let report = Scratch::new()
        .json(&format!("lower-bound --construction random --dim 64 --controller {name}"));
    assert!(number(&report, "/log10_state_norms/7") >= number(&report, "/log10_bound"));
}

#[test]
fn faults_are_refused() {
    Scratch::new().fails(
        "lower-bound --construction random --dim 7 --controller zero",
        2,
        "at least 8",
    );
    Scratch::new().fails(
        "lower-bound --construction deterministic --dim 600 --controller zero",
        2,
        "limit of 512",
    );
    Scratch::new().fails(
        "lower-bound --construction deterministic --dim 6",
        2,
        "--controller NAME or --exec",
    );
}
