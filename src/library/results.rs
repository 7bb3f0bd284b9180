//! A whole analysis, with its results in memory.

use std::rc::Rc;

use crate::analysis::Runner;
use crate::analysis::network::{NetworkParameters, RingDown};
use crate::analysis::transient::{Observer, Simulation, Transient};
use crate::case::Case;
use crate::error::Result;
use crate::parallel::World;
use crate::run::Setup;
use crate::run::analyses::analyse;
use crate::sampling::{Sampler, Series, SeriesSampler};

/// What an analysis has found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Results {
    /// The run in time of a case without a `[network]`.
    pub series: Option<Series>,
    /// The admittance and the S-parameters of a `[network]`.
    pub network: Option<NetworkParameters>,
    /// The runs that these come from: one with each port driven, in the order of the ports.
    pub port_series: Vec<Series>,
    /// What the command would warn of. The results may not be trusted without reading these.
    pub warnings: Vec<String>,
}

/// Runs the analysis that a case asks for, as the command does, but writes no file and prints nothing.
/// All ranks must call this, and all get the whole answer.
///
/// # Errors
/// The case does not fit its mesh, or a solve fails.
pub fn run(world: &World, case: &Case) -> Result<Results> {
    let Setup { transient, probes, advice } = Setup::new(world, case)?;
    let mut runner = MemoryRunner { probes, results: Results { warnings: advice.warnings, ..Results::default() } };
    let network = analyse(&transient, &mut runner)?;
    runner.results.warnings.extend(network.iter().flat_map(|network| network.warnings.clone()));
    Ok(Results { network, ..runner.results })
}

struct MemoryRunner {
    probes: Rc<Sampler>,
    results: Results,
}

impl Runner for MemoryRunner {
    fn simulate(&mut self, transient: &Transient, port: Option<&mut RingDown>) -> Result<()> {
        let case = &transient.problem.case;
        let mut simulation = transient.start()?;
        let mut observer = SeriesObserver { sampler: SeriesSampler::new(case, self.probes.clone()), port };
        observer.record(&simulation)?;
        simulation.run(&mut observer)?;

        let mut series = observer.sampler.take(&simulation);
        for column in series.tables().into_iter().flat_map(|table| &mut table.columns) {
            *column = simulation.world().broadcast(0, std::mem::take(column));
        }
        match observer.port {
            Some(_) => self.results.port_series.push(series),
            None => self.results.series = Some(series),
        }
        let warnings = &mut self.results.warnings;
        warnings.extend(simulation.mass_scaling_warning().filter(|warning| !warnings.contains(warning)));
        Ok(())
    }
}

struct SeriesObserver<'a, 'port> {
    sampler: SeriesSampler,
    port: Option<&'a mut RingDown<'port>>,
}

impl Observer for SeriesObserver<'_, '_> {
    fn record(&mut self, simulation: &Simulation) -> Result<()> {
        self.sampler.record(simulation);
        self.port.iter_mut().try_for_each(|port| port.record(simulation))
    }

    fn has_enough(&self) -> bool {
        self.port.as_ref().is_some_and(|port| port.has_enough)
    }
}
