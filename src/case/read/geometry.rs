//! `[mesh]`, `[[block]]` and `[[region]]`, and the selectors that refer to them.

use std::collections::{BTreeMap, HashSet};

use super::materials::Materials;
use super::metal::Conductor;
use super::{Reader, Remarks};
use crate::case::document::{At, Document, Quantities, Quantity, Scalar, ScalarOr, SelectorEntry, Text};
use crate::case::units::{LENGTH, NUMBER, Unit};
use crate::case::{
    Block, Extent, MeshPlan, MeshSource, OuterFace, Region, Selector, SelectorPart, files, suggestion, with_unit,
};
use crate::error::Result;

pub(super) const AXES: [(&str, usize); 3] = [("x", 0), ("y", 1), ("z", 2)];

pub(super) const FACES: [(&str, OuterFace); 6] = [
    ("xmin", OuterFace { axis: 0, end: 0 }),
    ("xmax", OuterFace { axis: 0, end: 1 }),
    ("ymin", OuterFace { axis: 1, end: 0 }),
    ("ymax", OuterFace { axis: 1, end: 1 }),
    ("zmin", OuterFace { axis: 2, end: 0 }),
    ("zmax", OuterFace { axis: 2, end: 1 }),
];

/// Metres. Within these, no product of lengths and material constants leaves the range of a double.
const SHORTEST_LENGTH: f64 = 1e-15;
const LONGEST_LENGTH: f64 = 1e12;

/// The grid merges lines that are closer than a tenth of this fraction of the mesh.
pub(super) const THINNEST_FRACTION: f64 = 1e-9;

pub(super) const MOST_BLOCKS: usize = 100_000;

pub(super) struct Geometry {
    pub mesh: MeshPlan,
    pub regions: Vec<Region>,
    /// The boxes behind each name that a selector of a block mesh may use.
    pub named: BTreeMap<String, Vec<Extent>>,
    pub conductors: Vec<Conductor>,
    /// How many boxes the conductors are made of.
    pub metal_boxes: usize,
    pub remarks: Remarks,
}

impl Geometry {
    pub(super) fn refine(&mut self) {
        if let MeshSource::Blocks { blocks, .. } = &mut self.mesh.source {
            blocks.iter_mut().flat_map(|block| &mut block.size).for_each(|size| *size /= self.mesh.refinement);
        }
    }
}

impl Reader {
    pub(super) fn geometry(&self, document: &Document, materials: &Materials) -> Result<Geometry> {
        let table = &document.mesh;
        let mut regions = Vec::new();
        let mut named = BTreeMap::new();
        let (source, place) = match (&table.size, &table.file) {
            (Some(size), None) => (self.blocks(document, size, materials, &mut regions, &mut named)?, self.place(size)),
            (None, Some(file)) => (self.mesh_file(document, file, materials, &mut regions)?, self.place(file)),
            (Some(size), Some(_)) => {
                return Err(self.error(
                    size,
                    "a mesh has a `size` or a `file`, not both",
                    "a file brings its own cells",
                ));
            }
            (None, None) => {
                let label = "under [mesh], give the cells' `size` for blocks, or a Gmsh `file`";
                return Err(self.error(table, "the case needs `mesh.size` or `mesh.file`", label));
            }
        };
        let mut remarks = Remarks::default();
        if !regions.iter().any(|region| region.material.is_solid()) {
            remarks.warnings.push(regions[0].place.warning("the case has no solid", "only the potential is solved"));
        }
        let mut periodic = [false; 3];
        for axis in table.periodic.cloned_items() {
            periodic[self.choice(&axis, "axis", &AXES)?] = true;
        }
        let order = self.count(&table.order, 1..=8)?;
        let periodic_place = self.place(&table.periodic);
        let factor = |value| self.such_that(value, NUMBER, |factor| (1e-3..=1e6).contains(&factor), "0.001 to 1e6");
        let refinement = table.refinement.as_ref().map_or(Ok(1.0), factor)?;
        let merge_coincident_nodes = table.merge_coincident_nodes.as_ref().is_some_and(|merge| **merge);
        let mesh = MeshPlan {
            source,
            order,
            refinement,
            periodic,
            merge_coincident_nodes,
            place,
            periodic_place,
            partition: None,
        };
        Ok(Geometry { mesh, regions, named, conductors: Vec::new(), metal_boxes: 0, remarks })
    }

