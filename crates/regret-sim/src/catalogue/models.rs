//! The equations of the catalogue's plants, linearised about rest, in SI units.

use lds_core::zero_order_hold;
use lds_core::{Dims, Mat, Result, System, gaussian_matrix, mat, seeded};
use lds_dense::dense::{above, beside, identity};

const GRAVITY: f64 = 9.81;

/// q̈ = stiffness · q + actuation · u, with the state (q; q̇), held over `dt`.
fn mechanical(stiffness: Mat<f64>, actuation: Mat<f64>, dt: f64) -> Result<System> {
    let (size, inputs) = actuation.shape();
    let zero = Mat::zeros(size, size);
    let a = above(
        beside(zero.as_ref(), identity(size).as_ref()).as_ref(),
        beside(stiffness.as_ref(), zero.as_ref()).as_ref(),
    );
    zero_order_hold(
        &System::new(a, above(Mat::zeros(size, inputs).as_ref(), actuation.as_ref()))?,
        dt,
    )
}

/// The Laplacian of a path.
fn path(size: usize) -> Mat<f64> {
    let degree = |i: usize| f64::from(i > 0) + f64::from(i + 1 < size);
    Mat::from_fn(size, size, |i, j| if i == j { degree(i) } else { -f64::from(i.abs_diff(j) == 1) })
}

pub(super) fn scalar() -> Result<System> {
    System::new(mat![[1.2]], mat![[1.0]])
}

pub(super) fn double_integrator() -> Result<System> {
    mechanical(mat![[0.0]], mat![[1.0]], 1.0)
}

/// The force goes as (current/gap)², and the coil's current lags its command.
pub(super) fn maglev() -> Result<System> {
    let (gap, current, lag) = (0.1, 1.0, 0.05);
    let a = mat![
        [0.0, 1.0, 0.0],
        [2.0 * GRAVITY / gap, 0.0, -2.0 * GRAVITY / current],
        [0.0, 0.0, -1.0 / lag]
    ];
    zero_order_hold(&System::new(a, mat![[0.0], [0.0], [1.0 / lag]])?, 0.02)
}

/// q = (position, angle), with a point mass on a light pole.
pub(super) fn cart_pole() -> Result<System> {
    let (cart, bob, length) = (1.0, 0.2, 0.5);
    let stiffness =
        mat![[0.0, -bob * GRAVITY / cart], [0.0, (cart + bob) * GRAVITY / (cart * length)]];
    mechanical(stiffness, mat![[1.0 / cart], [-1.0 / (cart * length)]], 0.05)
}

/// q = (position, tilt) for a solid ball, whose weight also turns the beam.
pub(super) fn ball_beam() -> Result<System> {
    let (ball, inertia) = (0.05, 0.2);
    let stiffness = mat![[0.0, -5.0 / 7.0 * GRAVITY], [-ball * GRAVITY / inertia, 0.0]];
    mechanical(stiffness, mat![[0.0], [1.0 / inertia]], 0.1)
}

/// q = (x, y, z, roll, pitch, yaw); the inputs are the thrust and three torques.
pub(super) fn quadrotor() -> Result<System> {
    let (mut stiffness, mut actuation) = (Mat::zeros(6, 6), Mat::zeros(6, 4));
    (stiffness[(0, 4)], stiffness[(1, 3)]) = (GRAVITY, -GRAVITY);
    for (input, inertia) in [1.5, 0.03, 0.03, 0.05].into_iter().enumerate() {
        actuation[(2 + input, input)] = 1.0 / inertia;
    }
    mechanical(stiffness, actuation, 0.1)
}

pub(super) fn laplacian(nodes: usize) -> Result<System> {
    System::new(identity(nodes) * 1.05 - path(nodes) * 0.1, identity(nodes))
}

/// Unit pendula, each with its own torque, and springs of stiffness 2 between neighbours.
pub(super) fn pendula(count: usize) -> Result<System> {
    mechanical(identity(count) * GRAVITY - path(count) * 2.0, identity(count), 0.1)
}

/// Unit masses and springs, free at both ends.
pub(super) fn mass_spring(masses: usize) -> Result<System> {
    let ends =
        Mat::from_fn(masses, masses.min(2), |mass, end| f64::from(mass == end * (masses - 1)));
    mechanical(-path(masses), ends, 0.5)
}

/// The state alternates speeds and gaps. Each vehicle has drag 0.5 and its own throttle.
pub(super) fn platoon(vehicles: usize) -> Result<System> {
    let size = 2 * vehicles - 1;
    let a = Mat::from_fn(size, size, |i, j| match i % 2 {
        0 => -0.5 * f64::from(i == j),
        _ => f64::from(j + 1 == i) - f64::from(j == i + 1),
    });
    zero_order_hold(
        &System::new(a, Mat::from_fn(size, vehicles, |i, j| f64::from(i == 2 * j)))?,
        0.2,
    )
}

pub(super) fn random(dims: Dims, seed: u64) -> Result<System> {
    let (n, mut rng) = (dims.states(), seeded(seed, 0));
    let scale = (n as f64).sqrt().recip();
    System::new(
        gaussian_matrix(n, n, &mut rng) * (1.1 * scale),
        gaussian_matrix(n, dims.inputs(), &mut rng) * scale,
    )
}
