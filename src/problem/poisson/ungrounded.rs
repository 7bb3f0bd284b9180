//! Pieces of the mesh whose potential no electrode fixes. There P is singular: the charge must sum to zero, and the
//! potential is given a volume mean of zero.

use std::rc::Rc;

use super::charges::Charges;
use super::terminal::{Terminal, Wiring};
use crate::case::with_unit;
use crate::element::nodal_integrals;
use crate::error::Result;
use crate::mesh::{Components, Mesh};
use crate::parallel::Halo;

/// A net charge below this share of all the charge is rounding.
const NEUTRAL: f64 = 1e-9;

pub(super) struct Ungrounded {
    halo: Rc<Halo>,
    pieces: Components,
    /// Each node's share in its piece's mean of the residual, and in that of the potential.
    count_shares: Vec<f64>,
    volume_shares: Vec<f64>,
    sums: Vec<f64>,
}

impl Ungrounded {
    /// *Collective.*
    pub fn new(mesh: &Mesh, halo: &Rc<Halo>, terminals: &[Terminal]) -> Self {
        let mut pieces = Components::new(&mesh.subdomain, halo, |_| true);
        let mut is_grounded = vec![0_u8; pieces.count];
        let fixed = terminals.iter().filter(|terminal| !matches!(terminal.wiring, Wiring::Floating));
        let fixed = fixed.flat_map(|terminal| &terminal.nodes).filter_map(|&node| pieces.of(node as usize));
        fixed.for_each(|piece| is_grounded[piece] = 1);
        mesh.world().max_each(&mut is_grounded);
        pieces.retain(|piece| is_grounded[piece] == 0);

        let shares = |weights: &dyn Fn() -> Vec<f64>| {
            let mut weights = if pieces.count > 0 { weights() } else { Vec::new() };
            let mut totals = vec![0.0; pieces.count];
            pieces.nodes().for_each(|(node, piece)| totals[piece] += weights[node]);
            mesh.world().sum_each(&mut totals);
            pieces.nodes().for_each(|(node, piece)| weights[node] /= totals[piece]);
            weights
        };
        let count_shares = shares(&|| halo.owned(mesh.stride()).into_iter().map(f64::from).collect());
        let volume_shares = shares(&|| nodal_integrals(&mesh.subdomain, |_| 1.0));
        Self { halo: halo.clone(), sums: vec![0.0; 2 * pieces.count], pieces, count_shares, volume_shares }
    }

    /// *Collective.* Takes from a residual the net charge that rounding has left, which no potential could remove.
    pub fn balance(&mut self, residual: &mut [f64]) {
        remove_means(&self.halo, &self.pieces, &self.count_shares, &mut self.sums, residual);
    }

    /// *Collective.*
    pub fn centre(&mut self, potential: &mut [f64]) {
        remove_means(&self.halo, &self.pieces, &self.volume_shares, &mut self.sums, potential);
    }

    /// *Collective.*
    pub fn require_neutral(&mut self, charges: &Charges, time: f64) -> Result<()> {
        if self.pieces.count == 0 || charges.is_empty() {
            return Ok(());
        }
        self.sums.fill(0.0);
        for (piece, charge) in charges.terms().filter_map(|(node, q)| Some((self.pieces.of(node as usize)?, q))) {
            self.sums[2 * piece] += charge;
            self.sums[2 * piece + 1] += charge.abs();
        }
        self.halo.world().sum_each(&mut self.sums);
        let is_charged = |sums: &&[f64]| sums[0].abs() > NEUTRAL * (sums[1] + charges.peak);
        let Some(sums) = self.sums.chunks(2).find(is_charged) else { return Ok(()) };
        Err(charges.place().error(
            "a net charge with no driven electrode has no equilibrium",
            format!(
                "the charges sum to {} at t = {}; balance them, or add an electrode with a voltage",
                with_unit(sums[0], "C"),
                with_unit(time, "s")
            ),
        ))
    }
}

fn remove_means(halo: &Halo, pieces: &Components, shares: &[f64], sums: &mut [f64], values: &mut [f64]) {
    if pieces.count == 0 {
        return;
    }
    let means = &mut sums[..pieces.count];
    means.fill(0.0);
    for (nodes, piece) in &pieces.runs {
        means[*piece] += crate::linalg::dot(&shares[nodes.clone()], &values[nodes.clone()]);
    }
    halo.world().sum_each(means);
    for (nodes, piece) in &pieces.runs {
        values[nodes.clone()].iter_mut().for_each(|value| *value -= means[*piece]);
    }
}
