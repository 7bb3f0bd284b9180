//! Cells in batches of one material, one cell to a SIMD lane.

use rustc_hash::FxHashMap;

use super::geometry::Quadrature;
use crate::mesh::{Shape, Subdomain};
use crate::simd::{Doubles, Simd, unrolled};

/// The cells in a batch. Narrower registers take it in parts.
pub(super) const WIDTH: usize = 8;

/// A shorter row wastes more on empty lanes than it saves on gathers.
const SHORTEST_ROW: usize = 3;

/// One number for each cell of a batch.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

pub(super) struct Batches {
    /// For each material: the batches that touch the halo, then the others.
    groups: Vec<[Vec<Stored>; 2]>,
    nodes: Vec<u32>,
    geometry: Vec<Lanes>,
}

#[derive(Clone, Copy)]
struct Stored {
    nodes: usize,
    geometry: usize,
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
    /// A [`Metric`](super::laws::Metric) for the whole of a box, or for each point of a mapped cell.
    pub geometry: &'a [Lanes],
}

impl Batches {
    /// `materials` holds the material of each region; `in_halo` marks the nodes that an exchange touches.
    pub fn new(subdomain: &Subdomain, materials: &[usize], in_halo: &[bool]) -> Self {
        let count = materials.iter().max().map_or(0, |last| last + 1);
        let mut batches = Self { groups: vec![Default::default(); count], nodes: Vec::new(), geometry: Vec::new() };
        let (quadrature, mut known_boxes) = (Quadrature::new(subdomain.order), FxHashMap::default());
        let material_of = |cell: usize| materials[subdomain.cell_regions[cell] as usize];
        let mut push = |cells: &[usize], is_row: bool| {
            let geometry = match &subdomain.shape {
                Shape::Grid(grid) => {
                    let metric = box_metric(cells.iter().map(|&cell| grid.cell_size(subdomain.cell_ids[cell])));
                    *known_boxes.entry(metric.map(|lanes| lanes.0.map(f64::to_bits))).or_insert_with(|| {
                        batches.geometry.extend(metric);
                        batches.geometry.len() - metric.len()
                    })
                }
                Shape::Mapped => batches.push_mapped_metric(subdomain, &quadrature, cells),
            };
            let on_boundary =
                cells.iter().flat_map(|&cell| subdomain.nodes_of(cell)).any(|&node| in_halo[node as usize]);
            let stored = Stored { nodes: batches.push_nodes(subdomain, cells, is_row), geometry, is_row };
            batches.groups[material_of(cells[0])][usize::from(!on_boundary)].push(stored);
        };

        let follows = |&cell: &usize, &next: &usize| {
            let mut pairs = subdomain.nodes_of(cell).iter().zip(subdomain.nodes_of(next));
            subdomain.order == 1 && material_of(cell) == material_of(next) && pairs.all(|(a, b)| a + 1 == *b)
        };
        let mut loose = vec![Vec::new(); count];
        let cells: Vec<usize> = (0..subdomain.cell_count()).collect();
        for row in cells.chunk_by(follows).flat_map(|row| row.chunks(WIDTH)) {
            if row.len() >= SHORTEST_ROW {
                push(row, true);
                continue;
            }
            let loose = &mut loose[material_of(row[0])];
            loose.extend(row);
            if loose.len() >= WIDTH {
                push(&loose[..WIDTH], false);
                loose.drain(..WIDTH);
            }
        }
        loose.iter().filter(|cells| !cells.is_empty()).for_each(|cells| push(cells, false));
        batches
    }

    fn push_nodes(&mut self, subdomain: &Subdomain, cells: &[usize], is_row: bool) -> usize {
        let start = self.nodes.len();
        for node in 0..subdomain.nodes_per_cell() {
            let lanes = cells.iter().cycle().take(if is_row { 1 } else { WIDTH });
            self.nodes.extend(lanes.map(|&cell| subdomain.nodes_of(cell)[node]));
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

impl Batch<'_> {
    /// A field at the corners of the order-1 cells from `lane` on.
    #[inline(always)]
    pub fn read_corners<S: Simd>(&self, simd: S, lane: usize, field: &[f64]) -> [Doubles<S>; 8] {
        let mut corners = [Doubles::splat(simd, 0.0); 8];
        if self.is_row {
            let nodes = &self.nodes[..8];
            unrolled!(for corner in [0, 1, 2, 3, 4, 5, 6, 7] {
                corners[corner] = Doubles::load(simd, field, nodes[corner] as usize + lane);
            });
        } else {
            let mut gathered = [Lanes::default(); 8];
            self.gather(field, &mut gathered);
            unrolled!(for corner in [0, 1, 2, 3, 4, 5, 6, 7] {
                corners[corner] = Doubles::load(simd, &gathered[corner].0, lane);
            });
        }
        corners
    }

    /// The transpose of [`Batch::read_corners`].
    #[inline(always)]
    pub fn add_to_corners<S: Simd>(&self, lane: usize, corners: [Doubles<S>; 8], field: &mut [f64]) {
        if self.is_row {
            let nodes = &self.nodes[..8];
            // Neighbours along the row overlap, and a load stalls until an overlapping store is done: keep them apart.
            unrolled!(for corner in [0, 3, 5, 6, 1, 2, 4, 7] {
                corners[corner].add_to(field, nodes[corner] as usize + lane);
            });
        } else {
            let mut values = [Lanes::default(); 8];
            unrolled!(for corner in [0, 1, 2, 3, 4, 5, 6, 7] {
                corners[corner].store(&mut values[corner].0, lane);
            });
            self.scatter_add(&values, field);
        }
    }

    /// A field at every node of a batch that is no row.
    #[inline(never)]
    pub fn gather(&self, field: &[f64], values: &mut [Lanes]) {
        for (lanes, nodes) in values.iter_mut().zip(self.nodes.as_chunks::<WIDTH>().0) {
            lanes.0 = nodes.map(|node| field[node as usize]);
        }
    }

    /// The transpose of [`Batch::gather`].
    #[inline(never)]
    pub fn scatter_add(&self, values: &[Lanes], field: &mut [f64]) {
        for (lanes, nodes) in values.iter().zip(self.nodes.as_chunks::<WIDTH>().0) {
            nodes.iter().zip(lanes.0).for_each(|(&node, value)| field[node as usize] += value);
        }
    }
}
