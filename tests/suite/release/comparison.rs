//! Today's output against the release's. It may hold more, and never less.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::support::{Table, contents, peak};

/// Between two runs at `solver.tolerance = 1e-12`. The error of a solve is its residual times the condition number,
/// which is under 1e4 on these small meshes.
pub const TIGHT_SOLVES: f64 = 1e-8;

/// The files below a folder, but for those whose contents only the program reads.
fn files_for_users(folder: &Path) -> Vec<PathBuf> {
    let is_private = |path: &PathBuf| path.ends_with("device.json") || name(path).starts_with("checkpoint-");
    let files: Vec<_> = contents(folder).into_keys().filter(|path| !is_private(path)).collect();
    assert!(!files.is_empty(), "{} is empty", folder.display());
    files
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

fn extension(path: &Path) -> &str {
    name(path).rsplit('.').next().unwrap()
}

/// Every file of the release is there, with its JSON keys, its CSV columns in their places, and its HDF5 objects.
pub fn assert_same_layout(today: &Path, release: &Path) {
    for file in files_for_users(release) {
        let paths = [today, release].map(|folder| folder.join(&file));
        let place = file.display().to_string();
        assert!(fs::metadata(&paths[0]).is_ok_and(|metadata| metadata.len() > 0), "{place} is missing or empty");
        match extension(&file) {
            "json" => {
                let [today, release] = paths.map(|path| serde_json::from_slice(&fs::read(path).unwrap()).unwrap());
                let has_fixed_values = name(&file).starts_with("material") || name(&file) == "study.json";
                assert_eq!(json_loss(&today, &release, &place, has_fixed_values), None);
            }
            "csv" => {
                let header = |path| csv::Reader::from_path(path).unwrap().headers().unwrap().clone();
                let [today, release] = paths.map(|path| header(path).iter().map(String::from).collect::<Vec<_>>());
                // A sweep joins the columns of three files, so one that is added to any of them moves the others.
                let is_kept = match name(&file) {
                    "sweep.csv" => release.iter().all(|column| today.contains(column)),
                    _ => today.starts_with(&release),
                };
                assert!(is_kept, "{place} has {today:?} for {release:?}");
            }
            "h5" | "vtkhdf" => {
                let [today, release] = paths.map(|path| hdf5_layout(&hdf5::File::open(path).unwrap()));
                let lost: Vec<_> = release.iter().filter(|object| !today.contains(object)).collect();
                assert!(lost.is_empty(), "{place} lacks {lost:#?}");
            }
            _ => {}
        }
    }
}

/// The first thing that `today` lacks. Times, counts of iterations and texts may change, but not their types.
fn json_loss(today: &Value, release: &Value, place: &str, has_fixed_values: bool) -> Option<String> {
    const FIXED: [&str; 7] = ["title", "ranks", "nodes", "elements", "order", "volume", "time_end"];
    let is_kept = match (today, release) {
        (Value::Object(today), Value::Object(release)) => {
            return release.iter().find_map(|(key, release)| {
                let place = format!("{place}/{key}");
                let Some(today) = today.get(key) else { return Some(format!("{place} is missing")) };
                json_loss(today, release, &place, has_fixed_values || FIXED.contains(&key.as_str()))
            });
        }
        (Value::Array(today), Value::Array(release)) => match release.first() {
            Some(Value::Object(_)) => release
                .iter()
                .all(|release| today.iter().any(|today| json_loss(today, release, place, has_fixed_values).is_none())),
            _ if has_fixed_values => {
                let mut pairs = today.iter().zip(release);
                today.len() == release.len() && pairs.all(|(a, b)| json_loss(a, b, place, true).is_none())
            }
            _ => true,
        },
        // The least exact of the fixed values are the wave speeds, which are roots, and K^2, their small difference.
        (Value::Number(today), Value::Number(release)) if has_fixed_values => {
            let [today, release] = [today, release].map(|number| number.as_f64().unwrap());
            (today - release).abs() <= 1e-6 * release.abs()
        }
        (today, release) if has_fixed_values => today == release,
        (today, release) => release.is_null() || std::mem::discriminant(today) == std::mem::discriminant(release),
    };
    (!is_kept).then(|| format!("{place} is {today} for {release}"))
}

fn datasets(group: &hdf5::Group) -> Vec<hdf5::Dataset> {
    let below = group.groups().unwrap().into_iter().flat_map(|group| datasets(&group));
    group.datasets().unwrap().into_iter().chain(below).collect()
}

/// A line for each attribute, and for each array with its type and its number of axes.
fn hdf5_layout(group: &hdf5::Group) -> Vec<String> {
    let attributes = |object: &hdf5::Location| {
        let owner = object.name();
        object.attr_names().unwrap().into_iter().map(move |name| format!("{owner}: attribute {name}"))
    };
    let mut lines: Vec<_> = attributes(group).collect();
    for array in group.datasets().unwrap() {
        let kind = array.dtype().unwrap().to_descriptor().unwrap();
        lines.push(format!("{}: {kind} on {} axes", array.name(), array.ndim()));
        lines.extend(attributes(&array));
    }
    lines.extend(group.groups().unwrap().iter().flat_map(hdf5_layout));
    lines
}

/// Every number of the release's series, planes, lines, snapshots and networks is there. The `tolerance` is relative
/// to the peak of its quantity in its file.
pub fn assert_same_numbers(today: &Path, release: &Path, tolerance: f64) {
    for file in files_for_users(release) {
        let read = match extension(&file) {
            "csv" => columns,
            "h5" | "vtkhdf" => arrays,
            "s2p" => touchstone,
            _ => continue,
        };
        let place = release.join(&file);
        let today = read(&today.join(&file));
        let release = read(&place);
        for (name, expected) in &release {
            let place = format!("{name} of {}", place.display());
            let alike = release.iter().filter(|(other, _)| quantity(other) == quantity(name));
            let scale = peak(alike.flat_map(|(_, values)| values).copied().filter(|value| !value.is_nan()));
            assert_eq!(today[name].len(), expected.len(), "{place}");
            let pairs = today[name].iter().zip(expected).filter(|(a, b)| !(a.is_nan() && b.is_nan()));
            let error = peak(pairs.map(|(a, b)| a - b));
            assert!(error <= tolerance * scale, "{place} is off by {:.1e}", error / scale);
        }
    }
}

/// Columns of one quantity share a scale, since some are zero but for rounding, as a floating electrode's charge is.
fn quantity(name: &str) -> &str {
    match name.rsplit('.').next().unwrap() {
        "ux" | "uy" | "uz" => "displacement",
        "re" | "im" => "admittance",
        other => other,
    }
}

type Numbers = BTreeMap<String, Vec<f64>>;

fn columns(path: &Path) -> Numbers {
    let table = Table::read(path);
    table.names.iter().map(|name| (name.clone(), table.column(name).to_vec())).collect()
}

fn touchstone(path: &Path) -> Numbers {
    let text = fs::read_to_string(path).unwrap();
    let rows = text.lines().filter(|line| !line.starts_with(['!', '#']));
    let mut numbers = Numbers::new();
    for (column, word) in rows.flat_map(|row| row.split_whitespace().enumerate()) {
        numbers.entry(if column == 0 { "frequency" } else { "S" }.into()).or_default().push(word.parse().unwrap());
    }
    numbers
}

/// The arrays of numbers, but for the cells' ranks.
///
/// One result was corrected on purpose: the snapshots of format 1 have their tensors in Voigt's order, with engineering
/// shear, which ParaView misreads. They are turned here into what later formats hold.
fn arrays(path: &Path) -> Numbers {
    let file = hdf5::File::open(path).unwrap();
    let mut numbers = Numbers::new();
    for array in datasets(&file) {
        let name = array.name();
        if ["/component", "/voigt", "/VTKHDF/CellData/rank"].contains(&name.as_str()) {
            continue;
        }
        let mut values: Vec<f64> = array.read_raw().unwrap_or_else(|error| panic!("{name}: {error}"));
        let shear_factor = match name.as_str() {
            "/VTKHDF/PointData/strain" => Some(0.5),
            "/VTKHDF/PointData/stress" => Some(1.0),
            _ => None,
        };
        let is_format_1 = || file.attr("format").unwrap().read_scalar::<u32>().unwrap() == 1;
        if let Some(factor) = shear_factor.filter(|_| is_format_1()) {
            for tensor in values.chunks_mut(6) {
                tensor[3..].rotate_right(1);
                tensor[3..].iter_mut().for_each(|shear| *shear *= factor);
            }
        }
        numbers.insert(name, values);
    }
    numbers
}
