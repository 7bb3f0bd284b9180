//! A batch of cells, one to a SIMD lane, and the way from the vectors to its registers and back.

use crate::simd::{Doubles, Simd, prefetch, unrolled, vectorised};

/// The cells in a batch. Narrower registers take it in parts.
pub(super) const WIDTH: usize = crate::mesh::BATCH;

/// Where the corners of a batch lie once they are gathered.
const GATHERED: [u32; 8] = [0, 8, 16, 24, 32, 40, 48, 56];

/// How many nodes ahead of a row memory is asked for.
const AHEAD: usize = 96;

/// One number for each cell of a batch.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(super) struct Lanes(pub [f64; WIDTH]);

/// From `N` numbers for each cell to `N` registers. Spare lanes are zero.
pub(super) fn to_lanes<const N: usize>(cells: impl Iterator<Item = [f64; N]>) -> [Lanes; N] {
    let mut registers = [Lanes::default(); N];
    for (lane, values) in cells.enumerate() {
        registers.iter_mut().zip(values).for_each(|(lanes, value)| lanes.0[lane] = value);
    }
    registers
}

/// For each Gauss point: the gradients in x and y of a quadrangle's two coordinates, and its share of the area.
pub(super) type QuadrangleMetric = [[Lanes; 5]; 4];

/// Empty lanes have no volume, and so add nothing.
#[derive(Clone, Copy)]
pub(super) struct Batch<'a> {
    /// In a row, each cell's nodes follow those of the cell before, and this holds those of the first.
    /// Otherwise it holds the first node of every cell, then the second, and so on.
    pub nodes: &'a [u32],
    pub is_row: bool,
    /// In the form that the batch's kernel takes. For boxes: one over the length of each edge, then the volume.
    pub geometry: &'a [Lanes],
    /// The base of cells that are extruded along z.
    pub quadrangle: Option<&'a QuadrangleMetric>,
}

/// Runs an order-1 kernel, which then sees only rows. Any other batch is gathered first, while no register is live.
#[inline(always)]
pub(super) fn for_each_row<'a, const IN: usize, const OUT: usize>(
    batches: impl Iterator<Item = Batch<'a>>,
    inputs: [&[f64]; IN],
    outputs: &mut [&mut [f64]; OUT],
    mut kernel: impl FnMut(Batch, [&[f64]; IN], &mut [&mut [f64]; OUT]),
) {
    let mut gathered = [[Lanes::default(); 8]; IN];
    let mut to_scatter = [[Lanes::default(); 8]; OUT];
    for batch in batches {
        let mut row = batch;
        let mut length = inputs[0].len();
        if !batch.is_row {
            gathered.iter_mut().zip(inputs).for_each(|(values, input)| batch.gather(input, values));
            row.nodes = &GATHERED;
            length = 8 * WIDTH;
            to_scatter = [[Lanes::default(); 8]; OUT];
        }
        // With one length for all fields, each corner's bounds are checked once.
        let mut sources = inputs;
        let mut targets = std::array::from_fn::<&mut [f64], OUT, _>(|_| Default::default());
        for field in 0..IN {
            sources[field] =
                &if batch.is_row { inputs[field] } else { bytemuck::cast_slice(&gathered[field]) }[..length];
        }
        let mut direct = outputs.iter_mut();
        let mut staged = to_scatter.iter_mut();
        for target in &mut targets {
            let (Some(direct), Some(staged)) = (direct.next(), staged.next()) else { break };
            *target = &mut if batch.is_row { &mut **direct } else { bytemuck::cast_slice_mut(staged) }[..length];
        }
        // The next row's other corners are this row's, and so in cache.
        for corner in [row.nodes[3], row.nodes[7]].map(|node| node as usize + AHEAD) {
            sources.iter().for_each(|source| prefetch(source, corner));
            targets.iter().for_each(|target| prefetch(target, corner));
        }
        kernel(row, sources, &mut targets);
        if !batch.is_row {
            to_scatter.iter().zip(outputs.iter_mut()).for_each(|(values, output)| batch.scatter_add(values, output));
        }
    }
}

