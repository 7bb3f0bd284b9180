//! One command's hold on a result folder: what it may overwrite, what it may resume, and what it prints.

use std::fmt::Display;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::folder::{self, CASE, SUMMARY};
use super::{Alarm, Outcome, Summary, console};
use crate::case::{Case, with_unit};
use crate::error::{Error, Result};
use crate::parallel::World;

#[derive(Clone)]
pub(crate) struct Options {
    pub folder: PathBuf,
    /// Whether `folder` is only the first of the names that a new run may take.
    pub is_numbered: bool,
    pub force: bool,
    pub resume: bool,
    pub quiet: bool,
    pub alarm: Alarm,
    /// From when on the time counts as set-up.
    pub started: Instant,
}

impl Options {
    /// *Collective.* Without a folder of the user's choice, `--resume` means the last that this case was run into.
    pub fn find_resumed_folder(&mut self, world: &World) -> Result<()> {
        if self.is_numbered && self.resume {
            self.folder = folder::shared_path(world, || Ok(folder::latest_numbered(&self.folder)))?;
            self.is_numbered = false;
        }
        Ok(())
    }
}

/// Every method but `say`, `warn` and the plain questions is *collective*.
pub(crate) struct Session {
    pub(super) world: World,
    pub(super) options: Options,
    /// From when on the time belongs to the next simulation.
    pub(super) mark: Instant,
    /// How long the last simulation took to get going, once there has been one.
    pub(super) start_seconds: Option<f64>,
    pub(super) warnings: Vec<String>,
    case_text: String,
    is_claimed: bool,
    lock: Option<File>,
}

impl Session {
    /// Refuses a folder that the run may not use. Nothing is written before [`Session::claim`].
    pub fn new(world: &World, case: &Case, mut options: Options) -> Result<Self> {
        options.find_resumed_folder(world)?;
        let (lock, case_text) = world.on_root(|| {
            let lock = if options.is_numbered { None } else { admit(case, &options)? };
            Ok((lock, case.to_toml()))
        })?;
        let (world, mark) = (world.clone(), options.started);
        Ok(Self { world, options, mark, start_seconds: None, warnings: Vec::new(), case_text, is_claimed: false, lock })
    }

    pub fn world(&self) -> &World {
        &self.world
    }

    pub fn folder(&self) -> &Path {
        &self.options.folder
    }

    /// The summary of a `folder` in which there is nothing left to resume.
    pub fn finished(&self, folder: &Path, case: &Case) -> Option<Summary> {
        let is_final = |summary: &Summary| summary.ended_early || summary.time_end == case.time.end;
        let summary = (self.options.resume && self.world.is_root()).then(|| Summary::read(folder).ok()).flatten();
        let text = summary.filter(is_final).and_then(|summary| serde_json::to_vec(&summary).ok());
        serde_json::from_slice(&self.world.broadcast(0, text.unwrap_or_default())).ok()
    }

    /// Makes the folder this run's, once the input has passed every check, and returns it.
    pub fn claim(&mut self) -> Result<PathBuf> {
        if !self.is_claimed {
            self.options.folder = folder::shared_path(&self.world.clone(), || self.claim_on_root())?;
            self.is_claimed = true;
        }
        Ok(self.options.folder.clone())
    }

    fn claim_on_root(&mut self) -> Result<PathBuf> {
        let Options { folder, is_numbered, force, resume, .. } = &self.options;
        let path = if *is_numbered { folder::create_numbered(folder)? } else { folder.clone() };
        folder::create(&path)?;
        if self.lock.is_none() {
            self.lock = folder::lock(&path)?;
        }
        if *resume {
            folder::remove_results(&path, |file| file == path.join(SUMMARY))?;
        } else if *force {
            folder::remove_results(&path, |_| true)?;
        } else {
            // Another run may have got there during this one's set-up.
            require_no_results(&path)?;
        }
        self.write_case(&path).map(|()| path)
    }

    /// On this rank alone.
    pub(super) fn write_case(&self, folder: &Path) -> Result<()> {
        folder::write_whole(&folder.join(CASE), &self.case_text)
    }

