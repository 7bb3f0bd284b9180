//! The phase error of a wave on a line of equal cells.

use std::f64::consts::TAU;

use nalgebra::DMatrix;

use crate::mesh::Lobatto;

/// The part of a cycle by which a wave lags for each wavelength that it travels. There must be over pi nodes in one.
pub(super) fn phase_error(order: usize, nodes_per_wavelength: f64) -> f64 {
    let rule = Lobatto::new(order);
    let exact_turn = TAU * order as f64 / nodes_per_wavelength;
    let mut cell = rule.slope_products() - DMatrix::from_diagonal(&rule.weights.into()) * exact_turn.powi(2);
    // With the inner nodes eliminated, the ends obey S01 (u[n-1] + u[n+1]) + 2 S00 u[n] = 0.
    for inner in 1..order {
        cell -= cell.column(inner) * cell.row(inner) / cell[(inner, inner)];
    }
    let turn = (-cell[(0, 0)] / cell[(0, order)]).clamp(-1.0, 1.0).acos();
    let miss = |turn: f64| (turn - exact_turn + TAU / 2.0).rem_euclid(TAU) - TAU / 2.0;
    miss(turn).abs().min(miss(-turn).abs()) / exact_turn
}

/// The fewest nodes in a wavelength that keep the [`phase_error`] within a limit, as do any more.
pub(super) fn nodes_needed(order: usize, limit: f64) -> f64 {
    let counts = std::iter::successors(Some(200.0), |nodes| Some(nodes / 1.02));
    counts.take_while(|&nodes| nodes >= 4.0 && phase_error(order, nodes) <= limit).last().unwrap_or(200.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn order_one_is_the_chain_of_masses_and_springs() {
        let half_turn = TAU / 10.0 / 2.0;
        assert!((phase_error(1, 10.0) - (half_turn.asin() / half_turn - 1.0)).abs() < 1e-13);
    }

    #[test]
    fn the_error_falls_at_twice_the_order() {
        for order in 1..=4 {
            let rate = (phase_error(order, 18.0) / phase_error(order, 36.0)).log2();
            assert!((rate - 2.0 * order as f64).abs() < 0.15, "order {order}: {rate}");
        }
        assert!((1..8).all(|order| nodes_needed(order + 1, 1e-4) < nodes_needed(order, 1e-4)));
    }
}