    fn blocks(
        &self,
        document: &Document,
        size: &Quantities,
        materials: &Materials,
        regions: &mut Vec<Region>,
        named: &mut BTreeMap<String, Vec<Extent>>,
    ) -> Result<MeshSource> {
        self.forbid(document.region.first(), "[[region]] needs a mesh file", "with `mesh.size`, use [[block]]")?;
        self.forbid(document.mesh.unit.as_ref(), "`unit` needs a mesh file", "a block's lengths carry their units")?;
        let merge = document.mesh.merge_coincident_nodes.as_ref().filter(|merge| ***merge);
        self.forbid(merge, "`merge_coincident_nodes` needs a mesh file", "blocks that touch always share their nodes")?;
        self.forbid(document.block.get(MOST_BLOCKS), "there are too many blocks", &format!("at most {MOST_BLOCKS}"))?;
        if document.block.is_empty() {
            return Err(self.error(size, "the case has no [[block]]", "there is nothing to cut into cells"));
        }
        let size = self.cell_size(size)?;
        let mut blocks = Vec::new();
        let mut taken = HashSet::new();
        for (index, table) in document.block.iter().enumerate() {
            let extent = [self.range(&table.x)?, self.range(&table.y)?, self.range(&table.z)?];
            let name = table.name.as_ref().map(|name| self.new_name(name, "block", &mut taken)).transpose()?;
            named.extend(name.clone().map(|name| (name, vec![extent])));
            let identity = (name.unwrap_or_else(|| format!("block {index}")), self.place(table));
            regions.push(self.region(
                identity,
                materials,
                &table.material,
                self.orientation(&table.euler, &table.cut)?,
            )?);
            blocks.push(Block { extent, size: table.size.as_ref().map_or(Ok(size), |size| self.cell_size(size))? });
        }
        let bounds = bounds(blocks.iter().map(|block| block.extent));
        for (block, table) in blocks.iter().zip(&document.block) {
            for (axis, range) in [&table.x, &table.y, &table.z].into_iter().enumerate() {
                let length = block.extent[axis][1] - block.extent[axis][0];
                let span = bounds[axis][1] - bounds[axis][0];
                if length < THINNEST_FRACTION * span {
                    let label = format!("the mesh is {} long; check the units", with_unit(span, "m"));
                    return Err(self.error(range, "this block is too thin for the grid to keep", label));
                }
            }
        }
        let growth = |value| self.such_that(value, NUMBER, |growth| (1.01..=10.0).contains(&growth), "1.01 to 10");
        Ok(MeshSource::Blocks { blocks, growth: document.mesh.growth.as_ref().map(growth).transpose()? })
    }

    /// A positive length.
    pub(super) fn length(&self, value: &Quantity) -> Result<f64> {
        self.positive(value, LENGTH)?;
        let demand = format!("from {SHORTEST_LENGTH:e} to {LONGEST_LENGTH:e} m");
        self.such_that(value, LENGTH, |length| (SHORTEST_LENGTH..=LONGEST_LENGTH).contains(&length), &demand)
    }

    pub(super) fn coordinate(&self, value: &Quantity) -> Result<f64> {
        self.such_that(value, LENGTH, |x| x.abs() <= LONGEST_LENGTH, &format!("within {LONGEST_LENGTH:e} m of 0"))
    }

    fn range(&self, list: &Quantities) -> Result<[f64; 2]> {
        let [from, to] = self.array(list, "[from, to]", |end| self.coordinate(end))?;
        if to - from < SHORTEST_LENGTH {
            let label = format!("it goes from {} to {}", with_unit(from, "m"), with_unit(to, "m"));
            return Err(self.error(list, "a block's range must rise", label));
        }
        Ok([from, to])
    }

    pub(super) fn cell_size(&self, size: &Quantities) -> Result<[f64; 3]> {
        match &size.cloned_items()[..] {
            [size] => Ok([self.length(size)?; 3]),
            _ => self.array(size, "one length, or one for each axis", |size| self.length(size)),
        }
    }