impl Batch<'_> {
    /// A field at the corners of a row's cells, from `lane` on.
    #[inline(always)]
    pub fn read_corners<S: Simd>(&self, simd: S, lane: usize, field: &[f64]) -> [Doubles<S>; 8] {
        let mut corners = [Doubles::splat(simd, 0.0); 8];
        let nodes = self.corners();
        unrolled!(for corner in [0, 1, 2, 3, 4, 5, 6, 7] {
            corners[corner] = Doubles::load(simd, field, nodes[corner] as usize + lane);
        });
        corners
    }

    /// The transpose of [`Batch::read_corners`]. Neighbours along the row overlap, and a load would stall on the
    /// store that it overlaps, so they are joined in registers.
    #[inline(always)]
    pub fn add_to_corners<S: Simd>(&self, lane: usize, corners: [Doubles<S>; 8], field: &mut [f64]) {
        let nodes = self.corners();
        unrolled!(for step in [1, 2, 4] {
            let mut is_along_row = true;
            unrolled!(for low in [0, 1, 2, 3, 4, 5, 6] {
                is_along_row = is_along_row && (low & step != 0 || nodes[low | step] == nodes[low] + 1);
            });
            if is_along_row {
                unrolled!(for low in [0, 1, 2, 3, 4, 5, 6] {
                    if low & step == 0 {
                        corners[low].add_with_next(corners[low | step], field, nodes[low] as usize + lane);
                    }
                });
                return;
            }
        });
        unrolled!(for corner in [0, 3, 5, 6, 1, 2, 4, 7] {
            corners[corner].add_to(field, nodes[corner] as usize + lane);
        });
    }

    #[inline(always)]
    fn corners(&self) -> [u32; 8] {
        *self.nodes.first_chunk().unwrap_or(&GATHERED)
    }

    /// The cell's own axis along which a row runs.
    #[inline(always)]
    pub fn row_axis(&self, nodes_per_edge: usize) -> usize {
        [1, nodes_per_edge].iter().position(|&step| self.nodes[step] == self.nodes[0] + 1).unwrap_or(2)
    }

    /// The first node of each line of `N` nodes that runs along a row, and the step from each to the next.
    #[inline(always)]
    fn lines<const N: usize>(&self) -> (impl Iterator<Item = usize>, usize) {
        let steps = [[1, N, N * N], [N, 1, N * N], [N * N, 1, N]][self.row_axis(N)];
        ((0..N * N).map(move |line| line % N * steps[1] + line / N * steps[2]), steps[0])
    }

    /// A field at every node of a row of cells with `N` nodes on an edge. Each line of the row lies in one piece.
    pub fn read_row<const N: usize>(&self, field: &[f64], values: &mut [Lanes]) {
        let (lines, step) = self.lines::<N>();
        vectorised!(|simd| for first in lines {
            let line = &field[self.nodes[first] as usize..][..WIDTH * (N - 1) + 1];
            unrolled!(for node in [0, 1, 2, 3, 4, 5, 6, 7, 8] {
                if node < N {
                    let mut lanes = [0.0; WIDTH];
                    unrolled!(for lane in [0, 1, 2, 3, 4, 5, 6, 7] {
                        lanes[lane] = line[lane * (N - 1) + node];
                    });
                    let target = &mut values[first + node * step].0;
                    for at in Doubles::starts(simd, WIDTH) {
                        Doubles::load(simd, &lanes, at).store(target, at);
                    }
                }
            });
        });
    }

    /// The transpose of [`Batch::read_row`].
    pub fn add_to_row<const N: usize>(&self, values: &[Lanes], field: &mut [f64]) {
        let (lines, step) = self.lines::<N>();
        vectorised!(|simd| for first in lines {
            let line = &mut field[self.nodes[first] as usize..][..WIDTH * (N - 1) + 1];
            let mut nodes = [[0.0; WIDTH]; N];
            unrolled!(for node in [0, 1, 2, 3, 4, 5, 6, 7, 8] {
                if node < N {
                    nodes[node] = values[first + node * step].0;
                }
            });
            // A cell's last node is the first of the next.
            let mut carried = [0.0; WIDTH];
            carried[1..].copy_from_slice(&nodes[N - 1][..WIDTH - 1]);
            for at in Doubles::starts(simd, WIDTH) {
                Doubles::load(simd, &carried, at).add_to(&mut nodes[0], at);
            }
            line[WIDTH * (N - 1)] += nodes[N - 1][WIDTH - 1];
            unrolled!(for part in [0, 1, 2, 3, 4, 5, 6, 7] {
                if part < N - 1 {
                    let mut lanes = [0.0; WIDTH];
                    unrolled!(for lane in [0, 1, 2, 3, 4, 5, 6, 7] {
                        lanes[lane] = nodes[(WIDTH * part + lane) % (N - 1)][(WIDTH * part + lane) / (N - 1)];
                    });
                    for at in Doubles::starts(simd, WIDTH) {
                        Doubles::load(simd, &lanes, at).add_to(line, WIDTH * part + at);
                    }
                }
            });
        });
    }

    /// A field at every node of a batch that is no row.
    #[inline(never)]
    pub fn gather(&self, field: &[f64], values: &mut [Lanes]) {
        let nodes = &self.nodes.as_chunks::<WIDTH>().0[..values.len()];
        for node in 0..values.len() {
            unrolled!(for lane in [0, 1, 2, 3, 4, 5, 6, 7] {
                values[node].0[lane] = field[nodes[node][lane] as usize];
            });
        }
    }

    /// The transpose of [`Batch::gather`].
    #[inline(never)]
    pub fn scatter_add(&self, values: &[Lanes], field: &mut [f64]) {
        let nodes = &self.nodes.as_chunks::<WIDTH>().0[..values.len()];
        for node in 0..values.len() {
            unrolled!(for lane in [0, 1, 2, 3, 4, 5, 6, 7] {
                field[nodes[node][lane] as usize] += values[node].0[lane];
            });
        }
    }
}
