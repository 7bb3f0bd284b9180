//! Coarsening without a grid: near neighbours form aggregates, and each unknown takes the mean over its neighbours'.
//!
//! On a regular mesh the aggregates are three nodes wide, and that mean is trilinear interpolation. Flat cells coarsen
//! only across their thickness.

mod ghosted;
mod links;

use self::ghosted::GhostedSystem;
use self::links::{Links, Periods, Position};
use super::{Coarsening, Interpolation};
use crate::linalg::{MERGED_IDS, RowMatrix, System};
use crate::lists::distinct;
use crate::mesh::Mesh;
use crate::parallel::{Halo, World};

/// Any other aggregate goes by one more than the id of its root.
const NO_AGGREGATE: u64 = 0;

/// The damping of the Jacobi step that gives an electrode its share of a neighbour.
const DAMPING: f64 = 0.9;

pub(super) struct Aggregation {
    periods: Periods,
    /// The unknowns of the present level and their positions, on the ranks that had them before any gathering.
    ids: Vec<u64>,
    points: Vec<Position>,
}

impl Aggregation {
    pub fn new(mesh: &Mesh) -> Self {
        let points = mesh.subdomain.points.iter().map(|&point| point.into()).collect();
        Self { periods: Periods::of(mesh), ids: mesh.subdomain.unknown_ids.clone(), points }
    }

    /// *Collective.* The position of unknowns that any rank may have.
    fn points_of(&self, world: &World, ids: &[u64]) -> Vec<Position> {
        let halo = Halo::new(world, &[&self.ids[..], ids].concat());
        // Periodic images differ, and the largest bits pick the same one everywhere.
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let mut bits: Vec<u64> = self.points.iter().map(|point| point[axis].to_bits()).collect();
            bits.resize(self.ids.len() + ids.len(), 0);
            halo.max(&mut bits);
            bits.split_off(self.ids.len())
        });
        (0..ids.len()).map(|index| [x[index], y[index], z[index]].map(f64::from_bits).into()).collect()
    }

    /// *Collective.* The mean position of the members of each aggregate in `self.ids`.
    fn centres(&self, ghosted: &GhostedSystem, points: &[Position], columns: &[Option<u32>]) -> Vec<Position> {
        let halo = Halo::new(ghosted.system.halo.world(), &self.ids);
        let count = self.ids.len();
        let members = || ghosted.owned().filter_map(|unknown| Some((unknown, columns[unknown]? as usize)));
        let point = |values: &[f64], column: usize| Position::from_fn(|axis, _| values[axis * count + column]);
        let mut roots = vec![0.0; 3 * count];
        let mut sums = vec![0.0; 4 * count];
        for (root, column) in members().filter(|&(unknown, column)| ghosted.ids[unknown] == self.ids[column]) {
            (0..3).for_each(|axis| roots[axis * count + column] = points[root][axis]);
        }
        halo.sum_while(&mut roots, 3, |_| ());
        for (member, column) in members() {
            let offset_and_one = self.periods.offset(point(&roots, column), points[member]).push(1.0);
            (0..4).for_each(|part| sums[part * count + column] += offset_and_one[part]);
        }
        halo.sum_while(&mut sums, 4, |_| ());
        (0..count).map(|column| point(&roots, column) + point(&sums, column) / sums[3 * count + column]).collect()
    }
}

impl Coarsening for Aggregation {
    fn coarsen(&mut self, system: &System) -> Option<Interpolation> {
        let ghosted = GhostedSystem::new(system);
        let points = self.points_of(system.halo.world(), &ghosted.ids);
        let links = Links::new(&ghosted, &points, self.periods);
        let aggregates = aggregates(&ghosted, &links);
        let is_absorbed = |unknown: usize| system.is_active(unknown) && aggregates[unknown] != system.ids[unknown] + 1;
        if !system.halo.world().any(ghosted.owned().any(is_absorbed)) {
            return None;
        }
        self.ids = distinct(aggregates.iter().filter_map(|aggregate| aggregate.checked_sub(1)));
        let column = |aggregate: u64| Some(self.ids.binary_search(&aggregate.checked_sub(1)?).ok()? as u32);
        let columns: Vec<Option<u32>> = aggregates.into_iter().map(column).collect();
        self.points = self.centres(&ghosted, &points, &columns);
        Some(Interpolation { matrix: interpolation(&ghosted, &links, &columns, self.ids.len()), ids: self.ids.clone() })
    }

