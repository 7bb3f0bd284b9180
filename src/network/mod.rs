//! The network analyser: drives each port with a pulse until the device has rung down, and writes Y and S.

mod convergence;
mod history;
mod parameters;
mod prediction;
mod pulse;
mod ring_down;

use std::path::Path;

use history::{History, Tail};
use parameters::Parameters;
use pulse::Pulse;
use ring_down::{MOST_PERIODS, RingDown};

use crate::case::{Case, Network, with_unit};
use crate::error::{Error, Result};
use crate::io::{Summary, folder};
use crate::run::{Outcome, Session};

/// A record that ends above this level, in decibels, is cut short.
const AUDIBLE: f64 = -60.0;

/// *Collective.*
pub(crate) fn run(session: &mut Session, case: &Case, network: &Network) -> Result<Outcome> {
    let pulse = Pulse::covering(network.band);
    let mut summaries = Vec::new();
    for (index, &port) in network.ports.iter().enumerate() {
        let name = &case.electrodes[port].name;
        match session.simulate(
            &pulse.driving(case, port),
            Some(name),
            &mut [&mut RingDown::new(network, index, pulse)],
        )? {
            Outcome::Finished(summary) => summaries.push(summary),
            stopped => return Ok(stopped),
        }
    }
    let top = session.claim()?;
    let world = session.world().clone();
    let analysis = || world.on_root(|| analyse(&top, case, network, &summaries));
    let (sweep, warnings) = session.supervise("the analysis of the ports", analysis)?;
    session.claim()?;
    world.on_root(|| write(&top, case, network, &sweep))?;
    warnings.into_iter().for_each(|warning| session.warn(warning));
    session.conclude(summaries)
}

/// The case as the run of its first port sees it. The loads that this leaves out make no grid lines.
pub(crate) fn as_run(case: Case) -> Case {
    match &case.network {
        Some(network) => Pulse::covering(network.band).driving(&case, network.ports[0]),
        None => case,
    }
}

fn frequencies(network: &Network) -> Vec<f64> {
    let [low, high] = network.band;
    (0..network.points).map(|index| low + (high - low) * index as f64 / (network.points - 1) as f64).collect()
}

fn port_names<'a>(case: &'a Case, network: &Network) -> Vec<&'a str> {
    network.ports.iter().map(|&port| case.electrodes[port].name.as_str()).collect()
}

/// The network at each frequency, and the warnings. It works from the ports' files, which a resumed run has too.
fn analyse(
    top: &Path,
    case: &Case,
    network: &Network,
    summaries: &[Summary],
) -> Result<(Vec<Parameters>, Vec<String>)> {
    let pulse = Pulse::covering(network.band);
    let frequencies = frequencies(network);
    let names = port_names(case, network);
    let mut spectra = Vec::new();
    let mut warnings = Vec::new();
    for (driven, (name, summary)) in names.iter().zip(summaries).enumerate() {
        let mut history = History::new(pulse, summary.dt, names.len());
        history.read(&folder::of_port(top, name), case, &network.ports, summary.steps as usize + 1)?;
        let ending = convergence::best_tail(&history, network, driven);
        spectra.extend(history.spectrum(&frequencies, history.levels(), ending.0));
        warnings.extend(cut_short(case, pulse, name, summary, history.ringing(), ending));
    }
    let sweep = frequencies.iter().enumerate().map(|(index, &frequency)| {
        let runs: Vec<_> = spectra.iter().map(|spectrum| spectrum[index].as_slice()).collect();
        let failure =
            || Error::run(format!("the ports' voltages give no admittance at {}", with_unit(frequency, "Hz")));
        Parameters::new(frequency, &runs, network.impedance).ok_or_else(failure)
    });
    let sweep = sweep.collect::<Result<Vec<_>>>()?;
    warnings.extend(parameters::passivity_warning(&sweep));
    Ok((sweep, warnings))
}

fn write(top: &Path, case: &Case, network: &Network, sweep: &[Parameters]) -> Result<()> {
    let names = port_names(case, network);
    folder::write_whole(&top.join("admittance.csv"), parameters::admittance_table(sweep, names.len()))?;
    let touchstone = parameters::touchstone(sweep, &case.title, &names, network.impedance);
    folder::write_whole(&top.join(format!("network.s{}p", names.len())), touchstone)
}

fn cut_short(
    case: &Case,
    pulse: Pulse,
    port: &str,
    summary: &Summary,
    ringing: f64,
    (tail, change): (Tail, f64),
) -> Option<String> {
    let time = summary.steps as f64 * summary.dt;
    let (cause, remedy) = match case.time.end {
        Some(_) if !summary.ended_early => ("`time.end`".into(), "Raise it, or leave it out"),
        None if time * pulse.centre >= MOST_PERIODS => {
            (format!("the limit of {MOST_PERIODS} periods"), "Add an absorber or a material's `q`, or set `time.end`")
        }
        _ => return None,
    };
    let harm = if time < pulse.length() {
        format!("the pulse itself lasts {}, so the S-parameters mean little", with_unit(pulse.length(), "s"))
    } else if tail == Tail::Extrapolated {
        format!("the rest was extrapolated, and the S-parameters and admittance are uncertain by up to {change:.0e}")
    } else {
        "sharp features of the S-parameters are smoothed, and peaks of the admittance may be far too low".into()
    };
    let time = with_unit(time, "s");
    let level = ringing.round() + 0.0;
    (ringing > AUDIBLE).then(|| {
        format!(
            "{cause} cut the ringing of port `{port}` short after {time}, at {level} dB of its peak: {harm}. {remedy}."
        )
    })
}
