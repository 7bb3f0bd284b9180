//! Progress and stops during set-up, and other work that has nothing to save.
//!
//! The work reports between its parts, and the ranks then agree on whether to stop. Some parts are long and cannot
//! report, such as METIS. So a second thread does the printing, and ends the process if a stop has to wait too long.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::interrupt::{Alarm, EXIT_STOPPED, MAX_TIME};
use super::progress::duration;
use crate::error::{Error, Result};
use crate::io::console::Stream;
use crate::parallel::{Supervisor, World};

const TICK: Duration = Duration::from_millis(100);

/// `--max-time` lets work of this many seconds finish, so that even a short job makes a step.
const SHORT_WORK: f64 = 3.0;

/// How long a stop may wait for the work's next report. The first rank goes first, to say why.
const LONGEST_WAIT: [f64; 2] = [2.0, 2.5];

/// A terminal shows the work after this many seconds.
const TERMINAL_DELAY: f64 = 0.5;

/// A log gets its first line after this many seconds, and the gaps then double. Scripts take any word on standard
/// error for a complaint, so that waits longer.
const OUTPUT_DELAY: f64 = 2.0;
const ERROR_DELAY: f64 = 30.0;
const LONGEST_GAP: f64 = 60.0;

/// *Collective.* Does a `task` that may be broken off anywhere, and shows its progress on the first rank's `stream`.
/// If the alarm does break it off, that is said there too, and the error [is a stop](Error::is_stop).
pub(crate) fn supervise<T>(
    world: &World,
    alarm: &Alarm,
    stream: Option<Stream>,
    task: &'static str,
    work: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let watchdog = Watchdog {
        alarm: alarm.clone(),
        started: Instant::now(),
        task,
        activity: Arc::new(Mutex::new(task.into())),
        stream: stream.filter(|_| world.is_root()),
        is_root: world.is_root(),
    };
    let reports = Rc::new(Reports { watchdog: watchdog.clone(), cause: Cell::new(None) });
    let result = std::thread::scope(|scope| {
        let (_working, ended) = mpsc::channel();
        // Without the thread there is no progress, but the work and its stops go on.
        std::thread::Builder::new().spawn_scoped(scope, move || watchdog.run(&ended)).ok();
        world.supervised(reports.clone(), work)
    });
    reports.cause.get().map_or(result, |cause| Err(reports.watchdog.announce_stop(cause)))
}

struct Reports {
    watchdog: Watchdog,
    cause: Cell<Option<&'static str>>,
}

impl Supervisor for Reports {
    fn show(&self, activity: String) {
        *self.watchdog.activity.lock().unwrap_or_else(PoisonError::into_inner) = activity;
    }

    fn must_stop(&self, world: &World) -> bool {
        if self.cause.get().is_none() {
            self.cause.set(self.watchdog.cause(world));
        }
        self.cause.get().is_some()
    }
}

#[derive(Clone)]
struct Watchdog {
    alarm: Alarm,
    started: Instant,
    task: &'static str,
    activity: Arc<Mutex<String>>,
    stream: Option<Stream>,
    is_root: bool,
}

impl Watchdog {
    /// *Collective.*
    fn cause(&self, world: &World) -> Option<&'static str> {
        let is_short = self.started.elapsed().as_secs_f64() < SHORT_WORK;
        self.alarm.cause(world, LONGEST_WAIT[1]).filter(|&cause| cause != MAX_TIME || !world.any(is_short))
    }

    /// Until the work has `ended`. It makes no call to MPI.
    fn run(&self, ended: &Receiver<()>) {
        let is_terminal = self.stream.is_some_and(Stream::is_terminal);
        let close_line = |is_open| self.stream.iter().filter(|_| is_open).for_each(|stream| stream.overwrite_line(""));
        let alone = World::solo();
        let mut next_line = if matches!(self.stream, Some(Stream::Error)) { ERROR_DELAY } else { OUTPUT_DELAY };
        let mut has_open_line = false;
        let mut waiting_since = None;
        while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
            let seconds = self.started.elapsed().as_secs_f64();
            let line = || {
                let activity = self.activity.lock().unwrap_or_else(PoisonError::into_inner);
                format!("{activity} ({} so far)", duration(seconds.floor()))
            };
            match self.stream {
                Some(stream) if is_terminal && seconds > TERMINAL_DELAY => {
                    stream.overwrite_line(&line());
                    has_open_line = true;
                }
                Some(stream) if seconds > next_line => {
                    stream.say(line());
                    next_line += next_line.min(LONGEST_GAP);
                }
                _ => {}
            }
            if let Some(cause) = self.cause(&alone)
                && seconds - *waiting_since.get_or_insert(seconds) > LONGEST_WAIT[usize::from(!self.is_root)]
            {
                close_line(has_open_line);
                self.announce_stop(cause);
                // This skips the exit handlers of HDF5 and MPI, which the work may be inside.
                signal_hook::low_level::exit(EXIT_STOPPED.into());
            }
        }
        close_line(has_open_line);
    }

    fn announce_stop(&self, cause: &str) -> Error {
        let message = format!("Stopped by {cause} during {}. No result is lost, but that part starts anew", self.task);
        self.stream.iter().for_each(|stream| stream.say(&message));
        Error::stopped(message)
    }
}
