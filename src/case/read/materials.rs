//! `[material.NAME]`, and the material and orientation of a block or region.

use std::collections::BTreeMap;

use super::Reader;
use crate::case::document::{At, Document, Many, MaterialTable, Quantities, Scalar, Text};
use crate::case::units::{self, ANGLE};
use crate::case::{Place, Region, suggestion};
use crate::error::Result;
use crate::material::{self, Constant, Constants, Dimension, Material};

const VACUUM: &str = "vacuum";

/// The case's own materials and their names, by the name in lower case. They hide built-in ones.
pub(super) struct Materials(BTreeMap<String, (String, Material)>);

impl Materials {
    pub fn into_list(self) -> Vec<(String, Material)> {
        self.0.into_values().collect()
    }

    fn find(&self, name: &str) -> Option<(String, Material)> {
        let built_in = || material::find(name).map(|entry| (entry.name.clone(), entry.material.clone()));
        let vacuum = || name.eq_ignore_ascii_case(VACUUM).then(|| (VACUUM.into(), Material::vacuum()));
        self.0.get(&name.to_lowercase()).cloned().or_else(built_in).or_else(vacuum)
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        let built_in = material::library().iter().map(|entry| entry.name.as_str());
        self.0.values().map(|own| own.0.as_str()).chain(built_in).chain([VACUUM])
    }
}

impl Reader {
    pub(super) fn materials(&self, document: &Document) -> Result<Materials> {
        let mut own = BTreeMap::new();
        for (name, table) in &document.material {
            if name.eq_ignore_ascii_case(VACUUM) {
                return Err(self.error(name, "`vacuum` is built in", "give this material another name"));
            }
            let material = self.material(name, table)?;
            if let Some((other, _)) = own.insert(name.to_lowercase(), (name.to_string(), material)) {
                let label = "letter case does not tell materials apart";
                return Err(self.error(name, format!("another material is named `{other}`"), label));
            }
        }
        Ok(Materials(own))
    }

    fn material(&self, name: &Text, table: &MaterialTable) -> Result<Material> {
        let constants = table.iter().map(|(key, value)| Ok((key.to_string(), self.constant(key, value)?)));
        let mut constants: Constants = constants.collect::<Result<_>>()?;
        // A table that cannot stand alone changes the built-in material of its name.
        if !constants.contains_key("density") && material::find(name).is_some() {
            constants.entry("base".into()).or_insert(Constant::Text(name.to_string()));
        }
        material::from_constants(&constants).map_err(|fault| {
            let value = table.iter().find(|(key, _)| Some(&***key) == fault.key.as_ref());
            let place = value.map_or(self.place(name), |(_, value)| self.place(value));
            place.error(format!("material `{}`: {}", **name, fault.message), "")
        })
    }

    fn constant(&self, key: &Text, value: &At<Many<Many<Scalar>>>) -> Result<Constant> {
        let dimension = match material::dimension_of(key) {
            None => return Err(self.error(key, format!("unknown key `{}`", **key), suggestion(key, material::KEYS))),
            Some(Dimension::Text) => match &**value {
                Many::One(Many::One(text)) => return Ok(Constant::Text(text.to_string())),
                _ => return Err(self.error(value, "this value has the wrong type", "expected text in quotes")),
            },
            Some(Dimension::Number) => units::NUMBER,
            Some(Dimension::Density) => units::DENSITY,
            Some(Dimension::Stiffness) => units::PRESSURE,
            Some(Dimension::Compliance) => units::COMPLIANCE,
            Some(Dimension::ChargePerArea) => units::CHARGE_PER_AREA,
            Some(Dimension::ChargePerForce) => units::CHARGE_PER_FORCE,
            Some(Dimension::Frequency) => units::FREQUENCY,
        };
        let row = |row: &Quantities| row.cloned_items().iter().map(|item| self.quantity(item, dimension)).collect();
        let rows: Vec<Vec<f64>> = value.cloned_items().iter().map(row).collect::<Result<_>>()?;
        Ok(if matches!(**value, Many::One(_)) { Constant::Number(rows[0][0]) } else { Constant::Matrix(rows) })
    }

    /// Z-X-Z angles in degrees.
    pub(super) fn orientation(&self, euler: &Option<Quantities>, cut: &Option<Text>) -> Result<[f64; 3]> {
        match (euler, cut) {
            (None, None) => Ok([0.0; 3]),
            (Some(euler), None) => self.array(euler, "three Z-X-Z angles", |angle| self.quantity(angle, ANGLE)),
            (None, Some(cut)) => material::cut(cut).ok_or_else(|| {
                self.error(cut, format!("unknown cut `{}`", **cut), format!("the cuts are {}", material::CUT_NAMES))
            }),
            (Some(_), Some(cut)) => Err(self.error(cut, "`euler` and `cut` both give the orientation", "keep one")),
        }
    }

    pub(super) fn region(
        &self,
        (name, place): (String, Place),
        materials: &Materials,
        material: &Text,
        euler: [f64; 3],
    ) -> Result<Region> {
        let (material_name, crystal) = materials.find(material.trim()).ok_or_else(|| {
            self.error(material, format!("unknown material `{}`", **material), suggestion(material, materials.names()))
        })?;
        Ok(Region { name, material_name, material: crystal.rotated(euler), place })
    }
}