    fn adopt(&mut self, world: &World, ids: &[u64]) {
        self.points = self.points_of(world, ids);
        self.ids = ids.to_vec();
    }

    fn replicate(&mut self, world: &World, ids: &[u64]) {
        let points = self.points_of(world, if world.is_root() { ids } else { &[] });
        let points: Vec<[f64; 3]> = world.broadcast(0, points.into_iter().map(Into::into).collect());
        self.points = points.into_iter().map(Into::into).collect();
        self.ids = ids.to_vec();
    }
}

/// *Collective.* The aggregate of each unknown and ghost.
/// An unknown with no free neighbour needs none, since smoothing solves for it.
fn aggregates(ghosted: &GhostedSystem, links: &Links) -> Vec<u64> {
    let ids = &ghosted.ids;
    let free = || ghosted.owned().filter(|&unknown| ghosted.system.is_active(unknown));
    let mut aggregates = vec![NO_AGGREGATE; ids.len()];
    for root in free() {
        if aggregates[root] != NO_AGGREGATE {
            continue;
        }
        let members = || links.of(root).filter(|&other| ghosted.is_owned[other] && links.reaches(other, root));
        if members().all(|member| aggregates[member] == NO_AGGREGATE) && members().next().is_some() {
            members().chain([root]).for_each(|member| aggregates[member] = ids[root] + 1);
        }
    }
    // The rest join the nearest neighbour that has an aggregate, on any rank.
    for _ in 0..2 {
        let known = ghosted.share(|unknown| aggregates[unknown]);
        for unknown in free().filter(|&unknown| known[unknown] == NO_AGGREGATE) {
            let nearest = links.nearest(unknown, |other| known[other] != NO_AGGREGATE);
            aggregates[unknown] = nearest.map_or(NO_AGGREGATE, |other| known[other]);
        }
    }
    for unknown in free().filter(|&unknown| ids[unknown] >= MERGED_IDS || links.of(unknown).next().is_some()) {
        if aggregates[unknown] == NO_AGGREGATE {
            aggregates[unknown] = ids[unknown] + 1;
        }
    }
    ghosted.share(|unknown| aggregates[unknown])
}

/// `columns` holds the index of each unknown's and ghost's aggregate.
fn interpolation(ghosted: &GhostedSystem, links: &Links, columns: &[Option<u32>], count: usize) -> RowMatrix {
    let mut row = Vec::new();
    RowMatrix::from_rows(ghosted.system.ids.len(), count, |unknown, sum| {
        let Some(own) = columns[unknown] else { return };
        let id = ghosted.ids[unknown];
        if id >= MERGED_IDS {
            return sum.add(own, 1.0);
        }
        // Electrodes have no one position, so the matrix gives their shares. Fixed ones leave theirs as its row's sum.
        ghosted.row(unknown, &mut row);
        let diagonal: f64 = row.iter().filter(|entry| ghosted.ids[entry.0 as usize] == id).map(|entry| entry.1).sum();
        let share = |pull: f64| if pull > 1e-6 * diagonal { (DAMPING * pull / diagonal).min(1.0) } else { 0.0 };
        let mut left = 1.0 - share(row.iter().map(|entry| entry.1).sum());
        for &(electrode, value) in row.iter().filter(|entry| ghosted.ids[entry.0 as usize] >= MERGED_IDS) {
            if let Some(column) = columns[electrode as usize] {
                let taken = share(-value).min(left);
                sum.add(column, taken);
                left -= taken;
            }
        }
        let neighbourhood = || links.of(unknown).filter_map(|other| columns[other]).chain([own]);
        let weight = left / neighbourhood().count() as f64;
        neighbourhood().for_each(|column| sum.add(column, weight));
    })
}
