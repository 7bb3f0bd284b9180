//! `report.html`: one page of pictures, drawn from the files of a result folder and nothing else.

mod device;
mod fields;
mod film;
mod histories;
mod maps;
pub(super) mod network;
mod overview;
mod page;
mod profiles;
mod spectrum;

#[cfg(fuzzing)]
pub(crate) use network::read_touchstone;

use std::path::{Path, PathBuf};

use page::{Html, Page};

use crate::error::{Error, Result};
use crate::io::device::Device;
use crate::io::folder::{self, CASE, DEVICE, REPORT, SUMMARY};
use crate::io::{Summary, write_whole};

/// Draws the report of a result folder, on this rank alone, and returns its path. The run need not have finished.
pub(crate) fn write(folder: &Path) -> Result<PathBuf> {
    let path = folder.join(REPORT);
    let page = page(folder).map_err(|error| Error::input(error.to_string()))?;
    write_whole(&path, page.html()).map(|()| path)
}

fn page(folder: &Path) -> Result<Page> {
    let runs = runs(folder)?;
    let device = &runs[0].1;
    let ports: Vec<&str> =
        runs.iter().filter_map(|(_, device)| Some(device.driven_port.as_ref()?.1.as_str())).collect();
    let summary = folder::exists(&folder.join(SUMMARY))?.then(|| Summary::read(folder)).transpose()?;
    let mut sections =
        vec![("Network".into(), network::section(folder, &ports)?), ("Device".into(), device::section(device))];
    for (folder, device) in &runs {
        let title =
            |part: &str| device.driven_port.as_ref().map_or(part.into(), |(_, port)| format!("{part} (port {port})"));
        let [waves, start] = fields::sections(folder, device, 1.0 / runs.len() as f64)?;
        sections.extend([(title("Waves"), waves), (title("Static state"), start)]);
        sections.extend(histories::sections(folder, device)?.map(|(part, html)| (title(part), html)));
    }
    sections.extend(summary.as_ref().map(|summary| ("Cost".into(), overview::cost(summary))));
    if let Ok(text) = std::fs::read_to_string(folder.join(CASE)) {
        let mut html = Html::default();
        html.listing("case.toml, as it was run", &text);
        sections.push(("Case".into(), html));
    }
    let unfinished = || vec!["This run has not finished. The report shows what it has written so far.".to_owned()];
    Ok(Page {
        title: if device.title.trim().is_empty() { "Results".into() } else { device.title.clone() },
        facts: summary.as_ref().map(overview::facts).unwrap_or_default(),
        warnings: summary.map_or_else(unfinished, |summary| summary.warnings),
        sections,
    })
}

/// The folder itself; or for a network, that of each port in their order.
fn runs(folder: &Path) -> Result<Vec<(PathBuf, Device)>> {
    std::fs::read_dir(folder)
        .map_err(|error| Error::input(format!("cannot read the folder {}: {error}", folder.display())))?;
    let mut runs = Vec::new();
    for run in [folder.to_owned()].into_iter().chain(folder::port_folders(folder)?) {
        if folder::exists(&run.join(DEVICE))? {
            let device = Device::read(&run)?;
            runs.push((run, device));
        }
    }
    runs.sort_by(|a, b| a.1.driven_port.cmp(&b.1.driven_port));
    if runs.is_empty() {
        Err(Error::input(format!("{} holds no results of a run", folder.display())))
    } else {
        Ok(runs)
    }
}

/// The largest magnitude among the values that are numbers.
fn peak<'a>(values: impl IntoIterator<Item = &'a f64>) -> f64 {
    values.into_iter().fold(0.0, |peak, value| value.abs().max(peak))
}
