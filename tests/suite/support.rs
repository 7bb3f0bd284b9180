//! Runs the binary under a real launcher with a time-out, and reads what it wrote.
//!
//! `SAWSIM_TEST_BINARY` and `SAWSIM_TEST_LAUNCHER` (such as `mpirun.mpich`) replace the defaults.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use tempfile::{NamedTempFile, TempDir};

/// Only a hang takes this long.
const TIME_OUT: Duration = Duration::from_secs(600);

/// A path in the repository.
pub fn repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of `tests/cases/NAME.toml`.
pub fn case(name: &str) -> String {
    repository(&format!("tests/cases/{name}.toml"))
}

pub fn binary() -> String {
    std::env::var("SAWSIM_TEST_BINARY").unwrap_or_else(|_| env!("CARGO_BIN_EXE_sawsim-mpi").into())
}

/// The files in a folder and below it, by their paths from there. A link is not followed.
pub fn contents(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = PathBuf::from(entry.file_name());
        match entry.file_type().unwrap() {
            kind if kind.is_dir() => {
                files.extend(contents(&entry.path()).into_iter().map(|(path, bytes)| (name.join(path), bytes)));
            }
            kind if kind.is_symlink() => files.extend([(name, b"a link".to_vec())]),
            _ => files.extend([(name, fs::read(entry.path()).unwrap())]),
        }
    }
    files
}

/// A working folder that is removed when the test ends.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    /// Copies the files of a folder.
    pub fn copy(&self, from: &Path, to: &str) {
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            self.write(&format!("{to}/{}", entry.file_name().display()), fs::read(entry.path()).unwrap());
        }
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    pub fn table(&self, name: &str) -> Table {
        Table::read(&self.path(name))
    }

    /// The rows of a CSV file that holds text too, without their empty cells.
    pub fn records(&self, name: &str) -> Vec<BTreeMap<String, String>> {
        let rows = csv::Reader::from_path(self.path(name)).unwrap().into_deserialize();
        let filled = |row: BTreeMap<String, String>| row.into_iter().filter(|(_, cell)| !cell.is_empty()).collect();
        rows.map(|row| filled(row.unwrap())).collect()
    }

    /// The names in a folder, in order.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    /// Any program, in this folder and with the settings that MPI needs.
    pub fn program(&self, program: impl AsRef<OsStr>) -> Command {
        let settings = include_str!("../launch.env").lines().filter(|line| !line.starts_with('#'));
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).envs(settings.filter_map(|line| line.split_once('=')));
        command
    }

    /// The launcher, still without the program that it is to start.
    pub fn launcher(&self, ranks: usize) -> Command {
        let launcher = std::env::var("SAWSIM_TEST_LAUNCHER").unwrap_or_else(|_| "mpirun".into());
        let mut words = launcher.split_whitespace();
        let mut command = self.program(words.next().unwrap());
        command.args(words).args(["-n", &ranks.to_string()]);
        command
    }

    /// The binary: alone for one rank, and under the launcher for more.
    pub fn command(&self, ranks: usize, arguments: &[&str]) -> Command {
        let mut command = if ranks == 1 { self.program(binary()) } else { self.launcher(ranks) };
        command.args((ranks > 1).then(binary)).args(arguments);
        command
    }

    /// Runs the binary to its end, whatever that is.
    pub fn sawsim(&self, ranks: usize, arguments: &[&str]) -> Finished {
        Running::start(&mut self.command(ranks, arguments)).finish()
    }

    /// Runs a case into the folder `out`, with a `--set` for each of the `settings`. It must succeed.
    #[track_caller]
    pub fn run(&self, ranks: usize, case: &str, out: &str, settings: &[&str]) -> Finished {
        let mut arguments = vec!["run", case, "--out", out];
        arguments.extend(settings.iter().flat_map(|setting| ["--set", setting]));
        self.sawsim(ranks, &arguments).succeeds()
    }

    /// The command must exit 2 with one error that holds all the `phrases`, and write nothing.
    #[track_caller]
    pub fn refuses(&self, ranks: usize, arguments: &[&str], phrases: &[&str]) -> Finished {
        let before = self.list(".");
        let finished = self.sawsim(ranks, arguments).fails(2, phrases);
        assert_eq!(self.list("."), before, "bad input must write nothing");
        finished
    }

    /// The results in the folder `out` must match `tests/expected/NAME`.
    #[track_caller]
    pub fn assert_matches(&self, out: &str, name: &str, tolerance: f64) {
        let error = difference(&self.path(out), Path::new(&repository(&format!("tests/expected/{name}"))));
        assert!(error <= tolerance, "{out} is {error:.1e} from {name}, over {tolerance:.0e}");
    }
}

