//! Which waves a case can launch: along which axes, with which motion, and up to what frequency.

use num_complex::Complex64;
use rustfft::FftPlanner;

use crate::case::{Case, Extent, MeshSource, OuterFace, Selector, SelectorPart, Signal};
use crate::material::{Material, VOIGT_INDEX};

/// The start of a signal, up to this many steps, stands for the whole.
const MOST_SAMPLES: usize = 1 << 16;

/// The highest frequency at which the spectrum of a signal is half its peak. That of a step or a ramp peaks at zero.
pub(super) fn highest_frequency(signal: &Signal, bounds: &Extent, step: f64, end: f64) -> Option<f64> {
    signal.highest_frequency().or_else(|| {
        // No simple fraction, so that it is at no node of a standing wave.
        let point = bounds.map(|[low, high]| low + 0.414_213 * (high - low));
        let count = ((end / step) as usize).clamp(2, MOST_SAMPLES);
        let change = |level: usize| signal.value(level as f64 * step, point) - signal.value(0.0, point);
        let mut spectrum: Vec<Complex64> = (0..count).map(|level| change(level).into()).collect();
        FftPlanner::new().plan_fft_forward(count).process(&mut spectrum);
        let sizes: Vec<f64> = spectrum[..=count / 2].iter().map(|value| value.norm()).collect();
        let peak = sizes.iter().copied().fold(0.0, f64::max);
        let highest = sizes.iter().rposition(|&size| size > peak / 2.0).filter(|&index| index > 0)?;
        Some(highest as f64 / (count as f64 * step))
    })
}

/// Whether the fields can vary along an axis. They cannot if it is periodic or lies between rollers, and everything
/// in the case spans it. `regions` holds the bounding box of each region, and `groups` that of each group in use.
pub(super) fn varies_along(case: &Case, axis: usize, bounds: &Extent, regions: &[Extent], groups: &[Extent]) -> bool {
    let [low, high] = bounds[axis];
    let spans =
        |extent: &Extent| extent[axis][0].max(low) + (high - extent[axis][1]).max(0.0) - low < 1e-9 * (high - low);
    let part_spans = |part: &SelectorPart| match part {
        SelectorPart::Box(extent) => spans(extent),
        SelectorPart::Face(face) => face.axis != axis,
        SelectorPart::Group(_) => true,
    };
    let rollers = || {
        let holds = |signal: &Option<Signal>| signal.as_ref().is_some_and(|signal| !signal.varies_in_time());
        let is_normal = move |components: &[Option<Signal>; 3]| {
            holds(&components[axis]) && components.iter().flatten().count() == 1
        };
        case.displacements.iter().filter(move |load| is_normal(&load.components))
    };
    let has_roller = |end| rollers().any(|load| load.on.parts.contains(&SelectorPart::Face(OuterFace { axis, end })));
    let is_roller = |on: &Selector| rollers().any(|load| std::ptr::eq(&load.on, on));
    let mut selectors = case.signals().map(|(on, _)| on).chain(case.electrodes.iter().map(|electrode| &electrode.on));
    let initial = case.initial.iter().flat_map(|initial| initial.displacement.iter().chain(&initial.velocity));
    let regions_span = match &case.mesh.source {
        MeshSource::Blocks { blocks, .. } => blocks.iter().all(|block| spans(&block.extent)),
        MeshSource::File { .. } => regions.iter().chain(groups).all(spans),
    };
    !(case.mesh.periodic[axis] || (has_roller(0) && has_roller(1)))
        || !regions_span
        || selectors.any(|on| !is_roller(on) && !on.parts.iter().all(part_spans))
        || case.signals().any(|(_, signal)| signal.varies_along(axis))
        || initial.flatten().any(|formula| formula.varies_along(axis))
        || case.absorbers.iter().flat_map(|absorber| &absorber.faces).any(|face| face.axis == axis)
}

/// The components of the displacement that can move, when the fields vary only along the `axes`. A plate that is
/// driven through its thickness never shears, and needs no nodes for the shorter shear wave.
pub(super) fn moving_components(case: &Case, axes: &[usize]) -> [bool; 3] {
    let materials = || case.regions.iter().map(|region| &region.material);
    let pairs = || axes.iter().flat_map(|&a| axes.iter().map(move |&b| (a, b)));
    let feels_field = |material: &Material, i: usize| pairs().any(|(a, b)| material.e[a][VOIGT_INDEX[b][i]] != 0.0);
    let joins = |material: &Material, i: usize, k: usize| {
        pairs().any(|(a, b)| material.c[VOIGT_INDEX[a][i]][VOIGT_INDEX[b][k]] != 0.0)
    };
    let mut moving: [bool; 3] = std::array::from_fn(|i| {
        let mut loads = case.displacements.iter().chain(&case.tractions).chain(&case.body_forces);
        loads.any(|load| load.components[i].as_ref().is_some_and(Signal::varies_in_time))
            || materials().any(|material| feels_field(material, i))
    });
    for _ in 0..2 {
        let is_joined = |i, k| moving[k] && materials().any(|material| joins(material, i, k));
        moving = std::array::from_fn(|i| moving[i] || (0..3).any(|k| is_joined(i, k)));
    }
    moving
}

/// The speed of the slowest bulk wave along an axis that has any motion in the `moving` components.
pub(super) fn slowest_speed(material: &Material, axis: usize, moving: [bool; 3]) -> f64 {
    if !material.is_solid() {
        return f64::INFINITY;
    }
    let waves = material.bulk_waves(std::array::from_fn(|other| f64::from(other == axis)));
    let launched = waves.iter().find(|wave| (0..3).any(|i| moving[i] && wave.polarisation[i].abs() > 1e-6));
    launched.map_or(f64::INFINITY, |wave| wave.speed)
}
