//! Curves of a field in space: along a line, along the surface, and down into the solid.

use itertools::Itertools;
use ndarray::{ArrayRef1, ArrayRef3, s};

use super::frames::FieldFrames;
use super::magnitudes::{envelope, peak, strongest};
use super::maps::{names, symbol};
use super::page::quantity;
use crate::case::Field;
use crate::io::device::{Device, Outline, Role};
use crate::plot::{Axis, Lines, Series};
use crate::spatial::{AXIS_NAMES, axes_across};

/// Some points of a frame, each with its coordinate.
pub(super) struct Profile {
    axis: &'static str,
    points: Vec<(usize, f64)>,
}

impl Profile {
    /// The points at these `distances` from the start of a line. A line along an axis shows that coordinate.
    pub fn of_line([from, to]: [[f64; 3]; 2], distances: &[f64]) -> Self {
        let (axis, origin, sign) = match (0..3).filter(|&axis| from[axis] != to[axis]).exactly_one() {
            Ok(axis) => (AXIS_NAMES[axis], from[axis], (to[axis] - from[axis]).signum()),
            Err(_) => ("distance", 0.0, 1.0),
        };
        Self { axis, points: distances.iter().map(|distance| origin + sign * distance).enumerate().collect() }
    }

    /// The three strongest components in each frame. The title is the field's name and then `place`.
    /// There is no chart for a field that is zero.
    pub fn chart(&self, place: &str, field: Field, values: &ArrayRef3<f64>, shown: usize) -> Option<String> {
        let components = strongest(values).into_iter().take(3).sorted().collect_vec();
        let curve = |component: usize, frame: usize| {
            let name = if field.components() == 1 { String::new() } else { symbol(field, component) };
            let points = self.points.iter().map(|&(point, at)| [at, values[[component, frame, point]]]);
            Series::new(name, points).colour(component)
        };
        let frames = (0..values.dim().1).map(|frame| components.iter().map(|&at| curve(at, frame)).collect());
        let (name, letter) = names(field);
        let axis = Axis::linear(letter, field.unit());
        // A drive that is far stronger than the wave that it leaves behind goes off the scale.
        let now = peak(values.slice(s![.., shown, ..]));
        let ever = peak(self.points.iter().flat_map(|&(point, _)| values.slice(s![.., .., point])));
        let axis = if now > 0.0 && ever > 2.5 * now { axis.range([-1.3 * now, 1.3 * now]) } else { axis };
        let chart = Lines::new(format!("{name}{place}"), Axis::linear(self.axis, "m"), axis);
        (!components.is_empty()).then(|| chart.frames(frames.collect(), shown).svg())
    }
}

/// Curves from a vertical plane, whose points lie at these coordinates along it and in z.
pub(super) fn of_section(
    device: &Device,
    normal: usize,
    [along, up]: &[Vec<f64>; 2],
    fields: &[&FieldFrames],
    shown: usize,
) -> Vec<String> {
    let axis = axes_across(normal)[0];
    let tolerance = 1e-3 * (up[1] - up[0]);
    let Some(top) = up.iter().rposition(|&z| z <= device.surface + tolerance) else { return Vec::new() };
    let Some(first) = fields.first() else { return Vec::new() };
    let row = top * along.len();
    let surface = Profile { axis: AXIS_NAMES[axis], points: (row..).zip(along.iter().copied()).collect() };
    let place = if device.surface - up[top] < tolerance {
        " along the surface".into()
    } else {
        format!(" at z = {}", quantity(up[top], "m"))
    };
    let mut charts: Vec<String> =
        fields.iter().filter_map(|frames| surface.chart(&place, frames.field, &frames.wave, shown)).collect();

    let component = strongest(&first.wave).first().copied().unwrap_or(0);
    let column = free_crest(device, axis, along, &first.wave.slice(s![component, shown, row..row + along.len()]));
    let depths = (0..=top).rev().map(|row| (row * along.len() + column, (device.surface - up[row]).max(0.0)));
    let down = Profile { axis: "depth", points: depths.collect() };
    let place = format!(" under {} = {}", AXIS_NAMES[axis], quantity(along[column], "m"));
    charts.extend(fields.iter().filter(|_| top > 0).filter_map(|frames| match frames.field {
        Field::Potential => down.chart(&place, frames.field, &frames.wave, shown),
        // The components are a quarter period apart, so no one frame shows them all.
        field => down.chart(&format!("{place}: largest of all frames"), field, &envelope(&frames.wave), 0),
    }));
    charts
}

/// The column with a high crest of the `wave`, if possible away from the metal, the loads and the ends. Among those,
/// it is the nearest to the first probe, which stands where the case's author wants to look.
fn free_crest(device: &Device, axis: usize, along: &[f64], wave: &ArrayRef1<f64>) -> usize {
    let [low, high] = device.bounds[axis];
    let obstacles = device.parts.iter().filter(|part| !matches!(part.role, Role::Solid | Role::Vacuum));
    let span =
        |outline: &Outline| outline.iter().fold([high, low], |[from, to], at| [from.min(at[axis]), to.max(at[axis])]);
    let spans =
        obstacles.flat_map(|part| &part.outlines[2]).map(span).filter(|span| span[1] - span[0] < 0.9 * (high - low));
    let spans: Vec<[f64; 2]> = spans.chain([[low; 2], [high; 2]]).collect();
    let clearance = |&x: &f64| spans.iter().map(|span| (span[0] - x).max(x - span[1])).fold(f64::INFINITY, f64::min);
    let clearances: Vec<f64> = along.iter().map(clearance).collect();
    let widest = clearances.iter().copied().fold(f64::NEG_INFINITY, f64::max);

    let height = |column: usize| wave.get(column).map_or(0.0, |value| value.abs().max(0.0));
    let is_crest = |&column: &usize| height(column) >= height(column.saturating_sub(1)).max(height(column + 1));
    let free = || (0..along.len()).filter(|&column| clearances[column] >= 0.3 * widest);
    let highest = free().map(height).fold(0.0, f64::max);
    let wanted = device.probes.first().map_or((low + high) / 2.0, |probe| probe.1[axis]);
    let by_distance = |a: &usize, b: &usize| (along[*a] - wanted).abs().total_cmp(&(along[*b] - wanted).abs());
    let crest = free().filter(is_crest).filter(|&column| height(column) > 0.5 * highest).min_by(by_distance);
    crest.or((0..along.len()).max_by(|&a, &b| height(a).total_cmp(&height(b)))).unwrap_or(0)
}
