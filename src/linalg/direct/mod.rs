//! A Cholesky factor of a sum of element matrices, as a preconditioner for what multigrid cannot solve.
//!
//! Each rank eliminates the unknowns that it alone holds. What is left of its matrix is one element of a problem on
//! the cuts, which the first rank factorises in the same way.

mod dissection;
mod frontal;

use std::rc::Rc;

use dissection::ElementPattern;
use frontal::{ElementMatrix, Frontal};
use nalgebra::DMatrix;

use crate::error::{Error, Result};
use crate::lists::distinct;
use crate::mesh::Mesh;
use crate::parallel::{Halo, Machine, World};

/// The share by which the diagonal is raised, each in turn until no pivot is lost to rounding. The matrix may be
/// singular, or as good as that, and CG makes up for the few modes that are softer than the shift.
const SHIFTS: [f64; 4] = [2e-15, 3e-14, 1e-12, 1e-9];

/// The operations between two reports of progress.
const FLOPS_PER_REPORT: f64 = 2e9;

pub(crate) struct Cholesky {
    halo: Rc<Halo>,
    stride: usize,
    /// The first of the entries that share each entry's unknown, unless it is fixed.
    unknowns: Vec<Option<u32>>,
    /// One at a single copy of each unknown, over all ranks, and zero elsewhere. The owner would not do: it may hold
    /// none of the unknown's cells.
    shares: Vec<f64>,
    cells: Vec<usize>,
    own: Frontal,
    /// These two are empty on all ranks but the first.
    subdomains: Vec<ElementPattern>,
    cuts: Frontal,
}

impl Cholesky {
    /// *Collective.* Orders the elimination for these `cells`. `is_fixed` covers some padded fields end to end.
    pub fn plan(mesh: &Mesh, cells: Vec<usize>, is_fixed: &[bool]) -> Self {
        let stride = mesh.stride();
        let starts = || (0..is_fixed.len()).step_by(stride);
        let mut firsts: Vec<u32> = (0..stride as u32).collect();
        mesh.halo.repeats().iter().for_each(|&[repeat, first]| firsts[repeat as usize] = first);
        let unknown = |entry: usize| (entry / stride * stride) as u32 + firsts[entry % stride];
        let unknowns: Vec<_> = (0..is_fixed.len()).map(|entry| (!is_fixed[entry]).then(|| unknown(entry))).collect();
        let mut is_shared = vec![false; is_fixed.len()];
        for &node in mesh.halo.neighbours().flat_map(|(_, nodes)| nodes) {
            starts().for_each(|start| is_shared[start + node as usize] = true);
        }

        let element = |&cell: &usize| {
            let nodes = mesh.subdomain.nodes_of(cell);
            let [low, high] = [nodes[0], nodes[nodes.len() - 1]].map(|node| mesh.subdomain.points[node as usize]);
            let entries = starts().flat_map(|start| nodes.iter().map(move |&node| start + node as usize));
            let centre = std::array::from_fn(|axis| (low[axis] + high[axis]) / 2.0);
            ElementPattern { unknowns: distinct(entries.filter_map(|entry| unknowns[entry])), centre }
        };
        let elements: Vec<ElementPattern> = cells.iter().map(element).collect();
        let own = Frontal::plan(&elements, &is_shared);
        let shares = shares(mesh, &elements, is_fixed.len());

        let mean = |axis: usize| elements.iter().map(|element| element.centre[axis] / elements.len() as f64).sum();
        let centres: Vec<[f64; 3]> = mesh.world().gather_one([0, 1, 2].map(mean));
        let id = |&entry: &u32| [entry as u64 / stride as u64, mesh.subdomain.unknown_ids[entry as usize % stride]];
        let ids = mesh.world().collect_on(0, own.kept().iter().map(id).collect());
        let all = distinct(ids.concat());
        let subdomain = |(ids, centre): (&Vec<[u64; 2]>, [f64; 3])| ElementPattern {
            unknowns: ids.iter().map(|id| all.partition_point(|other| other < id) as u32).collect(),
            centre,
        };
        let subdomains: Vec<ElementPattern> = ids.iter().zip(centres).map(subdomain).collect();
        let cuts = Frontal::plan(&subdomains, &vec![false; all.len()]);
        Self { halo: mesh.halo.clone(), stride, unknowns, shares, cells, own, subdomains, cuts }
    }

    /// *Collective.* The operations that the ranks must wait for.
    pub fn flops(&self) -> f64 {
        let mut flops = [self.own.flops(), self.cuts.flops()];
        self.halo.world().max_each(&mut flops);
        flops[0] + flops[1]
    }

