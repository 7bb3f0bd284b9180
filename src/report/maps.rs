//! The colour maps of one plane.

use ndarray::{ArrayRef2, ArrayRef3, s};

use super::device::outlines;
use super::magnitudes::{envelope, length, peak, quantile, strongest};
use crate::case::Field;
use crate::io::device::Device;
use crate::plot::{Axis, HeatMap, View};
use crate::spatial::{AXIS_NAMES, axes_across};

/// What a chart calls a field, and the letter for it.
pub(super) fn names(field: Field) -> (&'static str, &'static str) {
    match field {
        Field::Potential => ("Potential", "φ"),
        Field::Displacement => ("Displacement", "u"),
        Field::ElectricField => ("Electric field", "E"),
        Field::Strain => ("Strain", "S"),
        Field::Stress => ("Stress", "T"),
    }
}

/// Such as `uz`.
pub(super) fn symbol(field: Field, component: usize) -> String {
    format!("{}{}", names(field).1, field.component_names().get(component).unwrap_or(&""))
}

fn title(field: Field, symbol: &str) -> String {
    let name = names(field).0;
    if field.components() == 1 { name.into() } else { format!("{name} {symbol}") }
}

pub(super) struct PlaneMaps<'a> {
    grid: HeatMap<'a>,
    is_horizontal: bool,
}

impl<'a> PlaneMaps<'a> {
    pub fn new(device: &'a Device, normal: usize, position: f64, coordinates: &[Vec<f64>; 2]) -> Self {
        let extent = coordinates.each_ref().map(|axis| [axis[0], axis[axis.len() - 1]]);
        let view = View { axes: axes_across(normal).map(|axis| AXIS_NAMES[axis]), extent };
        let points = coordinates.each_ref().map(Vec::len);
        let grid = HeatMap { view, points, outlines: outlines(device, normal, position) };
        Self { grid, is_horizontal: normal == 2 }
    }

    /// The strongest components. A horizontal plane also shows a vector's length, and the most that the wave reaches.
    pub fn waves(&self, field: Field, wave: &ArrayRef3<f64>, shown: usize, is_alone: bool) -> Vec<String> {
        let map = |title: &str, symbol: &str, frames: &ArrayRef2<f64>, shown: usize| {
            self.grid.svg(title, Axis::linear(symbol, field.unit()), frames, shown, self.limit(frames, shown))
        };
        let moving = |symbol: &str, frames: &ArrayRef2<f64>| map(&title(field, symbol), symbol, frames, shown);
        let component = |at: usize| moving(&symbol(field, at), &wave.slice(s![at, .., ..]));
        let count = if field.components() == 6 { 2 } else { 1 };
        let mut maps: Vec<String> = strongest(wave).into_iter().take(count).map(component).collect();
        if self.is_horizontal && (field.components() == 3 || field.components() == 1 && is_alone) {
            let lengths = length(wave);
            let symbol = format!("|{}|", names(field).1);
            maps.extend((field.components() == 3).then(|| moving(&symbol, &lengths.slice(s![0, .., ..]))));
            let largest = envelope(&lengths);
            maps.push(map(&format!("Largest {symbol} of all frames"), &symbol, &largest.slice(s![0, .., ..]), 0));
        }
        maps
    }

    /// The map of one `frame`. There is none for a field that is zero.
    pub fn still(&self, field: Field, frame: &ArrayRef3<f64>) -> Option<String> {
        let at = *strongest(frame).first()?;
        let (symbol, values) = match field.components() {
            3 => (format!("|{}|", names(field).1), length(frame).slice_move(s![0, .., ..])),
            _ => (symbol(field, at), frame.slice(s![at, .., ..]).to_owned()),
        };
        // A gradient is singular at an electrode's edge.
        let limit = if field.is_continuous() { peak(&values) } else { quantile(&values.row(0), 0.99) };
        Some(self.grid.svg(&title(field, &symbol), Axis::linear(symbol, field.unit()), &values, 0, limit))
    }

    /// The modulus and the real part of the complex amplitude of the strongest component.
    pub fn amplitude(&self, field: Field, modulus: &ArrayRef3<f64>, real: &ArrayRef3<f64>) -> Vec<String> {
        let Some(&at) = strongest(modulus).first() else { return Vec::new() };
        let limit = self.limit(&modulus.slice(s![at, .., ..]), 0);
        let symbol = symbol(field, at);
        let map = |part: &str, label: String, values: &ArrayRef3<f64>| {
            let title = format!("{}: {part}", title(field, &symbol));
            self.grid.svg(&title, Axis::linear(label, field.unit()), &values.slice(s![at, .., ..]), 0, limit)
        };
        vec![map("amplitude", format!("|{symbol}|"), modulus), map("real part", format!("Re {symbol}"), real)]
    }

    /// The end of the colour scale that suits the wave in the frame `shown`. A surface wave fills a horizontal plane,
    /// but only a sliver of a vertical one.
    fn limit(&self, frames: &ArrayRef2<f64>, shown: usize) -> f64 {
        let highest = peak(frames);
        let typical = 1.15 * quantile(&frames.row(shown), if self.is_horizontal { 0.95 } else { 0.99 });
        if typical > 1e-3 * highest { typical.min(highest) } else { highest }
    }
}
