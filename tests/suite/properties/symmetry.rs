//! Where a device lies, which way it faces, and how it is cut into parts must not change what it does.

use nalgebra::Matrix3;

use super::device::{Block, Brick, Components, Device, LoadKind, Shape};
use super::random::Random;
use super::record::{Outcome, Record, time_step, with_variant};
use super::{any_device, holds_for_seeds};

/// The row and the column of each of the six components of a stress.
const VOIGT: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [1, 2], [0, 2], [0, 1]];

/// The `variant` does what the `device` does, once that is `transformed`.
fn require_equivalent(device: &Device, variant: &Device, transformed: impl Fn(Record) -> Record) -> Outcome {
    let step = time_step(device)?;
    let expected = transformed(Record::of(device, step)?);
    Record::of_variant(variant, step)?.require_equal(expected).map_err(|failure| with_variant(variant, failure))
}

#[test]
fn a_shift_changes_nothing() {
    holds_for_seeds(30, any_device, |device, random| {
        let mut moved = device.clone();
        for axis in 0..3 {
            translate(&mut moved, axis, random.real(-50.0, 50.0));
            let shifts: Vec<Device> =
                (1..device.counts()[axis]).filter_map(|cells| shifted_periodically(&moved, axis, cells)).collect();
            if !shifts.is_empty() {
                moved = random.pick(&shifts);
            }
        }
        require_equivalent(device, &moved, |record| record)
    });
}

#[test]
fn a_mirror_or_a_quarter_turn_turns_the_fields() {
    holds_for_seeds(30, any_device, |device, random| {
        let permutation = AxisPermutation {
            sources: random.pick(&[[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]]),
            signs: [(); 3].map(|()| random.pick(&[1.0, -1.0])),
        };
        require_equivalent(device, &permutation.device(device), |record| permutation.record(record))
    });
}

#[test]
fn splitting_blocks_and_selectors_changes_nothing() {
    holds_for_seeds(30, any_device, |device, random| {
        let mut split = Device { is_terse: !device.is_terse, ..device.clone() };
        subdivide(&mut split, |brick| halves(random, brick));
        require_equivalent(device, &split, |record| record)
    });
}

/// Replaces each block and each part of a selector by its pieces.
fn subdivide(device: &mut Device, mut pieces: impl FnMut(Brick) -> Vec<Brick>) {
    let mut blocks = Vec::new();
    for block in &device.blocks {
        blocks.extend(pieces(block.brick).into_iter().map(|brick| Block { brick, ..block.clone() }));
    }
    device.blocks = blocks;
    let body = device.clone();
    for on in device.selectors_mut() {
        *on = on.iter().flat_map(|&part| pieces(part)).filter(|part| body.touches(part)).collect();
    }
}

fn halves(random: &mut Random, brick: Brick) -> Vec<Brick> {
    let axes: Vec<usize> = (0..3).filter(|&axis| brick[axis][1] - brick[axis][0] > 1).collect();
    if axes.is_empty() {
        return vec![brick];
    }
    let axis = random.pick(&axes);
    let [low, high] = brick[axis];
    let cut = random.integer(low + 1, high - 1);
    vec![with_range(brick, axis, [low, cut]), with_range(brick, axis, [cut, high])]
}

fn with_range(mut brick: Brick, axis: usize, range: [usize; 2]) -> Brick {
    brick[axis] = range;
    brick
}

fn translate(device: &mut Device, axis: usize, distance: f64) {
    device.origin[axis] += distance;
    move_ripples(device, axis, distance);
}

fn move_ripples(device: &mut Device, along: usize, distance: f64) {
    for signal in device.signals_mut() {
        if let Shape::Ripple { axis, crest } = &mut signal.shape
            && *axis == along
        {
            *crest += distance;
        }
    }
}

/// The device moved by some cells along a periodic axis, if it can then still be written as a case.
fn shifted_periodically(device: &Device, axis: usize, cells: usize) -> Option<Device> {
    let count = device.counts()[axis];
    let mut moved = device.clone();
    moved.widths[axis].rotate_right(cells);
    let distance = moved.widths[axis][..cells].iter().sum();
    move_ripples(&mut moved, axis, distance);
    moved.probes.iter_mut().for_each(|probe| probe.cell[axis] = (probe.cell[axis] + cells) % count);
    subdivide(&mut moved, |brick| {
        let [low, high] = brick[axis];
        let start = (low + cells) % count;
        let ranges = match start + high - low {
            _ if high - low == count => vec![[0, count]],
            end if end <= count => vec![[start, end]],
            end => vec![[start, count], [0, end - count]],
        };
        ranges.into_iter().map(|range| with_range(brick, axis, range)).collect()
    });
    (device.periodic[axis] && moved.fills_its_grid()).then_some(moved)
}

