//! The Slurm scripts of `jobscripts/`, built in so that a study's folder can be submitted as it is.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::error::Result;
use crate::io::{folder, write_whole};

const SCRIPTS: [(&str, &str); 6] = [
    ("site.sh", include_str!("../../jobscripts/site.sh")),
    ("common.sh", include_str!("../../jobscripts/common.sh")),
    ("job.sbatch", include_str!("../../jobscripts/job.sbatch")),
    ("draw.sbatch", include_str!("../../jobscripts/draw.sbatch")),
    ("run.sh", include_str!("../../jobscripts/run.sh")),
    ("submit-study.sh", include_str!("../../jobscripts/submit-study.sh")),
];

/// A script that is there already stays, since the user may have edited it.
pub(crate) fn write_job_scripts(study: &Path) -> Result<()> {
    for (path, text) in SCRIPTS.map(|(name, text)| (study.join(name), text)) {
        if !folder::exists(&path)? {
            write_whole(&path, text)?;
            let mode = Permissions::from_mode(if text.starts_with("#!") { 0o755 } else { 0o644 });
            fs::set_permissions(&path, mode).map_err(|error| folder::cannot_write(&path, error))?;
        }
    }
    Ok(())
}
