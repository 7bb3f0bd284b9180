//! A device as a case file.

use std::collections::BTreeSet;
use std::f64::consts::TAU;

use nalgebra::Matrix3;

use super::device::{Block, Brick, Components, Connection, Device, FREQUENCY, Load, LoadKind, Shape, Signal};

const AXES: [&str; 3] = ["x", "y", "z"];

/// Typical sizes, each of which moves a crystal of a few micrometres about as much as the others do.
pub const DISPLACEMENT: f64 = 1e-10;
pub const STRESS: f64 = 1e7;
pub const CHARGE_DENSITY: f64 = 1e-4;
const VELOCITY: f64 = 1.0;
const ACCELERATION: f64 = 2e9;

fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(", "))
}

fn micrometres(length: f64) -> String {
    format!("{}e-6", (length * 1e6).round() / 1e6)
}

fn face(axis: usize, end: usize) -> String {
    format!("'{}{}'", AXES[axis], ["min", "max"][end])
}

/// Z-X-Z, in degrees.
fn euler(rotation: &Matrix3<f64>) -> [f64; 3] {
    let tilt = rotation.m31.hypot(rotation.m32).atan2(rotation.m33);
    let angles = match tilt.sin() > 1e-9 {
        true => [rotation.m31.atan2(-rotation.m32), tilt, rotation.m13.atan2(rotation.m23)],
        false => [rotation.m12.atan2(rotation.m11), tilt, 0.0],
    };
    angles.map(f64::to_degrees)
}

impl Device {
    /// It has no `time.end`, unless one is given.
    pub fn text(&self, end: Option<f64>) -> String {
        let periodic = list((0..3).filter(|&axis| self.periodic[axis]).map(|axis| format!("'{}'", AXES[axis])));
        let mut lines = vec![
            format!("mesh = {{ size = 1, order = {}, periodic = {periodic} }}", self.order),
            format!("physics.coupling = '{}'", if self.is_one_way { "one-way" } else { "full" }),
            format!("solver = {{ tolerance = 1e-12, preconditioner = '{}' }}", self.preconditioner),
            format!("time.mass_scaling = {}", self.mass_scaling),
            "output.snapshots = 0".into(),
        ];
        lines.extend(end.map(|end| format!("time.end = {end:e}")));
        lines.extend(
            self.lossy.iter().map(|name| format!("material.{name} = {{ q = {}, q_frequency = 1e9 }}", self.quality)),
        );
        lines.extend(self.network());
        if let Some([displacement, velocity]) = &self.initial {
            let formula =
                |signal: &Signal, unit: f64| format!("'{:e}{}'", signal.amplitude * unit, self.profile(signal));
            let keys =
                [keys('u', displacement, |u| formula(u, DISPLACEMENT)), keys('v', velocity, |v| formula(v, VELOCITY))];
            lines.push(format!("[initial]\n{}", keys.concat()));
        }
        lines.extend(self.grid_line_blocks().iter().map(|block| self.block(block)));
        lines.extend(
            self.blocks.iter().zip(0..).map(|(block, index)| format!("{}\nname = 'b{index}'", self.block(block))),
        );
        lines.extend(self.loads.iter().map(|load| self.load(load)));
        for (index, electrode) in self.electrodes.iter().enumerate() {
            let connection = match &electrode.connection {
                Connection::Driven(signal) => format!("voltage = {}", self.signal(signal, 1.0)),
                Connection::Floating => "floating = true".into(),
                Connection::Port(_) => String::new(),
            };
            lines
                .push(format!("[[electrode]]\nname = 'e{index}'\non = {}\n{connection}", self.selector(&electrode.on)));
        }
        for absorber in &self.absorbers {
            let on = face(absorber.axis, absorber.end);
            lines.push(format!("[[absorber]]\non = {on}\nthickness = {}", micrometres(absorber.thickness)));
        }
        for (index, probe) in self.probes.iter().enumerate() {
            let at = list(self.position(probe).map(|x| micrometres(x * 1e6)));
            lines.push(format!("[[probe]]\nname = 'p{index}'\nat = {at}"));
        }
        lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
    }

    /// Up to about the highest frequency that cells of 1 um carry in gold.
    fn network(&self) -> Option<String> {
        let ports = self.ports();
        let names = list(ports.iter().map(|port| format!("'e{port}'")));
        let band = [1e8, 3.5e8].map(|end| end * self.order as f64);
        let impedance = self.impedance;
        (!ports.is_empty())
            .then(|| format!("network = {{ ports = {names}, band = {band:?}, points = 21, impedance = {impedance} }}"))
    }

