//! What CG needs of every preconditioner, on any partition.

use nalgebra::SMatrix;

use super::AnyPreconditioner;
use crate::case::{Case, Drive, PreconditionerKind, SolverSettings};
use crate::linalg::{Cut, MERGED_IDS, Preconditioner, Space, System, noise};
use crate::mesh::Mesh;
use crate::parallel::testing::on_ranks;
use crate::parallel::{Halo, World};

/// Flat cells, a jump of 45 to 1, a periodic axis, and a floating electrode that runs the whole length.
const DEVICE: &str = r#"
mesh = { size = [1e-6, 1e-6, 2.5e-7], periodic = ["y"] }
block = [
    { name = "air", material = "vacuum", x = [0, 16e-6], y = [0, 8e-6], z = [0, 1e-6] },
    { name = "crystal", material = "LiNbO3", euler = [10, 38, 20], x = [0, 16e-6], y = [0, 8e-6], z = [-2e-6, 0] },
]
electrode = [
    { name = "rail", on = { y = [0, 1e-6], z = 0 }, floating = true },
    { name = "pad", on = { x = [3e-6, 5e-6], y = [3e-6, 5e-6], z = 0 }, voltage = 1 },
]
time.end = 0
"#;

const VECTORS: usize = 5;

fn poisson_system(case: &Case, mesh: &Mesh) -> System {
    let mut ids = mesh.subdomain.unknown_ids.clone();
    let mut is_fixed = vec![false; mesh.stride()];
    for (electrode, id) in case.electrodes.iter().zip(MERGED_IDS..) {
        for (node, _) in mesh.select(&electrode.on).unwrap().into_iter().enumerate().filter(|node| node.1) {
            match electrode.drive {
                Drive::Floating => ids[node] = id,
                _ => is_fixed[node] = true,
            }
        }
    }
    let permittivities: Vec<_> = case.regions.iter().map(|region| region.material.eps).collect();
    let halo = Halo::new(mesh.world(), &ids).into();
    System::assemble(mesh, &permittivities, ids, halo, &is_fixed, &[])
}

/// Residuals of norm one: first one with a smooth part, then ever rougher ones, since a cycle that is indefinite is
/// so at the top of the spectrum.
fn residuals(system: &System, space: &Space) -> [Vec<f64>; VECTORS] {
    let inverse = system.inverse_row_sums();
    std::array::from_fn(|index| {
        let entry = |&id: &u64| noise(id ^ (index as u64) << 50) + f64::from(index == 0);
        let mut values: Vec<f64> = system.ids.iter().map(entry).collect();
        for _ in 0..index * index / 2 {
            values.iter_mut().zip(&inverse).for_each(|(value, inverse)| *value *= inverse);
            values = system.matrix.times_vector(&values);
            system.halo.sum(&mut values);
        }
        values.resize(inverse.len(), 0.0);
        let norm = space.world.sum(space.square(&values)).sqrt();
        values.iter().map(|value| value / norm).collect()
    })
}

/// The matrix `r_i . B r_j`, scaled to a unit diagonal.
fn products(system: &System, preconditioner: &mut dyn Preconditioner) -> SMatrix<f64, VECTORS, VECTORS> {
    let space = Space::new(&system.halo, system.row_sums.len(), system.row_sums.clone());
    let residuals = residuals(system, &space);
    let results = residuals.each_ref().map(|residual| {
        let mut result = vec![0.0; residual.len()];
        preconditioner.apply(residual, 1.0, &mut result);
        assert!((0..result.len()).all(|entry| system.is_active(entry) || result[entry] == 0.0), "a fixed entry moved");
        let bits: Vec<u64> = result.iter().map(|value| (value + 0.0).to_bits()).collect();
        let mut largest = bits.clone();
        system.halo.max(&mut largest);
        assert!(bits == largest, "the copies of an entry differ");
        result
    });
    let mut products = SMatrix::<f64, VECTORS, VECTORS>::from_fn(|i, j| space.dot(&residuals[i], &results[j]));
    space.world.sum_each(products.as_mut_slice());
    SMatrix::from_fn(|i, j| products[(i, j)] / (products[(i, i)].sqrt() * products[(j, j)].sqrt()))
}

fn check_each_preconditioner(world: &World, name: &str, case: &Case) {
    use PreconditionerKind::*;
    let mesh = Mesh::new(world, case).unwrap();
    let system = poisson_system(case, &mesh);
    let cut = Cut::new(&system).into();
    for (kind, overlap) in
        [(Schwarz, 0), (Schwarz, 1), (Schwarz, 3), (Multigrid, 1), (TwoLevel, 0), (OneLevel, 2), (Jacobi, 1)]
    {
        let settings = SolverSettings { preconditioner: kind, overlap, ..case.solver };
        let mut preconditioner = AnyPreconditioner::new(&settings, &mesh, poisson_system(case, &mesh), &cut);
        let products = products(&system, &mut preconditioner);
        // The cycles run in single precision.
        let is_symmetric = (products - products.transpose()).norm() < 1e-5;
        assert!(is_symmetric && products.cholesky().is_some(), "{kind:?} with overlap {overlap} on {name}: {products}");
    }
}

#[test]
fn every_preconditioner_is_symmetric_and_positive_definite() {
    on_ranks(&[1, 8, 64], |world| {
        let device = Case::parse(DEVICE).unwrap();
        check_each_preconditioner(world, "the device", &device);
        if world.size() <= 8 {
            check_each_preconditioner(world, "a singular matrix", &device.with("electrode", "[]").unwrap());
            let few_cells = device.with("mesh.size", "1e-4").unwrap().with("mesh.order", 4).unwrap();
            check_each_preconditioner(world, "order 4", &few_cells);
            check_each_preconditioner(world, "a mesh file", &Case::example("round-gate").unwrap());
        }
    });
}