    /// *Collective.*
    pub fn fits_in_memory(&self) -> bool {
        let world = self.halo.world();
        let machine = Machine::of(world);
        let complements: usize = self.subdomains.iter().map(|element| element.unknowns.len().pow(2)).sum();
        let on_root = self.cuts.bytes() + (size_of::<f64>() * complements) as f64;
        let needed = world.max(self.own.bytes()) * machine.ranks as f64 + on_root;
        !world.any(machine.free_memory().is_some_and(|(free, _)| needed > 0.8 * free))
    }

    /// *Collective.* `matrix_of` gives a cell's matrix, over its nodes for each field in turn.
    pub fn factorise(&mut self, mesh: &Mesh, matrix_of: impl Fn(usize) -> DMatrix<f64>) -> Result<()> {
        let world = mesh.world();
        for shift in SHIFTS {
            let of_cell = |element: usize| {
                let cell = self.cells[element];
                let nodes = mesh.subdomain.nodes_of(cell);
                let fields = self.unknowns.chunks(self.stride);
                let mut matrix = matrix_of(cell);
                matrix.set_diagonal(&(matrix.diagonal() * (1.0 + shift)));
                (fields.flat_map(|field| nodes.iter().map(|&node| field[node as usize])).collect(), matrix)
            };
            if !factorise_with_reports(world, "the subdomains", &mut self.own, of_cell)? {
                continue;
            }
            let mut complements = world.collect_on(0, self.own.take_complement().data.into());
            let of_subdomain = |rank: usize| {
                let size = self.subdomains[rank].unknowns.len();
                let mut matrix = DMatrix::from_vec(size, size, std::mem::take(&mut complements[rank]));
                matrix.fill_upper_triangle_with_lower_triangle();
                (self.subdomains[rank].unknowns.iter().copied().map(Some).collect(), matrix)
            };
            if factorise_with_reports(world, "the cuts", &mut self.cuts, of_subdomain)? {
                return Ok(());
            }
        }
        Err(Error::run("the stiffness matrix is not positive definite"))
    }

    /// *Collective.* Replaces a whole load by the solution, which is zero where the matrix has no row.
    pub fn solve(&self, vector: &mut [f64]) {
        let mut values: Vec<f64> = vector.iter().zip(&self.shares).map(|(load, share)| load * share).collect();
        self.own.forward(&mut values);
        let kept = self.own.kept();
        let solved = self.solve_on_cuts(kept.iter().map(|&unknown| values[unknown as usize]).collect());
        kept.iter().zip(solved).for_each(|(&unknown, value)| values[unknown as usize] = value);
        self.own.backward(&mut values);
        (0..vector.len()).for_each(|entry| vector[entry] = values[entry] * self.shares[entry]);
        self.halo.sum_while(vector, vector.len() / self.stride, |_| ());
    }

    /// *Collective.* From the partial loads at this rank's kept unknowns to the solution there.
    fn solve_on_cuts(&self, loads: Vec<f64>) -> Vec<f64> {
        let world = self.halo.world();
        let unknowns = || self.subdomains.iter().flat_map(|element| &element.unknowns).map(|&index| index as usize);
        let mut values = vec![0.0; unknowns().max().map_or(0, |last| last + 1)];
        unknowns().zip(world.collect_on(0, loads).concat()).for_each(|(unknown, load)| values[unknown] += load);
        self.cuts.forward(&mut values);
        self.cuts.backward(&mut values);
        let part =
            |element: &ElementPattern| element.unknowns.iter().map(|&unknown| values[unknown as usize]).collect();
        world.exchange(self.subdomains.iter().map(part).collect()).swap_remove(0)
    }
}

/// *Collective.* Each unknown goes to the highest rank that has it in an element.
fn shares(mesh: &Mesh, elements: &[ElementPattern], length: usize) -> Vec<f64> {
    let mark = mesh.world().rank() as u32 + 1;
    let mut mine = vec![0; length];
    elements.iter().flat_map(|element| &element.unknowns).for_each(|&unknown| mine[unknown as usize] = mark);
    let mut highest = mine.clone();
    highest.chunks_mut(mesh.stride()).for_each(|field| mesh.halo.max(field));
    mine.iter().zip(highest).map(|(&mine, highest)| f64::from(mine == mark && highest == mark)).collect()
}

/// *Collective.* False if a pivot is not positive on some rank.
fn factorise_with_reports(
    world: &World,
    what: &str,
    frontal: &mut Frontal,
    mut matrix_of: impl FnMut(usize) -> ElementMatrix,
) -> Result<bool> {
    frontal.clear();
    loop {
        if world.any(frontal.factorise(FLOPS_PER_REPORT, &mut matrix_of).is_err()) {
            return Ok(false);
        }
        match world.min(frontal.share_done()) {
            1.0 => return Ok(true),
            share => world.report(format_args!("factorising {what}: {:.0} %", 100.0 * share))?,
        }
    }
}
