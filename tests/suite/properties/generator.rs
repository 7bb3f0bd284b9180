//! Random devices that the simulator accepts.

use nalgebra::{Matrix3, Rotation3};

use super::Adaptation;
use super::device::{
    Absorber, Block, Brick, Components, Connection, Device, Electrode, Load, LoadKind, Probe, Shape, Signal,
};
use super::random::Random;
use super::record::{Failure, start};

const SOLIDS: [&str; 8] = ["LiNbO3", "GaAs", "quartz", "AlN", "PZT-4", "Si", "sapphire", "Au"];

/// The device of a seed. A draw that is refused for a fault of its own is mended, or drawn again.
pub fn device(random: &mut Random, adapt: Adaptation) -> Device {
    loop {
        let mut device = draw(random);
        while adapt(&mut device) {
            match start(&device) {
                Err(Failure::Refused(error)) if remove_cause(&mut device, &error) => {}
                Err(Failure::Refused(error)) if is_bad_draw(&device, &error) => break,
                // The property reports any other failure.
                _ => return device,
            }
        }
    }
}

/// Whether it could take away the cause of a refusal.
fn remove_cause(device: &mut Device, error: &str) -> bool {
    let mut remove_last = |is_at_fault: fn(&Load) -> bool| {
        device.loads.iter().rposition(is_at_fault).map(|index| device.loads.remove(index)).is_some()
    };
    if error.contains("a net charge") {
        remove_last(|load| load.kind == LoadKind::SurfaceCharge)
    } else if error.contains("no equilibrium") {
        remove_last(|load| matches!(load.kind, LoadKind::Traction | LoadKind::BodyForce))
    } else {
        (error.contains("an absorber covers") || error.contains("absorber holds no solid"))
            && device.absorbers.pop().is_some()
    }
}

/// Refusals that are right, and that no small change would mend.
fn is_bad_draw(device: &Device, error: &str) -> bool {
    let may_lack_a_surface = device.periodic == [true; 3];
    (may_lack_a_surface && error.contains("selects no whole face"))
        || error.contains("has no ground")
        || error.contains("lies wholly on electrodes")
}

fn draw(random: &mut Random) -> Device {
    let mut device = body(random);
    device.loads = random.list(0, 2, |random| load(random, &device, LoadKind::Displacement));
    let kinds = [LoadKind::Traction, LoadKind::BodyForce, LoadKind::SurfaceCharge];
    let forces = random.list(1, 4, |random| {
        let kind = random.pick(&kinds);
        load(random, &device, kind)
    });
    device.loads.extend(forces);
    for electrode in random.list(0, 7, |random| electrode(random, &device)) {
        let parts = || device.electrodes.iter().flat_map(|other| &other.on);
        if !electrode.on.iter().any(|part| parts().any(|other| share_a_node(&device, part, other))) {
            device.electrodes.push(electrode);
        }
    }
    for (axis, end) in (0..6).map(|face| (face / 2, face % 2)) {
        if !device.periodic[axis] && random.chance(0.25) {
            device.absorbers.push(Absorber { axis, end, thickness: random.real(0.3, 1.2) + 0.005 });
        }
    }
    device.initial = random.chance(0.3).then(|| [(); 2].map(|()| components(random, &device, 0.0)));
    let cells = [device.solid_cells(), device.solid_cells(), device.cells()].concat();
    device.probes = random
        .list(5, 5, |random| Probe { cell: random.pick(&cells), within: [(); 3].map(|()| random.real(0.05, 0.95)) });
    device
}