    /// A block of one cell in every layer, hidden by the real ones. They make each line of the grid a grid line.
    fn grid_line_blocks(&self) -> Vec<Block> {
        let cells = self.cells();
        let layers = (0..3).flat_map(|axis| (0..self.counts()[axis]).map(move |index| (axis, index)));
        let one_of_each: BTreeSet<_> =
            layers.filter_map(|(axis, index)| cells.iter().find(|cell| cell[axis] == index)).collect();
        let ruler = |cell: &[usize; 3]| Block {
            brick: cell.map(|index| [index, index + 1]),
            ..self.block_at(*cell).unwrap().clone()
        };
        one_of_each.into_iter().map(ruler).collect()
    }

    fn block(&self, block: &Block) -> String {
        let ranges = [0, 1, 2].map(|axis| self.range(&block.brick, axis)).join("\n");
        format!("[[block]]\nmaterial = '{}'\neuler = {:?}\n{ranges}", block.material, euler(&block.rotation))
    }

    fn load(&self, load: &Load) -> String {
        let vector = |letter, unit| keys(letter, &load.components, |signal| self.signal(signal, unit));
        let (table, keys) = match load.kind {
            LoadKind::Displacement => ("displacement", vector('u', DISPLACEMENT)),
            LoadKind::Traction => ("traction", vector('t', STRESS)),
            LoadKind::BodyForce => ("body_force", vector('b', ACCELERATION)),
            LoadKind::SurfaceCharge => {
                ("surface_charge", format!("density = {}", self.signal(&load.components[0].unwrap(), CHARGE_DENSITY)))
            }
        };
        format!("[[{table}]]\non = {}\n{keys}", self.selector(&load.on))
    }

    fn signal(&self, signal: &Signal, unit: f64) -> String {
        let [bias, amplitude] = [signal.bias, signal.amplitude].map(|value| value * unit);
        let wave = |shape: &str, more: &str| {
            format!(
                "{{ shape = '{shape}', amplitude = {amplitude:e}, frequency = {FREQUENCY:e}, offset = {bias:e}{more} }}"
            )
        };
        match signal.shape {
            Shape::Ripple { .. } => {
                let in_time = if amplitude == 0.0 {
                    String::new()
                } else {
                    format!(" + {amplitude:e} * sin(2 * pi * {FREQUENCY:e} * t)")
                };
                format!("{{ formula = '({bias:e}{in_time}){}' }}", self.profile(signal))
            }
            _ if amplitude == 0.0 => format!("{bias:e}"),
            Shape::Sine => wave("sine", ""),
            Shape::Burst => wave("burst", ", cycles = 1"),
            Shape::Ricker => wave("ricker", ", delay = 1e-10"),
            Shape::Step => format!("{{ shape = 'step', before = {bias:e}, after = {amplitude:e} }}"),
        }
    }

    /// The factor by which a signal varies in space, if it does.
    fn profile(&self, signal: &Signal) -> String {
        let Shape::Ripple { axis, crest } = signal.shape else { return String::new() };
        format!(" * cos({:e} * ({} - {}))", TAU * 1e6 / self.length(axis), AXES[axis], micrometres(crest))
    }

    fn selector(&self, parts: &[Brick]) -> String {
        let part = |brick: &Brick| {
            let bounded: Vec<usize> =
                (0..3).filter(|&axis| !self.is_terse || brick[axis] != self.bounds()[axis]).collect();
            let block = self.blocks.iter().position(|block| self.is_terse && block.brick == *brick);
            match (block, &bounded[..]) {
                (Some(index), _) => format!("'b{index}'"),
                (_, &[axis]) if brick[axis] == [0, 0] => face(axis, 0),
                (_, &[axis]) if brick[axis] == [self.counts()[axis]; 2] => face(axis, 1),
                (_, []) => "{ x = [-inf, inf] }".into(),
                _ => format!(
                    "{{ {} }}",
                    bounded.iter().map(|&axis| self.range(brick, axis)).collect::<Vec<_>>().join(", ")
                ),
            }
        };
        list(parts.iter().map(part))
    }

    fn range(&self, brick: &Brick, axis: usize) -> String {
        let [low, high] = brick[axis].map(|index| micrometres(self.line(axis, index)));
        if low == high { format!("{} = {low}", AXES[axis]) } else { format!("{} = [{low}, {high}]", AXES[axis]) }
    }
}

/// A line for each component that is given.
fn keys(letter: char, components: &Components, value: impl Fn(&Signal) -> String) -> String {
    let given = AXES.iter().zip(components).filter_map(|(axis, signal)| Some((axis, signal.as_ref()?)));
    given.map(|(axis, signal)| format!("{letter}{axis} = {}\n", value(signal))).collect()
}
