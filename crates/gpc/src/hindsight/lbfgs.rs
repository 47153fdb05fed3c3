//! Limited-memory BFGS for a convex function, with a line search that reads slopes alone.
//!
//! Near the minimum, differences of values drown in rounding long before slopes do. The search is
//! exact on a quadratic, where the method is then conjugate gradients.

use std::collections::VecDeque;

use lds_dense::vector::{add_scaled, dot};

const PAIRS: usize = 30;
const MAX_TRIALS: usize = 12;

/// Moves `point` downhill. `gradient` returns `None` to stop.
pub(super) fn descend(
    point: &mut Vec<f64>,
    mut gradient: impl FnMut(&[f64]) -> Option<Vec<f64>>,
) -> Option<()> {
    let mut pairs: VecDeque<(Vec<f64>, Vec<f64>)> = VecDeque::new();
    let mut slope = gradient(point)?;
    loop {
        let direction = direction(&slope, &pairs);
        let start = dot(&slope, &direction);
        if start >= 0.0 || start.is_nan() {
            return None;
        }
        // (step, slope along the direction) on each side of the minimum.
        let (mut low, mut high, mut step) = ((0.0, start), None, 1.0);
        let mut accepted = None;
        for _ in 0..MAX_TRIALS {
            let mut trial = point.clone();
            add_scaled(&mut trial, &step, &direction);
            let found = gradient(&trial)?;
            let along = dot(&found, &direction);
            if along >= 0.7 * start && along <= -0.4 * start {
                accepted = Some((trial, found));
                break;
            }
            if along < 0.0 {
                (low, accepted) = ((step, along), Some((trial, found)));
            } else {
                high = Some((step, along));
            }
            step = match high {
                Some((far, rising)) => {
                    low.0 + (far - low.0) * (low.1 / (low.1 - rising)).clamp(0.01, 0.9)
                }
                None => step * (start / (start - along).min(-f64::MIN_POSITIVE)).min(100.0),
            };
        }
        let (next, next_slope) = accepted?;
        let difference =
            |new: &[f64], old: &[f64]| new.iter().zip(old).map(|(a, b)| a - b).collect::<Vec<_>>();
        let pair = (difference(&next, point), difference(&next_slope, &slope));
        if dot(&pair.0, &pair.1) > 0.0 {
            pairs.truncate(PAIRS - 1);
            pairs.push_front(pair);
        }
        (*point, slope) = (next, next_slope);
    }
}

/// The two-loop recursion, newest pair first. With no pairs it takes the Hessian to be 2I.
fn direction(slope: &[f64], pairs: &VecDeque<(Vec<f64>, Vec<f64>)>) -> Vec<f64> {
    let mut direction: Vec<f64> = slope.iter().map(|entry| -entry).collect();
    let mut weights = Vec::with_capacity(pairs.len());
    for (moved, bent) in pairs {
        let weight = dot(moved, &direction) / dot(moved, bent);
        add_scaled(&mut direction, &-weight, bent);
        weights.push(weight);
    }
    let scale = pairs.front().map_or(0.5, |(moved, bent)| dot(moved, bent) / dot(bent, bent));
    direction.iter_mut().for_each(|entry| *entry *= scale);
    for ((moved, bent), weight) in pairs.iter().zip(weights).rev() {
        let correction = weight - dot(bent, &direction) / dot(moved, bent);
        add_scaled(&mut direction, &correction, moved);
    }
    direction
}
