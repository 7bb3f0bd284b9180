//! The nodes of each electrode. Those of one that is not driven share a single unknown.

use std::rc::Rc;

use crate::case::{Case, Drive};
use crate::error::Result;
use crate::linalg::MERGED_IDS;
use crate::mesh::Mesh;
use crate::parallel::Halo;

pub(crate) struct Conductors {
    pub(super) nodes: Vec<Vec<u32>>,
    is_merged: Vec<bool>,
    /// The mesh's halo, which also joins the nodes of each merged electrode.
    pub halo: Rc<Halo>,
}

impl Conductors {
    /// *Collective.*
    pub fn new(case: &Case, mesh: &Mesh) -> Result<Self> {
        let mut holders = vec![u32::MAX; mesh.subdomain.node_count()];
        let mut nodes = Vec::new();
        for (index, electrode) in (0..).zip(&case.electrodes) {
            let selected: Vec<u32> = (0..).zip(mesh.select(&electrode.on)?).filter(|n| n.1).map(|n| n.0).collect();
            let touched = selected.iter().map(|&node| std::mem::replace(&mut holders[node as usize], index)).min();
            if let Some(other) = case.electrodes.get(mesh.world().min(touched.unwrap_or(u32::MAX)) as usize) {
                let message = format!("the electrodes `{}` and `{}` touch", other.name, electrode.name);
                return Err(electrode.on.place.error(message, "they share a node: leave a gap, or make them one"));
            }
            if let Drive::Voltage(signal) = &electrode.drive {
                signal.require_finite([[0.0; 3]])?;
            }
            nodes.push(selected);
        }
        let is_merged = case.electrodes.iter().map(|electrode| !matches!(electrode.drive, Drive::Voltage(_))).collect();
        let mut conductors = Self { nodes, is_merged, halo: mesh.halo.clone() };
        if conductors.is_merged.contains(&true) {
            conductors.halo = Rc::new(Halo::new(mesh.world(), &conductors.ids(mesh)));
        }
        Ok(conductors)
    }

    /// The id of each node's unknown potential.
    pub(super) fn ids(&self, mesh: &Mesh) -> Vec<u64> {
        let mut ids = mesh.subdomain.unknown_ids.clone();
        for ((nodes, id), _) in self.nodes.iter().zip(MERGED_IDS..).zip(&self.is_merged).filter(|pair| *pair.1) {
            nodes.iter().for_each(|&node| ids[node as usize] = id);
        }
        ids
    }
}
