//! The network analyser: drives each port with a pulse until the device has rung down, and finds Y and S.

mod convergence;
mod history;
mod parameters;
mod prediction;
mod pulse;
mod ring_down;

pub use parameters::NetworkParameters;
pub(crate) use ring_down::RingDown;

use super::Runner;
use super::transient::Transient;
use crate::case::{Case, Drive, Network, Signal};
use crate::error::Result;

/// *Collective.* The problem must be that of the case [`without_sources`]. All ports share it.
pub(crate) fn analyse(transient: &Transient, network: &Network, runner: &mut impl Runner) -> Result<NetworkParameters> {
    let mut ring_downs = Vec::new();
    for port in 0..network.ports.len() {
        let mut ring_down = RingDown::new(&transient.problem, network, port, transient.time_step);
        let driven = Transient { driven_port: Some(ring_down.source()), ..transient.clone() };
        runner.simulate(&driven, Some(&mut ring_down))?;
        ring_downs.push(ring_down);
    }
    let parameters = || {
        let (spectra, warnings): (Vec<_>, Vec<_>) = ring_downs.iter().map(RingDown::spectrum).unzip();
        let names = ring_downs.iter().map(|ring_down| ring_down.port_name().to_owned()).collect();
        NetworkParameters::new(network, names, &spectra, warnings.into_iter().flatten().collect())
    };
    runner.supervise("the analysis of the ports", || transient.problem.world().share(parameters))
}

/// A network's case with no load, bias or initial state; any other case as it is. The device is linear, so a bias
/// would change nothing in its admittance, and anything that varies would spoil it.
pub(crate) fn without_sources(mut case: Case) -> Case {
    if case.network.is_none() {
        return case;
    }
    case.initial = None;
    case.surface_charges.clear();
    case.tractions.clear();
    case.body_forces.clear();
    let held = case.displacements.iter_mut().flat_map(|load| load.components.iter_mut().flatten());
    held.for_each(|signal| *signal = Signal::constant(0.0));
    for electrode in case.electrodes.iter_mut().filter(|electrode| electrode.drive.voltage().is_some()) {
        electrode.drive = Drive::Voltage(Signal::constant(0.0));
    }
    case
}