/// A process in a group of its own, which ends with the test.
pub struct Running {
    child: Child,
    started: Instant,
    streams: [NamedTempFile; 2],
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let streams = [(); 2].map(|()| NamedTempFile::new().unwrap());
        let [stdout, stderr]: [File; 2] = streams.each_ref().map(|stream| stream.reopen().unwrap());
        let child = command.stdin(Stdio::null()).stdout(stdout).stderr(stderr).process_group(0).spawn();
        let child = child.unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
        Self { child, started: Instant::now(), streams }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// The processes below this one, which for a launcher are its ranks and any daemon between.
    pub fn descendants(&self) -> Vec<u32> {
        let mut found = vec![self.id()];
        let mut next = 0;
        while let Some(parent) = found.get(next).copied() {
            let processes = fs::read_dir("/proc").unwrap().flatten();
            let ids = processes.filter_map(|entry| entry.file_name().to_str()?.parse::<u32>().ok());
            let line = format!("\nPPid:\t{parent}\n");
            found.extend(ids.filter(|id| {
                fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|status| status.contains(&line))
            }));
            next += 1;
        }
        found.split_off(1)
    }

    pub fn has_ended(&mut self) -> bool {
        self.child.try_wait().unwrap().is_some()
    }

    /// Waits for the `condition`, which must come before the process ends.
    #[track_caller]
    pub fn wait_until(&mut self, mut condition: impl FnMut() -> bool) {
        loop {
            let ended = self.has_ended();
            if condition() {
                return;
            }
            assert!(!ended && self.started.elapsed() < TIME_OUT, "waited in vain:\n{}", self.output().join("\n"));
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Waits until either stream holds these words.
    #[track_caller]
    pub fn wait_for_output(&mut self, words: &str) {
        let paths = self.streams.each_ref().map(|stream| stream.path().to_owned());
        self.wait_until(|| paths.iter().any(|path| fs::read_to_string(path).is_ok_and(|text| text.contains(words))));
    }

    #[track_caller]
    pub fn finish(mut self) -> Finished {
        while !self.has_ended() {
            assert!(self.started.elapsed() < TIME_OUT, "timed out:\n{}", self.output().join("\n"));
            std::thread::sleep(Duration::from_millis(10));
        }
        let [stdout, stderr] = self.output();
        Finished { status: self.child.wait().unwrap().code(), stdout, stderr }
    }

    fn output(&self) -> [String; 2] {
        self.streams.each_ref().map(|stream| String::from_utf8_lossy(&fs::read(stream).unwrap()).into_owned())
    }
}

/// `kill -9`, of the launcher and all its ranks.
impl Drop for Running {
    fn drop(&mut self) {
        if !self.has_ended() {
            self.descendants().into_iter().chain([self.id()]).for_each(|id| signal(id, libc::SIGKILL));
            self.child.wait().unwrap();
        }
    }
}

pub fn signal(process: u32, signal: i32) {
    // SAFETY: `kill` touches no memory.
    unsafe { libc::kill(process as i32, signal) };
}

pub struct Finished {
    /// Absent if a signal ended the process.
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl Finished {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "\n{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0)
    }

    /// It must have printed one error, which holds all the `phrases`.
    #[track_caller]
    pub fn fails(self, status: i32, phrases: &[&str]) -> Self {
        let errors = self.stderr.lines().filter(|line| line.starts_with("error:")).count();
        assert!(errors == 1 && !self.stderr.contains("panicked"), "expected one error:\n{}", self.stderr);
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "expected {phrase:?} in:\n{}", self.stderr);
        }
        self.exits(status)
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}", self.stdout))
    }
}

/// A CSV file of numbers.
pub struct Table {
    pub names: Vec<String>,
    columns: Vec<Vec<f64>>,
}

impl Table {
    pub fn read(path: &Path) -> Self {
        let mut reader = csv::Reader::from_path(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()));
        let names: Vec<String> = reader.headers().unwrap().iter().map(String::from).collect();
        let mut columns = vec![Vec::new(); names.len()];
        for row in reader.records() {
            columns.iter_mut().zip(&row.unwrap()).for_each(|(column, cell)| column.push(cell.parse().unwrap()));
        }
        Self { names, columns }
    }

    #[track_caller]
    pub fn column(&self, name: &str) -> &[f64] {
        let index = self.names.iter().position(|known| known == name);
        &self.columns[index.unwrap_or_else(|| panic!("no column {name} among {:?}", self.names))]
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }
}

/// The largest magnitude, which a NaN makes infinite.
pub fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| if value.is_nan() { f64::INFINITY } else { value.abs() }).fold(0.0, f64::max)
}

/// The largest error of the probes and electrodes in one result folder against another. Each kind of column is
/// measured against its largest swing in time, so that a bias hides nothing, or against its peak if it hardly moves.
#[track_caller]
pub fn difference(result: &Path, expected: &Path) -> f64 {
    let mut errors = Vec::new();
    for file in ["probes.csv", "electrodes.csv"].into_iter().filter(|file| expected.join(file).exists()) {
        let got = Table::read(&result.join(file));
        let want = Table::read(&expected.join(file));
        assert_eq!(got.rows(), want.rows(), "rows of {file}");
        for endings in [&[".ux", ".uy", ".uz"][..], &[".phi"], &[".voltage"], &[".charge"]] {
            let names = || want.names.iter().filter(|name| endings.iter().any(|ending| name.ends_with(ending)));
            let largest = peak(names().flat_map(|name| want.column(name)).copied());
            let swing = peak(names().map(|name| swing(want.column(name))));
            let gap = peak(names().flat_map(|name| got.column(name).iter().zip(want.column(name)).map(|(a, b)| a - b)));
            errors.extend((largest > 0.0).then(|| gap / if swing > 1e-2 * largest { swing } else { largest }));
        }
    }
    assert!(!errors.is_empty(), "nothing to compare in {}", expected.display());
    peak(errors)
}

fn swing(values: &[f64]) -> f64 {
    values.iter().copied().fold(f64::NEG_INFINITY, f64::max) - values.iter().copied().fold(f64::INFINITY, f64::min)
}
