//! A run's claim on its folder, which keeps out the runs of every machine that shares the file system.
//!
//! The claim is a file that is created exclusively and names its owner, who counts up in it each second. A claim
//! whose count stands still is abandoned, so no two clocks are ever compared. Its owner may only be suspended, and
//! therefore must confirm the claim before each write.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::io::folder::{self, cannot_write};
use crate::io::ownership::{CLAIM, OWNER, is_ours, read_claim};
use crate::parallel::{Process, World};

const BETWEEN_BEATS: Duration = Duration::from_secs(1);

/// A claim that has not changed for this long is abandoned.
const LONGEST_SILENCE: Duration = Duration::from_secs(10);

/// How long the ranks of a job that was just killed may take to go.
const TIME_TO_END: Duration = Duration::from_secs(5);

/// How long a change may take to show on another machine.
const TIME_TO_SHOW: Duration = Duration::from_secs(1);

const BETWEEN_LOOKS: Duration = Duration::from_millis(50);

/// Dropping it frees the folder, and removes one that was created for it and is still empty.
pub(super) struct Claim {
    folder: PathBuf,
    /// The deepest first.
    created_folders: Vec<PathBuf>,
    /// On rank 0.
    heartbeat: Option<Heartbeat>,
}

impl Claim {
    /// *Collective.* Claims the `folder`; or if it `is_numbered`, a new one that is named after it.
    pub fn take(world: &World, folder: &Path, is_numbered: bool) -> Result<Self> {
        let mut claim = Self { folder: folder.to_owned(), created_folders: Vec::new(), heartbeat: None };
        claim.folder = folder::shared_path(world, || claim.take_on_root(is_numbered).map(|()| claim.folder.clone()))?;
        let owner = world.broadcast(0, OWNER.as_bytes().to_vec());
        world.agree(require_visible(&claim.folder, &owner, world.rank()))?;
        Ok(claim)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    fn take_on_root(&mut self, is_numbered: bool) -> Result<()> {
        let absent = self.folder.ancestors().take_while(|folder| matches!(folder.try_exists(), Ok(false)));
        self.created_folders = absent.map(Path::to_owned).collect();
        if is_numbered {
            self.folder = folder::create_numbered(&self.folder)?;
            self.created_folders.insert(0, self.folder.clone());
        }
        let path = self.folder.join(CLAIM);
        loop {
            folder::create(&self.folder)?;
            let was_abandoned = clear(&self.folder)?;
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => continue,
                Err(error) => return Err(cannot_write(&self.folder, error)),
                Ok(file) => {
                    let heartbeat = Heartbeat::start(file).inspect_err(|_| drop(fs::remove_file(&path)));
                    self.heartbeat = Some(heartbeat.map_err(|error| cannot_write(&path, error))?);
                }
            }
            // Another run may have found the same claim abandoned, and have removed this one in its place.
            if was_abandoned {
                thread::sleep(TIME_TO_SHOW / 4);
            }
            if is_ours(&self.folder)? {
                return Ok(());
            }
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        if self.heartbeat.take().map(Heartbeat::stop).is_some() && is_ours(&self.folder) == Ok(true) {
            fs::remove_file(self.folder.join(CLAIM)).ok();
        }
        self.created_folders.iter().for_each(|folder| drop(fs::remove_dir(folder)));
    }
}

/// Waits until a folder has no claim, and tells whether an abandoned one had to be removed.
fn clear(folder: &Path) -> Result<bool> {
    let started = Instant::now();
    let mut last_change = started;
    let mut last_text = None;
    loop {
        let now = Instant::now();
        let Some(text) = read_claim(folder)? else { return Ok(false) };
        let owner = original_owner(folder, &text);
        let is_running = owner.as_ref().and_then(Process::is_running);
        let has_changed = last_text.as_ref() != Some(&text);
        if has_changed {
            last_change = Instant::now();
        }
        if !is_running.unwrap_or(now < last_change + LONGEST_SILENCE) && read_claim(folder)?.as_ref() == Some(&text) {
            return folder::remove(&folder.join(CLAIM)).map(|()| true);
        }
        if is_running.unwrap_or(has_changed && last_text.is_some()) && now > started + TIME_TO_END {
            let owner = owner.map_or(String::new(), |owner| format!(": process {} on {}", owner.id, owner.host));
            return Err(Error::input(format!("another run is still writing to {}{owner}", folder.display())));
        }
        last_text = Some(text);
        thread::sleep(BETWEEN_LOOKS);
    }
}

/// A claim that came with a copy of a folder has no owner.
fn original_owner(folder: &Path, text: &[u8]) -> Option<Process> {
    let mut lines = str::from_utf8(text).ok()?.lines();
    let owner = serde_json::from_str(lines.next()?).ok()?;
    (lines.next()?.parse() == Ok(fs::metadata(folder.join(CLAIM)).ok()?.ino())).then_some(owner)
}

/// All ranks write the snapshots and the checkpoints, so each must find rank 0's claim under the folder's name.
fn require_visible(folder: &Path, owner: &[u8], rank: usize) -> Result<()> {
    let started = Instant::now();
    loop {
        let cause = match fs::read(folder.join(CLAIM)) {
            Ok(text) if text.starts_with(owner) => return Ok(()),
            Err(error) if error.kind() != io::ErrorKind::NotFound => error.to_string(),
            _ if folder.is_dir() => "it finds another folder of that name".into(),
            _ => "it finds no such folder".into(),
        };
        if started.elapsed() > TIME_TO_SHOW {
            return Err(Error::input(format!(
                "rank {rank} on {} cannot read {}: {cause}\n  the result folder must be on a file system that all \
                 ranks share",
                Process::this().host,
                folder.display()
            )));
        }
        // Opening a folder makes NFS forget which names were missing from it.
        folder.join(".").ancestors().for_each(|folder| drop(fs::read_dir(Path::new(".").join(folder))));
        thread::sleep(BETWEEN_LOOKS);
    }
}

/// A thread that counts up in a claim, however long a step takes. It keeps the file open, so it can never write into
/// a successor's.
struct Heartbeat {
    /// The thread ends when this is dropped.
    lifeline: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

impl Heartbeat {
    fn start(file: File) -> io::Result<Self> {
        let head = format!("{}{}\n", *OWNER, file.metadata()?.ino());
        let beat = move |count: u64| {
            file.write_all_at(format!("{head}{count:012}\n").as_bytes(), 0).and_then(|()| folder::sync_open(&file))
        };
        beat(0)?;
        let (lifeline, end) = mpsc::channel();
        let thread = thread::Builder::new().spawn(move || {
            for count in (1..).take_while(|_| end.recv_timeout(BETWEEN_BEATS) == Err(RecvTimeoutError::Timeout)) {
                // A beat that is missed can only cost the claim, which `confirm` then tells.
                beat(count).ok();
            }
        })?;
        Ok(Self { lifeline, thread })
    }

    fn stop(self) {
        drop(self.lifeline);
        self.thread.join().ok();
    }
}