/// The mesh, the materials and the settings.
fn body(random: &mut Random) -> Device {
    let order = random.integer(1, 4);
    // At a low order, one axis may be long enough to fill a batch of eight cells.
    let long_axis = random.integer(0, 2);
    let most_cells = |axis: usize| if axis == long_axis { [12, 9, 4, 4] } else { [5, 3, 3, 2] }[order - 1];
    let mut widths = [0, 1, 2].map(|axis| {
        let pitch = random.real(0.5, 1.0);
        let is_even = random.chance(0.5);
        random.list(1, most_cells(axis), |random| if is_even { pitch } else { random.real(0.5, 1.0) })
    });
    let has_film = random.chance(0.25);
    if has_film {
        let layers = &mut widths[random.integer(0, 2)];
        let layer = random.integer(0, layers.len() - 1);
        layers[layer] = random.real(0.05, 0.15);
    }
    let mut device = Device {
        widths,
        origin: [(); 3].map(|()| random.real(-3.0, 3.0)),
        order,
        periodic: [(); 3].map(|()| random.chance(0.3)),
        quality: random.real(20.0, 200.0),
        lossy: SOLIDS.into_iter().filter(|_| random.chance(0.2)).collect(),
        is_one_way: random.chance(0.15),
        mass_scaling: has_film && random.chance(0.6),
        preconditioner: random.pick(&[
            "schwarz",
            "schwarz",
            "schwarz",
            "multigrid",
            "schwarz-two-level",
            "schwarz-one-level",
            "jacobi",
        ]),
        impedance: 10_f64.powf(random.real(2.0, 6.0)).round(),
        is_terse: random.chance(0.5),
        ..Device::default()
    };
    device.blocks = random.list(1, 4, |random| {
        let cell = device.counts().map(|count| random.integer(0, count - 1));
        let material = if random.chance(0.1) { "vacuum" } else { random.pick(&SOLIDS) };
        let [roll, pitch, yaw] = [(); 3].map(|()| random.real(-3.0, 3.0));
        let turned = Rotation3::from_euler_angles(roll, pitch, yaw).into_inner();
        let rotation = if random.chance(0.6) { turned } else { Matrix3::identity() };
        Block { brick: brick_around(random, &device, cell, 0.5), material, rotation }
    });
    if !device.fills_its_grid() || random.chance(0.2) {
        device.blocks.insert(0, Block { brick: device.bounds(), material: "vacuum", rotation: Matrix3::identity() });
    }
    if device.solid_cells().is_empty() { body(random) } else { device }
}

/// A brick that holds a cell, and has this chance to span each axis.
fn brick_around(random: &mut Random, device: &Device, cell: [usize; 3], spanning: f64) -> Brick {
    let range = |axis: usize| match device.counts()[axis] {
        count if random.chance(spanning) => [0, count],
        count => [random.integer(0, cell[axis]), random.integer(cell[axis] + 1, count)],
    };
    std::array::from_fn(range)
}

/// A part of a selector that holds one of the `cells`; or a face, an edge or a corner of it, if some axes are `flat`.
fn part(random: &mut Random, device: &Device, cells: &[[usize; 3]], flat: usize) -> Brick {
    let cell = random.pick(cells);
    let mut brick = match random.integer(0, 3) {
        0 => device.block_at(cell).unwrap().brick,
        1 => cell.map(|index| [index, index + 1]),
        _ => brick_around(random, device, cell, 0.4),
    };
    let first = random.integer(0, 2);
    for axis in (first..first + flat).map(|axis| axis % 3) {
        brick[axis] = [cell[axis] + random.integer(0, 1); 2];
    }
    brick
}

fn load(random: &mut Random, device: &Device, kind: LoadKind) -> Load {
    let cells = if kind == LoadKind::SurfaceCharge { device.cells() } else { device.solid_cells() };
    let flat_axes: &[usize] = match kind {
        LoadKind::Displacement => &[0, 1, 1, 1, 1, 2, 3],
        LoadKind::Traction | LoadKind::SurfaceCharge => &[0, 1, 1, 1],
        LoadKind::BodyForce => &[0],
    };
    let on = random.list(1, 2, |random| {
        let flat = random.pick(flat_axes);
        part(random, device, &cells, flat)
    });
    let components = match kind {
        LoadKind::SurfaceCharge => [Some(signal(random, device, 0.3)), None, None],
        LoadKind::Displacement if random.chance(0.4) => [Some(Signal::ZERO); 3],
        _ => components(random, device, 0.7),
    };
    Load { kind, on, components }
}

