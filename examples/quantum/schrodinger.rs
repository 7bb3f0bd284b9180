//! One electron of GaAs on a line between hard walls, by finite differences. Energies are in electronvolts.

use num_complex::Complex64;

/// hbar^2 / 2m in eV m^2, for an effective mass of 0.067 electron masses.
pub const KINETIC: f64 = 3.809_982_1e-20 / 0.067;

/// `H = -hbar^2/2m d^2/dx^2 + V`, a tridiagonal matrix.
pub struct Hamiltonian {
    diagonal: Vec<f64>,
    beside: f64,
}

impl Hamiltonian {
    /// From the electrostatic `potential` in volts, at points that are `spacing` apart. The electron's charge is -e.
    pub fn new(potential: impl IntoIterator<Item = f64>, spacing: f64) -> Self {
        let hop = KINETIC / (spacing * spacing);
        Self { diagonal: potential.into_iter().map(|volts| 2.0 * hop - volts).collect(), beside: -hop }
    }

    /// The energy of a level, from 0 for the lowest. As many levels lie under E as H - E has negative pivots.
    pub fn energy(&self, level: usize) -> f64 {
        let reach = self.diagonal.iter().fold(0.0, |reach, value| value.abs().max(reach)) - 2.0 * self.beside;
        let mut low = -reach;
        let mut high = reach;
        for _ in 0..60 {
            let middle = (low + high) / 2.0;
            let under = self.pivots(middle.into()).filter(|pivot| pivot.re < 0.0).count();
            *(if under > level { &mut high } else { &mut low }) = middle;
        }
        (low + high) / 2.0
    }

    /// By inverse iteration. The squares of its values add up to 1.
    pub fn ground_state(&self) -> Vec<Complex64> {
        let shift = self.energy(0) + 1e-10 * self.beside;
        let mut state = vec![Complex64::ONE; self.diagonal.len()];
        for _ in 0..4 {
            state = self.solve(shift.into(), &state);
            let length = state.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
            state.iter_mut().for_each(|value| *value /= length);
        }
        state
    }

    /// The `x` of `(H - shift) x = right`.
    pub fn solve(&self, shift: Complex64, right: &[Complex64]) -> Vec<Complex64> {
        let inverses: Vec<Complex64> = self.pivots(shift).map(|pivot| pivot.inv()).collect();
        let mut x = right.to_vec();
        for at in 1..x.len() {
            x[at] = x[at] - self.beside * inverses[at - 1] * x[at - 1];
        }
        let mut next = Complex64::ZERO;
        for (value, inverse) in x.iter_mut().zip(inverses).rev() {
            next = (*value - self.beside * next) * inverse;
            *value = next;
        }
        x
    }

    /// Of Gaussian elimination in `H - shift`.
    fn pivots(&self, shift: Complex64) -> impl Iterator<Item = Complex64> {
        self.diagonal.iter().scan(Complex64::ZERO, move |fill, &entry| {
            let pivot = entry - shift - *fill;
            *fill = self.beside * self.beside * pivot.inv();
            Some(pivot)
        })
    }
}
