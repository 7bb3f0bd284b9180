//! Metal on the surface of the blocks: what transducers, gratings and layouts have in common.

use super::Reader;
use super::geometry::{Geometry, MOST_BLOCKS, THINNEST_FRACTION, bounds};
use super::materials::Materials;
use crate::case::document::{Document, Quantity, Text};
use crate::case::mask::{Rectangle, Tree, overlap, subtract};
use crate::case::units::LENGTH;
use crate::case::{Block, Drive, Extent, MeshSource, Place, Region, with_unit};
use crate::error::Result;

/// A piece of metal with a name. It is an electrode of its own unless an `[[electrode]]` selects it by that name.
pub(super) struct Conductor {
    pub name: String,
    /// What its own table wires it to.
    pub drive: Option<Drive>,
    /// What it is wired to if nothing else says.
    pub fallback: Option<Drive>,
    pub place: Place,
}

/// The metal of one table.
pub(super) struct Pattern {
    /// What messages call it.
    pub what: &'static str,
    pub pieces: Vec<(Conductor, Vec<Rectangle>)>,
    /// The height of its underside.
    pub z: f64,
    /// The thickness and the material, unless it is thin.
    pub film: Option<(f64, Region)>,
    pub place: Place,
}

/// The blocks that metal may lie on.
pub(super) struct Substrate {
    /// Each with whether it is solid. The later wins.
    blocks: Vec<(Extent, bool)>,
    /// `mesh.size`.
    pub size: [f64; 3],
}

impl Substrate {
    /// The height of the uppermost solid at `x` (and at `y` and `z`, where given), and how far it reaches in x and y.
    pub fn surface(&self, point: [Option<f64>; 3]) -> Option<(f64, Rectangle)> {
        let sliver = self.slivers();
        let holds = |extent: &Extent, axis: usize| {
            point[axis].is_none_or(|x| extent[axis][0] - sliver[axis] <= x && x <= extent[axis][1] + sliver[axis])
        };
        let solids = || self.blocks.iter().filter(|block| block.1).map(|block| block.0);
        let under = || solids().filter(|extent| (0..3).all(|axis| holds(extent, axis)));
        let top = under().map(|extent| extent[2][1]).reduce(f64::max)?;
        let [x, y, _] = bounds(under().filter(|extent| extent[2][1] >= top - sliver[2]));
        Some((point[2].unwrap_or(top), [x, y]))
    }

    pub fn solid_bounds(&self) -> Extent {
        bounds(self.blocks.iter().filter(|block| block.1).map(|block| block.0))
    }

    /// For the label of an error.
    pub fn reach(&self) -> String {
        let [x, y, z] = self.solid_bounds().map(|range| range.map(|end| with_unit(end, "m")).join(" to "));
        format!("the solids span x = {x}, y = {y} and z = {z}")
    }

    /// Lengths that the grid does not tell from zero.
    fn slivers(&self) -> [f64; 3] {
        bounds(self.blocks.iter().map(|block| block.0)).map(|[low, high]| THINNEST_FRACTION / 10.0 * (high - low))
    }

    /// A part of the `rectangles` that has no solid at the height `z`.
    fn bare_part(&self, rectangles: impl Iterator<Item = Rectangle>, z: f64) -> Option<Rectangle> {
        let level = self.blocks.iter().filter(|(extent, _)| extent[2][0] < z && z < extent[2][1]);
        let level: Vec<(Rectangle, bool)> = level.map(|&([x, y, _], is_solid)| ([x, y], is_solid)).collect();
        let tree = Tree::new(level.iter().map(|block| block.0));
        let [sliver_x, sliver_y, _] = self.slivers();
        let sliver = sliver_x.min(sliver_y);
        let mut pieces: Vec<Rectangle> = rectangles.collect();
        pieces.reverse();
        while let Some(piece) = pieces.pop() {
            let last = tree.near(piece).into_iter().filter(|&index| overlap(&level[index].0, &piece, sliver)).max();
            match last.map(|index| level[index]) {
                Some((block, true)) => pieces.extend(subtract(piece, block, sliver)),
                Some((block, false)) => {
                    return Some([0, 1].map(|axis| piece[axis].map(|x| x.clamp(block[axis][0], block[axis][1]))));
                }
                None => return Some(piece),
            }
        }
        None
    }
}

