//! What a cell costs, for balancing the ranks.

use crate::material::Material;

/// The time that a cell of this material adds to a step, relative to a lossless solid one.
pub(crate) fn cell_cost(material: &Material) -> f64 {
    match (material.is_solid(), material.loss) {
        (false, _) => 0.55,
        (true, None) => 1.0,
        (true, Some(_)) => 1.3,
    }
}
