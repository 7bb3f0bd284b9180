//! Cells in batches of one material, one cell to a SIMD lane.

use rustc_hash::FxHashMap;

use super::geometry::Quadrature;
use super::layered::{self, Section};
use super::trilinear;
use crate::mesh::{Shape, Subdomain};

/// The cells in a batch. Narrower registers take it in parts.
pub(super) const WIDTH: usize = 8;

/// A shorter row wastes more on empty lanes than it saves on gathers.
const SHORTEST_ROW: usize = 3;
const SHORTEST_SPECTRAL_ROW: usize = 6;

/// One number for each cell of a batch.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

/// The nodes of each cell of a batch.
pub(super) trait Cells<'a>: Iterator<Item = &'a [u32]> + Clone {}

impl<'a, T: Iterator<Item = &'a [u32]> + Clone> Cells<'a> for T {}

#[derive(Default)]
pub(super) struct Batches {
    /// For each material: the batches that touch the halo, then the others.
    groups: Vec<[Vec<Stored>; 2]>,
    nodes: Vec<u32>,
    geometry: Vec<Lanes>,
    sections: Vec<Section>,
}

#[derive(Clone, Copy)]
struct Stored {
    nodes: usize,
    geometry: usize,
    section: Option<u32>,
    is_row: bool,
}

/// Which batches to take.
#[derive(Clone, Copy)]
pub(super) enum Part {
    Boundary,
    Interior,
}

/// Empty lanes have no volume, and so add nothing.
#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    /// In a row, each cell's nodes follow those of the cell before, and this holds those of the first.
    /// Otherwise it holds the first node of every cell, then the second, and so on.
    pub nodes: &'a [u32],
    pub is_row: bool,
    /// A [`Metric`](super::laws::Metric) for the whole of a box, or for each point of a mapped cell above order 1.
    /// At order 1, [`trilinear`] and [`layered`] have their own forms.
    pub geometry: &'a [Lanes],
    /// Of [`layered`] cells.
    pub section: Option<&'a Section>,
}

