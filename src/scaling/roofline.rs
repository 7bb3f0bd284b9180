//! How near the kernels come to what one core can compute, and to what memory can deliver to it.

use std::hint::black_box;
use std::time::Instant;

use serde::Serialize;

use crate::case::Case;
use crate::element::Operators;
use crate::error::Result;
use crate::linalg::{add_scaled, noise};
use crate::mesh::Mesh;
use crate::parallel::World;
use crate::plot::{Axis, Lines, Marker, Series, Stroke};
use crate::simd::{Doubles, unrolled, vectorised};

/// Each time is the best of this many.
const ROUNDS: usize = 7;

/// Of node numbers, for each node, at either order.
const INDEX_BYTES: f64 = 7.0;

/// Two million nodes of a crystal with no zero among its constants.
const BLOCK: &str = r#"
    mesh = { size = 1 }
    time = { end = 0 }
    block = [{ name = "crystal", material = "LiNbO3", euler = [20, 38, 12], x = [0, 256], y = [0, 88], z = [0, 88] }]
"#;

#[derive(Serialize)]
pub(crate) struct Roofline {
    pub flops_per_second: f64,
    pub bytes_per_second: f64,
    pub kernels: Vec<KernelTiming>,
}

#[derive(Serialize)]
pub(crate) struct KernelTiming {
    pub name: &'static str,
    pub order: usize,
    pub seconds_per_node: f64,
    pub flops_per_node: f64,
    /// The least that memory must move: each input read, and each output read and written.
    pub bytes_per_node: f64,
    /// Of the lower of the two roofs.
    pub share: f64,
}

/// A product, with the operations of its law on a whole gradient, and on the modes that lack one or two of its axes.
struct Product {
    name: &'static str,
    inputs: usize,
    outputs: usize,
    law_flops: [f64; 3],
}

const PRODUCTS: [Product; 3] = [
    Product { name: "K u + L^T phi", inputs: 4, outputs: 3, law_flops: [105.0, 66.0, 21.0] },
    Product { name: "L u", inputs: 3, outputs: 1, law_flops: [36.0, 19.0, 5.0] },
    Product { name: "P phi", inputs: 1, outputs: 1, law_flops: [15.0, 6.0, 1.0] },
];

impl Product {
    /// The additions and multiplications of one cell, as `element::brick` and `element::spectral` make them.
    fn flops(&self, order: usize) -> f64 {
        let inputs = self.inputs as f64;
        let outputs = self.outputs as f64;
        let [whole, planar, linear] = self.law_flops;
        if order == 1 {
            // Into modes and to gradients; the law and its weights; into modes, to corners, and into the vector.
            return inputs * (23.0 + 12.0) + (whole + 3.0 * (planar + linear) + 12.0) + outputs * (17.0 + 23.0 + 8.0);
        }
        let nodes = (order + 1).pow(3) as f64;
        let slope = (2 * order + 1) as f64;
        nodes * (inputs * 3.0 * (slope + 1.0) + (whole + 4.0) + outputs * 3.0 * (slope + 2.0))
    }
}

impl Roofline {
    pub fn measure() -> Result<Self> {
        let mut roofline = Self { flops_per_second: peak_flops(), bytes_per_second: 0.0, kernels: Vec::new() };
        for order in [1, 4] {
            let case = Case::parse(BLOCK)?.with("mesh.size", order)?.with("mesh.order", order)?;
            let mesh = Mesh::new(&World::solo(), &case)?;
            let stride = mesh.stride();
            let halo = &mesh.halo;
            let operators = Operators::new(&mesh.subdomain, &case.regions, &vec![false; stride]);
            let inputs: Vec<f64> = (0..4 * stride as u64).map(noise).collect();
            let (u, phi) = inputs.split_at(3 * stride);
            let mut outputs = vec![0.0; 3 * stride];
            let streamed = 24.0 * u.len() as f64 / best_seconds(|| add_scaled(&mut outputs, 1.0, u));
            roofline.bytes_per_second = roofline.bytes_per_second.max(streamed);
            let seconds = [
                best_seconds(|| operators.add_force(halo, u, Some(phi), &mut outputs)),
                best_seconds(|| operators.add_charge(Some(halo), u, &mut outputs[..stride])),
                best_seconds(|| operators.add_flux(Some(halo), phi, &mut outputs[..stride])),
            ];
            roofline.kernels.extend(PRODUCTS.iter().zip(seconds).map(|(product, seconds)| KernelTiming {
                name: product.name,
                order,
                seconds_per_node: seconds / mesh.whole.nodes as f64,
                flops_per_node: product.flops(order) * mesh.whole.cells as f64 / mesh.whole.nodes as f64,
                bytes_per_node: (8 * product.inputs + 16 * product.outputs) as f64 + INDEX_BYTES,
                share: 0.0,
            }));
        }
        for kernel in &mut roofline.kernels {
            let computing = kernel.flops_per_node / roofline.flops_per_second;
            kernel.share = computing.max(kernel.bytes_per_node / roofline.bytes_per_second) / kernel.seconds_per_node;
        }
        Ok(roofline)
    }

    pub fn svg(&self) -> String {
        let roof = |intensity: f64| [intensity, self.flops_per_second.min(intensity * self.bytes_per_second) / 1e9];
        let ridge = self.flops_per_second / self.bytes_per_second;
        let roofs = [ridge.min(2.0), ridge, ridge.max(16.0)].map(roof);
        let half = Series::new("half of it", roofs.map(|[x, y]| [x, y / 2.0])).stroke(Stroke::Dashed).colour(0);
        let kernels = self.kernels.iter().enumerate().map(|(index, kernel)| {
            let flops = kernel.flops_per_node;
            let point = [flops / kernel.bytes_per_node, flops / kernel.seconds_per_node / 1e9];
            let series = Series::new(format!("{}, order {}", kernel.name, kernel.order), [point]).stroke(Stroke::None);
            series.marker(if kernel.order == 1 { Marker::Filled } else { Marker::Hollow }).colour(1 + index % 3)
        });
        let chart = Lines::new("The kernels on one core", Axis::log("operations a byte", ""), Axis::log("GFLOP/s", ""));
        chart.with([Series::new("roofline", roofs), half]).with(kernels).svg()
    }
}

fn best_seconds(mut work: impl FnMut()) -> f64 {
    let seconds = |_| {
        let started = Instant::now();
        work();
        started.elapsed().as_secs_f64()
    };
    (0..ROUNDS).map(seconds).fold(f64::INFINITY, f64::min)
}

/// Twelve chains of fused multiply-adds, which keep every port busy.
fn peak_flops() -> f64 {
    const LENGTH: usize = 1 << 23;
    let seconds = best_seconds(|| {
        black_box(vectorised!(|simd| {
            let factor = Doubles::splat(simd, black_box(0.5));
            let term = Doubles::splat(simd, black_box(1.0));
            let mut chains = black_box([term; 12]);
            for _ in Doubles::starts(simd, LENGTH) {
                unrolled!(for chain in [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11] {
                    chains[chain] = chains[chain].mul_add(factor, term);
                });
            }
            black_box(chains)[0].sum()
        }));
    });
    (2 * 12 * LENGTH) as f64 / seconds
}
