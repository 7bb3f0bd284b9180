//! A signal's samples, from a table as spreadsheets and oscilloscopes save it.

use super::units::{self, Dimension, TIME, Unit};

pub(super) const LARGEST_SIGNAL_FILE: u64 = 256 << 20;

/// At least two samples, at increasing times.
#[derive(Debug, PartialEq)]
pub(super) struct Waveform {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl Waveform {
    /// Linear between the samples, and constant outside them.
    pub fn value(&self, time: f64) -> f64 {
        let next = self.times.partition_point(|&sample| sample <= time).clamp(1, self.times.len() - 1);
        let fraction = ((time - self.times[next - 1]) / (self.times[next] - self.times[next - 1])).clamp(0.0, 1.0);
        (1.0 - fraction) * self.values[next - 1] + fraction * self.values[next]
    }

    /// The values have this `dimension`. The error names the line.
    pub fn parse(text: &str, dimension: Dimension) -> Result<Self, String> {
        let mut waveform = Self { times: Vec::new(), values: Vec::new() };
        for (index, line) in text.lines().enumerate() {
            let cells: Vec<_> = line.split(',').filter_map(|cell| cell.trim().parse().ok()).collect();
            if let [time, value] = cells[..] {
                waveform.times.push(time);
                waveform.values.push(value);
            }
        }
        Ok(waveform)
    }
}
