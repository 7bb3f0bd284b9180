//! The call to METIS.

use std::fmt;
use std::sync::{Mutex, PoisonError};

use metis::Idx;
use metis::option::{NCuts, Seed, UFactor};

use crate::Graph;

/// What METIS allows at each level of a recursive bisection, in thousandths.
const IMBALANCE_OF_A_CUT: Idx = 3;

/// METIS adds weights up in 32 bits, so their total must stay well below 2^31.
const LARGEST_TOTAL_WEIGHT: f64 = (1 << 29) as f64;

/// METIS keeps its random numbers in a global.
static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());

/// What is asked of a cut in two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bisection {
    /// The fraction of the weight that side 0 should get.
    pub share: f64,
    /// The fraction by which a side may exceed its due.
    pub tolerance: f64,
    /// METIS makes this many cuts, and keeps the best.
    pub cuts: u16,
    /// Of METIS's random numbers.
    pub seed: u16,
}

/// Why METIS gave no partition.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(String);

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "METIS cannot partition this graph: {}", self.0)
    }
}

impl std::error::Error for Error {}

/// By recursive bisection, which cuts fewer of a mesh's faces than the k-way method does.
///
/// Some parts may come back empty or too heavy.
pub(crate) fn partition(graph: &Graph, parts: usize) -> Result<Vec<u32>, Error> {
    call(graph, parts, |problem, owners| {
        problem.set_option(Seed(1)).set_option(UFactor(IMBALANCE_OF_A_CUT)).part_recursive(owners)
    })
}

/// A side may come back empty or too heavy.
pub(crate) fn bisect(graph: &Graph, goal: &Bisection) -> Result<Vec<u32>, Error> {
    let first = (goal.share as f32).clamp(1e-6, 1.0 - 1e-6);
    let shares = [first, 1.0 - first];
    call(graph, 2, |problem, sides| {
        problem
            .set_tpwgts(&shares)
            .set_option(Seed(goal.seed.into()))
            .set_option(NCuts(goal.cuts.max(1).into()))
            .set_option(UFactor(((1e3 * goal.tolerance) as Idx).clamp(1, 1000)))
            .part_recursive(sides)
    })
}

/// `method` sets the options, and fills in the part of each vertex.
fn call(
    graph: &Graph,
    parts: usize,
    method: impl Fn(metis::Graph, &mut [Idx]) -> metis::Result<Idx>,
) -> Result<Vec<u32>, Error> {
    let (starts, arcs) = graph.rows();
    if arcs.len().max(starts.len()) as f64 > 2.0 * LARGEST_TOTAL_WEIGHT {
        return Err(Error(format!("{} vertices and {} edges are too many", graph.vertex_count(), arcs.len() / 2)));
    }
    let starts: Vec<Idx> = starts.iter().map(|&start| start as Idx).collect();
    let neighbours: Vec<Idx> = arcs.iter().map(|&(other, _)| other as Idx).collect();
    let vertex_weights = whole_numbers(graph.weights().iter().copied());
    let edge_weights = whole_numbers(arcs.iter().map(|&(_, weight)| f64::from(weight)));
    let mut owners = vec![0; graph.vertex_count()];
    let mut attempt = || {
        let problem = metis::Graph::new(1, parts as Idx, &starts, &neighbours)?;
        method(problem.set_vwgt(&vertex_weights).set_adjwgt(&edge_weights), &mut owners)
    };

    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let mut outcome = keeping_signal_handlers(&mut attempt);
    // METIS has no other cause for this error than SIGTERM, which was meant for the program. If that lives on, so
    // does the partition.
    if outcome == Err(metis::Error::Other) {
        // SAFETY: `raise` touches no memory.
        unsafe { libc::raise(libc::SIGTERM) };
        outcome = keeping_signal_handlers(&mut attempt);
    }
    outcome.map_err(|error| Error(error.to_string()))?;
    Ok(owners.into_iter().map(|part| part as u32).collect())
}

/// Positive integers in the same proportions.
fn whole_numbers(weights: impl ExactSizeIterator<Item = f64> + Clone) -> Vec<Idx> {
    let total = (1e3 * weights.len() as f64).min(LARGEST_TOTAL_WEIGHT);
    let scale = total / weights.clone().sum::<f64>();
    weights.map(|weight| ((weight * scale).round() as Idx).max(1)).collect()
}

/// METIS borrows two signals for its own errors, and gives the caller's handlers back without their flags.
fn keeping_signal_handlers<T>(call: impl FnOnce() -> T) -> T {
    // SAFETY: all zeros are a valid `sigaction`. The first calls only read the actions, and the later put them back.
    unsafe {
        let mut actions = [libc::SIGTERM, libc::SIGABRT].map(|signal| (signal, std::mem::zeroed()));
        actions.iter_mut().for_each(|(signal, action)| _ = libc::sigaction(*signal, std::ptr::null(), action));
        let result = call();
        actions.iter().for_each(|(signal, action)| _ = libc::sigaction(*signal, action, std::ptr::null_mut()));
        result
    }
}
