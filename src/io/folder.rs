//! The result folder: which files in it are a run's, and how a small one is written so that it is whole or absent.

use std::ffi::OsString;
use std::fmt::Display;
use std::fs::{self, File, FileType};
use std::io::{self, Read, Write};
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::parallel::World;

pub(crate) const CASE: &str = "case.toml";
pub(crate) const SUMMARY: &str = "summary.json";
pub(crate) const SWEEP: &str = "sweep.csv";
pub(crate) const FIELDS: &str = "fields.vtkhdf";
pub(crate) const REPORT: &str = "report.html";
pub(crate) const DEVICE: &str = "device.json";
pub(crate) const SERIES: [&str; 3] = ["probes.csv", "electrodes.csv", "energy.csv"];

/// The ending of a file that is still being written.
const PARTIAL: &str = ".partial";

const PORT: &str = "port-";

/// The most bytes that file systems allow in a name.
const LONGEST_NAME: usize = 255;

/// Whether a run writes a file of this name. Nothing else in a folder is ever replaced or removed.
fn is_result(name: &str) -> bool {
    let name = name.strip_suffix(PARTIAL).unwrap_or(name);
    [CASE, SUMMARY, FIELDS, SWEEP, "admittance.csv", REPORT, DEVICE].contains(&name)
        || SERIES.contains(&name)
        || checkpoint_level(name.as_ref()).is_some()
        || between(name, "network.s", "p").is_some_and(|ports| ports.parse::<u64>().is_ok())
        || is_plane_or_line(name)
}

pub(crate) fn is_plane_or_line(name: &str) -> bool {
    between(name, "plane-", ".h5").or(between(name, "line-", ".h5")).is_some()
}

/// The level of a checkpoint, from its name.
pub(crate) fn checkpoint_level(path: &Path) -> Option<u64> {
    between(path.file_name()?.to_str()?, "checkpoint-", ".h5")?.parse().ok()
}

fn between<'a>(name: &'a str, start: &str, end: &str) -> Option<&'a str> {
    name.strip_prefix(start)?.strip_suffix(end)
}

/// Only the system's word that there is no such file counts as absence.
fn is_absence(error: &io::Error) -> bool {
    matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory)
}

/// A link exists even if what it leads to does not.
pub(crate) fn exists(path: &Path) -> Result<bool> {
    match path.symlink_metadata() {
        Ok(_) => Ok(true),
        Err(error) if is_absence(&error) => Ok(false),
        Err(error) => Err(cannot_read(path, error)),
    }
}

/// The names of the `wanted` kinds in a folder, in order. A folder that is not there has none.
fn list(folder: &Path, wanted: impl Fn(FileType) -> bool) -> Result<Vec<String>> {
    let entries = match fs::read_dir(Path::new(".").join(folder)) {
        Err(error) if is_absence(&error) => return Ok(Vec::new()),
        entries => entries.map_err(|error| cannot_read(folder, error))?,
    };
    let mut names = Vec::new();
    for entry in entries {
        let entry = entry.map_err(|error| cannot_read(folder, error))?;
        if wanted(entry.file_type().map_err(|error| cannot_read(&entry.path(), error))?) {
            names.extend(entry.file_name().into_string());
        }
    }
    names.sort();
    Ok(names)
}

/// The names of all but the folders in a folder, in order.
pub(crate) fn names(folder: &Path) -> Result<Vec<String>> {
    list(folder, |kind| !kind.is_dir())
}

/// The names of the folders in a folder, in order. Links to folders are not among them.
pub(crate) fn subfolders(folder: &Path) -> Result<Vec<String>> {
    list(folder, |kind| kind.is_dir())
}

/// Users' text as part of a file name on any system. Different texts give different names.
pub(crate) fn file_name(text: &str) -> String {
    let is_plain = |c: char| c.is_alphanumeric() || " ._-+=,()".contains(c);
    let escaped = |c: char| c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect();
    text.chars().map(|c| if is_plain(c) { c.to_string() } else { escaped(c) }).collect()
}

/// Where a network's run with this port driven goes.
pub(crate) fn of_port(folder: &Path, port: &str) -> PathBuf {
    folder.join(shortened(format!("{PORT}{}", file_name(port)).into(), LONGEST_NAME))
}

/// The inverse of [`of_port`].
pub(crate) fn network_of(folder: &Path) -> Option<&Path> {
    folder.parent().filter(|_| folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with(PORT)))
}

/// A name of more than `room` bytes keeps its start, and gets a checksum of the whole after a `~`. No
/// [`file_name`] has that sign.
fn shortened(name: OsString, room: usize) -> OsString {
    if name.len() <= room {
        return name;
    }
    let checksum = format!("~{:08x}", crc32fast::hash(name.as_encoded_bytes()));
    let mut start = name.to_string_lossy().into_owned();
    while start.len() + checksum.len() > room {
        start.pop();
    }
    (start + &checksum).into()
}

