//! Mechanical loads, free charge, absorbers and the initial state.

use super::Reader;
use super::geometry::{AXES, FACES, Geometry};
use crate::case::document::{AbsorberTable, At, Document, InitialTable, Scalar, SelectorEntry, SignalEntry};
use crate::case::units::{self, CHARGE_PER_AREA, Dimension, LENGTH, VELOCITY};
use crate::case::{Absorber, Formula, Initial, Place, SurfaceCharge, VectorLoad};
use crate::error::Result;

impl Reader {
    /// The components' keys are `letter` and an axis.
    pub(super) fn vector_load(
        &self,
        geometry: &Geometry,
        (table, on): (Place, &SelectorEntry),
        letter: char,
        components: [&Option<SignalEntry>; 3],
        dimension: Dimension,
    ) -> Result<VectorLoad> {
        if components.iter().all(|component| component.is_none()) {
            let label = format!("give any of `{letter}x`, `{letter}y` and `{letter}z`");
            return Err(table.error("this table sets nothing", label));
        }
        let [x, y, z] = components.map(|entry| entry.as_ref().map(|entry| self.signal(entry, dimension)).transpose());
        Ok(VectorLoad { on: self.selector(geometry, on)?, components: [x?, y?, z?] })
    }

    pub(super) fn surface_charges(&self, document: &Document, geometry: &Geometry) -> Result<Vec<SurfaceCharge>> {
        let charges = document.surface_charge.iter().map(|table| {
            let on = self.selector(geometry, &table.on)?;
            Ok(SurfaceCharge { on, density: self.signal(&table.density, CHARGE_PER_AREA)? })
        });
        charges.collect()
    }

    pub(super) fn absorbers(&self, document: &Document, geometry: &Geometry) -> Result<Vec<Absorber>> {
        let mut taken = Vec::new();
        let absorber = |table: &At<AbsorberTable>| {
            let first = taken.len();
            for name in table.on.cloned_items() {
                let face = self.choice(&name, "outer face", &FACES)?;
                if geometry.mesh.periodic[face.axis] {
                    let label = format!("`mesh.periodic` holds {}", AXES[face.axis].0);
                    return Err(self.error(&name, "a periodic face cannot absorb", label));
                }
                if taken.contains(&face) {
                    return Err(self.error(&name, format!("`{}` has an absorber already", *name), ""));
                }
                taken.push(face);
            }
            if taken.len() == first {
                return Err(self.error(&table.on, "this absorber selects nothing", "the list is empty"));
            }
            let faces = taken[first..].to_vec();
            let thickness = self.length(&table.thickness)?;
            Ok(Absorber { faces, thickness, place: self.place(&table.thickness) })
        };
        document.absorber.iter().map(absorber).collect()
    }

    pub(super) fn initial(&self, table: &At<InitialTable>) -> Result<Initial> {
        let vector = |components: [&Option<At<Scalar>>; 3], dimension| {
            let [x, y, z] =
                components.map(|value| value.as_ref().map(|value| self.field(value, dimension)).transpose());
            Ok([x?, y?, z?])
        };
        Ok(Initial {
            displacement: vector([&table.ux, &table.uy, &table.uz], LENGTH)?,
            velocity: vector([&table.vx, &table.vy, &table.vz], VELOCITY)?,
            place: self.place(table),
        })
    }

    /// A formula in space, or a constant.
    fn field(&self, value: &At<Scalar>, dimension: Dimension) -> Result<Formula> {
        let formula = match &**value {
            Scalar::Text(text) if units::parse(text).is_err() => self.formula(&value.beside(text.clone()), "xyz")?,
            _ => Formula::constant(self.quantity(value, dimension)?),
        };
        if !formula.varies_in_space() && !formula.value(0.0, [0.0; 3]).is_finite() {
            return Err(self.error(value, "this formula is not a finite number", ""));
        }
        Ok(formula)
    }
}
