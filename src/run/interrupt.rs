//! When to break off: on a signal, before the time runs out, and for a checkpoint.
//!
//! Signals and clocks differ between the ranks, so any rank may call for a *poll*, in which they compare them and all
//! decide alike. Between polls a step sends no message for this.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use signal_hook::consts::{SIGTERM, SIGUSR1, SIGXFSZ};

use crate::case::CheckpointInterval;
use crate::error::{Error, Result};
use crate::parallel::World;

/// With no other cause, polls are this many seconds and steps apart. Each takes a few reductions, and writes the rows.
const SECONDS_BETWEEN_POLLS: f64 = 0.4;
const STEPS_BETWEEN_POLLS: u64 = 32;

/// Slow steps do not put a poll off for longer than this.
const MOST_SECONDS_BETWEEN_POLLS: f64 = 10.0;

/// `EX_TEMPFAIL`: `--resume` goes on from here.
pub(crate) const EXIT_STOPPED: u8 = 75;

pub(super) const MAX_TIME: &str = "--max-time";

/// The time for which a process has run, and the requests to stop it.
#[derive(Clone)]
pub(crate) struct Alarm {
    pub started: Instant,
    max_seconds: Option<f64>,
    signal: Arc<AtomicUsize>,
}

impl Alarm {
    /// Starts the clock. From here on SIGTERM and SIGUSR1 only ask for a stop. It must come before any thread.
    pub fn set(max_seconds: Option<f64>) -> Result<Self> {
        let signal = Arc::new(AtomicUsize::new(0));
        let listen = || {
            for number in [SIGTERM, SIGUSR1] {
                signal_hook::flag::register_usize(number, signal.clone(), number as usize)?;
            }
            // Under `ulimit -f` a write must fail as on a full disk, and not kill the process.
            signal_hook::flag::register(SIGXFSZ, Arc::default())
        };
        listen().map_err(|error| Error::run(format!("cannot catch signals: {error}")))?;
        hold_sigterm();
        Ok(Self { started: Instant::now(), max_seconds, signal })
    }

    /// *Collective.* Why the run must stop, if it must, where `needed` seconds would pass before the next chance.
    pub fn cause(&self, world: &World, needed: f64) -> Option<&'static str> {
        let signal = if is_sigterm_held() { SIGTERM as usize } else { self.signal.load(Ordering::Relaxed) };
        let mut news = [signal as f64, self.started.elapsed().as_secs_f64() + needed];
        world.max_each(&mut news);
        // The launcher's start and end count against a job's limit too.
        let is_late = |limit: f64| news[1] + (0.02 * limit).clamp(0.2, 30.0) >= limit;
        match news[0] as i32 {
            SIGTERM => Some("SIGTERM"),
            SIGUSR1 => Some("SIGUSR1"),
            _ => self.max_seconds.is_some_and(is_late).then_some(MAX_TIME),
        }
    }
}

/// METIS takes SIGTERM over while it works, and jumps out of whatever the signal interrupts. So this thread and all
/// that it starts leave the signal pending, where [`is_sigterm_held`] sees it.
fn hold_sigterm() {
    // SAFETY: all zeros are a valid set, and the calls touch nothing else.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        libc::sigaddset(&mut set, SIGTERM);
        libc::pthread_sigmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
    }
}

fn is_sigterm_held() -> bool {
    // SAFETY: as above.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigpending(&mut set) == 0 && libc::sigismember(&set, SIGTERM) == 1
    }
}

/// Watches one time loop.
pub(super) struct Watch {
    alarm: Alarm,
    /// For what a rank asks of itself.
    alone: World,
    interval: CheckpointInterval,
    /// Since the last poll.
    steps: u64,
    /// When the last step began, and how long the one before it took.
    step_began: Instant,
    step_seconds: f64,
    polled: Instant,
    checkpointed: Instant,
    checkpoint_seconds: f64,
}

pub(super) struct Due {
    pub checkpoint: bool,
    /// With its cause.
    pub stop: Option<&'static str>,
}

impl Watch {
    /// `checkpoint_seconds` is a guess, which holds until one has been written.
    pub fn new(alarm: &Alarm, interval: CheckpointInterval, checkpoint_seconds: f64) -> Self {
        let alarm = alarm.clone();
        let now = Instant::now();
        Self {
            alarm,
            alone: World::solo(),
            interval,
            steps: 0,
            step_began: now,
            step_seconds: 0.0,
            polled: now,
            checkpointed: now,
            checkpoint_seconds,
        }
    }

    /// To be asked before each step, on each rank alone.
    pub fn wants_poll(&mut self) -> bool {
        self.step_seconds = std::mem::replace(&mut self.step_began, Instant::now()).elapsed().as_secs_f64();
        self.steps += 1;
        let seconds = self.polled.elapsed().as_secs_f64();
        let is_routine = seconds > SECONDS_BETWEEN_POLLS && self.steps >= STEPS_BETWEEN_POLLS;
        // The answer comes a step later.
        let needed = self.step_seconds + self.seconds_to_stop();
        is_routine
            || seconds > MOST_SECONDS_BETWEEN_POLLS
            || self.is_checkpoint_due(self.checkpointed.elapsed().as_secs_f64())
            || self.alarm.cause(&self.alone, needed).is_some()
    }

    /// How long a run that goes on now may take to stop.
    fn seconds_to_stop(&self) -> f64 {
        3.0 * (self.step_seconds + self.checkpoint_seconds)
    }

    fn is_checkpoint_due(&self, seconds_since_last: f64) -> bool {
        matches!(self.interval, CheckpointInterval::Minutes(minutes) if seconds_since_last >= 60.0 * minutes)
    }

    /// To be asked after each step. It is *collective* where a rank has wanted a `poll`.
    pub fn due(&mut self, world: &World, level: u64, poll: bool) -> Due {
        let by_steps = matches!(self.interval, CheckpointInterval::Steps(steps) if level.is_multiple_of(steps));
        if !poll {
            return Due { checkpoint: by_steps, stop: None };
        }
        self.polled = Instant::now();
        self.steps = 0;
        let by_time = self.is_checkpoint_due(world.max(self.checkpointed.elapsed().as_secs_f64()));
        let stop = self.alarm.cause(world, self.seconds_to_stop());
        Due { checkpoint: by_steps || by_time || stop.is_some(), stop }
    }

    pub fn checkpoint_was_written(&mut self, begun: Instant) {
        self.checkpoint_seconds = begun.elapsed().as_secs_f64();
        self.checkpointed = Instant::now();
    }
}
