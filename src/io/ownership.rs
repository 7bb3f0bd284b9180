//! Whether this process still has the claim on a folder. A writer asks before each write, since a run that was
//! suspended may have lost it.

use std::path::Path;
use std::sync::LazyLock;
use std::{fs, io};

use super::folder::{self, cannot_read};
use crate::error::{Error, Result};
use crate::parallel::Process;

/// Its lines are the owner, the file's own inode and the count.
pub(crate) const CLAIM: &str = "claim.lock";

/// The first line of this process's claims.
pub(crate) static OWNER: LazyLock<String> = LazyLock::new(|| format!("{}\n", serde_json::json!(Process::this())));

/// On rank 0. Fails unless this process still has the claim on a `folder`, or on the network whose port it is for.
pub(crate) fn confirm(folder: &Path) -> Result<()> {
    if is_ours(folder)? || folder::network_of(folder).map_or(Ok(false), is_ours)? {
        return Ok(());
    }
    Err(Error::run(format!(
        "this run has lost its claim on {}, and writes no more\n  another run took the folder over while this one \
         was suspended or cut off, or {CLAIM} was removed",
        folder.display()
    )))
}

/// As [`confirm`], for the folder of a file.
pub(crate) fn confirm_for(file: &Path) -> Result<()> {
    confirm(file.parent().unwrap_or(file))
}

pub(crate) fn is_ours(folder: &Path) -> Result<bool> {
    Ok(read_claim(folder)?.is_some_and(|text| text.starts_with(OWNER.as_bytes())))
}

/// The file is opened anew each time, since only that makes NFS ask its server.
pub(crate) fn read_claim(folder: &Path) -> Result<Option<Vec<u8>>> {
    let path = folder.join(CLAIM);
    match fs::read(&path) {
        Ok(text) => Ok(Some(text)),
        Err(error) if error.kind() == io::ErrorKind::StaleNetworkFileHandle => Ok(None),
        Err(error) if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() => Ok(None),
        Err(error) => Err(cannot_read(&path, error)),
    }
}
