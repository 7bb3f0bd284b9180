//! The paths in a case, which may have been written on Windows.

use std::path::{Path, PathBuf};

use crate::case::document::Text;
use crate::case::escapes::{BACKSLASH_ADVICE, has_escape};
use crate::case::files;
use crate::error::Result;

/// Linux opens no longer path.
const LONGEST_PATH: usize = 4096;

/// The absolute path that a `file` key gives. A file that is missing because of how its path was written is refused.
pub(super) fn path(file: &Text) -> Result<PathBuf> {
    let path = files::locate(file.place.folder(), file);
    if path.exists() || file.starts_with(files::BUILT_IN) {
        return Ok(path);
    }
    let written = file.place.text();
    let has_drive = matches!(file.as_bytes(), [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic());
    let label = if has_escape(written) {
        BACKSLASH_ADVICE.into()
    } else if has_drive || file.starts_with(r"\\") {
        "this is a path of a Windows machine; copy the file here, and write its path from the case file with /".into()
    } else if let Some(meant) = with_lost_separator(file.place.folder(), file) {
        format!("did you mean {meant}? A shell drops a backslash, so write the path with /")
    } else {
        return Ok(path);
    };
    Err(file.error(format!("there is no file {written}"), label))
}

/// The path of a file that exists in the `folder`, if `name` lacks just a `/` to be it.
fn with_lost_separator(folder: &Path, name: &str) -> Option<String> {
    let splits = name.char_indices().skip(1).take(LONGEST_PATH).map(|(at, _)| name.split_at(at));
    splits.map(|(parent, file)| format!("{parent}/{file}")).find(|path| folder.join(path).is_file())
}
