//! Which analysis a case asks for. The command and the library both come through here.

use crate::analysis::Runner;
use crate::analysis::network::{self, NetworkParameters};
use crate::analysis::transient::Transient;
use crate::error::Result;

/// *Collective.* The runs in time go to the `runner`. Returns what the analysis has found beyond them.
pub(crate) fn analyse(transient: &Transient, runner: &mut impl Runner) -> Result<Option<NetworkParameters>> {
    match &transient.problem.case.network {
        Some(settings) => network::analyse(transient, settings, runner).map(Some),
        None => runner.simulate(transient, None).map(|()| None),
    }
}
