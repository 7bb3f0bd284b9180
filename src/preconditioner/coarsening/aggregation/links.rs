//! Which of an unknown's neighbours in the matrix hold it strongly.
//!
//! That is judged by position, since in flat cells the matrix has large entries along the weak directions too.

use super::ghosted::GhostedSystem;
use crate::linalg::MERGED_IDS;
use crate::mesh::Mesh;

pub(super) type Position = nalgebra::Vector3<f64>;

/// A neighbour is linked up to this many times the distance of the nearest. A cube's far corner is at 1.73.
const REACH: f64 = 1.85;

/// Rows in one material differ by up to this factor, as at an edge of the mesh.
const SAME_MATERIAL: f64 = 4.0;

/// Along each axis; infinite where the mesh is not periodic.
#[derive(Clone, Copy)]
pub(super) struct Periods([f64; 3]);

impl Periods {
    pub fn of(mesh: &Mesh) -> Self {
        let lengths = mesh.subdomain.bounds.map(|[low, high]| high - low);
        Self([0, 1, 2].map(|axis| if mesh.periodic[axis] { lengths[axis] } else { f64::INFINITY }))
    }

    /// To the nearest image.
    #[inline]
    pub fn offset(&self, from: Position, to: Position) -> Position {
        let along = |axis: usize| match (to[axis] - from[axis], self.0[axis]) {
            (step, period) if 2.0 * step.abs() > period => step - period.copysign(step),
            (step, _) => step,
        };
        Position::new(along(0), along(1), along(2))
    }
}

pub(super) struct Links<'a> {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    /// For each unknown and ghost: the squared distance up to which it has links, its position, and its row sum.
    limits: Vec<f64>,
    points: &'a [Position],
    row_sums: Vec<f64>,
    periods: Periods,
}

impl<'a> Links<'a> {
    /// *Collective.* Fixed unknowns and floating electrodes have no links.
    pub fn new(ghosted: &GhostedSystem, points: &'a [Position], periods: Periods) -> Self {
        let ids = &ghosted.ids;
        let row_sums = ghosted.share(|unknown| ghosted.system.row_sums[unknown]);
        let may_link: Vec<bool> = ids.iter().zip(&row_sums).map(|(&id, &sum)| id < MERGED_IDS && sum > 0.0).collect();
        let mut links = Self { starts: vec![0], neighbours: Vec::new(), limits: Vec::new(), points, row_sums, periods };
        let mut row = Vec::new();
        for unknown in 0..ghosted.system.ids.len() {
            ghosted.row(unknown, &mut row);
            row.retain(|&(other, _)| {
                may_link[unknown] && may_link[other as usize] && ids[other as usize] != ids[unknown]
            });
            row.iter_mut().for_each(|(other, value)| *value = links.square_distance(unknown, *other as usize));
            let limit = REACH * REACH * row.iter().map(|entry| entry.1).fold(f64::INFINITY, f64::min);
            links.neighbours.extend(row.iter().filter(|entry| entry.1 <= limit).map(|entry| entry.0));
            links.starts.push(links.neighbours.len());
            links.limits.push(limit);
        }
        Self { limits: ghosted.share(|unknown| links.limits[unknown]), ..links }
    }

    /// It is stretched into a much weaker material, which has little hold on the unknown.
    #[inline]
    fn square_distance(&self, from: usize, to: usize) -> f64 {
        let contrast = self.row_sums[from] / (SAME_MATERIAL * self.row_sums[to]);
        self.periods.offset(self.points[from], self.points[to]).norm_squared() * contrast.max(1.0)
    }

    pub fn of(&self, unknown: usize) -> impl Iterator<Item = usize> {
        self.neighbours[self.starts[unknown]..self.starts[unknown + 1]].iter().map(|&other| other as usize)
    }

    /// Whether an unknown or ghost is linked to a neighbour.
    pub fn reaches(&self, from: usize, to: usize) -> bool {
        self.square_distance(from, to) <= self.limits[from]
    }

    pub fn nearest(&self, unknown: usize, is_wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let candidates = self.of(unknown).filter(|&other| is_wanted(other));
        // Single precision ties equal distances, so that rounding does not spoil the pattern of a regular mesh.
        candidates.min_by_key(|&other| {
            (((self.square_distance(unknown, other) / self.limits[unknown]) as f32).to_bits(), other)
        })
    }
}
