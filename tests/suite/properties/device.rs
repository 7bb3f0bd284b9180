//! A small device on a grid of cells, in a form that is easy to move, turn and split.

use nalgebra::Matrix3;

/// The first and the last line of the grid along each axis. Equal lines make a plane.
pub type Brick = [[usize; 2]; 3];

/// Of every signal, in hertz.
pub const FREQUENCY: f64 = 2e9;

#[derive(Clone, Default)]
pub struct Device {
    /// The widths of the cells along each axis, and the lowest corner, in micrometres.
    pub widths: [Vec<f64>; 3],
    pub origin: [f64; 3],
    pub order: usize,
    pub periodic: [bool; 3],
    /// The later wins.
    pub blocks: Vec<Block>,
    pub loads: Vec<Load>,
    pub electrodes: Vec<Electrode>,
    pub absorbers: Vec<Absorber>,
    /// A displacement and a velocity. Without them, the start is static.
    pub initial: Option<[Components; 2]>,
    pub probes: Vec<Probe>,
    /// The quality factor of every material that has loss.
    pub quality: f64,
    pub lossy: Vec<&'static str>,
    pub is_one_way: bool,
    pub mass_scaling: bool,
    pub preconditioner: &'static str,
    pub impedance: f64,
    /// Whether selectors use the names of faces and blocks, and open ends, where they can.
    pub is_terse: bool,
}

#[derive(Clone)]
pub struct Block {
    pub brick: Brick,
    pub material: &'static str,
    /// From the crystal's axes to the device's.
    pub rotation: Matrix3<f64>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum LoadKind {
    Displacement,
    Traction,
    BodyForce,
    SurfaceCharge,
}

pub type Components = [Option<Signal>; 3];

#[derive(Clone)]
pub struct Load {
    pub kind: LoadKind,
    pub on: Vec<Brick>,
    /// A charge has only the first.
    pub components: Components,
}

#[derive(Clone)]
pub struct Electrode {
    pub on: Vec<Brick>,
    pub connection: Connection,
}

#[derive(Clone)]
pub enum Connection {
    Driven(Signal),
    Floating,
    /// With the amplitude of a sine behind it.
    Port(f64),
}

#[derive(Clone)]
pub struct Absorber {
    pub axis: usize,
    pub end: usize,
    pub thickness: f64,
}

#[derive(Clone)]
pub struct Probe {
    pub cell: [usize; 3],
    pub within: [f64; 3],
}

/// In units of the typical size of what it stands for.
#[derive(Clone, Copy)]
pub struct Signal {
    pub bias: f64,
    pub amplitude: f64,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub enum Shape {
    Sine,
    Burst,
    Ricker,
    Step,
    /// A sine in time, times one period of a cosine across the device.
    Ripple {
        axis: usize,
        crest: f64,
    },
}

impl Signal {
    pub const ZERO: Self = Self { bias: 0.0, amplitude: 0.0, shape: Shape::Sine };

    pub fn scale(&mut self, factor: f64) {
        self.bias *= factor;
        self.amplitude *= factor;
    }
}

pub fn has_volume(brick: &Brick) -> bool {
    brick.iter().all(|[low, high]| low < high)
}

pub fn holds(brick: &Brick, cell: [usize; 3]) -> bool {
    brick.iter().zip(cell).all(|(&[low, high], index)| low <= index && index < high)
}

impl Device {
    pub fn counts(&self) -> [usize; 3] {
        self.widths.each_ref().map(Vec::len)
    }

    pub fn bounds(&self) -> Brick {
        self.counts().map(|count| [0, count])
    }

    /// In micrometres.
    pub fn line(&self, axis: usize, index: usize) -> f64 {
        self.origin[axis] + self.widths[axis][..index].iter().sum::<f64>()
    }

    pub fn length(&self, axis: usize) -> f64 {
        self.widths[axis].iter().sum()
    }

    /// In metres.
    pub fn position(&self, probe: &Probe) -> [f64; 3] {
        std::array::from_fn(|axis| {
            let index = probe.cell[axis];
            1e-6 * (self.line(axis, index) + probe.within[axis] * self.widths[axis][index])
        })
    }

    /// The cells that lie in any block.
    pub fn cells(&self) -> Vec<[usize; 3]> {
        let [nx, ny, nz] = self.counts();
        let all = (0..nx * ny * nz).map(|index| [index % nx, index / nx % ny, index / (nx * ny)]);
        all.filter(|&cell| self.block_at(cell).is_some()).collect()
    }

    pub fn block_at(&self, cell: [usize; 3]) -> Option<&Block> {
        self.blocks.iter().rfind(|block| holds(&block.brick, cell))
    }

    pub fn solid_cells(&self) -> Vec<[usize; 3]> {
        let is_solid = |&cell: &[usize; 3]| self.block_at(cell).is_some_and(|block| block.material != "vacuum");
        self.cells().into_iter().filter(is_solid).collect()
    }

    /// Whether a selector's part holds any node.
    pub fn touches(&self, part: &Brick) -> bool {
        let widened = part.map(|[low, high]| [low.saturating_sub(1), high + 1]);
        self.cells().into_iter().any(|cell| holds(&widened, cell))
    }

    /// Whether every layer of the grid has a cell, and the periodic faces match.
    pub fn fills_its_grid(&self) -> bool {
        let cells = self.cells();
        (0..3).all(|axis| {
            let layer = |index: usize| -> Vec<_> {
                let within = cells.iter().filter(|cell| cell[axis] == index);
                within.map(|cell| [cell[(axis + 1) % 3], cell[(axis + 2) % 3]]).collect()
            };
            let count = self.counts()[axis];
            (0..count).all(|index| !layer(index).is_empty()) && (!self.periodic[axis] || layer(0) == layer(count - 1))
        })
    }

    pub fn ports(&self) -> Vec<usize> {
        (0..self.electrodes.len())
            .filter(|&index| matches!(self.electrodes[index].connection, Connection::Port(_)))
            .collect()
    }

    pub fn selectors_mut(&mut self) -> impl Iterator<Item = &mut Vec<Brick>> {
        let electrodes = self.electrodes.iter_mut().map(|electrode| &mut electrode.on);
        self.loads.iter_mut().map(|load| &mut load.on).chain(electrodes)
    }

    /// Those of the loads and of the initial state.
    pub fn signals_mut(&mut self) -> impl Iterator<Item = &mut Signal> {
        let loads = self.loads.iter_mut().map(|load| &mut load.components);
        loads.chain(self.initial.iter_mut().flatten()).flatten().flatten()
    }
}

impl Connection {
    pub fn scale(&mut self, factor: f64) {
        match self {
            Self::Driven(signal) => signal.scale(factor),
            Self::Port(amplitude) => *amplitude *= factor,
            Self::Floating => {}
        }
    }
}