pub(crate) fn port_folders(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(subfolders(folder)?.into_iter().filter(|name| name.starts_with(PORT)).map(|name| folder.join(name)).collect())
}

/// The result files in a folder and in its ports' folders.
pub(crate) fn results(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files: Vec<_> =
        names(folder)?.iter().filter(|name| is_result(name)).map(|name| folder.join(name)).collect();
    for port in port_folders(folder)? {
        files.extend(results(&port)?);
    }
    Ok(files)
}

pub(crate) fn require_readable(file: &Path) -> Result<()> {
    File::open(file).and_then(|mut file| file.read(&mut [0])).map(drop).map_err(|error| cannot_read(file, error))
}

pub(crate) fn is_partial(path: &Path) -> bool {
    path.to_string_lossy().ends_with(PARTIAL)
}

pub(crate) fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if !is_absence(&error) => Err(Error::run(format!("cannot remove {}: {error}", path.display()))),
        _ => Ok(()),
    }
}

/// *Collective.* The path that rank 0 chooses.
pub(crate) fn shared_path(world: &World, choose: impl FnOnce() -> Result<PathBuf>) -> Result<PathBuf> {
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
    let latest = latest_numbered(folder)?;
    for path in numbered(folder).skip_while(|path| *path != latest) {
        match fs::create_dir(&path) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            created => return created.map_err(|error| cannot_write(&path, error)).map(|()| path),
        }
    }
    unreachable!("the numbers do not end")
}

/// The last of `name`, `name-run2` and so on that exists, or else `name`.
pub(crate) fn latest_numbered(folder: &Path) -> Result<PathBuf> {
    let siblings = list(folder.parent().unwrap_or(folder), |_| true)?;
    let numbered_like = |name: &String| {
        let number = name.rsplit_once("-run")?.1.parse::<u16>().ok().filter(|&number| number > 1)?;
        let path = with_ending(folder, &format!("-run{number}"));
        path.ends_with(name).then_some((number, path))
    };
    Ok(siblings.iter().filter_map(numbered_like).max().map_or(folder.to_owned(), |(_, path)| path))
}

pub(crate) fn create(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| cannot_write(folder, error))
}

/// The name under which a file is written until it is whole.
pub(crate) fn partial(path: &Path) -> PathBuf {
    with_ending(path, PARTIAL)
}

/// The name before the `ending` is shortened if the two would be too long.
pub(crate) fn with_ending(path: &Path, ending: &str) -> PathBuf {
    let mut name = shortened(path.file_name().unwrap_or_default().to_owned(), LONGEST_NAME - ending.len());
    name.push(ending);
    path.with_file_name(name)
}

/// Gives a [`partial`] file its name.
pub(crate) fn publish(path: &Path) -> Result<()> {
    fs::rename(partial(path), path).map_err(|error| cannot_write(path, error))
}

/// Writes a file on this rank. If that fails or the job is killed, any earlier file of the name is left as it was.
pub(crate) fn write_whole(path: &Path, contents: impl AsRef<[u8]>) -> Result<()> {
    write_whole_with(path, |file| file.write_all(contents.as_ref()))
}

/// As [`write_whole`], for contents that are not in memory.
pub(crate) fn write_whole_with(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let written = File::create(partial(path)).and_then(|mut file| fill(&mut file).and_then(|()| sync_open(&file)));
    written.map_err(|error| {
        fs::remove_file(partial(path)).ok();
        cannot_write(path, error)
    })?;
    publish(path)
}

/// Waits until a file, or a folder's list of names, is on the disk itself.
pub(crate) fn sync(path: &Path) -> Result<()> {
    File::open(path).and_then(|file| sync_open(&file)).map_err(|error| cannot_write(path, error))
}

pub(crate) fn sync_open(file: &File) -> io::Result<()> {
    match file.sync_data() {
        // Some file systems have no way to do so.
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        synced => synced,
    }
}

pub(crate) fn cannot_read(path: &Path, cause: impl Display) -> Error {
    Error::run(format!("cannot read {}: {cause}", path.display()))
}

/// As [`cannot_read`], for a file that the user has asked to be read.
pub(crate) fn unreadable(path: &Path, cause: impl Display) -> Error {
    Error::input(cannot_read(path, cause).to_string())
}

pub(crate) fn cannot_write(path: &Path, cause: impl Display) -> Error {
    let path = path.to_string_lossy();
    Error::run(format!("cannot write {}: {cause}", path.strip_suffix(PARTIAL).unwrap_or(&path)))
}
