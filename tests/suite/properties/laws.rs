//! What linearity, Gauss's law and the conservation of energy demand of any device.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use nalgebra::Matrix2;
use num_complex::Complex64;

use super::device::{Brick, Connection, Device, FREQUENCY, LoadKind, Shape, Signal, has_volume, holds};
use super::record::{CHARGE, Record, STEPS, TOLERANCE, require_below, time_step};
use super::{any_device, holds_for_seeds, run};
use crate::support::{Sandbox, peak};

/// A network's run ends once S changes by less than this.
const SETTLED: f64 = 1e-3;

#[test]
fn loads_superpose() {
    holds_for_seeds(30, any_device, |device, random| {
        let step = time_step(device)?;
        let mut halves = [device.clone(), device.clone()];
        let [first, second] = &mut halves;
        for (one, other) in first.signals_mut().zip(second.signals_mut()) {
            if random.chance(0.5) { one } else { other }.scale(0.0);
        }
        for (one, other) in first.electrodes.iter_mut().zip(&mut second.electrodes) {
            if random.chance(0.5) { one } else { other }.connection.scale(0.0);
        }
        let mut sum = Record::of_variant(first, step)?;
        for ((.., sums), (.., terms)) in
            sum.quantities().into_iter().zip(Record::of_variant(second, step)?.quantities())
        {
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += *term);
        }
        sum.require_equal(Record::of(device, step)?)
    });
}

#[test]
fn the_electrodes_hold_the_opposite_of_the_free_charge() {
    fn with_uniform_charges(device: &mut Device) -> bool {
        let charges = device.loads.iter_mut().filter(|load| load.kind == LoadKind::SurfaceCharge);
        charges.flat_map(|load| &mut load.components).flatten().for_each(|density| density.shape = Shape::Sine);
        !device.electrodes.is_empty()
    }
    holds_for_seeds(30, with_uniform_charges, |device, _| {
        let step = time_step(device)?;
        let record = Record::of(device, step)?;
        let charges = device.loads.iter().filter(|load| load.kind == LoadKind::SurfaceCharge);
        let charges: Vec<(f64, Signal)> =
            charges.map(|load| (area(device, &load.on), load.components[0].unwrap())).collect();
        let count = device.electrodes.len();
        let mut imbalances = Vec::new();
        for level in 0..=STEPS {
            let sine = (TAU * FREQUENCY * level as f64 * step).sin();
            let free: f64 =
                charges.iter().map(|(area, density)| CHARGE * area * (density.bias + density.amplitude * sine)).sum();
            let held = &record.charges[level * count..][..count];
            imbalances.push(free + held.iter().sum::<f64>());
            let floating =
                device.electrodes.iter().zip(held).filter(|pair| matches!(pair.0.connection, Connection::Floating));
            imbalances.extend(floating.map(|(_, charge)| charge));
        }
        require_below("net charge", peak(imbalances) / peak(record.charges).max(CHARGE), TOLERANCE)
    });
}

/// Of the faces on which a surface load acts, in square micrometres.
fn area(device: &Device, on: &[Brick]) -> f64 {
    let counts = device.counts();
    let is_in_body = |cell| device.block_at(cell).is_some() && on.iter().any(|part| holds(part, cell));
    let mut faces = BTreeSet::new();
    for cell in device.cells() {
        for (axis, end) in (0..6).map(|side| (side / 2, side % 2)) {
            let wrapped = |index: usize| if device.periodic[axis] { index % counts[axis] } else { index };
            let mut face = cell;
            face[axis] = wrapped(cell[axis] + end);
            let mut beyond = cell;
            beyond[axis] = match (end, cell[axis]) {
                (0, 0) if device.periodic[axis] => counts[axis] - 1,
                (0, 0) => usize::MAX,
                (0, index) => index - 1,
                _ => face[axis],
            };
            let is_in_sheet = |part: &Brick| {
                let mut layer = *part;
                layer[axis] = [0, counts[axis]];
                !has_volume(part) && holds(&layer, cell) && wrapped(part[axis][0]) == face[axis]
            };
            let is_outer = is_in_body(cell) && !is_in_body(beyond);
            faces.extend((is_outer || on.iter().any(is_in_sheet)).then_some((axis, face)));
        }
    }
    let area = |(axis, face): (usize, [usize; 3])| -> f64 {
        (0..3).filter(|&other| other != axis).map(|other| device.widths[other][face[other]]).product()
    };
    faces.into_iter().map(area).sum()
}

#[test]
fn a_network_is_reciprocal_and_passive() {
    /// Loss and a small mesh keep the runs short.
    fn with_two_ports(device: &mut Device) -> bool {
        for (index, electrode) in device.electrodes.iter_mut().enumerate() {
            match electrode.connection {
                _ if index < 2 => electrode.connection = Connection::Port(0.0),
                Connection::Port(_) => electrode.connection = Connection::Floating,
                _ => {}
            }
        }
        let solids = device.blocks.iter().map(|block| block.material).filter(|&material| material != "vacuum");
        device.lossy = solids.collect::<BTreeSet<_>>().into_iter().collect();
        device.quality = 10.0;
        device.electrodes.len() >= 2 && device.cells().len() * device.order.pow(4) < 1000
    }
    holds_for_seeds(4, with_two_ports, |device, _| {
        let sandbox = Sandbox::new();
        run(&sandbox, 1, &device.text(None), &["--out", "out"])?;
        let touchstone = sandbox.read("out/network.s2p");
        let rows: Vec<&str> = touchstone.lines().filter(|line| !line.starts_with(['!', '#'])).collect();
        assert_eq!(rows.len(), 21);
        rows.into_iter().try_for_each(|row| {
            let numbers: Vec<f64> = row.split_whitespace().map(|word| word.parse().unwrap()).collect();
            let s = Matrix2::from_iterator(numbers[1..].chunks(2).map(|parts| Complex64::new(parts[0], parts[1])));
            require_below("difference of S21 and S12", (s.m21 - s.m12).norm(), SETTLED)?;
            require_below("largest gain", s.singular_values().max() - 1.0, SETTLED)
        })
    });
}
