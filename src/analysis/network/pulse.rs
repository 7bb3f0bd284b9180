//! The pulse that covers a band.

use std::f64::consts::TAU;

use crate::case::Signal;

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

    pub fn signal(self) -> Signal {
        let value = move |time: f64| {
            let from_peak = time - self.length() / 2.0;
            // Lowered so that it starts from zero.
            let envelope = (-0.5 * (TAU * self.spread * from_peak).powi(2)).exp() - (-0.5 * REACH * REACH).exp();
            if time > 0.0 { envelope.max(0.0) * (TAU * self.centre * from_peak).sin() } else { 0.0 }
        };
        Signal::function(value, self.centre + self.spread)
    }
}