impl Reader {
    /// Adds the metal of every `[[idt]]`, `[[grating]]` and `[[layout]]` to the blocks.
    pub(super) fn add_metal(&self, document: &Document, materials: &Materials, geometry: &mut Geometry) -> Result<()> {
        let (MeshSource::Blocks { blocks, .. }, Some(size)) = (&geometry.mesh.source, &document.mesh.size) else {
            let message = "this table needs a block mesh";
            let reason = "with a mesh file, draw the metal in Gmsh";
            self.forbid(document.idt.first(), message, reason)?;
            self.forbid(document.grating.first(), message, reason)?;
            return self.forbid(document.layout.first(), message, reason);
        };
        let blocks =
            blocks.iter().zip(&geometry.regions).map(|(block, region)| (block.extent, region.material.is_solid()));
        let substrate = Substrate { blocks: blocks.collect(), size: self.cell_size(size)? };
        for table in &document.idt {
            let pattern = self.transducer(table, &substrate, materials, &mut geometry.remarks)?;
            deposit(pattern, &substrate, geometry)?;
        }
        for table in &document.grating {
            deposit(self.grating(table, &substrate, materials)?, &substrate, geometry)?;
        }
        for (index, table) in document.layout.iter().enumerate() {
            let pattern = self.layout((index, table), &substrate, materials, &mut geometry.remarks)?;
            deposit(pattern, &substrate, geometry)?;
        }
        Ok(())
    }

    pub(super) fn film(
        &self,
        thickness: &Option<Quantity>,
        metal: &Option<Text>,
        materials: &Materials,
    ) -> Result<Option<(f64, Region)>> {
        let region = |metal: &Text| self.region((String::new(), self.place(metal)), materials, metal, [0.0; 3]);
        match (thickness, metal.as_ref().map(region).transpose()?) {
            (None, None) => Ok(None),
            (None, Some(region)) => Err(region.place.error("this metal needs a `thickness`", "0 makes it thin")),
            (Some(thickness), _) if self.not_negative(thickness, LENGTH)? == 0.0 => Ok(None),
            (Some(thickness), None) => Err(self.error(thickness, "a `thickness` needs a `metal`", "such as \"Al\"")),
            (Some(_), Some(region)) if !region.material.is_solid() => Err(region.place.error("a metal is a solid", "")),
            (Some(thickness), Some(region)) => Ok(Some((self.length(thickness)?, region))),
        }
    }
}

fn deposit(pattern: Pattern, substrate: &Substrate, geometry: &mut Geometry) -> Result<()> {
    let Pattern { what, pieces, z, film, place } = pattern;
    let rectangles = || pieces.iter().flat_map(|piece| &piece.1).copied();
    let slivers = substrate.slivers();
    let thickness = film.as_ref().map(|film| film.0);
    geometry.metal_boxes += rectangles().count();
    if geometry.metal_boxes > MOST_BLOCKS {
        return Err(
            place.error(format!("this {what} has too many parts"), format!("the limit is {MOST_BLOCKS} rectangles"))
        );
    }
    let is_too_fine = |axis: usize, length: f64| length < 10.0 * slivers[axis];
    if rectangles().any(|part| (0..2).any(|axis| is_too_fine(axis, part[axis][1] - part[axis][0])))
        || thickness.is_some_and(|thickness| is_too_fine(2, thickness))
    {
        return Err(place.error(format!("this {what} is too fine for the grid to keep"), substrate.reach()));
    }
    // Thin metal may also hang under a plate.
    let hangs = || thickness.is_none() && substrate.bare_part(rectangles(), z + slivers[2]).is_none();
    if let Some(bare) = substrate.bare_part(rectangles(), z - slivers[2]).filter(|_| !hangs()) {
        let [x, y] = bare.map(|range| range.map(|end| with_unit(end, "m")).join(" to "));
        let message = format!("this {what} is off its substrate at x = {x}, y = {y}, z = {}", with_unit(z, "m"));
        return Err(place.error(message, substrate.reach()));
    }

    let heights = [z, z + thickness.unwrap_or(0.0)];
    for (conductor, rectangles) in pieces {
        let boxes: Vec<Extent> = rectangles.into_iter().map(|[x, y]| [x, y, heights]).collect();
        if let (Some((_, metal)), MeshSource::Blocks { blocks, .. }) = (&film, &mut geometry.mesh.source) {
            blocks.extend(boxes.iter().map(|&extent| Block { extent, size: substrate.size }));
            geometry.regions.extend(boxes.iter().map(|_| Region { name: conductor.name.clone(), ..metal.clone() }));
        }
        if geometry.named.insert(conductor.name.clone(), boxes).is_some() {
            let message = format!("a block or other metal is named `{}` already", conductor.name);
            return Err(conductor.place.error(message, "give each its own name; an [[electrode]] can join them"));
        }
        geometry.conductors.push(conductor);
    }
    Ok(())
}