fn electrode(random: &mut Random, device: &Device) -> Electrode {
    let on = random.list(1, 2, |random| {
        let flat = random.pick(&[0, 1, 1, 1, 2, 3]);
        part(random, device, &device.cells(), flat)
    });
    let connection = match random.integer(0, 5) {
        0 => Connection::Driven(Signal::ZERO),
        1 | 2 => Connection::Driven(signal(random, device, 1.0)),
        3 | 4 => Connection::Floating,
        _ => Connection::Port(random.real(-1.0, 1.0)),
    };
    Electrode { on, connection }
}

/// Whether two parts share a node, or a periodic image of one.
fn share_a_node(device: &Device, one: &Brick, other: &Brick) -> bool {
    (0..3).all(|axis| {
        let [a, b] = [one[axis], other[axis]];
        let wraps = |a: [usize; 2], b: [usize; 2]| device.periodic[axis] && a[0] == 0 && b[1] == device.counts()[axis];
        (a[0] <= b[1] && b[0] <= a[1]) || wraps(a, b) || wraps(b, a)
    })
}

/// At least one is given.
fn components(random: &mut Random, device: &Device, uniform: f64) -> Components {
    let given = random.integer(1, 7);
    std::array::from_fn(|axis| (given >> axis & 1 == 1).then(|| signal(random, device, uniform)))
}

/// With this chance to be `uniform` in space.
fn signal(random: &mut Random, device: &Device, uniform: f64) -> Signal {
    let axis = random.integer(0, 2);
    let ripple = Shape::Ripple { axis, crest: device.origin[axis] + random.real(0.0, 3.0) };
    let shape = if random.chance(uniform) {
        random.pick(&[Shape::Sine, Shape::Burst, Shape::Ricker, Shape::Step])
    } else {
        ripple
    };
    let mut value = |chance: f64| if random.chance(chance) { random.real(-1.0, 1.0) } else { 0.0 };
    Signal { bias: value(0.5), amplitude: value(0.75), shape }
}

/// Devices with one thing less, among which to look for a smaller one that fails too.
pub fn simpler(device: &Device) -> Vec<Device> {
    let mut all = Vec::new();
    let mut add = |change: &dyn Fn(&mut Device) -> bool| {
        let mut changed = device.clone();
        if change(&mut changed) && changed.fills_its_grid() {
            all.push(changed);
        }
    };
    fn remove<T>(items: &mut Vec<T>, index: usize) -> bool {
        (index < items.len()).then(|| items.remove(index)).is_some()
    }
    let settings: [fn(&mut Device); 8] = [
        |device| device.order = 1,
        |device| device.absorbers.clear(),
        |device| device.lossy.clear(),
        |device| device.mass_scaling = false,
        |device| device.initial = None,
        |device| device.is_one_way = false,
        |device| device.preconditioner = "schwarz",
        |device| device.blocks.iter_mut().for_each(|block| block.rotation = Matrix3::identity()),
    ];
    for setting in settings {
        add(&|device| {
            setting(device);
            true
        });
    }
    // No list of a drawn device is longer.
    for index in 0..24 {
        add(&|device| remove(&mut device.loads, index));
        add(&|device| remove(&mut device.electrodes, index));
        add(&|device| remove(&mut device.blocks, index));
        add(&|device| device.periodic.get_mut(index).is_some_and(std::mem::take));
        for part in 0..2 {
            add(&|device| device.selectors_mut().nth(index).is_some_and(|on| on.len() > 1 && remove(on, part)));
        }
        add(&|device| device.signals_mut().nth(index).map(|signal| *signal = Signal::ZERO).is_some());
    }
    all
}
