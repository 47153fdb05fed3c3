//! A certified gain from a model set, and from data that someone already has.

use lds_core::{CertifiedGain, Error, ModelSet, Result, Weights, solve_riccati};
use sdp_stab::{Engine, certify_for_set, stabilize_set};
use sysid_adv::{Log, SetEstimator};

/// The robust gain ignores the cost, and can be a thousand times the LQR gain. No policy of short
/// memory undoes that. So LQR gains are tried first, from the gentlest on.
const STATE_PRICES: [f64; 4] = [1.0, 1e2, 1e4, 1e6];
/// An error names at most this many weak directions, each by its largest terms.
const NAMED: usize = 4;

/// A gain that is certified for every system which explains the log with noise of norm at most W.
/// Its [`model`](CertifiedGain::model) is the centre of those systems.
///
/// It fails with [`Error::Contradiction`] if no system does, and with [`Error::TooWeak`] if no one
/// gain stabilises them all. `docs/certified.md` has the proof.
pub fn certify(log: &Log, noise_bound: f64) -> Result<CertifiedGain> {
    // Any p transitions fit some model exactly. Only a further one can expose a false bound.
    let is_redundant = log.transitions() > log.dims().total();
    match SetEstimator::of_log(log, noise_bound)?
        .model_set()
        .and_then(|set| gentlest(&set, Engine::default()))
    {
        Ok(gain) if is_redundant => Ok(gain),
        Ok(_) | Err(Error::Unexcited { .. } | Error::SetTooLarge { .. }) => Err(Error::TooWeak {
            samples: log.transitions(),
            needed: log.dims().total() + 1,
            directions: weak_directions(log, noise_bound)?,
        }),
        Err(error) => Err(error),
    }
}

/// The gentlest gain that is certified for the whole set.
pub(crate) fn gentlest(set: &ModelSet, engine: Engine) -> Result<CertifiedGain> {
    let robust = stabilize_set(set, engine)?;
    Ok(STATE_PRICES.iter().find_map(|&price| certified_lqr(set, price)).unwrap_or(robust))
}

/// The centre's LQR gain for Q = `state_price` · I and R = I, if it is certified for the set.
fn certified_lqr(set: &ModelSet, state_price: f64) -> Option<CertifiedGain> {
    let unit = Weights::identity(set.centre().dims());
    let weights = Weights::new((unit.q() * state_price).as_ref(), unit.r()).ok()?;
    certify_for_set(set, solve_riccati(set.centre(), &weights).ok()?.gain.as_ref()).ok()
}

/// The weakest direction, and those that are nearly as weak or below the noise, in words.
fn weak_directions(log: &Log, noise_bound: f64) -> Result<String> {
    let (directions, states) = (log.excitation()?, log.dims().states());
    let threshold = noise_bound.max(3.0 * directions[0].1);
    let weak: Vec<_> = directions.iter().filter(|(_, size)| *size <= threshold).collect();
    let describe = |(direction, size): &&(Vec<f64>, f64)| {
        format!("{} ({:.2e} times the bound)", combination(direction, states), size / noise_bound)
    };
    let mut named: Vec<String> = weak.iter().take(NAMED).map(describe).collect();
    if weak.len() > NAMED {
        named.push(format!("{} more", weak.len() - NAMED));
    }
    Ok(named.join(", "))
}

/// A unit vector, as in "0.71·x1 − 0.70·u1".
fn combination(direction: &[f64], states: usize) -> String {
    let mut terms: Vec<(usize, f64)> = direction.iter().copied().enumerate().collect();
    terms.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let (sign, largest) = (terms[0].1.signum(), terms[0].1.abs());
    terms.retain(|(_, weight)| weight.abs() >= 0.1 * largest);
    let term = |(at, &(index, weight)): (usize, &(usize, f64))| {
        let name = match index.checked_sub(states) {
            Some(input) => format!("u{}", input + 1),
            None => format!("x{}", index + 1),
        };
        let joint = if sign * weight < 0.0 { " − " } else { " + " };
        format!("{}{:.2}·{name}", if at == 0 { "" } else { joint }, weight.abs())
    };
    let shown: String = terms.iter().enumerate().take(NAMED).map(term).collect();
    if terms.len() > NAMED { shown + " + …" } else { shown }
}
