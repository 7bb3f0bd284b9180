//! A port needs a way for its current to return: an electrode with a voltage, or another port.

use crate::case::{Case, Drive};
use crate::error::Result;
use crate::lists::{join, root};
use crate::mesh::{Components, Mesh};

/// *Collective.*
pub(super) fn require_return_paths(case: &Case, mesh: &Mesh) -> Result<()> {
    let Some(network) = &case.network else { return Ok(()) };
    let circuits = circuits(case, mesh)?;
    for &port in &network.ports {
        let is_wired = |other: usize| !matches!(case.electrodes[other].drive, Drive::Floating);
        let others: Vec<usize> = (0..case.electrodes.len()).filter(|&other| other != port && is_wired(other)).collect();
        if others.iter().any(|&other| circuits[other] == circuits[port]) {
            continue;
        }
        let remedy = match others.first() {
            None => "add an electrode with `voltage = 0`; a floating one carries no current".into(),
            Some(&other) => format!(
                "no cells join it to `{}`: fill the gap with vacuum, or add an electrode with `voltage = 0` on its side",
                case.electrodes[other].name
            ),
        };
        let port = &case.electrodes[port];
        let message =
            format!("the port `{}` has no ground: no grounded electrode or second port returns its current", port.name);
        return Err(port.on.place.error(message, remedy));
    }
    Ok(())
}

/// *Collective.* A number for each electrode, which is the same for those that cells and other electrodes connect.
fn circuits(case: &Case, mesh: &Mesh) -> Result<Vec<u32>> {
    let pieces = Components::new(&mesh.subdomain, &mesh.halo, |_| true);
    if pieces.count == 1 {
        return Ok(vec![0; case.electrodes.len()]);
    }
    let mut parents: Vec<u32> = (0..pieces.count as u32).collect();
    let mut first_pieces = Vec::new();
    for electrode in &case.electrodes {
        let selected = mesh.select(&electrode.on)?;
        let mut is_touched = vec![0_u8; pieces.count];
        pieces.nodes().filter(|&(node, _)| selected[node]).for_each(|(_, piece)| is_touched[piece] = 1);
        mesh.world().max_each(&mut is_touched);
        let touched: Vec<u32> = (0..pieces.count as u32).filter(|&piece| is_touched[piece as usize] == 1).collect();
        touched.iter().for_each(|&piece| join(&mut parents, touched[0], piece));
        first_pieces.push(touched[0]);
    }
    Ok(first_pieces.into_iter().map(|piece| root(&mut parents, piece)).collect())
}
