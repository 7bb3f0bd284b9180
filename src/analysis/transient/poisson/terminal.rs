//! An electrode with its circuit, and the reading of its charge.
//!
//! A port obeys `V = s - R dq/dt`. RC may be far shorter than a step, so this is integrated by the trapezoid rule:
//! with `g = dt / 2R`, `q + g V = q' + g (s' - V') + g s`, where primes mark the level before.
//!
//! A residual `r` is charge that the potential has left out. By Green's reciprocity it would induce `-w.r` on a driven
//! electrode, where the *weighting potential* `w` is that of one volt on the electrode alone. Without that correction,
//! a far electrode's small charge would be the least accurate of all the results.

use std::cell::OnceCell;
use std::rc::Rc;

use crate::case::Signal;
use crate::linalg::MERGED_IDS;
use crate::problem::poisson::{Conductor, Poisson, Potential, Wiring};
use crate::simd::vectorised;

/// For `w` and for a capacitance, whose error is the square of this times that of the first layer of cells.
const TOLERANCE: f64 = 1e-4;

pub(super) struct Terminal {
    poisson: Rc<Poisson>,
    electrode: usize,
    pub source: Signal,
    /// A driven electrode's voltage, now and at the start.
    voltage: f64,
    first_voltage: f64,
    /// The right side of a port's equation, and its primed terms, on the rank that owns it.
    inflow: f64,
    pub history: f64,
    /// This rank's part of the charge on a driven electrode that the residual does not show.
    induced: f64,
    /// `w`, at the free unknowns. It may be empty.
    weighting: Vec<f32>,
    /// A driven electrode's charge for each volt on it alone, once that is needed.
    capacitance: Option<f64>,
    column: OnceCell<Column>,
}

/// P times one volt on an electrode.
struct Column {
    /// At the unknowns that count in an inner product.
    flux: Vec<(u32, f64)>,
    /// Its sum over the electrode itself.
    diagonal: f64,
}

impl Terminal {
    pub fn new(poisson: Rc<Poisson>, electrode: usize, source: Signal) -> Self {
        Self {
            poisson,
            electrode,
            voltage: 0.0,
            first_voltage: source.value(0.0, [0.0; 3]),
            source,
            inflow: 0.0,
            history: 0.0,
            induced: 0.0,
            weighting: Vec::new(),
            capacitance: None,
            column: OnceCell::new(),
        }
    }

    fn conductor(&self) -> &Conductor {
        &self.poisson.conductors[self.electrode]
    }

    pub fn is_driven(&self) -> bool {
        self.conductor().wiring == Wiring::Driven
    }

    pub fn is_port(&self) -> bool {
        matches!(self.conductor().wiring, Wiring::Port { .. })
    }

    /// A port's term in the load under this voltage of its source, on the rank that owns it.
    pub fn inflow(&mut self, source: f64) -> Option<(u32, f64)> {
        let (node, conductance) = self.conductor().conductance()?;
        self.inflow = self.history + conductance * source;
        Some((node, self.inflow))
    }

    /// The reading need be whole only on the rank that owns a port.
    pub fn leave_level(&mut self, time: f64, [voltage, charge]: [f64; 2]) {
        if let Some((_, conductance)) = self.conductor().conductance() {
            self.history = charge + conductance * (self.source.value(time, [0.0; 3]) - voltage);
        }
    }

    /// Zero on all ranks but one.
    pub fn owned_history(&self) -> f64 {
        self.conductor().conductance().map_or(0.0, |_| self.history)
    }

    /// Returns the rise of a driven electrode's voltage.
    pub fn drive(&mut self, voltage: f64) -> f64 {
        self.induced = 0.0;
        if self.is_driven() { voltage - std::mem::replace(&mut self.voltage, voltage) } else { 0.0 }
    }

    /// *Collective.* Takes the flux of a new voltage from the residual. If the voltage has changed, it returns twice
    /// the energy that its departure from the start would store.
    pub fn follow(&mut self, voltage: f64, potential: &mut Potential) -> f64 {
        let rise = self.drive(voltage);
        if rise == 0.0 {
            return 0.0;
        }
        self.column().flux.iter().for_each(|&(node, flux)| potential.residual[node as usize] -= rise * flux);
        self.capacitance.unwrap_or_else(|| self.find_capacitance(potential)) * (voltage - self.first_voltage).powi(2)
    }

