//! Processes as Linux shows them in `/proc`: which one this is, whether another still runs, and how this one began.

use std::fs;

use serde::{Deserialize, Serialize};

use super::machine::{entry, host_name};

/// One process among all that have ever run, on any machine.
#[derive(Serialize, Deserialize)]
pub(crate) struct Process {
    pub host: String,
    pub id: u32,
    /// In clock ticks after the boot, since ids are used again.
    started: Option<u64>,
    /// The boot, the container and the user. Processes that share them see each other.
    scope: Option<String>,
}

impl Process {
    pub fn this() -> Self {
        let started = ProcessState::of("self").map(|status| status.started);
        Self { host: host_name(), id: std::process::id(), started, scope: scope() }
    }

    /// There is no answer for a process that cannot be seen from here. One that is suspended still runs.
    pub fn is_running(&self) -> Option<bool> {
        if self.host != host_name() || *self.scope.as_ref()? != scope()? {
            return None;
        }
        if !fs::exists(format!("/proc/{}", self.id)).ok()? {
            return Some(false);
        }
        ProcessState::of(&self.id.to_string()).map(|status| !status.has_ended && Some(status.started) == self.started)
    }
}

fn scope() -> Option<String> {
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let container = fs::read_link("/proc/self/ns/pid").ok()?;
    Some(format!("{} {} {}", boot.trim(), container.display(), entry("/proc/self/status", "Uid:")?))
}

/// The name of the program that started this process, cut to 15 bytes.
pub(super) fn parent_name() -> Option<String> {
    entry(&format!("/proc/{}/status", std::os::unix::process::parent_id()), "Name:")
}

/// Whether this process belongs to a command that was typed. Only a shell that reads a terminal gives each command a
/// process group of its own.
pub(super) fn was_typed() -> bool {
    ProcessState::of("self").is_some_and(|status| status.has_terminal && status.group != status.session)
}

struct ProcessState {
    has_ended: bool,
    group: u32,
    session: u32,
    has_terminal: bool,
    started: u64,
}

impl ProcessState {
    fn of(process: &str) -> Option<Self> {
        let line = fs::read(format!("/proc/{process}/stat")).ok()?;
        let line = String::from_utf8_lossy(&line);
        // The program's name comes before these, in brackets, and may hold anything.
        let fields: Vec<&str> = line.rsplit_once(')')?.1.split_whitespace().collect();
        let &[state, _, group, session, terminal] = fields.first_chunk()?;
        Some(Self {
            has_ended: ["Z", "X"].contains(&state),
            group: group.parse().ok()?,
            session: session.parse().ok()?,
            has_terminal: terminal != "0",
            started: fields.get(19)?.parse().ok()?,
        })
    }
}
