//! An undirected graph in compressed rows.

/// A link between two vertices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    /// In either order.
    pub ends: [u32; 2],
    /// What it costs to put the ends in different parts.
    pub weight: f32,
}

/// Weighted vertices and edges. It is symmetric by construction, since METIS crashes on a graph that is not.
#[derive(Clone, Debug)]
pub struct Graph {
    weights: Vec<f64>,
    starts: Vec<usize>,
    neighbours: Vec<(u32, f32)>,
}

impl Graph {
    /// `weights` holds the work of each vertex, which must be positive. Repeated edges add up, and loops are dropped.
    ///
    /// # Panics
    /// If an edge names a vertex that has no weight.
    pub fn new(weights: Vec<f64>, edges: &[Edge]) -> Self {
        let arcs = || {
            let links = edges.iter().filter(|edge| edge.ends[0] != edge.ends[1]);
            links.flat_map(|&Edge { ends: [a, b], weight }| [(a as usize, (b, weight)), (b as usize, (a, weight))])
        };
        // A counting sort: each row fills from its end, which leaves `starts` at its start.
        let mut starts = vec![0; weights.len() + 1];
        arcs().for_each(|(from, _)| starts[from] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut neighbours = vec![(0, 0.0); starts[weights.len()]];
        for (from, arc) in arcs() {
            starts[from] -= 1;
            neighbours[starts[from]] = arc;
        }

        let mut kept = 0;
        for vertex in 0..weights.len() {
            let row = starts[vertex]..starts[vertex + 1];
            neighbours[row.clone()].sort_by_key(|&(other, _)| other);
            starts[vertex] = kept;
            for arc in row {
                if kept > starts[vertex] && neighbours[kept - 1].0 == neighbours[arc].0 {
                    neighbours[kept - 1].1 += neighbours[arc].1;
                } else {
                    neighbours[kept] = neighbours[arc];
                    kept += 1;
                }
            }
        }
        starts[weights.len()] = kept;
        neighbours.truncate(kept);
        Self { weights, starts, neighbours }
    }

    /// The number of vertices.
    pub fn vertex_count(&self) -> usize {
        self.weights.len()
    }

    /// The work of each vertex.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// The vertices linked to this one, in order, each with the weight of its edge.
    pub fn neighbours(&self, vertex: usize) -> &[(u32, f32)] {
        &self.neighbours[self.starts[vertex]..self.starts[vertex + 1]]
    }

    /// Where each vertex's neighbours start, and all vertices' neighbours end to end.
    pub(crate) fn rows(&self) -> (&[usize], &[(u32, f32)]) {
        (&self.starts, &self.neighbours)
    }
}