    fn mesh_file(
        &self,
        document: &Document,
        file: &Text,
        materials: &Materials,
        regions: &mut Vec<Region>,
    ) -> Result<MeshSource> {
        self.forbid(document.mesh.refinement.as_ref(), "`refinement` needs blocks", "a file brings its own cells")?;
        self.forbid(document.block.first(), "[[block]] needs `mesh.size`", "with a mesh file, use [[region]]")?;
        self.forbid(document.mesh.growth.as_ref(), "`growth` needs `mesh.size`", "a file brings its own cells")?;
        let path = self.path(file)?;
        if let Err(error) = files::open(&path) {
            return Err(self.error(
                file,
                format!("cannot read the mesh file {}", path.display()),
                files::cause(&error),
            ));
        }
        if document.region.is_empty() {
            let label = "add a [[region]] for each physical volume, or one with `name = \"*\"` for all";
            return Err(self.error(file, "the cells of this mesh have no material", label));
        }
        let mut taken = HashSet::new();
        for table in &document.region {
            let name = self.new_name(&table.name.beside(table.name.to_string()), "region", &mut taken)?;
            let euler = self.orientation(&table.euler, &table.cut)?;
            regions.push(self.region((name, self.place(&table.name)), materials, &table.material, euler)?);
        }
        let unit = document.mesh.unit.as_ref().map_or(Ok(1.0), |unit| match &**unit {
            Scalar::Text(symbol) if Unit::parse(symbol).is_some() => {
                self.length(&unit.beside(format!("1 {symbol}").as_str().into()))
            }
            Scalar::Text(symbol) if symbol.starts_with(char::is_alphabetic) => {
                Err(self.error(unit, format!("unknown unit `{symbol}`"), LENGTH.advice()))
            }
            _ => self.length(unit),
        })?;
        Ok(MeshSource::File { path, unit })
    }

    pub(super) fn selector(&self, geometry: &Geometry, on: &SelectorEntry) -> Result<Selector> {
        let mut parts = Vec::new();
        for item in on.items() {
            match *item {
                ScalarOr::Table(table) => {
                    parts.push(SelectorPart::Box(self.open_extent([&table.x, &table.y, &table.z])?));
                }
                ScalarOr::Scalar(name) => parts.extend(self.named_parts(geometry, &item.beside(name.to_string()))?),
            }
            if parts.len() > MOST_BLOCKS {
                return Err(self.error(on, "this selector has too many parts", format!("at most {MOST_BLOCKS}")));
            }
        }
        if parts.is_empty() {
            return Err(self.error(on, "this selector selects nothing", "the list is empty"));
        }
        Ok(Selector { parts, place: self.place(on) })
    }

    fn named_parts(&self, geometry: &Geometry, name: &At<String>) -> Result<Vec<SelectorPart>> {
        let face = FACES.iter().find(|face| face.0 == **name);
        match (face, geometry.named.get(&**name), &geometry.mesh.source) {
            (Some(_), Some(_), _) => {
                Err(self.error(name, format!("`{}` is both an outer face and a block", **name), "rename the block"))
            }
            (Some(face), ..) => Ok(vec![SelectorPart::Face(face.1)]),
            (_, Some(boxes), _) => Ok(boxes.iter().copied().map(SelectorPart::Box).collect()),
            (.., MeshSource::File { .. }) => Ok(vec![SelectorPart::Group(name.to_string())]),
            (.., MeshSource::Blocks { .. }) => {
                let names = geometry.named.keys().map(String::as_str).chain(FACES.map(|face| face.0));
                let message =
                    format!("this selector selects nothing: no block, metal or outer face is named `{}`", **name);
                Err(self.error(name, message, suggestion(name, names)))
            }
        }
    }
}

/// The least box that holds all the `boxes`.
pub(super) fn bounds(boxes: impl Iterator<Item = Extent>) -> Extent {
    boxes.fold([[f64::INFINITY, f64::NEG_INFINITY]; 3], |all, next| {
        std::array::from_fn(|axis| [all[axis][0].min(next[axis][0]), all[axis][1].max(next[axis][1])])
    })
}
