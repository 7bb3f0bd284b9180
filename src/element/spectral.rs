//! Orders 2 to 8 by sum factorisation. The nodes are the quadrature points, so a slope needs only its line of nodes.

use super::batches::{Batch, Lanes, WIDTH};
use super::laws::{BoxMetric, Law, Metric};
use crate::mesh::Lobatto;
use crate::simd::{Doubles, Simd, vectorised};

/// The most fields that a law reads.
const MOST_FIELDS: usize = 4;

pub(super) struct Spectral {
    nodes_per_edge: usize,
    /// The slope at each node of each polynomial, and the transpose of that.
    slopes: [Vec<f64>; 2],
    /// The share of a box's volume that each node stands for.
    weights: Vec<f64>,
    values: Vec<Lanes>,
    /// For each field, its slopes along each axis, which the fluxes then replace.
    gradients: Vec<Lanes>,
}

impl Spectral {
    pub fn new(order: usize) -> Self {
        let (rule, count) = (Lobatto::new(order), order + 1);
        let slope = |node: usize, polynomial: usize| rule.slope(polynomial, rule.points[node]);
        let weight = |node: usize| [1, count, count * count].map(|stride| rule.weights[node / stride % count]);
        Self {
            nodes_per_edge: count,
            slopes: [
                (0..count * count).map(|entry| slope(entry / count, entry % count)).collect(),
                (0..count * count).map(|entry| slope(entry % count, entry / count)).collect(),
            ],
            weights: (0..count.pow(3)).map(|node| weight(node).iter().product()).collect(),
            values: vec![Lanes::default(); count.pow(3)],
            gradients: vec![Lanes::default(); 3 * MOST_FIELDS * count.pow(3)],
        }
    }

    pub fn apply<M: Metric, const IN: usize, const OUT: usize>(
        &mut self,
        law: &impl Law<IN, OUT>,
        batch: Batch,
        inputs: [&[f64]; IN],
        outputs: &mut [&mut [f64]; OUT],
    ) {
        for (field, input) in inputs.into_iter().enumerate() {
            batch.gather(input, &mut self.values);
            self.contract::<false>(field);
        }
        vectorised!(|simd| at_each_node::<_, M, IN, OUT>(
            simd,
            law,
            batch.geometry,
            &self.weights,
            &mut self.gradients
        ));
        for (field, output) in outputs.iter_mut().enumerate() {
            self.contract::<true>(field);
            batch.scatter_add(&self.values, output);
        }
    }

    /// From the values to a field's slopes, or the transpose of that.
    #[inline(never)]
    fn contract<const TRANSPOSED: bool>(&mut self, field: usize) {
        let gradients = &mut self.gradients[3 * field * self.values.len()..][..3 * self.values.len()];
        let (gradients, values) = (bytemuck::cast_slice_mut(gradients), bytemuck::cast_slice_mut(&mut self.values));
        let matrix = &self.slopes[usize::from(TRANSPOSED)];
        match self.nodes_per_edge {
            3 => along_each_axis::<3, TRANSPOSED>(matrix, values, gradients),
            4 => along_each_axis::<4, TRANSPOSED>(matrix, values, gradients),
            5 => along_each_axis::<5, TRANSPOSED>(matrix, values, gradients),
            6 => along_each_axis::<6, TRANSPOSED>(matrix, values, gradients),
            7 => along_each_axis::<7, TRANSPOSED>(matrix, values, gradients),
            8 => along_each_axis::<8, TRANSPOSED>(matrix, values, gradients),
            _ => along_each_axis::<9, TRANSPOSED>(matrix, values, gradients),
        }
    }
}

#[inline(always)]
fn at_each_node<S: Simd, M: Metric, const IN: usize, const OUT: usize>(
    simd: S,
    law: &impl Law<IN, OUT>,
    geometry: &[Lanes],
    weights: &[f64],
    gradients: &mut [Lanes],
) {
    let is_box = M::SIZE == BoxMetric::SIZE;
    for (node, &weight) in weights.iter().enumerate() {
        let metric = &geometry[if is_box { 0 } else { node * M::SIZE }..][..M::SIZE];
        for lane in (0..WIDTH).step_by(Doubles::<S>::LANES) {
            let mut slopes = [[Doubles::splat(simd, 0.0); 3]; IN];
            for (index, slope) in slopes.as_flattened_mut().iter_mut().enumerate() {
                *slope = Doubles::load(simd, &gradients[index * weights.len() + node].0, lane);
            }
            let fluxes = M::flux(
                simd,
                law,
                #[inline(always)]
                |index| {
                    let stored = Doubles::load(simd, &metric[index].0, lane);
                    if is_box && index == M::SIZE - 1 { stored * weight } else { stored }
                },
                &slopes,
            );
            for (index, flux) in fluxes.as_flattened().iter().enumerate() {
                flux.store(&mut gradients[index * weights.len() + node].0, lane);
            }
        }
    }
}

fn along_each_axis<const N: usize, const TRANSPOSED: bool>(matrix: &[f64], values: &mut [f64], gradients: &mut [f64]) {
    let (along_x, rest) = gradients.split_at_mut(N * N * N * WIDTH);
    let (along_y, along_z) = rest.split_at_mut(N * N * N * WIDTH);
    vectorised!(|simd| if TRANSPOSED {
        along_axis::<_, N, 0, false>(simd, matrix, along_x, values);
        along_axis::<_, N, 1, true>(simd, matrix, along_y, values);
        along_axis::<_, N, 2, true>(simd, matrix, along_z, values);
    } else {
        along_axis::<_, N, 0, false>(simd, matrix, values, along_x);
        along_axis::<_, N, 1, false>(simd, matrix, values, along_y);
        along_axis::<_, N, 2, false>(simd, matrix, values, along_z);
    });
}

/// Multiplies every line of nodes along an axis by the matrix.
#[inline(always)]
fn along_axis<S: Simd, const N: usize, const AXIS: u32, const ADD: bool>(
    simd: S,
    matrix: &[f64],
    input: &[f64],
    output: &mut [f64],
) {
    let (matrix, stride) = (&matrix[..N * N], const { WIDTH * N.pow(AXIS) });
    for (input, output) in input.chunks_exact(N * stride).zip(output.chunks_exact_mut(N * stride)) {
        for start in (0..stride / Doubles::<S>::LANES).map(|index| index * Doubles::<S>::LANES) {
            let mut line = [Doubles::splat(simd, 0.0); N];
            for (node, value) in line.iter_mut().enumerate() {
                *value = Doubles::load(simd, input, start + node * stride);
            }
            for row in 0..N {
                let (at, first) = (start + row * stride, matrix[row * N]);
                let mut sum =
                    if ADD { line[0].scale_add(first, Doubles::load(simd, output, at)) } else { line[0] * first };
                for column in 1..N {
                    sum = line[column].scale_add(matrix[row * N + column], sum);
                }
                sum.store(output, at);
            }
        }
    }
}
