//! Results that a run is about to replace. They wait in `superseded-1`, `superseded-2` and so on until it has finished.

use std::fs;
use std::path::{Path, PathBuf};

use super::folder::{self, CASE, SUMMARY, cannot_write};
use crate::error::Result;

const PREFIX: &str = "superseded-";

/// Moves the results that are `unwanted` out of the way, and returns their new folder if there are any. Files that a
/// killed job left half written are removed.
pub(crate) fn set_aside(folder: &Path, unwanted: impl Fn(&Path) -> bool) -> Result<Option<PathBuf>> {
    let (partial, mut files): (Vec<_>, Vec<_>) =
        folder::results(folder)?.into_iter().partition(|file| folder::is_partial(file));
    partial.iter().try_for_each(|file| folder::remove(file))?;
    files.retain(|file| unwanted(file));
    if files.is_empty() {
        return Ok(None);
    }
    // Whenever the job is killed, what is left must not look finished, have a checkpoint without its rows, or lack
    // the case that it belongs to.
    files
        .sort_by_key(|file| (!file.ends_with(SUMMARY), folder::checkpoint_level(file).is_none(), file.ends_with(CASE)));
    let store = transfer(folder, &files, |from, to| fs::rename(from, to))?;
    remove_empty_ports(folder).map(|()| Some(store))
}

/// Keeps what a file holds now. The file may then be replaced, but not changed in place.
pub(crate) fn keep(file: &Path) -> Result<()> {
    let link_or_copy = |from: &Path, to: &Path| fs::hard_link(from, to).or_else(|_| fs::copy(from, to).map(drop));
    transfer(file.parent().unwrap_or(file), &[file.to_owned()], link_or_copy).map(drop)
}

/// Puts the `files` of a folder into its latest store, or into a new one if any of their names is taken there.
fn transfer(folder: &Path, files: &[PathBuf], put: impl Fn(&Path, &Path) -> std::io::Result<()>) -> Result<PathBuf> {
    let store_of = |number: u64| folder.join(format!("{PREFIX}{number}"));
    let place = |store: &Path, file: &Path| store.join(file.strip_prefix(folder).unwrap_or(file));
    let latest = stores(folder)?.into_iter().map(|(number, _)| u64::from(number)).max().unwrap_or(1);
    let mut store = store_of(latest);
    for file in files {
        if folder::exists(&place(&store, file))? {
            store = store_of(latest + 1);
        }
    }
    for file in files {
        let target = place(&store, file);
        folder::create(target.parent().unwrap_or(&store))?;
        put(file, &target).map_err(|error| cannot_write(&target, error))?;
    }
    Ok(store)
}

/// Removes what a finished run has replaced, once its own results are on the disk.
pub(crate) fn discard(folder: &Path) -> Result<()> {
    let ports = folder::port_folders(folder)?;
    let mut all_stores = stores(folder)?;
    for port in &ports {
        all_stores.extend(stores(port)?);
    }
    if all_stores.is_empty() {
        return Ok(());
    }
    folder::results(folder)?.iter().chain(&ports).try_for_each(|path| folder::sync(path))?;
    folder::sync(folder)?;
    for (_, store) in all_stores {
        folder::results(&store)?.iter().try_for_each(|file| folder::remove(file))?;
        remove_empty_ports(&store)?;
        // Any file of the user's own keeps it there.
        fs::remove_dir(store).ok();
    }
    remove_empty_ports(folder)
}

/// Each with its number.
fn stores(folder: &Path) -> Result<Vec<(u32, PathBuf)>> {
    let numbered = |name: String| Some((name.strip_prefix(PREFIX)?.parse().ok()?, folder.join(name)));
    Ok(folder::subfolders(folder)?.into_iter().filter_map(numbered).collect())
}

fn remove_empty_ports(folder: &Path) -> Result<()> {
    folder::port_folders(folder)?.iter().for_each(|port| drop(fs::remove_dir(port)));
    Ok(())
}
