//! Fields at arbitrary points. Each rank evaluates those in its own cells, and the root puts them together.

use rustc_hash::FxHashMap;

use super::Simulation;
use super::derived::{AxisBasis, Fields, precedences};
use crate::case::{Case, Field, with_unit};
use crate::element::Locator;
use crate::error::{Error, Result};
use crate::mesh::{Lobatto, Mesh};
use crate::parallel::{Tag, World};

/// Points that are found in the mesh once, and can then be sampled cheaply at every step.
///
/// ```
/// use sawsim_mpi::{Case, Field, Sampler, Simulation, World};
///
/// let mut simulation = Simulation::new(&World::solo(), &Case::example("gate")?.with("mesh.size", "800 nm")?)?;
/// let under_the_gate = Sampler::new(&simulation, &[[8.9e-6, 2.6e-6, 8e-6], [8.9e-6, 2.6e-6, 7.9e-6]])?;
/// for _ in 0..5 {
///     simulation.step()?;
///     let potential = under_the_gate.sample(&simulation, Field::Potential);
///     assert!((potential[0] - 1.5).abs() < 1e-9 && potential[1] < potential[0]);
/// }
/// # Ok::<(), sawsim_mpi::Error>(())
/// ```
pub struct Sampler {
    world: World,
    point_count: usize,
    /// The points of a plane share a few coordinates, so each is kept once.
    bases: Vec<AxisBasis>,
    /// The cells around each point here, one point after another.
    hits: Vec<Hit>,
    /// On the root, the points that each rank has.
    shares: Vec<Vec<Share>>,
    /// The subdomain that the hits belong to.
    cell_count: usize,
}

struct Hit {
    point: u32,
    cell: u32,
    bases: [u32; 3],
}

/// What part of a point's value comes from one rank.
struct Share {
    point: u32,
    weight: f64,
}

impl Sampler {
    /// Finds `points`, in metres. All ranks must call this with the same points.
    ///
    /// # Errors
    /// A point is outside the mesh.
    pub fn new(simulation: &Simulation, points: &[[f64; 3]]) -> Result<Self> {
        let mesh = simulation.mesh();
        let sampler = Self::locate(simulation.case(), mesh, &Locator::new(&mesh.subdomain), points.iter().copied());
        match sampler.outside().first() {
            None => Ok(sampler),
            Some(&index) => {
                let [x, y, z] = points[index].map(|coordinate| with_unit(coordinate, "m"));
                Err(Error::input(format!("point {index}, at ({x}, {y}, {z}), is outside the mesh")))
            }
        }
    }

    /// A field at the present time: the [`Field::components`] of one point after another. All ranks must call this,
    /// and all get the whole answer. In vacuum, the displacement, strain and stress are NaN.
    ///
    /// # Panics
    /// The simulation must have the mesh in which the points were found.
    pub fn sample(&self, simulation: &Simulation, field: Field) -> Vec<f64> {
        self.world.broadcast(0, self.assemble(field.components(), &self.values_here(simulation, field)))
    }

    /// *Collective.* Points outside the mesh are allowed, and their values are NaN.
    pub(crate) fn locate(case: &Case, mesh: &Mesh, locator: &Locator, points: impl Iterator<Item = [f64; 3]>) -> Self {
        let world = mesh.world();
        let subdomain = &mesh.subdomain;
        let precedences = precedences(case);
        let precedence = |cell: usize| precedences[subdomain.cell_regions[cell] as usize];
        let rule = Lobatto::new(subdomain.order);
        let mut bases = Vec::new();
        let mut known = FxHashMap::default();
        let mut basis = |coordinate: f64| {
            *known.entry(coordinate.to_bits()).or_insert_with(|| {
                bases.push(AxisBasis::at(&rule, coordinate));
                bases.len() as u32 - 1
            })
        };
        let mut hits = Vec::new();
        let mut claims = vec![Vec::new(); world.size()];
        let mut point_count = 0;
        for position in points {
            let is_finite = position.iter().all(|coordinate| coordinate.is_finite());
            let mut found = if is_finite { locator.locate(position) } else { Vec::new() };
            if let Some(highest) = found.iter().map(|location| precedence(location.cell)).max() {
                found.retain(|location| precedence(location.cell) == highest);
                claims[0].push([point_count, highest, found.len() as u32]);
            }
            for location in found {
                let bases = location.reference.map(&mut basis);
                hits.push(Hit { point: point_count, cell: location.cell as u32, bases });
            }
            point_count += 1;
        }
        let point_count = point_count as usize;
        let claims = world.exchange(claims);
        let shares = if world.is_root() { shares(point_count, &claims) } else { Vec::new() };
        Self { world: world.clone(), point_count, bases, hits, shares, cell_count: subdomain.cell_count() }
    }

