//! The planes and lines of one run: their waves under a time slider, their amplitudes, and the static state.

use std::path::Path;

use itertools::Itertools;
use maud::{Markup, html};

use super::frames::{Bias, FieldFrames, Subsample};
use super::maps::PlaneMaps;
use super::page::{headed_charts, player, position, quantity};
use super::profiles::{self, Profile};
use crate::case::Field;
use crate::error::Result;
use crate::io::device::Device;
use crate::io::samples::{Coordinates, Samples};
use crate::spatial::AXIS_NAMES;

const MOST_FRAMES: usize = 41;
/// The points in all frames of all maps. Each takes about a byte of the page.
const MOST_PIXELS: f64 = 5e6;
/// A point of a curve takes as much of the page as so many pixels.
const CURVE_COST: f64 = 12.0;

/// The waves and the static state. They may take this `share` of the page.
pub(super) fn sections(folder: &Path, device: &Device, share: f64) -> Result<[Markup; 2]> {
    let all: Vec<Samples> = Samples::all_in(folder)?.into_iter().filter(|samples| !samples.times.is_empty()).collect();
    let cost = |samples: &Samples| {
        let per_field = if matches!(samples.geometry, Coordinates::Line { .. }) { 3.0 * CURVE_COST } else { 1.5 };
        per_field * (samples.fields.len() * samples.times.len().min(MOST_FRAMES)) as f64
    };
    let most_points = share * MOST_PIXELS / all.iter().map(cost).sum::<f64>();
    let mut waves = Vec::new();
    let mut static_state = Vec::new();
    for group in all.chunk_by(|a, b| a.times == b.times) {
        let group: Vec<_> =
            group.iter().map(|samples| PlaneOrLine::read(samples, device, most_points)).try_collect()?;
        waves.extend(under_one_slider(&group));
        for member in &group {
            waves.extend(member.amplitudes()?);
            static_state.push(member.static_state());
        }
    }
    Ok([waves, static_state].map(|pieces| html! { @for piece in pieces { (piece) } }))
}

/// The waves of planes and lines with the same times, if any field moves.
fn under_one_slider(group: &[PlaneOrLine]) -> Option<Markup> {
    let moving = || group.iter().flat_map(PlaneOrLine::moving);
    let lead = moving().find_or_first(|frames| frames.field == Field::Displacement)?;
    let shown = lead.best_frame();
    let times = group[0].subsample.frames.iter().map(|&frame| group[0].samples.times[frame]).collect_vec();
    let note = |bias: Bias, what: &str| {
        let names = moving().filter(|frames| frames.bias == Some(bias)).map(|frames| frames.field.name());
        let names = names.sorted().dedup().join(" and the ").replace('_', " ");
        let note = format!("So that the bias does not hide the wave, {what} is subtracted from the {names}.");
        html! { @if !names.is_empty() { p { (note) } } }
    };
    Some(html! {
        (note(Bias::StaticState, "the static state at t = 0"))
        (note(Bias::Mean, "the mean over time"))
        (player(&times, shown, html! { @for member in group { (member.waves(shown)) } }))
    })
}

struct PlaneOrLine<'a> {
    samples: &'a Samples,
    device: &'a Device,
    subsample: Subsample,
    charts: ChartKind<'a>,
    fields: Vec<FieldFrames>,
}

enum ChartKind<'a> {
    Maps(PlaneMaps<'a>),
    Curves(Profile),
}

impl<'a> PlaneOrLine<'a> {
    fn read(samples: &'a Samples, device: &'a Device, most_points: f64) -> Result<Self> {
        let subsample = Subsample::new(samples, MOST_FRAMES, most_points);
        let charts = match samples.geometry {
            Coordinates::Plane { normal, position, .. } => {
                ChartKind::Maps(PlaneMaps::new(device, normal, position, &subsample.coordinates))
            }
            Coordinates::Line { ends, .. } => ChartKind::Curves(Profile::of_line(ends, &subsample.coordinates[0])),
        };
        let read = |&field: &Field| FieldFrames::read(samples, field, &subsample, device.starts_in_equilibrium);
        let fields = samples.fields.iter().map(read).try_collect()?;
        Ok(Self { samples, device, subsample, charts, fields })
    }

    fn moving(&self) -> Vec<&FieldFrames> {
        self.fields.iter().filter(|frames| frames.moves).collect()
    }

    fn heading(&self) -> String {
        let place = match self.samples.geometry {
            Coordinates::Plane { normal, position, .. } => {
                let depth = self.device.surface - position;
                let height = self.device.bounds[2][1] - self.device.bounds[2][0];
                let below = (normal == 2 && depth > 1e-6 * height)
                    .then(|| format!(", {} under the surface", quantity(depth, "m")));
                format!("{} = {}{}", AXIS_NAMES[normal], quantity(position, "m"), below.unwrap_or_default())
            }
            Coordinates::Line { ends, .. } => ends.map(position).join(" to "),
        };
        format!("{}: {place}", self.samples.name)
    }

    fn waves(&self, shown: usize) -> Markup {
        let moving = self.moving();
        let mut charts = Vec::new();
        for FieldFrames { field, wave, .. } in &moving {
            match &self.charts {
                ChartKind::Maps(maps) => charts.extend(maps.waves(*field, wave, shown, moving.len() == 1)),
                ChartKind::Curves(line) => charts.extend(line.chart("", *field, wave, shown)),
            }
        }
        if let Coordinates::Plane { normal: normal @ (0 | 1), .. } = self.samples.geometry {
            charts.extend(profiles::of_section(self.device, normal, &self.subsample.coordinates, &moving, shown));
        }
        headed_charts(&self.heading(), charts)
    }

    fn amplitudes(&self) -> Result<Option<Markup>> {
        let Some(frequency) = self.samples.frequency else { return Ok(None) };
        let mut charts = Vec::new();
        for &field in &self.samples.fields {
            let [real, imaginary] = self.samples.amplitude(field)?.map(|values| self.subsample.pick(&values, field));
            let modulus = (real.pow2() + imaginary.pow2()).sqrt();
            match &self.charts {
                ChartKind::Maps(maps) => charts.extend(maps.amplitude(field, &modulus, &real)),
                ChartKind::Curves(line) => {
                    charts.extend(line.chart(": amplitude", field, &modulus, 0));
                    charts.extend(line.chart(": real part", field, &real, 0));
                }
            }
        }
        Ok(Some(headed_charts(&format!("{}, at {}", self.heading(), quantity(frequency, "Hz")), charts)))
    }

    fn static_state(&self) -> Markup {
        let chart = |frames: &FieldFrames| match &self.charts {
            ChartKind::Maps(maps) => maps.still(frames.field, &frames.start),
            ChartKind::Curves(line) => line.chart("", frames.field, &frames.start, 0),
        };
        let is_static = self.device.starts_in_equilibrium || self.samples.times.len() == 1;
        headed_charts(&self.heading(), self.fields.iter().filter(|_| is_static).filter_map(chart).collect())
    }
}