impl Batches {
    /// `materials` holds the material of each region; `in_halo` marks the nodes that an exchange touches.
    pub fn new(subdomain: &Subdomain, materials: &[usize], in_halo: &[bool]) -> Self {
        let count = materials.iter().max().map_or(0, |last| last + 1);
        let mut batches = Self { groups: vec![Default::default(); count], ..Self::default() };
        let quadrature = Quadrature::new(subdomain.order);
        let mut known_boxes = FxHashMap::default();
        let material_of = |cell: usize| materials[subdomain.cell_regions[cell] as usize];
        let upright = layered::upright_cells(subdomain);
        let upright = |cell: usize| upright.get(cell).and_then(Option::as_ref);
        let nodes_of = |cell: usize| upright(cell).map_or(subdomain.nodes_of(cell), |corners| corners);
        // The cells of a batch must be alike in this.
        let kind_of = |cell: usize| 2 * material_of(cell) + usize::from(upright(cell).is_some());
        let mut push = |cells: &[usize], is_row: bool| {
            let lanes = cells.iter().map(|&cell| nodes_of(cell));
            let start = batches.geometry.len();
            let mut section = None;
            let geometry = match &subdomain.shape {
                Shape::Grid(grid) => {
                    let metric = box_metric(cells.iter().map(|&cell| grid.cell_size(subdomain.cell_ids[cell])));
                    *known_boxes.entry(metric.map(|lanes| lanes.0.map(f64::to_bits))).or_insert_with(|| {
                        batches.geometry.extend(metric);
                        batches.geometry.len() - metric.len()
                    })
                }
                Shape::Mapped if upright(cells[0]).is_some() => {
                    batches.geometry.extend(layered::heights(subdomain, lanes.clone()));
                    section = Some(layered::share_section(subdomain, lanes.clone(), &mut batches.sections));
                    start
                }
                Shape::Mapped if subdomain.order == 1 => {
                    batches.geometry.extend(trilinear::geometry(subdomain, lanes.clone()));
                    start
                }
                Shape::Mapped => batches.push_mapped_metric(subdomain, &quadrature, cells),
            };
            let on_boundary = lanes.clone().flatten().any(|&node| in_halo[node as usize]);
            let stored = Stored { nodes: batches.push_nodes(subdomain, lanes, is_row), geometry, section, is_row };
            batches.groups[material_of(cells[0])][usize::from(!on_boundary)].push(stored);
        };

        let order = subdomain.order;
        let follows = |&cell: &usize, &next: &usize| {
            let mut pairs = nodes_of(cell).iter().zip(nodes_of(next));
            let has_rows = order == 1 || matches!(subdomain.shape, Shape::Grid(_));
            has_rows && kind_of(cell) == kind_of(next) && pairs.all(|(a, b)| a + order as u32 == *b)
        };
        // A row's empty lanes are read too, so they must lie within the vectors.
        let fits = |cell: usize| nodes_of(cell).iter().all(|&node| node as usize + (WIDTH - 1) * order < in_halo.len());
        let mut loose = vec![Vec::new(); 2 * count];
        let cells: Vec<usize> = (0..subdomain.cell_count()).collect();
        for row in cells.chunk_by(follows).flat_map(|row| row.chunks(WIDTH)) {
            if row.len() >= if order == 1 { SHORTEST_ROW } else { SHORTEST_SPECTRAL_ROW } && fits(row[0]) {
                push(row, true);
                continue;
            }
            let loose = &mut loose[kind_of(row[0])];
            loose.extend(row);
            while loose.len() >= WIDTH {
                push(&loose[..WIDTH], false);
                loose.drain(..WIDTH);
            }
        }
        loose.iter().filter(|cells| !cells.is_empty()).for_each(|cells| push(cells, false));
        batches
    }

    fn push_nodes<'a>(&mut self, subdomain: &Subdomain, cells: impl Cells<'a>, is_row: bool) -> usize {
        let start = self.nodes.len();
        for node in 0..subdomain.nodes_per_cell() {
            let lanes = cells.clone().cycle().take(if is_row { 1 } else { WIDTH });
            self.nodes.extend(lanes.map(|nodes| nodes[node]));
        }
        start
    }

    fn push_mapped_metric(&mut self, subdomain: &Subdomain, quadrature: &Quadrature, cells: &[usize]) -> usize {
        let start = self.geometry.len();
        self.geometry.resize(start + 10 * subdomain.nodes_per_cell(), Lanes::default());
        for (lane, &cell) in cells.iter().enumerate() {
            for (stored, point) in self.geometry[start..].chunks_mut(10).zip(quadrature.mapping(subdomain, cell)) {
                let values = point.inverse.as_flattened().iter().chain([&point.volume]);
                stored.iter_mut().zip(values).for_each(|(lanes, &value)| lanes.0[lane] = value);
            }
        }
        start
    }

    #[inline(always)]
    pub fn of(&self, material: usize, part: Part) -> impl Iterator<Item = Batch<'_>> {
        self.groups[material][part as usize].iter().map(
            #[inline(always)]
            |stored| Batch {
                nodes: &self.nodes[stored.nodes..],
                is_row: stored.is_row,
                geometry: &self.geometry[stored.geometry..],
                section: stored.section.map(|section| &self.sections[section as usize]),
            },
        )
    }
}

fn box_metric(sizes: impl Iterator<Item = [f64; 3]>) -> [Lanes; 4] {
    let mut metric = [Lanes::default(); 4];
    for (lane, [x, y, z]) in sizes.enumerate() {
        metric.iter_mut().zip([1.0 / x, 1.0 / y, 1.0 / z, x * y * z]).for_each(|(lanes, value)| lanes.0[lane] = value);
    }
    metric
}
