//! Each symbol on a case worked out on paper, with padded columns.
#![allow(unsafe_code, reason = "the symbols take raw pointers")]

use std::ptr::null_mut;

use faer_lapack::*;

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-12), "{found:?}");
}

#[test]
fn products_honour_transposes_triangles_and_a_zero_beta() {
    let (a, b) = ([1., 2., -9., 3., 4., -9.], [1., 0., 1., 1.]);
    let (n, t, u, l) = (c"N".as_ptr(), c"t".as_ptr(), c"U".as_ptr(), c"L".as_ptr());
    let mut c = [f64::NAN; 4];
    unsafe {
        dgemm_(t, n, &2, &2, &2, &2., a.as_ptr(), &3, b.as_ptr(), &2, &0., c.as_mut_ptr(), &2)
    };
    assert_eq!(c, [2., 6., 6., 14.]);
    unsafe { dsyrk_(u, n, &2, &2, &1., a.as_ptr(), &3, &1., c.as_mut_ptr(), &2) };
    assert_eq!(c, [12., 6., 20., 34.]);
    unsafe { dsyr2k_(l, t, &2, &2, &1., a.as_ptr(), &3, b.as_ptr(), &2, &0., c.as_mut_ptr(), &2) };
    assert_eq!(c, [2., 6., 20., 14.]);
}

#[test]
fn cholesky_solves_and_reports_the_failing_minor() {
    let (mut a, mut b, mut info, upper) = ([4., -9., 2., 10.], [8., 22.], 7, c"U".as_ptr());
    unsafe { dpotrf_(upper, &2, a.as_mut_ptr(), &2, &mut info) };
    assert_eq!((a, info), ([2., -9., 1., 3.], 0));
    unsafe { dpotrs_(upper, &2, &1, a.as_ptr(), &2, b.as_mut_ptr(), &2, &mut info) };
    assert_close(&b, &[1., 2.]);
    unsafe { dpotrf_(upper, &2, [1., 0., 2., 1.].as_mut_ptr(), &2, &mut info) };
    assert_eq!(info, 2);
    unsafe { dpotrf_(upper, &2, a.as_mut_ptr(), &1, &mut info) };
    assert_eq!(info, -4);
}

#[test]
fn svd_answers_a_workspace_query_then_factors() {
    let (mut s, mut u, mut vt, mut work) = ([0.; 2], [0.; 4], [0.; 6], 0.);
    let mut call = |mut a: [f64; 6], lwork: i32| {
        let (mut info, job) = (7, c"S".as_ptr());
        let (a, s_at, u, vt) = (a.as_mut_ptr(), s.as_mut_ptr(), u.as_mut_ptr(), vt.as_mut_ptr());
        unsafe {
            dgesdd_(
                job,
                &2,
                &3,
                a,
                &2,
                s_at,
                u,
                &2,
                vt,
                &2,
                &mut work,
                &lwork,
                null_mut(),
                &mut info,
            )
        };
        (info, s)
    };
    let a = [0., 2., 3., 0., 4., 0.];
    assert_eq!(call(a, -1), (0, [0.; 2]));
    assert_eq!(call([f64::NAN; 6], 1).0, 1);
    assert_close(&call(a, 1).1, &[5., 2.]);
    let entry = |at: usize| (0..2).map(|k| u[at % 2 + 2 * k] * s[k] * vt[k + 2 * (at / 2)]).sum();
    assert_close(&[0, 1, 2, 3, 4, 5].map(entry), &a);
}

#[test]
fn eigenvalues_come_least_first() {
    let (mut a, mut w, mut z, mut support) = ([2., -9., 1., 2.], [0.; 2], [0.; 4], [0; 4]);
    let (mut found, mut info) = (0, 7);
    unsafe {
        dsyevr_(
            c"V".as_ptr(),
            c"A".as_ptr(),
            c"U".as_ptr(),
            &2,
            a.as_mut_ptr(),
            &2,
            &0.,
            &0.,
            &0,
            &0,
            &0.,
            &mut found,
            w.as_mut_ptr(),
            z.as_mut_ptr(),
            &2,
            support.as_mut_ptr(),
            &mut 0.,
            &1,
            &mut 0,
            &1,
            &mut info,
        );
    }
    assert_eq!((found, info), (2, 0));
    assert_close(&[w[0], w[1], z[0] * z[1], z[2] * z[3]], &[1., 3., -0.5, 0.5]);
}

#[test]
fn a_zero_alpha_reads_neither_operand() {
    let (mut c, n, none) = ([3.0], c"N".as_ptr(), std::ptr::null());
    unsafe { dgemm_(n, n, &1, &1, &1, &0., none, &1, none, &1, &2., c.as_mut_ptr(), &1) };
    assert_eq!(c, [6.0]);
}

#[test]
fn vector_products_honour_strides_in_single_precision() {
    let (a, x, mut y) = ([1f32, 2., 3., 4.], [1f32, -9., 10.], [f32::NAN; 2]);
    let (t, u) = (c"T".as_ptr(), c"U".as_ptr());
    unsafe { sgemv_(t, &2, &2, &1., a.as_ptr(), &2, x.as_ptr(), &2, &0., y.as_mut_ptr(), &1) };
    assert_eq!(y, [21., 43.]);
    unsafe { ssymv_(u, &2, &1., a.as_ptr(), &2, x.as_ptr(), &2, &1., y.as_mut_ptr(), &-1) };
    assert_eq!(y, [21. + 43., 43. + 31.]);
}

#[test]
fn lu_pivots_solves_and_reports_a_zero_pivot() {
    let (mut a, mut b, mut pivots, mut info) = ([1., 2., 3., 4.], [7., 10.], [0; 2], 7);
    let pivots_at = pivots.as_mut_ptr();
    unsafe { dgesv_(&2, &1, a.as_mut_ptr(), &2, pivots_at, b.as_mut_ptr(), &2, &mut info) };
    assert_eq!((a, pivots, info), ([2., 0.5, 4., 1.], [2, 2], 0));
    assert_close(&b, &[1., 2.]);
    unsafe {
        dgesv_(
            &2,
            &1,
            [1., 2., 2., 4.].as_mut_ptr(),
            &2,
            pivots.as_mut_ptr(),
            b.as_mut_ptr(),
            &2,
            &mut info,
        )
    };
    assert_eq!(info, 2);
}
