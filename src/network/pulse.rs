//! The pulse that covers a band, and the case in which it drives one port.

use std::f64::consts::TAU;

use crate::case::{Case, Drive, Signal};

/// A Gaussian has fallen by 108 dB this many standard deviations from its peak.
const REACH: f64 = 5.0;

/// A sine of 1 V under a Gaussian. It holds no direct current, and little that would ring far outside the band.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pulse {
    pub centre: f64,
    /// The standard deviation of the spectrum, in hertz.
    spread: f64,
}

impl Pulse {
    /// The edges of the band lie within 10 dB of the peak. However narrow it is, the pulse ends within eight cycles.
    pub fn covering([low, high]: [f64; 2]) -> Self {
        let centre = (low + high) / 2.0;
        Self { centre, spread: f64::max((high - low) / 3.0, centre / 5.0) }
    }

    pub fn length(self) -> f64 {
        2.0 * REACH / (TAU * self.spread)
    }

    /// Where the spectrum has died away.
    pub fn top(self) -> f64 {
        self.centre + REACH * self.spread
    }

    pub fn value(self, time: f64) -> f64 {
        let from_peak = time - self.length() / 2.0;
        // Lowered so that it starts from exactly zero.
        let envelope = (-0.5 * (TAU * self.spread * from_peak).powi(2)).exp() - (-0.5 * REACH * REACH).exp();
        envelope.max(0.0) * (TAU * self.centre * from_peak).sin()
    }

    /// The case with this pulse behind one port's electrode, and no other source. The device is linear, so a bias
    /// would change nothing in its admittance, and anything that varies would spoil it.
    pub fn driving(self, case: &Case, port: usize) -> Case {
        let mut case = case.clone();
        case.initial = None;
        case.surface_charges.clear();
        case.tractions.clear();
        case.body_forces.clear();
        let held = case.displacements.iter_mut().flat_map(|load| load.components.iter_mut().flatten());
        held.for_each(|signal| *signal = Signal::constant(0.0));
        for (index, electrode) in case.electrodes.iter_mut().enumerate() {
            match &mut electrode.drive {
                Drive::Port { source, .. } if index == port => {
                    *source = Signal::function(move |time| self.value(time), self.centre + self.spread);
                }
                Drive::Voltage(signal) => *signal = Signal::constant(0.0),
                _ => {}
            }
        }
        case
    }
}
