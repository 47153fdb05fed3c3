//! The thing under control.

use crate::noise::Situation;
use crate::{Dims, Disturbance, Error, MatRef, Real, Result, System};
use lds_dense::kernels::{Operator, copy};
use lds_dense::vectorised;
use lds_dense::{check, vector};

/// Something that has a state and takes controls.
pub trait Plant<S: Real = f64> {
    /// (n, m).
    fn dims(&self) -> Dims;

    /// x_t.
    fn state(&self) -> &[S];

    /// Applies u_t and moves to x_{t+1}.
    fn step(&mut self, control: &[S]) -> Result<()>;

    /// The w_t of the latest step, if the plant knows it. Controllers never see it.
    fn disturbance(&self) -> Option<&[f64]> {
        None
    }

    /// Whether there are no more states, which ends a run before its horizon.
    fn is_finished(&self) -> bool {
        false
    }
}

/// A simulation of x⁺ = Ax + Bu + w, from x₁ = e₁ and with ‖w‖ ≤ 1 unless told otherwise.
///
/// Each step is computed at the precision of its control. So a controller that needs thousands
/// of bits gets them, without knowing anything about the plant.
pub struct LinearPlant<S: Real = f64> {
    system: System,
    operators: [Operator; 2],
    source: Box<dyn Disturbance>,
    noise_bound: f64,
    round: usize,
    state: Vec<S>,
    noise: Vec<f64>,
    /// The state, control, drift and actuation that the disturbance is shown.
    shown: [Vec<f64>; 4],
}

impl<S: Real> LinearPlant<S> {
    /// The plant with this system and this source of noise.
    pub fn new(system: &System, source: impl Disturbance + 'static) -> Self {
        let (n, m) = (system.dims().states(), system.dims().inputs());
        Self {
            operators: [Operator::new(system.a()), Operator::new(system.b())],
            system: system.clone(),
            source: Box::new(source),
            noise_bound: 1.0,
            round: 1,
            state: (0..n).map(|i| S::from(f64::from(i == 0))).collect(),
            noise: vec![0.0; n],
            shown: [n, m, n, n].map(|len| vec![0.0; len]),
        }
    }

    /// Starts from this x₁.
    pub fn starting_at(mut self, state: &[f64]) -> Result<Self> {
        check::vector("the initial state", state, self.state.len())?;
        vector::expand(&mut self.state, state, 0);
        Ok(self)
    }

    /// Refuses noise above this norm. The bound may be infinite.
    pub fn with_noise_bound(mut self, bound: f64) -> Result<Self> {
        check::range("the noise bound", bound, bound >= 0.0, "at least 0")?;
        self.noise_bound = bound;
        Ok(self)
    }

    /// x ← Ax + Bu, to 53 bits.
    fn drift_in_double(&mut self, control: &[S]) {
        let exponent = vector::excess(&self.state).max(vector::excess(control));
        vector::shrink(&mut self.shown[0], &self.state, exponent);
        vector::shrink(&mut self.shown[1], control, exponent);
        multiply(&self.operators, &mut self.shown);
        vector::expand(&mut self.state, &self.shown[2], exponent);
    }

    /// x ← Ax + Bu, to `bits`.
    fn drift_precisely(&mut self, control: &[S], bits: usize) {
        let actuation = precise_product(self.system.b(), control, bits);
        let mut drift = precise_product(self.system.a(), &self.state, bits);
        vector::add_scaled(&mut drift, &S::from(1.0), &actuation);
        let vectors = [&self.state[..], control, &drift, &actuation];
        let exponent = vectors.into_iter().map(vector::excess).fold(0, i64::max);
        for (shown, values) in self.shown.iter_mut().zip(vectors) {
            vector::shrink(shown, values, exponent);
        }
        self.state = drift;
    }
}

fn multiply(operators: &[Operator; 2], shown: &mut [Vec<f64>; 4]) {
    vectorised!((
        simd,
        operators: &'a [Operator; 2] = operators,
        shown: &'a mut [Vec<f64>; 4] = shown,
    ) -> () {
        let [state, control, drift, actuation] = shown;
        operators[1].write_to(simd, actuation, control);
        copy(drift, actuation);
        operators[0].add_to(simd, drift, state);
    })
}

fn precise_product<S: Real>(matrix: MatRef<'_, f64>, x: &[S], bits: usize) -> Vec<S> {
    let mut product = vec![S::from(0.0).with_precision(bits); matrix.nrows()];
    for (j, entry) in x.iter().enumerate().filter(|(_, entry)| **entry != S::from(0.0)) {
        let entry = entry.with_precision(bits);
        for (i, sum) in product.iter_mut().enumerate().filter(|(i, _)| matrix[(*i, j)] != 0.0) {
            sum.add_product(&S::from(matrix[(i, j)]), &entry);
        }
    }
    product
}

impl<S: Real> Plant<S> for LinearPlant<S> {
    fn dims(&self) -> Dims {
        self.system.dims()
    }

    fn state(&self) -> &[S] {
        &self.state
    }

    fn step(&mut self, control: &[S]) -> Result<()> {
        check::length("the control", control, self.system.dims().inputs())?;
        match vector::precision(control) {
            ..=53 => self.drift_in_double(control),
            bits => self.drift_precisely(control, bits),
        }
        let ([state, control, drift, actuation], round) = (&self.shown, self.round);
        self.source
            .next(&Situation { round, state, control, drift, actuation }, &mut self.noise)?;
        check::vector("the noise", &self.noise, self.state.len())?;
        // The slack admits unit vectors that were normalised in f64, or printed to ten digits.
        let square: f64 = self.noise.iter().map(|entry| entry * entry).sum();
        if square > (self.noise_bound * (1.0 + 1e-9)).powi(2) {
            let norm = vector::norm(&self.noise);
            return Err(Error::NoiseAboveBound { round, norm, bound: self.noise_bound });
        }
        for (entry, &noise) in self.state.iter_mut().zip(&self.noise) {
            *entry = S::from(noise) + &*entry;
        }
        self.round += 1;
        Ok(())
    }

    fn disturbance(&self) -> Option<&[f64]> {
        Some(&self.noise)
    }
}