    /// *Collective.* For a correction of the potential that has left the residual at the fixed nodes as it was.
    pub fn note_correction(&mut self, correction: impl Fn(usize) -> f64) {
        if self.is_driven() {
            self.induced = self.column().flux.iter().map(|&(node, flux)| flux * correction(node as usize)).sum();
        }
    }

    pub fn induced_work(&self) -> f64 {
        self.voltage * self.induced
    }

    /// *Collective* the first time.
    fn column(&self) -> &Column {
        self.column.get_or_init(|| {
            let space = &self.poisson.space;
            let [mut one_volt, mut flux] = [(); 2].map(|()| vec![0.0; space.weights.len()]);
            self.conductor().nodes.iter().for_each(|&node| one_volt[node as usize] = 1.0);
            self.poisson.add_product(&one_volt, &mut flux);
            let diagonal = space.world.sum(self.conductor().sum(&flux));
            let counts = |&(node, flux): &(u32, f64)| flux != 0.0 && space.weights[node as usize] > 0.0;
            Column { flux: (0..).zip(flux).filter(counts).collect(), diagonal }
        })
    }

    /// *Collective.* It leaves `w` in the potential's `correction`.
    fn find_capacitance(&mut self, potential: &mut Potential) -> f64 {
        let &Column { ref flux, diagonal } = self.column();
        let charges: Vec<_> = flux.iter().map(|&(node, flux)| (node, -flux)).collect();
        let capacitance = diagonal - potential.respond(&charges, TOLERANCE);
        *self.capacitance.insert(capacitance.max(TOLERANCE.powi(2) * diagonal))
    }

    /// *Collective.*
    pub fn keep_weighting(&mut self, potential: &mut Potential) {
        self.find_capacitance(potential);
        self.weighting = potential.correction.iter().map(|&volts| volts as f32).collect();
    }

    /// *Collective.* A port's row of the load is mostly what its impedance takes, which says nothing of the field's
    /// size. So that row is to count only for the energy that it puts into the field. Returns its id, and that weight.
    pub fn port_weight(&self, potential: &mut Potential) -> Option<(u64, f64)> {
        let Wiring::Port { conductance } = self.conductor().wiring else { return None };
        let row = self.conductor().owned.first().copied();
        let volts_per_coulomb = potential.respond(row.map(|row| (row, 1.0)).as_slice(), TOLERANCE);
        let capacitance = (volts_per_coulomb.recip() - conductance).max(TOLERANCE.powi(2) * conductance);
        Some((MERGED_IDS + self.electrode as u64, capacitance * volts_per_coulomb.powi(2)))
    }

    /// This rank's parts of the voltage and the charge.
    pub fn reading(&self, Potential { values, residual, .. }: &Potential) -> [f64; 2] {
        let conductor = self.conductor();
        match conductor.wiring {
            Wiring::Driven => {
                let charge =
                    self.induced - conductor.sum_of_parts(residual) + missing_charge(&self.weighting, residual);
                [if self.poisson.space.world.is_root() { self.voltage } else { 0.0 }, charge]
            }
            Wiring::Floating => [conductor.sum(values), 0.0 - conductor.sum_of_parts(residual)],
            Wiring::Port { conductance } => [conductor.sum(values), self.inflow - conductance * conductor.sum(values)],
        }
    }
}

/// This rank's part of `-w.r`. Zero where `w` is not kept.
fn missing_charge(weighting: &[f32], residual: &[f64]) -> f64 {
    const LANES: usize = 16;
    let weighting = weighting.as_chunks::<LANES>().0;
    let residual = residual.as_chunks::<LANES>().0;
    vectorised!(|_| {
        let mut sums = [0.0; LANES];
        for (weighting, residual) in weighting.iter().zip(residual) {
            for lane in 0..LANES {
                sums[lane] -= f64::from(weighting[lane]) * residual[lane];
            }
        }
        sums.iter().sum()
    })
}
