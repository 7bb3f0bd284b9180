//! A signal spread over faces or cells, as a weight at each node.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::geometry::{Quadrature, nodal_integrals};
use crate::case::{Selector, Signal};
use crate::error::Result;
use crate::mesh::Mesh;
use crate::parallel::Halo;

/// The weights are this rank's partial sums.
#[derive(Clone)]
pub(crate) struct NodalLoad {
    pub weights: Vec<(u32, f64)>,
}

impl NodalLoad {
    /// *Collective.* The area of each face whose nodes are all selected, among the cells that `counts` accepts.
    pub fn on_faces(mesh: &Mesh, on: &Selector, counts: impl Fn(usize) -> bool) -> Result<Self> {
        let (subdomain, selected) = (&mesh.subdomain, mesh.select(on)?);
        let (order, count) = (subdomain.order, subdomain.order + 1);
        let strides = [1, count, count * count];
        let (mut faces, mut keys) = (Vec::new(), Vec::new());
        for cell in (0..subdomain.cell_count()).filter(|&cell| counts(cell)) {
            for (axis, end) in (0..6).map(|face| (face / 2, face % 2 * order)) {
                let node = |index: usize| {
                    let within = index % count * strides[(axis + 1) % 3] + index / count * strides[(axis + 2) % 3];
                    subdomain.nodes_of(cell)[end * strides[axis] + within]
                };
                let corners = [0, order, order * count, count * count - 1].map(|index| node(index) as usize);
                if (0..count * count).all(|index| selected[node(index) as usize]) && !mesh.is_periodic_copy(&corners) {
                    let mut ids = corners.map(|corner| subdomain.point_ids[corner]);
                    ids.sort_unstable();
                    keys.push(BuildHasherDefault::<DefaultHasher>::new().hash_one(ids));
                    faces.extend((0..count * count).map(node));
                }
            }
        }
        // A face between two cells is found twice, perhaps on two ranks.
        let owned = Halo::new(mesh.world(), &keys).owned(keys.len());
        let (quadrature, mut areas) = (Quadrature::new(order), vec![0.0; subdomain.node_count()]);
        for (nodes, _) in faces.chunks(count * count).zip(owned).filter(|face| face.1) {
            quadrature.add_face_integrals(subdomain, nodes, &mut areas);
        }
        Self::new(mesh, on, areas, "face")
    }

    /// *Collective.* The `density` times the volume of each cell whose nodes are all selected.
    pub fn in_cells(mesh: &Mesh, on: &Selector, density: impl Fn(usize) -> f64) -> Result<Self> {
        let selected = mesh.select(on)?;
        let is_selected = |cell: usize| mesh.subdomain.nodes_of(cell).iter().all(|&node| selected[node as usize]);
        let weights = nodal_integrals(&mesh.subdomain, |cell| if is_selected(cell) { density(cell) } else { 0.0 });
        Self::new(mesh, on, weights, "cell")
    }

    fn new(mesh: &Mesh, on: &Selector, weights: Vec<f64>, part: &str) -> Result<Self> {
        let weights: Vec<(u32, f64)> = (0..).zip(weights).filter(|&(_, weight)| weight != 0.0).collect();
        if !mesh.world().any(!weights.is_empty()) {
            let label = format!("it acts on each {part} whose nodes are all selected, and a force needs a solid");
            return Err(on.place.error(format!("this load selects no whole {part}"), label));
        }
        Ok(Self { weights })
    }

    /// *Collective.* Refuses a signal that has no finite value at the start.
    pub fn require_finite(&self, mesh: &Mesh, signal: &Signal) -> Result<()> {
        let points = self.weights.iter().map(|&(node, _)| mesh.subdomain.points[node as usize]);
        mesh.world().agree(signal.require_finite(points))
    }

    /// Visits each node with its part of the load.
    pub fn for_each(&self, mesh: &Mesh, signal: &Signal, time: f64, mut visit: impl FnMut(usize, f64)) {
        let uniform = (!signal.varies_in_space()).then(|| signal.value(time, [0.0; 3]));
        for &(node, weight) in &self.weights {
            let value = uniform.unwrap_or_else(|| signal.value(time, mesh.subdomain.points[node as usize]));
            visit(node as usize, weight * value);
        }
    }
}
