//! What a release promises: programs and scripts written for it keep working, and what it stored opens whole.
//!
//! The release itself made the files in `tests/formats/72b3218`. A failure here is never mended by changing them.

mod comparison;
mod interface;
mod programs;
mod signatures;
mod stored;

use std::path::Path;

use crate::support::{Sandbox, contents, repository};

const RELEASE: &str = "tests/formats/72b3218";

/// A copy of the release's folder, as if the release had run there: stored cases name their files by absolute paths.
fn release_folder() -> Sandbox {
    let sandbox = Sandbox::new();
    let folder = sandbox.path("").components().as_path().display().to_string();
    for path in contents(Path::new(&repository(RELEASE))).into_keys() {
        let name = path.to_str().unwrap();
        let bytes = std::fs::read(repository(&format!("{RELEASE}/{name}"))).unwrap();
        if name.ends_with(".toml") {
            sandbox.write(name, String::from_utf8(bytes).unwrap().replace("@FOLDER@", &folder));
        } else {
            sandbox.write(name, bytes);
        }
    }
    sandbox
}
