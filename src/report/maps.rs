//! The colour maps of one plane.

use super::device::outlines;
use super::film::{Film, Selection, envelope, level, magnitude, strongest};
use super::peak;
use crate::case::Field;
use crate::io::device::{AXIS_NAMES, Device, Outline, axes_across};
use crate::plot::{Axis, ColourMap, HeatMap, View};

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

fn title(field: Field, component: usize) -> String {
    let name = names(field).0;
    if field.components() == 1 { name.into() } else { format!("{name} {}", symbol(field, component)) }
}

pub(super) struct Maps<'a> {
    view: View<'static>,
    points: [usize; 2],
    outlines: Vec<&'a Outline>,
    is_level: bool,
}

impl<'a> Maps<'a> {
    pub fn new(device: &'a Device, normal: usize, position: f64, axes: &[Vec<f64>; 2], selection: &Selection) -> Self {
        let extent = axes.each_ref().map(|axis| [axis[0], axis[axis.len() - 1]]);
        Self {
            view: View { axes: axes_across(normal).map(|axis| AXIS_NAMES[axis]), extent },
            points: selection.points.each_ref().map(Vec::len),
            outlines: outlines(device, normal, position),
            is_level: normal == 2,
        }
    }

    /// The strongest components. A level plane also shows a vector's length, and the most that the wave reaches.
    pub fn waves(&self, film: &Film, shown: usize, is_only_field: bool) -> Vec<String> {
        let field = film.field;
        let (name, letter) = names(film.field);
        let map = |title: &str, symbol: &str, frames: &[Vec<f64>], shown: usize| {
            self.map((title, symbol), field, frames, shown, self.scale(frames, shown))
        };
        let component = |at: usize| map(&title(field, at), &symbol(field, at), &film.waves[at], shown);
        let count = if field.components() == 6 { 2 } else { 1 };
        let mut maps: Vec<String> = film.strongest().into_iter().take(count).map(component).collect();
        if self.is_level && (field.components() == 3 || field.components() == 1 && is_only_field) {
            let lengths = film.magnitudes();
            let symbol = format!("|{letter}|");
            maps.extend((field.components() == 3).then(|| map(&format!("{name} {symbol}"), &symbol, &lengths, shown)));
            maps.push(map(&format!("Largest {symbol} of all frames"), &symbol, &[envelope(&lengths)], 0));
        }
        maps
    }

    /// One map of a field that stands still, given each of its components. There is none for a field that is zero.
    pub fn still(&self, field: Field, components: &[Vec<f64>]) -> Option<String> {
        let (name, letter) = names(field);
        let at = *strongest(components.iter()).first()?;
        let (title, symbol, values) = match field.components() {
            3 => (format!("{name} |{letter}|"), format!("|{letter}|"), magnitude(components)),
            _ => (title(field, at), symbol(field, at), components[at].clone()),
        };
        // A gradient is singular at an electrode's edge.
        let top = if field.is_continuous() { peak(&values) } else { level(&values, 0.99) };
        Some(self.map((&title, &symbol), field, &[values], 0, top))
    }

    /// The size and the real part of the complex amplitude of the strongest component.
    pub fn amplitude(&self, field: Field, [real, imaginary]: &[Vec<Vec<f64>>; 2]) -> Vec<String> {
        let sizes: Vec<Vec<f64>> = real.iter().zip(imaginary).map(|(re, im)| magnitude([re, im])).collect();
        let Some(&at) = strongest(sizes.iter()).first() else { return Vec::new() };
        let title = title(field, at);
        let symbol = symbol(field, at);
        let top = self.scale(&sizes[at..=at], 0);
        vec![
            self.map((&format!("{title}: amplitude"), &format!("|{symbol}|")), field, &sizes[at..=at], 0, top),
            self.map((&format!("{title}: real part"), &format!("Re {symbol}")), field, &real[at..=at], 0, top),
        ]
    }

    /// The top of the scale that suits the wave in the frame `shown`. A surface wave fills a level plane, but only a
    /// sliver of an upright one.
    fn scale(&self, frames: &[Vec<f64>], shown: usize) -> f64 {
        let highest = peak(frames.iter().flatten());
        let typical = 1.15 * level(&frames[shown], if self.is_level { 0.95 } else { 0.99 });
        if typical > 1e-3 * highest { typical.min(highest) } else { highest }
    }

    /// The scale is symmetric about zero, unless no value is negative.
    fn map(&self, (title, symbol): (&str, &str), field: Field, frames: &[Vec<f64>], shown: usize, top: f64) -> String {
        let is_signed = frames.iter().flatten().any(|&value| value < -1e-3 * top);
        let map = HeatMap {
            title,
            view: self.view,
            points: self.points,
            frames,
            shown,
            value_axis: Axis::linear(symbol, field.unit()),
            range: [if is_signed { -top } else { 0.0 }, top],
            colours: if is_signed { ColourMap::Diverging } else { ColourMap::Sequential },
            outlines: &self.outlines,
        };
        map.svg()
    }
}
