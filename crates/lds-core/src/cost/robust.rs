//! Costs that grow linearly: convex, and not strongly so.

use super::Cost;

fn entrywise(values: [&[f64]; 2], out: [&mut [f64]; 2], slope: impl Fn(f64) -> f64) {
    for (values, out) in values.into_iter().zip(out) {
        out.iter_mut().zip(values).for_each(|(out, &value)| *out = slope(value));
    }
}

/// Σ h(zᵢ) over z = (x; u), with h(z) = z² up to |z| = 1 and 2|z| − 1 beyond.
#[derive(Clone, Copy, Debug, Default)]
pub struct Huber;

impl Cost for Huber {
    fn value(&self, state: &[f64], control: &[f64]) -> f64 {
        let huber = |z: &f64| if z.abs() <= 1.0 { z * z } else { 2.0 * z.abs() - 1.0 };
        state.iter().chain(control).map(huber).sum()
    }

    fn gradient(
        &self,
        state: &[f64],
        control: &[f64],
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        entrywise([state, control], [by_state, by_control], |z| 2.0 * z.clamp(-1.0, 1.0));
    }
}

/// ‖x‖₁ + ‖u‖₁.
#[derive(Clone, Copy, Debug, Default)]
pub struct L1;

impl Cost for L1 {
    fn value(&self, state: &[f64], control: &[f64]) -> f64 {
        state.iter().chain(control).map(|z| z.abs()).sum()
    }

    fn gradient(
        &self,
        state: &[f64],
        control: &[f64],
        by_state: &mut [f64],
        by_control: &mut [f64],
    ) {
        entrywise([state, control], [by_state, by_control], |z| {
            if z == 0.0 { 0.0 } else { z.signum() }
        });
    }

    fn proximal(&self, state: &mut [f64], control: &mut [f64], width: f64) -> bool {
        state.iter_mut().chain(control).for_each(|z| *z -= z.min(width).max(-width));
        true
    }
}
