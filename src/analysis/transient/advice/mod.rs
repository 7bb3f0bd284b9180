//! What a case may do, but should hear about before it runs. Each trap has a file, and `docs/warnings.md` a section.

mod absorbers;
mod bending;
mod hairlines;
mod hinges;
mod locking;
mod ports;
mod surface;
mod vacuum;

use bytemuck::Pod;

use super::Model;
use super::resolution::extents::Extents;
use crate::case::{Case, with_unit};
use crate::error::{Error, Result};
use crate::parallel::World;

#[derive(Default)]
pub(crate) struct Advice {
    /// What is allowed, but may spoil the results.
    pub warnings: Vec<String>,
    /// What helps to read the results, a line each.
    pub notes: Vec<String>,
}

impl Advice {
    /// *Collective.* Refuses what can give no meaningful result.
    pub(super) fn on(model: &Model) -> Result<Self> {
        let Model { case, mesh, probes, .. } = model;
        ports::require_return_paths(case, mesh)?;

        let mut warnings = [&case.warnings[..], &mesh.warnings].concat();
        let mut notes = case.notes.clone();
        if let Some(resolution) = model.resolution() {
            warnings.extend(resolution.warning(case));
            notes.extend(resolution.note());
        }
        let extents = Extents::new(case, mesh);
        warnings.extend(hairlines::warnings(case, mesh)?);
        warnings.extend(hinges::warning(case, mesh));
        warnings.extend(locking::warning(case, mesh, &extents)?);
        warnings.extend(absorbers::warnings(case, mesh.world(), &extents, model.time_step()));
        let in_vacuum = vacuum::advice(case, mesh, probes);
        warnings.extend(in_vacuum.warnings);
        notes.extend(in_vacuum.notes);
        Ok(Self { warnings, notes })
    }

    /// Adds to an error the hairlines that may have caused it, since it comes before any warning could.
    pub(super) fn explain(case: &Case, error: Error) -> Error {
        let text = error.to_string();
        let causes = hairlines::on_blocks(case).into_iter().filter(|_| !text.contains("hairline"));
        let causes: String = causes.map(|cause| format!("\nThe cause may be that {cause}")).collect();
        Error::new(error.kind(), text + &causes)
    }
}

/// *Collective.* The greatest of all ranks' findings. Every field counts in the order, so the partition does not.
fn greatest<T: Pod + PartialOrd>(world: &World, findings: impl Iterator<Item = T>) -> Option<T> {
    let greater = |one: T, other: T| if other > one { other } else { one };
    world.gather(Vec::from_iter(findings.reduce(greater))).into_iter().reduce(greater)
}

fn coordinates(point: [f64; 3]) -> String {
    format!("({})", point.map(|x| with_unit(x, "m")).join(", "))
}
