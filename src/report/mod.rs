//! `report.html`: one page of pictures, drawn from the files of a result folder and nothing else.

mod device;
mod fields;
mod frames;
mod histories;
mod magnitudes;
mod maps;
pub(super) mod network;
mod overview;
mod page;
mod profiles;
mod spectrum;

use std::path::{Path, PathBuf};

use maud::html;
pub(crate) use overview::phases;

use crate::error::{Error, Result};
use crate::io::device::Device;
use crate::io::folder::{self, CASE, DEVICE, REPORT, SUMMARY};
use crate::io::{Summary, write_whole};

/// Draws the report of a result folder, on this rank alone, and returns its path. The run need not have finished.
pub(crate) fn write(folder: &Path) -> Result<PathBuf> {
    let path = folder.join(REPORT);
    let page = draw(folder).map_err(|error| Error::input(error.to_string()))?;
    write_whole(&path, page).map(|()| path)
}

fn draw(folder: &Path) -> Result<String> {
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
        let [waves, static_state] = fields::sections(folder, device, 1.0 / runs.len() as f64)?;
        sections.extend([(title("Waves"), waves), (title("Static state"), static_state)]);
        sections.extend(histories::sections(folder, device)?.map(|(part, markup)| (title(part), markup)));
    }
    sections.extend(summary.as_ref().map(|summary| ("Cost".into(), overview::cost(summary))));
    if let Ok(text) = std::fs::read_to_string(folder.join(CASE)) {
        sections.push(("Case".into(), html! { details { summary { "case.toml, as it was run" } pre { (text) } } }));
    }
    let unfinished = || vec!["This run has not finished. The report shows what it has written so far.".to_owned()];
    let title = if device.title.trim().is_empty() { "Results" } else { &device.title };
    let facts = summary.as_ref().map(overview::facts).unwrap_or_default();
    Ok(page::page(title, &facts, &summary.map_or_else(unfinished, |summary| summary.warnings), &sections))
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
    if runs.is_empty() {
        return Err(Error::input(format!("{} holds no results of a run", folder.display())));
    }
    runs.sort_by(|a, b| a.1.driven_port.cmp(&b.1.driven_port));
    Ok(runs)
}
