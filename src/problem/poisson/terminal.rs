//! An electrode with its circuit.
//!
//! A port obeys `V = s - R dq/dt`. RC may be far shorter than a step, so this is integrated by the trapezoid rule:
//! with `g = dt / 2R`, `q + g V = q' + g (s' - V') + g s`, where primes mark the level before.

use super::reciprocity::missing_charge;
use super::{Conductors, Matrix};
use crate::case::{Case, Drive, Signal};
use crate::linalg::Space;

/// How the ports are wired.
#[derive(Clone, Copy)]
pub(crate) enum Ports {
    /// No current flows. This is the stiffest wiring, so it sets the stability limit.
    Open,
    /// At their sources' voltages, as in a steady state.
    Shorted,
    /// Through their impedances.
    Loaded { time_step: f64 },
}

pub(super) enum Wiring {
    Driven(Signal),
    Floating,
    Port { source: Signal, conductance: f64 },
}

pub(super) struct Terminal {
    pub nodes: Vec<u32>,
    /// The nodes that count in a sum over the ranks. A merged electrode has one, on one rank.
    owned: Vec<u32>,
    pub wiring: Wiring,
    /// A driven electrode's voltage, or the right side of a port's equation.
    level: f64,
    first_voltage: f64,
    /// The primed terms of a port's equation.
    pub history: f64,
    /// This rank's part of the charge on a driven electrode that the residual does not show.
    pub induced: f64,
    /// The potential of one volt on this electrode alone, at the unknowns that count. It may be empty.
    pub weighting: Vec<f32>,
    /// A driven electrode's charge for each volt on it alone, once that is needed.
    pub capacitance: Option<f64>,
    column: Option<Column>,
}

/// P times one volt on an electrode.
pub(super) struct Column {
    /// At the unknowns that count in an inner product.
    pub flux: Vec<(u32, f64)>,
    /// Its sum over the electrode itself.
    pub diagonal: f64,
}

impl Terminal {
    pub fn all(case: &Case, conductors: &Conductors, ports: Ports) -> Vec<Self> {
        let is_owned = |node: &u32| conductors.halo.foreign().binary_search(node).is_err();
        let terminal = |(electrode, nodes): (&crate::case::Electrode, &Vec<u32>)| {
            let wiring = match (electrode.drive.clone(), ports) {
                (Drive::Voltage(source), _) | (Drive::Port { source, .. }, Ports::Shorted) => Wiring::Driven(source),
                (Drive::Floating, _) | (Drive::Port { .. }, Ports::Open) => Wiring::Floating,
                (Drive::Port { source, impedance }, Ports::Loaded { time_step }) => {
                    Wiring::Port { source, conductance: time_step / (2.0 * impedance) }
                }
            };
            let first_voltage = if let Wiring::Driven(signal) = &wiring { signal.value(0.0, [0.0; 3]) } else { 0.0 };
            let (nodes, owned) = (nodes.clone(), nodes.iter().copied().filter(is_owned).collect());
            Self {
                nodes,
                owned,
                wiring,
                level: first_voltage,
                first_voltage,
                history: 0.0,
                induced: 0.0,
                weighting: Vec::new(),
                capacitance: None,
                column: None,
            }
        };
        case.electrodes.iter().zip(&conductors.nodes).map(terminal).collect()
    }

    /// A port's term on the diagonal, on the rank that owns it.
    pub fn conductance(&self) -> Option<(u32, f64)> {
        let Wiring::Port { conductance, .. } = self.wiring else { return None };
        Some((*self.owned.first()?, conductance))
    }

    /// A port's term in the load, on the rank that owns it.
    pub fn inflow(&mut self, time: f64) -> Option<(u32, f64)> {
        let Wiring::Port { source, conductance } = &self.wiring else { return None };
        self.level = self.history + conductance * source.value(time, [0.0; 3]);
        self.last_inflow()
    }

    pub fn last_inflow(&self) -> Option<(u32, f64)> {
        self.conductance().map(|(node, _)| (node, self.level))
    }

    pub fn leave_level(&mut self, time: f64, [voltage, charge]: [f64; 2]) {
        if let Wiring::Port { source, conductance } = &self.wiring {
            self.history = charge + conductance * (source.value(time, [0.0; 3]) - voltage);
        }
    }

    /// Gives a driven electrode's nodes their voltage, and returns its rise since the last call.
    pub fn drive(&mut self, time: f64, potential: &mut [f64]) -> f64 {
        let Wiring::Driven(signal) = &self.wiring else { return 0.0 };
        let voltage = signal.value(time, [0.0; 3]);
        if self.nodes.first().is_some_and(|&node| potential[node as usize] != voltage) {
            self.nodes.iter().for_each(|&node| potential[node as usize] = voltage);
        }
        voltage - std::mem::replace(&mut self.level, voltage)
    }

    /// A driven electrode's rise since the start.
    pub fn departure(&self) -> f64 {
        self.level - self.first_voltage
    }

    pub fn set_source(&mut self, volts: f64) -> bool {
        let (Wiring::Driven(source) | Wiring::Port { source, .. }) = &mut self.wiring else { return false };
        *source = Signal::constant(volts);
        true
    }

    pub fn induced_work(&self) -> f64 {
        self.level * self.induced
    }

    /// *Collective* the first time.
    pub fn column(&mut self, matrix: &Matrix, space: &Space, scratch: &mut [f64]) -> &Column {
        self.column.get_or_insert_with(|| {
            let mut one_volt = vec![0.0; scratch.len()];
            self.nodes.iter().for_each(|&node| one_volt[node as usize] = 1.0);
            scratch.fill(0.0);
            matrix.add_product(&one_volt, scratch);
            let diagonal = matrix.halo.world().sum(self.owned.iter().map(|&node| scratch[node as usize]).sum::<f64>());
            let counts = |&(node, flux): &(u32, f64)| flux != 0.0 && space.weights[node as usize] > 0.0;
            Column { flux: (0..).zip(scratch.iter().copied()).filter(counts).collect(), diagonal }
        })
    }

    /// This rank's parts of the voltage and the charge.
    pub fn reading(&self, is_root: bool, potential: &[f64], residual: &[f64]) -> [f64; 2] {
        let total = |values: &[f64]| self.owned.iter().fold(0.0, |sum, &node| sum + values[node as usize]);
        match self.wiring {
            Wiring::Driven(_) => {
                let charge = self.induced - total(residual) + missing_charge(&self.weighting, residual);
                [if is_root { self.level } else { 0.0 }, charge]
            }
            Wiring::Floating => [total(potential), 0.0 - total(residual)],
            Wiring::Port { .. } if self.owned.is_empty() => [0.0; 2],
            Wiring::Port { conductance, .. } => [total(potential), self.level - conductance * total(potential)],
        }
    }
}
