//! One rank's share of the mesh, in the same form for blocks and for mesh files.

use std::collections::{BTreeMap, BTreeSet};

use super::Grid;
use crate::case::Extent;
use crate::spatial::longest_side;

/// The hexahedral cells of one rank, and every node that they touch. It may be empty.
#[derive(Default)]
pub(crate) struct Subdomain {
    pub order: usize,
    /// Each node's position. Periodic images are separate nodes.
    pub points: Vec<[f64; 3]>,
    /// Each node's global id: the same for any partition, below 2^62, and with gaps.
    pub point_ids: Vec<u64>,
    /// As `point_ids`, but periodic images all take the id of the one on the low faces.
    pub unknown_ids: Vec<u64>,
    /// `(order + 1)^3` nodes for each cell, at its Gauss-Lobatto points, with its first axis fastest. Right-handed.
    pub cell_nodes: Vec<u32>,
    /// Each cell's global id: the same for any partition, and with gaps.
    pub cell_ids: Vec<u64>,
    /// Each cell's index into `Case::regions`.
    pub cell_regions: Vec<u32>,
    /// If every cell is a box of a grid. Otherwise each is *mapped*: it is the polynomial through its nodes.
    pub grid: Option<Grid>,
    /// The nodes here of every physical group in the file, under its name and under its tag in decimal.
    pub groups: BTreeMap<String, Vec<u32>>,
    /// For each group with a load, the faces and cells of the whole mesh that are not in it though all their nodes are.
    /// Each is given by its point ids, in order.
    pub non_members: BTreeMap<String, BTreeSet<Vec<u64>>>,
    /// The bounding box of the whole mesh.
    pub bounds: Extent,
}

impl Subdomain {
    pub fn node_count(&self) -> usize {
        self.points.len()
    }

    pub fn cell_count(&self) -> usize {
        self.cell_regions.len()
    }

    pub fn nodes_per_cell(&self) -> usize {
        (self.order + 1).pow(3)
    }

    pub fn nodes_of(&self, cell: usize) -> &[u32] {
        &self.cell_nodes[cell * self.nodes_per_cell()..][..self.nodes_per_cell()]
    }

    pub fn corner_nodes(&self, cell: usize) -> [u32; 8] {
        corners_among(self.nodes_of(cell), self.order)
    }

    pub fn corners(&self, cell: usize) -> [[f64; 3]; 8] {
        self.corner_nodes(cell).map(|node| self.points[node as usize])
    }

    pub fn points_of(&self, cell: usize) -> impl Iterator<Item = [f64; 3]> {
        self.nodes_of(cell).iter().map(|&node| self.points[node as usize])
    }

    /// The edge lengths of a grid's cell.
    pub fn box_size(&self, cell: usize) -> Option<[f64; 3]> {
        self.grid.as_ref().map(|grid| grid.cell_size(self.cell_ids[cell]))
    }

    /// The square of nodes on one of a cell's faces. Face `2 axis + end` lies at the low or the high end of that axis.
    pub fn face_nodes(&self, cell: usize, face: usize) -> impl Iterator<Item = u32> + Clone {
        let (nodes, [along, across]) = self.face(cell, face);
        (0..=self.order).flat_map(move |j| (0..=self.order).map(move |i| nodes[i * along + j * across]))
    }

    pub fn face_corners(&self, cell: usize, face: usize) -> [u32; 4] {
        let (nodes, [along, across]) = self.face(cell, face);
        [nodes[0], nodes[self.order * along], nodes[self.order * across], nodes[self.order * (along + across)]]
    }

    /// The cell's nodes from the first of a face on, and the two strides within that face.
    fn face(&self, cell: usize, face: usize) -> (&[u32], [usize; 2]) {
        let strides = [1, self.order + 1, (self.order + 1).pow(2)];
        let axis = face / 2;
        let first = face % 2 * self.order * strides[axis];
        (&self.nodes_of(cell)[first..], [strides[(axis + 1) % 3], strides[(axis + 2) % 3]])
    }

    /// Points closer than this are the same point.
    pub fn tolerance(&self) -> f64 {
        1e-9 * longest_side(&self.bounds)
    }
}

/// The eight corners among a cell's nodes, with its first axis fastest.
pub(super) fn corners_among(nodes: &[u32], order: usize) -> [u32; 8] {
    let side = order + 1;
    std::array::from_fn(|corner| nodes[order * ((corner & 1) + side * (corner >> 1 & 1) + side * side * (corner >> 2))])
}