/// One of the 48 symmetries of a cube: each new axis is an old one, times a sign.
///
/// A mirror image of a crystal is a turned copy of it with the opposite polarity. So the crystal is only turned, and
/// every voltage and charge changes its sign.
struct AxisPermutation {
    sources: [usize; 3],
    signs: [f64; 3],
}

impl AxisPermutation {
    fn matrix(&self) -> Matrix3<f64> {
        Matrix3::from_fn(|new, old| if self.sources[new] == old { self.signs[new] } else { 0.0 })
    }

    fn polarity(&self) -> f64 {
        self.matrix().determinant()
    }

    fn new_axis(&self, old: usize) -> usize {
        self.sources.iter().position(|&source| source == old).unwrap()
    }

    /// A value for each axis, with `reversed` applied where the axis changes its sign. That gets the old axis too.
    fn along_axes<T: Clone>(&self, values: &[T; 3], reversed: impl Fn(T, usize) -> T) -> [T; 3] {
        std::array::from_fn(|new| {
            let old = self.sources[new];
            if self.signs[new] < 0.0 { reversed(values[old].clone(), old) } else { values[old].clone() }
        })
    }

    fn components(&self, components: &Components) -> Components {
        self.along_axes(components, |mut signal, _| {
            signal.iter_mut().for_each(|signal| signal.scale(-1.0));
            signal
        })
    }

    fn device(&self, old: &Device) -> Device {
        let counts = old.counts();
        let brick =
            |brick: &Brick| self.along_axes(brick, |[low, high], axis| [counts[axis] - high, counts[axis] - low]);
        let mut new = Device {
            widths: self.along_axes(&old.widths, |widths, _| widths.into_iter().rev().collect()),
            origin: self.along_axes(&old.origin, |origin, axis| -origin - old.length(axis)),
            periodic: self.sources.map(|axis| old.periodic[axis]),
            initial: old.initial.map(|fields| fields.map(|field| self.components(&field))),
            ..old.clone()
        };
        for block in &mut new.blocks {
            block.brick = brick(&block.brick);
            block.rotation = self.polarity() * self.matrix() * block.rotation;
        }
        new.selectors_mut().flatten().for_each(|part| *part = brick(part));
        for load in &mut new.loads {
            match load.kind {
                LoadKind::SurfaceCharge => {
                    load.components.iter_mut().flatten().for_each(|density| density.scale(self.polarity()))
                }
                _ => load.components = self.components(&load.components),
            }
        }
        for signal in new.signals_mut() {
            if let Shape::Ripple { axis, crest } = &mut signal.shape {
                *axis = self.new_axis(*axis);
                *crest *= self.signs[*axis];
            }
        }
        new.electrodes.iter_mut().for_each(|electrode| electrode.connection.scale(self.polarity()));
        for absorber in &mut new.absorbers {
            absorber.axis = self.new_axis(absorber.axis);
            absorber.end ^= usize::from(self.signs[absorber.axis] < 0.0);
        }
        for probe in &mut new.probes {
            probe.cell = self.along_axes(&probe.cell, |index, axis| counts[axis] - 1 - index);
            probe.within = self.along_axes(&probe.within, |share, _| 1.0 - share);
        }
        new
    }

    fn record(&self, mut record: Record) -> Record {
        for vector in record.displacements.as_chunks_mut().0 {
            *vector = self.along_axes(vector, |value, _| -value);
        }
        for stress in record.stresses.as_chunks_mut::<6>().0 {
            let entry =
                |i: usize, j: usize| stress[VOIGT.iter().position(|&pair| pair == [i.min(j), i.max(j)]).unwrap()];
            let turned = self.matrix() * Matrix3::from_fn(entry) * self.matrix().transpose();
            *stress = VOIGT.map(|[i, j]| turned[(i, j)]);
        }
        let electric = record.potentials.iter_mut().chain(&mut record.voltages).chain(&mut record.charges);
        electric.for_each(|value| *value *= self.polarity());
        record
    }
}
