//! How far a run has come: a bar on a terminal, and plain lines in a log.

use std::time::Instant;

use crate::analysis::network::RingDown;
use crate::analysis::transient::Simulation;
use crate::case::with_unit;
use crate::io::console::{self, Stream};

const BAR_WIDTH: usize = 20;

/// A log gets a line for each tenth of the run, but no more often than the first and no less often than the second.
const SECONDS_BETWEEN_LINES: [f64; 2] = [1.0, 60.0];

pub(super) struct Progress {
    style: Style,
    /// The time and the level when this job began, and when last shown.
    started: (Instant, u64),
    shown: (Instant, u64),
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    Silent,
    Bar,
    Lines,
}

impl Progress {
    pub fn new(is_shown: bool, level: u64) -> Self {
        let style = match is_shown {
            false => Style::Silent,
            true if Stream::Output.is_terminal() => Style::Bar,
            true => Style::Lines,
        };
        let now = (Instant::now(), level);
        Self { style, started: now, shown: now }
    }

    pub fn update(&mut self, simulation: &Simulation, port: Option<&RingDown>) {
        let seconds = self.shown.0.elapsed().as_secs_f64();
        let level = simulation.level();
        let tenths = |level: u64| simulation.last_level().map(|last| level / last.div_ceil(10).max(1));
        match self.style {
            Style::Bar if seconds > 0.1 => Stream::Output.overwrite_line(&(self.bar(simulation) + &ringing(port))),
            Style::Lines if seconds > SECONDS_BETWEEN_LINES[usize::from(tenths(level) == tenths(self.shown.1))] => {
                console::say(self.line(simulation) + &ringing(port));
            }
            _ => return,
        }
        self.shown = (Instant::now(), level);
    }

    pub fn end(&self, simulation: &Simulation, port: Option<&RingDown>) {
        if self.style == Style::Bar {
            Stream::Output.overwrite_line("");
        }
        if self.style != Style::Silent && (self.style == Style::Bar || self.shown.1 != simulation.level()) {
            console::say(position(simulation) + &ringing(port));
        }
    }

    fn bar(&self, simulation: &Simulation) -> String {
        let Some(last) = simulation.last_level() else { return self.line(simulation) };
        let filled = (BAR_WIDTH as f64 * simulation.level() as f64 / last as f64) as usize;
        format!("[{:-<BAR_WIDTH$}] {}", "#".repeat(filled), self.line(simulation))
    }

    fn line(&self, simulation: &Simulation) -> String {
        let per_step = self.started.0.elapsed().as_secs_f64() / (simulation.level() - self.started.1) as f64;
        let left = simulation.last_level().map(|last| per_step * last.saturating_sub(simulation.level()) as f64);
        position(simulation) + &left.map_or(String::new(), |seconds| format!(", {} left", duration(seconds)))
    }
}

fn position(simulation: &Simulation) -> String {
    let of_all = simulation.last_level().map_or(String::new(), |last| format!(" of {last}"));
    format!("step {}{of_all}, t = {}", simulation.level(), with_unit(simulation.time(), "s"))
}

fn ringing(port: Option<&RingDown>) -> String {
    let level = port.map(RingDown::ringing).filter(|level| level.is_finite());
    level.map_or(String::new(), |level| format!(", ringing at {} dB", level.round() + 0.0))
}

/// Such as `40 s`, `3 min 5 s` or `2 h 10 min`.
pub(super) fn duration(seconds: f64) -> String {
    match seconds.ceil() as u64 {
        seconds @ ..60 => format!("{seconds} s"),
        seconds @ 60..3600 => format!("{} min {} s", seconds / 60, seconds % 60),
        seconds => format!("{} h {} min", seconds / 3600, seconds / 60 % 60),
    }
}