    /// *Collective.* The points that are in no cell.
    pub(crate) fn outside(&self) -> Vec<usize> {
        let mut is_found = vec![false; if self.world.is_root() { self.point_count } else { 0 }];
        self.shares.iter().flatten().for_each(|share| is_found[share.point as usize] = true);
        self.world.broadcast(0, (0..is_found.len()).filter(|&point| !is_found[point]).collect())
    }

    pub(super) fn point_count(&self) -> usize {
        self.point_count
    }

    pub(crate) fn points_here(&self) -> usize {
        self.hits.chunk_by(|a, b| a.point == b.point).count()
    }

    /// The field at this rank's points. Where it jumps between cells of one region, it is their mean.
    pub(crate) fn values_here(&self, simulation: &Simulation, field: Field) -> Vec<f64> {
        let fields = self.fields(simulation);
        let mut values = Vec::new();
        for hits in self.hits.chunk_by(|a, b| a.point == b.point) {
            let hits = if field.is_continuous() { &hits[..1] } else { hits };
            let mut sums = [0.0; 6];
            for hit in hits {
                let terms = fields.at(field, hit.cell as usize, self.bases_of(hit));
                sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term);
            }
            values.extend(sums[..field.components()].iter().map(|sum| sum / hits.len() as f64));
        }
        values
    }

    /// *Collective.* Spreads an amount at each point over the nodes around it, on one rank that holds the point.
    pub(super) fn spread(&self, simulation: &Simulation, amounts: &[f64]) -> Vec<(u32, f64)> {
        let rank = self.world.rank() as u32;
        let mut holders = vec![0; self.point_count];
        self.hits.iter().for_each(|hit| holders[hit.point as usize] = rank);
        self.world.max_each(&mut holders);
        let fields = self.fields(simulation);
        let mut at_nodes = FxHashMap::default();
        let firsts = self.hits.chunk_by(|a, b| a.point == b.point).map(|hits| &hits[0]);
        for hit in firsts.filter(|hit| holders[hit.point as usize] == rank) {
            fields.visit(hit.cell as usize, self.bases_of(hit), None, |node, weight| {
                *at_nodes.entry(node as u32).or_insert(0.0) += weight * amounts[hit.point as usize];
            });
        }
        at_nodes.into_iter().collect()
    }

    fn fields<'a>(&self, simulation: &'a Simulation) -> Fields<'a> {
        assert_eq!(simulation.mesh().subdomain.cell_count(), self.cell_count, "the sampler is for another mesh");
        Fields::of(simulation)
    }

    fn bases_of(&self, hit: &Hit) -> [&AxisBasis; 3] {
        hit.bases.map(|basis| &self.bases[basis as usize])
    }

    /// *Collective.* From `width` values for each point here, to those of all points on the root.
    pub(crate) fn assemble(&self, width: usize, here: &[f64]) -> Vec<f64> {
        if !self.world.is_root() {
            self.world.transfer(Tag::Output, [(0, here)], [], || ());
            return Vec::new();
        }
        let mut others: Vec<Vec<f64>> = self.shares[1..].iter().map(|rank| vec![0.0; width * rank.len()]).collect();
        self.world.transfer(Tag::Output, [], (1..).zip(others.iter_mut().map(Vec::as_mut_slice)), || ());
        let mut all = vec![f64::NAN; width * self.point_count];
        for (shares, values) in self.shares.iter().zip([here].into_iter().chain(others.iter().map(Vec::as_slice))) {
            for (share, values) in shares.iter().zip(values.chunks_exact(width)).filter(|pair| pair.0.weight > 0.0) {
                for (sum, value) in all[width * share.point as usize..].iter_mut().zip(values) {
                    *sum = share.weight * value + if sum.is_nan() { 0.0 } else { *sum };
                }
            }
        }
        all
    }
}

/// Each rank claims a point with a precedence and a count of cells. Those with the highest share it by their counts.
fn shares(point_count: usize, claims: &[Vec<[u32; 3]>]) -> Vec<Vec<Share>> {
    let mut winners = vec![[0; 2]; point_count];
    for &[point, precedence, cells] in claims.iter().flatten() {
        let [highest, total] = &mut winners[point as usize];
        if precedence > *highest {
            (*highest, *total) = (precedence, 0);
        }
        *total += if precedence == *highest { cells } else { 0 };
    }
    let share = |&[point, precedence, cells]: &[u32; 3]| {
        let [highest, total] = winners[point as usize];
        Share { point, weight: if precedence == highest { f64::from(cells) / f64::from(total) } else { 0.0 } }
    };
    claims.iter().map(|claims| claims.iter().map(share).collect()).collect()
}

impl Simulation {
    /// A field at `points`, as [`Sampler::sample`] gives it. For the same points at many steps, keep a [`Sampler`].
    ///
    /// # Errors
    /// A point is outside the mesh.
    pub fn sample(&self, field: Field, points: &[[f64; 3]]) -> Result<Vec<f64>> {
        Ok(Sampler::new(self, points)?.sample(self, field))
    }
}
