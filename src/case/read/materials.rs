//! `[material.NAME]`, and the material and orientation of a block or region.

use std::collections::BTreeMap;

use crate::case::Region;
use crate::case::document::{Document, Many, Matrix, Named, Quantities, Text};
use crate::error::Result;
use crate::material::{self, Constant, Constants, Material};
use crate::spelling::suggestion;
use crate::units::ANGLE;

const VACUUM: &str = "vacuum";

/// The case's own materials and their names, by the name in lower case. They hide built-in ones.
pub(super) struct Materials(pub BTreeMap<String, (String, Material)>);

impl Materials {
    pub fn read(document: &Document) -> Result<Self> {
        let mut own = BTreeMap::new();
        for (name, table) in &document.material.0 {
            if name.eq_ignore_ascii_case(VACUUM) {
                return Err(name.error("`vacuum` is built in", "give this material another name"));
            }
            let material = material(name, table)?;
            if let Some((other, _)) = own.insert(name.to_lowercase(), (name.to_string(), material)) {
                let label = "letter case does not tell materials apart";
                return Err(name.error(format!("another material is named `{other}`"), label));
            }
        }
        Ok(Self(own))
    }

    pub fn region(&self, name: Text, material: &Text, euler: [f64; 3]) -> Result<Region> {
        let unknown = || material.error(format!("unknown material `{material}`"), suggestion(material, self.names()));
        let (material_name, crystal) = self.find(material.trim()).ok_or_else(unknown)?;
        Ok(Region { name: name.value, material_name, material: crystal.rotated(euler), place: name.place })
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

fn material(name: &Text, Named(table): &Named<Matrix>) -> Result<Material> {
    let constants = table.iter().map(|(key, value)| Ok((key.to_string(), constant(key, value)?)));
    let mut constants: Constants = constants.collect::<Result<_>>()?;
    // A table that cannot stand alone changes the built-in material of its name.
    if !constants.contains_key("density") && material::find(name).is_some() {
        constants.entry("base".into()).or_insert(Constant::Text(name.to_string()));
    }
    material::from_constants(&constants).map_err(|fault| {
        let value = table.iter().find(|(key, _)| Some(&key.value) == fault.key.as_ref());
        let place = value.map_or(&name.place, |(_, value)| &value.place);
        place.error(format!("material `{name}`: {}", fault.message), "")
    })
}

fn constant(key: &Text, value: &Matrix) -> Result<Constant> {
    if !material::KEYS.contains(&key.as_str()) {
        return Err(key.error(format!("unknown key `{key}`"), suggestion(key, material::KEYS)));
    }
    let single = if let Many::One(row) = &value.value { row.items().first() } else { None };
    let Some(dimension) = material::dimension_of(key) else {
        return single.map(|text| Constant::Text(text.to_string())).ok_or_else(|| value.wrong_type("text in quotes"));
    };
    let row = |row: &Quantities| row.items().iter().map(|item| item.finite(dimension)).collect();
    let rows: Vec<Vec<f64>> = value.items().iter().map(row).collect::<Result<_>>()?;
    Ok(if single.is_some() { Constant::Number(rows[0][0]) } else { Constant::Matrix(rows) })
}

/// Z-X-Z angles in degrees.
pub(super) fn orientation(euler: &Option<Quantities>, cut: &Option<Text>) -> Result<[f64; 3]> {
    match (euler, cut) {
        (None, None) => Ok([0.0; 3]),
        (Some(euler), None) => euler.array("three Z-X-Z angles", |angle| angle.finite(ANGLE)),
        (None, Some(cut)) => material::cut(cut)
            .ok_or_else(|| cut.error(format!("unknown cut `{cut}`"), format!("the cuts are {}", material::CUT_NAMES))),
        (Some(_), Some(cut)) => Err(cut.error("`euler` and `cut` both give the orientation", "keep one")),
    }
}
