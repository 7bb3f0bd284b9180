//! The result folder: which files in it are a run's, and how a small one is written so that it is whole or absent.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::parallel::World;

pub(super) const CASE: &str = "case.toml";
pub(super) const SUMMARY: &str = "summary.json";
pub(super) const SWEEP: &str = "sweep.csv";
pub(super) const FIELDS: &str = "fields.vtkhdf";
pub(super) const REPORT: &str = "report.html";
pub(super) const DEVICE: &str = "device.json";

/// The ending of a file that is still being written.
const PARTIAL: &str = ".partial";

/// How long the ranks of a job that was just killed may take to go.
const LOCK_PATIENCE: Duration = Duration::from_secs(5);

/// Whether a run writes a file of this name. Nothing else in a folder is ever replaced or removed.
fn is_result(name: &str) -> bool {
    const NAMES: [&str; 10] =
        [CASE, SUMMARY, FIELDS, SWEEP, "probes.csv", "electrodes.csv", "energy.csv", "admittance.csv", REPORT, DEVICE];
    let name = name.strip_suffix(PARTIAL).unwrap_or(name);
    let between = |start: &str, end: &str| name.strip_prefix(start)?.strip_suffix(end);
    let numbered = |start: &str, end: &str| between(start, end).is_some_and(|number| number.parse::<u64>().is_ok());
    NAMES.contains(&name)
        || numbered("checkpoint-", ".h5")
        || numbered("network.s", "p")
        || between("plane-", ".h5").or(between("line-", ".h5")).is_some()
}

/// The names in a folder, in order. One that cannot be read has none.
pub(super) fn names(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> = entries.filter_map(|entry| entry.file_name().into_string().ok()).collect();
    names.sort();
    names
}

/// Users' text as part of a file name on any system. Different texts give different names.
pub(crate) fn file_name(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " ._-+=,()".contains(c);
    let escaped = |c: char| c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect();
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { escaped(c) }).collect()
}

/// Where a network's run with this port driven goes.
pub(crate) fn of_port(folder: &Path, port: &str) -> PathBuf {
    folder.join(format!("port-{}", file_name(port)))
}

pub(super) fn port_folders(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let paths = names(folder).into_iter().filter(|name| name.starts_with("port-")).map(|name| folder.join(name));
    paths.filter(|path| path.is_dir() && !path.is_symlink())
}

/// The result files in a folder and in its ports' folders.
pub(super) fn results(folder: &Path) -> Vec<PathBuf> {
    let here = names(folder).into_iter().filter(|name| is_result(name)).map(|name| folder.join(name));
    here.filter(|path| !path.is_dir()).chain(port_folders(folder).flat_map(|port| results(&port))).collect()
}

pub(super) fn is_partial(path: &Path) -> bool {
    path.to_string_lossy().ends_with(PARTIAL)
}

/// Removes the results that are `unwanted`, and the ports' folders that this empties.
pub(super) fn remove_results(folder: &Path, unwanted: impl Fn(&Path) -> bool) -> Result<()> {
    let mut paths = results(folder);
    // Whenever the job is killed, what is left must not look finished, nor lack the case that it belongs to.
    paths.sort_by_key(|path| (!path.ends_with(SUMMARY), path.ends_with(CASE)));
    paths.iter().filter(|path| unwanted(path)).try_for_each(|path| remove(path))?;
    port_folders(folder).for_each(|port| drop(fs::remove_dir(port)));
    Ok(())
}

pub(super) fn remove(path: &Path) -> Result<()> {
    fs::remove_file(path).map_err(|error| Error::run(format!("cannot remove {}: {error}", path.display())))
}

/// *Collective.* The path that rank 0 chooses.
pub(super) fn shared_path(world: &World, choose: impl FnOnce() -> Result<PathBuf>) -> Result<PathBuf> {
    let bytes = world.on_root(choose)?.into_os_string().into_vec();
    Ok(OsString::from_vec(world.broadcast(0, bytes)).into())
}

/// `name`, `name-run2`, `name-run3` and so on.
fn numbered(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let later = (2_u64..).map(|number| with_ending(folder, &format!("-run{number}")));
    [folder.to_owned()].into_iter().chain(later)
}

/// Creates the first of `name`, `name-run2` and so on that comes after all that exist.
pub(crate) fn create_numbered(folder: &Path) -> Result<PathBuf> {
    create(folder.parent().unwrap_or(folder))?;
    let latest = latest_numbered(folder);
    for path in numbered(folder).skip_while(|path| *path != latest) {
        match fs::create_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return created.map_err(|error| cannot_write(&path, error)).map(|()| path),
        }
    }
    unreachable!("the numbers do not end")
}

/// The last of `name`, `name-run2` and so on that exists, or else `name`.
pub(crate) fn latest_numbered(folder: &Path) -> PathBuf {
    let stem = format!("{}-run", folder.file_name().unwrap_or_default().to_string_lossy());
    let siblings = names(folder.parent().unwrap_or(folder));
    let numbers = siblings.iter().filter_map(|name| name.strip_prefix(&stem)).filter(|number| !number.starts_with('0'));
    let last = numbers.filter_map(|number| number.parse::<u16>().ok()).filter(|&number| number > 1).max();
    last.map_or(folder.to_owned(), |number| with_ending(folder, &format!("-run{number}")))
}

pub(crate) fn create(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| cannot_write(folder, error))
}

/// Keeps other runs out of a folder for as long as the answer is held, where the file system has locks.
pub(super) fn lock(folder: &Path) -> Result<Option<File>> {
    let (Ok(handle), start) = (File::open(folder), Instant::now()) else { return Ok(None) };
    while let Err(TryLockError::WouldBlock) = handle.try_lock() {
        if start.elapsed() > LOCK_PATIENCE {
            return Err(Error::input(format!("another run is still writing to {}", folder.display())));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    Ok(Some(handle))
}

/// The name under which a file is written until it is whole.
pub(super) fn partial(path: &Path) -> PathBuf {
    with_ending(path, PARTIAL)
}

fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(ending);
    name.into()
}

/// Gives a [`partial`] file its name.
pub(super) fn publish(path: &Path) -> Result<()> {
    fs::rename(partial(path), path).map_err(|error| cannot_write(path, error))
}

/// Writes a file on this rank. If that fails or the job is killed, any earlier file of the name is left as it was.
pub(crate) fn write_whole(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    fs::write(partial(path), contents).map_err(|error| {
        fs::remove_file(partial(path)).ok();
        cannot_write(path, error)
    })?;
    publish(path)
}

/// Waits until a file, or a folder's list of names, is on the disk itself.
pub(super) fn sync(path: &Path) -> Result<()> {
    match File::open(path).and_then(|file| file.sync_all()) {
        // Some file systems have no way to do so.
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        synced => synced.map_err(|error| cannot_write(path, error)),
    }
}

pub(crate) fn cannot_write(path: &Path, cause: impl Display) -> Error {
    let path = path.to_string_lossy();
    Error::run(format!("cannot write {}: {cause}", path.strip_suffix(PARTIAL).unwrap_or(&path)))
}
