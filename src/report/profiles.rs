//! Curves of a field in space: along a line, along the surface, and down into the solid.

use super::film::{Film, envelope, magnitude, strongest};
use super::maps::{names, symbol};
use super::page::quantity;
use super::peak;
use crate::case::Field;
use crate::io::device::{AXIS_NAMES, Device, Outline, Role, axes_across};
use crate::plot::{Axis, Lines, Series};

/// Some points of a frame, each with its coordinate.
pub(super) struct Path {
    axis: &'static str,
    points: Vec<(usize, f64)>,
}

impl Path {
    pub fn whole(axis: &'static str, coordinates: impl IntoIterator<Item = f64>) -> Self {
        Self { axis, points: coordinates.into_iter().enumerate().collect() }
    }

    fn chart(&self, title: String, field: Field, limit: Option<f64>) -> Lines {
        let values = Axis::linear(names(field).1, field.unit());
        let values = limit.map_or(values.clone(), |limit| values.range([-limit, limit]));
        Lines::new(title, Axis::linear(self.axis, "m"), values)
    }

    fn curve(&self, field: Field, component: usize, values: &[f64]) -> Series {
        let name = if field.components() == 1 { String::new() } else { symbol(field, component) };
        Series::new(name, self.points.iter().map(|&(point, at)| [at, values[point]])).colour(component)
    }

    /// A chart with a frame for each time. Its title is the field's name and then `place`.
    pub fn moving(&self, place: &str, film: &Film, shown: usize) -> String {
        let components = in_order(film.strongest());
        let curves =
            |frame: usize| components.iter().map(|&at| self.curve(film.field, at, &film.waves[at][frame])).collect();
        // A drive that is far stronger than the wave that it leaves behind goes off the scale.
        let now = peak(film.waves.iter().flat_map(|frames| &frames[shown]));
        let ever =
            peak(film.waves.iter().flatten().flat_map(|values| self.points.iter().map(|point| &values[point.0])));
        let limit = (now > 0.0 && ever > 2.5 * now).then_some(1.3 * now);
        let chart = self.chart(format!("{}{place}", names(film.field).0), film.field, limit);
        chart.frames((0..film.waves[0].len()).map(curves).collect(), shown).svg()
    }

    /// There is none for a field that is zero.
    pub fn still(&self, title: String, field: Field, components: &[Vec<f64>]) -> Option<String> {
        let shown = in_order(strongest(components.iter()));
        let curves = shown.iter().map(|&at| self.curve(field, at, &components[at]));
        (!shown.is_empty()).then(|| self.chart(title, field, None).with(curves).svg())
    }

    pub fn amplitude(&self, field: Field, [real, imaginary]: &[Vec<Vec<f64>>; 2]) -> Vec<String> {
        let sizes: Vec<Vec<f64>> = real.iter().zip(imaginary).map(|(re, im)| magnitude([re, im])).collect();
        let chart = |(part, values)| self.still(format!("{}: {part}", names(field).0), field, values);
        [("amplitude", &sizes[..]), ("real part", &real[..])].into_iter().filter_map(chart).collect()
    }
}

/// The three strongest components, in their own order.
fn in_order(mut strongest: Vec<usize>) -> Vec<usize> {
    strongest.truncate(3);
    strongest.sort_unstable();
    strongest
}

/// Curves from an upright plane, whose points lie at these coordinates along it and in z.
pub(super) fn of_section(
    device: &Device,
    normal: usize,
    [along, up]: &[Vec<f64>; 2],
    films: &[Film],
    shown: usize,
) -> Vec<String> {
    let axis = axes_across(normal)[0];
    let slack = 1e-3 * (up[1] - up[0]);
    let Some(top) = up.iter().rposition(|&z| z <= device.surface + slack) else { return Vec::new() };
    let Some(first) = films.first() else { return Vec::new() };
    let row = top * along.len();
    let level = Path { axis: AXIS_NAMES[axis], points: (row..).zip(along.iter().copied()).collect() };
    let place = if device.surface - up[top] < slack {
        " along the surface".into()
    } else {
        format!(" at z = {}", quantity(up[top], "m"))
    };
    let mut charts: Vec<String> = films.iter().map(|film| level.moving(&place, film, shown)).collect();

    let wave = &first.waves[first.strongest().first().copied().unwrap_or(0)][shown];
    let column = free_crest(device, axis, along, &wave[row..][..along.len()]);
    let depths = (0..=top).rev().map(|row| (row * along.len() + column, (device.surface - up[row]).max(0.0)));
    let down = Path { axis: "depth", points: depths.collect() };
    let place = format!(" under {} = {}", AXIS_NAMES[axis], quantity(along[column], "m"));
    for film in films.iter().filter(|_| top > 0) {
        if film.field == Field::Potential {
            charts.push(down.moving(&place, film, shown));
        } else {
            // The components are a quarter period apart, so no one frame shows them all.
            let title = format!("{}{place}: largest of all frames", names(film.field).0);
            charts.extend(down.still(title, film.field, &film.waves.iter().map(envelope).collect::<Vec<_>>()));
        }
    }
    charts
}

/// The column with a high crest of the `wave`, if possible away from the metal, the loads and the ends. Among those,
/// it is the nearest to the first probe, which stands where the case's author wants to look.
fn free_crest(device: &Device, axis: usize, along: &[f64], wave: &[f64]) -> usize {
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
