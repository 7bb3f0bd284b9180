//! METIS shares the cells out, and the root sends each rank its own.

use std::collections::{BTreeMap, BTreeSet};

use bytemuck::Pod;
use rustc_hash::FxHashMap;
use sawsim_partition::{Edge, Graph};

use super::chains::BATCH;
use super::{NONE, Survey, Whole};
use crate::case::Case;
use crate::error::{Error, Result};
use crate::mesh::{Subdomain, cell_cost};
use crate::parallel::World;

/// With fewer batches than this to a rank, whole batches cannot be balanced.
const FEWEST_BATCHES: usize = 100;

impl Whole {
    /// The rank of each cell. The cells of a batch stay together, which keeps its row whole and METIS's graph small.
    pub fn owners(&self, case: &Case, ranks: usize) -> Result<Vec<u32>> {
        let cells = self.mesh.cell_count();
        if ranks == 1 {
            return Ok(vec![0; cells]);
        }
        let longest = if cells >= BATCH * FEWEST_BATCHES * ranks { BATCH } else { 1 };
        let mut weights = Vec::new();
        let mut vertex_of = Vec::with_capacity(cells);
        let mut length = 0;
        for (&follows, &region) in self.arrangement.follows.iter().zip(&self.mesh.cell_regions) {
            length = if follows && length < longest { length + 1 } else { 1 };
            weights.extend((length == 1).then_some(0.0));
            let vertex = weights.len() - 1;
            weights[vertex] += cell_cost(&case.regions[region as usize].material);
            vertex_of.push(vertex as u32);
        }
        let mut edges = Vec::new();
        for (adjacent, &vertex) in self.arrangement.adjacent.iter().zip(&vertex_of) {
            let others = adjacent.iter().filter_map(|&cell| vertex_of.get(cell as usize));
            edges.extend(
                others.filter(|&&other| other < vertex).map(|&other| Edge { ends: [vertex, other], weight: 1.0 }),
            );
        }
        let graph = Graph::new(weights, &edges);
        drop(edges);
        let owners = graph.partition(ranks).map_err(|error| Error::input(error.to_string()))?;
        Ok(vertex_of.into_iter().map(|vertex| owners[vertex as usize]).collect())
    }
}

/// What every rank is told.
#[derive(serde::Serialize, serde::Deserialize)]
struct Header {
    survey: Survey,
    group_names: Vec<String>,
    gaps: BTreeMap<String, BTreeSet<Vec<u64>>>,
    /// A *class* is a set of groups. Class 0 is empty; class `c + 1` is class `classes[c][0]` and group `classes[c][1]`.
    classes: Vec<[u32; 2]>,
}

#[derive(Clone, Copy, Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Node {
    point: [f64; 3],
    id: u32,
    unknown_id: u32,
    class: u64,
}

/// *Collective.* The root has the mesh and the rank of each cell. Cells and nodes keep their order, and so their rows.
pub(super) fn scatter(world: &World, order: usize, on_root: Option<(Whole, Vec<u32>)>) -> (Subdomain, Survey) {
    let mut nodes = vec![Vec::new(); world.size()];
    let mut cells = vec![Vec::new(); world.size()];
    let mut header = Vec::new();
    if let Some((Whole { mesh, survey, .. }, owners)) = on_root {
        if world.size() == 1 {
            return (mesh, survey);
        }
        let (classes, class_of) = classify(&mesh);
        let group_names = mesh.groups.keys().cloned().collect();
        header = serde_json::to_vec(&Header { survey, group_names, gaps: mesh.gaps.clone(), classes })
            .expect("it is plain data");
        let mut shares = vec![Vec::new(); world.size()];
        owners.iter().enumerate().for_each(|(cell, &rank)| shares[rank as usize].push(cell));
        let mut local = vec![NONE; mesh.node_count()];
        (nodes, cells) = shares.iter().map(|share| pack(&mesh, share, &class_of, &mut local)).unzip();
    }
    let header: Header = serde_json::from_slice(&world.broadcast(0, header)).expect("the root wrote it");
    let nodes = world.exchange(nodes).swap_remove(0);
    let cells = world.exchange(cells).swap_remove(0);

    let mut groups = vec![Vec::new(); header.group_names.len()];
    for (node, index) in nodes.iter().zip(0..) {
        let mut class = node.class as usize;
        while class > 0 {
            let [rest, group] = header.classes[class - 1];
            groups[group as usize].push(index);
            class = rest as usize;
        }
    }
    let records = || cells.chunks(2 + (order + 1).pow(3));
    let subdomain = Subdomain {
        order,
        points: nodes.iter().map(|node| node.point).collect(),
        point_ids: nodes.iter().map(|node| node.id.into()).collect(),
        unknown_ids: nodes.iter().map(|node| node.unknown_id.into()).collect(),
        cell_nodes: records().flat_map(|record| &record[2..]).copied().collect(),
        cell_ids: records().map(|record| record[0].into()).collect(),
        cell_regions: records().map(|record| record[1]).collect(),
        grid: None,
        groups: BTreeMap::from_iter(header.group_names.into_iter().zip(groups)),
        gaps: header.gaps,
        bounds: header.survey.bounds,
    };
    (subdomain, header.survey)
}

/// [`Header::classes`], and the class of each node. Thus a rank's share of the groups costs no pass over them all.
fn classify(mesh: &Subdomain) -> (Vec<[u32; 2]>, Vec<u32>) {
    let mut classes = Vec::new();
    let mut class_of = vec![0; mesh.node_count()];
    for (nodes, group) in mesh.groups.values().zip(0..) {
        let mut with_group = FxHashMap::default();
        for &node in nodes {
            let class = class_of[node as usize];
            class_of[node as usize] = *with_group.entry(class).or_insert_with(|| {
                classes.push([class, group]);
                classes.len() as u32
            });
        }
    }
    (classes, class_of)
}

/// The nodes of some cells; and for each cell its id, its region and its nodes. `local` is `NONE` before and after.
fn pack(mesh: &Subdomain, cells: &[usize], class_of: &[u32], local: &mut [u32]) -> (Vec<Node>, Vec<u32>) {
    let all = cells.iter().flat_map(|&cell| mesh.nodes_of(cell)).copied();
    let mut ids: Vec<u32> = all.filter(|&id| std::mem::replace(&mut local[id as usize], 0) == NONE).collect();
    ids.sort_unstable();
    ids.iter().zip(0..).for_each(|(&id, index)| local[id as usize] = index);
    let mut records = Vec::with_capacity(cells.len() * (2 + mesh.nodes_per_cell()));
    for &cell in cells {
        records.extend([cell as u32, mesh.cell_regions[cell]]);
        records.extend(mesh.nodes_of(cell).iter().map(|&id| local[id as usize]));
    }
    let describe = |id: u32| {
        let node = id as usize;
        local[node] = NONE;
        Node { point: mesh.points[node], id, unknown_id: mesh.unknown_ids[node] as u32, class: class_of[node].into() }
    };
    (ids.into_iter().map(describe).collect(), records)
}
