//! Scaling studies, and a model of what a step would cost on more ranks than can be tried.

mod charts;
mod cost;
mod forecast;
mod jobs;
mod layout;
mod modelled;
mod results;
mod roofline;
mod sample;
mod study;
mod tables;

use std::path::Path;

use itertools::Itertools;

pub(crate) use cost::Interconnect;
pub(crate) use forecast::Forecast;
pub(crate) use jobs::write_job_scripts;
pub(crate) use roofline::Roofline;
pub(crate) use study::{PlannedRun, StudyPlan};

use crate::error::Result;
use crate::io::write_whole;

/// Writes a study's CSV files and charts into its folder, and returns its tables.
pub(crate) fn draw(folder: &Path, interconnect: Interconnect) -> Result<String> {
    let study = study::ScalingStudy::read(folder)?;
    let mut runs = results::gather(folder, &study)?;
    modelled::time_other_runs(folder, &mut runs, interconnect);
    let comparisons = modelled::compare(folder, &study, &runs, interconnect);
    let kind = if study.weak { "Weak scaling" } else { "Strong scaling" };
    let mut files = charts::measured(&runs, kind);
    files.push(("overview.svg", charts::overview(&runs, &comparisons, kind)));
    files.push(("scaling.csv", tables::measured_csv(&runs)));
    let mut text = format!("{kind}\n{}", tables::measured(&runs));
    if !comparisons.is_empty() {
        files.push(("model.svg", charts::modelled(&comparisons)));
        files.push(("model.csv", tables::modelled_csv(&comparisons)));
        text += &format!("\nA model, not a measurement, for {interconnect}\n{}", tables::modelled(&comparisons));
    }
    files.iter().try_for_each(|(name, contents)| write_whole(&folder.join(name), contents))?;
    Ok(text + &format!("\nWrote {} in {}", files.iter().map(|(name, _)| name).join(", "), folder.display()))
}
