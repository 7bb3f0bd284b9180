//! How good a partition is.

use crate::Graph;

/// The figures by which partitions are compared.
#[derive(Clone, Debug, PartialEq)]
pub struct Quality {
    /// The weight of each part.
    pub loads: Vec<f64>,
    /// The weight of the edges between parts.
    pub edge_cut: f64,
}

impl Quality {
    /// `owners` holds the part of each vertex.
    ///
    /// # Panics
    /// If a vertex has no owner below `parts`.
    pub fn of(graph: &Graph, owners: &[u32], parts: usize) -> Self {
        let mut quality = Self { loads: vec![0.0; parts], edge_cut: 0.0 };
        for (vertex, weight) in graph.weights().iter().enumerate() {
            quality.loads[owners[vertex] as usize] += weight;
            let leaving = graph.neighbours(vertex).iter().filter(|(other, _)| owners[*other as usize] > owners[vertex]);
            quality.edge_cut += leaving.map(|&(_, weight)| f64::from(weight)).sum::<f64>();
        }
        quality
    }

    /// The [`imbalance`] of the loads.
    pub fn imbalance(&self) -> f64 {
        imbalance(&self.loads)
    }
}

/// By what fraction the heaviest load exceeds the mean.
pub fn imbalance(loads: &[f64]) -> f64 {
    let mean = loads.iter().sum::<f64>() / loads.len() as f64;
    loads.iter().map(|load| load / mean - 1.0).fold(0.0, f64::max)
}