    /// Marks a run of several simulations as finished, with their summaries added up.
    pub fn conclude(&mut self, parts: impl IntoIterator<Item = Summary>) -> Result<Outcome> {
        let folder = self.claim()?;
        let parts: Vec<Summary> = parts.into_iter().collect();
        let ended_early = parts.iter().all(|part| part.ended_early);
        let mut summary = parts.into_iter().reduce(|earlier, later| earlier.then(&later)).unwrap_or_default();
        summary.ended_early = ended_early;
        summary.add_warnings(&self.warnings);
        self.world.on_root(|| summary.write(&folder))?;
        Ok(Outcome::Finished(summary))
    }

    pub(super) fn is_talkative(&self) -> bool {
        self.world.is_root() && !self.options.quiet
    }

    pub fn say(&self, text: impl Display) {
        if self.is_talkative() {
            console::say(text);
        }
    }

    /// Prints a warning once, however often it comes, and keeps it for the summary.
    pub fn warn(&mut self, message: String) {
        if !self.warnings.contains(&message) {
            if self.world.is_root() {
                console::warn(&message);
            }
            self.warnings.push(message);
        }
    }
}

/// Locks the folder, if it is there and the run may use it.
fn admit(case: &Case, options: &Options) -> Result<Option<File>> {
    let path = &options.folder;
    if path.exists() && !path.is_dir() {
        return Err(Error::input(format!("the output folder {} is a file; choose another with --out", path.display())));
    }
    let lock = folder::lock(path)?;
    if holds_only_a_users_case(path) {
        let case_file = path.join(CASE);
        let advice = "choose another folder with --out, or rename the file";
        return Err(Error::input(format!(
            "the results would overwrite {}, which no run wrote; {advice}",
            case_file.display()
        )));
    }
    if options.resume && path.join(CASE).exists() {
        require_same_case(case, path)?;
    } else if options.resume || !options.force {
        require_no_results(path)?;
    }
    Ok(lock)
}

/// `case.toml` is a likely name for a file of the user's own, which not even `--force` may replace.
fn holds_only_a_users_case(path: &Path) -> bool {
    let file = path.join(CASE);
    let is_typed = |case: Case| std::fs::read(&file).is_ok_and(|text| text != case.to_toml().as_bytes());
    folder::results(path) == [file.clone()] && Case::read(&file, &[""; 0]).is_ok_and(is_typed)
}

pub(super) fn require_no_results(path: &Path) -> Result<()> {
    let Some(result) = folder::results(path).into_iter().find(|file| !folder::is_partial(file)) else { return Ok(()) };
    let resume = if path.join(CASE).exists() { "--resume goes on with them, " } else { "" };
    Err(Error::input(format!(
        "the folder {} already holds results, such as {}\n  {resume}--force replaces them, and --out names another folder",
        path.display(),
        result.strip_prefix(path).unwrap_or(&result).display()
    )))
}

/// A restart may change only what has no bearing on the levels that are done.
fn require_same_case(case: &Case, path: &Path) -> Result<()> {
    let refuse = |cause: String| Error::input(format!("cannot resume {}: {cause}", path.display()));
    let earlier = Case::read(path.join(CASE), &[""; 0]).map_err(|error| refuse(error.to_string()))?;
    let is_free =
        |key: &str| ["time.end", "solver.max_iterations"].contains(&key) || key.split('.').next() == Some("checkpoint");
    let changes: Vec<String> = case.differences(&earlier).into_iter().filter(|key| !is_free(key)).collect();
    if !changes.is_empty() {
        return Err(refuse(format!(
            "the case has changed in {}\n  {} is the case that was run; only time.end, solver.max_iterations and \
             [checkpoint] may change",
            changes.join(", "),
            path.join(CASE).display()
        )));
    }
    let as_text = |end: Option<f64>| end.map_or("no limit".into(), |end| with_unit(end, "s"));
    if case.time.end.unwrap_or(f64::INFINITY) < earlier.time.end.unwrap_or(f64::INFINITY) {
        let (before, now) = (as_text(earlier.time.end), as_text(case.time.end));
        return Err(refuse(format!("time.end has changed from {before} to {now}, and may only grow")));
    }
    Ok(())
}
