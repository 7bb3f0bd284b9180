//! The planes and lines of one run: their waves under a time slider, their amplitudes, and the static state.

use std::path::Path;

use super::film::{Bias, Film, Selection, best_frame};
use super::maps::Maps;
use super::page::{Html, quantity};
use super::profiles;
use crate::case::Field;
use crate::error::Result;
use crate::io::device::{AXIS_NAMES, Device};
use crate::io::samples::{Geometry, Samples};

const MOST_FRAMES: usize = 41;
/// The points in all frames of all maps. Each takes about a byte of the page.
const MOST_PIXELS: f64 = 5e6;
/// A point of a curve takes as much of the page as so many pixels.
const CURVE_COST: f64 = 12.0;

/// The waves and the static state. They may take this `share` of the page.
pub(super) fn sections(folder: &Path, device: &Device, share: f64) -> Result<[Html; 2]> {
    let all: Vec<Samples> = Samples::all_in(folder)?.into_iter().filter(|samples| !samples.times.is_empty()).collect();
    let cost = |samples: &Samples| {
        let per_field = if matches!(samples.geometry, Geometry::Line { .. }) { 3.0 * CURVE_COST } else { 1.5 };
        per_field * (samples.fields.len() * samples.times.len().min(MOST_FRAMES)) as f64
    };
    let most_points = share * MOST_PIXELS / all.iter().map(cost).sum::<f64>();
    let [mut waves, mut start] = [Html::default(), Html::default()];
    for group in all.chunk_by(|a, b| a.times == b.times) {
        let scenes =
            group.iter().map(|samples| Scene::read(samples, device, most_points)).collect::<Result<Vec<_>>>()?;
        play(&scenes, &mut waves);
        for scene in &scenes {
            scene.amplitudes(&mut waves)?;
            scene.static_state(&mut start);
        }
    }
    Ok([waves, start])
}

/// Scenes with the same times share one slider.
fn play(scenes: &[Scene], html: &mut Html) {
    let films = || scenes.iter().flat_map(|scene| &scene.moving);
    let Some(lead) = films().find(|film| film.field == Field::Displacement).or(films().next()) else { return };
    let shown = best_frame(&lead.magnitudes());
    let mut charts = Html::default();
    for scene in scenes.iter().filter(|scene| !scene.moving.is_empty()) {
        charts.heading(&scene.heading());
        charts.charts(scene.waves(shown));
    }
    for (bias, what) in [(Bias::StaticState, "the static state at t = 0"), (Bias::Mean, "the mean over time")] {
        let mut names: Vec<&str> = films().filter(|film| film.bias == bias).map(|film| film.field.name()).collect();
        names.sort_unstable();
        names.dedup();
        if !names.is_empty() {
            let names = names.join(" and the ").replace('_', " ");
            html.note(&format!("So that the bias does not hide the wave, {what} is subtracted from the {names}."));
        }
    }
    let times: Vec<f64> = scenes[0].selection.frames.iter().map(|&frame| scenes[0].samples.times[frame]).collect();
    html.player(&times, shown, charts);
}

/// One plane or line.
struct Scene<'a> {
    samples: &'a Samples,
    device: &'a Device,
    selection: Selection,
    canvas: Canvas<'a>,
    moving: Vec<Film>,
    /// Each field's components in the first frame.
    start: Vec<(Field, Vec<Vec<f64>>)>,
}

enum Canvas<'a> {
    Plane(Maps<'a>),
    Line(profiles::Path),
}

impl<'a> Scene<'a> {
    fn read(samples: &'a Samples, device: &'a Device, most_points: f64) -> Result<Self> {
        let selection = Selection::new(samples, MOST_FRAMES, most_points);
        let canvas = match &samples.geometry {
            Geometry::Plane { normal, position, axes } => {
                Canvas::Plane(Maps::new(device, *normal, *position, axes, &selection))
            }
            Geometry::Line { ends: [from, to], distances } => {
                // A line along an axis shows that coordinate.
                let (name, origin, sign) = match (0..3).filter(|&axis| from[axis] != to[axis]).collect::<Vec<_>>()[..] {
                    [axis] => (AXIS_NAMES[axis], from[axis], (to[axis] - from[axis]).signum()),
                    _ => ("distance", 0.0, 1.0),
                };
                Canvas::Line(profiles::Path::whole(
                    name,
                    selection.points[0].iter().map(|&at| origin + sign * distances[at]),
                ))
            }
        };
        let read = |&field: &Field| Film::read(samples, field, &selection, device.starts_in_equilibrium);
        let mut moving = samples.fields.iter().map(read).collect::<Result<Vec<_>>>()?;
        let start = moving.iter().map(|film| (film.field, film.start.clone())).collect();
        moving.retain(|film| selection.frames.len() > 1 && film.moves());
        Ok(Self { samples, device, selection, canvas, moving, start })
    }

    fn heading(&self) -> String {
        let place = match self.samples.geometry {
            Geometry::Plane { normal, position, .. } => {
                let depth = self.device.surface - position;
                let height = self.device.bounds[2][1] - self.device.bounds[2][0];
                let below = (normal == 2 && depth > 1e-6 * height)
                    .then(|| format!(", {} under the surface", quantity(depth, "m")));
                format!("{} = {}{}", AXIS_NAMES[normal], quantity(position, "m"), below.unwrap_or_default())
            }
            Geometry::Line { ends, .. } => {
                ends.map(|end| format!("({})", end.map(|coordinate| quantity(coordinate, "m")).join(", "))).join(" to ")
            }
        };
        format!("{}: {place}", self.samples.name)
    }

    fn waves(&self, shown: usize) -> Vec<String> {
        let mut charts: Vec<String> = match &self.canvas {
            Canvas::Plane(maps) => {
                self.moving.iter().flat_map(|film| maps.waves(film, shown, self.moving.len() == 1)).collect()
            }
            Canvas::Line(path) => self.moving.iter().map(|film| path.moving("", film, shown)).collect(),
        };
        if let Geometry::Plane { normal: normal @ (0 | 1), axes, .. } = &self.samples.geometry {
            let drawn = [0, 1].map(|axis| self.selection.points[axis].iter().map(|&at| axes[axis][at]).collect());
            charts.extend(profiles::of_section(self.device, *normal, &drawn, &self.moving, shown));
        }
        charts
    }

    fn amplitudes(&self, html: &mut Html) -> Result<()> {
        let Some(frequency) = self.samples.frequency else { return Ok(()) };
        let mut charts = Vec::new();
        for &field in &self.samples.fields {
            let parts = self.samples.amplitude(field)?.map(|values| self.selection.pick(&values, field));
            charts.extend(match &self.canvas {
                Canvas::Plane(maps) => maps.amplitude(field, &parts),
                Canvas::Line(path) => path.amplitude(field, &parts),
            });
        }
        if !charts.is_empty() {
            html.heading(&format!("{}, at {}", self.heading(), quantity(frequency, "Hz")));
            html.charts(charts);
        }
        Ok(())
    }

    fn static_state(&self, html: &mut Html) {
        let chart = |(field, components): &(Field, Vec<Vec<f64>>)| match &self.canvas {
            Canvas::Plane(maps) => maps.still(*field, components),
            Canvas::Line(path) => path.still(super::maps::names(*field).0.into(), *field, components),
        };
        let is_static = self.device.starts_in_equilibrium || self.samples.times.len() == 1;
        let charts: Vec<String> = self.start.iter().filter(|_| is_static).filter_map(chart).collect();
        if !charts.is_empty() {
            html.heading(&self.heading());
            html.charts(charts);
        }
    }
}
