//! What a case may do, but should hear about before it runs.

use super::Model;
use crate::error::Result;

#[derive(Default)]
pub(crate) struct Advice {
    /// What is allowed, but may spoil the results.
    pub warnings: Vec<String>,
    /// What helps to read the results, a line each.
    pub notes: Vec<String>,
}

impl Advice {
    /// *Collective.*
    pub(super) fn on(model: &Model) -> Result<Self> {
        let case = &model.case;
        let coarse = model.resolution().and_then(|resolution| resolution.warning(case));
        let warnings = [&case.warnings[..], &model.mesh.warnings, coarse.as_slice()].concat();
        Ok(Self { warnings, notes: case.notes.clone() })
    }
}
