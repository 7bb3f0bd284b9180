//! Prescribed displacements.

use std::ops::Range;

use crate::case::{Case, Signal};
use crate::error::Result;
use crate::mesh::Mesh;

pub(super) struct Constraints {
    stride: usize,
    prescribed: Vec<Prescribed>,
    /// Each signal, with its part of `prescribed`.
    signals: Vec<(Signal, Range<usize>)>,
    is_evaluated: bool,
}

struct Prescribed {
    node: u32,
    axis: u8,
    is_owned: bool,
    value: f64,
}

impl Constraints {
    /// *Collective.* Nodes with no `mass` are in vacuum, and have no displacement to prescribe.
    pub fn new(case: &Case, mesh: &Mesh, mass: &[f64]) -> Result<Self> {
        let count = mesh.subdomain.node_count();
        let mut prescribed = Vec::new();
        let mut signals = Vec::new();
        let owned = mesh.halo.owned(count);
        let mut taken = vec![[false; 3]; count];
        // The later entry wins on a shared node.
        for displacement in case.displacements.iter().rev() {
            let selected = mesh.select(&displacement.on)?;
            let nodes: Vec<usize> = (0..count).filter(|&node| selected[node] && mass[node] > 0.0).collect();
            if !mesh.world().any(!nodes.is_empty()) {
                return Err(displacement.on.place.error("this displacement selects no solid", "it is all vacuum"));
            }
            for (axis, signal) in displacement.components.iter().enumerate() {
                let Some(signal) = signal else { continue };
                mesh.world().agree(signal.require_finite(nodes.iter().map(|&node| mesh.wrapped_point(node))))?;
                let start = prescribed.len();
                for &node in nodes.iter().filter(|&&node| !std::mem::replace(&mut taken[node][axis], true)) {
                    prescribed.push(Prescribed {
                        node: node as u32,
                        axis: axis as u8,
                        is_owned: owned[node],
                        value: 0.0,
                    });
                }
                signals.push((signal.clone(), start..prescribed.len()));
            }
        }
        Ok(Self { stride: mesh.stride(), prescribed, signals, is_evaluated: false })
    }

    pub fn evaluate(&mut self, mesh: &Mesh, time: f64) {
        for (signal, part) in self.signals.iter().filter(|(signal, _)| signal.varies_in_time() || !self.is_evaluated) {
            let uniform = (!signal.varies_in_space()).then(|| signal.value(time, [0.0; 3]));
            for entry in &mut self.prescribed[part.clone()] {
                entry.value = uniform.unwrap_or_else(|| signal.value(time, mesh.wrapped_point(entry.node as usize)));
            }
        }
        self.is_evaluated = true;
    }

    /// Each prescribed entry of a vector, its node, whether it counts in a sum over the ranks, and its last value.
    pub fn with_nodes(&self) -> impl Iterator<Item = (usize, usize, bool, f64)> {
        self.prescribed.iter().map(|entry| {
            let node = entry.node as usize;
            (usize::from(entry.axis) * self.stride + node, node, entry.is_owned, entry.value)
        })
    }

    /// Each prescribed entry of a vector, with its last value.
    pub fn entries(&self) -> impl Iterator<Item = (usize, f64)> {
        self.with_nodes().map(|(entry, _, _, value)| (entry, value))
    }

    pub fn impose(&self, displacement: &mut [f64]) {
        self.entries().for_each(|(entry, value)| displacement[entry] = value);
    }
}
