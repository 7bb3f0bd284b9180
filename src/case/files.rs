//! The files that a case names, on disk or built into the binary. Their paths may have been written on Windows.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};

use super::document::Text;
use super::escapes::{BACKSLASH_ADVICE, has_escape};
use crate::error::Error;
use crate::formats::text;
use crate::spelling::suggestion;

/// A path that starts so names one of the built-in [`FILES`].
pub(super) const BUILT_IN: &str = "example:";

/// Linux opens no longer path.
const LONGEST_PATH: usize = 4096;

/// The files of the examples.
#[rustfmt::skip]
pub(crate) const FILES: &[(&str, &[u8])] = &[
    ("round-gate.msh", include_bytes!("../../examples/round-gate.msh")),
    ("split-gate.gds", include_bytes!("../../examples/split-gate.gds")),
];

/// The absolute path of a file that a case in `folder` names.
pub(super) fn locate(folder: &Path, name: &str) -> PathBuf {
    if name.starts_with(BUILT_IN) {
        return name.into();
    }
    let as_written = folder.join(name);
    let from_windows = folder.join(name.replace('\\', "/"));
    let path = if !as_written.exists() && from_windows.exists() { from_windows } else { as_written };
    path.components().collect()
}

/// The absolute path that a `file` key gives. A file that is missing because of how its path was written is refused.
pub(super) fn path(file: &Text) -> Result<PathBuf, Error> {
    let path = locate(file.place.folder(), file);
    if path.exists() || file.starts_with(BUILT_IN) {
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

/// The contents of a file, and their length in bytes.
pub(crate) fn open(path: &Path) -> io::Result<(Box<dyn Read>, u64)> {
    if let Some(name) = path.to_str().and_then(|path| path.strip_prefix(BUILT_IN)) {
        let unknown = || format!("no such file is built in; {}", suggestion(name, FILES.iter().map(|file| file.0)));
        let (_, bytes) = FILES.iter().find(|file| file.0 == name).ok_or_else(|| io::Error::other(unknown()))?;
        return Ok((Box::new(*bytes), bytes.len() as u64));
    }
    let file = File::open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    Ok((Box::new(file), metadata.len()))
}

pub(super) fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let too_large = || format!("it is larger than the limit of {} MiB", limit >> 20);
    let (file, length) = open(path).map_err(|error| cause(&error))?;
    if length > limit {
        return Err(too_large());
    }
    // A pipe or a device has no length to go by.
    let mut bytes = Vec::with_capacity(length as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| cause(&error))?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

pub(super) fn read_text(path: &Path, limit: u64) -> Result<text::Decoded, String> {
    text::decode(&read_bytes(path, limit)?)
}

pub(crate) fn cause(error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::NotFound => "no such file".into(),
        ErrorKind::IsADirectory => "it is a folder".into(),
        _ => error.to_string(),
    }
}

/// The CRC-32 of a file, in hexadecimal.
pub(super) fn checksum(path: &Path) -> io::Result<String> {
    let (file, length) = open(path)?;
    let mut file = file.take(length);
    let mut hasher = crc32fast::Hasher::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(format!("{:08x}", hasher.finalize())),
            count => hasher.update(&buffer[..count]),
        }
    }
}
