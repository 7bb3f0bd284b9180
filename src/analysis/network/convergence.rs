//! How much a port's answer still depends on the length of its record.

use num_complex::Complex64;

use super::history::{History, Phasors, Tail};
use crate::case::Network;

/// The part at the end of a record that is left out for comparison.
const LAST_PART: f64 = 0.3;

/// The answer is compared at no more frequencies than this.
const MOST_WATCHED: usize = 2000;

/// What the last part of the record changed: in S, or in Y / f against its swing over the band, whichever is more.
/// Infinite if the record is too short for such a `tail`. `driven` is an index into the network's ports.
pub(super) fn last_change(history: &History, network: &Network, driven: usize, tail: Tail) -> f64 {
    let stride = network.points.div_ceil(MOST_WATCHED);
    let frequencies: Vec<f64> = network.frequencies().into_iter().step_by(stride).collect();
    let lengths = [history.levels(), ((1.0 - LAST_PART) * history.levels() as f64) as usize];
    let [Some(now), Some(before)] = lengths.map(|levels| history.spectrum(&frequencies, levels, tail)) else {
        return f64::INFINITY;
    };
    let curves = |value: &dyn Fn(&[Phasors], f64) -> Complex64| -> [Vec<Complex64>; 2] {
        [&now, &before].map(|rows| rows.iter().zip(&frequencies).map(|(at, &f)| value(at, f)).collect())
    };
    let of_port = |port: usize| {
        let reflected = curves(&|at, _| {
            (at[port].voltage - network.impedance * at[port].current)
                / (at[driven].voltage + network.impedance * at[driven].current)
        });
        // A device far from matched hardly shows in S, so its capacitance must settle too.
        let capacitance = curves(&|at, frequency| at[port].current / at[driven].voltage / frequency);
        let mean = capacitance[0].iter().sum::<Complex64>() / frequencies.len() as f64;
        let swing = capacitance[0].iter().map(|value| (value - mean).norm()).fold(1e-3 * mean.norm(), f64::max);
        // `max` drops the 0 / 0 of a port that nothing reaches.
        distance(&reflected).max(distance(&capacitance) / swing)
    };
    (0..network.ports.len()).map(of_port).fold(0.0, f64::max)
}

/// The way to end a record that depends least on its length, with its [`last_change`].
pub(super) fn best_tail(history: &History, network: &Network, driven: usize) -> (Tail, f64) {
    let [faded, extrapolated] =
        [Tail::Faded, Tail::Extrapolated].map(|tail| (tail, last_change(history, network, driven, tail)));
    if extrapolated.1 < faded.1 { extrapolated } else { faded }
}

fn distance([now, before]: &[Vec<Complex64>; 2]) -> f64 {
    let gaps = now.iter().zip(before).map(|(now, before)| (now - before).norm());
    gaps.map(|gap| if gap.is_nan() { f64::INFINITY } else { gap }).fold(0.0, f64::max)
}
